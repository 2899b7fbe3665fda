"""What the formats that give one node a line share: reading their columns, and finding the lattice under them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..base.errors import FormatError
from ..engine.lattice import Lattice
from ..engine.nodes import ArrayNodes
from .probe import Probe
from .single import printed_lattice
from .text import TextFile, decode

MAX_HEADING = 80
"""Lines."""
MAX_NODES, MAX_PER_LISTED = 100_000_000, 1000
"""In the lattice under a list: in all, and for each node that is listed."""

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_NO_VALUE = (b"", b"n", b"na", b"n/a", b"null", b"none", b"-", b"nodata", b"#n/a", b"#nv")


@dataclass(frozen=True)
class Table:
    """Where the lines of nodes begin, and how they are divided."""

    text: TextFile
    start: int
    width: int
    separator: str = ""
    """Nothing for spaces."""
    swaps: tuple[tuple[bytes, bytes], ...] = ()
    """Replacements that turn a line into plain numbers."""

    def cells(self, line: str) -> list[str]:
        return [cell.strip().strip("\"'") for cell in line.split(self.separator or None)]


class Survey(NamedTuple):
    table: Table
    heading: list[str]
    """The lines before the first node."""
    rows: list[list[str]]
    """The first few."""


def survey(probe: Probe) -> Survey | None:
    """None unless several lines in a row have the same number of cells, and mostly numbers in them."""
    lines = list(islice(probe.text.lines(), MAX_HEADING + 4)) if probe.text else []
    for first in range(len(lines) - 3):
        line = lines[first][0]
        spaced = all(NUMBER.fullmatch(word) for word in line.split()[:3]) and len(line.split()) > 2
        separator = next((mark for mark in ";|" if mark in line), "" if spaced or "," not in line else ",")
        table = Table(probe.text or TextFile(probe.file), lines[first - 1][1] if first else 0, 0, separator)
        rows = [table.cells(line) for line, _ in lines[first : first + 4]]
        numbers = [sum(bool(NUMBER.fullmatch(cell)) or cell.lower() == "nan" for cell in row) for row in rows]
        if not line.startswith("#") and len({*map(len, rows)}) == 1 and numbers[0] >= 3 and min(numbers) >= 2:
            table = Table(table.text, table.start, len(rows[0]), separator)
            return Survey(table, [line for line, _ in lines[:first]], rows)
    return None


@lru_cache(maxsize=1)
def columns(table: Table, wanted: tuple[int, ...]) -> np.ndarray:
    """A row for each wanted column. The last file is remembered, since a list is read whole each time it is opened."""
    blocks = table.text.blocks(table.start, table.text.size, whole_lines=True)
    return np.concatenate([np.empty((len(wanted), 0)), *(_block(table, wanted, *block) for block in blocks)], axis=1)


def _block(table: Table, wanted: tuple[int, ...], offset: int, block: bytes) -> np.ndarray:
    separator = table.separator.encode()
    for old, new in (*table.swaps, (b'"', b" "), *[(b",", b".")] * (separator != b",")):
        block = block.replace(old, new)
    lines = block.splitlines()
    words = (block.replace(separator, b" ") if separator else block).split()
    if len(words) == table.width * (len(lines) - lines.count(b"")) and b"#" not in block:
        with suppress(ValueError):
            return np.array([words[place :: table.width] for place in wanted], float).reshape(len(wanted), -1)
    rows = []
    for number, line in enumerate(lines):
        cells = [cell.strip() for cell in line.split(separator or None)]
        if any(cells) and not cells[0].startswith(b"#") and cells != [b"END"]:
            if len(cells) <= max(wanted) or (len(cells) != table.width and not separator):
                raise table.text.fault(offset, f"has {len(cells)} cells, where others have {table.width}", number)
            rows.append([_number(table, cells[place], offset, number) for place in wanted])
    return np.array(rows, float).reshape(-1, len(wanted)).T


def _number(table: Table, cell: bytes, offset: int, line: int) -> float:
    try:
        return np.nan if cell.lower().strip(b"*") in _NO_VALUE else float(cell)
    except ValueError as error:
        raise table.text.fault(offset, f"has '{decode(cell[:30])}' where a number should be", line) from error


class Axis(NamedTuple):
    first: float
    last: float
    step: float
    places: np.ndarray
    """Of each listed node."""

    @property
    def lines(self) -> int:
        return int(self.places.max()) + 1


def fit_axis(probe: Probe, values: np.ndarray, noise: float) -> Axis:
    """Values closer than `noise` are on one line. They may be rounded, and whole lines may be absent."""
    distinct = np.unique(values)
    distinct = distinct[np.diff(distinct, prepend=-np.inf) > noise] if np.abs(distinct).max() < 1e8 else distinct[:1]
    gaps = np.diff(distinct)
    if not len(gaps):
        raise _no_lattice(probe)
    step = (distinct[-1] - distinct[0]) / np.round(gaps / gaps[gaps < 1.5 * gaps.min()].mean()).sum()
    steps = (values - distinct[0]) / step
    if np.abs(steps - np.round(steps)).max() > 0.05:
        raise _no_lattice(probe)
    return Axis(float(distinct[0]), float(distinct[-1]), float(step), np.round(steps).astype(np.int64))


def _no_lattice(probe: Probe) -> FormatError:
    return probe.refuse("its lines do not lie on a regular lattice, so it is a file of points and not a grid")


def lay_out(
    probe: Probe, across: Axis, along: Axis, values: Sequence[np.ndarray], most: int = 10_000
) -> tuple[ArrayNodes, tuple[str, ...]]:
    """With no value where none is listed, and a notice if that looks like a loss. `most` nodes are always allowed."""
    size, count = across.lines * along.lines, len(across.places)
    if size > min(MAX_NODES, max(MAX_PER_LISTED * count, most)):
        raise _no_lattice(probe)
    places, listed = along.places * across.lines + across.places, np.zeros(size, bool)
    listed[places] = True
    square = listed.reshape(along.lines, across.lines)
    if np.count_nonzero(square[:, 1:] & square[:, :-1]) < np.count_nonzero(listed) / 4:
        raise _no_lattice(probe)
    given, nodes = np.stack(values, axis=1), np.full((size, len(values)), np.nan)
    given[~(np.abs(given) < 1e30).all(axis=1)] = np.nan
    nodes[places] = given
    for at in np.flatnonzero(np.abs(nodes[places] - given).max(axis=1) > 1e-9)[:1]:
        where = (axis.first + axis.places[at] * axis.step for axis in (along, across))
        raise probe.refuse(f"it lists the node at {next(where):.6f}, {next(where):.6f} twice, with different values")
    outer, inner = (along, across) if along.places[0] == along.places[1] else (across, along)
    last = np.count_nonzero(outer.places == outer.places[-1])
    cut = count < size == count - last + inner.lines
    notice = f"'{probe.name}' ends part of the way along a line of nodes. It may be cut short."
    return ArrayNodes(nodes.reshape(along.lines, across.lines, -1)), (notice,) * bool(cut)


def on_degrees(
    probe: Probe, lon: np.ndarray, lat: np.ndarray, values: Sequence[np.ndarray]
) -> tuple[Lattice, ArrayNodes, tuple[str, ...]]:
    if len(lon) < 4 or np.isnan(lon).any() or np.isnan(lat).any():
        raise probe.file.corrupt("it has too few nodes, or one without a position")
    if np.abs(lon).max() > 361 or np.abs(lat).max() > 90.001:
        raise probe.refuse(
            f"its latitudes reach {np.abs(lat).max():g} and its longitudes {np.abs(lon).max():g}, which is not on "
            "Earth. For eastings and northings, make a GeoTIFF that names their CRS"
        )
    distinct = np.unique(lon)
    gaps = np.diff(distinct)
    if len(gaps) > 1 and gaps.max() > max(360 - np.ptp(distinct), 1.5 * np.median(gaps)):
        lon = np.where(lon <= distinct[gaps.argmax()], lon + 360, lon)  # It runs across 180°, or across 360°.
    across, along = (fit_axis(probe, axis, 1.5e-5) for axis in (lon - 360 * (lon.min() > 180), lat))
    nodes, notices = lay_out(probe, across, along, values)
    return printed_lattice(across.first, along.first, across.last, along.last, across.step, along.step), nodes, notices
