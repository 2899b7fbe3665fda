"""Where data on one datum is likely to be wanted: the same zone on a newer datum, or heights above a geoid."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.datums import ELLIPSOID, Datum
from ...core.chain.chain import Chain
from ..common.words import tr
from ..geodesy.catalogue import query
from ..geodesy.crs import as_osr, if_given, without_heights
from ..geodesy.doubts import Place, Side, runs_in_reverse, side_of
from ..geodesy.registry import datum_of
from ..geodesy.world import country_at, country_names
from .library import Library
from .listings import GEOID, SHIFT, VERTICAL, WGS84, Listing, box, registry
from .places import End, Places, area_of_use
from .ways import is_modern

_ON_DATUM = """
    SELECT 'EPSG:' || p.code, p.name, p.conversion_code, p.coordinate_system_code, e.west_lon, e.south_lat, e.east_lon,
        e.north_lat, (SELECT count(*) FROM compound_crs c WHERE c.auth_name = 'EPSG' AND c.horiz_crs_code = p.code)
    FROM projected_crs p
    JOIN usage u ON u.object_table_name = 'projected_crs' AND u.object_auth_name = 'EPSG' AND u.object_code = p.code
    JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code
    WHERE p.auth_name = 'EPSG' AND NOT p.deprecated AND 'EPSG:' || p.geodetic_crs_code = ? AND e.west_lon IS NOT NULL
"""
_NOT_NATIONAL = re.compile(r"IRF|Xrail|^(WGS|PZ-90|ITRF|IG[Sb]|SIRGAS-CON)")
_CONVERSION = "SELECT conversion_code FROM projected_crs WHERE auth_name || ':' || code = ?"


class Target(NamedTuple):
    crs: Any
    """Without a vertical part, unless the user chose one that has."""
    end: End

    @property
    def label(self) -> str:
        above = tr("the ellipsoid") if self.end.height == ELLIPSOID else str(self.end.height)
        return (
            tr("Heights above {}").format(above)
            if not self.end.datum
            else f"{self.crs.description()} ({self.crs.authid()})".removesuffix(" ()")
        )


def same_place_on(datum: Datum, crs: Any, place: tuple[float, float] | None = None) -> Any:
    """The CRS on another datum that is most like this one: the same zone, else the usual projection there."""
    flat, area = without_heights(crs), area_of_use(crs)
    place = place or (area.centre if area else None)
    if flat.isGeographic() or place is None:
        return QgsCoordinateReferenceSystem(datum.code)
    conversions = {code for (code,) in query(_CONVERSION, flat.authid())}
    zone = re.sub(r"\b(AMG|MGA)\b", "UTM", flat.description().partition(" / ")[2])
    feet, ranked = abs(as_osr(flat).GetLinearUnits() - 0.3048) < 0.001, []
    for code, name, conversion, _, *limits, compounds in query(_ON_DATUM, datum.code):
        own, label = box(*limits), re.sub(r"\b(AMG|MGA)\b", "UTM", name.partition(" / ")[2])
        same = conversion in conversions or re.sub(r" \(\w+\)$", "", label) == zone
        if own.near(place[0]).holds(box(place[0], place[1], place[0] + 1e-6, place[1] + 1e-6)) or (
            same and label == zone
        ):
            both = own.overlap(area) if area else None
            alike = (
                both.width * both.height / max(own.width * own.height, area.width * area.height) if both and area else 0
            )
            ranked.append(
                (
                    not same,
                    ("(ft" in name) != feet,
                    label != zone,
                    bool(re.search(r"\((z?[NE][-,]z?[NE])\)", name)),
                    not compounds,
                    -round(alike, 1),
                    int(code[5:]),
                    code,
                )
            )
    return QgsCoordinateReferenceSystem(min(ranked)[-1] if ranked else datum.code)


def suggest_target(chain: Chain, crs: Any, reverse: bool | None = None, place: Place | None = None) -> tuple[bool, Any]:
    """Which way a chain suits data in a CRS, unless that is chosen, and the CRS to end in; invalid if it is unknown."""
    if reverse is None:
        reverse = runs_in_reverse(chain, side_of("", if_given(crs)), Side(""))
    end = chain.datums(reverse).target
    if not crs.isValid():
        return reverse, QgsCoordinateReferenceSystem(end.code) if chain.moves_positions else crs
    if chain.keeps_datum:
        return reverse, crs if chain.moves_positions else without_heights(crs)
    return reverse, same_place_on(end, crs, place) if end.code else QgsCoordinateReferenceSystem()


def targets_for(
    crs: Any, source: End, places: Places, has_heights: bool, library: Library, in_use: Any
) -> list[Target]:
    """The likeliest first. `in_use` is the project's CRS."""
    here = _listings_for(places, source.datum.code)
    newer, older = _newer(source.datum.code, here, library), _older(source.datum.code, here)
    found = [_on(code, crs, places) for code in newer]
    own = datum_of(as_osr(in_use)) if in_use.isValid() else Datum()
    if own.code in (*newer, *older):
        found.insert(0 if own.code in newer else len(found), Target(without_heights(in_use), End(own)))
    found += [Target(QgsCoordinateReferenceSystem(code), End(registry().datum(code))) for code in newer[:1]]
    lifted = [Target(crs, End(Datum(), surface)) for surface in _surfaces(source, here, library)] * has_heights
    found = [*found, *lifted] if newer else [*lifted, *found]
    found += [_on(code, crs, places) for code in older]
    found += [Target(QgsCoordinateReferenceSystem(WGS84), End(registry().datum(WGS84)))] * (source.datum.code != WGS84)
    return list({target.label: target for target in found}.values())


