"""The record of WKT in which LAS 1.4 states its CRS."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ..backends.gdal import gdal_failures
from ..base.datums import ELLIPSOID
from ..base.errors import GridError
from ..base.units import unit_in
from ..crs.crs import Crs
from ..crs.gdal_crs import to_gdal
from ..crs.height_axis import HeightAxis
from ..crs.heights import HeightInfo
from ..crs.projection import same_positions
from ..formats.text import decode
from . import las_spec as spec
from .las import Cloud, Record
from .vertical_keys import datum_in_title, heights_coded

_START_OF_WKT = re.compile(r"\w+ ?\[")
_LAST_VERTICAL_PART = re.compile(
    r',\s*VERT_?CS\["[^"]*".*?UNIT\["(?P<unit>[^"]*)".*?(?:AUTHORITY\["EPSG","(?P<code>\d+)"\])?\](?=\]$)'
)
_ELLIPSOIDAL_DATUM_TYPE = 2002
"""Marks a VERT_DATUM of WKT 1 as the ellipsoid."""


class WktContents(NamedTuple):
    """What a cloud's WKT states."""

    crs: Crs | None = None
    heights: HeightInfo = HeightInfo()


def read_wkt(cloud: Cloud) -> WktContents:
    """Reads a cloud's WKT. It may have none, or one that PROJ cannot read."""
    data = cloud.data(spec.PROJECTION_USER, spec.WKT_RECORD_NUMBER) or cloud.data("liblas", spec.WKT_RECORD_NUMBER)
    text = decode(data)
    if not _START_OF_WKT.match(text):
        return WktContents()

    misplaced = _misplaced_vertical_part(text)
    if misplaced is not None:
        heights = heights_coded(int(misplaced["code"] or 0), unit_in(misplaced["unit"]))
        return WktContents(Crs.find(text.replace(misplaced[0], "")), heights)

    crs = Crs.find(text)
    heights = HeightInfo.of(crs)
    if not heights.datum.code:
        heights = replace(heights, datum=datum_in_title(heights.datum.name) or heights.datum)
    return WktContents(crs, heights)


def _misplaced_vertical_part(text: str) -> re.Match[str] | None:
    """Some writers put the vertical part inside PROJCS, and give its unit the size 1 whatever its name."""
    if text.startswith(("COMPD", "COMPOUND")):
        return None
    match = _LAST_VERTICAL_PART.search(text)
    if match is None:
        return None
    before = text[: match.start()]
    if before.count("[") == before.count("]"):
        return None  # Esri's comes after PROJCS, and is sound.
    return match


def wkt_record(text: str) -> Record:
    """Returns the record that holds some WKT."""
    return Record.make(spec.PROJECTION_USER, spec.WKT_RECORD_NUMBER, "OGC WKT", text.encode() + b"\0")


def as_wkt1(crs: Crs) -> str:
    """Returns a CRS in WKT 1, which LAS asks for. The text is empty if that cannot express it."""
    if crs.vertical is None and crs.height_axis is not None:
        return _with_ellipsoidal_heights(crs.horizontal, crs.height_axis)
    with suppress(GridError), gdal_failures(GridError):
        text = to_gdal(crs).ExportToWkt(["FORMAT=WKT1_GDAL"])
        read_back = Crs.find(text or "")
        if read_back is not None and same_positions(read_back, crs):
            return text
    return ""


def _with_ellipsoidal_heights(horizontal: Crs, axis: HeightAxis) -> str:
    """WKT 1 has no CRS of three dimensions. LAS files give a compound one whose vertical datum is the ellipsoid."""
    horizontal_text = as_wkt1(horizontal)
    if not horizontal_text:
        return ""
    name = ELLIPSOID.name.capitalize()
    direction = 'AXIS["Up",UP]'
    if axis.depths:
        direction = 'AXIS["Down",DOWN]'
    unit = f'UNIT["{axis.unit}",{abs(axis.metres)!r}]'
    vertical_text = f'VERT_CS["{name}",VERT_DATUM["{name}",{_ELLIPSOIDAL_DATUM_TYPE}],{unit},{direction}]'
    horizontal_name = horizontal.name.replace('"', "") or "unknown"
    return f'COMPD_CS["{horizontal_name} + {name}",{horizontal_text},{vertical_text}]'
