"""Geometries in any CRS as the shape of an extract."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.jobs.shape import Shape
from .crs import map_degrees, metres_per_unit

STRAIGHT = 500.0
"""Metres over which a line that is straight in its CRS is straight in degrees as well, to a few centimetres."""


def shape_of(geometries: Iterable[QgsGeometry], crs: Any) -> Shape | None:
    """Unprojected without a datum shift. None if all are empty."""
    degrees = map_degrees(crs)
    polygons, paths = [], []

    def rows(points: list[Any]) -> np.ndarray:
        x, y = np.array([(point.x(), point.y()) for point in points]).T
        lon, lat = degrees.to_degrees(x, y)
        lon[1:] += 1e-9 * (np.abs(np.diff(lon)) == 360) * (not degrees.geographic)  # It only crosses 180° there.
        return np.column_stack([lon, lat])

    for geometry in geometries:
        for part in () if geometry.isEmpty() else geometry.asGeometryCollection():
            part.convertToStraightSegment()
            if part.type() == QgsWkbTypes.GeometryType.PointGeometry:
                paths.append(rows(list(part.vertices())))
                continue
            step = 1.0 if degrees.geographic else STRAIGHT / metres_per_unit(crs)
            dense = part.densifyByDistance(max(step, part.length() / 20_000))
            for piece in dense.asGeometryCollection():
                if piece.type() == QgsWkbTypes.GeometryType.PolygonGeometry:
                    polygons += [[rows(ring) for ring in piece.asPolygon() if ring]] * (not piece.isEmpty())
                elif not piece.isEmpty():
                    paths.append(rows(piece.asPolyline()))
    return Shape(polygons, paths) if polygons or paths else None
