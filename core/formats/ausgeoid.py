"""The text form of AUSGeoid, which Geoscience Australia publishes as a .dat file.

A title line may come first. Then each node has a line, from the north-west:

    GEO    5.880 S34  0  0.000 E142  0  0.000     -2.51     -5.36

That is the geoid separation in metres; the latitude and the longitude, each as a hemisphere with degrees, minutes and
seconds; and two deflections of the vertical, which are not read.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from ..grids.grid import Grid
from .listed_grid import geographic_grid
from .node_table import NodeTable, end_of_heading, read_columns
from .probe import Probe
from .single_lattice import height_grid
from .text_nodes import text_file_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

NODATA = -999.0
MAX_TITLE_LINES = 2

_NODE = re.compile(r"GEO\s*[-\d.]+\s+[NS]\s*\d+\s+\d+\s+[\d.]+\s+[EW]\s*\d+\s+\d+\s+[\d.]+(?P<deflections>.*)")

_REPLACEMENTS = ((b"GEO", b" "), (b"S", b" -1 "), (b"N", b" 1 "), (b"E", b" 1 "), (b"W", b" -1 "))
"""These leave only numbers on a line: each hemisphere becomes a sign in a column of its own."""

_SEPARATION_COLUMN = 0
_LAT_COLUMNS = slice(1, 5)
_LON_COLUMNS = slice(5, 9)
_COLUMNS_READ = 9


def detect(probe: Probe) -> bool:
    """Tells whether one of the first lines is an AUSGeoid node."""
    return any(_NODE.match(line) for line, _ in probe.first_lines)


def read(probe: Probe) -> Grid:
    """Reads the whole file as a height grid."""
    table, title = _find_table(probe)
    columns = read_columns(table, tuple(range(_COLUMNS_READ)))
    separations = columns[_SEPARATION_COLUMN]
    listed = geographic_grid(
        probe,
        lon=_to_degrees(columns[_LON_COLUMNS]),
        lat=_to_degrees(columns[_LAT_COLUMNS]),
        bands=[np.where(separations == NODATA, np.nan, separations)],
    )
    return height_grid(
        probe, listed.lattice, listed.nodes, version=title, surface="geoid", unit_stated=True, notices=listed.notices
    )


def _find_table(probe: Probe) -> tuple[NodeTable, str]:
    """Returns where the nodes are, and the title above them if there is one."""
    text_file = text_file_of(probe)
    lines = text_file.leading_lines(MAX_TITLE_LINES + 1)
    for index, line in enumerate(lines):
        node = _NODE.match(line.content)
        if node is None:
            continue
        column_count = _COLUMNS_READ + len(node["deflections"].split())
        table = NodeTable(text_file, end_of_heading(lines[:index]), column_count, replacements=_REPLACEMENTS)
        if index == 0:
            return table, ""
        return table, " ".join(lines[0].content.split())
    raise probe.file.corrupt("it has no lines of nodes")


def _to_degrees(columns: NDArray[np.float64]) -> NDArray[np.float64]:
    sign, degrees, minutes, seconds = columns
    return sign * (degrees + minutes / 60 + seconds / 3600)
