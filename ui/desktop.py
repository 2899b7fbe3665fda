"""The plugin's place in the QGIS window: its dock, its actions, and what it listens to."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.gui import QgsCustomDropHandler
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QMenu

from .common.words import ICON, tr
from .dock import dialogs
from .dock.keeper import ProjectGridKeeper
from .dock.messages import Messages
from .dock.widgets.controls import remember, setting

if TYPE_CHECKING:
    from .dock.dock import DatumGridsDock


class DropHandler(QgsCustomDropHandler):
    def __init__(self, receiver: Desktop | DatumGridsDock) -> None:
        super().__init__()
        self._receiver = receiver

    def handleFileDrop(self, file: str) -> bool:
        from .dock.drops import is_applied

        if not is_applied(file):
            return False
        self._receiver.open_grid(file)
        return True


class Desktop:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._menu = tr("&Datum Grids")
        self._messages = Messages(iface.messageBar())
        self._keeper = ProjectGridKeeper(self._messages, iface.mainWindow())
        self._dock: DatumGridsDock | None = None
        self._add_actions()
        self.drops = DropHandler(self)
        iface.registerCustomDropHandler(self.drops)
        # A timer's first chance comes when QGIS has started.
        self._reopener = QTimer()
        self._reopener.setSingleShot(True)
        self._reopener.timeout.connect(self._show_dock)
        if setting("dock_open", False):
            self._reopener.start(0)

    def _add_actions(self) -> None:
        window = self._iface.mainWindow()
        self.toggle = QAction(QIcon(ICON), tr("Datum Grids"), window)
        self.toggle.setObjectName("DatumGridsAction")
        self.toggle.setToolTip(tr("Datum Grids: move data to another datum, or inspect and extract a grid"))
        self.toggle.setCheckable(True)
        self.toggle.toggled.connect(self._show_dock)
        self.help = QAction(tr("Help"), window)
        self.help.setObjectName("DatumGridsHelpAction")
        self.help.triggered.connect(lambda: self.dock.show_help("index"))
        self._iface.addToolBarIcon(self.toggle)
        for action in (self.toggle, self.help):
            self._iface.addPluginToMenu(self._menu, action)

    @property
    def dock(self) -> DatumGridsDock:
        """Made when it is first wanted, so that QGIS's start does not wait for it."""
        if self._dock is None:
            self._dock = self._make_dock()
        return self._dock

    def _make_dock(self) -> DatumGridsDock:
        from .dock.dock import DatumGridsDock

        window = self._iface.mainWindow()
        dock = DatumGridsDock(self._iface.mapCanvas(), self._messages, window, self._keeper)
        self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        window.restoreDockWidget(dock)  # To where it was in the last session.
        dock.hide()
        # From here on the action and the dock follow each other.
        self.toggle.toggled.disconnect(self._show_dock)
        dock.setToggleVisibilityAction(self.toggle)
        return dock

    def _show_dock(self) -> None:
        self.dock.setUserVisible(True)

    def open_grid(self, path: str) -> None:
        self.dock.open_grid(path)
        self._show_dock()

    def close(self) -> None:
        self._reopener.stop()
        dialogs.close_algorithms()
        self._iface.unregisterCustomDropHandler(self.drops)
        self._remove_actions()
        self._messages.clear()
        if self._dock is not None:
            remember("dock_open", not self._dock.isHidden())
            self._dock.shut_down()
            self._iface.removeDockWidget(self._dock)
            dialogs.delete_safely(self._dock)
        for owned in (self._keeper, self.toggle, self.help):
            sip.delete(owned)

    def _remove_actions(self) -> None:
        self._iface.removeToolBarIcon(self.toggle)
        submenus = [menu for menu in self._iface.mainWindow().findChildren(QMenu) if self.help in menu.actions()]
        for action in (self.toggle, self.help):
            self._iface.removePluginMenu(self._menu, action)
        for menu in submenus:  # QGIS takes the emptied submenu off the menu bar, but keeps it.
            if not sip.isdeleted(menu) and menu.isEmpty():
                menu.deleteLater()
