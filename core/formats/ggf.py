"""Trimble's geoid grid file (.ggf), versions 0 and 1.

Trimble does not publish the layout and no real file was available, so this follows the descriptions in public readers.
The file is little-endian. A 146-byte header gives a name, the limits and steps in degrees and the counts of nodes. It
ends with bytes of flags for the unit, the interpolation method, the type of the values and the order of the rows and
columns. The values follow. Version 1 adds a trailer with the lowest and the highest value.
"""

from __future__ import annotations

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.notices import Notice
from ..base.progress import Progress
from ..base.units import METRE, METRES_PER_UNIT
from ..engine.interpolate import BILINEAR, BIQUADRATIC
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from .binary_nodes import RawNodes, describe_size
from .limits_header import LimitsHeader
from .probe import Probe
from .single_lattice import height_grid
from .text import decode
from .writing import fixed_width, height_strips, title

HEADER = struct.Struct("<H14s32s6d2i4dH6B2x")
TRAILER = struct.Struct("<2d")
SIGNATURE = b"TNL GRID FILE"
SIGNATURE_OFFSET = 2
VERSION_WITH_TRAILER = 1

NAME_CHARACTERS = 31
"""One less than its field, so that a NUL always ends the name."""

NODATA = -9999.0
"""The NoData value that we write."""

MIN_SCALE = 1e-9
MAX_SCALE = 1e12

# The bits of `flags`.
WRAPS = 1 << 0
SCALED = 1 << 1
HAS_NODATA = 1 << 2
PROJECTED = 1 << 5
AXES_REVERSED = 1 << 6
ON_WGS84 = 1 << 7

# The bits of `lat_order` and `lon_order`.
ASCENDING = 1 << 0
DESCENDING = 1 << 1

# What each bit of `unit_bits`, `method_bits` and `dtype_bits` stands for, from the lowest.
_UNITS = ("millimetre", "centimetre", METRE, "US survey inch", "US survey foot", "inch", "foot")
_METHODS = ("linear", BILINEAR, "spline", BIQUADRATIC, "quadratic", "GPS MSL")
_DTYPES = ("<i1", "<i2", "<i4", "<f4", "<f8")

_DEFAULT_DTYPE = "<f4"
_OUR_METHODS = {"linear": BILINEAR, BILINEAR: BILINEAR, "quadratic": BIQUADRATIC, BIQUADRATIC: BIQUADRATIC}
_WINDOW_NODES = {BILINEAR: 2, BIQUADRATIC: 3}


class _GgfHeader(NamedTuple):
    """The fields of HEADER."""

    version: int
    signature: bytes
    name: bytes
    south: float
    north: float
    west: float
    east: float
    lat_step: float
    lon_step: float
    rows: int
    columns: int
    north_pole_value: float
    south_pole_value: float
    nodata: float
    scale: float
    window_nodes: int
    flags: int
    unit_bits: int
    method_bits: int
    dtype_bits: int
    lat_order: int
    lon_order: int


def _flagged_option(bits: int, options: tuple[str, ...]) -> str:
    """Returns the option of the lowest bit that is set, or an empty string."""
    for index, option in enumerate(options):
        if bits & (1 << index):
            return option
    return ""


def _bit_for(option: str, options: tuple[str, ...]) -> int:
    return 1 << options.index(option)


def detect(probe: Probe) -> bool:
    """Tells whether the file has Trimble's signature."""
    return probe.head.startswith(SIGNATURE, SIGNATURE_OFFSET)


def read(probe: Probe) -> Grid:
    """Opens the file as a height grid."""
    header = _GgfHeader(*probe.unpack(HEADER.format))
    if header.version > VERSION_WITH_TRAILER:
        raise probe.refuse(f"it is version {header.version} of Trimble's format, and only 0 and 1 are known")
    if header.flags & (PROJECTED | AXES_REVERSED):
        raise probe.refuse("its header marks it as projected, or as having its axes reversed")

    notices = []
    stated_unit = _flagged_option(header.unit_bits, _UNITS)
    if not stated_unit:
        notices.append(Notice("grid-unit-assumed", f"'{probe.name}' states no unit; it is read as metres."))
    unit = stated_unit or METRE

    method_facts = {}
    method = _flagged_option(header.method_bits, _METHODS)
    if method in _OUR_METHODS:
        method_facts = {"method": _OUR_METHODS[method], "method_reason": "as the file states"}
    elif method:
        message = f"'{probe.name}' asks for {method} interpolation, which is not offered; results may differ a little."
        notices.append(Notice("interpolation-not-offered", message))

    nodes = _nodes(probe, header, unit)
    first_row = "south"
    if nodes.north_first:
        first_row = "north"
    return height_grid(
        probe,
        nodes.lattice,
        nodes,
        version=decode(header.name),
        header=(("Version", str(header.version)), ("Rows from", first_row)),
        notices=tuple(notices),
        unit=unit,
        unit_stated=bool(stated_unit),
        surface="geoid",
        **method_facts,
    )


