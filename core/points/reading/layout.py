"""How a point file is laid out, and how that turns its lines into columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from .combined_cells import could_be_row, split_values
from .number_columns import Problems
from .row_alignment import RowAligner
from .splitting import SPACES, is_blank_or_comment, split_line, split_records, split_regular, without_comment_mark

DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", "|": "pipe", SPACES: "spaces", ",": "comma"}
"""The delimiters that are tried, in the order that settles a tie."""

_DECIMAL_MARK_NAMES = {".": "point", ",": "comma"}
_WORDS_OF_ROLES = {"lat": "latitude", "lon": "longitude", "deg": "degrees", "min": "minutes", "sec": "seconds"}
_NMEA_SENTENCE_WITHIN = 60
"""How far into a line its sentence's name may stand. A logger may put its own fields first."""


def role_name(role: str) -> str:
    """Returns a column's role in words, such as "latitude degrees"."""
    if role == "geoid_height":
        return "geoid separation"
    return " ".join(_WORDS_OF_ROLES.get(word, word) for word in role.split("_"))


def default_column_name(index: int) -> str:
    """Returns the name of a column that has no heading."""
    return f"column_{index + 1}"


class CombinedColumn(NamedTuple):
    """A column whose cells each hold several values, such as "48.5, 9.25".

    Its values count as further columns, which follow the file's own.
    """

    column_index: int
    value_count: int


class RowBatch(NamedTuple):
    """The rows of a batch of lines, as columns."""

    line_numbers: Sequence[int]
    """The line that each row starts on."""
    columns: list[Sequence[str]]
    """One for each of the layout's names, and then the values of a combined column."""
    problems: Problems
    """The rows whose cells do not line up."""
    output_columns: list[Sequence[str]]
    """The file's own columns, to repeat in the output. A row's surplus cells are kept in the last."""
    line_counts: dict[int, int]
    """By row, how many lines it takes, where that is more than one."""
    csv_lines: Sequence[str] | None = None
    """`output_columns` as lines of CSV, if they were to be had cheaply."""
    rows_with_second_point: Sequence[int] = ()
    """The rows that seem to hold two points, as when a line's end is lost."""


