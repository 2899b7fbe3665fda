"""The .bin geoids of the US National Geodetic Survey, in either byte order."""

from __future__ import annotations

import re
import struct
from pathlib import Path

from ..base.progress import Progress
from ..grids.grid import Grid
from . import vdatum
from .probe import Probe
from .raw import RawNodes, corner_lattice, looks_like_corner
from .single import height_grid
from .writing import height_strips

HEADER_BYTES = 44


def detect(probe: Probe) -> bool:
    order = probe.order_of(40, 1)
    return order is not None and looks_like_corner(*probe.unpack(order + "4d2i"))


def read(probe: Probe) -> Grid:
    order = probe.order_of(40, 1) or "<"
    lattice = corner_lattice(*probe.unpack(order + "4d2i"))
    probe.expect_size(HEADER_BYTES + 4 * lattice.size, f"{lattice.rows} rows of {lattice.columns} nodes")
    deflections = re.fullmatch(r"[xe]\d{4}[a-z]{1,2}\d\d?\.bin", probe.name.lower())
    notices = (f"By its name '{probe.name}' holds deflections of the vertical, not heights.",) if deflections else ()
    nodes = RawNodes(probe.file, lattice, HEADER_BYTES, order + "f4")
    header = (("Byte order", "big-endian" if order == ">" else "little-endian"),)
    return height_grid(probe, lattice, nodes, header=header, notices=notices, **vdatum.GEOID)


def write(grid: Grid, path: Path, progress: Progress) -> None:
    at = grid.subgrids[0].lattice
    with open(path, "wb") as stream:
        stream.write(struct.pack("<4d3i", at.south, at.west % 360, at.lat_step, at.lon_step, at.rows, at.columns, 1))
        for values in height_strips(grid, progress, None):
            stream.write(values.astype("<f4").tobytes())
