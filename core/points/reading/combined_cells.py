"""Splits text that holds a whole point: a cell with both coordinates, or something pasted."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from ...base.angles import hemisphere_of
from ...base.numbers import tidy
from .cell_values import ValueForm, could_be_coordinate, is_measurement, parse_cell
from .column_sample import ColumnSample, is_sexagesimal

MAX_VALUES = 4
"""Two coordinates, a height and a measure."""
_MAX_LENGTH = 200
_MAX_WORDS_IN_ANGLE = 7
"""As in 48 deg 30 min 44 sec N."""

_SEPARATORS = (";", "|", "/", ", ", " ", ",")
"""In the order in which they are tried."""
_UNAMBIGUOUS_SEPARATORS = (";", "|", ", ")
"""The others also occur within one value: a date, an angle, or a number with a decimal comma."""

_WKT_POINT = re.compile(r"(?:SRID=\d+;)?POINT ?Z?M? ?\((.*)\)", re.IGNORECASE)
_ZONED_UTM = re.compile(r"(\d\d? ?[C-X]) (\d{6}(?:[.,]\d+)?) (\d{5,7}(?:[.,]\d+)?)")
_AXIS_KEY = re.compile(r"\b(lat|lon|lng|long)[a-z]* ?[:=] ?", re.IGNORECASE)
_BRACKETED_PAIR = re.compile(r"\s*\([\d.]+,[\d.]+\)\s*")


def is_zoned_utm(cell: str) -> bool:
    """Tells whether a cell holds UTM as a handheld receiver writes it: 32U 518554 5373278."""
    return _ZONED_UTM.fullmatch(tidy(cell)) is not None


def is_wkt_point(cell: str) -> bool:
    """Tells whether a cell holds a point in Well-Known Text."""
    return _WKT_POINT.fullmatch(cell.strip()) is not None


def could_be_row(cells: Sequence[str]) -> bool:
    """Tells whether a line's cells hold two values that could be coordinates."""
    return sum(map(could_be_coordinate, cells)) >= 2 or any(map(split_values, cells))


@lru_cache(maxsize=1024)
def split_values(cell: str) -> tuple[str, ...]:
    """Returns a cell's two to four values as they are written.

    Returns nothing if the cell holds no value, or only one such as 27 36 25 or 47,5.
    """
    content = _tidied(cell)
    if len(content) > _MAX_LENGTH or could_be_coordinate(content):
        return ()
    zoned = _ZONED_UTM.fullmatch(content)
    if zoned:
        return zoned.groups()
    is_wkt = _WKT_POINT.fullmatch(content) is not None
    content = _AXIS_KEY.sub("", _unwrapped(content)).strip()
    for separator in _SEPARATORS:
        values = _split_at(content, separator)
        if not _could_be_point(values):
            continue
        if is_wkt or separator in _UNAMBIGUOUS_SEPARATORS or any(map(is_measurement, values[:2])):
            return tuple(values)
    return ()


def _tidied(cell: str) -> str:
    if _BRACKETED_PAIR.fullmatch(cell):
        return cell.strip()[1:-1]  # `tidy` would take the brackets for a minus sign.
    return tidy(cell.replace("\t", ";"))


def _unwrapped(content: str) -> str:
    """Removes POINT ( ), brackets, or the scheme of a geo: URI."""
    wkt = _WKT_POINT.fullmatch(content)
    if wkt:
        return wkt[1]
    if content[:1] + content[-1:] in ("()", "[]"):
        return content[1:-1]
    return content.removeprefix("geo:")


def _split_at(content: str, separator: str) -> list[str]:
    if separator == " ":
        return _group_words(content.split(" "))
    return [value.strip() for value in content.split(separator)]


def _could_be_point(values: list[str]) -> bool:
    if not 2 <= len(values) <= MAX_VALUES:
        return False
    for value in values[:2]:
        parsed = parse_cell(value)
        if parsed is None or parsed.form is ValueForm.CLOCK:
            return False
    return all(map(could_be_coordinate, values[2:]))


def _group_words(words: list[str]) -> list[str]:
    """Puts words together into values, since spaces also occur within an angle. Both angles have as many words."""
    for size in range(_MAX_WORDS_IN_ANGLE, 1, -1):
        first = words[:size]
        second = words[size : 2 * size]
        if len(second) == size and _is_one_value(first) and _is_one_value(second):
            return [_as_value(first), _as_value(second), *_attach_units(words[2 * size :])]
    return _attach_units(words)


def _as_value(words: list[str]) -> str:
    return " ".join(words).rstrip(",")


def _attach_units(words: list[str]) -> list[str]:
    return re.sub(r" (m|ft)\b", r"\1", " ".join(words)).split()


def _is_one_value(words: list[str]) -> bool:
    if not could_be_coordinate(_as_value(words)):
        return False
    numbers = [word for word in words if not hemisphere_of(word) and could_be_coordinate(word)]
    if len(numbers) < len(words) or any("°" in word for word in words):
        return True
    return is_sexagesimal([ColumnSample(0, "", [number.rstrip(",")]) for number in numbers])


def states_east_first(cell: str, values: Sequence[str]) -> bool:
    """Tells whether a cell itself shows that its `values` give east before north."""
    if is_wkt_point(cell):
        return True
    first_value = parse_cell(values[0])
    if first_value is not None and first_value.hemisphere in ("E", "W", "O"):
        return True
    first_key = _AXIS_KEY.search(cell)
    return first_key is not None and first_key[1].lower() != "lat"
