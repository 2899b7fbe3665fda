"""The start of a file, read once and shared by every format's detector and reader."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from ..base.errors import ChoiceError, FormatError
from ..base.files import SourceFile
from ..grids.grid import GridInfo
from .text import TextFile, TextLine

HEAD_BYTES = 4096

Facts = dict[str, Any]
"""Values for some fields of `GridInfo`, by the fields' names."""

_HEADER_LINES = 3
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_MAX_NUMBER_LENGTH = 40
"""With the two digits of the exponent, this keeps a number finite."""


class Probe:
    """A file that may be a grid, with its first `HEAD_BYTES` in `head`."""

    def __init__(self, file: SourceFile, part: str = "") -> None:
        self.file = file
        self.part = part
        """The grid that the user chose, of a file that holds several."""
        self.name = file.path.name
        self.suffix = file.path.suffix.lower()
        self.size = file.size
        self.head = file.read(0, HEAD_BYTES)

    def unpack(self, layout: str, offset: int = 0) -> tuple[Any, ...]:
        """Unpacks a `struct` layout from the head. A file too short for it is reported as damaged."""
        if len(self.head) < offset + struct.calcsize(layout):
            raise self.file.corrupt(f"it ends after {self.size} bytes, inside its header")
        return struct.unpack_from(layout, self.head, offset)

    def order_of(self, offset: int, *values: int, code: str = "i") -> str | None:
        """Returns the byte order, "<" or ">", in which the integer at `offset` is one of `values`, or else None."""
        if len(self.head) < offset + struct.calcsize(code):
            return None
        for byte_order in "<>":
            (value,) = self.unpack(byte_order + code, offset)
            if value in values:
                return byte_order
        return None

    @cached_property
    def text(self) -> TextFile | None:
        """The file as text, or None if it is binary."""
        return TextFile.detect(self.file, self.head)

    @cached_property
    def first_lines(self) -> list[TextLine]:
        """Up to three lines that are not blank, each with the offset of what follows it."""
        if self.text is None:
            return []
        return self.text.leading_lines(_HEADER_LINES)

    def numbers_in_line(self, index: int) -> list[float]:
        """Returns the numbers that one of `first_lines` begins with."""
        if index >= len(self.first_lines):
            return []
        line, _ = self.first_lines[index]
        numbers = []
        for word in line.split():
            if len(word) > _MAX_NUMBER_LENGTH or not _NUMBER.fullmatch(word):
                break
            numbers.append(float(word))
        return numbers

    def info(self, **facts: Any) -> GridInfo:
        """Returns a `GridInfo` with those fields, and with this as its only file unless `files` is among them."""
        facts.setdefault("files", (self.file,))
        return GridInfo(**facts)

    def expect_size(self, size: int, what: str) -> None:
        """Reports the file as damaged unless it has `size` bytes. `what` names the contents that take so many."""
        if self.size == size:
            return
        fault = "too long"
        if self.size < size:
            fault = "cut short"
        raise self.file.corrupt(f"it is {fault}: {what} take {size:,} bytes, but it has {self.size:,}")

    def refuse(self, why: str, code: str = "") -> FormatError:
        """Returns the error for a file that may be sound, but that we cannot use."""
        return FormatError(f"'{self.name}' cannot be used: {why}.", code=code)

    def companion(self, name: str, role: str) -> Probe:
        """Opens the file of that name, in upper or lower case, in the same folder. `role` says what it holds."""
        actual_name = self._name_in_folder(name)
        if actual_name is None:
            raise self.refuse(
                f"{role} are in '{name}', which is not in the same folder. Put the two files together",
                code="companion-missing",
            )
        return Probe(SourceFile.at(self.file.path.parent / actual_name))

    def _name_in_folder(self, name: str) -> str | None:
        folder = self.file.path.parent
        try:
            if (folder / name).exists():
                return name
            entries = os.listdir(folder)
        except OSError:
            return None
        for entry in entries:
            if entry.lower() == name.lower():
                return entry
        return None


def part_choice_error(contents: str, part_names: Iterable[str]) -> ChoiceError:
    """Returns the error that asks which of a file's grids to open. `contents` is a sentence that lists them."""
    return ChoiceError(f"{contents}. Choose one as the part.", "part", {name: name for name in part_names})
