"""From a path and its edges to a candidate: opening the grids, making the chain, and measuring what it covers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.datums import ELLIPSOID, Datum, arrow
from ..base.errors import GridError
from ..chain.chain import Chain, Step
from ..datums.operations import NO_OPERATION, make_operation
from .candidate import Candidate
from .datum_operations import DatumOperation, datum_with_code
from .edges import Edge
from .graph import ELLIPSOIDAL, NodePath
from .grid_files import GridFileIndex, Unavailable
from .ranking import listed_coverage
from .sample_points import SamplePoints


def build_candidate(path: NodePath, edges: Sequence[Edge], points: SamplePoints, index: GridFileIndex) -> Candidate:
    """It has a chain if every step can be run. Its coverage is then measured in the grids themselves."""
    candidate = Candidate(
        title=_title(path),
        accuracy=_combined_accuracy([edge.operation.accuracy for edge in edges]),
        coverage=listed_coverage(edges),
        path=path,
        edges=tuple(edges),
    )
    steps: dict[DatumOperation, Step] = {}
    unavailable = {}
    for operation in candidate.operations:
        step = index.step_for(operation)
        if isinstance(step, Unavailable):
            unavailable[operation] = step.problem
        else:
            steps[operation] = step
    if unavailable:
        return replace(candidate, unavailable=unavailable)

    chain = Chain([_step_along(edge, steps) for edge in edges], candidate.title)
    try:
        covered = _has_result(chain, points)
    except GridError as error:
        unavailable = dict.fromkeys(edges[0].operations, "")
        unavailable[edges[0].operation] = str(error)
        return replace(candidate, unavailable=unavailable)
    for edge in edges:
        # A grid's own outline outranks its area of use, but a step that PROJ runs has only that.
        if edge.operation.run_by_proj:
            covered = covered & edge.applies
        else:
            covered = covered & ~edge.in_other_country
    return replace(candidate, chain=chain, coverage=float(covered.mean()))


def candidate_from_chain(chain: Chain, points: SamplePoints) -> Candidate:
    """For a grid or a chain that the user supplied. It must run forward."""
    return Candidate(
        title=chain.datum_path() or chain.name,
        accuracy=chain.accuracy,
        coverage=float(_has_result(chain, points).mean()),
        chain=chain,
    )


def candidate_without_steps(datum: Datum) -> Candidate:
    """For a run that stays on its datums, and changes only the projection, or the unit or direction of heights."""
    return Candidate(title=str(datum), accuracy=0.0, coverage=1.0, chain=Chain([Step(make_operation(NO_OPERATION))]))


def _step_along(edge: Edge, steps: dict[DatumOperation, Step]) -> Step:
    step = steps[edge.operation]
    if len(edge.operations) > 1:
        tile_grids = [grid for tile in edge.operations for grid in steps[tile].operation.grids]
        step = replace(step, grid=tile_grids)
    if edge.reverse:
        return step.inverse()
    return step


def _has_result(chain: Chain, points: SamplePoints) -> np.ndarray:
    heights = None
    if chain.converts_heights:
        heights = np.zeros(len(points))
    return chain.apply(points.lon, points.lat, heights).ok


def _combined_accuracy(accuracies: Sequence[float | None]) -> float | None:
    stated = [accuracy for accuracy in accuracies if accuracy is not None]
    if len(stated) < len(accuracies):
        return None
    return math.hypot(*stated)


def _title(path: NodePath) -> str:
    """Names the geodetic datums if they change, and the vertical datums if those do."""
    geodetic_datums = [datum_with_code(node.geodetic) for node in path]
    vertical_datums = [_vertical_datum(node.vertical) for node in path]
    return ", ".join(arrow(*datums) for datums in (geodetic_datums, vertical_datums) if len(set(datums)) > 1)


def _vertical_datum(code: str) -> Datum:
    if code == ELLIPSOIDAL:
        return ELLIPSOID
    return datum_with_code(code)
