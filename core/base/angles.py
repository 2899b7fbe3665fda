"""Parsing and formatting of angles. Values are degrees, east and north positive."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .errors import InputError
from .numbers import tidy

DECIMAL = "decimal"
HP = "hp"
"""The notation of HP calculators, DDD.MMSSsss: 27.362516 is 27°36'25.16"."""
NOTATIONS = (DECIMAL, HP)

DDMM = "ddmm"
DDMMSS = "ddmmss"
PACKINGS = (DDMM, DDMMSS)
"""Notations whose parts are run together before the decimal point, as NMEA and NGS write them."""

SECONDS_PER_DEGREE = 3600


@dataclass(frozen=True)
class Axis:
    """Latitude or longitude, with its hemisphere letters and its largest value in degrees."""

    name: str
    positive: str
    negative: str
    limit: float


LATITUDE = Axis("latitude", positive="N", negative="S", limit=90.0)
LONGITUDE = Axis("longitude", positive="E", negative="W", limit=180.0)


class Angle(NamedTuple):
    """A parsed angle."""

    degrees: float
    signed: bool
    """Whether a sign or a hemisphere letter was typed."""


class AngleText(NamedTuple):
    """The pieces of a typed angle, before its axis and notation are known."""

    parts: tuple[str, ...]
    """The degrees, and any minutes and seconds. A decimal comma has become a point."""
    sign: str
    letter: str
    """N, S, E or W; or O, which is east in German and Dutch but west in the Romance languages."""
    bare: bool
    """Whether it is a single number without a symbol."""


class DmsParts(NamedTuple):
    """Angles in degrees, minutes and seconds, as arrays of booleans and integers."""

    negative: np.ndarray
    degrees: np.ndarray
    minutes: np.ndarray
    scaled_seconds: np.ndarray
    """The seconds times 10 to the power of their number of decimal places."""


_HEMISPHERE_WORDS = {
    "N": "n north nord norte noord nb",
    "S": "s south sud süd sued sur sul zuid z zb",
    "E": "e east ost est este leste oost l ol",
    "W": "w west ouest oeste ovest wl",
    "O": "o",
}
HEMISPHERES = {word: letter for letter, words in _HEMISPHERE_WORDS.items() for word in words.split()}
"""The hemisphere letter for each lower-case word."""

_ANY_HEMISPHERE = "|".join(sorted(HEMISPHERES, key=len, reverse=True))
WORD_BEFORE = re.compile(rf"^\(?({_ANY_HEMISPHERE})\)?:? ?(?=[-+.\d])", re.IGNORECASE)
WORD_AFTER = re.compile(rf" ?\(?({_ANY_HEMISPHERE})\)?$", re.IGNORECASE)

_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_BARE_NUMBER = re.compile(_NUMBER + r"(e[-+]\d+)?", re.ASCII | re.IGNORECASE)
_DEGREES = rf"{_NUMBER}(?: ?(?:[°d:*^\ufffd]|deg(?:rees?)?) ?| |-|$)"
_MINUTES = rf"{_NUMBER}(?: ?(?:['m:]|min) ?| |-|$)"
_SECONDS = rf"{_NUMBER} ?(?:\"|s|sec)?"
_SEXAGESIMAL = re.compile(f"{_DEGREES}(?:{_MINUTES}(?:{_SECONDS})?)?", re.ASCII | re.IGNORECASE)
# In 27d36m25s the last letter is a unit; in 27d36m25S it is a hemisphere.
_ENDS_IN_SECONDS = re.compile(r"m ?[\d.]+s$|M ?[\d.]+S$")
# Some people write 25.16" as 25"16 or 25".16.
_DECIMALS_AFTER_SYMBOL = re.compile(r"""(?<![.\d])(?P<whole>\d+)(?P<symbol>"\.?|'\.)(?P<decimals>\d+)$""")

_MAX_CHARACTERS = 64

_PACKING_BY_DIGITS = {4: DDMM, 5: DDMM, 6: DDMMSS, 7: DDMMSS}
"""By the number of digits before the point. No other notation gives an angle with a hemisphere letter so many."""

_HP_DIGITS = 4
"""The decimals of HP notation that hold the minutes and the whole seconds."""


def hemisphere_of(word: str) -> str:
    """Returns the hemisphere letter for a word such as West or Süd, or an empty string."""
    return HEMISPHERES.get(tidy(word).strip("().").lower(), "")


