"""A geographic bounding box: the area between two parallels and two meridians."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .angles import format_angle
from .errors import LimitsError

ON_LINE = 6e-10
"""Degrees (under 0.1 mm). A limit typed to nine decimals comes this close to the line that it means."""

_MAX_LONGITUDE = 1080
"""Degrees. Limits may be written a few turns away, to lie beside the longitudes of a grid."""

_LARGEST_BY_SIDE = {"west": _MAX_LONGITUDE, "south": 90, "east": _MAX_LONGITUDE, "north": 90}


@dataclass(frozen=True)
class Bounds:
    """Limits in degrees. Across 180° give `east` as 185 or as -175; it is kept as 185, so `west < east` always."""

    west: float
    south: float
    east: float
    north: float

    def __post_init__(self) -> None:
        for side, largest in _LARGEST_BY_SIDE.items():
            value = getattr(self, side)
            if not abs(value) <= largest:  # Also true of NaN.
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
        """The span of longitude in degrees."""
        return self.east - self.west

    @property
    def height(self) -> float:
        """The span of latitude in degrees."""
        return self.north - self.south

    @property
    def centre(self) -> tuple[float, float]:
        """The longitude and latitude of the middle."""
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    @property
    def _circles_globe(self) -> bool:
        return self.width >= 360 - ON_LINE

    def near(self, lon: float) -> Bounds:
        """Returns the same area, written with the longitudes that are closest to `lon`."""
        offset = 360.0 * round((lon - self.centre[0]) / 360)
        if not offset:
            return self
        return Bounds(west=self.west + offset, south=self.south, east=self.east + offset, north=self.north)

    def overlap(self, other: Bounds) -> Bounds | None:
        """Returns the shared area in this box's longitudes, or None if the two are apart or only touch."""
        other = other.near(self.centre[0])
        south = max(self.south, other.south)
        north = min(self.north, other.north)
        if other._circles_globe:
            west, east = self.west, self.east
        elif self._circles_globe:
            west, east = other.west, other.east
        else:
            west = max(self.west, other.west)
            east = min(self.east, other.east)
        if east - west <= ON_LINE or north - south <= ON_LINE:
            return None
        return Bounds(west=west, south=south, east=east, north=north)

    def holds(self, other: Bounds, tolerance: float = ON_LINE) -> bool:
        """Tells whether `other` lies inside this box, or sticks out by no more than `tolerance` degrees."""
        other = other.near(self.centre[0])
        lon_excess = max(self.west - other.west, other.east - self.east)
        lat_excess = max(self.south - other.south, other.north - self.north)
        holds_longitudes = self._circles_globe or lon_excess <= tolerance
        return holds_longitudes and lat_excess <= tolerance

    def union(self, other: Bounds) -> Bounds:
        """Returns the box around both, which is at most 360° wide."""
        other = other.near(self.centre[0])
        west = min(self.west, other.west)
        east = max(self.east, other.east)
        return Bounds(
            west=west,
            south=min(self.south, other.south),
            east=min(east, west + 360),
            north=max(self.north, other.north),
        )

    def as_typed(self) -> tuple[float, float, float, float]:
        """Returns west, south, east and north with longitudes in -180..180. Across 180°, west is the greater."""
        if self._circles_globe:
            return -180.0, self.south, 180.0, self.north
        offset = 360.0 * math.floor((self.west + 180 + ON_LINE) / 360)
        east = self.east - offset
        if east > 180 + ON_LINE:
            east -= 360
        return self.west - offset, self.south, east, self.north

    def __str__(self) -> str:
        west, south, east, north = (format_angle(value, places=7) for value in self.as_typed())
        return f"N {north}, S {south}, W {west}, E {east}"


def near(area: Bounds, lon: np.ndarray, lat: np.ndarray, margin: float) -> np.ndarray:
    """Tells for each position whether it lies in `area`, or within `margin` degrees of it."""
    with np.errstate(invalid="ignore"):
        within_longitudes = (lon - area.west + margin) % 360 <= area.width + 2 * margin
    return within_longitudes & (lat >= area.south - margin) & (lat <= area.north + margin)
