"""What Check Grid and Build Grid share: reading the marks, and writing their residuals and a report."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessing,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsWkbTypes,
)

from ...core.base.angles import LATITUDE, LONGITUDE
from ...core.base.errors import InputError
from ...core.base.paths import refuse_overwriting
from ...core.base.staging import check_output, staged
from ...core.base.units import METRES_PER_UNIT, settle_unit, unit_in
from ...core.chain.heights import marks_no_height
from ...core.marks import Marks, Residuals
from ...core.marks.marks import new_positions
from ..common import words
from ..common.styles import style_on_load, style_residuals
from ..common.words import tr
from ..geodesy.crs import Degrees, without_heights
from ..geodesy.stated import stated_by_crs, unit_across
from ..vectors.contents import Contents, Input
from ..vectors.features import extended
from ..vectors.mark_table import MarkTable
from ..vectors.places import Place, places_of_layer
from .base import Algorithm, Run
from .height_options import add_height_unit

COLUMNS = ("SOURCE_X", "SOURCE_Y", "TARGET_X", "TARGET_Y", "HEIGHT_FIELD", "TARGET_HEIGHT_FIELD")


@dataclass(frozen=True)
class Given:
    title: str
    marks: Marks
    x: np.ndarray
    y: np.ndarray
    crs: Any
    stated: bool
    """Whether that CRS is known, and not just taken for bare degrees."""
    target: Any
    """Not valid if none is given or follows."""
    sources: list[Place]

    @property
    def paths(self) -> list[str]:
        return [place.path for place in self.sources if place.path]

    @property
    def facts(self) -> dict[str, str]:
        crss = {tr("Old CRS"): self.crs if self.stated else None, tr("New CRS"): self.target}
        return {
            tr("Marks"): self.title,
            **{name: crs.userFriendlyIdentifier() for name, crs in crss.items() if crs and crs.isValid()},
        }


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
            if not (definition.name() == "INPUT" and _is_text(value)) and not definition.checkValueIsAcceptable(
                value, context
            ):
                return False, tr("Incorrect parameter value for {}").format(definition.name())
        return True, ""

    def read_marks(self, run: Run, usual_target: Callable[[Any, np.ndarray, np.ndarray], Any]) -> Given:
        """`usual_target` gives the new CRS from the old one and the places, if the user does not."""
        table, crs, sources = _table(run)
        at = {name: table.find(run.text(name)) for name in COLUMNS if run.text(name)}
        if ("TARGET_X" in at) != ("TARGET_Y" in at) or not at.keys() & {"TARGET_X", "TARGET_HEIGHT_FIELD"}:
            raise InputError(tr("Choose the columns of the new easting and northing, or that of the new height."))
        if len({*at.values()}) < len(at):
            raise InputError(tr("One column is chosen for two values. Choose another for each."))
        crs = run.crs("SOURCE_CRS") if run.crs("SOURCE_CRS").isValid() else crs
        x, y = _old_positions(table, at, crs)
        stated = crs.isValid()
        if not stated and np.count_nonzero(np.abs(x) > 360) + np.count_nonzero(np.abs(y) > 90) > len(x) / 2:
            raise InputError(tr("The old positions are not degrees, and have no CRS. Give theirs (SOURCE_CRS)."))
        crs = crs if stated else QgsCoordinateReferenceSystem("EPSG:4326")
        lon, lat = Degrees(crs).to_degrees(x, y)
        target, values = run.crs("TARGET_CRS"), {}
        if "TARGET_X" in at:
            target = (
                target
                if target.isValid()
                else usual_target(crs if stated else QgsCoordinateReferenceSystem(), lon, lat)
            )
            frame = Degrees(target if target.isValid() else crs)
            axes = (LONGITUDE, LATITUDE) if frame.geographic else (None, None)
            new = [table.numbers(at[name], axis) for name, axis in zip(("TARGET_X", "TARGET_Y"), axes)]
            values["new_lon"], values["new_lat"] = new_positions(lon, lat, new[0], new[1], frame)
        if "TARGET_HEIGHT_FIELD" in at:
            values["height"] = _heights(run, table, at.get("HEIGHT_FIELD"), crs)
            values["new_height"] = _heights(run, table, at["TARGET_HEIGHT_FIELD"], target if target.isValid() else crs)
        marks = Marks(lon, lat, names=table.names(list(at.values())), **values)
        return Given(table.title, marks, x, y, crs, stated, target, sources)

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
        report: tuple[str, str],
        taken: Sequence[Any],
    ) -> dict[str, Any]:
        """`more` has further columns, and `report` is its path and its text."""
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
            if report[0]:
                with staged(report[0]) as temporary:
                    temporary.write_text(report[1], encoding="utf-8", errors="replace")
                results["REPORT"] = report[0]
        if sink is not None:
            run.report(sink)
            style = partial(style_residuals, usual=float(np.nanpercentile(residuals.sizes, 95)))
            style_on_load(run.context, sink.destination, tr("{}: residuals").format(given.title), style)
            results["RESIDUALS"] = sink.destination
        return results


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and value.lower().endswith(words.POINT_SUFFIXES) and os.path.isfile(value)


def _table(run: Run) -> tuple[MarkTable, Any, list[Place]]:
    value = run.parameters.get("INPUT")
    if _is_text(value):
        return MarkTable.of_file(str(value)), QgsCoordinateReferenceSystem(), [Place(str(value))]
    value = value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value
    given = Input(
        run.required("Source", "INPUT"), run.algorithm.parameterAsVectorLayer({"INPUT": value}, "INPUT", run.context)
    )
    sources = [] if given.layer is None else places_of_layer(given.layer, run.context.project())
    return MarkTable.of_layer(given, run.progress), given.source.sourceCrs(), list(sources)


def _old_positions(table: MarkTable, at: dict[str, int], crs: Any) -> tuple[np.ndarray, np.ndarray]:
    """`at` gains the columns that are found."""
    if table.places is not None and "SOURCE_X" not in at:
        return table.places[0], table.places[1]
    geographic = crs.isGeographic() if crs.isValid() else None
    for name in ("SOURCE_X", "SOURCE_Y"):
        at[name] = at[name] if name in at else table.position_column(name[-1].lower(), list(at.values()), geographic)
    axes = (None, None) if geographic is False else (LONGITUDE, LATITUDE)
    return table.numbers(at["SOURCE_X"], axes[0]), table.numbers(at["SOURCE_Y"], axes[1])


def _heights(run: Run, table: MarkTable, place: int | None, crs: Any) -> np.ndarray:
    if place is None and (table.places is None or np.isnan(table.places[2]).all()):
        raise InputError(tr("The marks have no Z. Choose the column of their old heights."))
    heading = "" if place is None else table.headings[place]
    stated = {tr("the field '{}'").format(heading): unit_in(heading)} if unit_in(heading) else stated_by_crs(crs).units
    unit, warnings = settle_unit(run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS), stated, unit_across(crs))
    run.warn(text for text in warnings if text not in run.warned)
    values = table.numbers(place, None, unit) if place is not None else np.asarray(table.places)[2]
    return np.where(marks_no_height(values), np.nan, values) * METRES_PER_UNIT[unit]


def _feature(fields: QgsFields, x: float, y: float, *values: Any) -> QgsFeature:
    feature = QgsFeature(fields)
    if np.isfinite(x + y):
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
    feature.setAttributes(
        [value if isinstance(value, str) else round(value, 5) if value == value else None for value in values]
    )
    return feature
