"""Turning what is picked on the map into degrees with no more decimals than the picking deserves."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from qgis.core import QgsDistanceArea, QgsMapSettings, QgsPointXY

from ....core.base.angles import wrap_longitude
from ....core.base.bounds import Bounds
from ...geodesy.map_projection import map_projection

DEFAULT_DECIMALS = 6
"""Of a degree, which is about 0.1 m."""
MIN_DECIMALS = 1
MAX_DECIMALS = 9
METRES_PER_DEGREE = 111_000
ROUNDING_TOLERANCE = 1e-6
"""In units of the last decimal. A limit that misses a round number by less is not rounded on to the next one."""

MIN_RADIUS_M = 1
GRS80_ELLIPSOID = "EPSG:7019"
"""Any ellipsoid is exact enough for a radius that is dragged with the mouse."""


class DraggedCircle(NamedTuple):
    """A centre in degrees, and a radius in metres."""

    lon: float
    lat: float
    radius: float


def decimals_for_pixel(settings: QgsMapSettings) -> int:
    """Returns how many decimals of a degree tell one pixel of the map from the next."""
    crs = settings.destinationCrs()
    pixel_degrees = settings.mapUnitsPerPixel()
    if crs.isValid() and not crs.isGeographic():
        pixel_degrees /= METRES_PER_DEGREE
    if not pixel_degrees > 0:
        return DEFAULT_DECIMALS
    decimals = math.ceil(-math.log10(pixel_degrees))
    return min(max(decimals, MIN_DECIMALS), MAX_DECIMALS)


def rounded_outward(sides: tuple[float, float, float, float], decimals: int) -> Bounds:
    """Rounds west, south, east and north outward. A point or a line becomes one last decimal wide."""
    scale = 10**decimals

    def round_down(degrees: float) -> float:
        return math.floor(degrees * scale + ROUNDING_TOLERANCE) / scale

    def round_up(degrees: float) -> float:
        return math.ceil(degrees * scale - ROUNDING_TOLERANCE) / scale

    west, south, east, north = sides
    west = round_down(west)
    south = round_down(south)
    east = max(round_up(east), west + 1 / scale)
    north = max(round_up(north), south + 1 / scale)
    return Bounds(west=west, south=south, east=east, north=min(north, 90))


def dragged_circle(settings: QgsMapSettings, centre: QgsPointXY, edge: QgsPointXY) -> DraggedCircle | None:
    """Returns the circle around one point of the map through another, or None if either is off the Earth."""
    x = np.array([centre.x(), edge.x()])
    y = np.array([centre.y(), edge.y()])
    lon, lat = map_projection(settings.destinationCrs()).to_degrees(x, y)
    if not np.all(np.abs(lat) <= 90):
        return None
    decimals = decimals_for_pixel(settings)
    centre_lon = round(float(wrap_longitude(lon[0])), decimals)
    centre_lat = round(float(lat[0]), decimals)
    ruler = QgsDistanceArea()
    ruler.setEllipsoid(GRS80_ELLIPSOID)
    radius = ruler.measureLine(QgsPointXY(centre_lon, centre_lat), QgsPointXY(lon[1], lat[1]))
    return DraggedCircle(centre_lon, centre_lat, max(radius, MIN_RADIUS_M))
