"""One sub-grid: a lattice, the values at its nodes, and its place in the grid's tree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.angles import SECONDS_PER_DEGREE
from ..base.bounds import Bounds
from ..engine.arrays import slices
from ..engine.grid_projection import METRES_PER_LATTICE_UNIT, GridProjection, Pair
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes

STRIP_NODES = 2**16
"""About how many nodes `SubGrid.strips` reads at a time."""


class NodeSpacing(NamedTuple):
    """The distance between the nodes of a sub-grid, for display."""

    northward: float
    eastward: float
    unit: str
    """Arc-seconds or metres, as it is written behind a number."""


@dataclass(frozen=True)
class SubGrid:
    """One lattice of a grid, with its nodes."""

    name: str
    lattice: Lattice
    nodes: Nodes
    parent: int | None = None
    """An index into the grid's sub-grids, since names are not unique."""
    created: str = ""
    updated: str = ""
    missing_parent: str = ""
    """The parent that the file names but does not hold."""
    plane: GridProjection | None = None
    """The projection that its lattice is on, if that is not on meridians and parallels."""
    rank: int | None = None
    """Its priority, if the file says which sub-grid wins. The lowest wins."""

    @property
    def bounds(self) -> Bounds:
        """The meridians and parallels around it."""
        if self.plane is None:
            return self.lattice.bounds
        return self.plane.geographic_bounds(self.lattice.bounds)

    @property
    def rings(self) -> tuple[Pair, ...]:
        """Its edge in degrees if it is projected. Otherwise there is no ring, since the edge is `bounds`."""
        if self.plane is None:
            return ()
        return (self.plane.edge_in_degrees(self.lattice.bounds),)

    @property
    def spacing(self) -> NodeSpacing:
        """The distance between its nodes: in metres if it is projected, and otherwise in arc-seconds."""
        lattice = self.lattice
        if self.plane is None:
            return NodeSpacing(lattice.lat_step * SECONDS_PER_DEGREE, lattice.lon_step * SECONDS_PER_DEGREE, '"')
        return NodeSpacing(lattice.lat_step * METRES_PER_LATTICE_UNIT, lattice.lon_step * METRES_PER_LATTICE_UNIT, " m")

    def degrees(self, u: np.ndarray, v: np.ndarray) -> Pair:
        """Converts positions in its lattice's units to longitudes and latitudes."""
        if self.plane is None:
            return u, v
        return self.plane.lattice_to_degrees(*np.broadcast_arrays(u, v))

    def strips(self, north_first: bool = False) -> Iterator[tuple[range, np.ndarray]]:
        """Yields all its values a few rows at a time, each time with the numbers of those rows.

        With `north_first` the strips, and the values in each, run southward.
        """
        rows, columns = self.lattice.whole
        rows_per_strip = max(1, STRIP_NODES // len(columns))
        strips = [rows[strip] for strip in slices(len(rows), rows_per_strip)]
        if north_first:
            strips.reverse()
        for strip in strips:
            values = self.nodes.read(strip, columns)
            if north_first:
                values = np.flipud(values)
            yield strip, values
