"""Fits a row that has more or fewer cells than the others to the file's columns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from .cell_values import ValueForm, could_be_coordinate, has_decimal_mark, is_measurement, is_near, parse_cell
from .splitting import SPACES
from .vocabulary import EASTING, LAT, LON, NORTHING

_MAX_STRAY_LEADING_CELLS = 4

# How many times nearer to the typical values a row must come, without its first cells, to show that those are strays.
_CLOSER_FACTOR = 2
_CLOSER_FACTOR_IF_PLAUSIBLE = 1000
"""In a list of the whole Earth, another pair of measurements may well lie nearer the middle."""

CellGroups = list[list[int]]
"""For each column, the indexes of the row's cells that make it up."""


@dataclass(frozen=True)
class RowAligner:
    """Lines rows up by what the file's columns typically hold. The fields are explained in `FileLayout`."""

    delimiter: str
    decimal_mark: str
    usual_width: int
    column_count: int
    columns: Mapping[str, int]
    typical_values: Mapping[int, float]
    measured_columns: Sequence[int]

    @cached_property
    def _role_columns(self) -> list[int]:
        """The file's own columns that have a role, which leaves out the values of a combined cell."""
        return sorted(index for index in self.columns.values() if index < self.column_count)

    @cached_property
    def _position_columns(self) -> list[int]:
        """The numeric columns of the horizontal position. Until the roles are known, the first two with decimals."""
        indexes = [index for role, index in self.columns.items() if role.startswith((LAT, LON, EASTING, NORTHING))]
        if not indexes:
            indexes = list(self.measured_columns[:2])
        return [index for index in indexes if index in self.typical_values]

    @cached_property
    def _anchor(self) -> int:
        """The first column that has decimals, by which a row with a longer or shorter name is lined up."""
        if not self.measured_columns:
            return 0
        return self.measured_columns[0]

    def is_regular(self, cells: list[str]) -> bool:
        """Tells whether a row can be taken as it stands."""
        if len(cells) != self.usual_width:
            return False
        if self.delimiter != SPACES or self._anchor == 0:
            return True
        # A longer name and a shorter remark can cancel out, so the decimals must also begin in the usual column.
        if self._anchor >= len(cells):
            return False
        return self.decimal_mark not in cells[self._anchor - 1] and self.decimal_mark in cells[self._anchor]

    def are_regular(self, columns: Sequence[Sequence[str]]) -> bool:
        """Does the work of `is_regular` for a batch of rows that all have the usual width."""
        if self.delimiter != SPACES or self._anchor == 0:
            return True
        # Only a row that ends in something other than measurements can be shifted and still have its width.
        if len(self.measured_columns) >= len(columns) - self._anchor:
            return True
        before_anchor = columns[self._anchor - 1]
        at_anchor = columns[self._anchor]
        if self.decimal_mark in "".join(before_anchor):
            return False
        return "".join(at_anchor).count(self.decimal_mark) == len(at_anchor)

    def group_cells(self, cells: list[str]) -> CellGroups:
        """Says which of a row's cells each column takes. A name or a remark may hold the delimiter, or be missing."""
        if self.is_regular(cells):
            return [[index] for index in range(len(cells))]
        groups = self._fit_name(cells)
        if self.delimiter == SPACES:
            self._fit_remarks(cells, groups)
        return groups

    def align(self, cells: list[str]) -> list[str]:
        """Returns the row with one cell for each column."""
        return self._join(cells, self.group_cells(cells))

    def _join(self, cells: list[str], groups: CellGroups) -> list[str]:
        row = []
        for group in groups:
            row.append(self.delimiter.join(cells[index] for index in group))
        return row

    def _fit_name(self, cells: list[str]) -> CellGroups:
        """Moves the row's first measurement to the usual column, if that gives likelier values."""
        unmoved = [[index] for index in range(len(cells))]
        name_width = min([self._anchor, *self._role_columns])
        shift = self._first_measurement(cells) - self._anchor
        name_end = name_width + shift
        if shift > 0 and name_width > 0:
            long_name = list(range(shift + 1))
            moved = [long_name, *unmoved[shift + 1 :]]
        elif shift < 0 and name_end >= 0 and self.delimiter in (SPACES, "\t"):
            missing_cells: CellGroups = [[] for _ in range(-shift)]
            moved = [*unmoved[:name_end], *missing_cells, *unmoved[name_end:]]
        else:
            return unmoved
        if self._distance_from_typical(self._join(cells, moved)) < self._distance_from_typical(cells):
            return moved
        return unmoved

    def _first_measurement(self, cells: list[str]) -> int:
        for index, cell in enumerate(cells):
            if is_measurement(cell):
                return index
        return self._anchor

    def _fit_remarks(self, cells: list[str], groups: CellGroups) -> None:
        """Regroups, in place, the words between two numeric columns so that they fill the text columns there."""
        last_needed = max(self._role_columns, default=0)
        column = self._anchor
        while column < min(last_needed, len(groups)):
            text_width = self._text_columns_before_number(column, last_needed)
            if text_width == 0:
                column += 1
                continue
            end = column
            while end < len(groups) and not could_be_coordinate(cells[groups[end][0]]):
                end += 1
            groups[column:end] = _spread_words(groups[column:end], text_width)
            column += text_width

    def _text_columns_before_number(self, first: int, last: int) -> int:
        """Counts the columns from `first` to the next numeric one. Returns 0 if there is none up to `last`."""
        for index in range(first, last + 1):
            if index in self.typical_values:
                return index - first
        return 0

    def _distance_from_typical(self, row: list[str]) -> float:
        distance = 0.0
        for index in self._position_columns:
            if index >= len(row):
                return math.inf
            parsed = parse_cell(row[index])
            if parsed is None:
                return math.inf
            distance += abs(parsed.value - self.typical_values[index])
        return distance

    def is_out_of_step(self, row: list[str], original_width: int) -> bool:
        """Tells whether an aligned row, which had `original_width` cells, still has values in the wrong columns."""
        if self._has_stray_leading_cells(row):
            return True
        is_short = min(original_width, len(row)) < self.usual_width
        for index in self._role_columns or self.measured_columns:
            if index not in self.measured_columns or index >= len(row):
                continue
            if self.delimiter == "," and len(row) > self.usual_width and _is_split_at_decimal_comma(row, index):
                return True
            if self.delimiter == SPACES and is_short and self._belongs_to_next_column(row, index):
                return True
        return False

    def _has_stray_leading_cells(self, row: list[str]) -> bool:
        factor = _CLOSER_FACTOR
        if self._anchor < len(row) and is_measurement(row[self._anchor]):
            factor = _CLOSER_FACTOR_IF_PLAUSIBLE
        surplus = min(len(row) - self.usual_width, _MAX_STRAY_LEADING_CELLS)
        for count in range(1, surplus + 1):
            if factor * self._distance_from_typical(row[count:]) < self._distance_from_typical(row):
                return True
        return False

    def _belongs_to_next_column(self, row: list[str], index: int) -> bool:
        """Between spaces an empty cell leaves no trace, and the later values move up."""
        parsed = parse_cell(row[index])
        if parsed is None or index + 1 not in self.typical_values or len(row) > max(self.typical_values):
            return False
        return abs(parsed.value - self.typical_values[index + 1]) < abs(parsed.value - self.typical_values[index])

    def ends_in_second_point(self, row: list[str]) -> bool:
        """Tells whether a row seems to hold two points, as when a line's end is lost."""
        if len(row) < 2 * self.usual_width - 1 or not self._position_columns:
            return False
        second_row = row[-self.usual_width :]
        # The last cell of the first point may have run into the first cell of the second.
        first_cell_is_fused = len(row) < 2 * self.usual_width
        for index in self._position_columns:
            if index == 0 and first_cell_is_fused:
                continue
            if index >= self.usual_width or not is_near(second_row[index], self.typical_values[index]):
                return False
        return True

    def looks_like_point(self, cells: list[str]) -> bool:
        """Tells whether the cells have a likely value in each numeric column that has a role."""
        indexes = [index for index in self._role_columns if index in self.typical_values]
        if not indexes or not max(indexes) < len(cells) <= self.column_count:
            return False
        return all(self._suits_column(cells[index], index) for index in indexes)

    def _suits_column(self, cell: str, index: int) -> bool:
        if index not in self.measured_columns:
            return could_be_coordinate(cell)
        return is_measurement(cell) or is_near(cell, self.typical_values[index])


def _spread_words(words: CellGroups, width: int) -> CellGroups:
    """Gives each of `width` columns one word, and the last of them all that remain."""
    groups = words[: width - 1]
    remainder = []
    for word in words[width - 1 :]:
        remainder.extend(word)
    groups.append(remainder)
    while len(groups) < width:
        groups.append([])
    return groups


def _is_split_at_decimal_comma(row: list[str], index: int) -> bool:
    parsed = parse_cell(row[index])
    if parsed is None or parsed.form is not ValueForm.WHOLE or has_decimal_mark(row[index]):
        return False
    return index + 1 < len(row) and row[index + 1].strip().isdecimal()
