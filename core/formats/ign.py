"""The text grids of France's mapping agency, IGN: .mnt and .tac files, and the older .gra.

A .mnt or .tac file has a header of one line: the ten numbers of `_MntHeader`, an offset for each of a node's values,
and a title. The nodes follow as a stream of numbers, with line breaks anywhere. A node has two coordinates if the
header says so, then its values, then a quality code if the header says so. One value is a height in metres, and three
are geocentric translations.

A .gra file has a header of three lines: south and north, west and east, and the latitude and longitude steps. The
heights follow, row by row from the north-west.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from .gr3d import geocentric_grid
from .limits_header import LimitsHeader
from .probe import Probe
from .single_lattice import height_grid
from .text_nodes import NumberStream, end_of_header, text_nodes, words_after
from .text_output import decimals_for, write_one_per_line, write_rows
from .writing import Strips, height_strips, title, with_nodata

NODATA = 9999.0
UNKNOWN_QUALITY_CODE = 99
MAX_TITLE_CHARACTERS = 500
GRA_HEADER_LINES = 3

# The counts of values at a node.
HEIGHT_VALUES = 1
TRANSLATION_VALUES = 3

# The codes for the order of the nodes. Each starts in the west.
COLUMNS_FROM_SOUTH = 1
ROWS_FROM_NORTH = 2
COLUMNS_FROM_NORTH = 3
ROWS_FROM_SOUTH = 4
_ORDERS = (COLUMNS_FROM_SOUTH, ROWS_FROM_NORTH, COLUMNS_FROM_NORTH, ROWS_FROM_SOUTH)

_STATED_NODATA = re.compile(r"(?:no[ _]?(?:value|data)|null)\w*\s*[=:]?\s*([-+]?\d{1,9}(?:\.\d+)?)", re.IGNORECASE)


class _MntHeader(NamedTuple):
    """The numbers that begin a .mnt or .tac file. Angles are in degrees, and flags are 0 or 1."""

    west: float
    east: float
    south: float
    north: float
    lon_step: float
    lat_step: float
    order: float
    has_coordinates: float
    value_count: float
    has_quality_codes: float

    def lattice(self) -> Lattice:
        limits = LimitsHeader(
            south=self.south,
            north=self.north,
            west=self.west,
            east=self.east,
            lat_step=self.lat_step,
            lon_step=self.lon_step,
        )
        return limits.lattice()


_MNT_HEADER_NUMBERS = len(_MntHeader._fields)


def detect(probe: Probe) -> bool:
    """Tells whether the first line has the codes and flags of a .mnt header."""
    numbers = probe.numbers_in_line(0)
    if len(numbers) < _MNT_HEADER_NUMBERS:
        return False
    header = _MntHeader(*numbers[:_MNT_HEADER_NUMBERS])
    return (
        header.order in _ORDERS
        and header.has_coordinates in (0, 1)
        and header.value_count >= 1
        and header.has_quality_codes in (0, 1)
    )


def read(probe: Probe) -> Grid:
    """Opens a .mnt or .tac file as a height grid, or as a grid of geocentric translations."""
    numbers = probe.numbers_in_line(0)
    header = _MntHeader(*numbers[:_MNT_HEADER_NUMBERS])
    if header.value_count not in (HEIGHT_VALUES, TRANSLATION_VALUES):
        raise probe.refuse(
            f"it holds {header.value_count:g} values at each node, which are neither heights nor geocentric "
            "translations",
            code="unsupported-content",
        )
    title_start = _MNT_HEADER_NUMBERS + int(header.value_count)
    for offset in numbers[_MNT_HEADER_NUMBERS:title_start]:
        if offset != 0:
            raise probe.refuse(f"its header has an offset of {offset:g}, and how IGN applies one is not known")

    lattice = header.lattice()
    nodes = text_nodes(probe, lattice, _number_stream(probe, header))
    header_line, _ = probe.first_lines[0]
    file_title = words_after(header_line, title_start)
    quality_codes = "no"
    if header.has_quality_codes:
        quality_codes = "yes"
    shown_header = (("Order", f"{header.order:g}"), ("Quality codes", quality_codes))
    if header.value_count == TRANSLATION_VALUES:
        return geocentric_grid(probe, lattice, nodes, title=file_title, header=shown_header)
    return height_grid(probe, lattice, nodes, version=file_title, header=shown_header)


def _number_stream(probe: Probe, header: _MntHeader) -> NumberStream:
    # The coordinates of nodes are skipped: some files put the latitude first, and some round them.
    first_value = 0
    if header.has_coordinates:
        first_value = 2
    band_count = int(header.value_count)
    per_node = first_value + band_count
    if header.has_quality_codes:
        per_node += 1
        if header.value_count == HEIGHT_VALUES:  # Only a height grid has a band for them.
            band_count += 1
    header_line, header_end = probe.first_lines[0]
    return NumberStream(
        start=header_end,
        north_first=header.order in (ROWS_FROM_NORTH, COLUMNS_FROM_NORTH),
        by_columns=header.order in (COLUMNS_FROM_SOUTH, COLUMNS_FROM_NORTH),
        per_node=per_node,
        keep=tuple(range(first_value, first_value + band_count)),
        nodata=_nodata_for(header_line),
    )


def _nodata_for(file_title: str) -> float:
    """Returns the NoData value that a title states, as that of fr_2019m.tac does, or else the usual one."""
    stated = _STATED_NODATA.search(file_title)
    if stated is None:
        return NODATA
    return float(stated[1])


def write(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid as a .mnt file with one node on each line, and with its quality codes if it has any."""
    subgrid = grid.subgrids[0]
    has_quality_codes = subgrid.nodes.bands == 2
    limits = LimitsHeader.of(subgrid.lattice)
    header = _MntHeader(
        **limits._asdict(),
        order=ROWS_FROM_NORTH,
        has_coordinates=False,
        value_count=HEIGHT_VALUES,
        has_quality_codes=has_quality_codes,
    )
    file_title = title(grid)[:MAX_TITLE_CHARACTERS]
    nodata = _nodata_for(file_title)  # A reader will go by the title.
    with open(path, "wb") as stream:
        stream.write(b"%.12f %.12f %.12f %.12f %.15f %.15f %d %d %d %d" % header)
        stream.write(f" 0. {file_title}\n".encode(errors="replace"))  # The offset is zero.
        for strip in Strips(grid, progress).of(0, north_first=True):
            heights = with_nodata(strip[..., 0], nodata)
            decimals = decimals_for(heights)
            if has_quality_codes:
                codes = np.nan_to_num(strip[..., 1], nan=UNKNOWN_QUALITY_CODE)
                write_rows(stream, f"%.{decimals}f %02d\n", np.column_stack([heights.ravel(), codes.ravel()]))
            else:
                write_one_per_line(stream, heights, decimals)


