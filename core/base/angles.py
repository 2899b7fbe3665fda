"""Angles as people type and read them. Values are degrees, east and north positive."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .errors import InputError
from .numbers import tidy

DECIMAL = "decimal"
HP = "hp"
NOTATIONS = (DECIMAL, HP)
DDMM, DDMMSS = "ddmm", "ddmmss"
PACKINGS = (DDMM, DDMMSS)
"""Parts run together before the decimal point, as NMEA and NGS write them."""


@dataclass(frozen=True)
class Axis:
    name: str
    positive: str
    negative: str
    limit: float


LATITUDE = Axis("latitude", "N", "S", 90.0)
LONGITUDE = Axis("longitude", "E", "W", 180.0)


class Angle(NamedTuple):
    degrees: float
    signed: bool
    """Whether a sign or a hemisphere letter was typed."""


class Written(NamedTuple):
    """An angle taken apart, before it is known which axis it is for."""

    parts: tuple[str, ...]
    """Degrees, and any minutes and seconds, each with a decimal point."""
    sign: str
    letter: str
    """N, S, E or W; or O, which is east in German and Dutch but west in the Romance languages."""
    bare: bool
    """Whether it is one number without a symbol."""


_HEMISPHERE_WORDS = {
    "N": "n north nord norte noord nb",
    "S": "s south sud süd sued sur sul zuid z zb",
    "E": "e east ost est este leste oost l ol",
    "W": "w west ouest oeste ovest wl",
    "O": "o",
}
HEMISPHERES = {word: letter for letter, words in _HEMISPHERE_WORDS.items() for word in words.split()}

_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_BARE = re.compile(_NUMBER + r"(e[-+]\d+)?", re.ASCII | re.IGNORECASE)
_PARTS = re.compile(
    rf"{_NUMBER}(?: ?(?:[°d:*^\ufffd]|deg(?:rees?)?) ?| |-|$)"
    rf"(?:{_NUMBER}(?: ?(?:['m:]|min) ?| |-|$)(?:{_NUMBER} ?(?:\"|s|sec)?)?)?",
    re.ASCII | re.IGNORECASE,
)
_WORDS = "|".join(sorted(HEMISPHERES, key=len, reverse=True))
WORD_BEFORE = re.compile(rf"^\(?({_WORDS})\)?:? ?(?=[-+.\d])", re.IGNORECASE)
WORD_AFTER = re.compile(rf" ?\(?({_WORDS})\)?$", re.IGNORECASE)
# In 27d36m25s the last letter is a unit; in 27d36m25S it is a hemisphere.
_ENDS_IN_SECONDS = re.compile(r"m ?[\d.]+s$|M ?[\d.]+S$")
_LATE_DECIMALS = re.compile(r"""(?<![.\d])(\d+)("\.?|'\.)(\d+)$""")
_LONGEST = 64


def hemisphere_of(word: str) -> str:
    """The letter for a word such as West or Süd, or nothing."""
    return HEMISPHERES.get(tidy(word).strip("().").lower(), "")


def take_apart(text: str) -> Written | None:
    """None for text that is no angle."""
    body = tidy(text).replace(",", ".").replace("''", '"')
    if len(body) > _LONGEST:
        return None
    letter = sign = ""
    found = WORD_BEFORE.search(body)
    if not found and not body[-1:].isdigit() and not _ENDS_IN_SECONDS.search(body):
        found = WORD_AFTER.search(body)
    if found:
        letter, body = HEMISPHERES.get(found[1].lower(), ""), body[: found.start()] + body[found.end() :]
    if body[:1] in ("+", "-"):
        sign, body = body[0], body[1:].lstrip()
    elif body.endswith("-"):
        sign, body = "-", body[:-1].rstrip()
    if _BARE.fullmatch(body):
        return Written((body,), sign, letter, True)
    parts = _PARTS.fullmatch(_LATE_DECIMALS.sub(lambda late: f"{late[1]}.{late[3]}{late[2][0]}", body))
    return Written(tuple(filter(None, parts.groups())), sign, letter, False) if parts else None