def take_apart(text: str) -> AngleText | None:
    """Splits an angle into its numbers, sign and hemisphere letter. Returns None if the text is not an angle."""
    body = tidy(text).replace(",", ".").replace("''", '"')
    if len(body) > _MAX_CHARACTERS:
        return None
    letter, body = _split_hemisphere(body)
    sign, body = _split_sign(body)
    if _BARE_NUMBER.fullmatch(body):
        return AngleText((body,), sign, letter, bare=True)

    match = _SEXAGESIMAL.fullmatch(_DECIMALS_AFTER_SYMBOL.sub(_put_symbol_last, body))
    if match is None:
        return None
    parts = tuple(part for part in match.groups() if part)
    return AngleText(parts, sign, letter, bare=False)


def _split_hemisphere(text: str) -> tuple[str, str]:
    """Returns the hemisphere letter, if there is one, and the rest of the text."""
    match = WORD_BEFORE.search(text)
    if match is None and not text[-1:].isdigit() and not _ENDS_IN_SECONDS.search(text):
        match = WORD_AFTER.search(text)
    if match is None:
        return "", text
    letter = HEMISPHERES.get(match[1].lower(), "")
    return letter, text[: match.start()] + text[match.end() :]


def _split_sign(text: str) -> tuple[str, str]:
    """Returns the leading sign or trailing minus, if there is one, and the rest of the text."""
    if text.startswith(("+", "-")):
        return text[0], text[1:].lstrip()
    if text.endswith("-"):
        return "-", text[:-1].rstrip()
    return "", text


def _put_symbol_last(match: re.Match[str]) -> str:
    symbol = match["symbol"].rstrip(".")
    return f"{match['whole']}.{match['decimals']}{symbol}"


def parse_angle(text: str, axis: Axis, notation: str = DECIMAL, letter_o: str = "") -> Angle:
    """Parses one angle. Its range is not checked: see `check_range`.

    `notation` decides only what a bare number means; an angle with symbols or separators is read the same in all.
    `letter_o` is E or W, if it is known which of them the letter O stands for.
    """
    if notation not in (*NOTATIONS, *PACKINGS):
        raise InputError(f"'{notation}' is not an angle notation. Use one of: {', '.join(NOTATIONS)}.")
    angle = take_apart(text)
    if angle is None:
        raise _not_an_angle(text, axis)

    quoted = f"'{text.strip()}'"
    letter = _checked_letter(angle, axis, letter_o=letter_o, quoted=quoted)
    if angle.bare:
        degrees = _bare_degrees(angle, axis, notation=notation, quoted=quoted)
    else:
        degrees = _sum_parts(angle.parts, quoted)
    if angle.sign == "-" or letter == axis.negative:
        degrees = -degrees
    return Angle(degrees, signed=bool(angle.sign or letter))


def _not_an_angle(text: str, axis: Axis) -> InputError:
    if not tidy(text):
        return InputError(f"no {axis.name} is given", code="missing-value")
    quoted = f"'{text.strip()}'"
    if len(quoted) > _MAX_CHARACTERS:
        return InputError(f"'{text[:20]}...' is too long to be a {axis.name}", code="not-an-angle")
    return InputError(f"{quoted} is not a {axis.name}; write it like -27.6070 or 27°36'25.16\"", code="not-an-angle")


def _checked_letter(angle: AngleText, axis: Axis, *, letter_o: str, quoted: str) -> str:
    """Returns the angle's hemisphere letter, if it has one, after checking that it suits the axis."""
    letter = angle.letter
    if letter and angle.sign:
        raise InputError(
            f"{quoted} has both {letter} and {angle.sign}; give one sign or one hemisphere letter",
            code="sign-and-hemisphere",
        )
    if letter == "O" and axis is LONGITUDE:
        if not letter_o:
            raise InputError(
                f"in {quoted} the O could be Ost (east) or Ouest (west); write E or W", code="ambiguous-hemisphere"
            )
        letter = letter_o
    if letter not in ("", axis.positive, axis.negative):
        raise InputError(
            f"{quoted} has {letter}, but a {axis.name} takes {axis.positive} or {axis.negative}",
            code="wrong-hemisphere",
        )
    return letter


def _bare_degrees(angle: AngleText, axis: Axis, *, notation: str, quoted: str) -> float:
    """Returns the unsigned degrees of an angle that is written as a single number."""
    (number,) = angle.parts
    if "e" in number.lower():
        if notation != DECIMAL:
            raise InputError(f"{quoted} is not a {axis.name} in this notation", code="not-an-angle")
        return float(number)

    if angle.letter and notation in NOTATIONS:
        whole_digits = len(number.partition(".")[0])
        notation = _PACKING_BY_DIGITS.get(whole_digits, notation)
    if notation == HP:
        quoted = f"in HP notation {quoted}"
    return _sum_parts(_unpack(number, notation), quoted)


