"""A first look at a file, shared by every format's test."""

from __future__ import annotations

import os
import re
import struct
from functools import cached_property
from typing import Any

from ..base.errors import FormatError
from ..base.files import SourceFile
from ..grids.grid import GridInfo
from .text import TextFile

HEAD_BYTES = 4096


class Probe:
    def __init__(self, file: SourceFile, part: str = "") -> None:
        self.part = part
        """What the user chose, of a file that holds several grids."""
        self.file = file
        self.name, self.suffix, self.size = file.path.name, file.path.suffix.lower(), file.size
        self.head = file.read(0, HEAD_BYTES)

    def unpack(self, layout: str, offset: int = 0) -> tuple[Any, ...]:
        if len(self.head) < offset + struct.calcsize(layout):
            raise self.file.corrupt(f"it ends after {self.size} bytes, inside its header")
        return struct.unpack_from(layout, self.head, offset)

    def order_of(self, offset: int, *values: int, code: str = "i") -> str | None:
        """The byte order, "<" or ">", in which the integer at `offset` is one of `values`."""
        if len(self.head) < offset + struct.calcsize(code):
            return None
        return next((order for order in "<>" if self.unpack(order + code, offset)[0] in values), None)

    @cached_property
    def text(self) -> TextFile | None:
        return TextFile.detect(self.file, self.head)

    @cached_property
    def first_lines(self) -> list[tuple[str, int]]:
        """Up to three lines that are not blank, each with the offset of what follows it."""
        return self.text.first_lines(3) if self.text else []

    def numbers_in_line(self, index: int) -> list[float]:
        """The numbers that a line begins with."""
        numbers = []
        for word in self.first_lines[index][0].split() if index < len(self.first_lines) else ():
            if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", word, re.ASCII) or len(word) > 40:
                break
            numbers.append(float(word))
        return numbers

    def info(self, **facts: Any) -> GridInfo:
        return GridInfo(**{"files": (self.file,), **facts})

    def expect_size(self, size: int, what: str) -> None:
        if self.size != size:
            fault = "cut short" if self.size < size else "too long"
            raise self.file.corrupt(f"it is {fault}: {what} take {size:,} bytes, but it has {self.size:,}")

    def refuse(self, why: str) -> FormatError:
        return FormatError(f"'{self.name}' cannot be used: {why}.")

    def companion(self, name: str, role: str) -> Probe:
        """The file beside this one that has `name`, in any case."""
        folder = self.file.path.parent
        try:
            names = [name] if (folder / name).exists() else [n for n in os.listdir(folder) if n.lower() == name.lower()]
        except OSError:
            names = []
        if not names:
            raise self.refuse(f"{role} are in '{name}', which is not in the same folder. Put the two files together")
        return Probe(SourceFile.at(folder / names[0]))
