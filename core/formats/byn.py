"""Natural Resources Canada's .byn: scaled integers from the north, under the old header or the new."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from . import vdatum
from .probe import Probe
from .raw import RawNodes
from .single import height_grid
from .writing import CannotHold, height_strips, signed_west, whole_seconds

HEADER_BYTES = 80
_LEADING = "4i4hdh"
_NOT_HEIGHTS = {2: "deflections of the vertical", 3: "deflections of the vertical", 4: "gravity"}
_QUANTITIES = {1: "error estimates", 2: "velocities", 3: "errors of velocities"}


def _order(probe: Probe) -> str | None:
    return probe.order_of(32, 2, 4, code="h") if probe.size >= HEADER_BYTES else None


def detect(probe: Probe) -> bool:
    order = _order(probe)
    if order is None:
        return False
    south, north, west, east, lat_step, lon_step, *_ = probe.unpack(order + _LEADING)
    return south < north and west < east and min(lat_step, lon_step) > 0 and (north - south) % lat_step == 0


def read(probe: Probe) -> Grid:
    order = _order(probe) or "<"
    south, north, west, east, lat_step, lon_step, _, content, factor, size = probe.unpack(order + _LEADING)
    quantity, subtype, datum, ellipsoid, little_endian, scaled = probe.unpack(order + "6h", 40)
    if content in _NOT_HEIGHTS:
        raise probe.refuse(f"it holds {_NOT_HEIGHTS[content]}, not heights")
    if not 1e-6 <= factor <= 1e12:
        raise probe.file.corrupt(f"its scale factor is {factor:g}")
    if little_endian not in (0, 1):
        raise probe.file.corrupt(f"its byte order flag is {little_endian}, not 0 or 1")
    notices = []
    # The old header has the middle of a double here, which never looks like these two small codes.
    if quantity in _QUANTITIES and 0 <= subtype <= 9:
        notices.append(f"The header of '{probe.name}' says that it holds {_QUANTITIES[quantity]}, not separations.")
    if scaled == 1:
        notices.append(
            f"'{probe.name}' has scaled limits, taken as thousandths of an arc-second. Check what it covers."
        )
    per_degree = 3600_000 if scaled == 1 else 3600
    lattice = Lattice.between(*(value / per_degree for value in (west, south, east, north, lon_step, lat_step)))
    probe.expect_size(HEADER_BYTES + size * lattice.size, f"{lattice.rows} rows of {lattice.columns} nodes")
    dtype, null = f"{'<' if little_endian else '>'}i{size}", 32767 if size == 2 else 9999 * factor
    nodes = RawNodes(probe.file, lattice, HEADER_BYTES, dtype, north_first=True, divisors=(factor,), nulls=(null,))
    facts = {"Type": content, "Factor": f"{factor:g}", "Bytes a node": size, "Datum": datum, "Ellipsoid": ellipsoid}
    header = tuple((key, str(value)) for key, value in facts.items())
    kind = vdatum.GEOID if content == 1 else {}
    return height_grid(probe, lattice, nodes, header=header, notices=tuple(notices), **kind)


def _factor(grid: Grid) -> int:
    """Millimetres, as NRCan's own files have, unless that would round. The null rules out anything above 100,000."""
    factor = 1000
    for _, strip in grid.subgrids[0].strips():
        values = np.nan_to_num(strip[..., 0])
        while factor < 100_000 and np.abs(np.rint(values * factor) / factor - values).max() > 1e-9:
            factor *= 10
    return factor


def write(grid: Grid, path: Path, progress: Progress) -> None:
    lattice = grid.subgrids[0].lattice
    west, south, lon_step, lat_step = whole_seconds(lattice, signed_west(lattice))
    if max(lon_step, lat_step) > 32767:
        raise CannotHold("the spacing is over 9.1°, the widest that the format can state")
    north, east = south + (lattice.rows - 1) * lat_step, west + (lattice.columns - 1) * lon_step
    factor = _factor(grid)
    leading = (
        south,
        north,
        west,
        east,
        lat_step,
        lon_step,
        bool(lattice.period),
        grid.info.surface == "geoid",
        factor,
        4,
    )
    with open(path, "wb") as stream:
        stream.write(struct.pack(f"<{_LEADING}14xh30x", *leading, 1))
        for values in height_strips(grid, progress, 9999.0, north_first=True):
            if np.abs(values).max() * factor >= 2**31:
                raise CannotHold(f"the value {np.abs(values).max():g} m is too large for it")
            stream.write(np.rint(values * factor).astype("<i4").tobytes())
