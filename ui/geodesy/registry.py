"""Datums in proj.db. Each goes by one code: that of its first two-dimensional geographic CRS, from Greenwich."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any, NamedTuple

from ...core.base.bounds import Bounds
from ...core.base.datums import Datum
from ...core.base.ellipsoid import Ellipsoid
from ...core.formats.geotiff import known_crs
from .catalogue import query

_ON_DATUM = """
    SELECT 'EPSG:' || c.code, c.name FROM geodetic_crs c JOIN geodetic_datum d ON d.code = c.datum_code
    WHERE c.auth_name = 'EPSG' AND d.auth_name = 'EPSG' AND c.type = 'geographic 2D' AND NOT c.deprecated
        AND d.prime_meridian_code = 8901 AND d.name = ? ORDER BY CAST(c.code AS INTEGER)
"""
_DATUM_OF = """
    SELECT d.name, d.prime_meridian_code = 8901 FROM geodetic_crs c
    JOIN geodetic_datum d ON d.auth_name = c.datum_auth_name AND d.code = c.datum_code
    WHERE c.auth_name = ? AND c.code = ?
"""
_DATUM_CODED = "SELECT name FROM geodetic_datum WHERE auth_name = ? AND code = ?"
_ENSEMBLES = """
    SELECT 1 FROM geodetic_datum_ensemble_member m, geodetic_crs a, geodetic_crs b
    WHERE a.auth_name = 'EPSG' AND b.auth_name = 'EPSG' AND a.code = ? AND b.code = ?
        AND m.ensemble_code = a.datum_code AND m.member_code = b.datum_code
"""
_BETWEEN = """
    SELECT 'EPSG:' || o.code, o.name, o.accuracy, o.file, o.source_crs_code = ?1 FROM (
        SELECT 'helmert_transformation' AS kind, auth_name, code, name, accuracy, NULL AS file, source_crs_code,
            target_crs_code, deprecated FROM helmert_transformation WHERE epoch IS NULL
        UNION ALL SELECT 'grid_transformation', auth_name, code, name, accuracy, grid_name, source_crs_code,
            target_crs_code, deprecated FROM grid_transformation) o
    JOIN usage u ON u.object_table_name = o.kind AND u.object_auth_name = o.auth_name AND u.object_code = o.code
    JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code
    WHERE o.auth_name = 'EPSG' AND NOT o.deprecated AND ?4 BETWEEN e.south_lat AND e.north_lat
        AND ((o.source_crs_code = ?1 AND o.target_crs_code = ?2) OR (o.source_crs_code = ?2 AND o.target_crs_code = ?1))
        AND CASE WHEN e.west_lon < e.east_lon THEN ?3 BETWEEN e.west_lon AND e.east_lon
            ELSE ?3 >= e.west_lon OR ?3 <= e.east_lon END
    ORDER BY o.accuracy IS NULL, o.accuracy, o.file IS NOT NULL, o.code
"""
_VERTICAL = """
    SELECT 'EPSG:' || other.code, other.name FROM vertical_crs own
    JOIN vertical_crs other ON other.datum_auth_name = own.datum_auth_name AND other.datum_code = own.datum_code
    WHERE own.auth_name = 'EPSG' AND other.auth_name = 'EPSG' AND NOT other.deprecated
        AND (own.code = ? OR own.name = ?) ORDER BY CAST(other.code AS INTEGER)
"""
_AREA = """
    SELECT e.west_lon, e.south_lat, e.east_lon, e.north_lat FROM usage u
    JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code
    WHERE u.object_table_name LIKE ? AND u.object_auth_name = ? AND u.object_code = ? AND e.west_lon IS NOT NULL
