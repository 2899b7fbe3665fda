"""What is taken from the marks before the rest is fitted, and added back afterwards."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.angles import wrap_longitude
from ..base.ellipsoid import GRS80, Ellipsoid
from ..chain.chain import Chain
from .marks import Marks


def observed(marks: Marks) -> np.ndarray:
    """What the grid should hold at each mark: metres east and north, or the separation."""
    if not marks.moves_positions:
        return (marks.height - marks.new_height)[:, None]
    return _metres(marks.lon, marks.lat, marks.new_lon, marks.new_lat)


def _metres(lon: np.ndarray, lat: np.ndarray, new_lon: np.ndarray, new_lat: np.ndarray) -> np.ndarray:
    return np.multiply((wrap_longitude(new_lon - lon), new_lat - lat), GRS80.metres_per_degree(lat)).T


@dataclass(frozen=True, eq=False)
class Trend:
    """A base grid. Without one, shifts start from a move of the ellipsoid, which holds far beyond the marks."""

    moves: bool
    base: Chain | None = None
    ellipsoids: tuple[Ellipsoid, Ellipsoid] = (GRS80, GRS80)
    translation: np.ndarray | None = None

    @classmethod
    def of(cls, marks: Marks, base: Chain | None, ellipsoids: tuple[Ellipsoid, Ellipsoid]) -> Trend:
        if base is not None or not marks.moves_positions:
            return cls(marks.moves_positions, base)
        # A gross blunder would bend the trend, and the sound marks would take the blame.
        away = np.linalg.norm(observed(marks) - np.median(observed(marks), axis=0), axis=1)
        marks = marks.only(away <= 10 * np.median(away) + 1)
        still, *nudged = (cls(True, None, ellipsoids, own)(marks.lon, marks.lat) for own in (np.zeros(3), *np.eye(3)))
        effects, rest = np.column_stack([(own - still).ravel() for own in nudged]), (observed(marks) - still).ravel()
        # Over a small area the marks say nothing of the part that points upward.
        return cls(True, None, ellipsoids, np.linalg.lstsq(effects, rest, rcond=1e-2)[0])

    def __call__(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """As `observed`, with NaN beyond a base grid."""
        if self.base is not None:
            found = self.base.apply(lon, lat, None if self.moves else 0.0)
            return _metres(lon, lat, found.lon, found.lat) if self.moves else -found.height[:, None]
        if self.translation is None:
            return np.zeros((len(lon), 1))
        moved = self.ellipsoids[0].cartesian(lon, lat, 0.0) + self.translation[:, None]
        return _metres(lon, lat, *self.ellipsoids[1].geodetic(moved)[:2])
