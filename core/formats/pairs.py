"""Shift grids that come as two files, one for latitude and one for longitude."""

from __future__ import annotations

import re
from typing import Any, Callable

from ..engine.lattice import Lattice
from ..engine.nodes import Nodes, StackedNodes
from ..grids.grid import SubGrid
from ..grids.shift_grid import ShiftGrid
from .probe import Probe

EAST_POSITIVE, WEST_POSITIVE = 3600.0, -3600.0

Component = Callable[[Probe, float], tuple[Lattice, Nodes]]
"""Reads one file of a pair, dividing its values by the number given."""


def partner_name(probe: Probe, pattern: str, latitude: str, longitude: str) -> tuple[bool, str] | None:
    """Whether this is the latitude file, and the other's name. Group 1 of `pattern` is the part that differs."""
    match = re.search(pattern, probe.name, re.IGNORECASE)
    if not match:
        return None
    is_latitude = match[1].lower() == latitude
    other = longitude if is_latitude else latitude
    other = other.upper() if match[1].isupper() else other
    return is_latitude, probe.name[: match.start(1)] + other + probe.name[match.end(1) :]


def read_pair(probe: Probe, partner: tuple[bool, str], component: Component, sign: float, **facts: Any) -> ShiftGrid:
    is_latitude, name = partner
    other = probe.companion(name, f"its {'longitude' if is_latitude else 'latitude'} shifts")
    lat_file, lon_file = (probe, other) if is_latitude else (other, probe)
    lattice, lat = component(lat_file, 3600.0)
    lon_lattice, lon = component(lon_file, sign)
    if lattice != lon_lattice:
        raise probe.refuse(f"its limits or spacing differ from those of '{other.name}', so the two are not a pair")
    header = (("Latitude shifts", lat_file.name), ("Longitude shifts", lon_file.name))
    info = probe.info(files=(probe.file, other.file), header=header, **facts)
    return ShiftGrid((SubGrid("", lattice, StackedNodes((lon, lat))),), info)
