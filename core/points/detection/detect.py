"""Choosing among the readings of a file. A clear winner is taken, and a close second is named."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...base.angles import DECIMAL, HP, wrap_longitude
from ...base.errors import FormatError, InputError
from ...base.numbers import is_number
from ...base.units import AS_STATED
from ..coordinates import DETECTED, DMS, PLANAR, PROJECTED, UTM
from ..detected_layout import Verdict
from ..reading.cell_values import ANGLE, CLOCK, FRACTION, WHOLE, Column
from ..reading.headings import DEPTH, EASTING, HEIGHT, LAT, LON, NORTHING, X
from ..reading.layout import Layout
from ..transformer import PointTransformer
from ..utm import UNSTATED, parse_zone
from .column_setting import Choice, choices, setting_for
from .file_structure import Sample
from .height_column import beside_heights, feet_elsewhere, find_heights, stated_units, wanted_surface, wrong_surface
from .interpretations import MARGIN, PARTS, Hints, Reading, all_readings, readings_of
from .location import NEEDS_CRS, Placed, place, variants

MOST_PLACED = 24
"""How many readings have their points worked out. The rest are too far behind to catch up."""

KIND_NAMES = {
    DECIMAL: "decimal degrees",
    HP: "HP notation",
    DMS: "degrees and minutes in columns of their own",
    UTM: "eastings and northings",
    PROJECTED: "eastings and northings",
}


class Unplaced(InputError):
    """The coordinates were found, but not what they are in."""

    def __init__(self, message: str, columns: dict[str, int] | None = None) -> None:
        super().__init__(message)
        self.columns = columns or {}


def weigh(sample: Sample, how: PointTransformer, choice: str = "") -> Verdict:
    hints, columns = _hints(sample, how), sample.columns
    if sample.preamble.zone and not (how.zone.strip() or how.crss[0].zone):
        how = replace(how, zone=sample.preamble.zone)
    if choice.strip():
        ranked = _ranked(
            [(r, c) for c in choices(choice, sample.layout, how.input) for r in _of(c, sample, hints)], sample, how
        )
        ranked = sorted(ranked, key=lambda found: bool(found.reading.lacks) and how.input != DETECTED)[:1]
    else:
        ranked = _found(sample, how, hints)
    if not ranked:
        raise FormatError(f"The rows of '{sample.name}' have no two columns of coordinates. Choose the columns.")
    best = ranked[0].reading
    if best.kind in PLANAR and not choice.strip() and _is_geocentric(sample, best):
        raise FormatError(f"'{sample.name}' has geocentric X, Y and Z. Export latitude, longitude and height instead.")
    if best.lacks:
        holds = f"'{sample.name}' has eastings and northings in columns {_both(best)}. " * (best.lacks == NEEDS_CRS)
        raise Unplaced(holds + best.lacks, best.columns)
    others = [found.reading for found in ranked[1:] if _is_rival(found, ranked[0])][:2]
    warnings, units = [*best.cautions, *_contradictions(best, sample, how, bool(choice.strip()))], {}
    wanted = wanted_surface(how.chain, how.reverse)
    if not how.takes_heights:
        best = replace(best, others=tuple(pair for pair in best.others if "height" not in pair[0]))
    elif not choice.strip():
        heights = find_heights(best, columns, wanted, sample.preamble)
        others = [_with_height(other, find_heights(other, columns, wanted, sample.preamble).column) for other in others]
        others += [_with_height(best, heights.rival)] * (heights.rival is not None)
        best = best.plus(geoid_height=heights.geoid.place) if heights.geoid else best
        best, warnings = _with_height(best, heights.column), warnings + [heights.doubt] * bool(heights.doubt)
    settled = how.settled(best.kind, best.style)
    if "height" in best.columns:
        column = columns[best.columns["height"]]
        warnings += wrong_surface(column, wanted, sample.preamble, how.chain) * ("geoid_height" not in best.columns)
        units = stated_units(column, columns, sample.preamble)
        best = best.plus(0, "", **beside_heights(columns))
        warnings += feet_elsewhere(columns) * (
            not units
            and how.height_unit == AS_STATED
            and not how.planar_unit(best.east[0].label.unit)
            and best.kind not in PLANAR
        )
        settled = replace(settled, depths=True) if column.label.surface == DEPTH else settled
    layout = _named(sample.layout, best)
    return Verdict(layout, settled, best, warnings, [_rival_text(best, other, layout) for other in others], units)


def _hints(sample: Sample, how: PointTransformer) -> Hints:
    """A file's name may give its order, but is not trusted so far as to silence the other."""
    name, x_north = sample.name.lower(), how.crss[0].x_north
    if sample.preamble.east_first:
        return Hints(4, 4, x_north)
    return Hints(1 if name.endswith(".xyz") else -1, -1 if re.search(r"pnez|pyxz|\.nez$", name) else 1, x_north)


