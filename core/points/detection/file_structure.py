"""A point file's delimiter, titles and header, from its first lines. What the columns mean is for `weighing`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from ...base.errors import FormatError
from ...base.numbers import TAG, is_number, mark_shown
from ..reading.cell_values import CLOCK, Column, is_measured, is_near, is_nothing, shape_of
from ..reading.combined_cells import is_wkt, is_zoned, lon_first, split_values
from ..reading.headings import names_coordinates, read_label
from ..reading.layout import DELIMITERS, Layout, is_coordinate, is_row
from ..reading.text_lines import COMMENTS, SPACES, is_skipped, split_line
from .header_alignment import align, is_second_row, stacked, words_of
from .preamble import Preamble, crs_line, nmea_fields, read_preamble

SAMPLE_LINES = 300
MAX_TITLE_LINES = 3
"""How many lines with numbers in them may still be a title, if no header follows."""

Rows = list[list[str]]


@dataclass(frozen=True)
class Sample:
    name: str
    layout: Layout
    """Without roles."""
    columns: list[Column]
    preamble: Preamble
    sure: bool = True
    """Whether it is clear which heading stands over which column."""


def find_layout(name: str, lines: Sequence[str], transformer: Any, choice: str = "") -> Layout:
    """For scripts. `choice` lists the coordinate columns by name or number, and overrules the header."""
    from .detect import weigh  # It rests on this module.

    return weigh(take_sample(name, lines), transformer, choice).layout


def take_sample(name: str, lines: Sequence[str]) -> Sample:
    sentence, names = nmea_fields(lines)
    if sentence:
        return _sample(name, lines, Layout(",", 0, tuple(names), {}, True, sentence=sentence), names)
    delimiter, found = _delimiter(name, lines)
    heading = _named_header(lines, found, delimiter)
    body = {number: row for number, row in found.items() if heading is None or number > heading}
    usual = _usual_width(body)
    rows = [row for row in body.values() if len(row) == usual]
    if heading is None:
        heading, start = _start(lines, body, delimiter, usual)
    else:
        start = heading + 1
    header: list[str] = []
    headings, sure = [], True
    if heading is not None:
        second = split_line(_uncommented(lines[start]), delimiter) if start < min(body) else []
        headings = [lines[heading], *[lines[start]] * is_second_row(second)]
        header, sure = _header(headings, delimiter, [Column(at, "", cells) for at, cells in enumerate(zip(*rows))])
        start += len(headings) - 1
    width = max(len(_trimmed(row)) for row in body.values())
    # Further cells are kept in the last column, so that must not be a coordinate's.
    spare = len(header) >= usual and not any(is_measured(row[-1]) for row in rows if len(header) == usual)
    width = max(len(header), usual, usual if spare else min(width, usual + 1) if delimiter == SPACES else width)
    header = header + [""] * (width - len(header)) if header else []
    names = [cell or f"column_{place + 1}" for place, cell in enumerate(header or [""] * width)]
    layout = Layout(delimiter, start, tuple(names), {}, bool(header), _decimal_mark(rows), tuple(headings), usual)
    return replace(_sample(name, lines, _with_rhythm(layout, rows), header or [""] * width), sure=sure)


def _with_rhythm(layout: Layout, rows: Rows) -> Layout:
    columns = [Column(place, "", cells, layout.decimal_mark) for place, cells in enumerate(zip(*rows))]
    typical = {column.place: float(np.median(column.values)) for column in columns if column.numeric}
    measured = [column.place for column in columns if np.mean(list(map(is_measured, column.filled or [""]))) >= 0.5]
    shared = (0, 0)
    for column in reversed(columns):
        counts = [len(split_values(cell)) for cell in column.filled]
        if not column.numeric and 2 * counts.count(0) < len(counts):
            shared = (column.place, int(np.median(counts) + 0.5))
    return replace(layout, typical=typical, measured=tuple(measured), shared=shared)


def _sample(name: str, lines: Sequence[str], layout: Layout, header: list[str]) -> Sample:
    """The first rows, and some from further on: a survey's first points may all be in one corner."""
    rest = lines[layout.skipped :]
    table = layout.cut([*rest[:200], *rest[200 :: max(len(rest) // 100, 1)]], 1)
    names = [*header, *_part_names(layout, header, table.columns[layout.shared[0]])]
    tags = [TAG.search(cells[0].strip()) if cells else None for cells in table.columns]
    names = [name or (tag[1] if tag else "") for name, tag in zip(names, tags)]
    columns = [Column(at, names[at], cells, layout.decimal_mark) for at, cells in enumerate(table.columns)]
    above = [line for line in lines[: layout.skipped] if line not in layout.headings]
    return Sample(name, layout, columns, read_preamble(above, columns))


def _part_names(layout: Layout, header: list[str], cells: Sequence[str]) -> list[str]:
    place, count = layout.shared
    first = next((cell for cell in cells if split_values(cell)), "") if count else ""
    if is_zoned(first):
        return ["zone", "E", "N"]
    if first and lon_first(first, split_values(first)):
        return [*(("E", "N") if is_wkt(first) else ("lon", "lat")), "z", ""][:count]
    return [*read_label(header[place]).axes, "", "", "", ""][:count]


def _delimiter(name: str, lines: Sequence[str]) -> tuple[str, dict[int, list[str]]]:
    """The one that makes rows of the most lines, and those rows by their lines."""
    filled = (number for number, line in enumerate(lines) if not is_skipped(line) and not crs_line(line))
    sample = list(islice(filled, SAMPLE_LINES))
    found, worth = {}, {}
    for mark in DELIMITERS:
        rows = {number: split_line(lines[number][:5000], mark) for number in sample}
        found[mark] = {number: cells for number, cells in rows.items() if _is_row(cells, mark, lines[number])}
        # A cut through decimal commas, or around a pair of values, also makes rows, but leaves fewer measurements.
        worth[mark] = sum(map(_worth, found[mark].values()))
    best = max(DELIMITERS, key=worth.__getitem__)
    if best == SPACES and worth[","] == worth[SPACES] and any(", " in lines[number] for number in found[","]):
        best = ","
    if not found[best]:
        raise FormatError(
            f"'{name}' has no line with 2 coordinate values among its first {len(sample)}. Check that it is a file of "
            "points, with its cells parted by commas, semicolons, tabs, bars or spaces."
        )
    return best, found[best]


def _worth(cells: list[str]) -> int:
    return (
        2
        + min(sum(map(is_measured, cells)), 2)
        + 3 * any(is_wkt(cell) or is_zoned(cell) for cell in cells[:9]) * (len(cells) > 1)
    )


def _is_row(cells: list[str], delimiter: str, line: str) -> bool:
    if delimiter == SPACES and any(re.search(r"[;|]|,\S*\d|\d,$", cell) and not is_coordinate(cell) for cell in cells):
        return '"' in line and all(f'"{cell}"' in line for cell in cells if re.search("[;|,]", cell)) and is_row(cells)
    return is_row(cells)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)]


def _usual_width(rows: dict[int, list[str]]) -> int:
    """Rows with measurements count for more than titles with dates."""
    votes: Counter[int] = Counter()
    for row in rows.values():
        votes[len(row)] += 1 + 2 * min(sum(map(is_measured, row)), 2)
    return max(votes, key=lambda width: (votes[width], -width))


def _uncommented(line: str) -> str:
    """Without the comment's mark, or an opening such as "Format:"."""
    if not line.lstrip().startswith(COMMENTS):
        return line
    return re.sub(r"^\s*[A-Za-z ]{4,20}:\s+", "", line.strip().lstrip("".join(COMMENTS)))


def heading_words(line: str, delimiter: str) -> tuple[list[str], bool]:
    """A line as headings, and whether they are single words. A comment need not have the rows' delimiter."""
    text = _uncommented(line)
    for mark in (delimiter, *(",;" if text != line else "")):
        if mark != SPACES and len(split_line(text, mark)) > 1:
            return [cell.strip() for cell in split_line(text, mark)], False
    return words_of(text), True


def is_heading(line: str, delimiter: str) -> bool:
    """Whether a line names a pair of coordinates, and is neither a sentence nor a row."""
    words, loose = heading_words(line[:5000], delimiter)
    if not names_coordinates(words) or any(map(is_measured, words)) or sum(map(is_number, words)) > len(words) / 3:
        return False
    known = sum(not read_label(word).rest for word in words)
    prose = any(word.strip().lower() in ("and", "are", "is", "und", "et", "the", "=") for word in words)
    return not loose or (3 * known > len(words) and not prose and (delimiter == SPACES or is_skipped(line)))


def _named_header(lines: Sequence[str], rows: dict[int, list[str]], delimiter: str) -> int | None:
    """Of the lines that name coordinates, the one with the most rows under it. A base station may have its own."""
    texts: dict[str, int] = {}
    for number in range(max(rows)):
        if number not in rows and lines[number] not in texts and is_heading(lines[number], delimiter):
            texts[lines[number]] = number
    starts = sorted(texts.values())
    if not starts:
        return None
    counts = {a: sum(a < number < b for number in rows) for a, b in zip(starts, [*starts[1:], len(lines)])}
    best = next((start for start in starts if counts[start] > MAX_TITLE_LINES), None)
    best = max(reversed(starts), key=counts.__getitem__) if best is None else best
    # A comment between the header and its rows does not take the header's place.
    plain = [start for start in starts if start < best and not counts[start] and not is_skipped(lines[start])]
    best = plain[-1] if plain and is_skipped(lines[best]) else best
    above = [row for number, row in rows.items() if number < best and sum(map(is_measured, row)) > 1]
    return None if len(above) > max(counts[best], 2 * MAX_TITLE_LINES) else best


def _start(lines: Sequence[str], rows: dict[int, list[str]], delimiter: str, width: int) -> tuple[int | None, int]:
    """The line of a header of unknown names, if there is one, and how many lines come before the rows."""
    model = next(row for row in rows.values() if len(row) == width and any(map(is_measured, row)) or not _any(rows))
    need = min(sum(map(is_measured, model)), 2)
    start = next(number for number, row in rows.items() if sum(map(is_measured, row)) >= need)
    start = start if sum(number < start for number in rows) <= MAX_TITLE_LINES else min(rows)
    for number in (number for number in reversed(range(start)) if not is_skipped(lines[number])):
        cells = split_line(lines[number], delimiter)
        if crs_line(lines[number]):
            break
        if _is_round_row(cells, model) or _is_damaged_row(cells, model, delimiter):
            start = number
        elif len(_trimmed(cells)) >= max(width - 1, 2) and not any(map(is_coordinate, cells)):
            fits = delimiter != SPACES or len(cells) == width or any(read_label(cell).role for cell in cells)
            return (number, number + 1) if fits else (None, start)
        else:
            break
    return None, start


def _any(rows: dict[int, list[str]]) -> bool:
    """Whether a row of the usual width has a measurement."""
    width = _usual_width(rows)
    return any(len(row) == width and any(map(is_measured, row)) for row in rows.values())


def _is_round_row(cells: list[str], model: list[str]) -> bool:
    """A lattice of points often starts on whole numbers, which could otherwise pass for a title."""
    return sum(is_near(cell, shape.value) for cell, shape in zip(cells, map(shape_of, model)) if shape) >= 2


def _is_damaged_row(cells: list[str], model: list[str], delimiter: str) -> bool:
    """Such a line belongs in the output. A spreadsheet pads a title with empty cells too, but it is no short name."""
    if len(cells) < 2 or (delimiter == SPACES and len(cells) > len(model)):
        return False
    pairs = [(cell, own) for cell, own in zip(cells, model) if is_coordinate(own)]
    if any(is_measured(cell) and is_measured(own) for cell, own in pairs):
        return True
    name = cells[0].strip()
    like = re.sub(r"\d+", "0", name) == re.sub(r"\d+", "0", model[0].strip()) and not is_measured(model[0])
    short = len(name) <= len(model[0]) + 2 and " " not in name and not is_coordinate(model[0])
    values = [cell for cell, own in zip(cells, model) if is_measured(own) or split_values(own)] or [
        cell for cell, _ in pairs
    ]
    lacking = all(is_nothing(cell) or is_coordinate(cell) for cell in values)
    short &= not split_values(model[0])
    return (like or (short and lacking)) and len(cells) >= len(model) - 1 and not read_label(name).sure


def _header(headings: list[str], delimiter: str, columns: list[Column]) -> tuple[list[str], bool]:
    (words, loose), sure = heading_words(headings[0], delimiter), True
    filled = max((column.place + 1 for column in columns if column.filled), default=0)
    if loose or len(words) < filled:
        words, sure = align(words, columns[:filled], loose)
    second = split_line(_uncommented(headings[1]), delimiter) if len(headings) > 1 else []
    if second and delimiter == SPACES:  # Names have no unit, so the units stand over the measurements.
        places = [column.place for column in columns if column.form not in ("", CLOCK) and not column.counts]
        units = dict(zip(places, second)) if len(second) != len(words) else dict(enumerate(second))
        second = [units.get(place, "") for place in range(len(words))]
    return _trimmed(stacked(words, second) if second else words), sure


def _decimal_mark(rows: Rows) -> str:
    cells = [cell for row in rows for cell in row if shape_of(cell)]
    proven = Counter(filter(None, map(mark_shown, cells)))
    votes = proven or Counter(mark for cell in cells for mark in ".," if mark in cell)
    return "," if votes[","] > votes["."] else "."
