"""The map projection that a lattice is laid out on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Callable

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from .lattice import Lattice, LatticeError

METRES = 131072.0
"""To one unit of such a lattice. It is near a degree, so every tolerance of the engine holds, and exact in binary."""

FAR = 1000.0
"""A latitude beyond every lattice."""

Pair = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Plane:
    name: str
    definition: str
    """WKT, or a code."""
    project: Callable[[np.ndarray, np.ndarray, bool], Pair]
    """From degrees on its own datum, or back to them, with NaN where it fails. It must be picklable."""
    metres: float = 1.0
    """In one unit of its eastings and northings."""

    @property
    def scale(self) -> float:
        """Its own units to one of the lattice's."""
        return METRES / self.metres

    def lattice(self, west: float, south: float, across: float, along: float, columns: int, rows: int) -> Lattice:
        """From the south-west node and the spacing in its own units."""
        try:
            scale = self.scale
            return Lattice(west / scale, south / scale, across / scale, along / scale, columns, rows)
        except LatticeError as error:
            size = f"{rows} rows of {columns} nodes, {along:g} by {across:g} apart"
            raise LatticeError(f"its {size} from {west:.0f} E, {south:.0f} N do not fit on Earth") from error

    def place(self, lon: np.ndarray, lat: np.ndarray) -> Pair:
        """In the lattice's units."""
        x, y = self.project(lon, lat, False)
        return x / self.scale, y / self.scale

    def degrees(self, u: np.ndarray, v: np.ndarray) -> Pair:
        return self.project(u * self.scale, v * self.scale, True)

    def rim(self, box: Bounds) -> Pair:
        """The edge of a box of the lattice, in degrees."""
        return _rim(self, box)

    def cover(self, box: Bounds) -> Bounds:
        """The meridians and parallels around a box of the lattice."""
        lon, lat = self.rim(box)
        u, v = self.place(np.zeros(2), np.array([-90.0, 90.0])) if np.ptp(lon) > 270 else np.full((2, 2), np.nan)
        south, north = (box.west <= u) & (u <= box.east) & (box.south <= v) & (v <= box.north)
        if south or north:
            return Bounds(-180, -90 if south else lat.min(), 180, 90 if north else lat.max())
        return Bounds(lon.min(), lat.min(), lon.max(), lat.max())

    def box(self, limits: Bounds) -> Bounds | None:
        """The box of the lattice around meridians and parallels."""
        u, v = self.place(*ring_of(limits))
        known = ~np.isnan(u + v)
        if not known.any():
            return None
        hair = 1e-5 * max(np.ptp(u[known]), np.ptp(v[known]))  # The edge bulges between the points that are tried.
        v = np.clip(v[known], -89, 89)
        return Bounds(u[known].min() - hair, v.min() - hair, u[known].max() + hair, v.max() + hair)


def ring_of(box: Bounds, steps: int = 128) -> Pair:
    along = np.linspace(0, 4, 4 * steps + 1)
    across = np.interp(along, range(5), [box.west, box.east, box.east, box.west, box.west])
    return across, np.interp(along, range(5), [box.south, box.south, box.north, box.north, box.south])


@lru_cache(maxsize=256)
def _rim(plane: Plane, box: Bounds) -> Pair:
    lon, lat = plane.degrees(*ring_of(box))
    if np.isnan(lon).any() or min(np.ptp(lon), np.ptp(lat)) <= 0:
        raise LatticeError(f"its nodes reach beyond what {plane.name} can show")
    return wrap_longitude(lon, lon[0]), lat
