"""An open point file: its text, and a sample of its first lines. A run and a preview both start from one."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..base.errors import FormatError
from ..base.files import SourceFile
from ..base.notices import Notice
from ..base.paths import PathLike
from ..base.units import plural
from .detected_layout import DetectedLayout
from .detection.file_structure import FileSample, take_sample
from .reading.cell_values import unit_in_cell
from .reading.layout import FileLayout, RowBatch
from .reading.number_columns import Problems
from .reading.text_lines import BATCH_CHARACTERS, find_encoding, read_line_batches
from .reading.workbooks import ExportedSheet, export_sheet, is_workbook
from .transformer import Results, TextTransformer
from .transformer_context import detect_layout

_NAME_OF_TOTALS = re.compile(r"(?i)((grand )?totals?|totale|totaal|sum|summe|gesamt|somme|suma|soma):?")
_LAST_ROWS_SEARCHED_FOR_TOTALS = 5


class LineBatch(NamedTuple):
    """Some thousands of a file's lines."""

    share_read: float
    """Of the file, from 0 to 1."""
    first_line_number: int
    lines: list[str]


@dataclass
class PointFile:
    """A point file as text, whose structure has been found."""

    file: SourceFile
    """For a workbook, a temporary export of one sheet."""
    encoding: str
    first_lines: list[str]
    sample: FileSample
    sheet: str = ""
    warnings: list[str] = field(default_factory=list)

    def detect_layout(self, transformer: TextTransformer, columns: str = "") -> DetectedLayout:
        """Finds what the columns mean. `columns` is the user's choice of them, if any."""
        detected = detect_layout(self.sample, transformer, columns)
        return replace(detected, warnings=[*self.warnings, *detected.warnings])

    def body(self) -> Iterator[LineBatch]:
        """Yields the lines from the first row on."""
        lines_to_skip = self.sample.layout.lines_before_rows  # They all lie in the first batch.
        line_number = lines_to_skip + 1
        for share_read, lines in read_line_batches(self.file, self.encoding):
            del lines[:lines_to_skip]
            lines_to_skip = 0
            yield LineBatch(share_read, line_number, lines)
            line_number += len(lines)

    def first_batch(self, layout: FileLayout, count: int) -> RowBatch:
        """Reads the rows on the first `count` lines after the header."""
        start = layout.lines_before_rows
        return layout.read_rows(self.first_lines[start : start + count], first_line_number=start + 1)

    def has_more_lines_than(self, count: int) -> bool:
        """Tells whether more than `count` lines may follow the header."""
        line_count = len(self.first_lines) - self.sample.layout.lines_before_rows
        return line_count > count or self.file.size >= BATCH_CHARACTERS


@contextmanager
def open_point_file(source: PathLike, encoding: str = "", sheet: str = "") -> Iterator[PointFile]:
    """Opens a text file, or a sheet of a workbook, and finds its structure."""
    file = SourceFile.at(source)
    file_name = file.path.name
    sheet_name = ""
    warnings: list[str] = []
    with ExitStack() as stack:
        if is_workbook(file):
            exported = stack.enter_context(export_sheet(file, sheet))
            file = exported.file
            sheet_name = exported.name
            encoding = "utf-8"
            if exported.other_sheets:
                warnings.append(_other_sheets_warning(exported))
        encoding, is_guess = find_encoding(file, encoding)
        if is_guess:
            message = (
                f"'{file_name}' is not UTF-8, so it is read as Windows-1252. If names look wrong, set the encoding."
            )
            warnings.append(Notice("encoding-assumed", message))
        _, first_lines = next(read_line_batches(file, encoding), (1.0, []))
        if not first_lines:
            raise FormatError(f"'{file_name}' is empty.", code="empty-file")
        yield PointFile(
            file=file,
            encoding=encoding,
            first_lines=first_lines,
            sample=take_sample(file_name, first_lines),
            sheet=sheet_name,
            warnings=warnings,
        )


def _other_sheets_warning(exported: ExportedSheet) -> Notice:
    other_sheets = " or ".join(map(repr, exported.other_sheets))
    return Notice(
        "other-sheets-not-read", f"Only the sheet '{exported.name}' is read. To read {other_sheets}, set Sheet (SHEET)."
    )


def transform_batch(batch: RowBatch, detected: DetectedLayout) -> Results:
    """Transforms the rows of a batch. A row that is not a proper point gets a reason instead of a result."""
    layout = detected.layout
    cells = {role: batch.columns[index] for role, index in layout.columns.items()}
    problems = batch.problems | _rows_of_totals(batch) | _rows_in_other_units(batch, detected)
    results = detected.transformer.run(cells, problems, layout.decimal_mark)
    flags = dict.fromkeys(
        batch.rows_with_second_point, "the line seems to hold a second point, which is not transformed"
    )
    return replace(results, remarks=flags | results.remarks)


def _rows_of_totals(batch: RowBatch) -> Problems:
    names = batch.columns[0]
    last_rows = range(max(len(names) - _LAST_ROWS_SEARCHED_FOR_TOTALS, 0), len(names))
    return {row: "a line of totals, not a point" for row in last_rows if _NAME_OF_TOTALS.fullmatch(names[row].strip())}


def _rows_in_other_units(batch: RowBatch, detected: DetectedLayout) -> Problems:
    if "height_unit" not in detected.layout.columns:
        return {}
    cells = batch.columns[detected.layout.columns["height_unit"]]
    expected = detected.row_height_unit
    unit_by_cell = {cell: unit_in_cell(cell) for cell in set(cells)}
    problems = {}
    for row, cell in enumerate(cells):
        unit = unit_by_cell[cell]
        if unit and unit != expected:
            problems[row] = f"the height is in {plural(unit)}, but the first row's is in {plural(expected)}"
    return problems
