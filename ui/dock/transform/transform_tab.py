"""From a layer to the same layer on another datum, without having to know which grid that takes."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np
from qgis.core import QgsMapLayerProxyModel, QgsPointCloudLayer, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapLayerComboBox, QgsProjectionSelectionDialog
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QWidget

from ....core.base.datums import ELLIPSOID, Datum
from ....core.base.errors import GridError, InputError
from ....core.chain.chain import Chain
from ....core.jobs.coverage import coverage
from ...common import words
from ...common.words import tr
from ...finding.advice import better_than, in_words, qgis_default
from ...finding.library import Library, store_paths, stored_paths
from ...finding.listings import registry
from ...finding.places import End, end_of
from ...finding.targets import Target, targets_for
from ...finding.ways import Way
from ...geodesy.chains import open_applied
from ...geodesy.crs import with_heights
from ...geodesy.doubts import Side, side_of
from ...geodesy.qgis_crs import to_qgis
from ...geodesy.world import country_names
from ...processing.open_layers import ContextWithoutReopening
from ..map.overlay import Overlay, Preview
from ..messages import Messages
from ..widgets.controls import (
    Form,
    Note,
    Text,
    advanced,
    button,
    check,
    column,
    combo,
    file_field,
    named,
    row,
    scrolling,
    shrinkable,
    tool_button,
    widen_list,
    without_wheel,
)
from ..widgets.crs_field import pick_crs
from ..widgets.report_window import ReportWindow
from ..widgets.run_bar import RunBar
from .choices import Choices
from .cloud_layer import CloudLayer
from .destination import Destination
from .layer_result import PendingResult
from .layer_run import LayerRun
from .layer_ways import label_of, target_of, ways_for
from .missing_grid import MissingGrid
from .save_as import SaveAs
from .subject import Subject, subject_of


class TransformTab(QWidget):
    help_page = "transform"

    def __init__(self, canvas: Any, messages: Messages, show_help: Any) -> None:
        super().__init__()
        self._messages, self.overlay = messages, Overlay(canvas)
        self.overlay.hide()
        self.subject: Subject | None = None
        self.targets: list[Target] = []
        self.ways: list[Way] = []
        self.job: LayerRun | None = None
        self.own: Chain | None = None
        """A grid or a chain that the user chose here."""
        self._choices = Choices()
        self._shown_target: Target | None = None
        """The one to go back to if the picker is cancelled."""
        self._library: Library | None = None
        self._stale, self._report = True, ("", "")
        self._pending: PendingResult | None = None
        self._comparison = ""
        """Of the run that is under way with QGIS's own transformation."""
        self._coverage_warnings: list[str] = []
        self._way_warnings: list[str] = []
        self._watched: Any = None
        self._cloud: CloudLayer | None = None
        self._make_widgets(show_help)
        self._later = QTimer(self)
        self._later.setSingleShot(True)
        self._later.timeout.connect(self._take_next_step)
        self._tables_to_read: list[Callable[[], object]] = [registry, country_names]
        self.layer.layerChanged.connect(self.invalidate)
        self.layer.currentIndexChanged.connect(self.invalidate)
        self.selected_only.clicked.connect(self.invalidate)
        self.target.activated.connect(self._target_chosen)
        self.way.activated.connect(self._way_chosen)
        self.heights.activated.connect(self._show_way)
        self.missing.arrived.connect(self._grid_arrived)
        self.runner.ended.connect(self._ended)

    def _make_widgets(self, show_help: Any) -> None:
        self.layer = without_wheel(shrinkable(named(QgsMapLayerComboBox(), "layer", tr("A layer or a point cloud"))))
        kinds = QgsMapLayerProxyModel.Filter
        self.layer.setFilters(kinds.HasGeometry | kinds.RasterLayer | kinds.PointCloudLayer)
        opener = tool_button("cloud", "/mIconPointCloudLayer.svg", tr("Open a LAS or LAZ file"), self._browse)
        self.layer.setExcludedProviders(["wms", "wcs", "arcgismapserver"])
        helper = tool_button("transform_help", "/mActionHelpContents.svg", tr("Help on this tab (F1)"), show_help)
        self.about, self.note, self.result = Text("layer_datum"), Note("way_note"), Note("transform_result")
        self.target = combo("target", tr("The CRS, or the surface for the heights"))
        self.heights = combo("heights", tr("Where the layer has its heights"))
        self.way = combo("way", tr("The ways that PROJ's database knows, the best first, and your own grids"))
        self.selected_only = check("selected_only", "", tr("Leave out the features that are not selected"))
        self._save_as = SaveAs()
        self.output = self._save_as.field
        self.missing, self.form, more = MissingGrid(), Form(), Form()
        for label, field in (
            (tr("Layer"), row(self.layer, opener, helper, stretch=(1, 0, 0))),
            (" ", self.about),
            (" ", self.selected_only),
            (tr("To"), self.target),
            (tr("Heights"), self.heights),
            (tr("Way"), self.way),
            (tr("Save as"), self.output),
        ):
            self.form.add(label, field)
        self.form.show_row(self.selected_only, False)
        self.folder = file_field("grid_folder", tr("Searched for grids, with its subfolders"), False)
        self.folder.setStorageMode(self.folder.StorageMode.GetDirectory)
        self.folder.setFilePath(next(iter(stored_paths("folders")), ""))
        self.folder.fileChanged.connect(self._folder_chosen)
        more.add(tr("My grids"), self.folder)
        self.bar = RunBar(
            tr("Transform"), tr("Make a new layer; this one stays as it is"), self._transform, "transform"
        )
        self.runner, self.viewer = self.bar.runner, ReportWindow(self)
        self.runner.context_type = ContextWithoutReopening  # `PendingResult` does that.
        self.report = button(
            "report", tr("Show the report"), tr("One page to hand on"), lambda: self.viewer.show_report(*self._report)
        )
        self.report.hide()
        self.scroll = scrolling(
            self.form, self.note, self.missing, self.result, self.report, advanced("transform_advanced", more)
        )
        column(self, self.scroll, self.bar, margin=6)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._library = None
        self.invalidate()

    def invalidate(self) -> None:
        """Nothing is looked up while the tab is hidden, nor once for each layer of a project that is being read."""
        self._stale, self.job = True, None
        self.bar.start.setEnabled(False)
        if self.isVisible():
            self._later.start(0)

    def follow(self, layer: Any) -> None:
        """The layer that was clicked in the legend, unless it is the result that was just added."""
        if (
            layer is not None
            and not self.runner.busy
            and self._pending is None
            and self.layer.findText(layer.name()) >= 0
        ):
            self.layer.setLayer(layer)

    def forget(self) -> None:
        """What was said and chosen in one project does not hold for the next."""
        self._save_as.clear()
        self._choices.clear()
        self._clear_result()

    def _clear_result(self) -> None:
        self.result.say("")
        self.report.hide()
        self.viewer.hide()

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, tr("Open a point cloud"), "", words.cloud_filter())
        if path:
            self.open_cloud(path)

    def open_cloud(self, path: str) -> None:
        try:
            self._cloud = cloud = CloudLayer(path)
        except GridError as error:
            self.result.say(str(error), "error")
            return
        if not cloud.crs().isValid():
            dialog = QgsProjectionSelectionDialog(self)
            dialog.setMessage(tr("'{}' states no CRS. Which is it in?").format(cloud.name()))
            cloud.assigned = dialog.crs() if dialog.exec() else cloud.assigned
            dialog.deleteLater()
        self.layer.setAdditionalItems([cloud.name()])
        self.layer.setCurrentIndex(self.layer.findText(cloud.name()))
        self.invalidate()

    def _chosen_layer(self) -> Any:
        layer = self.layer.currentLayer()
        try:
            if isinstance(layer, QgsPointCloudLayer):
                layer_filter = layer.subsetString() if hasattr(layer, "subsetString") else ""  # From QGIS 3.26.
                return CloudLayer(layer.source(), layer.crs(), layer_filter)
        except GridError as error:
            self.result.say(str(error), "error")
            return None
        return self._cloud if layer is None and self.layer.currentText() else layer

    def _take_next_step(self) -> None:
        """The first search needs whole tables. Each is read in a turn of its own, so that QGIS answers in between."""
        if self._tables_to_read:
            read_table = self._tables_to_read.pop()
            read_table()
            self._later.start(0)
        else:
            self._look_at_layer()

    def _look_at_layer(self) -> None:
        layer, before = self._chosen_layer(), self.subject
        same = before is not None and not sip.isdeleted(before.layer) and before.layer is layer
        kept = (
            self.targets[self.target.currentIndex() :][:1]
            if same and before and before.side == self._side_now(layer, before)
            else []
        )
        self._stale, self.subject, self.targets = False, None, []
        if layer is not self._watched:
            self.selected_only.setChecked(False)
        self._watch(layer)
        self._show_selection()
        self.own = None
        self.heights.clear()
        try:
            self.subject = subject = subject_of(layer, self.selected_only.isChecked()) if layer is not None else None
            if subject and not subject.problem:
                self.targets = targets_for(
                    layer.crs(),
                    subject.end,
                    subject.places,
                    bool(subject.heights),
                    self.library,
                    QgsProject.instance().crs(),
                )
            self.heights.addItems([name or tr("Z values") for name in subject.heights] if subject else [])
            self.about.setText(subject.summary if subject else tr("Add a layer to the project."))
        except GridError as error:
            self.about.setText(str(error))
        if self.subject is None:
            self._list_targets()
            return
        choice = self._choices.of(self.subject)
        self.own = choice.own_chain_for(self.subject)
        self._list_targets(kept[0] if kept else choice.target_for(self.subject, self.targets))

    def _side_now(self, layer: Any, before: Subject) -> Side:
        own = side_of(before.side.name, with_heights(layer.crs())) if layer.crs().isValid() else Side("")
        return own._replace(height=before.side.height)

    def _watch(self, layer: Any) -> None:
        for signal in _changes(self._watched):
            signal.disconnect(self.invalidate)
        if _is_live_vector(self._watched):
            self._watched.selectionChanged.disconnect(self._selection_changed)
        self._watched = layer
        for signal in _changes(layer):
            signal.connect(self.invalidate)
        if _is_live_vector(layer):
            layer.selectionChanged.connect(self._selection_changed)

    def _selection_changed(self) -> None:
        if self.selected_only.isChecked():
            self.invalidate()
        self._show_selection()

    def _show_selection(self) -> None:
        """The choice is offered only while there is a selection."""
        count = self._watched.selectedFeatureCount() if _is_live_vector(self._watched) else 0
        self.selected_only.setText(tr("Selected features only ({:,})").format(count))
        self.form.show_row(self.selected_only, count > 0)
        if not count:
            self.selected_only.setChecked(False)

    @property
    def library(self) -> Library:
        self._library = self._library or Library()
        return self._library

    def _list_targets(self, chosen: Target | None = None) -> None:
        labels = [target.label for target in self.targets]
        if chosen is not None and chosen.label not in labels:
            self.targets, labels = [*self.targets, chosen], [*labels, chosen.label]
        self.target.clear()
        self.target.addItems([*labels, tr("Another CRS…")] if self.subject else [])
        self.target.setCurrentIndex(labels.index(chosen.label) if chosen else 0 if labels else -1)
        widen_list(self.target)
        self._find_ways()

    def _target_chosen(self, place: int) -> None:
        if place < len(self.targets):
            self._remember_target(self.targets[place])
            self._find_ways()
            return
        self.choose_crs(to_qgis(pick_crs(self)))

    def choose_crs(self, crs: Any) -> None:
        if crs is None or not crs.isValid():
            self._list_targets(self._shown_target)
            return
        try:
            end = end_of(crs, tr("target"))
        except GridError:
            end = End(Datum("", crs.description() or tr("a CRS of its own")))
        self._remember_target(Target(crs, end))
        self._list_targets(Target(crs, end))

    def _remember_target(self, target: Target | None) -> None:
        if self.subject is not None:
            self._choices.of(self.subject).target = target

    def _remember_way(self, way: Way | None) -> None:
        if self.subject is not None:
            choice = self._choices.of(self.subject)
            choice.way, choice.way_target = way, self._target

    @property
    def _target(self) -> Target | None:
        return self.targets[self.target.currentIndex()] if 0 <= self.target.currentIndex() < len(self.targets) else None

    def _find_ways(self) -> None:
        subject, target = self.subject, self._target
        self.ways, best = ways_for(subject, target, self.own, self.library) if subject and target else ([], 0)
        self._shown_target = target
        if subject and target:
            chosen = self._choices.of(subject).index_among(self.ways, target)
            if chosen is not None:
                best = chosen
        self.way.clear()
        self.way.addItems(list(map(label_of, self.ways)))
        self.way.addItems([tr("My own grid or chain…")] * (subject is not None))
        self.way.setCurrentIndex(best if self.ways else -1)
        widen_list(self.way)
        self._show_way()

    def _way_chosen(self, place: int) -> None:
        if place < len(self.ways):
            self._remember_way(self.ways[place])
            self._show_way()
            return
        path, _ = QFileDialog.getOpenFileName(self, tr("Open a grid"), "", words.open_filter(chains=True))
        self.use_own(path) if path else self._find_ways()

    def use_own(self, path: str) -> None:
        try:
            self.own = chain = open_applied(path)
        except GridError as error:
            self._find_ways()
            self.note.say(str(error), "error")
            return
        store_paths("recent", [path, *stored_paths("recent")][:8])
        target = self._target
        if self.subject is not None:
            self._choices.of(self.subject).own_chain = chain
            self._remember_way(None)
            target = target_of(chain, self.subject, target)
            if target != self._target:
                self._remember_target(None)
        self._list_targets(target)

    def _show_way(self) -> None:
        subject, target, self.job = self.subject, self._target, None
        way = self.ways[self.way.currentIndex()] if 0 <= self.way.currentIndex() < len(self.ways) else None
        lifts = bool(target and target.end.height and subject and subject.heights and not subject.is_raster)
        self.form.show_row(self.heights, lifts and bool(subject and subject.heights != [""]))
        self.missing.show_way(
            (better_than(way, self.ways, subject.places) if way.chain else way) if way and subject else None,
            bool(way and way.chain),
        )
        self._draw(way)
        if subject:
            self._save_as.follow(subject, " ".join(str(datum) for datum in target.end if datum) if target else "")
        if subject and target and way and way.chain:
            self.job = LayerRun(
                subject, target, way.chain, subject.heights[self.heights.currentIndex()] if lifts else ""
            )
        self.bar.start.setEnabled(self.job is not None and bool(way and way.coverage))
        if subject is None:
            self.note.say("")
        elif way is None or target is None:
            self.note.say(_why_no_way(subject, target), "warning")
        else:
            self._describe(way, subject, target)

    def _describe(self, way: Way, subject: Subject, target: Target) -> None:
        covered = tr("your layer's extent") if subject.by_extent else tr("your layer")
        summary = in_words(way, covered) + "."
        notes = []
        converts_heights = bool(target.end.height and subject.heights)
        if converts_heights and not subject.end.height and target.end.height != ELLIPSOID:
            notes.append(tr("The heights are taken as above the ellipsoid."))
        notes += subject.scope.notes()
        warnings = self.job.warnings() if self.job else []
        warnings += self._choices.of(subject).warnings(way, target)
        self._coverage_warnings = [summary] if way.coverage < 1 else []
        self._way_warnings = [*self._coverage_warnings, *warnings]
        self.note.say("\n".join([summary, *notes, *warnings]), "warning" if self._way_warnings else "info")

    def _draw(self, way: Way | None) -> None:
        self.overlay.show_grid(coverage(way.chain) if way and way.chain else None)
        boxes = [listing.area for listing in way.listings if listing.grid is None or not way.chain] if way else []
        preview = None
        if self.subject and way:
            preview = Preview(self.subject.places.bounds, listed=tuple(boxes), crs=self.subject.layer.crs())
        self.overlay.show_preview(preview)

    def _grid_arrived(self) -> None:
        self._library = None
        self._remember_way(None)
        self._find_ways()

    def _folder_chosen(self, folder: str) -> None:
        store_paths("folders", filter(None, [folder]))
        self._library = None
        self.invalidate()

    def _transform(self) -> None:
        job = self.job
        if job is None or self.runner.busy:
            return
        try:
            self._check_unchanged(job.subject)
            if not self._confirmed(job.doubts()):
                return
            destination = self._save_as.wanted(job.subject)
            if destination is not None:
                destination = self._save_as.confirm(self, destination, job.subject)
                if destination is None:
                    return
            self._start(job, destination)
        except GridError as error:
            self._clear_result()
            self.result.say(str(error), "error")

    def _check_unchanged(self, subject: Subject) -> None:
        """Unsaved edits move a layer without any signal that the tab listens to."""
        now = subject_of(subject.layer, subject.selected_only)
        if not np.array_equal(now.places[:2], subject.places[:2]):
            self.invalidate()
            raise InputError(tr("The layer has changed, so its way was looked up again. Check it, then go on."))

    def _start(self, job: LayerRun, destination: Destination | None) -> None:
        self._clear_result()
        pending = PendingResult(job, destination)
        warnings = [*self.missing.warnings, *self._way_warnings, *pending.warnings]
        algorithm, parameters = job.request(destination.text if destination else "", warnings)
        self._comparison = ""
        if not job.heights_only:
            context = QgsProject.instance().transformContext()
            source_crs = job.subject.layer.crs()
            self._comparison = qgis_default(job.chain, source_crs, job.target.crs, job.subject.places, context)
        self._pending = pending
        self.bar.run(algorithm, parameters)

    def _confirmed(self, doubts: list[str]) -> bool:
        yes, no = QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No
        question = "\n\n".join([*doubts, tr("Transform all the same?")])
        return not doubts or QMessageBox.warning(self, tr("The datums do not match"), question, yes | no, no) == yes

    def _ended(self, results: dict[str, Any]) -> None:
        feedback = self.runner.feedback
        if results and self._pending:
            self._show_result(self._pending, results)
        elif feedback.isCanceled():
            self.result.say(tr("Cancelled. Nothing was written."), "error")
        else:
            self.result.say(" ".join(feedback.errors[:1]), "error")
        self._pending = None
        QTimer.singleShot(0, self._bring_result_into_view)

    def _show_result(self, pending: PendingResult, results: dict[str, Any]) -> None:
        feedback = self.runner.feedback
        outcome = pending.load(self.runner, results)
        ranges = [line for line in feedback.said if line.startswith(("Shift", "Change of height", "Accuracy"))]
        warnings = [*feedback.warnings, *outcome.warnings]
        shown_above = [*self.missing.warnings, *self._coverage_warnings]
        not_yet_shown = [warning for warning in warnings if warning not in shown_above]
        lines = [*outcome.lines, *ranges, self._comparison, *not_yet_shown]
        self.result.say("\n".join(filter(None, lines)), "warning" if warnings else "success")
        self._report = (results["REPORT"], outcome.name)
        self.report.show()

    def _bring_result_into_view(self) -> None:
        self.scroll.ensureWidgetVisible(self.report if self.report.isVisible() else self.result)

    def shut_down(self) -> None:
        self._later.stop()
        self._watch(None)
        self.missing.stop()
        self.runner.shut_down()


def _why_no_way(subject: Subject, target: Target | None) -> str:
    if subject.problem:
        return subject.problem
    if target is None:
        return tr("Choose a target.")
    same_heights = target.end.height in (Datum(), subject.end.height or ELLIPSOID)
    if not target.end.datum and same_heights and subject.end.height.code:
        return tr("The layer's heights are above {} already.").format(subject.end.height)
    if subject.end.datum == target.end.datum and same_heights:
        return tr("The layer is on that datum already. QGIS's Reproject Layer is exact.")
    return tr("PROJ's database knows no way there for this area. Choose another target, or your own grid.")


def _is_live_vector(layer: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and not sip.isdeleted(layer)


def _changes(layer: Any) -> list[Any]:
    """The signals after which its datum, its area or its fields may be others."""
    names = ("crsChanged", "dataSourceChanged", "subsetStringChanged", "editingStopped", "updatedFields")
    return [] if layer is None or sip.isdeleted(layer) else [getattr(layer, n) for n in names if hasattr(layer, n)]
