"""Making a grid from the values that were predicted at its nodes.

Values and accuracies come in metres, by row, column and component. They are rounded to what files hold, which is far
below their accuracy. That also hides the last bits of the sums, so that the same marks give the same bytes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.ellipsoid import GRS80
from ..base.units import METRE
from ..engine.lattice import Lattice
from ..engine.nodes import ArrayNodes
from ..grids.grid import GridInfo, SubGrid
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import ShiftGrid, accuracy_in_metres
from .gridding import SECONDS_PER_DEGREE

METRE_DECIMALS = 4
ARC_SECOND_DECIMALS = 6
MIN_ACCURACY = 1e-6
"""The least accuracy of a shift before it is rounded, in the file's unit."""
SUBGRID_NAME = "MARKS"


def make_height_grid(
    lattice: Lattice, separations: np.ndarray, *, accuracies: np.ndarray | None, info: GridInfo
) -> HeightGrid:
    """Returns a geoid model, with a second band if there are `accuracies`."""
    bands = [separations.round(METRE_DECIMALS)]
    if accuracies is not None:
        bands.append(accuracies.round(METRE_DECIMALS))
    nodes = ArrayNodes(_in_single_precision(np.dstack(bands)))
    info = replace(info, surface="geoid", rated_heights=accuracies is not None)
    return HeightGrid((SubGrid("", lattice, nodes),), info)


def make_shift_grid(
    lattice: Lattice, shifts: np.ndarray, *, accuracies: np.ndarray, node_lat: np.ndarray, info: GridInfo
) -> ShiftGrid:
    """Returns a shift grid with accuracies. `node_lat` is the latitude of each node, by row and column."""
    seconds = SECONDS_PER_DEGREE * shifts / np.dstack(GRS80.metres_per_degree(node_lat))
    seconds = _in_single_precision(seconds.round(ARC_SECOND_DECIMALS))

    # NTv2 does not state the unit of its accuracies, so they are stored in the one that a reader will infer.
    grid = ShiftGrid((SubGrid(SUBGRID_NAME, lattice, ArrayNodes(seconds)),), info)
    ones = np.ones_like(node_lat)
    metres_per_unit = np.dstack(accuracy_in_metres(ones, ones, node_lat, grid.accuracy_unit, grid.ellipsoid))
    decimals = ARC_SECOND_DECIMALS
    if grid.accuracy_unit == METRE:
        decimals = METRE_DECIMALS
    stored_accuracies = np.maximum(accuracies / metres_per_unit, MIN_ACCURACY).round(decimals).astype(np.float32)

    nodes = ArrayNodes(np.dstack([seconds / SECONDS_PER_DEGREE, stored_accuracies]))
    return replace(grid, subgrids=(SubGrid(SUBGRID_NAME, lattice, nodes),))


def _in_single_precision(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float32).astype(float)
