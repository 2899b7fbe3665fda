"""From columns of text to longitude and latitude, for each type of coordinates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.angles import DECIMAL, LATITUDE, LONGITUDE, Axis, hemisphere_of
from ..base.bounds import Bounds, near
from ..base.errors import InputError
from ..base.missing_heights import marks_no_height
from ..base.numbers import parse_number
from ..base.units import METRE
from ..crs.projection import ProjectionLike
from .coordinates import DMS, ROLES, UTM, angles_in, apply_hemisphere, letters_in, sides_in
from .reading.cell_values import split_letter
from .utm import UNSTATED, parse_zone
from .writing.printing import Problems, blame, read_column

if TYPE_CHECKING:
    from .transformer import PointTransformer

Cells = Mapping[str, Sequence[str]]
"""Columns of text by role: those of `ROLES`, "height", a "geoid_height" to add to it, and any of `SIDE_ROLES`."""

SIDE_ROLES = ("lat_hemisphere", "lon_hemisphere", "zone_hemisphere", "zone_band", "height_unit", "height_below")

BAND_S = (3.54e6, 4.44e6)
"""The northings from 32° to 40° north."""
_LAND_IN_BAND_S = (*range(10, 18), *range(26, 57))
"""The zones where those northings are land in the north, but open sea in the south."""
FAR = 5.0
"""Degrees beyond its area, where no one uses a projection."""


class CrsFacts(NamedTuple):
    """What a CRS says of the numbers in it."""

    name: str = ""
    zone: int = 0
    """If it is UTM in metres; negative in the south."""
    area: Bounds | None = None
    x_north: bool = False
    """Whether its own name for the northing is X."""
    unit: str = ""
    """Of eastings and northings."""


def is_below(cell: str) -> bool:
    """For EXIF's reference of an altitude."""
    return cell.strip() == "1" or "below" in cell.lower()


def angles_of(frame: ProjectionLike | None) -> tuple[float, float]:
    """The prime meridian of a geographic CRS, and its unit in degrees."""
    if frame is None or not frame.geographic:
        return 0.0, 1.0
    meridian, unit = frame.to_degrees(np.zeros(1), np.ones(1))
    return float(meridian[0]), float(unit[0])


def read_degrees(how: PointTransformer, cells: Cells, problems: Problems, mark: str) -> tuple[np.ndarray, np.ndarray]:
    meridian, unit = angles_of(how.frames[0])
    lat, _ = _read_axis(how, cells, LATITUDE, how.style.y_scale, unit, problems, mark)
    lon, letters = _read_axis(how, cells, LONGITUDE, how.style.x_scale, unit, problems, mark)
    if letters is not None and (letters == "O").any():
        side = np.full(len(lon), how.style.letter_o, "U1")
        if not how.style.letter_o:
            east, west = (how.chain.covers(sign * lon + meridian, lat, how.reverse) for sign in (1, -1))
            side = np.where(east == west, np.where(east, how.style.likely_o, "E"), np.where(east, "E", "W"))
        why = "O could be Ost (east) or Ouest (west); write E or W, or give the column in Columns with + or - before it"
        blame(problems, (letters == "O") & (side == ""), why)
        lon = np.where((letters == "O") & (side == "W"), -lon, lon)
    return np.where(np.abs(lon) > 360, np.inf, lon + meridian if meridian else lon), lat


def _read_axis(
    how: PointTransformer, cells: Cells, axis: Axis, scale: float, unit: float, problems: Problems, mark: str
) -> tuple[np.ndarray, np.ndarray | None]:
    """Degrees, and each row's letter if the letters matter."""
    prefix = axis.name[:3]
    columns = [cells[role] for role in ROLES[how.input] if role.startswith(prefix) and role in cells]
    kind = how.input if how.input == DMS else how.style.packing or how.input
    values, lettered = angles_in(kind, columns, axis, problems, mark)
    size = abs(scale) if abs(scale) != 1 else unit
    if size != 1 and kind == DECIMAL:
        values = values * np.where(np.char.find(np.array(columns[0], dtype=str), "°") < 0, size, 1)
    if f"{prefix}_hemisphere" in cells:
        sides = cells[f"{prefix}_hemisphere"]
        return apply_hemisphere(values, sides, axis, problems), sides_in(sides)
    letters = (
        letters_in(columns) if lettered and (scale < 0 or any("O" in "".join(c).upper() for c in columns)) else None
    )
    if scale < 0:
        values = -values if letters is None else np.where(letters == "", -values, values)
    return values, letters


