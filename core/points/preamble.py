"""What the lines above the rows state, and the files that are known by their first lines."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..base.units import unit_in
from .labels import ELLIPSOIDAL, LEVELLED

NMEA = {
    "GGA": "sentence time lat ns lon ew quality satellites hdop altitude_msl unit geoid_separation unit_2 age station",
    "RMC": "sentence time status lat ns lon ew speed course date",
    "GLL": "sentence lat ns lon ew time status",
}
"""The sentences that give a position, the most useful first, with their fields."""

_CRS_LINE = re.compile(r"(EPSG:\d+(?:\+\d+)?|\+proj=.*?|WGS ?84 UTM (\d\d?) ?([NS]))[\s,;]*", re.IGNORECASE)


class Preamble(NamedTuple):
    crs: str = ""
    """As EPSG:25832, or a PROJ string."""
    east_first: bool = False
    """WebODM's files open with their CRS, and then give x, y and z."""
    unit: str = ""
    surface: str = ""


def nmea_sentence(lines: Sequence[str]) -> str:
    """Which of `NMEA` to read, if this is a receiver's log."""
    found = {match[1] for line in lines[:300] if (match := re.match(r"\$G[A-Z]([A-Z]{3}),", line))}
    return next((sentence for sentence in NMEA if sentence in found), "")


def crs_line(line: str) -> str:
    """The CRS, if the line is nothing else."""
    found = _CRS_LINE.fullmatch(line.strip())
    if found and found[2]:
        return f"EPSG:{(32600 if found[3].upper() == 'N' else 32700) + int(found[2])}"
    return found[1] if found else ""


def read_preamble(lines: Sequence[str]) -> Preamble:
    text = "\n".join(line[:500] for line in lines)
    alone = crs_line(next((line for line in lines if line.strip()), ""))
    codes = set(re.findall(r"\bEPSG[: ]{0,2}(\d{4,5}(?:\+\d{4,5})?)\b", text, re.IGNORECASE))
    crs = alone or (f"EPSG:{codes.pop()}" if len(codes) == 1 else "")
    stated = re.findall(r"(?im)^(.*)\b(?:units?|einheit|unit[ée]s?|unidad(?:es)?)\b\W+(.*)", text)
    units = {unit_in(value) for about, value in stated if not re.search(r"(?i)antenn|angle|angul|horiz", about)} - {""}
    heights = re.search(r"height=\S+/(ellipsoidal|geodetic)", text)  # RTKLIB's geodetic height is above the geoid.
    surface = "" if not heights else ELLIPSOIDAL if heights[1] == "ellipsoidal" else LEVELLED
    return Preamble(crs, bool(alone), units.pop() if len(units) == 1 else "", surface)
