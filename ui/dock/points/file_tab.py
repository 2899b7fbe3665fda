"""Transform Point File as a form, with a preview of how the file is read."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import Qgis, QgsProcessing, QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtWidgets import QWidget

from ....core.base.bounds import Bounds
from ....core.base.errors import GridError
from ....core.base.paths import log_path
from ....core.base.units import AS_STATED
from ....core.chain.chain import Chain
from ....core.engine.interpolate import METHODS
from ....core.points.coordinates import DETECTED, INPUT_KINDS
from ....core.points.detection.column_setting import column_text, setting_for
from ....core.points.detection.detect import UnknownCrsError
from ....core.points.point_file import PointFile, open_point_file
from ....core.points.settings import PointSettings
from ...common import words
from ...common.words import tr
from ...geodesy.qgis_crs import from_qgis
from ..map.overlay import Overlay
from ..messages import Messages
from ..output_files import external_opener, may_replace, output_path
from ..runner import Results
from ..source_panel import SourcePanel
from ..widgets.controls import advanced_section, check_box, combo_box, crs_field, file_field, line_edit, tool_button
from ..widgets.crs_field import CrsField
from ..widgets.labels import Note
from ..widgets.layouts import PAGE_MARGIN, Form, column, row, scrolling
from ..widgets.run_bar import RunBar
from .file_preview import FilePreview
from .file_table import PreviewTable, RoleTable

_DIRECTIONS = (False, True, None)
"""The value of `reverse` for each item of the list, in the algorithm's order."""
_FORWARD = _DIRECTIONS.index(False)
_AUTOMATIC_DIRECTION = _DIRECTIONS.index(None)
_AUTOMATIC_KIND = INPUT_KINDS.index(DETECTED)
_PARAMETER_IN_MESSAGE = re.compile(r" \((COLUMNS|SOURCE_CRS|ZONE|COORDINATES|SHEET)\)")
_SIGN_OF_COLUMN = re.compile("=[-+]")


