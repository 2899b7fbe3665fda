"""Replaces some cells of a line. Its spaces, its quotes and every other cell stay as they are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...base.errors import OutputError
from ...base.numbers import tidy
from ..reading.combined_cells import split_values
from ..reading.layout import FileLayout
from ..reading.splitting import SPACES, split_line

_MAX_QUOTED_LENGTH = 60


def replace_cells(line: str, new_by_role: Mapping[str, str], layout: FileLayout) -> str:
    """Returns the line with new text in the columns of these roles."""
    cells = split_line(line, layout.delimiter)
    groups = layout.aligner.group_cells(cells)
    cell_of_column = {column: group[0] for column, group in enumerate(groups) if group}
    new_cells = {}
    new_combined_values = {}
    for role, new_text in new_by_role.items():
        column = layout.columns[role]
        if column >= len(layout.names):
            new_combined_values[column - len(layout.names)] = new_text
        elif column in cell_of_column:
            new_cells[cell_of_column[column]] = new_text
    if layout.combined and new_combined_values:
        index = cell_of_column[layout.combined.column_index]
        old_cell = tidy(cells[index])
        new_cells[index] = _splice(old_cell, split_values(old_cell), new_combined_values, delimiter="")
    return _splice(line, cells, new_cells, delimiter=layout.delimiter)


def _splice(line: str, cells: Sequence[str], new_cells: Mapping[int, str], *, delimiter: str) -> str:
    """Walks along the line from cell to cell, and copies what lies between them."""
    pieces = []
    position = 0
    for index in range(min(max(new_cells, default=-1) + 1, len(cells))):
        cell = cells[index].strip()
        if not cell:
            continue
        old_text = _as_written(cell, line, position)
        start = line.find(old_text, position)
        if start < 0:
            raise OutputError(
                f"The line '{line[:_MAX_QUOTED_LENGTH]}' cannot be rewritten in the input's format. Use the CSV.",
                code="cannot-keep-format",
            )
        gap = line[position:start]
        position = start + len(old_text)
        if index not in new_cells:
            pieces += [gap, old_text]
            continue
        new_text = new_cells[index].strip()
        if old_text != cell:
            new_text = _with_doubled_quotes(new_text)
        if delimiter == SPACES and len(gap) > 1 and not gap.strip(" "):
            # In columns of fixed width, each cell must end where it did.
            gap = " " * max(len(gap) + len(old_text) - len(new_text), 1)
        elif delimiter == "," and "," in new_text and not gap.rstrip().endswith('"'):
            new_text = f'"{new_text}"'
        pieces += [gap, new_text]
    return "".join(pieces) + line[position:]


def _with_doubled_quotes(cell: str) -> str:
    return cell.replace('"', '""')


def _as_written(cell: str, line: str, position: int) -> str:
    """Returns a cell as the line has it from `position` on: with its quotes doubled, as CSV asks, or not."""
    if '"' not in cell:
        return cell
    escaped = _with_doubled_quotes(cell)
    cell_start = line.find(cell.partition('"')[0], position)
    if 0 <= line.find(escaped, position) <= cell_start:
        return escaped
    return cell
