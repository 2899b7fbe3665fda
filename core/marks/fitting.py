"""Fitting a surface to the values at marks: choosing the covariance settings and rejecting the blunders.

Marks that nearly coincide are merged into a group, which enters the collocation as one mark and is left out as a whole.
Otherwise a mark's twin would vouch for it, and the leave-one-out errors would be too small.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.defaults import BLUNDER
from ..base.errors import InputError
from ..base.progress import Progress, portion, silent
from . import blunders, geometry
from .blunders import MIN_MARKS
from .collocation import NOISE_RATIOS, Problem, Settings, Surface, choose_settings
from .marks import root_mean_square

GROUP_RADIUS_SHARE = 0.04
"""Marks that are closer than this share of the typical spacing form a group."""
MIN_WIDTH_SHARE = 0.02
"""The least width of the marks' area, as a share of its length."""

FIRST_LENGTH_POWER = -1
LENGTH_POWER_LIMIT = 8
MAX_LENGTH_IN_EXTENTS = 4
"""The candidate correlation lengths are the spacing times the powers of two from the first up to the limit, which is
excluded. They also stay below this multiple of the survey's extent."""
MIN_NOISE_RATIO = NOISE_RATIOS[0] / 100
"""A smaller ratio that the user gives is raised to this, so that the normal matrix can be inverted."""

MAX_REJECTION_ROUNDS = 10
SMALL_SAMPLE_ALLOWANCE = 3
"""Among n marks σ is itself uncertain, so a mark is rejected only if its score exceeds 1 by this figure over n."""

_NO_GROUP = -1


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted surface, and how well it predicts each mark."""

    surface: Surface
    spacing: float
    """The typical distance between marks, in kilometres."""
    groups: np.ndarray
    """The number of each mark's group."""
    kept: np.ndarray
    """A mask of the marks that are not blunders."""
    errors: np.ndarray
    """Each mark's value minus its prediction from the other groups, in metres, with a column for each component."""
    scales: np.ndarray
    """The signal's standard deviation for each component, in metres. It turns relative variances into accuracies."""

    @property
    def rms(self) -> float:
        """The RMS of the kept marks' leave-one-out errors, in metres."""
        return root_mean_square(np.linalg.norm(self.errors[self.kept], axis=1))


def fit_surface(
    xy: np.ndarray,
    values: np.ndarray,
    *,
    length: float | None = None,
    noise: float | None = None,
    blunder_limit: float = BLUNDER,
    progress: Progress = silent,
) -> Fit:
    """Fits a surface by collocation to `values` (metres, a column for each component) at `xy` (kilometres).

    The correlation `length` (kilometres) and the `noise` ratio are chosen by cross-validation unless they are given.
    `blunder_limit` is in standard deviations, and 0 keeps every mark.
    """
    _check_layout(xy)
    spacing = geometry.typical_spacing(xy)
    survey = _Survey(xy, values, groups=geometry.group_nearby(xy, GROUP_RADIUS_SHARE * spacing))
    _check_layout(xy[geometry.group_leaders(survey.groups)])
    lengths = _candidate_lengths(xy, spacing, length)
    noises = _candidate_noises(noise)

    def best_settings(kept: np.ndarray, stage: Progress) -> Settings:
        merged = survey.merged(kept)
        return choose_settings(Problem.of(merged.xy, merged.values), lengths=lengths, noises=noises, progress=stage)

    rejects_blunders = bool(blunder_limit) and survey.group_count > MIN_MARKS
    kept = np.ones(len(xy), bool)
    if rejects_blunders and survey.group_count <= blunders.MAX_MARKS_FOR_SETS:
        kept = survey.most_probably_sound(lengths, noises, portion(progress, 0, 0.2))
    settings = best_settings(kept, portion(progress, 0.2, 0.3))

    if rejects_blunders:
        screened = survey.reject_blunders(kept, settings, limit=blunder_limit, progress=portion(progress, 0.3, 0.5))
        if not np.array_equal(screened, kept):
            # The blunders had a say in the settings, so both steps are repeated once.
            settings = best_settings(screened, portion(progress, 0.5, 0.8))
            stage = portion(progress, 0.8, 0.95)
            kept = survey.reject_blunders(screened, settings, limit=blunder_limit, progress=stage)

    solution = survey.solve(kept, settings, portion(progress, 0.95, 1))
    # The variance factor is that which makes the predicted errors as large as the observed ones.
    variance_factors = (solution.errors[kept] ** 2).mean(axis=0) / solution.variances[kept].mean()
    return Fit(
        surface=solution.surface,
        spacing=spacing,
        groups=survey.groups,
        kept=kept,
        errors=solution.errors,
        scales=np.sqrt(variance_factors),
    )


def lie_in_a_line(xy: np.ndarray) -> bool:
    """Returns whether marks spread too little across their principal axis to fix the slope in that direction."""
    length, width = np.linalg.svd(xy - xy.mean(axis=0), compute_uv=False)
    return bool(width < MIN_WIDTH_SHARE * length)


def _check_layout(xy: np.ndarray) -> None:
    count = len(geometry.distinct_positions(xy))
    if count < MIN_MARKS:
        raise InputError(
            f"There are too few marks: {count} at different positions, where {MIN_MARKS} are needed to fit a slope and "
            "check it. For fewer, use a constant offset or a Helmert transformation.",
            code="too-few-marks",
        )
    if lie_in_a_line(xy):
        raise InputError(
            "The marks lie in a line, so the slope across it is unknown. Add marks to either side, spread over at "
            f"least a {1 / MIN_WIDTH_SHARE:.0f}th of its length.",
            code="marks-in-a-line",
        )


