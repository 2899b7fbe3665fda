"""Choosing a CRS.

QGIS's own selector will not do in a dock that stays open. Its "Project CRS" is that of the moment when it was made, and
while it is blank its picker opens greyed out, with "No CRS" ticked. On QGIS 3.22 it also drops a vertical part, so a
CRS can be typed as well.
"""

from __future__ import annotations

from contextlib import suppress

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsProjectionSelectionDialog
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QDialogButtonBox, QHBoxLayout, QInputDialog, QLineEdit, QToolButton, QWidget

from ....core.base.errors import GridError
from ....core.crs.crs import Crs
from ...common import compat
from ...common.words import tr
from ...geodesy.qgis_crs import from_qgis, to_qgis

MAX_LISTED_CRSS = 12
"""The picker has the rest."""

_WANTS_TO_TYPE = 2
"""A result of the picker, besides Qt's 0 for rejected and 1 for accepted."""


def pick_crs(parent: QWidget, start: Crs | None = None, message: str = "") -> Crs | None:
    """Opens QGIS's picker, with a button that leads on to `type_crs`. Returns None if the user cancels."""
    dialog = QgsProjectionSelectionDialog(parent)
    buttons = dialog.findChild(QDialogButtonBox)
    if buttons is not None:
        type_button = buttons.addButton(type_crs_label(), QDialogButtonBox.ButtonRole.ActionRole)
        type_button.clicked.connect(lambda: dialog.done(_WANTS_TO_TYPE))
    if message:
        dialog.setMessage(message)
    if start is not None:
        dialog.setCrs(to_qgis(start))
    answer = dialog.exec()
    chosen = dialog.crs()
    dialog.deleteLater()
    if answer == _WANTS_TO_TYPE:
        return type_crs(parent, start)
    if not answer:
        return None
    return from_qgis(chosen)


def type_crs(parent: QWidget, start: Crs | None = None) -> Crs | None:
    """Asks for a CRS as text, until it is one that PROJ knows. Returns None if the user cancels."""
    prompt = tr("A code such as EPSG:25832+7837, WKT, or a PROJ string:")
    text = ""
    if start is not None:
        text = " ".join(start.text.split())
    while True:
        text, accepted = QInputDialog.getText(parent, tr("Type a CRS"), prompt, QLineEdit.EchoMode.Normal, text)
        if not accepted or not text.strip():
            return None
        crs = Crs.find(text)
        if crs is not None:
            return crs
        prompt = tr("PROJ does not know that CRS. Give a code such as EPSG:25832+7837, WKT, or a PROJ string:")


def type_crs_label() -> str:
    """Returns the text of the item in a list that leads to `type_crs`."""
    return tr("Type a code or WKT…")


class FreshComboBox(QComboBox):
    """A combo box whose owner can bring the list up to date just before it drops down."""

    opening = pyqtSignal()

    def showPopup(self) -> None:
        self.opening.emit()
        super().showPopup()


class CrsField(QWidget):
    """Holds a whole `Crs`. It lists those that the project uses now, and lets the user pick or type any other."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._value: Crs | None = None
        self._listed: list[Crs | None] = []
        self.box = FreshComboBox()
        self.box.opening.connect(self._list_crss_in_use)
        self.box.activated.connect(self._item_chosen)
        self.button = QToolButton()
        self.button.setIcon(QgsApplication.getThemeIcon("/mActionSetProjection.svg"))
        self.button.setToolTip(tr("Choose from all CRSs"))
        self.button.setAccessibleName(self.button.toolTip())
        self.button.clicked.connect(lambda: self.pick())
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.box, 1)
        layout.addWidget(self.button)
        self.setFocusProxy(self.box)
        self._fill([])

    @property
    def value(self) -> Crs | None:
        """The chosen CRS, with its heights and its epoch. None while the field is blank."""
        return self._value

    def set_value(self, crs: Crs | None) -> None:
        """Shows a CRS, and emits `changed` if it is another than before."""
        is_new = crs != self._value
        self._value = crs
        self._fill([])
        if is_new:
            self.changed.emit()

    def pick(self) -> None:
        """Lets the user choose in QGIS's picker."""
        self.set_value(pick_crs(self, self._value) or self._value)

    def _item_chosen(self, index: int) -> None:
        if index < len(self._listed):
            self.set_value(self._listed[index])
        else:
            self.set_value(type_crs(self, self._value) or self._value)

    def _list_crss_in_use(self) -> None:
        project = QgsProject.instance()
        layer_crss = [compat.crs_with_heights(layer) for layer in project.layerTreeRoot().layerOrder()]
        offered = []
        for qgis_crs in (project.crs(), *layer_crss, *compat.recent_crss()):
            with suppress(GridError):
                offered.append(from_qgis(qgis_crs))
        self._fill(offered)
        self.box.view().setMinimumWidth(self.box.view().sizeHintForColumn(0))

    def _fill(self, offered: list[Crs | None]) -> None:
        """The first item is the blank one, the chosen CRS comes next, and the last item asks for text."""
        self._listed = list(dict.fromkeys([None, self._value, *offered]))[: 1 + MAX_LISTED_CRSS]
        self.box.clear()
        self.box.addItem(tr("Choose a CRS…"))
        for crs in self._listed[1:]:
            self.box.addItem(str(crs))
            self.box.setItemData(self.box.count() - 1, str(crs), Qt.ItemDataRole.ToolTipRole)
        self.box.addItem(type_crs_label())
        self.box.setCurrentIndex(self._listed.index(self._value))
