"""Small builders that give every control a name and a tool tip, and let it shrink to a narrow dock."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any, Callable, TypeVar

from qgis.core import QgsApplication, QgsSettings
from qgis.gui import QgsFileWidget, QgsScrollArea
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...common.words import tr
from .crs_field import CrsField

W = TypeVar("W", bound=QWidget)

_BAD_FIELD = "QLineEdit { border: 2px solid #d9453a; background: #f9dedb; color: #1d1d1d; }"
# Used translucent, so that they suit a light theme and a dark one.
_NOTES = {"error": "217, 69, 58", "warning": "230, 150, 20", "info": "60, 130, 200", "success": "30, 150, 80"}


def setting(name: str, default: Any) -> Any:
    return QgsSettings().value(f"datumgrids/{name}", default, type(default))


def remember(name: str, value: Any) -> None:
    QgsSettings().setValue(f"datumgrids/{name}", value)


def named(widget: W, name: str, tip: str) -> W:
    widget.setObjectName(name)
    widget.setToolTip(tip)
    return widget


def shrinkable(widget: W) -> W:
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    widget.setMinimumWidth(40)
    return widget


class _NoWheel(QObject):
    """The wheel scrolls the form. It must not change a choice that happens to pass under the pointer."""

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Wheel:
            event.ignore()
        return event.type() == QEvent.Type.Wheel


@cache
def _wheel_filter() -> _NoWheel:
    """One for all, and kept. As the child of a widget that Qt made, its Python half would be collected."""
    return _NoWheel()


def without_wheel(box: W) -> W:
    box.installEventFilter(_wheel_filter())
    box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    return box


def quiet_combo(tip: str) -> QComboBox:
    box = without_wheel(QComboBox())
    box.setToolTip(tip)
    return box


def combo(name: str, tip: str, items: Sequence[str] = (), remembered: bool = False, default: int = 0) -> QComboBox:
    box = shrinkable(named(quiet_combo(tip), name, tip))
    box.addItems(items)
    box.setCurrentIndex(min(max(setting(name, default) if remembered else default, 0), len(items) - 1))
    if remembered:
        box.currentIndexChanged.connect(lambda index: remember(name, index))
    return box


def widen_list(box: QComboBox) -> None:
    """So that long items can be read in a narrow dock."""
    widths = (box.fontMetrics().horizontalAdvance(box.itemText(place)) for place in range(box.count()))
    box.view().setMinimumWidth(min(max(widths, default=0) + 50, 720))


def check(name: str, text: str, tip: str, checked: bool = False) -> QCheckBox:
    box = shrinkable(named(QCheckBox(text), name, tip))
    box.setChecked(checked)
    return box


def file_field(name: str, tip: str, saving: bool) -> QgsFileWidget:
    field = shrinkable(named(QgsFileWidget(), name, tip))
    field.setStorageMode(QgsFileWidget.StorageMode.SaveFile if saving else QgsFileWidget.StorageMode.GetFile)
    field.setConfirmOverwrite(False)
    for child in field.findChildren(QWidget):
        child.setToolTip(child.toolTip() or tip)
    return field


def advanced(name: str, body: QWidget) -> QWidget:
    """Folded away until it is asked for."""
    holder, opener = QWidget(), named(QToolButton(), name, tr("Settings that few jobs need"))
    opener.setText(tr("Advanced"))
    opener.setCheckable(True)
    opener.setAutoRaise(True)
    opener.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    opener.setArrowType(Qt.ArrowType.RightArrow)
    opener.toggled.connect(body.setVisible)
    opener.toggled.connect(
        lambda shown: opener.setArrowType(Qt.ArrowType.DownArrow if shown else Qt.ArrowType.RightArrow)
    )
    column(holder, opener, body)
    body.hide()
    return holder


def line(name: str, tip: str, placeholder: str = "") -> QLineEdit:
    field = shrinkable(named(QLineEdit(), name, tip))
    field.setPlaceholderText(placeholder)
    return field


def button(name: str, text: str, tip: str, action: Callable[[], Any] | None = None, icon: str = "") -> QPushButton:
    made = named(QPushButton(QgsApplication.getThemeIcon(icon), text) if icon else QPushButton(text), name, tip)
    if action:
        made.clicked.connect(lambda: action())
    return shrinkable(made)


def tool_button(name: str, icon: str, tip: str, action: Callable[[], Any]) -> QToolButton:
    made = named(QToolButton(), name, tip)
    made.setIcon(QgsApplication.getThemeIcon(icon))
    made.setAccessibleName(tip)
    made.clicked.connect(lambda: action())
    return made


def row(*widgets: QWidget, stretch: Sequence[int] = ()) -> QWidget:
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for place, widget in enumerate(widgets):
        layout.addWidget(widget, stretch[place] if stretch else 0)
    return holder


def column(holder: QWidget, *widgets: QWidget, margin: int = 0) -> QVBoxLayout:
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(5)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def scrolling(*widgets: QWidget, growing: QWidget | None = None) -> QgsScrollArea:
    area, inside = QgsScrollArea(), QWidget()
    layout = column(inside, *widgets)
    layout.addStretch() if growing is None else layout.setStretchFactor(growing, 1)
    area.setMinimumHeight(30)
    area.setWidget(inside)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    inside.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


class Form(QWidget):
    """Labelled rows. Each is a widget of its own, so a hidden one leaves no gap."""

    def __init__(self) -> None:
        super().__init__()
        self._layout = column(self)
        self._rows: dict[QWidget, tuple[QWidget, QLabel]] = {}

    def add(self, text: str, field: QWidget) -> None:
        label = QLabel(text)
        label.setBuddy(field)
        holder = row(label, field, stretch=(0, 1)) if text else field
        self._layout.addWidget(holder)
        self._rows[field] = (holder, label)
        widest = max(label.sizeHint().width() for _, label in self._rows.values())
        for _, label in self._rows.values():
            label.setMinimumWidth(widest + 4)

    def rename(self, field: QWidget, text: str) -> None:
        self._rows[field][1].setText(text)

    def show_row(self, field: QWidget, visible: bool) -> None:
        self._rows[field][0].setVisible(visible)


class Text(QLabel):
    """Wrapping plain text that can be selected. Names from a file never count as markup."""

    def __init__(self, name: str, text: str = "") -> None:
        super().__init__(text)
        self.setObjectName(name)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setMinimumWidth(40)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)


class Note(Text):
    """A message in place, hidden while it has nothing to say."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.level = ""
        self.hide()

    def say(self, text: str, level: str = "info") -> None:
        if level != self.level:
            colour = _NOTES[level]
            self.setStyleSheet(
                f"QLabel {{ border-left: 3px solid rgb({colour}); background: rgba({colour}, 40); padding: 4px; }}"
            )
        self.level = level
        self.setText(text)
        self.setVisible(bool(text))


class Facts(QWidget):
    """Names and values in two columns."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setObjectName(name)
        self.shown: dict[str, str] = {}
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setVerticalSpacing(2)
        self._layout.setHorizontalSpacing(12)
        self._layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def show_facts(self, facts: dict[str, str], leading: int = 0) -> None:
        """The first `leading` values are set in bold."""
        self.shown = {name: value for name, value in facts.items() if value}
        while self._layout.rowCount():
            self._layout.removeRow(0)
        for place, (name, value) in enumerate(self.shown.items()):
            text = Text("", value)
            text.setStyleSheet("QLabel { font-weight: bold; }" if place < leading else "")
            self._layout.addRow(name, text)


def mark(field: QLineEdit, problem: str) -> None:
    """Shows that a field's text is bad, and why."""
    if field.property("tip") is None:
        field.setProperty("tip", field.toolTip())
    if problem != (field.property("problem") or ""):
        field.setProperty("problem", problem)
        field.setStyleSheet(_BAD_FIELD if problem else "")
        field.setToolTip(problem or field.property("tip"))


def crs_field(name: str, tip: str) -> CrsField:
    field = shrinkable(named(CrsField(), name, tip))
    shrinkable(without_wheel(field.box)).setToolTip(tip)
    return field
