"""Functions that make controls. Each control gets an object name and a tool tip, and can shrink to a narrow dock."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from typing import Callable, TypeVar

from qgis.core import QgsApplication
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QCheckBox,
    QComboBox,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from ...common.words import tr
from ..preferences import read_preference, store_preference
from .crs_field import CrsField
from .layouts import column

Widget = TypeVar("Widget", bound=QWidget)

# In pixels.
MIN_CONTROL_WIDTH = 40
MAX_LIST_WIDTH = 720
LIST_PADDING = 50
"""Room beside the longest item of a drop-down list, for the margins and the scroll bar."""

_BAD_FIELD_STYLE = "QLineEdit { border: 2px solid #d9453a; background: #f9dedb; color: #1d1d1d; }"


# Functions that change a widget and return it


def named(widget: Widget, name: str, tip: str) -> Widget:
    """Gives a widget its object name and its tool tip."""
    widget.setObjectName(name)
    widget.setToolTip(tip)
    return widget


def shrinkable(widget: Widget) -> Widget:
    """Lets a widget become narrower than its content, so that it never widens the dock."""
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    widget.setMinimumWidth(MIN_CONTROL_WIDTH)
    return widget


def without_wheel(widget: Widget) -> Widget:
    """Makes the mouse wheel scroll the page, and not change a control that happens to pass under the pointer."""
    widget.installEventFilter(_wheel_filter())
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    return widget


class _WheelFilter(QObject):
    """Passes wheel events on to the parent of the watched widget."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Wheel:
            return False
        event.ignore()
        return True


@cache
def _wheel_filter() -> _WheelFilter:
    """Returns the filter that all widgets share. As a child of a widget that Qt made, Python would collect it."""
    return _WheelFilter()


# Fields


def unnamed_combo_box(tip: str) -> QComboBox:
    """Returns an empty drop-down list that ignores the wheel."""
    box = without_wheel(QComboBox())
    box.setToolTip(tip)
    return box


def combo_box(name: str, tip: str, items: Sequence[str] = (), remembered: bool = False, default: int = 0) -> QComboBox:
    """Returns a drop-down list. If it is `remembered`, its index is kept among the preferences under its name."""
    box = shrinkable(named(without_wheel(QComboBox()), name, tip))
    box.addItems(items)
    index = default
    if remembered:
        index = read_preference(name, default)
    last_index = len(items) - 1
    box.setCurrentIndex(min(max(index, 0), last_index))
    if remembered:
        box.currentIndexChanged.connect(partial(store_preference, name))
    return box


def widen_list(box: QComboBox) -> None:
    """Makes a drop-down list wide enough for its items, even in a narrow dock."""
    metrics = box.fontMetrics()
    widths = [metrics.horizontalAdvance(box.itemText(index)) for index in range(box.count())]
    widest = max(widths, default=0)
    box.view().setMinimumWidth(min(widest + LIST_PADDING, MAX_LIST_WIDTH))


def check_box(name: str, text: str, tip: str, checked: bool = False) -> QCheckBox:
    """Returns a check box with `text` beside it."""
    box = shrinkable(named(QCheckBox(text), name, tip))
    box.setChecked(checked)
    return box


def line_edit(name: str, tip: str, placeholder: str = "") -> QLineEdit:
    """Returns a field for one line of text."""
    field = shrinkable(named(QLineEdit(), name, tip))
    field.setPlaceholderText(placeholder)
    return field


def show_problem(field: QLineEdit, problem: str) -> None:
    """Turns a field red, with the problem as its tool tip. An empty problem makes it normal again."""
    if field.property("tip") is None:
        field.setProperty("tip", field.toolTip())
        field.setProperty("problem", "")
    if problem == field.property("problem"):
        return
    field.setProperty("problem", problem)
    if problem:
        field.setStyleSheet(_BAD_FIELD_STYLE)
        field.setToolTip(problem)
    else:
        field.setStyleSheet("")
        field.setToolTip(field.property("tip"))


def file_field(name: str, tip: str, saving: bool) -> QgsFileWidget:
    """Returns a field for a file to open or to save. It does not ask about replacing one; that is done at the run."""
    field = shrinkable(named(QgsFileWidget(), name, tip))
    if saving:
        field.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
    else:
        field.setStorageMode(QgsFileWidget.StorageMode.GetFile)
    field.setConfirmOverwrite(False)
    for child in field.findChildren(QWidget):
        if not child.toolTip():
            child.setToolTip(tip)
    return field


def crs_field(name: str, tip: str) -> CrsField:
    """Returns a field for choosing a CRS."""
    field = shrinkable(named(CrsField(), name, tip))
    shrinkable(without_wheel(field.box))
    field.box.setToolTip(tip)
    return field


# Buttons


def on_click(clickable: QAbstractButton, action: Callable[[], object]) -> None:
    """Calls `action` at each click, without the `checked` argument that Qt would pass to it."""
    clickable.clicked.connect(lambda: action())


def button(name: str, text: str, tip: str, action: Callable[[], object] | None = None, icon: str = "") -> QPushButton:
    """Returns a push button. `icon` is the name of one in QGIS's theme."""
    push_button = shrinkable(named(QPushButton(text), name, tip))
    if icon:
        push_button.setIcon(QgsApplication.getThemeIcon(icon))
    if action is not None:
        on_click(push_button, action)
    return push_button


def tool_button(name: str, icon: str, tip: str, action: Callable[[], object] | None = None) -> QToolButton:
    """Returns a small button that shows only an icon of QGIS's theme."""
    icon_button = named(QToolButton(), name, tip)
    icon_button.setIcon(QgsApplication.getThemeIcon(icon))
    icon_button.setAccessibleName(tip)
    if action is not None:
        on_click(icon_button, action)
    return icon_button


def advanced_section(name: str, body: QWidget) -> QWidget:
    """Returns a widget that hides `body` until its "Advanced" button is pressed."""
    toggle = named(QToolButton(), name, tr("Settings that few jobs need"))
    toggle.setText(tr("Advanced"))
    toggle.setCheckable(True)
    toggle.setAutoRaise(True)
    toggle.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def set_expanded(expanded: bool) -> None:
        body.setVisible(expanded)
        if expanded:
            toggle.setArrowType(Qt.ArrowType.DownArrow)
        else:
            toggle.setArrowType(Qt.ArrowType.RightArrow)

    toggle.toggled.connect(set_expanded)
    holder = QWidget()
    column(holder, toggle, body)
    set_expanded(expanded=False)
    return holder
