"""Choosing a CRS.

QGIS's own selector will not do in a dock that stays open. Its "Project CRS" is that of the moment when it was made, and
while it is blank its picker opens greyed out, with "No CRS" ticked.
"""

from __future__ import annotations

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsProject
from qgis.gui import QgsProjectionSelectionDialog
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QToolButton, QWidget

from ...common import compat
from ...common.words import tr

MOST_OFFERED = 12
"""CRSs in the list. The picker has the rest."""


def pick_crs(parent: QWidget, start: QgsCoordinateReferenceSystem | None = None) -> QgsCoordinateReferenceSystem | None:
    """Opens QGIS's picker. None if the user cancels."""
    dialog = QgsProjectionSelectionDialog(parent)
    if start is not None and start.isValid():
        dialog.setCrs(start)
    accepted = dialog.exec()
    chosen = dialog.crs()
    dialog.deleteLater()
    if accepted and chosen.isValid():
        return chosen
    return None


class FreshComboBox(QComboBox):
    """Its owner can bring the list up to date just before it drops down."""

    opening = pyqtSignal()

    def showPopup(self) -> None:
        self.opening.emit()
        super().showPopup()


class CrsField(QWidget):
    """Lists the CRSs that the project uses now, beside a button for any other. Its calls are those of QGIS's own."""

    crsChanged = pyqtSignal(QgsCoordinateReferenceSystem)

    def __init__(self) -> None:
        super().__init__()
        self._crs = QgsCoordinateReferenceSystem()
        self._listed: list[QgsCoordinateReferenceSystem] = []
        self.box = FreshComboBox()
        self.box.opening.connect(self._list_crss)
        self.box.activated.connect(self._item_chosen)
        self.button = QToolButton()
        self.button.setIcon(QgsApplication.getThemeIcon("/mActionSetProjection.svg"))
        self.button.setToolTip(tr("Choose from all CRSs"))
        self.button.setAccessibleName(self.button.toolTip())
        self.button.clicked.connect(lambda: self.selectCrs())
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.box, 1)
        layout.addWidget(self.button)
        self.setFocusProxy(self.box)
        self._fill([])

    def crs(self) -> QgsCoordinateReferenceSystem:
        return QgsCoordinateReferenceSystem(self._crs)

    def setCrs(self, crs: QgsCoordinateReferenceSystem) -> None:
        changed = crs != self._crs
        self._crs = QgsCoordinateReferenceSystem(crs)
        self._fill([])
        if changed:
            self.crsChanged.emit(self.crs())

    def selectCrs(self) -> None:
        chosen = pick_crs(self, self._crs)
        if chosen is not None:
            self.setCrs(chosen)

    def _item_chosen(self, index: int) -> None:
        self.setCrs(self._listed[index])

    def _list_crss(self) -> None:
        project = QgsProject.instance()
        layer_crss = [layer.crs() for layer in project.layerTreeRoot().layerOrder()]
        self._fill([project.crs(), *layer_crss, *compat.recent_crss()])
        self.box.view().setMinimumWidth(self.box.view().sizeHintForColumn(0))

    def _fill(self, offered: list[QgsCoordinateReferenceSystem]) -> None:
        """The first item is the blank one, and the chosen CRS comes next."""
        self._listed = [QgsCoordinateReferenceSystem()]
        for crs in (self._crs, *offered):
            if crs.isValid() and crs not in self._listed and len(self._listed) <= MOST_OFFERED:
                self._listed.append(crs)
        self.box.clear()
        self.box.addItem(tr("Choose a CRS…"))
        for crs in self._listed[1:]:
            self.box.addItem(crs.userFriendlyIdentifier())
            self.box.setItemData(self.box.count() - 1, crs.userFriendlyIdentifier(), Qt.ItemDataRole.ToolTipRole)
        if self._crs.isValid():
            self.box.setCurrentIndex(1)
