"""Columns whose cells stay in the file's bytes. Making a string of each cell would take a third of a plain run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

WIDEST = 256
"""Characters in a line. Longer ones take the usual way."""
MOST_DIGITS = 15
"""A double holds so many exactly, so one division gives what `float` would."""

_POWERS = np.array([float(10**power) for power in range(MOST_DIGITS + 1)])
_LINE_END, _MINUS, _POINT, _ZERO = b"\n-.0"


class Packed(Sequence[str]):
    """Pieces of an ASCII text, which begins with `WIDEST` characters of padding."""

    def __init__(self, text: str, codes: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> None:
        self._text, self._codes, self._starts, self._ends = text, codes, starts, ends

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, at: Any) -> Any:
        return self._cells[at] if isinstance(at, slice) else self._text[self._starts[at] : self._ends[at]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    @cached_property
    def _cells(self) -> list[str]:
        return [self._text[start:end] for start, end in zip(self._starts.tolist(), self._ends.tolist())]

    @property
    def firsts(self) -> np.ndarray:
        """The code of each cell's first character, or of the delimiter after an empty one."""
        return self._codes[self._starts]

    def matrix(self) -> np.ndarray:
        """A row of bytes for each cell, with NULs in front, as `digits` prints them."""
        lengths = self._ends - self._starts
        width = max(int(lengths.max()), 1)
        rows = sliding_window_view(self._codes, width)[self._ends - width]
        for place in range(width - int(lengths.min())):
            rows[:, place] *= lengths >= width - place
        return rows

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """None unless every cell is digits, with at most a minus sign and a decimal point."""
        if (self._ends - self._starts).max() > MOST_DIGITS + 2:
            return None
        codes, negative = np.ascontiguousarray(self.matrix().T), self.firsts == _MINUS
        digits, points = codes - np.uint8(_ZERO), codes == _POINT
        is_digit = digits < 10
        count, marks = is_digit.sum(axis=0, dtype=np.uint8), points.sum(axis=0, dtype=np.uint8)
        if count.min() < 1 or count.max() > MOST_DIGITS or marks.max() > 1:
            return None
        if not np.array_equal(count + marks + negative, self._ends - self._starts):
            return None
        digits *= is_digit
        values, places = np.zeros(len(self)), np.zeros(len(self), np.uint8)
        for after, digit, point in zip(range(len(codes))[::-1], digits, points):
            if point.any():
                places[point] = after
                values = np.where(point, values, values * 10 + digit)
            else:
                values *= 10
                values += digit
        values /= _POWERS[places]
        return np.where(negative, -values, values)


def split_packed(text: str, count: int, delimiter: str, width: int) -> tuple[list[Packed], Packed] | None:
    """The columns of `count` lines and the lines as CSV, if each is `width` cells of ASCII that need no quotes."""
    if not text.isascii() or any(mark in text for mark in '"=@+' + "," * (delimiter != ",")):
        return None
    text = f"{'_' * WIDEST}{text.replace(delimiter, ',')}\n"
    codes = np.frombuffer(text.encode(), np.uint8)
    ends = np.flatnonzero((codes == ord(",")) | (codes < ord(" ")))
    if len(ends) != count * width or (codes[ends].reshape(count, width) != [*b"," * (width - 1), _LINE_END]).any():
        return None
    starts, ends = np.append(WIDEST, ends[:-1] + 1).reshape(count, width).T, ends.reshape(count, width).T
    empty = starts == ends
    if (ends[-1] - starts[0]).max() > WIDEST or (empty if delimiter == " " else empty[0]).any():
        return None
    columns = [Packed(text, codes, *map(np.ascontiguousarray, limits)) for limits in zip(starts, ends)]
    # A spreadsheet would run a cell that begins with a sign and is no number.
    if "-" in text and any(np.isin(own.firsts, (_MINUS, ord(" "))).any() and own.numbers is None for own in columns):
        return None
    return columns, Packed(text, codes, starts[0], ends[-1])
