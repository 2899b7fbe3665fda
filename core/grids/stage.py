"""What a chain asks of anything that can be one of its steps: a grid of any kind, a mosaic, or an operation."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Optional, Protocol

import numpy as np

from ..base.datums import Ends
from ..base.errors import InputError

if TYPE_CHECKING:
    from .grid import Grid

UNTOUCHED, GEOID, BETWEEN, ELLIPSOIDAL, LOST, ANY = "", "geoid", "between", "ellipsoidal", "lost", "any"
"""What becomes of heights: nothing; from the ellipsoid to a surface; from one surface to another; an offset to those
above the ellipsoid; those become unknown, since the model has no offsets for them; or something that we cannot tell."""
IF_ELLIPSOIDAL = "if ellipsoidal"
"""An offset to heights that are known to be above the ellipsoid, from a step that is defined for positions alone."""

SPAN, MOMENT, ARRIVAL = "span", "moment", "arrival"
"""How a step depends on time: it leads from one epoch to another; it holds at the epoch of the coordinates; or it leads
from a datum that stands still to one that moves, at the epoch of the latter."""

Epochs = tuple[Optional[float], Optional[float]]


def missing_epoch(name: str, start: float | None, end: float | None) -> InputError:
    lacking = " and ".join(word for word, epoch in (("SOURCE_EPOCH", start), ("TARGET_EPOCH", end)) if epoch is None)
    return InputError(
        f"'{name}' holds velocities, so it needs the epoch of the coordinates and the one to move them to. Give "
        f"{lacking} in decimal years, such as 2010.0."
    )


class Carried(NamedTuple):
    """Flat arrays. Where `status` has no result, what was changed is NaN."""

    lon: np.ndarray
    lat: np.ndarray
    lift: np.ndarray | None
    """Metres to add to the heights."""
    status: np.ndarray
    subgrid: np.ndarray
    """An index into the stage's `labels`, or -1."""


class Stage(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def moves(self) -> bool:
        """Whether it changes positions."""

    @property
    def heights(self) -> str:
        """One of the constants above."""

    @property
    def timed(self) -> str:
        """Nothing, or how it depends on time. If it does, `carry` takes `epochs` as well."""

    @property
    def ends(self) -> Ends: ...

    @property
    def grids(self) -> Sequence[Grid]: ...

    @property
    def paths(self) -> list[Path]: ...

    @property
    def labels(self) -> list[str]: ...

    def carry(self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str) -> Carried:
        """Without heights it need not work out a lift."""

    def accuracy(self, lon: Any, lat: Any, unit: str | None = None) -> tuple[Any, Any]:
        """Metres of longitude and of latitude, at positions on its first datum; NaN where unknown."""

    def method_notice(self, method: str) -> str: ...

    def warnings(self) -> list[str]: ...
