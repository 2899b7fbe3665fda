"""The text format of the International Service for the Geoid (ISG), versions 1.0 and 2.0.

Free text may come first. The header lies between lines that start with begin_of_head and end_of_head. It has lines of
`key : text` and `key = number`, with --- for an item that is not given. Angles are in decimal degrees, or in degrees,
minutes and seconds. The values follow, row by row from the north-west.

The limits are the outermost nodes in some files and the outer edges of cells in others, even within one version. Only
the counts of rows and columns tell which.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..base.angles import LONGITUDE, SECONDS_PER_DEGREE, parse_angle
from ..base.errors import InputError
from ..base.progress import Progress
from ..base.units import METRE, METRES_PER_UNIT, length_unit
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from . import noaa_names
from .limits_header import LimitsHeader
from .probe import Probe
from .single_lattice import height_grid
from .snapping import snap_to_whole_seconds
from .text import MAX_QUOTED_CHARACTERS
from .text_nodes import NumberStream, text_nodes
from .text_output import decimals_for, write_rows
from .writing import height_strips, title

NODATA = -9999.0
"""The NoData value that we write."""

NOT_GIVEN = "---"
HEADER_START = "begin_of_head"
HEADER_END = "end_of_head"
MAX_HEADER_LINES = 1000
MAX_PREAMBLE_CHARACTERS = 1 << 16
MAX_NAME_CHARACTERS = 60
RULE_CHARACTERS = 62

MAX_HEADER_NUMBER = 1e39
"""This allows a NoData value as large as single precision can hold."""

MAX_DRIFT_STEPS = 0.1
"""How far the stated step may miss the far limit, in steps, beyond what the rounding of the step explains."""

CLEAR_FIT_DRIFT_STEPS = 0.01
"""A stated step that misses the far limit by less than this settles whether the limits are nodes or cell edges."""

EXACT_STEP_ROUNDING = 1e-9
"""Degrees. A header whose step is printed more finely than this is taken to be exact."""

EXACT_SNAP_SECONDS = 1e-6
ROUNDED_SNAP_SECONDS = 0.01
"""How far a node may be moved onto a whole arc-second, if the header is exact and if it is rounded."""

_ITEM = re.compile(r"([^:=]+)[:=](.*)")
_DECIMAL_FRACTION = re.compile(r"\d*\.(\d+)")


@dataclass(frozen=True)
class _IsgHeader:
    """The items that a header gives, with their keys in lower case."""

    probe: Probe
    items: dict[str, str]
    end: int | None
    """The offset at which the header ends, or None if it has no closing line."""

    def number(self, key: str) -> float:
        """Returns an item that must be a number. An angle is returned in degrees."""
        if key not in self.items:
            raise self.probe.file.corrupt(f"its header gives no '{key}'")
        value = self.items[key]
        try:
            # A wrong encoding may have turned a degree sign into the replacement character.
            number = parse_angle(value.replace("\ufffd", "°"), LONGITUDE).degrees
        except InputError as error:
            problem = f"its header gives '{key}' as '{value[:MAX_QUOTED_CHARACTERS]}', which is not a number"
            raise self.probe.file.corrupt(problem) from error
        if not abs(number) < MAX_HEADER_NUMBER:
            raise self.probe.file.corrupt(f"its header gives '{key}' as {number:g}")
        return number

    def rounding_of(self, key: str) -> float:
        """Returns the size of the last decimal of an item, or 0 if it is not written with decimals."""
        fraction = _DECIMAL_FRACTION.fullmatch(self.items[key])
        if fraction is None:
            return 0.0
        return 10.0 ** -len(fraction[1])


class _NodeSeries(NamedTuple):
    """The nodes along one axis, in degrees."""

    first: float
    step: float
    node_count: int


def _read_header(probe: Probe) -> _IsgHeader:
    items: dict[str, str] = {}
    if probe.text is None or HEADER_START.encode() not in probe.text.read(0, MAX_PREAMBLE_CHARACTERS):
        return _IsgHeader(probe, items, end=None)
    for line in islice(probe.text.lines(), MAX_HEADER_LINES):
        if line.content.startswith(HEADER_START):
            items.clear()  # Whatever came before was free text.
            continue
        if line.content.startswith(HEADER_END):
            return _IsgHeader(probe, items, line.end)
        item = _ITEM.match(line.content)
        if item and item[2].strip() != NOT_GIVEN:
            items[item[1].strip().lower()] = item[2].strip()
    return _IsgHeader(probe, items, end=None)


def detect(probe: Probe) -> bool:
    """Tells whether the header states a version of the ISG format. ICGEM's files have the same opening line."""
    return "isg format" in _read_header(probe).items


