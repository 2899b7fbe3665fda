"""Works out what one typed or pasted point means. It has no column to be compared with, so its values must speak."""

from __future__ import annotations

import re
from collections.abc import Mapping

from ..base.angles import DECIMAL, take_apart
from ..base.errors import InputError
from ..base.numbers import has_ambiguous_mark, proven_decimal_mark, tidy
from .coordinates import DETECTED, DMS, PLANAR, PROJECTED, ROLES, UTM, Cells
from .reading.cell_values import ValueForm, could_be_coordinate, is_measurement, parse_cell
from .reading.column_sample import MIN_PROJECTED_MAGNITUDE
from .reading.combined_cells import is_zoned_utm, split_values, states_east_first
from .reading.splitting import SPACES, split_line
from .reading.vocabulary import EASTING, HEIGHT, LAT, LON, NORTHING, ZONE
from .transformer import TextTransformer

_MAX_DIGITS_OF_PACKED_ANGLE = len("dddmmss")
_DMS_VALUE_COUNT = len(ROLES[DMS])
_NAME_AND_REST = re.compile(r"(?P<name>[^\s,;]+)(?:\s*[,;]\s*|\s+)(?P<rest>.*)")
_ZONE_WITH_BAND = re.compile(r"\d\d?[C-X]", re.IGNORECASE)


def is_planar(*values: str) -> bool:
    """Tells whether any value is too large for degrees, and is no packed angle such as N385323.0."""
    return any(map(_is_too_large_for_angle, values))


def _is_too_large_for_angle(cell: str) -> bool:
    parsed = parse_cell(cell)
    if parsed is None or parsed.form is ValueForm.ANGLE or abs(parsed.value) <= 360:
        return False
    return not parsed.hemisphere or parsed.whole_digits > _MAX_DIGITS_OF_PACKED_ANGLE


def resolve_typed(transformer: TextTransformer, typed: Mapping[str, str]) -> tuple[TextTransformer, dict[str, str]]:
    """Returns the transformer for the type of coordinates that was typed, and the values under that type's roles."""
    if transformer.input != DETECTED:
        return transformer.settled(transformer.input), dict(typed)
    first = typed.get(LAT) or typed.get(EASTING, "")
    second = typed.get(LON) or typed.get(NORTHING, "")
    has_typed_zone = bool(typed.get(ZONE, "").strip())
    # Beside a zone, 319,477 is an easting.
    if not is_planar(first, second) and not (has_typed_zone and has_ambiguous_mark(first)):
        return transformer.settled(DECIMAL), {**typed, LAT: first, LON: second}
    kind = _planar_kind(transformer, has_typed_zone=has_typed_zone)
    return transformer.settled(kind), {**typed, EASTING: first, NORTHING: second}


def _planar_kind(transformer: TextTransformer, *, has_typed_zone: bool) -> str:
    if has_typed_zone:
        return UTM
    if transformer.source.is_projected:
        if transformer.source.facts.zone:
            return UTM
        return PROJECTED
    if transformer.zone.strip():
        return UTM
    raise InputError(
        "These are too large for degrees. For an easting and a northing, give the zone or the CRS.", code="no-crs"
    )


def typed_decimal_mark(transformer: TextTransformer, cells: Cells) -> str:
    """Returns the decimal mark of one point's cells, or "" if each cell may have its own.

    As an easting, 319,477 could be 319 km or 319 m. The other values, or else the grid, tell which.
    """
    proven_marks = {proven_decimal_mark(column[0]) for column in cells.values()} - {""}
    ambiguous = []
    if transformer.input in PLANAR:
        ambiguous = [cells[role][0] for role in (EASTING, NORTHING) if has_ambiguous_mark(cells[role][0])]
    if not ambiguous:
        # A height of 1,234 is 1.234 m only to someone who writes decimal commas.
        if proven_marks == {"."} and "," in "".join(cells.get(HEIGHT, ())):
            return "."
        return ""
    mark_if_grouped = "."
    if "." in ambiguous[0]:
        mark_if_grouped = ","
    if transformer.input == UTM and has_ambiguous_mark(cells[EASTING][0]):
        return mark_if_grouped  # No easting in UTM is under a kilometre.
    if len(proven_marks) == 1:
        return proven_marks.pop()
    fitting_marks = [mark for mark in ".," if _lies_on_grid(transformer, cells, mark)]
    if len(fitting_marks) > 1:
        raise InputError(
            f"'{ambiguous[0].strip()}' could have decimals or thousands. Leave out the mark, or add a digit.",
            code="ambiguous-number",
        )
    if fitting_marks:
        return fitting_marks[0]
    return mark_if_grouped


