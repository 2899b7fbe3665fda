"""Finds the structure of a point file from its first lines, and takes a sample of its columns.

What the columns mean is left to `detect`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from ...base.numbers import TAG, proven_decimal_mark
from ..reading.cell_values import ValueForm, could_be_coordinate, count_measurements, is_measurement
from ..reading.column_sample import ColumnSample, sample_columns
from ..reading.combined_cells import is_wkt_point, is_zoned_utm, split_values, states_east_first
from ..reading.headings import parse_heading
from ..reading.layout import CombinedColumn, FileLayout, default_column_name
from ..reading.splitting import SPACES, split_line
from .delimiter import RowsByLine, find_delimiter, usual_width
from .header_alignment import ColumnNames, align_headings, is_second_header_row
from .header_line import (
    TableStart,
    find_named_header,
    find_table_start,
    split_header,
    uncommented,
    without_trailing_blanks,
)
from .nmea import nmea_layout
from .preamble import Preamble, read_preamble

# A survey's first points may all be in one corner, so some rows from further on are sampled too.
_FIRST_ROWS_SAMPLED = 200
_LATER_ROWS_SAMPLED = 100


@dataclass(frozen=True)
class FileSample:
    """What the first lines of a point file show."""

    name: str
    """The file's name."""
    layout: FileLayout
    """Without roles."""
    columns: list[ColumnSample]
    preamble: Preamble
    headings_are_certain: bool = True
    """Whether it is clear which heading stands over which column."""


def take_sample(file_name: str, lines: Sequence[str]) -> FileSample:
    """Finds the delimiter, the titles and the header in the first lines of a file, and samples its columns."""
    layout = nmea_layout(lines)
    if layout is None:
        layout, header = _table_layout(file_name, lines)
    else:
        header = ColumnNames(list(layout.names), are_certain=True)
    columns = _named_columns(lines, layout, header.names)
    title_lines = [line for line in lines[: layout.lines_before_rows] if line not in layout.header_lines]
    return FileSample(
        name=file_name,
        layout=layout,
        columns=columns,
        preamble=read_preamble(title_lines, columns),
        headings_are_certain=header.are_certain,
    )


def _table_layout(file_name: str, lines: Sequence[str]) -> tuple[FileLayout, ColumnNames]:
    """Returns the layout, and each column's heading as the file has it, which may be empty."""
    delimiter, rows = find_delimiter(file_name, lines)
    named_header = find_named_header(lines, rows, delimiter)
    if named_header is None:
        start = find_table_start(lines, rows, delimiter=delimiter, width=usual_width(rows))
    else:
        start = TableStart(header=named_header, first_row=named_header + 1)
        rows = {index: row for index, row in rows.items() if index > named_header}
    row_width = usual_width(rows)
    usual_rows = [row for row in rows.values() if len(row) == row_width]
    decimal_mark = _decimal_mark(usual_rows)

    header_lines = []
    header = ColumnNames([], are_certain=True)
    lines_before_rows = start.first_row
    if start.header is not None:
        header_lines.append(lines[start.header])
        next_line = lines[start.first_row]
        if start.first_row < min(rows) and is_second_header_row(split_line(uncommented(next_line), delimiter)):
            header_lines.append(next_line)
            lines_before_rows += 1
        header = _read_header(header_lines, delimiter, sample_columns(usual_rows))
    headings = _padded(header.names, _column_count(rows, delimiter, heading_count=len(header.names)))

    columns = sample_columns(usual_rows, decimal_mark)
    layout = FileLayout(
        delimiter=delimiter,
        lines_before_rows=lines_before_rows,
        names=tuple(heading or default_column_name(index) for index, heading in enumerate(headings)),
        columns={},
        has_column_names=bool(header.names),
        decimal_mark=decimal_mark,
        header_lines=tuple(header_lines),
        usual_width=row_width,
        combined=_combined_column(columns),
        typical_values={column.index: float(np.median(column.values)) for column in columns if column.is_numeric},
        measured_columns=tuple(column.index for column in columns if _is_mostly_measurements(column)),
    )
    return layout, header._replace(names=headings)


def _padded(names: Sequence[str], count: int) -> list[str]:
    """Returns exactly `count` names, with empty ones added at the end."""
    return list(names[:count]) + [""] * (count - len(names))


def _column_count(rows: RowsByLine, delimiter: str, *, heading_count: int) -> int:
    """A row's surplus cells are kept in the last column, so that must not be a coordinate's."""
    row_width = usual_width(rows)
    if heading_count > row_width:
        return heading_count
    ends_in_measurement = any(is_measurement(row[-1]) for row in rows.values() if len(row) == row_width)
    if heading_count == row_width and not ends_in_measurement:
        return heading_count
    widest = max(len(without_trailing_blanks(row)) for row in rows.values())
    if delimiter == SPACES:
        widest = min(widest, row_width + 1)  # The surplus words are one remark.
    return max(row_width, widest)


