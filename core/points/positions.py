"""Turns columns of text into longitudes and latitudes, with one reader for each type of coordinates.

Every reader adds the reason for each row that it cannot read to `problems`, and any doubt about a row to `flags`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ..base.angles import DECIMAL, LATITUDE, LONGITUDE, hemisphere_of
from ..base.bounds import near
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from ..base.missing_heights import marks_no_height
from ..base.notices import Notice
from ..base.numbers import parse_number
from ..base.units import METRE
from ..crs.projection import ProjectionLike
from .coordinates import DMS, ROLES, Cells, CoordinateStyle
from .crs_facts import FAR_OUTSIDE_DEGREES, CrsFacts
from .reading.angle_columns import apply_hemisphere, attached_letters, hemisphere_letters, read_angles
from .reading.cell_values import split_hemisphere
from .reading.number_columns import INVALID_ZONE, Problems, add_problem, read_column
from .reading.vocabulary import EASTING, LAT, LON, NORTHING, ZONE
from .utm import UNSTATED, ZONE_PREFIX_UNIT, Zones, parse_zone, zone_prefix

# The S in 18S may mean south, or the latitude band from 32° to 40° north, which has these northings.
_MIN_NORTHING_OF_BAND_S = 3.54e6
_MAX_NORTHING_OF_BAND_S = 4.44e6
_ZONES_WITH_LAND_IN_BAND_S = (*range(10, 18), *range(26, 57))
"""There those northings are land in the north, but open sea in the south."""

_MIN_USUAL_EASTING = -2e5
_MAX_USUAL_EASTING = 1.3e6

_AXES = {LAT: LATITUDE, LON: LONGITUDE}
_OTHER_ZONE_IN_EASTING = Notice(INVALID_ZONE, "the easting starts with another zone")
_BOTH_HEMISPHERES_FIT = Notice(INVALID_ZONE, "the grid has this place in both hemispheres; add N or S to the zone")
_AMBIGUOUS_O = (
    "O could be Ost (east) or Ouest (west); write E or W, or give the column in Columns with + or - before it"
)


class AngleSystem(NamedTuple):
    """How a geographic CRS counts its angles. Both fields are in degrees."""

    prime_meridian: float = 0.0
    unit: float = 1.0


def angle_system_of(projection: ProjectionLike | None) -> AngleSystem:
    """Returns degrees from Greenwich unless the CRS is geographic and counts otherwise."""
    if projection is None or not projection.geographic:
        return AngleSystem()
    lon_of_zero, lat_of_one = projection.to_degrees(np.zeros(1), np.ones(1))
    return AngleSystem(prime_meridian=float(lon_of_zero[0]), unit=float(lat_of_one[0]))


@dataclass(frozen=True)
class AngleReader:
    """Reads latitudes and longitudes."""

    kind: str
    style: CoordinateStyle
    decimal_mark: str
    system: AngleSystem
    covers: Callable[[np.ndarray, np.ndarray], np.ndarray]
    """Tells which longitudes and latitudes lie on the grid."""

    def read(self, cells: Cells, problems: Problems) -> tuple[np.ndarray, np.ndarray]:
        """Returns longitudes and latitudes in degrees from Greenwich. A longitude beyond 360° becomes infinite."""
        lat, _ = self._read_axis(cells, LAT, scale=self.style.y_scale, problems=problems)
        lon, letters = self._read_axis(cells, LON, scale=self.style.x_scale, problems=problems)
        if letters is not None and (letters == "O").any():
            has_o = letters == "O"
            meanings = self._meanings_of_o(lon, lat)
            add_problem(problems, has_o & (meanings == ""), _AMBIGUOUS_O)
            lon = np.where(has_o & (meanings == "W"), -lon, lon)
        is_out_of_range = np.abs(lon) > 360
        if self.system.prime_meridian:
            lon = lon + self.system.prime_meridian
        return np.where(is_out_of_range, np.inf, lon), lat

    def _meanings_of_o(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Returns E or W for each row, or "" where nothing decides."""
        if self.style.letter_o:
            return np.full(len(lon), self.style.letter_o)
        fits_east = self.covers(self.system.prime_meridian + lon, lat)
        fits_west = self.covers(self.system.prime_meridian - lon, lat)
        return np.select([fits_east & fits_west, fits_west], [self.style.likely_o, "W"], default="E")

    def _read_axis(
        self, cells: Cells, axis: str, *, scale: float, problems: Problems
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Returns degrees, and each row's letter if the letters matter."""
        columns = [cells[role] for role in ROLES[self.kind] if role.startswith(axis) and role in cells]
        notation = self.kind
        if self.style.packing and self.kind != DMS:
            notation = self.style.packing
        values, may_have_letters = read_angles(
            columns, notation=notation, axis=_AXES[axis], problems=problems, decimal_mark=self.decimal_mark
        )
        if notation == DECIMAL:
            values = self._in_degrees(values, columns[0], scale)
        if f"{axis}_hemisphere" in cells:
            hemispheres = cells[f"{axis}_hemisphere"]
            return apply_hemisphere(values, hemispheres, _AXES[axis], problems), hemisphere_letters(hemispheres)
        letters = None
        if may_have_letters and (scale < 0 or any("O" in "".join(column).upper() for column in columns)):
            letters = attached_letters(columns)
        if scale > 0:
            return values, letters
        if letters is None:
            return -values, None
        return np.where(letters == "", -values, values), letters

    def _in_degrees(self, values: np.ndarray, cells: Sequence[str], scale: float) -> np.ndarray:
        """The heading's unit outranks the CRS's, and a cell's degree sign outranks both."""
        degrees_per_unit = abs(scale)
        if degrees_per_unit == 1:
            degrees_per_unit = self.system.unit
        if degrees_per_unit == 1:
            return values
        has_degree_sign = np.char.find(np.array(cells, dtype=str), "°") >= 0
        return np.where(has_degree_sign, values, values * degrees_per_unit)


@dataclass(frozen=True)
class LengthReader:
    """Reads eastings and northings."""

    style: CoordinateStyle
    decimal_mark: str
    crs: CrsFacts
    is_utm: bool

    def read(self, cells: Cells, problems: Problems) -> tuple[np.ndarray, np.ndarray]:
        """Returns eastings and northings in the CRS's unit, with any zone still in front of the easting."""
        eastings = self._read_axis(cells, EASTING, scale=self.style.x_scale, problems=problems)
        northings = self._read_axis(cells, NORTHING, scale=self.style.y_scale, problems=problems)
        is_nodata = marks_no_height(eastings)
        if self.is_utm:
            is_nodata = is_nodata | (eastings == 0)
        add_problem(problems, is_nodata & (eastings == northings), "the position is a NoData marker")
        return eastings, northings

    def _read_axis(self, cells: Cells, role: str, *, scale: float, problems: Problems) -> np.ndarray:
        def parse(cell: str) -> float:
            number, letter = split_hemisphere(cell)
            if letter != role[0].upper():
                number = cell
            return parse_number(number, role, decimal_mark=self.decimal_mark, unit=self.crs.unit or METRE, large=True)

        values, _ = read_column(cells[role], parse, problems, decimal_mark=self.decimal_mark)
        if scale == 1:
            return values
        return values * scale


@dataclass(frozen=True)
class ProjectedReader:
    """Reads eastings and northings in a projected CRS."""

    lengths: LengthReader
    projection: ProjectionLike

    def read(self, cells: Cells, problems: Problems, flags: Problems) -> tuple[np.ndarray, np.ndarray]:
        """Returns longitudes and latitudes in degrees."""
        crs = self.lengths.crs
        eastings, northings = self.lengths.read(cells, problems)
        if crs.zone:
            zone = abs(crs.zone)
            eastings = np.where(zone_prefix(eastings) == zone, eastings - ZONE_PREFIX_UNIT * zone, eastings)
        lon, lat = self.projection.to_degrees(eastings, northings)
        if crs.area:
            add_problem(flags, ~near(crs.area, lon, lat, FAR_OUTSIDE_DEGREES), f"far outside the area of {crs.name}")
        return lon, lat


class InputPositions(NamedTuple):
    """Longitudes and latitudes in degrees, with NaN where there is none."""

    lon: np.ndarray
    lat: np.ndarray
    zones: np.ndarray | None = None
    """From UTM, each row's signed zone, or 0."""


@dataclass(frozen=True)
class UtmReader:
    """Reads UTM, in which each row may have a zone of its own."""

    lengths: LengthReader
    zones: Zones
    ellipsoid: Ellipsoid
    chosen_zone: str
    """The user's, for rows that have none."""

    def read(self, cells: Cells, problems: Problems, flags: Problems) -> InputPositions:
        """Returns the positions with their zones."""
        eastings, northings = self.lengths.read(cells, problems)
        prefixes = zone_prefix(eastings)
        stated_zones, has_ambiguous_s = self._stated_zones(cells, prefixes, problems)
        numbers = np.abs(stated_zones) % UNSTATED
        add_problem(problems, (prefixes > 0) & (prefixes != numbers), _OTHER_ZONE_IN_EASTING)
        eastings = eastings - ZONE_PREFIX_UNIT * prefixes

        may_be_band_s = np.zeros(len(eastings), bool)
        if not self.zones.hemisphere:
            may_be_band_s = (
                has_ambiguous_s & (northings > _MIN_NORTHING_OF_BAND_S) & (northings < _MAX_NORTHING_OF_BAND_S)
            )
        open_zones = np.where(may_be_band_s, numbers + UNSTATED, stated_zones)
        zones = self.zones.resolve_hemispheres(self.ellipsoid, open_zones, eastings=eastings, northings=northings)
        is_undecided = may_be_band_s & (zones == 0)
        for number in np.unique(numbers[is_undecided]).astype(int).tolist():
            rows = is_undecided & (numbers == number)
            zones[rows], doubt = _guess_meaning_of_s(number)
            add_problem(flags, rows, doubt)

        add_problem(problems, zones == 0, _BOTH_HEMISPHERES_FIT)
        is_far = (eastings < _MIN_USUAL_EASTING) | (eastings > _MAX_USUAL_EASTING)
        add_problem(flags, is_far, "the easting is far outside the UTM zone")
        lon, lat = self.zones.to_degrees(self.ellipsoid, zones, x=eastings, y=northings)
        return InputPositions(lon, lat, zones)

    @property
    def _default_zone(self) -> str:
        crs_zone = self.lengths.crs.zone
        if self.chosen_zone or not crs_zone:
            return self.chosen_zone
        if crs_zone > 0:
            return f"{crs_zone}N"
        return str(crs_zone)

    def _stated_zones(self, cells: Cells, prefixes: np.ndarray, problems: Problems) -> tuple[np.ndarray, np.ndarray]:
        """Returns each row's zone as `parse_zone` gives it, and whether it ends in an S that nothing explains."""
        keys = np.array(cells.get(ZONE) or [""] * len(prefixes), dtype=str)
        if not self._default_zone and prefixes.any():
            keys = np.where((keys == "") & (prefixes > 0), prefixes.astype(str), keys)
        letters = cells.get("zone_hemisphere") or cells.get("zone_band")
        if letters:
            keys = np.char.add(np.char.add(keys, "\n"), np.array(letters, dtype=str))
        # A file has few different zones, so each is parsed only once.
        distinct_keys, key_indexes = np.unique(keys, return_inverse=True)
        zones = np.full(len(distinct_keys), np.nan)
        has_ambiguous_s = np.zeros(len(distinct_keys), bool)
        for index, key in enumerate(distinct_keys.tolist()):
            zone, _, letter = key.partition("\n")
            try:
                zones[index], has_ambiguous_s[index] = self._parse_row_zone(
                    zone.strip() or self._default_zone, letter.strip(), letter_is_hemisphere="zone_hemisphere" in cells
                )
            except InputError as error:
                add_problem(problems, key_indexes == index, Notice(INVALID_ZONE, str(error)))
        return zones[key_indexes], has_ambiguous_s[key_indexes]

    def _parse_row_zone(self, cell: str, letter: str, *, letter_is_hemisphere: bool) -> tuple[int, bool]:
        """A zone without a sure hemisphere takes that of the zone or the CRS that the user gave."""
        zone = parse_zone(cell)
        number = abs(zone) % UNSTATED
        has_hemisphere_cell = bool(letter) and letter_is_hemisphere
        if letter and zone > UNSTATED:
            if letter_is_hemisphere:
                letter = hemisphere_of(letter)
            cell = f"{number}{letter}"
            zone = parse_zone(cell)
        has_ambiguous_s = cell.upper().endswith("S") and not has_hemisphere_cell
        # The user's own S is as ambiguous as the row's.
        settings_explain_s = bool(self.lengths.crs.zone) or not self.chosen_zone.upper().endswith("S")
        hemisphere = self._chosen_hemisphere()
        if hemisphere and (zone > UNSTATED or (has_ambiguous_s and settings_explain_s)):
            return hemisphere * number, False
        return zone, has_ambiguous_s

    def _chosen_hemisphere(self) -> int:
        """Returns 1 for north, -1 for south, and 0 if neither the chosen zone nor the CRS says."""
        if self.chosen_zone and parse_zone(self.chosen_zone) < UNSTATED:
            return int(np.sign(parse_zone(self.chosen_zone)))
        return int(np.sign(self.lengths.crs.zone))


def _guess_meaning_of_s(number: int) -> tuple[int, str]:
    """Returns the signed zone that is likelier to be land, and the flag that says so."""
    if number in _ZONES_WITH_LAND_IN_BAND_S:
        return number, f"{number}S is taken as band S, in the north; if it means south, give the zone as -{number}"
    return -number, f"{number}S is taken as south; if it means band S in the north, give the zone as {number}N"
