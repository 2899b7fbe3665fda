"""The outcome of transforming or sampling each point."""

from enum import IntEnum

import numpy as np


class Status(IntEnum):
    """The outcome for one point. Every status below OUTSIDE has a result; SEAM and NEAR_NULL are approximate."""

    OK = 0
    SEAM = 1
    NEAR_NULL = 2
    OUTSIDE = 3
    NO_DATA = 4
    INVALID = 5
    IMPOSSIBLE = 6
    REFUSED = 7
    UNPROJECTED = 8

    @property
    def reason(self) -> str:
        """The status in words, for the user."""
        return _REASONS[self]


def has_result(status: np.ndarray) -> np.ndarray:
    """Tells for each status whether the point has a result."""
    return status < int(Status.OUTSIDE)


def more_specific_failure(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Picks, of two failures of each point, the one to report: that a grid has NoData says more than OUTSIDE.

    It is the higher number, since OUTSIDE is the lowest of the failures.
    """
    return np.maximum(first, second)


_REASONS = {
    Status.OK: "ok",
    Status.SEAM: "on a sub-grid boundary: the reverse is approximate",
    Status.NEAR_NULL: "beside nodes without a value: estimated from the others",
    Status.OUTSIDE: "outside the grid",
    Status.NO_DATA: "the grid has no value here",
    Status.INVALID: "not a position on Earth",
    Status.IMPOSSIBLE: "the grid's values are too large to be separations: declare their unit",
    Status.REFUSED: "this region is not supported",
    Status.UNPROJECTED: "outside the area that the target CRS can show",
}
