"""PROJ through pyproj. Import this module only where pyproj is installed."""

from __future__ import annotations

import os
import threading
from collections.abc import Hashable, Sequence
from pathlib import Path
from warnings import catch_warnings, simplefilter

import numpy as np
import pyproj
from pyproj.crs import CoordinateOperation
from pyproj.enums import TransformDirection

from .pipelines import SWAP_AXES, pipeline, steps_of
from .proj import CrsDefinition, OperationDefinition, Pipeline, ProjError, usual_folders, with_failures_as_nan

PIPELINES_KEPT = 8

_this_thread = threading.local()


class PyprojPipeline:
    """A `Pipeline` that pyproj runs."""

    def __init__(self, transformer: pyproj.Transformer) -> None:
        self._transformer = transformer

    def __call__(self, axes: Sequence[np.ndarray], inverse: bool = False) -> list[np.ndarray]:
        direction = TransformDirection.FORWARD
        if inverse:
            direction = TransformDirection.INVERSE
        flat_axes = [np.array(axis, dtype=float).ravel() for axis in axes]
        moved = self._transformer.transform(*flat_axes, direction=direction)  # type: ignore[call-overload]
        points = with_failures_as_nan(np.column_stack(moved))
        return [axis.reshape(np.shape(axes[0])) for axis in points.T]


class PyprojBackend:
    """A `ProjBackend` for Python outside QGIS."""

    @property
    def version(self) -> tuple[int, int]:
        major, minor = pyproj.proj_version_str.split(".")[:2]
        return int(major), int(minor)

    def read_crs(self, text: str) -> CrsDefinition | None:
        try:
            crs = pyproj.CRS.from_user_input(text)
            return CrsDefinition(crs.to_json(), crs.to_wkt(), _proj_string(crs))
        except (pyproj.exceptions.CRSError, UnicodeError):
            return None

    def pipeline(self, text: str, file_version: Hashable = None) -> Pipeline:
        kept = _this_thread.__dict__.setdefault("pipelines", {})
        key = (text, file_version)
        if key not in kept:
            try:
                transformer = pyproj.Transformer.from_pipeline(text)
            except pyproj.exceptions.ProjError as error:
                reason = str(error).rpartition("Internal Proj Error: ")[2]
                raise ProjError(f"PROJ cannot run it: {reason[:200]}") from error
            if len(kept) >= PIPELINES_KEPT:
                oldest = next(iter(kept))
                del kept[oldest]
            kept[key] = PyprojPipeline(transformer)
        return kept[key]

    def operation(self, authority: str, number: str) -> OperationDefinition:
        try:
            operation = CoordinateOperation.from_authority(authority, number)
        except pyproj.exceptions.CRSError as error:
            raise ProjError(f"PROJ cannot read {authority}:{number} from its database.") from error
        missing_grids = tuple(grid.short_name for grid in operation.grids if not grid.available)
        return OperationDefinition(operation.name, _with_east_first(operation), missing_grids)

    def default_transformation(self, source: str, target: str, axes: Sequence[np.ndarray]) -> list[np.ndarray]:
        try:
            transformer = pyproj.Transformer.from_crs(source, target, always_xy=True, allow_ballpark=False)
        except pyproj.exceptions.ProjError:
            return [np.full(np.shape(axis), np.nan) for axis in axes]
        return PyprojPipeline(transformer)(axes)

    def data_folders(self) -> list[Path]:
        """A wheel of pyproj has a folder of its own without grids, so those of an installed PROJ follow."""
        installed = pyproj.datadir.get_data_dir().split(os.pathsep)
        own_folders = [Path(folder) for folder in (*installed, pyproj.datadir.get_user_data_dir())]
        return [*own_folders, *usual_folders()]


def _proj_string(crs: pyproj.CRS) -> str:
    with catch_warnings():
        simplefilter("ignore")  # pyproj warns that a PROJ string holds less than WKT. We need only the projection.
        try:
            return crs.to_proj4() or ""
        except pyproj.exceptions.CRSError:
            return ""


def _with_east_first(operation: CoordinateOperation) -> str:
    """PROJ writes an operation in the axis order of its CRSs, where latitude mostly comes first."""
    text = operation.to_proj4()
    if not text:
        return ""
    steps = steps_of(text)
    definition = operation.to_json_dict()
    if _has_north_first(definition["source_crs"]):
        steps = _without_double_swap(steps)
    if _has_north_first(definition["target_crs"]):
        steps = _without_double_swap(steps[::-1])[::-1]
    return pipeline(steps or ["+proj=noop"])


def _without_double_swap(steps: list[str]) -> list[str]:
    """Puts a swap of the axes before the steps. Two in a row cancel."""
    if steps and steps[0] == SWAP_AXES:
        return steps[1:]
    return [SWAP_AXES, *steps]


def _has_north_first(crs_definition: dict[str, object]) -> bool:
    directions = [axis.direction for axis in pyproj.CRS.from_json_dict(crs_definition).axis_info]
    return directions[:2] == ["north", "east"]
