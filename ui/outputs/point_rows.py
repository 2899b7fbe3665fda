"""The results of a point file as a layer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsPoint, QgsWkbTypes

from ...core.base.errors import InputError
from ...core.base.status import Status
from ...core.points.detected_layout import Verdict
from ...core.points.job import Taker, output_names
from ...core.points.reading.layout import Table
from ...core.points.transformer import Results
from ..common.words import tr
from ..geodesy.crs import Degrees
from ..vectors.features import extended
from .contents import POSITIONS, Contents
from .destination import Output
from .locations import Place
from .sink import Sink


@contextmanager
def point_layer(
    output: Output, verdict: Verdict, crs: Any, sources: Sequence[Place], made: list[Sink]
) -> Iterator[Taker]:
    """The rows that have a result, with every column of the input as text. `made` gains the sink."""
    how, frame, solid = verdict.transformer, Degrees(crs), "height" in verdict.layout.columns
    names = output_names(verdict.layout.names, [*how.value_names, "subgrid", "status"])
    fields = extended(QgsFields(), [(name, float if name in how.value_names else str) for name in names])
    kind = QgsWkbTypes.Type.PointZ if solid else QgsWkbTypes.Type.Point

    def add(table: Table, results: Results) -> None:
        x, y = frame.from_degrees(results.lon, results.lat)
        values = [np.ma.masked_invalid(array.round(4)).tolist() for array in results.values.values()]
        heights = results.values["out_height"] if solid else x * np.nan
        features = []
        for row in np.flatnonzero(results.ok & ~np.isnan(x)).tolist():
            feature = QgsFeature(fields)
            feature.setGeometry(QgsGeometry(QgsPoint(x[row], y[row], heights[row], np.nan, kind)))
            own = [column[row] for column in (*table.echo, *values)]
            feature.setAttributes(
                [*own, how.chain.labels[results.subgrid[row]], results.remarks.get(row, Status.OK.reason)]
            )
            features.append(feature)
        made[-1].add(features)

    with output.open(Contents(fields, {kind}, crs, None, [POSITIONS]), sources) as sink:
        if sink is None:
            raise InputError(tr("No output is given. Choose one."))
        made.append(sink)
        yield add
        sink.finish()
