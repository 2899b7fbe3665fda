"""The statistics that tell blunders from the random errors that every survey has.

There are two tests, which `fitting` applies in turn.

1. Among few marks, blunders hide each other and distort the covariance settings. `screen_small_survey` therefore
   compares whole sets of suspects, under many settings, by their posterior probability.
2. In a survey of any size, `blunder_scores` compares each mark's leave-one-out error with a robust estimate of the
   standard deviation. This is data snooping, with allowances for the long tails and the rough areas of real surveys.

The symbols K, P, Q, v and w are those of `collocation`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.defaults import BLUNDER
from ..base.progress import Progress, silent
from .collocation import Settings, normal_matrix, plane_design
from .marks import root_mean_square

MIN_MARKS = 5
"""The fewest marks that fix a plane and can check it. No test leaves fewer."""
MAX_BLUNDER_SHARE = 0.3
"""The largest share of the marks that may be rejected."""
MIN_SIGMA_M = 1e-3
"""No scatter is taken to be less than this, since coordinates are rounded."""

# The comparison of sets

MAX_MARKS_FOR_SETS = 120
"""Up to this many marks, blunders can hide each other well enough that sets of them must be compared."""
MAX_SET_FOR_EXCHANGE = 6
"""In sets up to this size, each suspect is readmitted in turn and exchanged for the worst mark."""
BLUNDER_PRIOR = 2e-3
"""The prior probability that a mark is a blunder, per unit of the natural logarithm of the blunder's size."""
MIN_RELATIVE_PRECISION = 1e-7
"""If Qᵢᵢ is below this share of the largest, mark i has no redundancy: the others cannot check it."""
LOG_POSTERIOR_DECIMALS = 6
"""Hypotheses that agree to this many decimals are a tie, so that rounding does not decide."""
_PLANE_PARAMETERS = 3

# The test of single marks

MAX_MARKS_WITHOUT_TAILS = 60
"""Up to this many marks are too few to show the shape of the errors' tails, or which areas are rough."""
MAX_RMS_OVER_ROBUST = 2
"""Among so few, the RMS serves as the standard deviation, but only up to this multiple of the robust estimate."""
MAX_WIDENING_BY_RMS = 1.6
"""The most by which a large RMS may widen the standard deviation. It is low, as the RMS includes the blunders."""
MAX_WIDENING = 3.0
"""The most by which long tails may widen the standard deviation, and the most by which a rough area may."""
TAIL_GROWTH_ALLOWANCE = 0.2
TAIL_GROWTH_SAMPLING_ERROR = 3
"""Growth of the tails is ignored up to the allowance, plus this figure over the square root of the number of marks."""
NEIGHBOUR_COUNT = 13
"""The number of marks in a neighbourhood."""
ROUGHNESS_RANK = 4
"""An area's roughness is judged by the fourth largest error in it, so three may be blunders too."""
ROUGHNESS_FACTOR = 1.25
"""That error lies near the 75th percentile. This factor brings it to roughly the 85th."""
_MIN_PERCENTILE_M = 1e-12
"""Keeps the ratios of percentiles defined when the marks fit exactly."""


class _Percentiles(NamedTuple):
    """The sizes that 50%, 60% and 85% of errors stay under."""

    p50: float
    p60: float
    p85: float


NORMAL_PERCENTILES = {
    1: _Percentiles(0.674, 0.842, 1.440),  # Heights: the half-normal distribution.
    2: _Percentiles(1.177, 1.354, 1.948),  # Positions: the Rayleigh distribution.
}
"""By the number of components: the percentiles of the length of a normal error, in standard deviations of one axis."""


class _Hypothesis(NamedTuple):
    """That these marks, and no others, are blunders. Hypotheses sort by their probability."""

    log_posterior: float
    suspects: list[int]


def screen_small_survey(
    xy: np.ndarray, values: np.ndarray, *, candidates: Sequence[Settings], progress: Progress = silent
) -> np.ndarray:
    """Returns a mask of the marks that are sound under the most probable hypothesis.

    A blunder distorts the choice of settings too, so each set of suspects competes under each of the `candidates`.
    """
    hypotheses = []
    for index, settings in enumerate(candidates):
        progress(index / len(candidates), "Looking for blunders")
        adjustment = _Adjustment(xy, values, settings)
        for suspects in adjustment.suspect_sets():
            hypotheses.append(_Hypothesis(adjustment.log_posterior(suspects), suspects))
    sound = np.ones(len(xy), bool)
    sound[max(hypotheses).suspects] = False
    return sound


