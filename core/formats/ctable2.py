"""PROJ's old CTable2: radians, with longitude shifts positive west."""

from __future__ import annotations

import math

from ..grids.grid import Grid, SubGrid
from ..grids.shift_grid import ShiftGrid
from .probe import Probe
from .raw import RawNodes, corner_lattice
from .text import decode

HEADER_BYTES = 160


def detect(probe: Probe) -> bool:
    return probe.head.startswith(b"CTABLE V2")


def read(probe: Probe) -> Grid:
    *angles, columns, rows = probe.unpack("<4d2i", 96)
    if not all(abs(angle) < 10 for angle in angles):
        raise probe.file.corrupt("its limits and spacing are not angles")
    west, south, lon_step, lat_step = map(math.degrees, angles)
    lattice = corner_lattice(south, west, lat_step, lon_step, rows, columns)
    probe.expect_size(HEADER_BYTES + 8 * lattice.size, f"{rows} rows of {columns} nodes")
    title, degree = decode(probe.head[16:96]), math.pi / 180
    if "vel" in probe.name.lower().replace("level", ""):
        raise probe.refuse("by its name it holds velocities, which CTable2 cannot tell from shifts. Use its GeoTIFF")
    nodes = RawNodes(probe.file, lattice, HEADER_BYTES, "<f4", 2, keep=(0, 1), divisors=(-degree, degree))
    return ShiftGrid((SubGrid("", lattice, nodes),), probe.info(version=title))
