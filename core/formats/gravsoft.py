"""GRAVSOFT's grids, in text and in binary. NGA's WW15MGH.GRD has the layout of the text."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ..base.progress import Progress
from ..grids.grid import Grid
from .probe import Probe
from .raw import RawNodes
from .single import height_grid, printed_lattice
from .text import Arrangement, TextFile, decimals_for, text_nodes, write_rows
from .writing import height_strips, signed_east, signed_west

NULL = 9999.0
MAGIC, HEADER_BYTES, RECORD = 777, 64, 16
_PER_LINE = 8


def _header(probe: Probe) -> tuple[list[float], int]:
    """The steps may have a line of their own. Also gives the last line that it takes."""
    limits, steps = probe.numbers_in_line(0), probe.numbers_in_line(1)
    return (limits + steps, 1) if (len(limits), len(steps)) == (4, 2) else (limits, 0)


def detect(probe: Probe) -> bool:
    numbers = _header(probe)[0]
    if len(numbers) != 6:
        return False
    south, north, west, east, lat_step, lon_step = numbers
    return 0 < lat_step <= north - south and 0 < lon_step <= east - west and (abs(north) <= 91 or lat_step >= 10)


def read(probe: Probe) -> Grid:
    (south, north, west, east, lat_step, lon_step), line = _header(probe)
    _refuse_projected(probe, max(abs(south), abs(north)) > 1000)
    lattice = printed_lattice(west, south, east, north, lon_step, lat_step)
    arrangement = Arrangement(north_first=True, null=NULL)
    nodes = text_nodes(probe.text or TextFile(probe.file), probe.first_lines[line][1], lattice, arrangement)
    return height_grid(probe, lattice, nodes, notices=_by_name(probe))


def _refuse_projected(probe: Probe, projected: bool) -> None:
    if projected:
        raise probe.refuse("it is a GRAVSOFT grid in eastings and northings, and does not name their CRS")


def _by_name(probe: Probe) -> tuple[str, ...]:
    """The same layout carries gravity and errors, and nothing in it says so."""
    other = re.search(
        r"grav(?!soft|imetr)|bouguer|free.?air|\bfaa?\b|\berr|sigma|\bstd", probe.name.lower().replace("_", " ")
    )
    return (
        (f"By its name '{probe.name}' may hold gravity or errors. It is read as heights in metres.",) if other else ()
    )


def write(grid: Grid, path: Path, progress: Progress) -> None:
    at = grid.subgrids[0].lattice
    header = (at.south, at.north, signed_west(at), signed_east(at), at.lat_step, at.lon_step)
    whole, rest = divmod(at.columns, _PER_LINE)
    with open(path, "wb") as stream:
        stream.write(b"%.12f %.12f %.12f %.12f %.15f %.15f\n" % header)
        for values in height_strips(grid, progress, NULL, north_first=True):
            cell = f" %9.{decimals_for(values)}f"
            write_rows(stream, "\n" + (cell * _PER_LINE + "\n") * whole + (cell * rest + "\n") * bool(rest), values)


def detect_binary(probe: Probe) -> bool:
    return probe.size >= HEADER_BYTES and probe.order_of(0, MAGIC) is not None


def read_binary(probe: Probe) -> Grid:
    order = probe.order_of(0, MAGIC) or "<"
    south, north, west, east, lat_step, lon_step, projected, *_ = probe.unpack(order + "6d3i", 4)
    if not np.isfinite([south, north, west, east, lat_step, lon_step]).all():
        raise probe.file.corrupt("its limits are not numbers")
    _refuse_projected(probe, projected == 1 and abs(north) > 1000)
    lattice = printed_lattice(west, south, east, north, lon_step, lat_step)
    padding = -lattice.columns % RECORD
    size = 4 * (lattice.columns + padding) * lattice.rows
    if probe.size - HEADER_BYTES in (2 * size, 3 * size):
        raise probe.refuse("it is a GRAVSOFT grid with several values a node, and does not say what they are")
    probe.expect_size(HEADER_BYTES + size, f"{lattice.rows} rows of {lattice.columns} nodes")
    layout = {"gap": 4 * padding, "north_first": True, "nulls": (NULL, 9999.99)}
    nodes = RawNodes(probe.file, lattice, HEADER_BYTES, order + "f4", **layout)  # type: ignore[arg-type]
    return height_grid(probe, lattice, nodes, notices=_by_name(probe))
