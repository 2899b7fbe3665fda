"""The plugin's items in QGIS's message bar."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import Callable

from qgis.core import Qgis
from qgis.gui import QgsMessageBar, QgsMessageBarItem
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QPushButton

from ..common.words import tr

BRIEF_SECONDS = 6
UNTIL_CLOSED = 0
"""The duration that QGIS takes for no limit."""

Offers = Mapping[str, Callable[[], object]]
"""The buttons that a message offers: for each label, the function that a click calls."""


class Messages:
    """Shows messages in the bar, and keeps track of them so that they can be removed."""

    def __init__(self, bar: QgsMessageBar) -> None:
        self._bar = bar
        self.items: list[QgsMessageBarItem] = []

    def show(self, text: str, level: Qgis.MessageLevel = Qgis.MessageLevel.Info, offers: Offers | None = None) -> None:
        """Shows plain text, with a button for each offer. Warnings, errors and offers stay until they are closed."""
        item = self._bar.createMessage(tr("Datum Grids"), escape(text, quote=False))
        duration = UNTIL_CLOSED
        if offers:
            for label, action in offers.items():
                item.layout().addWidget(_offer_button(label, action))
        elif level in (Qgis.MessageLevel.Info, Qgis.MessageLevel.Success):
            duration = BRIEF_SECONDS
        self._bar.pushWidget(item, level, duration)
        self.items = [earlier_item for earlier_item in self.items if not sip.isdeleted(earlier_item)]
        self.items.append(item)

    def clear(self) -> None:
        """Removes our messages. Their buttons call into the dock, so they must not outlive it."""
        items_in_bar = self._bar.items()
        for item in self.items:
            if not sip.isdeleted(item) and item in items_in_bar:
                self._bar.popWidget(item)
        self.items = []


def _offer_button(label: str, action: Callable[[], object]) -> QPushButton:
    button = QPushButton(label)
    button.clicked.connect(lambda: action())  # Without Qt's `checked` argument.
    return button
