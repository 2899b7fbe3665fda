"""The GeoTIFF keys that say what a cloud's heights are above, and how they are counted."""

from __future__ import annotations

import re
from typing import NamedTuple

from ...core.base.datums import ELLIPSOID, Datum
from ...core.base.units import METRE, unit_in, unit_of_size
from ...core.crs.height_axis import HeightAxis
from ..geodesy.catalogue import query
from ..geodesy.vertical import vertical_crs
from .geokeys import KEYS, TEXT, entries, packed

CRS, CITATION, DATUM, UNIT = range(4096, 4100)
OWN, WGS84_ELLIPSOID = 32767, 5030
ELLIPSOIDS = range(5001, 5034)
"""GeoTIFF 1.0's codes for heights above each."""

_UNITS = {METRE: 9001, "foot": 9002, "US survey foot": 9003, "fathom": 9014, "millimetre": 1025, "centimetre": 1033}
_BY_DATUM = "SELECT code FROM vertical_crs WHERE auth_name = 'EPSG' AND NOT deprecated AND datum_code = ? ORDER BY code"
_BY_NAME = (
    "SELECT code FROM vertical_crs WHERE auth_name = 'EPSG' AND NOT deprecated "
    "AND name IN (?1 || ' height', ?1 || ' depth')"
)
_SIZE = "SELECT conv_factor FROM unit_of_measure WHERE auth_name = 'EPSG' AND type = 'length' AND code = ?"


class Said(NamedTuple):
    code: int
    """Of a vertical CRS or an ellipsoid, or 0."""
    unit: str
    depths: bool | None
    """None where that follows from the code."""
    odd_unit: int = 0
    """The code of one that we do not have."""


def code_named(name: str) -> int:
    """From a title such as "NAVD88 - Geoid12B (Feet)"."""
    if "ellipsoid" in name.lower():
        return WGS84_ELLIPSOID
    first = re.sub(r"^(NAVD|NGVD)[ _]?(?:19)?(\d\d)\b.*", r"\1\2", name.upper())
    titles = (first, re.split(r" - | \(| height| depth", name)[0].strip())
    return next((int(code) for title in titles for (code,) in query(_BY_NAME, title)), 0)


def _citation(keys: dict[int, tuple[int, ...]], text: bytes) -> str:
    tag, count, start = keys.get(CITATION, (0, 0, 0))
    return text[start : start + count].decode("latin-1").strip("|\0 ") * (tag == TEXT)


def read(records: dict[int, bytes]) -> Said:
    keys = entries(records[KEYS])
    (code, datum, unit), title = (
        (keys.get(key, (0, 0, 0))[2] for key in (CRS, DATUM, UNIT)),
        _citation(keys, records[TEXT]),
    )
    # GeoTIFF 1.0 gave the codes of datums in place of their CRSs'.
    datum, code = (code, 0) if 5101 <= code <= 5106 else (datum, code * (code != OWN))
    depths = None if code or not title else "depth" in title.lower()
    code = code or next((int(own) for (own,) in query(_BY_DATUM, datum)), 0) or code_named(title)
    name = next((unit_of_size(size) for (size,) in query(_SIZE, unit) if size), "")
    return Said(code, name or unit_in(title), depths, unit * (not name and not unit_in(title)))


def with_heights(records: dict[int, bytes], surface: Datum, scale: HeightAxis) -> dict[int, bytes]:
    """The registry's code if it has one that counts the right way, and else a title."""
    vertical = vertical_crs(surface, scale) or vertical_crs(surface, scale._replace(unit=METRE))
    code = (
        int(vertical.GetAuthorityCode(None))
        if vertical
        else WGS84_ELLIPSOID * (surface == ELLIPSOID and not scale.depths)
    )
    titled = not code and bool(surface or scale.depths)
    numbers = {CRS: OWN if titled else code, UNIT: _UNITS.get(scale.unit, 0)}
    title = f"{surface or 'unknown'} {'depth' if scale.depths else 'height'} ({scale.unit})" * titled
    return _joined(records, {key: (0, 1, value) for key, value in numbers.items() if value}, title)


def with_those_of(records: dict[int, bytes], source: dict[int, bytes]) -> dict[int, bytes]:
    keys = entries(source[KEYS])
    return _joined(
        records, {key: keys[key] for key in (CRS, DATUM, UNIT) if key in keys}, _citation(keys, source[TEXT])
    )


def _joined(records: dict[int, bytes], more: dict[int, tuple[int, ...]], title: str) -> dict[int, bytes]:
    text, added = records.get(TEXT, b"").rstrip(b"\0"), title.encode("latin-1", "replace") + b"|"
    if title:
        records, more = {**records, TEXT: text + added + b"\0"}, {**more, CITATION: (TEXT, len(added), len(text))}
    return {**records, KEYS: packed({**entries(records[KEYS]), **more})}