class FileTab(QWidget):
    """The page for a file of points."""

    help_page = "point-files"

    def __init__(self, source: SourcePanel, overlay: Overlay, messages: Messages) -> None:
        super().__init__()
        self._source = source
        self._overlay = overlay
        self._messages = messages
        self.points: PointFile | None = None
        self.preview: FilePreview | None = None
        self._reading_problem = ""
        self._name_suffix = ""
        self._area: Bounds | None = None
        self._running_output = Path()

        file_tip = tr("A text file or a spreadsheet. You can also drop one here.")
        self.file = file_field("file_INPUT", file_tip, saving=False)
        self.file.setFilter(words.point_file_filter())
        zoom = tool_button("zoom_points", "/mActionZoomToLayer.svg", tr("Zoom to the points"), self.zoom_to_points)
        self.table = RoleTable()
        self.note = Note("file_note")
        self.results = PreviewTable("file_results", tr("The first results"))
        self.form = self._make_main_form()
        advanced = advanced_section("file_advanced", self._make_advanced_form())
        self.to_map = check_box("file_LAYER", tr("Add to map"), tr("Load the results as a layer"), checked=True)
        self.same_layout = check_box(
            "file_SAME_LAYOUT", tr("Also save in the input's format"), tr("A copy to go back into the instrument")
        )
        self.bar = RunBar(tr("Transform"), tr("Transform every row"), self._transform)
        self.runner = self.bar.runner

        file_row = row(self.file, zoom, stretch=(1, 0))
        page = scrolling(file_row, self.table, self.note, self.form, self.results, advanced)
        column(self, page, self.to_map, self.same_layout, self.bar, margin=PAGE_MARGIN)
        self._connect()

    def _make_main_form(self) -> Form:
        crs_tip = tr("Needed for eastings and northings. Otherwise it gives the datum, which is then checked.")
        self.source_crs = crs_field("file_SOURCE_CRS", crs_tip)
        self.target_crs = crs_field("file_TARGET_CRS", crs_tip)
        directions = [tr("Forward"), tr("Reverse"), tr("Automatic")]
        self.direction = combo_box(
            "file_DIRECTION", tr("Automatic goes by the two CRSs"), directions, default=_AUTOMATIC_DIRECTION
        )
        form = Form()
        form.add(tr("Input CRS"), self.source_crs)
        form.add(tr("Output CRS"), self.target_crs)
        form.add(tr("Direction"), self.direction)
        return form

    def _make_advanced_form(self) -> Form:
        kinds = words.all_coordinate_names()
        destination_tip = tr("A CSV with every row and column, and a log beside it")
        self.destination = file_field("file_OUTPUT", destination_tip, saving=True)
        self.destination.setFilter(tr("CSV files (*.csv)"))
        self.input = combo_box("file_COORDINATES", tr("How the file gives positions"), kinds, default=_AUTOMATIC_KIND)
        self.output = combo_box(
            "file_OUTPUT_COORDINATES", tr("How results are written"), kinds, default=_AUTOMATIC_KIND
        )
        self.zone = line_edit("file_ZONE", tr("For rows without a zone, and for UTM output"), tr("55, or 55S"))
        columns_tip = tr("Follows the roles above. Clear it to go back.")
        self.columns = line_edit("file_COLUMNS", columns_tip, tr("As recognised"))
        as_stated = words.HEIGHT_UNITS.index(AS_STATED)
        self.unit = combo_box(
            "file_HEIGHT_UNIT", tr("The unit of the heights"), words.height_unit_names(), default=as_stated
        )
        self.sheet = line_edit("file_SHEET", tr("Of a spreadsheet"), tr("The first with points"))
        self.encoding = line_edit("file_ENCODING", tr("Such as cp1250"), tr("As recognised"))
        self.method = combo_box("file_METHOD", tr("For height grids"), words.method_names())
        self.accuracy = combo_box("file_ACCURACY_UNIT", tr("NTv2 does not state it"), words.accuracy_unit_names())

        form = Form()
        form.add(tr("Save as"), self.destination)
        form.add(tr("Input"), self.input)
        form.add(tr("Output"), self.output)
        form.add(tr("UTM zone"), self.zone)
        form.add(tr("Columns"), self.columns)
        form.add(tr("Heights in"), self.unit)
        form.add(tr("Sheet"), self.sheet)
        form.add(tr("Encoding"), self.encoding)
        form.add(tr("Interpolation"), self.method)
        form.add(tr("Accuracy in"), self.accuracy)
        return form

    def _connect(self) -> None:
        for box in (self.direction, self.input, self.output, self.unit, self.method, self.accuracy):
            box.currentIndexChanged.connect(self.update_preview)
        self.source_crs.changed.connect(self.update_preview)
        self.target_crs.changed.connect(self.update_preview)
        self.zone.editingFinished.connect(self.update_preview)
        self.columns.editingFinished.connect(self.update_preview)
        self.sheet.editingFinished.connect(self._read_file)
        self.encoding.editingFinished.connect(self._read_file)
        self.file.fileChanged.connect(self._file_changed)
        self.table.edited.connect(self._roles_edited)
        self.runner.ended.connect(self._run_ended)

    # The form's values

    def parameters(self) -> dict[str, object]:
        """Returns the parameters of Transform Point File."""
        output_kind = None
        if self.output.currentIndex() != _AUTOMATIC_KIND:
            output_kind = self.output.currentIndex()
        layer = None
        if self.to_map.isChecked():
            layer = QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, QgsProject.instance())
        return {
            "SOURCE_EPOCH": None,
            "TARGET_EPOCH": None,
            **self._source.parameters(),
            "INPUT": str(Path(self.file.filePath())),
            "DIRECTION": self.direction.currentIndex(),
            "SOURCE_CRS": _crs_text(self.source_crs),
            "TARGET_CRS": _crs_text(self.target_crs),
            "COORDINATES": self.input.currentIndex(),
            "OUTPUT_COORDINATES": output_kind,
            "ZONE": self.zone.text(),
            "COLUMNS": self.columns.text(),
            "SHEET": self.sheet.text(),
            "ENCODING": self.encoding.text(),
            "ACCURACY_UNIT": self.accuracy.currentIndex(),
            "METHOD": self.method.currentIndex(),
            "HEIGHT_UNIT": self.unit.currentIndex(),
            "OUTPUT": str(self._output_path()),
            "LAYER": layer,
            "SAME_LAYOUT": self._copy_path(),
        }

    def _output_path(self) -> Path:
        chosen = output_path(self.destination)
        if chosen:
            return Path(chosen)
        source = Path(self.file.filePath())
        return source.with_name(f"{source.stem}_{self._name_suffix}.csv")

    def _copy_path(self) -> str | None:
        """The copy in the input's format is named after the output. That of a workbook is a text file."""
        if not self.same_layout.isChecked():
            return None
        extension = Path(self.file.filePath()).suffix
        if self.points is not None and self.points.sheet:
            extension = ".txt"
        output = self._output_path()
        stem = output.stem
        if extension.lower() == ".csv":
            stem += "_layout"
        return str(output.with_name(stem + extension))

    def _settings(self, chain: Chain) -> PointSettings:
        return PointSettings(
            chain=chain,
            source_crs=self.source_crs.value,
            target_crs=self.target_crs.value,
            reverse=_DIRECTIONS[self.direction.currentIndex()],
            input=INPUT_KINDS[self.input.currentIndex()],
            output=INPUT_KINDS[self.output.currentIndex()],
            zone=self.zone.text(),
            accuracy_unit=words.ACCURACY_UNITS[self.accuracy.currentIndex()],
            method=METHODS[self.method.currentIndex()],
            height_unit=words.HEIGHT_UNITS[self.unit.currentIndex()],
        )

    # The grid and the file

    def open(self, path: str) -> None:
        """Opens a file, and reads it anew if it is open already."""
        self.file.setFilePath("")
        self.file.setFilePath(path)

    def show_grid(self) -> None:
        """Brings the page in line with the grid that is open."""
        chain = self._source.chain
        for index, label in enumerate(words.direction_names(chain)):
            self.direction.setItemText(index, label)
        is_height_grid = chain is not None and not chain.moves_positions
        self.direction.view().setRowHidden(_AUTOMATIC_DIRECTION, is_height_grid)
        if is_height_grid:
            self.direction.setCurrentIndex(_FORWARD)
        else:
            self.direction.setCurrentIndex(_AUTOMATIC_DIRECTION)
        self.update_preview()

    def _file_changed(self) -> None:
        for field in (self.columns, self.sheet, self.encoding, self.destination.lineEdit()):
            field.clear()
        self._read_file()
        self.zoom_to_points()

    def _read_file(self) -> None:
        self.points = None
        self._reading_problem = ""
        columns = []
        if self.file.filePath():
            try:
                with open_point_file(self.file.filePath(), self.encoding.text(), self.sheet.text()) as points:
                    self.points = points
                    columns = list(points.sample.columns)
            except GridError as error:
                self._reading_problem = str(error)
        self.table.show_file([sample.name for sample in columns], [sample.cells for sample in columns])
        self.update_preview()

    def _roles_edited(self, index_by_role: dict[str, int]) -> None:
        """Writes the roles into Columns. A sign that was recognised stays, if its column keeps its role."""
        if self.points is None:
            return
        layout = self.points.sample.layout
        signed_items = {}
        if self.preview is not None:
            recognised = setting_for(self.preview.detected.interpretation, layout, keyed=True)
            signed_items = {_SIGN_OF_COLUMN.sub("=", item): item for item in recognised.split(",")}
        items = [f"{role}={column_text(index, layout)}" for role, index in index_by_role.items()]
        self.columns.setText(", ".join(signed_items.get(item, item) for item in items))
        self.table.show_roles(index_by_role)
        self.update_preview()

    # The preview

    def update_preview(self) -> None:
        """Shows the first results with the present settings, or why there are none."""
        self.preview = None
        self._area = None
        self.results.hide()
        self._overlay.show_points(None)
        if self._reading_problem:
            self.note.say(self._reading_problem, "error")
        elif self.points is None:
            self.note.say(tr("Choose a file of points, or drop one here."))
        elif self._source.chain is None:
            self.note.say(tr("Choose a grid above."))
        else:
            self._try_preview(self.points, self._source.chain)
        self.bar.start.setEnabled(self.preview is not None)

    def _try_preview(self, points: PointFile, chain: Chain) -> None:
        try:
            self.preview = FilePreview(points, self._settings(chain), self.columns.text())
            self._show_preview(self.preview)
        except GridError as error:
            self.note.say(_without_parameter_names(str(error)), "error")
            if isinstance(error, UnknownCrsError):
                self.table.show_roles(error.columns)

    def _show_preview(self, preview: FilePreview) -> None:
        self.table.show_roles(preview.detected.layout.columns)
        result_columns = preview.result_columns()
        self.results.show_rows(list(result_columns), list(result_columns.values()))
        self._name_suffix = preview.name_suffix
        self.destination.lineEdit().setPlaceholderText(self._output_path().name)

        mapped = preview.mapped_points(from_qgis(self._overlay.crs))
        if mapped is not None:
            self._overlay.show_points(mapped)
            self._area = mapped.bounds

        warnings = _without_parameter_names("\n".join(preview.warnings))
        if not warnings:
            self.note.say(preview.summary)
        elif preview.result_count:
            self.note.say(warnings, "warning")
        else:
            self.note.say(warnings, "error")

    def zoom_to_points(self) -> None:
        """Moves the map to the previewed points, if there are any."""
        if self._area is not None:
            self._overlay.zoom_to(self._area)

    # The run

    def _transform(self) -> None:
        self._source.refresh()
        if self.preview is None or self.runner.busy:
            return
        self._running_output = self._output_path()
        if may_replace(self, str(self._running_output), self._copy_path()):
            self.bar.run("transformpointfile", self.parameters())

    def _run_ended(self, results: Results) -> None:
        feedback = self.runner.feedback
        output = self._running_output
        offers = {}
        if log_path(output).is_file():
            offers[tr("Log")] = external_opener(log_path(output))
        if not results:
            if feedback.isCanceled():
                self._messages.show(tr("Cancelled. Nothing was written."))
            else:
                self._messages.show(" ".join(feedback.errors[:1]), Qgis.MessageLevel.Critical, offers)
            return

        self.runner.load_layers()
        for warning in feedback.warnings:
            self._messages.show(warning, Qgis.MessageLevel.Warning)
        count = results["TRANSFORMED_COUNT"]
        level = Qgis.MessageLevel.Warning
        if count:
            level = Qgis.MessageLevel.Success
        offers[tr("Folder")] = external_opener(output.parent)
        self._messages.show(tr("{:,} row(s) transformed into {}.").format(count, output.name), level, offers)


def _crs_text(field: CrsField) -> str | None:
    """As text a CRS stays whole, which it would not as one of QGIS 3.22."""
    if field.value is None:
        return None
    return field.value.text


def _without_parameter_names(message: str) -> str:
    """Removes the names that only scripts know the fields by."""
    return _PARAMETER_IN_MESSAGE.sub("", message)
