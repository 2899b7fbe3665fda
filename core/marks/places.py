"""Where marks lie among each other, in kilometres on a plane that touches the Earth in their middle."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..base.ellipsoid import GRS80

NEIGHBOURS = 8


@dataclass(frozen=True, eq=False)
class Tangent:
    axes: np.ndarray
    """East, north and up as rows."""

    @classmethod
    def at(cls, lon: np.ndarray, lat: np.ndarray) -> Tangent:
        up = GRS80.cartesian(lon, lat, 0.0).mean(axis=1)
        up /= np.linalg.norm(up)
        east = np.array([-up[1], up[0], 0]) / np.hypot(*up[:2]) if np.hypot(*up[:2]) > 1e-9 else np.array([0, 1.0, 0])
        return cls(np.array([east, np.cross(up, east), up]))

    def __call__(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Rows of east and north. Stereographic, so that even a continent is not folded."""
        east, north, up = self.axes @ GRS80.cartesian(lon, lat, 0.0)
        return np.column_stack([east, north]) * (2 / (1 + up / np.sqrt(east**2 + north**2 + up**2)) / 1000)[:, None]


def distances(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    squares = np.subtract.outer(one[:, 0], other[:, 0]) ** 2
    squares += np.subtract.outer(one[:, 1], other[:, 1]) ** 2
    return np.sqrt(squares, out=squares)


def spacing(xy: np.ndarray) -> float:
    """The usual distance between marks. It goes by several neighbours, so pairs and far islands do not sway it."""
    distinct = np.unique(xy.round(5), axis=0)
    rank, some = min(NEIGHBOURS, len(distinct) - 1), distinct[:: len(distinct) // 200 + 1]
    reach = [np.partition(distances(place[None], distinct)[0], rank)[rank] for place in some]
    return float(np.median(reach)) * np.sqrt(np.pi / max(rank, 1))


def groups(xy: np.ndarray, radius: float) -> np.ndarray:
    """A number for each mark, shared by those within `radius` of the first of them."""
    leaders: dict[tuple[int, int], list[tuple[float, float, int]]] = defaultdict(list)
    found, count = [], 0
    for (x, y), (column, row) in zip(xy.tolist(), np.floor(xy / radius).astype(np.int64).tolist()):
        around = (leaders.get((column + i, row + j), ()) for i, j in product((0, -1, 1), repeat=2))
        near = (group for cell in around for u, v, group in cell if (u - x) ** 2 + (v - y) ** 2 <= radius**2)
        found.append(next(near, count))
        if found[-1] == count:
            leaders[column, row].append((x, y, count))
            count += 1
    return np.array(found)


def hull(xy: np.ndarray) -> np.ndarray:
    """The corners of the least convex ring around them, anticlockwise."""
    ordered, ring = np.unique(xy, axis=0).tolist(), []
    for run in (ordered, ordered[::-1]):
        side: list[list[float]] = []
        for x, y in run:
            while len(side) > 1 and (side[-1][0] - side[-2][0]) * (y - side[-2][1]) <= (side[-1][1] - side[-2][1]) * (
                x - side[-2][0]
            ):
                side.pop()
            side.append([x, y])
        ring += side[:-1]
    return np.array(ring)


def within(ring: np.ndarray, xy: np.ndarray) -> np.ndarray:
    inside = np.ones(len(xy), bool)
    for start, (across, along) in zip(ring, np.roll(ring, -1, axis=0) - ring):
        inside &= across * (xy[:, 1] - start[1]) >= along * (xy[:, 0] - start[0]) - 1e-9
    return inside
