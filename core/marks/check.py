"""The job behind Check Grid: the residuals of a grid or a chain at control marks, and what they suggest is wrong."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.errors import InputError
from ..base.notices import Notice
from ..chain.chain import Chain, as_chain
from ..grids.grid import Grid
from .marks import Marks, Residuals, root_mean_square
from .mistakes import find_likely_mistake

NEGLIGIBLE_RESIDUAL_M = 0.02
"""Smaller residuals need no explanation."""
MAX_PLAUSIBLE_RESIDUAL_M = 5
"""No grid between the right datums has a larger median residual."""

MIN_MARKS_FOR_BIAS = 3
MIN_BIAS_M = 0.05
MIN_BIAS_OVER_SCATTER = 4.5
"""A bias is reported if it exceeds this multiple of the median scatter, which for heights is about 3σ."""

OUTLIER_OVER_MEDIAN = 10.0
"""A residual is an outlier if it exceeds this multiple of the median residual."""
MIN_RMS_INFLATION = 3.0
"""Outliers are reported if they make the RMS this many times larger."""


@dataclass(frozen=True)
class Checked:
    """The result of `check_grid`."""

    chain: Chain
    reverse: bool
    residuals: Residuals
    reasons: list[str]
    """For each mark, why it has no residual. It is empty for a mark that has one."""
    warnings: list[Notice]

    @property
    def rms(self) -> float:
        """The RMS of the residuals in metres: the horizontal ones if there are any, or else the vertical ones."""
        return self.residuals.rms


def check_grid(grid: Grid | Chain, marks: Marks, reverse: bool = False) -> Checked:
    """Applies a grid or a chain to the marks' old coordinates, and compares the results with their new ones."""
    chain = as_chain(grid)
    check_kind(chain, marks)
    residuals = Residuals.of(chain, marks, reverse)
    unchecked = np.flatnonzero(np.isnan(residuals.sizes)).tolist()
    reasons = _reasons(chain, marks, unchecked=unchecked, reverse=reverse)
    if len(unchecked) == len(marks):
        raise _nothing_to_check(chain, marks, reasons=reasons, reverse=reverse)

    warnings = []
    if unchecked:
        first = unchecked[0]
        message = f"{len(unchecked)} mark(s) are left out. The first is {marks.names[first]}: {reasons[first]}."
        warnings.append(Notice("marks-not-checked", message))
    for marks_of_one_kind in _positions_and_heights(marks):
        warnings += _systematic_error_warnings(chain, marks_of_one_kind, reverse=reverse)
    warnings += _outlier_warnings(residuals)
    return Checked(chain=chain, reverse=reverse, residuals=residuals, reasons=reasons, warnings=warnings)


def check_kind(chain: Chain, marks: Marks) -> None:
    """Raises unless the chain changes everything that the marks have on both datums."""
    changes_both = chain.moves_positions and chain.changes_heights
    if marks.moves_positions and marks.lifts and not changes_both:
        changed = "heights"
        if chain.moves_positions:
            changed = "positions"
        raise InputError(
            f"'{chain.name}' changes only {changed}, but the marks have new positions and new heights. "
            "Give one of the two, or a chain that changes both.",
            code="marks-of-both-kinds",
        )
    if marks.moves_positions:
        chain.require(moves=True)
    if marks.lifts:
        chain.require(moves=False)


def _reasons(chain: Chain, marks: Marks, *, unchecked: list[int], reverse: bool) -> list[str]:
    """Returns, for each mark, why it has no residual. `unchecked` has the indexes of those without one."""
    transformed = chain.apply(marks.lon, marks.lat, marks.height, reverse=reverse)
    is_complete = marks.whole
    is_too_far = marks.astray
    reasons = [""] * len(marks)
    for index in unchecked:
        if not is_complete[index]:
            reasons[index] = "a value is missing"
        elif is_too_far[index]:
            reasons[index] = "its new position is nowhere near the old"
        else:
            reasons[index] = chain.reason(transformed.status[index], transformed.step[index])
    return reasons


def _nothing_to_check(chain: Chain, marks: Marks, *, reasons: list[str], reverse: bool) -> InputError:
    cause = "there are none"
    hint = ""
    if len(marks):
        cause = f"the first is left out ({reasons[0]})"
        if chain.covers(marks.lat, marks.lon, reverse).any():
            hint = " The marks would lie in it with latitude and longitude swapped."
    message = f"No mark can be checked: {cause}. '{chain.name}' covers {chain.bounds}.{hint}"
    return InputError(message, code="no-mark-checked")


def _positions_and_heights(marks: Marks) -> list[Marks]:
    """Returns the marks with their positions alone and with their heights alone, as far as they have those."""
    kinds = []
    if marks.moves_positions:
        kinds.append(replace(marks, height=None, new_height=None))
    if marks.lifts:
        kinds.append(replace(marks, new_lon=None, new_lat=None))
    return kinds


def _systematic_error_warnings(chain: Chain, marks: Marks, *, reverse: bool) -> list[Notice]:
    """Returns at most one warning, with the likeliest cause of residuals that are large at most marks."""
    residuals = Residuals.of(chain, marks, reverse)
    median = residuals.median
    if not NEGLIGIBLE_RESIDUAL_M < median < np.inf:
        return []

    mistake = find_likely_mistake(chain, marks, bool(reverse))
    if mistake is not None:
        return [mistake.notice]

    components = residuals.parts[:, np.isfinite(residuals.sizes)]
    median_residual = np.median(components, axis=1, keepdims=True)
    bias = np.linalg.norm(median_residual)
    scatter = np.median(np.linalg.norm(components - median_residual, axis=0))
    if components.shape[1] >= MIN_MARKS_FOR_BIAS and bias > max(MIN_BIAS_OVER_SCATTER * scatter, MIN_BIAS_M):
        message = (
            f"The residuals have a systematic bias of {bias:.3f} m, with a scatter of {scatter:.3f} m. The old or the "
            "new coordinates are probably on another datum or epoch than the grid's."
        )
        return [Notice("systematic-bias", message)]

    if median > MAX_PLAUSIBLE_RESIDUAL_M:
        message = f"The median residual is {median:.1f} m, far more than any grid should leave. Check both datums."
        return [Notice("large-residuals", message)]
    return []


def _outlier_warnings(residuals: Residuals) -> list[Notice]:
    """Returns a warning if the RMS says more about a few marks than about the grid."""
    sizes = residuals.sizes
    is_outlier = sizes > max(OUTLIER_OVER_MEDIAN * residuals.median, NEGLIGIBLE_RESIDUAL_M)
    rms_of_rest = root_mean_square(sizes[~is_outlier])
    if not is_outlier.any() or residuals.rms < MIN_RMS_INFLATION * rms_of_rest:
        return []
    worst = int(np.nanargmax(sizes))
    message = (
        f"{is_outlier.sum()} mark(s) miss by far more than the rest, {residuals.marks.names[worst]} by "
        f"{sizes[worst]:.3f} m. Check their values: without them the RMS is {rms_of_rest:.3f} m instead of "
        f"{residuals.rms:.3f} m."
    )
    return [Notice("outlying-marks", message)]
