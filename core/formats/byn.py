"""The .byn format, in which Natural Resources Canada (NRCan) publishes its geoids.

An 80-byte header gives the limits and the spacing in arc-seconds, and a scale factor. Integers of two or four bytes
follow, row by row from the north-west. Each is a value multiplied by the factor. A flag in the header gives the byte
order of the values only: the header may be little-endian while they are big-endian.

NRCan has used two versions of the header. They agree on everything that is needed to read the values.
"""

from __future__ import annotations

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.angles import SECONDS_PER_DEGREE
from ..base.notices import Notice
from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from . import noaa_names
from .binary_nodes import RawNodes, describe_size
from .probe import Probe
from .single_lattice import height_grid
from .writing import CannotHold, height_strips, signed_west, whole_seconds

HEADER_BYTES = 80
_HEADER_LAYOUT = "4i4hdh6x6h28x"
_VALUE_BYTES_OFFSET = 32

INT16_NODATA = 32767
INT32_NODATA_M = 9999.0
"""In a file of four-byte integers NoData is this many metres, multiplied by the factor like any value."""

MAX_STEP_SECONDS = 32767
INT32_LIMIT = 2**31

MIN_READ_FACTOR = 1e-6
MAX_READ_FACTOR = 1e12

MIN_WRITTEN_FACTOR = 1000
"""This gives millimetres, as in NRCan's own files."""
MAX_WRITTEN_FACTOR = 100_000
"""With a larger power of ten the NoData value would not fit in four bytes."""
NEGLIGIBLE_ROUNDING_M = 1e-9

_BIG_ENDIAN = 0
_LITTLE_ENDIAN = 1
_BYTE_ORDER_BY_FLAG = {_BIG_ENDIAN: ">", _LITTLE_ENDIAN: "<"}

_UNDEFINED_CONTENT = 0
_GEOID_CONTENT = 1
_REFUSED_CONTENTS = {2: "deflections of the vertical", 3: "deflections of the vertical", 4: "gravity"}
_OTHER_QUANTITIES = {1: "error estimates", 2: "velocities", 3: "errors of velocities"}
_SUBTYPES = range(10)


class _BynHeader(NamedTuple):
    """The fields of _HEADER_LAYOUT. Limits and steps are in arc-seconds, and the other integers are codes."""

    south: int
    north: int
    west: int
    east: int
    lat_step: int
    lon_step: int
    is_global: int
    content: int
    factor: float
    value_bytes: int
    quantity: int = 0
    subtype: int = 0
    datum: int = 0
    ellipsoid: int = 0
    byte_order_flag: int = _LITTLE_ENDIAN
    scaled_limits_flag: int = 0

    @property
    def has_scaled_limits(self) -> bool:
        return self.scaled_limits_flag == 1

    def lattice(self) -> Lattice:
        units_per_degree = SECONDS_PER_DEGREE
        if self.has_scaled_limits:
            units_per_degree *= 1000
        return Lattice.between(
            west=self.west / units_per_degree,
            south=self.south / units_per_degree,
            east=self.east / units_per_degree,
            north=self.north / units_per_degree,
            lon_step=self.lon_step / units_per_degree,
            lat_step=self.lat_step / units_per_degree,
        )

    def stored_nodata(self) -> float:
        if self.value_bytes == 2:
            return INT16_NODATA
        return INT32_NODATA_M * self.factor


def _read_header(probe: Probe) -> _BynHeader | None:
    """The header is in the byte order that makes the size of a value 2 or 4."""
    if probe.size < HEADER_BYTES:
        return None
    byte_order = probe.order_of(_VALUE_BYTES_OFFSET, 2, 4, code="h")
    if byte_order is None:
        return None
    return _BynHeader(*probe.unpack(byte_order + _HEADER_LAYOUT))


def detect(probe: Probe) -> bool:
    """Tells whether the file begins with limits and steps that fit together. The format has no signature."""
    header = _read_header(probe)
    if header is None:
        return False
    if header.lat_step <= 0 or header.lon_step <= 0:
        return False
    has_whole_rows = (header.north - header.south) % header.lat_step == 0
    return header.south < header.north and header.west < header.east and has_whole_rows


