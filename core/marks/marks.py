"""Control marks, and their residuals under a transformation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.angles import wrap_longitude
from ..base.ellipsoid import GRS80
from ..base.errors import InputError
from ..base.units import METRES_PER_UNIT
from ..chain.chain import Chain
from ..crs.projection import ProjectionLike

MAX_SHIFT_DEGREES = 0.3
"""The limit on the distance from a mark's old position to its new one. No two datums are as far apart."""
METRES_PER_FOOT = METRES_PER_UNIT["foot"]

MaybeNone = Any
"""As in typeshed: None for one kind of marks, which callers tell by the kind and need not check at each use."""

_COORDINATE_FIELDS = ("lon", "lat", "new_lon", "new_lat", "height", "new_height")

LonLat = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Marks:
    """Points whose position, height or both are known on an old (source) and a new (target) datum.

    Positions are in degrees and heights in metres. Any sequences of one length may be given, and are stored as flat
    arrays. NaN stands for a missing value. Marks without `names` are numbered from 1.
    """

    lon: np.ndarray
    lat: np.ndarray
    new_lon: np.ndarray | MaybeNone = None
    new_lat: np.ndarray | MaybeNone = None
    height: np.ndarray | MaybeNone = None
    new_height: np.ndarray | MaybeNone = None
    names: np.ndarray | MaybeNone = None

    def __post_init__(self) -> None:
        for field_name in _COORDINATE_FIELDS:
            values = getattr(self, field_name)
            if values is not None:
                object.__setattr__(self, field_name, np.ravel(np.asarray(values, float)))
        names = self.names
        if names is None:
            names = range(1, len(self.lon) + 1)
        object.__setattr__(self, "names", np.array([str(name) for name in names], object))
        self._check_columns()

    def _check_columns(self) -> None:
        has_half_a_position = (self.new_lon is None) != (self.new_lat is None)
        has_one_height = (self.height is None) != (self.new_height is None)
        if has_half_a_position or has_one_height:
            raise InputError("Marks need both new coordinates, or both heights.", code="mark-columns-missing")
        if not self.moves_positions and not self.lifts:
            raise InputError(
                "The marks need their new positions, or their heights on both datums.", code="mark-columns-missing"
            )
        if any(len(column) != len(self.names) for column in self._coordinate_columns()):
            raise InputError("The marks' coordinates and names are not all of one length.")

    def _coordinate_columns(self) -> list[np.ndarray]:
        columns = [getattr(self, field_name) for field_name in _COORDINATE_FIELDS]
        return [column for column in columns if column is not None]

    def __len__(self) -> int:
        return len(self.lon)

    @property
    def moves_positions(self) -> bool:
        """Whether the marks have positions on both datums."""
        return self.new_lon is not None

    @property
    def lifts(self) -> bool:
        """Whether the marks have heights on both datums."""
        return self.height is not None

    @property
    def whole(self) -> np.ndarray:
        """A mask of the marks that have every value, and a latitude within ±90°."""
        has_every_value = np.isfinite(self._coordinate_columns()).all(axis=0)
        return has_every_value & (np.abs(self.lat) <= 90)

    @property
    def astray(self) -> np.ndarray:
        """A mask of the marks whose new position is too far away to be the same point, such as a NoData value."""
        if not self.moves_positions:
            return np.zeros(len(self), bool)
        return _degrees_apart((self.lon, self.lat), (self.new_lon, self.new_lat)) >= MAX_SHIFT_DEGREES

    def only(self, which: np.ndarray) -> Marks:
        """Returns the marks that a mask or an array of indexes selects."""
        selected = {name: column[which] for name, column in vars(self).items() if column is not None}
        return replace(self, **selected)


def _degrees_apart(old: LonLat, new: LonLat) -> np.ndarray:
    """Returns the distances between positions, roughly, in degrees of a great circle."""
    lon, lat = old
    new_lon, new_lat = new
    return np.hypot(wrap_longitude(new_lon - lon) * np.cos(np.radians(lat)), new_lat - lat)


def offsets_in_metres(start: LonLat, end: LonLat, at_lat: np.ndarray) -> np.ndarray:
    """Returns `end` minus `start` as two rows, east and north, at the scale of the latitudes `at_lat`."""
    start_lon, start_lat = start
    end_lon, end_lat = end
    degrees = (wrap_longitude(end_lon - start_lon), end_lat - start_lat)
    return np.multiply(degrees, GRS80.metres_per_degree(at_lat))


