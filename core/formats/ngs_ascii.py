"""The text form of NGS's geoids. Japan's GSI uses it too, with rounded steps and a version after the header."""

from __future__ import annotations

from ..grids.grid import Grid
from . import vdatum
from .probe import Probe
from .raw import corner_lattice, looks_like_corner, tidy
from .single import height_grid
from .text import Arrangement, TextFile, text_nodes

NULL = 999.0


def detect(probe: Probe) -> bool:
    numbers = probe.numbers_in_line(0)
    return len(numbers) == 7 and numbers[6] == 1 and looks_like_corner(*numbers[:6])


def read(probe: Probe) -> Grid:
    south, west, lat_step, lon_step, rows, columns, _ = probe.numbers_in_line(0)
    steps = (tidy(step, within=0.002, places=0) for step in (lat_step, lon_step))
    lattice = corner_lattice(south, west, next(steps), next(steps), int(rows), int(columns))
    line, start = probe.first_lines[0]
    nodes = text_nodes(probe.text or TextFile(probe.file), start, lattice, Arrangement(null=NULL))
    version = "".join(line.split(None, 7)[7:])
    return height_grid(probe, lattice, nodes, **({"version": version, "surface": "geoid"} if version else vdatum.GEOID))
