"""Whether a chain fits the data: which way it should run, and where datums do not meet."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from osgeo import osr

from ...core.backends.gdal import gdal_failures, not_none
from ...core.base.angles import wrap_longitude
from ...core.base.datums import ELLIPSOID, Datum, StepDatums
from ...core.base.ellipsoid import GRS80, Ellipsoid
from ...core.base.errors import GridError
from ...core.chain.chain import Chain, DirectedStep
from ...core.chain.operation import Operation
from ...core.formats.geotiff import known_crs
from ...core.grids.step_operation import HeightEffect
from ..common.words import tr
from .chains import end_ellipsoids
from .operations import make_operation
from .registry import Link, datum_coded, datum_of, ellipsoid_coded, is_near, links, realises, surface_coded, surface_of

SAME_WITHIN = 0.1
"""Metres. Two datums that the registry equates as closely as this are one to us."""

NEAR_ENOUGH = 5.0
"""Metres that a position may be off when a model of the whole Earth is looked up."""

Place = tuple[float, float]


class Side(NamedTuple):
    """What is known of the coordinates at one point of the way."""

    name: str
    """For a message: "the input", or "step 1"."""
    datum: Datum = Datum()
    ellipsoid: Ellipsoid | None = None
    height: Datum = Datum()
    also: tuple[str, ...] = ()
    """Codes of further datums that it may be taken for."""
    surfaces: tuple[str, ...] = ()
    """The same for its heights."""


def side_of(name: str, crs: Any, heights: Any = None) -> Side:
    """From CRSs as GDAL holds them. `heights` is one with a third axis."""
    if crs is None:
        return Side(name)
    height = Datum() if heights is None else surface_of(heights) or ELLIPSOID
    return Side(name, datum_of(crs), Ellipsoid(crs.GetSemiMajor(), crs.GetSemiMinor()), height)


def _sides(leg: DirectedStep, name: str) -> tuple[Side, Side]:
    ends: StepDatums = leg.step.datums
    grids = leg.step.operation.grids
    headers = grids[0].ellipsoids(leg.step.reverse) if grids else (None, None)
    first, second = (
        Side(
            name,
            datum_coded(datum.code),
            ellipsoid_coded(datum.code) or headers[place],
            surface_coded(height.code) or height,
            tuple(pair[place] for pair in ends.other_pairs),
            ends.vertical_codes if height.code else (),
        )
        for place, (datum, height) in enumerate(
            ((ends.source, ends.source_vertical), (ends.target, ends.target_vertical))
        )
    )
    return first, second


def _meet(one: Side, other: Side) -> bool | None:
    """None where too little is known. One ellipsoid serves many datums, so it can only tell them apart."""
    if one.datum and other.datum:
        codes = [
            {side.datum.code, *side.also} - {"", "EPSG:4326" * bool(one.also and other.also)} for side in (one, other)
        ]
        return any(realises(Datum(a), Datum(b)) for a in codes[0] for b in codes[1]) or one.datum == other.datum
    return False if one.ellipsoid and other.ellipsoid and not one.ellipsoid.matches(other.ellipsoid) else None


def _fit(chain: Chain, reverse: bool, source: Side, target: Side) -> int:
    legs = chain.placing(reverse)
    verdicts = (_meet(source, _sides(legs[0], "")[0]), _meet(_sides(legs[-1], "")[1], target))
    shapes = zip((source.ellipsoid, target.ellipsoid), end_ellipsoids(chain, reverse))
    clashes = sum(bool(own and other and not own.matches(other)) for own, other in shapes)
    return verdicts.count(True) - verdicts.count(False) - clashes


def runs_in_reverse(chain: Chain, source: Side, target: Side) -> bool:
    """Forward, unless the two CRSs fit the other way better."""
    return chain.moves_positions and _fit(chain, True, source, target) > _fit(chain, False, source, target)


def clearly_apart(side: Side, chain: Chain, reverse: bool) -> bool:
    """Whether a click on a map is on another datum than the chain's start. At that scale WGS 84 is any modern one."""
    start = _sides(chain.placing(reverse)[0], "")[0]
    if "EPSG:4326" in (side.datum.code, start.datum.code):
        side = side._replace(datum=Datum())
    return _meet(side, start) is False


def map_is_at_end(side: Side, chain: Chain, reverse: bool) -> bool:
    """Whether a map is on the datum that the chain leads to rather than on the one that it starts from."""
    if not chain.moves_positions or side.ellipsoid is None:
        return False
    start, end = (_sides(chain.placing(way)[0], "")[0] for way in (reverse, not reverse))
    for one, other, verdict in ((start, end, False), (end, start, True)):
        if side.datum and side.datum == one.datum != other.datum:
            return verdict
    fits = [bool(own.ellipsoid and own.ellipsoid.matches(side.ellipsoid)) for own in (start, end)]
    return fits == [False, True]


