"""QGIS's own offline map of countries. It is good to a few kilometres, so no datum matters to it."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr
from qgis.core import QgsApplication

from ...core.backends.gdal import gdal_failures
from ...core.base.bounds import Bounds
from ...core.base.errors import GridError

BORDER = 0.15
"""Degrees. Nearer than this to a country, a place may be in it."""

_SHORT = {"United States of America": "USA", "United Kingdom": "UK"}


def world_map() -> Path:
    return Path(QgsApplication.pkgDataPath(), "resources", "data", "world_map.gpkg")


@lru_cache(maxsize=4)
def countries_in(bounds: Bounds) -> dict[str, Any]:
    """What there is of each, as OGR geometries, under the name that the EPSG registry uses."""
    found: dict[str, Any] = {}
    with suppress(GridError), gdal_failures(GridError):
        dataset = ogr.Open(str(world_map()))
        layer = dataset.GetLayerByName("countries") if dataset else None
        if layer is None:
            return found
        for turn in (-360, 0, 360):
            west, east = max(bounds.west + turn, -180), min(bounds.east + turn, 180)
            corners = ((west, bounds.south), (east, bounds.south), (east, bounds.north), (west, bounds.north))
            window = ogr.CreateGeometryFromWkt(f"POLYGON(({','.join(f'{x} {y}' for x, y in (*corners, corners[0]))}))")
            layer.SetSpatialFilter(window)
            for feature in layer if west < east else ():
                shape, name = feature.GetGeometryRef(), _SHORT.get(feature["NAME"], feature["NAME"])
                part = shape.Clone() if bounds.width > 30 else shape.Intersection(window)
                found[name] = part if name not in found or bounds.width > 30 else found[name].Union(part)
    return found


def countries_near(lon: np.ndarray, lat: np.ndarray, bounds: Bounds) -> dict[str, np.ndarray]:
    """For each country, the places that may be in it. Nothing for an area of many countries."""
    south, north = max(bounds.south - BORDER, -90), min(bounds.north + BORDER, 90)
    shapes = countries_in(Bounds(bounds.west - BORDER, south, bounds.east + BORDER, north)) if bounds.width < 20 else {}
    points = [ogr.CreateGeometryFromWkt(f"POINT({x} {y})") for x, y in zip(lon.tolist(), lat.tolist())]
    rough = {name: shape.Simplify(0.02) for name, shape in shapes.items() if shape and not shape.IsEmpty()}
    return {
        name: np.array([0 <= shape.Distance(p) < BORDER for p in points])
        for name, shape in rough.items()
        if not shape.IsEmpty()
    }


def country_at(lon: float, lat: float) -> str:
    """Nothing at sea."""
    spot = Bounds(lon - 1e-4, max(lat - 1e-4, -90), lon + 1e-4, min(lat + 1e-4, 90))
    return next((name for name, shape in countries_in(spot).items() if shape and not shape.IsEmpty()), "")


def outlines(bounds: Bounds) -> list[np.ndarray]:
    """Coasts and borders, each as rows of longitude and latitude."""
    margin = Bounds(bounds.west - 1, max(bounds.south - 1, -90), bounds.east + 1, min(bounds.north + 1, 90))
    pending, rings = [shape for shape in countries_in(margin).values() if shape], []
    for shape in pending:
        pending += [shape.GetGeometryRef(place) for place in range(shape.GetGeometryCount())]
        rings += [np.array(shape.GetPoints(2))] if shape.GetGeometryName() == "LINEARRING" else []
    return rings


@lru_cache(maxsize=1)
def country_names() -> set[str]:
    with suppress(GridError), gdal_failures(GridError):
        dataset = ogr.Open(str(world_map()))
        layer = dataset.GetLayerByName("countries") if dataset else None
        if layer:
            layer.SetIgnoredFields(["OGR_GEOMETRY"])
            return {_SHORT.get(feature["NAME"], feature["NAME"]) for feature in layer}
    return set()
