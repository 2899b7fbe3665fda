"""Small array helpers for the engine's inner loops."""

from __future__ import annotations

from typing import Union

import numpy as np

Index = Union[np.ndarray, int]
"""An index for each point, or one index for all of them."""

Selection = Union[np.ndarray, slice]
"""Some of the points of an array: their indexes, or a slice."""


def pick(table: np.ndarray, index: Index) -> np.ndarray:
    """Returns `table[index]`. It takes half the time, because the index is not checked."""
    return table.take(index, mode="wrap")


def clamp(values: np.ndarray, maximum: np.ndarray | float) -> np.ndarray:
    """Limits values to 0..maximum in place. NaN becomes 0, so the result is always safe as an index.

    Looking for a value out of range is faster than limiting all of them, and there is usually none.
    """
    if not values.min(initial=0) >= 0:  # Also true of NaN.
        np.fmax(values, 0.0, out=values)
    if np.ndim(maximum) == 0 and values.max(initial=0) <= maximum:
        return values
    return np.minimum(values, maximum, out=values)


def largest_magnitude(values: np.ndarray) -> float:
    """Returns the largest absolute value, ignoring NaN, without making a temporary array."""
    highest = np.fmax.reduce(values, axis=None, initial=0)
    lowest = np.fmin.reduce(values, axis=None, initial=0)
    return max(highest, -lowest)


def slices(count: int, size: int) -> list[slice]:
    """Cuts `count` items into consecutive slices of at most `size`."""
    return [slice(start, start + size) for start in range(0, count, size)]


def start_offsets(sizes: np.ndarray) -> np.ndarray:
    """Returns where each of several blocks starts when they are laid end to end."""
    return np.cumsum(sizes) - sizes
