"""How a point file is laid out, worked out from its first lines. Whatever is inferred is also said."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..errors import FormatError
from ..height_grid import HeightGrid
from .coordinates import DMS, ROLES, UTM
from .digits import Problems, is_number
from .headers import chosen_columns, named_columns
from .source import COMMENTS, SPACES, is_skipped, split_evenly, split_line, split_rows
from .transformer import PointTransformer

SAMPLE_LINES = 300
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", SPACES: "spaces", ",": "commas"}
"""In the order that settles a tie."""

_COORDINATE = re.compile(r"""[NSEW]?\s*[-+\u2212\u2013]?[.,]?\d[\d\s.,:°º˚'"′″’”dms]*[NSEW]?""", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    skipped: int
    """Lines before the first row."""
    names: tuple[str, ...]
    columns: dict[str, int]
    """By role."""
    has_header: bool
    decimal_mark: str = "."

    def describe(self) -> list[str]:
        roles = ", ".join(
            f"{role} from column {place + 1} ({self.names[place]})" for role, place in self.columns.items()
        )
        return [
            f"Cells are parted by {DELIMITERS[self.delimiter]}, with a decimal "
            f"{'comma' if self.decimal_mark == ',' else 'point'}.",
            f"Rows start at line {self.skipped + 1}, {'under a' if self.has_header else 'with no'} header.",
            f"Reading {roles}.",
        ]

    def table(self, lines: Sequence[str], first: int) -> tuple[Sequence[int], Sequence[Sequence[str]], Problems]:
        """Line numbers, columns, and the rows whose cells do not line up."""
        width = len(self.names)
        even = split_evenly(lines, self.delimiter, width)
        if even:
            return range(first, first + len(lines)), even, {}
        numbers, rows = split_rows(lines, first, self.delimiter)
        problems: Problems = {}
        for place, row in enumerate(rows):
            if len(row) != width:
                rows[place], sound = self._fitted(row)
                if not sound:
                    problems[place] = f"the row has {len(row)} cells where the others have {width}"
        return numbers, list(zip(*rows)), problems

    def _fitted(self, row: list[str]) -> tuple[list[str], bool]:
        """The row at the table's width with nothing lost, and whether its coordinates are surely in place."""
        width, start = len(self.names), min(self.columns.values())
        row, sound = list(row), True
        while len(row) > width and not row[-1].strip():
            row.pop()
        if self.delimiter == SPACES:
            while start and len(row) > width and not _is_coordinate(row[start]):
                row[start - 1 : start + 1] = [" ".join(row[start - 1 : start + 1])]
            # Blanks cannot show which cell is missing, so a short row is safe only if a name still leads it.
            sound = len(row) >= width or not start or not is_number(row[0]) or row[0].isdecimal()
        if len(row) > width:
            sound = not any(map(is_number, row[width - 1 :])) and width - 1 not in self.columns.values()
            row[width - 1 :] = [self.delimiter.join(row[width - 1 :])]
        return row + [""] * (width - len(row)), sound


def _is_coordinate(cell: str) -> bool:
    return is_number(cell) or _COORDINATE.fullmatch(cell.strip()) is not None


def find_layout(name: str, lines: Sequence[str], transformer: PointTransformer, choice: str = "") -> Layout:
    """`choice` lists the coordinate columns by name or number, and overrules the header."""
    kind = transformer.input
    needed = 6 if kind == DMS else 2
    numbered = [(number, line) for number, line in enumerate(lines) if not is_skipped(line)][:SAMPLE_LINES]
    hits = {mark: [n for n, line in numbered if _is_row(line, mark, needed)] for mark in DELIMITERS}
    delimiter = max(DELIMITERS, key=lambda mark: len(hits[mark]))
    if delimiter == SPACES and len(hits[","]) == len(hits[SPACES]) and any(", " in lines[n] for n in hits[","]):
        delimiter = ","
    if not hits[delimiter]:
        raise FormatError(
            f"'{name}' has no line with {needed} coordinate values among its first {len(numbered)}. "
            "Check the file, and the type of coordinates."
        )
    rows = [split_line(lines[number], delimiter) for number in hits[delimiter]]
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    header, skipped = _header(lines, hits[delimiter], delimiter, usual, kind)
    rows = [row for row, number in zip(rows, hits[delimiter]) if number >= skipped] or rows
    width = len(header) if header else _width(rows, usual, delimiter)
    names = tuple(cell.strip() or f"column_{place + 1}" for place, cell in enumerate(header or [""] * width))
    heights = isinstance(transformer.grid, HeightGrid)
    roles = (*ROLES[kind], *(("height",) if heights else ()))
    layout = Layout(delimiter, skipped, names, {}, bool(header))
    rows = [row + [""] * (width - len(row)) for row in rows]
    if choice.strip():
        columns = chosen_columns(choice, names, roles, needed)
    else:
        columns = (header and named_columns(header, kind)) or _by_position(layout, rows, transformer, roles)
        columns = {role: place for role, place in columns.items() if role in roles}
        if any(place >= width for place in columns.values()) or len(set(columns.values())) < len(columns):
            raise FormatError(
                f"The header of '{name}' does not give {', '.join(ROLES[kind])} a column each. Choose them."
            )
    columns = _with_hemispheres(columns, rows)
    if not choice.strip() and kind != DMS:
        _refuse_split_numbers(name, layout, columns, rows)
    cells = "".join(row[place] for row in rows for role, place in columns.items() if role != "height")
    mark = (
        ","
        if "," in cells
        and sum(row[p].rfind(",") > row[p].rfind(".") for row in rows for p in columns.values()) >= len(rows)
        else "."
    )
    return replace(layout, names=_named(layout, columns), columns=columns, decimal_mark=mark)


def _is_row(line: str, delimiter: str, needed: int) -> bool:
    cells = split_line(line, delimiter)
    if delimiter == SPACES and any(re.search(r"[;|]|,\S*\d|\d,$", cell) and not is_number(cell) for cell in cells):
        return False
    return sum(map(_is_coordinate, cells)) >= needed


def _width(rows: list[list[str]], usual: int, delimiter: str) -> int:
    """Without a header: room for a remark that only some rows have, but not for a row that is out of step."""
    longer = [row for row in rows if len(row) > usual and not any(map(is_number, row[usual:]))]
    return usual if not longer else usual + 1 if delimiter == SPACES else max(map(len, longer))


def _header(
    lines: Sequence[str], hits: list[int], delimiter: str, width: int, kind: str
) -> tuple[list[str] | None, int]:
    """The header's cells if there is one, and how many lines come before the rows."""
    # A title can have numbers in it and pass for a row, so a named header is looked for a little further on.
    for number in reversed(range(hits[0] + 4)[: len(lines)]):
        line = lines[number].strip().lstrip("".join(COMMENTS)) if is_skipped(lines[number]) else lines[number]
        cells = _header_cells(line, delimiter, width)
        fitting = len(cells) >= width or not is_skipped(lines[number])
        if fitting and number not in hits and not any(map(is_number, cells)) and named_columns(cells, kind):
            earlier = [hit for hit in hits if hit < number and len(split_line(lines[hit], delimiter)) == width]
            if not earlier:
                return cells, number + 1
    start = next((hit for hit in hits if len(split_line(lines[hit], delimiter)) == width), hits[0])
    start = (
        start if start - hits[0] <= 3 and not any(_has_decimals(lines[hit]) for hit in hits if hit < start) else hits[0]
    )
    for number in reversed(range(start)):
        if is_skipped(lines[number]):
            continue
        cells = split_line(lines[number], delimiter)
        if len(cells) == width and all(cells) and not any(map(_is_coordinate, cells)):
            return cells, number + 1
        if not _has_decimals(lines[number]) or len(cells) < 2:
            break
        start = number  # A damaged row, which belongs in the output.
    return None, start


def _has_decimals(line: str) -> bool:
    return re.search(r"(?<![\d.])\d+[.,]\d{2,}(?![\d.])", line) is not None


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    cells = split_line(line, delimiter)
    if delimiter != SPACES or len(cells) <= width and "(" not in line:
        return cells
    cells = re.findall(r"\S+(?: [(\[].*?[)\]])?", line)
    wide = re.split(r"\s{2,}|\t", line.strip())
    if 2 <= len(wide) <= width:
        return wide
    return (
        [" ".join(cells[:2]), *cells[2:]]
        if len(cells) == width + 1 and cells[1].lower() in ("name", "id", "no")
        else cells
    )


def _by_position(
    layout: Layout, rows: list[list[str]], transformer: PointTransformer, roles: Sequence[str]
) -> dict[str, int]:
    """Name, then the coordinates. A first column of numbers may be either, and then the grid decides."""
    needed = 6 if transformer.input == DMS else 2
    numeric = [p for p in range(len(layout.names)) if 2 * sum(_is_coordinate(row[p]) for row in rows) >= len(rows)]
    if transformer.input == UTM:
        zones = [
            p for p in range(len(layout.names)) if all(re.fullmatch(r"\s*\d\d?\s*[A-Za-z]\s*", row[p]) for row in rows)
        ]
        numeric = sorted({*numeric, *zones[-1:]})
    if len(numeric) < needed:
        raise FormatError(
            "The rows do not have their coordinates in the same columns. Choose the columns, or quote the names."
        )
    readings = []
    for skip in range(min(3, len(numeric) - needed + 1)):
        places, wanted = numeric[skip:], list(roles)
        if (
            "zone" in wanted
            and len(places) > 2
            and not all(re.fullmatch(r"-?\d{0,2}\s*[A-Za-z]?", row[places[2]].strip()) for row in rows[:1])
        ):
            wanted.remove("zone")
        readings.append(_with_hemispheres(dict(zip(wanted, places)), rows))
    numbered = numeric[0] == 0 and all(row[0].strip().isdecimal() for row in rows)
    if numbered and len(readings) > 1:
        readings[:2] = readings[1::-1]
    return max(readings, key=lambda columns: _on_grid(columns, rows, transformer))


def _on_grid(columns: dict[str, int], rows: list[list[str]], transformer: PointTransformer) -> bool:
    lon, lat, _ = transformer.read({role: [row[place] for row in rows] for role, place in columns.items()}, {}, ",")
    return bool(2 * (transformer.grid.locate(lon, lat) >= 0).sum() >= len(rows))


def _with_hemispheres(columns: dict[str, int], rows: list[list[str]]) -> dict[str, int]:
    columns = dict(columns)
    for axis, letters in (("lat", {"N", "S"}), ("lon", {"E", "W"})):
        places = [place for role, place in columns.items() if role.startswith(axis) and role != f"{axis}_hemisphere"]
        for beside in (max(places) + 1, min(places) - 1) if places else ():
            if 0 <= beside < len(rows[0]) and 2 * sum(
                row[beside : beside + 1] != [] and row[beside].strip().upper() in letters for row in rows
            ) > len(rows):
                columns.setdefault(f"{axis}_hemisphere", beside)
    return columns


def _refuse_split_numbers(name: str, layout: Layout, columns: dict[str, int], rows: list[list[str]]) -> None:
    """47,5,8,25 and 47 30 00 8 15 00 would both pass for whole degrees followed by other columns."""
    start = min(columns.values())
    split = all(all(re.fullmatch(r"[-+]?\d+", cell.strip()) for cell in row[start : start + 2]) for row in rows)
    crowded = all(sum(map(is_number, row[start:])) >= (5 if "zone" in columns else 4) for row in rows)
    if split and crowded and not layout.has_header and ("easting" not in columns or layout.delimiter == ","):
        raise FormatError(
            f"In '{name}' the coordinates are whole numbers followed by more numbers, as in "
            f"'{layout.delimiter.join(rows[0])[:60]}'. If those are decimal commas, part the cells with semicolons. "
            "If they are degrees, minutes and seconds, choose that type. Otherwise choose the columns."
        )


def _named(layout: Layout, columns: dict[str, int]) -> tuple[str, ...]:
    if layout.has_header:
        return layout.names
    roles = {0: "name", **{place: role for role, place in columns.items()}}
    return tuple(roles.get(place, name) for place, name in enumerate(layout.names))
