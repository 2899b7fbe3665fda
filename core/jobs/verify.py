"""Checks a grid that was written and reopened against the grid that it came from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from ..base.ellipsoid import GRS80
from ..base.errors import OutputError
from ..base.progress import Progress, silent
from ..base.status import Status
from ..chain.applying import Applied
from ..chain.chain import as_chain
from ..engine.grid_projection import Pair
from ..engine.interpolate import BILINEAR, BIQUADRATIC
from ..grids.geocentric_grid import GeocentricGrid
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from ..grids.moving_grid import Moved
from ..grids.shift_grid import ShiftGrid
from .shape import Shape
from .spread import spread_over_unit_square

TEST_POINT_COUNT = 8000
MIN_POINTS_PER_SUBGRID = 50
FLOAT_NOISE_M = 1e-6
"""Smaller differences come from floating-point arithmetic alone."""

_INSET_DEGREES = 1e-7
"""Test points keep this far from the north and west limits, where the source may rightly use a sub-grid beyond."""
_EDGE_POINT_INTERVAL = 20
"""One test point in this many is put on each of the four edges."""
_SAME_POINT_M = 1e-3
_TEST_EPOCHS = (2000, 2100)
"""Velocities act for a century, so that a small error in them shows."""


@dataclass(frozen=True)
class Comparison:
    """How closely the results of a copy match those of its source."""

    points: int
    """The number of test points that the source has a result for."""
    difference: float
    """The largest difference, in metres."""
    lost: int
    """The number of results that the source has and the copy lacks."""


def compare(source: Grid, copy: Grid, limits: Bounds, shape: Shape | None = None) -> Comparison:
    """Compares results within the limits or the shape: both directions for shifts, and both methods for heights."""
    lon, lat = _test_points(source, limits, shape)
    # Each pass gives the metres of difference where the source has a result, with NaN where the copy has none.
    if isinstance(source, HeightGrid):
        passes = _height_differences(source, copy.require(HeightGrid), (lon, lat))
    elif isinstance(source, ShiftGrid):
        shift_copy = copy.require(ShiftGrid)
        passes = [
            _forward_differences(source, shift_copy, (lon, lat)),
            _reverse_differences(source, shift_copy, (lon, lat), limits=limits, only_round_trips=shape is not None),
        ]
    else:
        passes = _chain_differences(source, copy, (lon, lat))
    differences = np.concatenate(passes)
    return Comparison(
        points=len(passes[0]),
        difference=float(np.fmax.reduce(differences, initial=0)),
        lost=int(np.isnan(differences).sum()),
    )


def _height_differences(source: HeightGrid, copy: HeightGrid, points: Pair) -> list[np.ndarray]:
    passes = []
    for method in (BILINEAR, BIQUADRATIC):
        expected = source.sample(*points, method)
        actual = copy.sample(*points, method)
        passes.append(np.abs(actual.value - expected.value)[expected.ok])
    return passes


def _forward_differences(source: ShiftGrid, copy: ShiftGrid, points: Pair) -> np.ndarray:
    expected = source.transform(*points)
    actual = copy.transform(*points)
    return _metres_between(source, expected, actual)[expected.ok]


def _reverse_differences(
    source: ShiftGrid, copy: ShiftGrid, points: Pair, *, limits: Bounds, only_round_trips: bool
) -> np.ndarray:
    """Shifts the points with the source, and compares how the two grids shift them back.

    `only_round_trips` is for a shape, where only the test points themselves are known to lie inside.
    """
    # A point exactly on a sub-grid's limit may have a second origin beyond it, and the least rounding would choose.
    lon, lat = points
    origin_lon = lon - _INSET_DEGREES / 2
    origin_lat = lat + _INSET_DEGREES / 2
    shifted = source.transform(origin_lon, origin_lat)
    shifted_lon = shifted.lon[shifted.ok]
    shifted_lat = shifted.lat[shifted.ok]

    expected = source.transform(shifted_lon, shifted_lat, reverse=True)
    actual = copy.transform(shifted_lon, shifted_lat, reverse=True)

    # The iterated reverse looks the shift up at the origin. NOAA's, for biquadratic grids, does so at the given point.
    lookup_lon, lookup_lat = expected.lon, expected.lat
    if source.info.method == BIQUADRATIC:
        lookup_lon, lookup_lat = shifted_lon, shifted_lat
    counted = (expected.status == int(Status.OK)) & _strictly_inside(limits, lookup_lon, lookup_lat)
    if only_round_trips:
        lon_offset = wrap_longitude(lookup_lon - origin_lon[shifted.ok])
        lat_offset = lookup_lat - origin_lat[shifted.ok]
        counted &= source.ellipsoid.length(lon_offset, lat_offset, shifted_lat) < _SAME_POINT_M
    return _metres_between(source, expected, actual)[counted]


def _chain_differences(source: Grid, copy: Grid, points: Pair) -> list[np.ndarray]:
    """Compares grids of any other kind as chains, heights included: forward, and back unless they hold velocities."""
    if isinstance(source, GeocentricGrid) and not all(source.ellipsoids()):
        # It cannot be applied without ellipsoids, and any will do for a comparison.
        source = source.with_info(source_ellipsoid=GRS80, target_ellipsoid=GRS80)
        copy = copy.with_info(source_ellipsoid=GRS80, target_ellipsoid=GRS80)
    source_chain = as_chain(source).at(*_TEST_EPOCHS)
    copy_chain = as_chain(copy).at(*_TEST_EPOCHS)
    directions = [False]
    if not source.epoch_use:
        directions.append(True)

    lon, lat = points
    passes = []
    for reverse in directions:
        expected = source_chain.apply(lon, lat, height=0.0, reverse=reverse)
        actual = copy_chain.apply(lon, lat, height=0.0, reverse=reverse)
        distances = np.hypot(_metres_between(source, expected, actual), actual.height - expected.height)
        passes.append(distances[expected.ok])
        lon, lat = expected.lon[expected.ok], expected.lat[expected.ok]
    return passes


def _metres_between(grid: Grid, expected: Moved | Applied, actual: Moved | Applied) -> np.ndarray:
    return grid.ellipsoid.length(wrap_longitude(actual.lon - expected.lon), actual.lat - expected.lat, expected.lat)


def _strictly_inside(limits: Bounds, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    centre_lon, _ = limits.centre
    lon = wrap_longitude(lon, centre_lon)
    return (lon > limits.west) & (lon < limits.east) & (lat > limits.south) & (lat < limits.north)


def _test_points(grid: Grid, limits: Bounds, shape: Shape | None) -> Pair:
    """Spreads points over the shape, or else over the part of each sub-grid within the limits and along its edges."""
    if shape is not None:
        return shape.scatter(grid, TEST_POINT_COUNT)
    overlaps = [limits.overlap(subgrid.bounds) for subgrid in grid.subgrids]
    boxes = [box for box in overlaps if box is not None]
    if not boxes:
        return np.empty(0), np.empty(0)

    x_shares, y_shares = spread_over_unit_square(max(TEST_POINT_COUNT // len(boxes), MIN_POINTS_PER_SUBGRID))
    x_shares[0::_EDGE_POINT_INTERVAL] = 0
    x_shares[1::_EDGE_POINT_INTERVAL] = 1
    y_shares[2::_EDGE_POINT_INTERVAL] = 0
    y_shares[3::_EDGE_POINT_INTERVAL] = 1
    lon = [box.east - x_shares * max(box.width - _INSET_DEGREES, 0) for box in boxes]
    lat = [box.south + y_shares * max(box.height - _INSET_DEGREES, 0) for box in boxes]
    return np.concatenate(lon), np.concatenate(lat)


def largest_node_change(source: Grid, copy: Grid, order: list[int], progress: Progress = silent) -> float:
    """Returns the largest difference at any node in metres, and raises OutputError if nodes were lost.

    `order` gives, for each sub-grid of the copy, its index in the source.
    """
    largest = 0.0
    nodes_done = 0
    node_count = source.node_count
    for index, written in zip(order, copy.subgrids):
        original = source.subgrids[index]
        lattice = original.lattice
        for (rows, original_values), (_, written_values) in zip(original.strips(), written.strips()):
            progress(nodes_done / node_count, f"Checking {source.labels[index]}")
            before = original_values[..., : source.used_bands]
            after = written_values[..., : source.used_bands]
            if before.shape != after.shape or (np.isnan(before) != np.isnan(after)).any():
                raise OutputError(
                    f"The copy of '{source.name}' did not read back whole, so it was not kept.",
                    code="verification-failed",
                )
            lat = lattice.south + np.array(rows)[:, np.newaxis] * lattice.lat_step
            metres = source.metres(np.nan_to_num(after - before), lat)
            largest = max(largest, float(np.abs(metres).max()))
            nodes_done += len(rows) * lattice.columns
    return largest