def _of(choice: Choice, sample: Sample, hints: Hints) -> Iterator[Reading]:
    given = {role: sample.columns[at] for role, at in choice.columns.items()}
    north, east = (
        tuple(given[role] for role in (own, axis, *(f"{axis}_{part}" for part in PARTS)) if role in given)
        for own, axis in ((NORTHING, LAT), (EASTING, LON))
    )
    others = {role: column.place for role, column in given.items() if column not in (*north, *east)}
    for reading in readings_of(choice.kind, north, east, sample.columns, hints):
        found = {} if choice.complete else {r: at for r, at in reading.others if r[:3] not in choice.signs}
        style = reading.style._replace(packing=choice.packing or reading.style.packing)
        zones = "zone" in given and (1 if given["zone"].zones else -9)
        yield replace(reading, others=tuple({**found, **others}.items()), style=style, cautions=()).plus(zones)


def _found(sample: Sample, how: PointTransformer, hints: Hints) -> list[Placed]:
    everything = list(all_readings(sample.columns, hints))
    own = [r for r in everything if how.input == DETECTED or (r.kind in PLANAR) == (how.input in PLANAR)]
    ranked = _ranked([(reading, None) for reading in own], sample, how)
    if not ranked:
        return ranked
    best = ranked[0].reading
    if best.lacks and best.east[0].within(361) and how.chain.bounds.width < 360:
        # Degrees under "Easting" and "Northing". On a grid of the whole Earth they could be a site's own metres.
        ranked = [f for f in ranked if f.reading.places == best.places and f.reading.fit > 0.5] or ranked
        best = ranked[0].reading
    foreign = max((r for r in everything if (r.kind in PLANAR) != (best.kind in PLANAR)), key=_score, default=None)
    static = max(reading.score for reading in own)
    if how.input != DETECTED and foreign and foreign.score > static + MARGIN and not _is_sound(best):
        raise FormatError(
            f"The type of coordinates is set to {KIND_NAMES[how.input]}, but '{sample.name}' has "
            f"{'eastings and northings' if foreign.kind in PLANAR else 'latitudes and longitudes'} in columns "
            f"{_both(foreign)}. Set the type (COORDINATES) to automatic, or choose the columns."
        )
    _refuse_nonsense(sample, ranked[0], how)
    return ranked


def _score(reading: Reading) -> float:
    return reading.score


def _is_sound(reading: Reading) -> bool:
    """Whether its own columns look the part, whatever else the file holds."""
    firsts = (reading.north[0], reading.east[0])
    if reading.kind in PLANAR:
        return all(column.size > 1e4 for column in firsts)
    if all(column.label.is_axis and column.within(361) for column in firsts):
        return True
    fine = all(column.form == ANGLE or (column.decimals >= 5 and column.within(361)) for column in firsts)
    return fine or reading.kind == DMS or {column.label.role for column in firsts} == {LAT, LON}


def _ranked(readings: Sequence[tuple[Reading, Choice | None]], sample: Sample, how: PointTransformer) -> list[Placed]:
    """With what the settings, the CRS's area and the grid's add to each score, the best first."""
    placed = []
    readings = sorted(readings, key=lambda pair: -pair[0].score - _preference(pair[0], how))[:MOST_PLACED]
    for reading, choice in readings:
        if choice or reading.score > readings[0][0].score - 20:
            for variant in variants(reading, sample, how, choice.signs if choice else {}):
                if (
                    not choice
                    or variant.columns.get("zone") == choice.columns.get("zone")
                    or _may_add_zone(variant, choice)
                ):
                    placed.append(place(variant, sample.columns, how, sample.layout.decimal_mark))
    # The grid tells much between two readings of the same columns, but must not lift a height into a longitude's place.
    fits = [min(2 * found.reading.fit, 1) * 0.5 + min(2 * found.in_area, 1) * 0.5 for found in placed]
    keys = [(found.reading.places, found.reading.kind in PLANAR) for found in placed]
    ranked = []
    for found, fit, key in zip(placed, fits, keys):
        reading, most = found.reading, max(other for other, own in zip(fits, keys) if own == key)
        score = -1.5 if reading.lacks else 3 * fit + 15 * (fit - most) + reading.fit * found.in_area - 1
        ranked.append(found._replace(reading=reading.plus(score + _preference(reading, how))))
    return sorted(ranked, key=lambda found: -found.reading.score)


