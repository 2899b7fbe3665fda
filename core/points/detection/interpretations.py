"""Every way that a file's columns could be coordinates, each with a score for its headings and its shapes.

Scores are sums of evidence, in points. A heading that names an axis is worth 6 and a well-shaped column 3 or 4. What
lies within `MARGIN` of the best is not ruled out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from ...base.angles import DDMM, DDMMSS, DECIMAL
from ..coordinates import DMS, PLANAR, PROJECTED, Style
from ..reading.cell_values import ANGLE, CLOCK, FRACTION, WHOLE, Column, is_sexagesimal
from ..reading.headings import EASTING, HEIGHT, LAT, LON, NORTHING, Label, X, Y

MARGIN = 2.5
PARTS = ("deg", "min", "sec")
MOST_COLUMNS = 40
"""How many of a wide table's likeliest are paired."""

Run = tuple[Column, ...]
"""The columns of one coordinate: one, or its degrees, minutes and any seconds."""


@dataclass(frozen=True)
class Reading:
    kind: str
    north: Run
    east: Run
    score: float = 0.0
    style: Style = Style()
    others: tuple[tuple[str, int], ...] = ()
    """The further roles, each with its column."""
    cautions: tuple[str, ...] = ()
    """Warnings, if it is taken."""
    lacks: str = ""
    """Why its points cannot be placed."""
    fit: float = 0.0
    """The share of the sample that lies on the grid."""

    @property
    def columns(self) -> dict[str, int]:
        if self.kind in PLANAR:
            return {EASTING: self.east[0].place, NORTHING: self.north[0].place, **dict(self.others)}
        parts = PARTS if self.kind == DMS else ("",)
        runs = ((LAT, self.north), (LON, self.east))
        own = {f"{axis}_{part}".rstrip("_"): c.place for axis, run in runs for part, c in zip(parts, run)}
        return {**own, **dict(self.others)}

    @property
    def places(self) -> frozenset[int]:
        """Of its two coordinates."""
        return frozenset(column.place for column in (*self.north, *self.east))

    @property
    def named(self) -> bool:
        return self.north[0].label.is_axis and self.east[0].label.is_axis

    def plus(self, score: float = 0.0, caution: str = "", **roles: int) -> Reading:
        cautions = (*self.cautions, caution) if caution else self.cautions
        return replace(self, score=self.score + score, others=(*self.others, *roles.items()), cautions=cautions)


@dataclass(frozen=True)
class Hints:
    """What speaks for an order of the axes, from outside the columns."""

    east_first: float = -1.0
    """Points for longitude before latitude, where no heading tells. The documented order is the other."""
    easting_first: float = 1.0
    x_north: bool = False


def all_readings(columns: Sequence[Column], hints: Hints) -> Iterator[Reading]:
    """Eastings and northings come as PROJECTED, and single angles as DECIMAL, whatever was chosen."""
    numeric = [column for column in columns if column.numeric or (column.label.is_axis and column.label.sure)]
    numeric = sorted(numeric, key=lambda c: (not c.label.is_axis, c.label.aside, -min(c.decimals, 5)))[:MOST_COLUMNS]
    for north, east in permutations([column for column in numeric if not column.side_of], 2):
        yield from readings_of(DECIMAL, (north,), (east,), columns, hints)
        if {north.form, east.form}.isdisjoint((ANGLE, CLOCK)):
            yield from readings_of(PROJECTED, (north,), (east,), columns, hints)
    for north_run, east_run in permutations(_runs(columns)[:MOST_COLUMNS], 2):
        if not set(north_run) & set(east_run):
            yield from readings_of(DMS, north_run, east_run, columns, hints)


def _runs(columns: Sequence[Column]) -> list[Run]:
    """Degrees, minutes and seconds: by their headings in any order, or as neighbours."""
    named: dict[tuple[str, tuple[str, ...]], dict[str, Column]] = {}
    for column in columns:
        label = column.label
        if label.is_axis and column.numeric:
            part = label.part or "deg" * (column.form == WHOLE)
            named.setdefault((label.role, label.rest), {}).setdefault(part, column)
    runs = [tuple(p[part] for part in PARTS if part in p) for p in named.values() if {"deg", "min"} <= p.keys()]
    runs = [run for run in runs if run[0].form == WHOLE]
    for size in (3, 2):
        neighbours = (tuple(columns[start : start + size]) for start in range(len(columns) - size + 1))
        runs += [
            run for run in neighbours if is_sexagesimal(run) and run not in runs and all(map(_may_follow, run[1:]))
        ]
    return runs


