"""Arranging widgets compactly, in rows, columns, forms and scrolling areas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qgis.gui import QgsScrollArea
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QVBoxLayout, QWidget

# In pixels.
ROW_SPACING = 4
COLUMN_SPACING = 5
PAGE_MARGIN = 6
LABEL_PADDING = 4
MIN_SCROLL_HEIGHT = 30


def row(*widgets: QWidget, stretch: Sequence[int] = ()) -> QWidget:
    """Returns a widget that holds these side by side. `stretch` gives each one's share of the spare width."""
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(ROW_SPACING)
    for widget in widgets:
        layout.addWidget(widget)
    for index, factor in enumerate(stretch):
        layout.setStretch(index, factor)
    return holder


def column(holder: QWidget, *widgets: QWidget, margin: int = 0) -> QVBoxLayout:
    """Puts the widgets into `holder`, one below the other, and returns the layout."""
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(COLUMN_SPACING)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def scrolling(*widgets: QWidget, growing: QWidget | None = None) -> QgsScrollArea:
    """Returns a column that scrolls vertically. Spare height goes to `growing`, or else stays empty at the bottom."""
    content = QWidget()
    layout = column(content, *widgets)
    if growing is None:
        layout.addStretch()
    else:
        layout.setStretchFactor(growing, 1)
    area = QgsScrollArea()
    area.setMinimumHeight(MIN_SCROLL_HEIGHT)
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    content.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


class _FormRow(NamedTuple):
    holder: QWidget
    label: QLabel


class Form(QWidget):
    """Fields with aligned labels. Each row is a widget of its own, so that a hidden one leaves no gap."""

    def __init__(self) -> None:
        super().__init__()
        self._layout = column(self)
        self._rows: dict[QWidget, _FormRow] = {}

    def add(self, text: str, field: QWidget) -> None:
        """Adds a row with `text` as its label. If that is empty, the field takes the whole width."""
        label = QLabel(text)
        label.setBuddy(field)
        holder = field
        if text:
            holder = row(label, field, stretch=(0, 1))
        self._layout.addWidget(holder)
        self._rows[field] = _FormRow(holder, label)
        self._align_labels()

    def rename(self, field: QWidget, text: str) -> None:
        """Changes a field's label."""
        self._rows[field].label.setText(text)

    def show_row(self, field: QWidget, visible: bool) -> None:
        """Shows or hides a field with its label."""
        self._rows[field].holder.setVisible(visible)

    def _align_labels(self) -> None:
        labels = [form_row.label for form_row in self._rows.values()]
        widest = max(label.sizeHint().width() for label in labels)
        for label in labels:
            label.setMinimumWidth(widest + LABEL_PADDING)