def _may_add_zone(reading: Reading, choice: Choice) -> bool:
    return not choice.complete and reading.columns.get("zone") not in choice.columns.values()


def _preference(reading: Reading, how: PointTransformer) -> float:
    """A file may give each point twice. The datum in its headings, the CRS or the zone then says which is meant."""
    frame, ends = how.frames[0], how.chain.datums(how.reverse)
    words = "".join(reading.north[0].label.words)
    named = [
        bool(key) and key in words
        for key in (re.sub(r"\W", "", end.name.lower()) for end in (ends.source, ends.target))
    ]
    if how.chain.moves_positions and named[0] != named[1] and reading.named:
        return 4.0 * (named[0] - named[1]) + _preference(replace(reading, north=(Column(0, "", []),)), how)
    if how.input == DETECTED:
        planar = (not frame.geographic) if frame else False
        planar |= bool(how.zone.strip()) and how.output != UTM
        return 5.0 * (planar and reading.kind in PLANAR and reading.east[0].size > 360)
    return 3.0 * (how.input == DMS and reading.kind == DMS)


def _refuse_nonsense(sample: Sample, found: Placed, how: PointTransformer) -> None:
    best, layout = found.reading, sample.layout
    firsts = (best.north[0], best.east[0])
    example = layout.delimiter.join(column.cells[0] for column in sample.columns[: len(layout.names)])[:60]
    whole = best.kind != DMS and all(column.form == WHOLE for column in firsts)
    whole &= not any(mark in cell for column in firsts for cell in column.filled for mark in ".,")
    bare = [
        c for c in sample.columns[0 if best.named else min(best.places) :] if c.filled and all(map(is_number, c.filled))
    ]
    unnamed = not (best.named and sample.sure) or any(not column.name for column in bare)
    if whole and unnamed and len(bare) >= 4 and (best.kind not in PLANAR or layout.delimiter == ","):
        raise FormatError(
            f"In '{sample.name}' the coordinates would be whole numbers followed by more numbers, as in '{example}'. "
            "If those are decimal commas, part the cells with semicolons. Otherwise choose the columns."
        )
    if how.input == DMS and best.kind != DMS and not best.style.packing and firsts[0].form not in (ANGLE, CLOCK):
        raise FormatError(
            f"The type of coordinates is set to degrees, minutes and seconds, but '{sample.name}' has one number for "
            f"each, as in '{example}'. Choose decimal degrees, or HP notation if they are dd.mmss."
        )
    if best.lacks or best.named or best.kind in PLANAR:
        return
    if (
        (np.isnan(found.lon).all() and best.kind != HP)
        or best.score < 0
        or any(c.label.role or c.label.aside for c in firsts if not c.label.is_axis)
    ):
        raise FormatError(
            f"No two columns of '{sample.name}' look like coordinates, as in '{example}'. If they are eastings and "
            "northings, choose their CRS (SOURCE_CRS). Otherwise choose the columns (COLUMNS)."
        )


def _is_geocentric(sample: Sample, reading: Reading) -> bool:
    around = sample.columns[max(min(reading.places) - 1, 0) : max(reading.places) + 2]
    sizes = [column.size for column in around if column.size > 1e4 and column.form == FRACTION]
    return len(sizes) == 3 and bool(6.35e6 < np.linalg.norm(sizes) < 6.39e6)


def _both(reading: Reading) -> str:
    return " and ".join(map(str, sorted(run[0].place + 1 for run in (reading.north, reading.east))))


def _is_rival(found: Placed, best: Placed) -> bool:
    reading = found.reading
    if best.reading.score - reading.score >= MARGIN:
        return False
    if reading.lacks:
        return not best.reading.named and reading.places != best.reading.places
    if reading.kind in PLANAR and reading.columns == best.reading.columns:
        return False  # Another unit, which its caution tells of.
    both = ~np.isnan(found.lon + best.lon)
    apart = np.hypot(wrap_longitude(found.lon[both] - best.lon[both]), found.lat[both] - best.lat[both])
    return not np.isnan(found.lon).all() and (not both.any() or bool(np.median(apart) > 2e-7))


def _with_height(reading: Reading, column: Column | None) -> Reading:
    return reading if column is None else reading.plus(height=column.place)


