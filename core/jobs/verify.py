"""Checking a written grid against the one that it came from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from ..base.ellipsoid import GRS80
from ..base.errors import OutputError
from ..base.progress import Progress, silent
from ..base.status import Status
from ..chain.chain import as_chain
from ..engine.interpolate import BILINEAR, BIQUADRATIC
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import ShiftGrid
from .shape import Shape

POINTS = 8000
MIN_POINTS_PER_SUBGRID = 50
ROUNDING = 1e-6
"""Metres. Smaller differences come from floating point alone."""

_INSET = 1e-7
"""Degrees. On the north and west limits the source may rightly use a sub-grid that lies beyond them."""


@dataclass(frozen=True)
class Comparison:
    points: int
    difference: float
    """The largest, in metres."""
    lost: int
    """Points that the source has a result for and the copy has not."""


def compare(source: Grid, copy: Grid, limits: Bounds, shape: Shape | None = None) -> Comparison:
    """Compares results across the limits, or a shape: forward and reverse for shifts, both methods for heights."""
    lon, lat = _test_points(source, limits) if shape is None else shape.scatter(source, POINTS)
    differences = []
    if isinstance(source, HeightGrid):
        for method in (BILINEAR, BIQUADRATIC):
            wanted, found = source.sample(lon, lat, method), copy.require(HeightGrid).sample(lon, lat, method)
            differences.append(np.abs(found.value - wanted.value)[wanted.ok])
    elif isinstance(source, ShiftGrid):
        shifts = copy.require(ShiftGrid)
        there = source.transform(lon, lat)
        differences.append(_distance(source, there, shifts.transform(lon, lat))[there.ok])
        # An origin exactly on a limit has a twin beyond it, and the least rounding would choose between them.
        there = source.transform(lon - _INSET / 2, lat + _INSET / 2)
        start = lon[there.ok] - _INSET / 2, lat[there.ok] + _INSET / 2
        lon, lat = there.lon[there.ok], there.lat[there.ok]
        back = source.transform(lon, lat, reverse=True)
        # NOAA's reverse looks the shift up at the given point; the iterated one, at the origin.
        used = (lon, lat) if source.info.method == BIQUADRATIC else (back.lon, back.lat)
        counted = (back.status == int(Status.OK)) & _inside(limits, *used)
        if shape is not None:  # Only an origin that was one of the points is known to be in it.
            counted &= source.ellipsoid.length(wrap_longitude(used[0] - start[0]), used[1] - start[1], lat) < 1e-3
        differences.append(_distance(source, back, shifts.transform(lon, lat, reverse=True))[counted])
    else:
        differences = _through_chains(source, copy, lon, lat)
    found = np.concatenate(differences)
    return Comparison(len(differences[0]), float(np.fmax.reduce(found, initial=0)), int(np.isnan(found).sum()))


def _through_chains(source: Grid, copy: Grid, lon: np.ndarray, lat: np.ndarray) -> list[np.ndarray]:
    """There and back, heights included. Velocities act for a century."""
    if source.kind == "geocentric" and not all(source.ellipsoids()):
        source, copy = (grid.with_info(source_ellipsoid=GRS80, target_ellipsoid=GRS80) for grid in (source, copy))
    chains, differences = [as_chain(grid).at(2000, 2100) for grid in (source, copy)], []
    for reverse in (False, True)[: 1 if source.epoch_use else 2]:
        wanted, found = (chain.apply(lon, lat, 0.0, reverse) for chain in chains)
        differences.append(np.hypot(_distance(source, wanted, found), found.height - wanted.height)[wanted.ok])
        lon, lat = wanted.lon[wanted.ok], wanted.lat[wanted.ok]
    return differences


def _distance(grid: Grid, one: Any, other: Any) -> np.ndarray:
    return grid.ellipsoid.length(wrap_longitude(other.lon - one.lon), other.lat - one.lat, one.lat)


def _inside(limits: Bounds, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    lon = wrap_longitude(lon, limits.centre[0])
    return (lon > limits.west) & (lon < limits.east) & (lat > limits.south) & (lat < limits.north)


def _test_points(grid: Grid, limits: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """Spread evenly over the part of each sub-grid that is within the limits, and along that part's edges."""
    parts = [part for subgrid in grid.subgrids if (part := limits.overlap(subgrid.bounds))]
    steps = np.arange(max(POINTS // max(len(parts), 1), MIN_POINTS_PER_SUBGRID)) + 0.5
    # The plastic number's powers fill a square evenly and never fall on the lines of a lattice.
    u, v = steps * 0.7548776662466927 % 1, steps * 0.5698402909980532 % 1
    u[0::20], u[1::20], v[2::20], v[3::20] = 0, 1, 0, 1
    lon = [part.east - u * max(part.width - _INSET, 0) for part in parts]
    lat = [part.south + v * max(part.height - _INSET, 0) for part in parts]
    return np.concatenate([[], *lon]), np.concatenate([[], *lat])


def largest_node_change(source: Grid, copy: Grid, order: list[int], progress: Progress = silent) -> float:
    """Metres, over every node. `order` gives the source's index of each of the copy's sub-grids."""
    largest, done = 0.0, 0
    for index, written in zip(order, copy.subgrids):
        original = source.subgrids[index]
        for (rows, before), (_, after) in zip(original.strips(), written.strips()):
            progress(done / source.node_count, f"Checking {source.labels[index]}")
            before, after = before[..., : source.used_bands], after[..., : source.used_bands]
            if before.shape != after.shape or (np.isnan(before) != np.isnan(after)).any():
                raise OutputError(f"The copy of '{source.name}' did not read back whole, so it was not kept.")
            lat = original.lattice.south + np.array(rows)[:, None] * original.lattice.lat_step
            change = source.metres(np.nan_to_num(after - before), lat)
            largest, done = max(largest, float(np.abs(change).max())), done + before[..., 0].size
    return largest