def _unpack(number: str, notation: str) -> tuple[str, ...]:
    """Splits a bare number into degrees, and any minutes and seconds that its notation has."""
    whole, _, decimals = number.partition(".")
    whole = whole.zfill(len("DMMSS"))
    decimals = decimals.ljust(_HP_DIGITS, "0")
    if notation == HP:
        return whole, decimals[:2], f"{decimals[2:4]}.{decimals[4:]}"
    if notation == DDMM:
        return whole[:-2], f"{whole[-2:]}.{decimals}"
    if notation == DDMMSS:
        return whole[:-4], whole[-4:-2], f"{whole[-2:]}.{decimals}"
    return (number,)


def _sum_parts(parts: tuple[str, ...], quoted: str) -> float:
    """Adds degrees, minutes and seconds up to degrees."""
    values = [float(part) for part in parts]
    if len(values) == 1:
        return values[0]
    if any(value % 1 for value in values[:-1]):
        raise InputError(f"{quoted} has decimals before its last part", code="misplaced-decimals")
    for value, unit in zip(values[1:], ("minutes", "seconds")):
        if value >= 60:
            raise InputError(f"{quoted} has {value:g} {unit}; they must be under 60", code="sixty-or-more")
    seconds = sum(value * weight for value, weight in zip(values, (SECONDS_PER_DEGREE, 60, 1)))
    return seconds / SECONDS_PER_DEGREE


def check_range(degrees: float, axis: Axis) -> None:
    """Raises `InputError` for a latitude beyond ±90° or a longitude beyond ±180°."""
    if abs(degrees) <= axis.limit:
        return
    message = f"a {axis.name} lies between -{axis.limit:g} and {axis.limit:g}, not at {degrees:g}"
    if axis is LONGITUDE and 180 < degrees <= 360:
        message += f"; {degrees:g} is typed as {degrees - 360:g}"
    raise InputError(message, code="angle-out-of-range")


def wrap_longitude(lon: np.ndarray, centre: float = 0.0) -> np.ndarray:
    """Returns the same meridians within 180° of `centre`. Values that are already there keep every bit."""
    return lon - 360.0 * np.round((lon - centre) / 360.0)


def split_dms(degrees: np.ndarray, places: int) -> DmsParts:
    """Splits angles into degrees, minutes, and seconds with `places` decimals.

    The angle is rounded before it is split, so the seconds never reach 60.
    """
    ticks_per_second = 10**places
    ticks = np.rint(np.abs(degrees) * (SECONDS_PER_DEGREE * ticks_per_second)).astype(np.int64)
    total_minutes, scaled_seconds = np.divmod(ticks, 60 * ticks_per_second)
    return DmsParts(
        negative=(degrees < 0) & (ticks > 0),
        degrees=total_minutes // 60,
        minutes=total_minutes % 60,
        scaled_seconds=scaled_seconds,
    )


def format_dms(degrees: float, axis: Axis | None = None, places: int = 5, trim: bool = True) -> str:
    """Formats an angle as 27°36'25.16"S with an axis, or as -27°36'25.16" without.

    `trim` drops trailing zeros from the decimals of the seconds.
    """
    dms = split_dms(np.asarray(degrees), places)
    whole_seconds, point, decimals = f"{dms.scaled_seconds / 10**places:.{places}f}".partition(".")
    fraction = point + decimals
    if trim:
        fraction = fraction.rstrip("0").rstrip(".")
    unsigned = f"{dms.degrees}°{dms.minutes:02d}'{whole_seconds.zfill(2)}{fraction}\""

    if axis is None:
        return _with_sign(unsigned, dms)
    if dms.negative:
        return unsigned + axis.negative
    return unsigned + axis.positive


def format_angle(degrees: float, notation: str = DECIMAL, places: int = 10) -> str:
    """Formats an angle as the bare number that `parse_angle` reads back in this notation."""
    if notation == DECIMAL:
        rounded = round(degrees, places) + 0.0  # Adding zero turns -0.0 into 0.0.
        return f"{rounded:.{places}f}".rstrip("0").rstrip(".")
    dms = split_dms(np.asarray(degrees), places - _HP_DIGITS)
    decimals = f"{dms.minutes:02d}{dms.scaled_seconds:0{places - 2}d}"
    decimals = decimals.rstrip("0").ljust(_HP_DIGITS, "0")
    return _with_sign(f"{dms.degrees}.{decimals}", dms)


def _with_sign(unsigned: str, dms: DmsParts) -> str:
    if dms.negative:
        return f"-{unsigned}"
    return unsigned
