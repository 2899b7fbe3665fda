"""The container that NADCON, GEOID96, VERTCON and HYPACK share: a header record, then one record per row."""

from __future__ import annotations

from ..engine.lattice import Lattice
from .probe import Probe
from .raw import RawNodes, looks_like_corner, tidy

HEADER_BYTES = 96


def byte_order(probe: Probe) -> str | None:
    """None if the file is not in this container."""
    order = probe.order_of(72, 1) if probe.size >= HEADER_BYTES else None
    if order is None:
        return None
    columns, rows, _, west, lon_step, south, lat_step = probe.unpack(order + "3i4f", 64)
    return order if looks_like_corner(south, west, lat_step, lon_step, rows, columns) else None


def snapped_lattice(columns: int, rows: int, west: float, lon_step: float, south: float, lat_step: float) -> Lattice:
    """Single precision blurs these angles, and NGS stored 2' as 0.03333."""
    west, south, lon_step, lat_step = (
        tidy(value, within=0.06, places=0) for value in (west, south, lon_step, lat_step)
    )
    return Lattice(west, south, lon_step, lat_step, columns, rows)


def read_nodes(probe: Probe, divisor: float, nulls: tuple[float, ...] = ()) -> tuple[Lattice, RawNodes]:
    order = byte_order(probe)
    if order is None:
        raise probe.file.corrupt("its header gives no limits, spacing and counts that make sense")
    columns, rows, _, *angles = probe.unpack(order + "3i4f", 64)
    lattice = snapped_lattice(columns, rows, *angles)
    record = 4 * (columns + 1)
    header = max(record, HEADER_BYTES)
    probe.expect_size(header + record * rows, f"{rows} rows of {columns} nodes")
    return lattice, RawNodes(probe.file, lattice, header + 4, order + "f4", gap=4, divisors=(divisor,), nulls=nulls)
