"""Which transformation is better: the one that covers more of the area, and then the more accurate one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..crs.epsg import WGS84, split_code
from .candidate import Candidate
from .datum_operations import OperationKind
from .edges import Edge
from .graph import geodetic_datums
from .sample_points import SamplePoints

# Errors in metres that are assumed for ranking only.
UNRATED_ERROR = 50.0
UNRATED_GRID_ERROR = 1.5
"""That puts a grid without a stated accuracy behind a national one, and ahead of most Helmert transformations."""
LEAST_WGS84_ERROR = 1.0
"""WGS 84 is an ensemble of datums, so a transformation that claims better holds for only one of its members."""

ERROR_DECIMALS = 3
ERROR_TOLERANCE = 0.01
"""Errors that differ by less than this share count as equal."""
FIRST_UNORDERED_CODE = 15_000
"""Below this, a higher EPSG code is a newer one. The codes from here on were given out early."""


@dataclass(frozen=True, order=True)
class Merit:
    """What a transformation achieves. Earlier fields count more, and less is better."""

    uncovered_share: float
    error: float

    @classmethod
    def of(cls, coverage: float, error: float, points: SamplePoints) -> Merit:
        """Coverage beyond that which counts as full earns nothing."""
        return cls(1 - min(coverage / points.full_coverage, 1), round(error, ERROR_DECIMALS))


@dataclass(frozen=True, order=True)
class Rank:
    """A candidate's merit, with what decides between equals. Earlier fields count more, and less is better."""

    merit: Merit
    unusable: bool
    step_count: int
    negative_grid_count: int
    negative_newness: int


def edge_error(edge: Edge) -> float:
    """The error in metres that an edge is ranked by."""
    operation = edge.operation
    if operation.accuracy is None:
        if operation.grid is None:
            return UNRATED_ERROR
        return UNRATED_GRID_ERROR
    if operation.kind == OperationKind.SHIFT and WGS84 in operation.datums:
        return max(operation.accuracy, LEAST_WGS84_ERROR)
    return operation.accuracy


def candidate_error(candidate: Candidate) -> float:
    """The error in metres that a candidate is ranked by."""
    if not candidate.edges:
        return candidate.accuracy or UNRATED_GRID_ERROR
    return _combined_error(candidate.edges)


def _combined_error(edges: Sequence[Edge]) -> float:
    return math.hypot(*(edge_error(edge) for edge in edges))


def listed_coverage(edges: Sequence[Edge]) -> float:
    """The share of the sample points at which all the edges apply, by their areas of use."""
    return float(np.all([edge.applies for edge in edges], axis=0).mean())


def merit_of_edges(edges: Sequence[Edge], points: SamplePoints) -> Merit:
    """What a sequence of edges promises, before any grid is opened."""
    return Merit.of(listed_coverage(edges), _combined_error(edges), points)


def merit_of_path(edges_by_step: Sequence[Sequence[Edge]], points: SamplePoints) -> Merit:
    """What a path promises if each step takes its widest edge, and of those the most accurate."""
    best_edges = [max(edges, key=lambda edge: (edge.applies.mean(), -edge_error(edge))) for edges in edges_by_step]
    return merit_of_edges(best_edges, points)


def rank_of(candidate: Candidate, points: SamplePoints) -> Rank:
    """Of equals, one that can be run comes first, then the shorter, one with more grids, and the newer."""
    operations = candidate.operations
    return Rank(
        merit=Merit.of(candidate.coverage, candidate_error(candidate), points),
        unusable=candidate.chain is None,
        step_count=len(candidate.edges),
        negative_grid_count=-sum(operation.grid is not None for operation in operations),
        negative_newness=-sum(_newness(operation.code) for operation in operations),
    )


def _newness(code: str) -> int:
    _, number = split_code(code)
    if number.isdecimal() and int(number) < FIRST_UNORDERED_CODE:
        return int(number)
    return 0


def is_needless_detour(candidate: Candidate, others: Sequence[Candidate]) -> bool:
    """Whether a shorter candidate does all that this one does."""
    return any(_makes_needless(other, candidate) for other in others)


def _makes_needless(shorter: Candidate, longer: Candidate) -> bool:
    if _length(shorter) >= _length(longer) or shorter.coverage < longer.coverage:
        return False
    if candidate_error(shorter) > candidate_error(longer) * (1 + ERROR_TOLERANCE):
        return False
    return shorter.chain is not None or longer.chain is None


def _length(candidate: Candidate) -> int:
    """The number of its steps, and one more if it passes through WGS 84."""
    stops = geodetic_datums(candidate.path)[1:-1]
    if WGS84 in stops:
        return len(candidate.edges) + 1
    return len(candidate.edges)


def better_but_lacking_grid(
    chosen: Candidate | None, candidates: Sequence[Candidate], points: SamplePoints
) -> Candidate | None:
    """The first of the ranked candidates that lacks a grid, if it covers more or is more accurate than `chosen`."""
    lacking = [candidate for candidate in candidates if candidate.lacking_grids]
    if not lacking:
        return None
    if chosen is None:
        return lacking[0]
    merit = rank_of(chosen, points).merit
    to_beat = Merit(merit.uncovered_share, merit.error * (1 - ERROR_TOLERANCE))
    if rank_of(lacking[0], points).merit < to_beat:
        return lacking[0]
    return None
