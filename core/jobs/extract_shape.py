"""Cuts a grid down to a shape such as a corridor or a coast: as several small sub-grids, or with NoData outside."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.ellipsoid import GRS80
from ..base.errors import LimitsError
from ..base.notices import Notice
from ..engine.interpolate import BILINEAR
from ..engine.lattice import Window
from ..engine.nodes import Nodes
from ..formats import Format, by_key
from ..formats.writing import unique_names
from ..grids.grid import G, Grid, SubGrid
from .extract import cut_out, extract
from .rectangles import covering_rectangles
from .shape import Shape

_EXTRA_MARGIN_M = 0.01
"""A corner of the shape on a sub-grid's north or west limit belongs to the sub-grid beyond, which this takes in."""
_NTV2_NAME_LENGTH = 8
_PIECE_NUMBER_DIGITS = 2


@dataclass(frozen=True, eq=False)
class MaskedNodes(Nodes):
    """Nodes that read as NaN except where `kept`, an array by row and column, is true."""

    source: Nodes
    kept: np.ndarray

    @property
    def bands(self) -> int:
        """The number of values at each node."""
        return self.source.bands

    def read(self, rows: range, columns: range) -> np.ndarray:
        """Returns values by row, column and band."""
        kept = self.kept[rows.start : rows.stop, columns.start : columns.stop, np.newaxis]
        return np.where(kept, self.source.read(rows, columns), np.nan)


def extract_shape(grid: G, shape: Shape, format: Format | str = "geotiff") -> tuple[G, list[Notice]]:
    """Returns the least of `grid` that gives the same results within the shape and suits the format, and warnings."""
    if isinstance(format, str):
        format = by_key(format)
    rectangle = extract(grid, GRS80.widen(*shape.box, shape.margin + _EXTRA_MARGIN_M))
    touched_cells = {
        index: shape.cells(rectangle.subgrids[index], rectangle.ring) for index in rectangle.children[None]
    }
    if not any(cells.any() for cells in touched_cells.values()):
        raise LimitsError(
            f"No sub-grid of '{grid.name}' lies within the shape. The grid covers {grid.bounds}.",
            code="limits-outside-grid",
        )
    # Pieces come first for shifts, where PROJ ignores NoData. They do not suit a biquadratic grid, whose
    # interpolation window slides inward at the edge of a piece.
    if format.nested and grid.moves_positions and grid.info.method == BILINEAR:
        return _cut_into_pieces(rectangle, touched_cells), []
    if format.nulls:
        subgrids = [_with_nodata_outside(subgrid, shape, rectangle.ring) for subgrid in rectangle.subgrids]
        return replace(rectangle, subgrids=tuple(subgrids)), []
    message = f"{format.name} cannot follow a shape with this grid, so the whole rectangle around it is written."
    return rectangle, [Notice("shape-not-followed", message)]


def _with_nodata_outside(subgrid: SubGrid, shape: Shape, ring: int) -> SubGrid:
    """Keeps the values of the nodes that are a corner of a cell that the shape touches."""
    cells = np.pad(shape.cells(subgrid, ring), 1)
    kept_nodes = cells[1:, 1:] | cells[1:, :-1] | cells[:-1, 1:] | cells[:-1, :-1]
    return replace(subgrid, nodes=MaskedNodes(subgrid.nodes, kept_nodes))


def _cut_into_pieces(grid: G, touched_cells: dict[int, np.ndarray]) -> G:
    """Replaces each top-level sub-grid by rectangles that hold its touched cells, each with its own children."""
    subgrids: list[SubGrid] = []
    for index, cells in touched_cells.items():
        for rows, columns in covering_rectangles(cells):
            node_window = Window(range(rows.start, rows.stop + 1), range(columns.start, columns.stop + 1))
            piece = cut_out(grid, _windows_with_descendants(grid, index, node_window))
            index_offset = len(subgrids)
            subgrids += [_with_parent_offset(subgrid, index_offset) for subgrid in piece.subgrids]
    return _with_unique_names(replace(grid, subgrids=tuple(subgrids)))


def _windows_with_descendants(grid: Grid, index: int, window: Window) -> dict[int, Window]:
    """Returns a sub-grid's window together with the windows of its descendants that lie in it, by index."""
    windows = {index: window}
    window_bounds = grid.subgrids[index].lattice.cut(window).bounds
    for child in grid.children[index]:
        child_window = grid.subgrids[child].lattice.window(window_bounds)
        if child_window is not None:
            windows |= _windows_with_descendants(grid, child, child_window)
    return windows


def _with_parent_offset(subgrid: SubGrid, offset: int) -> SubGrid:
    if subgrid.parent is None:
        return subgrid
    return replace(subgrid, parent=subgrid.parent + offset)


def _with_unique_names(grid: G) -> G:
    """Numbers the pieces of one sub-grid. Names that fit NTv2 stay within its length, and longer ones may grow."""
    longest = max(len(subgrid.name) for subgrid in grid.subgrids)
    width = _NTV2_NAME_LENGTH
    if longest > _NTV2_NAME_LENGTH:
        width = longest + _PIECE_NUMBER_DIGITS
    names = unique_names(grid, width)
    subgrids = [replace(subgrid, name=name) for subgrid, name in zip(grid.subgrids, names)]
    return replace(grid, subgrids=tuple(subgrids))
