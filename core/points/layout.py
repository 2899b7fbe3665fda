"""How a point file is laid out, and cutting its lines into columns by that."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .digits import Problems, is_number
from .source import SPACES, is_skipped, split_evenly, split_line, split_rows

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", SPACES: "spaces", ",": "commas"}
"""In the order that settles a tie."""

_COORDINATE = re.compile(r"""[NSEW]?\s*[-+\u2212\u2013(]?[.,]?\d[\d\s.,:°º˚'"′″’”dms]*[-)NSEW]?""", re.IGNORECASE)


def is_coordinate(cell: str) -> bool:
    """Whether it is meant as one. It need not be readable: that is reported for its row."""
    return is_number(cell) or _COORDINATE.fullmatch(cell.strip()) is not None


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
        roles = (f"{role} from column {place + 1} ({self.names[place]})" for role, place in self.columns.items())
        mark = "comma" if self.decimal_mark == "," else "point"
        return [
            f"Cells are parted by {DELIMITERS[self.delimiter]}, with a decimal {mark}.",
            f"Rows start at line {self.skipped + 1}, {'under a' if self.has_header else 'with no'} header.",
            f"Reading {', '.join(roles)}.",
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

    def is_commented_point(self, line: str) -> bool:
        """A comment that would pass for a row, as a point named #12 does."""
        cells = split_line(line, self.delimiter) if is_skipped(line) else ()
        return len(cells) == len(self.names) and all(is_coordinate(cells[place]) for place in self.columns.values())

    def _fitted(self, row: list[str]) -> tuple[list[str], bool]:
        """The row at the table's width with nothing lost, and whether its coordinates are surely in place."""
        width, start = len(self.names), min(self.columns.values())
        row, sound = list(row), True
        while len(row) > width and not row[-1].strip():
            row.pop()
        if self.delimiter == SPACES:
            while start and len(row) > width and not is_coordinate(row[start]):
                row[start - 1 : start + 1] = [" ".join(row[start - 1 : start + 1])]
            # Blanks cannot show which cell is missing, so a short row is safe only if a name still leads it.
            sound = len(row) >= width or not start or not is_number(row[0]) or row[0].isdecimal()
        if len(row) > width:
            sound = not any(map(is_number, row[width - 1 :])) and width - 1 not in self.columns.values()
            row[width - 1 :] = [self.delimiter.join(row[width - 1 :])]
        return row + [""] * (width - len(row)), sound
