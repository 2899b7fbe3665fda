"""Exports a sheet of an XLSX or ODS workbook as text, so that it is read like any other file."""

from __future__ import annotations

import csv
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Protocol

from ...backends.gdal import gdal_failures
from ...base.errors import FormatError, InputError
from ...base.files import WORKBOOK_SUFFIXES, SourceFile
from .cell_values import is_measurement
from .text_lines import ZIP_SIGNATURE

MAX_UNPACKED_BYTES = 1 << 30
"""GDAL holds a whole sheet in memory."""

_ROWS_SEARCHED_FOR_POINTS = 300
_MAX_EMPTY_ROWS = 10_000
_SIGNIFICANT_DIGITS = 15
"""As many as a spreadsheet shows."""

# Left to itself, GDAL would take a title for the header, and round or drop cells to make a column of one type.
_GDAL_OPTIONS = {
    "OGR_XLSX_HEADERS": "DISABLE",
    "OGR_XLSX_FIELD_TYPES": "STRING",
    "OGR_ODS_HEADERS": "DISABLE",
    "OGR_ODS_FIELD_TYPES": "STRING",
}


class _OgrFeature(Protocol):
    def GetFID(self) -> int: ...

    def GetFieldCount(self) -> int: ...

    def GetFieldAsString(self, index: int) -> str: ...


class _OgrLayer(Protocol):
    def ResetReading(self) -> None: ...

    def GetNextFeature(self) -> _OgrFeature | None: ...


class ExportedSheet(NamedTuple):
    """A sheet as a temporary text file, in UTF-8 with tabs."""

    file: SourceFile
    name: str
    other_sheets: list[str]
    """The other sheets that have points, unless this one was asked for by name."""


def is_workbook(file: SourceFile) -> bool:
    """Tells whether a file has both the extension and the first bytes of a workbook."""
    return file.path.suffix.lower() in WORKBOOK_SUFFIXES and file.read(0, len(ZIP_SIGNATURE)) == ZIP_SIGNATURE


@contextmanager
def export_sheet(workbook: SourceFile, sheet_name: str = "") -> Iterator[ExportedSheet]:
    """Exports the named sheet for the length of the block. The default is the first sheet that has points."""
    _check_archive(workbook)
    with tempfile.TemporaryDirectory(prefix="datumgrids") as folder:
        path = Path(folder, "sheet.txt")
        with _open_sheets(workbook) as sheets:
            chosen, *other_sheets = _sheets_to_read(workbook, sheets, sheet_name)
            with open(path, "w", encoding="utf-8", errors="replace", newline="") as stream:
                csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(_rows(sheets[chosen]))
            sheets.clear()  # GDAL's layers are not valid once the workbook is closed.
        yield ExportedSheet(SourceFile.at(path), chosen, other_sheets)


def _unreadable(workbook: SourceFile, reason: str) -> FormatError:
    return FormatError(
        f"'{workbook.path.name}' cannot be read as a spreadsheet ({reason}). Save it as CSV.",
        code="unreadable-workbook",
    )


def _check_archive(workbook: SourceFile) -> None:
    try:
        with workbook.open() as stream, zipfile.ZipFile(stream) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise _unreadable(workbook, "it is damaged") from error
    if size > MAX_UNPACKED_BYTES:
        raise _unreadable(workbook, f"it unpacks to {size // 2**20:,} MB")


@contextmanager
def _open_sheets(workbook: SourceFile) -> Iterator[dict[str, _OgrLayer]]:
    with gdal_failures(partial(_unreadable, workbook)) as gdal:
        previous_options = {key: gdal.GetThreadLocalConfigOption(key, None) for key in _GDAL_OPTIONS}
        try:
            for key, value in _GDAL_OPTIONS.items():
                gdal.SetThreadLocalConfigOption(key, value)
            dataset = gdal.OpenEx(str(workbook.path), gdal.OF_VECTOR, ["XLSX", "ODS"])
            if dataset is None or not dataset.GetLayerCount():
                raise _unreadable(workbook, "GDAL finds no sheet in it")
            layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
            yield {layer.GetName(): layer for layer in layers}
        finally:
            for key, previous in previous_options.items():
                gdal.SetThreadLocalConfigOption(key, previous)


def _sheets_to_read(workbook: SourceFile, sheets: dict[str, _OgrLayer], sheet_name: str) -> list[str]:
    """Returns the sheet that is asked for, or else all that have points, or else the first."""
    if not sheet_name:
        with_points = [name for name, sheet in sheets.items() if _has_points(sheet)]
        return with_points or list(sheets)[:1]
    if sheet_name not in sheets:
        raise InputError(
            f"'{workbook.path.name}' has no sheet '{sheet_name}'. It has: {', '.join(sheets)}.", code="no-such-sheet"
        )
    return [sheet_name]


def _has_points(sheet: _OgrLayer) -> bool:
    first_rows = islice(_rows(sheet), _ROWS_SEARCHED_FOR_POINTS)
    return any(sum(map(is_measurement, row)) >= 2 for row in first_rows)


def _rows(sheet: _OgrLayer) -> Iterator[list[str]]:
    """Yields empty rows too, so that a line has the number of its row in the sheet."""
    sheet.ResetReading()
    previous_number = 0
    while (feature := sheet.GetNextFeature()) is not None:
        empty_rows = feature.GetFID() - previous_number - 1
        for _ in range(min(empty_rows, _MAX_EMPTY_ROWS)):
            yield []
        previous_number = feature.GetFID()
        yield [_as_displayed(feature.GetFieldAsString(index)) for index in range(feature.GetFieldCount())]


def _as_displayed(cell: str) -> str:
    """A workbook stores 48.512345 as 48.512345000000003, and a cell may hold tabs and line ends."""
    digits = cell.lstrip("-").replace(".", "", 1)
    if "." in cell and len(digits) > _SIGNIFICANT_DIGITS and digits.isdecimal():
        return f"{float(cell):.{_SIGNIFICANT_DIGITS}g}"
    return " ".join(cell.split())