def read(probe: Probe) -> Grid:
    """Opens the file as a height grid."""
    header = _read_header(probe)
    if header.end is None:
        raise probe.file.corrupt(f"its header has no {HEADER_END} line")
    items = header.items
    _check_supported(probe, items)
    lattice = _lattice(header)

    stated_unit = items.get("data units") or items.get("units")  # The second is the key of version 1.0.
    try:
        unit = length_unit(stated_unit or METRE)
    except InputError as error:
        problem = f"its values are in '{stated_unit}', which is not a known unit of height"
        raise probe.refuse(problem, code="unsupported-unit") from error
    nodata = None
    if "nodata" in items:
        nodata = header.number("nodata")
    stream = NumberStream(header.end, north_first=True, nodata=nodata, divisor=1 / METRES_PER_UNIT[unit])

    facts = {
        "version": items.get("model name", ""),
        "source_datum": items.get("ref frame", ""),
        "target_datum": items.get("height datum", ""),
    }
    if items.get("epsg code", "").isdecimal():
        facts["source_crs"] = f"EPSG:{items['epsg code']}"
    if "geoid" in items.get("data type", "").lower():
        facts.update(noaa_names.GEOID)
    nodes = text_nodes(probe, lattice, stream)
    return height_grid(
        probe, lattice, nodes, unit=unit, unit_stated=bool(stated_unit), header=tuple(items.items()), **facts
    )


def _check_supported(probe: Probe, items: dict[str, str]) -> None:
    if items.get("data format", "grid").lower() != "grid":
        raise probe.refuse("it is a sparse ISG file: a list of scattered points, not a grid", code="not-a-grid")
    if items.get("coord type", "geodetic").lower() != "geodetic":
        raise probe.refuse(
            "its nodes are in projected coordinates, and only latitude and longitude are supported",
            code="unsupported-grid-crs",
        )
    ordering = items.get("data ordering", "N-to-S, W-to-E")
    if re.sub(r"[^a-z]", "", ordering.lower()) != "ntoswtoe":
        raise probe.refuse(f"its values run '{ordering}', but an ISG grid runs N-to-S, W-to-E")


def _lattice(header: _IsgHeader) -> Lattice:
    rows = _node_series(header, axis="lat", count_key="nrows")
    columns = _node_series(header, axis="lon", count_key="ncols")
    return Lattice(
        west=columns.first,
        south=rows.first,
        lon_step=columns.step,
        lat_step=rows.step,
        columns=columns.node_count,
        rows=rows.node_count,
    )


def _node_series(header: _IsgHeader, *, axis: str, count_key: str) -> _NodeSeries:
    """The step is worked out from the limits and the count, because the stated one may be rounded."""
    low = header.number(f"{axis} min")
    high = header.number(f"{axis} max")
    stated_step = header.number(f"delta {axis}")
    count = header.number(count_key)
    if count < 2 or count % 1 != 0 or stated_step <= 0:
        raise header.probe.file.corrupt(
            f"its header gives {count_key} as {count:g} and delta {axis} as {stated_step:g}"
        )
    rounding = header.rounding_of(f"delta {axis}")
    step_count = _steps_between_limits(span=high - low, stated_step=stated_step, rounding=rounding, node_count=count)
    if step_count is None:
        raise header.probe.file.corrupt(f"{axis} min, {axis} max, delta {axis} and {count_key} do not fit together")

    step = (high - low) / step_count
    first = low
    limits_are_cell_edges = step_count == count
    if limits_are_cell_edges:
        first += step / 2
    if rounding < EXACT_STEP_ROUNDING:
        first = snap_to_whole_seconds(first, EXACT_SNAP_SECONDS)
        step = snap_to_whole_seconds(step, EXACT_SNAP_SECONDS)
    else:
        first = snap_to_whole_seconds(first, ROUNDED_SNAP_SECONDS)
        step = snap_to_whole_seconds(step, ROUNDED_SNAP_SECONDS / count)
    return _NodeSeries(first, step, int(count))


