"""Carlson Software's geoid separation file (.gsf).

It is text with one item on each line. First come the south, west, north and east limits in degrees, with longitudes
from 0 to 360. Then come the counts of intervals in longitude and in latitude, each one less than the count of nodes.
The separations follow in metres, row by row from the south-west, with the letter N for NoData. A word such as
TO_ASHTECH may end the file.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..engine.nodes import ArrayNodes
from ..grids.grid import Grid
from .corner_header import MAX_HEADER_LATITUDE, is_count
from .nodata import clear_absurd_values, without_customary_nodata
from .probe import Probe
from .single_lattice import height_grid
from .snapping import snap_to_whole_seconds
from .text import TextFile
from .text_nodes import text_file_of
from .text_output import decimals_for, format_rows
from .writing import Strips

if TYPE_CHECKING:
    from numpy.typing import NDArray

HEADER_LINES = 6

LIMIT_ROUNDING_SECONDS = 0.02
"""Printing a limit with five decimals of a degree moves it by up to this many arc-seconds."""

TAIL_CHARACTERS = 200
"""How much of the end of the file is searched for a closing word."""

_HEADER_NUMBER = re.compile(r"[-+]?\d{1,7}(\.\d{0,30})?", re.ASCII)
_NODATA = re.compile(rb"(?<!\S)N(?!\S)")
_CLOSING_WORD = re.compile(rb"[A-Z_]{4,}\s*$")


class _GsfHeader(NamedTuple):
    """The first six lines."""

    south: float
    west: float
    north: float
    east: float
    lon_intervals: float
    lat_intervals: float


def detect(probe: Probe) -> bool:
    """Tells whether the first six lines can be the limits and the counts."""
    if probe.text is None:
        return False
    lines = [line.content for line in probe.text.leading_lines(HEADER_LINES)]
    if len(lines) < HEADER_LINES or not all(_HEADER_NUMBER.fullmatch(line) for line in lines):
        return False
    header = _GsfHeader(*map(float, lines))
    has_latitudes = -MAX_HEADER_LATITUDE <= header.south < header.north <= MAX_HEADER_LATITUDE
    return has_latitudes and is_count(header.lon_intervals) and is_count(header.lat_intervals)


def read(probe: Probe) -> Grid:
    """Reads the whole file as a height grid, since only the count of values settles what the header means."""
    text_file = text_file_of(probe)
    lines = text_file.leading_lines(HEADER_LINES)
    header = _GsfHeader(*(float(line.content) for line in lines))
    heights = _read_heights(text_file, start=lines[-1].end)

    columns = int(header.lon_intervals)
    rows = int(header.lat_intervals)
    if len(heights) != columns * rows:  # One public converter writes counts of nodes in place of intervals.
        columns += 1
        rows += 1
    if len(heights) != columns * rows:
        raise probe.file.corrupt(f"its header calls for {columns * rows:,} values, but {len(heights):,} follow")

    lattice = _lattice(header, columns=columns, rows=rows)
    clear_absurd_values(heights)
    heights = without_customary_nodata(heights)
    return height_grid(probe, lattice, ArrayNodes(heights.reshape(rows, columns, 1)))


def _read_heights(text_file: TextFile, start: int) -> NDArray[np.float64]:
    stop = text_file.size
    tail = text_file.read(max(stop - TAIL_CHARACTERS, start), TAIL_CHARACTERS)
    closing_word = _CLOSING_WORD.search(tail)
    if closing_word:
        stop -= len(closing_word[0])
    parts = [np.empty(0)]
    for offset, block in text_file.blocks(start, stop):
        parts.append(text_file.parse(offset, _NODATA.sub(b"nan", block)))
    return np.concatenate(parts)


def _lattice(header: _GsfHeader, *, columns: int, rows: int) -> Lattice:
    south = snap_to_whole_seconds(header.south, LIMIT_ROUNDING_SECONDS)
    west = snap_to_whole_seconds(header.west, LIMIT_ROUNDING_SECONDS)
    north = snap_to_whole_seconds(header.north, LIMIT_ROUNDING_SECONDS)
    east = snap_to_whole_seconds(header.east, LIMIT_ROUNDING_SECONDS)
    width = east - west
    if width < 0:  # The grid crosses Greenwich.
        width += 360
    if west > 180:
        west -= 360
    return Lattice(
        west=west,
        south=south,
        lon_step=width / max(columns - 1, 1),
        lat_step=(north - south) / max(rows - 1, 1),
        columns=columns,
        rows=rows,
    )


def write(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid, with the line endings of Windows."""
    lattice = grid.subgrids[0].lattice
    west = lattice.west % 360
    header = _GsfHeader(
        south=lattice.south,
        west=west,
        north=lattice.north,
        east=west + lattice.east - lattice.west,
        lon_intervals=lattice.columns - 1,
        lat_intervals=lattice.rows - 1,
    )
    with open(path, "wb") as stream:
        stream.write(b"%.12f\r\n%.12f\r\n%.12f\r\n%.12f\r\n%d\r\n%d\r\n" % header)
        for strip in Strips(grid, progress).of(0):
            heights = strip[..., 0].reshape(-1, 1)
            decimals = decimals_for(heights[~np.isnan(heights)])
            lines = format_rows(f"%.{decimals}f\r\n", heights)
            stream.write(lines.replace("nan", "N").encode())
