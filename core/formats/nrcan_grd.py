"""The ASCII .grd format of Natural Resources Canada's geoids.

The first line gives the north, south, west and east limits and the latitude and longitude steps, in degrees. That is
GRAVSOFT's header with the first two numbers swapped. The separations follow in metres, row by row from the north-west.
The format has no NoData value.
"""

from __future__ import annotations

from pathlib import Path

from ..base.progress import Progress
from ..grids.grid import Grid
from .corner_header import MAX_HEADER_LATITUDE
from .limits_header import LimitsHeader
from .probe import Probe
from .single_lattice import height_grid
from .text_nodes import NumberStream, end_of_header, text_nodes
from .text_output import decimals_for, write_one_per_line
from .writing import height_strips

_HEADER_FORMAT = "{north:.12f} {south:.12f} {west:.12f} {east:.12f} {lat_step:.15f} {lon_step:.15f}\n"


def _limits(numbers: list[float]) -> LimitsHeader:
    north, south, west, east, lat_step, lon_step = numbers
    return LimitsHeader(south=south, north=north, west=west, east=east, lat_step=lat_step, lon_step=lon_step)


def detect(probe: Probe) -> bool:
    """Tells whether the first line has six numbers that can be limits and steps in this order."""
    numbers = probe.numbers_in_line(0)
    if len(numbers) != len(LimitsHeader._fields):
        return False
    limits = _limits(numbers)
    return -MAX_HEADER_LATITUDE <= limits.south < limits.north <= MAX_HEADER_LATITUDE and limits.steps_fit()


def read(probe: Probe) -> Grid:
    """Opens the file as a height grid."""
    lattice = _limits(probe.numbers_in_line(0)).lattice()
    stream = NumberStream(end_of_header(probe), north_first=True)
    return height_grid(probe, lattice, text_nodes(probe, lattice, stream))


def write(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid with one value on each line."""
    limits = LimitsHeader.of(grid.subgrids[0].lattice)
    with open(path, "wb") as stream:
        stream.write(_HEADER_FORMAT.format(**limits._asdict()).encode())
        for heights in height_strips(grid, progress, None, north_first=True):
            write_one_per_line(stream, heights, decimals_for(heights))
