"""A candidate: one possible sequence of operations from a source to a target, as the search offers it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..chain.chain import Chain
from .datum_operations import DatumOperation
from .edges import Edge
from .graph import NodePath


@dataclass(frozen=True, eq=False)
class Candidate:
    """It can be run if it has a chain."""

    title: str
    """Its datums for display, as in "AGD66 → GDA94 → GDA2020"."""
    accuracy: float | None
    """Metres: the root of the sum of the squares of its steps' accuracies. None if any of those is unknown."""
    coverage: float
    """The share of the sample points that it reaches, from 0 to 1."""
    chain: Chain | None = None
    """It runs forward from the source to the target."""
    path: NodePath = ()
    edges: tuple[Edge, ...] = ()
    """These two are empty for a grid or a chain that the user supplied."""
    unavailable: Mapping[DatumOperation, str] = field(default_factory=dict)
    """The operations that cannot be run, each with what is wrong. That is empty for a grid that is simply missing."""

    @property
    def operations(self) -> list[DatumOperation]:
        """All that it takes from the EPSG database, in running order."""
        return [operation for edge in self.edges for operation in edge.operations]

    @property
    def lacking_grids(self) -> list[DatumOperation]:
        """The unavailable operations that a grid file would make available."""
        return [operation for operation in self.unavailable if operation.grid is not None]

    @property
    def step_names(self) -> str:
        """The files and the codes that it applies, for display."""
        if self.chain is not None:
            return " + ".join(step.operation.name for step in self.chain.steps)
        names = []
        for operation in self.operations:
            if operation.grid is None:
                names.append(operation.code)
            else:
                names.append(operation.grid.agency_name)
        return " + ".join(names)
