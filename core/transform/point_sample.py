"""A bounded, even sample of the points that a job has seen, from which its evidence is worked out afterwards."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from ..base.angles import wrap_longitude

MOST = 10_000


class PointSample:
    def __init__(self) -> None:
        self.seen, self._stride = 0, 1
        self._kept: list[np.ndarray] = []
        self._lock = threading.Lock()

    def see(self, x: np.ndarray, y: np.ndarray, z: Any) -> None:
        """Keeps every so many, and doubles that number whenever it has too many."""
        with self._lock:
            while (self.seen + x.size) > MOST * self._stride:
                self._kept, self._stride = [self.points[:, ::2]], self._stride * 2
            at = np.arange(-self.seen % self._stride, x.size, self._stride)
            z = np.broadcast_to(np.nan if z is None else z, x.shape)
            self._kept.append(np.array([values.flat[at] for values in (x, y, z)]))
            self.seen += x.size

    @property
    def points(self) -> np.ndarray:
        """Rows of longitude, latitude and height, which is NaN where there was none."""
        return np.concatenate([np.zeros((3, 0)), *self._kept], axis=1)

    @property
    def middle(self) -> tuple[float, float] | None:
        """The point of middling latitude."""
        lon, lat = self.points[:2, np.isfinite(self.points[0]) & (np.abs(self.points[1]) <= 90)]
        at = np.argsort(lat)[len(lat) // 2 :][:1]
        return (float(wrap_longitude(lon[at[0]])), float(lat[at[0]])) if at.size else None