def new_positions(
    lon: np.ndarray, lat: np.ndarray, x: np.ndarray, y: np.ndarray, projection: ProjectionLike, stated: bool = True
) -> LonLat:
    """Unprojects the marks' new coordinates `x` and `y` to degrees.

    Unless most of them land near the old positions `lon` and `lat`, it raises an error that names the likely mistake.
    `stated` is whether the user gave the new CRS, as against its being assumed from the old positions.
    """
    complete_count = np.count_nonzero(np.isfinite(x + y + lon))

    def is_near_old(positions: LonLat) -> bool:
        near_count = np.count_nonzero(_degrees_apart((lon, lat), positions) < MAX_SHIFT_DEGREES)
        return bool(near_count > complete_count / 2)

    positions = projection.to_degrees(x, y)
    if complete_count == 0 or is_near_old(positions):
        return positions

    remedy = "Give their CRS (TARGET_CRS)"
    if stated:
        remedy = "Check both CRSs, and whether the old coordinates are swapped"
    corrections = {
        "They would be with the two columns swapped: TARGET_X is the easting or the longitude": (y, x),
        "They would be if they were in feet: choose a CRS in feet": (x * METRES_PER_FOOT, y * METRES_PER_FOOT),
        "They would be if they were in metres: choose a CRS in metres": (x / METRES_PER_FOOT, y / METRES_PER_FOOT),
        "They would be with longitudes counted west: give them a minus sign": (-x, y),
    }
    for advice, corrected in corrections.items():
        if is_near_old(projection.to_degrees(*corrected)):
            remedy = advice
            break
    raise InputError(f"The marks' new positions are not near their old ones. {remedy}.", code="new-position-too-far")


@dataclass(frozen=True)
class Residuals:
    """Each mark's known coordinates minus the transformed ones, in metres. They are NaN where there is no result."""

    marks: Marks
    across: np.ndarray | MaybeNone = None
    """The horizontal residuals as two rows, east and north. None if the marks have no new positions."""
    up: np.ndarray | MaybeNone = None
    """The vertical residuals. None if the marks have no heights."""

    @classmethod
    def of(cls, chain: Chain, marks: Marks, reverse: bool = False) -> Residuals:
        """Applies a chain to the marks' old coordinates, and compares the results with their new ones."""
        transformed = chain.apply(marks.lon, marks.lat, marks.height, reverse=reverse)
        horizontal = None
        if marks.moves_positions:
            offsets = offsets_in_metres((transformed.lon, transformed.lat), (marks.new_lon, marks.new_lat), marks.lat)
            horizontal = np.where(marks.astray, np.nan, offsets)
        vertical = None
        if marks.lifts:
            vertical = marks.new_height - transformed.height
        return cls(marks, across=horizontal, up=vertical)

    @property
    def parts(self) -> np.ndarray:
        """The components that `sizes` and `rms` measure, as rows: east and north if there are any, or else up."""
        if self.across is None:
            return self.up[np.newaxis]
        return self.across

    @property
    def sizes(self) -> np.ndarray:
        """The length of each mark's residual."""
        return np.linalg.norm(self.parts, axis=0)

    @property
    def rms(self) -> float:
        """The root mean square of the sizes."""
        return root_mean_square(self.sizes)

    @property
    def median(self) -> float:
        """The median size, which a few blunders do not affect. It is infinite if no mark has a residual."""
        sizes = self.sizes[np.isfinite(self.sizes)]
        if not sizes.size:
            return np.inf
        return float(np.median(sizes))

    def only(self, which: np.ndarray) -> Residuals:
        """Returns the residuals of the marks that a mask or an array of indexes selects."""
        horizontal = None
        if self.across is not None:
            horizontal = self.across[..., which]
        vertical = None
        if self.up is not None:
            vertical = self.up[..., which]
        return Residuals(self.marks.only(which), across=horizontal, up=vertical)


def root_mean_square(values: np.ndarray) -> float:
    """Returns the RMS of the finite values, or NaN if there are none."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return float("nan")
    return float(np.sqrt(np.mean(finite**2)))
