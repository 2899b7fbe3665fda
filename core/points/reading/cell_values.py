"""Reads one cell before it is known what its column holds."""

from __future__ import annotations

import re
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from ...base.angles import AngleText, take_apart
from ...base.errors import InputError
from ...base.numbers import parse_number, split_unit, tidy
from ...base.units import METRE, unit_in

_MAX_CELL_LENGTH = 64
_DECIMALS_OF_EXPONENT_FORM = 9
"""Assumed for a fraction such as 4.85e1, whose digits do not show its precision."""
_NEAR_SHARE = 10
"""Values within a tenth of each other could stand in one column."""

_CLOCK = re.compile(r"[012]?\d:\d\d(:\d\d([.,]\d{1,3})?)?Z?|\d\d?-\d\d?(-\d\d)?", re.ASCII)
_NUMBER_WITH_LETTER = re.compile(r"(?:([NSEW]):? ?)?(.*?)(?: ?([NSEW]))?")
_TRAILING_SYMBOL = re.compile(r"""(?<=\d) ?(°|''|'|")$""")
_PLAIN_NUMBER = re.compile(r"[-+\d., eE]+")
_DECIMALS = re.compile(r"[.,](\d*)$")
_NO_VALUE = ("", "-", "--", "?", "*", "n/a", "na", "nan", "null", "none", "#n/a", "#value!", "<null>")


class ValueForm(Enum):
    """How a number is written."""

    NONE = "none"
    """For a column that does not hold numbers."""
    WHOLE = "whole"
    FRACTION = "fraction"
    ANGLE = "angle"
    """Degrees with minutes, and perhaps seconds."""
    CLOCK = "clock"
    """10:15:01 or 24-05-02, which is an angle only if nothing else is."""


MEASURED_FORMS = (ValueForm.FRACTION, ValueForm.ANGLE)
SINGLE_NUMBER_FORMS = (ValueForm.WHOLE, ValueForm.FRACTION)
SEXAGESIMAL_FORMS = (ValueForm.ANGLE, ValueForm.CLOCK)


class CellValue(NamedTuple):
    """The number in a cell, and how it is written."""

    value: float
    """Degrees for an angle. A hemisphere's letter does not sign it."""
    form: ValueForm
    decimals: int = 0
    whole_digits: int = 0
    """The number of digits before the decimal mark, with leading zeros."""
    hemisphere: str = ""
    symbol: str = ""
    """The sign for degrees, minutes or seconds after a single number, or its unit of length."""


@lru_cache(maxsize=8192)
def parse_cell(cell: str, decimal_mark: str = "") -> CellValue | None:
    """Returns the number or angle in a cell, or None if the cell can be no coordinate."""
    cell = tidy(cell)
    if len(cell) > _MAX_CELL_LENGTH or not re.search(r"\d", cell):
        return None
    if _CLOCK.fullmatch(cell):
        angle = take_apart(cell.removesuffix("Z"))
        form = ValueForm.CLOCK
    else:
        angle = take_apart(cell)
        form = ValueForm.ANGLE
    number = _as_single_number(cell, angle, decimal_mark)
    if number is not None or angle is None:
        return number
    return _as_sexagesimal(angle, form)


def _as_single_number(cell: str, angle: AngleText | None, decimal_mark: str) -> CellValue | None:
    number, hemisphere = split_hemisphere(cell)
    angle_symbol = _TRAILING_SYMBOL.search(number)
    if angle_symbol:
        number, _ = split_unit(number[: angle_symbol.start()])
        symbol = angle_symbol[1].replace("''", '"')
    else:
        number, symbol = split_unit(number)
    if angle and len(angle.parts) == 1:
        hemisphere = angle.letter
        if not _PLAIN_NUMBER.fullmatch(number):
            number = angle.sign + angle.parts[0]
    try:
        value = parse_number(number, name="", decimal_mark=decimal_mark, unit=METRE, large=True)
    except InputError:
        return None
    decimals = _count_decimals(number, value)
    form = ValueForm.WHOLE
    if decimals:
        form = ValueForm.FRACTION
    return CellValue(
        value=value,
        form=form,
        decimals=decimals,
        whole_digits=len(whole_part(number.lstrip("+-"))),
        hemisphere=hemisphere,
        symbol=symbol,
    )


def _count_decimals(number: str, value: float) -> int:
    """A whole number has none, even if it is written as 48.000."""
    if not value % 1:
        return 0
    decimals = _DECIMALS.search(number)
    if decimals is None:
        return _DECIMALS_OF_EXPONENT_FORM
    return len(decimals[1])


def _as_sexagesimal(angle: AngleText, form: ValueForm) -> CellValue | None:
    parts = [float(part) for part in angle.parts]
    if len(parts) < 2 or parts[0] > 360:
        return None
    if any(part % 1 for part in parts[:-1]):
        return None
    degrees = sum(part / 60**power for power, part in enumerate(parts))
    if angle.sign == "-":
        degrees = -degrees
    # Minutes and seconds are each about as fine as two decimals.
    decimals = 2 * (len(parts) - 1) + len(angle.parts[-1].partition(".")[2])
    return CellValue(degrees, form, decimals=decimals, whole_digits=len(angle.parts[0]), hemisphere=angle.letter)


def whole_part(number: str) -> str:
    """Returns what stands before the first point or comma."""
    return number.replace(",", ".").partition(".")[0]


def has_decimal_mark(cell: str) -> bool:
    """Tells whether a cell holds a point or a comma."""
    return "." in cell or "," in cell


def split_hemisphere(cell: str) -> tuple[str, str]:
    """Returns the number and the letter of a cell such as 518556.1E, 518556.1 mE or E 518556.1."""
    match = _NUMBER_WITH_LETTER.fullmatch(tidy(cell))
    if match is None:
        return cell, ""
    before, number, after = match.groups("")
    if before and after:
        return cell, ""
    return number, before or after


def is_missing(cell: str) -> bool:
    """Tells whether a cell is empty, or holds a word or a sign for no value."""
    return cell.strip().lower() in _NO_VALUE


def could_be_coordinate(cell: str) -> bool:
    """Tells whether a cell holds a number or an angle."""
    return parse_cell(cell) is not None


def is_measurement(cell: str) -> bool:
    """Tells whether a cell has decimals or the parts of an angle, as names and counts seldom do."""
    parsed = parse_cell(cell)
    return parsed is not None and parsed.form in MEASURED_FORMS


def count_measurements(cells: list[str]) -> int:
    """Counts the cells that `is_measurement` accepts."""
    return sum(map(is_measurement, cells))


def is_near(cell: str, value: float) -> bool:
    """Tells whether a cell holds a number that could stand in one column with the value."""
    parsed = parse_cell(cell)
    if parsed is None:
        return False
    return abs(parsed.value - value) <= max(abs(value) / _NEAR_SHARE, 1)


def unit_in_cell(cell: str) -> str:
    """Returns the unit of length that a cell in a column of units names. NMEA puts its checksum behind it."""
    spelling = cell.partition("*")[0].strip().lower()
    return unit_in(f"({spelling})")


def means_below_sea_level(cell: str) -> bool:
    """Tells whether a photo's GPSAltitudeRef, from EXIF, makes its altitude negative."""
    return cell.strip() == "1" or "below" in cell.lower()