def _may_follow(column: Column) -> bool:
    return not column.label.role or column.label.part in PARTS[1:]


def readings_of(kind: str, north: Run, east: Run, columns: Sequence[Column], hints: Hints) -> Iterator[Reading]:
    """One pair of coordinates, in each packing that its numbers allow."""
    planar = kind in PLANAR
    reading = Reading(kind, north, east)
    reading = reading if planar else _with_sides(reading, columns)
    score = _named(north[0], True, planar, hints) + _named(east[0], False, planar, hints)
    reading = reading.plus(score + _together(reading, columns, hints))
    if planar:
        mixed = (north[0].size > 1e4) != (east[0].size > 1e4)
        yield reading.plus(_as_length(north[0], "N") + _as_length(east[0], "E") - 2 * mixed)
        return
    yield reading.plus(_as_angle(north, "NS", 90) + _as_angle(east, "EWO", 360))
    if kind != DMS and any(_digits(run[0]) > 3 for run in (north, east)):
        stated = {north[0].label.role, east[0].label.role} == {LAT, LON} or north[0].letters or reading.others
        caution = "" if stated else "The numbers are taken as degrees run together with minutes. Nothing says so."
        for packing in (DDMM, DDMMSS):
            fits = _as_packed(north[0], "NS", packing, 90) + _as_packed(east[0], "EWO", packing, 360)
            yield replace(reading.plus(fits - 9 * (not stated), caution), style=Style(packing))


def _digits(column: Column) -> int:
    return int(np.median([shape.digits for shape in column.shapes] or [0]))


def _named(column: Column, north: bool, planar: bool, hints: Hints) -> float:
    label = column.label
    if label.role in (X, Y):
        score = 4.0 if (label.role == Y) == north else 3.75 if planar and hints.x_north else 2.5
    elif label.role in (LAT, LON, EASTING, NORTHING):
        own, akin = (label.role in (LAT, NORTHING)) == north, (label.role in (EASTING, NORTHING)) == planar
        if label.sure:
            score = (6.0 if own else -12.0) if akin else (1.5 if own else -4.0)
        else:
            score = (4.0 if own else -4.0) * (akin or label.role in (EASTING, NORTHING))
    else:
        # H is also Hochwert, beside R for Rechtswert. Portugal has M and P.
        known = planar and column.size > 1e3 and column.form == FRACTION and label.words in (("h",), ("p",), ("m",))
        score = 4.0 * (north != (label.words == ("m",))) if known else -6.0 * bool(label.role)
    return score - 9 * label.aside - 0.2 * min(len(label.rest), 2) * label.is_axis


def _unlike_a_place(column: Column) -> float:
    return (3 if column.form == WHOLE else 2) * column.counts + 0.5 * column.constant + 3 * column.tiny


def _lettered(run: Run, letters: str) -> float:
    """N385323.0 is a latitude, but N1 is a name."""
    found = set().union(*(column.letters for column in run))
    weight = 3.0 if len(run) > 1 or run[0].form != WHOLE or run[0].size > 1e4 else -1.0
    return 0.0 if not found else weight if found <= set(letters) else -12.0


def _as_angle(run: Run, letters: str, most: float) -> float:
    first = run[0]
    score = _lettered(run, letters) - 8 * (not first.within(most + 1e-9)) * first.numeric - 4 * (not first.numeric)
    if len(run) > 1:
        said = all(column.label.part for column in run[1:]) or bool(run[1].most("mark"))
        shape = 4.0 if said or len(run) == 3 else 3.5 if run[1].decimals >= 3 else 1.5
        return score + shape - 3 * first.counts * (not said) - 0.5 * (first.place == 0 and run[-1].form == WHOLE)
    shape = {ANGLE: 4.0, CLOCK: 1.5, WHOLE: -2.0}.get(first.form, (0, 0, 0.5, 0.5, 2, 3)[min(first.decimals, 5)])
    mark = first.most("mark")
    score += (
        shape + (2 if mark == "°" else -6 * bool(mark)) - 8 * (first.label.part in PARTS[1:] and first.decimals < 5)
    )
    return score - _unlike_a_place(first) - 1.5 * (first.size > 180 and first.decimals < 5)


