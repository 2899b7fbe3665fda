"""The text form (.asc) of the US National Geodetic Survey's geoids, which Japan's GSI uses too.

The first line has the six numbers of `CornerHeader`, and then a 1, the code for floating-point values. GSI adds a
version, and rounds the steps:

    20.00000 120.00000 0.016667 0.025000 1801 1201 1 ver2.2

The separations follow in metres, row by row from the south-west.
"""

from __future__ import annotations

from ..grids.grid import Grid
from . import noaa_names
from .corner_header import CornerHeader
from .probe import Probe
from .single_lattice import height_grid
from .snapping import snap_to_whole_seconds
from .text_nodes import NumberStream, text_nodes, words_after

NODATA = 999.0
HEADER_NUMBERS = 7
FLOAT_KIND = 1

STEP_ROUNDING_SECONDS = 0.002
"""Printing a step with six decimals of a degree changes it by up to this many arc-seconds."""


def detect(probe: Probe) -> bool:
    """Tells whether the first line can be the header."""
    numbers = probe.numbers_in_line(0)
    if len(numbers) != HEADER_NUMBERS:
        return False
    *corner, kind = numbers
    return kind == FLOAT_KIND and CornerHeader(*corner).is_plausible()


def read(probe: Probe) -> Grid:
    """Opens the file as a height grid."""
    *corner, _ = probe.numbers_in_line(0)
    header = CornerHeader(*corner)
    header = header._replace(
        lat_step=snap_to_whole_seconds(header.lat_step, STEP_ROUNDING_SECONDS),
        lon_step=snap_to_whole_seconds(header.lon_step, STEP_ROUNDING_SECONDS),
    )
    lattice = header.lattice()
    header_line, header_end = probe.first_lines[0]
    nodes = text_nodes(probe, lattice, NumberStream(header_end, nodata=NODATA))
    version = words_after(header_line, HEADER_NUMBERS)
    if version:  # It is GSI's, so NOAA's choice of interpolation does not apply.
        return height_grid(probe, lattice, nodes, version=version, surface="geoid")
    return height_grid(probe, lattice, nodes, **noaa_names.GEOID)