def _rival_text(best: Reading, other: Reading, layout: Layout) -> str:
    changed = {role: at for role, at in other.columns.items() if best.columns.get(role) != at}
    if changed:
        taken = {role: at for role, at in best.columns.items() if role in changed or role not in other.columns}
        what = f"{layout.reading(taken) or 'no column of zones'}, but {layout.reading(changed)}"
    elif best.columns != other.columns:
        taken = {role: at for role, at in best.columns.items() if role not in other.columns}
        what = f"{layout.reading(taken)}, but leaving that out"
    else:
        what = "the numbers one way, but another sign or packing"
    keyed = "zone" in best.columns and "zone" not in other.columns
    remedy = f"set Columns (COLUMNS) to '{setting_for(other, layout, keyed)}'" + ", and choose the CRS" * bool(
        other.lacks
    )
    return f"The file can be read in two ways. It is read with {what} fits too. If that is right, {remedy}."


def _contradictions(best: Reading, sample: Sample, how: PointTransformer, chosen: bool) -> Iterator[str]:
    """Where the reading goes against a setting or a heading, or leaves a part of an angle behind."""
    north, east = best.north[0], best.east[0]
    if not (sample.sure or chosen):
        names = " | ".join(sample.layout.names)
        yield f"The headings do not line up with the cells, and are taken as {names}. Check the columns."
    if how.input in (DECIMAL, HP) and best.kind == DMS and not chosen:
        yield f"The type is set to {KIND_NAMES[how.input]}, but the file has {KIND_NAMES[DMS]}, and is read so."
    across = (LON, EASTING, *[X] * (best.kind not in PLANAR and not chosen))
    if north.label.role in across and east.label.is_axis and east.label.role not in across:
        yield f"Against their headings, '{north.name}' is read as north and '{east.name}' as east."
    site = all(c.decimals == 3 or (c.decimals < 5 and c.label.sure) for c in (north, east)) and north.form == FRACTION
    site &= north.label.role != LAT and not (how.frames[0] or north.letters or chosen)
    if site and best.kind == DECIMAL and how.input == DETECTED and how.chain.bounds.width >= 360:
        yield f"Columns {_both(best)} are read as degrees. If they are a site's own metres, no grid applies to them."
    zone = abs(int(parse_zone(how.zone))) % UNSTATED if how.zone.strip() else abs(how.crss[0].zone)
    if best.kind in PLANAR and zone and sample.preamble.zone and zone != int(sample.preamble.zone.rstrip("NSns ")):
        yield f"Zone {zone} is used, as chosen, but the file states zone {sample.preamble.zone}."
    for column in sample.columns:
        signs = set(column.cells) - {""} and {cell.strip() for cell in column.cells} <= {"", "-", "+"}
        quadrants = (
            column.filled and {"SW", "SE", "NW"} & set(column.filled) and column.label.words[:1] == ("quadrant",)
        )
        after = sample.columns[column.place + 1 : column.place + 2]
        if (quadrants and best.kind not in PLANAR) or (signs and not column.name and any(c.numeric for c in after)):
            yield f"Column {column.place + 1} may hold signs, which are not applied. If so, put them on the numbers."
    used = set(best.columns.values())
    for column in () if best.kind in PLANAR else sample.columns[min(best.places) : max(best.places) + 3]:
        part = column.label.part in PARTS[1:] and column.label.is_axis and column.label.rest == north.label.rest
        if (
            column.place not in used
            and column.label.role != HEIGHT
            and column.numeric
            and (column.most("mark") in ("'", '"') or (part and north.form == WHOLE))
        ):
            yield f"Column {column.place + 1} has minutes or seconds, which are left out. Choose the columns."
    if best.kind == DECIMAL and how.input == DETECTED and not best.style.packing and _looks_like_hp(north, east):
        yield "The angles are read as decimal degrees. If they are dd.mmss, as they look, set the type to HP notation."


def _looks_like_hp(*columns: Column) -> bool:
    """By a heading, or by so many values under 60 in the seconds' place that chance would not give them."""
    if any(column.form != FRACTION for column in columns):
        return False
    ticks = np.floor(np.abs(np.concatenate([column.values for column in columns])) * 1e4 + 1e-6).astype(np.int64)
    minutes, seconds = ticks // 100 % 100, ticks % 100
    spread = len(set(ticks.tolist())) >= 30 and len(set(ticks // 100)) >= 12 and len(set(seconds.tolist())) >= 15
    return bool((minutes < 60).all() and (seconds < 60).all() and (spread or "dms" in columns[0].label.words))


def _named(layout: Layout, reading: Reading) -> Layout:
    """Columns without a heading are named for their roles."""
    names = layout.names
    if not layout.has_header:
        by_place = {0: "name", **{at: role for role, at in reading.columns.items()}}
        by_place |= {layout.shared[0]: "coordinates"} if layout.shared[1] else {}
        names = tuple(by_place.get(at, name) for at, name in enumerate(names))
    return replace(layout, names=names, columns=reading.columns)
