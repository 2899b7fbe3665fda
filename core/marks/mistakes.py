"""Finding the mistake in the input that would explain large residuals, by trying the marks without it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from ..base.notices import Notice
from ..chain.chain import Chain
from .marks import METRES_PER_FOOT, Marks, Residuals, offsets_in_metres

MIN_IMPROVEMENT = 3.0
"""A mistake is named only if correcting it makes the median residual this many times smaller."""
MAX_CORRECTED_RESIDUAL_M = 5.0
"""A correction that leaves a larger median residual explains nothing."""


class MistakeKind(str, Enum):
    """What may be wrong with the marks."""

    DIRECTION = "direction"
    UNIT = "unit"
    SAME_DATUM = "unmoved"


@dataclass(frozen=True)
class LikelyMistake:
    """A mistake without which the marks would fit far better."""

    kind: MistakeKind
    message: str

    def __str__(self) -> str:
        return self.message

    @property
    def notice(self) -> Notice:
        """The message as a warning."""
        if self.kind is MistakeKind.DIRECTION:
            return Notice("marks-reversed", self.message)
        if self.kind is MistakeKind.UNIT:
            return Notice("marks-wrong-unit", self.message)
        return Notice("marks-on-one-datum", self.message)


class _Correction(NamedTuple):
    """A mistake that the marks may have, and their median residual in metres without it."""

    kind: MistakeKind
    opening: str
    """The start of the message, which "they would miss by…" completes."""
    median: float


def find_likely_mistake(chain: Chain, marks: Marks, reverse: bool | None = None) -> LikelyMistake | None:
    """Returns the mistake that best explains the residuals, if any does. The marks have positions or heights, not both.

    `reverse` is None if the user has no direction to choose, and the chain then runs forward.
    """
    runs_in_reverse = bool(reverse)
    median = Residuals.of(chain, marks, runs_in_reverse).median

    corrections = [_other_direction(chain, marks, reverse)]
    if not marks.moves_positions:
        corrections += _other_units(chain, marks, reverse=runs_in_reverse)
    corrections.append(_without_grid(marks))

    best = min(corrections, key=lambda correction: correction.median)
    if best.median > min(median / MIN_IMPROVEMENT, MAX_CORRECTED_RESIDUAL_M):
        return None
    message = f"{best.opening} they would miss by {best.median:.3f} m instead of {median:.3f} m, at the median."
    return LikelyMistake(best.kind, message)


def _other_direction(chain: Chain, marks: Marks, reverse: bool | None) -> _Correction:
    if reverse is None:
        opening = "The old and the new values look swapped: the other way round"
    elif reverse:
        opening = "The direction looks wrong: forward, or with the old and the new values swapped,"
    else:
        opening = "The direction looks wrong: in reverse, or with the old and the new values swapped,"
    return _Correction(MistakeKind.DIRECTION, opening, Residuals.of(chain, marks, reverse=not reverse).median)


def _other_units(chain: Chain, marks: Marks, *, reverse: bool) -> list[_Correction]:
    factors_for_old_and_new = {
        "the heights in feet": (METRES_PER_FOOT, METRES_PER_FOOT),
        "the heights in metres, not feet,": (1 / METRES_PER_FOOT, 1 / METRES_PER_FOOT),
        "the new heights alone in feet": (1, METRES_PER_FOOT),
        "the old heights alone in feet": (METRES_PER_FOOT, 1),
    }
    corrections = []
    for units, (old_factor, new_factor) in factors_for_old_and_new.items():
        rescaled = replace(marks, height=marks.height * old_factor, new_height=marks.new_height * new_factor)
        median = Residuals.of(chain, rescaled, reverse).median
        corrections.append(_Correction(MistakeKind.UNIT, f"The unit looks wrong: with {units}", median))
    return corrections


def _without_grid(marks: Marks) -> _Correction:
    if marks.moves_positions:
        offsets = offsets_in_metres((marks.lon, marks.lat), (marks.new_lon, marks.new_lat), marks.lat)
        residuals = Residuals(marks, across=offsets)
    else:
        residuals = Residuals(marks, up=marks.new_height - marks.height)
    opening = "The marks seem to be on one datum already: without the grid"
    return _Correction(MistakeKind.SAME_DATUM, opening, residuals.median)
