"""Transforming one batch of a cloud's points. This is the part of the job that runs in worker threads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.status import has_result
from ..transform.transformer import Transformer, TransformResult
from .las import Cloud
from .points import X, Y, Z, coordinates, stored_integers
from .scaling import CoordinateRange, Scaling
from .writer import PointStatistics


class ProblemPoints(NamedTuple):
    """The points of a batch that were rejected, or those that were flagged."""

    total: int = 0
    first_index: int = 0
    """The index of the first of them in the batch."""
    first_reason: str = ""


class TransformedBatch(NamedTuple):
    """A batch after the transformation."""

    points: np.ndarray
    """The points that have a result. They hold their new coordinates only if `fits` is true."""
    statistics: PointStatistics
    extent: CoordinateRange
    """The range of the new coordinates."""
    fits: bool
    """Whether the scaling can store them."""
    rejected_points: np.ndarray
    """The points that have no result, unchanged."""
    rejected: ProblemPoints
    flagged: ProblemPoints
    """The points that have a result, but with a caveat."""


@dataclass(frozen=True, eq=False)
class BatchTransformer:
    """Applies a transformer to the points of a cloud."""

    cloud: Cloud
    transformer: Transformer
    converts_heights: bool

    @property
    def moves_positions(self) -> bool:
        """Whether X and Y are rewritten: if there is a target projection, or if the chain shifts plain degrees."""
        if self.transformer.target_projection is not None:
            return True
        return self.transformer.source_projection is None and self.transformer.chain.moves_positions

    def extent_of_results(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> CoordinateRange:
        """Returns the range of the new coordinates of some points."""
        heights = None
        if self.converts_heights:
            heights = z
        return _extent(self._new_coordinates(self.transformer.run(x, y, heights)))

    def transform(self, batch: np.ndarray, scaling: Scaling) -> TransformedBatch:
        """Transforms a batch, and stores the new coordinates with `scaling`. The batch itself may be overwritten."""
        x = coordinates(self.cloud, batch, X)
        y = coordinates(self.cloud, batch, Y)
        z = None
        if self.converts_heights:
            z = coordinates(self.cloud, batch, Z)
        result = self.transformer.run(x, y, z)
        new_coordinates = self._new_coordinates(result)

        rejected_points = batch[:0]
        rejected = ProblemPoints()
        flagged = ProblemPoints()
        if _has_problems(result):
            ok = has_result(result.status)
            if result.z is not None:
                ok = ok & ~np.isnan(result.z)
            rejected = self._problem_points(~ok, result, x=x, y=y)
            flagged = self._problem_points(ok & (result.status > 0), result, x=x, y=y)
            new_coordinates = {axis: values[ok] for axis, values in new_coordinates.items()}
            rejected_points = batch[~ok]
            batch = batch[ok]

        extent = _extent(new_coordinates)
        fits = scaling.adjusted_to(extent) == scaling
        if fits:
            _store(new_coordinates, batch, scaling)
        return TransformedBatch(
            points=batch,
            statistics=PointStatistics.of(self.cloud, batch),
            extent=extent,
            fits=fits,
            rejected_points=rejected_points,
            rejected=rejected,
            flagged=flagged,
        )

    def _new_coordinates(self, result: TransformResult) -> dict[int, np.ndarray]:
        """Returns the results by axis, for only the axes that are rewritten."""
        by_axis = {}
        if self.moves_positions:
            by_axis[X] = result.x
            by_axis[Y] = result.y
        if result.z is not None:
            by_axis[Z] = result.z
        return by_axis

    def _problem_points(
        self, mask: np.ndarray, result: TransformResult, *, x: np.ndarray, y: np.ndarray
    ) -> ProblemPoints:
        indexes = np.flatnonzero(mask)
        if not indexes.size:
            return ProblemPoints()
        first = int(indexes[0])
        if result.status[first]:
            reason = self.transformer.reason(result, first)
        else:
            reason = "the grid has no offset for its height"
        return ProblemPoints(len(indexes), first, f"{reason} (at {x[first]:.10g}, {y[first]:.10g})")


def _has_problems(result: TransformResult) -> bool:
    """Returns whether any point is rejected or flagged. It makes no masks, since most batches have no such point."""
    if result.status.any():
        return True
    return result.z is not None and bool(np.isnan(result.z.sum()))


def _extent(coordinates_by_axis: dict[int, np.ndarray]) -> CoordinateRange:
    """Returns the range of the coordinates, ignoring NaN."""
    extent = CoordinateRange.empty()
    for axis, values in coordinates_by_axis.items():
        extent.low[axis] = np.fmin.reduce(values, initial=np.inf)
        extent.high[axis] = np.fmax.reduce(values, initial=-np.inf)
    return extent


def _store(coordinates_by_axis: dict[int, np.ndarray], batch: np.ndarray, scaling: Scaling) -> None:
    for axis, values in coordinates_by_axis.items():
        steps = values - scaling.offsets[axis]
        steps /= scaling.scales[axis]
        stored_integers(batch, axis)[:] = np.rint(steps, out=steps)
