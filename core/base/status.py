"""What became of each point."""

from enum import IntEnum

import numpy as np


class Status(IntEnum):
    """Everything below OUTSIDE has a result; SEAM and NEAR_NULL are results to look at twice."""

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
        return _REASONS[self]


def has_result(status: np.ndarray) -> np.ndarray:
    return status < int(Status.OUTSIDE)


_REASONS = {
    Status.OK: "ok",
    Status.SEAM: "in a seam with no exact origin: nearest answer given",
    Status.NEAR_NULL: "beside nodes without a value: estimated from the others",
    Status.OUTSIDE: "outside the grid",
    Status.NO_DATA: "the grid has no value here",
    Status.INVALID: "not a position on Earth",
    Status.IMPOSSIBLE: "the grid's values are too large to be separations: declare their unit",
    Status.REFUSED: "in an area that the chain cannot serve",
    Status.UNPROJECTED: "outside the area that the target CRS can show",
}