def read(probe: Probe) -> Grid:
    """Opens the file as a height grid."""
    header = _read_header(probe)
    if header is None:
        raise probe.file.corrupt("it does not begin with the header of a .byn file")
    _check_header(probe, header)
    lattice = header.lattice()
    probe.expect_size(HEADER_BYTES + header.value_bytes * lattice.size, describe_size(lattice))
    nodes = RawNodes(
        probe.file,
        lattice,
        offset=HEADER_BYTES,
        dtype=f"{_BYTE_ORDER_BY_FLAG[header.byte_order_flag]}i{header.value_bytes}",
        north_first=True,
        divisors=(header.factor,),
        nulls=(header.stored_nodata(),),
    )
    shown_header = (
        ("Type", str(header.content)),
        ("Factor", f"{header.factor:g}"),
        ("Bytes a node", str(header.value_bytes)),
        ("Datum", str(header.datum)),
        ("Ellipsoid", str(header.ellipsoid)),
    )
    facts = {}
    if header.content == _GEOID_CONTENT:
        facts = noaa_names.GEOID
    return height_grid(probe, lattice, nodes, header=shown_header, notices=_header_notices(probe, header), **facts)


def _check_header(probe: Probe, header: _BynHeader) -> None:
    if header.content in _REFUSED_CONTENTS:
        raise probe.refuse(f"it holds {_REFUSED_CONTENTS[header.content]}, not heights", code="not-heights")
    if not MIN_READ_FACTOR <= header.factor <= MAX_READ_FACTOR:
        raise probe.file.corrupt(f"its scale factor is {header.factor:g}")
    if header.byte_order_flag not in _BYTE_ORDER_BY_FLAG:
        raise probe.file.corrupt(f"its byte order flag is {header.byte_order_flag}, not 0 or 1")


def _header_notices(probe: Probe, header: _BynHeader) -> tuple[Notice, ...]:
    notices = []
    # The older header has part of a double in these two fields, which never looks like two small codes.
    if header.quantity in _OTHER_QUANTITIES and header.subtype in _SUBTYPES:
        quantity = _OTHER_QUANTITIES[header.quantity]
        message = f"The header of '{probe.name}' says that it holds {quantity}, not separations."
        notices.append(Notice("may-not-be-heights", message))
    if header.has_scaled_limits:
        # No such file has been seen, and GDAL multiplies by 1000 where we divide.
        message = f"'{probe.name}' has scaled limits, taken as thousandths of an arc-second. Check what it covers."
        notices.append(Notice("scaled-limits", message))
    return tuple(notices)


def write(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid as little-endian integers of four bytes."""
    header = _header_for(grid)
    with open(path, "wb") as stream:
        stream.write(struct.pack("<" + _HEADER_LAYOUT, *header))
        for heights in height_strips(grid, progress, INT32_NODATA_M, north_first=True):
            largest = np.abs(heights).max()
            if largest * header.factor >= INT32_LIMIT:
                raise CannotHold(f"the value {largest:g} m is too large for it")
            stream.write(np.rint(heights * header.factor).astype("<i4").tobytes())


def _header_for(grid: Grid) -> _BynHeader:
    lattice = grid.subgrids[0].lattice
    west, south, lon_step, lat_step = whole_seconds(lattice, signed_west(lattice))
    if max(lon_step, lat_step) > MAX_STEP_SECONDS:
        raise CannotHold("the spacing is over 9.1°, the widest that the format can state")
    content = _UNDEFINED_CONTENT
    if grid.info.surface == "geoid":
        content = _GEOID_CONTENT
    return _BynHeader(
        south=south,
        north=south + (lattice.rows - 1) * lat_step,
        west=west,
        east=west + (lattice.columns - 1) * lon_step,
        lat_step=lat_step,
        lon_step=lon_step,
        is_global=bool(lattice.period),
        content=content,
        factor=_factor_for(grid),
        value_bytes=4,
    )


def _factor_for(grid: Grid) -> int:
    """Returns the smallest allowed power of ten that stores the heights without rounding, or else the largest."""
    factor = MIN_WRITTEN_FACTOR
    for _, strip in grid.subgrids[0].strips():
        heights = np.nan_to_num(strip[..., 0])
        while factor < MAX_WRITTEN_FACTOR:
            rounding = np.abs(np.rint(heights * factor) / factor - heights).max()
            if rounding <= NEGLIGIBLE_ROUNDING_M:
                break
            factor *= 10
    return factor
