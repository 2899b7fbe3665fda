"""The dock, with its three sections: Transform, Points and Grids."""

from __future__ import annotations

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget, QgsMapCanvas
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent, QResizeEvent
from qgis.PyQt.QtWidgets import QWidget

from ...core.base.bounds import Bounds
from ...core.base.errors import GridError
from ..common.words import tr
from ..geodesy.map_projection import extent_limits, map_crs
from .drops import is_cloud_file, is_transformation_file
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
from .widgets.help_window import HelpWindow
from .widgets.layouts import column
from .widgets.sections import Sections

MIN_WIDTH = 320
MARGIN = 4
LOW_DOCK_HEIGHT = 460
"""In pixels. In a dock no higher than this, a result needs the room more than the grid's description does."""


class DatumGridsDock(QgsDockWidget):
    """Holds the pages, and keeps them and their drawings on the map in step with the grid, the map and the project."""

    def __init__(
        self, canvas: QgsMapCanvas, messages: Messages, parent: QWidget, keeper: ProjectGridKeeper | None = None
    ) -> None:
        super().__init__(tr("Datum Grids"), parent)
        self.setObjectName("DatumGridsDock")
        if keeper is None:
            keeper = ProjectGridKeeper(messages, self)
        self._keeper = keeper
        self._canvas = canvas
        self._messages = messages
        self._is_shown = False
        self._zoom_decided_for = ""
        """The path of the last grid for which the dock has decided whether to zoom the map."""
        self._inherited_path = ""
        """The path of a grid that is open only because it was open when QGIS last ran, or in the last project."""
        self.help: HelpWindow | None = None

        self.overlay = Overlay(canvas)
        self.overlay.hide()
        self.source = SourcePanel(self.show_help, self._map_view)
        self.grid_tab = GridTab(canvas, source=self.source, overlay=self.overlay, messages=messages)
        self.extract_tab = ExtractTab(canvas, source=self.source, overlay=self.overlay, messages=messages)
        self.point_tab = PointTab(canvas, source=self.source, overlay=self.overlay, messages=messages)
        self.project_tab = ProjectTab(canvas, self.source)
        self.file_tab = FileTab(self.source, self.overlay, messages)
        self.transform_tab = TransformTab(canvas, messages, self.show_help)
        self.backdrop = Backdrop(canvas)

        self._lay_out()
        self._connect_signals()
        self._show_grid()

    def open_grid(self, path: str) -> None:
        """Opens a grid, a model or a chain, and turns to a page that shows it."""
        self.source.open(path)
        if self.tabs.currentWidget() is self.transform_tab:
            self.tabs.setCurrentWidget(self.grid_tab)

    def open_points(self, path: str) -> None:
        """Opens a file of points in the Points section."""
        self.tabs.setCurrentWidget(self.file_tab)
        self.file_tab.open(path)

    def open_cloud(self, path: str) -> None:
        """Opens a point cloud in the Transform section."""
        self.tabs.setCurrentWidget(self.transform_tab)
        self.transform_tab.open_cloud(path)

    def show_help(self, page: str = "") -> None:
        """Shows a page of the manual, by default the one about the dock's current page."""
        if self.help is None:
            self.help = HelpWindow(self)
        if not page:
            page = self.tabs.currentWidget().help_page
        self.help.show_page(page)

    def shut_down(self) -> None:
        """Stops all runs, and removes what the dock has connected to or put on the map. Call it before deleting."""
        self.visibilityChanged.disconnect(self._visibility_changed)
        for signal, slot in self._outside_connections:
            signal.disconnect(slot)
        self.transform_tab.shut_down()
        for runner in (self.grid_tab.runner, self.grid_tab.inspector, self.extract_tab.runner, self.file_tab.runner):
            runner.shut_down()
        for tool in (self.extract_tab.form.tool, self.point_tab.tool):
            tool.cancel()
            sip.delete(tool)
        self.backdrop.stop()
        for canvas_item in (self.overlay, self.transform_tab.overlay, self.backdrop):
            self._canvas.scene().removeItem(canvas_item)
            sip.delete(canvas_item)

    # Qt's events

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        is_low = self.isVisible() and self.height() <= LOW_DOCK_HEIGHT
        self.source.details.setVisible(not is_low)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _local_paths(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        """Opens each dropped file, since a grid and a file of points may come together."""
        for path in _local_paths(event):
            if is_transformation_file(path):
                self.open_grid(path)
            elif is_cloud_file(path):
                self.open_cloud(path)
            else:
                self.open_points(path)
        event.acceptProposedAction()

    def event(self, event: QEvent) -> bool:
        """Takes F1, which is also QGIS's own shortcut, while the focus is in the dock."""
        is_key_event = event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress)
        if not is_key_event or event.key() != Qt.Key.Key_F1:
            return super().event(event)
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            self.show_help()
        return True

    # Setting up

    def _lay_out(self) -> None:
        tabs = Sections(header=self.source)
        transform = tabs.add_section(tr("Transform"), tr("Transform a layer to another datum, or convert its heights"))
        points = tabs.add_section(tr("Points"), tr("Transform a typed point or a file of points"))
        grids = tabs.add_section(tr("Grids"), tr("Inspect a grid, extract a part of it, or use it in the project"))
        tabs.add_page(
            grids, self.grid_tab, name="page_View", label=tr("View"), tip=tr("See what the grid covers and holds")
        )
        tabs.add_page(
            grids, self.extract_tab, name="page_Extract", label=tr("Extract"), tip=tr("Cut out the part that you need")
        )
        tabs.add_page(
            points, self.point_tab, name="page_One point", label=tr("One point"), tip=tr("Transform one point")
        )
        tabs.add_page(
            grids,
            self.project_tab,
            name="page_Use in project",
            label=tr("Use in project"),
            tip=tr("Make QGIS use this grid"),
        )
        tabs.add_page(
            points, self.file_tab, name="page_A file", label=tr("A file"), tip=tr("Transform a file of points")
        )
        tabs.add_page(transform, self.transform_tab, name="page_Layer", label=tr("Layer"), tip=tr("Transform a layer"))
        tabs.setCurrentWidget(self.transform_tab)
        self.tabs = tabs

        body = QWidget()
        column(body, tabs, margin=MARGIN)
        body.setMinimumWidth(MIN_WIDTH)
        self.setWidget(body)
        self.setAcceptDrops(True)

    def _connect_signals(self) -> None:
        self.source.changed.connect(self._show_grid)
        self.tabs.currentChanged.connect(self._update_map)
        self.visibilityChanged.connect(self._visibility_changed)
        project = QgsProject.instance()
        # These senders outlive the dock, so `shut_down` disconnects them.
        self._outside_connections = (
            (self._canvas.destinationCrsChanged, self._crs_changed),
            (self._canvas.transformContextChanged, self._crs_changed),
            (self._canvas.extentsChanged, self._refresh_backdrop),
            (self._canvas.currentLayerChanged, self.transform_tab.follow),
            (project.cleared, self._project_closed),
            (self._keeper.changed, self._layers_changed),
            (project.crsChanged, self.project_tab.follow_crs),
        )
        for signal, slot in self._outside_connections:
            signal.connect(slot)

    # Following changes

    def _canvas_is_deleted(self) -> bool:
        """Returns whether the canvas has gone, with its items, as in a program that ends without unloading plugins."""
        return sip.isdeleted(self.overlay)

    def _crs_changed(self) -> None:
        self.overlay.follow_crs()
        self.transform_tab.overlay.follow_crs()
        self.point_tab.update_result()
        self.file_tab.update_preview()
        self._refresh_backdrop()

    def _layers_changed(self) -> None:
        if self._canvas_is_deleted():
            return
        self.project_tab.list_transformations()
        self._refresh_backdrop()

    def _project_closed(self) -> None:
        """Forgets the messages and choices of one project, which do not hold for the next."""
        self._zoom_decided_for = ""
        self._inherited_path = self.source.path
        self._messages.clear()
        self.project_tab.forget()
        self.transform_tab.forget()
        if not self._canvas_is_deleted():
            self.extract_tab.update_preview()
            self.point_tab.update_result()

    def _visibility_changed(self, visible: bool) -> None:
        self._is_shown = visible
        if self._canvas_is_deleted():
            return
        if visible:
            self.transform_tab.follow(self._canvas.currentLayer())
        self._update_map()

    def _show_grid(self) -> None:
        self.overlay.show_grid(self.source.coverage)
        for page in (self.grid_tab, self.extract_tab, self.point_tab, self.project_tab, self.file_tab):
            page.show_grid()
        self.grid_tab.setEnabled(self.source.chain is not None)
        self.point_tab.setEnabled(self.source.chain is not None)
        self.extract_tab.form.setEnabled(self.source.grid is not None)
        self._update_map()

    # The map

    def _update_map(self) -> None:
        """Shows the current page's overlay, and ends any picking that another page began.

        The Transform section draws the grids of its own transformation. The others draw the source panel's grid.
        """
        page = None
        if self._is_shown:
            page = self.tabs.currentWidget()
        uses_source_panel = page is not None and page is not self.transform_tab
        if uses_source_panel and not self.source.was_opened:
            self._restore_last_grid()
        self.transform_tab.overlay.setVisible(page is self.transform_tab)
        self.overlay.setVisible(uses_source_panel)
        if page is not self.extract_tab:
            self.extract_tab.form.tool.cancel()
        if page is not self.point_tab:
            self.point_tab.tool.cancel()
        self._bring_grid_into_view()
        self._refresh_backdrop()

    def _restore_last_grid(self) -> None:
        recent_paths = recent_grids()
        self._inherited_path = ""
        if recent_paths:
            self._inherited_path = recent_paths[0]
        self.source.open(self._inherited_path)

    def _bring_grid_into_view(self) -> None:
        """Zooms to the grid, at most once for each.

        The view of a project with layers changes only for a grid that the user has opened and cannot see.
        """
        if self.source.coverage is None or not self.overlay.isVisible():
            return
        if self._zoom_decided_for == self.source.path:
            return
        self._zoom_decided_for = self.source.path
        if QgsProject.instance().count() == 0:
            self.grid_tab.zoom_to_grid()
            return
        view = self._canvas.extent()
        is_in_view = any(shape.extent.intersects(view) for shape in self.overlay.shapes)
        if not is_in_view and self.source.path != self._inherited_path:
            self.grid_tab.zoom_to_grid()

    def _refresh_backdrop(self) -> None:
        is_grid_drawn = self.overlay.isVisible() and self.source.chain is not None
        self.backdrop.refresh(wanted=is_grid_drawn)

    def _map_view(self) -> Bounds | None:
        """Returns the area that the map shows, or None if that cannot be given in degrees."""
        settings = self._canvas.mapSettings()
        try:
            return Bounds(*extent_limits(settings.visibleExtent(), map_crs(settings.destinationCrs())))
        except GridError:
            return None


def _local_paths(event: QDropEvent) -> list[str]:
    return [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
