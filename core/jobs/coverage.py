"""The outlines of a chain's grids, in the form of a grid, for whatever draws or lists sub-grids."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..chain.chain import Chain
from ..chain.operation import Operation
from ..engine.lattice import Lattice
from ..engine.nodes import ArrayNodes
from ..engine.plane import Pair
from ..grids.grid import Grid, SubGrid
from ..grids.step_operation import StepOperation


@dataclass(frozen=True)
class Edged(SubGrid):
    """Stands for a step that has an edge but no lattice."""

    edge: tuple[Pair, ...] = ()

    @property
    def rings(self) -> tuple[Pair, ...]:
        return self.edge


def patches(stage: StepOperation) -> list[SubGrid]:
    """The roots of a step's grids, or its own edge."""
    if isinstance(stage, Operation) and stage.rings and stage.area:
        box = Lattice(stage.area.west, stage.area.south, stage.area.width, stage.area.height, 2, 2)
        return [Edged(Path(stage.name).stem, box, ArrayNodes(np.zeros((2, 2, 1))), edge=stage.rings)]
    return [
        replace(grid.subgrids[root], name=grid.labels[root] if len(grid.children[None]) > 1 else Path(grid.name).stem)
        for grid in stage.grids
        for root in grid.children[None]
    ]


def coverage(chain: Chain) -> Grid | None:
    """The patches of every step in turn. None if no step has any."""
    roots = [patch for step in chain.steps for patch in patches(step.operation)]
    return Grid(tuple(roots)) if roots else None
