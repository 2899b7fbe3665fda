"""NTv1, Canada's first National Transformation: big-endian doubles, with longitudes positive west."""

from __future__ import annotations

from typing import NamedTuple

from ..base.angles import SECONDS_PER_DEGREE
from ..base.ellipsoid import Ellipsoid
from ..engine.lattice import Lattice
from ..grids.grid import Grid, SubGrid
from ..grids.shift_grid import ShiftGrid
from .binary_nodes import RawNodes
from .probe import Probe
from .text import decode

HEADER_BYTES = 192
RECORD_BYTES = 16
"""A record of the header is a keyword and a value, and a node is two doubles."""


# After the first record: six of a keyword and a number, three of a keyword and a text, and four bare numbers.
_HEADER_LAYOUT = ">" + "8xd" * 6 + "8x8s" * 3 + "4d"


class _Header(NamedTuple):
    """The header's values in the order of the file: degrees, positive west, and semi-axes in metres."""

    south: float
    north: float
    east: float
    west: float
    lat_step: float
    lon_step: float
    shift_unit: bytes
    source_datum: bytes
    target_datum: bytes
    source_major: float
    source_minor: float
    target_major: float
    target_minor: float


def detect(probe: Probe) -> bool:
    """Tells whether a file begins with the first two records of NTv1."""
    return probe.head.startswith(b"HEADER") and probe.head.startswith(b"S LAT", RECORD_BYTES)


def read(probe: Probe) -> Grid:
    """Reads an NTv1 file as a shift grid."""
    header = _Header(*probe.unpack(_HEADER_LAYOUT, RECORD_BYTES))
    shift_unit = decode(header.shift_unit)
    if shift_unit != "SECONDS":
        raise probe.refuse(f"its shifts are in '{shift_unit}', where NTv1 has SECONDS", code="unsupported-unit")
    lattice = Lattice.between(
        west=-header.west,
        south=header.south,
        east=-header.east,
        north=header.north,
        lon_step=header.lon_step,
        lat_step=header.lat_step,
    )
    end_of_nodes = HEADER_BYTES + RECORD_BYTES * lattice.size
    if probe.size != end_of_nodes:  # The closing record is optional.
        probe.expect_size(end_of_nodes + RECORD_BYTES, f"{lattice.rows} rows of {lattice.columns} nodes")
    nodes = RawNodes(
        probe.file,
        lattice,
        offset=HEADER_BYTES,
        dtype=">f8",
        per_node=2,
        east_first=True,
        keep=(1, 0),  # The file has latitude first.
        divisors=(-SECONDS_PER_DEGREE, SECONDS_PER_DEGREE),
    )
    info = probe.info(
        source_datum=decode(header.source_datum),
        target_datum=decode(header.target_datum),
        source_ellipsoid=Ellipsoid(header.source_major, header.source_minor),
        target_ellipsoid=Ellipsoid(header.target_major, header.target_minor),
    )
    return ShiftGrid((SubGrid("", lattice, nodes),), info)