def _steps_between_limits(*, span: float, stated_step: float, rounding: float, node_count: float) -> float | None:
    """Returns `node_count` if the limits are cell edges, one less if they are nodes, and None if neither fits."""

    def step_error(step_count: float) -> float:
        return abs(span / step_count - stated_step)

    def distance_from_whole_seconds(step_count: float) -> float:
        seconds = span / step_count * SECONDS_PER_DEGREE
        return abs((seconds + 0.5) % 1 - 0.5)

    allowed_error = rounding + MAX_DRIFT_STEPS * stated_step / node_count
    possible = [step_count for step_count in (node_count, node_count - 1) if step_error(step_count) <= allowed_error]
    if not possible:
        return None
    closest = min(possible, key=step_error)
    if step_error(closest) <= CLEAR_FIT_DRIFT_STEPS * stated_step / node_count:
        return closest
    # Argentina's GEOIDE-Ar16 rounds its step of one minute to 0.0167, which fits both. A true step is whole seconds.
    return min(possible, key=distance_from_whole_seconds)


def write(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid in version 2.0, in metres, with a line for each row."""
    column_count = grid.subgrids[0].lattice.columns
    with open(path, "wb") as stream:
        stream.write(_header_text(grid).encode(errors="replace"))
        for heights in height_strips(grid, progress, NODATA, north_first=True):
            value_format = f"%10.{decimals_for(heights)}f"
            write_rows(stream, " ".join([value_format] * column_count) + "\n", heights)


def _header_text(grid: Grid) -> str:
    source_items = {}
    if grid.info.format == "isg":
        source_items = dict(grid.info.header)
    lines = [f"{HEADER_START} ".ljust(RULE_CHARACTERS, "=")]
    for key, words in _text_items(grid, source_items).items():
        lines.append(f"{key:<15}: {words or NOT_GIVEN}")
    for key, number in _number_items(grid.subgrids[0].lattice, source_items).items():
        lines.append(f"{key:<15}= {number:>11}")
    lines.append(f"{HEADER_END} ".ljust(RULE_CHARACTERS, "="))
    return "\n".join(lines) + "\n"


def _text_items(grid: Grid, source_items: dict[str, str]) -> dict[str, str | None]:
    """`source_items` is the header that the grid was read with, if it came from an ISG file."""
    data_type = source_items.get("data type")
    if data_type is None and grid.info.surface == "geoid":
        data_type = "geoid"
    return {
        "model name": title(grid)[:MAX_NAME_CHARACTERS],
        "model year": source_items.get("model year"),
        "model type": source_items.get("model type"),
        "data type": data_type,
        "data units": "meters",
        "data format": "grid",
        "data ordering": "N-to-S, W-to-E",
        "ref ellipsoid": source_items.get("ref ellipsoid", source_items.get("reference")),
        "ref frame": grid.info.source_datum,
        "height datum": grid.info.target_datum,
        "tide system": source_items.get("tide system"),
        "coord type": "geodetic",
        "coord units": "deg",
        "map projection": None,
        "EPSG code": grid.info.source_crs.partition("EPSG:")[2],
    }


def _number_items(lattice: Lattice, source_items: dict[str, str]) -> dict[str, str]:
    limits = LimitsHeader.of(lattice)  # The outermost nodes: GDAL accepts no other limits in version 2.0.
    return {
        "lat min": f"{limits.south:.12f}",
        "lat max": f"{limits.north:.12f}",
        "lon min": f"{limits.west:.12f}",
        "lon max": f"{limits.east:.12f}",
        "delta lat": f"{limits.lat_step:.15f}",
        "delta lon": f"{limits.lon_step:.15f}",
        "nrows": str(lattice.rows),
        "ncols": str(lattice.columns),
        "nodata": f"{NODATA:.4f}",
        "creation date": source_items.get("creation date", NOT_GIVEN),
        "ISG format": "2.0",
    }
