"""Parsing of numbers as people type them and spreadsheets print them. Every field and point file is read here."""

from __future__ import annotations

import re
import unicodedata

from .errors import InputError
from .units import METRE, UNIT_AFTER_NUMBER, distance_unit_metres, plural, unit_in

MINUS_SIGNS = "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d-"
_INVISIBLE_CHARACTERS = "\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\ufeff"
# Word processors and keyboards supply look-alikes. ø and ¡ are the degree signs of DOS and of old Macs.
_LOOKALIKES = str.maketrans(
    {
        **dict.fromkeys(MINUS_SIGNS, "-"),
        **dict.fromkeys("º˚∘⁰ø¡", "°"),
        **dict.fromkeys("′’‘´ʹʼ", "'"),
        **dict.fromkeys("″”“ʺ¨", '"'),
        **dict.fromkeys(_INVISIBLE_CHARACTERS, None),
    }
)
_MISDECODED_DEGREE_SIGN = "Â°"
"""What the degree sign of UTF-8 becomes when it is read as Latin-1."""

TAG = re.compile(r",(Lat|Lon|Ellh)$")
"""The name that DJI's .MRK files put behind each value."""

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_NEGATIVE_IN_BRACKETS = re.compile(r"\(\d[\d.,]*\)")
_GROUPED_BY_SPACES = re.compile(r"[-+]?\d{1,3}([ ']\d{3})+([.,]\d*)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?", re.ASCII),
}
"""For each decimal mark, a number whose thousands are set off by the other mark."""
_THOUSANDS_SEPARATOR = {".": ",", ",": "."}
"""By decimal mark."""
_DECIMALS_OR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)

_WITH_UNIT = re.compile(
    rf"(?P<number>.*\d\.?) ?(?P<unit>{UNIT_AFTER_NUMBER})\.?(?: (?P<side>above|below) sea level)?", re.IGNORECASE
)
_DISTANCE = re.compile(r"(?P<number>.*?) ?(?P<unit>[A-Za-z][A-Za-z ]*)?")

_TOO_LARGE = 1e12
"""No coordinate, height or distance is as large as this in any unit."""
_QUOTED_CHARACTERS = 40
_METRES_PER_KILOMETRE = 1000


def tidy(text: str) -> str:
    """Normalises the signs and spaces in a cell, and strips what spreadsheets and instruments put around a number."""
    if not text.isascii():
        text = text.replace(_MISDECODED_DEGREE_SIGN, "°").translate(_LOOKALIKES)
        text = unicodedata.normalize("NFKC", text)
    text = " ".join(text.replace("`", "'").split())
    text = text.removeprefix("'")  # This makes a spreadsheet keep a number as text.
    text = text.removeprefix("EHT")  # Trimble's mark for an ellipsoidal height.
    if "," in text and text[-1].isalpha():
        text = TAG.sub("", text)
    if text.endswith(")") and _NEGATIVE_IN_BRACKETS.fullmatch(text):  # As accountants write a negative number.
        return f"-{text[1:-1]}"
    if text.startswith('="') and text.endswith('"'):  # A formula that keeps a number as text.
        return text[2:-1]
    return text


def is_number(cell: str) -> bool:
    """Tells whether a cell holds a plain number, with either decimal mark and no unit or thousands separator."""
    return _PLAIN.fullmatch(tidy(cell)) is not None


def split_unit(cell: str) -> tuple[str, str]:
    """Returns a cell's number with its sign in front, and the unit of length that follows it, if there is one."""
    number = tidy(cell)
    unit = ""
    if number[-1:].isalpha() or number.endswith("."):
        number, unit = _split_trailing_unit(number)
    if number.endswith("-") and number[0].isdigit():
        number = "-" + number[:-1].rstrip()
    if number.startswith(("- ", "+ ")):
        number = number[0] + number[2:]
    return number, unit


