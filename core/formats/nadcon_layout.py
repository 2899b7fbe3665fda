"""The binary layout that NADCON, GEOID96, VERTCON and HYPACK share.

A header record is followed by one record for each row, from the south. A row's record has one unused number, and
then the row's values in single precision.
"""

from __future__ import annotations

from typing import NamedTuple

from ..engine.lattice import Lattice
from .binary_nodes import RawNodes
from .corner_header import CornerHeader
from .probe import Probe
from .snapping import snap_to_whole_seconds

HEADER_BYTES = 96

_NUMBERS_OFFSET = 64
"""The header's numbers follow a title and the name of a program."""
_LAYER_COUNT_OFFSET = 72
_VALUE_BYTES = 4

_SNAP_SECONDS = 0.06
"""Single precision blurs the header's angles, and NGS stored 2' as 0.03333."""


class _HeaderNumbers(NamedTuple):
    """The numbers of the header, in the order of the file. Angles are in degrees."""

    columns: int
    rows: int
    layers: int
    """Always 1, which shows the byte order."""
    west: float
    lon_step: float
    south: float
    lat_step: float


def _read_header(probe: Probe, order: str) -> _HeaderNumbers:
    return _HeaderNumbers(*probe.unpack(order + "3i4f", _NUMBERS_OFFSET))


def byte_order(probe: Probe) -> str | None:
    """Returns the file's byte order, "<" or ">", or None if it does not have this layout."""
    if probe.size < HEADER_BYTES:
        return None
    order = probe.order_of(_LAYER_COUNT_OFFSET, 1)
    if order is None:
        return None
    header = _read_header(probe, order)
    corner = CornerHeader(
        south=header.south,
        west=header.west,
        lat_step=header.lat_step,
        lon_step=header.lon_step,
        rows=header.rows,
        columns=header.columns,
    )
    if not corner.is_plausible():
        return None
    return order


def snapped_lattice(columns: int, rows: int, west: float, lon_step: float, south: float, lat_step: float) -> Lattice:
    """Builds a lattice from a header's degrees, each moved onto a whole arc-second if it is near one."""
    return Lattice(
        west=_snapped(west),
        south=_snapped(south),
        lon_step=_snapped(lon_step),
        lat_step=_snapped(lat_step),
        columns=columns,
        rows=rows,
    )


def _snapped(degrees: float) -> float:
    return snap_to_whole_seconds(degrees, within=_SNAP_SECONDS)


def read_nodes(probe: Probe, divisor: float, nulls: tuple[float, ...] = ()) -> tuple[Lattice, RawNodes]:
    """Returns the file's lattice and nodes. Stored values are divided by `divisor`; `nulls` are NoData values."""
    order = byte_order(probe)
    if order is None:
        raise probe.file.corrupt("its header gives no limits, spacing and counts that make sense")
    header = _read_header(probe, order)
    lattice = snapped_lattice(
        columns=header.columns,
        rows=header.rows,
        west=header.west,
        lon_step=header.lon_step,
        south=header.south,
        lat_step=header.lat_step,
    )
    record_bytes = _VALUE_BYTES * (header.columns + 1)
    header_bytes = max(record_bytes, HEADER_BYTES)
    probe.expect_size(header_bytes + record_bytes * header.rows, f"{header.rows} rows of {header.columns} nodes")
    nodes = RawNodes(
        probe.file,
        lattice,
        offset=header_bytes + _VALUE_BYTES,
        dtype=order + "f4",
        gap=_VALUE_BYTES,
        divisors=(divisor,),
        nulls=nulls,
    )
    return lattice, nodes
