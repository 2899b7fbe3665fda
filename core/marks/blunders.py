"""Telling blunders from the errors that every survey has."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..base.defaults import BLUNDER
from ..base.progress import Progress, silent
from .collocation import Settings, covariance, linear
from .marks import root_mean_square

MOST = 0.3
"""The share of the marks that can be blunders."""
FEW = 120
"""Up to this many marks, blunders can hide each other well enough that sets of them must be tried."""
REHEARD = 6
"""The largest set in which each mark is tried against all others."""
ODDS = 2e-3
"""What we expect of a blunder: its chance at one mark, spread over the logarithm of its size."""
NORMAL_SIZES = {1: np.array([0.674, 0.842, 1.440]), 2: np.array([1.177, 1.354, 1.948])}
"""The sizes that 50, 60 and 85% of normal errors stay under, in standard deviations, by the number of bands."""
TAILS, LONGEST_TAILS = 1.6, 3.0
"""How far the deviation may exceed that of the smaller errors: on the word of the large ones, and on their own."""
FINEST = 1e-3
"""Metres. No scatter is taken to be less, since coordinates are rounded."""


def likeliest_sound(
    xy: np.ndarray, values: np.ndarray, tried: Sequence[Settings], progress: Progress = silent
) -> np.ndarray:
    """Which of a few marks are sound. A blunder bends the settings too, so the two are chosen together."""
    found = []
    for place, settings in enumerate(tried):
        progress(place / len(tried), "Looking for blunders")
        trial = _Trial(xy, values, settings)
        found.append(max((trial.likelihood(out), out) for out in trial.suspects()))
    return ~np.isin(np.arange(len(xy)), max(found)[1])


class _Trial:
    """One choice of settings. A single inversion serves for every set of marks that is left out."""

    def __init__(self, xy: np.ndarray, values: np.ndarray, settings: Settings) -> None:
        (self.count, self.bands), drift = values.shape, linear(xy / np.abs(xy).max())
        kernel = covariance(xy, xy, settings.length) + settings.noise * np.eye(self.count)
        system = np.block([[kernel, drift], [drift.T, np.zeros((3, 3))]])
        self.inverse, self.volume = np.linalg.inv(system)[: self.count, : self.count], np.linalg.slogdet(system)[1]
        self.values = values - drift @ np.linalg.lstsq(drift, values, rcond=None)[0]
        self.weights, self.precisions = self.inverse @ self.values, np.diag(self.inverse)

    def _solve(self, out: list[int], rows: np.ndarray) -> np.ndarray:
        return np.linalg.solve(self.inverse[np.ix_(out, out)], rows[out]) if out else rows[:0]

    def likelihood(self, out: list[int]) -> float:
        """Its logarithm, that just these are blunders, whatever the size of the noise."""
        misses, freedom = self._solve(out, self.weights), self.bands * (self.count - len(out) - 3) / 2
        squares = max(((self.weights - self.inverse[:, out] @ misses) * self.values).sum(), 0)
        squares += 2 * freedom * np.median(np.abs(self.precisions)) * (FINEST / 2) ** 2
        volume = self.volume + np.linalg.slogdet(self.inverse[np.ix_(out, out)])[1]
        room = 2 * np.pi ** (self.bands - 1) * (np.linalg.norm(misses, axis=1) + FINEST) ** self.bands
        sound = math.lgamma(freedom) - freedom * math.log(np.pi * squares) - self.bands * volume / 2
        return round(float(sound + np.log(ODDS / room).sum()), 6)

    def _worst(self, out: list[int]) -> list[int]:
        """Of the marks that the rest can check, if there is any."""
        shares = self._solve(out, self.inverse)
        precisions = self.precisions - (shares * self.inverse[out]).sum(axis=0)
        checkable = (precisions > 1e-7 * self.precisions.max()) & ~np.isin(np.arange(self.count), out)
        scores = ((self.weights - shares.T @ self.weights[out]) ** 2).sum(axis=1) / np.where(checkable, precisions, 1)
        return [int(np.where(checkable, scores, -1).argmax())] * bool(checkable.any())

    def suspects(self) -> Iterator[list[int]]:
        """Ever more of them. One that was blamed for its neighbour's blunder gets a second hearing."""
        out: list[int] = []
        yield out
        while len(out) + 1 <= min(MOST * self.count, self.count - 5) and (worst := self._worst(out)):
            out = out + worst
            for _ in out * (len(out) <= REHEARD):
                out = out[1:] + (self._worst(out[1:]) or out[:1])
            yield out


def sizes_of(errors: np.ndarray, variances: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Metres, reduced where a mark is far from the others."""
    return np.linalg.norm(errors, axis=1) / np.sqrt(np.maximum(variances / np.median(variances[kept]), 1))


def deviation(sizes: np.ndarray, bands: int) -> float:
    """On one axis. Of many marks it comes from the smaller errors, and allows for the long tails of real surveys."""
    normal, overall = NORMAL_SIZES[bands], root_mean_square(sizes) / math.sqrt(bands)
    half, more, most = np.maximum(np.quantile(sizes, [0.5, 0.6, 0.85]), 1e-12) / normal
    if len(sizes) <= 60:
        return max(min(overall, 2 * more), FINEST)
    # Where errors outgrow normal ones between the middle and the 85th percentile, they go on doing so beyond it.
    growth = np.log(most / half) / np.log(normal[2] / normal[0]) - 0.2 - 3 / math.sqrt(len(sizes))
    wider = max(np.clip(overall / most, 1, TAILS), min((BLUNDER / normal[2]) ** growth, LONGEST_TAILS))
    return max(float(most * wider), FINEST)


def roughness(around: np.ndarray, bands: int) -> float:
    """The deviation that the sizes at a mark's dozen neighbours show, even if three are blunders too."""
    return float(np.sort(around)[-min(4, len(around))] / NORMAL_SIZES[bands][2]) * 1.25
