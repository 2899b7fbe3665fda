"""Nodes that are stored as a plain block of binary numbers, as they are in most binary formats."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..base.files import SourceFile
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from .nodata import ABSURD_MAGNITUDE, clear_absurd_values

if TYPE_CHECKING:
    from numpy.typing import NDArray

FLOAT32_BYTES = 4

SKIPPABLE_BYTES = 8192
"""Reading this many unwanted bytes costs about as much as one more request to the operating system."""


def describe_size(lattice: Lattice) -> str:
    """Returns the size of a grid as a message about the length of its file gives it."""
    return f"{lattice.rows} rows of {lattice.columns} nodes"


@dataclass(frozen=True)
class RawNodes(Nodes):
    """Nodes stored row by row, by default from the south-west. Only the part that is asked for is read."""

    file: SourceFile
    lattice: Lattice
    offset: int
    """Where in the file the first value is."""
    dtype: str
    """The numpy type of one value, with its byte order."""
    per_node: int = 1
    """How many values each node has."""
    gap: int = 0
    """The bytes between one row and the next."""
    north_first: bool = False
    east_first: bool = False
    keep: tuple[int, ...] = (0,)
    """Which of a node's values become bands."""
    divisors: tuple[float, ...] = (1.0,)
    """What each band is divided by to give metres or degrees."""
    nulls: tuple[float, ...] = ()
    """NoData values as they are stored. One in the first band voids the whole node."""

    @property
    def bands(self) -> int:
        return len(self.keep)

    def read(self, rows: range, columns: range) -> NDArray[np.float64]:
        stored = self._read_stored(rows, columns)
        if self.north_first:
            stored = stored[::-1]
        if self.east_first:
            stored = stored[:, ::-1]

        values = np.empty((len(rows), len(columns), self.bands))
        with np.errstate(all="ignore"):  # A damaged file may hold any bit pattern.
            for band, (index, divisor) in enumerate(zip(self.keep, self.divisors)):
                np.divide(stored[..., index], divisor, out=values[..., band], dtype=float)
            for nodata in self.nulls:
                values[_equals(stored[..., self.keep[0]], nodata)] = np.nan
            if not -ABSURD_MAGNITUDE < values.min() <= values.max() < ABSURD_MAGNITUDE:
                clear_absurd_values(values)
        return values

    def _read_stored(self, rows: range, columns: range) -> NDArray[np.number]:
        """Returns a window of nodes in the order and the type of the file, shaped (rows, columns, per_node)."""
        value_bytes = np.dtype(self.dtype).itemsize
        node_bytes = value_bytes * self.per_node
        wanted_bytes = len(columns) * node_bytes
        row_stride = self.lattice.columns * node_bytes + self.gap

        first_row = rows.start
        if self.north_first:
            first_row = self.lattice.rows - rows.stop
        first_column = columns.start
        if self.east_first:
            first_column = self.lattice.columns - columns.stop
        start = self.offset + first_row * row_stride + first_column * node_bytes

        if row_stride - wanted_bytes <= SKIPPABLE_BYTES:
            data = self._read_span(start, (len(rows) - 1) * row_stride + wanted_bytes)
        else:
            row_starts = range(start, start + len(rows) * row_stride, row_stride)
            data = self._read_pieces(row_starts, wanted_bytes)
            row_stride = wanted_bytes
        if len(data) < (len(rows) - 1) * row_stride + wanted_bytes:
            raise self.file.corrupt("it ends before its last node")
        return np.ndarray(
            shape=(len(rows), len(columns), self.per_node),
            dtype=self.dtype,
            buffer=data,
            strides=(row_stride, node_bytes, value_bytes),
        )

    def _read_span(self, start: int, byte_count: int) -> bytes:
        with self.file.open(buffered=True) as stream:
            stream.seek(start)
            return stream.read(byte_count)

    def _read_pieces(self, starts: range, piece_bytes: int) -> bytes:
        pieces = []
        with self.file.open(buffered=False) as stream:
            for start in starts:
                stream.seek(start)
                pieces.append(stream.read(piece_bytes))
        return b"".join(pieces)


def _equals(stored: NDArray[np.number], nodata: float) -> NDArray[np.bool_]:
    """Compares floats at the precision of the file: -88.8888 is another number in single precision than in double."""
    if stored.dtype.kind == "f":
        return stored == stored.dtype.type(nodata)
    return stored == nodata
