"""A field for a distance."""

from __future__ import annotations

from qgis.PyQt.QtGui import QValidator, QWheelEvent
from qgis.PyQt.QtWidgets import QDoubleSpinBox

from ....core.base.errors import GridError
from ....core.base.numbers import parse_distance
from ...common.words import tr
from ..widgets.controls import named, shrinkable

MAX_DISTANCE_M = 1e7
"""From the equator to a pole."""
STEP_M = 500


class DistanceBox(QDoubleSpinBox):
    """Holds whole metres, and accepts a distance that is typed in any unit."""

    def __init__(self, name: str, tip: str) -> None:
        super().__init__()
        self.setRange(0, MAX_DISTANCE_M)
        self.setDecimals(0)
        self.setSingleStep(STEP_M)
        self.setKeyboardTracking(False)  # While "5 km" is being typed, it would report 5 m.
        named(self, name, tip + " " + tr("Such as 500 m or 5 km."))
        shrinkable(self)

    def textFromValue(self, value: float) -> str:
        return f"{value:.0f} m"

    def valueFromText(self, text: str) -> float:
        metres = _metres_in(text)
        if metres is None:
            return self.value()
        return round(metres)

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        metres = _metres_in(text)
        if metres is not None and 0 <= metres <= self.maximum():
            return QValidator.State.Acceptable, text, position
        return QValidator.State.Intermediate, text, position

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Leaves the wheel to scroll the page."""
        event.ignore()


def _metres_in(text: str) -> float | None:
    try:
        return parse_distance(text, tr("distance"))
    except GridError:
        return None
