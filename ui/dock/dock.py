"""The dock: one grid, and a tab for each thing to do with it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtWidgets import QTabWidget, QWidget

from ..common.words import tr
from .drops import is_applied
from .extract_tab import ExtractTab
from .file_tab import FileTab
from .grid_tab import GridTab
from .help_window import HelpWindow
from .messages import Messages
from .overlay import Overlay
from .point_tab import PointTab
from .project_tab import ProjectTab
from .source_panel import SourcePanel, recent_grids
from .widgets import column


class DatumGridsDock(QgsDockWidget):
    def __init__(self, canvas: Any, messages: Messages, parent: QWidget) -> None:
        super().__init__(tr("Datum Grids"), parent)
        self.setObjectName("DatumGridsDock")
        self._canvas = canvas
        self._placed = ""
        self.help: HelpWindow | None = None
        self.overlay = Overlay(canvas)
        self.overlay.hide()
        self.source = SourcePanel(self.show_help)
        self.grid_tab = GridTab(self.source, self.overlay, messages)
        self.extract_tab = ExtractTab(canvas, self.source, self.overlay, messages)
        self.point_tab = PointTab(canvas, self.source, self.overlay, messages)
        self.project_tab = ProjectTab(canvas, self.source)
        self.file_tab = FileTab(self.source, self.overlay, messages)
        self.tabs = QTabWidget()
        for tab, label, tip in (
            (self.grid_tab, tr("Grid"), tr("See what the grid covers and holds")),
            (self.extract_tab, tr("Extract"), tr("Cut out the part that you need")),
            (self.point_tab, tr("Point"), tr("Transform one point")),
            (self.project_tab, tr("Project"), tr("Make QGIS use this grid")),
            (self.file_tab, tr("File"), tr("Transform a file of points")),
        ):
            self.tabs.setTabToolTip(self.tabs.addTab(tab, label), tip)
        body = QWidget()
        column(body, self.source, self.tabs, margin=4)
        body.setMinimumWidth(320)
        self.setWidget(body)
        self.setAcceptDrops(True)
        self.source.changed.connect(self._show_grid)
        self.visibilityChanged.connect(self._visibility_changed)
        self._connections = (
            (canvas.destinationCrsChanged, self._crs_changed),
            (QgsProject.instance().readProject, self.project_tab.list_uses),
            (QgsProject.instance().cleared, self.project_tab.list_uses),
        )
        for signal, slot in self._connections:
            signal.connect(slot)
        self._show_grid()

    def open_grid(self, path: str) -> None:
        self.source.open(path)

    def open_points(self, path: str) -> None:
        self.tabs.setCurrentWidget(self.file_tab)
        self.file_tab.open(path)

    def dragEnterEvent(self, event: Any) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: Any) -> None:
        """A grid and a file of points may come together."""
        for path in (url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()):
            (self.open_grid if is_applied(path) else self.open_points)(path)
        event.acceptProposedAction()

    def show_help(self, page: str = "") -> None:
        if self.help is None:
            self.help = HelpWindow(self)
        self.help.show_page(page or (self.tabs.currentWidget().help_page if self.source.chain else "quick-start"))

    def event(self, event: QEvent) -> bool:
        """F1 is QGIS's own shortcut too; while the focus is in the dock it is ours."""
        if event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress) and event.key() == Qt.Key.Key_F1:
            event.accept()
            if event.type() == QEvent.Type.KeyPress:
                self.show_help()
            return True
        return super().event(event)

    def _crs_changed(self) -> None:
        self.overlay.follow_crs()

    def _show_grid(self) -> None:
        self.overlay.show_grid(self.source.covered)
        for tab in (self.grid_tab, self.extract_tab, self.point_tab, self.project_tab, self.file_tab):
            tab.show_grid()
        for widget in (self.grid_tab, self.point_tab):
            widget.setEnabled(self.source.chain is not None)
        self.extract_tab.form.setEnabled(self.source.grid is not None)
        self._bring_into_view()

    def _visibility_changed(self, visible: bool) -> None:
        if sip.isdeleted(self.overlay):  # The canvas went first, in a program that ends without unloading plugins.
            return
        self.overlay.setVisible(visible)
        if not visible:
            self.extract_tab.form.tool.cancel()
            self.point_tab.tool.cancel()
        elif not self.source.choice.count():
            self.source.open(next(iter(recent_grids()), ""))
        else:
            self._bring_into_view()

    def _bring_into_view(self) -> None:
        """Once for each grid. A view that already shows some of it is the user's own, and is left alone."""
        if self.source.covered is None or not self.overlay.isVisible() or self._placed == self.source.path:
            return
        self._placed = self.source.path
        own_view = any(layer.name() != tr("World map") for layer in QgsProject.instance().mapLayers().values())
        view = self._canvas.extent()
        if not (own_view and any(shape.extent.intersects(view) for shape in self.overlay.shapes)):
            self.grid_tab.zoom_to_grid()

    def shut_down(self) -> None:
        self.visibilityChanged.disconnect(self._visibility_changed)
        for signal, slot in self._connections:
            signal.disconnect(slot)
        for runner in (self.grid_tab.runner, self.extract_tab.runner, self.file_tab.runner):
            runner.shut_down()
        for tool in (self.extract_tab.form.tool, self.point_tab.tool):
            tool.cancel()
            sip.delete(tool)
        self._canvas.scene().removeItem(self.overlay)
        sip.delete(self.overlay)
