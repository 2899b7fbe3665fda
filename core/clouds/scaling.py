"""Choosing scales and offsets with which a cloud's new coordinates fit its 32-bit integers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .las_spec import MAX_INTEGER

SAME_UNIT_TOLERANCE = 1e-3
"""Units that differ by less than this share, as the two kinds of foot do, keep their scale."""
COARSER_SCALE_ALLOWANCE = 1.12
"""A converted scale may be this much coarser than the original, so that 1 cm becomes 1e-7°, which is 1.11 cm."""
MAX_SPAN = 1.8 * MAX_INTEGER
"""The most steps that the coordinates may span: nine tenths of the range, which leaves room to round the offset."""
OFFSET_ROUNDING_DIVISOR = 20
"""A new offset is a multiple of a power of ten that is at most the reach of the integers divided by this."""


class CoordinateRange(NamedTuple):
    """The least and the greatest X, Y and Z. On an axis without values, `low` is above `high`."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def empty(cls) -> CoordinateRange:
        """Returns the range of no points."""
        return cls(np.full(3, np.inf), np.full(3, -np.inf))

    def union(self, other: CoordinateRange) -> CoordinateRange:
        """Returns the range that includes both."""
        return CoordinateRange(np.minimum(self.low, other.low), np.maximum(self.high, other.high))


class Scaling(NamedTuple):
    """The scales and offsets of X, Y and Z. A coordinate is the stored integer × scale + offset."""

    scales: tuple[float, ...]
    offsets: tuple[float, ...]

    def adjusted_to(self, extent: CoordinateRange) -> Scaling:
        """Returns a scaling that can store a range of coordinates.

        An axis on which they fit is unchanged. Otherwise its offset moves, and only if that is not enough does its
        scale become coarser.
        """
        scales = list(self.scales)
        offsets = list(self.offsets)
        for axis, (low, high) in enumerate(zip(extent.low.tolist(), extent.high.tolist())):
            if not self._fits_axis(axis, low, high):
                scales[axis] = _scale_for_span(scales[axis], high - low)
                offsets[axis] = _round_offset((low + high) / 2, scales[axis])
        return Scaling(tuple(scales), tuple(offsets))

    def _fits_axis(self, axis: int, low: float, high: float) -> bool:
        if not low <= high:
            return True
        offset = self.offsets[axis]
        reach = (MAX_INTEGER - 1) * abs(self.scales[axis])
        return max(abs(low - offset), abs(high - offset)) < reach


def _scale_for_span(scale: float, span: float) -> float:
    while span > MAX_SPAN * abs(scale):
        scale *= 10
    return scale


def _round_offset(middle: float, scale: float) -> float:
    step = 10.0 ** math.floor(math.log10(MAX_INTEGER * abs(scale) / OFFSET_ROUNDING_DIVISOR))
    return round(middle / step) * step


def scale_in_new_unit(scale: float, ratio: float) -> float:
    """Returns the power of ten that is as fine as `scale`, for coordinates whose numbers grow by `ratio`."""
    if abs(ratio - 1) < SAME_UNIT_TOLERANCE:
        return scale
    exponent = math.floor(math.log10(abs(scale) * ratio * COARSER_SCALE_ALLOWANCE))
    return float(f"1e{exponent}")  # Parsing gives the nearest double, which a power may not.
