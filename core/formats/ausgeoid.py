"""AUSGeoid's text form: a line for each node, with its position in degrees, minutes and seconds."""

from __future__ import annotations

import re

import numpy as np

from ..grids.grid import Grid
from .listed import Table, columns, on_degrees
from .probe import Probe
from .single import height_grid
from .text import TextFile

NULL = -999.0
_NODE = re.compile(r"GEO\s*[-\d.]+\s+[NS]\s*\d+\s+\d+\s+[\d.]+\s+[EW]\s*\d+\s+\d+\s+[\d.]+(.*)")
_SWAPS = ((b"GEO", b" "), (b"S", b" -1 "), (b"N", b" 1 "), (b"E", b" 1 "), (b"W", b" -1 "))


def detect(probe: Probe) -> bool:
    return any(_NODE.match(line) for line, _ in probe.first_lines)


def read(probe: Probe) -> Grid:
    lines = probe.first_lines
    first, node = next((at, node) for at, (line, _) in enumerate(lines) if (node := _NODE.match(line)))
    width = 9 + len(node[1].split())
    table = Table(probe.text or TextFile(probe.file), lines[first - 1][1] if first else 0, width, "", _SWAPS)
    values, *angles = columns(table, tuple(range(9)))
    lat, lon = (
        sign * (whole + minutes / 60 + seconds / 3600) for sign, whole, minutes, seconds in (angles[:4], angles[4:])
    )
    lattice, nodes, notices = on_degrees(probe, lon, lat, [np.where(values == NULL, np.nan, values)])
    version = " ".join(lines[0][0].split()) * bool(first)
    return height_grid(probe, lattice, nodes, version=version, surface="geoid", unit_stated=True, notices=notices)
