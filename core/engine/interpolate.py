"""Interpolation between nodes: bilinear, NOAA's biquadratic, and VDatum's inverse distance beside NoData.

`x` and `y` are positions in the lattice's units, with `x` wrapped by `Locator.wrap`. `u` and `v` count node steps east
and north of the lattice's south-west node. A `box` is an index into the locator's boxes.

This is the hot path. Much of the arithmetic is done in place, since a temporary array costs as much as the sum.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..base.errors import InputError
from ..base.workers import is_worker, run_in_parallel
from .arrays import Index, Selection, clamp, pick, slices
from .lattice import Lattice, Window
from .locate import Locator
from .nodes import Nodes, WindowNodes
from .store import NodeStore

AUTOMATIC = "automatic"
BILINEAR = "bilinear"
BIQUADRATIC = "biquadratic"
METHODS = (AUTOMATIC, BILINEAR, BIQUADRATIC)

CHUNK_POINTS = 16384
"""How many points are worked on at a time. The temporary arrays of such a chunk stay in the processor's cache."""

MIN_POINTS_FOR_THREADS = 16 * CHUNK_POINTS

# Beside other threads each call to numpy costs a wait for the interpreter, so there the calls are few and long.
PARALLEL_CHUNK_POINTS = 3 * CHUNK_POINTS
WORKER_CHUNK_POINTS = 4 * CHUNK_POINTS

ONE_CELL_CHECK_ABOVE = 1000
"""Only for more points than this does it pay to check whether they all lie in one cell."""

NUDGE = 1e-8
"""Cells. Where the surface jumps at a line, a point on it takes the upper side whatever the rounding."""

_QUADRATIC_NODES = 3

# The corners of a cell in the order of `NodeStore.corners`, as columns.
_CORNERS_EAST = np.array([[0], [1], [0], [1]])
_CORNERS_NORTH = np.array([[0], [0], [1], [1]])


class Cells(NamedTuple):
    """The cell that was chosen for each point, and where the point lies relative to it."""

    corners: list[np.ndarray]
    """As `NodeStore.corners` gives them: still multiplied by the store's scale."""
    east: np.ndarray
    """Steps east of the cell's south-west corner. It is 0 to 1 for a point inside the cell."""
    north: np.ndarray


def check_method(method: str) -> None:
    """Raises `InputError` unless `method` is one of `METHODS`."""
    if method not in METHODS:
        raise InputError(
            f"'{method}' is not a method of interpolation. Use one of: {', '.join(METHODS)}.", code="unknown-method"
        )


