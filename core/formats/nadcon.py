"""The grids of NADCON, the US National Geodetic Survey's older transformation from NAD27 to NAD83.

A grid is a pair of files: .las with the latitude shifts and .los with the longitude shifts. Both are in arc-seconds.
Longitude shifts are positive west, although the header's longitude is positive east. The files use the container that
`nadcon_layout` describes.

The text form, .laa and .loa, has a title line, a line with the header's eight numbers, and then the values, row by
row from the south-west.
"""

from __future__ import annotations

from typing import NamedTuple

from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import Grid
from . import nadcon_layout
from .pairs import WEST_POSITIVE, Partner, partner_name, read_pair
from .probe import Probe
from .text_nodes import NumberStream, end_of_header, text_nodes

TEXT_HEADER_LINES = 2


class _NadconTextHeader(NamedTuple):
    """The second line of the text form. Angles are in degrees."""

    columns: float
    rows: float
    layers: float
    west: float
    lon_step: float
    south: float
    lat_step: float
    rotation: float


def _partner(probe: Probe) -> Partner | None:
    return partner_name(probe, r"\.(la|lo)[sa]$", latitude="la", longitude="lo")


def _text_header(probe: Probe) -> _NadconTextHeader | None:
    numbers = probe.numbers_in_line(1)
    has_title = not probe.numbers_in_line(0)
    if not has_title or len(numbers) != len(_NadconTextHeader._fields):
        return None
    header = _NadconTextHeader(*numbers)
    if header.layers != 1:
        return None
    return header


def detect(probe: Probe) -> bool:
    """Tells whether the file has either layout, and its extension or its title says that it is NADCON's."""
    if _partner(probe) is None and not probe.head.startswith(b"NADCON"):
        return False
    return nadcon_layout.byte_order(probe) is not None or _text_header(probe) is not None


def read(probe: Probe) -> Grid:
    """Opens a pair as a shift grid, from either of its files."""
    partner = _partner(probe)
    if partner is None:
        raise probe.refuse("it is half of a NADCON pair, and only its extension says which. Name the two .las and .los")
    return read_pair(probe, partner, _read_nodes, WEST_POSITIVE, method_reason="the method of NADCON")


def _read_nodes(probe: Probe, divisor: float) -> tuple[Lattice, Nodes]:
    header = _text_header(probe)
    if header is None:
        return nadcon_layout.read_nodes(probe, divisor)
    lattice = nadcon_layout.snapped_lattice(
        columns=int(header.columns),
        rows=int(header.rows),
        west=header.west,
        lon_step=header.lon_step,
        south=header.south,
        lat_step=header.lat_step,
    )
    stream = NumberStream(end_of_header(probe, TEXT_HEADER_LINES), divisor=divisor)
    return lattice, text_nodes(probe, lattice, stream)
