"""A shift grid that is made for one raster. It leads from each position in the result back to the source.

GDAL warps by asking PROJ where each output pixel came from. PROJ's own answer is wrong beside the edge of a nested
sub-grid, and it knows few of our formats, so it is given the core's answers on a fine grid instead.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.errors import InputError
from ..chain.chain import Chain
from ..crs.extent import Limits
from ..engine.lattice import MIN_STEP, Lattice
from ..engine.nodes import ArrayNodes
from ..grids.shift_grid import ShiftGrid
from ..grids.subgrid import SubGrid
from ..reports.quantities import shifts_on

NODES_PER_PIXEL = 2
MIN_NODES = 64
MAX_NODES = 1024
"""Along each side. The jump at the edge of a sub-grid is smeared over one cell of the lookup grid."""
SURVEY_NODES = 256
"""Along each side of the coarse grid on which the largest shift is sought."""
SHIFT_MARGIN = 1.2
"""The lookup grid reaches beyond the raster by this many times the largest shift that was found..."""
SIZE_MARGIN = 0.02
"""...and by this share of the raster's size."""

_FAR_AWAY = 10**6
"""Further than any column is from another."""


class Lookup(NamedTuple):
    """The grid from a warp's result back to its source."""

    grid: ShiftGrid
    """It has a value everywhere: beyond the real grid it carries the nearest shift on."""
    is_complete: bool
    """Whether the real grid has a value at each of its nodes."""


def make_lookup(chain: Chain, limits: Limits, *, reverse: bool, longest_side: int) -> Lookup:
    """Makes the lookup for a raster within `limits`, with `longest_side` pixels, that a chain is to move."""
    survey = shifts_on(chain, _lattice_around(limits, SURVEY_NODES), reverse)
    largest_shifts = np.abs(survey).max(axis=(0, 1), where=~np.isnan(survey), initial=0)
    lon_margin, lat_margin = SHIFT_MARGIN * largest_shifts
    nodes = min(max(NODES_PER_PIXEL * longest_side, MIN_NODES), MAX_NODES)
    lattice = _lattice_around(limits, nodes, lon_margin=lon_margin, lat_margin=lat_margin)

    shifts_back = shifts_on(chain, lattice, not reverse)
    is_missing = np.isnan(shifts_back[..., 0])
    if is_missing.all():
        message = f"The raster lies outside '{chain.name}', which covers {chain.bounds}."
        raise InputError(message, code="outside-grid")
    is_complete = not is_missing.any()
    if not is_complete:
        by_column = _filled_along_rows(shifts_back).swapaxes(0, 1)
        shifts_back = _filled_along_rows(by_column).swapaxes(0, 1)
    subgrid = SubGrid("LOOKUP", lattice, ArrayNodes(shifts_back))
    return Lookup(ShiftGrid((subgrid,)), is_complete)


def _lattice_around(limits: Limits, nodes: int, *, lon_margin: float = 0.0, lat_margin: float = 0.0) -> Lattice:
    """Returns `nodes` by `nodes` nodes that cover the limits and a margin in degrees."""
    lon_margin += SIZE_MARGIN * (limits.east - limits.west)
    lat_margin += SIZE_MARGIN * (limits.north - limits.south)
    south = max(limits.south - lat_margin, -90)
    north = min(limits.north + lat_margin, 90)
    width = min(limits.east - limits.west + 2 * lon_margin, 360)
    return Lattice(
        west=(limits.west + limits.east - width) / 2,
        south=south,
        lon_step=max(width / (nodes - 1), MIN_STEP),
        lat_step=max((north - south) / (nodes - 1), MIN_STEP),
        columns=nodes,
        rows=nodes,
    )


def _filled_along_rows(shifts: np.ndarray) -> np.ndarray:
    """Gives each node without a shift the nearest one in its row, if the row has any."""
    columns = np.arange(shifts.shape[1])
    has_shift = ~np.isnan(shifts[..., 0])
    nearest_before = np.maximum.accumulate(np.where(has_shift, columns, -_FAR_AWAY), axis=1)
    from_the_end = np.fliplr(np.where(has_shift, columns, _FAR_AWAY))
    nearest_after = np.fliplr(np.minimum.accumulate(from_the_end, axis=1))
    nearest = np.where(columns - nearest_before <= nearest_after - columns, nearest_before, nearest_after)
    nearest = np.clip(nearest, 0, len(columns) - 1)
    return np.take_along_axis(shifts, nearest[..., np.newaxis], axis=1)
