"""Numbers as people type them and spreadsheets print them. Every field and file is read through here."""

from __future__ import annotations

import re
import unicodedata

from .errors import InputError
from .units import METRE, METRES_PER_UNIT, plural, unit_in

MINUS_SIGNS = "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d-"
# Word processors and keyboards supply look-alikes. ø and ¡ are the degree signs of DOS and of old Macs.
_LOOKALIKES = str.maketrans(
    {
        **dict.fromkeys(MINUS_SIGNS, "-"),
        **dict.fromkeys("º˚∘⁰ø¡", "°"),
        **dict.fromkeys("′’‘´ʹʼ", "'"),
        **dict.fromkeys("″”“ʺ¨", '"'),
        **dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\ufeff"),
    }
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?", re.ASCII),
}
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[-+]?\d{1,3}([ ']\d{3})+([.,]\d*)?", re.ASCII)
_DISTANCES = {"mi": 1609.344, "mile": 1609.344, "nm": 1852.0, "nmi": 1852.0, "yd": 0.9144}
TAG = re.compile(r",(Lat|Lon|Ellh)$")
"""DJI's .MRK files name each value behind it."""
_UNIT = re.compile(
    r"(.*\d\.?) ?(m|met(?:er|re)s?|i?ft|feet|(?:us ?|s)ft|ft ?us)\.?(?: (above|below) sea level)?", re.IGNORECASE
)


def tidy(text: str) -> str:
    """With plain signs and single blanks, and without the marks that make a spreadsheet keep a number as text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("Â°", "°").translate(_LOOKALIKES))
    text = " ".join(text.replace("`", "'").split()).removeprefix("'")
    text = text.removeprefix("EHT")  # Trimble's mark for an ellipsoidal height.
    if "," in text and text[-1].isalpha():
        text = TAG.sub("", text)
    if text.endswith(")") and re.fullmatch(r"\(\d[\d.,]*\)", text):  # As accountants write a negative number.
        return f"-{text[1:-1]}"
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def is_number(cell: str) -> bool:
    return _PLAIN.fullmatch(tidy(cell)) is not None


def split_unit(cell: str) -> tuple[str, str]:
    """The number with its sign in front, and the unit of length that follows it, if any."""
    text, unit = tidy(cell), ""
    found = _UNIT.fullmatch(text) if text[-1:].isalpha() or text.endswith(".") else None
    if found:
        text, unit = "-" * ((found[3] or "").lower() == "below") + found[1], unit_in(found[2].lower())
    if text.endswith("-") and text[0].isdigit():
        text = "-" + text[:-1].rstrip()
    return text[0] + text[2:] if text[:2] in ("- ", "+ ") else text, unit


def mark_shown(cell: str) -> str:
    """The decimal mark that a number proves to be in use. 319,477 proves none, and 5,816,230 proves the point."""
    text = split_unit(cell)[0]
    grouped = next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)), "")
    if grouped:
        return "" if is_two_ways(text) else grouped
    marks = re.findall(r"\d([.,])\d", text)
    return marks[0] if len(marks) == 1 else ""


def is_two_ways(cell: str) -> bool:
    """Whether its one mark could set off decimals or thousands."""
    return re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", split_unit(cell)[0], re.ASCII) is not None


def parse_number(cell: str, name: str, decimal_mark: str = "", unit: str = METRE, large: bool = False) -> float:
    """One number. Where the decimal mark is known the other may only group, as it surely does in a `large` one."""
    text, stated = split_unit(cell)
    text = text.removesuffix("'") if unit.endswith("foot") else text
    if not text:
        raise InputError(f"no {name} is given")
    if stated and stated.split()[-1] != unit.split()[-1]:
        raise InputError(f"the {name} '{cell.strip()[:40]}' is in {plural(stated)}, but {plural(unit)} are needed")
    if _SPACED.fullmatch(text):
        text = re.sub(r"[ ']", "", text)
    for mark, pattern in _GROUPED.items():
        group = "," if mark == "." else "."
        if pattern.fullmatch(text) and (not is_two_ways(text) or (large and mark == decimal_mark)):
            text = text.replace(group, "")
        elif pattern.fullmatch(text) and mark == decimal_mark:
            raise InputError(f"the {name} '{text}' could have decimals or thousands; write it like the other numbers")
    if not _PLAIN.fullmatch(text) or not abs(float(text.replace(",", "."))) < 1e12:
        raise InputError(f"the {name} '{cell.strip()[:40]}' is not a number")
    return float(text.replace(",", "."))


def parse_distance(text: str, name: str) -> float:
    """Metres, from "500", "5 km", "2,5km" or "3 mi"."""
    found = re.fullmatch(r"(.*?) ?([A-Za-z][A-Za-z ]*)?", tidy(text))
    number, unit = (found[1], (found[2] or "m").lower()) if found else (text, "m")
    size = _DISTANCES.get(unit.removesuffix("s")) or METRES_PER_UNIT.get(unit_in(unit))
    if size is None:
        raise InputError(f"the {name} '{text.strip()}' is in no known unit; use m, km, ft, mi or nmi")
    # No one gives a distance on the ground to the millimetre, so 5,000 m is five thousand.
    thousands = "." if "," in number else ","
    return size * parse_number(number, name, thousands if size < 1000 and is_two_ways(number) else "", large=True)
