"""The longitudes and latitudes that a caller hands to a grid."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.status import Status


class Points:
    """Scalars or arrays from a caller as flat arrays of finite doubles, and the way back."""

    def __init__(self, lon: Any, lat: Any) -> None:
        try:
            lon, lat = np.broadcast_arrays(*(np.ma.filled(np.asanyarray(v, dtype=float), np.nan) for v in (lon, lat)))
        except (TypeError, ValueError) as error:
            raise InputError(f"Longitudes and latitudes must be numbers, or arrays of one shape: {error}") from error
        self._shape = lon.shape
        self.lon: np.ndarray = lon.ravel()
        self.lat: np.ndarray = lat.ravel()
        self.invalid: np.ndarray | None = None
        if not all(-most <= v.min(initial=0) and v.max(initial=0) <= most for v, most in ((lon, 720), (lat, 90))):
            self.invalid = ~((np.abs(self.lon) <= 720) & (np.abs(self.lat) <= 90))
            # A latitude beyond every lattice sends these the way of any outside point.
            self.lon, self.lat = np.where(self.invalid, 0.0, self.lon), np.where(self.invalid, 1000.0, self.lat)

    def mark_invalid(self, status: np.ndarray) -> None:
        if self.invalid is not None:
            status[self.invalid] = Status.INVALID

    def shaped(self, values: np.ndarray) -> Any:
        """In the caller's shape; a plain Python number if the caller gave scalars."""
        return values.reshape(self._shape) if self._shape else values.item()
