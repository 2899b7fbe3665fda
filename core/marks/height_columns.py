"""From the two columns of heights that a user gives to metres that count upward."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from ..base.datums import Datum
from ..base.missing_heights import lacks_height
from ..base.notices import Notice, as_notice
from ..base.units import AS_STATED, METRE, resolve_height_unit
from ..crs.crs import Crs
from ..crs.height_axis import HeightAxis
from ..crs.heights import HeightInfo

WEIGHT_OF_SEPARATION = 0.001
"""How much the size of the separations counts beside their scatter. It decides only on flat ground."""


@dataclass(frozen=True)
class HeightColumn:
    """The old or the new heights as the user has them."""

    read: Callable[[str], np.ndarray]
    """Returns the values as numbers of the given unit. A cell of text may carry a unit of its own."""
    heading: str = ""
    """Empty for Z values."""
    crs: Crs | None = None
    crs_gives_datum: bool = True
    """False if the CRS is that of other heights, such as Z beside this column. It then gives only the axis."""

    @property
    def stated(self) -> HeightInfo:
        """What the heading and the CRS state. The heading's unit outranks the CRS's."""
        info = HeightInfo.of(self.crs, {f"the field '{self.heading}'": self.heading}).with_first_claim_only()
        if not self.crs_gives_datum:
            return replace(info, datum=Datum())
        return info


class Heights(NamedTuple):
    """A column that has been read."""

    metres: np.ndarray
    """They count upward, and are NaN where a mark has none."""
    axis: HeightAxis
    """How the column counted them."""
    datum: Datum


class HeightPair(NamedTuple):
    """The result of `read_heights`."""

    old: Heights
    new: Heights
    warnings: list[Notice]


def read_heights(old: HeightColumn, new: HeightColumn, chosen_unit: str = AS_STATED) -> HeightPair:
    """Reads both columns, each in the unit that is chosen or stated.

    If only one states a unit, the values decide whether the other shares it or is in metres: GNSS heights in metres
    beside levelled ones in feet are as common as both in feet.
    """
    old_unit, old_warnings = _unit_of(old, chosen_unit)
    new_unit, new_warnings = _unit_of(new, chosen_unit)
    old_heights = _read(old, old_unit)
    new_heights = _read(new, new_unit)

    if chosen_unit == AS_STATED and new.stated.unit and not old.stated.unit:
        return HeightPair(_in_likelier_unit(old, beside=new_heights), new_heights, new_warnings)
    if chosen_unit == AS_STATED and old.stated.unit and not new.stated.unit:
        return HeightPair(old_heights, _in_likelier_unit(new, beside=old_heights), old_warnings)
    return HeightPair(old_heights, new_heights, old_warnings + new_warnings)


def _unit_of(column: HeightColumn, chosen_unit: str) -> tuple[str, list[Notice]]:
    horizontal_unit = ""
    if column.crs is not None and column.crs.has_positions:
        horizontal_unit = column.crs.horizontal_unit
    unit, warnings = resolve_height_unit(chosen_unit, column.stated.units, horizontal_unit)
    return unit, [as_notice(warning) for warning in warnings]


def _read(column: HeightColumn, unit: str) -> Heights:
    stated = column.stated
    axis = HeightAxis(unit, stated.positive_down)
    values = column.read(unit)
    return Heights(np.where(lacks_height(values), np.nan, values) * axis.metres, axis, stated.datum)


def _in_likelier_unit(column: HeightColumn, *, beside: Heights) -> Heights:
    in_metres = _read(column, METRE)
    in_shared_unit = _read(column, beside.axis.unit)
    if _implausibility(in_shared_unit.metres - beside.metres) < _implausibility(in_metres.metres - beside.metres):
        return in_shared_unit
    return in_metres


def _implausibility(separations: np.ndarray) -> float:
    """With one height in a wrong unit, the separations follow the terrain, and so scatter widely."""
    finite = separations[np.isfinite(separations)]
    if not finite.size:
        return 0.0
    scatter = np.median(np.abs(finite - np.median(finite)))
    return float(scatter + WEIGHT_OF_SEPARATION * np.median(np.abs(finite)))
