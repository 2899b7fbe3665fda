"""The geometry of one regular lattice of nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..base.bounds import ON_LINE, Bounds
from ..base.errors import GridError

MAX_SIDE = 2_000_000
"""The most rows or columns. A global grid at one arc-second has 1,296,000 columns."""

MIN_STEP = 1e-8
"""The smallest spacing in degrees: about a millimetre."""

# A lattice may pass a pole by one step, and a global one may repeat a few columns. However coarse the spacing, these
# allowances stop at a fixed number of degrees.
_MAX_DEGREES_PAST_POLE = 1.0
_MAX_REPEATED_COLUMNS = 4
_MAX_REPEATED_COLUMN_DEGREES = 30

_MAX_WEST = 540
"""Degrees. A lattice may be written one turn away from -180..180."""

_PERIOD_TOLERANCE = 1e-3
"""Steps by which a whole number of columns may miss 360° and still circle the globe."""

_CELL_COUNT_TOLERANCE = 0.2
"""Steps by which a file's limits may miss a whole number of its rounded steps."""


class LatticeError(GridError):
    """Some numbers describe no lattice. `open_grid` adds the name of the file to the message."""


class Window(NamedTuple):
    """Some rows and columns of a lattice. On one that circles the globe the columns may run past either end."""

    rows: range
    columns: range


@dataclass(frozen=True)
class Lattice:
    """A regular lattice: its south-west node and its spacing in degrees, and the number of nodes each way."""

    west: float
    south: float
    lon_step: float
    lat_step: float
    columns: int
    rows: int

    def __post_init__(self) -> None:
        _check_step("longitude", self.lon_step)
        _check_step("latitude", self.lat_step)
        _check_node_count("columns", self.columns)
        _check_node_count("rows", self.rows)

        max_latitude = 90 + min(self.lat_step, _MAX_DEGREES_PAST_POLE)
        if not (-max_latitude <= self.south < 90 and -90 < self.north <= max_latitude):
            raise LatticeError(f"its latitudes run from {self.south:g} to {self.north:g}, beyond a pole")
        max_width = 360 + _MAX_REPEATED_COLUMNS * min(self.lon_step, _MAX_REPEATED_COLUMN_DEGREES)
        if not (abs(self.west) <= _MAX_WEST and self.east - self.west <= max_width):
            raise LatticeError(
                f"its longitudes run from {self.west:g} to {self.east:g}, more than once round the Earth"
            )

    @classmethod
    def between(cls, west: float, south: float, east: float, north: float, lon_step: float, lat_step: float) -> Lattice:
        """Builds a lattice from its outermost nodes. The spacing, which a file may have rounded, is fitted to them."""
        columns = _count_nodes("longitude", first=west, last=east, step=lon_step)
        rows = _count_nodes("latitude", first=south, last=north, step=lat_step)
        return cls(
            west=west,
            south=south,
            lon_step=(east - west) / (columns - 1),
            lat_step=(north - south) / (rows - 1),
            columns=columns,
            rows=rows,
        )

    @property
    def east(self) -> float:
        """The longitude of the last column."""
        return self.west + (self.columns - 1) * self.lon_step

    @property
    def north(self) -> float:
        """The latitude of the last row."""
        return self.south + (self.rows - 1) * self.lat_step

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.rows * self.columns

    @cached_property
    def period(self) -> int:
        """The number of columns in one turn of the Earth if the lattice circles it, and otherwise 0."""
        columns_per_turn = round(360 / self.lon_step)
        closes = abs(columns_per_turn * self.lon_step - 360) < _PERIOD_TOLERANCE * self.lon_step
        if closes and 2 < columns_per_turn <= self.columns:
            return columns_per_turn
        return 0

    @cached_property
    def bounds(self) -> Bounds:
        """The area that the lattice covers."""
        east = self.east
        if self.period:
            east = self.west + 360
        return Bounds(west=self.west, south=max(self.south, -90), east=east, north=min(self.north, 90))

    @property
    def whole(self) -> Window:
        """The window of all its nodes."""
        return Window(range(self.rows), range(self.columns))

    def window(self, limits: Bounds, ring: int = 0) -> Window | None:
        """Returns the whole cells that cover `limits`, and `ring` more nodes all round; None if no area is shared."""
        shared = self.bounds.overlap(limits)
        if shared is None:
            return None
        rows = _covering_nodes(shared.south, shared.north, origin=self.south, step=self.lat_step, ring=ring)
        columns = _covering_nodes(shared.west, shared.east, origin=self.west, step=self.lon_step, ring=ring)
        if self.period:
            if len(columns) >= self.period:
                columns = range(self.columns)
        elif limits.width - shared.width > 360 - self.bounds.width + ON_LINE:
            # The limits leave by one side and come back in by the other.
            columns = range(self.columns)
        else:
            columns = _clipped(columns, self.columns)
        return Window(_clipped(rows, self.rows), columns)

    def cut(self, window: Window) -> Lattice:
        """Returns the lattice of the nodes in a window."""
        return Lattice(
            west=self.west + window.columns.start * self.lon_step,
            south=self.south + window.rows.start * self.lat_step,
            lon_step=self.lon_step,
            lat_step=self.lat_step,
            columns=len(window.columns),
            rows=len(window.rows),
        )


def _check_step(axis: str, step: float) -> None:
    if not MIN_STEP <= step <= 360:
        raise LatticeError(f"the {axis} spacing is {step:g}°, but it must be a positive angle")


def _check_node_count(name: str, count: int) -> None:
    if not 2 <= count <= MAX_SIDE:
        raise LatticeError(f"it has {count} {name}, but a grid has from 2 to {MAX_SIDE:,}")


def _count_nodes(axis: str, *, first: float, last: float, step: float) -> int:
    _check_step(axis, step)
    cells = (last - first) / step
    if not 0.5 < cells < MAX_SIDE:
        raise LatticeError(f"its {axis}s run from {first:g} to {last:g} in steps of {step:g}°, which is no grid")
    # Round, never truncate: ICSM's Christmas Island grid gives 199.99999999999986.
    if abs(cells - round(cells)) > _CELL_COUNT_TOLERANCE:
        raise LatticeError(f"its {axis}s from {first:g} to {last:g} are not a whole number of {step:g}° steps apart")
    return round(cells) + 1


def _covering_nodes(low: float, high: float, *, origin: float, step: float, ring: int) -> range:
    """Snaps limits outward to nodes along one axis, at least a cell apart. A limit on a node stays there."""
    first = math.floor((low - origin + ON_LINE) / step)
    last = max(math.ceil((high - origin - ON_LINE) / step), first + 1)
    return range(first - ring, last + ring + 1)


def _clipped(nodes: range, count: int) -> range:
    return range(max(nodes.start, 0), min(nodes.stop, count))
