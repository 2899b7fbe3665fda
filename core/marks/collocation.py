"""Least-squares collocation with noise. Many marks are worked in overlapping patches, so memory stays small."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ..base.progress import Progress, silent
from .places import distances

WHOLE, OWN, PATCH = 800, 100, 300
"""The most marks that are solved at once; else the most that a patch answers for, and all that it listens to."""
OVERLAP = 0.2
"""Of a patch's size, over which it fades into its neighbours."""
TUNED_PATCHES = 14
NOISES = 10.0 ** np.arange(-7, 2.1, 0.5)


class Settings(NamedTuple):
    length: float
    """Kilometres: L in the covariance (1 + r/L) exp(-r/L)."""
    noise: float
    """The variance of the noise over that of the signal."""


class Patch(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    """The corners of its cell, which are infinite on the outside."""
    fade: np.ndarray
    members: np.ndarray
    """Its own marks come first."""
    own: int


def covariance(one: np.ndarray, other: np.ndarray, length: float) -> np.ndarray:
    ratio = distances(one, other)
    ratio /= -length
    values = np.exp(ratio)
    values *= np.subtract(1, ratio, out=ratio)
    return values


def patches_of(xy: np.ndarray) -> list[Patch]:
    everywhere, least, most = np.full(2, np.inf), xy.min(axis=0), xy.max(axis=0)
    waiting, found = [(-everywhere, everywhere, np.arange(len(xy)))], []
    while waiting:
        low, high, own = waiting.pop()
        if len(own) > (OWN if len(xy) > WHOLE else WHOLE):
            axis = int(np.ptp(xy[own], axis=0).argmax())
            own, half = own[np.argsort(xy[own, axis], kind="stable")], len(own) // 2
            cut, across = xy[own[half - 1 : half + 1], axis].mean(), np.arange(2) == axis
            waiting += [(low, np.where(across, cut, high), own[:half]), (np.where(across, cut, low), high, own[half:])]
            continue
        away = np.hypot(*np.maximum(np.maximum(low - xy, xy - high), 0).T)
        away[own] = -1
        members = np.argsort(away, kind="stable")[: max(PATCH, len(own))]
        size = np.minimum(high, most) - np.maximum(low, least)
        found.append(
            Patch(low, high, np.clip(OVERLAP * size, 1e-6, max(away[members[-1]] / 2, 1e-6)), members, len(own))
        )
    return found


@dataclass(frozen=True, eq=False)
class Problem:
    """Values at places, less a plane. With one patch the plane is fitted along with the rest."""

    xy: np.ndarray
    values: np.ndarray
    plane: np.ndarray
    patches: Sequence[Patch]

    @classmethod
    def of(cls, xy: np.ndarray, values: np.ndarray) -> Problem:
        plane = np.linalg.lstsq(linear(xy), values, rcond=None)[0]
        return cls(xy, values - linear(xy) @ plane, plane, patches_of(xy))

    def drift(self, xy: np.ndarray) -> np.ndarray:
        """A patch's own slope would run wild beyond the marks, so it has only a level."""
        return linear(xy) if len(self.patches) == 1 else np.ones((len(xy), 1))


def linear(xy: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(xy)), xy])


