"""Scales and offsets that let a cloud's new coordinates fit its 32-bit integers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

LARGEST = 2**31 - 1


class Scaling(NamedTuple):
    scales: tuple[float, ...]
    offsets: tuple[float, ...]

    def holding(self, low: np.ndarray, high: np.ndarray) -> Scaling:
        """As it is on each axis where those fit. Else with the offset moved, and only if that fails a coarser scale."""
        axes = [_holding(*axis) for axis in zip(self.scales, self.offsets, low.tolist(), high.tolist())]
        return Scaling(*zip(*axes))


def converted(scale: float, ratio: float) -> float:
    """For coordinates whose numbers grow by `ratio`: the power of ten that is as fine. A centimetre becomes 1e-7°."""
    return scale if abs(ratio - 1) < 1e-3 else float(f"1e{math.floor(math.log10(abs(scale) * ratio * 1.12))}")


def _holding(scale: float, offset: float, low: float, high: float) -> tuple[float, float]:
    if not low <= high or max(abs(low - offset), abs(high - offset)) < (LARGEST - 1) * abs(scale):
        return scale, offset
    while high - low > 1.8 * LARGEST * abs(scale):
        scale *= 10
    step = 10.0 ** math.floor(math.log10(LARGEST * abs(scale) / 20))
    return scale, round((low + high) / 2 / step) * step
