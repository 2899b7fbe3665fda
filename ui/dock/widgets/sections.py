"""A few sections, each with its pages. It answers to a tab widget's calls, with pages in the order of adding."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QButtonGroup, QStackedWidget, QTabBar, QToolButton, QWidget

from .controls import column, named, row, shrinkable, without_wheel


class Sections(QWidget):
    currentChanged = pyqtSignal()

    def __init__(self, sections: dict[str, str], header: QWidget) -> None:
        """`sections` gives each name's tip. `header` stands over the pages of those that have several."""
        super().__init__()
        self.bar, self._stack, self._header = without_wheel(QTabBar()), QStackedWidget(), header
        self.bar.setExpanding(True)
        for name, tip in sections.items():
            self.bar.setTabToolTip(self.bar.addTab(name), tip)
        self._pages: list[int] = []
        self._last: dict[int, int] = {}
        self.buttons, self._row = QButtonGroup(self), row()
        column(self, self.bar, header, self._row, self._stack).setStretch(3, 1)
        self.bar.currentChanged.connect(lambda section: self.setCurrentIndex(self._last[section]))

    def add(self, section: int, page: QWidget, label: str, tip: str) -> None:
        place, opener = self._stack.addWidget(page), shrinkable(named(QToolButton(), f"page_{label}", tip))
        opener.setText(label)
        opener.setCheckable(True)
        opener.setAutoRaise(True)
        opener.clicked.connect(lambda: self.setCurrentIndex(place))
        self.buttons.addButton(opener, place)
        self._row.layout().addWidget(opener, opener.sizeHint().width())  # A longer label gets more of the row.
        self._pages.append(section)
        self._last.setdefault(section, place)

    def count(self) -> int:
        return self._stack.count()

    def currentIndex(self) -> int:
        return self._stack.currentIndex()

    def currentWidget(self) -> QWidget:
        return self._stack.currentWidget()

    def widget(self, place: int) -> QWidget:
        return self._stack.widget(place)

    def setCurrentWidget(self, page: QWidget) -> None:
        self.setCurrentIndex(self._stack.indexOf(page))

    def setCurrentIndex(self, place: int) -> None:
        section = self._pages[place]
        self._last[section] = place
        self.bar.blockSignals(True)
        self.bar.setCurrentIndex(section)
        self.bar.blockSignals(False)
        self._stack.setCurrentIndex(place)
        self.buttons.button(place).setChecked(True)
        for at, own in enumerate(self._pages):
            self.buttons.button(at).setVisible(own == section)
        for part in (self._header, self._row):
            part.setVisible(self._pages.count(section) > 1)
        self.currentChanged.emit()
