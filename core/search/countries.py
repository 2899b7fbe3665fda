"""A map of countries, such as the one that comes with QGIS. It is good to a few kilometres, so it needs no datum."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..backends.gdal import gdal_failures, import_ogr, not_none
from ..base.bounds import Bounds
from ..base.errors import GridError
from .national import EPSG_COUNTRY_NAMES
from .sample_points import SamplePoints

if TYPE_CHECKING:
    from osgeo import ogr

LAYER_NAME = "countries"
NAME_FIELD = "NAME"

# All in degrees.
BORDER_MARGIN = 0.15
"""A point that is nearer than this to a country may be in it."""
BORDER_SIMPLIFICATION = 0.02
POINT_MARGIN = 1e-4
OUTLINE_MARGIN = 1.0
MAX_WIDTH_FOR_BORDERS = 20.0
"""A wider area holds too many countries for their borders to say anything."""
MAX_WIDTH_FOR_CLIPPING = 30.0
"""For a wider area, whole countries are quicker than their parts in it."""


@dataclass(frozen=True)
class CountryMap:
    """Countries go by the names that the EPSG database uses. Without a file, or without GDAL, the map is empty."""

    path: Path | None = None

    def names(self) -> frozenset[str]:
        """The names of all countries."""
        return _country_names(self.path)

    def country_at(self, lon: float, lat: float) -> str:
        """The name of the country at a position; nothing at sea."""
        spot = Bounds(lon - POINT_MARGIN, max(lat - POINT_MARGIN, -90), lon + POINT_MARGIN, min(lat + POINT_MARGIN, 90))
        return next(iter(_shapes_in(self.path, spot)), "")

    def points_by_country(self, points: SamplePoints) -> dict[str, np.ndarray]:
        """For each country nearby, whether each point may be in it."""
        if points.bounds.width >= MAX_WIDTH_FOR_BORDERS:
            return {}
        shapes = _shapes_in(self.path, _widened(points.bounds, BORDER_MARGIN))
        if not shapes:
            return {}
        from_wkt = import_ogr().CreateGeometryFromWkt
        geometries = [from_wkt(f"POINT({lon} {lat})") for lon, lat in zip(points.lon.tolist(), points.lat.tolist())]
        by_country = {}
        for name, shape in shapes.items():
            simplified = shape.Simplify(BORDER_SIMPLIFICATION)
            if not simplified.IsEmpty():
                # OGR gives a negative distance for a failure.
                by_country[name] = np.array([0 <= simplified.Distance(point) < BORDER_MARGIN for point in geometries])
        return by_country

    def outlines(self, bounds: Bounds) -> list[np.ndarray]:
        """The coasts and borders in an area, each as rows of longitude and latitude."""
        rings = []
        for shape in _shapes_in(self.path, _widened(bounds, OUTLINE_MARGIN)).values():
            rings += _rings_of(shape)
        return rings


def _widened(bounds: Bounds, margin: float) -> Bounds:
    south = max(bounds.south - margin, -90)
    north = min(bounds.north + margin, 90)
    return Bounds(bounds.west - margin, south, bounds.east + margin, north)


def _rings_of(shape: ogr.Geometry) -> list[np.ndarray]:
    if shape.GetGeometryName() == "LINEARRING":
        return [np.array(shape.GetPoints(2))]
    rings = []
    for index in range(shape.GetGeometryCount()):
        rings += _rings_of(shape.GetGeometryRef(index))
    return rings


def _name_of(feature: ogr.Feature) -> str:
    name = feature[NAME_FIELD]
    return EPSG_COUNTRY_NAMES.get(name, name)


@lru_cache(maxsize=1)
def _country_names(path: Path | None) -> frozenset[str]:
    if path is None:
        return frozenset()
    with suppress(GridError), gdal_failures(GridError):
        dataset = not_none(import_ogr().Open(str(path)))
        layer = not_none(dataset.GetLayerByName(LAYER_NAME))
        layer.SetIgnoredFields(["OGR_GEOMETRY"])
        return frozenset(_name_of(feature) for feature in layer)
    return frozenset()


@lru_cache(maxsize=4)
def _shapes_in(path: Path | None, bounds: Bounds) -> dict[str, ogr.Geometry]:
    """What there is of each country in an area."""
    if path is None:
        return {}
    shapes: dict[str, ogr.Geometry] = {}
    with suppress(GridError), gdal_failures(GridError):
        dataset = not_none(import_ogr().Open(str(path)))
        layer = not_none(dataset.GetLayerByName(LAYER_NAME))
        for window in _windows(bounds):
            layer.SetSpatialFilter(window)
            for feature in layer:
                name = _name_of(feature)
                shape = feature.GetGeometryRef()
                if bounds.width > MAX_WIDTH_FOR_CLIPPING:
                    shapes[name] = shape.Clone()
                elif name in shapes:
                    shapes[name] = shapes[name].Union(shape.Intersection(window))
                else:
                    shapes[name] = shape.Intersection(window)
    return {name: shape for name, shape in shapes.items() if shape is not None and not shape.IsEmpty()}


def _windows(bounds: Bounds) -> list[ogr.Geometry]:
    """An area as rectangles within ±180°. There are two if it crosses that meridian."""
    south = bounds.south
    north = bounds.north
    windows = []
    for turn in (-360, 0, 360):
        west = max(bounds.west + turn, -180)
        east = min(bounds.east + turn, 180)
        if west < east:
            wkt = f"POLYGON(({west} {south},{east} {south},{east} {north},{west} {north},{west} {south}))"
            windows.append(import_ogr().CreateGeometryFromWkt(wkt))
    return windows
