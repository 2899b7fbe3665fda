"""Points that fill a square evenly, at which to compare two grids."""

from __future__ import annotations

import numpy as np

# The reciprocals of the plastic number and of its square. Their multiples never fall on the lines of a regular grid.
_X_STEP = 0.7548776662466927
_Y_STEP = 0.5698402909980532


def spread_over_unit_square(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the x and y, between 0 and 1, of `count` points. Any leading part of them is evenly spread as well."""
    steps = np.arange(count) + 0.5
    return (steps * _X_STEP) % 1, (steps * _Y_STEP) % 1
