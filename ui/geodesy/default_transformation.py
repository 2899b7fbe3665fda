"""How far QGIS's own transformation between two CRSs is from that of a chain."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from qgis.core import (
    Qgis,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
    QgsPoint,
)

from ...core.base.angles import wrap_longitude
from ...core.base.errors import GridError
from ...core.chain.chain import Chain
from ...core.crs.crs import Crs
from ...core.crs.heights import HeightInfo
from ...core.crs.projection import Projection
from ...core.search.sample_points import SamplePoints
from ..common.words import tr
from .qgis_crs import to_qgis

POINTS_COMPARED = 25
"""Roughly. QGIS transforms them one by one."""
SMALLEST_DIFFERENCE = 0.0005
"""Metres."""


def compare_with_qgis(
    chain: Chain, *, source: Crs, target: Crs, points: SamplePoints, context: QgsCoordinateTransformContext
) -> str:
    """Returns a sentence on the greatest difference. The chain runs forward, and both CRSs have positions."""
    differences = []
    with suppress(GridError):
        differences = _differences(chain, source=source, target=target, points=points, context=context)
    if not differences or not np.isfinite(differences).all():
        return tr("QGIS's own default gives no result here to compare with.")
    horizontal, vertical = np.max(differences, axis=0)
    if max(horizontal, vertical) < SMALLEST_DIFFERENCE:
        return tr("QGIS's own default gives the same here, within 0.001 m.")
    parts = []
    if chain.moves_positions:
        parts.append(tr("{:.3f} m in position").format(horizontal))
    if chain.converts_heights:
        parts.append(tr("{:.3f} m in height").format(vertical))
    return tr("QGIS's own default would be up to {} from this.").format(tr(" and ").join(parts))


def _differences(
    chain: Chain, *, source: Crs, target: Crs, points: SamplePoints, context: QgsCoordinateTransformContext
) -> list[tuple[float, float]]:
    """The horizontal and the vertical difference in metres, at some of the points."""
    heights = None
    if chain.converts_heights:
        heights = np.zeros(len(points))
    ours = chain.apply(points.lon, points.lat, heights)
    x, y = Projection.of(source).from_degrees(points.lon, points.lat)
    target_projection = Projection.of(target)
    metres_per_unit = HeightInfo.of(target).axis.metres

    transform = QgsCoordinateTransform(to_qgis(source), to_qgis(target), context)
    transform.setBallparkTransformsAreAppropriate(True)
    transform.disableFallbackOperationHandler(True)
    with_result = np.flatnonzero(ours.ok & np.isfinite(x))
    stride = max(len(with_result) // POINTS_COMPARED, 1)
    differences = []
    for index in with_result[::stride]:
        theirs = _transformed(QgsPoint(x[index], y[index], 0), transform)
        if theirs is None:
            continue
        lon, lat = target_projection.to_degrees(np.array([theirs.x()]), np.array([theirs.y()]))
        horizontal = chain.ellipsoid.length(wrap_longitude(lon - ours.lon[index]), lat - ours.lat[index], lat)[0]
        vertical = 0.0
        if chain.converts_heights:
            vertical = abs(theirs.z() * metres_per_unit - ours.height[index])
        differences.append((horizontal, vertical))
    return differences


def _transformed(point: QgsPoint, transform: QgsCoordinateTransform) -> QgsPoint | None:
    geometry = QgsGeometry(point)
    try:
        geometry.transform(transform, Qgis.TransformDirection.Forward, True)
    except QgsCsException:
        return None
    return geometry.vertexAt(0)
