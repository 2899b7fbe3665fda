"""From values at marks to a surface, without the blunders among them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.defaults import BLUNDER
from ..base.errors import InputError
from ..base.progress import Progress, portion, silent
from . import blunders, places
from .collocation import NOISES, Problem, Settings, Surface, choose
from .marks import root_mean_square

FEWEST = 5
TOGETHER = 0.04
"""Of the usual spacing. Marks closer than that count as one, and are left out together."""
THINNEST = 0.02
"""The least width of the marks' area, as a share of its length."""
MOST_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Fit:
    surface: Surface
    spacing: float
    """Kilometres between marks, usually."""
    groups: np.ndarray
    kept: np.ndarray
    errors: np.ndarray
    """Of each mark, predicted without it and those that count as one with it."""
    scales: np.ndarray
    """For each band, from the root of the surface's variance to metres."""

    @property
    def rms(self) -> float:
        return root_mean_square(np.linalg.norm(self.errors[self.kept], axis=1))


def fit(
    xy: np.ndarray,
    values: np.ndarray,
    length: float | None = None,
    noise: float | None = None,
    blunder: float = BLUNDER,
    progress: Progress = silent,
) -> Fit:
    """Kilometres, and metres with a column for each band. A `blunder` of 0 keeps every mark."""
    _check_layout(xy)
    spacing = places.spacing(xy)
    groups, kept = places.groups(xy, TOGETHER * spacing), np.ones(len(xy), bool)
    _check_layout(xy[np.unique(groups, return_index=True)[1]])
    steps = np.arange(-1, min(np.log2(4 * np.ptp(xy, axis=0).max() / spacing), 8), 1.0)
    lengths = [length] if length else [float(f"{spacing * 2**step:.2g}") for step in steps]
    noises = NOISES.tolist() if noise is None else [max(noise, NOISES[0] / 100)]
    job = _Job(xy, values, groups)
    if blunder and FEWEST <= groups.max() < blunders.FEW:
        tried = [Settings(own, ratio) for own in lengths for ratio in noises[::2]]
        kept = blunders.likeliest_sound(*job.merged(kept)[:2], tried, portion(progress, 0, 0.2))[groups]
    settings = choose(job.problem(kept), lengths, noises, portion(progress, 0.2, 0.3))
    for again in (True, False) if blunder and groups.max() >= FEWEST else ():
        part = portion(progress, *((0.3, 0.5) if again else (0.8, 0.95)))
        before, kept = kept, job.without_blunders(kept, settings, blunder, part)
        if np.array_equal(before, kept):
            break
        settings = choose(job.problem(kept), lengths, noises, portion(progress, 0.5, 0.8)) if again else settings
    surface, errors, variances = job.solve(kept, settings, portion(progress, 0.95, 1))
    scales = np.sqrt((errors[kept] ** 2).mean(axis=0) / variances[kept].mean())
    return Fit(surface, spacing, groups, kept, errors, scales)


def _check_layout(xy: np.ndarray) -> None:
    count = len(np.unique(xy.round(5), axis=0))
    if count < FEWEST:
        raise InputError(
            f"There are too few marks: {count} at different places, where {FEWEST} are needed to fit a slope and "
            "check it. For fewer, use a constant offset or a Helmert transformation."
        )
    length, width = np.linalg.svd(xy - xy.mean(axis=0), compute_uv=False)
    if width < THINNEST * length:
        raise InputError(
            "The marks lie in a line, so nothing is known across it. Add marks to either side, spread over at least a "
            f"{1 / THINNEST:.0f}th of its length."
        )


@dataclass(frozen=True, eq=False)
class _Job:
    xy: np.ndarray
    values: np.ndarray
    groups: np.ndarray

    def merged(self, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean place and value of each group that has a kept mark, and each mark's index among those, or -1."""
        counts = np.bincount(self.groups, kept)
        xy, values = (
            np.column_stack([np.bincount(self.groups, column * kept) for column in table.T])[counts > 0]
            / counts[counts > 0, None]
            for table in (self.xy, self.values)
        )
        return xy, values, np.where(counts > 0, np.cumsum(counts > 0) - 1, -1)[self.groups]

    def problem(self, kept: np.ndarray) -> Problem:
        return Problem.of(*self.merged(kept)[:2])

    def solve(self, kept: np.ndarray, settings: Settings, progress: Progress) -> tuple[Surface, np.ndarray, np.ndarray]:
        """With each mark's error and its relative variance, whether or not it is kept."""
        xy, values, index = self.merged(kept)
        surface = Surface(Problem.of(xy, values), settings, progress)
        errors, variances = surface.errors[index], surface.variances[index]
        apart = np.flatnonzero((index >= 0) & (np.bincount(self.groups)[self.groups] > 1))
        slope = surface(self.xy[apart]) - surface(xy[index[apart]])
        errors[apart] += self.values[apart] - values[index[apart]] - slope
        out = np.flatnonzero(index < 0)
        errors[out], variances[out] = self.values[out] - surface(self.xy[out]), surface.variance(self.xy[out])
        return surface, errors, variances

    def without_blunders(self, kept: np.ndarray, settings: Settings, limit: float, progress: Progress) -> np.ndarray:
        """A blunder drags its neighbours' errors up too, so only the worst of each neighbourhood goes in a round."""
        for round_ in range(MOST_ROUNDS):
            part = portion(progress, round_ / MOST_ROUNDS, (round_ + 1) / MOST_ROUNDS)
            part(0, "Looking for blunders")
            _, errors, variances = self.solve(kept, settings, part)
            sizes, bands = blunders.sizes_of(errors, variances, kept), errors.shape[1]
            usual = blunders.deviation(sizes[kept], bands)
            scores = sizes / (limit * usual)
            for at in np.flatnonzero(scores > 1).tolist() if len(sizes) > 60 else ():
                rough = blunders.roughness(sizes[self._around(at, np.arange(len(sizes)) != at)], bands)
                scores[at] /= np.clip(rough / usual, 1, blunders.LONGEST_TAILS)
            suspects = np.flatnonzero(kept & (scores > 1 + 3 / np.count_nonzero(kept)))
            worst = [at for at in suspects.tolist() if scores[at] >= scores[self._around(at, kept)].max()]
            left = len(np.unique(self.groups[kept])) - len(worst)
            if not worst or left < max(FEWEST, (1 - blunders.MOST) * self.groups.max()):
                return kept | (scores <= 1)
            kept = kept.copy()
            kept[worst] = False
        return kept

    def _around(self, mark: int, kept: np.ndarray) -> np.ndarray:
        away, count = (
            np.where(kept, np.hypot(*(self.xy - self.xy[mark]).T), np.inf),
            min(12, np.count_nonzero(kept) - 1),
        )
        return np.argpartition(away, count)[: count + 1]
