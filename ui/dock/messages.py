"""Our items in QGIS's message bar."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import Any, Callable

from qgis.core import Qgis
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QPushButton

from ..common.words import tr


class Messages:
    def __init__(self, bar: Any) -> None:
        self._bar = bar
        self.items: list[Any] = []

    def show(
        self, text: str, level: Any = Qgis.MessageLevel.Info, offers: Mapping[str, Callable[[], Any]] | None = None
    ) -> None:
        """A message with buttons, or one of trouble, stays until it is closed."""
        item = self._bar.createMessage(tr("Datum Grids"), escape(text, quote=False))
        for label, action in (offers or {}).items():
            offer = QPushButton(label)
            offer.clicked.connect(lambda _=False, action=action: action())
            item.layout().addWidget(offer)
        fleeting = not offers and level in (Qgis.MessageLevel.Info, Qgis.MessageLevel.Success)
        self._bar.pushWidget(item, level, 6 if fleeting else 0)
        self.items = [*(old for old in self.items if not sip.isdeleted(old)), item]

    def clear(self) -> None:
        """Their buttons lead into the dock, so they must not outlive it."""
        shown = self._bar.items()
        for item in self.items:
            if not sip.isdeleted(item) and item in shown:
                self._bar.popWidget(item)
        self.items = []
