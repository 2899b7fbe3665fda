"""Natural Resources Canada's ASCII .grd: north, south, west, east and two steps, then values from the north."""

from __future__ import annotations

from pathlib import Path

from ..base.progress import Progress
from ..grids.grid import Grid
from .probe import Probe
from .single import height_grid, printed_lattice
from .text import Arrangement, TextFile, decimals_for, text_nodes, write_rows
from .writing import height_strips, signed_east, signed_west


def detect(probe: Probe) -> bool:
    numbers = probe.numbers_in_line(0)
    if len(numbers) != 6:
        return False
    north, south, west, east, lat_step, lon_step = numbers
    return -91 <= south < north <= 91 and 0 < lat_step <= north - south and 0 < lon_step <= east - west


def read(probe: Probe) -> Grid:
    north, south, west, east, lat_step, lon_step = probe.numbers_in_line(0)
    lattice = printed_lattice(west, south, east, north, lon_step, lat_step)
    nodes = text_nodes(
        probe.text or TextFile(probe.file), probe.first_lines[0][1], lattice, Arrangement(north_first=True)
    )
    return height_grid(probe, lattice, nodes)


def write(grid: Grid, path: Path, progress: Progress) -> None:
    at = grid.subgrids[0].lattice
    header = (at.north, at.south, signed_west(at), signed_east(at), at.lat_step, at.lon_step)
    with open(path, "wb") as stream:
        stream.write(b"%.12f %.12f %.12f %.12f %.15f %.15f\n" % header)
        for values in height_strips(grid, progress, None, north_first=True):
            write_rows(stream, f"%.{decimals_for(values)}f\n", values.reshape(-1, 1))