class Interpolator:
    """Interpolates the first bands of a grid's lattices, one for each factor in `scale` (see `NodeStore`).

    A point outside its box gets the value at the edge of the box.
    """

    def __init__(
        self, *, lattices: Sequence[Lattice], nodes: Sequence[Nodes], locator: Locator, scale: tuple[float, ...]
    ) -> None:
        padded_lattices = []
        padded_nodes = []
        west_padding = []
        for lattice, source in zip(lattices, nodes):
            padded_lattice, padded_source = _pad_if_global(lattice, source)
            padded_lattices.append(padded_lattice)
            padded_nodes.append(padded_source)
            west_padding.append(padded_lattice.west - lattice.west)

        self.locator = locator
        self.store = NodeStore(padded_lattices, padded_nodes, scale)

        # Each of these has one entry for each box.
        subgrid = locator.subgrid
        self._west = locator.west + np.array(west_padding)[subgrid]
        self._south = np.array([lattice.south for lattice in padded_lattices])[subgrid]
        self._columns_per_degree = np.array([1 / lattice.lon_step for lattice in padded_lattices])[subgrid]
        self._rows_per_degree = np.array([1 / lattice.lat_step for lattice in padded_lattices])[subgrid]
        self._columns = self.store.columns[subgrid]
        self._rows = self.store.rows[subgrid]
        self._last_column = self._columns - 1.0
        self._last_row = self._rows - 1.0

    def chunks(self, lon: np.ndarray, lat: np.ndarray) -> Sequence[Selection]:
        """Cuts points into chunks. When nodes come from disk, neighbours go together so that a tile is read once."""
        self.store.expect(len(lon))
        chunks = slices(len(lon), CHUNK_POINTS)
        if self.store.in_memory or len(chunks) <= 1:
            return chunks
        x = self.locator.wrap(lon)
        box = self.usable_boxes(self.locator.locate(x, lat))
        u, v = self._steps(box, x, lat)
        tiles = self.store.tile_of(self._subgrid(box), v.astype(np.intp), u.astype(np.intp))
        order = np.argsort(tiles)
        return [order[chunk] for chunk in chunks]

    def for_chunks(self, work: Callable[[Selection], None], lon: np.ndarray, lat: np.ndarray) -> None:
        """Calls `work` for each chunk of points: on several threads if they are many and the nodes are in memory."""
        chunks = self.chunks(lon, lat)
        if self.store.in_memory and is_worker():
            chunks = slices(len(lon), WORKER_CHUNK_POINTS)
        elif self.store.in_memory and len(lon) >= MIN_POINTS_FOR_THREADS:
            run_in_parallel(work, slices(len(lon), PARALLEL_CHUNK_POINTS))
            return
        for chunk in chunks:
            work(chunk)

    def usable_boxes(self, located: np.ndarray) -> Index:
        """Turns the result of `Locator.locate` into the boxes to interpolate in.

        The -1 of an outside point indexes the last box, and the caller throws that value away.
        """
        if self.locator.has_one_box:
            return 0
        return located

    def evaluate(self, box: Index, x: np.ndarray, y: np.ndarray, *, method: str) -> list[np.ndarray]:
        """Interpolates by the named method. Returns one array for each band."""
        if method == BIQUADRATIC:
            return self.biquadratic(box, x, y)
        return self.bilinear(box, x, y)

    def bilinear(self, box: Index, x: np.ndarray, y: np.ndarray, *, westward: bool = False) -> list[np.ndarray]:
        """Interpolates bilinearly. Returns one array for each band, with NaN where a corner has no value.

        A point on a line takes the cell to its north and east. With `westward` it takes the one to its north and west,
        as NTv2 counts.
        """
        u, v = self._steps(box, x, y)
        if westward:
            column = self._cell_column(box, u - NUDGE)
            row = self._cell_row(box, v + NUDGE)
        elif self.locator.has_one_box and _share_one_cell(u, v):
            return self._bilinear_in_one_cell(u, v)
        else:
            column = np.floor(u)
            row = np.floor(v)

        south_west, south_east, north_west, north_east = self.store.corners(self._subgrid(box), row, column)
        # The bands stay side by side and the weights are repeated, so that every pass runs over contiguous memory.
        east = np.empty_like(south_west)
        north = np.empty_like(south_west)
        for band in range(self.store.bands):
            np.subtract(u, column, out=east[:, band])
            np.subtract(v, row, out=north[:, band])
        on_south_edge = _blend_in_place(south_west, south_east, east)
        on_north_edge = _blend_in_place(north_west, north_east, east)
        values = _blend_in_place(on_south_edge, on_north_edge, north)
        return [band / scale for band, scale in zip(values.T, self.store.scale)]

    def _bilinear_in_one_cell(self, u: np.ndarray, v: np.ndarray) -> list[np.ndarray]:
        """Does the sums of `bilinear` with one set of corners. Neighbours in a cloud or a DEM mostly share a cell."""
        column = np.floor(u[:1])
        row = np.floor(v[:1])
        u -= column
        v -= row
        corners = self.store.corners(0, row, column)
        results = []
        for band, scale in enumerate(self.store.scale):
            south_west, south_east, north_west, north_east = (corner[0, band] for corner in corners)
            on_south_edge = u * (south_east - south_west) + south_west
            on_north_edge = u * (north_east - north_west) + north_west
            results.append(_blend_in_place(on_south_edge, on_north_edge, v) / scale)
        return results

    def biquadratic(self, box: Index, x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
        """Interpolates through the 3 x 3 nodes around the nearest node, with NaN where any of them has no value.

        At an edge the window slides inward. A lattice with only two rows or columns is interpolated bilinearly.
        """
        too_narrow = np.minimum(self._columns[box], self._rows[box]) < _QUADRATIC_NODES
        if np.all(too_narrow):
            return self.bilinear(box, x, y)
        u, v = self._steps(box, x, y)
        columns, column_weights = _quadratic_window(u, self._columns[box])
        rows, row_weights = _quadratic_window(v, self._rows[box])
        window = self.store.take(self._subgrid(box), rows[:, None], columns[None]) / self.store.scale
        # r: row of the window, c: column of the window, p: point.
        results = [
            np.einsum("rcp,cp,rp->p", window[..., band], column_weights, row_weights)
            for band in range(self.store.bands)
        ]
        if not np.any(too_narrow):
            return results
        fallbacks = self.bilinear(box, x, y)
        return [np.where(too_narrow, fallback, result) for fallback, result in zip(fallbacks, results)]

    def beside_nodata(self, box: Index, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Estimates the first band at points where the usual method met a node without a value.

        The estimate is bilinear if the point's own cell is whole. Otherwise the corners that have a value are weighted
        by inverse distance in cells. Returns the estimates, and whether each point is on a node that has a value.
        """
        u, v = self._steps(box, x, y)
        column = self._cell_column(box, u + NUDGE)
        row = self._cell_row(box, v + NUDGE)
        east = u - column
        north = v - row
        corners = np.stack(self.store.corners(self._subgrid(box), row, column))
        values = corners[..., 0] / self.store.scale[0]

        has_value = ~np.isnan(values)
        distance = np.hypot(east - _CORNERS_EAST, north - _CORNERS_NORTH)
        at_corner = has_value & (distance <= NUDGE)
        on_node = at_corner.any(axis=0)
        inverse_distance = has_value / np.maximum(distance, NUDGE)
        weights = np.where(has_value.all(axis=0), bilinear_weights(east, north), inverse_distance)
        weights = np.where(on_node, at_corner, weights)
        with np.errstate(invalid="ignore"):  # Without any value in the cell, 0 / 0 gives the NaN that is wanted.
            estimates = (weights * np.nan_to_num(values)).sum(axis=0) / weights.sum(axis=0)
        return estimates, on_node

    def at_nearby_node(self, box: Index, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Returns the values at the node south-west of each point, shaped (bands, points)."""
        u, v = self._steps(box, x, y)
        return self.unscaled(self.store.take(self._subgrid(box), v.astype(np.intp), u.astype(np.intp)))

    def origin_cells(self, box: Index, x: np.ndarray, y: np.ndarray, *, shifts: np.ndarray) -> Cells:
        """Returns the cells that hold the points less their `shifts`, and where the points themselves lie."""
        columns_per_degree, rows_per_degree = self.steps_per_degree(box)
        u = (x - pick(self._west, box)) * columns_per_degree
        v = (y - pick(self._south, box)) * rows_per_degree
        column = self._cell_column(box, u - shifts[0] * columns_per_degree)
        row = self._cell_row(box, v - shifts[1] * rows_per_degree)
        u -= column
        v -= row
        return Cells(self.store.corners(self._subgrid(box), row, column), east=u, north=v)

    def steps_per_degree(self, box: Index) -> tuple[np.ndarray, np.ndarray]:
        """Returns the number of columns and of rows in one degree."""
        return pick(self._columns_per_degree, box), pick(self._rows_per_degree, box)

    def unscaled(self, stored: np.ndarray) -> np.ndarray:
        """Turns the store's values, shaped (points, bands), into a new array of true ones, shaped (bands, points)."""
        return np.divide(stored.T, self.store.scale[:, None], order="C")

    def _subgrid(self, box: Index) -> np.ndarray:
        return pick(self.locator.subgrid, box)

    def _steps(self, box: Index, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns `u` and `v`, limited to the lattice."""
        u = x - pick(self._west, box)
        u *= pick(self._columns_per_degree, box)
        v = y - pick(self._south, box)
        v *= pick(self._rows_per_degree, box)
        return clamp(u, pick(self._last_column, box)), clamp(v, pick(self._last_row, box))

    def _cell_column(self, box: Index, u: np.ndarray) -> np.ndarray:
        """Returns the western column of the nearest whole cell."""
        return clamp(np.floor(u), pick(self._last_column, box) - 1)

    def _cell_row(self, box: Index, v: np.ndarray) -> np.ndarray:
        """Returns the southern row of the nearest whole cell."""
        return clamp(np.floor(v), pick(self._last_row, box) - 1)


def bilinear_weights(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Returns the weights of a cell's corners, in the order of `NodeStore.corners`. `u` and `v` run from 0 to 1."""
    return np.stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v])


def _share_one_cell(u: np.ndarray, v: np.ndarray) -> bool:
    return len(u) > ONE_CELL_CHECK_ABOVE and _share_one_step(u) and _share_one_step(v)


def _share_one_step(steps: np.ndarray) -> bool:
    first = int(steps[0])
    # Two samples rule out scattered points before the whole array is scanned.
    if int(steps[-1]) != first or int(steps[len(steps) // 2]) != first:
        return False
    return first <= steps.min() and steps.max() < first + 1


def _blend_in_place(start: np.ndarray, end: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """Returns `start + (end - start) * fraction`, in the memory of `end`."""
    end -= start
    end *= fraction
    end += start
    return end


def _quadratic_window(steps: np.ndarray, node_count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the three nodes around each point along one axis, and their Lagrange weights. Both are (3, points)."""
    last_start = np.maximum(node_count - _QUADRATIC_NODES, 0)
    first = clamp(np.floor(steps + (NUDGE - 0.5)), last_start)
    nodes = np.minimum(first.astype(np.intp) + np.arange(_QUADRATIC_NODES)[:, None], node_count - 1)
    t = steps - first
    weights = np.stack([(t - 1) * (t - 2) / 2, t * (2 - t), t * (t - 1) / 2])
    return nodes, weights


def _pad_if_global(lattice: Lattice, nodes: Nodes) -> tuple[Lattice, Nodes]:
    """Repeats columns at both ends of a lattice that circles the globe, so that no method needs to wrap."""
    if not lattice.period:
        return lattice, nodes
    window = Window(rows=range(lattice.rows), columns=range(-1, lattice.period + 2))
    return lattice.cut(window), WindowNodes(nodes, window, lattice.period)