def _split_trailing_unit(text: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(text)
    if match is None:
        return text, ""
    number = match["number"]
    if match["side"] and match["side"].lower() == "below":
        number = f"-{number}"
    return number, unit_in(match["unit"].lower())


def proven_decimal_mark(cell: str) -> str:
    """Returns the decimal mark that a number proves to be in use, or an empty string.

    319,477 proves none, and 5,816,230 proves the point.
    """
    number, _ = split_unit(cell)
    for decimal_mark, grouped in _GROUPED.items():
        if grouped.fullmatch(number):
            if has_ambiguous_mark(number):
                return ""
            return decimal_mark
    marks = re.findall(r"\d([.,])\d", number)
    if len(marks) == 1:
        return marks[0]
    return ""


def has_ambiguous_mark(cell: str) -> bool:
    """Tells whether a number's only mark could set off either decimals or thousands, as in 1,234."""
    number, _ = split_unit(cell)
    return _DECIMALS_OR_THOUSANDS.fullmatch(number) is not None


def parse_number(cell: str, name: str, decimal_mark: str = "", unit: str = METRE, large: bool = False) -> float:
    """Parses one number, which messages call `name`. If the cell states a unit, it must be `unit`.

    Where `decimal_mark` is known, a number such as 1,234 that has only the other mark is refused as ambiguous.
    If the value is expected to be `large`, as an easting is, that mark is taken to set off thousands.
    """
    number, stated_unit = split_unit(cell)
    if unit.endswith("foot"):
        number = number.removesuffix("'")
    if not number:
        raise InputError(f"no {name} is given", code="missing-value")
    if stated_unit and not _is_same_unit(stated_unit, unit):
        raise InputError(
            f"the {name} {_quoted(cell)} is in {plural(stated_unit)}, but {plural(unit)} are needed", code="wrong-unit"
        )

    number = _without_thousands_separators(number, name, decimal_mark=decimal_mark, large=large)
    if _PLAIN.fullmatch(number):
        value = float(number.replace(",", "."))
        if abs(value) < _TOO_LARGE:
            return value
    raise InputError(f"the {name} {_quoted(cell)} is not a number", code="not-a-number")


def _quoted(cell: str) -> str:
    return f"'{cell.strip()[:_QUOTED_CHARACTERS]}'"


def _is_same_unit(first: str, second: str) -> bool:
    """Compares the last words of two names, so that the foot and the US survey foot count as the same."""
    return first.split()[-1] == second.split()[-1]


def _without_thousands_separators(number: str, name: str, *, decimal_mark: str, large: bool) -> str:
    if _GROUPED_BY_SPACES.fullmatch(number):
        number = re.sub(r"[ ']", "", number)
    for mark, grouped in _GROUPED.items():
        if not grouped.fullmatch(number):
            continue
        if not has_ambiguous_mark(number) or (large and mark == decimal_mark):
            number = number.replace(_THOUSANDS_SEPARATOR[mark], "")
        elif mark == decimal_mark:
            raise InputError(
                f"the {name} '{number}' could have decimals or thousands; write it like the other numbers",
                code="ambiguous-number",
            )
    return number


def parse_distance(text: str, name: str) -> float:
    """Parses a distance such as "500", "5 km", "2,5km" or "3 mi" into metres. Messages call it `name`."""
    number, unit = _split_distance(text)
    unit_metres = distance_unit_metres(unit)
    if unit_metres is None:
        raise InputError(
            f"the {name} '{text.strip()}' is in no known unit; use m, km, ft, mi or nmi", code="unknown-unit"
        )
    decimal_mark = ""
    # No one gives a distance on the ground to the millimetre, so 5,000 m and 5.000 m are both five thousand.
    if unit_metres < _METRES_PER_KILOMETRE and has_ambiguous_mark(number):
        decimal_mark = _unused_mark(number)
    return unit_metres * parse_number(number, name, decimal_mark, large=True)


def _split_distance(text: str) -> tuple[str, str]:
    """Returns the number and the unit in lower case, which is metres if none is given."""
    match = _DISTANCE.fullmatch(tidy(text))
    if match is None:
        return text, "m"
    unit = match["unit"] or "m"
    return match["number"], unit.lower()


def _unused_mark(number: str) -> str:
    if "," in number:
        return "."
    return ","
