"""Working out a point file's layout from its first lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from ..base.errors import FormatError
from .columns import by_position, chosen_columns, named_columns, roles_for, values_in, with_hemispheres
from .coordinates import DMS
from .digits import is_number
from .layout import DELIMITERS, Layout, is_coordinate
from .source import COMMENTS, SPACES, is_skipped, split_line
from .transformer import PointTransformer

SAMPLE_LINES = 300
MAX_TITLE_LINES = 3
"""How many lines with numbers in them may still be a title."""

Rows = list[list[str]]


def find_layout(name: str, lines: Sequence[str], transformer: PointTransformer, choice: str = "") -> Layout:
    """`choice` lists the coordinate columns by name or number, and overrules the header."""
    kind, roles = transformer.input, roles_for(transformer)
    delimiter, hits = _delimiter(name, lines, values_in(kind))
    found = {number: split_line(lines[number], delimiter) for number in hits}
    usual = Counter(map(len, found.values())).most_common(1)[0][0]
    header, skipped = _named_header(lines, found, delimiter, usual, kind) or _start(lines, found, delimiter, usual)
    rows = [row for number, row in found.items() if number >= skipped] or list(found.values())
    width = len(header) if header else _width(rows, usual, delimiter)
    rows = [row + [""] * (width - len(row)) for row in rows]
    names = [cell.strip() or f"column_{place + 1}" for place, cell in enumerate(header or [""] * width)]
    if choice.strip():
        columns = chosen_columns(choice, names, roles, values_in(kind))
    else:
        columns = named_columns(header, kind) or by_position([row[:width] for row in rows], transformer)
        columns = {role: place for role, place in columns.items() if role in roles}
        if max(columns.values()) >= width or len(set(columns.values())) < len(columns):
            raise FormatError(f"The header of '{name}' does not give each of {', '.join(roles)} a column. Choose them.")
        if not header and kind != DMS:
            _refuse_split_numbers(name, delimiter, columns, rows)
    columns = with_hemispheres(columns, [row[:width] for row in rows])
    if not header:
        by_place = {0: "name", **{place: role for role, place in columns.items()}}
        names = [by_place.get(place, name) for place, name in enumerate(names)]
    return Layout(delimiter, skipped, tuple(names), columns, bool(header), _decimal_mark(rows, columns))


def _delimiter(name: str, lines: Sequence[str], needed: int) -> tuple[str, list[int]]:
    """The one that makes rows of the most lines, and those lines."""
    sample = [number for number, line in enumerate(lines) if not is_skipped(line)][:SAMPLE_LINES]
    hits = {mark: [number for number in sample if _is_row(lines[number], mark, needed)] for mark in DELIMITERS}
    best = max(DELIMITERS, key=lambda mark: len(hits[mark]))
    if best == SPACES and len(hits[","]) == len(hits[SPACES]) and any(", " in lines[number] for number in hits[","]):
        best = ","
    if not hits[best]:
        raise FormatError(
            f"'{name}' has no line with {needed} coordinate values among its first {len(sample)}. "
            "Check the file, and the type of coordinates."
        )
    return best, hits[best]


def _is_row(line: str, delimiter: str, needed: int) -> bool:
    cells = split_line(line, delimiter)
    if delimiter == SPACES and any(re.search(r"[;|]|,\S*\d|\d,$", cell) and not is_number(cell) for cell in cells):
        return False
    return sum(map(is_coordinate, cells)) >= needed


def _width(rows: Rows, usual: int, delimiter: str) -> int:
    """Without a header: room for a remark that only some rows have, but not for a row that is out of step."""
    longer = [row for row in rows if len(row) > usual and not any(map(is_number, row[usual:]))]
    return usual if not longer else usual + 1 if delimiter == SPACES else max(map(len, longer))


def _named_header(
    lines: Sequence[str], rows: dict[int, list[str]], delimiter: str, width: int, kind: str
) -> tuple[list[str], int] | None:
    """A line that names the coordinates, even as a comment, and how many lines come before the rows."""
    first_full = next(number for number, row in rows.items() if len(row) == width)
    for number in reversed(range(min(first_full, min(rows) + MAX_TITLE_LINES + 1))):
        comment = is_skipped(lines[number])
        cells = _header_cells(
            lines[number].strip().lstrip("".join(COMMENTS)) if comment else lines[number], delimiter, width
        )
        if (len(cells) >= width or not comment) and not any(map(is_number, cells)) and named_columns(cells, kind):
            return cells, number + 1
    return None


def _start(lines: Sequence[str], rows: dict[int, list[str]], delimiter: str, width: int) -> tuple[list[str], int]:
    """A header of unknown names, if there is one, and how many lines come before the rows."""
    start = next(number for number, row in rows.items() if len(row) == width or _has_decimals(lines[number]))
    start = start if start - min(rows) <= MAX_TITLE_LINES else min(rows)
    for number in (number for number in reversed(range(start)) if not is_skipped(lines[number])):
        cells = split_line(lines[number], delimiter)
        if len(cells) == width and all(cells) and not any(map(is_coordinate, cells)):
            return cells, number + 1
        if not _has_decimals(lines[number]) or len(cells) < 2:
            break
        start = number  # A damaged row, which belongs in the output.
    return [], start


def _has_decimals(line: str) -> bool:
    return re.search(r"(?<![\d.])\d+[.,]\d{2,}(?![\d.])", line) is not None


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    """Among blanks a name can have blanks of its own: "Point name", "Lat (deg)"."""
    cells = split_line(line, delimiter)
    if delimiter != SPACES or (len(cells) <= width and "(" not in line):
        return cells
    wide = re.split(r"\s{2,}|\t", line.strip())
    if 2 <= len(wide) <= width:
        return wide
    cells = re.findall(r"\S+(?: [(\[].*?[)\]])?", line)
    two_words = len(cells) == width + 1 and cells[1].lower() in ("name", "id", "no")
    return [" ".join(cells[:2]), *cells[2:]] if two_words else cells


def _decimal_mark(rows: Rows, columns: dict[str, int]) -> str:
    cells = [row[place] for row in rows for place in columns.values()]
    commas, points = (sum(cell.rfind(one) > cell.rfind(other) for cell in cells) for one, other in (",.", ".,"))
    return "," if commas > points else "."


def _refuse_split_numbers(name: str, delimiter: str, columns: dict[str, int], rows: Rows) -> None:
    """47,5,8,25 and 47 30 00 8 15 00 would both pass for whole degrees followed by other columns."""
    start = min(columns.values())
    whole = all(re.fullmatch(r"[-+]?\d+", cell.strip()) for row in rows for cell in row[start : start + 2])
    crowded = all(sum(map(is_number, row[start:])) >= (5 if "zone" in columns else 4) for row in rows)
    if whole and crowded and ("easting" not in columns or delimiter == ","):
        raise FormatError(
            f"In '{name}' the coordinates are whole numbers followed by more numbers, as in "
            f"'{delimiter.join(rows[0])[:60]}'. If those are decimal commas, part the cells with semicolons. "
            "If they are degrees, minutes and seconds, choose that type. Otherwise choose the columns."
        )