def _gra_header(probe: Probe) -> LimitsHeader | None:
    numbers = []
    for index in range(GRA_HEADER_LINES):
        pair = probe.numbers_in_line(index)
        if len(pair) != 2:
            return None
        numbers.extend(pair)
    return LimitsHeader(*numbers)


def detect_gra(probe: Probe) -> bool:
    """Tells whether the first three lines can be the header of a .gra file."""
    limits = _gra_header(probe)
    if limits is None:
        return False
    return limits.south < limits.north <= 90 and limits.lat_step > 0 and limits.lon_step > 0


def read_gra(probe: Probe) -> Grid:
    """Opens a .gra file as a height grid."""
    limits = _gra_header(probe)
    if limits is None:
        raise probe.file.corrupt("it does not begin with three lines of two numbers")
    lattice = limits.lattice()
    stream = NumberStream(end_of_header(probe, GRA_HEADER_LINES), north_first=True, nodata=NODATA)
    return height_grid(probe, lattice, text_nodes(probe, lattice, stream))


def write_gra(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid as a .gra file."""
    with open(path, "wb") as stream:
        stream.write(b"%.12f %.12f\n%.12f %.12f\n%.15f %.15f\n" % LimitsHeader.of(grid.subgrids[0].lattice))
        for heights in height_strips(grid, progress, NODATA, north_first=True):
            write_one_per_line(stream, heights, decimals_for(heights))
