"""What transforming or sampling a grid returns to its caller. Each field has the shape of the coordinates given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.status import has_result
from .input_points import Points, ScalarOrArray
from .step_types import StepResult


@dataclass(frozen=True)
class Moved:
    """Transformed positions in degrees. Where `ok` is false the coordinates are NaN and `status` says why."""

    lon: ScalarOrArray
    lat: ScalarOrArray
    ok: ScalarOrArray
    status: ScalarOrArray
    subgrid: ScalarOrArray
    """An index into the grid's sub-grids, or -1."""


@dataclass(frozen=True)
class Sampled:
    """Separations at some points. Where `ok` is false the value is NaN and `status` says why."""

    value: ScalarOrArray
    """The separation in metres."""
    ok: ScalarOrArray
    status: ScalarOrArray
    subgrid: ScalarOrArray
    """An index into the grid's sub-grids, or -1."""


def as_moved(points: Points, result: StepResult) -> Moved:
    """Returns the positions of a step's result in the shape in which `points` were given."""
    return Moved(
        lon=points.shaped(result.lon),
        lat=points.shaped(result.lat),
        ok=points.shaped(has_result(result.status)),
        status=points.shaped(result.status),
        subgrid=points.shaped(result.subgrid),
    )


def as_sampled(points: Points, *, value: np.ndarray, status: np.ndarray, subgrid: np.ndarray) -> Sampled:
    """Returns flat arrays of separations in the shape in which `points` were given."""
    return Sampled(
        value=points.shaped(value),
        ok=points.shaped(has_result(status)),
        status=points.shaped(status),
        subgrid=points.shaped(subgrid),
    )
