"""Values between nodes: bilinear, NOAA's biquadratic, and VDatum's inverse distance beside nulls."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable, Union

import numpy as np

from ..base.angles import wrap_longitude
from ..base.errors import InputError
from ..base.workers import is_worker, run_in_parallel
from .lattice import Lattice, Window
from .locate import Locator, clamp, pick
from .nodes import Nodes, WindowNodes
from .store import NodeStore

AUTOMATIC = "automatic"
BILINEAR = "bilinear"
BIQUADRATIC = "biquadratic"
METHODS = (AUTOMATIC, BILINEAR, BIQUADRATIC)

CHUNK = 16384
"""Points worked on at a time: the temporaries of one chunk stay in the processor's cache."""

SHARED_FROM = 16 * CHUNK
"""Points."""

NUDGE = 1e-8
"""Cells. Where the surface jumps at a line, a point on it takes the upper side whatever the rounding."""

Box = Union[np.ndarray, int]
Selection = Union[np.ndarray, slice]


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"'{method}' is not a method of interpolation. Use one of: {', '.join(METHODS)}.")


class Interpolator:
    """Evaluates one band per `scale` of a set of lattices. Points outside their box get the value at its edge."""

    def __init__(
        self, lattices: Sequence[Lattice], nodes: Sequence[Nodes], locator: Locator, scale: tuple[float, ...]
    ) -> None:
        self.locator = locator
        padded, sources = zip(*(_padded(lattice, source) for lattice, source in zip(lattices, nodes)))
        self.store = store = NodeStore(padded, sources, scale)
        index = locator.subgrid
        self._west = locator.west + np.array([new.west - old.west for new, old in zip(padded, lattices)])[index]
        self._south = np.array([lattice.south for lattice in padded])[index]
        self._per_lon = np.array([1 / lattice.lon_step for lattice in padded])[index]
        self._per_lat = np.array([1 / lattice.lat_step for lattice in padded])[index]
        self._columns, self._rows = store.columns[index], store.rows[index]
        self._last_column, self._last_row = self._columns - 1.0, self._rows - 1.0

    def frame(self, lon: np.ndarray) -> np.ndarray:
        """Longitudes as the locator's boxes count them."""
        centre = self.locator.centre
        if lon.min(initial=centre) >= centre - 180 and lon.max(initial=centre) <= centre + 180:
            return lon
        return wrap_longitude(lon, centre)

    def chunks(self, lon: np.ndarray, lat: np.ndarray) -> Iterator[Selection]:
        """Cuts points into chunks. When nodes come from disk, neighbours go together so that a tile is read once."""
        self.store.expect(len(lon))
        if self.store.resident or len(lon) <= CHUNK:
            yield from (slice(start, start + CHUNK) for start in range(0, len(lon), CHUNK))
            return
        x = self.frame(lon)
        box = self.boxes(self.locator.locate(x, lat))
        u, v = self.position(box, x, lat)
        order = np.argsort(self.store.tile_of(pick(self.locator.subgrid, box), v.astype(np.intp), u.astype(np.intp)))
        yield from (order[start : start + CHUNK] for start in range(0, len(lon), CHUNK))

    def for_chunks(self, work: Callable[[Selection], None], lon: np.ndarray, lat: np.ndarray) -> None:
        """Many points are shared out among the processor's cores, if the nodes are in memory."""
        chunks = list(self.chunks(lon, lat))
        if self.store.resident and is_worker():
            # Beside other threads each call to numpy costs a wait for the interpreter, so they are few and long.
            chunks = [slice(start, start + 4 * CHUNK) for start in range(0, len(lon), 4 * CHUNK)]
        elif self.store.resident and len(lon) >= SHARED_FROM:
            run_in_parallel(work, [slice(start, start + 3 * CHUNK) for start in range(0, len(lon), 3 * CHUNK)])
            return
        for chunk in chunks:
            work(chunk)

    def boxes(self, located: np.ndarray) -> Box:
        """Boxes to evaluate in. The -1 of an outside point indexes the last box, whose value is then thrown away."""
        return 0 if self.locator.single else located

    def position(self, box: Box, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Steps east and north of the south-west node."""
        u = x - pick(self._west, box)
        u *= pick(self._per_lon, box)
        v = y - pick(self._south, box)
        v *= pick(self._per_lat, box)
        return clamp(u, pick(self._last_column, box)), clamp(v, pick(self._last_row, box))

    def bilinear(self, box: Box, x: np.ndarray, y: np.ndarray, westward: bool = False) -> list[np.ndarray]:
        """One array per band; NaN where a corner has no value. For `westward` see `cell`."""
        u, v = self.position(box, x, y)
        if self.locator.single and not westward and len(u) > 1000 and _in_one_step(u) and _in_one_step(v):
            return self._in_one_cell(u, v)
        column, row = self._south_west(box, u, v, True) if westward else (np.floor(u), np.floor(v))
        sw, se, nw, ne = self.store.corners(pick(self.locator.subgrid, box), row, column)
        # The bands stay side by side and the weights are repeated, so that every pass runs over contiguous memory.
        across, along = np.empty_like(sw), np.empty_like(sw)
        for band in range(self.store.bands):
            np.subtract(u, column, out=across[:, band])
            np.subtract(v, row, out=along[:, band])
        values = _blend(_blend(sw, se, across), _blend(nw, ne, across), along)
        return [band / scale for band, scale in zip(values.T, self.store.scale)]

    def _in_one_cell(self, u: np.ndarray, v: np.ndarray) -> list[np.ndarray]:
        """The same sums with one set of corners. Neighbours in a cloud or a DEM mostly share their cell."""
        column, row = np.floor(u[:1]), np.floor(v[:1])
        u -= column
        v -= row
        corners = zip(*(values[0] for values in self.store.corners(0, row, column)), self.store.scale)
        return [_blend(u * (se - sw) + sw, u * (ne - nw) + nw, v) / scale for sw, se, nw, ne, scale in corners]

    def cell(self, box: Box, x: np.ndarray, y: np.ndarray, westward: bool = False) -> tuple[np.ndarray, ...]:
        """The corners of each point's cell (4, points, bands), and its place in the cell (0 to 1, east and north).

        A point on a line takes the cell to its north and east, or north and west as NTv2 counts.
        """
        u, v = self.position(box, x, y)
        column, row = self._south_west(box, u, v, westward)
        corners = np.stack(self.store.corners(pick(self.locator.subgrid, box), row, column))
        return corners / self.store.scale, u - column, v - row

    def _south_west(self, box: Box, u: np.ndarray, v: np.ndarray, westward: bool) -> tuple[np.ndarray, np.ndarray]:
        column = clamp(np.floor(u + (-NUDGE if westward else NUDGE)), pick(self._last_column, box) - 1)
        return column, clamp(np.floor(v + NUDGE), pick(self._last_row, box) - 1)

    def rough(self, box: Box, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The bands as rows, at a node beside each point."""
        row, column = (steps.astype(np.intp) for steps in self.position(box, x, y)[::-1])
        return np.divide(
            self.store.take(pick(self.locator.subgrid, box), row, column).T, self.store.scale[:, None], order="C"
        )

    def solve_in_cell(
        self, box: Box, x: np.ndarray, y: np.ndarray, guess: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shifts that lead onto points from the cells where `guess` puts their origins. Nodes are fetched once.

        Also gives the size of the last correction, which is infinite where the origin proves to be in another cell.
        """
        per_lon, per_lat = pick(self._per_lon, box), pick(self._per_lat, box)
        u, v = (x - pick(self._west, box)) * per_lon, (y - pick(self._south, box)) * per_lat
        column = clamp(np.floor(u - guess[0] * per_lon), pick(self._last_column, box) - 1)
        row = clamp(np.floor(v - guess[1] * per_lat), pick(self._last_row, box) - 1)
        u -= column
        v -= row
        corners = self.store.corners(pick(self.locator.subgrid, box), row, column)
        base, east, north, twist = (np.divide(values.T, self.store.scale[:, None], order="C") for values in corners)
        twist -= north
        north -= base
        east -= base
        twist -= east
        shifts = before = guess
        for _ in range(3):
            across, along = u - shifts[0] * per_lon, v - shifts[1] * per_lat
            before, shifts = shifts, twist * along
            shifts += east
            shifts *= across
            shifts += base
            shifts += north * along
        step = np.abs(shifts - before).sum(axis=0)
        step[~(np.maximum(np.abs(across - 0.5), np.abs(along - 0.5)) < 0.5 - 1e-6)] = np.inf
        return shifts[0], shifts[1], step

    def biquadratic(self, box: Box, x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
        """Through the 3 x 3 nodes around the nearest; at an edge the window slides inward. NaN if any is null."""
        narrow = np.minimum(self._columns[box], self._rows[box]) < 3
        if np.all(narrow):
            return self.bilinear(box, x, y)
        u, v = self.position(box, x, y)
        columns, across = _window(u, self._columns[box])
        rows, along = _window(v, self._rows[box])
        window = self.store.take(pick(self.locator.subgrid, box), rows[:, None], columns[None]) / self.store.scale
        results = [np.einsum("rcp,cp,rp->p", window[..., b], across, along) for b in range(self.store.bands)]
        if np.any(narrow):
            results = [np.where(narrow, flat, curved) for flat, curved in zip(self.bilinear(box, x, y), results)]
        return results

    def evaluate(self, method: str, box: Box, x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
        return self.biquadratic(box, x, y) if method == BIQUADRATIC else self.bilinear(box, x, y)

    def beside_nulls(self, box: Box, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first band where the usual method met a null, and whether the point is on a node that has a value.

        Bilinear if the cell itself is whole, else the remaining corners weighted by inverse distance in cells.
        """
        corners, u, v = self.cell(box, x, y)
        values = corners[..., 0]
        known = ~np.isnan(values)
        distance = np.hypot(u - np.array([[0], [1], [0], [1]]), v - np.array([[0], [0], [1], [1]]))
        on_node = known & (distance <= NUDGE)
        exact = on_node.any(axis=0)
        weights = np.where(known.all(axis=0), bilinear_weights(u, v), known / np.maximum(distance, NUDGE))
        weights = np.where(exact, on_node, weights)
        with np.errstate(invalid="ignore"):
            return (weights * np.nan_to_num(values)).sum(axis=0) / weights.sum(axis=0), exact


def bilinear_weights(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """In the order of `NodeStore.corners`."""
    return np.stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v])


def _in_one_step(position: np.ndarray) -> bool:
    first = int(position[0])
    return (
        first == int(position[-1]) == int(position[len(position) // 2])
        and first <= position.min() <= position.max() < first + 1
    )


def _blend(start: np.ndarray, end: np.ndarray, share: np.ndarray) -> np.ndarray:
    end -= start
    end *= share
    end += start
    return end


def _window(position: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first = clamp(np.floor(position + (NUDGE - 0.5)), np.maximum(count - 3, 0))
    t = position - first
    nodes = np.minimum(first.astype(np.intp) + np.arange(3)[:, None], count - 1)
    return nodes, np.stack([(t - 1) * (t - 2) / 2, t * (2 - t), t * (t - 1) / 2])


def _padded(lattice: Lattice, nodes: Nodes) -> tuple[Lattice, Nodes]:
    """A lattice that circles the globe gains columns at both ends, so that no method needs to wrap."""
    if not lattice.period:
        return lattice, nodes
    window = Window(range(lattice.rows), range(-1, lattice.period + 2))
    return lattice.cut(window), WindowNodes(nodes, window, lattice.period)
