"""The vertices of many geometries as arrays. They are edited in place in the WKB, so all else stays as it was."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

# A WKB geometry starts with a byte for its byte order and a 32-bit type code. A point's coordinates follow at once.
# Any other geometry goes on with a 32-bit count of its vertices, its rings or its members.
_TYPE_CODE_OFFSET = 1
_HEADER_BYTES = 5
_COUNT_BYTES = 4
_ORDINATE_BYTES = 8
_XY_BYTES = 16

_UINT32 = "<u4"
_FLOAT64 = "<f8"
_XY_PAIR = "V16"
"""An x and a y as one opaque value, so that a single indexing operation moves both."""

_POINT = 1
_LINE_STRING = 2
_POLYGON = 3
_CIRCULAR_STRING = 8
_TRIANGLE = 17

# ISO WKB adds 1000 to the type code for Z, 2000 for M and 3000 for both. The older "2.5D" types set the top bit for Z.
_DIMENSION_STEP = 1000
_ISO_Z_BIT = 1
_ISO_M_BIT = 2
_OLD_Z_FLAG = 0x80000000


class _VertexRuns(NamedTuple):
    """Stretches of consecutive vertices in a buffer: points, lines and rings. Each array has one value per stretch."""

    geometry_index: NDArray[np.intp]
    offset: NDArray[np.intp]
    """Of the first vertex, in bytes."""
    length: NDArray[np.intp]
    """In vertices."""
    stride: NDArray[np.intp]
    """The size of one vertex, in bytes."""
    has_z: NDArray[np.intp]
    """1 or 0."""


class Vertices:
    """The vertices of geometries that are given as little-endian WKB. No bytes stand for no geometry."""

    def __init__(self, wkbs: Sequence[bytes]) -> None:
        # The padding lets a count or a Z be read after the last vertex, where the result is then discarded.
        self._buffer = bytearray(b"".join(wkbs) + bytes(_XY_BYTES))
        sizes = np.fromiter(map(len, wkbs), np.intp, len(wkbs))
        self._ends = np.cumsum(sizes)
        self._starts = self._ends - sizes

        runs = self._find_runs()
        self._offsets = _vertex_offsets(runs)
        self.geometry_index: NDArray[np.intp] = np.repeat(runs.geometry_index, runs.length)
        """For each vertex, the index of its geometry. It never decreases."""
        self.has_z: NDArray[np.bool_] = np.repeat(runs.has_z > 0, runs.length)
        """For each vertex, whether it has a Z."""

        xy = self._view(_XY_PAIR)[self._offsets].view(_FLOAT64).reshape(-1, 2)
        is_empty_point = np.isnan(xy[:, 0]) & np.isnan(xy[:, 1])  # That is how WKB spells POINT EMPTY.
        if is_empty_point.any():
            is_vertex = ~is_empty_point
            xy = xy[is_vertex]
            self._offsets = self._offsets[is_vertex]
            self.geometry_index = self.geometry_index[is_vertex]
            self.has_z = self.has_z[is_vertex]
        self.x = xy[:, 0].copy()
        self.y = xy[:, 1].copy()
        self.counts: NDArray[np.intp] = np.bincount(self.geometry_index, minlength=len(wkbs))
        """For each geometry, the number of its vertices."""

    def _view(self, dtype: str) -> np.ndarray:
        """Returns the buffer as an array whose element `i` is the value that starts at byte `i`."""
        length = len(self._buffer) - np.dtype(dtype).itemsize + 1
        return np.ndarray(length, dtype, buffer=self._buffer, strides=(1,))

    def _find_runs(self) -> _VertexRuns:
        """Returns every run of vertices, in the order of the buffer.

        All geometries are walked together. In each round every cursor passes one header or one ring, with the
        vertices that follow it. The members of a collection simply follow its header, so no stack is needed.
        """
        integers = self._view(_UINT32)
        geometry_index = np.flatnonzero(self._ends > self._starts)
        cursor = self._starts[geometry_index]
        rings_left = np.zeros(len(cursor), np.intp)
        stride = np.zeros(len(cursor), np.intp)
        has_z = np.zeros(len(cursor), np.intp)
        rounds = [np.zeros((len(_VertexRuns._fields), 0), np.intp)]
        while len(cursor):
            # A ring has no header, so it keeps the dimensions of its polygon, and the type read there is ignored.
            at_ring = rings_left > 0
            type_code = integers[cursor + _TYPE_CODE_OFFSET].astype(np.intp)
            dimension_bits, flat_type = np.divmod(type_code & ~_OLD_Z_FLAG, _DIMENSION_STEP)
            header_has_z = (dimension_bits & _ISO_Z_BIT) | (type_code >= _OLD_Z_FLAG)
            header_has_m = dimension_bits >= _ISO_M_BIT
            has_z = np.where(at_ring, has_z, header_has_z)
            stride = np.where(at_ring, stride, _XY_BYTES + _ORDINATE_BYTES * (header_has_z + header_has_m))

            at_point = ~at_ring & (flat_type == _POINT)
            at_line = at_ring | (flat_type == _LINE_STRING) | (flat_type == _CIRCULAR_STRING)
            at_polygon = (flat_type == _POLYGON) | (flat_type == _TRIANGLE)
            after_header = np.where(at_ring, cursor, cursor + _HEADER_BYTES)
            stated_count = integers[after_header].astype(np.intp)
            vertex_count = np.where(at_point, 1, np.where(at_line, stated_count, 0))
            rings_left = np.where(at_ring, rings_left - 1, np.where(at_polygon, stated_count, 0))
            first_vertex = np.where(at_point, after_header, after_header + _COUNT_BYTES)
            rounds.append(np.stack([geometry_index, first_vertex, vertex_count, stride, has_z]))

            cursor = first_vertex + vertex_count * stride
            unfinished = cursor < self._ends[geometry_index]
            geometry_index = geometry_index[unfinished]
            cursor = cursor[unfinished]
            rings_left = rings_left[unfinished]
            stride = stride[unfinished]
            has_z = has_z[unfinished]

        table = np.concatenate(rounds, axis=1)
        buffer_order = np.argsort(_VertexRuns(*table).offset, kind="stable")
        return _VertexRuns(*table[:, buffer_order])

    @property
    def z(self) -> NDArray[np.float64]:
        """The Z of each vertex, or NaN if it has none."""
        return np.where(self.has_z, self._view(_FLOAT64)[self._offsets + _XY_BYTES], np.nan)

    def set_z(self, z: NDArray[np.float64]) -> None:
        """Writes Z into the WKB. It takes a value for every vertex, and skips the vertices that have no Z."""
        self._view(_FLOAT64)[self._offsets[self.has_z] + _XY_BYTES] = z[self.has_z]

    def set_xy(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> None:
        """Writes new positions into the WKB. The attributes `x` and `y` keep the old ones."""
        xy = np.stack([x, y], axis=1).astype(_FLOAT64, copy=False)
        self._view(_XY_PAIR)[self._offsets] = xy.view(_XY_PAIR)[:, 0]

    def at_first(self, values: np.ndarray) -> np.ndarray:
        """Takes a value for each vertex, and returns that of each geometry's first vertex, or NaN if it has none."""
        first_vertex = np.cumsum(self.counts) - self.counts
        values_then_nan = np.append(values, np.nan)
        return values_then_nan[np.where(self.counts > 0, first_vertex, -1)]

    def wkbs(self) -> list[bytes]:
        """Returns the WKB of each geometry, with the changes made so far."""
        data = bytes(self._buffer)
        return [data[start:end] for start, end in zip(self._starts.tolist(), self._ends.tolist())]


def _vertex_offsets(runs: _VertexRuns) -> NDArray[np.intp]:
    """Returns the byte at which each vertex starts."""
    first_index = np.cumsum(runs.length) - runs.length
    # Where vertex 0 would lie if the run reached back that far. A vertex's own index then leads to it.
    origin: NDArray[np.intp] = runs.offset - first_index * runs.stride
    vertex_index = np.arange(runs.length.sum(), dtype=np.intp)
    return np.repeat(origin, runs.length) + vertex_index * np.repeat(runs.stride, runs.length)
