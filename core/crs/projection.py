"""Between a CRS and degrees from Greenwich on that CRS's own datum."""

from __future__ import annotations

from typing import Protocol

import numpy as np

Pair = tuple[np.ndarray, np.ndarray]


class ProjectionLike(Protocol):
    """A `Projection`, or something faster that stands in for one."""

    @property
    def geographic(self) -> bool: ...

    def to_degrees(self, x: np.ndarray, y: np.ndarray) -> Pair: ...

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> Pair: ...