@dataclass(frozen=True)
class FileLayout:
    """The structure of a point file, and the roles of its columns once they are known."""

    delimiter: str
    lines_before_rows: int
    names: tuple[str, ...]
    columns: dict[str, int]
    """The index of each role's column."""
    has_column_names: bool
    """Whether the file gives the `names`: by a header, or in an NMEA log by the type of sentence."""
    decimal_mark: str = "."
    header_lines: tuple[str, ...] = ()
    usual_width: int = 0
    """How many cells most rows have, which may be fewer than the names. 0 means as many as the names."""
    combined: CombinedColumn | None = None
    typical_values: dict[int, float] = field(default_factory=dict)
    """The median of each numeric column, by index."""
    measured_columns: tuple[int, ...] = ()
    """The indexes of the columns that mostly have decimals."""
    nmea_sentence: str = ""
    """In an NMEA log, the one type of sentence that counts as a row."""

    @cached_property
    def aligner(self) -> RowAligner:
        """What fits irregular rows to these columns."""
        return RowAligner(
            delimiter=self.delimiter,
            decimal_mark=self.decimal_mark,
            usual_width=self.usual_width or len(self.names),
            column_count=len(self.names),
            columns=self.columns,
            typical_values=self.typical_values,
            measured_columns=self.measured_columns,
        )

    def describe_column(self, index: int) -> str:
        """Returns words such as "column 3 (lon)" or "value 2 of column 1"."""
        if self.combined and index >= len(self.names):
            return f"value {index - len(self.names) + 1} of {self.describe_column(self.combined.column_index)}"
        if self.has_column_names:
            return f"column {index + 1} ({self.names[index]})"
        return f"column {index + 1}"

    def describe_roles(self, columns: Mapping[str, int]) -> str:
        """Returns words such as "latitude from column 2, longitude from column 3"."""
        return ", ".join(f"{role_name(role)} from {self.describe_column(index)}" for role, index in columns.items())

    def describe(self) -> list[str]:
        """Returns three lines for the log: the delimiter, where the rows start, and the roles."""
        return [
            f"Delimiter: {DELIMITER_NAMES[self.delimiter]}. Decimal mark: {_DECIMAL_MARK_NAMES[self.decimal_mark]}.",
            self._describe_rows(),
            f"Reading {self.describe_roles(self.columns)}.",
        ]

    def _describe_rows(self) -> str:
        if self.nmea_sentence:
            return f"Rows are the {self.nmea_sentence} sentences of an NMEA log."
        first_line = self.lines_before_rows + 1
        if self.has_column_names:
            return f"Rows start at line {first_line}, under a header."
        return f"Rows start at line {first_line}, with no header."

    def is_ignored(self, line: str) -> bool:
        """Tells whether a line among the rows is not a row itself."""
        if is_blank_or_comment(line) or line in self.header_lines:
            return True
        return bool(self.nmea_sentence) and f"{self.nmea_sentence}," not in line[:_NMEA_SENTENCE_WITHIN]

    def looks_like_point(self, line: str) -> bool:
        """Tells whether a comment or a title would pass for a row, as a point named #12 does."""
        variants = {line, without_comment_mark(line)}
        return any(self.aligner.looks_like_point(split_line(variant, self.delimiter)) for variant in variants)

    def read_rows(self, lines: Sequence[str], first_line_number: int) -> RowBatch:
        """Splits a batch of lines into this layout's columns."""
        batch = self._read_regular_rows(lines, first_line_number)
        if batch is None:
            return self._read_rows_singly(lines, first_line_number)
        return batch

    def _read_regular_rows(self, lines: Sequence[str], first_line_number: int) -> RowBatch | None:
        """The quick way, for a batch in which every line is a row of the usual width."""
        if self.nmea_sentence or any(header_line in lines for header_line in self.header_lines):
            return None
        regular = split_regular(lines, self.delimiter, self.aligner.usual_width)
        if regular is None or not self.aligner.are_regular(regular.columns):
            return None
        columns = list(regular.columns)
        csv_lines = regular.csv_lines
        missing_count = len(self.names) - len(columns)
        if missing_count:
            empty_column = [""] * len(lines)
            columns += [empty_column] * missing_count
            csv_lines = None
        return RowBatch(
            line_numbers=range(first_line_number, first_line_number + len(lines)),
            columns=columns + self._combined_values(columns),
            problems={},
            output_columns=columns,
            line_counts={},
            csv_lines=csv_lines,
        )

    def _read_rows_singly(self, lines: Sequence[str], first_line_number: int) -> RowBatch:
        records = split_records(
            lines,
            first_line_number=first_line_number,
            delimiter=self.delimiter,
            is_ignored=self.is_ignored,
            is_row=could_be_row,
        )
        width = len(self.names)
        problems: Problems = {}
        rows_with_second_point = []
        overflowing_cells = {}
        rows = records.rows
        for row_index, cells in enumerate(rows):
            row = cells
            if not self.aligner.is_regular(cells):
                row = self.aligner.align(cells)
                if self.aligner.is_out_of_step(row, len(cells)):
                    problems[row_index] = f"the row has {len(cells)} cells, out of step with the others"
                if not self._has_heading(len(row) - 1) and self.aligner.ends_in_second_point(row):
                    rows_with_second_point.append(row_index)
            if len(row) > width:
                overflowing_cells[row_index] = self.delimiter.join(row[width - 1 :]).rstrip(self.delimiter)
            rows[row_index] = row[:width] + [""] * (width - len(row))
        columns: list[Sequence[str]] = [()] * width
        if rows:
            columns = list(zip(*rows))
        last_column = [overflowing_cells.get(row_index, cell) for row_index, cell in enumerate(columns[-1])]
        return RowBatch(
            line_numbers=records.line_numbers,
            columns=columns + self._combined_values(columns),
            problems=problems,
            output_columns=[*columns[:-1], last_column],
            line_counts=records.line_counts,
            rows_with_second_point=rows_with_second_point,
        )

    def _has_heading(self, index: int) -> bool:
        return index < len(self.names) and self.names[index] != default_column_name(index)

    def _combined_values(self, columns: list[Sequence[str]]) -> list[Sequence[str]]:
        """Returns a column for each value of the combined column. A cell that cannot be split is the first value."""
        if self.combined is None:
            return []
        padding = ("",) * self.combined.value_count
        rows = [(split_values(cell) or (cell,)) + padding for cell in columns[self.combined.column_index]]
        value_columns: list[Sequence[str]] = []
        for index in range(self.combined.value_count):
            value_columns.append([row[index] for row in rows])
        return value_columns
