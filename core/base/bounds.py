"""An area between two parallels and two meridians."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .angles import format_angle
from .errors import LimitsError

ON_LINE = 6e-10
"""Degrees (under 0.1 mm). A limit typed to nine decimals comes this close to the line that it means."""


@dataclass(frozen=True)
class Bounds:
    """Limits in degrees. Across 180° give `east` as 185 or as -175; it is kept as 185, so `west < east` always."""

    west: float
    south: float
    east: float
    north: float

    def __post_init__(self) -> None:
        for side in ("west", "south", "east", "north"):
            value, most = getattr(self, side), 90 if side in ("south", "north") else 1080
            if not abs(value) <= most:
                raise LimitsError(f"The {side} limit is {value}, which is not on Earth. Limits are in degrees.")
            object.__setattr__(self, side, float(value))
        if self.north <= self.south:
            raise LimitsError(
                f"The north limit ({self.north:g}) must lie north of the south limit ({self.south:g}). "
                "Swap them, or check their signs."
            )
        # Only the short way round counts as crossing 180°; anything else is far more likely a swapped pair.
        if self.west > self.east and self.east < 0 and 0 < self.east + 360 - self.west <= 180:
            object.__setattr__(self, "east", self.east + 360)
        if self.west >= self.east:
            raise LimitsError(
                f"The west limit ({self.west:g}) must lie west of the east limit ({self.east:g}). "
                "Swap them, or check their signs."
            )

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south

    @property
    def centre(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    def near(self, lon: float) -> Bounds:
        """The same area, written with the longitudes that are closest to `lon`."""
        turn = 360.0 * round((lon - self.centre[0]) / 360)
        return Bounds(self.west + turn, self.south, self.east + turn, self.north) if turn else self

    def overlap(self, other: Bounds) -> Bounds | None:
        """The shared area, in this one's longitudes. Areas that only touch share none."""
        other = other.near(self.centre[0])
        south, north = max(self.south, other.south), min(self.north, other.north)
        west, east = max(self.west, other.west), min(self.east, other.east)
        if other.width >= 360 - ON_LINE:
            west, east = self.west, self.east
        elif self.width >= 360 - ON_LINE:
            west, east = other.west, other.east
        return Bounds(west, south, east, north) if min(east - west, north - south) > ON_LINE else None

    def holds(self, other: Bounds, tolerance: float = ON_LINE) -> bool:
        other = other.near(self.centre[0])
        across = self.width >= 360 - ON_LINE or max(self.west - other.west, other.east - self.east) <= tolerance
        return across and max(self.south - other.south, other.north - self.north) <= tolerance

    def union(self, other: Bounds) -> Bounds:
        other = other.near(self.centre[0])
        west = min(self.west, other.west)
        east = min(max(self.east, other.east), west + 360)
        return Bounds(west, min(self.south, other.south), east, max(self.north, other.north))

    def as_typed(self) -> tuple[float, float, float, float]:
        """West, south, east and north with longitudes in -180..180, so that across 180° west is the greater."""
        if self.width >= 360 - ON_LINE:
            return -180.0, self.south, 180.0, self.north
        turn = 360.0 * math.floor((self.west + 180 + ON_LINE) / 360)
        east = self.east - turn
        return self.west - turn, self.south, east - 360 if east > 180 + ON_LINE else east, self.north

    def __str__(self) -> str:
        west, south, east, north = (format_angle(value, places=7) for value in self.as_typed())
        return f"N {north}, S {south}, W {west}, E {east}"


def near(area: Bounds, lon: np.ndarray, lat: np.ndarray, margin: float) -> np.ndarray:
    """Which of the positions lie in an area, or within `margin` degrees of it."""
    with np.errstate(invalid="ignore"):
        across = (lon - area.west + margin) % 360 <= area.width + 2 * margin
    return across & (lat >= area.south - margin) & (lat <= area.north + margin)
