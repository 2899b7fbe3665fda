"""Transform Point File as a form, with a preview of how the file is read."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsProcessing, QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtWidgets import QWidget

from ....core.base.bounds import Bounds
from ....core.base.errors import GridError
from ....core.base.paths import log_path
from ....core.engine.interpolate import METHODS
from ....core.points.coordinates import DETECTED, INPUT_KINDS, UTM
from ....core.points.detection.column_setting import column_text, setting_for
from ....core.points.detection.detect import Unplaced, Verdict
from ....core.points.point_file import PointFile, open_point_file
from ....core.points.reading.text_lines import BATCH_CHARACTERS
from ....core.points.tally import what_to_change
from ....core.points.transformer import Results
from ...common import words
from ...common.words import tr
from ...geodesy.crs import datum_name, if_given
from ...geodesy.doubts import map_is_at_end, side_of
from ...geodesy.points import PointSettings
from ..map.overlay import Overlay
from ..messages import Messages
from ..source_panel import SourcePanel
from ..widgets.controls import (
    Form,
    Note,
    advanced,
    check,
    column,
    combo,
    crs_field,
    file_field,
    line,
    row,
    scrolling,
    tool_button,
)
from ..widgets.run_bar import RunBar, may_replace, opener, output_path
from .file_table import ROWS, RoleTable, Rows

MAPPED = 2000
"""How many of the first lines are drawn."""


class FileTab(QWidget):
    help_page = "point-files"

    def __init__(self, source: SourcePanel, overlay: Overlay, messages: Messages) -> None:
        super().__init__()
        self._source, self._overlay, self._messages = source, overlay, messages
        self.points: PointFile | None = None
        self.verdict: Verdict | None = None
        self._problem, self._suffix = "", ""
        self._area: Bounds | None = None
        self._started: dict[str, Any] = {}
        self.file = file_field("file_INPUT", tr("A text file or a spreadsheet. You can also drop one here."), False)
        self.file.setFilter(words.point_file_filter())
        zoom = tool_button("zoom_points", "/mActionZoomToLayer.svg", tr("Zoom to the points"), self.zoom_to_points)
        self.table, self.note = RoleTable(), Note("file_note")
        self.results = Rows("file_results", tr("The first results"))
        self.form, more = Form(), Form()
        self._make_fields(self.form, more)
        self.bar = RunBar(tr("Transform"), tr("Transform every row"), self._transform)
        self.runner = self.bar.runner
        top = row(self.file, zoom, stretch=(1, 0))
        parts = (top, self.table, self.note, self.form, self.results, advanced("file_advanced", more))
        column(self, scrolling(*parts), row(self.to_map, self.same_layout, stretch=(2, 3)), self.bar, margin=6)
        self.file.fileChanged.connect(self._file_changed)
        self.table.edited.connect(self._roles_edited)
        self.runner.ended.connect(self._ended)

    def _make_fields(self, main: Form, more: Form) -> None:
        kinds = words.all_coordinate_names()
        ways = [tr("Forward"), tr("Reverse"), tr("Automatic")]
        self.direction = combo("file_DIRECTION", tr("Automatic goes by the two CRSs"), ways, default=2)
        tip = tr("Needed for eastings and northings. Otherwise it gives the datum, which is then checked.")
        self.crs = [crs_field(f"file_{name}", tip) for name in ("SOURCE_CRS", "TARGET_CRS")]
        self.zone = line("file_ZONE", tr("For rows without a zone, and for UTM output"), tr("55, or 55S"))
        self.input = combo("file_COORDINATES", tr("How the file gives positions"), kinds, default=len(kinds) - 1)
        self.output = combo("file_OUTPUT_COORDINATES", tr("How results are written"), kinds, default=len(kinds) - 1)
        self.columns = line("file_COLUMNS", tr("Follows the roles above. Clear it to go back."), tr("As recognised"))
        self.sheet = line("file_SHEET", tr("Of a spreadsheet"), tr("The first with points"))
        self.encoding = line("file_ENCODING", tr("Such as cp1250"), tr("As recognised"))
        self.unit = combo("file_HEIGHT_UNIT", tr("The unit of the heights"), words.height_unit_names(), default=3)
        self.method = combo("file_METHOD", tr("For height grids"), words.method_names())
        self.accuracy = combo("file_ACCURACY_UNIT", tr("NTv2 does not state it"), words.accuracy_unit_names())
        self.destination = file_field("file_OUTPUT", tr("A CSV with every row and column, and a log beside it"), True)
        self.destination.setFilter(tr("CSV files (*.csv)"))
        self.to_map = check("file_LAYER", tr("Add to map"), tr("Load the results as a layer"), True)
        self.same_layout = check("file_SAME_LAYOUT", tr("Copy in own layout"), tr("To go back into the instrument"))
        for label, field in (
            (tr("Input CRS"), self.crs[0]),
            (tr("Output CRS"), self.crs[1]),
            (tr("Direction"), self.direction),
        ):
            main.add(label, field)
        for label, field in (
            (tr("Save as"), self.destination),
            (tr("Input"), self.input),
            (tr("Output"), self.output),
            (tr("UTM zone"), self.zone),
            (tr("Columns"), self.columns),
            (tr("Heights in"), self.unit),
            (tr("Sheet"), self.sheet),
            (tr("Encoding"), self.encoding),
            (tr("Interpolation"), self.method),
            (tr("Accuracy in"), self.accuracy),
        ):
            more.add(label, field)
        for box in (self.direction, self.input, self.output, self.unit, self.method, self.accuracy):
            box.currentIndexChanged.connect(self.update_preview)
        for field in self.crs:
            field.crsChanged.connect(self.update_preview)
        for field in (self.zone, self.columns):
            field.editingFinished.connect(self.update_preview)
        for field in (self.sheet, self.encoding):
            field.editingFinished.connect(self._read)

    def parameters(self) -> dict[str, Any]:
        """Exactly those of Transform Point File."""
        given, kind = Path(self.file.filePath()), self.output.currentIndex()
        path = output_path(self.destination) or str(given.with_name(f"{given.stem}_{self._suffix}.csv"))
        suffix = ".txt" if self.points and self.points.sheet else given.suffix
        copy = Path(path).with_name(f"{Path(path).stem}{'_layout' * (suffix.lower() == '.csv')}{suffix}")
        layer = QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, QgsProject.instance())
        boxes = (self.direction, self.input, self.unit, self.method, self.accuracy)
        return {
            **dict.fromkeys(("SOURCE_EPOCH", "TARGET_EPOCH")),
            **self._source.parameters(),
            **{_parameter(box): box.currentIndex() for box in boxes},
            **{_parameter(field): field.text() for field in (self.zone, self.columns, self.sheet, self.encoding)},
            **{_parameter(field): field.crs() if field.crs().isValid() else None for field in self.crs},
            "INPUT": str(given),
            "OUTPUT_COORDINATES": None if INPUT_KINDS[kind] == DETECTED else kind,
            "OUTPUT": path,
            "LAYER": layer if self.to_map.isChecked() else None,
            "SAME_LAYOUT": str(copy) if self.same_layout.isChecked() else None,
        }

    def open(self, path: str) -> None:
        self.file.setFilePath("")
        self.file.setFilePath(path)

    def show_grid(self) -> None:
        chain = self._source.chain
        for place, label in enumerate(words.direction_names(chain)):
            self.direction.setItemText(place, label)
        self.direction.view().setRowHidden(2, not (chain is None or chain.moves_positions))
        self.direction.setCurrentIndex(2 if chain is None or chain.moves_positions else 0)
        self.update_preview()

    def _file_changed(self) -> None:
        for field in (self.columns, self.sheet, self.encoding, self.destination.lineEdit()):
            field.clear()
        self._read()
        if self._area:
            self.zoom_to_points()

    def _read(self) -> None:
        self.points, self._problem = None, ""
        try:
            if self.file.filePath():
                with open_point_file(self.file.filePath(), self.encoding.text(), self.sheet.text()) as points:
                    self.points = points
        except GridError as error:
            self._problem = str(error)
        columns = self.points.sample.columns if self.points else []
        self.table.show_file([found.name for found in columns], [found.cells for found in columns])
        self.table.show_roles({})
        self.update_preview()

    def _roles_edited(self, roles: dict[str, int]) -> None:
        """Signs and a packing that were recognised stay, for the columns that keep their roles."""
        if self.points:
            layout = self.points.sample.layout
            before = setting_for(self.verdict.reading, layout, True).split(",") if self.verdict else []
            signed = {re.sub("=[-+]", "=", item): item for item in before}
            items = [f"{role}={column_text(place, layout)}" for role, place in roles.items()]
            self.columns.setText(", ".join(signed.get(item, item) for item in items))
            self.table.show_roles(roles)
            self.update_preview()

    def _settings(self, chain: Any) -> PointSettings:
        return PointSettings(
            chain,
            (False, True, None)[self.direction.currentIndex()],
            INPUT_KINDS[self.input.currentIndex()],
            INPUT_KINDS[self.output.currentIndex()],
            self.zone.text(),
            self.crs[0].crs(),
            self.crs[1].crs(),
            words.ACCURACY_UNITS[self.accuracy.currentIndex()],
            METHODS[self.method.currentIndex()],
            words.HEIGHT_UNITS[self.unit.currentIndex()],
        )

    def update_preview(self) -> None:
        self.verdict, self._area = None, None
        self.results.hide()
        self._overlay.show_points(None)
        try:
            if self.points and self._source.chain:
                self._preview(self.points, self._settings(self._source.chain))
            elif self._problem:
                self.note.say(self._problem, "error")
            else:
                self.note.say(
                    tr("Choose a grid above.") if self.points else tr("Choose a file of points, or drop one here.")
                )
        except GridError as error:
            self.note.say(_in_own_words(str(error)), "error")
            if isinstance(error, Unplaced):
                self.table.show_roles(error.columns)
        self.bar.start.setEnabled(self.verdict is not None)

    def _preview(self, points: PointFile, settings: PointSettings) -> None:
        stated = points.sample.preamble
        setup = settings.setup(stated)
        verdict = points.judge(setup.transformer, self.columns.text(), setup.crs_unit, setup.across)
        (table, results), how = points.first_rows(verdict, MAPPED), verdict.transformer
        self.verdict = verdict
        self.table.show_roles(verdict.layout.columns)
        self._show_results(verdict, results)
        crs = settings.with_stated(stated)[0].result_crs(how)
        ends = how.chain.datums(how.reverse)
        name = datum_name(crs) * bool(crs.authid()) if how.chain.moves_positions else ends.target_vertical.name
        self._suffix = re.sub(r"\W+", "-", name).strip("-") or tr("transformed")
        self.destination.lineEdit().setPlaceholderText(Path(self.parameters()["OUTPUT"]).name)
        warnings, done = [*verdict.warnings, *setup.doubts(how.route.sample.middle)], int(results.ok.sum())
        remarks = [f"{tr('Line')} {table.numbers[at]}: {why}." for at, why in sorted(results.remarks.items())[:1]]
        if not done and remarks:
            warnings.append(what_to_change(verdict, next(iter(results.remarks.values()))))
        else:
            warnings += [*verdict.rivals, *remarks]
        way = how.chain.datum_path(how.reverse) or words.direction_names(how.chain)[how.reverse]
        whole = len(points.opening) - verdict.layout.skipped <= MAPPED and points.file.size < BATCH_CHARACTERS
        text = (
            tr("{}: all {:,} rows have a result.") if whole else tr("{}: the first {:,} rows have a result.")
        ).format(way, done)
        self.note.say(
            _in_own_words("\n".join(warnings)) or text, "info" if not warnings else "warning" if done else "error"
        )

    def _show_results(self, verdict: Verdict, results: Results) -> None:
        how = verdict.transformer
        cells = dict(zip(how.names, zip(*csv.reader(how.rows(results)[:ROWS]))))
        shown = [
            name for name in cells if name.startswith("out_") and (how.chain.moves_positions or name == "out_height")
        ]
        shown = [name for name in shown if any(cells[name]) and (name != "out_zone" or how.output == UTM)]
        shown += ["separation"] * (not how.chain.moves_positions) + ["status"] * bool(cells)
        self.results.show_rows(shown if cells else [], [cells.get(name, ()) for name in shown])
        moved = map_is_at_end(side_of("", if_given(self._overlay.crs)), how.chain, how.reverse)
        lon, lat = (
            np.where(results.ok & moved, new, old)
            for new, old in ((results.lon, results.source_lon), (results.lat, results.source_lat))
        )
        placed = np.isfinite(lon) & (np.abs(lat) <= 90)
        if placed.any():
            self._overlay.show_points((lon[placed], lat[placed], results.ok[placed]))
            lon, lat = lon[placed], lat[placed]
            self._area = Bounds(
                lon.min() - 1e-3, max(lat.min() - 1e-3, -90), lon.max() + 1e-3, min(lat.max() + 1e-3, 90)
            )

    def zoom_to_points(self) -> None:
        if self._area:
            self._overlay.zoom_to(self._area)

    def _transform(self) -> None:
        self._source.refresh()
        if self.verdict is not None and not self.runner.busy:
            self._started = self.parameters()
            if may_replace(self, self._started["OUTPUT"], self._started["SAME_LAYOUT"]):
                self.bar.run("transformpointfile", self._started)

    def _ended(self, results: dict[str, Any]) -> None:
        feedback, path = self.runner.feedback, Path(self._started["OUTPUT"])
        offers = {tr("Log"): opener(log_path(path))} if log_path(path).is_file() else {}
        if results:
            self.runner.load_layers()
            for warning in feedback.warnings:
                self._messages.show(warning, Qgis.MessageLevel.Warning)
            text = tr("{:,} row(s) transformed into {}.").format(results["TRANSFORMED_COUNT"], path.name)
            level = Qgis.MessageLevel.Success if results["TRANSFORMED_COUNT"] else Qgis.MessageLevel.Warning
            self._messages.show(text, level, offers | {tr("Folder"): opener(path.parent)})
        elif feedback.isCanceled():
            self._messages.show(tr("Cancelled. Nothing was written."))
        else:
            self._messages.show(" ".join(feedback.errors[:1]), Qgis.MessageLevel.Critical, offers)


def _parameter(widget: QWidget) -> str:
    return widget.objectName().removeprefix("file_")


def _in_own_words(message: str) -> str:
    """Without the names that scripts know the fields by."""
    return re.sub(r" \((COLUMNS|SOURCE_CRS|ZONE|COORDINATES|SHEET)\)", "", message)
