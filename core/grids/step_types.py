"""The values with which a step of a chain describes itself and returns its results."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple, Optional

import numpy as np

from ..base.errors import InputError

NO_SUBGRID = -1


class HeightEffect(str, Enum):
    """What a step does to heights. Only NONE is false."""

    NONE = ""
    ELLIPSOID_TO_VERTICAL = "geoid"
    """It converts from the ellipsoid to a vertical datum, as a geoid model does."""
    VERTICAL_OFFSET = "between"
    """It converts from one vertical datum to another."""
    ELLIPSOIDAL_OFFSET = "ellipsoidal"
    """It changes ellipsoidal heights, and leaves all others alone."""
    OFFSET_IF_ELLIPSOIDAL = "if ellipsoidal"
    """Likewise, but only if the data says that they are ellipsoidal: the step is defined for positions alone."""
    UNAVAILABLE = "lost"
    """Ellipsoidal heights would change, but the model has no offsets for them."""
    UNKNOWN = "any"
    """It changes them in a way that we cannot tell, as a PROJ string may."""


class EpochUse(str, Enum):
    """How a step depends on time. Only NONE is false."""

    NONE = ""
    POINT_MOTION = "span"
    """It moves coordinates from one epoch to another, as a velocity grid does."""
    AT_COORDINATE_EPOCH = "moment"
    """Its parameters are taken at the epoch of the coordinates, as those of a 14-parameter Helmert are."""
    AT_TARGET_EPOCH = "arrival"
    """It leads from a static datum to a dynamic one, at the epoch of the latter, as a deformation model does."""


Epochs = tuple[Optional[float], Optional[float]]
"""The source and the target epoch in decimal years, each None if it is not known."""


def missing_epoch(name: str, source: float | None, target: float | None) -> InputError:
    """Returns the error for a velocity grid that lacks one or both of its epochs."""
    missing = []
    if source is None:
        missing.append("SOURCE_EPOCH")
    if target is None:
        missing.append("TARGET_EPOCH")
    return InputError(
        f"'{name}' holds velocities, so it needs the epoch of the coordinates and the one to move them to. Give "
        f"{' and '.join(missing)} in decimal years, such as 2010.0.",
        code="missing-epoch",
    )


class StepResult(NamedTuple):
    """The result of one step, as flat arrays. Where `status` has no result, the values that it changes are NaN."""

    lon: np.ndarray
    lat: np.ndarray
    height_offset: np.ndarray | None
    """Metres to add to the heights."""
    status: np.ndarray
    subgrid: np.ndarray
    """An index into the operation's `labels`, or `NO_SUBGRID`."""
