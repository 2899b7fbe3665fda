"""What Check Grid and Build Grid write: a layer of residuals, and a report."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Callable

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsPointXY, QgsWkbTypes

from ...core.base.paths import PathLike, refuse_overwriting
from ...core.base.staging import check_output, staged
from ...core.marks import Residuals
from ...core.marks.planning import crs_or_degrees
from ..common.styles import style_on_load, style_residuals
from ..common.words import tr
from ..outputs.contents import Contents
from ..outputs.locations import DatasetLocation
from ..vectors.fields import with_fields
from .marks_input import MarksInput
from .run import Results, Run

TEXT_FIELDS = ("name", "status")
DECIMALS = 5
USUAL_RESIDUAL_PERCENTILE = 95
"""The arrows are scaled to this percentile of the residuals, so that a blunder does not dwarf the rest."""

ReportPage = Callable[[Sequence[str]], str]
"""Makes the HTML of the report from the run's warnings."""


class MarksOutputs:
    """The outputs RESIDUALS and REPORT. The report's name is checked before the work, and both are written after."""

    def __init__(
        self, run: Run, marks_input: MarksInput, *, grids_read: Sequence[PathLike], grid_written: str = ""
    ) -> None:
        self._run = run
        self._input = marks_input
        self._layer = run.output("RESIDUALS")
        self._grid_paths = [str(path) for path in (*grids_read, grid_written) if path]
        self._report_path = run.optional_output_file("REPORT")
        if self._report_path:
            check_output(self._report_path, [*marks_input.paths, *grids_read])
            other_outputs = [grid_written]
            if self._layer.location is not None:
                other_outputs.append(self._layer.location.path)
            refuse_overwriting(self._report_path, [path for path in other_outputs if path])

    def write(self, residuals: Residuals, more_columns: Mapping[str, np.ndarray], report_page: ReportPage) -> Results:
        """Writes those that are wanted. `more_columns` has further fields for the layer, by name."""
        columns = {**_residual_columns(residuals), **more_columns}
        fields = _fields_named(list(columns))
        crs = crs_or_degrees(self._input.referenced.source_crs).horizontal
        contents = Contents(fields=fields, geometry_types=[QgsWkbTypes.Type.Point], crs=crs)
        protected = [*self._input.sources, *(DatasetLocation(path) for path in self._grid_paths)]

        results: Results = {}
        with self._layer.open(contents, protected) as sink:
            if sink is not None:
                sink.add(self._features(fields, columns))
                sink.finish()
                self._run.report(sink)
            if self._report_path:  # If this fails, the layer is not kept either.
                with staged(self._report_path) as temporary:
                    temporary.write_text(report_page(self._run.warned), encoding="utf-8", errors="replace")
                results["REPORT"] = self._report_path
        if sink is not None:
            self._style_layer(sink.destination, residuals)
            results["RESIDUALS"] = sink.destination
        return results

    def _features(self, fields: QgsFields, columns: Mapping[str, np.ndarray]) -> list[QgsFeature]:
        rows = zip(*(column.tolist() for column in columns.values()))
        features = []
        for x, y, row in zip(self._input.x.tolist(), self._input.y.tolist(), rows):
            feature = QgsFeature(fields)
            if math.isfinite(x + y):
                feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
            feature.setAttributes([_attribute(value) for value in row])
            features.append(feature)
        return features

    def _style_layer(self, destination: str, residuals: Residuals) -> None:
        usual_residual = float(np.nanpercentile(residuals.sizes, USUAL_RESIDUAL_PERCENTILE))
        name = tr("{}: residuals").format(self._input.title)
        style_on_load(self._run.context, destination, name, partial(style_residuals, usual=usual_residual))


def _residual_columns(residuals: Residuals) -> dict[str, np.ndarray]:
    """Returns the layer's fields by name. The azimuth turns the arrows, and a height's points up or down."""
    columns = {"name": residuals.marks.names, "residual_m": residuals.sizes}
    if residuals.across is None:
        columns["azimuth"] = np.where(residuals.up < 0, 180.0, 0.0)
    else:
        east, north = residuals.across
        columns["azimuth"] = np.degrees(np.arctan2(east, north)) % 360
        columns["east_m"] = east
        columns["north_m"] = north
    if residuals.up is not None:
        columns["up_m"] = residuals.up
    return columns


def _fields_named(names: Sequence[str]) -> QgsFields:
    definitions: list[tuple[str, type]] = []
    for name in names:
        if name in TEXT_FIELDS:
            definitions.append((name, str))
        else:
            definitions.append((name, float))
    return with_fields(QgsFields(), definitions)


def _attribute(value: str | float) -> str | float | None:
    if isinstance(value, str):
        return value
    if math.isnan(value):
        return None
    return round(value, DECIMALS)
