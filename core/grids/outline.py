"""An area of any shape, within which one grid of a mosaic applies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.angles import wrap_longitude
from ..base.files import SourceFile

_POINTS = 1 << 16


@dataclass(frozen=True, eq=False)
class Outline:
    """Rings of (longitude, latitude). It is what lies inside any of `rings` and none of `holes`."""

    rings: tuple[np.ndarray, ...]
    holes: tuple[np.ndarray, ...] = ()
    file: SourceFile | None = None

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        inside = np.zeros(len(lon), bool)
        for rings, verdict in ((self.rings, True), (self.holes, False)):
            for ring in rings:
                (west, south), (east, north) = ring.min(axis=0), ring.max(axis=0)
                x = wrap_longitude(lon, (west + east) / 2)
                near = np.flatnonzero((x >= west) & (x <= east) & (lat >= south) & (lat <= north) & (inside != verdict))
                near = near[np.argsort(lat[near])]
                for part in (near[start : start + _POINTS] for start in range(0, len(near), _POINTS)):
                    inside[part[_enclosed(ring, x[part], lat[part])]] = verdict
        return inside


def _enclosed(ring: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """By counting crossings. The points are in order of `y`, so each edge meets only a run of them."""
    (x0, y0), (x1, y1) = ring.T, np.roll(ring, -1, axis=0).T
    first, stop = np.searchsorted(y, np.minimum(y0, y1)), np.searchsorted(y, np.maximum(y0, y1))
    counts = stop - first
    edge = np.repeat(np.arange(len(ring)), counts)
    point = np.arange(len(edge)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    crossing = x0[edge] + (y[point] - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
    return np.bincount(point[crossing > x[point]], minlength=len(x)) % 2 == 1
