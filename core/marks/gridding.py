"""Choosing the extent and the node spacing of a grid that is built from marks."""

from __future__ import annotations

import math
from typing import Callable, cast

import numpy as np

from ..base.bounds import Bounds
from ..base.ellipsoid import GRS80
from ..base.errors import InputError
from ..chain.chain import Chain
from ..engine.interpolate import bilinear_weights
from ..engine.lattice import Lattice
from ..formats.hypack_geo import MIN_COLUMNS
from .marks import root_mean_square

SECONDS_PER_DEGREE = 3600
ROUND_STEPS = (1800, 900, 600, 300, 180, 120, 60, 30, 20, 15, 10, 5, 3, 2, 1, 0.5, 0.2, 0.1, 0.05)
"""The spacings that may be suggested, in arc-seconds, from the widest."""
METRES_PER_SECOND_OF_LATITUDE = 31
"""Roughly."""
MIN_COS_LATITUDE = 0.05
"""Near a pole, a suggested step in longitude is at most about 20 times that in latitude."""
MAX_LON_STEP_SECONDS = 36_000
MIN_WHOLE_STEP_SECONDS = 10
"""A chosen spacing is rounded to whole arc-seconds from here up, and to two significant digits below."""
FINEST_STEP_FOR_COLUMNS = 1
"""Arc-seconds. The spacing is not refined beyond this merely to give HYPACK's GEO format the columns that it needs."""

MAX_SUGGESTED_NODES = 300_000
MAX_NODES = 10_000_000
MAX_WIDTH_DEGREES = 180
MAX_LATITUDE = 89

GRIDDING_ERROR_SHARE = 0.1
"""A suggested spacing may add this share of the leave-one-out RMS. In a sum of squares that is half a percent more."""
MIN_GRIDDING_TOLERANCE_M = 2e-4
"""It may always add this much."""
GRIDDING_SAMPLE_SIZE = 400
"""The error that a spacing adds is estimated at no more than this many marks."""

_ON_EDGE_DEGREES = 1e-9

