"""The grids of GRAVSOFT, the Danish gravity field programs. Ireland, Norway and Slovenia publish geoids in them.

The text form (.gri) begins with six numbers in degrees: the south, north, west and east limits, then the latitude and
longitude steps. The values follow in free format, row by row from the north-west. NGA's WW15MGH.GRD has this layout.

The binary form (.bin) has a 64-byte header: the integer 777, the same six numbers as doubles, and three integer codes.
Rows of single-precision values follow from the north, each padded to a multiple of 16 values.

Neither form says what its values are, and the programs keep gravity and errors in the same layout.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ..base.errors import FormatError
from ..base.notices import Notice
from ..base.progress import Progress
from ..grids.grid import Grid
from .binary_nodes import FLOAT32_BYTES, RawNodes, describe_size
from .corner_header import MAX_HEADER_LATITUDE
from .limits_header import LimitsHeader
from .probe import Probe
from .single_lattice import height_grid
from .text_nodes import NumberStream, end_of_header, text_nodes
from .text_output import decimals_for, write_rows
from .writing import height_strips

NODATA = 9999.0
DANISH_BINARY_NODATA = 9999.99
VALUES_PER_LINE = 8

BINARY_SIGNATURE = 777
BINARY_HEADER_BYTES = 64
VALUES_PER_RECORD = 16
_BINARY_LAYOUT = "4x6di8x"  # The six numbers, and the first of the codes.
_PROJECTED_CODE = 1

MIN_NORTHING = 1000
"""A north or south limit beyond this is in metres."""

MIN_PROJECTED_STEP = 10
"""Metres. With such a step, a header whose limits are not latitudes is detected, so that the refusal can say why."""

_NOT_HEIGHTS_NAME = re.compile(r"grav(?!soft|imetr)|bouguer|free.?air|\bfaa?\b|\berr|sigma|\bstd")


def _text_header(probe: Probe) -> tuple[list[float], int]:
    """Returns the header's numbers, and how many lines they take: the two steps may have a line of their own."""
    first_line = probe.numbers_in_line(0)
    second_line = probe.numbers_in_line(1)
    if len(first_line) == 4 and len(second_line) == 2:
        return first_line + second_line, 2
    return first_line, 1


def detect(probe: Probe) -> bool:
    """Tells whether the file begins with six numbers that can be limits and steps in GRAVSOFT's order."""
    numbers, _ = _text_header(probe)
    if len(numbers) != len(LimitsHeader._fields):
        return False
    limits = LimitsHeader(*numbers)
    if not limits.steps_fit():
        return False
    return abs(limits.north) <= MAX_HEADER_LATITUDE or limits.lat_step >= MIN_PROJECTED_STEP


def read(probe: Probe) -> Grid:
    """Opens the text form as a height grid."""
    numbers, line_count = _text_header(probe)
    limits = LimitsHeader(*numbers)
    if max(abs(limits.south), abs(limits.north)) > MIN_NORTHING:
        raise _projected_error(probe)
    lattice = limits.lattice()
    stream = NumberStream(end_of_header(probe, line_count), north_first=True, nodata=NODATA)
    return height_grid(probe, lattice, text_nodes(probe, lattice, stream), notices=_file_name_notices(probe))


def write(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid in the text form."""
    lattice = grid.subgrids[0].lattice
    with open(path, "wb") as stream:
        stream.write(b"%.12f %.12f %.12f %.12f %.15f %.15f\n" % LimitsHeader.of(lattice))
        for heights in height_strips(grid, progress, NODATA, north_first=True):
            write_rows(stream, _row_format(lattice.columns, decimals_for(heights)), heights)


def _row_format(column_count: int, decimals: int) -> str:
    """A row is a blank line, and then as many lines as its values need."""
    value_format = f" %9.{decimals}f"
    lines = ["\n"]
    for first_column in range(0, column_count, VALUES_PER_LINE):
        value_count = min(VALUES_PER_LINE, column_count - first_column)
        lines.append(value_format * value_count + "\n")
    return "".join(lines)


def detect_binary(probe: Probe) -> bool:
    """Tells whether the file begins with the signature of the binary form, in either byte order."""
    return probe.size >= BINARY_HEADER_BYTES and probe.order_of(0, BINARY_SIGNATURE) is not None


def read_binary(probe: Probe) -> Grid:
    """Opens the binary form as a height grid."""
    byte_order = probe.order_of(0, BINARY_SIGNATURE) or "<"
    *numbers, coordinates_code = probe.unpack(byte_order + _BINARY_LAYOUT)
    if not np.isfinite(numbers).all():
        raise probe.file.corrupt("its limits are not numbers")
    limits = LimitsHeader(*numbers)
    if coordinates_code == _PROJECTED_CODE and abs(limits.north) > MIN_NORTHING:
        raise _projected_error(probe)

    lattice = limits.lattice()
    padding_values = -lattice.columns % VALUES_PER_RECORD
    band_bytes = FLOAT32_BYTES * (lattice.columns + padding_values) * lattice.rows
    if probe.size - BINARY_HEADER_BYTES in (2 * band_bytes, 3 * band_bytes):
        raise probe.refuse(
            "it is a GRAVSOFT grid with several values at each node, and does not say what they are",
            code="bands-unclear",
        )
    probe.expect_size(BINARY_HEADER_BYTES + band_bytes, describe_size(lattice))
    nodes = RawNodes(
        probe.file,
        lattice,
        offset=BINARY_HEADER_BYTES,
        dtype=byte_order + "f4",
        gap=FLOAT32_BYTES * padding_values,
        north_first=True,
        nulls=(NODATA, DANISH_BINARY_NODATA),
    )
    return height_grid(probe, lattice, nodes, notices=_file_name_notices(probe))


def _projected_error(probe: Probe) -> FormatError:
    return probe.refuse("it is a GRAVSOFT grid in eastings and northings, and does not name their CRS", code="no-crs")


def _file_name_notices(probe: Probe) -> tuple[Notice, ...]:
    words = probe.name.lower().replace("_", " ")
    if not _NOT_HEIGHTS_NAME.search(words):
        return ()
    message = f"The name of '{probe.name}' suggests that it holds gravity or errors. It is read as heights in metres."
    return (Notice("may-not-be-heights", message),)
