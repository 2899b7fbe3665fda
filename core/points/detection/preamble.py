"""Reads what a point file states outside its coordinates: in its titles, its headings and a column of CRS codes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...base.units import unit_in
from ..reading.column_sample import ColumnSample
from ..reading.vocabulary import ELLIPSOIDAL, ORTHOMETRIC
from ..utm import ZONE_COUNT

_MAX_LINE_LENGTH = 500
_EPSG_BEFORE_WGS84_UTM = {"N": 32600, "S": 32700}
"""The zone's number is added to these."""

_CRS_LINE = re.compile(
    r"(?P<crs>EPSG:\d+(?:\+\d+)?|\+proj=.*?|WGS ?84 UTM (?P<zone>\d\d?) ?(?P<hemisphere>[NS]))[\s,;]*", re.IGNORECASE
)
_EPSG_CODE_IN_TITLE = re.compile(r"\bEPSG[: ]{0,2}(\d{4,5}(?:\+\d{4,5})?)\b", re.IGNORECASE)
_EPSG_CODE_IN_CELL = re.compile(r"(?:EPSG:)?(\d{4,5})")
_HEADINGS_OF_CRS = {"epsg", "srid", "crs"}

_ZONE_IN_TITLE = re.compile(r"(?i)\b(?:utm|mga)\S* (?:zone|zona|huso|fuso) ?(\d\d?(?: ?[NS]\b)?)")
_ZONE_IN_HEADING = re.compile(r"(?i)\bzone ?(\d\d?[NS]?)\b")
_POSITIVE_WEST = re.compile(r"(?i)positive[ -](to the )?west|west (longitudes? )?(is |are )?positive")
_HP_FORMAT = re.compile(r"(?i)\bd+\.mmss")
_DATUM_LINE = re.compile(r"(?im)^\W*(?:horizontal |geodetic )?datum\W+(.*)")
_DATUM_NAME = re.compile(r"(?<![A-Za-z])(?:[A-Za-z]{2,6}[ _-]?\d{2,4}(?: ?\(\w+\))?|[A-Z]{3,6})(?![a-z\d])")

_RTKLIB_HEIGHT = re.compile(r"height=\S+/(ellipsoidal|geodetic)")
_RTKLIB_HEIGHT_TYPES = {"ellipsoidal": ELLIPSOIDAL, "geodetic": ORTHOMETRIC}
"""What RTKLIB calls a geodetic height is above the geoid."""

_PHRASE_BREAK = re.compile(r"\n|\s\s+|;|(?=[Vv]ertical)")
_ABOUT_HEIGHTS = re.compile(r"(?i)\b(?:heights?|elevations?|vertical|depths?|altitudes?|h[öo]hen?)\b(.*)")
_ABOUT_UNITS = re.compile(r"(?i)\b(?:units?|einheit|unit[ée]s?|unidad(?:es)?)\b(.*)")
_ABOUT_SOMETHING_ELSE = re.compile(r"(?i)antenn|rod|ang[lu]|horiz|\d[.,]\d")
"""A phrase about equipment, angles or positions, or one that gives a single measurement."""


class Preamble(NamedTuple):
    """What a file states about its coordinates. An empty field means that it states nothing."""

    crs: str = ""
    """A code such as EPSG:25832, or a PROJ string."""
    east_first: bool = False
    """WebODM's files open with their CRS, and then give x, y and z."""
    height_unit: str = ""
    height_type: str = ""
    """ELLIPSOIDAL or ORTHOMETRIC."""
    zone: str = ""
    """A UTM zone, such as 32 or 32N."""
    positive_west: bool = False
    hp_notation: bool = False
    datums: tuple[tuple[str, ...], ...] = ()
    """For each heading of a coordinate, and each line that gives the datum: the words that may name one."""

    @property
    def zone_number(self) -> int:
        """The zone without its hemisphere, or 0."""
        return _zone_number(self.zone or "0")


def read_preamble(title_lines: Sequence[str], columns: Sequence[ColumnSample]) -> Preamble:
    """Collects what the lines above the header, and the columns, state."""
    titles = "\n".join(line[:_MAX_LINE_LENGTH] for line in title_lines)
    axis_names = [column.name for column in columns if column.heading.is_axis and column.is_numeric]
    opening_crs = _crs_on_first_line(title_lines)
    datum_phrases = [*axis_names, *_DATUM_LINE.findall(titles)]
    return Preamble(
        crs=opening_crs or _only_epsg_code(titles, columns),
        east_first=bool(opening_crs),
        height_unit=_height_unit(titles),
        height_type=_height_type(titles),
        zone=_only_zone(titles, axis_names),
        positive_west=bool(_POSITIVE_WEST.search(titles)),
        hp_notation=bool(_HP_FORMAT.search(titles)),
        datums=tuple(tuple(_DATUM_NAME.findall(phrase)) for phrase in datum_phrases),
    )


def crs_on_line(line: str) -> str:
    """Returns the CRS that a line gives, if it holds nothing else."""
    match = _CRS_LINE.fullmatch(line.strip())
    if match is None:
        return ""
    if not match["zone"]:
        return match["crs"]
    code = _EPSG_BEFORE_WGS84_UTM[match["hemisphere"].upper()] + int(match["zone"])
    return f"EPSG:{code}"


def _crs_on_first_line(lines: Sequence[str]) -> str:
    for line in lines:
        if line.strip():
            return crs_on_line(line)
    return ""


def _only_epsg_code(titles: str, columns: Sequence[ColumnSample]) -> str:
    codes = set(_EPSG_CODE_IN_TITLE.findall(titles))
    for column in columns:
        if _HEADINGS_OF_CRS.intersection(column.heading.words):
            matches = map(_EPSG_CODE_IN_CELL.fullmatch, column.filled_cells)
            codes.update(match[1] for match in matches if match)
    if len(codes) != 1:
        return ""
    return f"EPSG:{codes.pop()}"


def _only_zone(titles: str, axis_names: Sequence[str]) -> str:
    zones = {*_ZONE_IN_TITLE.findall(titles), *_ZONE_IN_HEADING.findall("\n".join(axis_names))}
    if len(zones) != 1:
        return ""
    zone = zones.pop()
    if not 1 <= _zone_number(zone) <= ZONE_COUNT:
        return ""
    return zone


def _zone_number(zone: str) -> int:
    return int(zone.rstrip("NSns "))


def _height_type(titles: str) -> str:
    match = _RTKLIB_HEIGHT.search(titles)
    if match is None:
        return ""
    return _RTKLIB_HEIGHT_TYPES[match[1]]


def _height_unit(titles: str) -> str:
    """What is said of the heights outranks what is said of all lengths."""
    phrases = [phrase for phrase in _PHRASE_BREAK.split(titles) if not _ABOUT_SOMETHING_ELSE.search(phrase)]
    for subject in (_ABOUT_HEIGHTS, _ABOUT_UNITS):
        statements = map(subject.search, phrases)
        units = {unit_in(statement[1]) for statement in statements if statement} - {""}
        if len(units) == 1:
            return units.pop()
    return ""
