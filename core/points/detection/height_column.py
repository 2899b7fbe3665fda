"""Finds the column of heights. A rover's export has several, and the transformation says which type is wanted."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.notices import Notice
from ...base.units import METRES_PER_UNIT
from ..reading.cell_values import SINGLE_NUMBER_FORMS, ValueForm
from ..reading.column_sample import ColumnSample
from ..reading.vocabulary import DEPTH, ELLIPSOIDAL, HEIGHT, ORTHOMETRIC
from .file_structure import FileSample
from .interpretations import DECISIVE_MARGIN, Interpretation

_MAX_HEIGHT_M = 1e5
_MAX_GROUND_HEIGHT = 9000
_MAX_USUAL_DECIMALS = 5
_SAME_HEIGHT_TOLERANCE_M = 0.002

# Points for a column whose heading names heights. A type of height counts for it if it is wanted, and else against.
_STATED_TYPE = 6.0
_CUSTOMARY_TYPE = 3.0
_DEPTHS = -9.0
_SAME_QUALIFIERS = 1.5
_OTHER_QUALIFIERS = -1.5
_NEXT_TO_POSITION = 0.5
_TINY_UNDER_HEADING = -3.0

# Points for a column without such a heading.
_FIRST_AFTER_POSITION = 1.5
_BEFORE_POSITION = -2.0
_USUAL_DECIMALS = 0.5
_WHOLE_NUMBERS = -1.5
_TINY_OR_CONSTANT = -2.0
_COUNTER = -2.0
_ABOVE_ALL_GROUND = -3.0

_SEPARATION_HEADING = re.compile(r"geoide? (sep\w*|height|ht|hohe)$|[ou]ndula")


class HeightColumns(NamedTuple):
    """The columns that give the heights."""

    height: ColumnSample | None = None
    alternative: ColumnSample | None = None
    """Another that would do nearly as well."""
    geoid_separation: ColumnSample | None = None
    """What the receiver subtracted from the ellipsoidal height, if that must be added back."""
    warning: Notice | None = None


def find_heights(option: Interpretation, sample: FileSample, wanted_type: str) -> HeightColumns:
    """Chooses among the columns that an interpretation leaves free. `wanted_type` is a type of height, or empty."""
    used_indexes = set(option.columns.values())
    free = [column for column in sample.columns if column.index not in used_indexes and _could_be_heights(column)]
    named = [column for column in free if column.heading.role == HEIGHT]
    if named:
        scores = {column: _heading_score(column, option, wanted_type) for column in named}
    else:
        scores = _scores_without_headings(free, option, takes_first=sample.preamble.east_first)
    if not scores:
        return HeightColumns()
    best, *runners_up = sorted(scores, key=lambda column: -scores[column])

    alternative = None
    for column in runners_up:
        if scores[best] - scores[column] < DECISIVE_MARGIN and not _are_same_heights(best, column):
            alternative = column
            break
    warning = None
    if not named and _is_doubtful(best, option):
        warning = Notice(
            "height-column-assumed",
            f"Column {best.number} is taken for the heights, though nothing says that it holds them.",
        )
    separation = None
    if wanted_type == ELLIPSOIDAL and best.heading.states_height_type and best.heading.height_type == ORTHOMETRIC:
        separation = _only_separation_column(sample.columns)
    return HeightColumns(height=best, alternative=alternative, geoid_separation=separation, warning=warning)


def _metres_per_unit(column: ColumnSample) -> float:
    return METRES_PER_UNIT.get(column.heading.unit, 1)


def _could_be_heights(column: ColumnSample) -> bool:
    if column.form not in SINGLE_NUMBER_FORMS or column.heading.is_auxiliary or column.attached_hemispheres:
        return False
    # A small unit excuses large numbers, but a large unit is not held against a column.
    return column.magnitude * min(_metres_per_unit(column), 1) < _MAX_HEIGHT_M


def _heading_score(column: ColumnSample, option: Interpretation, wanted_type: str) -> float:
    heading = column.heading
    score = _height_type_score(column, wanted_type)
    if heading.qualifiers == option.north_column.heading.qualifiers:
        score += _SAME_QUALIFIERS
    elif heading.qualifiers:
        score += _OTHER_QUALIFIERS
    if column.index == max(option.columns.values()) + 1:
        score += _NEXT_TO_POSITION
    if column.is_tiny:
        score += _TINY_UNDER_HEADING
    return score


def _height_type_score(column: ColumnSample, wanted_type: str) -> float:
    heading = column.heading
    if heading.height_type == DEPTH:
        return _DEPTHS
    if not heading.height_type or not wanted_type:
        return 0.0
    weight = _CUSTOMARY_TYPE
    if heading.states_height_type:
        weight = _STATED_TYPE
    if heading.height_type == wanted_type:
        return weight
    return -weight


def _scores_without_headings(
    free: Sequence[ColumnSample], option: Interpretation, *, takes_first: bool
) -> dict[ColumnSample, float]:
    """With `takes_first` the format fixes the order, so only the first possible column is scored."""
    position_end = max(option.coordinate_indexes)
    scores = {}
    next_bonus = _FIRST_AFTER_POSITION
    for column in free:
        if column.heading.role:
            continue
        if column.index > position_end:
            scores[column] = next_bonus + _values_score(column)
            next_bonus = 0.0
        elif column.index > 0 and column.form is ValueForm.FRACTION:  # Otherwise it holds names or codes.
            scores[column] = _BEFORE_POSITION + _values_score(column)
        if scores and takes_first:
            break
    return scores


def _values_score(column: ColumnSample) -> float:
    score = 0.0
    if column.form is ValueForm.WHOLE:
        score += _WHOLE_NUMBERS
    elif column.is_tiny or column.is_constant:
        score += _TINY_OR_CONSTANT
    elif column.decimals <= _MAX_USUAL_DECIMALS:
        score += _USUAL_DECIMALS
    if column.is_counter:
        score += _COUNTER
    if column.magnitude > _MAX_GROUND_HEIGHT:
        score += _ABOVE_ALL_GROUND
    return score


def _is_doubtful(column: ColumnSample, option: Interpretation) -> bool:
    """Judges a column whose heading, if it has one, does not name heights."""
    may_be_codes = column.form is ValueForm.WHOLE and not column.has_decimal_marks and column.is_constant
    return bool(column.name) or column.index < max(option.coordinate_indexes) or column.is_tiny or may_be_codes


def _are_same_heights(first: ColumnSample, second: ColumnSample) -> bool:
    """A file may give its heights both in metres and in feet."""
    if len(first.values) != len(second.values):
        return False
    first_metres = first.values * _metres_per_unit(first)
    second_metres = second.values * _metres_per_unit(second)
    return bool(np.allclose(first_metres, second_metres, rtol=0, atol=_SAME_HEIGHT_TOLERANCE_M))


def _only_separation_column(columns: Sequence[ColumnSample]) -> ColumnSample | None:
    separations = [
        column
        for column in columns
        if column.is_numeric
        and column.heading.is_auxiliary
        and _SEPARATION_HEADING.search(" ".join(column.heading.words))
    ]
    if len(separations) != 1:
        return None
    return separations[0]