class _Adjustment:
    """The collocation of all the marks under one choice of settings.

    Leaving out a set S is the same as giving each of its marks an unknown bias (the mean-shift model). The biases are
    estimated as Q_SS⁻¹ w_S, and all else follows by updating Q and w, so one inversion serves for every set.
    """

    def __init__(self, xy: np.ndarray, values: np.ndarray, settings: Settings) -> None:
        self._mark_count, self._component_count = values.shape
        drift = plane_design(xy / np.abs(xy).max())  # Scaled, to keep the matrix well conditioned.
        matrix = normal_matrix(xy, drift, settings)
        self._inverse = np.linalg.inv(matrix)[: self._mark_count, : self._mark_count]
        self._log_determinant = np.linalg.slogdet(matrix)[1]
        plane = np.linalg.lstsq(drift, values, rcond=None)[0]
        self._values = values - drift @ plane
        self._weights = self._inverse @ self._values
        self._precisions = np.diag(self._inverse)

    def suspect_sets(self) -> Iterator[list[int]]:
        """Yields the sets that are worth comparing: the empty one, and then each with the worst mark added."""
        max_size = min(MAX_BLUNDER_SHARE * self._mark_count, self._mark_count - MIN_MARKS)
        suspects: list[int] = []
        yield suspects
        while len(suspects) + 1 <= max_size:
            worst = self._worst_mark(excluded=suspects)
            if worst is None:
                return
            suspects = [*suspects, worst]
            if len(suspects) <= MAX_SET_FOR_EXCHANGE:
                suspects = self._exchanged(suspects)
            yield suspects

    def log_posterior(self, suspects: list[int]) -> float:
        """Returns the logarithm of the probability, up to a constant, that just these marks are blunders.

        The sound marks contribute their restricted likelihood, with the unknown variance factor integrated out:
        Γ(f/2) (πΩ)^(−f/2) D^(−b/2). Here f is the redundancy, Ω = vᵀQv the weighted sum of squares, D the determinant
        of their normal matrix and b the number of components. Each blunder contributes the prior density of its bias,
        which is uniform in direction and in the logarithm of its size.
        """
        components = self._component_count
        biases = self._solve_for(suspects, self._weights)
        redundancy = components * (self._mark_count - len(suspects) - _PLANE_PARAMETERS)

        sound_weights = self._weights - self._inverse[:, suspects] @ biases
        sum_of_squares = max((sound_weights * self._values).sum(), 0)
        # Without what rounding adds, marks that happen to fit exactly would be infinitely likely.
        sum_of_squares += redundancy * np.median(np.abs(self._precisions)) * (MIN_SIGMA_M / 2) ** 2
        log_determinant = self._log_determinant + np.linalg.slogdet(self._inverse[np.ix_(suspects, suspects)])[1]
        log_likelihood = (
            math.lgamma(redundancy / 2)
            - redundancy / 2 * math.log(np.pi * sum_of_squares)
            - components * log_determinant / 2
        )

        # One unit of log size at a size s covers 2s of a line, or 2πs² of a plane.
        bias_sizes = np.linalg.norm(biases, axis=1) + MIN_SIGMA_M
        shell_measures = 2 * np.pi ** (components - 1) * bias_sizes**components
        log_prior = np.log(BLUNDER_PRIOR / shell_measures).sum()
        return round(float(log_likelihood + log_prior), LOG_POSTERIOR_DECIMALS)

    def _solve_for(self, suspects: list[int], matrix: np.ndarray) -> np.ndarray:
        """Returns Q_SS⁻¹ times the suspects' rows of a matrix."""
        if not suspects:
            return matrix[:0]
        return np.linalg.solve(self._inverse[np.ix_(suspects, suspects)], matrix[suspects])

    def _worst_mark(self, excluded: list[int]) -> int | None:
        """Returns the mark with the largest Baarda statistic wᵢ² / Qᵢᵢ once some are excluded.

        It returns None if no remaining mark can be checked by the others.
        """
        update = self._solve_for(excluded, self._inverse)
        precisions = self._precisions - (update * self._inverse[excluded]).sum(axis=0)
        weights = self._weights - update.T @ self._weights[excluded]

        can_be_checked = precisions > MIN_RELATIVE_PRECISION * self._precisions.max()
        can_be_checked[excluded] = False
        checked = np.flatnonzero(can_be_checked)
        if not checked.size:
            return None
        statistics = (weights[checked] ** 2).sum(axis=1) / precisions[checked]
        return int(checked[statistics.argmax()])

    def _exchanged(self, suspects: list[int]) -> list[int]:
        """Readmits each suspect in turn and excludes the worst mark, which may be the same one.

        This clears a sound mark that was blamed for its neighbour's blunder.
        """
        for _ in range(len(suspects)):
            readmitted, *others = suspects
            worst = self._worst_mark(excluded=others)
            if worst is None:
                worst = readmitted
            suspects = [*others, worst]
        return suspects


