"""Angles as people type and read them. Values are degrees, east and north positive."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .errors import InputError

DECIMAL = "decimal"
HP = "hp"
NOTATIONS = (DECIMAL, HP)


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


# Word processors and keyboards supply look-alikes for the minus, degree, minute and second signs.
_PLAIN = str.maketrans("\u2212\u2013\u2014º˚′’‘´`″”“,\u00a0", "---°°'''''\"\"\". ")
_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_BARE = re.compile(_NUMBER + r"(e[-+]\d+)?", re.ASCII | re.IGNORECASE)
_PARTS = re.compile(
    rf"{_NUMBER}(?:\s*[°d:]\s*|\s+|-|$)(?:{_NUMBER}(?:\s*['m:]\s*|\s+|-|$)(?:{_NUMBER}\s*(?:\"|''|s)?)?)?",
    re.ASCII | re.IGNORECASE,
)
# In 27d36m25s the last letter is a unit; in 27d36m25S it is a hemisphere.
_ENDS_IN_SECONDS = re.compile(r"m\s*[\d.]+s$|M\s*[\d.]+S$")
_LONGEST = 64


def parse_angle(text: str, axis: Axis, notation: str = DECIMAL) -> Angle:
    """Reads one angle. `notation` decides only what a bare number means; symbols and separators speak for themselves.

    The range is not checked: see `check_range`.
    """
    if notation not in NOTATIONS:
        raise InputError(f"'{notation}' is not an angle notation. Use one of: {', '.join(NOTATIONS)}.")
    body = text.translate(_PLAIN).strip()
    if not body:
        raise InputError(f"no {axis.name} is given")
    if len(body) > _LONGEST:
        raise InputError(f"'{text[:20]}...' is too long to be a {axis.name}")
    body, sign = _split_sign(body, text, axis)
    bare = _BARE.fullmatch(body)
    if bare and notation == DECIMAL:
        size = float(body)
    elif bare and not bare[2]:
        whole, _, digits = body.partition(".")
        digits = digits.ljust(4, "0")
        size = _combine(f"in HP notation '{text.strip()}'", whole or "0", digits[:2], f"{digits[2:4]}.{digits[4:]}")
    else:
        parts = _PARTS.fullmatch(body)
        if not parts:
            raise InputError(f"'{text.strip()}' is not a {axis.name}; write it like -27.6070 or 27°36'25.16\"")
        size = _combine(f"'{text.strip()}'", *(part for part in parts.groups() if part))
    return Angle(-size if sign < 0 else size, sign != 0)


def _split_sign(body: str, text: str, axis: Axis) -> tuple[str, int]:
    marks = []
    if body[0].upper() in "NSEW":
        marks.append(body[0].upper())
        body = body[1:].strip()
    if body and body[-1].upper() in "NSEW" and not _ENDS_IN_SECONDS.search(body):
        marks.append(body[-1].upper())
        body = body[:-1].strip()
    if body[:1] in ("+", "-"):
        marks.append(body[0])
        body = body[1:].strip()
    if not marks:
        return body, 0
    if not body[:1].isdigit() and body[:1] != ".":
        return text, 0
    if len(marks) > 1:
        raise InputError(f"'{text.strip()}' has both {marks[0]} and {marks[1]}; give one sign or one hemisphere letter")
    if marks[0] not in ("+", "-", axis.positive, axis.negative):
        raise InputError(f"'{text.strip()}' has {marks[0]}, but a {axis.name} takes {axis.positive} or {axis.negative}")
    return body, -1 if marks[0] in ("-", axis.negative) else 1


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
    seconds = f"{ticks / 10**places:0{places + 3}.{places}f}"
    text = f"{whole}°{minutes:02d}'{seconds.rstrip('0').rstrip('.') if trim else seconds}\""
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
