"""Helpers for the most common kind of file: a height grid without sub-grids."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ..engine.lattice import MIN_STEP, Lattice
from ..engine.nodes import Nodes
from ..grids.grid import SubGrid
from ..grids.height_grid import HeightGrid
from . import noaa_names
from .probe import Probe
from .snapping import snap_to_whole_seconds

_FIVE_DECIMALS_SECONDS = 0.04
"""The most that cutting degrees off after five decimals changes an angle, in arc-seconds."""

_FOUR_DECIMALS_SECONDS = 0.2
"""The most that rounding degrees to four decimals changes an angle, in arc-seconds. A minute becomes 0.0167."""

_MAX_SPAN_DEGREES = 720


class _AxisRange(NamedTuple):
    """The first and last node along one axis, and the spacing, in degrees."""

    low: float
    high: float
    step: float

    def misfit(self) -> float:
        """Returns how far the limits are from being a whole number of steps apart, in steps."""
        return abs(math.remainder((self.high - self.low) / self.step, 1))


def height_grid(probe: Probe, lattice: Lattice, nodes: Nodes, /, **facts: Any) -> HeightGrid:
    """Builds a height grid. `facts` are fields of `GridInfo`, and overrule what the file's name suggests."""
    all_facts = {**noaa_names.by_name(probe.name), **facts}
    return HeightGrid((SubGrid("", lattice, nodes),), probe.info(**all_facts))


def printed_lattice(west: float, south: float, east: float, north: float, lon_step: float, lat_step: float) -> Lattice:
    """Builds a lattice from degrees in a text header, which may be cut short: RAC23 has 8.38333 for 8°23'."""
    lon = _restore_digits(_AxisRange(west, east, lon_step))
    lat = _restore_digits(_AxisRange(south, north, lat_step))
    return Lattice.between(
        west=lon.low, south=lat.low, east=lon.high, north=lat.high, lon_step=lon.step, lat_step=lat.step
    )


def _restore_digits(printed: _AxisRange) -> _AxisRange:
    """Moves the three angles onto whole arc-seconds, if they are near them and fit together better there."""
    snapped = _AxisRange(*(snap_to_whole_seconds(angle, within=_FIVE_DECIMALS_SECONDS) for angle in printed))
    if min(printed.step, snapped.step) < MIN_STEP or not abs(printed.high - printed.low) <= _MAX_SPAN_DEGREES:
        return printed
    candidates = [printed, snapped]
    if round(printed.step, 4) == printed.step:
        step = snap_to_whole_seconds(printed.step, within=_FOUR_DECIMALS_SECONDS)
        candidates.append(snapped._replace(step=max(step, MIN_STEP)))
    return min(candidates, key=_AxisRange.misfit)
