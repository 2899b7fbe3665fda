"""The six numbers that many formats describe their nodes with: four limits and two steps."""

from __future__ import annotations

from typing import NamedTuple

from ..engine.lattice import Lattice
from .single_lattice import printed_lattice
from .writing import signed_east, signed_west


class LimitsHeader(NamedTuple):
    """The outermost nodes and the spacing in degrees, in GRAVSOFT's order."""

    south: float
    north: float
    west: float
    east: float
    lat_step: float
    lon_step: float

    @classmethod
    def of(cls, lattice: Lattice) -> LimitsHeader:
        """Returns the header to write for a grid, with the west limit between -180 and 180."""
        return cls(
            south=lattice.south,
            north=lattice.north,
            west=signed_west(lattice),
            east=signed_east(lattice),
            lat_step=lattice.lat_step,
            lon_step=lattice.lon_step,
        )

    def steps_fit(self) -> bool:
        """Tells whether the limits are in order, and at least one step apart each way."""
        return 0 < self.lat_step <= self.north - self.south and 0 < self.lon_step <= self.east - self.west

    def lattice(self) -> Lattice:
        """Returns the positions of the nodes, allowing for numbers that were printed with too few decimals."""
        return printed_lattice(**self._asdict())
