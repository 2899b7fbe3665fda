"""UTM zones. The projection itself is PROJ's, handed in by the caller."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..base.angles import hemisphere_of, wrap_longitude
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from ..base.numbers import tidy
from ..chain.chain import as_chain
from .writing.printing import keep_only, print_choice, print_whole

Project = Callable[[Ellipsoid, int, np.ndarray, np.ndarray, bool], tuple[np.ndarray, np.ndarray]]
"""(ellipsoid, zone, x, y, inverse) to x and y, NaN where it fails. Zones are negative in the south."""

UNSTATED = 100
"""Added to a zone whose hemisphere is not given."""

ZONE_COUNT = 60
FALSE_EASTING = 5e5

ZONE_PREFIX_UNIT = 1e6
"""German files write the zone in front of the easting, as in 32518556."""
MIN_PREFIXED_EASTING = 10 * ZONE_PREFIX_UNIT
"""A prefix of one digit is not recognised, since Gauss-Krüger eastings look the same."""


def zone_prefix(eastings: np.ndarray) -> np.ndarray:
    """Returns the zone that each easting starts with, or 0."""
    has_prefix = (eastings >= MIN_PREFIXED_EASTING) & (eastings < (ZONE_COUNT + 1) * ZONE_PREFIX_UNIT)
    return np.where(has_prefix, np.nan_to_num(eastings) // ZONE_PREFIX_UNIT, 0).astype(int)


def without_zone_prefix(eastings: np.ndarray) -> np.ndarray:
    """Returns the eastings without any zone in front."""
    return eastings - ZONE_PREFIX_UNIT * zone_prefix(eastings)


def zone_number(cell: str) -> int:
    """Returns the number of a zone such as 55S, without its hemisphere."""
    return abs(int(parse_zone(cell))) % UNSTATED


def parse_zone(cell: str) -> float:
    """55S and -55 are south, 55N north, and other letters are latitude bands. Plain 55 gains `UNSTATED`."""
    text = re.sub(r"^(UTM|MGA|ZONE|\s)+", "", tidy(cell).upper())
    words = re.fullmatch(r"(\d+) ?(\w{3,})", text)
    text = words[1] + hemisphere_of(words[2]) if words and hemisphere_of(words[2]) in ("N", "S") else text
    match = re.fullmatch(r"(-?)(\d{1,2})(?:[.,]0*)?\s*([C-HJ-NP-X]?)", text, re.ASCII)
    if not match or not 1 <= int(match[2]) <= 60 or (match[1] and match[3]):
        given = f"'{cell.strip()[:20]}' is not a UTM zone" if cell.strip() else "no zone is given"
        raise InputError(f"{given}; zones run from 1 to 60, as in 55 or 55S")
    if match[1] or match[3]:
        return -int(match[2]) if match[3] < "N" or match[3] == "S" else int(match[2])
    return int(match[2]) + UNSTATED


@dataclass(frozen=True)
class Zones:
    """UTM for the points of one grid, whose place on Earth settles the hemisphere where it can."""

    grid: Any
    """Or a chain."""
    project: Project

    @property
    def hemisphere(self) -> int:
        """1 or -1, or 0 for a grid that has the equator in it."""
        return 1 if self.grid.bounds.south >= 0 else -1 if self.grid.bounds.north <= 0 else 0

    def settle(self, ellipsoid: Ellipsoid, zone: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Signed zones; 0 where both hemispheres put the point on the grid, or there is no zone."""
        zone = np.nan_to_num(zone).astype(int)
        unstated, number = zone > UNSTATED, np.abs(zone) % UNSTATED
        if self.hemisphere:
            # S is also the band from 32° to 40° north, and on a northern grid it can only mean that.
            return np.where(unstated | (self.hemisphere > 0), self.hemisphere * number, zone)
        northern, southern = (
            as_chain(self.grid).covers(*self.convert(ellipsoid, side * number * unstated, east, north, True))
            for side in (1, -1)
        )
        return np.where(unstated, np.where(southern, -number * ~northern, number), zone)

    def natural(self, lon: np.ndarray, lat: np.ndarray, number: int = 0) -> np.ndarray:
        """The zone of each point, or the given number in each point's hemisphere; 0 for NaN."""
        own = np.minimum((wrap_longitude(np.nan_to_num(lon)) + 180) // 6 + 1, 60).astype(int)
        return (number or own) * np.where(lat < 0, -1, 1) * ~np.isnan(lon)

    def convert(
        self, ellipsoid: Ellipsoid, zone: np.ndarray, x: np.ndarray, y: np.ndarray, inverse: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        new_x, new_y = np.full(len(x), np.nan), np.full(len(x), np.nan)
        # Beyond these a northing comes round the pole, and would land on a plausible but wrong place.
        usable = (np.abs(y - 5e6) <= 6e6) & (np.abs(x - 5e5) <= 4e6) if inverse else ~np.isnan(x + y)
        for number in np.unique(zone[usable & (zone != 0)]).tolist():
            rows = usable & (zone == number)
            new_x[rows], new_y[rows] = self.project(ellipsoid, number, x[rows], y[rows], inverse)
        return new_x, new_y

    def printed(self, zone: np.ndarray, known: np.ndarray) -> np.ndarray:
        """With N or S only where the grid leaves it open."""
        letters = print_choice(("", "") if self.hemisphere else ("N", "S"), (zone < 0).astype(int))
        return keep_only(np.hstack([print_whole(np.abs(zone)), letters]), known)
