"""Numbers in text grids, whatever their line ends and encoding."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, BinaryIO, Callable

import numpy as np

from ..base.errors import CorruptError
from ..base.files import SourceFile
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes

MAX_LINE = 4096
"""Characters in a header line. Lines of values may be of any length."""

MAX_TEXT_NODES = 200_000_000
"""Per sub-grid. Text cannot be read in part, so its nodes are held in memory."""

BLOCK = 1 << 18

_POSSIBLE_MARKERS = (-88.8888, *(sign * nines for nines in (99, 99.9, 99.99, 99.999, 99.9999) for sign in (-1, 1)))
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_LINE = re.compile(rb"\s*([^\r\n]*)")
_TIDY = bytes.maketrans(b"\x1a", b" ")  # DOS ended text files with Ctrl-Z.


def decode(raw: bytes) -> str:
    """Header text as one clean line. Real files have NULs, newlines, Latin-1 and UTF-8 in it."""
    raw = raw.lstrip(b"\0").split(b"\0")[0]
    try:
        text = raw.decode("utf-8")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    return "".join(character if character.isprintable() else " " for character in text).strip()


@dataclass(frozen=True)
class TextFile:
    """A file seen as one byte per character; offsets count characters after any byte-order mark."""

    file: SourceFile
    mark: int = 0
    utf16: str = ""

    @classmethod
    def detect(cls, file: SourceFile, head: bytes) -> TextFile | None:
        for mark, utf16 in ((codecs.BOM_UTF16_LE, "<u2"), (codecs.BOM_UTF16_BE, ">u2")):
            if head.startswith(mark):
                return cls(file, 2, utf16)
        return None if _BINARY.search(head) else cls(file, 3 if head.startswith(codecs.BOM_UTF8) else 0)

    @property
    def size(self) -> int:
        return (self.file.size - self.mark) // (2 if self.utf16 else 1)

    def read(self, offset: int, count: int) -> bytes:
        if not self.utf16:
            return self.file.read(self.mark + offset, count).translate(_TIDY)
        raw = self.file.read(self.mark + 2 * offset, 2 * count)
        return np.minimum(np.frombuffer(raw, self.utf16, len(raw) // 2), 255).astype(np.uint8).tobytes()

    def lines(self, offset: int = 0) -> Iterator[tuple[str, int]]:
        """Lines that are not blank, each with the offset of its end. One over MAX_LINE long comes in pieces."""
        while offset < self.size:
            block = self.read(offset, 2 * MAX_LINE)
            used = 0
            for match in _LINE.finditer(block):
                if used and match.end() == len(block) and offset + len(block) < self.size:
                    break
                used = match.end()
                if match[1]:
                    yield decode(match[1][:MAX_LINE]), offset + used
            offset += used

    def first_lines(self, count: int) -> list[tuple[str, int]]:
        return [line for _, line in zip(range(count), self.lines())]

    def blocks(self, start: int, stop: int, whole_lines: bool = False) -> Iterator[tuple[int, bytes]]:
        """The text in pieces that end between lines if they can, else between words, each with its offset."""
        while start < stop:
            block = self.read(start, min(BLOCK, stop - start))
            if start + len(block) < stop:
                cut = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1))
                if cut < 0 and not whole_lines:
                    cut = max(block.rfind(b" "), block.rfind(b"\t"))
                if cut < 0:
                    raise self.fault(start, f"runs on for more than {BLOCK:,} characters without a break")
                block = block[: cut + 1]
            yield start, block
            start += len(block)

    def fault(self, offset: int, what: str, lines_on: int = 0) -> CorruptError:
        feeds = returns = 0
        for start in range(0, offset, BLOCK):
            block = self.read(start, min(BLOCK, offset - start))
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
        return self.file.corrupt(f"line {(feeds or returns) + 1 + lines_on} {what}")

    def parse(self, offset: int, block: bytes) -> np.ndarray:
        """The block may have been altered, so long as it has its lines."""
        try:
            return np.array(block.split(), dtype=float)
        except ValueError as error:
            plain = re.sub(rb"(?<=[\d.])[dD](?=[-+]\d)", b"E", block)  # Fortran's double precision.
            if plain != block:
                return self.parse(offset, plain)
            for word in re.finditer(rb"\S+", block):
                try:
                    float(word[0])
                except ValueError:
                    what = f"has '{decode(word[0][:30])}' where a number should be"
                    raise self.fault(offset, what, len(block[: word.end()].splitlines()) - 1) from error
            raise self.fault(offset, "is followed by something that is not a number") from error

    def numbers(self, start: int, count: int, node: int = 1) -> np.ndarray:
        """Exactly `count` numbers from `start` to the end of the file, in nodes of `node` numbers."""
        parts = [self.parse(offset, block) for offset, block in self.blocks(start, self.size)]
        found = sum(len(part) for part in parts)
        if node > 1 and found == count + node and np.array_equal(*np.concatenate(parts)[-2 * node :].reshape(2, -1)):
            return np.concatenate(parts)[:count]  # IGN's gr3df97a.tac ends with its last node over again.
        if found != count:
            raise self.file.corrupt(
                f"its header calls for {count:,} numbers, but {found:,} follow it{self._odd_line(start)}"
            )
        return np.concatenate(parts)

    def _odd_line(self, start: int) -> str:
        """Names the one line, but for the last, whose count of numbers no other has."""
        blocks = (block for _, block in self.blocks(0, self.size))
        counts = np.array(
            [len(line.split()) for block in blocks for line in block.replace(b"\r\n", b"\n").splitlines()]
        )
        counts[: len(self.read(0, start).splitlines())] = 0
        lines = np.flatnonzero(counts)[:-1]
        odd = lines[np.bincount(counts)[counts[lines]] == 1]
        return (
            f"; line {odd[0] + 1} is unlike the others, with {counts[odd[0]]}" if len(odd) == 1 < len(lines) - 3 else ""
        )

    def check_room(self, start: int, stop: int, lattice: Lattice, per_node: int = 1) -> None:
        if lattice.size > MAX_TEXT_NODES or 2 * lattice.size * per_node - 1 > stop - start:
            raise self.file.corrupt(
                f"its header calls for {lattice.size:,} nodes, which "
                + (
                    "is more than a text grid may have"
                    if lattice.size > MAX_TEXT_NODES
                    else "the file is too short for"
                )
            )


@dataclass(frozen=True)
class Arrangement:
    """How a stream of numbers maps onto a lattice."""

    north_first: bool = False
    by_columns: bool = False
    per_node: int = 1
    keep: tuple[int, ...] = (0,)
    """Which of a node's numbers become bands."""
    null: float | None = None
    divisor: float = 1.0


