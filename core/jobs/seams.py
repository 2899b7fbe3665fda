"""Measures how far a grid's results jump on the boundaries between its sub-grids."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.angles import wrap_longitude
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from ..grids.moving_grid import MovingGrid

MAX_POINTS_PER_SIDE = 2001

_OFF_BOUNDARY_DEGREES = 1e-9
"""How far to each side of a boundary the grid is sampled."""
_MM_PER_METRE = 1000


@dataclass(frozen=True)
class SeamJump:
    """The largest jump between two sub-grids, and its position in degrees."""

    inner_subgrid: int
    outer_subgrid: int
    metres: float
    lon: float
    lat: float


def largest_jumps(grid: Grid, min_metres: float) -> Iterator[SeamJump]:
    """Yields one jump for each pair of sub-grids that has one of at least `min_metres`, the largest first."""
    if len(grid.subgrids) == 1:
        return
    samples = [_boundary_samples(subgrid.lattice) for subgrid in grid.subgrids]
    x, y, x_outward, y_outward = np.concatenate(samples, axis=1)
    to_degrees = grid.subgrids[0].degrees
    lon, lat = to_degrees(x - x_outward, y - y_outward)
    inner_subgrids, inner_values = _values_in_metres(grid, lon, lat)
    outer_subgrids, outer_values = _values_in_metres(grid, *to_degrees(x + x_outward, y + y_outward))
    metres = np.linalg.norm(outer_values - inner_values, axis=0)

    jumping = np.flatnonzero((inner_subgrids != outer_subgrids) & (metres >= min_metres))
    largest_first = jumping[np.argsort(-metres[jumping], kind="stable")]
    # Each pair of sub-grids gets one number, whichever of the two is the inner.
    lower_indices = np.minimum(inner_subgrids, outer_subgrids).astype(np.int64)
    pair_numbers = lower_indices * len(grid.subgrids) + np.maximum(inner_subgrids, outer_subgrids)
    _, first_of_each_pair = np.unique(pair_numbers[largest_first], return_index=True)
    for sample in largest_first[np.sort(first_of_each_pair)]:
        yield SeamJump(
            inner_subgrid=int(inner_subgrids[sample]),
            outer_subgrid=int(outer_subgrids[sample]),
            metres=float(metres[sample]),
            lon=float(wrap_longitude(lon[sample])),
            lat=float(lat[sample]),
        )


def _boundary_samples(lattice: Lattice) -> np.ndarray:
    """Returns points along the four sides of a sub-grid, as four rows: x, y, and the x and y of a tiny step outward."""
    bounds = lattice.bounds
    step = _OFF_BOUNDARY_DEGREES
    off_corner = 2 * step
    x = np.linspace(bounds.west + off_corner, bounds.east - off_corner, min(lattice.columns, MAX_POINTS_PER_SIDE))
    y = np.linspace(bounds.south + off_corner, bounds.north - off_corner, min(lattice.rows, MAX_POINTS_PER_SIDE))
    sides = [
        np.broadcast_arrays(x, bounds.south, 0, -step),
        np.broadcast_arrays(x, bounds.north, 0, step),
        np.broadcast_arrays(bounds.west, y, -step, 0),
        np.broadcast_arrays(bounds.east, y, step, 0),
    ]
    return np.concatenate([np.array(side) for side in sides], axis=1)


def _values_in_metres(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns each point's sub-grid, and its values with a row for each component. A velocity counts for one year."""
    if isinstance(grid, HeightGrid):
        sampled = grid.sample(lon, lat)
        return sampled.subgrid, sampled.value[np.newaxis]
    vectors = np.array(grid.require(MovingGrid).vectors(lon, lat))
    if grid.epoch_use:
        vectors = vectors / _MM_PER_METRE
    return grid.locate(lon, lat), vectors
