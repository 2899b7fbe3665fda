"""Least-squares collocation with noise and parameters, which is also known as universal kriging.

The values v at the marks are modelled as drift + signal + noise. The signal has the second-order Markov covariance

    C(r) = (1 + r/L) exp(−r/L)

at a distance r, where L is the correlation length. Variances are in units of the signal's variance, so the noise is
given as a ratio ν. Exact interpolation (ν = 0) fails on real surveys, which have marks that nearly coincide.

With K the marks' covariance matrix and P the design matrix of the drift, the normal equations are

    [K + νI   P] [w]   [v]
    [Pᵀ       0] [c] = [0]

and the prediction at a point whose covariances with the marks are k, and whose row of the drift is p, is k·w + p·c.

If Q is the inverse of that matrix, then mark i, when predicted from all the others, has the error wᵢ / Qᵢᵢ and the
variance 1 / Qᵢᵢ. One inversion thus gives every leave-one-out error, and L and ν are chosen to make those least.

The matrix grows as the square of the number of marks, so a large survey is solved in overlapping patches whose
predictions are blended. Positions `xy` are in kilometres. Values are in metres, with a row for each point and a column
for each component (east and north, or the separation). The components share one covariance function.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.progress import Progress, silent
from .geometry import distances

WHOLE = 800
"""Up to this many marks are solved as one system. More are divided into patches."""
OWN = 100
"""The most marks in the cell of one patch."""
PATCH = 300
"""The number of marks in a patch's system: those of its cell, and the nearest ones around it."""
FADE_SHARE = 0.2
"""A patch fades into its neighbours over this share of its cell's size, on either side of the cell's edge."""
MIN_FADE_KM = 1e-6
"""Keeps the blending weights defined for a cell without width."""

NOISE_RATIOS = 10.0 ** np.arange(-7, 2.1, 0.5)
"""The candidates for ν: from 1e-7 to 100, two to a decade."""
MAX_TUNING_PATCHES = 14
"""The settings are chosen on at most this many patches, spread over the survey."""
ERROR_CAP_QUANTILE = 0.8
ERROR_CAP_FACTOR = 4
"""When settings are compared, no error counts for more than this factor times the error at that quantile, under the
settings for which it is least. A blunder then counts as a large error and no more."""
SCORE_DECIMALS = 14
"""Mean squared errors (m²) that agree to this many decimals are a tie, so that rounding does not decide."""

_POINTS_PER_BLOCK = 512
"""Points are predicted in blocks, to keep the covariance matrices small."""
_TINY = 1e-300
"""Stands in for a divisor of zero."""


class Settings(NamedTuple):
    """The two parameters of the covariance model."""

    length: float
    """The correlation length L, in kilometres."""
    noise: float
    """The ratio ν of the noise's variance to the signal's."""


def covariance(row_xy: np.ndarray, column_xy: np.ndarray, length: float) -> np.ndarray:
    """Returns the matrix of the signal's covariances between two sets of points. It works in place, for speed."""
    exponents = distances(row_xy, column_xy)
    exponents /= -length
    covariances = np.exp(exponents)
    covariances *= np.subtract(1, exponents, out=exponents)
    return covariances


def plane_design(xy: np.ndarray) -> np.ndarray:
    """Returns the design matrix of a plane, with the columns 1, x and y."""
    return np.column_stack([np.ones(len(xy)), xy])


def normal_matrix(xy: np.ndarray, drift: np.ndarray, settings: Settings) -> np.ndarray:
    """Returns the matrix of the normal equations: K + νI, bordered by the drift's design matrix P."""
    covariances = covariance(xy, xy, settings.length)
    covariances[np.diag_indices(len(xy))] += settings.noise
    parameter_count = drift.shape[1]
    zeros = np.zeros((parameter_count, parameter_count))
    return np.block([[covariances, drift], [drift.T, zeros]])


