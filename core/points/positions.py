"""From columns of text to longitude and latitude, for each type of coordinates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..base.angles import DECIMAL, LATITUDE, LONGITUDE, Axis, hemisphere_of
from ..base.bounds import near
from ..base.errors import InputError
from ..base.missing_heights import marks_no_height
from ..base.numbers import parse_number
from ..base.units import METRE
from ..crs.projection import ProjectionLike
from .coordinates import DMS, ROLES, UTM, Cells
from .crs_facts import (
    FAR_OUTSIDE_DEGREES,
    CrsFacts,  # noqa: F401  # TRANSITION
)
from .reading.angle_columns import apply_hemisphere, attached_letters, hemisphere_letters, read_angles
from .reading.cell_values import split_hemisphere
from .reading.number_columns import Problems, add_problem, read_column
from .utm import UNSTATED, parse_zone, zone_prefix

if TYPE_CHECKING:
    from .transformer import PointTransformer

BAND_S = (3.54e6, 4.44e6)
"""The northings from 32° to 40° north."""
_LAND_IN_BAND_S = (*range(10, 18), *range(26, 57))
"""The zones where those northings are land in the north, but open sea in the south."""


def angles_of(frame: ProjectionLike | None) -> tuple[float, float]:
    """The prime meridian of a geographic CRS, and its unit in degrees."""
    if frame is None or not frame.geographic:
        return 0.0, 1.0
    meridian, unit = frame.to_degrees(np.zeros(1), np.ones(1))
    return float(meridian[0]), float(unit[0])


def read_degrees(
    transformer: PointTransformer, cells: Cells, problems: Problems, decimal_mark: str
) -> tuple[np.ndarray, np.ndarray]:
    meridian, unit = angles_of(transformer.frames[0])
    lat, _ = _read_axis(transformer, cells, LATITUDE, transformer.style.y_scale, unit, problems, decimal_mark)
    lon, letters = _read_axis(transformer, cells, LONGITUDE, transformer.style.x_scale, unit, problems, decimal_mark)
    if letters is not None and (letters == "O").any():
        side = np.full(len(lon), transformer.style.letter_o, "U1")
        if not transformer.style.letter_o:
            east, west = (transformer.chain.covers(sign * lon + meridian, lat, transformer.reverse) for sign in (1, -1))
            side = np.where(east == west, np.where(east, transformer.style.likely_o, "E"), np.where(east, "E", "W"))
        why = "O could be Ost (east) or Ouest (west); write E or W, or give the column in Columns with + or - before it"
        add_problem(problems, (letters == "O") & (side == ""), why)
        lon = np.where((letters == "O") & (side == "W"), -lon, lon)
    return np.where(np.abs(lon) > 360, np.inf, lon + meridian if meridian else lon), lat


def _read_axis(
    transformer: PointTransformer,
    cells: Cells,
    axis: Axis,
    scale: float,
    unit: float,
    problems: Problems,
    decimal_mark: str,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Degrees, and each row's letter if the letters matter."""
    prefix = axis.name[:3]
    columns = [cells[role] for role in ROLES[transformer.input] if role.startswith(prefix) and role in cells]
    kind = transformer.input if transformer.input == DMS else transformer.style.packing or transformer.input
    values, lettered = read_angles(columns, notation=kind, axis=axis, problems=problems, decimal_mark=decimal_mark)
    size = abs(scale) if abs(scale) != 1 else unit
    if size != 1 and kind == DECIMAL:
        values = values * np.where(np.char.find(np.array(columns[0], dtype=str), "°") < 0, size, 1)
    if f"{prefix}_hemisphere" in cells:
        sides = cells[f"{prefix}_hemisphere"]
        return apply_hemisphere(values, sides, axis, problems), hemisphere_letters(sides)
    letters = (
        attached_letters(columns)
        if lettered and (scale < 0 or any("O" in "".join(c).upper() for c in columns))
        else None
    )
    if scale < 0:
        values = -values if letters is None else np.where(letters == "", -values, values)
    return values, letters


def read_lengths(
    transformer: PointTransformer, cells: Cells, problems: Problems, decimal_mark: str
) -> tuple[np.ndarray, np.ndarray]:
    """Eastings and northings, with any zone still in front of the easting."""

    def read(role: str, scale: float) -> np.ndarray:
        def parse(cell: str) -> float:
            number, letter = split_hemisphere(cell)
            return parse_number(number if letter == role[0].upper() else cell, role, decimal_mark, unit, True)

        values = read_column(cells[role], parse, problems, decimal_mark)[0]
        return values if scale == 1 else values * scale

    unit = transformer.crss[0].unit or METRE
    east, north = read("easting", transformer.style.x_scale), read("northing", transformer.style.y_scale)
    zero = (east == 0) & (transformer.input == UTM or bool(transformer.crss[0].zone))
    add_problem(
        problems, (east == north) & (zero | marks_no_height(east)), "the position is a marker for a missing one"
    )
    return east, north


