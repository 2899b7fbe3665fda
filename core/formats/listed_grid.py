"""Finding the regular grid that a list of nodes lies on. The nodes may come in any order, and some may be absent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..base.errors import FormatError
from ..base.notices import Notice
from ..engine.lattice import Lattice
from ..engine.nodes import ArrayNodes
from .limits_header import LimitsHeader
from .nodata import ABSURD_MAGNITUDE
from .probe import Probe

if TYPE_CHECKING:
    from numpy.typing import NDArray

MIN_LISTED_NODES = 4
MAX_GRID_NODES = 100_000_000

MAX_NODES_PER_LISTED_NODE = 1000
"""Scattered points also lie on a grid, if it is fine enough. This limit tells the two apart."""

SMALL_GRID_NODES = 10_000
"""A grid of up to this many nodes is accepted however few of them are listed."""

MIN_SHARE_WITH_NEIGHBOUR = 0.25
"""In a real grid at least this share of the listed nodes have a listed neighbour to the east."""

MAX_STEPS_OFF_LINE = 0.05
"""How far rounding may have moved a node from its row or column, as a share of the spacing."""

ONE_STEP_RATIO = 1.5
"""A gap between lines that exceeds the usual gap by this factor is more than one step."""

SAME_LINE_DEGREES = 1.5e-5
"""Coordinates this close are on one row or column. The Czech list rounds its latitudes to five decimals."""

SAME_VALUE_TOLERANCE = 1e-9
"""A node may be listed twice if its values agree to this."""

MAX_COORDINATE = 1e8
"""No coordinate on Earth is this large, in degrees or in metres."""

MAX_LISTED_LONGITUDE = 361
MAX_LISTED_LATITUDE = 90.001


@dataclass(frozen=True)
class GridLines:
    """The evenly spaced rows, or columns, that listed nodes lie on. Coordinates are in the unit of the list."""

    first: float
    last: float
    step: float
    indices: NDArray[np.int64]
    """Which of the lines each listed node is on."""

    @property
    def count(self) -> int:
        return int(self.indices.max()) + 1

    def coordinate_of(self, node: int) -> float:
        """Returns the coordinate of the line that a listed node is on."""
        return self.first + self.indices[node] * self.step


@dataclass(frozen=True)
class ListedGrid:
    """The grid that a list of nodes makes, and any warnings about it."""

    lattice: Lattice
    nodes: ArrayNodes
    notices: tuple[Notice, ...]


def geographic_grid(
    probe: Probe, *, lon: NDArray[np.float64], lat: NDArray[np.float64], bands: Sequence[NDArray[np.float64]]
) -> ListedGrid:
    """Returns the grid of nodes that are listed by longitude and latitude, in degrees."""
    _check_positions(probe, lon, lat)
    columns = fit_lines(probe, _continuous_longitudes(lon), SAME_LINE_DEGREES)
    rows = fit_lines(probe, lat, SAME_LINE_DEGREES)
    nodes = arrange_nodes(probe, columns=columns, rows=rows, bands=bands)
    limits = LimitsHeader(
        south=rows.first,
        north=rows.last,
        west=columns.first,
        east=columns.last,
        lat_step=rows.step,
        lon_step=columns.step,
    )
    return ListedGrid(limits.lattice(), nodes, truncation_notices(probe, columns=columns, rows=rows))


def _check_positions(probe: Probe, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> None:
    if len(lon) < MIN_LISTED_NODES or np.isnan(lon).any() or np.isnan(lat).any():
        raise probe.file.corrupt("it has too few nodes, or one without a position")
    largest_lon = np.abs(lon).max()
    largest_lat = np.abs(lat).max()
    if largest_lon > MAX_LISTED_LONGITUDE or largest_lat > MAX_LISTED_LATITUDE:
        raise probe.refuse(
            f"its latitudes reach {largest_lat:g} and its longitudes {largest_lon:g}, which is not on Earth. "
            "For eastings and northings, make a GeoTIFF that names their CRS",
            code="no-crs",
        )


def _continuous_longitudes(lon: NDArray[np.float64]) -> NDArray[np.float64]:
    """Removes the jump in a list that crosses 180° or 360°, and makes western longitudes negative."""
    distinct = np.unique(lon)
    gaps = np.diff(distinct)
    if len(gaps) > 1:
        gap_round_the_back = 360 - np.ptp(distinct)
        if gaps.max() > max(gap_round_the_back, ONE_STEP_RATIO * np.median(gaps)):
            east_limit = distinct[gaps.argmax()]
            lon = np.where(lon <= east_limit, lon + 360, lon)
    if lon.min() > 180:
        return lon - 360
    return lon


def fit_lines(probe: Probe, coordinates: NDArray[np.float64], tolerance: float) -> GridLines:
    """Finds the evenly spaced lines that the coordinates lie on, or refuses the file.

    Coordinates closer than `tolerance` are on one line. They may be rounded, and whole lines may be absent.
    """
    distinct = np.unique(coordinates)
    if not np.abs(distinct).max() < MAX_COORDINATE:
        raise _not_a_grid(probe)
    lines = distinct[np.diff(distinct, prepend=-np.inf) > tolerance]
    if len(lines) < 2:
        raise _not_a_grid(probe)

    gaps = np.diff(lines)
    rough_step = gaps[gaps < ONE_STEP_RATIO * gaps.min()].mean()
    step_count = np.round(gaps / rough_step).sum()
    step = (lines[-1] - lines[0]) / step_count

    steps_from_first = (coordinates - lines[0]) / step
    indices = np.round(steps_from_first)
    if np.abs(steps_from_first - indices).max() > MAX_STEPS_OFF_LINE:
        raise _not_a_grid(probe)
    return GridLines(first=float(lines[0]), last=float(lines[-1]), step=float(step), indices=indices.astype(np.int64))


def arrange_nodes(
    probe: Probe,
    *,
    columns: GridLines,
    rows: GridLines,
    bands: Sequence[NDArray[np.float64]],
    small_grid_nodes: int = SMALL_GRID_NODES,
) -> ArrayNodes:
    """Puts each listed node in its place. Nodes that are not listed become NoData."""
    shape = (rows.count, columns.count)
    size = rows.count * columns.count
    allowed_size = max(MAX_NODES_PER_LISTED_NODE * len(rows.indices), small_grid_nodes)
    if size > min(allowed_size, MAX_GRID_NODES):
        raise _not_a_grid(probe)
    flat_indices = rows.indices * columns.count + columns.indices
    if _is_scattered(flat_indices, shape):
        raise _not_a_grid(probe)

    listed_values = np.stack(bands, axis=1)
    is_usable = (np.abs(listed_values) < ABSURD_MAGNITUDE).all(axis=1)
    listed_values[~is_usable] = np.nan
    values = np.full((size, len(bands)), np.nan)
    values[flat_indices] = listed_values

    was_overwritten = np.abs(values[flat_indices] - listed_values).max(axis=1) > SAME_VALUE_TOLERANCE
    if was_overwritten.any():
        node = int(was_overwritten.argmax())
        position = f"{rows.coordinate_of(node):.6f}, {columns.coordinate_of(node):.6f}"
        raise probe.refuse(f"it lists the node at {position} twice, with different values", code="duplicate-node")
    return ArrayNodes(values.reshape(*shape, -1))


def _is_scattered(flat_indices: NDArray[np.int64], shape: tuple[int, int]) -> bool:
    is_listed = np.zeros(shape, dtype=bool)
    is_listed.reshape(-1)[flat_indices] = True
    with_neighbour = np.count_nonzero(is_listed[:, :-1] & is_listed[:, 1:])
    return with_neighbour < MIN_SHARE_WITH_NEIGHBOUR * np.count_nonzero(is_listed)


def truncation_notices(probe: Probe, *, columns: GridLines, rows: GridLines) -> tuple[Notice, ...]:
    """Warns of a list that is complete but for the rest of its last row or column.

    A list states no count of nodes, so this is the only sign of a file that was cut short.
    """
    is_listed_by_rows = rows.indices[0] == rows.indices[1]
    if is_listed_by_rows:
        line_of_node = rows.indices
        nodes_per_line = columns.count
    else:
        line_of_node = columns.indices
        nodes_per_line = rows.count
    missing_from_last_line = nodes_per_line - np.count_nonzero(line_of_node == line_of_node[-1])
    missing_in_all = rows.count * columns.count - len(line_of_node)
    if missing_in_all <= 0 or missing_in_all != missing_from_last_line:
        return ()
    message = f"'{probe.name}' ends in the middle of a row or column of nodes. It may be cut short."
    return (Notice("list-cut-short", message),)


def _not_a_grid(probe: Probe) -> FormatError:
    return probe.refuse(
        "its positions do not form regular rows and columns, so it is a file of points and not a grid",
        code="not-a-grid",
    )