def blunder_scores(
    xy: np.ndarray, *, errors: np.ndarray, variances: np.ndarray, kept: np.ndarray, limit: float
) -> np.ndarray:
    """Returns each mark's error as a multiple of what is tolerated there, so that a score above 1 is a blunder.

    `errors` are the leave-one-out errors in metres, and `variances` their relative variances. The tolerance is `limit`
    standard deviations, as estimated from the marks in the mask `kept`.
    """
    component_count = errors.shape[1]
    sizes = _standardised_sizes(errors, variances, kept)
    sigma = robust_sigma(sizes[kept], component_count)
    scores = sizes / (limit * sigma)
    if len(sizes) <= MAX_MARKS_WITHOUT_TAILS:
        return scores

    # Where the neighbours fit badly too, the signal is rough and the mark is probably sound.
    for mark in np.flatnonzero(scores > 1).tolist():
        neighbours = nearest_marks(xy, mark, among=np.arange(len(sizes)) != mark)
        local_sigma = _local_sigma(sizes[neighbours], component_count)
        scores[mark] /= np.clip(local_sigma / sigma, 1, MAX_WIDENING)
    return scores


def nearest_marks(xy: np.ndarray, mark: int, among: np.ndarray) -> np.ndarray:
    """Returns the indexes of a mark's neighbourhood within the mask `among`, which may include the mark itself."""
    offsets = xy - xy[mark]
    distances = np.where(among, np.hypot(offsets[:, 0], offsets[:, 1]), np.inf)
    count = min(NEIGHBOUR_COUNT, np.count_nonzero(among))
    return np.argpartition(distances, count - 1)[:count]


def _standardised_sizes(errors: np.ndarray, variances: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Returns the errors' lengths in metres, reduced for isolated marks, whose variance is above the median."""
    variance_ratios = np.maximum(variances / np.median(variances[kept]), 1)
    return np.linalg.norm(errors, axis=1) / np.sqrt(variance_ratios)


def robust_sigma(sizes: np.ndarray, component_count: int) -> float:
    """Returns the standard deviation on one axis, in metres, from the lengths of errors that may include blunders.

    A percentile of the lengths, divided by that of a normal distribution, estimates σ and ignores the largest errors.
    Real surveys have longer tails than normal, so with enough marks the estimate is widened to suit them.
    """
    normal = NORMAL_PERCENTILES[component_count]
    percentiles = np.maximum(np.quantile(sizes, [0.5, 0.6, 0.85]), _MIN_PERCENTILE_M)
    sigma_from_p50, sigma_from_p60, sigma_from_p85 = percentiles / np.array(normal)
    sigma_from_rms = root_mean_square(sizes) / math.sqrt(component_count)
    if len(sizes) <= MAX_MARKS_WITHOUT_TAILS:
        return max(min(sigma_from_rms, MAX_RMS_OVER_ROBUST * sigma_from_p60), MIN_SIGMA_M)

    # Errors that outgrow normal ones between the median and the 85th percentile go on doing so beyond it. The estimate
    # of σ is taken to grow as a power of the normal percentile, and is extrapolated to the default blunder limit.
    exponent = np.log(sigma_from_p85 / sigma_from_p50) / np.log(normal.p85 / normal.p50)
    exponent = exponent - TAIL_GROWTH_ALLOWANCE - TAIL_GROWTH_SAMPLING_ERROR / math.sqrt(len(sizes))
    widening_by_tails = min((BLUNDER / normal.p85) ** exponent, MAX_WIDENING)
    widening_by_rms = np.clip(sigma_from_rms / sigma_from_p85, 1, MAX_WIDENING_BY_RMS)
    return max(float(sigma_from_p85 * max(widening_by_rms, widening_by_tails)), MIN_SIGMA_M)


def _local_sigma(neighbour_sizes: np.ndarray, component_count: int) -> float:
    """Returns the standard deviation that the errors of a mark's neighbours suggest."""
    rank = min(ROUGHNESS_RANK, len(neighbour_sizes))
    ranked_size = np.sort(neighbour_sizes)[-rank]
    return float(ranked_size / NORMAL_PERCENTILES[component_count].p85) * ROUGHNESS_FACTOR
