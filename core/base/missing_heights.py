"""Values that stand for a missing height in people's data."""

from __future__ import annotations

import numpy as np


def _with_trailing_nines(*whole_numbers: int) -> list[float]:
    """Returns each number as it is and with one to four nines after the point, as in -9999.99."""
    values = []
    for whole_number in whole_numbers:
        for decimals in ("", ".9", ".99", ".999", ".9999"):
            values.append(float(f"{whole_number}{decimals}"))
    return values


CERTAIN_NODATA = (
    *_with_trailing_nines(-9999, -99999, -999999, 99999, 999999),
    -32767.0,
    -32768.0,
    1e6,
    -9999999.0,
    9999999.0,
)
"""What programs customarily store for a missing height or depth."""

POSSIBLE_NODATA = (*_with_trailing_nines(-999, 9999), -999.25)
"""These are customary too, but the sea is as deep, and mountains are as high in feet."""

ISOLATION = 500.0
"""A value of `POSSIBLE_NODATA` is NoData if no other height comes this close to it, in the heights' unit."""

_SMALLEST_CERTAIN = 9999
_SMALLEST_POSSIBLE = 999

_FLOAT_EXTREME = np.float64(1e30)
"""As a Python float it would be cast to the type of the heights, and half precision cannot hold it."""


def marks_no_height(values: np.ndarray) -> np.ndarray:
    """Tells which values are `CERTAIN_NODATA`, or the extremes of floating point that serve the same end."""
    is_large = np.abs(values) >= _SMALLEST_CERTAIN
    if not is_large.any():
        return is_large
    is_customary = np.isin(values, CERTAIN_NODATA)
    is_extreme = np.abs(values) > _FLOAT_EXTREME
    return is_large & (is_customary | is_extreme)


def lacks_height(values: np.ndarray) -> np.ndarray:
    """Tells which of some surveyed heights are NoData: the certain ones, and possible ones far from all others."""
    is_nodata = marks_no_height(values)
    if values.size <= 1:
        return is_nodata

    # The comparison is quick, and leaves few values to look up.
    is_suspect = (values <= -_SMALLEST_POSSIBLE) | (values >= _SMALLEST_CERTAIN)
    is_suspect[is_suspect] = np.isin(values[is_suspect], POSSIBLE_NODATA)
    for suspect in np.unique(values[is_suspect]):
        real_heights = values[~is_suspect & ~is_nodata]
        has_neighbour = (np.abs(real_heights - suspect) < ISOLATION).any()
        if not has_neighbour:
            is_nodata |= values == suspect
    return is_nodata
