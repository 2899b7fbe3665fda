"""Trimble's .ggf, versions 0 and 1. Known from public readers' descriptions only."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import numpy as np

from ..base.progress import Progress
from ..base.units import METRE, METRES_PER_UNIT
from ..engine.interpolate import BILINEAR, BIQUADRATIC
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from .probe import Probe
from .raw import RawNodes
from .single import height_grid
from .text import decode
from .writing import fixed, height_strips, signed_east, signed_west, title

HEADER = struct.Struct("<H14s32s6d2i4dH8B")
MAGIC = b"TNL GRID FILE"
TRAILER = struct.Struct("<2d")
NULL = -9999.0

WRAPS, SCALED, HAS_NULLS, XY_GRID, AXES_REVERSED, ON_WGS84 = (1 << bit for bit in (0, 1, 2, 5, 6, 7))
ASCENDING, DESCENDING = 1, 2
_UNITS = ("millimetre", "centimetre", METRE, "US survey inch", "US survey foot", "inch", "foot")
_METHODS = ("linear", BILINEAR, "spline", BIQUADRATIC, "quadratic", "GPS MSL")
_STORAGE = ("<i1", "<i2", "<i4", "<f4", "<f8")


def detect(probe: Probe) -> bool:
    return probe.head[2:].startswith(MAGIC)


def _flagged(bits: int, names: tuple[str, ...]) -> str:
    return next((name for place, name in enumerate(names) if bits >> place & 1), "")


def read(probe: Probe) -> Grid:
    fields = probe.unpack(HEADER.format)
    version, _, name, south, north, west, east, lat_step, lon_step, rows, columns = fields[:11]
    null, scale, _, flags, unit_bits, method_bits, storage_bits, lat_order, lon_order = fields[13:22]
    if version > 1:
        raise probe.refuse(f"it is version {version} of Trimble's format, and only 0 and 1 are known")
    if flags & (XY_GRID | AXES_REVERSED):
        raise probe.refuse("its header marks it as projected, or as having its axes reversed")
    lattice = Lattice.between(west, south, east if east > west else east + 360, north, lon_step, lat_step)
    if (lattice.rows, lattice.columns) != (rows, columns):
        raise probe.file.corrupt(
            f"it states {rows} rows of {columns}, but its limits give {lattice.rows} of {lattice.columns}"
        )
    dtype = _flagged(storage_bits, _STORAGE) if storage_bits else "<f4"
    if not dtype:
        raise probe.refuse("its values are stored as long doubles, or in a way that is not known")
    size = HEADER.size + lattice.size * np.dtype(dtype).itemsize
    if probe.size != size:
        probe.expect_size(size + TRAILER.size * version, f"{rows} rows of {columns} nodes")
    if flags & SCALED and not 1e-9 <= abs(scale) <= 1e12:
        raise probe.file.corrupt(f"its scale is {scale:g}")
    unit, method = _flagged(unit_bits, _UNITS), _flagged(method_bits, _METHODS)
    facts: dict[str, Any] = {"unit": unit or METRE, "unit_stated": bool(unit), "surface": "geoid"}
    notices = [] if unit else [f"'{probe.name}' states no unit; it is read as metres."]
    if method in (BILINEAR, BIQUADRATIC, "linear", "quadratic"):
        facts.update(method=BIQUADRATIC if "quadratic" in method else BILINEAR, method_reason="as the file states")
    elif method:
        notices.append(
            f"'{probe.name}' asks for {method} interpolation, which is not offered; results may differ a little."
        )
    nodes = RawNodes(
        probe.file,
        lattice,
        HEADER.size,
        dtype,
        north_first=bool(lat_order & DESCENDING),
        east_first=bool(lon_order & DESCENDING),
        divisors=((scale if flags & SCALED else 1.0) / METRES_PER_UNIT[unit or METRE],),
        nulls=(null,) if flags & HAS_NULLS else (),
    )
    header = (("Version", str(version)), ("Rows from", "north" if nodes.north_first else "south"))
    return height_grid(probe, lattice, nodes, version=decode(name), header=header, notices=tuple(notices), **facts)


def write(grid: Grid, path: Path, progress: Progress) -> None:
    at = grid.subgrids[0].lattice
    limits = (at.south, at.north, signed_west(at), signed_east(at), at.lat_step, at.lon_step, at.rows, at.columns)
    flags = HAS_NULLS | ON_WGS84 | (WRAPS if at.period else 0)
    bits = (1 << _UNITS.index(METRE), 1 << _METHODS.index(grid.info.method), 1 << _STORAGE.index("<f4"))
    order = (DESCENDING, ASCENDING, 0, 0)  # Real files run from the north, and other readers assume so.
    window = 3 if grid.info.method == BIQUADRATIC else 2
    low, high = np.inf, -np.inf
    with open(path, "wb") as stream:
        name = fixed(title(grid), 31, b"\0")
        stream.write(HEADER.pack(1, MAGIC, name, *limits, 0, 0, NULL, 1, window, flags, *bits, *order))
        for values in height_strips(grid, progress, NULL, north_first=True):
            stream.write(values.astype("<f4").tobytes())
            known = values[values != NULL]
            low, high = known.min(initial=low), known.max(initial=high)
        stream.write(TRAILER.pack(*((low, high) if low <= high else (0, 0))))
