"""The plugin's place in the QGIS window: its dock, its actions, and what it listens to."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsProject
from qgis.gui import QgsCustomDropHandler
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QMenu

from .common.words import ICON, tr
from .dock import dialogs
from .dock.dock import DatumGridsDock
from .dock.drops import is_applied
from .dock.messages import Messages
from .geodesy import project_grids


class DropHandler(QgsCustomDropHandler):
    def __init__(self, dock: DatumGridsDock) -> None:
        super().__init__()
        self._dock = dock

    def handleFileDrop(self, file: str) -> bool:
        if not is_applied(file):
            return False
        self._dock.open_grid(file)
        self._dock.setUserVisible(True)
        return True


class Desktop:
    def __init__(self, iface: Any) -> None:
        self._iface, self._menu = iface, tr("&Datum Grids")
        self._messages = Messages(iface.messageBar())
        self.dock = DatumGridsDock(iface.mapCanvas(), self._messages, iface.mainWindow())
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.hide()
        self.toggle = QAction(QIcon(ICON), tr("Datum Grids"), iface.mainWindow())
        self.toggle.setObjectName("DatumGridsAction")
        self.toggle.setToolTip(tr("Datum Grids: move data to another datum, or inspect and extract a grid"))
        self.toggle.setCheckable(True)
        self.dock.setToggleVisibilityAction(self.toggle)
        self.help = QAction(tr("Help"), iface.mainWindow())
        self.help.setObjectName("DatumGridsHelpAction")
        self.help.triggered.connect(lambda: self.dock.show_help("index"))
        iface.addToolBarIcon(self.toggle)
        for action in (self.toggle, self.help):
            iface.addPluginToMenu(self._menu, action)
        self.drops = DropHandler(self.dock)
        iface.registerCustomDropHandler(self.drops)
        QgsProject.instance().readProject.connect(self._project_read)
        QgsProject.instance().writeProject.connect(self._project_written)

    def _project_read(self) -> None:
        for problem in project_grids.restore(QgsProject.instance()):
            self._messages.show(problem, Qgis.MessageLevel.Critical)

    def _project_written(self) -> None:
        project_grids.remember_places(QgsProject.instance())

    def close(self) -> None:
        dialogs.close_algorithms()
        QgsProject.instance().readProject.disconnect(self._project_read)
        QgsProject.instance().writeProject.disconnect(self._project_written)
        self._iface.unregisterCustomDropHandler(self.drops)
        self._iface.removeToolBarIcon(self.toggle)
        submenus = [menu for menu in self._iface.mainWindow().findChildren(QMenu) if self.help in menu.actions()]
        for action in (self.toggle, self.help):
            self._iface.removePluginMenu(self._menu, action)
        for menu in submenus:  # QGIS takes the emptied submenu off the menu bar, but keeps it.
            if not sip.isdeleted(menu) and menu.isEmpty():
                menu.deleteLater()
        self._messages.clear()
        self.dock.shut_down()
        self._iface.removeDockWidget(self.dock)
        dialogs.delete_safely(self.dock)
        for action in (self.toggle, self.help):
            sip.delete(action)
