"""A polynomial in place of a map projection, over the small area that a batch of points covers.

Only the projection is replaced, which is smooth. Grids are looked up for every point, so no seam or null is smeared.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Callable

import numpy as np

from ..crs.projection import ProjectionLike

TOLERANCE = 5e-5
"""Metres, at each end of a route."""
LEAST_POINTS, CHUNK, CHECKED = 2000, 16384, 32
DEGREES = (2, 3, 4, 5, 6)

Pair = tuple[np.ndarray, np.ndarray]
Box = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Polynomial:
    box: Box
    degree: int
    terms: np.ndarray

    def __call__(self, x: np.ndarray, y: np.ndarray) -> Pair:
        results = np.empty((2, len(x)))
        for start in range(0, len(x), CHUNK):
            part = slice(start, start + CHUNK)
            np.matmul(self.terms, _powers(self.box, self.degree, x[part], y[part]), out=results[:, part])
        return results[0], results[1]


def _powers(box: Box, degree: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """1, u, v, u², uv, v² and so on as rows, with u and v from -1 to 1 across the box."""
    powers = np.empty(((degree + 1) * (degree + 2) // 2, len(x)))
    powers[0] = 1
    for row, values, low, high in ((1, x, *box[::2]), (2, y, *box[1::2])):
        np.subtract(values, (low + high) / 2, out=powers[row])
        powers[row] *= 2 / (high - low)
    for power in range(2, degree + 1):
        before, first = power * (power - 1) // 2, power * (power + 1) // 2
        np.multiply(powers[before:first], powers[1], out=powers[first : first + power])
        np.multiply(powers[first - 1], powers[2], out=powers[first + power])
    return powers


def _box_around(x: np.ndarray, y: np.ndarray, least: float) -> Box | None:
    """On round numbers, so that neighbouring batches share one, and what a batch gets depends on it alone."""
    ends = (x.min(), y.min(), x.max(), y.max())
    if not np.isfinite(ends).all():
        return None
    step = 2.0 ** math.ceil(math.log2(max(ends[2] - ends[0], ends[3] - ends[1], least))) / 4
    west, south, east, north = (math.floor(end / step) * step for end in ends)
    return west, south, east + step, north + step


class FittedFrame:
    """A fitted projection, checked against the true one on a lattice over each box and at points of each batch."""

    def __init__(self, frame: ProjectionLike, metres: float = 1.0) -> None:
        """`metres` are in one unit of its eastings."""
        self.geographic, self._frame, self._metres = frame.geographic, frame, metres
        self._fits = [lru_cache(maxsize=64)(partial(_fit, *pair)) for pair in self._ways]

    @property
    def _ways(self) -> list[tuple[Callable[..., Pair], float]]:
        return [(self._frame.to_degrees, TOLERANCE / 112_000), (self._frame.from_degrees, TOLERANCE / self._metres)]

    def to_degrees(self, x: np.ndarray, y: np.ndarray) -> Pair:
        return self._run(0, x, y, 500.0)

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> Pair:
        return self._run(1, lon, lat, 0.005)

    def _run(self, way: int, x: np.ndarray, y: np.ndarray, least: float) -> Pair:
        exact, tolerance = self._ways[way]
        box = None if self.geographic or x.size < LEAST_POINTS else _box_around(x, y, least)
        polynomial = self._fits[way](box) if box else None
        if polynomial is None:
            return exact(x, y)
        found, some = polynomial(x, y), slice(None, None, len(x) // CHECKED)
        misses = np.subtract(exact(x[some], y[some]), [found[0][some], found[1][some]])
        return found if np.hypot(*misses).max() <= tolerance else exact(x, y)


def _fit(exact: Callable[..., Pair], tolerance: float, box: Box) -> Polynomial | None:
    def lattice(shares: np.ndarray) -> Pair:
        x, y = np.meshgrid(box[0] + shares * (box[2] - box[0]), box[1] + shares * (box[3] - box[1]))
        return x.ravel(), y.ravel()

    nodes, checks = lattice((1 - np.cos((np.arange(12) + 0.5) * np.pi / 12)) / 2), lattice(np.linspace(0, 1, 25))
    values, wanted = np.array(exact(*nodes)), np.array(exact(*checks))
    middle = values.mean(axis=1, keepdims=True)
    for degree in DEGREES if np.isfinite(values).all() and np.isfinite(wanted).all() else ():
        terms = np.linalg.lstsq(_powers(box, degree, *nodes).T, (values - middle).T, rcond=None)[0].T.copy()
        terms[:, :1] += middle
        polynomial = Polynomial(box, degree, terms)
        if np.hypot(*(wanted - polynomial(*checks))).max() <= 0.8 * tolerance:
            return polynomial
    return None