class _Cell(NamedTuple):
    """A rectangle of the plane. The cells at the outside of a survey reach to infinity."""

    low: np.ndarray
    """The south-west corner."""
    high: np.ndarray
    marks: np.ndarray
    """The indexes of the marks in it."""

    def halves(self, xy: np.ndarray) -> tuple[_Cell, _Cell]:
        """Cuts the cell at the median mark, across the axis on which its marks spread more."""
        axis = int(np.ptp(xy[self.marks], axis=0).argmax())
        ordered = self.marks[np.argsort(xy[self.marks, axis], kind="stable")]
        middle = len(ordered) // 2
        cut = xy[ordered[middle - 1 : middle + 1], axis].mean()
        lower_end = self.high.copy()
        lower_end[axis] = cut
        upper_start = self.low.copy()
        upper_start[axis] = cut
        return _Cell(self.low, lower_end, ordered[:middle]), _Cell(upper_start, self.high, ordered[middle:])


class Patch(NamedTuple):
    """A cell, and the marks from which the values in and around it are predicted."""

    cell: _Cell
    fade: np.ndarray
    """The distances in x and y to which the patch reaches beyond its cell."""
    members: np.ndarray
    """The indexes of the marks in its system. Those of the cell come first."""

    @property
    def core_count(self) -> int:
        """The number of members that lie in the cell. This patch gives their leave-one-out errors."""
        return len(self.cell.marks)

    def blend_weights(self, xy: np.ndarray) -> np.ndarray:
        """Returns weights that fall smoothly from 1 well inside the cell, through ½ on its edge, to 0 outside."""
        inside_edge = np.minimum(xy - self.cell.low, self.cell.high - xy)
        ramp = np.clip(inside_edge / self.fade / 2 + 0.5, 0, 1)
        smoothstep = ramp**2 * (3 - 2 * ramp)
        return smoothstep.prod(axis=1)


def divide_into_patches(xy: np.ndarray) -> list[Patch]:
    """Halves the plane again and again, as a k-d tree does, until no cell has too many marks."""
    max_marks = WHOLE
    if len(xy) > WHOLE:
        max_marks = OWN
    infinity = np.full(2, np.inf)
    cells = [_Cell(-infinity, infinity, np.arange(len(xy)))]
    patches = []
    while cells:
        cell = cells.pop()
        if len(cell.marks) > max_marks:
            cells.extend(cell.halves(xy))
        else:
            patches.append(_patch_around(cell, xy))
    return patches


def _patch_around(cell: _Cell, xy: np.ndarray) -> Patch:
    beyond_edges = np.maximum(np.maximum(cell.low - xy, xy - cell.high), 0)
    from_cell = np.hypot(beyond_edges[:, 0], beyond_edges[:, 1])
    from_cell[cell.marks] = -1  # Before any mark of a neighbouring cell that lies on the edge.
    members = np.argsort(from_cell, kind="stable")[: max(PATCH, len(cell.marks))]

    # A patch reaches at most halfway to its furthest member, so that it does not extrapolate.
    max_fade = max(from_cell[members[-1]] / 2, MIN_FADE_KM)
    cell_size = np.minimum(cell.high, xy.max(axis=0)) - np.maximum(cell.low, xy.min(axis=0))
    return Patch(cell, np.clip(FADE_SHARE * cell_size, MIN_FADE_KM, max_fade), members)


@dataclass(frozen=True, eq=False)
class Problem:
    """The observations, reduced by a plane and divided into patches. None of this depends on the settings."""

    xy: np.ndarray
    values: np.ndarray
    """The values at the marks, minus the plane."""
    plane: np.ndarray
    """The coefficients of 1, x and y for each component, by ordinary least squares."""
    patches: Sequence[Patch]

    @classmethod
    def of(cls, xy: np.ndarray, values: np.ndarray) -> Problem:
        """Prepares the values at some marks for collocation."""
        design = plane_design(xy)
        plane = np.linalg.lstsq(design, values, rcond=None)[0]
        return cls(xy=xy, values=values - design @ plane, plane=plane, patches=divide_into_patches(xy))

    def drift(self, xy: np.ndarray) -> np.ndarray:
        """Returns the design matrix P of the parameters that are estimated together with the signal.

        A single system estimates the plane afresh. Each of several patches estimates only a constant, because a slope
        of its own would run wild beyond the marks.
        """
        if len(self.patches) == 1:
            return plane_design(xy)
        return np.ones((len(xy), 1))


