"""An even sample of the points that a job has moved. The figures of its report are worked out from it afterwards."""

from __future__ import annotations

import threading

import numpy as np

from ..base.angles import wrap_longitude
from ..crs.extent import LonLat

MAX_POINTS = 10_000


class PointSample:
    """Keeps every n-th point, and doubles n whenever it would hold too many. It is safe to share between threads."""

    def __init__(self) -> None:
        self.seen = 0
        self._stride = 1
        self._batches: list[np.ndarray] = []
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type[PointSample], tuple[()]]:
        """A lock cannot be pickled, and a copy in another process starts a job of its own."""
        return PointSample, ()

    def see(self, lon: np.ndarray, lat: np.ndarray, z: np.ndarray | float | None) -> None:
        """Takes its share of one batch."""
        if z is None:
            z = np.nan
        with self._lock:
            while self.seen + lon.size > MAX_POINTS * self._stride:
                self._batches = [self.points[:, ::2]]
                self._stride *= 2
            indexes = np.arange(-self.seen % self._stride, lon.size, self._stride)
            heights = np.broadcast_to(z, lon.shape)
            self._batches.append(np.array([lon.flat[indexes], lat.flat[indexes], heights.flat[indexes]]))
            self.seen += lon.size

    @property
    def points(self) -> np.ndarray:
        """Three rows: longitude, latitude and height. The height is NaN where there was none."""
        return np.concatenate([np.zeros((3, 0)), *self._batches], axis=1)

    @property
    def middle(self) -> LonLat | None:
        """The point of median latitude, or None if no point was on Earth."""
        lon, lat, _ = self.points
        on_earth = np.flatnonzero(np.isfinite(lon) & (np.abs(lat) <= 90))
        if not on_earth.size:
            return None
        by_latitude = on_earth[np.argsort(lat[on_earth])]
        index = by_latitude[len(by_latitude) // 2]
        return float(wrap_longitude(lon[index])), float(lat[index])
