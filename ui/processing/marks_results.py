"""What Check Grid and Build Grid write: a layer of residuals, and a report."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsWkbTypes,
)

from ...core.base.paths import refuse_overwriting
from ...core.base.staging import check_output, staged
from ...core.marks import Residuals
from ..common.styles import style_on_load, style_residuals
from ..common.words import tr
from ..geodesy.crs import without_heights
from ..outputs.contents import Contents
from ..outputs.locations import Place
from ..vectors.features import extended
from .base import Run
from .marks_input import Given


def report_path(run: Run, sources: Sequence[Any], output: str = "") -> str:
    report, layer = run.get("FileOutput", "REPORT") * run.given("REPORT"), run.output("RESIDUALS").place
    if report:
        check_output(report, sources)
        refuse_overwriting(report, [path for path in (output, layer.path if layer else "") if path])
    return report


def write_results(
    run: Run,
    given: Given,
    residuals: Residuals,
    more: dict[str, Any],
    report: str,
    report_page: Callable[[Sequence[str]], str],
    taken: Sequence[Any],
) -> dict[str, Any]:
    """`more` has further columns. `report_page` makes the report from the run's warnings."""
    columns = {"name": given.marks.names, "residual_m": residuals.sizes}
    if residuals.across is None:
        columns["azimuth"] = np.where(residuals.up < 0, 180.0, 0.0)
    else:
        east, north = residuals.across
        columns |= {"azimuth": np.degrees(np.arctan2(east, north)) % 360, "east_m": east, "north_m": north}
    columns |= ({} if residuals.up is None else {"up_m": residuals.up}) | more
    fields = extended(QgsFields(), [(name, str if name in ("name", "status") else float) for name in columns])
    contents, results = Contents(fields, [QgsWkbTypes.Type.Point], without_heights(given.crs)), {}
    with run.output("RESIDUALS").open(contents, [*given.sources, *(Place(str(path)) for path in taken)]) as sink:
        if sink is not None:
            rows = zip(
                given.x.tolist(), given.y.tolist(), *(np.asarray(column).tolist() for column in columns.values())
            )
            sink.add([_feature(fields, *row) for row in rows])
            sink.finish()
            run.report(sink)
        if report:
            with staged(report) as temporary:
                temporary.write_text(report_page(run.warned), encoding="utf-8", errors="replace")
            results["REPORT"] = report
    if sink is not None:
        style = partial(style_residuals, usual=float(np.nanpercentile(residuals.sizes, 95)))
        style_on_load(run.context, sink.destination, tr("{}: residuals").format(given.title), style)
        results["RESIDUALS"] = sink.destination
    return results


def _feature(fields: QgsFields, x: float, y: float, *values: Any) -> QgsFeature:
    feature = QgsFeature(fields)
    if np.isfinite(x + y):
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
    feature.setAttributes(
        [value if isinstance(value, str) else round(value, 5) if value == value else None for value in values]
    )
    return feature
