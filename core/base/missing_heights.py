"""Values that stand for a missing height in people's data."""

from __future__ import annotations

import numpy as np

_DECIMALS = ("", ".9", ".99", ".999", ".9999")
NO_HEIGHT = (
    *(float(whole + rest) for whole in ("-9999", "-99999", "-999999", "99999", "999999") for rest in _DECIMALS),
    *(-32767.0, -32768.0, 1e6, -9999999.0, 9999999.0),
)
"""What programs customarily store for a missing height or depth."""
MAYBE_NO_HEIGHT = (*(float(whole + rest) for whole in ("-999", "9999") for rest in _DECIMALS), -999.25)
"""Markers too, but the sea is as deep, and mountains are as high in feet."""
ALONE = 500.0
"""One of those is a marker if no other height comes this close."""


def marks_no_height(values: np.ndarray) -> np.ndarray:
    """`NO_HEIGHT`, and the extremes of floating point that serve the same end."""
    large = np.abs(values) >= 9999
    if not large.any():
        return large
    # As a Python float the limit would be cast to the values' type, and half precision cannot hold it.
    return large & (np.isin(values, NO_HEIGHT) | (np.abs(values) > np.float64(1e30)))


def lacks_height(values: np.ndarray) -> np.ndarray:
    """Those, and of several surveyed heights any of `MAYBE_NO_HEIGHT` that stands apart from the rest."""
    marked, maybe = marks_no_height(values), (values <= -999) | (values >= 9999)
    maybe[maybe] = np.isin(values[maybe], MAYBE_NO_HEIGHT)
    for marker in np.unique(values[maybe]) if values.size > 1 else ():
        if not (np.abs(values[~maybe & ~marked] - marker) < ALONE).any():
            marked |= values == marker
    return marked
