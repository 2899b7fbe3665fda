"""What detection needs to know from outside the file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...base.bounds import Bounds
from ..coordinates import Cells, CoordinateStyle
from ..crs_facts import CrsFacts
from ..utm import zone_number


class LocatedCells(NamedTuple):
    """Where some rows lie, in degrees, with NaN for those that cannot be read."""

    lon: np.ndarray
    lat: np.ndarray
    eastings: np.ndarray | None = None
    """For UTM, in metres."""


class PointLocator(Protocol):
    """Puts points on Earth, and tells whether the transformation has a result for them."""

    @property
    def bounds(self) -> Bounds:
        """The bounding box of the transformation's grids."""

    def covers(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Tells which of the points lie on the grid."""

    def locate(self, cells: Cells, *, kind: str, style: CoordinateStyle, decimal_mark: str) -> LocatedCells:
        """Reads the cells as coordinates of one type. Raises `InputError` if a setting that it needs is missing."""


class HeightNeeds(NamedTuple):
    """What a transformation that changes heights expects of them."""

    height_type: str
    """ELLIPSOIDAL or ORTHOMETRIC; empty if it cannot tell."""
    changes_type: bool
    """Whether it converts between those two, so that the other direction would take the other type."""
    unit_is_chosen: bool


@dataclass(frozen=True)
class DetectionContext:
    """The user's settings, and the facts of the input's CRS and of the transformation."""

    locator: PointLocator
    kind: str
    """The type of coordinates that was chosen, which may be DETECTED."""
    zone: str = ""
    """The UTM zone that was chosen, or else the one that the file states."""
    zone_may_be_for_output: bool = False
    crs: CrsFacts = CrsFacts()
    has_crs: bool = False
    crs_is_projected: bool = False
    source_datum: str = ""
    """The names of the two datums, if the transformation moves positions."""
    target_datum: str = ""
    heights: HeightNeeds | None = None
    """None if the transformation leaves heights alone."""

    @property
    def zone_number(self) -> int:
        """The number of `zone`, or else of the CRS's zone; 0 if there is neither."""
        if self.zone:
            return zone_number(self.zone)
        return abs(self.crs.zone)

    @property
    def grid_is_global(self) -> bool:
        """Whether the grid goes round the Earth, so that nearly any two small numbers lie on it."""
        return self.locator.bounds.width >= 360
