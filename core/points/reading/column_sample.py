"""What a sample of cells says about their column."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...base.angles import hemisphere_of
from ..utm import ZONE_COUNT
from .cell_values import SINGLE_NUMBER_FORMS, ValueForm, has_decimal_mark, is_missing, parse_cell
from .headings import parse_heading
from .vocabulary import LAT, LON

DEGREES_LIMIT = 361
"""Every angle in degrees is smaller than this."""
MIN_PROJECTED_MAGNITUDE = 1e4
"""Eastings and northings of a national CRS are larger than this, and heights are smaller."""
FINE_DECIMALS = 5
"""Degrees need this many decimals to give a metre. Lengths seldom have as many."""

# A spreadsheet drops trailing zeros, so a minority of the cells is enough to show a column's form and precision.
_FORM_SHOWN_BY_ONE_IN = 5
_DECIMALS_QUANTILE = 0.8
_ROUND_UP = 0.999

_COUNTER_SAMPLE = 100
_MIN_RISING_STEPS = 4
_MIN_EQUAL_STEPS = 3
_MIN_CONSTANT_VALUES = 3
_MAX_TINY_MAGNITUDE = 0.5
_MAX_NEGATIVE_SHARE_OF_MINUTES = 0.9

_ZONE = re.compile(r"(-?\d\d?)(?:[.,]0*)? ?([C-HJ-NP-X]|north|south)?", re.ASCII | re.IGNORECASE)


class ColumnSample:
    """The heading and some cells of one column. Two samples are equal only if they are the same object."""

    def __init__(self, index: int, name: str, cells: Sequence[str], *, decimal_mark: str = "") -> None:
        self.index = index
        self.name = name
        self.cells = cells
        self.heading = parse_heading(name)
        self.filled_cells = [cell.strip() for cell in cells if not is_missing(cell)]
        parsed = [parse_cell(cell, decimal_mark) for cell in self.filled_cells]
        self._numbers = [number for number in parsed if number is not None]
        self.values = np.array([number.value for number in self._numbers])
        self.is_numeric = bool(self._numbers) and 2 * len(self._numbers) >= len(self.filled_cells)

    @property
    def number(self) -> int:
        """The column's number as a user counts it, from 1."""
        return self.index + 1

    @cached_property
    def magnitude(self) -> float:
        """The median of the absolute values, or 0 if there are none."""
        if not self._numbers:
            return 0.0
        return float(np.median(np.abs(self.values)))

    @cached_property
    def decimals(self) -> int:
        """The number of decimals that its more precise cells have."""
        if not self._numbers:
            return 0
        counts = [number.decimals for number in self._numbers]
        return int(np.quantile(counts, _DECIMALS_QUANTILE) + _ROUND_UP)

    @cached_property
    def whole_digits(self) -> int:
        """The median number of digits before the decimal mark."""
        if not self._numbers:
            return 0
        return int(np.median([number.whole_digits for number in self._numbers]))

    @cached_property
    def symbol(self) -> str:
        """The unit, or the sign for degrees, minutes or seconds, that most cells have."""
        if not self._numbers:
            return ""
        symbols = Counter(number.symbol for number in self._numbers)
        return symbols.most_common(1)[0][0]

    @cached_property
    def form(self) -> ValueForm:
        """How its numbers are written."""
        if not self.is_numeric:
            return ValueForm.NONE
        counts = Counter(number.form for number in self._numbers)
        for form in (ValueForm.ANGLE, ValueForm.CLOCK, ValueForm.FRACTION):
            if _FORM_SHOWN_BY_ONE_IN * counts[form] >= len(self._numbers):
                return form
        return ValueForm.WHOLE

    @property
    def has_decimal_marks(self) -> bool:
        """Whether any cell has a point or a comma, even with only zeros behind it."""
        return any(map(has_decimal_mark, self.filled_cells))

    @property
    def is_unsigned(self) -> bool:
        """Whether no value has a minus sign."""
        return not np.signbit(self.values).any()

    @cached_property
    def attached_hemispheres(self) -> set[str]:
        """The letters that stand with its numbers, as in 48.5N, if most numbers have one."""
        letters = [number.hemisphere for number in self._numbers if number.hemisphere]
        if 2 * len(letters) < len(self._numbers):
            return set()
        return set(letters)

    @cached_property
    def is_counter(self) -> bool:
        """Whether it rises as point numbers and clocks do."""
        steps = np.diff(self.values[:_COUNTER_SAMPLE])
        if self.form is not ValueForm.WHOLE:
            return len(steps) >= _MIN_EQUAL_STEPS and bool(steps[0] > 0 and np.allclose(steps, steps[0]))
        if len(steps) == 0:
            return False
        if np.mean(steps == 1) >= 0.5:
            return True
        return len(steps) >= _MIN_RISING_STEPS and bool((steps > 0).all())

    @cached_property
    def is_constant(self) -> bool:
        """Whether it has several values, which are all the same."""
        return len(self.values) >= _MIN_CONSTANT_VALUES and not np.ptp(self.values)

    @cached_property
    def is_tiny(self) -> bool:
        """Whether it holds small fractions with few decimals, as a column of RMS values does."""
        if self.form is not ValueForm.FRACTION:
            return False
        return self.magnitude < _MAX_TINY_MAGNITUDE and self.decimals < FINE_DECIMALS

    @cached_property
    def hemispheres(self) -> set[str]:
        """The letters of the hemispheres, if most cells hold nothing but a hemisphere."""
        letters = [hemisphere_of(cell) for cell in self.filled_cells]
        if 2 * letters.count("") >= len(letters):
            return set()
        return set(letters) - {""}

    @cached_property
    def hemisphere_axis(self) -> str:
        """LAT for a column of N and S, LON for one of E and W, and otherwise empty."""
        if not self.hemispheres:
            return ""
        if self.hemispheres <= {"N", "S"}:
            return LAT
        if self.hemispheres.isdisjoint({"N", "S"}):
            return LON
        return ""

    @cached_property
    def zones(self) -> list[tuple[int, str]]:
        """Each row's UTM zone and its letter, or 0 where it has none. Empty unless most cells could be zones."""
        zones = [_zone_in_cell(cell) for cell in self.cells]
        zone_count = sum(number > 0 for number, _ in zones)
        if 2 * zone_count <= len(self.filled_cells):
            return []
        return zones

    def is_mostly_below(self, limit: float) -> bool:
        """Tells whether it is numeric, and at least half of its absolute values are below the limit."""
        return self.is_numeric and bool(np.mean(np.abs(self.values) < limit) >= 0.5)


