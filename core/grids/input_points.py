"""Converts the coordinates that a caller hands to a grid into flat arrays, and the results back."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.errors import InputError
from ..base.status import Status
from ..engine.grid_projection import OFF_LATTICE

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

ScalarOrArray = Any
"""A Python scalar if the caller gave scalars, and otherwise an array of the caller's shape."""

_MAX_LONGITUDE = 720
_MAX_LATITUDE = 90


class Points:
    """A caller's longitudes and latitudes, scalars or arrays, as flat arrays of finite doubles.

    A position that is masked, not finite or not on Earth is replaced by one that lies outside every grid.
    """

    def __init__(self, lon: ArrayLike, lat: ArrayLike) -> None:
        try:
            lon_array, lat_array = np.broadcast_arrays(as_doubles(lon), as_doubles(lat))
        except (TypeError, ValueError) as error:
            raise InputError(f"Longitudes and latitudes must be numbers, or arrays of one shape: {error}") from error
        self._shape = lon_array.shape
        self.lon: np.ndarray = lon_array.ravel()
        self.lat: np.ndarray = lat_array.ravel()
        self.invalid: np.ndarray | None = None
        """Which positions were replaced, or None if none was."""
        if _all_within(lon_array, _MAX_LONGITUDE) and _all_within(lat_array, _MAX_LATITUDE):
            return
        valid = (np.abs(self.lon) <= _MAX_LONGITUDE) & (np.abs(self.lat) <= _MAX_LATITUDE)
        self.invalid = ~valid
        self.lon = np.where(valid, self.lon, 0.0)
        self.lat = np.where(valid, self.lat, OFF_LATTICE)

    def mark_invalid(self, status: np.ndarray) -> None:
        """Sets the status of the replaced positions to INVALID, in place."""
        if self.invalid is not None:
            status[self.invalid] = Status.INVALID

    def shaped(self, values: np.ndarray) -> ScalarOrArray:
        """Returns flat results in the caller's shape."""
        return in_shape(values, self._shape)


def in_shape(values: np.ndarray, shape: tuple[int, ...]) -> ScalarOrArray:
    """Reshapes a flat array. The empty shape gives a plain Python number."""
    if shape:
        return values.reshape(shape)
    return values.item()


def as_doubles(values: ArrayLike) -> np.ndarray:
    """Converts to an array of doubles, with NaN for masked values."""
    return np.ma.filled(np.asanyarray(values, dtype=float), np.nan)


def _all_within(values: np.ndarray, limit: float) -> bool:
    """Tells whether all values lie within ±limit. NaN does not."""
    return -limit <= values.min(initial=0) and values.max(initial=0) <= limit
