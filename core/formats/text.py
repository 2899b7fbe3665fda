"""Reading lines and numbers from a text grid, whatever its line endings and encoding."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Callable, NamedTuple

import numpy as np

from ..base.errors import CorruptError
from ..base.files import SourceFile
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes

if TYPE_CHECKING:
    from numpy.typing import NDArray

MAX_LINE_CHARACTERS = 4096
"""The longest header line. Lines of values may be of any length."""

MAX_TEXT_NODES = 200_000_000
"""The most nodes in one sub-grid. Text cannot be read in part, so all of its nodes are held in memory."""

BLOCK_CHARACTERS = 1 << 18
"""How much text is parsed at a time."""

MAX_QUOTED_CHARACTERS = 30
"""How much of a bad value a message quotes."""

MIN_LINES_FOR_PATTERN = 5
"""It takes this many lines of values to say that one of them is unlike the others."""

_UTF16_DTYPES = {codecs.BOM_UTF16_LE: "<u2", codecs.BOM_UTF16_BE: ">u2"}
_LAST_LATIN1_CHARACTER = 255
_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_LINE = re.compile(rb"\s*([^\r\n]*)")
_FORTRAN_EXPONENT = re.compile(rb"(?<=[\d.])[dD](?=[-+]\d)")  # As in 0.40D+02.
_CTRL_Z_TO_SPACE = bytes.maketrans(b"\x1a", b" ")  # DOS ended text files with Ctrl-Z.


def decode(raw: bytes) -> str:
    """Returns text from a header as one clean line. Real headers hold NULs, newlines, Latin-1 and UTF-8."""
    raw = raw.lstrip(b"\0")
    raw = raw.partition(b"\0")[0]
    try:
        decoded = raw.decode("utf-8")
    except UnicodeDecodeError:
        decoded = raw.decode("latin-1")
    if not decoded.isprintable():
        decoded = "".join(map(_printable, decoded))
    return decoded.strip()


def _printable(character: str) -> str:
    if character.isprintable():
        return character
    return " "


class TextLine(NamedTuple):
    """A line of a text file without its surrounding spaces, and the offset at which it ends."""

    content: str
    end: int


@dataclass(frozen=True)
class TextFile:
    """A text file, presented with one byte for each character. Offsets count from after any byte order mark."""

    file: SourceFile
    bom_bytes: int = 0
    """The length of the byte order mark."""
    utf16_dtype: str = ""
    """The numpy type of one character. It is empty unless the file is in UTF-16."""

    @classmethod
    def detect(cls, file: SourceFile, head: bytes) -> TextFile | None:
        """Returns the file as text, or None if its first bytes, `head`, show that it is binary."""
        for bom, dtype in _UTF16_DTYPES.items():
            if head.startswith(bom):
                return cls(file, bom_bytes=len(bom), utf16_dtype=dtype)
        if _CONTROL_CHARACTER.search(head):
            return None
        if head.startswith(codecs.BOM_UTF8):
            return cls(file, bom_bytes=len(codecs.BOM_UTF8))
        return cls(file)

    @property
    def size(self) -> int:
        """The number of characters."""
        byte_count = self.file.size - self.bom_bytes
        if self.utf16_dtype:
            return byte_count // 2
        return byte_count

    def read(self, offset: int, count: int) -> bytes:
        """Returns up to `count` characters from `offset`."""
        if not self.utf16_dtype:
            return self.file.read(self.bom_bytes + offset, count).translate(_CTRL_Z_TO_SPACE)
        raw = self.file.read(self.bom_bytes + 2 * offset, 2 * count)
        characters = np.frombuffer(raw, self.utf16_dtype, count=len(raw) // 2)
        return np.minimum(characters, _LAST_LATIN1_CHARACTER).astype(np.uint8).tobytes()

    def lines(self, offset: int = 0) -> Iterator[TextLine]:
        """Yields the lines that are not blank. One longer than MAX_LINE_CHARACTERS comes in shortened pieces."""
        while offset < self.size:
            block = self.read(offset, 2 * MAX_LINE_CHARACTERS)
            more_follows = offset + len(block) < self.size
            consumed = 0
            for match in _LINE.finditer(block):
                may_be_incomplete = more_follows and match.end() == len(block)
                if may_be_incomplete and consumed:
                    break  # The next block starts with this line.
                consumed = match.end()
                if match[1]:
                    yield TextLine(decode(match[1][:MAX_LINE_CHARACTERS]), offset + consumed)
            offset += consumed

    def leading_lines(self, count: int) -> list[TextLine]:
        """Returns the first `count` lines that are not blank, or as many as there are."""
        return list(islice(self.lines(), count))

    def blocks(self, start: int, stop: int, whole_lines: bool = False) -> Iterator[tuple[int, bytes]]:
        """Yields the text from `start` to `stop` in blocks, each with its offset.

        A block ends between lines if it can. Otherwise it ends between words, unless `whole_lines` forbids that.
        """
        while start < stop:
            block = self.read(start, min(BLOCK_CHARACTERS, stop - start))
            if start + len(block) < stop:
                last_break = _last_break(block, whole_lines=whole_lines)
                if last_break < 0:
                    raise self.fault(start, f"runs on for more than {BLOCK_CHARACTERS:,} characters without a break")
                block = block[: last_break + 1]
            yield start, block
            start += len(block)

    def fault(self, offset: int, what: str, lines_on: int = 0) -> CorruptError:
        """Returns an error that says `what` is wrong with the line `lines_on` lines after the one at `offset`."""
        return self.file.corrupt(f"line {self._line_number(offset) + lines_on} {what}")

    def not_a_number(self, word: bytes, offset: int, lines_on: int) -> CorruptError:
        """Returns an error for a `word` that should be a number. Its line is given as for `fault`."""
        quoted = decode(word[:MAX_QUOTED_CHARACTERS])
        return self.fault(offset, f"has '{quoted}' where a number should be", lines_on)

    def _line_number(self, offset: int) -> int:
        line_feeds = 0
        carriage_returns = 0
        for start in range(0, offset, BLOCK_CHARACTERS):
            block = self.read(start, min(BLOCK_CHARACTERS, offset - start))
            line_feeds += block.count(b"\n")
            carriage_returns += block.count(b"\r")
        if line_feeds:
            return line_feeds + 1
        return carriage_returns + 1

    def parse(self, offset: int, block: bytes) -> NDArray[np.float64]:
        """Returns the numbers in a block that was read at `offset`.

        The caller may have edited the block, but must keep its line breaks so that an error names the right line.
        """
        try:
            return np.array(block.split(), dtype=float)
        except ValueError as error:
            with_plain_exponents = _FORTRAN_EXPONENT.sub(b"E", block)
            if with_plain_exponents != block:
                return self.parse(offset, with_plain_exponents)
            raise self._first_bad_word(offset, block) from error

    def _first_bad_word(self, offset: int, block: bytes) -> CorruptError:
        for word in re.finditer(rb"\S+", block):
            try:
                float(word[0])
            except ValueError:
                lines_before = len(block[: word.end()].splitlines()) - 1
                return self.not_a_number(word[0], offset, lines_before)
        return self.fault(offset, "is followed by something that is not a number")

    def read_nodes(self, start: int, node_count: int, per_node: int) -> NDArray[np.float64]:
        """Returns the numbers from `start` to the end of the file, shaped (node_count, per_node).

        A file that holds any other count of numbers is refused.
        """
        parts = [self.parse(offset, block) for offset, block in self.blocks(start, self.size)]
        expected_count = node_count * per_node
        actual_count = sum(len(part) for part in parts)
        if actual_count == expected_count:
            return np.concatenate(parts).reshape(-1, per_node)
        if per_node > 1 and actual_count == expected_count + per_node:
            nodes = np.concatenate(parts).reshape(-1, per_node)
            if np.array_equal(nodes[-1], nodes[-2]):
                return nodes[:-1]  # IGN's gr3df97a.tac repeats its last node.
        raise self.file.corrupt(
            f"its header calls for {expected_count:,} numbers, but {actual_count:,} follow it"
            f"{self._odd_line_remark(start)}"
        )

    def _odd_line_remark(self, start: int) -> str:
        """Names the line after `start` whose count of numbers no other line shares, if there is just one."""
        word_counts = self._words_per_line()
        header_lines = len(self.read(0, start).splitlines())
        word_counts[:header_lines] = 0
        value_lines = np.flatnonzero(word_counts)[:-1]  # The last line is often shorter.
        lines_by_count = np.bincount(word_counts)
        odd_lines = value_lines[lines_by_count[word_counts[value_lines]] == 1]
        if len(odd_lines) != 1 or len(value_lines) < MIN_LINES_FOR_PATTERN:
            return ""
        index = odd_lines[0]
        return f"; line {index + 1} is unlike the others, with {word_counts[index]}"

    def _words_per_line(self) -> NDArray[np.int64]:
        word_counts: list[int] = []
        for _, block in self.blocks(0, self.size):
            lines = block.replace(b"\r\n", b"\n").splitlines()  # So that CR CR LF counts as one line ending.
            word_counts.extend(len(line.split()) for line in lines)
        return np.array(word_counts)

    def check_room(self, start: int, stop: int, lattice: Lattice, per_node: int = 1) -> None:
        """Refuses a header that calls for more nodes than memory or the text from `start` to `stop` can hold."""
        claim = f"its header calls for {lattice.size:,} nodes"
        if lattice.size > MAX_TEXT_NODES:
            raise self.file.corrupt(f"{claim}, which is more than a text grid may have")
        fewest_characters = 2 * lattice.size * per_node - 1  # Single digits, with a space between each two.
        if fewest_characters > stop - start:
            raise self.file.corrupt(f"{claim}, which the file is too short for")


def _last_break(block: bytes, *, whole_lines: bool) -> int:
    """Returns the index of the last character after which the block may be cut, or -1."""
    # A carriage return at the very end may be the first half of a CR LF.
    line_break = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1))
    if line_break >= 0 or whole_lines:
        return line_break
    return max(block.rfind(b" "), block.rfind(b"\t"))


class ParsedNodes(Nodes):
    """Nodes that are all parsed on first use, by `parse(*arguments)`. Both must be picklable."""

    def __init__(self, bands: int, parse: Callable[..., NDArray[np.float64]], *arguments: object) -> None:
        self._bands = bands
        self._parse = parse
        self._arguments = arguments

    def __reduce__(self) -> tuple[type[ParsedNodes], tuple[object, ...]]:
        """Leaves the parsed values out of a pickle."""
        return ParsedNodes, (self._bands, self._parse, *self._arguments)

    @property
    def bands(self) -> int:
        return self._bands

    @cached_property
    def _values(self) -> NDArray[np.float64]:
        return self._parse(*self._arguments)

    def read(self, rows: range, columns: range) -> NDArray[np.float64]:
        return self._values[rows.start : rows.stop, columns.start : columns.stop]