def choose_settings(
    problem: Problem, *, lengths: Sequence[float], noises: Sequence[float], progress: Progress = silent
) -> Settings:
    """Returns the pair of a length and a noise ratio that has the least mean squared leave-one-out error."""
    stride = math.ceil(len(problem.patches) / MAX_TUNING_PATCHES)
    patches = problem.patches[::stride]
    squared_errors: dict[Settings, np.ndarray] = {}
    for index, length in enumerate(lengths):
        progress(index / len(lengths), "Choosing the settings")
        validations = [_CrossValidation(problem, patch, length) for patch in patches]
        for noise in noises:
            by_patch = [validation.squared_errors(noise) for validation in validations]
            squared_errors[Settings(length, noise)] = np.concatenate(by_patch)

    cap = ERROR_CAP_FACTOR**2 * min(np.quantile(squares, ERROR_CAP_QUANTILE) for squares in squared_errors.values())

    def capped_mean_square(settings: Settings) -> float:
        return round(np.minimum(squared_errors[settings], cap).mean(), SCORE_DECIMALS)

    return min(squared_errors, key=capped_mean_square)


class _CrossValidation:
    """The leave-one-out errors of one patch and one correlation length, for any noise ratio.

    With the drift projected out, K = U Λ Uᵀ, and the marks' block of the inverse is Q = U (Λ + νI)⁻¹ Uᵀ. So one
    eigendecomposition serves for every ν, where each would need an inversion.
    """

    def __init__(self, problem: Problem, patch: Patch, length: float) -> None:
        xy = problem.xy[patch.members]
        drift_basis, _ = np.linalg.qr(problem.drift(xy))
        projected = covariance(xy, xy, length)
        projected -= drift_basis @ (drift_basis.T @ projected)
        # The second term gives the drift's directions the eigenvalue −1, so that they sort first and can be dropped.
        projected -= (projected @ drift_basis) @ drift_basis.T + drift_basis @ drift_basis.T
        eigenvalues, eigenvectors = np.linalg.eigh(projected)
        parameter_count = drift_basis.shape[1]
        eigenvectors = eigenvectors[:, parameter_count:]

        self._eigenvalues = np.maximum(eigenvalues[parameter_count:], 0)
        self._rotated_values = eigenvectors.T @ problem.values[patch.members]
        self._core_rows = eigenvectors[: patch.core_count]
        self._core_rows_squared = self._core_rows**2

    def squared_errors(self, noise: float) -> np.ndarray:
        """Returns the squared length of wᵢ / Qᵢᵢ for each mark of the patch's cell."""
        reciprocals = 1 / (self._eigenvalues + noise)
        weights = self._core_rows @ (self._rotated_values * reciprocals[:, np.newaxis])
        inverse_diagonal = np.maximum(self._core_rows_squared @ reciprocals, _TINY)
        errors = weights / inverse_diagonal[:, np.newaxis]
        return (errors**2).sum(axis=1)


class _Block(NamedTuple):
    """Some of the points that one patch reaches."""

    patch_index: int
    point_indexes: np.ndarray
    blend_weights: np.ndarray
    rows: np.ndarray
    """For each point, its covariances k with the patch's members and then its row p of the drift."""


