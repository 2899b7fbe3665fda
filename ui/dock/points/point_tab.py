"""The page that transforms one point as it is typed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import Qgis, QgsPointXY
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QSizePolicy, QWidget

from ....core.base.errors import GridError
from ....core.chain.chain import Chain
from ....core.crs.crs import Crs
from ....core.crs.height_axis import HeightAxis
from ....core.datums.direction import map_is_on_target_datum
from ....core.datums.matching import ReferenceSystemInfo, end_ellipsoids
from ....core.points.coordinates import DETECTED, INPUT_KINDS, PROJECTED, UTM
from ....core.points.picked import picked_position
from ....core.points.settings import PointSettings, crs_warnings, end_crss
from ....core.points.single import PlannedPoint, Point, append_point, transform_typed_point
from ...common import words
from ...common.words import tr
from ...geodesy.map_projection import map_projection
from ...geodesy.qgis_crs import from_qgis
from ..map import map_tool
from ..map.overlay import Overlay
from ..messages import Messages
from ..preferences import read_preference, store_preference
from ..source_panel import SourcePanel
from ..widgets.controls import button, combo_box, crs_field, line_edit, tool_button
from ..widgets.labels import FactTable, Note
from ..widgets.layouts import column, row, scrolling
from .point_facts import detail_facts, result_facts
from .point_fields import PointFields
from .point_layer import add_to_map
from .saved_points import SavedPoint, save_point, saved_points

_AUTOMATIC_KIND = INPUT_KINDS.index(DETECTED)
_GRID_OF_DIRECTION = "point_direction_grid"
"""The preference that names the grid for which the remembered direction was chosen."""
_APPEND_FILE = "point_file"

_FORM_STRETCH = 20
"""Spare height goes to the form until all of it shows, and only then to the result."""
_MIN_RESULT_LINES = 3

# In pixels.
_MARGIN = 4
_FORM_PADDING = 8
_LINE_PADDING = 2


class PointTab(QWidget):
    """The page for one point."""

    help_page = "points"

    def __init__(self, canvas: QgsMapCanvas, source: SourcePanel, overlay: Overlay, messages: Messages) -> None:
        super().__init__()
        self._canvas = canvas
        self._source = source
        self._overlay = overlay
        self._messages = messages
        self.planned: PlannedPoint | None = None
        self.tool = map_tool.PickTool(canvas)

        self.form = self._make_form()
        self.note = Note("point_note")
        self.result = FactTable("point_result")
        self.result.layout().setContentsMargins(0, _LINE_PADDING, 0, 0)
        self._form_area = scrolling(self.form)
        self._result_area = scrolling(self.result, self.note, self._make_saving_row())
        layout = column(self, self._form_area, self._result_area, self._make_action_row(), margin=_MARGIN)
        layout.setStretchFactor(self._form_area, _FORM_STRETCH)
        layout.setStretchFactor(self._result_area, 1)
        self.result_buttons = (self.save_button, self.copy_button, self.append_button, self.map_button)

        for box in (self.direction, self.input, self.output, self.accuracy):
            box.currentIndexChanged.connect(self.update_result)
        self.from_crs.changed.connect(self.update_result)
        self.to_crs.changed.connect(self.update_result)
        self.form.changed.connect(self.update_result)
        self.saved.activated.connect(self._recall)
        self.tool.moved.connect(self._picked)
        self.tool.ended.connect(self._picking_ended)
        self._list_saved_points()

    def _make_form(self) -> PointFields:
        kinds = words.all_coordinate_names()
        directions = [tr("Forward"), tr("Reverse")]
        self.direction = combo_box(
            "point_direction", tr("Direction of the transformation"), directions, remembered=True
        )
        self.input = combo_box(
            "point_input", tr("How the point is typed"), kinds, remembered=True, default=_AUTOMATIC_KIND
        )
        self.output = combo_box(
            "point_output", tr("How the result is shown"), kinds, remembered=True, default=_AUTOMATIC_KIND
        )
        accuracy_tip = tr("The unit of the grid's accuracies, which NTv2 does not state")
        self.accuracy = combo_box("point_accuracy", accuracy_tip, words.accuracy_unit_names())
        pick_tip = tr("Click the point on the map. It snaps as the project does. Esc cancels.")
        self.pick = button("pick", tr("Pick on map"), pick_tip, action=self._toggle_picking)
        self.pick.setCheckable(True)
        self.pick.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.pick.setMinimumWidth(0)
        crs_tip = tr(
            "The CRS at this end of the grid, for eastings and northings or for heights. For UTM, any CRS on its datum "
            "will do."
        )
        self.from_crs = crs_field("point_from_crs", crs_tip)
        self.to_crs = crs_field("point_to_crs", crs_tip)

        form = PointFields()
        form.add(tr("Direction"), self.direction)
        form.add(tr("Input"), row(self.input, self.pick, stretch=(1, 0)))
        form.add_fields()
        form.add(tr("Output"), self.output)
        form.add(tr("From CRS"), self.from_crs)
        form.add(tr("To CRS"), self.to_crs)
        form.add(tr("Accuracy in"), self.accuracy)
        return form

    def _make_saving_row(self) -> QWidget:
        self.name = line_edit("point_name", tr("A name for the point"), tr("Name"))
        save_tip = tr("Save the point in the list, under its name")
        self.save_button = button("keep", tr("Save point"), save_tip, action=self._save)
        self.saved = combo_box("kept", tr("Recall a saved point"))
        return row(self.name, self.save_button, self.saved, stretch=(1, 1, 1))

    def _make_action_row(self) -> QWidget:
        self.copy_button = button("copy", tr("Copy"), tr("Copy the result"), action=self._copy)
        map_tip = tr("Add the result to a layer of points")
        self.map_button = button("to_map", tr("Add to map"), map_tip, action=self._add_to_map)
        append_tip = tr("Add the point and its result to a CSV file")
        self.append_button = button("append", tr("Append"), append_tip, action=self._append)
        file_tip = tr("Choose the file to append to")
        self.file = tool_button("point_file", "/mActionFileSaveAs.svg", file_tip, action=self._choose_file)
        return row(self.copy_button, self.map_button, self.append_button, self.file, stretch=(2, 4, 3, 0))

    # The form's values

    @property
    def point(self) -> Point | None:
        """The point whose result is shown."""
        if self.planned is None:
            return None
        return self.planned.point

    @property
    def _reverse(self) -> bool:
        return bool(self.direction.currentIndex())

    def _chosen_crss(self, chain: Chain) -> list[Crs | None]:
        """Returns the CRSs at the grid's two ends. One that was only filled in says no more than the grid does."""
        chosen: list[Crs | None] = []
        for field, filled_in in zip((self.from_crs, self.to_crs), end_crss(chain)):
            if field.value == filled_in:
                chosen.append(None)
            else:
                chosen.append(field.value)
        return chosen

    def _settings(self, chain: Chain) -> PointSettings:
        from_crs, to_crs = self._chosen_crss(chain)
        return replace(
            PointSettings.for_ends(chain, from_crs, to_crs, reverse=self._reverse),
            input=INPUT_KINDS[self.input.currentIndex()],
            output=INPUT_KINDS[self.output.currentIndex()],
            accuracy_unit=words.ACCURACY_UNITS[self.accuracy.currentIndex()],
        )

    # Showing

    def show_grid(self) -> None:
        """Brings the page in line with the grid that is open."""
        chain = self._source.chain
        self.tool.cancel()
        for index, label in enumerate(words.direction_names(chain)):
            self.direction.setItemText(index, label)
        self.accuracy.setCurrentIndex(0)
        from_crs = to_crs = None
        if chain is not None:
            self._reset_direction_for_new_grid(chain)
            from_crs, to_crs = end_crss(chain)
            if chain.rated_grids:
                self.accuracy.setItemText(0, tr("Automatic ({}s)").format(chain.rated_grids[0].accuracy_unit))
        self.from_crs.set_value(from_crs)
        self.to_crs.set_value(to_crs)
        self.update_result()

    def _reset_direction_for_new_grid(self, chain: Chain) -> None:
        """Reverse may have been chosen for another grid, and would add a geoid."""
        last_path = read_preference(_GRID_OF_DIRECTION, "")
        is_first_shift_grid = not last_path and chain.moves_positions
        if self._source.path != last_path and not is_first_shift_grid:
            self.direction.setCurrentIndex(0)
        store_preference(_GRID_OF_DIRECTION, self._source.path)

    def update_result(self) -> None:
        """Transforms what is typed, and shows the result or the reason why there is none."""
        self._source.refresh()
        chain = self._source.chain
        self.planned = None
        self._show_fields(chain)
        if chain is None:
            self.note.say("")
        else:
            try:
                self._transform(self._settings(chain))
            except GridError as error:
                self.note.say(str(error), "error")
        self._show_result()

    def _show_fields(self, chain: Chain | None) -> None:
        self.form.show_kind(INPUT_KINDS[self.input.currentIndex()])
        self.form.show_height(self._height_axis(chain))
        self.form.show_row(self.accuracy, chain is not None and bool(chain.rated_grids))
        if chain is None:
            self.form.show_row(self.from_crs, False)
            self.form.show_row(self.to_crs, False)
            return
        kinds = (self.form.kind, INPUT_KINDS[self.output.currentIndex()])
        has_lengths = self.form.holds_lengths or PROJECTED in kinds
        shows_both = has_lengths or chain.changes_heights or any(self._chosen_crss(chain))
        for field, ellipsoid in zip((self.from_crs, self.to_crs), end_ellipsoids(chain)):
            self.form.show_row(field, shows_both or (UTM in kinds and ellipsoid is None))

    def _height_axis(self, chain: Chain | None) -> HeightAxis | None:
        """Returns how a typed height is counted, or None if the transformation takes none."""
        if chain is None:
            return None
        try:
            draft = replace(self._settings(chain), input=DETECTED, output=DETECTED).draft_transformer()
        except GridError:  # The note will give the reason.
            if chain.changes_heights:
                return HeightAxis()
            return None
        if not draft.takes_heights:
            return None
        return draft.in_degrees.source_axis

    def _transform(self, settings: PointSettings) -> None:
        if not self.form.complete:
            settings.draft_transformer()  # It raises if the settings cannot work, whatever is typed.
            self.note.say(tr("Type or paste a point, or click one on the map."))
            return
        self.planned = transform_typed_point(settings, self.form.typed())
        warnings = crs_warnings(self.planned.plan)
        remark = self.planned.point.remark
        if remark:
            warnings.insert(0, remark[0].upper() + remark[1:])
        self.note.say("\n".join(warnings), "warning")

    def _show_result(self) -> None:
        main_facts = {}
        details = {}
        marker = None
        if self.planned is not None:
            method = ""
            if self._source.grid is not None:
                method = self._source.grid.info.method
            main_facts = result_facts(self.planned)
            details = detail_facts(self.planned, method)
            marker = self._position_on_map(self.planned)
        self.result.show_facts({**main_facts, **details}, len(main_facts))
        self._overlay.show_marker(marker)
        for result_button in self.result_buttons:
            result_button.setEnabled(self.planned is not None)

        line_height = self.fontMetrics().height() + _LINE_PADDING
        self._form_area.setMaximumHeight(self.form.sizeHint().height() + _FORM_PADDING)
        self._result_area.setMinimumHeight(max(len(main_facts), _MIN_RESULT_LINES) * line_height + _LINE_PADDING)

    def _position_on_map(self, planned: PlannedPoint) -> tuple[float, float]:
        map_info = ReferenceSystemInfo.of(from_qgis(self._canvas.mapSettings().destinationCrs()))
        if map_is_on_target_datum(map_info, planned.plan.chain, planned.plan.reverse):
            return planned.point.lon, planned.point.lat
        return planned.point.source

    # Picking on the map

    def _toggle_picking(self) -> None:
        if self.pick.isChecked():
            self.tool.begin(map_tool.POINT)
        else:
            self.tool.cancel()

    def _picking_ended(self) -> None:
        self.pick.setChecked(False)

    def _picked(self, position: QgsPointXY) -> None:
        chain = self._source.chain
        if chain is None:
            return
        crs = self._canvas.mapSettings().destinationCrs()
        match = self.tool.match
        if match is not None and match.hasVertex() and match.layer() and match.layer().crs().isValid():
            # The vertex as its layer holds it. On the map it has been through QGIS's own choice of transformation.
            position = match.layer().getFeature(match.featureId()).geometry().vertexAt(match.vertexIndex())
            crs = match.layer().crs()
        try:
            lon, lat = map_projection(crs).to_degrees(np.array([position.x()]), np.array([position.y()]))
            picked = picked_position(float(lon[0]), float(lat[0]), from_qgis(crs), chain=chain, reverse=self._reverse)
            transformer = replace(self._settings(chain), output=DETECTED).draft_transformer()
            self.form.fill(transformer.as_input(picked.lon, picked.lat))
        except GridError as error:
            self.note.say(str(error), "error")
            return
        if self.planned is not None and picked.is_on_other_datum:
            warning = tr("The map is on neither of the grid's datums. The click was taken as it is, unshifted.")
            self.note.say(warning, "warning")

    # Saved points

    def _list_saved_points(self) -> None:
        self.saved.clear()
        self.saved.addItems([tr("Recall…"), *(point.name for point in saved_points())])
        self.saved.setEnabled(self.saved.count() > 1)

    def _save(self) -> None:
        if self._source.chain is None:
            return
        typed = self.form.typed()
        name = self.name.text().strip() or " ".join(typed.values()).strip()
        crs_texts = []
        for crs in self._chosen_crss(self._source.chain):
            if crs is None:
                crs_texts.append("")
            else:
                crs_texts.append(crs.text)
        save_point(SavedPoint(name=name, kind=self.form.kind, reverse=self._reverse, typed=typed, crs=crs_texts))
        self._list_saved_points()

    def _recall(self, item_index: int) -> None:
        """The first item of the list is its title."""
        self.saved.setCurrentIndex(0)
        points = saved_points()
        if not 1 <= item_index <= len(points):
            return
        point = points[item_index - 1]
        self.name.setText(point.name)
        self.input.setCurrentIndex(INPUT_KINDS.index(point.kind))
        self.direction.setCurrentIndex(int(point.reverse))
        for field, crs_text in zip((self.from_crs, self.to_crs), point.crs):
            if crs_text:
                field.set_value(Crs.find(crs_text))
        self.form.fill(point.typed)

    # Using the result

    def _copy(self) -> None:
        if self.point is None:
            return
        cells = list(self.point.printed.values())
        height = self.point.values.get("out_height")
        if height is not None:
            cells.append(f"{height:.4f}")
        QApplication.clipboard().setText("\t".join(cells))

    def _choose_file(self) -> str:
        path, _ = QFileDialog.getSaveFileName(
            self,
            tr("Append points to"),
            read_preference(_APPEND_FILE, ""),
            tr("CSV files (*.csv)"),
            options=QFileDialog.Option.DontConfirmOverwrite,
        )
        if path:
            store_preference(_APPEND_FILE, path)
        return path

    def _append(self) -> None:
        path = read_preference(_APPEND_FILE, "") or self._choose_file()
        if not path or self.planned is None:
            return
        try:
            append_point(path, self.name.text(), self.planned.point, self.planned.plan.chain.paths)
        except GridError as error:
            self._messages.show(str(error), Qgis.MessageLevel.Warning)
        else:
            self._messages.show(tr("Added to {}.").format(path), Qgis.MessageLevel.Success)

    def _add_to_map(self) -> None:
        if self.planned is not None:
            add_to_map(self.name.text(), self.planned)