def doubts(chain: Chain, reverse: bool, source: Side, target: Side, place: Place | None = None) -> list[str]:
    """Warnings for every place along the way where datums do not meet. Sizes are for `place`."""
    if chain.moves_positions and _fit(chain, not reverse, source, target) > max(
        _fit(chain, reverse, source, target), -1
    ):
        text = tr("The CRSs fit '{}' the other way round, so the result is off by twice its shift{}.")
        question = tr("Should the direction be forward?") if reverse else tr("Should the direction be reverse?")
        return [f"{text.format(chain.name, _twice(chain, place))} {question}"]
    return mismatches(chain, reverse, source, target, place)


def mismatches(chain: Chain, reverse: bool, source: Side, target: Side, place: Place | None) -> list[str]:
    """`doubts`, without asking whether the other direction would do better."""
    text = tr("{} is meant for {}, and the data is not there. Choose the transformation for its area.")
    operations = [step.grid for step in chain.steps if isinstance(step.grid, Operation)]
    astray = [text.format(one.name, one.area) for one in operations if place and not is_near(one.area, place, 1)]
    if place is None or not chain.at_any_epoch.apply(*place, None, reverse).ok:
        place = chain.somewhere() or place
    return [*astray, *_along(chain, reverse, source, target, place or chain.bounds.centre)]


def heard(chain: Chain, source: Side, target: Side) -> Chain:
    """The chain for heights of the kind that the two CRSs state."""
    stated = [side.height == ELLIPSOID for side in (source, target) if side.height]
    return replace(chain, ellipsoidal=all(stated) if stated else None)


def _twice(chain: Chain, place: Place | None) -> str:
    for lon, lat in filter(None, (place, chain.somewhere())):
        moved = chain.at_any_epoch.apply(lon, lat)
        if moved.ok:
            return tr(", about {}").format(_length(2 * float(np.hypot(*chain.shift_in_metres(lon, lat, moved)))))
    return ""


def _along(chain: Chain, reverse: bool, source: Side, target: Side, place: Place) -> Iterator[str]:
    now, above = source, source
    for leg in chain.directed_steps(reverse):
        stage = leg.step.operation
        name = f"'{stage.name}'" if len(chain.steps) == 1 else tr("step {} ({})").format(leg.index + 1, stage.name)
        start, end = _sides(leg, name)
        everywhere = any(grid.bounds.width >= 360 for grid in stage.grids)
        if stage.moves_positions:
            yield from _position_doubt(now, start, place, end.datum if now is source else Datum())
            now = end
        elif stage.grids or start.datum:
            yield from _lookup_doubt(
                now, start, place, everywhere, leg.height_effect == HeightEffect.ELLIPSOID_TO_VERTICAL
            )
        if leg.height_effect in (HeightEffect.ELLIPSOID_TO_VERTICAL, HeightEffect.VERTICAL_OFFSET):
            yield from _height_doubt(above, start, everywhere)
            above = end._replace(height=Datum("", end.height.name)) if everywhere else end
        elif leg.height_effect == HeightEffect.ELLIPSOIDAL_OFFSET and not stage.moves_positions:
            yield from _height_doubt(above, start._replace(height=ELLIPSOID), False)
    if now is not source or target.datum != source.datum:
        yield from _position_doubt(now, target, place, Datum())
    yield from _height_doubt(above, target, False)


def _length(metres: float) -> str:
    return f"{metres:.0f} m" if metres >= 100 else f"{metres:.2f} m" if metres >= 0.01 else f"{metres * 1000:.1f} mm"


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _position_doubt(one: Side, other: Side, place: Place, beyond: Datum) -> Iterator[str]:
    if _meet(one, other) is not False:
        return
    if not (one.datum and other.datum):
        shapes = [f"{e.major:.0f} m by {e.minor:.0f} m" for e in (one.ellipsoid, other.ellipsoid) if e]
        text = tr("{} is on an ellipsoid of {}, but {} on one of {}. This may be the wrong grid.")
        yield _capital(text.format(one.name, shapes[0], other.name, shapes[1]))
        return
    metres, link = _gap(one.datum, other.datum, place)
    if _are_one(metres, link):
        return
    parts = [
        _capital(
            tr("{} gives positions on {}, but {} takes them as {}.").format(
                one.name, one.datum, other.name, other.datum
            )
        )
    ]
    if metres is None:
        parts.append(tr("PROJ does not know how far apart those are."))
    elif metres < 1e-4:
        within = tr("which holds only to {:g} m").format(link.accuracy) if link and link.accuracy else ""
        parts.append(tr("PROJ takes the two as the same, {}.").format(within or tr("without saying how closely")))
    else:
        text = tr("The result is wrong by about {}.") if link else tr("By PROJ's rough ways, it is wrong by some {}.")
        parts.append(text.format(_length(metres)))
    if link and metres != 0:
        what = f"'{link.file}'" if link.file else link.code
        turn = "" if link.forward else tr(", in reverse")
        parts.append(tr("The missing step is {} ({}{}): add it with Chain Grids.").format(what, link.name, turn))
    better = (
        [found for found in links(one.datum, beyond, *place) if found.file] if beyond and beyond != one.datum else []
    )
    if better:
        parts.append(tr("The grid between {} and {} is '{}'.").format(one.datum, beyond, better[0].file))
    yield " ".join(parts)