def _lies_on_grid(transformer: TextTransformer, cells: Cells, decimal_mark: str) -> bool:
    lon, lat, _ = transformer.read(cells, {}, decimal_mark)
    return bool(transformer.covers(lon, lat)[0])


def split_pasted(text: str, count: int) -> list[str] | None:
    """Returns a pasted point as at least `count` cells; None if it looks like one value, such as 27 36 25 or 47,5.

    Angles come latitude first, if their letters tell. A name before the values is dropped.
    """
    line = text.strip().partition("\n")[0].strip()
    if is_zoned_utm(line):
        if count >= _DMS_VALUE_COUNT:
            return None
        zone, easting, northing = split_values(line)
        return [easting, northing, zone]
    line = _without_name(line)
    values = _pasted_values(line)
    if values and _starts_with_longitude(line, values):
        lon, lat, *rest = values
        values = [lat, lon, *rest]
    if count == _DMS_VALUE_COUNT:
        return _angles_in_parts(values) or _six_numbers(line)
    if len(values) < count:
        return None
    return values


def _pasted_values(line: str) -> list[str]:
    return list(split_values(line)) or _lengths_and_zone(line)


def _without_name(line: str) -> str:
    match = _NAME_AND_REST.fullmatch(line)
    if match is None or is_measurement(match["name"]):
        return line
    values = _pasted_values(line)
    if values and not _starts_with_point_number(values):
        return line
    if _pasted_values(match["rest"]):
        return match["rest"]
    return line


def _starts_with_point_number(values: list[str]) -> bool:
    """As "7, 48.5, 9.25" does."""
    return len(values) > 2 and not is_measurement(values[0]) and all(map(is_measurement, values[1:3]))


def _starts_with_longitude(line: str, values: list[str]) -> bool:
    first = parse_cell(values[0])
    if first is None or not states_east_first(line, values):
        return False
    return abs(first.value) <= 360 or first.form is ValueForm.ANGLE


def _lengths_and_zone(line: str) -> list[str]:
    """Returns easting, northing and any zone, from "55H 319477 5816230" or "319477, 5816230, 55"."""
    splits = [
        split_line(line, "\t"),
        split_line(line, ";"),
        line.split(", "),
        split_line(line, SPACES),
        split_line(line, ","),
    ]
    for split in splits:
        cells = [cell.strip() for cell in split]
        if _are_easting_and_northing(cells[:2]):
            return cells
        if _are_easting_and_northing(cells[1:3]) and _ZONE_WITH_BAND.fullmatch(cells[0]):
            zone, easting, northing, *rest = cells
            return [easting, northing, zone, *rest]
    return []


def _are_easting_and_northing(cells: list[str]) -> bool:
    numbers = [parse_cell(cell, ".") for cell in cells]
    return len(numbers) == 2 and all(number and abs(number.value) > MIN_PROJECTED_MAGNITUDE for number in numbers)


def _angles_in_parts(values: list[str]) -> list[str] | None:
    """Returns degrees, minutes and seconds of the first two values, with the hemisphere on the degrees."""
    if len(values) < 2:
        return None
    cells = []
    for value in values[:2]:
        angle = take_apart(value)
        if angle is None or len(angle.parts) < 2:
            return None
        degrees, minutes, *seconds = angle.parts
        cells += [f"{angle.letter}{angle.sign}{degrees}", minutes, "".join(seconds) or "0"]
    return cells + values[2:]


def _six_numbers(line: str) -> list[str] | None:
    for delimiter in ("\t", ";", SPACES, ","):
        cells = [tidy(cell).rstrip(",") for cell in split_line(line, delimiter)]
        if len(cells) >= _DMS_VALUE_COUNT and all(map(could_be_coordinate, cells[:_DMS_VALUE_COUNT])):
            return cells
    return None
