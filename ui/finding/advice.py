"""What to tell about the ways that were found: what each is, what is missing, and how far off QGIS would be."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from html import escape
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsCoordinateTransform, QgsCsException, QgsGeometry, QgsPoint

from ...core.base.angles import wrap_longitude
from ...core.base.errors import GridError
from ...core.chain.chain import Chain
from ...core.reports.html import Markup, page, table
from ..common.words import tr
from ..geodesy.crs import Degrees
from ..geodesy.stated import scale_of
from .download import address_of, download_folder
from .listings import Listing
from .places import Places
from .ways import Way, way_rank


def good_to(accuracy: float | None) -> str:
    if accuracy is None:
        return tr("accuracy not stated")
    return (
        tr("good to {:.2g} m").format(accuracy)
        if 0 < accuracy < 100
        else tr("good to {:.0f} m").format(accuracy)
        if accuracy
        else tr("exact by definition")
    )


def in_words(way: Way, what: str) -> str:
    """`what` is "your layer" or "the area"."""
    share = min(max(way.coverage, 0.01 * bool(way.coverage)), 0.99)
    covers = tr("covers {}").format(what) if way.coverage == 1 else tr("covers {:.0%} of {}").format(share, what)
    return f"{way.datums}, {good_to(way.accuracy)}, {covers}"


def means_of(way: Way) -> str:
    """The files and codes that it applies."""
    if way.chain:
        return " + ".join(step.operation.name for step in way.chain.steps)
    return " + ".join(listing.grid.agency if listing.grid else listing.code for listing in way.listings)


def about_missing(listing: Listing, problem: str = "") -> str:
    if listing.grid is None:
        return problem
    first, *others = listing.grid.names
    also = tr(" (or {})").format(", ".join(others)) * bool(others)
    state = tr("cannot be used: {}").format(problem.rstrip(".")) if problem else tr("is missing")
    text = tr("{}{} {}. It is the grid of {} ({}), {}, for {}.")
    text = text.format(first, also, state, listing.name, listing.code, good_to(listing.accuracy), listing.area_name)
    if address_of(listing):
        where = tr("It has an open licence. Download it on the dock's Transform tab, or from {} into {}.")
        return f"{text} {where.format(address_of(listing), download_folder())}"
    if listing.grid.url:
        return f"{text} {tr('It is published at {} under its own terms.').format(listing.grid.url)}"
    return f"{text} {tr('The agency that made it supplies it. Put it into {}.').format(download_folder())}"


def better_than(way: Way | None, ways: Sequence[Way], places: Places) -> Way | None:
    """The best that cannot be run, if it covers more or is more accurate."""
    best = next((other for other in ways if other.chain is None and any(own.grid for own in other.missing)), None)
    if best is None or way is None:
        return best
    own, other = (way_rank(one, places)[:2] for one in (way, best))
    return best if other < (own[0], own[1] * 0.99) else None


def shortfalls(way: Way | None, ways: Sequence[Way], places: Places) -> list[str]:
    """Warnings for taking `way`, or for having none."""
    better, found = better_than(way, ways, places), []
    if way and way.coverage < places.enough:
        found.append(tr("The way that can be used covers only {:.0%} of the area.").format(min(way.coverage, 0.99)))
    if better:
        opening = tr("A better way lacks its grid: {}.") if way else tr("No way can be used yet. The best is {}.")
        missing = (about_missing(own, better.problems.get(own.code, "")) for own in better.missing)
        used = [tr("The way that is used instead is {}.").format(good_to(way.accuracy))] if way else []
        found.append(" ".join([opening.format(in_words(better, tr("the area"))), *missing, *used]))
    return found


def qgis_default(chain: Chain, source: Any, target: Any, places: Places, context: Any) -> str:
    """A sentence on how far QGIS's own transformation between the two CRSs is from the chain's."""
    misses = []
    with suppress(GridError):
        start, end, lifts = Degrees(source), Degrees(target), chain.converts_heights
        ours = chain.apply(places.lon, places.lat, np.zeros(len(places.lon)) if lifts else None)
        transform = QgsCoordinateTransform(source, target, context)
        transform.setBallparkTransformsAreAppropriate(True)
        transform.disableFallbackOperationHandler(True)
        x, y = start.from_degrees(places.lon, places.lat)
        good = np.flatnonzero(ours.ok & np.isfinite(x))
        for at in good[:: max(len(good) // 25, 1)]:
            geometry = QgsGeometry(QgsPoint(x[at], y[at], 0))
            with suppress(QgsCsException):
                geometry.transform(transform, Qgis.TransformDirection.Forward, True)
                point = geometry.vertexAt(0)
                lon, lat = end.to_degrees(np.array([point.x()]), np.array([point.y()]))
                across = chain.ellipsoid.length(wrap_longitude(lon - ours.lon[at]), lat - ours.lat[at], lat)[0]
                misses.append((across, abs(point.z() * scale_of(target).metres - ours.height[at]) if lifts else 0))
    if not misses or not np.isfinite(misses).all():
        return tr("QGIS's own default gives no result here to compare with.")
    across, up = np.max(misses, axis=0)
    if max(across, up) < 0.0005:
        return tr("QGIS's own default gives the same here, within 0.001 m.")
    parts = [tr("{:.3f} m in position").format(across)] * chain.moves_positions + [
        tr("{:.3f} m in height").format(up)
    ] * lifts
    return tr("QGIS's own default would be up to {} from this.").format(tr(" and ").join(parts))


def ways_report(
    facts: dict[str, str], ways: Sequence[Way], chosen: Way | None, notes: Sequence[str], warnings: Sequence[str]
) -> str:
    def state(way: Way) -> Markup:
        style, text = (
            ("passed", tr("chosen") if way is chosen else tr("usable"))
            if way.chain
            else ("warning", tr("lacks a grid"))
        )
        return Markup(f'<span class="{style}">{escape(text)}</span>')

    rows = [
        (
            state(way),
            way.datums,
            good_to(way.accuracy),
            f"{way.coverage:.0%}",
            means_of(way),
            ", ".join(own.code for own in way.listings),
        )
        for way in ways
    ]
    missing = {about_missing(own, way.problems.get(own.code, "")): None for way in ways for own in way.missing}
    heads = ("", tr("Datums"), tr("Accuracy"), tr("Covers"), tr("Applies"), tr("In the registry"))
    return page(
        tr("Find Grids"),
        [
            table((), facts.items()),
            *(f"<p>{escape(note)}</p>" for note in notes),
            *(f'<p class="warning">{escape(warning)}</p>' for warning in warnings),
            f"<h2>{tr('Ways')}</h2>" + table(heads, rows) if rows else "",
            f"<h2>{tr('Missing grids')}</h2>" * bool(missing) + "".join(f"<p>{escape(text)}</p>" for text in missing),
        ],
    )
