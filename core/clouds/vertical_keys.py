"""The GeoTIFF keys that state the vertical datum, the unit and the direction of a cloud's heights."""

from __future__ import annotations

import re

from ..base.datums import ELLIPSOID, Datum
from ..base.units import FOOT, METRE, METRES_PER_UNIT, US_SURVEY_FOOT, unit_in, unit_of_size
from ..crs.crs import Crs, registered_vertical_crs
from ..crs.epsg import epsg
from ..crs.height_axis import HeightAxis
from ..crs.heights import BY_THE_CRS, HeightInfo, UnitClaim
from .geokeys import GeoKeys

CRS_KEY = 4096
CITATION_KEY = 4097
DATUM_KEY = 4098
UNIT_KEY = 4099

USER_DEFINED = 32767
WGS84_ELLIPSOID = 5030
ELLIPSOIDAL_HEIGHT_CODES = frozenset([*range(5001, 5034), 4979])
"""GeoTIFF 1.0 has a code for the heights above each ellipsoid. GeoTIFF 1.1 gives that of WGS 84 in 3D."""
DATUMS_GIVEN_AS_CRS = range(5101, 5107)
"""GeoTIFF 1.0 listed the codes of these vertical datums in place of those of their CRSs."""

BY_THE_CLOUD = "the cloud"

_UNIT_CODES = {
    METRE: 9001,
    FOOT: 9002,
    US_SURVEY_FOOT: 9003,
    "fathom": 9014,
    "kilometre": 9036,
    "millimetre": 1025,
    "centimetre": 1033,
}

_OUR_CITATION = re.compile(rf"(?P<datum>.+) (height|depth) \((?P<unit>{'|'.join(METRES_PER_UNIT)})\)")
"""What `with_heights` writes for a vertical CRS that has no code."""
_UNKNOWN_DATUM = "unknown"

_ELLIPSOID_IN_TITLE = re.compile(r"ellipsoid(al)?(_heights?)?\b", re.IGNORECASE)
_US_DATUM_IN_TITLE = re.compile(r"(NAVD|NGVD)[ _]?(?:19)?(\d\d)\b", re.IGNORECASE)
_END_OF_DATUM_IN_TITLE = re.compile(r" - | \(| height| depth")


# Reading


def heights_in(keys: GeoKeys) -> HeightInfo:
    """Returns what the keys state of the heights. A code outranks the citation."""
    citation = keys.citation(CITATION_KEY)
    unit = _unit_coded(keys.number(UNIT_KEY)) or unit_in(citation)
    crs_code = keys.number(CRS_KEY)
    datum_code = keys.number(DATUM_KEY)
    if crs_code in DATUMS_GIVEN_AS_CRS:
        datum_code = crs_code
    elif crs_code not in (0, USER_DEFINED):
        return heights_coded(crs_code, unit)

    datum = _datum_coded(datum_code) or datum_in_title(citation) or _datum_in_our_citation(citation)
    heights = heights_coded(_number_of(datum), unit)
    if not citation:
        return heights
    return HeightInfo(heights.claims, positive_down="depth" in citation.lower(), datum=datum)


def heights_coded(crs_code: int, unit: str) -> HeightInfo:
    """Returns what the EPSG code of a vertical CRS states, together with a unit that may be given beside it."""
    by_code = HeightInfo()
    if crs_code in ELLIPSOIDAL_HEIGHT_CODES:
        by_code = HeightInfo((UnitClaim(METRE, BY_THE_CRS),), datum=ELLIPSOID)
    elif f"EPSG:{crs_code}" in epsg().vertical_crss:
        by_code = HeightInfo.of(Crs.find(f"EPSG:{crs_code}"))
    if not unit:
        return by_code

    claims = [UnitClaim(unit, BY_THE_CLOUD)]
    if by_code.unit != METRE:  # The code of the CRS in metres often stands for its datum alone.
        claims += by_code.claims
    return HeightInfo(tuple(claims), positive_down=by_code.positive_down, datum=by_code.datum)


