"""What reading a point file needs to know about a CRS."""

from __future__ import annotations

from typing import NamedTuple

from ..base.bounds import Bounds

FAR_OUTSIDE_DEGREES = 5.0
"""No one uses a map projection this far beyond its area of use."""


class CrsFacts(NamedTuple):
    """What a CRS says about the numbers that are in it. The defaults stand for no CRS."""

    name: str = ""
    zone: int = 0
    """The zone if it is UTM in metres, negative in the south; else 0."""
    area: Bounds | None = None
    """The area of use."""
    x_north: bool = False
    """Whether the CRS calls its northing X."""
    unit: str = ""
    """The unit of eastings and northings."""
