"""Shift grids that come as two files, one for latitude and one for longitude."""

from __future__ import annotations

import re
from typing import Any, Callable, NamedTuple

from ..engine.lattice import Lattice
from ..engine.nodes import Nodes, StackedNodes
from ..grids.grid import SubGrid
from ..grids.shift_grid import ShiftGrid
from .probe import Probe

# Divisors that turn a file's arc-seconds into degrees north or east.
NORTH_POSITIVE = 3600.0
EAST_POSITIVE = 3600.0
WEST_POSITIVE = -3600.0

ComponentReader = Callable[[Probe, float], tuple[Lattice, Nodes]]
"""Reads one file of a pair, and divides its values by the number given."""


class Partner(NamedTuple):
    """What the name of one file of a pair tells."""

    is_longitude_file: bool
    """Whether the partner holds the longitude shifts, so that the file in hand holds those of latitude."""
    name: str


def partner_name(probe: Probe, pattern: str, latitude: str, longitude: str) -> Partner | None:
    """Works out the name of a file's partner, or returns None if the file's name does not match `pattern`.

    Group 1 of `pattern` is the part that differs. It is `latitude` in one name and `longitude` in the other.
    """
    match = re.search(pattern, probe.name, re.IGNORECASE)
    if not match:
        return None
    holds_latitude = match[1].lower() == latitude
    replacement = latitude
    if holds_latitude:
        replacement = longitude
    if match[1].isupper():
        replacement = replacement.upper()
    name = probe.name[: match.start(1)] + replacement + probe.name[match.end(1) :]
    return Partner(is_longitude_file=holds_latitude, name=name)


def read_pair(
    probe: Probe, partner: tuple[bool, str], component: ComponentReader, sign: float, **facts: Any
) -> ShiftGrid:
    """Reads a file and its partner as one grid.

    `sign` is `EAST_POSITIVE` or `WEST_POSITIVE`, for the longitude shifts. `facts` are fields of `GridInfo`.
    """
    is_longitude_file, name = partner
    if is_longitude_file:
        companion = probe.companion(name, "its longitude shifts")
        lat_file = probe
        lon_file = companion
    else:
        companion = probe.companion(name, "its latitude shifts")
        lat_file = companion
        lon_file = probe
    lattice, lat_nodes = component(lat_file, NORTH_POSITIVE)
    lon_lattice, lon_nodes = component(lon_file, sign)
    if lattice != lon_lattice:
        raise probe.refuse(
            f"its limits or spacing differ from those of '{companion.name}', so the two are not a pair",
            code="pair-mismatch",
        )
    header = (("Latitude shifts", lat_file.name), ("Longitude shifts", lon_file.name))
    info = probe.info(files=(probe.file, companion.file), header=header, **facts)
    return ShiftGrid((SubGrid("", lattice, StackedNodes((lon_nodes, lat_nodes))),), info)
