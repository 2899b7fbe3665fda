"""What the heading of a list of nodes says about its columns, in the languages of the agencies that publish them.

The patterns match text that `plain_words` has reduced to lower-case words without accents.
"""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from ..base.angles import SECONDS_PER_DEGREE
from ..base.units import unit_in
from .node_table import TablePreview, split_cells

MAX_LINES_ABOVE_NODES = 3
"""The names of the columns are looked for this far above the first node. A line of units or dashes may follow them."""

DEGREES_PER_GON = 0.9

_LATITUDE = re.compile(r"\b(d ?)?(lat|breite|szer|sirka|breedte|phi\b|fi\b|b\b|y\b|north|nord|φ)")
_LONGITUDE = re.compile(r"\b(d ?)?(lon|lng|la?e?nge|dlug|delka|lengte|lam|la\b|l\b|x\b|east|ost\b|λ)")
_SHIFT = re.compile(r"shift|corr|offset|delta|\bd ?(lat|lon|phi|lam|b\b|l\b)")
_GEOID = re.compile(r"undul|ondul|geoid|separ|zeta|^n\b")
_HEIGHT = re.compile(r"undul|ondul|geoid|height|hoe?he|separ|zeta|value|wert|alt|\b[nzh]\b")
_NOT_HEIGHT = re.compile(r"\b(id|nr|no|fid|point|node|index|code|epsg|flag|xi|eta)\b|err|sig|std|rms|uncert|accur|defl")
_GRAVITY = re.compile(r"\bm?gal\b|gravity|bouguer|free air|\bd ?g$")
_VECTOR_COMPONENT = re.compile(r"^([dv]|delta|shift|vel\w*) ?([enuxyz]|east\w*|north\w*|up)\b")

_WEST = re.compile(r"\b(w|west|ouest|oeste|ovest)\b")
_SOUTH = re.compile(r"\b(s|south|sud|sur|sul)\b")
_POSITIVE_WEST = re.compile(r"positive\w* (to the )?west|west (is )?positive")

_GONS = re.compile(r"\b(gons?|grads)\b")
_RADIANS = re.compile(r"\brad(ian)?s?\b")
_STATED_UNIT = re.compile(
    r"\b(?:units?|einheit|unites?|unidad\w*|(?:values|heights|undulations|werte)(?: are)? in) (.{1,24})"
)

# These match the heading as it is written.
_JOINED_WORDS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[HNZ])(?=[cm]m\b)")  # As in GeoidHeight and Ncm.
_ACCENT = re.compile(r"[\u0300-\u036f]")
_SPACE_AT_OPENING_BRACKET = re.compile(r"\s+(?=[(\[])|(?<=[(\[])\s+")
_BRACKETED = re.compile(r"[(\[].*?[)\]]")
_SECOND_WORD = re.compile(r" (id|nr|no|number|name|heights?|undulation|separation|shift|[WS])\b", re.IGNORECASE)


class LonLatColumns(NamedTuple):
    """The indices of the columns of longitude and latitude, or of their shifts."""

    lon: int
    lat: int


