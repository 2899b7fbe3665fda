"""The .gdf files from the calculation service of ICGEM, the International Centre for Global Earth Models.

The header has a key and a value on each line, and ends with a line that starts with end_of_head. Then each node has a
line: the longitude, the latitude, in some files a height, and the value. The same layout holds any functional of the
gravity field, so only a geoid or a height anomaly in metres is accepted.
"""

from __future__ import annotations

import re
from itertools import islice

import numpy as np

from ..base.units import METRE, find_length_unit
from ..grids.grid import Grid
from .listed_grid import geographic_grid
from .node_table import MIN_NODE_COLUMNS, NUMBER, NodeTable, parse_decimal, read_columns
from .probe import Probe
from .single_lattice import height_grid
from .text import TextFile
from .text_nodes import text_file_of

MAX_HEADER_LINES = 300
MAX_QUOTED_DIGITS = 20

_TYPICAL_KEY = re.compile(rb"^\s*(functional|latlimit_north|gapvalue|generating_institute)\s", re.MULTILINE)
_HEIGHT_FUNCTIONALS = ("geoid", "height_anomaly")
_COLUMN_TITLE_STARTS = ("longitude", "[")
"""The last lines of the header give the names and the units of the columns, and are not keys."""


def detect(probe: Probe) -> bool:
    """Tells whether the file is text with at least two of the keys that are typical of ICGEM."""
    if probe.text is None:
        return False
    return len(set(_TYPICAL_KEY.findall(probe.head))) >= 2


def read(probe: Probe) -> Grid:
    """Reads the whole file as a height grid."""
    text_file = text_file_of(probe)
    header, start = _read_header(text_file)
    _check_holds_heights(probe, header)

    column_names = header.get("grid_format", "long_lat_value").split("_")
    column_count = max(len(column_names), MIN_NODE_COLUMNS)
    lon, lat, heights = read_columns(NodeTable(text_file, start, column_count), (0, 1, column_count - 1))
    _check_node_count(probe, header, len(lon))

    nodata = header.get("gapvalue", "")
    if NUMBER.fullmatch(nodata):
        heights = np.where(heights == parse_decimal(nodata), np.nan, heights)
    listed = geographic_grid(probe, lon=lon, lat=lat, bands=[heights])
    shown_header = [(key, value) for key, value in header.items() if value and not key.startswith(_COLUMN_TITLE_STARTS)]
    return height_grid(
        probe,
        listed.lattice,
        listed.nodes,
        version=header.get("modelname", ""),
        surface="geoid",
        unit_stated=True,
        header=tuple(shown_header),
    )


def _read_header(text_file: TextFile) -> tuple[dict[str, str], int]:
    """Returns the values by key, and the offset at which the header ends."""
    header: dict[str, str] = {}
    for line in islice(text_file.lines(), MAX_HEADER_LINES):
        key, _, value = line.content.partition(" ")
        if key.startswith("end_of_head"):
            return header, line.end
        header[key] = value.strip()
    raise text_file.file.corrupt("its header has no end_of_head")


def _check_holds_heights(probe: Probe, header: dict[str, str]) -> None:
    functional = _first_word(header.get("functional", ""))
    unit = _first_word(header.get("unit", ""))
    if functional.startswith(_HEIGHT_FUNCTIONALS) and find_length_unit(unit) == METRE:
        return
    raise probe.refuse(
        f"it holds {functional or 'values'} in {unit or 'no stated unit'}, which are not heights of a geoid. "
        "Ask ICGEM for the functional geoid or height_anomaly",
        code="not-heights",
    )


def _first_word(value: str) -> str:
    """A remark may follow a value."""
    return value.partition(" ")[0]


def _check_node_count(probe: Probe, header: dict[str, str], node_count: int) -> None:
    stated_count = header.get("number_of_gridpoints", "")
    # The counts are compared as text, because int() refuses a number with thousands of digits.
    if stated_count.isdecimal() and stated_count.lstrip("0") != str(node_count):
        raise probe.file.corrupt(
            f"its header calls for {stated_count[:MAX_QUOTED_DIGITS]} nodes, but {node_count:,} follow"
        )
