"""The six numbers that NOAA's formats begin with: the south-west node, the spacing and the counts of nodes."""

from __future__ import annotations

from typing import NamedTuple

from ..engine.lattice import MIN_STEP, Lattice
from .snapping import snap_angle

MAX_HEADER_LATITUDE = 91
"""Degrees. Some global grids have a row beyond the pole."""

MAX_HEADER_LONGITUDE = 540
"""Degrees. Longitudes may count to 360, and the NADCON grid of Guam starts at -219."""

MAX_HEADER_STEP = 180
"""Degrees."""


def is_count(number: float) -> bool:
    """Tells whether a number from a text header is whole and positive."""
    return number >= 1 and number % 1 == 0


class CornerHeader(NamedTuple):
    """The numbers in the order of the file. Angles are in degrees. In a text header the counts may be any number."""

    south: float
    west: float
    lat_step: float
    lon_step: float
    rows: float
    columns: float

    @classmethod
    def of(cls, lattice: Lattice) -> CornerHeader:
        """Returns the header to write for a grid."""
        return cls(
            south=lattice.south,
            west=lattice.west,
            lat_step=lattice.lat_step,
            lon_step=lattice.lon_step,
            rows=lattice.rows,
            columns=lattice.columns,
        )

    def is_plausible(self) -> bool:
        """Tells whether the numbers could be such a header. Most of these formats have no other signature."""
        return (
            -MAX_HEADER_LATITUDE <= self.south < 90
            and abs(self.west) <= MAX_HEADER_LONGITUDE
            and MIN_STEP < self.lat_step <= MAX_HEADER_STEP
            and MIN_STEP < self.lon_step <= MAX_HEADER_STEP
            and is_count(self.rows)
            and is_count(self.columns)
        )

    def lattice(self) -> Lattice:
        """Returns the positions of the nodes, with inexact angles restored."""
        return Lattice(
            west=snap_angle(self.west),
            south=snap_angle(self.south),
            lon_step=snap_angle(self.lon_step),
            lat_step=snap_angle(self.lat_step),
            columns=int(self.columns),
            rows=int(self.rows),
        )