def unknown_unit_code(keys: GeoKeys) -> int:
    """Returns the code of the unit if the keys give one that we do not know, or else 0."""
    unit_code = keys.number(UNIT_KEY)
    if _unit_coded(unit_code) or unit_in(keys.citation(CITATION_KEY)):
        return 0
    return unit_code


def datum_in_title(title: str) -> Datum:
    """Returns the vertical datum that free text such as "NAVD88 - Geoid12B (Feet)" names, or nothing."""
    if not title:
        return Datum()
    if _ELLIPSOID_IN_TITLE.search(title):
        return ELLIPSOID
    name = _END_OF_DATUM_IN_TITLE.split(title)[0].strip()
    us_datum = _US_DATUM_IN_TITLE.match(title)
    if us_datum:
        name = us_datum[1] + us_datum[2]
    database = epsg()
    return database.vertical_datum_named(f"{name} height") or database.vertical_datum_named(f"{name} depth")


def _datum_in_our_citation(citation: str) -> Datum:
    """Other citations are not taken for the name of a datum, since they may say anything."""
    match = _OUR_CITATION.fullmatch(citation)
    if match is None or match["datum"] == _UNKNOWN_DATUM:
        return Datum()
    return Datum("", match["datum"])


def _datum_coded(datum_code: int) -> Datum:
    if not datum_code:
        return Datum()
    database = epsg()
    for record in database.vertical_crss.values():
        if _code_number(record.datum_code) == datum_code:
            return database.vertical_datum_of_crs(record.code)
    return Datum()


def _unit_coded(unit_code: int) -> str:
    if not unit_code:
        return ""
    metres = epsg().metres_per_unit(unit_code)
    if not metres:
        return ""
    return unit_of_size(metres)


def _number_of(datum: Datum) -> int:
    """Returns the code of the first vertical CRS on a datum, or 0."""
    if datum == ELLIPSOID:
        return WGS84_ELLIPSOID
    return _code_number(datum.code)


def _code_number(code: str) -> int:
    """Returns 5703 for "EPSG:5703", and 0 for no code."""
    number = str(code).removeprefix("EPSG:")
    if not number.isdecimal():
        return 0
    return int(number)


# Writing


def with_heights(keys: GeoKeys, datum: Datum, axis: HeightAxis) -> GeoKeys:
    """Adds the keys for some heights: the code of their vertical CRS if it has one, and else a citation."""
    keys = keys.with_number(UNIT_KEY, _UNIT_CODES.get(axis.unit, 0))
    crs_code = _crs_code(datum, axis)
    if crs_code:
        return keys.with_number(CRS_KEY, crs_code)
    if not datum and not axis.depths:
        return keys

    keys = keys.with_number(CRS_KEY, USER_DEFINED)
    record = epsg().vertical_crss.get(datum.code)
    if record is not None:
        keys = keys.with_number(DATUM_KEY, _code_number(record.datum_code))
    direction = "height"
    if axis.depths:
        direction = "depth"
    return keys.with_citation(CITATION_KEY, f"{datum or _UNKNOWN_DATUM} {direction} ({axis.unit})")


def with_heights_of(keys: GeoKeys, source: GeoKeys) -> GeoKeys:
    """Adds the vertical keys of `source` as they are."""
    for key in (CRS_KEY, DATUM_KEY, UNIT_KEY):
        keys = keys.with_number(key, source.number(key))
    return keys.with_citation(CITATION_KEY, source.citation(CITATION_KEY))


def can_state(datum: Datum, axis: HeightAxis) -> bool:
    """Returns whether other programs will learn the unit and the direction. No key states the direction by itself."""
    if axis.unit not in _UNIT_CODES:
        return False
    return not axis.depths or bool(_crs_code(datum, axis))


def _crs_code(datum: Datum, axis: HeightAxis) -> int:
    """Returns the code of a vertical CRS with the right direction, or 0. The unit's own key overrules its unit."""
    if datum == ELLIPSOID and not axis.depths:
        return WGS84_ELLIPSOID
    vertical = registered_vertical_crs(datum, axis) or registered_vertical_crs(datum, axis._replace(unit=METRE))
    if vertical is None:
        return 0
    return _code_number(vertical.code)
