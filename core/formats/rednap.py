"""Spain's EGM08-REDNAP: the north-west node, two steps in minutes and two counts, then values from the north."""

from __future__ import annotations

from ..base.bounds import Bounds
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from .probe import Probe
from .raw import corner_lattice, looks_like_corner
from .single import height_grid
from .text import Arrangement, TextFile, text_nodes

_SPAIN = Bounds(-20, 26, 6, 46)


def could_be(probe: Probe) -> bool:
    numbers = probe.numbers_in_line(0)
    return len(numbers) == 6 and looks_like_corner(*numbers)


def detect(probe: Probe) -> bool:
    """An ASCII GTX begins alike, so it must lie in Spain as well."""
    if not could_be(probe):
        return False
    north, west, lat_step, lon_step, rows, columns = probe.numbers_in_line(0)
    across = (west - _SPAIN.west) % 360 + (columns - 1) * lon_step / 60 <= _SPAIN.width
    along = _SPAIN.south <= north - (rows - 1) * lat_step / 60 and north <= _SPAIN.north
    return across and along and lat_step == lon_step == 1


def _lattice(north: float, west: float, lat_step: float, lon_step: float, rows: float, columns: float) -> Lattice:
    south = north - (rows - 1) * lat_step / 60
    return corner_lattice(south, west - 360 * (west > 180), lat_step / 60, lon_step / 60, int(rows), int(columns))


def read(probe: Probe) -> Grid:
    lattice, text = _lattice(*probe.numbers_in_line(0)), probe.text or TextFile(probe.file)
    return height_grid(
        probe, lattice, text_nodes(text, probe.first_lines[0][1], lattice, Arrangement(north_first=True))
    )
