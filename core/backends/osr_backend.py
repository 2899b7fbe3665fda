"""PROJ through GDAL's osr module."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..base.errors import GridError
from .gdal import gdal_failures, import_gdal, import_osr, not_none
from .pipelines import inverse_pipeline
from .proj import CrsDefinition, OperationDefinition, Pipeline, ProjError, with_failures_as_nan

if TYPE_CHECKING:
    from osgeo import osr

POINTS_PER_CALL = 1 << 15
"""osr takes points as Python lists, which need much memory."""
PIPELINES_KEPT = 8

_this_thread = threading.local()


class OsrPipeline:
    """A `Pipeline` that osr runs. osr cannot run one backward, so each direction is a transformation of its own."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._forward = _transformation_for(text)
        self._inverse: osr.CoordinateTransformation | None = None

    def __call__(self, axes: Sequence[np.ndarray], inverse: bool = False) -> list[np.ndarray]:
        if not inverse:
            return _transform(self._forward, axes)
        if self._inverse is None:
            self._inverse = _transformation_for(inverse_pipeline(self._text))
        return _transform(self._inverse, axes)


class OsrBackend:
    """A `ProjBackend` that needs only GDAL's Python bindings."""

    @property
    def version(self) -> tuple[int, int]:
        osr = import_osr()
        return osr.GetPROJVersionMajor(), osr.GetPROJVersionMinor()

    def read_crs(self, text: str) -> CrsDefinition | None:
        reference = spatial_reference(text)
        if reference is None:
            return None
        with suppress(GridError), gdal_failures(GridError):
            projjson = reference.ExportToPROJJSON(["MULTILINE=NO"])
            wkt = reference.ExportToWkt(["FORMAT=WKT2_2018"])
            return CrsDefinition(_as_text(projjson), _as_text(wkt), _proj_string(reference))
        return None

    def pipeline(self, text: str, file_version: Hashable = None) -> Pipeline:
        kept = _this_thread.__dict__.setdefault("pipelines", {})
        key = (text, file_version)
        if key not in kept:
            pipeline = OsrPipeline(text)
            if len(kept) >= PIPELINES_KEPT:
                oldest = next(iter(kept))
                del kept[oldest]
            kept[key] = pipeline
        return kept[key]

    def operation(self, authority: str, number: str) -> OperationDefinition:
        raise ProjError(
            f"The step {authority}:{number} needs QGIS or pyproj. GDAL alone cannot tell what it consists of.",
            code="pyproj-missing",
        )

    def default_transformation(self, source: str, target: str, axes: Sequence[np.ndarray]) -> list[np.ndarray]:
        osr = import_osr()
        with suppress(GridError), gdal_failures(GridError):
            options = osr.CoordinateTransformationOptions()
            options.SetBallparkAllowed(False)
            source_reference = not_none(spatial_reference(source))
            target_reference = not_none(spatial_reference(target))
            transformation = not_none(osr.CreateCoordinateTransformation(source_reference, target_reference, options))
            # One at a time, since osr takes an array of points without a time for points in the year 0.
            with _carrying_on_after_failed_points():
                points = [transformation.TransformPoint(*point) for point in np.column_stack(axes).tolist()]
            return list(with_failures_as_nan(np.array(points).reshape(-1, 3)).T)
        return [np.full(np.shape(axis), np.nan) for axis in axes]

    def data_folders(self) -> list[Path]:
        return [Path(folder) for folder in import_osr().GetPROJSearchPaths() or ()]


def spatial_reference(text: str) -> osr.SpatialReference | None:
    """Reads a CRS into GDAL's own form, with easting or longitude first. None means that PROJ does not know it."""
    osr = import_osr()
    reference = osr.SpatialReference()
    with suppress(GridError), gdal_failures(GridError), _keeping_deprecated_codes():
        failed = reference.SetFromUserInput(text)
        if not failed:
            reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
            return reference
    return None


def text_of_reference(reference: osr.SpatialReference | None) -> str:
    """The way back: WKT, with "@" and the coordinate epoch if it has one. Empty for a dataset without a CRS."""
    if reference is None:
        return ""
    with suppress(GridError), gdal_failures(GridError):
        wkt = _as_text(reference.ExportToWkt(["FORMAT=WKT2_2018"]))
        has_epoch = hasattr(reference, "GetCoordinateEpoch") and reference.GetCoordinateEpoch()  # From GDAL 3.4.
        if has_epoch:
            return f"{wkt}@{reference.GetCoordinateEpoch()!r}"
        return wkt
    return ""


@contextmanager
def _keeping_deprecated_codes() -> Iterator[None]:
    """GDAL would put its successor in the place of a deprecated CRS, though that may have another origin."""
    gdal = import_gdal()
    option = "OSR_USE_NON_DEPRECATED"
    before = gdal.GetThreadLocalConfigOption(option)
    gdal.SetThreadLocalConfigOption(option, "NO")
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(option, before)


def _carrying_on_after_failed_points() -> AbstractContextManager[object]:
    """If the host program has turned osr's exceptions on, one point that fails would cost all the others."""
    osr = import_osr()
    if hasattr(osr, "ExceptionMgr"):  # From GDAL 3.7.
        return osr.ExceptionMgr(useExceptions=False)
    return nullcontext()


def _proj_string(reference: osr.SpatialReference) -> str:
    with suppress(GridError), gdal_failures(GridError):
        return _as_text(reference.ExportToProj4()).strip()
    return ""


def _as_text(value: str | bytes) -> str:
    """GDAL hands over bytes, or text with stray surrogates, when a name in a file is not UTF-8."""
    if isinstance(value, str):
        value = value.encode("utf-8", "surrogateescape")
    try:
        return value.decode("utf-8")
    except UnicodeDecodeError:
        return value.decode("latin-1")


def _refusal(reason: str) -> ProjError:
    return ProjError(f"PROJ cannot run it: {reason[:200]}")


def _transformation_for(pipeline_text: str) -> osr.CoordinateTransformation:
    osr = import_osr()
    with gdal_failures(_refusal):
        options = osr.CoordinateTransformationOptions()
        options.SetOperation(pipeline_text)
        return not_none(osr.CreateCoordinateTransformation(None, None, options))


def _transform(transformation: osr.CoordinateTransformation, axes: Sequence[np.ndarray]) -> list[np.ndarray]:
    points = np.stack(axes, axis=-1).reshape(-1, len(axes))
    results = np.full(points.shape, np.nan)
    finite_rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    for start in range(0, len(finite_rows), POINTS_PER_CALL):
        rows = finite_rows[start : start + POINTS_PER_CALL]
        with suppress(GridError), gdal_failures(GridError), _carrying_on_after_failed_points():
            moved = np.array(transformation.TransformPoints(points[rows].tolist()))
            results[rows] = moved[:, : len(axes)]
    return [axis.reshape(np.shape(axes[0])) for axis in with_failures_as_nan(results).T]
