"""The dock: a layer to transform, points to transform, and a grid to work on."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtWidgets import QWidget

from ...core.base.bounds import Bounds
from ...core.base.errors import GridError
from ..common.words import tr
from ..geodesy.crs import map_degrees
from .drops import holds_cloud, is_applied
from .grids.extract_tab import ExtractTab
from .grids.grid_tab import GridTab
from .grids.project_tab import ProjectTab
from .keeper import ProjectGridKeeper
from .map.backdrop import Backdrop
from .map.overlay import Overlay
from .messages import Messages
from .points.file_tab import FileTab
from .points.point_tab import PointTab
from .source_panel import SourcePanel, recent_grids
from .transform.transform_tab import TransformTab
from .widgets.controls import column
from .widgets.help_window import HelpWindow
from .widgets.sections import Sections

LOW = 460
"""Pixels. In a lower dock a result needs the room more than the grid's description does."""


class DatumGridsDock(QgsDockWidget):
    def __init__(
        self, canvas: Any, messages: Messages, parent: QWidget, keeper: ProjectGridKeeper | None = None
    ) -> None:
        super().__init__(tr("Datum Grids"), parent)
        self._keeper = keeper or ProjectGridKeeper(messages, self)
        self.setObjectName("DatumGridsDock")
        self._canvas, self._messages = canvas, messages
        self._open = False
        self._placed = ""
        """The grid that the map was last turned to, or was not to be turned to."""
        self._inherited = ""
        """A grid that is open only because it was in the last session or the last project."""
        self.help: HelpWindow | None = None
        self.overlay = Overlay(canvas)
        self.overlay.hide()
        self.source = SourcePanel(self.show_help)
        self.grid_tab = GridTab(self.source, self.overlay, messages)
        self.extract_tab = ExtractTab(canvas, self.source, self.overlay, messages)
        self.point_tab = PointTab(canvas, self.source, self.overlay, messages)
        self.project_tab = ProjectTab(canvas, self.source)
        self.file_tab = FileTab(self.source, self.overlay, messages)
        self.transform_tab = TransformTab(canvas, messages, self.show_help)
        self.backdrop = Backdrop(canvas)
        self.source.view, self.grid_tab.current_layer = self._view, canvas.currentLayer
        self._lay_out()
        self.source.changed.connect(self._show_grid)
        self.tabs.currentChanged.connect(self._show_overlays)
        self.visibilityChanged.connect(self._visibility_changed)
        project = QgsProject.instance()
        self._connections = (
            (canvas.destinationCrsChanged, self._crs_changed),
            (canvas.transformContextChanged, self._crs_changed),
            (canvas.extentsChanged, self._refresh_backdrop),
            (canvas.currentLayerChanged, self.transform_tab.follow),
            (project.cleared, self._project_closed),
            (self._keeper.changed, self._layers_changed),
            (project.crsChanged, self.project_tab.follow_crs),
        )
        for signal, slot in self._connections:
            signal.connect(slot)
        self._show_grid()

    def _lay_out(self) -> None:
        sections = {
            tr("Transform"): tr("Move a layer to another datum, or convert its heights"),
            tr("Points"): tr("Transform a typed point or a file of them"),
            tr("Grids"): tr("Inspect a grid, cut out a part, or have the project use it"),
        }
        self.tabs = Sections(sections, self.source)
        for section, page, label, tip in (
            (2, self.grid_tab, tr("View"), tr("See what the grid covers and holds")),
            (2, self.extract_tab, tr("Extract"), tr("Cut out the part that you need")),
            (1, self.point_tab, tr("One point"), tr("Transform one point")),
            (2, self.project_tab, tr("Use in project"), tr("Make QGIS use this grid")),
            (1, self.file_tab, tr("A file"), tr("Transform a file of points")),
            (0, self.transform_tab, tr("Layer"), tr("Transform a layer")),
        ):
            self.tabs.add(section, page, label, tip)
        self.tabs.setCurrentWidget(self.transform_tab)
        body = QWidget()
        column(body, self.tabs, margin=4)
        body.setMinimumWidth(320)
        self.setWidget(body)
        self.setAcceptDrops(True)

    def open_grid(self, path: str) -> None:
        self.source.open(path)
        if self.tabs.currentWidget() is self.transform_tab:
            self.tabs.setCurrentWidget(self.grid_tab)

    def open_points(self, path: str) -> None:
        self.tabs.setCurrentWidget(self.file_tab)
        self.file_tab.open(path)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.source.details.setVisible(self.height() > LOW or not self.isVisible())

    def dragEnterEvent(self, event: Any) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def open_cloud(self, path: str) -> None:
        self.tabs.setCurrentWidget(self.transform_tab)
        self.transform_tab.open_cloud(path)

    def dropEvent(self, event: Any) -> None:
        """A grid and a file of points may come together."""
        for path in (url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()):
            (self.open_grid if is_applied(path) else self.open_cloud if holds_cloud(path) else self.open_points)(path)
        event.acceptProposedAction()

    def show_help(self, page: str = "") -> None:
        if self.help is None:
            self.help = HelpWindow(self)
        self.help.show_page(page or self.tabs.currentWidget().help_page)

    def event(self, event: QEvent) -> bool:
        """F1 is QGIS's own shortcut too; while the focus is in the dock it is ours."""
        if event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress) and event.key() == Qt.Key.Key_F1:
            event.accept()
            if event.type() == QEvent.Type.KeyPress:
                self.show_help()
            return True
        return super().event(event)

    def _view(self) -> Bounds | None:
        settings = self._canvas.mapSettings()
        with suppress(GridError):
            return Bounds(*map_degrees(settings.destinationCrs()).box(settings.visibleExtent()))
        return None

    def _crs_changed(self) -> None:
        for overlay in (self.overlay, self.transform_tab.overlay):
            overlay.follow_crs()
        self.point_tab.update_result()
        self.file_tab.update_preview()
        self._refresh_backdrop()

    def _refresh_backdrop(self) -> None:
        self.backdrop.wanted = self.overlay.isVisible() and self.source.chain is not None
        self.backdrop.refresh()

    def _layers_changed(self) -> None:
        if sip.isdeleted(self.overlay):
            return
        self.project_tab.list_uses()
        self._refresh_backdrop()

    def _project_closed(self) -> None:
        """What was said of one project is not true of the next."""
        self._placed = ""
        self._inherited = self.source.path
        self._messages.clear()
        for tab in (self.project_tab, self.transform_tab):
            tab.forget()
        if not sip.isdeleted(self.overlay):
            self.extract_tab.update_preview()
            self.point_tab.update_result()

    def _show_grid(self) -> None:
        self.overlay.show_grid(self.source.covered)
        for tab in (self.grid_tab, self.extract_tab, self.point_tab, self.project_tab, self.file_tab):
            tab.show_grid()
        for widget in (self.grid_tab, self.point_tab):
            widget.setEnabled(self.source.chain is not None)
        self.extract_tab.form.setEnabled(self.source.grid is not None)
        self._show_overlays()

    def _visibility_changed(self, visible: bool) -> None:
        self._open = visible
        if sip.isdeleted(self.overlay):  # The canvas went first, in a program that ends without unloading plugins.
            return
        if visible:
            self.transform_tab.follow(self._canvas.currentLayer())
        self._show_overlays()

    def _restore_last_grid(self) -> None:
        self._inherited = next(iter(recent_grids()), "")
        self.source.open(self._inherited)

    def _show_overlays(self) -> None:
        """Each section draws its own grid."""
        of_layer = self.tabs.currentWidget() is self.transform_tab
        if self._open and not of_layer and not self.source.was_opened:
            self._restore_last_grid()
        self.transform_tab.overlay.setVisible(self._open and of_layer)
        self.overlay.setVisible(self._open and not of_layer)
        for page, tool in ((self.extract_tab, self.extract_tab.form.tool), (self.point_tab, self.point_tab.tool)):
            if not self._open or self.tabs.currentWidget() is not page:
                tool.cancel()
        self._bring_into_view()
        self._refresh_backdrop()

    def _bring_into_view(self) -> None:
        """Once for each grid. A project's view gives way only to a grid that the user has opened and cannot see."""
        if self.source.covered is None or not self.overlay.isVisible() or self._placed == self.source.path:
            return
        self._placed = self.source.path
        if not QgsProject.instance().count():
            self.grid_tab.zoom_to_grid()
            return
        view = self._canvas.extent()
        in_view = any(shape.extent.intersects(view) for shape in self.overlay.shapes)
        if not in_view and self.source.path != self._inherited:
            self.grid_tab.zoom_to_grid()

    def shut_down(self) -> None:
        self.visibilityChanged.disconnect(self._visibility_changed)
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self.transform_tab.shut_down()
        for runner in (self.grid_tab.runner, self.grid_tab.inspector, self.extract_tab.runner, self.file_tab.runner):
            runner.shut_down()
        for tool in (self.extract_tab.form.tool, self.point_tab.tool):
            tool.cancel()
            sip.delete(tool)
        self.backdrop.stop()
        for item in (self.overlay, self.transform_tab.overlay, self.backdrop):
            self._canvas.scene().removeItem(item)
            sip.delete(item)