def _listings_for(places: Places, datum: str) -> list[Listing]:
    """Those for most of the places, or for the most that any from this datum has; and not another country's."""
    area = places.bounds
    shares = {own: own.holds(places.lon, places.lat).mean() for own in registry().listings if own.area.overlap(area)}
    joining = [share for own, share in shares.items() if datum in (own.start, own.end) and own.grid]
    here = [own for own, share in shares.items() if share and share >= min(0.5, max(joining, default=1))]
    country = country_at(*places.centre)
    if not any(country in own.area_name for own in here):
        return here
    return [own for own in here if country in own.area_name or not _names_a_country(own.area_name)]


def _names_a_country(area: str) -> bool:
    return area.partition(" - ")[0] in country_names()


def _on(code: str, crs: Any, places: Places) -> Target:
    datum = registry().datum(code)
    return Target(same_place_on(datum, crs, places.centre), End(datum))


def _age(code: str) -> tuple[bool, str]:
    return is_modern(code), registry().dates.get(code) or "1989"


def _neighbours(code: str, here: list[Listing]) -> Iterator[tuple[str, Listing]]:
    """Not the frames of the whole Earth, which are no one's national datum, nor those of single railways."""
    for listing in here:
        other = {listing.start: listing.end, listing.end: listing.start}.get(code)
        if listing.kind == SHIFT and other and not _NOT_NATIONAL.search(registry().names[other]):
            yield other, listing


def _newer(code: str, here: list[Listing], library: Library) -> list[str]:
    """The datums that followed, each joined to the last by a grid. The newest whose grids are here comes first."""
    line, others, reached, ready = [code], [], 0, True
    while True:
        later = [
            (other, own)
            for other, own in _neighbours(line[-1], here)
            if _age(other) > _age(line[-1]) and other not in line
        ]
        gridded = [(other, own) for other, own in later if own.grid] or later * (len(line) == 1 and not _age(code)[0])
        if not gridded:
            break
        gridded.sort(key=lambda pair: (pair[1].accuracy or 99, int(pair[0][5:])))
        line.append(gridded[0][0])
        others += [other for other, _ in gridded] * (len(line) == 2)
        steps = [own for other, own in later if other == line[-1]]
        finest = min(own.accuracy or 99 for own in steps)
        ready &= any(library.candidates(own.grid) if own.grid else (own.accuracy or 99) <= finest for own in steps)
        reached += ready
    first = line[reached] if reached else line[-1]
    return list(dict.fromkeys([first, *reversed(line[1:]), *others]))[:6] if len(line) > 1 else []


def _older(code: str, here: list[Listing]) -> list[str]:
    """Those that a grid leads back to. WGS 84 has grids to them as well."""
    earlier = [
        (own.accuracy or 99, other) for other, own in _neighbours(code, here) if own.grid and _age(other) < _age(code)
    ]
    return list(dict.fromkeys(other for _, other in sorted(earlier)))[:4]


def _surfaces(source: End, here: list[Listing], library: Library) -> list[Datum]:
    """Those whose grids are here first, then the more accurate."""
    known, own = registry(), source.height.code
    frames = (source.datum.code, WGS84) if source.datum.code in known.solid else ()
    found = [(listing, listing.end) for listing in here if listing.kind == GEOID and listing.start in frames]
    if source.datum.code == WGS84:  # A receiver that is corrected from a national network still says WGS 84.
        found += [(listing, listing.end) for listing in here if listing.kind == GEOID]
    for listing in (listing for listing in here if listing.kind == VERTICAL and own in (listing.start, listing.end)):
        found.append((listing, listing.start if listing.end == own else listing.end))
    sizes = {listing: listing.area.width * listing.area.height for listing, _ in found}

    def rank(listing: Listing) -> tuple[bool, bool, float]:
        # Great Britain's box takes in Belfast, which has a system of its own.
        outdone = min(sizes.values()) < sizes[listing] / 5 and listing.area.width < 360
        return outdone, not (listing.grid and library.candidates(listing.grid)), listing.accuracy or 9

    found.sort(key=lambda pair: rank(pair[0]))
    surfaces = [known.datum(code) for code in dict.fromkeys(code for _, code in found) if code != own]
    return [*[ELLIPSOID] * bool(own), *(surface for surface in surfaces if surface.name != "MSL")][:5]
