"""Finds the delimiter of a point file, and how many cells its rows have."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from ...base.errors import FormatError
from ..reading.cell_values import could_be_coordinate, count_measurements
from ..reading.combined_cells import could_be_row, is_wkt_point, is_zoned_utm
from ..reading.layout import DELIMITER_NAMES
from ..reading.splitting import SPACES, is_blank_or_comment, split_line
from .preamble import crs_on_line

SAMPLE_LINES = 300
MAX_SAMPLED_LINE_LENGTH = 5000

# A cut through decimal commas, or around a pair of values, also makes rows, but leaves fewer measurements.
_ROW_SCORE = 2
_WHOLE_POINT_CELL_SCORE = 3
_CELLS_SEARCHED_FOR_WHOLE_POINT = 9

_VOTES_PER_MEASUREMENT = 2
_OTHER_DELIMITER_IN_CELL = re.compile(r"[;|]|,\S*\d|\d,$")

RowsByLine = dict[int, list[str]]
"""The cells of each row, by the index of its line."""


def find_delimiter(file_name: str, lines: Sequence[str]) -> tuple[str, RowsByLine]:
    """Returns the delimiter that makes the best rows of the first lines, and those rows."""
    candidates = (index for index, line in enumerate(lines) if not is_blank_or_comment(line) and not crs_on_line(line))
    sampled = {index: lines[index] for index in islice(candidates, SAMPLE_LINES)}
    rows = {delimiter: _rows_with(delimiter, sampled) for delimiter in DELIMITER_NAMES}
    scores = {delimiter: sum(map(_row_score, rows[delimiter].values())) for delimiter in DELIMITER_NAMES}
    best = max(DELIMITER_NAMES, key=lambda delimiter: scores[delimiter])
    if best == SPACES and scores[","] == scores[SPACES] and any(", " in lines[index] for index in rows[","]):
        best = ","
    if not rows[best]:
        raise FormatError(
            f"'{file_name}' has no line with 2 coordinate values among its first {len(sampled)}. Check that it is a "
            "file of points, and that its delimiter is a comma, a semicolon, a tab, a pipe or spaces.",
            code="no-points",
        )
    return best, rows[best]


def _rows_with(delimiter: str, lines: dict[int, str]) -> RowsByLine:
    rows = {}
    for index, line in lines.items():
        cells = split_line(line[:MAX_SAMPLED_LINE_LENGTH], delimiter)
        if delimiter == SPACES and _shows_other_delimiter(cells, line):
            continue
        if could_be_row(cells):
            rows[index] = cells
    return rows


def _shows_other_delimiter(words: list[str], line: str) -> bool:
    """Tells whether a line that was split at its spaces has another delimiter outside quotes."""
    if not any(_OTHER_DELIMITER_IN_CELL.search(word) and not could_be_coordinate(word) for word in words):
        return False
    return any(re.search("[;|,]", word) and f'"{word}"' not in line for word in words)


def _row_score(cells: list[str]) -> int:
    score = _ROW_SCORE + coordinate_evidence(cells)
    first_cells = cells[:_CELLS_SEARCHED_FOR_WHOLE_POINT]
    if len(cells) > 1 and any(is_wkt_point(cell) or is_zoned_utm(cell) for cell in first_cells):
        score += _WHOLE_POINT_CELL_SCORE
    return score


def coordinate_evidence(cells: list[str]) -> int:
    """Counts a row's measurements, up to the two that a position needs."""
    return min(count_measurements(cells), 2)


def usual_width(rows: RowsByLine) -> int:
    """Returns how many cells most rows have. Rows with measurements count for more than titles with dates."""
    votes: Counter[int] = Counter()
    for row in rows.values():
        votes[len(row)] += 1 + _VOTES_PER_MEASUREMENT * coordinate_evidence(row)
    return max(sorted(votes), key=lambda width: votes[width])
