"""The first rows of a point file under their roles, and the first results."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QComboBox, QTableWidget, QTableWidgetItem

from ....core.points.detection.column_setting import ALL_ROLES
from ...common.words import tr
from ..widgets.controls import named, quiet_combo

ROWS = 4


def role_names() -> dict[str, str]:
    parts = {"deg": "°", "min": "'", "sec": '"'}
    axes = {"lat": tr("Lat."), "lon": tr("Long.")}
    return {
        "": "—",
        "lat": tr("Latitude"),
        "lon": tr("Longitude"),
        "easting": tr("Easting"),
        "northing": tr("Northing"),
        "height": tr("Height"),
        "zone": tr("Zone"),
        **{f"{axis}_{part}": f"{name} {sign}" for axis, name in axes.items() for part, sign in parts.items()},
        "geoid_height": tr("Add to height"),
        "height_unit": tr("Height unit"),
        "height_below": tr("Below sea level"),
        "lat_hemisphere": tr("N or S"),
        "lon_hemisphere": tr("E or W"),
        "zone_hemisphere": tr("Zone N or S"),
        "zone_band": tr("Zone band"),
    }


class Rows(QTableWidget):
    """A few rows of text, as high as they need."""

    def __init__(self, name: str, tip: str) -> None:
        super().__init__()
        named(self, name, tip)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWordWrap(False)
        for header in (self.verticalHeader(), self.horizontalHeader()):
            header.hide()
            header.setMinimumSectionSize(12)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 3)
        self.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        self.hide()

    def show_rows(self, names: Sequence[str], columns: Sequence[Sequence[str]], top: int = 0) -> None:
        """`top` rows are left free above the names, which are left out if there are none."""
        columns = [[name] * any(names) + list(cells[:ROWS]) for name, cells in zip(names, columns)]
        self.setColumnCount(len(columns))
        self.setRowCount(top + max(map(len, columns), default=0))
        for place, cells in enumerate(columns):
            for row, text in enumerate(cells):
                item, font = QTableWidgetItem(text[:100]), self.font()
                font.setBold(row == 0 and any(names))
                item.setFont(font)
                self.setItem(top + row, place, item)
        self.resizeColumnsToContents()
        self.setVisible(bool(columns))
        self._fit_height()

    def texts(self, row: int) -> list[str]:
        return [self.item(row, place).text() for place in range(self.columnCount())]

    def _fit_height(self) -> None:
        bar = self.horizontalScrollBar()
        rows = sum(map(self.rowHeight, range(self.rowCount())))
        self.setFixedHeight(rows + 2 * self.frameWidth() + bar.sizeHint().height() * (bar.maximum() > 0))


class RoleTable(Rows):
    edited = pyqtSignal(dict)
    """With the column of each role."""

    def __init__(self) -> None:
        super().__init__("file_rows", tr("The first rows. Change a column's role if it is wrong."))
        self.boxes: list[QComboBox] = []
        self._roles: dict[str, int] = {}

    def show_file(self, names: Sequence[str], columns: Sequence[Sequence[str]]) -> None:
        self.setRowCount(0)
        self.show_rows(names, columns, 1)
        self.boxes = [quiet_combo(tr("What this column holds")) for _ in columns]
        for place, box in enumerate(self.boxes):
            for role, label in role_names().items():
                box.addItem(label, role)
            box.view().setMinimumWidth(box.sizeHint().width())
            box.activated.connect(lambda _, place=place: self._chosen(place))
            self.setCellWidget(0, place, box)
            self.setRowHeight(0, box.sizeHint().height())
        self._fit_height()

    def show_roles(self, roles: dict[str, int]) -> None:
        self._roles = dict(roles)
        by_place = {place: role for role, place in roles.items()}
        for place, box in enumerate(self.boxes):
            box.setCurrentIndex(box.findData(by_place.get(place, "")))
            font = box.font()
            font.setBold(place in by_place)
            box.setFont(font)
            label = box.fontMetrics().horizontalAdvance(box.currentText()) + 42 - 12 * (place not in by_place)
            cells = (self.item(row, place) for row in range(1, self.rowCount()))
            widest = max((box.fontMetrics().horizontalAdvance(item.text()) for item in cells if item), default=0)
            self.setColumnWidth(place, max(label, min(widest + 8, 130)))

    def _chosen(self, place: int) -> None:
        """A role that is taken changes places, so that one click swaps two coordinates."""
        role, roles = self.boxes[place].currentData(), dict(self._roles)
        before = next((known for known, at in roles.items() if at == place), "")
        roles.pop(before, None)
        if role in roles and before:
            roles[before] = roles[role]
        roles.update({role: place} if role else {})
        self.edited.emit({known: roles[known] for known in ALL_ROLES if known in roles})
