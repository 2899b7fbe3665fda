"""How heights are counted."""

from __future__ import annotations

from typing import NamedTuple

from ..base.units import METRE, METRES_PER_UNIT, length_unit, plural


class HeightAxis(NamedTuple):
    """The unit and the direction of heights."""

    unit: str = METRE
    depths: bool = False
    """Whether values grow downward."""

    @property
    def metres(self) -> float:
        """The height in metres of the value 1, so negative for depths."""
        unit = self.unit
        if unit not in METRES_PER_UNIT:
            unit = length_unit(unit)
        if self.depths:
            return -METRES_PER_UNIT[unit]
        return METRES_PER_UNIT[unit]

    def __str__(self) -> str:
        if self.depths:
            return f"{plural(self.unit)}, with depths taken as negative heights"
        return plural(self.unit)