@dataclass(frozen=True)
class ListHeading:
    """The lines above the first node, and the names that they give the columns."""

    lines: list[str]
    names: list[str]
    """The plain words that name each column. The list is empty if no line names them."""

    @classmethod
    def of(cls, preview: TablePreview) -> ListHeading:
        return cls(preview.heading, _column_names(preview))

    def name_of(self, column: int) -> str:
        """Returns the name of a column, or an empty string."""
        if not self.names:
            return ""
        return self.names[column]

    def position_columns(self) -> LonLatColumns | None:
        """Returns the columns that are named as longitude and latitude."""
        return _lon_lat_columns(self.names, shifts=False)

    def shift_columns(self) -> LonLatColumns | None:
        """Returns the columns that are named as shifts of longitude and latitude."""
        return _lon_lat_columns(self.names, shifts=True)

    def describes_gravity(self) -> bool:
        """Tells whether the heading speaks of gravity and names no column of heights."""
        if _HEIGHT.search(" ".join(self.names)):
            return False
        return _GRAVITY.search(" ".join([*self.lines, *self.names]).lower()) is not None

    def describes_vectors(self) -> bool:
        """Tells whether several columns are named like dE and dN, or vE and vN."""
        components = [name for name in self.names if _VECTOR_COMPONENT.match(name)]
        return len(components) > 1

    def likely_height_columns(self, columns: list[int]) -> list[int]:
        """Returns those of the named `columns` that are most likely to hold geoid separations."""
        possible = [column for column in columns if not _NOT_HEIGHT.search(self.names[column])]
        for pattern in (_GEOID, _HEIGHT):
            likely = [column for column in possible if pattern.search(self.names[column])]
            if likely:
                return likely
        return possible

    def height_unit(self, column: int) -> str:
        """Returns the unit in the column's name, else one that a line such as "Units: cm" states, else ""."""
        phrases = [self.name_of(column)]
        for line in self.lines:
            statement = _STATED_UNIT.search(plain_words(line))
            if statement:
                phrases.append(statement[1])
        for phrase in phrases:
            unit = unit_in(phrase)
            if unit:
                return unit
        return ""

    def degrees_per_unit(self, column: int) -> float:
        """Returns the size of the unit of a column of longitudes or latitudes."""
        name = self.name_of(column)
        if _GONS.search(name):
            return DEGREES_PER_GON
        if _RADIANS.search(name):
            return 180 / math.pi
        return 1.0

    def shift_units_per_degree(self, column: int) -> int | None:
        """Returns how many of a shift column's units make a degree, or None if its name gives no unit."""
        name = self.name_of(column)
        if "sec" in name:
            return SECONDS_PER_DEGREE
        if "deg" in name:
            return 1
        return None

    def counts_west(self, column: int) -> bool:
        return _WEST.search(self.name_of(column)) is not None

    def counts_south(self, column: int) -> bool:
        return _SOUTH.search(self.name_of(column)) is not None

    def states_positive_west(self) -> bool:
        """Tells whether a line of the heading says that longitude shifts are positive west."""
        return _POSITIVE_WEST.search(plain_words(" ".join(self.lines))) is not None


def plain_words(phrase: str) -> str:
    """Returns the words of a phrase in lower case and without accents, with units of length as "cm" and "mm"."""
    phrase = _JOINED_WORDS.sub(" ", phrase)
    phrase = unicodedata.normalize("NFKD", phrase).lower()
    phrase = _ACCENT.sub("", phrase)
    phrase = " ".join(re.findall(r"[a-zφλ]+", phrase))
    phrase = re.sub(r"\bmill?imet\w+", "mm", phrase)
    return re.sub(r"\b[cz]entimet\w+", "cm", phrase)


def _column_names(preview: TablePreview) -> list[str]:
    """Returns the names from the nearest line that has one for each column.

    A line that is not directly above the nodes counts only if it names the longitude and the latitude.
    """
    for line in reversed(preview.heading[-MAX_LINES_ABOVE_NODES:]):
        is_directly_above = line == preview.heading[-1]
        for variant in _with_names_joined(line):
            cells = split_cells(variant, preview.table.delimiter)
            if len(cells) != preview.table.column_count:
                continue
            names = [plain_words(cell) for cell in cells]
            if is_directly_above or _lon_lat_columns(names, shifts=False):
                return names
    return []


def _with_names_joined(line: str) -> tuple[str, str]:
    """Replaces the spaces inside names, which would pass for delimiters.

    The first result joins units to their names, as in "lat (deg)". The second also joins names such as "Point ID".
    """
    line = line.lstrip("#%/ ")
    line = _SPACE_AT_OPENING_BRACKET.sub("_", line)
    line = line.replace('"', "")
    line = _BRACKETED.sub(lambda unit: unit[0].replace(" ", "_"), line)
    return line, _SECOND_WORD.sub(r"_\1", line)


def _lon_lat_columns(names: list[str], *, shifts: bool) -> LonLatColumns | None:
    lon = _first_column(names, _LONGITUDE, shifts=shifts)
    lat = _first_column(names, _LATITUDE, shifts=shifts)
    if lon is None or lat is None or lon == lat:
        return None
    return LonLatColumns(lon, lat)


def _first_column(names: list[str], axis: re.Pattern[str], *, shifts: bool) -> int | None:
    for column, name in enumerate(names):
        is_shift = _SHIFT.search(name) is not None
        if is_shift == shifts and axis.search(name):
            return column
    return None
