"""Covers the marked cells of a sub-grid with a few rectangles. A `Window` in this module counts cells, not nodes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..engine.lattice import Window

MAX_RECTANGLES = 48
"""GNSS receivers are slow with more sub-grids, and PROJ's converter stops describing images at 50."""

_HEADER_COST_NODES = 24
"""The nodes that a rectangle must save to be worth the header of its sub-grid."""
_TOLERATED_WASTE = 5
"""A rectangle is left whole unless it has more than one unmarked cell for this many nodes."""


def covering_rectangles(marked: np.ndarray) -> list[Window]:
    """Returns rectangles that hold all true cells of a 2D array and do not overlap, by first row and column.

    It starts with one, and goes on halving the most wasteful.
    """
    if not marked.any():
        return []
    row_count, column_count = marked.shape
    waiting = [_trimmed(marked, Window(range(row_count), range(column_count)))]
    finished: list[Window] = []
    while waiting and len(waiting) + len(finished) < MAX_RECTANGLES:
        waiting.sort(key=lambda rectangle: _node_count(rectangle) - _marked_count(marked, rectangle))
        most_wasteful = waiting.pop()
        if _is_worth_halving(marked, most_wasteful):
            waiting += _best_halves(marked, most_wasteful)
        else:
            finished.append(most_wasteful)
    return sorted(finished + waiting, key=lambda rectangle: (rectangle.rows.start, rectangle.columns.start))


def _is_worth_halving(marked: np.ndarray, rectangle: Window) -> bool:
    unmarked_count = len(rectangle.rows) * len(rectangle.columns) - _marked_count(marked, rectangle)
    return unmarked_count > max(2 * _HEADER_COST_NODES, _node_count(rectangle) / _TOLERATED_WASTE)


def _best_halves(marked: np.ndarray, rectangle: Window) -> list[Window]:
    """Halves a trimmed rectangle by rows or by columns, whichever leaves fewer nodes once the halves are trimmed."""
    rows, columns = rectangle
    splits = []
    if len(rows) > 1:
        splits.append([_trimmed(marked, Window(half, columns)) for half in _halves(rows)])
    if len(columns) > 1:
        splits.append([_trimmed(marked, Window(rows, half)) for half in _halves(columns)])
    return min(splits, key=_total_node_count)


def _halves(indices: range) -> tuple[range, range]:
    middle = len(indices) // 2
    return indices[:middle], indices[middle:]


def _trimmed(marked: np.ndarray, rectangle: Window) -> Window:
    """Shrinks a rectangle to its marked cells, of which it must have one."""
    cells = _cells_in(marked, rectangle)
    used_rows = np.flatnonzero(cells.any(axis=1))
    used_columns = np.flatnonzero(cells.any(axis=0))
    return Window(
        rows=rectangle.rows[used_rows[0] : used_rows[-1] + 1],
        columns=rectangle.columns[used_columns[0] : used_columns[-1] + 1],
    )


def _cells_in(marked: np.ndarray, rectangle: Window) -> np.ndarray:
    rows, columns = rectangle
    return marked[rows.start : rows.stop, columns.start : columns.stop]


def _marked_count(marked: np.ndarray, rectangle: Window) -> int:
    return int(np.count_nonzero(_cells_in(marked, rectangle)))


def _node_count(rectangle: Window) -> int:
    return (len(rectangle.rows) + 1) * (len(rectangle.columns) + 1)


def _total_node_count(rectangles: Sequence[Window]) -> int:
    return sum(_node_count(rectangle) for rectangle in rectangles)
