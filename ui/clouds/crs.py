"""What a cloud's records say of its CRS and its heights, and the records that say so of a result."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any, NamedTuple

from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.datums import ELLIPSOID, Datum
from ...core.base.errors import GridError
from ...core.base.units import METRE, METRES_PER_UNIT, unit_in
from ...core.chain.route import Scale
from ...core.clouds.las import Cloud, Record
from ...core.formats.geotiff import gdal_failures, known_crs
from ...core.formats.text import decode
from ..common.words import tr
from ..geodesy.crs import as_osr, same_positions
from ..geodesy.registry import surface_of
from ..geodesy.stated import Stated, stated_by, unit_across
from ..geodesy.vertical import vertical_crs
from . import geokeys

USER = "LASF_Projection"
_UNITS = {9001: METRE, 9002: "foot", 9003: "US survey foot"}
_ELLIPSOIDS = range(5001, 5034)
"""GeoTIFF 1.0's codes for heights above each."""
_MISPLACED = re.compile(r',\s*VERT_?CS\["[^"]*".*?UNIT\["([^"]*)".*?(?:AUTHORITY\["EPSG","(\d+)"\])?\](?=\]$)')
"""Some writers put a vertical part inside PROJCS, and give it a unit of size 1 whatever its name."""


class CloudCrs(NamedTuple):
    crs: Any
    """Without heights. It is not valid if the cloud states none."""
    stated: Stated
    notices: list[str]


def crs_of(cloud: Cloud) -> CloudCrs:
    """Where it has both WKT and keys, its header says which counts."""
    text = decode(cloud.data(USER, 2112) or cloud.data("liblas", 2112))
    misplaced = _MISPLACED.search(text) if not text.startswith(("COMPD", "COMPOUND")) else None
    by_wkt = known_crs(text.replace(misplaced[0], "") if misplaced else text) if re.match(r"\w+ ?\[", text) else None
    records = {tag: cloud.data(USER, tag) for tag in geokeys.TAGS}
    by_keys, keys = (
        geokeys.horizontal_crs(records) if records[geokeys.KEYS] else None,
        geokeys.entries(records[geokeys.KEYS]),
    )
    found = [crs for crs in map(_flat, (by_wkt, by_keys)[:: 1 if cloud.uses_wkt else -1]) if crs.isValid()]
    crs, notices = next(iter(found), QgsCoordinateReferenceSystem()), []
    if len(found) == 2 and not same_positions(*found):
        notice = tr("'{}' states two CRSs that differ. {} is used, as its header asks, and not {}.")
        notices.append(notice.format(cloud.name, *(own.userFriendlyIdentifier() for own in found)))
    code, unit = (keys.get(key, (0, 0, 0))[2] for key in (geokeys.VERTICAL, geokeys.VERTICAL_UNIT))
    stated = stated_by({}, by_wkt)
    if stated.vertical is not None and (cloud.uses_wkt or not code):
        surface = surface_of(stated.vertical).name.lower()
        vertical = _with_vertical(crs, _ELLIPSOIDS[0]) if "ellipsoid" in surface else stated.vertical
        return CloudCrs(crs, stated._replace(vertical=None if surface.startswith("unknown") else vertical), notices)
    code, name = (int(misplaced[2] or 0), unit_in(misplaced[1])) if misplaced else (code, _UNITS.get(unit, ""))
    stated = stated_by({}, _with_vertical(crs, code))
    return CloudCrs(crs, stated._replace(units={tr("the cloud"): name}) if name else stated, notices)


def _flat(parsed: Any) -> Any:
    with suppress(GridError), gdal_failures(GridError):
        if parsed is not None:
            flat = parsed.Clone()
            flat.DemoteTo2D(None)
            coded = f"{flat.GetAuthorityName(None)}:{flat.GetAuthorityCode(None)}"
            crs = QgsCoordinateReferenceSystem.fromWkt(flat.ExportToWkt(["FORMAT=WKT2_2018"]))
            named = QgsCoordinateReferenceSystem(coded) if coded.startswith("EPSG:") else None
            return named if named and named.isValid() and crs.isValid() and same_positions(named, crs) else crs
    return QgsCoordinateReferenceSystem()


def _with_vertical(crs: Any, code: int) -> Any:
    if not (crs.isValid() and code):
        return None
    whole = as_osr(crs)
    if code in _ELLIPSOIDS or code == 4979:
        whole.PromoteTo3D(None)
        return whole
    # GeoTIFF 1.0 gave the codes of two datums in place of their CRSs'.
    vertical = known_crs(f"EPSG:{ {5102: 5702, 5103: 5703}.get(code, code) }")
    if vertical is None or not vertical.IsVertical():
        return None
    compound = osr.SpatialReference()
    compound.SetCompoundCS(f"{whole.GetName()} + {vertical.GetName()}", whole, vertical)
    return compound


def records_for(cloud: Cloud, crs: Any, surface: Datum, scale: Scale) -> list[Record]:
    """In the form that the cloud's version asks for. `crs` is the horizontal part."""
    flat, vertical = as_osr(crs), vertical_crs(surface, scale)
    tags = {} if cloud.uses_wkt else geokeys.records_of(flat)
    if geokeys.KEYS in tags:
        keys = geokeys.entries(tags[geokeys.KEYS])
        code = int(vertical.GetAuthorityCode(None)) if vertical else int(surface.code[5:] or 0) * (not scale.depths)
        code = 5030 if surface == ELLIPSOID else code
        unit = next((number for number, name in _UNITS.items() if name == scale.unit), 0)
        keys |= {
            key: (0, 1, value) for key, value in ((geokeys.VERTICAL, code), (geokeys.VERTICAL_UNIT, unit)) if value
        }
        tags[geokeys.KEYS] = geokeys.packed(keys)
        return [Record.make(USER, tag, "GeoTIFF keys", data) for tag, data in tags.items()]
    return [Record.make(USER, 2112, "OGC WKT", _wkt(crs, flat, vertical, surface, scale).encode() + b"\0")]


def _wkt(crs: Any, flat: Any, vertical: Any, surface: Datum, scale: Scale) -> str:
    """LAS asks for WKT 1, which cannot express every projection."""
    text = ""
    with suppress(GridError), gdal_failures(GridError):
        text = flat.ExportToWkt(["FORMAT=WKT1_GDAL"])
    if not text or not (surface or scale != Scale(unit_across(crs) or METRE)):
        return text or flat.ExportToWkt(["FORMAT=WKT2_2018"])
    name, kind = ("Ellipsoid", 2002) if surface == ELLIPSOID else (str(surface).replace('"', "") or "unknown", 2005)
    unit, axis = f'UNIT["{scale.unit}",{METRES_PER_UNIT[scale.unit]!r}]', '"Down",DOWN' if scale.depths else '"Up",UP'
    up = vertical.ExportToWkt() if vertical else f'VERT_CS["{name}",VERT_DATUM["{name}",{kind}],{unit},AXIS[{axis}]]'
    return f'COMPD_CS["{flat.GetName()} + {vertical.GetName() if vertical else name}",{text},{up}]'