"""


class Link(NamedTuple):
    """A transformation that the registry lists between two datums."""

    code: str
    name: str
    accuracy: float | None
    file: str | None
    forward: bool


def _plain(name: str) -> str:
    """CH1903+ is not CH1903."""
    return re.sub(r"[^a-z0-9+]|ensemble$", "", name.lower())


@lru_cache(maxsize=1)
def _names() -> dict[str, str]:
    """The registry's name of each datum, by that name or one of its CRSs' without spaces and signs."""
    rows = query(
        "SELECT c.name, d.name FROM geodetic_crs c JOIN geodetic_datum d ON d.code = c.datum_code "
        "WHERE c.auth_name = 'EPSG' AND d.auth_name = 'EPSG' AND NOT c.deprecated AND c.type = 'geographic 2D'"
    )
    return {_plain(name): datum for crs, datum in rows for name in (crs, datum) if not name.startswith(("Unk", "Not "))}


def datum_named(name: str) -> Datum:
    rows = query(_ON_DATUM, _names().get(_plain(name), "")) or query(_ON_DATUM, name.rpartition(" (")[0])
    return Datum(*rows[0]) if rows else Datum()


def datum_of(crs: Any) -> Datum:
    """Of a CRS as GDAL holds it; nothing if the registry does not know it."""
    if crs is None or not crs.GetAttrValue("DATUM"):
        return Datum()
    node = "GEOCCS" if crs.IsGeocentric() else "GEOGCS"
    for name, greenwich in query(_DATUM_OF, crs.GetAuthorityName(node) or "", crs.GetAuthorityCode(node) or ""):
        # NTF (Paris) is NTF once its longitudes count from Greenwich.
        found = datum_named(name if greenwich else name.rpartition(" (")[0])
        if found:
            return found
    for (name,) in query(_DATUM_CODED, crs.GetAuthorityName("DATUM") or "", crs.GetAuthorityCode("DATUM") or ""):
        if datum_named(name):  # +datum=OSGB36 gives a code, under a name that the registry does not use.
            return datum_named(name)
    return datum_named(crs.GetAttrValue("DATUM")) or datum_named(crs.GetAttrValue(node) or "")


@lru_cache(maxsize=256)
def datum_coded(code: str) -> Datum:
    return datum_of(known_crs(code)) if code else Datum()


@lru_cache(maxsize=256)
def ellipsoid_coded(code: str) -> Ellipsoid | None:
    crs = known_crs(code) if code else None
    return Ellipsoid(crs.GetSemiMajor(), crs.GetSemiMinor()) if crs and crs.GetAttrValue("DATUM") else None


def vertical_crss(code: str, name: str = "") -> list[tuple[str, str]]:
    """The codes and names of all that share the datum of one."""
    return query(_VERTICAL, code.partition(":")[2], name)


def surface_of(crs: Any) -> Datum:
    """The vertical datum of a CRS as GDAL holds it, under a short name such as NAP."""
    name = crs.GetAttrValue("VERT_CS") if crs is not None else None
    rows = vertical_crss(f"EPSG:{crs.GetAuthorityCode('VERT_CS')}", name) if name else []
    return Datum(rows[0][0], re.sub(r" (height|depth)\b.*", "", rows[0][1])) if rows else Datum("", name or "")


@lru_cache(maxsize=256)
def surface_coded(code: str) -> Datum:
    return surface_of(known_crs(code)) if code else Datum()


def realises(one: Datum, other: Datum) -> bool:
    """Whether they are the same, or one is a member of the other, as ETRF2000 is of ETRS89."""
    codes = [datum.code.partition(":")[2] for datum in (one, other)]
    names = sorted(datum_coded(datum.code).name for datum in (one, other))
    if names[0] and re.fullmatch(re.escape(names[0]) + r" ?v\d\w*", names[1]):  # NAD83(CSRS) and its v2
        return True
    return one.code == other.code or bool(query(_ENSEMBLES, *codes) or query(_ENSEMBLES, *codes[::-1]))


def links(one: Datum, other: Datum, lon: float, lat: float) -> list[Link]:
    """Those for a place, the most accurate first."""
    codes = (int(datum.code.partition(":")[2]) for datum in (one, other))
    return [Link(*row) for row in query(_BETWEEN, *codes, lon, lat)]


def area_of(table: str, code: str) -> Bounds | None:
    """Where something is meant to be used."""
    rows = query(_AREA, table, *code.upper().replace("::", ":").partition(":")[::2])
    return next((Bounds(west, south, east + 360 * (east < west), north) for west, south, east, north in rows), None)


def is_near(area: Bounds | None, place: tuple[float, float], margin: float) -> bool:
    """Within `margin` degrees. No area means everywhere."""
    if area is None:
        return True
    across = (place[0] - area.west + margin) % 360 <= area.width + 2 * margin
    return across and area.south - margin <= place[1] <= area.north + margin
