"""Which epochs each step that changes with time works at, given those of the input and of the result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..base.errors import InputError
from ..grids.step_operation import Epochs, EpochUse, missing_epoch

FIRST, LAST = 1800.0, 2200.0


class Timing(NamedTuple):
    """A step as a run meets it."""

    name: str
    timed: str
    reverse: bool
    stated: Epochs
    """In the direction of the run."""


def check_epochs(epochs: Epochs) -> None:
    for epoch in epochs:
        if epoch is not None and not FIRST <= epoch <= LAST:
            raise InputError(f"An epoch of {epoch:g} makes no sense. Give a decimal year, such as 2010.0 or 2026.5.")


def settle(steps: Sequence[Timing], source: float | None, target: float | None) -> list[Epochs]:
    """From and to, for each step. What a step states holds, and a run that says otherwise is refused."""
    spans = [place for place, step in enumerate(steps) if step.timed == EpochUse.POINT_MOTION]
    settled: list[Epochs] = []
    now = source
    for place, step in enumerate(steps):
        start, end = step.stated
        coming = next((steps[later].stated[0] for later in spans if later > place), target)
        if step.timed == EpochUse.POINT_MOTION:
            last = place == spans[-1]
            start, end = _agreed(step.name, start, now), _agreed(step.name, end, coming if last or not end else None)
            if start is None or end is None:
                raise missing_epoch(step.name, start, end)
            now = end
        elif step.timed:
            given = [now, coming] if not spans or place < spans[0] else [now]
            if step.timed == EpochUse.AT_TARGET_EPOCH and not spans:
                # The datum at its other end stands still, so an epoch given for that says nothing.
                given = [next(filter(None, given if step.reverse else given[::-1]), None)]
            elif len(set(given) - {None}) > 1 and not spans:
                raise InputError(
                    f"{step.name} works at one epoch, but two are given: {source:g} and {target:g}. Give one, or add a "
                    "velocity grid to move between them."
                )
            start = end = _agreed(step.name, start or end, next(filter(None, given), None))
            if start is None:
                raise InputError(
                    f"{step.name} changes with time, so it needs the epoch of the coordinates. Give SOURCE_EPOCH as a "
                    "decimal year, such as 2026.5."
                )
        settled.append((start, end))
    return settled


def _agreed(name: str, stated: float | None, given: float | None) -> float | None:
    if stated and given and abs(stated - given) > 1e-6:
        raise InputError(f"The chain has {name} at epoch {stated:g}, but {given:g} is given there. Leave one out.")
    return stated or given
