"""Splits lines into cells: one line at a time, or a whole batch at once if its rows are regular."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from typing import Callable, NamedTuple

from ..csv_cells import safe_column
from .packed_columns import split_packed
from .text_lines import MAX_LINES_IN_CELL

SPACES = " "
"""The delimiter that stands for any run of white space."""

COMMENT_MARKS = ("#", "//", "!", "%")

_FILLER_CHARACTERS = ' \t,;|"\u00a0\f-=_*'
"""All that a spreadsheet's empty row or a ruled line is made of."""

# In columns of fixed width a sign may stand apart. With as much room behind it as before, it marks an empty cell.
_DETACHED_SIGN = re.compile(r"  [-+] \d")
_WORD_WITH_DETACHED_SIGN = re.compile(r"(?<=  )[-+] \d\S*|\S+")
_QUOTED_OR_PLAIN_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_QUOTED_CELL = re.compile(r'\s*".+"\s*')


class Records(NamedTuple):
    """The rows of a batch of lines, each as a list of cells."""

    line_numbers: list[int]
    rows: list[list[str]]
    line_counts: dict[int, int]
    """By row, how many lines it takes, where that is more than one."""


class RegularColumns(NamedTuple):
    """The columns of a batch in which every line is a row of the same width."""

    columns: Sequence[Sequence[str]]
    csv_lines: Sequence[str] | None
    """The same lines as CSV, if they need no quoting or escaping."""


def is_comment(line: str) -> bool:
    """Tells whether a line begins with a comment mark."""
    return line.lstrip().startswith(COMMENT_MARKS)


def without_comment_mark(line: str) -> str:
    """Returns the line without its indent and the comment marks that it begins with."""
    return line.lstrip().lstrip("".join(COMMENT_MARKS))


def is_blank_or_comment(line: str) -> bool:
    """Tells whether a line is blank, a spreadsheet's empty row, a ruled line or a comment."""
    return not line.lstrip(_FILLER_CHARACTERS).strip() or line.lstrip().startswith(COMMENT_MARKS)


def split_line(line: str, delimiter: str) -> list[str]:
    """Returns the cells of one line, without the quotes around them."""
    if '"' in line:
        return _split_quoted_line(line, delimiter)
    if delimiter != SPACES:
        return line.split(delimiter)
    if _DETACHED_SIGN.search(line):
        return _WORD_WITH_DETACHED_SIGN.findall(line)
    return line.split()


def _split_ignoring_quotes(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return line.split()
    return line.split(delimiter)


def _split_quoted_line(line: str, delimiter: str) -> list[str]:
    cells = _split_ignoring_quotes(line, delimiter)
    if _count_ditto_marks(cells) == line.count('"') and f'"{delimiter}"' not in line:
        return cells
    if delimiter == SPACES:
        return [quoted or plain for quoted, plain in _QUOTED_OR_PLAIN_WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        # The seconds' mark in "48°30'44"N" should have been doubled.
        return [_without_outer_quotes(cell) for cell in cells]


def _count_ditto_marks(cells: Sequence[str]) -> int:
    return sum(cell.strip() == '"' for cell in cells)


def _without_outer_quotes(cell: str) -> str:
    if _QUOTED_CELL.fullmatch(cell):
        return cell.strip()[1:-1]
    return cell


def split_records(
    lines: Sequence[str],
    *,
    first_line_number: int,
    delimiter: str,
    is_ignored: Callable[[str], bool],
    is_row: Callable[[list[str]], bool],
) -> Records:
    """Splits each line that is not ignored. A quoted cell may run over several lines, but never over a second row."""
    line_numbers: list[int] = []
    rows: list[list[str]] = []
    line_counts = {}
    next_unread = 0
    for index, line in enumerate(lines):
        if index < next_unread or is_ignored(line):
            continue
        cells = split_line(line, delimiter)
        if delimiter != SPACES and line.count('"') % 2 and not _count_ditto_marks(cells):
            record, line_count = _multiline_record(lines[index : index + MAX_LINES_IN_CELL], delimiter, is_row)
            if line_count > 1:
                cells = record
                line_counts[len(rows)] = line_count
                next_unread = index + line_count
        line_numbers.append(first_line_number + index)
        rows.append(cells)
    return Records(line_numbers, rows, line_counts)


def _multiline_record(
    lines: Sequence[str], delimiter: str, is_row: Callable[[list[str]], bool]
) -> tuple[list[str], int]:
    """Returns the cells of the record that the lines begin with, and how many lines it takes: 0 if there is none."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return [], 0
    rows_within = sum(is_row(line.split(delimiter)) for line in lines[: reader.line_num])
    if rows_within > 1:
        return [], 0
    return cells, reader.line_num


def split_regular(lines: Sequence[str], delimiter: str, width: int) -> RegularColumns | None:
    """Splits a batch in one pass. Returns None unless every line is a row of `width` cells without quotes."""
    block = "\n".join(lines)
    if not lines or _contains_any(block, COMMENT_MARKS):
        return None
    packed = split_packed(block, count=len(lines), delimiter=delimiter, width=width)
    if packed is not None:
        return RegularColumns(*packed)
    if '"' in block:
        return None
    return _split_into_strings(lines, delimiter, width)


def _contains_any(block: str, marks: Sequence[str]) -> bool:
    """Looks for each mark's first character first, which is far quicker than a search for two."""
    return any(mark[0] in block and mark in block for mark in marks)


def _split_into_strings(lines: Sequence[str], delimiter: str, width: int) -> RegularColumns | None:
    # Each line's end becomes a cell of its own, a NUL, so a line of another width puts the later NULs out of step.
    block = f"{delimiter}\0{delimiter}".join(lines)
    is_padded = delimiter == SPACES and "  " in block
    if is_padded and _DETACHED_SIGN.search(block):
        return None
    cells = _split_ignoring_quotes(block, delimiter)
    stride = width + 1
    if len(cells) != len(lines) * stride - 1 or cells[width::stride].count("\0") != len(lines) - 1:
        return None
    columns = [cells[index::stride] for index in range(width)]
    if "" in columns[0] and any(map(is_blank_or_comment, lines)):
        return None
    if is_padded or _needs_escaping(block, columns, delimiter) or not _has_single_delimiters(block, cells, delimiter):
        return RegularColumns(columns, None)
    if delimiter == ",":
        return RegularColumns(columns, list(lines))
    return RegularColumns(columns, block.replace(delimiter, ",").split(",\0,"))


def _needs_escaping(block: str, columns: Sequence[Sequence[str]], delimiter: str) -> bool:
    if any(character in block for character in "=@+"):
        return True
    if delimiter != "," and "," in block:
        return True
    return "-" in block and any(safe_column(column) is not column for column in columns)


def _has_single_delimiters(block: str, cells: Sequence[str], delimiter: str) -> bool:
    """Tells whether exactly the delimiter, once, stands between each two cells."""
    if delimiter == SPACES and (not block.isascii() or "\t" in block):
        return False
    return block.count(delimiter) == len(cells) - 1
