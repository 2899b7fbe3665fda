"""The plane geometry of a set of marks: their distances, spacing, clusters and convex hull.

Throughout, `xy` has a row for each point, with its easting and northing in kilometres on a `TangentPlane`.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ..base.ellipsoid import GRS80

METRES_PER_KM = 1000
POSITION_DECIMALS = 5
"""Positions that agree to this many decimals of a kilometre, which is a centimetre, are not distinct."""
SPACING_NEIGHBOURS = 8
"""The spacing is measured out to this many neighbours, so that close pairs and far islands do not sway it."""
SPACING_SAMPLE_SIZE = 200
"""The spacing is measured around at most this many marks."""

_AT_POLE = 1e-9
"""The cosine of the latitude below which east is undefined."""
_HULL_TOLERANCE = 1e-9
"""Square kilometres of cross product, so that rounding does not put a point on an edge outside the hull."""
_CELL_AND_NEIGHBOURS = tuple(product((0, -1, 1), repeat=2))


@dataclass(frozen=True, eq=False)
class TangentPlane:
    """A plane that touches the Earth in the middle of the marks."""

    axes: np.ndarray
    """The geocentric unit vectors of east, north and up, as rows."""

    @classmethod
    def centred_on(cls, lon: np.ndarray, lat: np.ndarray) -> TangentPlane:
        """Returns the plane at the centroid of some positions, in degrees."""
        up = GRS80.cartesian(lon, lat, 0.0).mean(axis=1)
        up /= np.linalg.norm(up)
        cos_lat = np.hypot(up[0], up[1])
        east = np.array([0, 1.0, 0])  # At a pole any direction will do.
        if cos_lat > _AT_POLE:
            east = np.array([-up[1], up[0], 0]) / cos_lat
        north = np.cross(up, east)
        return cls(np.array([east, north, up]))

    def project(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Returns `xy` for degrees. The projection is stereographic, so that even a continent is not folded."""
        east, north, up = self.axes @ GRS80.cartesian(lon, lat, 0.0)
        cos_from_centre = up / np.sqrt(east**2 + north**2 + up**2)
        scale = 2 / (1 + cos_from_centre) / METRES_PER_KM
        return np.column_stack([east, north]) * scale[:, np.newaxis]


def distances(row_xy: np.ndarray, column_xy: np.ndarray) -> np.ndarray:
    """Returns the matrix of distances between two sets of points."""
    squares = np.subtract.outer(row_xy[:, 0], column_xy[:, 0]) ** 2
    squares += np.subtract.outer(row_xy[:, 1], column_xy[:, 1]) ** 2
    return np.sqrt(squares, out=squares)


def distinct_positions(xy: np.ndarray) -> np.ndarray:
    """Returns the positions without repeats, sorted by easting."""
    return np.unique(xy.round(POSITION_DECIMALS), axis=0)


def longest_side(xy: np.ndarray) -> float:
    """Returns the longer side of the points' bounding box."""
    return np.ptp(xy, axis=0).max()


def typical_spacing(xy: np.ndarray) -> float:
    """Returns the usual distance between marks: the side of the square that each has to itself.

    If the k nearest neighbours of a mark lie within a radius r, each has an area of πr²/k. The median r is used.
    """
    positions = distinct_positions(xy)
    neighbours = min(SPACING_NEIGHBOURS, len(positions) - 1)
    stride = len(positions) // SPACING_SAMPLE_SIZE + 1
    radii = []
    for position in positions[::stride]:
        to_all = distances(position[np.newaxis], positions)[0]
        radii.append(np.partition(to_all, neighbours)[neighbours])
    return float(np.median(radii)) * np.sqrt(np.pi / max(neighbours, 1))


class _Leader(NamedTuple):
    """The first mark of a group."""

    x: float
    y: float
    group: int


def group_nearby(xy: np.ndarray, radius: float) -> np.ndarray:
    """Returns a group number for each mark, counting from 0 without gaps.

    A mark joins a group if it lies within `radius` of that group's first mark, and otherwise starts a new one.
    """
    # With cells as wide as the radius, only the nine cells around a mark need to be searched.
    cells = np.floor(xy / radius).astype(np.int64)
    leaders_by_cell: dict[tuple[int, int], list[_Leader]] = defaultdict(list)

    def existing_group(x: float, y: float, cell: list[int]) -> int | None:
        column, row = cell
        for column_step, row_step in _CELL_AND_NEIGHBOURS:
            for leader in leaders_by_cell.get((column + column_step, row + row_step), ()):
                if (leader.x - x) ** 2 + (leader.y - y) ** 2 <= radius**2:
                    return leader.group
        return None

    groups = []
    group_count = 0
    for (x, y), cell in zip(xy.tolist(), cells.tolist()):
        group = existing_group(x, y, cell)
        if group is None:
            group = group_count
            group_count += 1
            leaders_by_cell[cell[0], cell[1]].append(_Leader(x, y, group))
        groups.append(group)
    return np.array(groups)


def group_leaders(groups: np.ndarray) -> np.ndarray:
    """Returns the index of the first mark of each group."""
    _, first_indexes = np.unique(groups, return_index=True)
    return first_indexes


def convex_hull(xy: np.ndarray) -> np.ndarray:
    """Returns the corners of the points' convex hull, anticlockwise, by Andrew's monotone chain."""
    west_to_east = np.unique(xy, axis=0).tolist()
    southern = _half_hull(west_to_east)
    northern = _half_hull(west_to_east[::-1])
    return np.array(southern[:-1] + northern[:-1])


def _half_hull(points: list[list[float]]) -> list[list[float]]:
    corners: list[list[float]] = []
    for point in points:
        while len(corners) > 1 and not _turns_left(corners[-2], corners[-1], point):
            corners.pop()
        corners.append(point)
    return corners


def _turns_left(start: list[float], middle: list[float], end: list[float]) -> bool:
    return (middle[0] - start[0]) * (end[1] - start[1]) > (middle[1] - start[1]) * (end[0] - start[0])


def inside_hull(hull: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Returns a mask of the points that lie inside a convex hull or on its edge."""
    edges = np.roll(hull, -1, axis=0) - hull
    inside = np.ones(len(xy), bool)
    for (start_x, start_y), (edge_x, edge_y) in zip(hull, edges):
        left_of_edge = edge_x * (xy[:, 1] - start_y) >= edge_y * (xy[:, 0] - start_x) - _HULL_TOLERANCE
        inside &= left_of_edge
    return inside
