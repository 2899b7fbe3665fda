"""Marks, and how far a transformation misses them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.angles import wrap_longitude
from ..base.ellipsoid import GRS80
from ..base.errors import InputError
from ..chain.chain import Chain
from ..crs.projection import ProjectionLike

FARTHEST = 0.3
"""Degrees. No two datums are as far apart."""


@dataclass(frozen=True)
class Marks:
    """Degrees and metres. They are known in position, in height, or both."""

    lon: np.ndarray
    lat: np.ndarray
    new_lon: Any = None
    new_lat: Any = None
    height: Any = None
    new_height: Any = None
    names: Any = None

    def __post_init__(self) -> None:
        for name in ("lon", "lat", "new_lon", "new_lat", "height", "new_height"):
            values = getattr(self, name)
            object.__setattr__(self, name, None if values is None else np.ravel(np.asarray(values, float)))
        names = range(1, len(self.lon) + 1) if self.names is None else self.names
        object.__setattr__(self, "names", np.array(list(map(str, names)), object))
        if (self.new_lon is None) != (self.new_lat is None) or (self.height is None) != (self.new_height is None):
            raise InputError("Marks need both new coordinates, or both heights.")
        if not (self.moves_positions or self.lifts):
            raise InputError("The marks need their new positions, or their heights on both datums.")
        if len({len(values) for values in (*self._given, self.names)}) > 1:
            raise InputError("The marks' coordinates and names are not all of one length.")

    def __len__(self) -> int:
        return len(self.lon)

    @property
    def moves_positions(self) -> bool:
        return self.new_lon is not None

    @property
    def lifts(self) -> bool:
        return self.height is not None

    @property
    def _given(self) -> list[np.ndarray]:
        every = (self.lon, self.lat, self.new_lon, self.new_lat, self.height, self.new_height)
        return [values for values in every if values is not None]

    @property
    def whole(self) -> np.ndarray:
        """Which have every value."""
        return np.isfinite(self._given).all(axis=0) & (np.abs(self.lat) <= 90)

    @property
    def astray(self) -> np.ndarray:
        """Which have a new position that cannot be the same place, such as a marker for a missing one."""
        return (
            _apart(self.lon, self.lat, self.new_lon, self.new_lat) >= FARTHEST
            if self.moves_positions
            else np.zeros(len(self), bool)
        )

    def only(self, which: np.ndarray) -> Marks:
        return replace(self, **{name: values[which] for name, values in vars(self).items() if values is not None})


def _apart(lon: np.ndarray, lat: np.ndarray, new_lon: np.ndarray, new_lat: np.ndarray) -> np.ndarray:
    """Degrees of a great circle, roughly."""
    return np.hypot(wrap_longitude(new_lon - lon) * np.cos(np.radians(lat)), new_lat - lat)


def new_positions(
    lon: np.ndarray, lat: np.ndarray, x: np.ndarray, y: np.ndarray, frame: ProjectionLike, stated: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """In degrees. If they are nowhere near the old ones, the error says what would bring them there.

    `stated` is whether the frame was given, and not just taken from the old positions.
    """

    def near(new: Sequence[np.ndarray]) -> bool:
        apart = _apart(lon, lat, new[0], new[1])
        return bool(np.count_nonzero(apart < FARTHEST) > np.count_nonzero(np.isfinite(x + y + lon)) / 2)

    found = frame.to_degrees(x, y)
    if near(found) or not np.isfinite(x + y + lon).any():
        return found
    trials = {
        "They would be with the two columns swapped: TARGET_X is the easting or the longitude": (y, x),
        "They would be if they were in feet: choose a CRS in feet": (x * 0.3048, y * 0.3048),
        "They would be if they were in metres: choose a CRS in metres": (x / 0.3048, y / 0.3048),
        "They would be with longitudes counted west: give them a minus sign": (-x, y),
    }
    remedy = next((text for text, tried in trials.items() if near(frame.to_degrees(*tried))), "")
    other = "Check both CRSs, and whether the old coordinates are swapped" if stated else "Give their CRS (TARGET_CRS)"
    raise InputError(f"The marks' new positions are not near their old ones. {remedy or other}.")


@dataclass(frozen=True)
class Residuals:
    """What is known of each mark less what a transformation gives, in metres; NaN where it gives nothing."""

    marks: Marks
    across: Any = None
    """East and north as two rows."""
    up: Any = None

    @classmethod
    def of(cls, chain: Chain, marks: Marks, reverse: bool = False) -> Residuals:
        found = chain.apply(marks.lon, marks.lat, marks.height, reverse)
        across = None
        if marks.moves_positions:
            apart = (wrap_longitude(marks.new_lon - found.lon), marks.new_lat - found.lat)
            across = np.where(marks.astray, np.nan, np.multiply(apart, GRS80.metres_per_degree(marks.lat)))
        return cls(marks, across, marks.new_height - found.height if marks.lifts else None)

    @property
    def parts(self) -> np.ndarray:
        """Those that the headline figures are of, as rows."""
        return self.up[None] if self.across is None else self.across

    @property
    def sizes(self) -> np.ndarray:
        return np.linalg.norm(self.parts, axis=0)

    @property
    def rms(self) -> float:
        return root_mean_square(self.sizes)

    def only(self, which: np.ndarray) -> Residuals:
        across, up = (None if values is None else values[..., which] for values in (self.across, self.up))
        return Residuals(self.marks.only(which), across, up)


def root_mean_square(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if known.size else float("nan")
