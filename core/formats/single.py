"""The common case of a height grid with one lattice."""

from __future__ import annotations

import math
from typing import Any

from ..engine.lattice import MIN_STEP, Lattice
from ..engine.nodes import Nodes
from ..grids.grid import SubGrid
from ..grids.height_grid import HeightGrid
from . import vdatum
from .probe import Probe
from .raw import tidy


def height_grid(probe: Probe, lattice: Lattice, nodes: Nodes, /, **facts: Any) -> HeightGrid:
    """What the file states in `facts` overrules what its name suggests."""
    return HeightGrid((SubGrid("", lattice, nodes),), probe.info(**{**vdatum.by_name(probe.name), **facts}))


def printed_lattice(west: float, south: float, east: float, north: float, lon_step: float, lat_step: float) -> Lattice:
    """From a text header, whose numbers may be cut short: RAC23 has 8.38333 for 8°23'."""
    west, east, lon_step = _restored(west, east, lon_step)
    south, north, lat_step = _restored(south, north, lat_step)
    return Lattice.between(west, south, east, north, lon_step, lat_step)


def _restored(low: float, high: float, step: float) -> tuple[float, ...]:
    """The three numbers on whole arc-seconds, if they are near them and fit together better there."""
    printed = (low, high, step)
    whole = tuple(tidy(value, within=0.04, places=0) for value in printed)
    if min(step, whole[2]) < MIN_STEP or not abs(high - low) <= 720:
        return printed
    coarse = (*whole[:2], max(tidy(step, within=0.2, places=0), MIN_STEP))  # 0.0167 for a minute
    return min(
        printed,
        whole,
        *[coarse] * (round(step, 4) == step),
        key=lambda axis: abs(math.remainder((axis[1] - axis[0]) / axis[2], 1)),
    )
