"""The types of coordinates, and the roles that the columns of a point file can have."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..base.angles import DECIMAL, HP

DMS = "dms"
UTM = "utm"
PROJECTED = "projected"
DETECTED = "automatic"
"""For input, whichever type the data shows. For output, the one that suits the input and the output's CRS."""

KINDS = (DECIMAL, HP, DMS, UTM)
"""The types of coordinates that need no CRS."""
ALL_KINDS = (*KINDS, PROJECTED)
INPUT_KINDS = (*ALL_KINDS, DETECTED)
PLANAR = (UTM, PROJECTED)
"""The types that are eastings and northings."""

ANGLE_PARTS = ("deg", "min", "sec")

ROLES: dict[str, tuple[str, ...]] = {
    DECIMAL: ("lat", "lon"),
    HP: ("lat", "lon"),
    DMS: ("lat_deg", "lat_min", "lat_sec", "lon_deg", "lon_min", "lon_sec"),
    UTM: ("easting", "northing", "zone"),
    PROJECTED: ("easting", "northing"),
}
"""The columns of each type, in the order that a file without a header has them."""

QUALIFYING_ROLES = ("lat_hemisphere", "lon_hemisphere", "zone_hemisphere", "zone_band", "height_unit", "height_below")
"""The columns that hold no number, but give the sign or the unit of one."""

Cells = Mapping[str, Sequence[str]]
"""Columns of text by role: those of `ROLES`, "height", a "geoid_height" to add to it, and `QUALIFYING_ROLES`."""


class CoordinateStyle(NamedTuple):
    """What is known of how a file writes its coordinates, beyond their type."""

    packing: str = ""
    """One of `PACKINGS`, for numbers in which degrees and minutes are run together."""
    x_scale: float = 1.0
    """Multiplies the longitudes or eastings that carry no letter: -1 counts west, and 0.9 is for gons."""
    y_scale: float = 1.0
    """The same for latitudes or northings."""
    letter_o: str = ""
    """E or W, if it is known whether O stands for Ost (east) or Ouest (west)."""
    likely_o: str = ""
    """What O is taken for when that is not known and the grid's area does not decide."""
