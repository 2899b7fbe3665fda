"""Reading the columns of a text file that lists one node on each line."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from .probe import Probe
from .text import TextFile, TextLine

if TYPE_CHECKING:
    from numpy.typing import NDArray

MAX_HEADING_LINES = 80

SAMPLE_ROWS = 4
"""This many lines in a row must look alike to be taken as the first nodes."""

POSITION_COLUMNS = 2
MIN_NODE_COLUMNS = POSITION_COLUMNS + 1

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)
"""A number with a decimal point or a decimal comma."""

_NODATA_WORDS = (b"", b"n", b"na", b"n/a", b"null", b"none", b"-", b"nodata", b"#n/a", b"#nv")


@dataclass(frozen=True)
class NodeTable:
    """Where the lines of nodes begin in a file, and how they are divided into cells."""

    text_file: TextFile
    start: int
    """The offset at which the heading ends."""
    column_count: int
    delimiter: str = ""
    """It is empty if cells are separated by spaces or tabs."""
    replacements: tuple[tuple[bytes, bytes], ...] = ()
    """Pairs of old and new text that turn a line into plain numbers."""


@dataclass(frozen=True)
class TablePreview:
    """The beginning of a file that looks like a list of nodes."""

    table: NodeTable
    heading: list[str]
    """The lines before the first node."""
    rows: list[list[str]]
    """The cells of the first few nodes."""


def split_cells(line: str, delimiter: str) -> list[str]:
    """Returns the cells of a line without their spaces and quotes."""
    return [cell.strip().strip("\"'") for cell in line.split(delimiter or None)]


def is_numeric(cell: str) -> bool:
    """Tells whether a cell holds a number or NaN."""
    return NUMBER.fullmatch(cell) is not None or cell.lower() == "nan"


def parse_decimal(cell: str) -> float:
    """Returns the value of a cell that matches NUMBER."""
    return float(cell.replace(",", "."))


def end_of_heading(heading: Sequence[TextLine]) -> int:
    """Returns the offset that follows a heading, which may have no lines."""
    if not heading:
        return 0
    return heading[-1].end


def preview_table(probe: Probe) -> TablePreview | None:
    """Finds the first lines of nodes. Returns None if the file does not look like a list of nodes."""
    if probe.text is None:
        return None
    lines = probe.text.leading_lines(MAX_HEADING_LINES + SAMPLE_ROWS)
    for index in range(len(lines) - SAMPLE_ROWS + 1):
        first_line = lines[index].content
        if first_line.startswith("#"):
            continue
        delimiter = _detect_delimiter(first_line)
        rows = [split_cells(line.content, delimiter) for line in lines[index : index + SAMPLE_ROWS]]
        if _look_like_nodes(rows):
            heading = lines[:index]
            table = NodeTable(probe.text, end_of_heading(heading), column_count=len(rows[0]), delimiter=delimiter)
            return TablePreview(table, [line.content for line in heading], rows)
    return None


def require_table(probe: Probe) -> TablePreview:
    """Finds the first lines of nodes, or refuses the file."""
    preview = preview_table(probe)
    if preview is None:
        raise probe.refuse("it has no lines of nodes", code="not-a-grid")
    return preview


def _detect_delimiter(line: str) -> str:
    for delimiter in (";", "|"):
        if delimiter in line:
            return delimiter
    if "," not in line:
        return ""
    first_words = line.split()[:MIN_NODE_COLUMNS]
    has_decimal_commas = len(first_words) == MIN_NODE_COLUMNS and all(NUMBER.fullmatch(word) for word in first_words)
    if has_decimal_commas:
        return ""
    return ","


def _look_like_nodes(rows: list[list[str]]) -> bool:
    """The rows must be equally long. The first needs a position and a value; the others may lack the value."""
    if any(len(row) != len(rows[0]) for row in rows):
        return False
    number_counts = [sum(map(is_numeric, row)) for row in rows]
    return number_counts[0] >= MIN_NODE_COLUMNS and min(number_counts) >= POSITION_COLUMNS


@lru_cache(maxsize=1)
def read_columns(table: NodeTable, columns: tuple[int, ...]) -> NDArray[np.float64]:
    """Returns the numbers in the given columns, shaped (columns, nodes). The caller must not alter them.

    The last result is cached, because a list has no header to open it by, and is read whole each time.
    """
    parts = [np.empty((len(columns), 0))]
    for offset, block in table.text_file.blocks(table.start, table.text_file.size, whole_lines=True):
        plain_block = _with_plain_numbers(table, block)
        part = _parse_regular_block(table, plain_block, columns)
        if part is None:
            part = _parse_line_by_line(table, plain_block, columns, offset=offset)
        parts.append(part)
    return np.concatenate(parts, axis=1)


def _with_plain_numbers(table: NodeTable, block: bytes) -> bytes:
    for old, new in table.replacements:
        block = block.replace(old, new)
    block = block.replace(b'"', b" ")
    if table.delimiter != ",":
        block = block.replace(b",", b".")
    return block


def _parse_regular_block(table: NodeTable, block: bytes, columns: tuple[int, ...]) -> NDArray[np.float64] | None:
    """The fast path. Returns None if the block has a comment, an empty cell or a word in place of a number."""
    if b"#" in block:
        return None
    lines = block.splitlines()
    node_count = len(lines) - lines.count(b"")
    if table.delimiter:
        block = block.replace(table.delimiter.encode(), b" ")
    cells = block.split()
    if len(cells) != table.column_count * node_count:
        return None
    with suppress(ValueError):
        cells_by_column = [cells[column :: table.column_count] for column in columns]
        return np.array(cells_by_column, dtype=float).reshape(len(columns), -1)
    return None


def _parse_line_by_line(
    table: NodeTable, block: bytes, columns: tuple[int, ...], *, offset: int
) -> NDArray[np.float64]:
    delimiter = table.delimiter.encode() or None
    numbers = []
    for line_index, line in enumerate(block.splitlines()):
        cells = [cell.strip() for cell in line.split(delimiter)]
        if not any(cells) or cells[0].startswith(b"#") or cells == [b"END"]:
            continue
        # Between spaces, a missing cell would move the later ones into the wrong columns.
        is_misaligned = delimiter is None and len(cells) != table.column_count
        if is_misaligned or len(cells) <= max(columns):
            problem = f"has {len(cells)} cells, where others have {table.column_count}"
            raise table.text_file.fault(offset, problem, line_index)
        for column in columns:
            try:
                numbers.append(_parse_cell(cells[column]))
            except ValueError as error:
                raise table.text_file.not_a_number(cells[column], offset, line_index) from error
    return np.array(numbers, dtype=float).reshape(-1, len(columns)).T


def _parse_cell(cell: bytes) -> float:
    # Fortran fills a field with asterisks when the number does not fit.
    if cell.lower().strip(b"*") in _NODATA_WORDS:
        return np.nan
    return float(cell)
