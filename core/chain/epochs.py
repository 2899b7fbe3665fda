"""Works out the epochs of each time-dependent step from those of the input and of the result, in decimal years."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..base.errors import InputError
from ..grids.step_types import Epochs, EpochUse, missing_epoch

NO_EPOCHS: Epochs = (None, None)

EARLIEST_EPOCH = 1800.0
LATEST_EPOCH = 2200.0

TRIAL_EPOCH = 2020.0
"""An epoch that models can be expected to cover, for runs that only ask whether there is a result."""

_SAME_EPOCH_YEARS = 1e-6


class StepTiming(NamedTuple):
    """How one step of a run depends on time."""

    name: str
    epoch_use: EpochUse
    reverse: bool
    fixed_epochs: Epochs
    """The source and target epochs that the step itself states, in the direction of the run."""


def check_epochs(epochs: Epochs) -> None:
    """Raises InputError for an epoch that cannot be a decimal year."""
    for epoch in epochs:
        if epoch is not None and not EARLIEST_EPOCH <= epoch <= LATEST_EPOCH:
            raise InputError(
                f"An epoch of {epoch:g} makes no sense. Give a decimal year, such as 2010.0 or 2026.5.",
                code="invalid-epoch",
            )


def epochs_in_direction(epochs: Epochs, *, reverse: bool) -> Epochs:
    """Returns a source and a target epoch, swapped if `reverse`."""
    source, target = epochs
    if reverse:
        return target, source
    return source, target


def resolve_epochs(steps: Sequence[StepTiming], source: float | None, target: float | None) -> list[Epochs]:
    """Returns the source and target epoch of each step of a run that leads from the epoch `source` to `target`.

    An epoch that a step fixes holds. A run that contradicts it, or that leaves an epoch open, raises InputError.
    """
    resolved: list[Epochs] = []
    current = source
    for index, step in enumerate(steps):
        earlier_motions = _point_motions(steps[:index])
        later_motions = _point_motions(steps[index + 1 :])
        upcoming = target
        if later_motions:
            upcoming, _ = later_motions[0].fixed_epochs

        if not step.epoch_use:
            epochs = step.fixed_epochs
        elif step.epoch_use == EpochUse.POINT_MOTION:
            epochs = _motion_epochs(step, current, upcoming, is_last_motion=not later_motions)
            _, current = epochs
        elif earlier_motions:
            epochs = _single_epoch(step, current)
        elif later_motions:
            epochs = _single_epoch(step, current or upcoming)
        else:
            epochs = _single_epoch(step, _epoch_without_motion(step, source, target))
        resolved.append(epochs)
    return resolved


def _point_motions(steps: Sequence[StepTiming]) -> list[StepTiming]:
    return [step for step in steps if step.epoch_use == EpochUse.POINT_MOTION]


def _motion_epochs(step: StepTiming, current: float | None, upcoming: float | None, *, is_last_motion: bool) -> Epochs:
    """Returns the epochs of a velocity step, whose input is at `current` and whose output is wanted at `upcoming`."""
    fixed_source, fixed_target = step.fixed_epochs
    source = _agreed_epoch(step.name, fixed_source, current)
    target = fixed_target or upcoming
    if is_last_motion:  # Otherwise the next velocity step reports a contradiction.
        target = _agreed_epoch(step.name, fixed_target, upcoming)
    if source is None or target is None:
        raise missing_epoch(step.name, source, target)
    return source, target


def _epoch_without_motion(step: StepTiming, source: float | None, target: float | None) -> float | None:
    """Chooses a step's epoch in a run where no velocity step leads from one epoch to another."""
    if step.epoch_use == EpochUse.AT_TARGET_EPOCH:
        # Only one of its two datums is dynamic. An epoch on the side of the static datum is no more than a fallback.
        if step.reverse:
            return source or target
        return target or source
    if source is not None and target is not None and source != target:
        raise InputError(
            f"{step.name} works at one epoch, but two are given: {source:g} and {target:g}. Give one, or add a "
            "velocity grid to move between them.",
            code="epoch-conflict",
        )
    return source or target


def _single_epoch(step: StepTiming, run_epoch: float | None) -> Epochs:
    """Returns the epochs of a step whose input and output are at the same epoch."""
    fixed_source, fixed_target = step.fixed_epochs
    epoch = _agreed_epoch(step.name, fixed_source or fixed_target, run_epoch)
    if epoch is None:
        raise InputError(
            f"{step.name} is time-dependent, so it needs the epoch of the coordinates. Give SOURCE_EPOCH as a "
            "decimal year, such as 2026.5.",
            code="missing-epoch",
        )
    return epoch, epoch


def _agreed_epoch(step_name: str, fixed_epoch: float | None, run_epoch: float | None) -> float | None:
    """Returns whichever of the two epochs is known, and raises InputError if they differ."""
    if fixed_epoch is None:
        return run_epoch
    if run_epoch is not None and abs(fixed_epoch - run_epoch) > _SAME_EPOCH_YEARS:
        raise InputError(
            f"The chain has {step_name} at epoch {fixed_epoch:g}, but {run_epoch:g} is given there. Leave one out.",
            code="epoch-conflict",
        )
    return fixed_epoch
