"""Node values by position, from memory when a grid is small or busy and tile by tile when it is not."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Sequence

import numpy as np

from .lattice import Lattice
from .locate import pick
from .nodes import Nodes

TILE = 128
TILE_CACHE_BYTES = 28 << 20
RESIDENT_BYTES = 192 << 20
"""The most that one store keeps in memory, counted in double precision."""

NODES_PER_POINT = 16
"""Loading a whole grid pays off once it has been asked for one point per this many nodes."""


class NodeStore:
    """Holds the first bands of some lattices, each multiplied by its `scale`.

    Scattered points spend most of their time waiting for memory. The scale brings values back to the unit that files
    store, where single precision usually holds them exactly, and a national grid then fits the processor's cache.
    """

    def __init__(self, lattices: Sequence[Lattice], nodes: Sequence[Nodes], scale: tuple[float, ...]) -> None:
        self._lattices, self._nodes = lattices, nodes
        self.scale, self.bands = np.array(scale), len(scale)
        self.columns = np.array([lattice.columns for lattice in lattices])
        self.rows = np.array([lattice.rows for lattice in lattices])
        # In memory each lattice repeats its last row and column, so that every node has a cell to its north-east.
        self._stride = self.columns + 1
        self._sizes = self._stride * (self.rows + 1)
        self._first = np.cumsum(self._sizes) - self._sizes
        self._tile_columns = -(-self.columns // TILE)
        tiles = self._tile_columns * -(-self.rows // TILE)
        self._first_tile = np.cumsum(tiles) - tiles
        self._tiles: OrderedDict[int, np.ndarray] = OrderedDict()
        self._lock = threading.Lock()
        self._demand = self._cached = 0
        self._values: np.ndarray | None = None

    @property
    def resident(self) -> bool:
        return self._values is not None

    def expect(self, points: int) -> None:
        """Announces work, so that the store can decide to load everything."""
        with self._lock:
            if self._values is None:
                self._demand += points
                size = int(self._sizes.sum())
                if size * 8 * self.bands <= RESIDENT_BYTES and size <= max(self._demand * NODES_PER_POINT, TILE**2):
                    self._values = np.concatenate([self._load(index) for index in range(len(self._lattices))])
                    self._tiles.clear()
                    self._cached = 0

    def _load(self, index: int) -> np.ndarray:
        rows, columns = self._lattices[index].whole
        step = max(1, 4 * TILE**2 // len(columns))
        values = np.concatenate([self._read(index, rows[row : row + step], columns) for row in rows[::step]])
        return np.pad(values, ((0, 1), (0, 1), (0, 0)), mode="edge").reshape(-1, self.bands)

    def _read(self, index: int, rows: range, columns: range) -> np.ndarray:
        """Each value comes out the same however the nodes are cut up, so memory and tiles agree to the bit."""
        values = self._nodes[index].read(rows, columns)
        single = np.empty((len(rows), len(columns), self.bands), np.float32)
        exact = np.empty(single.shape, bool)
        for band, scale in enumerate(self.scale):
            np.multiply(values[..., band], scale, out=single[..., band], casting="unsafe")
            np.equal(np.divide(single[..., band], scale, dtype=float), values[..., band], out=exact[..., band])
        if exact.all() or (exact | np.isnan(single)).all():
            return single
        return np.where(exact, single, values[..., : self.bands] * self.scale)

    def tile_of(self, lattice: np.ndarray | int, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        return self._first_tile[lattice] + row // TILE * self._tile_columns[lattice] + column // TILE

    def corners(self, lattice: np.ndarray | int, row: np.ndarray, column: np.ndarray) -> list[np.ndarray]:
        """The south-west, south-east, north-west and north-east nodes of cells, each as doubles (points, bands)."""
        if self._values is None:
            row, column = row.astype(np.intp), column.astype(np.intp)
            east, north = np.minimum(column + 1, self.columns[lattice] - 1), np.minimum(row + 1, self.rows[lattice] - 1)
            return list(self.take(lattice, np.stack([row, row, north, north]), np.stack([column, east, column, east])))
        stride = pick(self._stride, lattice)
        place = row * stride
        place += column
        south = place.astype(np.intp)
        if len(self._first) > 1:
            south += pick(self._first, lattice)
        return [
            self._values[east:].take(node, axis=0, mode="clip").astype(float, copy=False)
            for node in (south, south + stride)
            for east in (0, 1)
        ]

    def take(self, lattice: np.ndarray | int, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """The given nodes as doubles, with the bands as a last axis. The arguments broadcast."""
        if self._values is not None:
            return self._values.take(self._first[lattice] + row * self._stride[lattice] + column, axis=0).astype(float)
        row, column = np.broadcast_arrays(row, column)
        tiles = self.tile_of(lattice, row, column).ravel()
        order = np.argsort(tiles, kind="stable")
        tiles, rows, columns = tiles[order], row.ravel()[order] % TILE, column.ravel()[order] % TILE
        starts = np.flatnonzero(np.diff(tiles, prepend=-1, append=-1)).tolist()
        values = np.empty((len(tiles), self.bands))
        for start, stop in zip(starts, starts[1:]):
            values[order[start:stop]] = self._tile(int(tiles[start]))[rows[start:stop], columns[start:stop]]
        return values.reshape(*row.shape, self.bands)

    def _tile(self, number: int) -> np.ndarray:
        with self._lock:
            if number not in self._tiles:
                index = int(np.searchsorted(self._first_tile, number, side="right")) - 1
                row, column = divmod(number - int(self._first_tile[index]), int(self._tile_columns[index]))
                rows, columns = self._lattices[index].whole
                self._tiles[number] = self._read(index, rows[row * TILE :][:TILE], columns[column * TILE :][:TILE])
                self._cached += self._tiles[number].nbytes
                while self._cached > TILE_CACHE_BYTES:
                    self._cached -= self._tiles.popitem(last=False)[1].nbytes
            self._tiles.move_to_end(number)
            return self._tiles[number]