class ParsedNodes(Nodes):
    """Nodes that are parsed whole on first use. `parse` must be picklable."""

    def __init__(self, bands: int, parse: Callable[..., np.ndarray], *arguments: Any) -> None:
        self._bands, self._parse, self._arguments = bands, parse, arguments

    def __reduce__(self) -> tuple:
        return ParsedNodes, (self._bands, self._parse, *self._arguments)

    @property
    def bands(self) -> int:
        return self._bands

    @cached_property
    def _values(self) -> np.ndarray:
        return self._parse(*self._arguments)

    def read(self, rows: range, columns: range) -> np.ndarray:
        return self._values[rows.start : rows.stop, columns.start : columns.stop]


def text_nodes(text: TextFile, start: int, lattice: Lattice, arrangement: Arrangement) -> Nodes:
    text.check_room(start, text.size, lattice, arrangement.per_node)
    return ParsedNodes(len(arrangement.keep), _arrange, text, start, lattice, arrangement)


def _arrange(text: TextFile, start: int, lattice: Lattice, how: Arrangement) -> np.ndarray:
    values = text.numbers(start, lattice.size * how.per_node, how.per_node).reshape(-1, how.per_node)[:, how.keep]
    values[~(np.abs(values) < 1e30)] = np.nan
    first = values[:, 0]
    if how.null is not None:
        first[first == how.null] = np.nan
    if how.divisor == 1 and len(how.keep) < 3:
        first[:] = without_markers(first)
    first /= how.divisor
    if how.by_columns:
        values = values.reshape(lattice.columns, lattice.rows, -1).swapaxes(0, 1)
    else:
        values = values.reshape(lattice.rows, lattice.columns, -1)
    return values[::-1] if how.north_first else values


def without_markers(heights: np.ndarray) -> np.ndarray:
    """A customary marker that could be a true height is taken as one only if another value comes within 5 m of it."""
    for marker in _POSSIBLE_MARKERS if np.fmax.reduce(np.abs(heights), initial=0) > 88 else ():
        marked = heights == marker
        if marked.any() and not marked.all() and not (np.abs(heights[~marked] - marker) < 5).any():
            heights = np.where(marked, np.nan, heights)
    return heights


def decimals_for(values: np.ndarray) -> int:
    """The fewest decimals, from 4, that bring values back at the precision they were stored with."""
    single = values.astype(np.float32)
    original = single if np.array_equal(single, values) else values
    fitting = (n for n in range(4, 12) if np.array_equal(np.round(values, n).astype(original.dtype), original))
    return next(fitting, 12)


def write_rows(stream: BinaryIO, line: str, values: np.ndarray) -> None:
    """Writes `line % row` for every row of a 2-D array."""
    stream.write((line * len(values) % tuple(values.ravel().tolist())).encode("ascii"))
