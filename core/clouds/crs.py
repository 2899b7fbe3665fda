"""What a cloud's records state of its CRS and its heights."""

from __future__ import annotations

import json
from typing import NamedTuple

from ..base.notices import Notice
from ..crs import projjson
from ..crs.crs import Crs
from ..crs.epsg import epsg
from ..crs.heights import HeightInfo
from ..crs.projection import projection_or_none, same_positions
from . import geokeys, vertical_keys
from .geokeys import GeoKeys
from .las import Cloud
from .wkt_record import WktContents, read_wkt


class CloudCrs(NamedTuple):
    """The result of `crs_of`."""

    crs: Crs | None
    """None if the cloud states no CRS that can be used. It has heights if their vertical datum is stated."""
    heights: HeightInfo
    """A cloud may state these without a CRS, or state only their unit."""
    warnings: list[Notice]


def crs_of(cloud: Cloud) -> CloudCrs:
    """Reads a cloud's WKT and its GeoTIFF keys. Where it has both, its header says which of them counts."""
    wkt = read_wkt(cloud)
    keys = GeoKeys.of(cloud)
    crs, crs_warnings = _horizontal_crs(cloud, wkt, keys)
    heights, height_warnings = _heights(cloud, wkt, keys)
    if crs is not None:
        crs = with_stated_heights(crs, heights)
    return CloudCrs(crs, heights, crs_warnings + height_warnings)


def with_stated_heights(crs: Crs, heights: HeightInfo) -> Crs:
    """Returns a horizontal CRS joined to some heights, or by itself if their vertical datum is not known."""
    if not heights.datum:
        return crs
    return crs.with_heights(heights.datum, heights.axis)


def _horizontal_crs(cloud: Cloud, wkt: WktContents, keys: GeoKeys) -> tuple[Crs | None, list[Notice]]:
    by_rank = [geokeys.horizontal_crs(keys), wkt.crs]
    if cloud.uses_wkt:
        by_rank.reverse()
    usable = []
    for crs in by_rank:
        if crs is not None and projection_or_none(crs) is not None:
            usable.append(_as_in_database(crs.horizontal))
    if not usable:
        return None, []

    used = usable[0]
    ignored = usable[-1]
    if same_positions(used, ignored):
        return used, []
    message = f"'{cloud.name}' states two CRSs that differ. {used} is used, as its header asks, and not {ignored}."
    return used, [Notice("crs-records-differ", message)]


def _as_in_database(crs: Crs) -> Crs:
    """Returns the EPSG database's CRS of the same code or name if it means the same. Records lack the area of use."""
    registered = Crs.find(crs.code or epsg().horizontal_code_named(crs.name))
    if registered is None:
        return crs
    if not same_positions(registered, crs):
        return _without_code(crs)
    return registered.horizontal.at_epoch(crs.epoch)


def _without_code(crs: Crs) -> Crs:
    """Files in US feet often give the code of their zone in metres, with a unit that overrules it."""
    node = json.loads(crs.definition.projjson)
    for member in ("id", "ids"):
        projjson.unbound(node).pop(member, None)
    return Crs.parse(json.dumps(node)).at_epoch(crs.epoch)


def _heights(cloud: Cloud, wkt: WktContents, keys: GeoKeys) -> tuple[HeightInfo, list[Notice]]:
    by_keys = vertical_keys.heights_in(keys)
    wkt_has_heights = wkt.heights != HeightInfo()
    if wkt_has_heights and (cloud.uses_wkt or not by_keys.datum):
        if wkt.heights.unit:
            return wkt.heights, []
        return wkt.heights, [_unknown_unit(f"The WKT of '{cloud.name}' gives a unit of Z that is not known.")]

    unit_code = vertical_keys.unknown_unit_code(keys)
    if unit_code:
        return by_keys, [_unknown_unit(f"The unit of Z in '{cloud.name}' is EPSG:{unit_code}, which is not known.")]
    return by_keys, []


def _unknown_unit(cause: str) -> Notice:
    return Notice("height-unit-unknown", f"{cause} Choose it.")
