"""PROJ through QGIS, which runs pipelines faster than osr does and can describe a registered operation."""

from __future__ import annotations

import struct
from collections.abc import Hashable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
    QgsProjUtils,
)

from ...core.backends.current import use_backend
from ...core.backends.osr_backend import OsrBackend
from ...core.backends.proj import OperationDefinition, Pipeline, ProjError, with_failures_as_nan
from ..common.threads import crs_outliving_thread

_WKB_HEADER = struct.Struct("<BII")
_LITTLE_ENDIAN = 1
_LINE_STRING_TYPES = {2: 2, 3: 1002}
"""WKB's numbers for a line string, by the count of its axes."""


def download_folder() -> Path:
    """The folder in the user's profile in which QGIS has PROJ look for grids."""
    return Path(QgsApplication.qgisSettingsDirPath(), "proj")


class QgisPipeline:
    """A `Pipeline` of two or three axes that a QGIS transformation runs."""

    def __init__(self, transform: QgsCoordinateTransform) -> None:
        self._transform = transform

    def __call__(self, axes: Sequence[np.ndarray], inverse: bool = False) -> list[np.ndarray]:
        points = np.stack(axes, axis=-1).astype("<f8", copy=False).reshape(-1, len(axes))
        has_position = np.isfinite(points[:, 0] + points[:, 1])
        if has_position.all():
            results = self._run(points, inverse)
        else:
            results = np.full(points.shape, np.nan)
            results[has_position] = self._run(points[has_position], inverse)
        return [axis.reshape(np.shape(axes[0])).copy() for axis in with_failures_as_nan(results).T]

    def _run(self, points: np.ndarray, inverse: bool) -> np.ndarray:
        """Packs the points as a line string, which is the one way to hand QGIS an array."""
        count, axis_count = points.shape
        if count == 0:
            return points
        line = QgsGeometry()
        line.fromWkb(_WKB_HEADER.pack(_LITTLE_ENDIAN, _LINE_STRING_TYPES[axis_count], count) + points.tobytes())
        direction = Qgis.TransformDirection.Forward
        if inverse:
            direction = Qgis.TransformDirection.Reverse
        try:
            line.transform(self._transform, direction, axis_count == 3)
        except QgsCsException:
            # One bad point can fail the whole line, so it is halved until that point is alone.
            if count == 1:
                return np.full(points.shape, np.nan)
            return np.concatenate([self._run(half, inverse) for half in np.array_split(points, 2)])
        return np.frombuffer(line.asWkb().data(), "<f8", offset=_WKB_HEADER.size).reshape(points.shape)


class QgisBackend(OsrBackend):
    """The `ProjBackend` of the plugin. It reads CRSs through osr, since QGIS 3.22 drops their vertical part."""

    def __init__(self) -> None:
        self._accepted_pipelines: set[str] = set()

    def pipeline(self, text: str, file_version: Hashable = None) -> Pipeline:
        if file_version is not None:
            # QGIS would keep a model after its file has changed, and it takes no time axis.
            return super().pipeline(text, file_version)
        transform = _transform_running(text)
        if text not in self._accepted_pipelines:
            # For a pipeline that PROJ refuses, QGIS falls back on its own operation between the two stand-in CRSs.
            details = transform.instantiatedCoordinateOperationDetails()
            if not details.proj or not details.isAvailable or "Pseudo-Mercator" in details.name:
                raise ProjError(f"PROJ cannot run it: {text[:200]}")
            self._accepted_pipelines.add(text)
        return QgisPipeline(transform)

    def operation(self, authority: str, number: str) -> OperationDefinition:
        transform = _transform_running(f"urn:ogc:def:coordinateOperation:{authority}::{number}")
        details = transform.instantiatedCoordinateOperationDetails()
        missing_grids = tuple(grid.shortName for grid in details.grids if not grid.isAvailable)
        return OperationDefinition(details.name, details.proj, missing_grids)

    def data_folders(self) -> list[Path]:
        return [*(Path(folder) for folder in QgsProjUtils.searchPaths()), download_folder()]


def use_qgis_backend() -> None:
    """Makes QGIS the core's way to PROJ. pyproj, which the core would choose, can crash in QGIS's worker threads."""
    use_backend(_BACKEND)


_BACKEND = QgisBackend()


@cache
def _stand_in_crss() -> tuple[QgsCoordinateReferenceSystem, QgsCoordinateReferenceSystem]:
    """Made once, since pipelines are also built in threads that last no longer than a batch of features."""
    with crs_outliving_thread():
        return QgsCoordinateReferenceSystem("EPSG:3395"), QgsCoordinateReferenceSystem("EPSG:3857")


def _transform_running(operation: str) -> QgsCoordinateTransform:
    """QGIS runs an operation only between two CRSs, so it is hung on two that play no part in it."""
    source, target = _stand_in_crss()
    context = QgsCoordinateTransformContext()
    context.addCoordinateOperation(source, target, operation, False)
    return QgsCoordinateTransform(source, target, context)
