"""Finds which line of a point file is its header, and where its rows begin."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...base.numbers import is_number
from ..reading.cell_values import (
    could_be_coordinate,
    count_measurements,
    is_measurement,
    is_missing,
    is_near,
    parse_cell,
)
from ..reading.combined_cells import split_values
from ..reading.headings import names_both_axes, parse_heading
from ..reading.splitting import SPACES, is_blank_or_comment, is_comment, split_line, without_comment_mark
from .delimiter import MAX_SAMPLED_LINE_LENGTH, RowsByLine, coordinate_evidence
from .preamble import crs_on_line

MAX_TITLE_LINES = 3
"""How many lines with numbers in them may still be a title, if no header follows."""

_MAX_EXTRA_NAME_LENGTH = 2
"""How much longer than another point's name a name may be, before it looks like a title."""
_WORDS_OF_PROSE = ("and", "are", "is", "und", "et", "the", "=")
_COMMENT_LEAD_IN = re.compile(r"^\s*[A-Za-z ]{4,20}:\s+")
_HEADING_WORD = re.compile(
    r"(?P<gap>\s\s+|\t)?"
    r'(?P<word>"[^"]+"(?!\S)|[^\s(\[]*[(\[][^)\]]*[)\]]\S*|\S+)'
    r"(?P<bracket> [(\[].*?[)\]])?"
)


class HeaderCells(NamedTuple):
    """A header line, split up."""

    cells: list[str]
    are_single_words: bool
    """Whether it was split at spaces, so that one heading may have become several cells.

    A word then begins with a space if a wide gap comes before it.
    """


class TableStart(NamedTuple):
    """Where the table begins, as indexes of lines."""

    header: int | None
    first_row: int


def uncommented(line: str) -> str:
    """Returns a comment without its mark and any lead-in such as "Format:", and any other line as it is."""
    if not is_comment(line):
        return line
    return _COMMENT_LEAD_IN.sub("", without_comment_mark(line.strip()))


def without_trailing_blanks(cells: list[str]) -> list[str]:
    """Returns the cells up to the last one that is not blank."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return cells[:width]


def split_header(line: str, delimiter: str) -> HeaderCells:
    """Splits a line into headings. A header in a comment need not have the rows' delimiter."""
    content = uncommented(line)
    delimiters = [delimiter]
    if is_comment(line):
        delimiters += [",", ";"]
    for candidate in delimiters:
        cells = split_line(content, candidate)
        if candidate != SPACES and len(cells) > 1:
            return HeaderCells([cell.strip() for cell in cells], are_single_words=False)
    return HeaderCells(_heading_words(content), are_single_words=True)


def _heading_words(line: str) -> list[str]:
    """Keeps a bracket with the word before it, as in "Lat (deg)"."""
    words = []
    for match in _HEADING_WORD.finditer(line.strip()):
        word = match["word"].removeprefix('"').removesuffix('"')
        if match["bracket"]:
            word += match["bracket"]
        if match["gap"]:
            word = " " + word
        words.append(word)
    return words


def is_header(line: str, delimiter: str) -> bool:
    """Tells whether a line names a pair of coordinates, and is neither a sentence nor a row."""
    cells, are_single_words = split_header(line[:MAX_SAMPLED_LINE_LENGTH], delimiter)
    if not names_both_axes(cells) or any(map(is_measurement, cells)):
        return False
    if sum(map(is_number, cells)) > len(cells) / 3:
        return False
    if not are_single_words:
        return True
    if delimiter != SPACES and not is_blank_or_comment(line):
        return False
    if any(cell.strip().lower() in _WORDS_OF_PROSE for cell in cells):
        return False
    known_count = sum(not parse_heading(cell).qualifiers for cell in cells)
    return known_count > len(cells) / 3


def find_named_header(lines: Sequence[str], rows: RowsByLine, delimiter: str) -> int | None:
    """Returns the index of the line that names the coordinates of the rows, if there is one.

    There may be several such lines, since a base station can have a small table of its own.
    """
    candidates = _header_candidates(lines, rows, delimiter)
    if not candidates:
        return None
    rows_under = {}
    for candidate, end in zip(candidates, [*candidates[1:], len(lines)]):
        rows_under[candidate] = sum(candidate < index < end for index in rows)
    header = _header_of_main_table(rows_under)
    if is_blank_or_comment(lines[header]):
        # A comment between the header and its rows does not take the header's place.
        for candidate in reversed(candidates):
            if candidate < header and not rows_under[candidate] and not is_blank_or_comment(lines[candidate]):
                header = candidate
                break
    points_above = sum(index < header and count_measurements(row) > 1 for index, row in rows.items())
    if points_above > max(rows_under[header], 2 * MAX_TITLE_LINES):
        return None
    return header


