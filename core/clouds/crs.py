"""What a cloud's records say of its CRS and its heights, and the records that say so of a result."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any, NamedTuple

from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem

from ...core.backends.gdal import gdal_failures
from ...core.base.datums import ELLIPSOID, Datum
from ...core.base.errors import GridError
from ...core.base.units import METRE, METRES_PER_UNIT, unit_in
from ...core.clouds.las import Cloud, Record
from ...core.crs.height_axis import HeightAxis
from ...core.formats.geotiff import known_crs
from ...core.formats.text import decode
from ..common.words import tr
from ..geodesy.crs import as_osr, same_positions
from ..geodesy.registry import surface_of
from ..geodesy.stated import Stated, stated_by, unit_across
from ..geodesy.vertical import vertical_crs
from . import geokeys, vertical_keys

USER = "LASF_Projection"
_MISPLACED = re.compile(r',\s*VERT_?CS\["[^"]*".*?UNIT\["([^"]*)".*?(?:AUTHORITY\["EPSG","(\d+)"\])?\](?=\]$)')
"""Some writers put a vertical part inside PROJCS, and give it a unit of size 1 whatever its name."""


class CloudCrs(NamedTuple):
    crs: Any
    """Without heights. It is not valid if the cloud states none."""
    stated: Stated
    notices: list[str]


def _text(cloud: Cloud) -> str:
    return decode(cloud.data(USER, 2112) or cloud.data("liblas", 2112))


def _keys(cloud: Cloud) -> dict[int, bytes]:
    return {tag: cloud.data(USER, tag) for tag in geokeys.TAGS}


def crs_of(cloud: Cloud) -> CloudCrs:
    """Where it has both WKT and keys, its header says which counts."""
    text, records = _text(cloud), _keys(cloud)
    misplaced = _MISPLACED.search(text) if not text.startswith(("COMPD", "COMPOUND")) else None
    before = text[: misplaced.start()] if misplaced else ""
    misplaced = misplaced if before.count("[") > before.count("]") else None  # Esri's comes after PROJCS, and is sound.
    by_wkt = known_crs(text.replace(misplaced[0], "") if misplaced else text) if re.match(r"\w+ ?\[", text) else None
    by_keys = geokeys.horizontal_crs(records) if records[geokeys.KEYS] else None
    found = [crs for crs in map(flat_crs, (by_wkt, by_keys)[:: 1 if cloud.uses_wkt else -1]) if crs.isValid()]
    crs, notices = next(iter(found), QgsCoordinateReferenceSystem()), []
    if len(found) == 2 and not same_positions(*found):
        notice = tr("'{}' states two CRSs that differ. {} is used, as its header asks, and not {}.")
        notices.append(notice.format(cloud.name, *(own.userFriendlyIdentifier() for own in found)))
    said, stated = vertical_keys.read(records), stated_by({}, by_wkt)
    if stated.vertical is not None and (cloud.uses_wkt or not said.code):
        surface = surface_of(stated.vertical)
        named = None if surface.code else _with_vertical(crs, vertical_keys.code_named(surface.name))
        vertical = None if surface.name.lower().startswith("unknown") else named or stated.vertical
        return CloudCrs(crs, stated._replace(vertical=vertical), notices)
    said = vertical_keys.Said(int(misplaced[2] or 0), unit_in(misplaced[1]), None) if misplaced else said
    stated = stated_by({}, _with_vertical(crs, said.code))
    if said.odd_unit:
        notices.append(
            tr("The unit of Z in '{}' is EPSG:{}, which is not known. Choose it.").format(cloud.name, said.odd_unit)
        )
    # The code for metres often stands for the datum alone.
    units = {where: unit for where, unit in stated.units.items() if unit != METRE or not said.unit}
    units = {tr("the cloud"): said.unit, **units} if said.unit else units
    return CloudCrs(crs, Stated(units, stated.depths if said.depths is None else said.depths, stated.vertical), notices)


def flat_crs(parsed: Any) -> Any:
    """The horizontal part of one that GDAL holds."""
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
    if code in vertical_keys.ELLIPSOIDS or code == 4979:
        whole.PromoteTo3D(None)
        return whole
    vertical = known_crs(f"EPSG:{code}")
    if vertical is None or not vertical.IsVertical():
        return None
    compound = osr.SpatialReference()
    compound.SetCompoundCS(f"{whole.GetName()} + {vertical.GetName()}", whole, vertical)
    return compound


def records_for(cloud: Cloud, crs: Any, surface: Datum, scale: HeightAxis, as_it_was: bool = False) -> list[Record]:
    """In the form that the cloud's version asks for. With `as_it_was`, its own words on its heights are kept."""
    flat, own = as_osr(crs), _keys(cloud)
    tags = {} if cloud.uses_wkt else geokeys.records_of(flat)
    if geokeys.KEYS in tags:
        kept = as_it_was and max(geokeys.entries(own[geokeys.KEYS]), default=0) >= vertical_keys.CRS
        tags = vertical_keys.with_those_of(tags, own) if kept else vertical_keys.with_heights(tags, surface, scale)
        return [Record.make(USER, tag, "GeoTIFF keys", data) for tag, data in sorted(tags.items())]
    vertical = vertical_crs(surface, scale)
    if as_it_was and (words := re.search(r"^COMPD_CS.*,\s*(VERT_CS\[.*\])\s*\]$", _text(cloud))):
        vertical = known_crs(words[1]) or vertical
    return [Record.make(USER, 2112, "OGC WKT", _wkt(crs, flat, vertical, surface, scale).encode() + b"\0")]


def _wkt(crs: Any, flat: Any, vertical: Any, surface: Datum, scale: HeightAxis) -> str:
    """LAS asks for WKT 1, which cannot express every projection."""
    text = ""
    with suppress(GridError), gdal_failures(GridError):
        text = flat.ExportToWkt(["FORMAT=WKT1_GDAL"])
    if not text or not (surface or scale != HeightAxis(unit_across(crs) or METRE)):
        return text or flat.ExportToWkt(["FORMAT=WKT2_2018"])
    name, kind = ("Ellipsoid", 2002) if surface == ELLIPSOID else (str(surface).replace('"', "") or "unknown", 2005)
    unit, axis = f'UNIT["{scale.unit}",{METRES_PER_UNIT[scale.unit]!r}]', '"Down",DOWN' if scale.depths else '"Up",UP'
    up = vertical.ExportToWkt() if vertical else f'VERT_CS["{name}",VERT_DATUM["{name}",{kind}],{unit},AXIS[{axis}]]'
    return f'COMPD_CS["{flat.GetName()} + {vertical.GetName() if vertical else name}",{text},{up}]'
