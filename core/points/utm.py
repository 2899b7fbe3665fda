"""UTM zones. The projection itself is PROJ's.

A zone is a number that is negative in the south. Until its hemisphere is known, `UNSTATED` is added to it.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..base.angles import hemisphere_of, wrap_longitude
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from ..base.numbers import tidy
from ..chain.chain import Chain
from ..crs.projection import Projection
from .writing.printing import keep_only, print_choice, print_whole

UNSTATED = 100
ZONE_COUNT = 60
ZONE_WIDTH_DEGREES = 6
FALSE_EASTING = 5e5

ZONE_PREFIX_UNIT = 1e6
"""German files write the zone in front of the easting, as in 32518556."""
MIN_PREFIXED_EASTING = 10 * ZONE_PREFIX_UNIT
"""A prefix of one digit is not recognised, since Gauss-Krüger eastings look the same."""

# Beyond these a point comes round the pole, and would land on a plausible but wrong place.
_MIN_NORTHING = -1e6
_MAX_NORTHING = 11e6
_MAX_OFFSET_FROM_MERIDIAN = 4e6

_FIRST_NORTHERN_BAND = "N"
_MAX_QUOTED_LENGTH = 20
_LEADING_WORDS = re.compile(r"^(UTM|MGA|ZONE|\s)+")
_NUMBER_AND_WORD = re.compile(r"(\d+) ?(\w{3,})")
_ZONE = re.compile(r"(?P<minus>-?)(?P<number>\d{1,2})(?:[.,]0*)?\s*(?P<letter>[C-HJ-NP-X]?)", re.ASCII)


def zone_prefix(eastings: np.ndarray) -> np.ndarray:
    """Returns the zone that each easting starts with, or 0."""
    has_prefix = (eastings >= MIN_PREFIXED_EASTING) & (eastings < (ZONE_COUNT + 1) * ZONE_PREFIX_UNIT)
    return np.where(has_prefix, np.nan_to_num(eastings) // ZONE_PREFIX_UNIT, 0).astype(int)


def without_zone_prefix(eastings: np.ndarray) -> np.ndarray:
    """Returns the eastings without any zone in front."""
    return eastings - ZONE_PREFIX_UNIT * zone_prefix(eastings)


def parse_zone(cell: str) -> int:
    """Reads a zone. 55S and -55 are south, 55N is north, other letters are latitude bands, and plain 55 is unstated."""
    if not cell.strip():
        raise _invalid_zone("no zone is given")
    match = _ZONE.fullmatch(_normalised_zone(cell))
    if match is None or not 1 <= int(match["number"]) <= ZONE_COUNT or (match["minus"] and match["letter"]):
        raise _invalid_zone(f"'{cell.strip()[:_MAX_QUOTED_LENGTH]}' is not a UTM zone")
    number = int(match["number"])
    letter = match["letter"]
    if match["minus"]:
        return -number
    if not letter:
        return number + UNSTATED
    if letter == "S" or letter < _FIRST_NORTHERN_BAND:
        return -number
    return number


def _normalised_zone(cell: str) -> str:
    """Turns "UTM zone 55 south" into "55S"."""
    zone = _LEADING_WORDS.sub("", tidy(cell).upper())
    match = _NUMBER_AND_WORD.fullmatch(zone)
    if match and hemisphere_of(match[2]) in ("N", "S"):
        return match[1] + hemisphere_of(match[2])
    return zone


def _invalid_zone(problem: str) -> InputError:
    return InputError(f"{problem}; zones run from 1 to {ZONE_COUNT}, as in 55 or 55S", code="invalid-zone")


def zone_number(cell: str) -> int:
    """Returns the number of a zone such as 55S, without its hemisphere."""
    return abs(parse_zone(cell)) % UNSTATED


def zones_of_points(lon: np.ndarray, lat: np.ndarray, number: int = 0) -> np.ndarray:
    """Returns the zone of each point, or the given number in each point's hemisphere; 0 for NaN."""
    numbers = np.full(len(lon), number)
    if not number:
        from_antimeridian = wrap_longitude(np.nan_to_num(lon)) + 180
        numbers = np.minimum(from_antimeridian // ZONE_WIDTH_DEGREES + 1, ZONE_COUNT).astype(int)
    zones = np.where(lat < 0, -numbers, numbers)
    zones[np.isnan(lon)] = 0
    return zones


@dataclass(frozen=True)
class Zones:
    """UTM for the points of one transformation, whose area decides the hemisphere where it can."""

    chain: Chain

    @property
    def hemisphere(self) -> int:
        """1 for an area in the north, -1 for one in the south, and 0 for one that the equator crosses."""
        if self.chain.bounds.south >= 0:
            return 1
        if self.chain.bounds.north <= 0:
            return -1
        return 0

    def resolve_hemispheres(
        self, ellipsoid: Ellipsoid, zones: np.ndarray, *, eastings: np.ndarray, northings: np.ndarray
    ) -> np.ndarray:
        """Returns signed zones; 0 where both hemispheres put the point on the grid, or there is no zone."""
        zones = np.nan_to_num(zones).astype(int)
        is_unstated = zones > UNSTATED
        numbers = np.abs(zones) % UNSTATED
        if self.hemisphere > 0:
            return numbers  # S is also the band from 32° to 40° north, and on a northern grid it can only mean that.
        if self.hemisphere < 0:
            return np.where(is_unstated, -numbers, zones)
        northern_zones = np.where(is_unstated, numbers, 0)
        fits_north = self.chain.covers(*self.to_degrees(ellipsoid, northern_zones, x=eastings, y=northings))
        fits_south = self.chain.covers(*self.to_degrees(ellipsoid, -northern_zones, x=eastings, y=northings))
        return np.select([~is_unstated, fits_north & fits_south, fits_south], [zones, 0, -numbers], default=numbers)

    def to_degrees(
        self, ellipsoid: Ellipsoid, zones: np.ndarray, *, x: np.ndarray, y: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns the longitudes and latitudes of eastings and northings in metres; NaN where the zone is 0."""
        is_usable = (
            (y >= _MIN_NORTHING) & (y <= _MAX_NORTHING) & (np.abs(x - FALSE_EASTING) <= _MAX_OFFSET_FROM_MERIDIAN)
        )
        return self._convert(ellipsoid, np.where(is_usable, zones, 0), x=x, y=y, inverse=True)

    def from_degrees(
        self, ellipsoid: Ellipsoid, zones: np.ndarray, *, lon: np.ndarray, lat: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns eastings and northings in metres; NaN where the zone is 0."""
        return self._convert(ellipsoid, np.where(np.isnan(lon + lat), 0, zones), x=lon, y=lat, inverse=False)

    def _convert(
        self, ellipsoid: Ellipsoid, zones: np.ndarray, *, x: np.ndarray, y: np.ndarray, inverse: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        new_x = np.full(len(x), np.nan)
        new_y = np.full(len(x), np.nan)
        for zone in np.unique(zones[zones != 0]).tolist():
            rows = zones == zone
            new_x[rows], new_y[rows] = self.project(ellipsoid, zone, x=x[rows], y=y[rows], inverse=inverse)
        return new_x, new_y

    def project(
        self, ellipsoid: Ellipsoid, zone: int, *, x: np.ndarray, y: np.ndarray, inverse: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Runs the projection of one zone, in either direction."""
        return Projection.utm(ellipsoid, zone).project(x, y, inverse)

    def print_zones(self, zones: np.ndarray, has_result: np.ndarray) -> np.ndarray:
        """Prints the zones, with N or S only if the area leaves the hemisphere open."""
        column = print_whole(np.abs(zones))
        if not self.hemisphere:
            column = np.hstack([column, print_choice(("N", "S"), (zones < 0).astype(int))])
        return keep_only(column, has_result)
