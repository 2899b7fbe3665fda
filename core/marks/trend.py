"""The trend: the "remove" and the "restore" of remove-compute-restore.

Collocation models a signal that varies about a plane, so the large and systematic part of the marks' values is
subtracted before the fit and added back at each node. That part is:

- the base grid, if there is one, as for a hybrid geoid, where the remainder is h − H − N;
- otherwise, for shifts, a three-parameter geocentric translation, which holds far beyond the marks;
- otherwise, for heights, nothing.

Values are in metres, with a row for each point and a column for each component: the east and the north shift, or the
geoid separation alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..base.ellipsoid import Ellipsoid
from ..chain.chain import Chain
from .marks import Marks, offsets_in_metres

GROSS_ERROR_FACTOR = 10
GROSS_ERROR_MARGIN_M = 1
"""A mark is not used for the translation if its shift is further from the median shift than this factor times the
median of such distances, plus this margin. A gross blunder would bend the trend, and sound marks would be blamed."""
MIN_SINGULAR_VALUE = 1e-2
"""Relative to the largest. Over a small area horizontal shifts say nothing of the translation's upward part, so that
part is left at zero."""


class Trend(Protocol):
    """The systematic part of the values."""

    def values(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Returns the trend at positions in degrees, or NaN outside a base grid."""


def observed_values(marks: Marks) -> np.ndarray:
    """Returns what the grid should hold at each mark: new minus old position, or old minus new height."""
    if marks.moves_positions:
        return offsets_in_metres((marks.lon, marks.lat), (marks.new_lon, marks.new_lat), marks.lat).T
    return (marks.height - marks.new_height)[:, np.newaxis]


def trend_for(marks: Marks, base: Chain | None, ellipsoids: tuple[Ellipsoid, Ellipsoid]) -> Trend:
    """Chooses the trend for some marks. `ellipsoids` are those of the source and the target datum."""
    if base is not None and marks.moves_positions:
        return BaseShiftTrend(base)
    if base is not None:
        return BaseGeoidTrend(base)
    if marks.moves_positions:
        return TranslationTrend.fitted_to(marks, *ellipsoids)
    return ZeroTrend()


@dataclass(frozen=True, eq=False)
class BaseShiftTrend:
    """The shifts of a base grid or chain."""

    base: Chain

    def values(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        shifted = self.base.apply(lon, lat)
        return offsets_in_metres((lon, lat), (shifted.lon, shifted.lat), lat).T


@dataclass(frozen=True, eq=False)
class BaseGeoidTrend:
    """The separations of a base geoid or chain, which are what it subtracts from a height of zero."""

    base: Chain

    def values(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        converted = self.base.apply(lon, lat, 0.0)
        return -converted.height[:, np.newaxis]


class ZeroTrend:
    """No trend, for heights without a base geoid."""

    def values(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.zeros((len(lon), 1))


@dataclass(frozen=True, eq=False)
class TranslationTrend:
    """The shifts that a geocentric translation and a change of ellipsoid cause."""

    source_ellipsoid: Ellipsoid
    target_ellipsoid: Ellipsoid
    translation: np.ndarray
    """Geocentric X, Y and Z, in metres."""

    @classmethod
    def fitted_to(cls, marks: Marks, source_ellipsoid: Ellipsoid, target_ellipsoid: Ellipsoid) -> TranslationTrend:
        """Estimates the translation by least squares, from the horizontal shifts of the marks without gross errors.

        The shifts are so nearly linear in the translation that one step is enough. Each column of the design matrix
        is the effect of one metre along an axis.
        """
        marks = _without_gross_errors(marks)
        untranslated = cls(source_ellipsoid, target_ellipsoid, np.zeros(3))
        ellipsoid_effect = untranslated.values(marks.lon, marks.lat)
        columns = []
        for unit_translation in np.eye(3):
            shifts = replace(untranslated, translation=unit_translation).values(marks.lon, marks.lat)
            columns.append((shifts - ellipsoid_effect).ravel())
        observations = (observed_values(marks) - ellipsoid_effect).ravel()
        translation = np.linalg.lstsq(np.column_stack(columns), observations, rcond=MIN_SINGULAR_VALUE)[0]
        return replace(untranslated, translation=translation)

    def values(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        translated = self.source_ellipsoid.cartesian(lon, lat, 0.0) + self.translation[:, np.newaxis]
        new_lon, new_lat, _ = self.target_ellipsoid.geodetic(translated)
        return offsets_in_metres((lon, lat), (new_lon, new_lat), lat).T


def _without_gross_errors(marks: Marks) -> Marks:
    shifts = observed_values(marks)
    from_median = np.linalg.norm(shifts - np.median(shifts, axis=0), axis=1)
    return marks.only(from_median <= GROSS_ERROR_FACTOR * np.median(from_median) + GROSS_ERROR_MARGIN_M)