def choose(
    problem: Problem, lengths: Sequence[float], noises: Sequence[float], progress: Progress = silent
) -> Settings:
    """Those with the least leave-one-out error. Blunders count as no more than large errors."""
    tried = problem.patches[:: -(-len(problem.patches) // TUNED_PATCHES)]
    errors: dict[Settings, np.ndarray] = {}
    for place, length in enumerate(lengths):
        progress(place / len(lengths), "Choosing the settings")
        solvers = [_leave_one_out(problem, patch, length) for patch in tried]
        errors |= {Settings(length, noise): np.concatenate([solve(noise) for solve in solvers]) for noise in noises}
    most = 16 * min(np.quantile(squares, 0.8) for squares in errors.values())
    return min(errors, key=lambda settings: round(np.minimum(errors[settings], most).mean(), 14))


def _leave_one_out(problem: Problem, patch: Patch, length: float) -> Callable[[float], np.ndarray]:
    """The squared errors for any noise, from one decomposition."""
    xy, values = problem.xy[patch.members], problem.values[patch.members]
    drift = np.linalg.qr(problem.drift(xy))[0]
    kernel = covariance(xy, xy, length)
    kernel -= drift @ (drift.T @ kernel)
    kernel -= (kernel @ drift) @ drift.T + drift @ drift.T  # The drift's own directions get -1, and so come first.
    strengths, shapes = (part[..., drift.shape[1] :] for part in np.linalg.eigh(kernel))
    amounts, own, squares = shapes.T @ values, shapes[: patch.own], shapes[: patch.own] ** 2

    def solve(noise: float) -> np.ndarray:
        gains = 1 / (np.maximum(strengths, 0) + noise)
        return ((own @ (amounts * gains[:, None]) / np.maximum(squares @ gains, 1e-300)[:, None]) ** 2).sum(axis=1)

    return solve


class Surface:
    """The fitted values everywhere."""

    def __init__(self, problem: Problem, settings: Settings, progress: Progress = silent) -> None:
        self._problem, self.settings = problem, settings
        self.errors, self.variances = np.empty(problem.values.shape), np.empty(len(problem.xy))
        """Of each mark when it is left out. Variances are relative to the signal's."""
        self._weights = []
        for place, patch in enumerate(problem.patches):
            progress(place / len(problem.patches), "")
            inverse, own = self._inverse(patch), patch.members[: patch.own]
            self._weights.append(inverse[:, : len(patch.members)] @ problem.values[patch.members])
            self.variances[own] = 1 / np.maximum(np.diag(inverse)[: patch.own], 1e-300)
            self.errors[own] = self._weights[-1][: patch.own] * self.variances[own, None]

    def _inverse(self, patch: Patch) -> np.ndarray:
        xy = self._problem.xy[patch.members]
        drift, kernel = self._problem.drift(xy), covariance(xy, xy, self.settings.length)
        kernel[np.diag_indices(len(xy))] += self.settings.noise
        return np.linalg.inv(np.block([[kernel, drift], [drift.T, np.zeros((drift.shape[1],) * 2)]]))

    def _pieces(self, xy: np.ndarray, progress: Progress) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        """A patch, some of the places that it reaches, its weight at each, and their rows of its system."""
        order = np.argsort(xy[:, 0], kind="stable")
        eastings = xy[order, 0]
        for place, patch in enumerate(self._problem.patches):
            first, last = np.searchsorted(eastings, [patch.low[0] - patch.fade[0], patch.high[0] + patch.fade[0]])
            near = order[first:last]
            depth = np.clip(np.minimum(xy[near] - patch.low, patch.high - xy[near]) / patch.fade / 2 + 0.5, 0, 1)
            shares = (depth**2 * (3 - 2 * depth)).prod(axis=1)
            near, shares = near[shares > 0], shares[shares > 0]
            for start in range(0, len(near), 512):
                progress((place + start / len(near)) / len(self._problem.patches), "")
                at = near[start : start + 512]
                kernel = covariance(xy[at], self._problem.xy[patch.members], self.settings.length)
                yield place, at, shares[start : start + 512], np.hstack([kernel, self._problem.drift(xy[at])])

    def __call__(self, xy: np.ndarray, progress: Progress = silent) -> np.ndarray:
        total, shares = np.zeros((len(xy), self.errors.shape[1])), np.zeros(len(xy))
        for place, at, share, rows in self._pieces(xy, progress):
            total[at] += share[:, None] * (rows @ self._weights[place])
            shares[at] += share
        return total / shares[:, None] + linear(xy) @ self._problem.plane

    def variance(self, xy: np.ndarray, progress: Progress = silent) -> np.ndarray:
        """Of the miss at a new mark, relative to the signal's."""
        total, shares, last = np.zeros(len(xy)), np.zeros(len(xy)), (-1, np.zeros(0))
        for place, at, share, rows in self._pieces(xy, progress):
            last = last if last[0] == place else (place, self._inverse(self._problem.patches[place]))
            total[at] += share * (self.settings.noise + np.maximum(1 - ((rows @ last[1]) * rows).sum(axis=1), 0))
            shares[at] += share
        return total / shares
