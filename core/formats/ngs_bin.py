"""The .bin geoids of the US National Geodetic Survey (NGS), such as GEOID18.

A 44-byte header has the six numbers of `CornerHeader`, with the longitude from 0 to 360, and then a 1, the code for
floating-point values. Single-precision separations follow in metres, row by row from the south-west. NGS has published
files in both byte orders. The format has no NoData value.
"""

from __future__ import annotations

import re
import struct
from pathlib import Path

from ..base.notices import Notice
from ..base.progress import Progress
from ..grids.grid import Grid
from . import noaa_names
from .binary_nodes import FLOAT32_BYTES, RawNodes, describe_size
from .corner_header import CornerHeader
from .probe import Probe
from .single_lattice import height_grid
from .writing import height_strips

HEADER_BYTES = 44
KIND_OFFSET = 40
FLOAT_KIND = 1

_CORNER_LAYOUT = "4d2i"
_BYTE_ORDER_NAMES = {"<": "little-endian", ">": "big-endian"}

_DEFLECTIONS_NAME = re.compile(r"[xe]\d{4}[a-z]{1,2}\d\d?\.bin")
"""NGS keeps the deflections xi and eta in the same format, with x or e where a geoid's name has g."""


def detect(probe: Probe) -> bool:
    """Tells whether the file can begin with the header, in either byte order."""
    byte_order = probe.order_of(KIND_OFFSET, FLOAT_KIND)
    if byte_order is None:
        return False
    return CornerHeader(*probe.unpack(byte_order + _CORNER_LAYOUT)).is_plausible()


def read(probe: Probe) -> Grid:
    """Opens the file as a height grid."""
    byte_order = probe.order_of(KIND_OFFSET, FLOAT_KIND) or "<"
    lattice = CornerHeader(*probe.unpack(byte_order + _CORNER_LAYOUT)).lattice()
    probe.expect_size(HEADER_BYTES + FLOAT32_BYTES * lattice.size, describe_size(lattice))
    nodes = RawNodes(probe.file, lattice, offset=HEADER_BYTES, dtype=byte_order + "f4")
    notices = []
    if _DEFLECTIONS_NAME.fullmatch(probe.name.lower()):
        message = f"The name of '{probe.name}' says that it holds deflections of the vertical, not heights."
        notices.append(Notice("may-not-be-heights", message))
    shown_header = (("Byte order", _BYTE_ORDER_NAMES[byte_order]),)
    return height_grid(probe, lattice, nodes, header=shown_header, notices=tuple(notices), **noaa_names.GEOID)


def write(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid as a little-endian file."""
    lattice = grid.subgrids[0].lattice
    corner = CornerHeader.of(lattice)._replace(west=lattice.west % 360)
    with open(path, "wb") as stream:
        stream.write(struct.pack(f"<{_CORNER_LAYOUT}i", *corner, FLOAT_KIND))
        for heights in height_strips(grid, progress, None):
            stream.write(heights.astype("<f4").tobytes())
