"""A sheet of an XLSX or ODS workbook as text, so that it is read like any other file."""

from __future__ import annotations

import csv
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from ...backends.gdal import gdal_failures
from ...base.errors import FormatError, InputError
from ...base.files import WORKBOOK_SUFFIXES, SourceFile
from .cell_values import is_measured

SUFFIXES = WORKBOOK_SUFFIXES
MAX_UNPACKED = 1 << 30
"""Bytes. GDAL holds a whole sheet in memory."""

# Left to itself, GDAL would take a title for the header, and round or drop cells to make a column of one type.
_OPTIONS = {
    f"OGR_{driver}_{key}": value
    for driver in ("XLSX", "ODS")
    for key, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}


def is_workbook(file: SourceFile) -> bool:
    return file.path.suffix.lower() in SUFFIXES and file.read(0, 4) == b"PK\x03\x04"


@contextmanager
def sheet_as_text(file: SourceFile, wanted: str = "") -> Iterator[tuple[SourceFile, str, list[str]]]:
    """A temporary file, the sheet's name, and the others that have points. By default it is the first of those."""
    with tempfile.TemporaryDirectory(prefix="datumgrids") as folder:
        path = Path(folder, "sheet.txt")
        name, others = _export(file, wanted, path)
        yield SourceFile.at(path), name, others


def _export(file: SourceFile, wanted: str, path: Path) -> tuple[str, list[str]]:
    def failure(message: str) -> FormatError:
        return FormatError(f"'{file.path.name}' cannot be read as a spreadsheet ({message}). Save it as CSV.")

    try:
        with file.open() as stream, zipfile.ZipFile(stream) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise failure("it is damaged") from error
    if size > MAX_UNPACKED:
        raise failure(f"it unpacks to {size >> 20:,} MB")
    with gdal_failures(failure) as gdal:
        before = {key: gdal.GetThreadLocalConfigOption(key, None) for key in _OPTIONS}
        try:
            for key, value in _OPTIONS.items():
                gdal.SetThreadLocalConfigOption(key, value)
            book = gdal.OpenEx(str(file.path), gdal.OF_VECTOR, ["XLSX", "ODS"])
            if book is None or not book.GetLayerCount():
                raise failure("GDAL finds no sheet in it")
            sheets = {sheet.GetName(): sheet for sheet in map(book.GetLayer, range(book.GetLayerCount()))}
            if wanted and wanted not in sheets:
                raise InputError(f"'{file.path.name}' has no sheet '{wanted}'. It has: {', '.join(sheets)}.")
            likely = [name for name in sheets if not wanted and _has_points(sheets[name])]
            name = wanted or next(iter([*likely, *sheets]))
            with open(path, "w", encoding="utf-8", errors="replace", newline="") as text:
                csv.writer(text, delimiter="\t", lineterminator="\n").writerows(_rows(sheets[name]))
        finally:
            for key, old in before.items():
                gdal.SetThreadLocalConfigOption(key, old)
    return name, likely[1:]


def _has_points(sheet: Any) -> bool:
    return any(sum(map(is_measured, row)) >= 2 for row in islice(_rows(sheet), 300))


def _rows(sheet: Any) -> Iterator[list[str]]:
    """Empty rows too, so that a line's number is its row's."""
    sheet.ResetReading()
    last = 0
    while (row := sheet.GetNextFeature()) is not None:
        yield from [[]] * min(row.GetFID() - last - 1, 10_000)
        last = row.GetFID()
        yield [_shown(row.GetFieldAsString(place)) for place in range(row.GetFieldCount())]


def _shown(cell: str) -> str:
    """48.512345000000003 is how a workbook stores 48.512345."""
    digits = cell.lstrip("-").replace(".", "", 1)
    return f"{float(cell):.15g}" if "." in cell and len(digits) > 15 and digits.isdecimal() else " ".join(cell.split())