def _nodes(probe: Probe, header: _GgfHeader, unit: str) -> RawNodes:
    lattice = _lattice(probe, header)
    dtype = _dtype(probe, header)
    size = HEADER.size + lattice.size * np.dtype(dtype).itemsize
    if header.version == VERSION_WITH_TRAILER and probe.size != size:  # The trailer may be missing.
        size += TRAILER.size
    probe.expect_size(size, describe_size(lattice))

    nodata_values: tuple[float, ...] = ()
    if header.flags & HAS_NODATA:
        nodata_values = (header.nodata,)
    return RawNodes(
        probe.file,
        lattice,
        offset=HEADER.size,
        dtype=dtype,
        north_first=bool(header.lat_order & DESCENDING),
        east_first=bool(header.lon_order & DESCENDING),
        divisors=(_scale(probe, header) / METRES_PER_UNIT[unit],),
        nulls=nodata_values,
    )


def _lattice(probe: Probe, header: _GgfHeader) -> Lattice:
    east = header.east
    if east <= header.west:
        east += 360
    lattice = Lattice.between(
        west=header.west,
        south=header.south,
        east=east,
        north=header.north,
        lon_step=header.lon_step,
        lat_step=header.lat_step,
    )
    if lattice.rows != header.rows or lattice.columns != header.columns:
        raise probe.file.corrupt(
            f"it states {header.rows} rows of {header.columns}, but its limits give {lattice.rows} of {lattice.columns}"
        )
    return lattice


def _dtype(probe: Probe, header: _GgfHeader) -> str:
    if not header.dtype_bits:
        return _DEFAULT_DTYPE
    dtype = _flagged_option(header.dtype_bits, _DTYPES)
    if not dtype:
        raise probe.refuse("its values are stored as long doubles, or in a way that is not known")
    return dtype


def _scale(probe: Probe, header: _GgfHeader) -> float:
    """Returns what the stored values are divided by."""
    if not header.flags & SCALED:
        return 1.0
    if not MIN_SCALE <= abs(header.scale) <= MAX_SCALE:
        raise probe.file.corrupt(f"its scale is {header.scale:g}")
    return header.scale


def write(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid as version 1, in metres and single precision."""
    lowest = np.inf
    highest = -np.inf
    with open(path, "wb") as stream:
        stream.write(HEADER.pack(*_header_for(grid)))
        for heights in height_strips(grid, progress, NODATA, north_first=True):
            stream.write(heights.astype(_DEFAULT_DTYPE).tobytes())
            real_heights = heights[heights != NODATA]
            lowest = real_heights.min(initial=lowest)
            highest = real_heights.max(initial=highest)
        if lowest <= highest:
            stream.write(TRAILER.pack(lowest, highest))
        else:  # Every node is NoData.
            stream.write(TRAILER.pack(0, 0))


def _header_for(grid: Grid) -> _GgfHeader:
    lattice = grid.subgrids[0].lattice
    flags = HAS_NODATA | ON_WGS84
    if lattice.period:
        flags |= WRAPS
    return _GgfHeader(
        version=VERSION_WITH_TRAILER,
        signature=SIGNATURE,
        name=fixed_width(title(grid), NAME_CHARACTERS, b"\0"),
        **LimitsHeader.of(lattice)._asdict(),
        rows=lattice.rows,
        columns=lattice.columns,
        north_pole_value=0,
        south_pole_value=0,
        nodata=NODATA,
        scale=1,
        window_nodes=_WINDOW_NODES[grid.info.method],
        flags=flags,
        unit_bits=_bit_for(METRE, _UNITS),
        method_bits=_bit_for(grid.info.method, _METHODS),
        dtype_bits=_bit_for(_DEFAULT_DTYPE, _DTYPES),
        lat_order=DESCENDING,  # Real files run from the north, and other readers assume so whatever this flag says.
        lon_order=ASCENDING,
    )