def _decimal_mark(rows: Sequence[Sequence[str]]) -> str:
    """Numbers such as 1,234, whose mark could be grouping thousands, count only if no number proves the mark."""
    proven: Counter[str] = Counter()
    used: Counter[str] = Counter()
    for row in rows:
        for cell in filter(could_be_coordinate, row):
            proven.update(proven_decimal_mark(cell))
            used.update(mark for mark in ".," if mark in cell)
    votes = proven or used
    if votes[","] > votes["."]:
        return ","
    return "."


def _is_mostly_measurements(column: ColumnSample) -> bool:
    return bool(column.filled_cells) and 2 * count_measurements(column.filled_cells) >= len(column.filled_cells)


def _combined_column(columns: Sequence[ColumnSample]) -> CombinedColumn | None:
    """Returns the first column in which most cells hold several values."""
    for column in columns:
        if column.is_numeric:
            continue
        counts = [len(split_values(cell)) for cell in column.filled_cells]
        if 2 * counts.count(0) < len(counts):
            return CombinedColumn(column.index, value_count=int(np.ceil(np.median(counts))))
    return None


def _read_header(header_lines: list[str], delimiter: str, columns: list[ColumnSample]) -> ColumnNames:
    names, are_single_words = split_header(header_lines[0], delimiter)
    are_certain = True
    filled_width = max((column.number for column in columns if column.filled_cells), default=0)
    if are_single_words or len(names) < filled_width:
        names, are_certain = align_headings(names, columns[:filled_width], may_join=are_single_words)
    if len(header_lines) > 1:
        second_row = split_line(uncommented(header_lines[1]), delimiter)
        if delimiter == SPACES and len(second_row) != len(names):
            second_row = _over_measurements(second_row, columns, len(names))
        names = _stack_headings(names, second_row)
    return ColumnNames(without_trailing_blanks(names), are_certain)


def _over_measurements(units: list[str], columns: list[ColumnSample], width: int) -> list[str]:
    """Names and times have no unit, so a short row of units stands over the other columns."""
    indexes = [
        column.index
        for column in columns
        if column.is_numeric and column.form is not ValueForm.CLOCK and not column.is_counter
    ]
    unit_by_index = dict(zip(indexes, units))
    return [unit_by_index.get(index, "") for index in range(width)]


def _stack_headings(upper_row: Sequence[str], lower_row: Sequence[str]) -> list[str]:
    """Makes one row of two. A blank in the upper row continues the heading to its left, as merged cells do."""
    names = []
    spanning = ""
    for upper, lower in zip_longest(upper_row, lower_row, fillvalue=""):
        if upper.strip() or not lower.strip():
            spanning = upper.strip()
        names.append(f"{spanning} {lower.strip()}".strip())
    return names


def _named_columns(lines: Sequence[str], layout: FileLayout, headings: list[str]) -> list[ColumnSample]:
    body = lines[layout.lines_before_rows :]
    stride = max(len(body) // _LATER_ROWS_SAMPLED, 1)
    sampled_lines = [*body[:_FIRST_ROWS_SAMPLED], *body[_FIRST_ROWS_SAMPLED::stride]]
    cells_by_column = layout.read_rows(sampled_lines, first_line_number=1).columns
    names = list(headings)
    if layout.combined:
        index = layout.combined.column_index
        value_names = _names_of_combined_values(headings[index], cells_by_column[index])
        names += _padded(value_names, layout.combined.value_count)
    return [
        ColumnSample(index, names[index] or _tag_of(cells), cells, decimal_mark=layout.decimal_mark)
        for index, cells in enumerate(cells_by_column)
    ]


def _names_of_combined_values(heading: str, cells: Sequence[str]) -> list[str]:
    """The form of the first cell that holds a point outranks the column's heading."""
    for cell in cells:
        values = split_values(cell)
        if not values:
            continue
        if is_zoned_utm(cell):
            return ["zone", "E", "N"]
        if is_wkt_point(cell):
            return ["E", "N", "z"]
        if states_east_first(cell, values):
            return ["lon", "lat", "z"]
        break
    return parse_heading(heading).listed_roles


def _tag_of(cells: Sequence[str]) -> str:
    """A DJI drone's .MRK file has no header, but names each value, as in "48.5,Lat"."""
    if not cells:
        return ""
    tag = TAG.search(cells[0].strip())
    if tag is None:
        return ""
    return tag[1]
