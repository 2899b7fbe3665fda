"""The areas that a chain's steps cover, in the form of a grid, for code that draws or lists sub-grids."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..base.bounds import Bounds
from ..chain.chain import Chain
from ..chain.operation import Operation
from ..engine.grid_projection import Pair
from ..engine.lattice import Lattice
from ..engine.nodes import ArrayNodes
from ..grids.grid import Grid, SubGrid
from ..grids.step_operation import StepOperation


@dataclass(frozen=True)
class _OutlineSubGrid(SubGrid):
    """Stands in for a step that has an outline but no nodes, such as a triangulation."""

    outline: tuple[Pair, ...] = ()

    @property
    def rings(self) -> tuple[Pair, ...]:
        return self.outline


def footprints(operation: StepOperation) -> list[SubGrid]:
    """Returns the top-level sub-grids of a step's grids, or a stand-in with the outline of a PROJ model."""
    if isinstance(operation, Operation) and operation.rings and operation.area:
        return [_stand_in(operation, operation.area)]
    return [subgrid for grid in operation.grids for subgrid in _top_level_subgrids(grid)]


def coverage(chain: Chain) -> Grid | None:
    """Returns a grid whose sub-grids are the footprints of all steps, or None if no step has one."""
    subgrids = [subgrid for step in chain.steps for subgrid in footprints(step.operation)]
    if not subgrids:
        return None
    return Grid(tuple(subgrids))


def _stand_in(operation: Operation, box: Bounds) -> SubGrid:
    one_cell = Lattice(west=box.west, south=box.south, lon_step=box.width, lat_step=box.height, columns=2, rows=2)
    nodes = ArrayNodes(np.zeros((2, 2, 1)))
    return _OutlineSubGrid(Path(operation.name).stem, one_cell, nodes, outline=operation.rings)


def _top_level_subgrids(grid: Grid) -> list[SubGrid]:
    """Returns them under their labels. If there is only one, it takes the name of the file."""
    indices = grid.children[None]
    if len(indices) == 1:
        return [replace(grid.subgrids[indices[0]], name=Path(grid.name).stem)]
    return [replace(grid.subgrids[index], name=grid.labels[index]) for index in indices]