def read_projected(
    transformer: PointTransformer,
    frame: ProjectionLike,
    cells: Cells,
    problems: Problems,
    flags: Problems,
    decimal_mark: str,
) -> tuple[np.ndarray, np.ndarray]:
    (east, north), crs = read_lengths(transformer, cells, problems, decimal_mark), transformer.crss[0]
    if crs.zone:
        east = east - 1e6 * abs(crs.zone) * (zone_prefix(east) == abs(crs.zone))
    lon, lat = frame.to_degrees(east, north)
    if crs.area:
        add_problem(flags, ~near(crs.area, lon, lat, FAR_OUTSIDE_DEGREES), f"far outside the area of {crs.name}")
    return lon, lat


def read_utm(
    transformer: PointTransformer, cells: Cells, problems: Problems, flags: Problems, decimal_mark: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    east, north = read_lengths(transformer, cells, problems, decimal_mark)
    leading = zone_prefix(east)
    zone, lettered_s = _zones(transformer, cells, leading, problems)
    add_problem(problems, (leading > 0) & (leading != np.abs(zone) % UNSTATED), "the easting starts with another zone")
    east, ellipsoid = east - 1e6 * leading, transformer.ellipsoids[0]
    either = lettered_s & (north > BAND_S[0]) & (north < BAND_S[1]) & (not transformer.zones.hemisphere)
    given, zone = zone, transformer.zones.settle(ellipsoid, np.where(either, UNSTATED - zone, zone), east, north)
    for number in np.unique(np.abs(given[either & (zone == 0)])).astype(int).tolist():
        rows, northern = either & (zone == 0) & (given == -number), number in _LAND_IN_BAND_S
        zone[rows] = number if northern else -number
        taken, other = ("band S, in the north", "south") if northern else ("south", "band S in the north")
        remedy = f"give the zone as {f'-{number}' if northern else f'{number}N'}"
        add_problem(flags, rows, f"{number}S is taken as {taken}; if it means {other}, {remedy}")
    add_problem(problems, zone == 0, "the grid has this place in both hemispheres; add N or S to the zone")
    add_problem(flags, (east < -2e5) | (east > 1.3e6), "the easting is far outside the UTM zone")
    return (*transformer.zones.convert(ellipsoid, zone, east, north, True), zone)


def _zones(
    transformer: PointTransformer, cells: Cells, leading: np.ndarray, problems: Problems
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's zone as `parse_zone` gives it, and whether it ends in an S that nothing explains."""
    texts = np.array(cells.get("zone") or [""] * len(leading), dtype=str)
    default = transformer.zone.strip() or (
        f"{transformer.crss[0].zone}{'N' * (transformer.crss[0].zone > 0)}" if transformer.crss[0].zone else ""
    )
    if not default and leading.any():
        texts = np.where((texts == "") & (leading > 0), leading.astype(str), texts)
    side = cells.get("zone_hemisphere") or cells.get("zone_band")
    texts = np.char.add(np.char.add(texts, "\n"), np.array(side, dtype=str)) if side else texts
    distinct, which = np.unique(texts, return_inverse=True)
    numbers, open_s = np.full(len(distinct), np.nan), np.zeros(len(distinct), bool)
    for place, text in enumerate(distinct.tolist()):
        own, _, letter = (part.strip() for part in text.partition("\n"))
        try:
            numbers[place], open_s[place] = _zone(transformer, own or default, letter, "zone_hemisphere" in cells)
        except InputError as error:
            add_problem(problems, which == place, str(error))
    return numbers[which], open_s[which]


def _zone(transformer: PointTransformer, text: str, letter: str, is_hemisphere: bool) -> tuple[float, bool]:
    """A zone without a hemisphere borrows that of the zone or the CRS that the user gave."""
    zone = parse_zone(text)
    if letter and zone > UNSTATED:
        text = f"{zone % UNSTATED:.0f}{hemisphere_of(letter) if is_hemisphere else letter}"
        zone = parse_zone(text)
    given = parse_zone(transformer.zone) if transformer.zone.strip() else UNSTATED + 1
    side = np.sign(transformer.crss[0].zone if given > UNSTATED else given)
    open_s = text.upper().endswith("S") and not (letter and is_hemisphere)
    if side and (
        zone > UNSTATED or (open_s and (transformer.crss[0].zone or not transformer.zone.strip().upper().endswith("S")))
    ):
        return side * (abs(zone) % UNSTATED), False
    return zone, open_s