def parse_angle(text: str, axis: Axis, notation: str = DECIMAL, letter_o: str = "") -> Angle:
    """Reads one angle. `notation` decides only what a bare number means; symbols and separators speak for themselves.

    `letter_o` is E or W, if it is known what O stands for. The range is not checked: see `check_range`.
    """
    if notation not in (*NOTATIONS, *PACKINGS):
        raise InputError(f"'{notation}' is not an angle notation. Use one of: {', '.join(NOTATIONS)}.")
    written, quoted = take_apart(text), f"'{text.strip()}'"
    if written is None:
        if not tidy(text):
            raise InputError(f"no {axis.name} is given")
        if len(quoted) > _LONGEST:
            raise InputError(f"'{text[:20]}...' is too long to be a {axis.name}")
        raise InputError(f"{quoted} is not a {axis.name}; write it like -27.6070 or 27°36'25.16\"")
    parts, sign, letter, bare = written
    if letter and sign:
        raise InputError(f"{quoted} has both {letter} and {sign}; give one sign or one hemisphere letter")
    if letter == "O" and axis is LONGITUDE:
        if not letter_o:
            raise InputError(f"in {quoted} the O could be Ost (east) or Ouest (west); write E or W")
        letter = letter_o
    if letter not in ("", axis.positive, axis.negative):
        raise InputError(f"{quoted} has {letter}, but a {axis.name} takes {axis.positive} or {axis.negative}")
    if bare and "e" not in parts[0].lower():
        if letter and notation in NOTATIONS:  # No other reading gives a lettered angle so many digits.
            notation = {4: DDMM, 5: DDMM, 6: DDMMSS, 7: DDMMSS}.get(len(parts[0].partition(".")[0]), notation)
        parts, quoted = _unpacked(parts[0], notation), "in HP notation " * (notation == HP) + quoted
    elif bare and notation != DECIMAL:
        raise InputError(f"{quoted} is not a {axis.name} in this notation")
    size = _combine(quoted, *parts)
    return Angle(-size if sign == "-" or letter == axis.negative else size, bool(sign or letter))


def _unpacked(number: str, notation: str) -> tuple[str, ...]:
    whole, _, digits = number.partition(".")
    whole, digits = whole.zfill(5), digits.ljust(4, "0")
    return {
        HP: (whole, digits[:2], f"{digits[2:4]}.{digits[4:]}"),
        DDMM: (whole[:-2], f"{whole[-2:]}.{digits}"),
        DDMMSS: (whole[:-4], whole[-4:-2], f"{whole[-2:]}.{digits}"),
    }.get(notation, (number,))


def _combine(quoted: str, *parts: str) -> float:
    if any(float(part) % 1 for part in parts[:-1]):
        raise InputError(f"{quoted} has decimals before its last part")
    for part, unit in zip(parts[1:], ("minutes", "seconds")):
        if float(part) >= 60:
            raise InputError(f"{quoted} has {float(part):g} {unit}; they must be under 60")
    if len(parts) == 1:
        return float(parts[0])
    return sum(float(part) * weight for part, weight in zip(parts, (3600, 60, 1))) / 3600


def check_range(degrees: float, axis: Axis) -> None:
    if abs(degrees) <= axis.limit:
        return
    remedy = f"; {degrees:g} is typed as {degrees - 360:g}" if axis is LONGITUDE and 180 < degrees <= 360 else ""
    raise InputError(f"a {axis.name} lies between -{axis.limit:g} and {axis.limit:g}, not at {degrees:g}{remedy}")


def wrap_longitude(lon: np.ndarray, centre: float = 0.0) -> np.ndarray:
    """The same meridians within 180° of `centre`. Values already there keep every bit."""
    return lon - 360.0 * np.round((lon - centre) / 360.0)


def split_dms(degrees: np.ndarray, places: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Whether negative, whole degrees, whole minutes, and seconds times 10**places.

    Rounding comes first, so the seconds never reach 60.
    """
    second = 10**places
    ticks = np.rint(np.abs(degrees) * (3600 * second)).astype(np.int64)
    minutes, seconds = np.divmod(ticks, 60 * second)
    return (degrees < 0) & (ticks > 0), minutes // 60, minutes % 60, seconds


def format_dms(degrees: float, axis: Axis | None = None, places: int = 5, trim: bool = True) -> str:
    """27°36'25.16"S with an axis, -27°36'25.16" without."""
    negative, whole, minutes, ticks = split_dms(np.asarray(degrees), places)
    seconds = f"{ticks / 10**places:0{places + 2 + bool(places)}.{places}f}"
    text = f"{whole}°{minutes:02d}'{seconds.rstrip('0').rstrip('.') if trim and places else seconds}\""
    if axis is None:
        return f"-{text}" if negative else text
    return text + (axis.negative if negative else axis.positive)


def format_angle(degrees: float, notation: str = DECIMAL, places: int = 10) -> str:
    """The bare number that `parse_angle` reads back in this notation."""
    if notation == DECIMAL:
        return f"{round(degrees, places) + 0.0:.{places}f}".rstrip("0").rstrip(".")
    negative, whole, minutes, ticks = split_dms(np.asarray(degrees), places - 4)
    digits = f"{minutes:02d}{ticks:0{places - 2}d}".rstrip("0").ljust(4, "0")
    return f"{'-' if negative else ''}{whole}.{digits}"
