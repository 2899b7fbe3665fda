"""NTv2 as text: the original fixed columns, and the free format with its comments and quotes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO, Callable

import numpy as np

from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from . import ntv2, ntv2_crs_codes
from .ntv2 import FIELD_WIDTH, FULL_NODE, SHORT_NODE, BandSelection, Records, StoredSubGrid
from .probe import Probe
from .text import ParsedNodes, TextFile
from .text_output import write_rows
from .writing import Strips, fixed_width

# The width and the decimals of a node's numbers in fixed columns.
_COLUMN_WIDTH = 10
_DECIMALS = 6

_MAX_LINES_TO_DETECT = 200
"""Room for comments before the overview."""
_ENDING_LENGTH = 200
"""Enough characters to hold the END record and the comment after it."""
_MAX_QUOTED_LENGTH = 30
"""Of a bad value in a message."""
_MAX_NODE_VALUE = 1e30

_KEYWORDS = "|".join((*ntv2.OVERVIEW_KEYS, *ntv2.SUBGRID_KEYS, *ntv2.KEY_SYNONYMS))
# In fixed columns a keyword touches its value (SYSTEM_FANS), and in free format it is not padded to eight.
_RECORD = re.compile(f"(?P<key>{_KEYWORDS})(?P<value>.*)", re.IGNORECASE | re.ASCII)
_FREE_SPACING = re.compile(r"GS_TYPE(\s\s|\t)|SYSTEM_F\s+\S")
"""A value that starts later than fixed columns would have it."""
_QUOTED_VALUE = re.compile(r"""\s*(["'])(?P<value>.*?)\1\s*(#|$)""")
_NEEDS_NO_QUOTES = re.compile(r"[^\s#\"']+")
_COMMENT = re.compile(rb"#[^\r\n]*")
_COMMENT_OR_KEYWORD = re.compile(rb"#[^\r\n]*|(?P<keyword>SUB_NAME|END)", re.IGNORECASE)
_TOUCHING_NUMBER = re.compile(rb"(\.\d{6})(?=-|\d{3}\.)")


def detect_fixed(probe: Probe) -> bool:
    """Tells whether a file is NTv2 in fixed columns."""
    lines = _overview_lines(probe)
    return _begins_overview(lines) and not _is_freely_spaced(lines)


def detect_free(probe: Probe) -> bool:
    """Tells whether a file is NTv2 in free format."""
    lines = _overview_lines(probe)
    return _begins_overview(lines) and _is_freely_spaced(lines)


def _overview_lines(probe: Probe) -> list[str]:
    """Returns the lines that would be the overview header, in upper case."""
    if probe.text is None:
        return []
    lines = _without_comments(islice(probe.text.lines(), _MAX_LINES_TO_DETECT))
    return [line.upper() for line, _ in islice(lines, len(ntv2.OVERVIEW_KEYS))]


def _without_comments(lines: Iterable[tuple[str, int]]) -> Iterator[tuple[str, int]]:
    return ((line, end) for line, end in lines if not line.startswith("#"))


def _before_comment(line: str) -> str:
    return line.partition("#")[0]


def _begins_overview(lines: list[str]) -> bool:
    return bool(lines) and lines[0].startswith("NUM_OREC")


def _is_freely_spaced(lines: list[str]) -> bool:
    return any(_FREE_SPACING.match(line) for line in lines)


def read(probe: Probe) -> Grid:
    """Reads the headers of a file in either text form. The nodes are parsed when they are needed."""
    text_file = probe.text or TextFile(probe.file)
    overview, offset = _read_header(text_file, 0, ntv2.OVERVIEW_KEYS)
    count = ntv2.subgrid_count(probe, overview)
    subgrids = []
    for number in range(1, count + 1):
        records, nodes_start = _read_header(text_file, offset, ntv2.SUBGRID_KEYS)
        if not records:
            raise probe.file.corrupt(f"NUM_FILE is {count}, but it ends after {number - 1} sub-grid(s)")
        if number == 1:
            first_subgrid = records
        lattice = ntv2.lattice_of(probe, overview, records, number=number)
        nodes_end, line_count = _end_of_nodes(text_file, nodes_start)
        if line_count < lattice.size:
            raise probe.file.corrupt(f"sub-grid {number} should have {lattice.size:,} lines of nodes, but has fewer")
        text_file.check_room(nodes_start, nodes_end, lattice, per_node=SHORT_NODE)
        per_node = _numbers_per_node(text_file, nodes_start)
        bands = ntv2.select_bands(probe, overview, first_subgrid=first_subgrid, per_node=per_node)
        node_lines = _NodeLines(
            text_file, start=nodes_start, end=nodes_end, lattice=lattice, per_node=per_node, bands=bands
        )
        subgrids.append(StoredSubGrid(records, lattice, ParsedNodes(len(bands.keep), node_lines.parse)))
        offset = nodes_end

    further_header, _ = _read_header(text_file, offset, ntv2.SUBGRID_KEYS)
    if further_header:
        raise probe.file.corrupt(f"NUM_FILE is {count}, but more sub-grids follow")
    grid = ntv2.build_grid(probe, overview, subgrids)
    return grid.with_info(**ntv2_crs_codes.from_comment(text_file.read(offset, _ENDING_LENGTH)))


def _read_header(text_file: TextFile, offset: int, keys: tuple[str, ...]) -> tuple[Records, int]:
    """Reads records for as long as they have new keywords among `keys`. Returns them, and the offset of their end."""
    records: Records = {}
    for line, line_end in _without_comments(text_file.lines(offset)):
        match = _RECORD.fullmatch(line)
        if match is None:
            break
        key = match["key"].upper()
        key = ntv2.KEY_SYNONYMS.get(key, key)
        if key not in keys or key in records:
            break
        try:
            records[key] = _parse_value(key, match["value"], fits_columns=len(line) <= 2 * FIELD_WIDTH)
        except ValueError as error:
            bad_value = match["value"].strip()[:_MAX_QUOTED_LENGTH]
            raise text_file.fault(line_end, f"gives {key} as '{bad_value}', which is not a number") from error
        offset = line_end
    return records, offset


def _parse_value(key: str, rest_of_line: str, *, fits_columns: bool) -> str | float:
    if key in ntv2.INTEGER_KEYS:
        return int(_before_comment(rest_of_line))
    if key in ntv2.FLOAT_KEYS:
        return float(_before_comment(rest_of_line))
    quoted = _QUOTED_VALUE.match(rest_of_line)
    if quoted:
        return quoted["value"].strip()
    if fits_columns:  # In fixed columns a # may be part of a name.
        return rest_of_line.strip()
    return re.split(r"\s#", rest_of_line)[0].strip()


def _end_of_nodes(text_file: TextFile, start: int) -> tuple[int, int]:
    """Returns the offset of the next header or of END, and the most lines that can lie before it."""
    line_count = 0
    for offset, block in text_file.blocks(start, text_file.size, whole_lines=True):
        keyword_start = _find_keyword(block)
        line_count += max(block.count(b"\n", 0, keyword_start), block.count(b"\r", 0, keyword_start))
        if keyword_start is not None:
            return offset + keyword_start, line_count
    return text_file.size, line_count


def _find_keyword(block: bytes) -> int | None:
    """Returns the position of the first SUB_NAME or END that is not in a comment."""
    if b"N" not in block and b"n" not in block:  # Far quicker than the search, and true of nearly every block.
        return None
    for match in _COMMENT_OR_KEYWORD.finditer(block):
        if match["keyword"]:
            return match.start()
    return None


def _numbers_per_node(text_file: TextFile, start: int) -> int:
    """Judges by the first node. Its decimal points are counted too, as numbers in fixed columns may touch."""
    first_line, _ = next(_without_comments(text_file.lines(start)), ("", start))
    numbers = _before_comment(first_line)
    if len(numbers.split()) <= SHORT_NODE and numbers.count(".") <= SHORT_NODE:
        return SHORT_NODE
    return FULL_NODE


@dataclass(frozen=True)
class _NodeLines:
    """The stretch of a file that holds one sub-grid's nodes."""

    text_file: TextFile
    start: int
    end: int
    lattice: Lattice
    per_node: int
    bands: BandSelection

    def parse(self) -> np.ndarray:
        """Returns the values shaped (rows, columns, bands), from the south-west."""
        blocks = self.text_file.blocks(self.start, self.end, whole_lines=True)
        numbers = np.concatenate([self._parse_block(offset, block) for offset, block in blocks])
        if len(numbers) != self.lattice.size * self.per_node:
            raise self.text_file.fault(
                self.start,
                f"promises {self.lattice.size:,} nodes of {self.per_node} numbers, but {len(numbers):,} numbers follow",
            )
        if not (np.abs(numbers) < _MAX_NODE_VALUE).all():
            raise self.text_file.fault(self.start, "is followed by a node that is not a finite number")
        # NTv2 defines its values as single precision, so the text and binary forms of a grid give the same results.
        stored = numbers.astype(np.float32).reshape(self.lattice.rows, self.lattice.columns, self.per_node)
        from_west = stored[:, ::-1]
        return from_west[:, :, self.bands.keep] / np.array(self.bands.divisors)

    def _parse_block(self, offset: int, block: bytes) -> np.ndarray:
        if b"#" in block:
            block = _COMMENT.sub(_as_spaces, block)
        with suppress(ValueError):
            return np.array(block.split(), dtype=float)
        # A value of -10 or less, or 100 or more, fills its column and touches its neighbour.
        with suppress(ValueError):
            return _parse_columns(block, self.per_node)
        return self.text_file.parse(offset, _TOUCHING_NUMBER.sub(rb"\1 ", block))


def _as_spaces(match: re.Match[bytes]) -> bytes:
    return b" " * len(match[0])


def _parse_columns(block: bytes, per_node: int) -> np.ndarray:
    """Cuts every line into fixed columns. Raises `ValueError` unless each is full and holds a number."""
    line_length = _COLUMN_WIDTH * per_node
    stripped_lines = [line for line in map(bytes.rstrip, block.splitlines()) if line]
    lines = np.array(stripped_lines, f"S{line_length + 1}")  # The extra character shows a line that is too long.
    if not (np.char.str_len(lines) == line_length).all():
        raise ValueError("The lines are not in fixed columns.")
    return lines.astype(f"S{line_length}").view(f"S{_COLUMN_WIDTH}").astype(float)


def write_fixed(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a shift grid in fixed columns."""
    _write(grid, path, progress, header=_fixed_header, write_nodes=_write_fixed_nodes, ending=b"END     3.33e+032\n")


def write_free(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a shift grid in free format."""
    _write(grid, path, progress, header=_free_header, write_nodes=_write_free_nodes, ending=b"END\n")


def _write(
    grid: Grid,
    path: Path,
    progress: Progress,
    *,
    header: Callable[[Records], bytes],
    write_nodes: Callable[[BinaryIO, np.ndarray], None],
    ending: bytes,
) -> None:
    strips = Strips(grid, progress)
    with open(path, "wb") as stream:
        stream.write(header(ntv2.overview_records(grid)))
        for index, records in ntv2.subgrid_records(grid):
            stream.write(header(records))
            for strip in strips.of(index):
                write_nodes(stream, ntv2.node_records(strip))
        stream.write(ending)
        stream.write(ntv2_crs_codes.as_comment(grid.info))


def _write_fixed_nodes(stream: BinaryIO, nodes: np.ndarray) -> None:
    """Writes six decimals, or fewer in a column whose values would not fit."""
    line_format = ""
    for lowest, highest in zip(nodes.min(axis=0), nodes.max(axis=0)):
        full_width = max(len(f"{lowest:.{_DECIMALS}f}"), len(f"{highest:.{_DECIMALS}f}"))
        excess = max(full_width - _COLUMN_WIDTH, 0)
        decimals = max(_DECIMALS - excess, 0)
        line_format += f"%{_COLUMN_WIDTH}.{decimals}f"
    write_rows(stream, line_format + "\n", nodes)


def _write_free_nodes(stream: BinaryIO, nodes: np.ndarray) -> None:
    """Writes nine digits, which bring a single-precision number back exactly."""
    write_rows(stream, "%.9g %.9g %.9g %.9g\n", nodes)


def _fixed_header(records: Records) -> bytes:
    return b"".join(fixed_width(key, FIELD_WIDTH) + _fixed_value(key, value) + b"\n" for key, value in records.items())


def _fixed_value(key: str, value: str | float) -> bytes:
    if isinstance(value, str):
        return fixed_width(value, FIELD_WIDTH)
    if key == "GS_COUNT":
        return f"{value:6d}".encode()
    if key in ntv2.INTEGER_KEYS:
        return f"{value:3d}".encode()
    if key in ntv2.AXIS_KEYS:
        return f"{value:12.3f}".encode()
    return f"{value:15.6f}".encode()


def _free_header(records: Records) -> bytes:
    lines = [f"{key:<{FIELD_WIDTH}} {_free_value(value)}\n" for key, value in records.items()]
    return ("".join(lines) + "\n").encode("latin-1", "replace")


def _free_value(value: str | float) -> str:
    if not isinstance(value, str):
        return str(value)
    if _NEEDS_NO_QUOTES.fullmatch(value):
        return value[:FIELD_WIDTH]
    return f'"{value[:FIELD_WIDTH]}"'