class Surface:
    """The solution of a `Problem`. Call it with `xy` to predict values there."""

    errors: np.ndarray
    """Each mark's value minus its prediction from the other marks, in metres."""
    variances: np.ndarray
    """The variance of each of those errors, relative to the signal's."""

    def __init__(self, problem: Problem, settings: Settings, progress: Progress = silent) -> None:
        self.settings = settings
        self.errors = np.empty(problem.values.shape)
        self.variances = np.empty(len(problem.xy))
        self._problem = problem
        self._solutions = []  # For each patch, the weights w and then the parameters c.
        for index, patch in enumerate(problem.patches):
            progress(index / len(problem.patches), "")
            inverse = self._inverse(patch)
            solution = inverse[:, : len(patch.members)] @ problem.values[patch.members]
            self._solutions.append(solution)

            core = patch.members[: patch.core_count]
            self.variances[core] = 1 / np.maximum(np.diag(inverse)[: patch.core_count], _TINY)
            self.errors[core] = solution[: patch.core_count] * self.variances[core, np.newaxis]

    def __call__(self, xy: np.ndarray, progress: Progress = silent) -> np.ndarray:
        """Returns the predicted values, with the plane restored."""
        component_count = self.errors.shape[1]
        weighted_sum = np.zeros((len(xy), component_count))
        weight_sum = np.zeros(len(xy))
        for block in self._blocks(xy, progress):
            predicted = block.rows @ self._solutions[block.patch_index]
            weighted_sum[block.point_indexes] += block.blend_weights[:, np.newaxis] * predicted
            weight_sum[block.point_indexes] += block.blend_weights
        return weighted_sum / weight_sum[:, np.newaxis] + plane_design(xy) @ self._problem.plane

    def variance(self, xy: np.ndarray, progress: Progress = silent) -> np.ndarray:
        """Returns the variance of the error at a new mark, relative to the signal's.

        That is the variance of the prediction, 1 − [k p] Q [k p]ᵀ, plus the new mark's own noise ν.
        """
        weighted_sum = np.zeros(len(xy))
        weight_sum = np.zeros(len(xy))
        inverted_patch = None  # The inverses are too large to keep, but the blocks come patch by patch.
        for block in self._blocks(xy, progress):
            if block.patch_index != inverted_patch:
                inverse = self._inverse(self._problem.patches[block.patch_index])
                inverted_patch = block.patch_index
            explained = ((block.rows @ inverse) * block.rows).sum(axis=1)
            variances = self.settings.noise + np.maximum(1 - explained, 0)
            weighted_sum[block.point_indexes] += block.blend_weights * variances
            weight_sum[block.point_indexes] += block.blend_weights
        return weighted_sum / weight_sum

    def _inverse(self, patch: Patch) -> np.ndarray:
        xy = self._problem.xy[patch.members]
        return np.linalg.inv(normal_matrix(xy, self._problem.drift(xy), self.settings))

    def _blocks(self, xy: np.ndarray, progress: Progress) -> Iterator[_Block]:
        """Yields, for each patch in turn, the points at which it has a weight."""
        problem = self._problem
        west_to_east = np.argsort(xy[:, 0], kind="stable")
        eastings = xy[west_to_east, 0]
        for patch_index, patch in enumerate(problem.patches):
            west = patch.cell.low[0] - patch.fade[0]
            east = patch.cell.high[0] + patch.fade[0]
            first, stop = np.searchsorted(eastings, [west, east])
            in_strip = west_to_east[first:stop]
            strip_weights = patch.blend_weights(xy[in_strip])
            reached = in_strip[strip_weights > 0]
            weights = strip_weights[strip_weights > 0]

            for start in range(0, len(reached), _POINTS_PER_BLOCK):
                progress((patch_index + start / len(reached)) / len(problem.patches), "")
                part = slice(start, start + _POINTS_PER_BLOCK)
                block_xy = xy[reached[part]]
                covariances = covariance(block_xy, problem.xy[patch.members], self.settings.length)
                yield _Block(
                    patch_index=patch_index,
                    point_indexes=reached[part],
                    blend_weights=weights[part],
                    rows=np.hstack([covariances, problem.drift(block_xy)]),
                )