def _zone_in_cell(cell: str) -> tuple[int, str]:
    match = _ZONE.fullmatch(cell.strip())
    if match is None:
        return 0, ""
    number = abs(int(match[1]))
    if not 1 <= number <= ZONE_COUNT:
        return 0, ""
    return number, match[2] or ""


def sample_columns(rows: Sequence[Sequence[str]], decimal_mark: str = "") -> list[ColumnSample]:
    """Returns the columns of some rows of one width, without headings."""
    return [ColumnSample(index, "", cells, decimal_mark=decimal_mark) for index, cells in enumerate(zip(*rows))]


def is_sexagesimal(parts: Sequence[ColumnSample]) -> bool:
    """Tells whether neighbouring columns look like degrees and decimal minutes, or degrees, minutes and seconds."""
    if len(parts) not in (2, 3) or any(part.form not in SINGLE_NUMBER_FORMS for part in parts):
        return False
    if any(part.symbol not in ("", expected) for part, expected in zip(parts, "°'\"")):
        return False
    if any(part.attached_hemispheres for part in parts[1:-1]):
        return False
    if any(part.form is not ValueForm.WHOLE for part in parts[:-1]):
        return False
    degrees, minutes = parts[:2]
    if len(parts) == 2 and minutes.form is ValueForm.WHOLE and not minutes.symbol:
        return False  # Two bare whole numbers could be anything.
    return degrees.is_mostly_below(DEGREES_LIMIT) and all(map(_could_be_sixtieths, parts[1:]))


def _could_be_sixtieths(column: ColumnSample) -> bool:
    return column.is_mostly_below(60) and bool(np.mean(column.values < 0) < _MAX_NEGATIVE_SHARE_OF_MINUTES)
