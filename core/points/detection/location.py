"""Putting a reading's points on Earth: with which zone, unit and signs, and how many of them then lie on the grid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.angles import DECIMAL, HP
from ...base.errors import InputError
from ...base.units import METRE, METRES_PER_UNIT, plural
from ..coordinates import DETECTED, DMS, PLANAR, PROJECTED, UTM
from ..positions import FAR, near, read_lengths, zone_in
from ..reading.cell_values import FRACTION, Column
from ..reading.headings import ZONE, letter_o_in
from ..transformer import PointTransformer
from ..utm import UNSTATED, parse_zone
from .file_structure import Sample
from .interpretations import Reading, Run

NEEDS_CRS = "Choose the input's CRS (SOURCE_CRS), or give their UTM zone (ZONE)."
NEEDS_ZONE = "The file has no column for the UTM zone. Give the zone (ZONE) or the CRS, or choose the columns."


class Placed(NamedTuple):
    reading: Reading
    lon: np.ndarray
    lat: np.ndarray
    in_area: float
    """How well the points suit the CRS or the zone, from 0 to 1."""


def variants(reading: Reading, sample: Sample, how: PointTransformer, signs: dict[str, str]) -> list[Reading]:
    """`signs` are those that the user put before a column, by axis."""
    columns, stated = sample.columns, sample.preamble
    if reading.kind in PLANAR:
        return [scaled for zoned in _projections(reading, columns, how) for scaled in _in_units(zoned, how)]
    unsigned = not np.signbit(reading.east[0].values).any() and not reading.east[0].label.letter
    signs = {"lon": "-", **signs} if stated.west and unsigned else signs
    return list(_signed(_in_notation(reading, how, stated.hp), columns, how, signs))


def _in_notation(reading: Reading, how: PointTransformer, stated: bool) -> Reading:
    """HP is taken from the user or from a heading such as "dd.mmss", and never from the numbers."""
    said = all(
        any(w.startswith("mmss") or w == "hp" for w in run[0].label.words) for run in (reading.north, reading.east)
    )
    bare = reading.kind == DECIMAL and not reading.style.packing
    return (
        replace(reading, kind=HP)
        if bare and (how.input == HP or ((said or stated) and how.input == DETECTED))
        else reading
    )


def _signed(
    reading: Reading, columns: Sequence[Column], how: PointTransformer, signs: dict[str, str]
) -> Iterator[Reading]:
    side = next((columns[place] for role, place in reading.others if role == "lon_hemisphere"), None)
    letters = side.sides if side else set().union(*(column.letters for column in reading.east))
    letter_o = {"+": "E", "-": "W"}.get(signs.get("lon", "")) or letter_o_in([column.label for column in columns])
    likely = "W" * ("E" in letters and "W" not in letters) + "E" * ("W" in letters and "E" not in letters)
    area = how.chain.bounds.as_typed()
    ways = (
        _scales(reading.east, "lon", signs, bool(letters), letter_o, area[0] < area[2] <= 0),
        _scales(reading.north, "lat", signs, "lat_hemisphere" in reading.columns, "", area[3] <= 0),
    )
    for x_scale, x_score, x_caution in ways[0]:
        for y_scale, y_score, y_caution in ways[1]:
            style = reading.style._replace(x_scale=x_scale, y_scale=y_scale, letter_o=letter_o, likely_o=likely)
            yield replace(reading, style=style).plus(x_score, x_caution).plus(y_score, y_caution)


def _scales(
    run: Run, axis: str, signs: dict[str, str], lettered: bool, letter_o: str, only_negative: bool
) -> list[tuple[float, float, str]]:
    """The factors that may apply to an axis, each with its score and its caution."""
    first, side = run[0], "west" if axis == "lon" else "south"
    size = {"gon": 0.9, "radian": math.degrees(1)}.get(first.label.unit, 1.0) if len(run) == 1 else 1.0
    if axis in signs:
        return [(-size if signs[axis] == "-" else size, 0, "")]
    if lettered or any(column.letters for column in run):
        return [(size, 0, "")]
    letter, unsigned = first.label.letter, not np.signbit(first.values).any()
    if letter == "O" and not letter_o:
        return [(size, 0, ""), (-size, -0.5, "")]
    if letter in ("S", "W") or (letter == "O" and letter_o == "W"):
        return [(-size, 0, "")] if unsigned else [(size, 0, ""), (-size, -0.5, "")]
    caution = f"Column {first.place + 1} has no sign, and the grid lies only in the {side}, so it is taken as {side}."
    return [(size, 0, ""), *[(-size, -3.5, caution)] * (unsigned and only_negative and not letter)]


def _projections(reading: Reading, columns: Sequence[Column], how: PointTransformer) -> Iterator[Reading]:
    crs, frame = how.crss[0], how.frames[0]
    projected = frame is not None and not frame.geographic
    if how.input == PROJECTED or (projected and not crs.zone and how.input != UTM):
        yield replace(reading, kind=PROJECTED)
        return
    reading = replace(reading, kind=UTM)
    if projected and not crs.zone:
        if not how.zone.strip() and ZONE not in reading.columns and not any(c.label.role == ZONE for c in columns):
            caution = f"UTM was chosen without a zone, but {crs.name} is another projection. It is used instead."
            yield replace(reading, kind=PROJECTED).plus(0, caution)
            return
        reading = reading.plus(0, f"The input is read as UTM, as chosen, but {crs.name} is another projection.")
    stated = abs(int(parse_zone(how.zone))) % UNSTATED if how.zone.strip() else abs(crs.zone)
    if how.zone.strip() and crs.zone and stated != abs(crs.zone):
        reading = reading.plus(0, f"Zone {stated} is used, as given, but {crs.name} is zone {abs(crs.zone)}.")
    if ZONE in reading.columns:
        yield _with_band(reading, columns, columns[reading.columns[ZONE]])
        return
    for column in columns:
        if column.zones and column.place not in reading.columns.values() and column.label.role in ("", ZONE):
            score = _as_zones(column, reading, stated, columns)
            if score is not None:
                yield _with_band(reading.plus(score, zone=column.place), columns, column)
    leading = zone_in(reading.east[0].values)
    if stated:
        yield _with_band(reading, columns, None)
    elif len(leading) and leading.all():
        caution = f"The eastings start with {leading[0]}, which is taken as their UTM zone. Give the CRS to be sure."
        yield reading.plus(-1, caution)
    else:
        yield replace(reading, lacks=NEEDS_ZONE if how.input == UTM else NEEDS_CRS)


def _as_zones(column: Column, reading: Reading, stated: int, columns: Sequence[Column]) -> float | None:
    """Point numbers, codes and whole heights also run from 1 to 60. None if it cannot hold zones."""
    numbers = np.array([number for number, _ in column.zones])
    lettered = all(letter for number, letter in column.zones if number)
    distinct = set(numbers.tolist()) - {0}
    if column.label.role == ZONE or (lettered and (not stated or stated in distinct)):
        if not stated or stated in distinct:
            return 3.0
        # A site has zones too.
        return None if _jumps(numbers, reading) else 1.0 if min(abs(n - stated) for n in distinct) <= 2 else -1.0
    after = column.place == max(reading.places) + 1
    if _jumps(numbers, reading) or (column.name and not after):
        return None
    if not stated:
        return 0.0 if after else -1.0 if column.place == min(reading.places) - 1 > 0 else None
    if distinct == {stated}:
        return 3.0 if after else None
    if not after or min(abs(number - stated) for number in distinct) > 2:
        return None
    followed = any(later.form == FRACTION for later in columns[column.place + 1 : column.place + 2])
    return 1.0 if stated in distinct or followed else -1.0


def _jumps(zones: np.ndarray, reading: Reading) -> bool:
    """Whether the number changes between points that are side by side, as no zone does."""
    east, north = reading.east[0].values, reading.north[0].values
    if not len(east) == len(north) == len(zones):
        return len(set(zones.tolist())) > 6
    changes = (np.diff(zones) != 0) & (zones[1:] * zones[:-1] > 0)
    return bool(changes.any() and np.mean(np.hypot(np.diff(east), np.diff(north))[changes] < 5e4) > 0.5)


def _with_band(reading: Reading, columns: Sequence[Column], zones: Column | None) -> Reading:
    """With the column of hemispheres or of band letters, if there is one."""
    for column in () if {"zone_hemisphere", "zone_band"} & reading.columns.keys() else columns:
        beside = zones is not None and column.place == zones.place + 1 and not column.name
        if column.side_of == "lat" and (column.label.means("side") or column.label.words == ("n", "s")):
            return reading.plus(zone_hemisphere=column.place)
        letters = bool(column.filled) and all(len(cell) == 1 and cell.isalpha() for cell in column.filled)
        if (letters or column.side_of == "lat") and (beside or column.label.means("band") or column.label.role == ZONE):
            return reading.plus(zone_band=column.place)
    return reading


def _in_units(reading: Reading, how: PointTransformer) -> Iterator[Reading]:
    stated, own = reading.east[0].label.unit, (how.crss[0].unit if reading.kind == PROJECTED else "") or METRE
    metres = 1000 if stated == "km" else METRES_PER_UNIT.get(stated, METRES_PER_UNIT[own])
    factor = metres / METRES_PER_UNIT[own]
    if abs(factor - 1) < 1e-4:
        yield reading
        return
    converted = replace(reading, style=reading.style._replace(x_scale=factor, y_scale=factor))
    if stated == "km":
        yield converted
        return
    said = f"The heading '{reading.east[0].name}' states {plural(stated)}, but the CRS is in {plural(own)}."
    yield reading.plus(0, f"{said} The numbers are taken as {plural(own)}: check the CRS.")
    yield converted.plus(-3, f"{said} They are converted, since only then do they fit: check the CRS.")


def place(reading: Reading, columns: Sequence[Column], how: PointTransformer, mark: str) -> Placed:
    nowhere = np.full(len(columns[0].cells), np.nan)
    if reading.lacks:
        return Placed(reading, nowhere, nowhere, 0)
    cells = {role: columns[at].cells for role, at in reading.columns.items()}
    style = reading.style._replace(likely_o=reading.style.likely_o or "E")
    try:
        reader = replace(how, input=reading.kind, output=DMS, style=style)
        lon, lat, zones = reader.read(cells, {}, mark)
        if zones is not None and not zones.any():  # Both hemispheres fit. Each row will say so.
            lon, lat, _ = replace(reader, crss=(how.crss[0]._replace(zone=1),) * 2).read(cells, {}, mark)
    except InputError as error:
        return Placed(replace(reading, lacks=str(error)), nowhere, nowhere, 0)
    read = max(int(np.sum(~np.isnan(lon + lat))) if reading.kind not in PLANAR else len(reading.east[0].values), 1)
    lon = np.where(np.isfinite(lon) & (np.abs(lat) <= 90), lon, np.nan)
    covered = how.chain.covers(lon, lat, how.reverse) & near(how.chain.bounds, lon, lat, 1)
    area, suits = how.crss[0].area, 1.0 * ~np.isnan(lon)
    if reading.kind == UTM:
        east = read_lengths(reader, cells, {}, mark)[0]
        offset = np.abs(east - 1e6 * zone_in(east) - 5e5)
        suits = suits * np.where(offset < 4.5e5, 1, 0.25 * (offset < 8e5))
    elif area:
        suits = np.where(near(area, lon, lat, 0.5), 1, 0.25 * near(area, lon, lat, FAR))
    return Placed(replace(reading, fit=min(covered.sum() / read, 1)), lon, lat, min(suits.sum() / read, 1))