def _candidate_lengths(xy: np.ndarray, spacing: float, chosen: float | None) -> list[float]:
    if chosen:
        return [chosen]
    power_of_longest = np.log2(MAX_LENGTH_IN_EXTENTS * geometry.longest_side(xy) / spacing)
    powers = np.arange(FIRST_LENGTH_POWER, min(power_of_longest, LENGTH_POWER_LIMIT), 1.0)
    # With two significant digits, the length in the report is exactly the one that was used.
    return [float(f"{spacing * 2**power:.2g}") for power in powers]


def _candidate_noises(chosen: float | None) -> list[float]:
    if chosen is None:
        return NOISE_RATIOS.tolist()
    return [max(chosen, MIN_NOISE_RATIO)]


class _MergedMarks(NamedTuple):
    """The mean position and value of the kept marks in each group that has any."""

    xy: np.ndarray
    values: np.ndarray
    row_of_mark: np.ndarray
    """For each original mark, the row of its group in those arrays, or `_NO_GROUP`."""


class _Solution(NamedTuple):
    """A surface, with the error and its relative variance at every mark, whether it was kept or not."""

    surface: Surface
    errors: np.ndarray
    variances: np.ndarray


@dataclass(frozen=True, eq=False)
class _Survey:
    """The marks and their groups. In each method, `kept` is a mask of the marks that take part."""

    xy: np.ndarray
    values: np.ndarray
    groups: np.ndarray

    @property
    def group_count(self) -> int:
        return int(self.groups.max()) + 1

    def merged(self, kept: np.ndarray) -> _MergedMarks:
        kept_counts = np.bincount(self.groups, weights=kept)
        occupied = kept_counts > 0

        def group_means(table: np.ndarray) -> np.ndarray:
            sums = [np.bincount(self.groups, weights=column * kept) for column in table.T]
            return np.column_stack(sums)[occupied] / kept_counts[occupied, np.newaxis]

        row_of_group = np.where(occupied, np.cumsum(occupied) - 1, _NO_GROUP)
        return _MergedMarks(group_means(self.xy), group_means(self.values), row_of_group[self.groups])

    def solve(self, kept: np.ndarray, settings: Settings, progress: Progress) -> _Solution:
        merged = self.merged(kept)
        surface = Surface(Problem.of(merged.xy, merged.values), settings, progress)
        errors = surface.errors[merged.row_of_mark]
        variances = surface.variances[merged.row_of_mark]

        # A mark that shares a group has the group's error, plus its own departure from the group's mean, less the part
        # of that which the slope of the surface explains.
        has_company = np.bincount(self.groups)[self.groups] > 1
        grouped = np.flatnonzero(has_company & (merged.row_of_mark != _NO_GROUP))
        rows = merged.row_of_mark[grouped]
        slope_effect = surface(self.xy[grouped]) - surface(merged.xy[rows])
        errors[grouped] += self.values[grouped] - merged.values[rows] - slope_effect

        # A rejected group had no part in the surface, so it is compared with it directly.
        rejected = np.flatnonzero(merged.row_of_mark == _NO_GROUP)
        errors[rejected] = self.values[rejected] - surface(self.xy[rejected])
        variances[rejected] = surface.variance(self.xy[rejected])
        return _Solution(surface, errors, variances)

    def most_probably_sound(self, lengths: list[float], noises: list[float], progress: Progress) -> np.ndarray:
        """Returns a mask of the marks that pass the comparison of sets. Every other noise ratio is enough for it."""
        candidates = [Settings(length, noise) for length in lengths for noise in noises[::2]]
        merged = self.merged(np.ones(len(self.xy), bool))
        sound = blunders.screen_small_survey(merged.xy, merged.values, candidates=candidates, progress=progress)
        return sound[self.groups]

    def reject_blunders(self, kept: np.ndarray, settings: Settings, *, limit: float, progress: Progress) -> np.ndarray:
        """Rejects marks beyond `limit` standard deviations, round by round, and returns the new mask.

        When no more can go, every mark that is within the limit is readmitted, whichever test rejected it.
        """
        min_groups = max(MIN_MARKS, (1 - blunders.MAX_BLUNDER_SHARE) * (self.group_count - 1))
        for round_index in range(MAX_REJECTION_ROUNDS):
            stage = portion(progress, round_index / MAX_REJECTION_ROUNDS, (round_index + 1) / MAX_REJECTION_ROUNDS)
            stage(0, "Looking for blunders")
            solution = self.solve(kept, settings, stage)
            scores = blunders.blunder_scores(
                self.xy, errors=solution.errors, variances=solution.variances, kept=kept, limit=limit
            )
            worst = self._worst_of_each_neighbourhood(scores, kept)
            remaining_groups = len(np.unique(self.groups[kept])) - len(worst)
            if not worst or remaining_groups < min_groups:
                return kept | (scores <= 1)
            kept = kept.copy()
            kept[worst] = False
        return kept

    def _worst_of_each_neighbourhood(self, scores: np.ndarray, kept: np.ndarray) -> list[int]:
        """Returns the marks to reject in one round. A blunder raises its neighbours' scores too, so they must wait."""
        threshold = 1 + SMALL_SAMPLE_ALLOWANCE / np.count_nonzero(kept)
        worst = []
        for mark in np.flatnonzero(kept & (scores > threshold)).tolist():
            neighbourhood = blunders.nearest_marks(self.xy, mark, among=kept)
            if scores[mark] >= scores[neighbourhood].max():
                worst.append(mark)
        return worst
