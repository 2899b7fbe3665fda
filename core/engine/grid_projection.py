"""The map projection of a grid whose nodes are laid out in eastings and northings.

The engine works in degrees. Projected coordinates are therefore scaled to "lattice units" of about that size, and are
then treated as longitudes and latitudes.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Callable

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from .lattice import Lattice, LatticeError

METRES_PER_LATTICE_UNIT = 131072.0
"""It is near a degree, so every tolerance of the engine holds, and a power of two, so scaling by it is exact."""

OFF_LATTICE = 1000.0
"""A latitude beyond every lattice. It stands in for a position that is not valid, which then counts as outside."""

_AROUND_POLE_DEGREES = 270
"""An edge whose longitudes span more than this may enclose a pole."""

_BULGE_SHARE = 1e-5
"""The share of its size that a box is widened by, because an edge bulges between the points that are projected."""

_MAX_NORTHING = 89
"""Lattice units. It leaves room for that widening within the ±90 of `Bounds`."""

Pair = tuple[np.ndarray, np.ndarray]
"""Two arrays of coordinates, with the longitude or the easting first."""


@dataclass(frozen=True)
class GridProjection:
    """The projected CRS that a lattice is laid out on."""

    name: str
    definition: str
    """The CRS as WKT, or as a code."""
    project: Callable[[np.ndarray, np.ndarray, bool], Pair]
    """Projects degrees on the CRS's own datum, or unprojects if its last argument is true.

    It gives NaN where it fails, and it must be picklable.
    """
    metres: float = 1.0
    """The metres in one unit of its eastings and northings."""

    @property
    def scale(self) -> float:
        """The number of the CRS's units in one lattice unit."""
        return METRES_PER_LATTICE_UNIT / self.metres

    def lattice(
        self, *, west: float, south: float, east_step: float, north_step: float, columns: int, rows: int
    ) -> Lattice:
        """Builds a lattice from its south-west node and its eastward and northward spacing, in the CRS's units."""
        try:
            return Lattice(
                west=west / self.scale,
                south=south / self.scale,
                lon_step=east_step / self.scale,
                lat_step=north_step / self.scale,
                columns=columns,
                rows=rows,
            )
        except LatticeError as error:
            size = f"{rows} rows of {columns} nodes, {north_step:g} by {east_step:g} apart"
            raise LatticeError(f"its {size} from {west:.0f} E, {south:.0f} N do not fit on Earth") from error

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> Pair:
        """Projects degrees to the CRS's eastings and northings."""
        return self.project(lon, lat, False)

    def to_degrees(self, east: np.ndarray, north: np.ndarray) -> Pair:
        """Unprojects the CRS's eastings and northings to degrees."""
        return self.project(east, north, True)

    def degrees_to_lattice(self, lon: np.ndarray, lat: np.ndarray) -> Pair:
        """Projects degrees to lattice units."""
        east, north = self.from_degrees(lon, lat)
        return east / self.scale, north / self.scale

    def lattice_to_degrees(self, x: np.ndarray, y: np.ndarray) -> Pair:
        """Unprojects lattice units to degrees."""
        return self.to_degrees(x * self.scale, y * self.scale)

    def edge_in_degrees(self, box: Bounds) -> Pair:
        """Returns the longitudes and latitudes along the edge of a box that is given in lattice units."""
        return _edge_in_degrees(self, box)

    def geographic_bounds(self, box: Bounds) -> Bounds:
        """Returns the meridians and parallels around a box that is given in lattice units."""
        lon, lat = self.edge_in_degrees(box)
        south, north = lat.min(), lat.max()
        if np.ptp(lon) > _AROUND_POLE_DEGREES:
            holds_south_pole, holds_north_pole = self._holds_poles(box)
            if holds_south_pole:
                south = -90
            if holds_north_pole:
                north = 90
            if holds_south_pole or holds_north_pole:
                return Bounds(west=-180, south=south, east=180, north=north)
        return Bounds(west=lon.min(), south=south, east=lon.max(), north=north)

    def _holds_poles(self, box: Bounds) -> np.ndarray:
        """Tells whether a box in lattice units holds the south pole, and whether it holds the north pole."""
        x, y = self.degrees_to_lattice(np.zeros(2), np.array([-90.0, 90.0]))
        return (box.west <= x) & (x <= box.east) & (box.south <= y) & (y <= box.north)

    def lattice_bounds(self, limits: Bounds) -> Bounds | None:
        """Returns the box in lattice units around geographic limits, or None if they cannot be projected."""
        x, y = self.degrees_to_lattice(*ring_of(limits))
        projected = ~np.isnan(x + y)
        if not projected.any():
            return None
        x = x[projected]
        y = y[projected]
        margin = _BULGE_SHARE * max(np.ptp(x), np.ptp(y))
        y = np.clip(y, -_MAX_NORTHING, _MAX_NORTHING)
        return Bounds(west=x.min() - margin, south=y.min() - margin, east=x.max() + margin, north=y.max() + margin)


def ring_of(box: Bounds, steps: int = 128) -> Pair:
    """Returns a closed ring along the edge of a box, anticlockwise, with `steps` segments on each side."""
    corner_x = [box.west, box.east, box.east, box.west, box.west]
    corner_y = [box.south, box.south, box.north, box.north, box.south]
    sides = 4
    corners = range(sides + 1)
    vertices = np.linspace(0, sides, sides * steps + 1)
    return np.interp(vertices, corners, corner_x), np.interp(vertices, corners, corner_y)


@lru_cache(maxsize=256)
def _edge_in_degrees(projection: GridProjection, box: Bounds) -> Pair:
    lon, lat = projection.lattice_to_degrees(*ring_of(box))
    if np.isnan(lon).any() or min(np.ptp(lon), np.ptp(lat)) <= 0:
        raise LatticeError(f"its nodes reach beyond what {projection.name} can show")
    return wrap_longitude(lon, lon[0]), lat