def _as_packed(column: Column, letters: str, packing: str, most: float) -> float:
    size, step = np.abs(column.values), 100 if packing == DDMM else 1e4
    sound = (size < (most + 1) * step) & (size % 100 < 60) & (size % step < 0.6 * step)
    if column.form not in (FRACTION, WHOLE) or np.mean(sound) < 0.5:
        return -12.0
    degree_digits = _digits(column) - (2 if packing == DDMM else 4)
    usual = (2,) if most == 90 else (2, 3)
    shape = 3.0 if degree_digits in usual else 1.5 if degree_digits == 1 else -1.0
    return shape + _lettered((column,), letters) - _unlike_a_place(column)


def _as_length(column: Column, letter: str) -> float:
    size = column.size * (1000 if column.label.unit == "km" else 1)
    shape = -4.0 if not column.numeric or size > 1e8 else 3.0 if size >= 1e4 else 1.5 if size > 360 else -2.0
    shape -= 4 * (size <= 360 and column.decimals >= 5) + 6 * (column.most("mark") in ("°", "'", '"'))
    return shape - (column.form == WHOLE) + _lettered((column,), letter) - _unlike_a_place(column)


def _together(reading: Reading, columns: Sequence[Column], hints: Hints) -> float:
    """Two coordinates stand side by side, look alike, and come early in the row."""
    north, east, places = reading.north, reading.east, reading.places
    between = [c for c in columns[min(places) : max(places)] if c.place not in places and c.filled and not c.side_of]
    score = -1.0 if between else 3.0
    forms = [(len(run), run[0].form in (ANGLE, CLOCK), any(c.letters for c in run)) for run in (north, east)]
    apart = abs(north[-1].decimals - east[-1].decimals)
    score += -3.0 if forms[0] != forms[1] else 1.0 if apart <= 1 else -1.5 * (apart >= 3)
    if reading.named:
        return score + (1.0 if north[0].label.rest == east[0].label.rest else -2.0) - 0.01 * min(places)
    order = hints.easting_first if reading.kind in PLANAR else hints.east_first
    skipped = sum(c.form in (FRACTION, ANGLE) and not c.label.role for c in columns[: min(places)])
    return score + max(order if east[0].place < north[0].place else -order, 0) - min(skipped, 2) - 0.01 * min(places)


def _with_sides(reading: Reading, columns: Sequence[Column]) -> Reading:
    """Adds the columns of N and S, and of E and W. A column of codes can hold those letters too."""
    found = {}
    for axis, run in ((LAT, reading.north), (LON, reading.east)):
        near = [min(abs(column.place - own.place) for own in run) for column in columns]
        fitting = [c for c in columns if c.side_of == axis and (near[c.place] <= 3 or _says_side(c.label, axis))]
        fitting = [c for c in fitting if _says_side(c.label, axis) or not c.label.role or len(c.label.words) == 1]
        if fitting and not any(column.letters for column in run):
            found[axis] = min(fitting, key=lambda c: (not _says_side(c.label, axis), near[c.place]))
    for axis, column in found.items():
        sure = len(found) == 2 or _says_side(column.label, axis)
        if sure or not column.label.role:
            doubt = f"Column {column.place + 1} is taken for hemispheres. If it holds codes, set Columns (COLUMNS)."
            doubt *= not sure and not column.sides <= {"N", "E"}
            reading = reading.plus(2.0 * sure, doubt, **{f"{axis}_hemisphere": column.place})
    return reading


def _says_side(label: Label, axis: str) -> bool:
    letters = set("".join(label.words))
    return (
        label.means("side") or label.role == axis or bool(letters and letters <= set("nsewo") and label.role != HEIGHT)
    )
