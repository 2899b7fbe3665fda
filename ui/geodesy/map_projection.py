"""Between degrees and the coordinates of a QGIS map, or of an extent that was picked on one."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCoordinateTransformContext, QgsRectangle

from ...core.crs.crs import Crs
from ...core.crs.epsg import WGS84
from ...core.crs.extent import Limits, Rectangle, limits_of
from ...core.crs.projection import Pair, Projection
from .backend import QgisPipeline
from .qgis_crs import from_qgis


class MapProjection(Protocol):
    """What it takes to draw on a map: a `Projection`, or a `ProjectionAsDrawn`."""

    @property
    def projection_steps(self) -> tuple[str, ...]: ...

    @property
    def central_meridian(self) -> float: ...

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> Pair: ...


def map_crs(qgis_crs: QgsCoordinateReferenceSystem) -> Crs:
    """Returns the CRS of a map or of an extent. One without a CRS is taken to be in degrees."""
    return from_qgis(qgis_crs) or Crs.parse(WGS84)


def map_projection(qgis_crs: QgsCoordinateReferenceSystem) -> Projection:
    """Returns the projection of `map_crs`. Raises `InputError` for a local or a geocentric CRS."""
    return Projection.of(map_crs(qgis_crs))


def extent_limits(extent: QgsRectangle, crs: Crs) -> Limits:
    """Returns the meridians and parallels around an extent, on the datum of its own CRS."""
    rectangle = Rectangle(extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum())
    return limits_of(Projection.of(crs), rectangle)


class ProjectionAsDrawn:
    """Takes degrees on a layer's datum to where QGIS draws that layer on a map, datum shift included.

    It is for outlines alone: results never go through a transformation of QGIS's choosing.
    """

    def __init__(
        self,
        layer_crs: QgsCoordinateReferenceSystem,
        canvas_crs: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
    ) -> None:
        canvas_projection = map_projection(canvas_crs)
        self.projection_steps = canvas_projection.projection_steps
        self.central_meridian = canvas_projection.central_meridian
        self._layer_projection = map_projection(layer_crs)
        transform = QgsCoordinateTransform(layer_crs, canvas_crs, context)
        transform.setBallparkTransformsAreAppropriate(True)
        transform.disableFallbackOperationHandler(True)
        self._layer_to_canvas = QgisPipeline(transform)

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> Pair:
        """Returns map coordinates, which are NaN where QGIS cannot draw a point."""
        x, y = self._layer_to_canvas(self._layer_projection.from_degrees(lon, lat))
        return x, y
