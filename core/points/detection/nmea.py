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
"""The names of the cells of each sentence that gives a position, the most useful sentence first.

GGK is Trimble's own sentence. Its first cell, `maker`, holds "$PTNL", which is Trimble's mark.
"""

_LOGGER_FIELDS = ("log", "log_2")
"""Names for the cells that a logging program may put before the sentence."""
_LINES_SEARCHED = 300
_SENTENCE_START = re.compile(
    r"""
    (?P<logger> (?:[^$,]*,){0,2} )          # Up to two cells from a logging program.
    [ \t]*
    (?: [\[(]?\d[^\s$,]* [ \t]+ ){0,2}      # A date, a time or both. With no comma, they share the sentence's cell.
    (?: (?:AM|PM|UTC) [\])]? [ \t]+ )?
    \$
    (?: [A-OQ-Z][A-Z0-9]                    # The talker, such as GP, BD or IN. P starts a maker's own sentence.
      | PTNL, )                             # Trimble's own sentences have their type in the second cell.
    (?P<sentence> [A-Z]{3} ),
    """,
    re.VERBOSE,
)
"""Matches a line as far as the type of its sentence, which is GGA and GGK in these two:

    2024-05-01 12:35:19 $GPGGA,123519,4830.000,N,00915.000,E,1,08,0.9,53.1,M,46.9,M,,*47
    NMEA,$PTNL,GGK,102939.00,051910,4830.0,N,00915.0,E,3,12,1.4,EHT100.0,M*73
"""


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
                delimiter=",",
                lines_before_rows=0,
                names=names,
                columns={},
                has_column_names=True,
                nmea_sentence=sentence,
            )
    return None