def _are_one(metres: float | None, link: Link | None) -> bool:
    return (
        metres is not None
        and metres < 1e-4
        and link is not None
        and link.accuracy is not None
        and link.accuracy <= SAME_WITHIN
    )


def _gap(one: Datum, other: Datum, place: Place) -> tuple[float | None, Link | None]:
    """How far apart two datums are at a place, and the best step between them."""
    found = links(one, other, *place)
    lon, lat = (np.array([value]) for value in place)
    moved: Any = None
    for link in found:
        with suppress(GridError):
            carried = make_operation(link.code).apply(lon, lat, None, not link.forward, "")
            moved = None if carried.status[0] else (carried.lon[0], carried.lat[0])
        if moved:
            break
    moved = moved or _by_proj(one, other, place)
    if moved is None or not np.isfinite(moved).all():
        return None, next(iter(found), None)
    return float(GRS80.length(wrap_longitude(moved[0] - lon), moved[1] - lat, lat)[0]), next(iter(found), None)


def _by_proj(one: Datum, other: Datum, place: Place) -> tuple[float, float, float] | None:
    """Where PROJ's own choice takes a point on the first ellipsoid: longitude, latitude and height."""
    with suppress(GridError), gdal_failures(GridError):
        ends = [not_none(known_crs(datum.code)).Clone() for datum in (one, other)]
        for crs in ends:
            crs.PromoteTo3D(None)
        options = osr.CoordinateTransformationOptions()
        options.SetBallparkAllowed(False)
        lat, lon, height = not_none(osr.CreateCoordinateTransformation(*ends, options)).TransformPoint(*place[::-1], 0)
        return (lon, lat, height) if np.isfinite([lon, lat, height]).all() else None
    return None


def _akin(one: Datum, other: Datum) -> bool:
    """Plain NAD83 is what most data on any of its realisations is labelled, and RGF93 has versions."""
    names = [re.sub(r" ?v\d\w*$", "", datum.name).replace("ETRF2000", "ETRS89") for datum in (one, other)]
    short, long = sorted(names, key=len)
    return bool(short) and short in (long, re.split(r"[ (-]", long)[0])


def _lookup_doubt(one: Side, grid: Side, place: Place, everywhere: bool, ellipsoidal: bool) -> Iterator[str]:
    grid = grid._replace(ellipsoid=grid.ellipsoid or GRS80)
    if _meet(one, grid) is not False or _akin(one.datum, grid.datum):
        return
    metres, link = _gap(one.datum, grid.datum, place) if one.datum and grid.datum else (None, None)
    modern = bool(one.ellipsoid and one.ellipsoid.matches(GRS80)) and (metres or 0) < NEAR_ENOUGH
    if _are_one(metres, link) or (modern and (everywhere or not ellipsoidal)):
        return
    text = tr("{} gives positions on {}, but {} is for {}.")
    text = text.format(one.name, one.datum or tr("an older datum"), grid.name, grid.datum or tr("a modern one"))
    if modern:
        rise = _by_proj(one.datum, grid.datum, place) if one.datum and grid.datum else None
        size = (
            tr("by about {}").format(_length(abs(rise[2]))) if rise and abs(rise[2]) > 1e-3 else tr("as positions do")
        )
        yield _capital(text) + " " + tr("Heights above their ellipsoids can differ {}.").format(size)
    else:
        size = tr(" {} from the right place").format(_length(metres)) if metres else tr(" without a datum shift")
        yield _capital(text) + " " + tr("It is looked up{}. Put a shift before it with Chain Grids.").format(size)


def _height_doubt(one: Side, other: Side, everywhere: bool) -> Iterator[str]:
    """A model of the whole Earth stands in for any height system, and is known to be a rough one."""
    heights = one.height, other.height
    if not all(heights) or any(own and own == other for own, other in zip(*heights)):
        return
    if heights[0].code in other.surfaces or heights[1].code in one.surfaces:
        return
    text = tr("{} gives heights above {}, but {} takes them as above {}.")
    names = [tr("the ellipsoid") if height == ELLIPSOID else str(height) for height in heights]
    text = _capital(text.format(one.name, names[0], other.name, names[1]))
    if ELLIPSOID in heights:
        yield f"{text} {tr('Check the direction, and whether a geoid is missing or one too many.')}"
    elif not everywhere and bool(heights[0].code) == bool(heights[1].code):
        yield f"{text} {tr('The direction is wrong, or a step between the two is missing.')}"
