"""Labels for a single height that say its unit and whether it counts downward."""

from __future__ import annotations

from ...core.base.units import METRE, plural
from ...core.crs.height_axis import HeightAxis
from .words import tr


def unit_label(axis: HeightAxis) -> str:
    """Returns the unit as it follows a number."""
    if axis.unit == METRE:
        return "m"
    return plural(axis.unit)


def height_field_label(axis: HeightAxis) -> str:
    """Returns the label of a field into which a height is typed."""
    if axis.depths:
        return tr("Depth ({})").format(unit_label(axis))
    return tr("Height ({})").format(unit_label(axis))