ValuesAt = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From longitudes and latitudes to metres, with a row for each point and a column for each component."""


def grid_area(lon: np.ndarray, lat: np.ndarray, *, margin: float, base: Chain | None) -> Bounds:
    """Returns the marks' bounding box, widened by `margin` metres and cut to the base grid's."""
    area = GRS80.widen(lon.min(), lat.min(), lon.max(), lat.max(), margin)
    if area.width > MAX_WIDTH_DEGREES or max(area.north, -area.south) > MAX_LATITUDE:
        raise InputError(
            f"The marks spread over {area}, which is too much for one grid. Check for stray ones.",
            code="marks-too-widespread",
        )
    if base is None:
        return area
    overlap = area.overlap(base.bounds)
    if overlap is None:
        return area
    return overlap


def lattice_with_spacing(area: Bounds, metres: float) -> Lattice:
    """Returns a lattice with nearly square cells of about that size, on round arc-seconds as some formats need."""
    _, centre_lat = area.centre
    metres_per_lon, metres_per_lat = GRS80.metres_per_degree(np.array(centre_lat))
    lon_seconds = min(SECONDS_PER_DEGREE * metres / float(metres_per_lon), MAX_LON_STEP_SECONDS)
    lat_seconds = SECONDS_PER_DEGREE * metres / float(metres_per_lat)
    return _covering_lattice(area, _rounded_step(lon_seconds), _rounded_step(lat_seconds))


def _rounded_step(seconds: float) -> float:
    if seconds >= MIN_WHOLE_STEP_SECONDS:
        return round(seconds)
    return float(f"{seconds:.2g}")


def _covering_lattice(area: Bounds, lon_seconds: float, lat_seconds: float) -> Lattice:
    """Returns the smallest lattice that covers an area and has its nodes on whole multiples of the steps."""
    lon_step = lon_seconds / SECONDS_PER_DEGREE
    lat_step = lat_seconds / SECONDS_PER_DEGREE
    first_column = math.floor(area.west / lon_step)
    first_row = math.floor(area.south / lat_step)
    columns = math.ceil(area.east / lon_step) - first_column + 1
    rows = math.ceil(area.north / lat_step) - first_row + 1
    if columns * rows > MAX_NODES:
        raise InputError(
            f"That spacing gives {columns * rows:,} nodes, and the limit is {MAX_NODES:,}. "
            "Choose a wider spacing, or leave it unset.",
            code="too-many-nodes",
        )
    return Lattice(
        west=first_column * lon_step,
        south=first_row * lat_step,
        lon_step=lon_step,
        lat_step=lat_step,
        columns=columns,
        rows=rows,
    )


def suggest_lattice(
    area: Bounds, values_at: ValuesAt, *, lon: np.ndarray, lat: np.ndarray, mark_spacing: float, rms: float
) -> Lattice:
    """Returns the coarsest lattice that adds little error at the marks, or else the finest of a handy size.

    The marks are at `lon` and `lat`, typically `mark_spacing` metres apart. `rms` is their leave-one-out RMS in metres.
    """
    tolerance = max(GRIDDING_ERROR_SHARE * rms, MIN_GRIDDING_TOLERANCE_M)
    stride = len(lon) // GRIDDING_SAMPLE_SIZE + 1
    lat_steps = [step for step in ROUND_STEPS[:-1] if step * METRES_PER_SECOND_OF_LATITUDE <= mark_spacing]
    lat_steps.append(ROUND_STEPS[-1])

    lattice = None
    for lat_seconds in lat_steps:
        lon_seconds = _lon_step_for_square_cells(area, lat_seconds)
        node_count = area.width * area.height * SECONDS_PER_DEGREE**2 / (lon_seconds * lat_seconds)
        if lattice is not None and node_count > MAX_SUGGESTED_NODES:
            break
        lattice = _covering_lattice(area, lon_seconds, lat_seconds)
        if lattice.columns < MIN_COLUMNS and lon_seconds > FINEST_STEP_FOR_COLUMNS:
            continue
        if _gridding_error(lattice, values_at, lon=lon[::stride], lat=lat[::stride]) > tolerance:
            continue
        break
    return cast(Lattice, lattice)  # The first step always gives one.


def _lon_step_for_square_cells(area: Bounds, lat_seconds: float) -> float:
    _, centre_lat = area.centre
    cos_lat = max(math.cos(math.radians(centre_lat)), MIN_COS_LATITUDE)

    def elongation(lon_seconds: float) -> float:
        return abs(math.log(lon_seconds * cos_lat / lat_seconds))

    return min(ROUND_STEPS, key=elongation)


def _gridding_error(lattice: Lattice, values_at: ValuesAt, *, lon: np.ndarray, lat: np.ndarray) -> float:
    """Returns the RMS, in metres, by which interpolation between the nodes misses the values at some points."""
    column, east_fraction = np.divmod((lon - lattice.west) / lattice.lon_step, 1)
    row, north_fraction = np.divmod((lat - lattice.south) / lattice.lat_step, 1)
    # The corners are in the order of the weights: south-west, south-east, north-west, north-east.
    corner_lon = lattice.west + np.array([column, column + 1, column, column + 1]) * lattice.lon_step
    corner_lat = lattice.south + np.array([row, row, row + 1, row + 1]) * lattice.lat_step
    corner_values = values_at(corner_lon.ravel(), corner_lat.ravel()).reshape(4, len(lon), -1)
    weights = bilinear_weights(east_fraction, north_fraction)
    interpolated = (weights[..., np.newaxis] * corner_values).sum(axis=0)
    return root_mean_square(np.linalg.norm(interpolated - values_at(lon, lat), axis=1))


def trim_to_base(lattice: Lattice, base: Chain | None) -> Lattice:
    """Returns the lattice without any outermost row or column that the base grid does not reach."""
    if base is None or base.bounds.width >= 360:
        return lattice
    centre_lon, _ = lattice.bounds.centre
    reach = base.bounds.near(centre_lon)
    rows, columns = lattice.whole
    if lattice.south < reach.south - _ON_EDGE_DEGREES:
        rows = rows[1:]
    if lattice.north > reach.north + _ON_EDGE_DEGREES:
        rows = rows[:-1]
    if lattice.west < reach.west - _ON_EDGE_DEGREES:
        columns = columns[1:]
    if lattice.east > reach.east + _ON_EDGE_DEGREES:
        columns = columns[:-1]
    return lattice.cut(lattice.whole._replace(rows=rows, columns=columns))
