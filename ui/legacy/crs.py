"""What `ui.geodesy.crs` offered. `core.crs.projection.Projection` and the backend do this work."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsRectangle

from ...core.backends.current import proj
from ...core.backends.pipelines import inverted, pipeline
from ...core.backends.proj import ProjError
from ...core.crs.extent import Limits, Rectangle, limits_of
from ...core.crs.projection import Pair, Projection
from ..geodesy.backend import QgisPipeline
from ..geodesy.qgis_crs import required_crs

__all__ = ["Degrees", "Pipeline", "inverted", "pipeline"]


class Degrees:
    """Takes coordinates in a QGIS CRS to longitude and latitude on the same datum, and back."""

    def __init__(self, crs: QgsCoordinateReferenceSystem, role: str = "") -> None:
        self._projection = Projection.of(required_crs(crs, role or "data"))
        self.geographic = self._projection.geographic
        self.ellipsoid = self._projection.ellipsoid
        self.meridian = self._projection.prime_meridian
        self.definition = " +step ".join(self._projection.projection_steps)

    @property
    def central_meridian(self) -> float:
        return self._projection.central_meridian

    def to_degrees(self, x: np.ndarray, y: np.ndarray) -> Pair:
        return self._projection.to_degrees(x, y)

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> Pair:
        return self._projection.from_degrees(lon, lat)

    def steps(self, around: float | None = None) -> list[str]:
        return self._projection.steps(around)

    def box(self, extent: QgsRectangle) -> Limits:
        rectangle = Rectangle(extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum())
        return limits_of(self._projection, rectangle)


class Pipeline:
    """Runs the text of a PROJ pipeline, or a transformation of QGIS's, on two or three arrays."""

    def __init__(self, text: str | QgsCoordinateTransform) -> None:
        self._source = text

    @property
    def valid(self) -> bool:
        if not isinstance(self._source, str):
            return self._source.isValid()
        try:
            proj().pipeline(self._source)
        except ProjError:
            return False
        return True

    def __call__(self, axes: Sequence[np.ndarray], inverse: bool = False) -> list[np.ndarray]:
        if isinstance(self._source, str):
            return proj().pipeline(self._source)(axes, inverse)
        return QgisPipeline(self._source)(axes, inverse)
