"""The first rows of a point file under their roles, and the first results."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QComboBox, QTableWidget, QTableWidgetItem

from ....core.points.detection.column_setting import ALL_ROLES
from ...common.words import tr
from ..widgets.controls import named, unnamed_combo_box

SHOWN_ROWS = 4
_MAX_CELL_LENGTH = 100

# In pixels.
_MIN_SECTION_SIZE = 12
_ROW_PADDING = 3
_CELL_PADDING = 8
_MAX_WIDTH_FOR_CELLS = 130
_BOX_PADDING_WITH_ROLE = 42
_BOX_PADDING_WITHOUT_ROLE = 30


def role_names() -> dict[str, str]:
    """Returns the label of each role that a column can have. The first stands for none."""
    return {
        "": "—",
        "lat": tr("Latitude"),
        "lon": tr("Longitude"),
        "easting": tr("Easting"),
        "northing": tr("Northing"),
        "height": tr("Height"),
        "zone": tr("Zone"),
        "lat_deg": tr("Lat. °"),
        "lat_min": tr("Lat. '"),
        "lat_sec": tr('Lat. "'),
        "lon_deg": tr("Long. °"),
        "lon_min": tr("Long. '"),
        "lon_sec": tr('Long. "'),
        "geoid_height": tr("Geoid separation"),
        "height_unit": tr("Height unit"),
        "height_below": tr("Below sea level"),
        "lat_hemisphere": tr("N or S"),
        "lon_hemisphere": tr("E or W"),
        "zone_hemisphere": tr("Zone N or S"),
        "zone_band": tr("Zone band"),
    }


class PreviewTable(QTableWidget):
    """Shows a few rows of text, and is just as high as they need."""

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
            header.setMinimumSectionSize(_MIN_SECTION_SIZE)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + _ROW_PADDING)
        self.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        self.hide()

    def show_rows(self, headings: Sequence[str], columns: Sequence[Sequence[str]], free_rows: int = 0) -> None:
        """Shows the first cells of each column, below `free_rows` empty rows and the headings, if there are any."""
        has_headings = any(headings)
        first_cell_row = free_rows
        if has_headings:
            first_cell_row += 1
        cell_row_count = min(max(map(len, columns), default=0), SHOWN_ROWS)
        self.setColumnCount(len(columns))
        self.setRowCount(first_cell_row + cell_row_count)
        for index, (heading, cells) in enumerate(zip(headings, columns)):
            if has_headings:
                self.setItem(free_rows, index, self._item(heading, bold=True))
            for row, cell in enumerate(cells[:SHOWN_ROWS], first_cell_row):
                self.setItem(row, index, self._item(cell, bold=False))
        self.resizeColumnsToContents()
        self.setVisible(bool(columns))
        self._fit_height()

    def texts(self, row: int) -> list[str]:
        """Returns the cells of one row."""
        return [self.item(row, index).text() for index in range(self.columnCount())]

    def _item(self, cell: str, *, bold: bool) -> QTableWidgetItem:
        font = self.font()
        font.setBold(bold)
        item = QTableWidgetItem(cell[:_MAX_CELL_LENGTH])
        item.setFont(font)
        return item

    def _fit_height(self) -> None:
        height = sum(map(self.rowHeight, range(self.rowCount()))) + 2 * self.frameWidth()
        scroll_bar = self.horizontalScrollBar()
        if scroll_bar.maximum() > 0:
            height += scroll_bar.sizeHint().height()
        self.setFixedHeight(height)


class RoleTable(PreviewTable):
    """Shows the first rows of a file, with a list of roles above each column."""

    edited = pyqtSignal(dict)
    """With the index of each role's column."""

    def __init__(self) -> None:
        super().__init__("file_rows", tr("The first rows. Change a column's role if it is wrong."))
        self.boxes: list[QComboBox] = []
        self._index_by_role: dict[str, int] = {}

    def show_file(self, headings: Sequence[str], columns: Sequence[Sequence[str]]) -> None:
        """Shows the columns of a file, as yet without roles."""
        self.setRowCount(0)
        self.show_rows(headings, columns, free_rows=1)
        self.boxes = [unnamed_combo_box(tr("What this column holds")) for _ in columns]
        for index, box in enumerate(self.boxes):
            for role, label in role_names().items():
                box.addItem(label, role)
            box.view().setMinimumWidth(box.sizeHint().width())
            box.activated.connect(partial(self._role_chosen, index))
            self.setCellWidget(0, index, box)
            self.setRowHeight(0, box.sizeHint().height())
        self._fit_height()
        self.show_roles({})

    def show_roles(self, index_by_role: dict[str, int]) -> None:
        """Sets the list above each column."""
        self._index_by_role = dict(index_by_role)
        for index, box in enumerate(self.boxes):
            role = self._role_of(index)
            box.setCurrentIndex(box.findData(role))
            font = box.font()
            font.setBold(bool(role))
            box.setFont(font)
            self.setColumnWidth(index, self._column_width(index))

    def _role_of(self, index: int) -> str:
        role_by_index = {column_index: role for role, column_index in self._index_by_role.items()}
        return role_by_index.get(index, "")

    def _column_width(self, index: int) -> int:
        box = self.boxes[index]
        text_width = box.fontMetrics().horizontalAdvance
        padding = _BOX_PADDING_WITHOUT_ROLE
        if self._role_of(index):
            padding = _BOX_PADDING_WITH_ROLE
        items = [self.item(row, index) for row in range(1, self.rowCount())]
        widest_cell = max((text_width(item.text()) for item in items if item), default=0)
        return max(text_width(box.currentText()) + padding, min(widest_cell + _CELL_PADDING, _MAX_WIDTH_FOR_CELLS))

    def _role_chosen(self, index: int, item_index: int) -> None:
        """A role that is taken changes places with this column's, so that one click swaps two coordinates."""
        new_role = self.boxes[index].itemData(item_index)
        old_role = self._role_of(index)
        index_by_role = dict(self._index_by_role)
        index_by_role.pop(old_role, None)
        if old_role and new_role in index_by_role:
            index_by_role[old_role] = index_by_role[new_role]
        if new_role:
            index_by_role[new_role] = index
        self.edited.emit({role: index_by_role[role] for role in ALL_ROLES if role in index_by_role})
