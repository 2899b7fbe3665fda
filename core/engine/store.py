"""Serves node values by row and column: from memory if a grid is small or much used, and otherwise tile by tile."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Sequence

import numpy as np

from .arrays import Index, pick, slices, start_offsets
from .lattice import Lattice
from .nodes import Nodes

TILE_SIDE = 128
"""The rows and the columns in one tile."""

TILE_CACHE_BYTES = 28 * 2**20

RESIDENT_BYTES = 192 * 2**20
"""The largest grid that is loaded whole, counted in double precision."""

NODES_PER_POINT = 16
"""Loading a whole grid pays off once it has been asked for one point per this many nodes."""

_TILE_NODES = TILE_SIDE**2
_NODES_PER_READ = 4 * _TILE_NODES
_DOUBLE_BYTES = 8


class NodeStore:
    """Holds the first bands of some lattices, each multiplied by its factor in `scale`.

    Scattered points spend most of their time waiting for memory. The scale brings values back to the unit that files
    store, where single precision usually holds them exactly, and a national grid then fits the processor's cache.
    """

    def __init__(self, lattices: Sequence[Lattice], nodes: Sequence[Nodes], scale: tuple[float, ...]) -> None:
        self._lattices = lattices
        self._nodes = nodes
        self.scale = np.array(scale)
        self.bands = len(scale)
        self.columns = np.array([lattice.columns for lattice in lattices])
        self.rows = np.array([lattice.rows for lattice in lattices])
        self._lock = threading.Lock()
        self._points_so_far = 0

        # In memory the lattices lie end to end in one array of (nodes, bands). Each repeats its last row and column,
        # so that every node has a cell to its north-east.
        self._values: np.ndarray | None = None
        self._row_length = self.columns + 1
        node_counts = self._row_length * (self.rows + 1)
        self._node_count = int(node_counts.sum())
        self._first_node = start_offsets(node_counts)

        # Tiles are numbered row by row, through one lattice after another.
        self._tile_columns = _tiles_needed(self.columns)
        self._first_tile = start_offsets(self._tile_columns * _tiles_needed(self.rows))
        self._tile_cache: OrderedDict[int, np.ndarray] = OrderedDict()
        self._cached_bytes = 0

    @property
    def in_memory(self) -> bool:
        """Whether all nodes are loaded."""
        return self._values is not None

    def expect(self, points: int) -> None:
        """Announces that so many points are coming. The store loads all its nodes once that pays off."""
        with self._lock:
            if self.in_memory:
                return
            self._points_so_far += points
            fits = self._node_count * _DOUBLE_BYTES * self.bands <= RESIDENT_BYTES
            pays_off = self._node_count <= max(self._points_so_far * NODES_PER_POINT, _TILE_NODES)
            if fits and pays_off:
                self._values = np.concatenate([self._load(lattice) for lattice in range(len(self._lattices))])
                self._tile_cache.clear()
                self._cached_bytes = 0

    def _load(self, lattice: int) -> np.ndarray:
        """Reads a whole lattice as (nodes, bands), with its last row and column repeated."""
        rows, columns = self._lattices[lattice].whole
        rows_per_read = max(1, _NODES_PER_READ // len(columns))
        strips = slices(len(rows), rows_per_read)
        values = np.concatenate([self._read(lattice, rows[strip], columns) for strip in strips])
        return np.pad(values, ((0, 1), (0, 1), (0, 0)), mode="edge").reshape(-1, self.bands)

    def _read(self, lattice: int, rows: range, columns: range) -> np.ndarray:
        """Reads and scales some nodes. They come in single precision if that holds every one of them exactly.

        Each value comes out the same however the nodes are cut up, so memory and tiles agree to the bit.
        """
        values = self._nodes[lattice].read(rows, columns)
        singles = np.empty((len(rows), len(columns), self.bands), np.float32)
        exact = np.empty(singles.shape, bool)
        for band, scale in enumerate(self.scale):
            np.multiply(values[..., band], scale, out=singles[..., band], casting="unsafe")
            np.equal(np.divide(singles[..., band], scale, dtype=float), values[..., band], out=exact[..., band])
        if exact.all() or (exact | np.isnan(singles)).all():
            return singles
        return np.where(exact, singles, values[..., : self.bands] * self.scale)

    def tile_of(self, lattice: Index, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Returns the number of the tile that holds each node."""
        return self._first_tile[lattice] + row // TILE_SIDE * self._tile_columns[lattice] + column // TILE_SIDE

    def corners(self, lattice: Index, row: np.ndarray, column: np.ndarray) -> list[np.ndarray]:
        """Returns the south-west, south-east, north-west and north-east nodes of cells, as doubles (points, bands).

        `row` and `column` are those of the south-west nodes, as whole numbers in floating point.
        """
        if self._values is None:
            return self._corners_from_tiles(lattice, row.astype(np.intp), column.astype(np.intp))
        row_length = pick(self._row_length, lattice)
        node_in_lattice = row * row_length
        node_in_lattice += column
        south_west = node_in_lattice.astype(np.intp)
        if len(self._lattices) > 1:
            south_west += pick(self._first_node, lattice)
        north_west = south_west + row_length
        # A view that starts one node later gives the eastern neighbours without another array of indexes.
        eastern_values = self._values[1:]
        return [
            _take_as_doubles(self._values, south_west),
            _take_as_doubles(eastern_values, south_west),
            _take_as_doubles(self._values, north_west),
            _take_as_doubles(eastern_values, north_west),
        ]

    def _corners_from_tiles(self, lattice: Index, south: np.ndarray, west: np.ndarray) -> list[np.ndarray]:
        east = np.minimum(west + 1, self.columns[lattice] - 1)
        north = np.minimum(south + 1, self.rows[lattice] - 1)
        return list(self.take(lattice, np.stack([south, south, north, north]), np.stack([west, east, west, east])))

    def take(self, lattice: Index, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Returns the given nodes as doubles, with the bands as a last axis. The arguments broadcast."""
        if self._values is None:
            return self._take_from_tiles(lattice, row, column)
        node = self._first_node[lattice] + row * self._row_length[lattice] + column
        return self._values.take(node, axis=0).astype(float)

    def _take_from_tiles(self, lattice: Index, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Sorts the nodes by tile, so that each tile is visited once."""
        row, column = np.broadcast_arrays(row, column)
        tiles = self.tile_of(lattice, row, column).ravel()
        order = np.argsort(tiles, kind="stable")
        tiles = tiles[order]
        row_in_tile = row.ravel()[order] % TILE_SIDE
        column_in_tile = column.ravel()[order] % TILE_SIDE
        run_limits = np.flatnonzero(np.diff(tiles, prepend=-1, append=-1)).tolist()

        values = np.empty((len(tiles), self.bands))
        for start, stop in zip(run_limits, run_limits[1:]):
            tile = self._cached_tile(int(tiles[start]))
            values[order[start:stop]] = tile[row_in_tile[start:stop], column_in_tile[start:stop]]
        return values.reshape(*row.shape, self.bands)

    def _cached_tile(self, number: int) -> np.ndarray:
        """Returns a tile. When the cache is full, the tiles that have gone unused for longest are dropped."""
        with self._lock:
            if number not in self._tile_cache:
                tile = self._read_tile(number)
                self._tile_cache[number] = tile
                self._cached_bytes += tile.nbytes
                while self._cached_bytes > TILE_CACHE_BYTES:
                    _, oldest = self._tile_cache.popitem(last=False)
                    self._cached_bytes -= oldest.nbytes
            self._tile_cache.move_to_end(number)
            return self._tile_cache[number]

    def _read_tile(self, number: int) -> np.ndarray:
        lattice = int(np.searchsorted(self._first_tile, number, side="right")) - 1
        number_in_lattice = number - int(self._first_tile[lattice])
        tile_row, tile_column = divmod(number_in_lattice, int(self._tile_columns[lattice]))
        rows, columns = self._lattices[lattice].whole
        return self._read(lattice, _part_in_tile(rows, tile_row), _part_in_tile(columns, tile_column))


def _tiles_needed(node_counts: np.ndarray) -> np.ndarray:
    return (node_counts + TILE_SIDE - 1) // TILE_SIDE


def _part_in_tile(rows_or_columns: range, tile: int) -> range:
    return rows_or_columns[tile * TILE_SIDE : (tile + 1) * TILE_SIDE]


def _take_as_doubles(values: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    return values.take(nodes, axis=0, mode="clip").astype(float, copy=False)
