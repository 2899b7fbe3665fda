"""The plugin's part of the QGIS window: its dock, its menu and toolbar actions, and its handler for dropped files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from qgis.gui import QgisInterface, QgsCustomDropHandler
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QMenu

from .common.words import ICON, tr
from .dock import dialogs
from .dock.keeper import ProjectGridKeeper
from .dock.messages import Messages
from .dock.preferences import read_preference, store_preference

if TYPE_CHECKING:
    from .dock.dock import DatumGridsDock

DOCK_OPEN_PREFERENCE = "dock_open"


class GridOpener(Protocol):
    """Whatever can show a grid's file to the user."""

    def open_grid(self, path: str) -> None:
        """Opens a grid, a model or a chain."""


class DropHandler(QgsCustomDropHandler):
    """Takes the grids among the files that are dropped on QGIS, and leaves all others to QGIS."""

    def __init__(self, opener: GridOpener) -> None:
        super().__init__()
        self._opener = opener

    def handleFileDrop(self, file: str) -> bool:
        from .dock.drops import is_transformation_file  # It loads code that QGIS's start can do without.

        if not is_transformation_file(file):
            return False
        self._opener.open_grid(file)
        return True


class Desktop:
    """Adds the plugin to the QGIS window, and removes it again in `close`."""

    def __init__(self, iface: QgisInterface) -> None:
        self._iface = iface
        self._menu_title = tr("&Datum Grids")
        self._messages = Messages(iface.messageBar())
        self._keeper = ProjectGridKeeper(self._messages, iface.mainWindow())
        self._dock: DatumGridsDock | None = None
        self._add_actions()
        self._drop_handler = DropHandler(self)
        iface.registerCustomDropHandler(self._drop_handler)

        # A timer cannot fire until QGIS has started, so reopening the dock does not delay the start.
        self._reopen_timer = QTimer()
        self._reopen_timer.setSingleShot(True)
        self._reopen_timer.timeout.connect(self._show_dock)
        if read_preference(DOCK_OPEN_PREFERENCE, default=False):
            self._reopen_timer.start(0)

    @property
    def dock(self) -> DatumGridsDock:
        """The dock. It is made when it is first needed, so that QGIS's start does not wait for it."""
        if self._dock is None:
            self._dock = self._make_dock()
        return self._dock

    def open_grid(self, path: str) -> None:
        """Opens a grid, a model or a chain in the dock, and shows the dock."""
        self.dock.open_grid(path)
        self._show_dock()

    def close(self) -> None:
        """Stops what is running, and removes every window, action and connection of the plugin."""
        self._reopen_timer.stop()
        dialogs.close_algorithms()
        self._iface.unregisterCustomDropHandler(self._drop_handler)
        self._remove_actions()
        self._messages.clear()
        if self._dock is not None:
            self._remove_dock(self._dock)
        sip.delete(self._keeper)
        sip.delete(self.toggle)
        sip.delete(self.help)

    def _add_actions(self) -> None:
        window = self._iface.mainWindow()
        self.toggle = QAction(QIcon(ICON), tr("Datum Grids"), window)
        self.toggle.setObjectName("DatumGridsAction")
        self.toggle.setToolTip(tr("Datum Grids: transform data to another datum, or inspect and extract a grid"))
        self.toggle.setCheckable(True)
        self.toggle.toggled.connect(self._show_dock)

        self.help = QAction(tr("Help"), window)
        self.help.setObjectName("DatumGridsHelpAction")
        self.help.triggered.connect(self._show_help)

        self._iface.addToolBarIcon(self.toggle)
        self._iface.addPluginToMenu(self._menu_title, self.toggle)
        self._iface.addPluginToMenu(self._menu_title, self.help)

    def _remove_actions(self) -> None:
        self._iface.removeToolBarIcon(self.toggle)
        all_menus = self._iface.mainWindow().findChildren(QMenu)
        our_submenus = [menu for menu in all_menus if self.help in menu.actions()]
        self._iface.removePluginMenu(self._menu_title, self.toggle)
        self._iface.removePluginMenu(self._menu_title, self.help)
        # QGIS takes the emptied submenu off the menu bar, but does not delete it.
        for menu in our_submenus:
            if not sip.isdeleted(menu) and menu.isEmpty():
                menu.deleteLater()

    def _make_dock(self) -> DatumGridsDock:
        from .dock.dock import DatumGridsDock

        window = self._iface.mainWindow()
        dock = DatumGridsDock(self._iface.mapCanvas(), self._messages, parent=window, keeper=self._keeper)
        self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        window.restoreDockWidget(dock)  # To where it was when QGIS last ran.
        dock.hide()
        # From here on, QGIS keeps the action and the dock in step.
        self.toggle.toggled.disconnect(self._show_dock)
        dock.setToggleVisibilityAction(self.toggle)
        return dock

    def _remove_dock(self, dock: DatumGridsDock) -> None:
        store_preference(DOCK_OPEN_PREFERENCE, not dock.isHidden())
        dock.shut_down()
        self._iface.removeDockWidget(dock)
        dialogs.delete_after_dialogs(dock)

    def _show_dock(self) -> None:
        self.dock.setUserVisible(True)

    def _show_help(self) -> None:
        self.dock.show_help("index")
