"""A shift grid made for one raster: it leads from each place in the result back to the source.

GDAL warps by asking PROJ where each output pixel came from. PROJ's own answer is wrong beside the edge of a nested
sub-grid, and it knows few of our formats, so it is given the core's answers on a fine lattice instead.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.errors import InputError
from ..chain.chain import Chain
from ..engine.lattice import MIN_STEP, Lattice
from ..engine.nodes import ArrayNodes
from ..grids.grid import SubGrid
from ..grids.shift_grid import ShiftGrid
from ..reports.quantities import shifts_on
from ...ui.common.words import tr

MAX_NODES = 1024
"""Each way. The jump at a seam is smeared over one cell of this lattice."""

Box = tuple[float, float, float, float]


class Lookup(NamedTuple):
    grid: ShiftGrid
    """Has a value everywhere: beyond the real grid it carries the nearest shift on."""
    complete: bool
    """Whether the real grid has a value at every node."""


def make_lookup(grid: Chain, reverse: bool, box: Box, pixels: int) -> Lookup:
    """For a source raster that covers `box`, and is moved through `grid` in the given direction."""
    coarse = shifts_on(grid, _lattice(box, (0.0, 0.0), 256), reverse)
    reach = np.abs(coarse).max(axis=(0, 1), where=~np.isnan(coarse), initial=0)
    lattice = _lattice(box, tuple(1.2 * reach), min(max(2 * pixels, 64), MAX_NODES))
    shifts = shifts_on(grid, lattice, not reverse)
    missing = np.isnan(shifts[..., 0])
    if missing.all():
        raise InputError(tr("The raster lies outside '{}', which covers {}.").format(grid.name, grid.bounds))
    if missing.any():
        shifts = _filled(_filled(shifts).swapaxes(0, 1)).swapaxes(0, 1)
    return Lookup(ShiftGrid((SubGrid("LOOKUP", lattice, ArrayNodes(shifts)),)), not missing.any())


def _lattice(box: Box, reach: tuple[float, ...], nodes: int) -> Lattice:
    west, south, east, north = box
    across, along = reach[0] + 0.02 * (east - west), reach[1] + 0.02 * (north - south)
    south, north = max(south - along, -90), min(north + along, 90)
    width = min(east - west + 2 * across, 360)
    lon_step, lat_step = (max(side / (nodes - 1), MIN_STEP) for side in (width, north - south))
    return Lattice((west + east - width) / 2, south, lon_step, lat_step, nodes, nodes)


def _filled(shifts: np.ndarray) -> np.ndarray:
    """Each gap takes the nearest value in its row, if the row has any."""
    places = np.arange(shifts.shape[1])
    known = ~np.isnan(shifts[..., 0])
    before = np.maximum.accumulate(np.where(known, places, -(10**6)), axis=1)
    after = np.minimum.accumulate(np.where(known, places, 10**6)[:, ::-1], axis=1)[:, ::-1]
    nearest = np.clip(np.where(places - before <= after - places, before, after), 0, len(places) - 1)
    return np.take_along_axis(shifts, nearest[..., None], axis=1)
