"""Writing the results of a point file as a layer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsPoint, QgsWkbTypes

from ...core.base.errors import InputError
from ...core.base.status import Status
from ...core.crs.crs import Crs
from ...core.crs.projection import Projection
from ...core.points.detected_layout import DetectedLayout
from ...core.points.reading.layout import RowBatch
from ...core.points.transformer import Results
from ...core.points.writing.csv_output import BatchWriter, output_names
from ..common.words import tr
from ..vectors.fields import with_fields
from .contents import POSITIONS, Contents
from .destination import VectorOutput
from .locations import DatasetLocation
from .sink import Sink

_VALUE_DECIMALS = 4
"""For heights, shifts and accuracies: a tenth of a millimetre."""


class _PointFeatures:
    """Makes a point feature of each row that has a result. Every column of the input becomes a text field."""

    def __init__(self, verdict: DetectedLayout, crs: Crs) -> None:
        self._transformer = verdict.transformer
        self._projection = Projection.of(crs)
        self._has_z = "height" in verdict.layout.columns
        self.geometry_type = QgsWkbTypes.Type.Point
        if self._has_z:
            self.geometry_type = QgsWkbTypes.Type.PointZ

        value_names = self._transformer.value_names
        columns: list[tuple[str, type]] = []
        for name in output_names(verdict.layout.names, [*value_names, "subgrid", "status"]):
            if name in value_names:
                columns.append((name, float))
            else:
                columns.append((name, str))
        self.fields = with_fields(QgsFields(), columns)

    def from_rows(self, table: RowBatch, results: Results) -> list[QgsFeature]:
        x, y = self._projection.from_degrees(results.lon, results.lat)
        z = np.full_like(x, np.nan)
        if self._has_z:
            z = results.values["out_height"]
        columns = [*table.output_columns]
        for values in results.values.values():
            # A masked array lists NaN as None, which is stored as NULL.
            columns.append(np.ma.masked_invalid(values.round(_VALUE_DECIMALS)).tolist())

        features = []
        for row in np.flatnonzero(results.ok & ~np.isnan(x)).tolist():
            cells = [column[row] for column in columns]
            subgrid = self._transformer.chain.labels[results.subgrid[row]]
            status = results.remarks.get(row, Status.OK.reason)
            feature = QgsFeature(self.fields)
            feature.setGeometry(QgsGeometry(QgsPoint(x[row], y[row], z[row], np.nan, self.geometry_type)))
            feature.setAttributes([*cells, subgrid, status])
            features.append(feature)
        return features


@contextmanager
def point_layer(
    output: VectorOutput,
    verdict: DetectedLayout,
    crs: Crs,
    sources: Sequence[DatasetLocation],
    made: list[Sink],
) -> Iterator[BatchWriter]:
    """Gives a function that writes each batch of a point file's results to the output.

    The sink is appended to `made`, so that the caller can report its warnings and its destination afterwards.
    """
    point_features = _PointFeatures(verdict, crs)
    contents = Contents(point_features.fields, {point_features.geometry_type}, crs, results=[POSITIONS])
    with output.open(contents, sources) as sink:
        if sink is None:
            raise InputError(tr("No output is given. Choose one."), code="no-output")
        made.append(sink)

        def write_batch(table: RowBatch, results: Results) -> None:
            sink.add(point_features.from_rows(table, results))

        yield write_batch
        sink.finish()
