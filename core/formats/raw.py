"""Nodes stored as a plain block of binary numbers, which most formats come down to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.files import SourceFile
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes

SKIPPABLE_BYTES = 8192
"""Reading this much that is not wanted costs about as much as one more request to the system."""


@dataclass(frozen=True)
class RawNodes(Nodes):
    file: SourceFile
    lattice: Lattice
    offset: int
    """Of the first value."""
    dtype: str
    per_node: int = 1
    gap: int = 0
    """Bytes between one row and the next."""
    north_first: bool = False
    east_first: bool = False
    keep: tuple[int, ...] = (0,)
    """Which of a node's values become bands."""
    divisors: tuple[float, ...] = (1.0,)
    nulls: tuple[float, ...] = ()

    @property
    def bands(self) -> int:
        return len(self.keep)

    def read(self, rows: range, columns: range) -> np.ndarray:
        stored = self._stored(rows, columns)
        stored = stored[:: -1 if self.north_first else 1, :: -1 if self.east_first else 1]
        values = np.empty((len(rows), len(columns), self.bands))
        with np.errstate(all="ignore"):  # Any bit pattern may be in a damaged file.
            for band, (place, divisor) in enumerate(zip(self.keep, self.divisors)):
                np.divide(stored[..., place], divisor, out=values[..., band], dtype=float)
            for null in self.nulls:
                values[stored[..., self.keep[0]] == (stored.dtype.type(null) if stored.dtype.kind == "f" else null)] = (
                    np.nan
                )
            if not -1e30 < values.min() <= values.max() < 1e30:
                values[~(np.abs(values) < 1e30)] = np.nan
        return values

    def _stored(self, rows: range, columns: range) -> np.ndarray:
        size = np.dtype(self.dtype).itemsize
        node = size * self.per_node
        stride, wanted = self.lattice.columns * node + self.gap, len(columns) * node
        row = self.lattice.rows - rows.stop if self.north_first else rows.start
        column = self.lattice.columns - columns.stop if self.east_first else columns.start
        start = self.offset + row * stride + column * node
        at_once = stride - wanted <= SKIPPABLE_BYTES
        with self.file.open(buffered=at_once) as stream:
            if at_once:
                stream.seek(start)
                data = stream.read((len(rows) - 1) * stride + wanted)
            else:
                pieces = []
                for place in range(start, start + len(rows) * stride, stride):
                    stream.seek(place)
                    pieces.append(stream.read(wanted))
                data, stride = b"".join(pieces), wanted
        if len(data) < (len(rows) - 1) * stride + wanted:
            raise self.file.corrupt("it ends before its last node")
        return np.ndarray((len(rows), len(columns), self.per_node), self.dtype, data, strides=(stride, node, size))


def tidy(degrees: float, within: float = 1e-6, places: int = 3) -> float:
    """An angle moved onto a round number of arc-seconds, if it is `within` that many of one."""
    seconds = round(degrees * 3600, places)
    return seconds / 3600 if abs(degrees * 3600 - seconds) <= within else degrees


def corner_lattice(south: float, west: float, lat_step: float, lon_step: float, rows: int, columns: int) -> Lattice:
    """From the six numbers that NOAA's formats begin with. Their steps are inexact: 0.01666666666667."""
    return Lattice(tidy(west), tidy(south), tidy(lon_step), tidy(lat_step), columns, rows)


def looks_like_corner(south: float, west: float, lat_step: float, lon_step: float, rows: float, columns: float) -> bool:
    steps = all(1e-8 < step <= 180 for step in (lat_step, lon_step))
    counts = all(count >= 1 and count % 1 == 0 for count in (rows, columns))
    return -91 <= south < 90 and abs(west) <= 540 and steps and counts
