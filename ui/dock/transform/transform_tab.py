"""From a layer to the same layer on another datum, without having to know which grid that takes.

Each choice leads to the next: the layer to a list of targets, the target to a list of transformations, and the
transformation to a planned job.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Callable, TypeVar

from qgis.core import QgsMapLayer, QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QLabel, QMessageBox, QWidget

from ....core.base.errors import GridError, InputError
from ....core.base.notices import Notice, as_notice
from ....core.chain.chain import Chain
from ....core.crs.crs import Crs
from ....core.datums.opening import open_transformation
from ....core.jobs.coverage import coverage
from ....core.search.advice import describe_candidate
from ....core.search.candidate import Candidate
from ....core.search.countries import CountryMap
from ....core.search.datum_operations import listed_operations
from ....core.search.grid_files import GridFileIndex
from ....core.search.suggest import TargetOption, suggest_targets
from ...common import words
from ...common.words import tr
from ...geodesy.qgis_crs import from_qgis, to_qgis
from ...geodesy.settings import GRID_FOLDERS, current_settings, store_paths, stored_paths
from ...processing.open_layers import ContextWithoutReopening
from ...processing.planning import SUMMARY
from ..map.overlay import Overlay, Preview
from ..messages import Messages
from ..runner import Results
from ..source_panel import add_recent_grid
from ..widgets.controls import advanced_section, button, combo_box, file_field, tool_button, widen_list
from ..widgets.crs_field import pick_crs, type_crs, type_crs_label
from ..widgets.labels import Note, PlainLabel
from ..widgets.layouts import PAGE_MARGIN, Form, column, row, scrolling
from ..widgets.report_window import ReportWindow
from ..widgets.run_bar import RunBar
from .choices import RememberedChoices, target_of_own_chain
from .cloud_layer import CloudLayer
from .destination import Destination
from .labels import candidate_label, height_field_label, layer_label, target_datum_names, target_label
from .layer_chooser import LayerChooser
from .layer_info import Z_VALUES, LayerInfo, describe_layer
from .layer_job import LayerJob
from .layer_result import PendingResult
from .missing_grid import MissingGrid
from .offer import Offer, height_fields_for, offer_for
from .save_as import SaveAs

T = TypeVar("T")

INDENT = " "
"""As the label of a row, it lines a field up with those that have labels."""

_CODES_SHOWN_ABOVE = ("better-grid-missing", "partial-coverage")
"""The tab goes on showing these warnings above the result, so the result does not repeat them."""


class TransformTab(QWidget):
    """The dock's first tab."""

    help_page = "transform"

    def __init__(self, canvas: QgsMapCanvas, messages: Messages, show_help: Callable[[], object]) -> None:
        super().__init__()
        self.overlay = Overlay(canvas)
        self.overlay.hide()
        self.layer_info: LayerInfo | None = None
        self.targets: list[TargetOption] = []
        self.job: LayerJob | None = None
        """None while there is nothing to run."""
        self.warnings: list[str] = []
        """Those that the note shows."""
        self._target: TargetOption | None = None
        self._height_fields: list[str] = []
        self._offer: Offer | None = None
        self._own_chain: Chain | None = None
        self._choices = RememberedChoices()
        self._index: GridFileIndex | None = None
        self._pending: PendingResult | None = None
        self._report_path = ""
        self._report_title = ""
        self._tables_to_read: list[Callable[[], object]] = [listed_operations, _read_country_names]
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)

        self._make_fields()
        self._make_run_widgets()
        self._lay_out(show_help)
        self._connect()

    def _make_fields(self) -> None:
        self._chooser = LayerChooser(self)
        self.layer = self._chooser.box
        self.selected_only = self._chooser.selected_only
        self.about = PlainLabel("layer_datum")
        self.target = combo_box("target", tr("The CRS, or the vertical datum for the heights"))
        self.heights = combo_box("heights", tr("Where the layer has its heights"))
        self.transformation = combo_box("way", tr("Those of the EPSG database, the best first, and your own grids"))
        self._save_as = SaveAs()
        self.output = self._save_as.field
        self.note = Note("way_note")
        self.missing = MissingGrid()
        self.folder = file_field("grid_folder", tr("Searched for grids, with its subfolders"), saving=False)
        self.folder.setStorageMode(self.folder.StorageMode.GetDirectory)
        for folder in stored_paths(GRID_FOLDERS)[:1]:
            self.folder.setFilePath(folder)

    def _make_run_widgets(self) -> None:
        tip = tr("Make a new layer; this one stays as it is")
        self.bar = RunBar(tr("Transform"), tip, self._transform, name="transform")
        self.runner = self.bar.runner
        self.runner.context_type = ContextWithoutReopening  # `PendingResult` reopens replaced layers.
        self.result = Note("transform_result")
        self.viewer = ReportWindow(self)
        self.report = button("report", tr("Show the report"), tr("An HTML report of this run"), self._show_report)
        self.report.hide()

    def _lay_out(self, show_help: Callable[[], object]) -> None:
        cloud_tip = tr("Open a LAS or LAZ file")
        cloud_button = tool_button("cloud", "/mIconPointCloudLayer.svg", cloud_tip, self._browse_for_cloud)
        help_button = tool_button("transform_help", "/mActionHelpContents.svg", tr("Help on this tab (F1)"), show_help)
        self.form = Form()
        self.form.add(tr("Layer"), row(self.layer, cloud_button, help_button, stretch=(1, 0, 0)))
        self.form.add(INDENT, self.about)
        self.form.add(INDENT, self.selected_only)
        self.form.add(tr("To"), self.target)
        self.form.add(tr("Heights"), self.heights)
        # Beside its field, so long a label would leave too little of a narrow dock for all the fields.
        self.form.add("", QLabel(tr("Transformation")))
        self.form.add("", self.transformation)
        self.form.add(tr("Save as"), self.output)
        self.form.show_row(self.selected_only, visible=False)
        advanced_form = Form()
        advanced_form.add(tr("My grids"), self.folder)
        advanced = advanced_section("transform_advanced", advanced_form)
        self.scroll = scrolling(self.form, self.note, self.missing, self.result, self.report, advanced)
        column(self, self.scroll, self.bar, margin=PAGE_MARGIN)

    def _connect(self) -> None:
        self._timer.timeout.connect(self._take_next_step)
        self._chooser.changed.connect(self.invalidate)
        self._chooser.selection_offered.connect(self._offer_selection)
        self.target.activated.connect(self._target_activated)
        self.heights.activated.connect(self._list_transformations)
        self.transformation.activated.connect(self._transformation_activated)
        self.folder.fileChanged.connect(self._folder_chosen)
        self.missing.arrived.connect(self._grid_arrived)
        self.runner.ended.connect(self._run_ended)

    # What the dock calls

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._index = None  # Grids may have been added in the meantime.
        self.invalidate()

    def invalidate(self) -> None:
        """Has the layer looked at afresh. That waits for the event loop, and for the tab to be shown."""
        self.job = None
        self.bar.start.setEnabled(False)
        if self.isVisible():
            self._timer.start(0)

    def follow(self, layer: QgsMapLayer | None) -> None:
        """Chooses the layer that was clicked in the legend, unless it is the result that is being added."""
        if layer is not None and not self.runner.busy and self._pending is None:
            self._chooser.choose(layer)

    def open_cloud(self, path: str) -> None:
        """Chooses a LAS or LAZ file, and asks for its CRS if it states none."""
        try:
            cloud = CloudLayer(path)
            if not cloud.states_crs:
                message = tr("'{}' states no CRS. Which is it in?").format(cloud.name())
                cloud.assigned_crs = pick_crs(self, message=message)
        except GridError as error:
            self.result.say(str(error), "error")
            return
        self._chooser.choose_cloud(cloud)

    def forget(self) -> None:
        """Drops what was said and chosen, since it does not hold for the next project."""
        self._save_as.clear()
        self._choices.clear()
        self._clear_result()

    def shut_down(self) -> None:
        """Stops all that is under way, before the tab is deleted."""
        self._timer.stop()
        self._chooser.shut_down()
        self.missing.stop()
        self.runner.shut_down()

    # The layer

    def _browse_for_cloud(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Open a point cloud"), "", words.cloud_filter())
        if path:
            self.open_cloud(path)

    def _offer_selection(self, has_selection: bool) -> None:
        self.form.show_row(self.selected_only, has_selection)

    def _take_next_step(self) -> None:
        """The first search needs whole tables. Each is read in a turn of its own, so that QGIS answers in between."""
        if not self._tables_to_read:
            self._look_at_layer()
            return
        read_table = self._tables_to_read.pop()
        with suppress(GridError):  # The search meets the same fault, and shows it.
            read_table()
        self._timer.start(0)

    def _look_at_layer(self) -> None:
        previous = self.layer_info
        self.layer_info = None
        self.targets = []
        try:
            self._describe_chosen_layer()
        except GridError as error:
            self.about.setText(str(error))
        if self.layer_info is None:
            self._show_target(None)
            return
        choice = self._choices.of(self.layer_info)
        self._own_chain = choice.own_chain_for(self.layer_info)
        if self._target is not None and _is_same_layer_on_same_datum(previous, self.layer_info):
            self._show_target(self._target)
        else:
            self._show_target(choice.target_for(self.layer_info, default=_item_at(self.targets, 0)))

    def _describe_chosen_layer(self) -> None:
        layer = self._chooser.take_choice()
        if layer is None:
            self.about.setText(tr("Add a layer to the project."))
            return
        layer_info = describe_layer(layer, selected_only=self.selected_only.isChecked())
        if layer_info.crs.datum:
            self.targets = suggest_targets(
                layer_info.crs,
                layer_info.points,
                self._grid_index(),
                heights=layer_info.vertical_datum,
                preferred=from_qgis(QgsProject.instance().crs()),
            )
        self.layer_info = layer_info
        self.about.setText(layer_label(layer_info))

    # The target

    def choose_crs(self, crs: Crs | None) -> None:
        """Makes any CRS the target. None, as from a cancelled picker, leaves the target as it was."""
        if crs is None:
            self._show_target(self._target)
        else:
            self._choose_target(TargetOption.of(crs))

    def _target_activated(self, index: int) -> None:
        if index < len(self.targets):
            self._choose_target(self.targets[index])
        elif index == len(self.targets):
            self.choose_crs(pick_crs(self))
        else:
            self.choose_crs(type_crs(self))

    def _choose_target(self, target: TargetOption) -> None:
        if self.layer_info is not None:
            self._choices.of(self.layer_info).target = target
            self._show_target(target)

    def _show_target(self, target: TargetOption | None) -> None:
        """Lists the targets with that one chosen, and goes on to what follows from it."""
        self._target = target
        if target is not None and target not in self.targets:
            self.targets.append(target)
        labels = [target_label(option) for option in self.targets]
        if self.layer_info is not None:
            labels += [tr("Another CRS…"), type_crs_label()]
        _fill(self.target, labels, _index_of(target, self.targets))
        self._list_height_fields()
        self._list_transformations()

    def _list_height_fields(self) -> None:
        chosen = _item_at(self._height_fields, self.heights.currentIndex())
        self._height_fields = []
        if self.layer_info is not None:
            self._height_fields = height_fields_for(self.layer_info, self._target)
        labels = [height_field_label(name) for name in self._height_fields]
        _fill(self.heights, labels, max(_index_of(chosen, self._height_fields), 0))
        self.form.show_row(self.heights, any(name != Z_VALUES for name in self._height_fields))

    @property
    def _height_field(self) -> str:
        return _item_at(self._height_fields, self.heights.currentIndex()) or Z_VALUES

    # The transformation

    @property
    def candidates(self) -> list[Candidate]:
        """The transformations that are listed."""
        if self._offer is None:
            return []
        return self._offer.candidates

    @property
    def candidate(self) -> Candidate | None:
        """The transformation that is chosen."""
        return _item_at(self.candidates, self.transformation.currentIndex())

    def use_own(self, path: str) -> None:
        """Chooses a grid or a chain of the user's, and the target that it leads to."""
        try:
            chain = open_transformation(path, settings=current_settings())
        except GridError as error:
            self._list_transformations()
            self.note.say(str(error), "error")
            return
        add_recent_grid(path)
        if self.layer_info is None:
            return
        choice = self._choices.of(self.layer_info)
        self._own_chain = chain
        choice.own_chain = chain
        choice.candidate = None
        target = target_of_own_chain(chain, self.layer_info, self._target)
        if target != self._target:
            choice.target = None
        self._show_target(target)

    def _grid_index(self) -> GridFileIndex:
        if self._index is None:
            self._index = GridFileIndex(current_settings())
        return self._index

    def _list_transformations(self) -> None:
        self._offer = None
        chosen = None
        if self.layer_info is not None and self._target is not None:
            self._offer = offer_for(
                self.layer_info,
                self._target,
                height_field=self._height_field,
                own_chain=self._own_chain,
                index=self._grid_index(),
            )
            remembered = self._choices.of(self.layer_info).chosen_among(self.candidates, self._target)
            chosen = remembered or self._offer.default
        labels = [candidate_label(candidate) for candidate in self.candidates]
        if self.layer_info is not None:
            labels.append(tr("My own grid or chain…"))
        _fill(self.transformation, labels, _index_of(chosen, self.candidates))
        self._preview()

    def _transformation_activated(self, index: int) -> None:
        if index < len(self.candidates):
            self._remember_candidate(self.candidates[index])
            self._preview()
            return
        path, _ = QFileDialog.getOpenFileName(self, tr("Open a grid"), "", words.open_filter(chains=True))
        if path:
            self.use_own(path)
        else:
            self._list_transformations()

    def _remember_candidate(self, candidate: Candidate | None) -> None:
        if self.layer_info is not None:
            choice = self._choices.of(self.layer_info)
            choice.candidate = candidate
            choice.candidate_target = self._target

    def _grid_arrived(self) -> None:
        self._index = None
        self._remember_candidate(None)
        self._list_transformations()

    def _folder_chosen(self, folder: str) -> None:
        folders = []
        if folder:
            folders.append(folder)
        store_paths(GRID_FOLDERS, folders)
        self._index = None
        self.invalidate()

    # The preview

    def _preview(self) -> None:
        """Plans the job for the present choices, and shows what it will do."""
        self.job = None
        self.warnings = []
        self.bar.start.setEnabled(False)
        self._show_missing_grid()
        self._draw()
        if self.layer_info is None:
            self.note.say("")
            return
        if self._target is None or self._offer is None:
            self._save_as.follow(self.layer_info, "")
            self._show_note([], [_why_no_target(self.layer_info)])
            return
        self._save_as.follow(self.layer_info, target_datum_names(self._target))
        candidate = self.candidate
        if candidate is None:
            self._show_note([], [self._offer.why_empty()])
            return
        try:
            if candidate.chain is not None:
                self.job = LayerJob(self.layer_info, self._target, candidate.chain, self._height_field)
        except GridError as error:
            self.note.say(str(error), "error")
            return
        self.bar.start.setEnabled(self.job is not None and candidate.coverage > 0)
        self._describe(candidate, self.layer_info, self._offer, self._target)

    def _describe(self, candidate: Candidate, layer_info: LayerInfo, offer: Offer, target: TargetOption) -> None:
        area_name = tr("your layer")
        if layer_info.by_extent:
            area_name = tr("your layer's extent")
        summary = f"{describe_candidate(candidate, area_name)}."
        warnings: list[str] = []
        if candidate.coverage < 1:
            warnings.append(Notice("partial-coverage", summary))
        if self.job is not None:
            warnings += self.job.warnings()
        warnings += self._choices.of(layer_info).warnings(candidate, target)

        notes = [summary]
        skips_heights = self.job is not None and not self.job.plan.heights.converted
        if offer.search.assumes_ellipsoidal_heights and not skips_heights:
            notes.append(tr("The heights are taken as above the ellipsoid."))
        self._show_note([*notes, *layer_info.scope.notes()], warnings)

    def _show_note(self, notes: Sequence[str], warnings: Sequence[str]) -> None:
        self.warnings = list(warnings)
        level = "info"
        if warnings:
            level = "warning"
        self.note.say("\n".join(dict.fromkeys([*notes, *warnings])), level)

    def _show_missing_grid(self) -> None:
        chosen = self.candidate
        if chosen is None or self._offer is None:
            self.missing.show_candidate(None)
            return
        lacking = self._offer.lacking_grid(chosen)
        self.missing.show_candidate(lacking, is_chosen=lacking is chosen)

    def _draw(self) -> None:
        """Outlines the layer and the grids. A step without a grid, or any while one is missing, shows its area."""
        candidate = self.candidate
        self.overlay.show_grid(None)
        if candidate is None or self.layer_info is None:
            self.overlay.show_preview(None)
            return
        outlined = candidate.operations
        if candidate.chain is not None:
            self.overlay.show_grid(coverage(candidate.chain))
            outlined = [operation for operation in outlined if operation.grid is None]
        areas = tuple(operation.area_of_use for operation in outlined)
        self.overlay.show_preview(
            Preview(self.layer_info.points.bounds, listed=areas, crs=to_qgis(self.layer_info.crs))
        )

    # The run

    def _transform(self) -> None:
        job = self.job
        if job is None or self.runner.busy:
            return
        try:
            self._check_unchanged(job.layer_info)
            if not self._accepts(job.warnings_to_confirm()):
                return
            destination = self._save_as.wanted(job.layer_info)
            if destination is not None:
                destination = self._save_as.confirm(self, destination, job.layer_info)
                if destination is None:
                    return
            self._start(job, destination)
        except GridError as error:
            self._clear_result()
            self.result.say(str(error), "error")

    def _check_unchanged(self, layer_info: LayerInfo) -> None:
        """Unsaved edits move a layer without any signal that the tab listens to."""
        present = describe_layer(layer_info.layer, selected_only=layer_info.selected_only)
        if not present.points.same_as(layer_info.points):
            self.invalidate()
            message = tr("The layer has changed, so its transformation was looked up again. Check it, then go on.")
            raise InputError(message, code="layer-changed")

    def _accepts(self, warnings: Sequence[str]) -> bool:
        if not warnings:
            return True
        yes = QMessageBox.StandardButton.Yes
        no = QMessageBox.StandardButton.No
        question = "\n\n".join([*warnings, tr("Transform anyway?")])
        return QMessageBox.warning(self, tr("Datum mismatch"), question, yes | no, no) == yes

    def _start(self, job: LayerJob, destination: Destination | None) -> None:
        self._clear_result()
        pending = PendingResult(job, destination)
        output = ""
        if destination is not None:
            output = destination.text
        parameters = job.parameters(output, [*self.missing.warnings, *self.warnings, *pending.warnings])
        self._pending = pending
        self.bar.run(job.algorithm, parameters)

    def _run_ended(self, results: Results) -> None:
        feedback = self.runner.feedback
        if results and self._pending is not None:
            self._show_result(self._pending, results)
        elif feedback.isCanceled():
            self.result.say(tr("Cancelled. Nothing was written."), "error")
        else:
            self.result.say(feedback.first_error, "error")
        self._pending = None
        QTimer.singleShot(0, self._bring_result_into_view)

    def _show_result(self, pending: PendingResult, results: Results) -> None:
        outcome = pending.load(self.runner, results)
        warnings = [*self.runner.feedback.warnings, *outcome.warnings]
        not_yet_shown = [warning for warning in warnings if as_notice(warning).code not in _CODES_SHOWN_ABOVE]
        lines = [*outcome.lines, *results.get(SUMMARY, []), pending.comparison, *not_yet_shown]
        level = "success"
        if warnings:
            level = "warning"
        self.result.say("\n".join(line for line in lines if line), level)
        self._report_path = results["REPORT"]
        self._report_title = outcome.name
        self.report.show()

    def _show_report(self) -> None:
        self.viewer.show_report(self._report_path, self._report_title)

    def _clear_result(self) -> None:
        self.result.say("")
        self.report.hide()
        self.viewer.hide()

    def _bring_result_into_view(self) -> None:
        if self.report.isVisible():
            self.scroll.ensureWidgetVisible(self.report)
        else:
            self.scroll.ensureWidgetVisible(self.result)


def _read_country_names() -> None:
    CountryMap(current_settings().countries_file).names()


def _is_same_layer_on_same_datum(previous: LayerInfo | None, present: LayerInfo) -> bool:
    if previous is None or previous.layer is not present.layer:
        return False
    return previous.crs.datum == present.crs.datum and previous.crs.ellipsoid == present.crs.ellipsoid


def _why_no_target(layer_info: LayerInfo) -> Notice:
    if layer_info.crs.datum:
        return Notice("no-target", tr("Choose a target."))
    text = tr("The layer's datum is not in the EPSG database. Assign a registered CRS, or choose a grid yourself.")
    return Notice("unregistered-datum", text)


def _fill(box: QComboBox, labels: Sequence[str], index: int) -> None:
    box.clear()
    box.addItems(labels)
    box.setCurrentIndex(index)
    widen_list(box)


def _item_at(items: Sequence[T], index: int) -> T | None:
    if 0 <= index < len(items):
        return items[index]
    return None


def _index_of(item: T | None, items: Sequence[T]) -> int:
    """Returns -1, which leaves a drop-down list blank, for an item that is not there."""
    if item not in items:
        return -1
    return items.index(item)
