"""Carlson's geoid separation file: four limits, two counts of intervals, then values from the south, one a line."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..engine.nodes import ArrayNodes
from ..grids.grid import Grid
from .probe import Probe
from .raw import tidy
from .single import height_grid
from .text import TextFile, decimals_for, without_markers
from .writing import Strips

_NUMBER = re.compile(r"[-+]?\d{1,7}(\.\d{0,30})?", re.ASCII)
_NULL = re.compile(rb"(?<!\S)N(?!\S)")


def _header(probe: Probe) -> list[float]:
    lines = probe.text.first_lines(6) if probe.text else []
    return [float(line) for line, _ in lines if _NUMBER.fullmatch(line)]


def detect(probe: Probe) -> bool:
    header = _header(probe)
    return len(header) == 6 and -91 <= header[0] < header[2] <= 91 and all(n >= 1 and n % 1 == 0 for n in header[4:])


def read(probe: Probe) -> Grid:
    text, header = probe.text or TextFile(probe.file), _header(probe)
    south, west, north, east = (tidy(limit, within=0.02, places=0) for limit in header[:4])
    across, along = map(int, header[4:])
    start = text.first_lines(6)[-1][1]
    ending = re.search(rb"[A-Z_]{4,}\s*$", text.read(max(text.size - 200, start), 200))
    blocks = text.blocks(start, text.size - (len(ending[0]) if ending else 0))
    values = np.concatenate([[], *(text.parse(offset, _NULL.sub(b"nan", block)) for offset, block in blocks)])
    if len(values) == across * along:  # One converter writes counts of nodes.
        across, along = across - 1, along - 1
    if len(values) != (across + 1) * (along + 1):
        raise probe.file.corrupt(
            f"its header calls for {(across + 1) * (along + 1):,} values, but {len(values):,} follow"
        )
    width = east - west + 360 * (east < west)
    lattice = Lattice(
        west - 360 * (west > 180), south, width / max(across, 1), (north - south) / max(along, 1), across + 1, along + 1
    )
    values[~(np.abs(values) < 1e30)] = np.nan
    return height_grid(probe, lattice, ArrayNodes(without_markers(values).reshape(lattice.rows, lattice.columns, 1)))


def write(grid: Grid, path: Path, progress: Progress) -> None:
    at = grid.subgrids[0].lattice
    west = at.west % 360
    header = (at.south, west, at.north, west + at.east - at.west, at.columns - 1, at.rows - 1)
    with open(path, "wb") as stream:
        stream.write(b"%.12f\r\n%.12f\r\n%.12f\r\n%.12f\r\n%d\r\n%d\r\n" % header)
        for strip in Strips(grid, progress).of(0):
            values = strip[..., 0].ravel()
            line = f"%.{decimals_for(values[~np.isnan(values)])}f\r\n"
            stream.write((line * len(values) % tuple(values.tolist())).replace("nan", "N").encode())
