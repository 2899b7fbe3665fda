"""Reads a column of cells as numbers, and keeps the reason for each cell that is none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Callable

import numpy as np

from ...base.errors import InputError
from .packed_columns import PackedColumn

MAX_PLAIN_VALUE = 1e12
"""Larger values, and inf and NaN, are left to the full parser, which says what is wrong with them."""

# A stretch of cells that are not all plain numbers is divided, until it is short enough to parse cell by cell.
_DIVISIONS = 16
_MAX_CELLS_PARSED_SINGLY = 32

Problems = dict[int, str]
"""By row, the reason why it has no result or is flagged."""

# A reason that calls for a remedy of its own is a `Notice` with one of these codes.
AXES_SWAPPED = "axes-swapped"
OUTSIDE_GRID = "outside-grid"
INVALID_ZONE = "invalid-zone"


def add_problem(problems: Problems, is_affected: np.ndarray, reason: str) -> None:
    """Records a reason for each affected row that has none yet."""
    for row in np.flatnonzero(is_affected).tolist():
        problems.setdefault(row, reason)


def read_column(
    cells: Sequence[str], parse: Callable[[str], float], problems: Problems, decimal_mark: str = "."
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the values, and which of them were plain numbers that did not go through `parse`.

    A cell that `parse` refuses gives NaN, and its reason is added to `problems`.
    """
    is_plain = np.ones(len(cells), bool)
    if isinstance(cells, PackedColumn) and decimal_mark != ",":
        numbers = cells.numbers
        if numbers is not None and np.abs(numbers).max() < MAX_PLAIN_VALUE:
            return numbers.copy(), is_plain
    values = np.full(len(cells), np.nan)
    stretches = [(0, len(cells))]
    while stretches:
        start, stop = stretches.pop()
        numbers = _plain_numbers(cells[start:stop], decimal_mark)
        if numbers is not None:
            values[start:stop] = numbers
        elif stop - start > _MAX_CELLS_PARSED_SINGLY:
            stretches.extend(_divide(start, stop))
        else:
            is_plain[start:stop] = False
            for row in range(start, stop):
                try:
                    values[row] = parse(cells[row])
                except InputError as error:
                    problems.setdefault(row, str(error))
    return values, is_plain


def _divide(start: int, stop: int) -> list[tuple[int, int]]:
    length = math.ceil((stop - start) / _DIVISIONS)
    return [(first, min(first + length, stop)) for first in range(start, stop, length)]


def _plain_numbers(cells: Sequence[str], decimal_mark: str) -> np.ndarray | None:
    """Returns the values, or None unless Python's `float` reads every cell rightly."""
    count = len(cells)
    joined = "\n".join(cells)
    if "_" in joined:  # Python reads 1_0 as 10.
        return None
    if decimal_mark == ",":
        if "." in joined:
            return None
        cells = joined.replace(",", ".").split("\n")
    try:
        values = np.fromiter(map(float, cells), float)
    except ValueError:
        return None
    if len(values) == count and np.abs(values).max(initial=0) < MAX_PLAIN_VALUE:
        return values
    return None
