"""NADCON's pairs: .las with .los, and their text form .laa with .loa."""

from __future__ import annotations

from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import Grid
from . import records
from .pairs import WEST_POSITIVE, partner_name, read_pair
from .probe import Probe
from .text import Arrangement, text_nodes


def _partner(probe: Probe) -> tuple[bool, str] | None:
    return partner_name(probe, r"\.(la|lo)[sa]$", "la", "lo")


def _is_text(probe: Probe) -> bool:
    numbers = probe.numbers_in_line(1)
    return len(numbers) == 8 and numbers[2] == 1 and not probe.numbers_in_line(0)


def detect(probe: Probe) -> bool:
    named = _partner(probe) is not None or probe.head.startswith(b"NADCON")
    return named and (records.byte_order(probe) is not None or _is_text(probe))


def _component(probe: Probe, divisor: float) -> tuple[Lattice, Nodes]:
    if not (probe.text and _is_text(probe)):
        return records.read_nodes(probe, divisor)
    columns, rows, _, west, lon_step, south, lat_step, _ = probe.numbers_in_line(1)
    lattice = records.snapped_lattice(int(columns), int(rows), west, lon_step, south, lat_step)
    return lattice, text_nodes(probe.text, probe.first_lines[1][1], lattice, Arrangement(divisor=divisor))


def read(probe: Probe) -> Grid:
    partner = _partner(probe)
    if partner is None:
        raise probe.refuse("it is half of a NADCON pair, and only its extension says which. Name the two .las and .los")
    return read_pair(probe, partner, _component, WEST_POSITIVE, method_reason="the method of NADCON")
