"""Recognises the NMEA log of a GNSS receiver, whose columns are fixed by the type of sentence."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..reading.layout import FileLayout

_FIELDS_BY_SENTENCE = {
    "GGK": "maker sentence time date lat ns lon ew quality satellites dop ellipsoid_height unit",
    "GGA": "sentence time lat ns lon ew quality satellites hdop altitude_msl unit geoid_separation unit_2 age station",
    "GNS": "sentence time lat ns lon ew mode satellites hdop altitude_msl geoid_separation age station",
    "RMC": "sentence time status lat ns lon ew speed course date",
    "GLL": "sentence lat ns lon ew time status",
}
"""The sentences that give a position, the most useful first."""

_LOGGER_FIELDS = ("log", "log_2")
"""Names for the cells that a logging program may put before the sentence."""
_LINES_SEARCHED = 300
_SENTENCE_START = re.compile(r"(?P<logger>(?:[^$,]*,){0,2})\$(?:G[A-Z]|PTNL,)(?P<sentence>[A-Z]{3}),")


def nmea_layout(lines: Sequence[str]) -> FileLayout | None:
    """Returns the layout of the most useful sentence in the lines, or None if they are no NMEA log."""
    logger_field_counts = {}
    for line in lines[:_LINES_SEARCHED]:
        match = _SENTENCE_START.match(line)
        if match:
            logger_field_counts[match["sentence"]] = match["logger"].count(",")
    for sentence, fields in _FIELDS_BY_SENTENCE.items():
        if sentence in logger_field_counts:
            names = (*_LOGGER_FIELDS[: logger_field_counts[sentence]], *fields.split())
            return FileLayout(
                delimiter=",", lines_before_rows=0, names=names, columns={}, has_header=True, nmea_sentence=sentence
            )
    return None
