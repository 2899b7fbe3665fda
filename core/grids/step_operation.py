"""What a chain asks of anything that can be one of its steps: a grid of any kind, a mosaic, or an operation."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Optional, Protocol

import numpy as np

from ..base.datums import StepDatums
from ..base.errors import InputError

if TYPE_CHECKING:
    from .grid import Grid


class HeightEffect(str, Enum):
    """What a step does to heights. Only NONE is false."""

    NONE = ""
    ELLIPSOID_TO_VERTICAL = "geoid"
    """From the ellipsoid to a vertical datum, as a geoid model does."""
    VERTICAL_OFFSET = "between"
    """From one vertical datum to another."""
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


def missing_epoch(name: str, start: float | None, end: float | None) -> InputError:
    lacking = " and ".join(word for word, epoch in (("SOURCE_EPOCH", start), ("TARGET_EPOCH", end)) if epoch is None)
    return InputError(
        f"'{name}' holds velocities, so it needs the epoch of the coordinates and the one to move them to. Give "
        f"{lacking} in decimal years, such as 2010.0."
    )


class StepResult(NamedTuple):
    """Flat arrays. Where `status` has no result, what was changed is NaN."""

    lon: np.ndarray
    lat: np.ndarray
    height_offset: np.ndarray | None
    """Metres to add to the heights."""
    status: np.ndarray
    subgrid: np.ndarray
    """An index into the stage's `labels`, or -1."""


class StepOperation(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def moves_positions(self) -> bool:
        """Whether it changes positions."""

    @property
    def height_effect(self) -> HeightEffect:
        """One of the constants above."""

    @property
    def epoch_use(self) -> EpochUse:
        """Nothing, or how it depends on time. If it does, `apply` takes `epochs` as well."""

    @property
    def datums(self) -> StepDatums: ...

    @property
    def grids(self) -> Sequence[Grid]: ...

    @property
    def paths(self) -> list[Path]: ...

    @property
    def labels(self) -> list[str]: ...

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """Without heights it need not work out a lift."""

    def accuracy(self, lon: Any, lat: Any, unit: str | None = None) -> tuple[Any, Any]:
        """Metres of longitude and of latitude, at positions on its first datum; NaN where unknown."""

    def method_notice(self, method: str) -> str: ...

    def warnings(self) -> list[str]: ...
