"""What Check Grid and Build Grid share: the parameters for marks, their residuals and a report."""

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
    QgsProcessing,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsWkbTypes,
)

from ...core.base.paths import refuse_overwriting
from ...core.base.staging import check_output, staged
from ...core.marks import Residuals
from ..common.styles import style_on_load, style_residuals
from ..common.words import tr
from ..geodesy.crs import without_heights
from ..vectors.contents import Contents
from ..vectors.features import extended
from ..vectors.places import Place
from .base import Algorithm, Run
from .height_options import add_height_unit
from .marks_input import Given, is_point_file


class MarksAlgorithm(Algorithm):
    works_on = "grids"

    def add_marks(self) -> None:
        self.add(
            QgsProcessingParameterFeatureSource("INPUT", tr("Marks"), [QgsProcessing.SourceType.TypeVector]),
            tr("Points at their old positions, or a point file with a column for each value."),
        )
        self._add_column("TARGET_X", tr("New easting or longitude"), tr("For positions. Leave it empty for heights."))
        self._add_column("TARGET_Y", tr("New northing or latitude"), tr("For positions."))
        self.add(
            QgsProcessingParameterCrs("TARGET_CRS", tr("CRS of the new values"), optional=True),
            tr("For heights, a compound CRS names their datum."),
        )
        self._add_column(
            "HEIGHT_FIELD", tr("Old height"), tr("Such as the GNSS height above the ellipsoid. If not set, Z.")
        )
        self._add_column("TARGET_HEIGHT_FIELD", tr("New height"), tr("Such as the levelled height."))
        self.add(
            QgsProcessingParameterCrs("SOURCE_CRS", tr("CRS of the old positions"), optional=True),
            tr("For a point file. A layer has its own."),
        )
        found = tr("For a point file whose headings do not say. A name or a number.")
        self._add_column("SOURCE_X", tr("Old easting or longitude"), found, advanced=True)
        self._add_column("SOURCE_Y", tr("Old northing or latitude"), found, advanced=True)
        add_height_unit(self, advanced=True)

    def _add_column(self, name: str, label: str, help_text: str, advanced: bool = False) -> None:
        self.add(QgsProcessingParameterField(name, label, None, "INPUT", optional=True), help_text, advanced)

    def add_results(self) -> None:
        points = QgsProcessing.SourceType.TypeVectorPoint
        self.add(
            QgsProcessingParameterFeatureSink("RESIDUALS", tr("Residuals"), points, optional=True),
            tr("An arrow at each mark: its known value less the grid's result, in metres."),
        )
        self.add(
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True),
            tr("One page to hand on."),
        )

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """We read many point files that QGIS cannot open as a layer."""
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            if not (definition.name() == "INPUT" and is_point_file(value)) and not definition.checkValueIsAcceptable(
                value, context
            ):
                return False, tr("Incorrect parameter value for {}").format(definition.name())
        return True, ""

    def check_report(self, run: Run, sources: Sequence[Any], output: str = "") -> str:
        report, layer = run.get("FileOutput", "REPORT") * run.given("REPORT"), run.output("RESIDUALS").place
        if report:
            check_output(report, sources)
            refuse_overwriting(report, [path for path in (output, layer.path if layer else "") if path])
        return report

    def write_results(
        self,
        run: Run,
        given: Given,
        residuals: Residuals,
        more: dict[str, Any],
        report_path: str,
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
            if report_path:
                with staged(report_path) as temporary:
                    temporary.write_text(report_page(run.warned), encoding="utf-8", errors="replace")
                results["REPORT"] = report_path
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
