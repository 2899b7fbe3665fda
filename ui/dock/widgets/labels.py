"""Widgets that show text: a plain label, a coloured note, and a table of facts."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFormLayout, QLabel, QWidget

# In pixels.
MIN_LABEL_WIDTH = 40
FACT_ROW_SPACING = 2
FACT_COLUMN_SPACING = 12

_RGB_BY_LEVEL = {"error": "217, 69, 58", "warning": "230, 150, 20", "info": "60, 130, 200", "success": "30, 150, 80"}
# The background is translucent, so that it suits a light theme and a dark one.
_NOTE_STYLE = "QLabel {{ border-left: 3px solid rgb({rgb}); background: rgba({rgb}, 40); padding: 4px; }}"
_BOLD_STYLE = "QLabel { font-weight: bold; }"


class PlainLabel(QLabel):
    """Text that wraps and can be selected. It is never taken for markup, since it may quote names from a file."""

    def __init__(self, name: str, text: str = "") -> None:
        super().__init__(text)
        self.setObjectName(name)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setMinimumWidth(MIN_LABEL_WIDTH)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)


class Note(PlainLabel):
    """A coloured message within a page. It is hidden while it is empty."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.level = ""
        self.hide()

    def say(self, text: str, level: str = "info") -> None:
        """Replaces the message. `level` is "info", "success", "warning" or "error"."""
        if level != self.level:
            self.setStyleSheet(_NOTE_STYLE.format(rgb=_RGB_BY_LEVEL[level]))
        self.level = level
        self.setText(text)
        self.setVisible(bool(text))


class FactTable(QWidget):
    """Names and values in two columns."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setObjectName(name)
        self.shown: dict[str, str] = {}
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setVerticalSpacing(FACT_ROW_SPACING)
        self._layout.setHorizontalSpacing(FACT_COLUMN_SPACING)
        self._layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def show_facts(self, facts: dict[str, str], bold_count: int = 0) -> None:
        """Replaces the rows with the facts that have a value. The first `bold_count` values are bold."""
        self.shown = {name: value for name, value in facts.items() if value}
        while self._layout.rowCount():
            self._layout.removeRow(0)
        for index, (name, value) in enumerate(self.shown.items()):
            value_label = PlainLabel("", value)
            if index < bold_count:
                value_label.setStyleSheet(_BOLD_STYLE)
            self._layout.addRow(name, value_label)
