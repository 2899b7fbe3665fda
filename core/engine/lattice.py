"""Where the nodes of one regular lattice lie."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..base.bounds import ON_LINE, Bounds
from ..base.errors import GridError

MAX_SIDE = 2_000_000
"""Rows or columns. A global grid at one arc-second has 1,296,000 columns."""

MIN_STEP = 1e-8
"""Degrees: about a millimetre."""


class LatticeError(GridError):
    """Numbers that describe no lattice. `open_grid` adds the name of the file."""


class Window(NamedTuple):
    """Part of a lattice. On one that circles the globe the columns may run past either end."""

    rows: range
    columns: range


@dataclass(frozen=True)
class Lattice:
    """The south-west node and the spacing in degrees, and the number of nodes each way."""

    west: float
    south: float
    lon_step: float
    lat_step: float
    columns: int
    rows: int

    def __post_init__(self) -> None:
        for name, step in (("longitude", self.lon_step), ("latitude", self.lat_step)):
            if not MIN_STEP <= step <= 360:
                raise LatticeError(f"the {name} spacing is {step:g}°, but it must be a positive angle")
        for name, count in (("columns", self.columns), ("rows", self.rows)):
            if not 2 <= count <= MAX_SIDE:
                raise LatticeError(f"it has {count} {name}, but a grid has from 2 to {MAX_SIDE:,}")
        slack = min(self.lat_step, 1.0)
        if not (-90 - slack <= self.south < 90 and -90 < self.north <= 90 + slack):
            raise LatticeError(f"its latitudes run from {self.south:g} to {self.north:g}, beyond a pole")
        if not (abs(self.west) <= 540 and self.east - self.west <= 360 + 4 * min(self.lon_step, 30)):
            raise LatticeError(
                f"its longitudes run from {self.west:g} to {self.east:g}, more than once round the Earth"
            )

    @classmethod
    def between(cls, west: float, south: float, east: float, north: float, lon_step: float, lat_step: float) -> Lattice:
        """From the outermost nodes and a spacing that the file may have rounded; the limits are believed."""
        columns = _count("longitude", west, east, lon_step)
        rows = _count("latitude", south, north, lat_step)
        return cls(west, south, (east - west) / (columns - 1), (north - south) / (rows - 1), columns, rows)

    @property
    def east(self) -> float:
        return self.west + (self.columns - 1) * self.lon_step

    @property
    def north(self) -> float:
        return self.south + (self.rows - 1) * self.lat_step

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @cached_property
    def period(self) -> int:
        """Columns in one turn of the Earth if the lattice circles it, else 0."""
        turn = round(360 / self.lon_step)
        return turn if 2 < turn <= self.columns and abs(turn * self.lon_step - 360) < 1e-3 * self.lon_step else 0

    @cached_property
    def bounds(self) -> Bounds:
        """The area that the lattice covers."""
        east = self.west + 360 if self.period else self.east
        return Bounds(self.west, max(self.south, -90), east, min(self.north, 90))

    @property
    def whole(self) -> Window:
        return Window(range(self.rows), range(self.columns))

    def window(self, limits: Bounds, ring: int = 0) -> Window | None:
        """The whole cells that cover `limits`, and `ring` more nodes all round. None if the two share no area."""
        shared = self.bounds.overlap(limits)
        if shared is None:
            return None
        rows = _snap(shared.south, shared.north, self.south, self.lat_step, ring)
        columns = _snap(shared.west, shared.east, self.west, self.lon_step, ring)
        if self.period:
            columns = columns if len(columns) < self.period else range(self.columns)
        elif limits.width - shared.width > 360 - self.bounds.width + ON_LINE:
            # The limits leave by one side and come back in by the other.
            columns = range(self.columns)
        else:
            columns = range(max(columns.start, 0), min(columns.stop, self.columns))
        return Window(range(max(rows.start, 0), min(rows.stop, self.rows)), columns)

    def cut(self, window: Window) -> Lattice:
        west = self.west + window.columns.start * self.lon_step
        south = self.south + window.rows.start * self.lat_step
        return Lattice(west, south, self.lon_step, self.lat_step, len(window.columns), len(window.rows))


def _count(name: str, low: float, high: float, step: float) -> int:
    if not MIN_STEP <= step <= 360:
        raise LatticeError(f"the {name} spacing is {step:g}°, but it must be a positive angle")
    cells = (high - low) / step
    if not 0.5 < cells < MAX_SIDE:
        raise LatticeError(f"its {name}s run from {low:g} to {high:g} in steps of {step:g}°, which is no grid")
    # Round, never truncate: ICSM's Christmas Island grid gives 199.99999999999986.
    if abs(cells - round(cells)) > 0.2:
        raise LatticeError(f"its {name}s from {low:g} to {high:g} are not a whole number of {step:g}° steps apart")
    return round(cells) + 1


def _snap(low: float, high: float, origin: float, step: float, ring: int) -> range:
    first = math.floor((low - origin + ON_LINE) / step)
    last = max(math.ceil((high - origin - ON_LINE) / step), first + 1)
    return range(first - ring, last + ring + 1)
