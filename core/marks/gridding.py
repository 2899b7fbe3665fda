"""Choosing the lattice for a fitted surface."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..base.bounds import Bounds
from ..base.ellipsoid import GRS80
from ..base.errors import InputError
from ..engine.interpolate import bilinear_weights
from ..engine.lattice import Lattice
from ..formats.geo import MIN_COLUMNS
from .marks import root_mean_square

SECONDS = (1800, 900, 600, 300, 180, 120, 60, 30, 20, 15, 10, 5, 3, 2, 1, 0.5, 0.2, 0.1, 0.05)
USUAL_NODES, MOST_NODES = 300_000, 10_000_000
SHARE = 0.1
"""Of the leave-one-out error, that gridding may cost. In a sum of squares it then adds half a percent."""

Values = Callable[[np.ndarray, np.ndarray], np.ndarray]


def lattice_for(area: Bounds, metres: float) -> Lattice:
    """On round arc-seconds, as some formats need, with cells that are nearly square."""
    east, north = (3600 * metres / float(size) for size in GRS80.metres_per_degree(np.array(area.centre[1])))
    steps = [(round(step) if step >= 10 else float(f"{step:.2g}")) / 3600 for step in (min(east, 36_000), north)]
    return _on_steps(area, *steps)


def _on_steps(area: Bounds, lon_step: float, lat_step: float) -> Lattice:
    first = math.floor(area.west / lon_step), math.floor(area.south / lat_step)
    columns, rows = math.ceil(area.east / lon_step) - first[0] + 1, math.ceil(area.north / lat_step) - first[1] + 1
    if columns * rows > MOST_NODES:
        raise InputError(
            f"That spacing gives {columns * rows:,} nodes, and the most is {MOST_NODES:,}. Choose a wider one, or none."
        )
    return Lattice(first[0] * lon_step, first[1] * lat_step, lon_step, lat_step, columns, rows)


def suggest(area: Bounds, values: Values, lon: np.ndarray, lat: np.ndarray, spacing: float, error: float) -> Lattice:
    """The widest that costs little at the marks, which are `spacing` metres apart; or the finest of a handy size."""
    squeeze = max(math.cos(math.radians(area.centre[1])), 0.05)
    lon, lat = (axis[:: len(axis) // 400 + 1] for axis in (lon, lat))
    chosen = None
    for seconds in (step for step in SECONDS if step * 31 <= spacing or step == SECONDS[-1]):
        across = min(SECONDS, key=lambda step: abs(math.log(step * squeeze / seconds)))
        if chosen and area.width * area.height * 3600**2 / (across * seconds) > USUAL_NODES:
            break
        chosen = _on_steps(area, across / 3600, seconds / 3600)
        if (chosen.columns >= MIN_COLUMNS or across <= 1) and not cost(chosen, values, lon, lat) > max(
            SHARE * error, 2e-4
        ):
            break
    return chosen or lattice_for(area, spacing)


def cost(lattice: Lattice, values: Values, lon: np.ndarray, lat: np.ndarray) -> float:
    """The RMS by which interpolation between its nodes misses the values at some places."""
    (column, u), (row, v) = (
        np.divmod((lon - lattice.west) / lattice.lon_step, 1),
        np.divmod((lat - lattice.south) / lattice.lat_step, 1),
    )
    x = lattice.west + (column + np.array([[0], [1], [0], [1]])) * lattice.lon_step
    y = lattice.south + (row + np.array([[0], [0], [1], [1]])) * lattice.lat_step
    corners = values(x.ravel(), y.ravel()).reshape(4, len(lon), -1)
    gridded = (bilinear_weights(u, v)[..., None] * corners).sum(axis=0)
    return root_mean_square(np.linalg.norm(gridded - values(lon, lat), axis=1))
