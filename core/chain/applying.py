"""Takes coordinates through the steps of a chain, and records which step failed for which point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.errors import InputError
from ..base.status import has_result
from ..grids.input_points import ScalarOrArray, as_doubles, in_shape
from ..grids.step_types import StepResult
from .step import DirectedStep

NO_INDEX = -1


@dataclass(frozen=True)
class Applied:
    """The result of applying a chain. Where `ok` is false the values are NaN, and `status` and `step` say why."""

    lon: ScalarOrArray
    lat: ScalarOrArray
    height: ScalarOrArray
    """Metres, or None if no heights were given. NaN where a point had none, or the steps cannot transform it."""
    ok: ScalarOrArray
    status: ScalarOrArray
    step: ScalarOrArray
    """The index in `Chain.steps` of the step that failed, or -1."""
    subgrid: ScalarOrArray
    """An index into `Chain.labels`, or -1."""
    lon_accuracy: ScalarOrArray = None
    """Metres, from `Chain.describe` only: the root sum of squares over the steps, and NaN if any is unknown."""
    lat_accuracy: ScalarOrArray = None


class _Failure(NamedTuple):
    """The points that one step failed on, and for each its index into `Chain.labels`."""

    point_indices: np.ndarray
    label_indices: np.ndarray


class ChainRun:
    """One pass of a set of points through a chain. It holds the points, as flat arrays, between the steps."""

    def __init__(
        self,
        lon: ArrayLike,
        lat: ArrayLike,
        height: ArrayLike | None,
        *,
        with_accuracy: bool = False,
        accuracy_unit: str | None = None,
    ) -> None:
        self._height: np.ndarray | None = None
        if height is None:
            lon_array, lat_array = broadcast_coordinates(lon, lat)
        else:
            lon_array, lat_array, height_array = broadcast_coordinates(lon, lat, height)
            self._height = height_array.ravel()
        self._shape = lon_array.shape
        self._lon = lon_array.ravel()
        self._lat = lat_array.ravel()

        point_count = len(self._lon)
        self._status = np.zeros(point_count, np.uint8)
        self._failed_step = np.full(point_count, NO_INDEX, np.int16)
        self._failures: list[_Failure] = []
        self._accuracy_unit = accuracy_unit
        self._variance: np.ndarray | None = None
        if with_accuracy:
            self._variance = np.zeros((2, point_count))

    def through(self, steps: Sequence[DirectedStep]) -> Applied:
        """Applies all of a chain's steps, which come in running order and with their epochs fixed."""
        first_labels = _first_label_indices(steps)
        horizontal_steps = [directed for directed in steps if directed.moves_positions]
        if horizontal_steps and self._height is None:
            steps = horizontal_steps
        # A point that succeeds is labelled with its sub-grid in the first horizontal step, or else in the first step.
        labelling_step = steps[0]
        if horizontal_steps:
            labelling_step = horizontal_steps[0]

        for directed in steps:
            result = self._apply(directed)
            first_label = first_labels[directed.index]
            if directed is labelling_step:
                label_indices = result.subgrid
                if first_label:
                    label_indices = label_indices + first_label
            if result.status.any():
                is_optional = bool(horizontal_steps) and not directed.moves_positions
                self._record_status(result, directed.index, first_label, only_with_height=is_optional)
            self._add_variance(directed, result)
            self._advance(directed, result)

        if self._variance is not None and not horizontal_steps:
            self._variance.fill(np.nan)
        return self._result(label_indices)

    def _apply(self, directed: DirectedStep) -> StepResult:
        step = directed.step
        height = None
        if directed.height_effect:
            height = self._height
        options: dict[str, Any] = {}
        if step.operation.epoch_use:
            options["epochs"] = step.epochs
        return step.operation.apply(self._lon, self._lat, height, step.reverse, step.method, **options)

    def _record_status(self, result: StepResult, step_index: int, first_label: int, *, only_with_height: bool) -> None:
        """Takes over a step's status for the points that have not failed in an earlier step."""
        affected = has_result(self._status)
        if only_with_height and self._height is not None:
            affected &= ~np.isnan(self._height)
        failed_points = np.flatnonzero(affected & ~has_result(result.status))
        self._failed_step[failed_points] = step_index

        subgrids = result.subgrid[failed_points]
        label_indices = np.where(subgrids < 0, NO_INDEX, subgrids + first_label)
        self._failures.append(_Failure(failed_points, label_indices))
        np.maximum(self._status, result.status, out=self._status, where=affected)

    def _add_variance(self, directed: DirectedStep, result: StepResult) -> None:
        if self._variance is None or not directed.moves_positions:
            return
        # A grid's accuracies are indexed by positions on its source datum, which in reverse are the step's results.
        operation = directed.step.operation
        if directed.step.reverse:
            accuracies = operation.accuracy(result.lon, result.lat, self._accuracy_unit)
        else:
            accuracies = operation.accuracy(self._lon, self._lat, self._accuracy_unit)
        self._variance += np.square(accuracies)

    def _advance(self, directed: DirectedStep, result: StepResult) -> None:
        """Makes a step's output the input of the next."""
        self._lon = result.lon
        self._lat = result.lat
        if self._height is None or not directed.height_effect:
            return
        if result.height_offset is None:
            self._height = np.full_like(self._height, np.nan)
        else:
            self._height = self._height + result.height_offset

    def _result(self, label_indices: np.ndarray) -> Applied:
        ok = has_result(self._status)
        values = {"lon": self._lon, "lat": self._lat}
        if self._height is not None:
            values["height"] = self._height
        if self._variance is not None:
            values["lon_accuracy"], values["lat_accuracy"] = np.sqrt(self._variance)

        if self._failures and not ok.all():
            values = {name: np.where(ok, array, np.nan) for name, array in values.items()}
            for failure in self._failures:
                label_indices[failure.point_indices] = failure.label_indices

        fields = {name: in_shape(array, self._shape) for name, array in values.items()}
        fields.setdefault("height", None)
        return Applied(
            ok=in_shape(ok, self._shape),
            status=in_shape(self._status, self._shape),
            step=in_shape(self._failed_step, self._shape),
            subgrid=in_shape(label_indices, self._shape),
            **fields,
        )


def _first_label_indices(steps: Sequence[DirectedStep]) -> list[int]:
    """Returns where each step's labels begin in `Chain.labels`, in the order of `Chain.steps`."""
    first_indices = []
    label_count = 0
    for directed in sorted(steps, key=lambda directed: directed.index):
        first_indices.append(label_count)
        label_count += len(directed.step.operation.labels)
    return first_indices


def broadcast_coordinates(*coordinates: ArrayLike) -> Sequence[np.ndarray]:
    """Returns coordinates as arrays of doubles of one shape, with NaN for masked values."""
    try:
        arrays = [as_doubles(values) for values in coordinates]
        return np.broadcast_arrays(*arrays)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Coordinates must be numbers, or arrays of one shape: {error}", code="invalid-coordinates"
        ) from error
