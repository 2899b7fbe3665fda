"""A point file as lines of text and rows of cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Callable

from ...base.errors import FormatError, InputError
from ...base.files import SourceFile
from ..csv_cells import safe_column
from .packed_columns import split_packed

SPACES = " "
"""The delimiter that stands for any run of blanks."""

MAX_LINE = 1 << 20
BATCH_CHARACTERS = 1 << 20
MAX_LINES_IN_CELL = 20
COMMENTS = ("#", "//", "!", "%")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In columns of fixed width a sign may stand apart. With as much room behind it as before, it marks an empty cell.
_LOOSE_SIGN = re.compile(r"  [-+] \d")
_SIGNED_WORD = re.compile(r"(?<=  )[-+] \d\S*|\S+")
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')


def find_encoding(file: SourceFile, declared: str = "") -> tuple[str, bool]:
    """The encoding, and whether it is a guess. A byte-order mark overrules what is declared."""
    head = file.read(0, 4096)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), "")
    if marked or declared:
        try:
            io.TextIOWrapper(io.BytesIO(head), marked or declared, errors="replace").read()
        except (LookupError, ValueError) as error:
            raise InputError(
                f"'{declared}' is not an encoding that fits the file. Try utf-8, cp1252 or cp1250."
            ) from error
        return marked or declared, False
    for name, zeros, letters in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if zeros.count(0) > len(zeros) / 2 and 0 not in letters:
            return name, False
    if b"\0" in head.rstrip(b"\0") or head.startswith(b"PK\x03\x04"):
        raise FormatError(f"'{file.path.name}' is neither text nor an XLSX or ODS spreadsheet. Save it as CSV first.")
    decoder = codecs.getincrementaldecoder("utf-8")()
    with file.open() as stream:
        try:
            while block := stream.read(1 << 20):
                decoder.decode(block)
        except UnicodeDecodeError:
            return "cp1252", True
    return "utf-8", False


def batches(file: SourceFile, encoding: str) -> Iterator[tuple[float, list[str]]]:
    """Lines without their ends, some thousands at a time, with the share of the file that has been read."""
    with file.open() as stream, io.TextIOWrapper(stream, encoding, errors="replace") as text:
        while block := text.read(BATCH_CHARACTERS):
            for _ in range(MAX_LINES_IN_CELL):
                rest = text.readline(MAX_LINE)
                if len(rest) == MAX_LINE:
                    raise FormatError(
                        f"'{file.path.name}' has a line of over {MAX_LINE:,} characters: not a point file."
                    )
                block += rest
                if '"' not in block or block.count('"') % 2 == 0:
                    break
            for stray in "\0\x1a\ufeff":
                block = block.replace(stray, "") if stray in block else block
            yield stream.tell() / file.size, block.removesuffix("\n").split("\n")


def is_skipped(line: str) -> bool:
    """Blank lines, a spreadsheet's empty rows, rules, and comments."""
    start = line.lstrip(' \t,;|"\u00a0\f-=_*')
    return not start.strip() or line.lstrip().startswith(COMMENTS)


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES and _LOOSE_SIGN.search(line) and '"' not in line:
        return _SIGNED_WORD.findall(line)
    if '"' not in line:
        return line.split() if delimiter == SPACES else line.split(delimiter)
    plain = line.split() if delimiter == SPACES else line.split(delimiter)
    if sum(cell.strip() == '"' for cell in plain) == line.count('"') and f'"{delimiter}"' not in line:
        return plain  # Ditto marks.
    if delimiter == SPACES:
        return [quoted or word for quoted, word in _WORD.findall(line)]
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    # The seconds' mark in "48°30'44"N" should have been doubled.
    return [cell.strip()[1:-1] if re.fullmatch(r'\s*".+"\s*', cell) else cell for cell in plain]


def split_rows(lines: Sequence[str], first: int, delimiter: str) -> tuple[list[int], list[list[str]]]:
    """The line number and the cells of every row."""
    return split_records(lines, first, delimiter, is_skipped, lambda cells: False)[:2]


def split_records(
    lines: Sequence[str],
    first: int,
    delimiter: str,
    passes_over: Callable[[str], bool],
    is_row: Callable[[list[str]], bool],
) -> tuple[list[int], list[list[str]], dict[int, int]]:
    """Those, and the rows that take several lines. A quoted cell may run on, but never over a second row."""
    numbers: list[int] = []
    rows, lengths, resume = [], {}, 0
    for place, line in enumerate(lines):
        if place < resume or passes_over(line):
            continue
        cells = split_line(line, delimiter)
        if delimiter != SPACES and line.count('"') % 2 and not any(cell.strip() == '"' for cell in cells):
            more = lines[place : place + MAX_LINES_IN_CELL]
            reader = csv.reader((f"{text}\n" for text in more), delimiter=delimiter, strict=True)
            with suppress(csv.Error):
                whole = next(reader)
                if reader.line_num > 1 and sum(is_row(t.split(delimiter)) for t in more[: reader.line_num]) < 2:
                    cells, resume, lengths[len(numbers)] = whole, place + reader.line_num, reader.line_num
        numbers.append(first + place)
        rows.append(cells)
    return numbers, rows, lengths


def split_evenly(lines: Sequence[str], delimiter: str, width: int) -> list[list[str]] | None:
    """Columns in one pass, if every line is a plain row of `width` cells; else None."""
    return split_plain(lines, delimiter, width)[0]


def split_quickly(
    lines: Sequence[str], delimiter: str, width: int
) -> tuple[Sequence[Sequence[str]] | None, Sequence[str] | None]:
    """As `split_plain`, without a string for each cell where that can be."""
    text = "\n".join(lines)
    plain = lines and not any(mark[0] in text and mark in text for mark in COMMENTS)
    return (plain and split_packed(text, len(lines), delimiter, width)) or split_plain(lines, delimiter, width)


def split_plain(lines: Sequence[str], delimiter: str, width: int) -> tuple[list[list[str]] | None, list[str] | None]:
    """Those, and the lines as CSV if they need no more than commas."""
    # Each line's end becomes a cell of its own, so a line of another width shows as a break in the rhythm.
    text = f"{delimiter}\0{delimiter}".join(lines)
    spaced = delimiter == SPACES and "  " in text
    if any(mark[0] in text and mark in text for mark in ('"', *COMMENTS)) or (spaced and _LOOSE_SIGN.search(text)):
        return None, None
    cells = text.split() if delimiter == SPACES else text.split(delimiter)
    if len(cells) != len(lines) * (width + 1) - 1 or cells[width :: width + 1].count("\0") != len(lines) - 1:
        return None, None
    columns = [cells[place :: width + 1] for place in range(width)]
    if "" in columns[0] and any(map(is_skipped, lines)):
        return None, None
    unsafe = spaced or any(mark in text for mark in "=@+" + "," * (delimiter != ","))
    unsafe = unsafe or ("-" in text and any(safe_column(column) is not column for column in columns))
    if (
        unsafe
        or text.count(delimiter) != len(cells) - 1
        or (delimiter == SPACES and (not text.isascii() or "\t" in text))
    ):
        return columns, None
    return columns, list(lines) if delimiter == "," else text.replace(delimiter, ",").split(",\0,")