def _header_candidates(lines: Sequence[str], rows: RowsByLine, delimiter: str) -> list[int]:
    """A header that is repeated counts only where it first stands."""
    first_indexes: dict[str, int] = {}
    for index, line in enumerate(lines[: max(rows)]):
        if index not in rows and line not in first_indexes and is_header(line, delimiter):
            first_indexes[line] = index
    return list(first_indexes.values())


def _header_of_main_table(rows_under: dict[int, int]) -> int:
    """Returns the first with more rows than a title has, or else the last of those with the most rows."""
    for candidate, count in rows_under.items():
        if count > MAX_TITLE_LINES:
            return candidate
    return max(reversed(rows_under), key=lambda candidate: rows_under[candidate])


def find_table_start(lines: Sequence[str], rows: RowsByLine, *, delimiter: str, width: int) -> TableStart:
    """Finds the first row, and any header of unknown words, in a file where no line names the coordinates."""
    model = _model_row(rows, width)
    first_row = _first_row_like(model, rows)
    for index in reversed(range(first_row)):
        line = lines[index]
        if is_blank_or_comment(line):
            continue
        if crs_on_line(line):
            break
        cells = split_line(line, delimiter)
        if _is_round_row(cells, model) or _is_damaged_row(cells, model, delimiter):
            first_row = index
        elif _could_be_header(cells, delimiter, width):
            return TableStart(header=index, first_row=index + 1)
        else:
            break
    return TableStart(header=None, first_row=first_row)


def _model_row(rows: RowsByLine, width: int) -> list[str]:
    """Returns the first row that has the usual width and a measurement, or else the first of all."""
    for row in rows.values():
        if len(row) == width and any(map(is_measurement, row)):
            return row
    return rows[min(rows)]


def _first_row_like(model: list[str], rows: RowsByLine) -> int:
    """Passes over a few lines that have numbers but fewer measurements than the model: those are titles."""
    required = coordinate_evidence(model)
    for index in sorted(rows)[: MAX_TITLE_LINES + 1]:
        if count_measurements(rows[index]) >= required:
            return index
    return min(rows)


def _could_be_header(cells: list[str], delimiter: str, width: int) -> bool:
    if len(without_trailing_blanks(cells)) < max(width - 1, 2) or any(map(could_be_coordinate, cells)):
        return False
    if delimiter != SPACES:
        return True
    return len(cells) == width or any(parse_heading(cell).role for cell in cells)


def _is_round_row(cells: list[str], model: list[str]) -> bool:
    """A regular grid of points often starts on whole numbers, which could otherwise pass for a title."""
    near_count = 0
    for cell, model_cell in zip(cells, model):
        parsed = parse_cell(model_cell)
        if parsed is not None and is_near(cell, parsed.value):
            near_count += 1
    return near_count >= 2


def _is_damaged_row(cells: list[str], model: list[str], delimiter: str) -> bool:
    """Tells whether a line is a point with bad or missing values, which belongs in the output with its reason."""
    if len(cells) < 2 or (delimiter == SPACES and len(cells) > len(model)):
        return False
    if any(is_measurement(cell) and is_measurement(model_cell) for cell, model_cell in zip(cells, model)):
        return True
    name = cells[0].strip()
    if len(cells) < len(model) - 1 or parse_heading(name).is_explicit:
        return False
    if _is_numbered_alike(name, model[0]):
        return True
    # A spreadsheet pads a title with empty cells too, but a title is no short name.
    return _is_short_name(name, model[0]) and _has_no_words_for_values(cells, model)


def _is_numbered_alike(name: str, model_name: str) -> bool:
    """As P7 and P12 are."""
    return re.sub(r"\d+", "0", name) == re.sub(r"\d+", "0", model_name.strip()) and not is_measurement(model_name)


def _is_short_name(name: str, model_name: str) -> bool:
    if could_be_coordinate(model_name) or split_values(model_name):
        return False
    return len(name) <= len(model_name) + _MAX_EXTRA_NAME_LENGTH and " " not in name


def _has_no_words_for_values(cells: list[str], model: list[str]) -> bool:
    """Tells whether a line has only numbers or blanks where the model has its values. A header has words there."""
    pairs = list(zip(cells, model))
    values = [cell for cell, model_cell in pairs if is_measurement(model_cell) or split_values(model_cell)]
    if not values:
        values = [cell for cell, model_cell in pairs if could_be_coordinate(model_cell)]
    return all(is_missing(cell) or could_be_coordinate(cell) for cell in values)
