"""What a file states outside its coordinates, and the files that are known by their first lines."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...base.units import unit_in
from ..reading.cell_values import Column
from ..reading.headings import ELLIPSOIDAL, LEVELLED

NMEA = {
    "GGK": "maker sentence time date lat ns lon ew quality satellites dop ellipsoid_height unit",
    "GGA": "sentence time lat ns lon ew quality satellites hdop altitude_msl unit geoid_separation unit_2 age station",
    "GNS": "sentence time lat ns lon ew mode satellites hdop altitude_msl geoid_separation age station",
    "RMC": "sentence time status lat ns lon ew speed course date",
    "GLL": "sentence lat ns lon ew time status",
}
"""The sentences that give a position, the most useful first, with their fields."""

_CRS_LINE = re.compile(r"(EPSG:\d+(?:\+\d+)?|\+proj=.*?|WGS ?84 UTM (\d\d?) ?([NS]))[\s,;]*", re.IGNORECASE)
_OF_HEIGHTS = re.compile(r"(?i)\b(?:heights?|elevations?|vertical|depths?|altitudes?|h[öo]hen?)\b(.*)")
_OF_UNITS = re.compile(r"(?i)\b(?:units?|einheit|unit[ée]s?|unidad(?:es)?)\b(.*)")
_DATUM = re.compile(r"(?<![A-Za-z])(?:[A-Za-z]{2,6}[ _-]?\d{2,4}(?: ?\(\w+\))?|[A-Z]{3,6})(?![a-z\d])")


class Preamble(NamedTuple):
    crs: str = ""
    """As EPSG:25832, or a PROJ string."""
    east_first: bool = False
    """WebODM's files open with their CRS, and then give x, y and z."""
    unit: str = ""
    """Of the heights."""
    surface: str = ""
    zone: str = ""
    west: bool = False
    """Whether longitudes count west."""
    hp: bool = False
    datums: tuple[tuple[str, ...], ...] = ()
    """For each heading of a coordinate, or a line that gives the datum: the words that may name one."""


def nmea_fields(lines: Sequence[str]) -> tuple[str, list[str]]:
    """Which of `NMEA` to read, if this is a receiver's log, and the names of a line's cells."""
    matches = (re.match(r"((?:[^$,]*,){0,2})\$(?:G[A-Z]|PTNL,)([A-Z]{3}),", line) for line in lines[:300])
    found = {match[2]: match[1].count(",") for match in matches if match}
    sentence = next((sentence for sentence in NMEA if sentence in found), "")
    return (sentence, [*("log", "log_2")[: found[sentence]], *NMEA[sentence].split()]) if sentence else ("", [])


def crs_line(line: str) -> str:
    """The CRS, if the line is nothing else."""
    found = _CRS_LINE.fullmatch(line.strip())
    if found and found[2]:
        return f"EPSG:{(32600 if found[3].upper() == 'N' else 32700) + int(found[2])}"
    return found[1] if found else ""


def read_preamble(lines: Sequence[str], columns: Sequence[Column]) -> Preamble:
    text = "\n".join(line[:500] for line in lines)
    axes = [column.name for column in columns if column.label.is_axis and column.numeric]
    alone = crs_line(next((line for line in lines if line.strip()), ""))
    codes = set(re.findall(r"\bEPSG[: ]{0,2}(\d{4,5}(?:\+\d{4,5})?)\b", text, re.IGNORECASE))
    for column in (column for column in columns if {"epsg", "srid", "crs"}.intersection(column.label.words)):
        codes |= {found[1] for cell in column.filled if (found := re.fullmatch(r"(?:EPSG:)?(\d{4,5})", cell))}
    heights = re.search(r"height=\S+/(ellipsoidal|geodetic)", text)  # RTKLIB's geodetic height is above the geoid.
    zones = re.findall(r"(?i)\b(?:utm|mga)\S* (?:zone|zona|huso|fuso) ?(\d\d?(?: ?[NS]\b)?)", text)
    zones += re.findall(r"(?i)\bzone ?(\d\d?[NS]?)\b", "\n".join(axes))
    naming = [*axes, *re.findall(r"(?im)^\W*(?:horizontal |geodetic )?datum\W+(.*)", text)]
    return Preamble(
        alone or (f"EPSG:{codes.pop()}" if len(codes) == 1 else ""),
        bool(alone),
        _unit_of_heights(text),
        "" if not heights else ELLIPSOIDAL if heights[1] == "ellipsoidal" else LEVELLED,
        zones[0] if len(set(zones)) == 1 and 1 <= int(zones[0].rstrip("NSns ")) <= 60 else "",
        bool(re.search(r"(?i)positive[ -](to the )?west|west (longitudes? )?(is |are )?positive", text)),
        bool(re.search(r"(?i)\bd+\.mmss", text)),
        tuple(tuple(_DATUM.findall(name)) for name in naming),
    )


def _unit_of_heights(text: str) -> str:
    """What is said of the heights outranks what is said of all lengths."""
    phrases = [
        part for part in re.split(r"\n|\s\s+|;|(?=[Vv]ertical)", text) if not re.search(r"(?i)antenn|rod|ang[lu]", part)
    ]
    for pattern in (_OF_HEIGHTS, _OF_UNITS):
        said = (pattern.search(part) for part in phrases if not re.search(r"(?i)horiz|\d[.,]\d", part))
        units = {unit_in(found[1]) for found in said if found} - {""}
        if len(units) == 1:
            return units.pop()
    return ""
