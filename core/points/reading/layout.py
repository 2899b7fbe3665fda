"""How a point file is laid out, and cutting its lines into columns by that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

from ..writing.printing import Problems
from .cell_values import WHOLE, is_measured, is_near, shape_of
from .combined_cells import split_values
from .text_lines import COMMENTS, SPACES, is_skipped, split_line, split_quickly, split_records

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", SPACES: "spaces", ",": "commas"}
"""In the order that settles a tie."""

_ROLE_NAMES = {"lat": "latitude", "lon": "longitude", "deg": "degrees", "min": "minutes", "sec": "seconds"}
_ROLE_NAMES |= {"geoid": "an added geoid"}


def is_coordinate(cell: str) -> bool:
    """Whether it could be one."""
    return shape_of(cell) is not None


def is_row(cells: Sequence[str]) -> bool:
    return sum(map(is_coordinate, cells)) >= 2 or any(map(split_values, cells))


def role_name(role: str) -> str:
    return " ".join(_ROLE_NAMES.get(word, word) for word in role.split("_"))


class Table(NamedTuple):
    numbers: Sequence[int]
    """The line that each row starts on."""
    columns: list[Sequence[str]]
    """As long as the layout's names, and then the values of a cell that holds several."""
    problems: Problems
    """The rows whose cells do not line up."""
    echo: list[Sequence[str]]
    """For the output: the same, with any further cells kept in the last."""
    lengths: dict[int, int]
    """By row, how many lines it takes, where that is more than one."""
    text: Sequence[str] | None = None
    """`echo` as lines of CSV, if they were to be had cheaply."""
    doubled: Sequence[int] = ()
    """The rows that seem to hold a second point, as when a line's end is lost."""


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
    headings: tuple[str, ...] = ()
    """The header's lines."""
    usual: int = 0
    """How many cells most rows have, if that is fewer than the names."""
    shared: tuple[int, int] = (0, 0)
    """The column whose cells hold several values, and how many."""
    typical: dict[int, float] = field(default_factory=dict)
    """A middling value of each column that has numbers."""
    measured: tuple[int, ...] = ()
    """The columns that mostly have decimals."""
    sentence: str = ""
    """In an NMEA log, the one kind that is a row."""

    def title_of(self, place: int) -> str:
        """As in "column 3 (lon)"."""
        extra = place - len(self.names)
        own = self.shared[0] if extra >= 0 else place
        return f"value {extra + 1} of " * (extra >= 0) + f"column {own + 1}" + f" ({self.names[own]})" * self.has_header

    def reading(self, columns: dict[str, int]) -> str:
        return ", ".join(f"{role_name(role)} from {self.title_of(place)}" for role, place in columns.items())

    def describe(self) -> list[str]:
        mark = "comma" if self.decimal_mark == "," else "point"
        return [
            f"Cells are parted by {DELIMITERS[self.delimiter]}, with a decimal {mark}.",
            f"Rows start at line {self.skipped + 1}, {'under a' if self.has_header else 'with no'} header.",
            f"Reading {self.reading(self.columns)}.",
        ]

    def passes_over(self, line: str) -> bool:
        """Whether a line among the rows is none itself."""
        return is_skipped(line) or line in self.headings or bool(self.sentence and f"{self.sentence}," not in line[:60])

    def table(self, lines: Sequence[str], first: int) -> tuple[Sequence[int], Sequence[Sequence[str]], Problems]:
        """Line numbers, columns, and the rows whose cells do not line up."""
        return self.cut(lines, first)[:3]

    def cut(self, lines: Sequence[str], first: int) -> Table:
        width, (even, text) = len(self.names), self._even(lines)
        if even:
            columns: list[Sequence[str]] = [*even, *[[""] * len(lines)] * (width - len(even))]
            return Table(
                range(first, first + len(lines)),
                columns + self._parts(columns),
                {},
                columns,
                {},
                text if width == len(even) else None,
            )
        numbers, rows, lengths = split_records(lines, first, self.delimiter, self.passes_over, is_row)
        problems: Problems = {}
        tails, doubled = {}, []
        for place, row in enumerate(rows):
            if len(row) != (self.usual or width) or self._may_be_shifted(row):
                row = self._joined(row, self.line_up(row))
                if self._out_of_step(row, len(rows[place])):
                    problems[place] = f"the row has {len(rows[place])} cells, out of step with the others"
                doubled += [place] * self._holds_two(row)
            if len(row) > width:
                tails[place] = self.delimiter.join(row[width - 1 :]).rstrip(self.delimiter)
            rows[place] = row[:width] + [""] * (width - len(row))
        columns = list(zip(*rows)) if rows else [()] * width
        last = [tails.get(place, cell) for place, cell in enumerate(columns[-1])]
        return Table(numbers, columns + self._parts(columns), problems, [*columns[:-1], last], lengths, None, doubled)

    def _even(self, lines: Sequence[str]) -> tuple[Sequence[Sequence[str]] | None, Sequence[str] | None]:
        if self.sentence or any(heading in lines for heading in self.headings):
            return None, None
        even, text = split_quickly(lines, self.delimiter, self.usual or len(self.names))
        # Only a row that ends in something other than measurements can be shifted and still have its width.
        if even and self.delimiter == SPACES and self._anchor and len(self.measured) < len(even) - self._anchor:
            before, own = ("".join(even[at]).count(self.decimal_mark) for at in (self._anchor - 1, self._anchor))
            return (even, text) if own == len(lines) and not before else (None, None)
        return even, text

    def _parts(self, columns: list[Sequence[str]]) -> list[Sequence[str]]:
        place, count = self.shared
        values = [split_values(cell) or (cell,) for cell in columns[place]] if count else []
        return [[row[at] if at < len(row) else "" for row in values] for at in range(count)]

    def is_commented_point(self, line: str) -> bool:
        """A comment that would pass for a row, as a point named #12 does."""
        return is_skipped(line) and self.is_point(line)

    def is_point(self, line: str) -> bool:
        bare = line.lstrip().lstrip("".join(COMMENTS))
        return any(self._is_point(split_line(text, self.delimiter)) for text in {line, bare})

    def _is_point(self, cells: list[str]) -> bool:
        places = [place for place in self._places if place in self.typical]
        enough = max(places, default=len(cells)) < len(cells) <= len(self.names)
        return enough and all(
            (is_measured if at in self.measured else is_coordinate)(cells[at]) or is_near(cells[at], self.typical[at])
            for at in places
        )

    def _holds_two(self, row: list[str]) -> bool:
        """The last cell of the first may have run into the first of the second."""
        usual, places = self.usual or len(self.names), self._position_places
        headed = len(row) <= len(self.names) and self.names[len(row) - 1] != f"column_{len(row)}"
        if len(row) < 2 * usual - 1 or headed or not places:
            return False
        second, fused = row[-usual:], len(row) < 2 * usual
        return all(at < usual and is_near(second[at], self.typical[at]) for at in places if at or not fused)

    @property
    def _places(self) -> list[int]:
        return sorted(place for place in self.columns.values() if place < len(self.names))

    @property
    def _anchor(self) -> int:
        """The first column that has decimals, by which a row with a longer or shorter name is lined up."""
        return self.measured[0] if self.measured else 0

    def _may_be_shifted(self, row: list[str]) -> bool:
        marked = [self.decimal_mark in cell for cell in row[self._anchor - 1 : self._anchor + 1]]
        return self.delimiter == SPACES and self._anchor > 0 and marked != [False, True]

    def line_up(self, cells: list[str]) -> list[list[int]]:
        """Which of a row's cells each column takes. A name or a remark may hold the delimiter, or be missing."""
        if len(cells) == (self.usual or len(self.names)) and not self._may_be_shifted(cells):
            return [[place] for place in range(len(cells))]
        groups = self._with_name_fitted(cells)
        column, last = self._anchor, max(self._places, default=0)
        while self.delimiter == SPACES and column < min(last, len(groups)):
            size = next((n for n, at in enumerate(range(column, last + 1)) if at in self.typical), 0)
            if size:
                words = list(takewhile(lambda group: not is_coordinate(cells[group[0]]), groups[column:]))
                fitted = [*words[: size - 1], [place for group in words[size - 1 :] for place in group]]
                groups[column : column + len(words)] = fitted + [[]] * (size - len(fitted))
            column += max(size, 1)
        return groups

    def _joined(self, cells: list[str], groups: list[list[int]]) -> list[str]:
        return [self.delimiter.join(cells[place] for place in group) for group in groups]

    def _with_name_fitted(self, cells: list[str]) -> list[list[int]]:
        """As it stands, or with its first measurement in the usual place: whichever gives the likelier values."""
        plain = [[place] for place in range(len(cells))]
        found = next((place for place, cell in enumerate(cells) if is_measured(cell)), self._anchor)
        start, shift = min([self._anchor, *self._places]), found - self._anchor
        if shift > 0 and start:
            moved = [list(range(shift + 1)), *plain[shift + 1 :]]
        elif shift < 0 <= start + shift and self.delimiter in (SPACES, "\t"):
            moved = [*plain[: start + shift], *[[]] * -shift, *plain[start + shift :]]
        else:
            return plain
        return moved if self._distance(self._joined(cells, moved)) < self._distance(cells) else plain

    @property
    def _position_places(self) -> list[int]:
        roles = [place for role, place in self.columns.items() if role.startswith(("la", "lo", "ea", "no"))]
        return [place for place in roles or self.measured[:2] if place in self.typical]

    def _distance(self, row: list[str]) -> float:
        places = self._position_places
        shapes = [shape_of(row[place]) if place < len(row) else None for place in places]
        return sum(abs(shape.value - self.typical[at]) if shape else math.inf for shape, at in zip(shapes, places))

    def _out_of_step(self, row: list[str], count: int) -> bool:
        """Whether there is a cell too many in front, a decimal comma has split a number, or a blank hides a gap."""
        usual = self.usual or len(self.names)
        # On a list of the whole Earth another pair of measurements may well lie nearer the middle.
        margin = 1000 if len(row) > self._anchor and is_measured(row[self._anchor]) else 2
        if any(
            margin * self._distance(row[extra:]) < self._distance(row) for extra in range(1, len(row) - usual + 1)[:4]
        ):
            return True
        for place in (place for place in self._places or self.measured if place in self.measured and place < len(row)):
            shape, after = shape_of(row[place]), "".join(row[place + 1 : place + 2]).strip()
            whole = shape is not None and shape.form == WHOLE and not set(row[place]) & set(".,")
            if self.delimiter == "," and len(row) > usual and whole and after.isdecimal():
                return True
            if self.delimiter == SPACES and shape and min(count, len(row)) < usual and place + 1 in self.typical:
                own, other = (abs(shape.value - self.typical[at]) for at in (place, place + 1))
                if other < own and len(row) <= max(self.typical):
                    return True
        return False
