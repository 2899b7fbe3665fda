"""HYPACK's .geo files, and the US National Geodetic Survey's files that they descend from: GEOID96 and VERTCON.

All three use the container that `nadcon_layout` describes: a header record, then one record of single-precision values
for each row, from the south. NGS begins the header with a title of 56 bytes. HYPACK uses those bytes for a letter that
gives the byte order, a shorter title, the ellipsoid and the datum, and ends the header with a NoData value. GEOID96's
.GEO files are in metres, and VERTCON's .94 files in millimetres.
"""

from __future__ import annotations

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.ellipsoid import GRS80, Ellipsoid
from ..base.notices import Notice
from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from . import nadcon, nadcon_layout, noaa_names
from .binary_nodes import FLOAT32_BYTES
from .probe import Probe
from .single_lattice import height_grid
from .text import decode
from .writing import CannotHold, fixed_width, height_strips, signed_east, signed_west, title, whole_seconds

HYPACK_NODATA = -9999.0
"""The NoData value that we write."""

VERTCON_NODATA = 9999.0
MILLIMETRES_PER_METRE = 1000.0
NGS_TITLE_BYTES = 56

HYPACK_TITLE_CHARACTERS = 28
"""One less than its field, so that a NUL always ends the title."""

MIN_COLUMNS = nadcon_layout.HEADER_BYTES // FLOAT32_BYTES - 1
"""The header must fit in a record, which holds a row's values and one unused value before them."""

ANTIMERIDIAN_TOLERANCE = 1e-9
"""Degrees by which rounding may put an east limit beyond 180."""

_HYPACK_LAYOUT = "c29s2dB9x8s3i5f"
_LETTER_BY_BYTE_ORDER = {"<": b"L", ">": b"B"}
_DATUM_BY_CODE = {1: "NAD83", 2: "ITRF"}
_CODE_BY_DATUM_PREFIX = {"NAD8": 1, "ITRF": 2}
_UNKNOWN_DATUM = 0


class _HypackHeader(NamedTuple):
    """The fields of _HYPACK_LAYOUT. Angles are in degrees."""

    byte_order_letter: bytes
    title: bytes
    semi_major_axis: float
    inverse_flattening: float
    datum_code: int
    program: bytes
    columns: int
    rows: int
    layers: int
    west: float
    lon_step: float
    south: float
    lat_step: float
    nodata: float

    def ellipsoid(self) -> Ellipsoid | None:
        if not self.inverse_flattening > 1:
            return None
        return Ellipsoid(self.semi_major_axis, self.semi_major_axis * (1 - 1 / self.inverse_flattening))


def detect_hypack(probe: Probe) -> bool:
    """Tells whether the file is in the container, and begins with the letter for its byte order."""
    byte_order = nadcon_layout.byte_order(probe)
    return byte_order is not None and probe.head.startswith(_LETTER_BY_BYTE_ORDER[byte_order])


def detect_ngs(probe: Probe) -> bool:
    """Tells whether the file is in the container, and is neither HYPACK's nor half of a NADCON pair."""
    return nadcon_layout.byte_order(probe) is not None and not detect_hypack(probe) and not nadcon.detect(probe)


def read_hypack(probe: Probe) -> Grid:
    """Opens a HYPACK file as a height grid."""
    byte_order = nadcon_layout.byte_order(probe) or "<"
    header = _HypackHeader(*probe.unpack(byte_order + _HYPACK_LAYOUT))
    # Zero is not taken as NoData: it is what a writer leaves in an unused field, and is also a real separation.
    nodata_values: tuple[float, ...] = ()
    if header.nodata != 0:
        nodata_values = (header.nodata,)
    lattice, nodes = nadcon_layout.read_nodes(probe, 1.0, nodata_values)
    return height_grid(
        probe,
        lattice,
        nodes,
        version=decode(header.title),
        source_datum=_DATUM_BY_CODE.get(header.datum_code, ""),
        source_ellipsoid=header.ellipsoid(),
        header=(("Created by", decode(header.program)), ("NoData value", f"{header.nodata:g}")),
    )


def read_ngs(probe: Probe) -> Grid:
    """Opens a GEOID96 or VERTCON file as a height grid. Only its title or its name tells which it is."""
    file_title = decode(probe.head[:NGS_TITLE_BYTES])
    is_vertcon = "VERTCON" in file_title.upper() or "VERTCON" in probe.name.upper() or probe.suffix == ".94"
    if not is_vertcon:
        lattice, nodes = nadcon_layout.read_nodes(probe, 1.0)
        return height_grid(probe, lattice, nodes, version=file_title, **noaa_names.GEOID)

    lattice, nodes = nadcon_layout.read_nodes(probe, MILLIMETRES_PER_METRE, (VERTCON_NODATA,))
    notice = Notice(
        "grid-unit-assumed",
        f"'{probe.name}' is taken to be a VERTCON grid: millimetres, with 9999 as the NoData value.",
    )
    return height_grid(
        probe, lattice, nodes, version=file_title, unit="millimetre", unit_stated=True, notices=(notice,)
    )


def write_hypack(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid as a little-endian HYPACK file."""
    lattice = grid.subgrids[0].lattice
    _check_hypack_can_hold(lattice)
    header = struct.pack("<" + _HYPACK_LAYOUT, *_hypack_header(grid))
    record_bytes = FLOAT32_BYTES * (lattice.columns + 1)
    with open(path, "wb") as stream:
        stream.write(header.ljust(record_bytes, b"\0"))
        for heights in height_strips(grid, progress, HYPACK_NODATA):
            with_leading_zero = np.pad(heights, ((0, 0), (1, 0)))
            stream.write(with_leading_zero.astype("<f4").tobytes())


def _check_hypack_can_hold(lattice: Lattice) -> None:
    if signed_east(lattice) > 180 + ANTIMERIDIAN_TOLERANCE:
        raise CannotHold("the grid crosses 180°, which the format forbids. Extract each side on its own")
    whole_seconds(lattice, signed_west(lattice))  # This raises for any other limits or spacing.
    if lattice.columns < MIN_COLUMNS:
        raise CannotHold(
            f"the grid has {lattice.columns} columns, and the header needs rows of at least {MIN_COLUMNS}. "
            "Take a wider area"
        )


def _hypack_header(grid: Grid) -> _HypackHeader:
    lattice = grid.subgrids[0].lattice
    ellipsoid = GRS80
    if grid.info.source_ellipsoid:
        ellipsoid = grid.ellipsoid
    datum_prefix = grid.info.source_datum[:4].upper()
    return _HypackHeader(
        byte_order_letter=_LETTER_BY_BYTE_ORDER["<"],
        title=fixed_width(title(grid), HYPACK_TITLE_CHARACTERS, b"\0"),
        semi_major_axis=ellipsoid.major,
        inverse_flattening=ellipsoid.major / (ellipsoid.major - ellipsoid.minor),
        datum_code=_CODE_BY_DATUM_PREFIX.get(datum_prefix, _UNKNOWN_DATUM),
        program=b"DATUMGRD",
        columns=lattice.columns,
        rows=lattice.rows,
        layers=1,
        west=signed_west(lattice),
        lon_step=lattice.lon_step,
        south=lattice.south,
        lat_step=lattice.lat_step,
        nodata=HYPACK_NODATA,
    )
