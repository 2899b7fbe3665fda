"""An area of any shape, within which one grid of a mosaic applies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.angles import wrap_longitude
from ..base.files import SourceFile
from ..engine.arrays import slices, start_offsets

_POINTS_PER_BATCH = 2**16
"""Limits the memory that the pairs of an edge and a point take."""


@dataclass(frozen=True, eq=False)
class Outline:
    """The area inside any of `rings` and none of `holes`. Each is an array of (longitude, latitude) rows."""

    rings: tuple[np.ndarray, ...]
    holes: tuple[np.ndarray, ...] = ()
    file: SourceFile | None = None
    """The file that it was read from."""

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Tells for each position whether it lies in the area."""
        inside = np.zeros(len(lon), bool)
        for ring in self.rings:
            inside[_points_in_ring(ring, lon, lat, among=~inside)] = True
        for hole in self.holes:
            inside[_points_in_ring(hole, lon, lat, among=inside)] = False
        return inside


def _points_in_ring(ring: np.ndarray, lon: np.ndarray, lat: np.ndarray, *, among: np.ndarray) -> np.ndarray:
    """Returns the indexes of the points inside a ring. Only those for which `among` is true are tested."""
    west, south = ring.min(axis=0)
    east, north = ring.max(axis=0)
    lon = wrap_longitude(lon, (west + east) / 2)
    candidates = np.flatnonzero(among & (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north))
    candidates = candidates[np.argsort(lat[candidates])]
    enclosed = np.zeros(len(candidates), bool)
    for batch in slices(len(candidates), _POINTS_PER_BATCH):
        points = candidates[batch]
        enclosed[batch] = _is_enclosed(ring, lon[points], lat[points])
    return candidates[enclosed]


def _is_enclosed(ring: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Tells which points have an odd number of the ring's edges due east of them.

    The points must be in order of `y`, so that each edge is level with only one run of them.
    """
    x0, y0 = ring.T
    x1, y1 = np.roll(ring, -1, axis=0).T
    run_starts = np.searchsorted(y, np.minimum(y0, y1))
    run_lengths = np.searchsorted(y, np.maximum(y0, y1)) - run_starts

    # `edge` and `point` list every pair of an edge and a point that is level with it.
    edge = np.repeat(np.arange(len(ring)), run_lengths)
    point = np.arange(len(edge)) + np.repeat(run_starts - start_offsets(run_lengths), run_lengths)
    crossing_x = x0[edge] + (y[point] - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
    crossings = np.bincount(point[crossing_x > x[point]], minlength=len(x))
    return crossings % 2 == 1
