"""CTable2, an old format of PROJ's: little-endian, in radians, with longitude shifts positive west."""

from __future__ import annotations

import math

from ..grids.grid import Grid, SubGrid
from ..grids.shift_grid import ShiftGrid
from .binary_nodes import RawNodes
from .corner_header import CornerHeader
from .probe import Probe
from .text import decode

HEADER_BYTES = 160

_TITLE_OFFSET = 16
_EXTENT_OFFSET = 96
_NODE_BYTES = 8
_RADIANS_PER_DEGREE = math.pi / 180

_MAX_RADIANS = 10
"""More than a turn and a half, which no limit or spacing can be."""


def detect(probe: Probe) -> bool:
    """Tells whether a file begins with the signature of CTable2."""
    return probe.head.startswith(b"CTABLE V2")


def read(probe: Probe) -> Grid:
    """Reads a CTable2 file as a shift grid."""
    *radians, columns, rows = probe.unpack("<4d2i", _EXTENT_OFFSET)
    if not all(abs(angle) < _MAX_RADIANS for angle in radians):
        raise probe.file.corrupt("its limits and spacing are not angles")
    west, south, lon_step, lat_step = map(math.degrees, radians)
    corner = CornerHeader(south=south, west=west, lat_step=lat_step, lon_step=lon_step, rows=rows, columns=columns)
    lattice = corner.lattice()
    probe.expect_size(HEADER_BYTES + _NODE_BYTES * lattice.size, f"{rows} rows of {columns} nodes")
    if _is_named_as_velocities(probe.name):
        raise probe.refuse(
            "by its name it holds velocities, which CTable2 cannot tell from shifts. Use its GeoTIFF",
            code="unsupported-content",
        )
    nodes = RawNodes(
        probe.file,
        lattice,
        offset=HEADER_BYTES,
        dtype="<f4",
        per_node=2,
        keep=(0, 1),
        divisors=(-_RADIANS_PER_DEGREE, _RADIANS_PER_DEGREE),
    )
    title = decode(probe.head[_TITLE_OFFSET:_EXTENT_OFFSET])
    return ShiftGrid((SubGrid("", lattice, nodes),), probe.info(version=title))


def _is_named_as_velocities(file_name: str) -> bool:
    return "vel" in file_name.lower().replace("level", "")
