"""Finds the encoding of a point file, and reads its lines in batches."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterator
from typing import NamedTuple, TextIO

from ...base.errors import FormatError, InputError
from ...base.files import SourceFile

BATCH_CHARACTERS = 1 << 20
MAX_LINE_CHARACTERS = 1 << 20
MAX_LINES_IN_CELL = 20
"""How many lines a quoted cell may run over."""

ZIP_SIGNATURE = b"PK\x03\x04"

_HEAD_BYTES = 4096
_BLOCK_BYTES = 1 << 20
_STRAY_CHARACTERS = "\0\x1a\ufeff"
"""Padding, DOS's end of file, and the byte-order mark of a file that was appended to another."""

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_ENCODING_BY_BYTE_ORDER_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class TextEncoding(NamedTuple):
    """The name of a file's encoding, and whether that is only a guess."""

    name: str
    is_guess: bool = False


def find_encoding(file: SourceFile, declared: str = "") -> TextEncoding:
    """Returns the encoding of a text file. A byte-order mark overrules the one that is declared."""
    head = file.read(0, _HEAD_BYTES)
    stated = _marked_encoding(head) or declared
    if stated:
        try:
            io.TextIOWrapper(io.BytesIO(head), stated, errors="replace").read()
        except (LookupError, ValueError) as error:
            raise InputError(
                f"'{declared}' is not an encoding that fits the file. Try utf-8, cp1252 or cp1250.",
                code="wrong-encoding",
            ) from error
        return TextEncoding(stated)
    if _is_utf16(low_bytes=head[::2], high_bytes=head[1::2]):
        return TextEncoding("utf-16-le")
    if _is_utf16(low_bytes=head[1::2], high_bytes=head[::2]):
        return TextEncoding("utf-16-be")
    if b"\0" in head.rstrip(b"\0") or head.startswith(ZIP_SIGNATURE):
        raise FormatError(
            f"'{file.path.name}' is neither text nor an XLSX or ODS spreadsheet. Save it as CSV first.", code="not-text"
        )
    if _is_utf8(file):
        return TextEncoding("utf-8")
    return TextEncoding("cp1252", is_guess=True)


def _marked_encoding(head: bytes) -> str:
    for mark, encoding in _ENCODING_BY_BYTE_ORDER_MARK.items():
        if head.startswith(mark):
            return encoding
    return ""


def _is_utf16(low_bytes: bytes, high_bytes: bytes) -> bool:
    """In UTF-16, the high byte of a digit or a Latin letter is zero."""
    return high_bytes.count(0) > len(high_bytes) / 2 and 0 not in low_bytes


def _is_utf8(file: SourceFile) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with file.open() as stream:
        try:
            while block := stream.read(_BLOCK_BYTES):
                decoder.decode(block)
        except UnicodeDecodeError:
            return False
    return True


def read_line_batches(file: SourceFile, encoding: str) -> Iterator[tuple[float, list[str]]]:
    """Yields the share of the file that has been read, and the next few thousand lines without their ends."""
    with file.open() as stream, io.TextIOWrapper(stream, encoding, errors="replace") as reader:
        while block := reader.read(BATCH_CHARACTERS):
            block = _read_to_end_of_row(block, reader, file.path.name)
            for character in _STRAY_CHARACTERS:
                if character in block:
                    block = block.replace(character, "")
            yield stream.tell() / file.size, block.removesuffix("\n").split("\n")


def _read_to_end_of_row(block: str, reader: TextIO, file_name: str) -> str:
    """Extends a block to the end of its last line, and further while a quoted cell is open."""
    for _ in range(MAX_LINES_IN_CELL):
        rest_of_line = reader.readline(MAX_LINE_CHARACTERS)
        if len(rest_of_line) == MAX_LINE_CHARACTERS:
            raise FormatError(
                f"'{file_name}' has a line of over {MAX_LINE_CHARACTERS:,} characters, so it is not a point file.",
                code="line-too-long",
            )
        block += rest_of_line
        if '"' not in block or block.count('"') % 2 == 0:
            break
    return block
