"""Where on Earth a point or a rectangle of some CRS is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds, near
from ..base.errors import LimitsError
from .projection import Pair, Projection

LonLat = tuple[float, float]
"""One position in degrees."""

POINTS_PER_EDGE = 513
POINTS_ACROSS = 33
"""The inside of a rectangle is sampled too, since its edge may lie wholly off the Earth."""
SMALLEST_GAP = 5.0
"""Degrees. If no gap between the sampled longitudes is wider, the rectangle goes all the way round."""


class Rectangle(NamedTuple):
    """An extent in the coordinates of some CRS."""

    left: float
    bottom: float
    right: float
    top: float

    @property
    def centre(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.bottom + self.top) / 2


class Limits(NamedTuple):
    """Degrees. Unlike `Bounds` it may be a line or a point. Across 180°, east is over 180."""

    west: float
    south: float
    east: float
    north: float


def lon_lat_of(projection: Projection, x: float, y: float) -> LonLat | None:
    """Unprojects one point. None means that it is not on Earth."""
    lon, lat = projection.to_degrees(np.array([x]), np.array([y]))
    if not (abs(lat[0]) <= 90 and np.isfinite(lon[0])):
        return None
    return float(wrap_longitude(lon[0])), float(lat[0])


def is_near(area: Bounds | None, position: LonLat, margin: float) -> bool:
    """Whether a position is within `margin` degrees of an area of use. No area means everywhere."""
    if area is None:
        return True
    lon, lat = position
    return bool(near(area, np.asarray(lon), np.asarray(lat), margin))


def limits_of(projection: Projection, rectangle: Rectangle) -> Limits:
    """The meridians and parallels around everything in a rectangle, which may hold a pole or cross 180°."""
    lon, lat = projection.to_degrees(*_sample_points(rectangle))
    if projection.geographic:
        return _geographic_limits(lon, lat)
    on_earth = ~np.isnan(lon)
    if not on_earth.any():
        raise _not_on_earth()
    south = max(float(lat[on_earth].min()), -90.0)
    north = min(float(lat[on_earth].max()), 90.0)
    holds_south_pole = _holds_pole(projection, rectangle, -90.0)
    holds_north_pole = _holds_pole(projection, rectangle, 90.0)
    if holds_south_pole:
        south = -90.0
    if holds_north_pole:
        north = 90.0

    # The rectangle spans all longitudes but those of the widest gap.
    lon = np.sort(wrap_longitude(lon[on_earth]))
    gaps = np.diff(lon, append=lon[0] + 360)
    widest = int(gaps.argmax())
    if holds_south_pole or holds_north_pole or gaps[widest] < SMALLEST_GAP:
        return Limits(-180.0, south, 180.0, north)
    west = float(lon[(widest + 1) % len(lon)])
    east = float(lon[widest])
    if east < west:
        east += 360
    return Limits(west, south, east, north)


def _geographic_limits(lon: np.ndarray, lat: np.ndarray) -> Limits:
    on_earth = lat.min() <= 90 and lat.max() >= -90 and np.abs(lon).min() <= 360
    if not on_earth:
        raise _not_on_earth()
    south = max(float(lat.min()), -90.0)
    north = min(float(lat.max()), 90.0)
    if np.ptp(lon) >= 360:
        return Limits(-180.0, south, 180.0, north)
    return Limits(float(lon.min()), south, float(lon.max()), north)


def _not_on_earth() -> LimitsError:
    return LimitsError("The extent is not on Earth in its CRS. Check the CRS.", code="not-on-earth")


def _sample_points(rectangle: Rectangle) -> Pair:
    along_edge = np.linspace(0, 1, POINTS_PER_EDGE)
    zeros = np.zeros(POINTS_PER_EDGE)
    ones = np.ones(POINTS_PER_EDGE)
    inner_across, inner_up = np.meshgrid(np.linspace(0, 1, POINTS_ACROSS), np.linspace(0, 1, POINTS_ACROSS))
    across = np.concatenate([along_edge, along_edge, zeros, ones, inner_across.ravel()])
    up = np.concatenate([zeros, ones, along_edge, along_edge, inner_up.ravel()])
    x = rectangle.left * (1 - across) + rectangle.right * across
    y = rectangle.bottom * (1 - up) + rectangle.top * up
    return x, y


def _holds_pole(projection: Projection, rectangle: Rectangle, latitude: float) -> bool:
    x, y = projection.from_degrees(np.zeros(1), np.array([latitude]))
    return bool(rectangle.left < x[0] < rectangle.right and rectangle.bottom < y[0] < rectangle.top)
