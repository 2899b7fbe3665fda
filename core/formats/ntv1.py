"""Canada's first National Transformation: big-endian doubles, with longitudes positive west."""

from __future__ import annotations

from ..base.ellipsoid import Ellipsoid
from ..engine.lattice import Lattice
from ..grids.grid import Grid, SubGrid
from ..grids.shift_grid import ShiftGrid
from .probe import Probe
from .raw import RawNodes
from .text import decode

HEADER_BYTES, RECORD = 192, 16


def detect(probe: Probe) -> bool:
    return probe.head.startswith(b"HEADER") and probe.head[16:21] == b"S LAT"


def read(probe: Probe) -> Grid:
    south, north, east, west, lat_step, lon_step, unit, source, target, *axes = probe.unpack(
        ">" + "8xd" * 6 + "8x8s" * 3 + "4d", RECORD
    )
    if decode(unit) != "SECONDS":
        raise probe.refuse(f"its shifts are in '{decode(unit)}', where NTv1 has SECONDS")
    lattice = Lattice.between(-west, south, -east, north, lon_step, lat_step)
    size = HEADER_BYTES + RECORD * lattice.size
    if probe.size != size:
        probe.expect_size(size + RECORD, f"{lattice.rows} rows of {lattice.columns} nodes")
    nodes = RawNodes(probe.file, lattice, HEADER_BYTES, ">f8", 2, east_first=True, keep=(1, 0), divisors=(-3600, 3600))
    shapes = {"source_ellipsoid": Ellipsoid(*axes[:2]), "target_ellipsoid": Ellipsoid(*axes[2:])}
    info = probe.info(source_datum=decode(source), target_datum=decode(target), **shapes)
    return ShiftGrid((SubGrid("", lattice, nodes),), info)
