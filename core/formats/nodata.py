"""NoData values that a file uses without declaring them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

ABSURD_MAGNITUDE = 1e30
"""A value this large is NoData or damage in any unit, and would overflow later arithmetic."""

CUSTOMARY_NODATA = (-88.8888, -99, 99, -99.9, 99.9, -99.99, 99.99, -99.999, 99.999, -99.9999, 99.9999)
"""Values that often mean NoData, but that a real geoid can also reach."""

MIN_NODATA_GAP_M = 5
"""A customary NoData value is a real height if another height comes closer to it than this."""

_SMALLEST_CUSTOMARY_NODATA = min(abs(nodata) for nodata in CUSTOMARY_NODATA)


def clear_absurd_values(values: NDArray[np.float64]) -> None:
    """Replaces infinite and absurdly large values with NaN, in place."""
    values[~(np.abs(values) < ABSURD_MAGNITUDE)] = np.nan


def without_customary_nodata(heights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Returns the heights with NaN for each customary NoData value that lies far from all the other heights."""
    largest = np.fmax.reduce(np.abs(heights), initial=0)
    if largest < _SMALLEST_CUSTOMARY_NODATA:
        return heights
    for nodata in CUSTOMARY_NODATA:
        is_nodata = heights == nodata
        if not is_nodata.any() or is_nodata.all():
            continue
        is_near = np.abs(heights[~is_nodata] - nodata) < MIN_NODATA_GAP_M
        if not is_near.any():
            heights = np.where(is_nodata, np.nan, heights)
    return heights
