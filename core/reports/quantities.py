"""The quantities that a map of a grid can show, and their values at any positions."""

from __future__ import annotations

import math

import numpy as np

from ..base.angles import wrap_longitude
from ..base.errors import InputError
from ..chain.chain import Chain
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from ..grids.shift_grid import ShiftGrid
from ..grids.velocity_grid import VelocityGrid

SIZE = "size"
EAST = "east"
NORTH = "north"
ACCURACY = "accuracy"
SEPARATION = "separation"
COVERAGE = "coverage"
VELOCITIES = VelocityGrid.quantities
QUANTITIES = (SIZE, EAST, NORTH, ACCURACY, SEPARATION, COVERAGE, *VELOCITIES)
"""In the order of the choices of Grid to Raster's QUANTITY."""

_PADDING_TOLERANCE = 1e-9
"""A smaller value counts as one of the zeros with which a grid is padded out to a rectangle."""
_MIN_COS_LATITUDE = 0.1
"""Limits how wide the cells of a preview become near a pole."""


def natural_quantity(grid: Grid) -> str:
    """Returns the quantity that is shown by default: the size of the shift, say, or the separation."""
    return grid.quantities[0]


def quantities_of(grid: Grid) -> tuple[str, ...]:
    """Returns all quantities that can be shown for a grid."""
    return (*grid.quantities, COVERAGE)


def unit_of(quantity: str) -> str:
    """Returns a quantity's unit as it is written after a number."""
    if quantity in VELOCITIES:
        return "mm a year"
    return "m"


def evaluate(
    grid: Grid, quantity: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None
) -> np.ndarray:
    """Returns a quantity in its unit at positions in degrees, with NaN where there is none.

    Coverage is 1 where the grid has real values, and 0 where it has zeros or NoData.
    """
    available = quantities_of(grid)
    if quantity not in available:
        raise InputError(
            f"'{grid.name}' has no {quantity} to show. It has: {', '.join(available)}.", code="unknown-quantity"
        )
    if quantity != COVERAGE:
        return grid.quantity(quantity, lon, lat, accuracy_unit)
    values = evaluate(grid, natural_quantity(grid), lon, lat)
    has_real_value = np.abs(np.nan_to_num(values)) > _PADDING_TOLERANCE
    is_outside = grid.locate(lon, lat) < 0
    return np.where(is_outside, np.nan, has_real_value)


def preview_lattice(grid: Grid, max_side: int) -> Lattice:
    """Returns nodes that cover a grid at its densest spacing, or at a multiple of it to keep within `max_side`."""
    densest = grid.subgrids[grid.precedence[0]].lattice
    if len(grid.subgrids) == 1 and not grid.plane and max(densest.rows, densest.columns) <= max_side:
        return densest

    bounds = grid.bounds
    lon_step = densest.lon_step
    if grid.plane:  # Its spacing is a length, which takes more degrees of longitude towards the poles.
        _, centre_lat = bounds.centre
        lon_step /= max(math.cos(math.radians(centre_lat)), _MIN_COS_LATITUDE)
    dense_columns = bounds.width / lon_step
    dense_rows = bounds.height / densest.lat_step
    thinning = math.ceil(max(dense_columns, dense_rows) / (max_side - 1))
    cell_columns = max(round(dense_columns / thinning), 1)
    cell_rows = max(round(dense_rows / thinning), 1)
    return Lattice(
        west=bounds.west,
        south=bounds.south,
        lon_step=bounds.width / cell_columns,
        lat_step=bounds.height / cell_rows,
        columns=cell_columns + 1,
        rows=cell_rows + 1,
    )


def node_coordinates(lattice: Lattice, rows: range) -> tuple[np.ndarray, np.ndarray]:
    """Returns the longitudes and latitudes of the nodes in some rows, by row and column."""
    column_lon = lattice.west + np.arange(lattice.columns) * lattice.lon_step
    row_lat = lattice.south + np.array(rows) * lattice.lat_step
    lon, lat = np.meshgrid(column_lon, np.clip(row_lat, -90, 90))
    return lon, lat


def shifts_on(grid: ShiftGrid | Chain, lattice: Lattice, reverse: bool = False) -> np.ndarray:
    """Returns the shifts east and north in degrees at other nodes, by row and column. NaN is outside the grid."""
    lon, lat = node_coordinates(lattice, range(lattice.rows))
    moved = grid.transform(lon, lat, reverse=reverse)
    return np.stack([wrap_longitude(moved.lon - lon), moved.lat - lat], axis=2)
