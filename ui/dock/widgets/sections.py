"""The dock's two levels of navigation: a tab for each section, and a button for each page of the current section."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QButtonGroup, QStackedWidget, QTabBar, QToolButton, QWidget

from .controls import named, on_click, shrinkable, without_wheel
from .layouts import column, row


class Sections(QWidget):
    """Pages grouped into sections. Its methods for pages are those of a QTabWidget, indexed in the order of adding."""

    currentChanged = pyqtSignal()

    def __init__(self, header: QWidget) -> None:
        """`header` is shown above the pages of each section that has several."""
        super().__init__()
        self._header = header
        self._section_of_page: list[int] = []
        self._last_page_of_section: dict[int, int] = {}
        self.bar = without_wheel(QTabBar())
        self.bar.setExpanding(True)
        self.bar.currentChanged.connect(self._section_chosen)
        self._page_buttons = QButtonGroup(self)
        self._button_row = row()
        self._stack = QStackedWidget()
        layout = column(self, self.bar, header, self._button_row, self._stack)
        layout.setStretchFactor(self._stack, 1)

    def add_section(self, label: str, tip: str) -> int:
        """Adds a tab, and returns its index for `add_page`."""
        self.bar.blockSignals(True)  # The first tab becomes current, but has no page yet.
        section = self.bar.addTab(label)
        self.bar.blockSignals(False)
        self.bar.setTabToolTip(section, tip)
        return section

    def add_page(self, section: int, page: QWidget, *, name: str, label: str, tip: str) -> None:
        """Adds a page to a section. `name` is the object name of the page's button."""
        index = self._stack.addWidget(page)
        self._section_of_page.append(section)
        self._last_page_of_section.setdefault(section, index)

        page_button = shrinkable(named(QToolButton(), name, tip))
        page_button.setText(label)
        page_button.setCheckable(True)
        page_button.setAutoRaise(True)
        on_click(page_button, partial(self.setCurrentIndex, index))
        self._page_buttons.addButton(page_button, index)
        stretch = page_button.sizeHint().width()  # A longer label gets more of the row.
        self._button_row.layout().addWidget(page_button, stretch)

    def count(self) -> int:
        """Returns the number of pages."""
        return self._stack.count()

    def currentIndex(self) -> int:
        """Returns the index of the page that is shown."""
        return self._stack.currentIndex()

    def currentWidget(self) -> QWidget:
        """Returns the page that is shown."""
        return self._stack.currentWidget()

    def widget(self, index: int) -> QWidget:
        """Returns the page with this index."""
        return self._stack.widget(index)

    def setCurrentWidget(self, page: QWidget) -> None:
        """Shows a page and its section."""
        self.setCurrentIndex(self._stack.indexOf(page))

    def setCurrentIndex(self, index: int) -> None:
        """Shows the page with this index, and its section."""
        section = self._section_of_page[index]
        self._last_page_of_section[section] = index
        self.bar.blockSignals(True)
        self.bar.setCurrentIndex(section)
        self.bar.blockSignals(False)
        self._stack.setCurrentIndex(index)
        self._page_buttons.button(index).setChecked(True)
        self._show_buttons_of(section)
        self.currentChanged.emit()

    def _section_chosen(self, section: int) -> None:
        self.setCurrentIndex(self._last_page_of_section[section])

    def _show_buttons_of(self, section: int) -> None:
        for index, page_section in enumerate(self._section_of_page):
            self._page_buttons.button(index).setVisible(page_section == section)
        has_several_pages = self._section_of_page.count(section) > 1
        self._header.setVisible(has_several_pages)
        self._button_row.setVisible(has_several_pages)
