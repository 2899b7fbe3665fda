"""The text form of EGM08-REDNAP, the geoid that Spain's Instituto Geográfico Nacional publishes.

The first line gives the latitude and the longitude (0 to 360) of the north-west node in degrees, the latitude and
longitude steps in minutes, and the counts of rows and columns. The separations follow in metres, row by row from the
north-west.
"""

from __future__ import annotations

from ..base.bounds import Bounds
from ..grids.grid import Grid
from .corner_header import CornerHeader
from .probe import Probe
from .single_lattice import height_grid
from .text_nodes import NumberStream, end_of_header, text_nodes

MINUTES_PER_DEGREE = 60

PUBLISHED_STEP = 1 / MINUTES_PER_DEGREE
"""Degrees. Both published files have this spacing each way."""

_SPAIN = Bounds(west=-20, south=26, east=6, north=46)
"""With the Canary Islands."""


def could_be(probe: Probe) -> bool:
    """Tells whether the first line has the shape of the header, which is also that of an ASCII GTX."""
    numbers = probe.numbers_in_line(0)
    return len(numbers) == len(CornerHeader._fields) and CornerHeader(*numbers).is_plausible()


def detect(probe: Probe) -> bool:
    """Tells whether the first line, read as this header, describes a grid of one minute that lies in Spain."""
    if not could_be(probe):
        return False
    corner = _south_west_corner(probe)
    if corner.lat_step != PUBLISHED_STEP or corner.lon_step != PUBLISHED_STEP:
        return False
    north = probe.numbers_in_line(0)[0]
    width = (corner.columns - 1) / MINUTES_PER_DEGREE
    west_margin = (corner.west - _SPAIN.west) % 360
    return west_margin + width <= _SPAIN.width and _SPAIN.south <= corner.south and north <= _SPAIN.north


def read(probe: Probe) -> Grid:
    """Opens the file as a height grid."""
    lattice = _south_west_corner(probe).lattice()
    stream = NumberStream(end_of_header(probe), north_first=True)
    return height_grid(probe, lattice, text_nodes(probe, lattice, stream))


def _south_west_corner(probe: Probe) -> CornerHeader:
    """Returns the header with its origin moved to the south-west, and all of its angles in degrees."""
    north, west, lat_minutes, lon_minutes, rows, columns = probe.numbers_in_line(0)
    if west > 180:
        west -= 360
    return CornerHeader(
        south=north - (rows - 1) * lat_minutes / MINUTES_PER_DEGREE,
        west=west,
        lat_step=lat_minutes / MINUTES_PER_DEGREE,
        lon_step=lon_minutes / MINUTES_PER_DEGREE,
        rows=rows,
        columns=columns,
    )
