"""Turning QGIS geometries in any CRS into the `Shape` that an extract follows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsPointXY, QgsWkbTypes

from ...core.crs.crs import Crs
from ...core.crs.projection import Projection
from ...core.jobs.shape import Shape

MAX_SEGMENT_METRES = 500.0
"""Over this length, a line that is straight in its CRS is straight in degrees as well, to a few centimetres."""
MAX_SEGMENT_DEGREES = 1.0
MAX_ADDED_VERTICES = 20_000
"""For each part of a geometry."""
ANTIMERIDIAN_NUDGE = 1e-9
"""Degrees."""


def shape_of(geometries: Iterable[QgsGeometry], crs: Crs) -> Shape | None:
    """Unprojects geometries without a datum shift. Returns None if all of them are empty."""
    projection = Projection.of(crs)
    max_segment = MAX_SEGMENT_METRES / crs.metres_per_unit
    if projection.geographic:
        max_segment = MAX_SEGMENT_DEGREES

    polygons = []
    paths = []
    for part in _single_parts(geometries):
        densified = _densified(part, max_segment)
        if densified.type() == QgsWkbTypes.GeometryType.PolygonGeometry:
            polygons.append([_in_degrees(ring, projection) for ring in densified.asPolygon() if ring])
        else:
            paths.append(_in_degrees(densified.vertices(), projection))
    if not polygons and not paths:
        return None
    return Shape(polygons, paths)


def _single_parts(geometries: Iterable[QgsGeometry]) -> Iterator[QgsGeometry]:
    """Yields each point, line and polygon that is not empty, however deep it is in collections."""
    for geometry in geometries:
        if geometry.isMultipart():
            yield from _single_parts(geometry.asGeometryCollection())
        elif not geometry.isEmpty():
            yield geometry


def _densified(part: QgsGeometry, max_segment: float) -> QgsGeometry:
    """Returns a line or a polygon with short, straight segments, and a point as it is."""
    if part.type() == QgsWkbTypes.GeometryType.PointGeometry:
        return part
    straight = QgsGeometry(part)
    straight.convertToStraightSegment()
    return straight.densifyByDistance(max(max_segment, straight.length() / MAX_ADDED_VERTICES))


def _in_degrees(vertices: Iterable[QgsPoint | QgsPointXY], projection: Projection) -> np.ndarray:
    """Returns a row of longitude and latitude for each vertex."""
    x, y = np.array([(vertex.x(), vertex.y()) for vertex in vertices]).T
    lon, lat = projection.to_degrees(x, y)
    if not projection.geographic:
        # `Shape` takes a step of exactly 360° for a side that circles the Earth. Here it only crosses 180°.
        after_full_turn = np.flatnonzero(np.abs(np.diff(lon)) == 360) + 1
        lon[after_full_turn] += ANTIMERIDIAN_NUDGE
    return np.column_stack([lon, lat])
