"""Cutting a grid down to a corridor or a coast: as several small sub-grids, or with no values outside."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.ellipsoid import GRS80
from ..base.errors import LimitsError
from ..engine.interpolate import BILINEAR
from ..engine.lattice import Window
from ..engine.nodes import Nodes
from ..formats import Format, by_key
from ..formats.writing import unique_names
from ..grids.grid import G, Grid, SubGrid
from .extract import cut_out, extract
from .shape import Shape

MAX_PIECES = 48
"""For each root. Receivers are slow with more, and PROJ's converter stops describing images at 50."""
PIECE_COST = 24
"""Nodes that a piece must save to be worth its header."""


@dataclass(frozen=True, eq=False)
class MaskedNodes(Nodes):
    source: Nodes
    kept: np.ndarray

    @property
    def bands(self) -> int:
        return self.source.bands

    def read(self, rows: range, columns: range) -> np.ndarray:
        kept = self.kept[rows.start : rows.stop, columns.start : columns.stop, None]
        return np.where(kept, self.source.read(rows, columns), np.nan)


def extract_shape(grid: G, shape: Shape, format: Format | str = "geotiff") -> tuple[G, list[str]]:
    """The least of `grid` that the format can hold and that gives the same results in the shape; and notices."""
    row = by_key(format) if isinstance(format, str) else format
    # A corner on a sub-grid's north or west limit belongs to the sub-grid beyond.
    part = extract(grid, GRS80.widen(*shape.box, shape.margin + 0.01))
    cells = {root: shape.cells(part.subgrids[root], part.ring) for root in part.children[None]}
    if not any(touched.any() for touched in cells.values()):
        raise LimitsError(f"No sub-grid of '{grid.name}' lies within the shape. The grid covers {grid.bounds}.")
    # A biquadratic window slides inward at the edge of a piece, and PROJ heeds no nulls among shifts.
    if row.nested and grid.moves_positions and grid.info.method == BILINEAR:
        return _in_pieces(part, cells), []
    if row.nulls:
        return replace(part, subgrids=tuple(_masked(subgrid, shape, part.ring) for subgrid in part.subgrids)), []
    return part, [f"{row.name} cannot follow a shape with this grid, so the whole rectangle around it is written."]


def _masked(subgrid: SubGrid, shape: Shape, ring: int) -> SubGrid:
    cells = np.pad(shape.cells(subgrid, ring), 1)
    kept = cells[1:, 1:] | cells[1:, :-1] | cells[:-1, 1:] | cells[:-1, :-1]
    return replace(subgrid, nodes=MaskedNodes(subgrid.nodes, kept))


def _in_pieces(grid: G, cells: dict[int, np.ndarray]) -> G:
    subgrids: list[SubGrid] = []
    for root, touched in cells.items():
        for rows, columns in _rectangles(touched):
            window = Window(range(rows.start, rows.stop + 1), range(columns.start, columns.stop + 1))
            piece, first = cut_out(grid, _family(grid, root, window)).subgrids, len(subgrids)
            subgrids += [sub if sub.parent is None else replace(sub, parent=sub.parent + first) for sub in piece]
    joined = replace(grid, subgrids=tuple(subgrids))
    names = unique_names(joined, max(8, *(len(subgrid.name) + 2 * (len(subgrid.name) > 8) for subgrid in subgrids)))
    return replace(grid, subgrids=tuple(replace(subgrid, name=name) for subgrid, name in zip(subgrids, names)))


def _family(grid: Grid, index: int, window: Window) -> dict[int, Window]:
    """A sub-grid's window, and those of its descendants that lie in it."""
    windows, area = {index: window}, grid.subgrids[index].lattice.cut(window).bounds
    for child in grid.children[index]:
        own = grid.subgrids[child].lattice.window(area)
        windows |= _family(grid, child, own) if own else {}
    return windows


def _rectangles(cells: np.ndarray) -> list[Window]:
    """Of cells, side by side, that hold all the marked ones. The one with the most to spare is halved first."""
    waiting = _trimmed(cells, range(cells.shape[0]), range(cells.shape[1]))
    done: list[Window] = []
    while waiting and len(waiting) + len(done) < MAX_PIECES:
        waiting.sort(key=lambda box: _nodes([box]) - np.count_nonzero(cells[np.ix_(*box)]))
        rows, columns = box = waiting.pop()
        halves = (
            [*_trimmed(cells, rows[: len(rows) // 2], columns), *_trimmed(cells, rows[len(rows) // 2 :], columns)],
            [
                *_trimmed(cells, rows, columns[: len(columns) // 2]),
                *_trimmed(cells, rows, columns[len(columns) // 2 :]),
            ],
        )
        spare = len(rows) * len(columns) - np.count_nonzero(cells[np.ix_(*box)])
        if spare > max(2 * PIECE_COST, _nodes([box]) / 5):
            waiting += min((pair for pair in halves if len(pair) == 2), key=_nodes)
        else:
            done.append(box)
    return sorted([*done, *waiting], key=lambda box: (box.rows.start, box.columns.start))


def _nodes(boxes: list[Window]) -> int:
    return sum((len(rows) + 1) * (len(columns) + 1) for rows, columns in boxes)


def _trimmed(cells: np.ndarray, rows: range, columns: range) -> list[Window]:
    """The least box around the marked cells in a box, or none."""
    part = cells[rows.start : rows.stop, columns.start : columns.stop]
    along, across = np.flatnonzero(part.any(axis=1)), np.flatnonzero(part.any(axis=0))
    return [Window(rows[along[0] : along[-1] + 1], columns[across[0] : across[-1] + 1])] if along.size else []
