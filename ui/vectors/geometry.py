"""The vertices of many geometries as arrays. They are edited in place in the WKB, so all else stays as it was."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

_POINT, _LINES, _RINGED = 1, (2, 8), (3, 17)
_OLD_Z_FLAG = 0x80000000


class Vertices:
    def __init__(self, wkbs: Sequence[bytes]) -> None:
        self._buffer = bytearray(b"".join(wkbs) + bytes(16))
        sizes = np.fromiter(map(len, wkbs), np.intp, len(wkbs))
        self._ends = np.cumsum(sizes)
        self._starts = self._ends - sizes
        geometry, offset, count, stride, has_z = self._runs()
        first = np.cumsum(count) - count
        self._offset = np.repeat(offset - first * stride, count) + np.arange(count.sum()) * np.repeat(stride, count)
        self.geometry: np.ndarray = np.repeat(geometry, count)
        """For each vertex, which geometry it is in. Ascending."""
        self.with_z: np.ndarray = np.repeat(has_z > 0, count)
        xy = self._view("V16")[self._offset].view("<f8").reshape(-1, 2)
        empty = np.isnan(xy[:, 0]) & np.isnan(xy[:, 1])  # How WKB spells POINT EMPTY.
        if empty.any():
            xy, self._offset = xy[~empty], self._offset[~empty]
            self.geometry, self.with_z = self.geometry[~empty], self.with_z[~empty]
        self.x, self.y = xy[:, 0].copy(), xy[:, 1].copy()
        self.counts: np.ndarray = np.bincount(self.geometry, minlength=len(wkbs))

    def _view(self, dtype: str) -> np.ndarray:
        """The buffer as values that may start at any byte."""
        return np.ndarray(len(self._buffer) - np.dtype(dtype).itemsize + 1, dtype, self._buffer, strides=(1,))

    def _runs(self) -> np.ndarray:
        """Every run of vertices. All geometries are walked together, a part or a ring a round.

        The members of a collection simply follow its header, so no stack is needed.
        """
        integers = self._view("<u4")
        geometry = np.flatnonzero(self._ends > self._starts)
        at = self._starts[geometry]
        rings, stride, has_z = (np.zeros(len(at), np.intp) for _ in range(3))
        runs = [np.zeros((5, 0), np.intp)]
        while len(at):
            in_ring = rings > 0
            code = integers[at + 1].astype(np.intp)
            extra, kind = np.divmod(code & ~_OLD_Z_FLAG, 1000)
            has_z = np.where(in_ring, has_z, (extra & 1) | (code >= _OLD_Z_FLAG))
            stride = np.where(in_ring, stride, 16 + 8 * has_z + 8 * (extra >= 2))
            point = ~in_ring & (kind == _POINT)
            number = integers[np.where(in_ring, at, at + 5)].astype(np.intp)
            count = np.where(point, 1, number * (in_ring | (kind == _LINES[0]) | (kind == _LINES[1])))
            rings = np.where(in_ring, rings - 1, number * ((kind == _RINGED[0]) | (kind == _RINGED[1])))
            at = at + np.where(in_ring, 4, np.where(point, 5, 9))
            runs.append(np.stack([geometry, at, count, stride, has_z]))
            at = at + count * stride
            more = at < self._ends[geometry]
            geometry, at, rings, stride, has_z = (values[more] for values in (geometry, at, rings, stride, has_z))
        found = np.concatenate(runs, axis=1)
        return found[:, np.argsort(found[1], kind="stable")]

    @property
    def z(self) -> np.ndarray:
        """NaN for a vertex that has none."""
        return np.where(self.with_z, self._view("<f8")[self._offset + 16], np.nan)

    def set_z(self, z: np.ndarray) -> None:
        self._view("<f8")[self._offset[self.with_z] + 16] = z[self.with_z]

    def set_xy(self, x: np.ndarray, y: np.ndarray) -> None:
        self._view("V16")[self._offset] = np.stack([x, y], axis=1).astype("<f8", copy=False).view("V16")[:, 0]

    def at_first(self, values: np.ndarray) -> np.ndarray:
        """Of one value per vertex, that at each geometry's first; NaN for a geometry that has none."""
        return np.append(values, np.nan)[np.where(self.counts > 0, np.cumsum(self.counts) - self.counts, -1)]

    def wkbs(self) -> list[bytes]:
        data = bytes(self._buffer)
        return [data[start:end] for start, end in zip(self._starts.tolist(), self._ends.tolist())]
