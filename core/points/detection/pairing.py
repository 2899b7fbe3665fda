"""Lists every way that a file's columns could be a pair of coordinates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

from ...base.angles import DDMM, DDMMSS, DECIMAL
from ...base.notices import Notice
from ..coordinates import ANGLE_PARTS, DMS, PROJECTED, CoordinateStyle
from ..reading.cell_values import SEXAGESIMAL_FORMS, ValueForm
from ..reading.column_sample import FINE_DECIMALS, ColumnSample, is_sexagesimal
from ..reading.headings import Heading
from ..reading.vocabulary import HEIGHT, HEMISPHERE, LAT, LON
from .interpretations import ColumnGroup, Interpretation
from .scoring import (
    OrderHints,
    angles_score,
    attached_hemispheres,
    headings_score,
    lengths_score,
    packed_angles_score,
    pairing_score,
)

_MAX_COLUMNS_PAIRED = 40
"""Of a wide table only the likeliest are paired."""
_MAX_DIGITS_OF_DEGREES = 3
_MAX_HEMISPHERE_DISTANCE = 3
"""In columns from its coordinate, unless its heading says what it is."""

_HEMISPHERE_COLUMN_SCORE = 2.0
_UNSTATED_PACKING_SCORE = -9.0


def all_interpretations(columns: Sequence[ColumnSample], hints: OrderHints) -> Iterator[Interpretation]:
    """Yields every pair of columns or of groups, scored by what the file shows.

    Eastings and northings come as PROJECTED, and single angles as DECIMAL, whatever type the user chose.
    """
    for north, east in permutations(_likeliest_columns(columns), 2):
        yield from scored_variants(Interpretation(DECIMAL, (north,), (east,)), columns, hints)
        if north.form not in SEXAGESIMAL_FORMS and east.form not in SEXAGESIMAL_FORMS:
            yield from scored_variants(Interpretation(PROJECTED, (north,), (east,)), columns, hints)
    for north_group, east_group in permutations(_angle_groups(columns)[:_MAX_COLUMNS_PAIRED], 2):
        if set(north_group).isdisjoint(east_group):
            yield from scored_variants(Interpretation(DMS, north_group, east_group), columns, hints)


def _likeliest_columns(columns: Sequence[ColumnSample]) -> list[ColumnSample]:
    possible = [
        column for column in columns if column.is_numeric or (column.heading.is_axis and column.heading.is_explicit)
    ]
    possible.sort(key=_unlikeliness)
    return [column for column in possible[:_MAX_COLUMNS_PAIRED] if not column.hemisphere_axis]


def _unlikeliness(column: ColumnSample) -> tuple[int, ...]:
    """A key that sorts named axes first and auxiliary columns last, and then the more precise first."""
    return not column.heading.is_axis, column.heading.is_auxiliary, -min(column.decimals, FINE_DECIMALS)


def _angle_groups(columns: Sequence[ColumnSample]) -> list[ColumnGroup]:
    """Finds degrees, minutes and seconds: by their headings in any order, or as neighbours."""
    groups = _groups_by_heading(columns)
    for size in (3, 2):
        for start in range(len(columns) - size + 1):
            group = tuple(columns[start : start + size])
            if is_sexagesimal(group) and group not in groups and all(map(_could_be_later_part, group[1:])):
                groups.append(group)
    return groups


def _groups_by_heading(columns: Sequence[ColumnSample]) -> list[ColumnGroup]:
    parts_by_coordinate: dict[tuple[str, tuple[str, ...]], dict[str, ColumnSample]] = {}
    for column in columns:
        heading = column.heading
        if not (heading.is_axis and column.is_numeric):
            continue
        part = heading.angle_part
        if not part and column.form is ValueForm.WHOLE:
            part = "deg"
        parts = parts_by_coordinate.setdefault((heading.role, heading.qualifiers), {})
        parts.setdefault(part, column)
    groups = []
    for parts in parts_by_coordinate.values():
        if "deg" in parts and "min" in parts and parts["deg"].form is ValueForm.WHOLE:
            groups.append(tuple(parts[part] for part in ANGLE_PARTS if part in parts))
    return groups


def _could_be_later_part(column: ColumnSample) -> bool:
    return not column.heading.role or column.heading.angle_part in ("min", "sec")


def scored_variants(
    pair: Interpretation, columns: Sequence[ColumnSample], hints: OrderHints
) -> Iterator[Interpretation]:
    """Scores one pair of coordinates, and yields it in each packing that its numbers allow."""
    if not pair.is_planar:
        pair = _with_hemisphere_columns(pair, columns)
    pair = pair.add_score(headings_score(pair, hints) + pairing_score(pair, columns, hints))
    if pair.is_planar:
        yield pair.add_score(lengths_score(pair))
        return
    yield pair.add_score(angles_score(pair))
    if pair.kind != DMS and any(column.whole_digits > _MAX_DIGITS_OF_DEGREES for column in pair.main_columns):
        yield _as_packed(pair, DDMM)
        yield _as_packed(pair, DDMMSS)


def _as_packed(pair: Interpretation, packing: str) -> Interpretation:
    packed = replace(pair, style=CoordinateStyle(packing))
    score = packed_angles_score(pair, packing)
    is_named = {column.heading.role for column in pair.main_columns} == {LAT, LON}
    has_hemispheres = bool(pair.north_column.attached_hemispheres or pair.extra_columns)
    if is_named or has_hemispheres:
        return packed.add_score(score)
    warning = Notice(
        "packed-angles-assumed", "The numbers are taken as degrees run together with minutes. Nothing says so."
    )
    return packed.add_score(score + _UNSTATED_PACKING_SCORE).with_warning(warning)


def _with_hemisphere_columns(pair: Interpretation, columns: Sequence[ColumnSample]) -> Interpretation:
    """Adds the columns of N and S, and of E and W. A column of codes can hold those letters too."""
    column_by_axis = {}
    for axis, group in ((LAT, pair.north), (LON, pair.east)):
        candidate = _hemisphere_column(axis, group, columns)
        if candidate is not None:
            column_by_axis[axis] = candidate
    for axis, column in column_by_axis.items():
        role = f"{axis}_hemisphere"
        if len(column_by_axis) == 2 or _names_hemisphere(column.heading, axis):
            pair = pair.with_column(role, column).add_score(_HEMISPHERE_COLUMN_SCORE)
        elif not column.heading.role:
            pair = pair.with_column(role, column)
            if not column.hemispheres <= {"N", "E"}:  # Those would change nothing.
                message = f"Column {column.number} is taken for hemispheres. If it holds codes, set Columns (COLUMNS)."
                pair = pair.with_warning(Notice("hemisphere-column-assumed", message))
    return pair


def _hemisphere_column(axis: str, group: ColumnGroup, columns: Sequence[ColumnSample]) -> ColumnSample | None:
    """Returns the nearest that is named as one, or else the nearest that could be one."""

    def distance(column: ColumnSample) -> int:
        return min(abs(column.index - part.index) for part in group)

    if attached_hemispheres(group):
        return None
    candidates = sorted((column for column in columns if column.hemisphere_axis == axis), key=distance)
    for column in candidates:
        if _names_hemisphere(column.heading, axis):
            return column
    for column in candidates:
        has_vague_heading = not column.heading.role or len(column.heading.words) == 1
        if has_vague_heading and distance(column) <= _MAX_HEMISPHERE_DISTANCE:
            return column
    return None


def _names_hemisphere(heading: Heading, axis: str) -> bool:
    if heading.has_meaning(HEMISPHERE) or heading.role == axis:
        return True
    letters = set("".join(heading.words))
    return bool(letters) and letters <= set("nsewo") and heading.role != HEIGHT