def read_lengths(how: PointTransformer, cells: Cells, problems: Problems, mark: str) -> tuple[np.ndarray, np.ndarray]:
    """Eastings and northings, with any zone still in front of the easting."""

    def read(role: str, scale: float) -> np.ndarray:
        def parse(cell: str) -> float:
            number, letter = split_letter(cell)
            return parse_number(number if letter == role[0].upper() else cell, role, mark, unit, True)

        values = read_column(cells[role], parse, problems, mark)[0]
        return values if scale == 1 else values * scale

    unit = how.crss[0].unit or METRE
    east, north = read("easting", how.style.x_scale), read("northing", how.style.y_scale)
    zero = (east == 0) & (how.input == UTM or bool(how.crss[0].zone))
    blame(problems, (east == north) & (zero | marks_no_height(east)), "the position is a marker for a missing one")
    return east, north


def zone_in(east: np.ndarray) -> np.ndarray:
    """The zone that an easting such as 32518556 starts with, or 0."""
    return np.where((east >= 1e7) & (east < 6.1e7), np.nan_to_num(east) // 1e6, 0).astype(int)


def read_projected(
    how: PointTransformer, frame: ProjectionLike, cells: Cells, problems: Problems, flags: Problems, mark: str
) -> tuple[np.ndarray, np.ndarray]:
    (east, north), crs = read_lengths(how, cells, problems, mark), how.crss[0]
    if crs.zone:
        east = east - 1e6 * abs(crs.zone) * (zone_in(east) == abs(crs.zone))
    lon, lat = frame.to_degrees(east, north)
    if crs.area:
        blame(flags, ~near(crs.area, lon, lat, FAR), f"far outside the area of {crs.name}")
    return lon, lat


def read_utm(
    how: PointTransformer, cells: Cells, problems: Problems, flags: Problems, mark: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    east, north = read_lengths(how, cells, problems, mark)
    leading = zone_in(east)
    zone, lettered_s = _zones(how, cells, leading, problems)
    blame(problems, (leading > 0) & (leading != np.abs(zone) % UNSTATED), "the easting starts with another zone")
    east, ellipsoid = east - 1e6 * leading, how.ellipsoids[0]
    either = lettered_s & (north > BAND_S[0]) & (north < BAND_S[1]) & (not how.zones.hemisphere)
    given, zone = zone, how.zones.settle(ellipsoid, np.where(either, UNSTATED - zone, zone), east, north)
    for number in np.unique(np.abs(given[either & (zone == 0)])).astype(int).tolist():
        rows, northern = either & (zone == 0) & (given == -number), number in _LAND_IN_BAND_S
        zone[rows] = number if northern else -number
        taken, other = ("band S, in the north", "south") if northern else ("south", "band S in the north")
        remedy = f"give the zone as {f'-{number}' if northern else f'{number}N'}"
        blame(flags, rows, f"{number}S is taken as {taken}; if it means {other}, {remedy}")
    blame(problems, zone == 0, "the grid has this place in both hemispheres; add N or S to the zone")
    blame(flags, (east < -2e5) | (east > 1.3e6), "the easting is far outside the UTM zone")
    return (*how.zones.convert(ellipsoid, zone, east, north, True), zone)


def _zones(
    how: PointTransformer, cells: Cells, leading: np.ndarray, problems: Problems
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's zone as `parse_zone` gives it, and whether it ends in an S that nothing explains."""
    texts = np.array(cells.get("zone") or [""] * len(leading), dtype=str)
    default = how.zone.strip() or (f"{how.crss[0].zone}{'N' * (how.crss[0].zone > 0)}" if how.crss[0].zone else "")
    if not default and leading.any():
        texts = np.where((texts == "") & (leading > 0), leading.astype(str), texts)
    side = cells.get("zone_hemisphere") or cells.get("zone_band")
    texts = np.char.add(np.char.add(texts, "\n"), np.array(side, dtype=str)) if side else texts
    distinct, which = np.unique(texts, return_inverse=True)
    numbers, open_s = np.full(len(distinct), np.nan), np.zeros(len(distinct), bool)
    for place, text in enumerate(distinct.tolist()):
        own, _, letter = (part.strip() for part in text.partition("\n"))
        try:
            numbers[place], open_s[place] = _zone(how, own or default, letter, "zone_hemisphere" in cells)
        except InputError as error:
            blame(problems, which == place, str(error))
    return numbers[which], open_s[which]


def _zone(how: PointTransformer, text: str, letter: str, is_hemisphere: bool) -> tuple[float, bool]:
    """A zone without a hemisphere borrows that of the zone or the CRS that the user gave."""
    zone = parse_zone(text)
    if letter and zone > UNSTATED:
        text = f"{zone % UNSTATED:.0f}{hemisphere_of(letter) if is_hemisphere else letter}"
        zone = parse_zone(text)
    given = parse_zone(how.zone) if how.zone.strip() else UNSTATED + 1
    side = np.sign(how.crss[0].zone if given > UNSTATED else given)
    open_s = text.upper().endswith("S") and not (letter and is_hemisphere)
    if side and (zone > UNSTATED or (open_s and (how.crss[0].zone or not how.zone.strip().upper().endswith("S")))):
        return side * (abs(zone) % UNSTATED), False
    return zone, open_s
