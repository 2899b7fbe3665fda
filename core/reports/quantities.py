"""What a grid holds, as one number per place: the stuff of its pictures."""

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

SIZE, EAST, NORTH, ACCURACY, SEPARATION, COVERAGE = ("size", "east", "north", "accuracy", "separation", "coverage")
VELOCITIES = VelocityGrid.quantities
QUANTITIES = (SIZE, EAST, NORTH, ACCURACY, SEPARATION, COVERAGE, *VELOCITIES)


def natural_quantity(grid: Grid) -> str:
    return grid.quantities[0]


def quantities_of(grid: Grid) -> tuple[str, ...]:
    return *grid.quantities, COVERAGE


def unit_of(quantity: str) -> str:
    return "mm a year" if quantity in VELOCITIES else "m"


def picture_lattice(grid: Grid, most: int) -> Lattice:
    """Covers the grid at its densest spacing, or at a whole multiple of that if a side would pass `most` nodes."""
    densest, bounds = grid.subgrids[grid.precedence[0]].lattice, grid.bounds
    if len(grid.subgrids) == 1 and not grid.plane and max(densest.rows, densest.columns) <= most:
        return densest
    lon_step = densest.lon_step / (max(math.cos(math.radians(bounds.centre[1])), 0.1) if grid.plane else 1)
    thinning = math.ceil(max(bounds.width / lon_step, bounds.height / densest.lat_step) / (most - 1))
    columns = max(round(bounds.width / lon_step / thinning), 1)
    rows = max(round(bounds.height / densest.lat_step / thinning), 1)
    return Lattice(bounds.west, bounds.south, bounds.width / columns, bounds.height / rows, columns + 1, rows + 1)


def coordinates(lattice: Lattice, rows: range) -> tuple[np.ndarray, np.ndarray]:
    lon = lattice.west + np.arange(lattice.columns) * lattice.lon_step
    lon, lat = np.meshgrid(lon, lattice.south + np.array(rows) * lattice.lat_step)
    return lon, np.clip(lat, -90, 90)


def shifts_on(grid: ShiftGrid | Chain, lattice: Lattice, reverse: bool = False) -> np.ndarray:
    """Degrees east and north at each node of another lattice, by row and column; NaN where the grid has none."""
    lon, lat = coordinates(lattice, range(lattice.rows))
    moved = grid.transform(lon, lat, reverse)
    return np.stack([wrap_longitude(moved.lon - lon), moved.lat - lat], axis=2)


def evaluate(
    grid: Grid, quantity: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None
) -> np.ndarray:
    """In its own unit, or NaN. Coverage is 1 for real values and 0 where the grid is padded."""
    if quantity not in quantities_of(grid):
        raise InputError(f"'{grid.name}' has no {quantity} to show. It has: {', '.join(quantities_of(grid))}.")
    if quantity == COVERAGE:
        values = evaluate(grid, natural_quantity(grid), lon, lat)
        return np.where(grid.locate(lon, lat) < 0, np.nan, np.abs(np.nan_to_num(values)) > 1e-9)
    return grid.quantity(quantity, lon, lat, accuracy_unit)
