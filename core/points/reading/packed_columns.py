"""Columns whose cells stay in the file's bytes. Making a string of each cell would take a third of a plain run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import overload

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

MAX_LINE_LENGTH = 256
"""A batch that has a longer line is split into strings instead."""
MAX_DIGITS = 15
"""A double holds this many digits exactly, so one division gives the same value as `float`."""

_MAX_NUMBER_LENGTH = MAX_DIGITS + len("-.")
_POWERS_OF_TEN = np.array([float(10**power) for power in range(MAX_DIGITS + 1)])

_LINE_END = ord("\n")
_SPACE = ord(" ")
_COMMA = ord(",")
_MINUS = ord("-")
_POINT = ord(".")
_ZERO = ord("0")


class PackedColumn(Sequence[str]):
    """Cells that are slices of one ASCII block, which begins with `MAX_LINE_LENGTH` characters of padding.

    `codes` is the block as bytes. `starts` and `ends` give each cell's offsets in it.
    """

    def __init__(self, block: str, *, codes: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> None:
        self._block = block
        self._codes = codes
        self._starts = starts
        self._ends = ends

    def __len__(self) -> int:
        return len(self._starts)

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> list[str]: ...

    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return self._strings[index]
        return self._block[self._starts[index] : self._ends[index]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._strings)

    @cached_property
    def _strings(self) -> list[str]:
        return [self._block[start:end] for start, end in zip(self._starts.tolist(), self._ends.tolist())]

    @property
    def first_codes(self) -> np.ndarray:
        """The code of each cell's first character, or of the delimiter after an empty cell."""
        return self._codes[self._starts]

    def matrix(self) -> np.ndarray:
        """Returns a row of bytes for each cell, padded in front with NULs, like a printed column."""
        lengths = self._ends - self._starts
        width = max(int(lengths.max()), 1)
        rows = sliding_window_view(self._codes, width)[self._ends - width]
        # Each window ends with its cell. Clear what it holds of the cells before.
        for offset in range(width - int(lengths.min())):
            rows[:, offset] *= lengths >= width - offset
        return rows

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The values, or None unless every cell is digits with at most a minus sign and a decimal point."""
        lengths = self._ends - self._starts
        if lengths.max() > _MAX_NUMBER_LENGTH:
            return None
        codes = np.ascontiguousarray(self.matrix().T)  # One row for each character position.
        digits = codes - np.uint8(_ZERO)  # Codes below that of "0" wrap round to large values.
        is_digit = digits < 10
        is_point = codes == _POINT
        is_negative = self.first_codes == _MINUS
        digit_counts = is_digit.sum(axis=0, dtype=np.uint8)
        point_counts = is_point.sum(axis=0, dtype=np.uint8)
        if digit_counts.min() < 1 or digit_counts.max() > MAX_DIGITS or point_counts.max() > 1:
            return None
        if not np.array_equal(digit_counts + point_counts + is_negative, lengths):
            return None
        digits *= is_digit
        values = _values_of_digits(digits, is_point)
        return np.where(is_negative, -values, values)


def _values_of_digits(digits: np.ndarray, is_point: np.ndarray) -> np.ndarray:
    """Both arrays have a row for each character position, and a column for each number."""
    width, count = digits.shape
    values = np.zeros(count)
    decimals = np.zeros(count, np.uint8)
    for offset in range(width):
        if is_point[offset].any():
            decimals[is_point[offset]] = width - 1 - offset
            values = np.where(is_point[offset], values, values * 10 + digits[offset])
        else:
            values *= 10
            values += digits[offset]
    values /= _POWERS_OF_TEN[decimals]
    return values


def split_packed(block: str, count: int, delimiter: str, width: int) -> tuple[list[PackedColumn], PackedColumn] | None:
    """Returns the columns of a block of `count` lines, and its lines as CSV.

    Returns None unless each line is `width` cells of ASCII that need no quoting or escaping.
    """
    if not block.isascii() or any(character in block for character in '"=@+'):
        return None
    if delimiter != "," and "," in block:
        return None
    padding = "_" * MAX_LINE_LENGTH
    block = f"{padding}{block.replace(delimiter, ',')}\n"
    codes = np.frombuffer(block.encode(), np.uint8)
    offsets = _cell_offsets(codes, count, width)
    if offsets is None:
        return None
    starts, ends = offsets
    if (ends[-1] - starts[0]).max() > MAX_LINE_LENGTH:
        return None
    is_empty = starts == ends
    # The first may be a blank row, and the second is a run of spaces, which is one delimiter.
    if is_empty[0].any() or (delimiter == " " and is_empty.any()):
        return None
    columns = [
        PackedColumn(block, codes=codes, starts=np.ascontiguousarray(start), ends=np.ascontiguousarray(end))
        for start, end in zip(starts, ends)
    ]
    if "-" in block and any(map(_may_hold_formula, columns)):
        return None
    return columns, PackedColumn(block, codes=codes, starts=starts[0], ends=ends[-1])


def _cell_offsets(codes: np.ndarray, count: int, width: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Returns where the cells start and end, by column and then by line; None if a line has another width."""
    ends = np.flatnonzero((codes == _COMMA) | (codes < _SPACE))
    if len(ends) != count * width:
        return None
    expected_codes = [_COMMA] * (width - 1) + [_LINE_END]
    if (codes[ends].reshape(count, width) != expected_codes).any():
        return None
    starts = np.append(MAX_LINE_LENGTH, ends[:-1] + 1)
    return starts.reshape(count, width).T, ends.reshape(count, width).T


def _may_hold_formula(column: PackedColumn) -> bool:
    """A spreadsheet would run a cell that begins with a sign and is no number."""
    return bool(np.isin(column.first_codes, (_MINUS, _SPACE)).any()) and column.numbers is None
