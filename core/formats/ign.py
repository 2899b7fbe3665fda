"""IGN's text grids: .mnt and .tac with a one-line header, and the older layout with three lines."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ..base.progress import Progress
from ..grids.grid import Grid
from .gr3d import geocentric_grid
from .probe import Probe
from .single import height_grid, printed_lattice
from .text import Arrangement, TextFile, decimals_for, text_nodes, write_rows
from .writing import Strips, height_strips, signed_east, signed_west, title, with_marker

OLD_NULL = NULL = 9999.0
_STATED_NULL = re.compile(r"(?:no[ _]?(?:value|data)|null)\w*\s*[=:]?\s*([-+]?\d{1,9}(?:\.\d+)?)", re.IGNORECASE)
_ORDERS = {1: (False, True), 2: (True, False), 3: (True, True), 4: (False, False)}
"""By order code: from the north, column by column."""


def detect(probe: Probe) -> bool:
    numbers = probe.numbers_in_line(0)
    return len(numbers) >= 10 and numbers[6] in _ORDERS and {numbers[7], numbers[9]} <= {0, 1} and numbers[8] >= 1


def _null(heading: str) -> float:
    """fr_2019m.tac gives its own in its title."""
    stated = _STATED_NULL.search(heading)
    return float(stated[1]) if stated else NULL


def read(probe: Probe) -> Grid:
    numbers = probe.numbers_in_line(0)
    west, east, south, north, lon_step, lat_step, order, placed, values, graded = numbers[:10]
    if values not in (1, 3):
        raise probe.refuse(f"it holds {values:g} values a node, which are neither heights nor geocentric translations")
    for offset in filter(None, numbers[10 : 10 + int(values)]):
        raise probe.refuse(f"its header has an offset of {offset:g}, and how IGN applies one is not known")
    lattice = printed_lattice(west, south, east, north, lon_step, lat_step)
    # Node coordinates are skipped: their order varies between files, and some are rounded.
    first = 2 * int(placed)
    keep = (first, first + 1, first + 2) if values == 3 else (first, first + 1) if graded else (first,)
    line, start = probe.first_lines[0]
    arrangement = Arrangement(*_ORDERS[int(order)], per_node=first + int(values + graded), keep=keep, null=_null(line))
    nodes = text_nodes(probe.text or TextFile(probe.file), start, lattice, arrangement)
    header = (("Order", f"{order:g}"), ("Quality codes", "yes" if graded else "no"))
    if values == 3:
        return geocentric_grid(probe, lattice, nodes, "".join(line.split(None, 13)[13:]), header=header)
    return height_grid(probe, lattice, nodes, version="".join(line.split(None, 11)[11:]), header=header)


def write(grid: Grid, path: Path, progress: Progress) -> None:
    at, graded = grid.subgrids[0].lattice, grid.subgrids[0].nodes.bands == 2
    limits = (signed_west(at), signed_east(at), at.south, at.north, at.lon_step, at.lat_step)
    null = _null(title(grid)[:500])
    with open(path, "wb") as stream:
        stream.write(b"%.12f %.12f %.12f %.12f %.15f %.15f" % limits)
        stream.write(f" 2 0 1 {graded:d} 0. {title(grid)[:500]}\n".encode(errors="replace"))
        for values in Strips(grid, progress).of(0, north_first=True):
            stored = np.nan_to_num(values, nan=99)
            stored[..., 0] = with_marker(values[..., 0], null)
            line = f"%.{decimals_for(stored[..., 0])}f" + " %02d" * graded
            write_rows(stream, line + "\n", stored.reshape(-1, 1 + graded))


def detect_old(probe: Probe) -> bool:
    lines = [probe.numbers_in_line(index) for index in range(3)]
    return all(len(line) == 2 for line in lines) and lines[0][0] < lines[0][1] <= 90 and min(lines[2]) > 0


def read_old(probe: Probe) -> Grid:
    (south, north), (west, east), (lat_step, lon_step) = (probe.numbers_in_line(index) for index in range(3))
    lattice = printed_lattice(west, south, east, north, lon_step, lat_step)
    arrangement = Arrangement(north_first=True, null=OLD_NULL)
    return height_grid(
        probe, lattice, text_nodes(probe.text or TextFile(probe.file), probe.first_lines[2][1], lattice, arrangement)
    )


def write_old(grid: Grid, path: Path, progress: Progress) -> None:
    at = grid.subgrids[0].lattice
    header = (at.south, at.north, signed_west(at), signed_east(at), at.lat_step, at.lon_step)
    with open(path, "wb") as stream:
        stream.write(b"%.12f %.12f\n%.12f %.12f\n%.15f %.15f\n" % header)
        for values in height_strips(grid, progress, OLD_NULL, north_first=True):
            write_rows(stream, f"%.{decimals_for(values)}f\n", values.reshape(-1, 1))
