"""Scores the evidence that a file itself gives for an interpretation: its headings, its values and their order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.angles import DDMM, DDMMSS
from ..coordinates import ANGLE_PARTS
from ..reading.cell_values import MEASURED_FORMS, SEXAGESIMAL_FORMS, SINGLE_NUMBER_FORMS, ValueForm
from ..reading.column_sample import FINE_DECIMALS, MIN_PROJECTED_MAGNITUDE, ColumnSample
from ..reading.headings import Heading
from ..reading.vocabulary import AXES, EASTING, KILOMETRE, LAT, NORTHING, X, Y
from .interpretations import ColumnGroup, Interpretation

# Headings.
_AXIS_WORD = 6.0
_WORD_OF_OTHER_AXIS = -12.0
_AXIS_WORD_OF_OTHER_TYPE = 1.5  # Such as "Northing" over degrees.
_WORD_OF_OTHER_AXIS_AND_TYPE = -4.0
_AXIS_LETTER = 4.0
_LETTER_OF_OTHER_AXIS = -4.0
_XY_IN_ORDER_OF_CRS = 3.75  # Just below the order of GIS, which most files have whatever their CRS says.
_XY_IN_SURVEYORS_ORDER = 2.5
_HEADING_OF_OTHER_ROLE = -6.0
_AUXILIARY_HEADING = -9.0
_PER_QUALIFIER = -0.2
_MAX_QUALIFIERS_COUNTED = 2
_IS_NORTH_BY_NATIONAL_LETTER = {("h",): True, ("p",): True, ("m",): False}
"""H is also Hochwert, beside R for Rechtswert. Portugal has M and P."""
_MIN_MAGNITUDE_UNDER_NATIONAL_LETTER = 1e3

# Values that are seldom coordinates.
_WHOLE_COUNTER = -3.0
_FRACTIONAL_COUNTER = -2.0
_CONSTANT = -0.5
_TINY = -3.0

# Letters of hemispheres beside the numbers.
_RIGHT_LETTERS = 3.0
_LETTERS_OF_NAMES = -1.0
_WRONG_LETTERS = -12.0

# Angles.
_NOT_NUMERIC = -4.0
_OUT_OF_RANGE = -8.0
_RANGE_TOLERANCE_DEGREES = 1e-9
_ANGLE_BY_FORM = {ValueForm.ANGLE: 4.0, ValueForm.CLOCK: 1.5, ValueForm.WHOLE: -2.0}
_ANGLE_BY_DECIMALS = (0.0, 0.0, 0.5, 0.5, 2.0, 3.0)  # Up to FINE_DECIMALS.
_DEGREE_SYMBOL = 2.0
_WRONG_SYMBOL = -6.0
_HEADING_OF_MINUTES_OR_SECONDS = -8.0
_COARSE_AND_OVER_180 = -1.5

# Angles in two or three columns.
_CERTAIN_PARTS = 4.0
_FINE_MINUTES = 3.5
_COARSE_MINUTES = 1.5
_FINE_MINUTES_DECIMALS = 3
_WHOLE_PARTS_IN_FIRST_COLUMN = -0.5  # Where point numbers stand.

# Angles with their parts run together.
_IMPOSSIBLE_PACKING = -12.0
_USUAL_DEGREE_DIGITS = 3.0
_ONE_DEGREE_DIGIT = 1.5
_ODD_DEGREE_DIGITS = -1.0
_DIGITS_AFTER_DEGREES = {DDMM: 2, DDMMSS: 4}

# Eastings and northings.
_MAX_PROJECTED_MAGNITUDE = 1e8
_NATIONAL_SIZE = 3.0
_LOCAL_SIZE = 1.5
_SIZE_OF_DEGREES = -2.0
_PRECISION_OF_DEGREES = -4.0
_WHOLE_LENGTHS = -1.0
_UNLIKE_SIZES = -2.0

# The two coordinates together.
_SIDE_BY_SIDE = 3.0
_APART = -1.0
_UNLIKE_NOTATION = -3.0
_LIKE_DECIMALS = 1.0
_UNLIKE_DECIMALS = -1.5
_UNLIKE_DECIMALS_FROM = 3
_SAME_QUALIFIERS = 1.0
_DIFFERENT_QUALIFIERS = -2.0
_MAX_SKIPPED_MEASUREMENTS_COUNTED = 2  # Each costs one point.
_PER_COLUMN_BEFORE = -0.01  # Only settles a tie.


class OrderHints(NamedTuple):
    """What speaks for an order of the axes, from outside the columns. Negative points are for north first."""

    lon_first: float = -1.0
    """Points for longitude before latitude, where no heading tells. The manual's order is the other."""
    easting_first: float = 1.0
    x_north: bool = False
    """Whether the CRS calls its northing X."""


class _AngleAxis(NamedTuple):
    letters: str
    max_degrees: float
    degree_digits: tuple[int, ...]
    """How many digits the degrees of a packed angle usually have."""


_LATITUDE = _AngleAxis("NS", max_degrees=90, degree_digits=(2,))
_LONGITUDE = _AngleAxis("EWO", max_degrees=360, degree_digits=(2, 3))


def headings_score(option: Interpretation, hints: OrderHints) -> float:
    """Scores how well the headings of the two coordinates name them."""
    north = _heading_score(option.north_column, is_north=True, is_planar=option.is_planar, hints=hints)
    east = _heading_score(option.east_column, is_north=False, is_planar=option.is_planar, hints=hints)
    return north + east


def _heading_score(column: ColumnSample, *, is_north: bool, is_planar: bool, hints: OrderHints) -> float:
    heading = column.heading
    if heading.role in (X, Y):
        score = _xy_score(heading, is_north=is_north, crs_has_x_north=is_planar and hints.x_north)
    elif heading.role in AXES:
        score = _axis_name_score(heading, is_north=is_north, is_planar=is_planar)
    else:
        score = _other_heading_score(column, is_north=is_north, is_planar=is_planar)
    if heading.is_auxiliary:
        score += _AUXILIARY_HEADING
    if heading.is_axis:
        score += _PER_QUALIFIER * min(len(heading.qualifiers), _MAX_QUALIFIERS_COUNTED)
    return score


def _xy_score(heading: Heading, *, is_north: bool, crs_has_x_north: bool) -> float:
    if (heading.role == Y) == is_north:
        return _AXIS_LETTER
    if crs_has_x_north:
        return _XY_IN_ORDER_OF_CRS
    return _XY_IN_SURVEYORS_ORDER


def _axis_name_score(heading: Heading, *, is_north: bool, is_planar: bool) -> float:
    is_same_axis = (heading.role in (LAT, NORTHING)) == is_north
    names_length = heading.role in (EASTING, NORTHING)
    if not heading.is_explicit:
        # N and E stand over degrees too, but B and L say nothing of lengths.
        if is_planar and not names_length:
            return 0.0
        if is_same_axis:
            return _AXIS_LETTER
        return _LETTER_OF_OTHER_AXIS
    if names_length == is_planar:
        if is_same_axis:
            return _AXIS_WORD
        return _WORD_OF_OTHER_AXIS
    if is_same_axis:
        return _AXIS_WORD_OF_OTHER_TYPE
    return _WORD_OF_OTHER_AXIS_AND_TYPE


def _other_heading_score(column: ColumnSample, *, is_north: bool, is_planar: bool) -> float:
    heading = column.heading
    holds_lengths = column.form is ValueForm.FRACTION and column.magnitude > _MIN_MAGNITUDE_UNDER_NATIONAL_LETTER
    if is_planar and holds_lengths and heading.words in _IS_NORTH_BY_NATIONAL_LETTER:
        if _IS_NORTH_BY_NATIONAL_LETTER[heading.words] == is_north:
            return _AXIS_LETTER
        return 0.0
    if heading.role:
        return _HEADING_OF_OTHER_ROLE
    return 0.0


def _variation_score(column: ColumnSample) -> float:
    """Counts against values that behave like point numbers, times, settings or accuracies."""
    score = 0.0
    if column.is_counter and column.form is ValueForm.WHOLE:
        score += _WHOLE_COUNTER
    elif column.is_counter:
        score += _FRACTIONAL_COUNTER
    if column.is_constant:
        score += _CONSTANT
    if column.is_tiny:
        score += _TINY
    return score


def attached_hemispheres(group: ColumnGroup) -> set[str]:
    """Returns the letters that stand with the numbers in any of a coordinate's columns."""
    letters: set[str] = set()
    for column in group:
        letters |= column.attached_hemispheres
    return letters


def _letters_score(group: ColumnGroup, allowed_letters: str) -> float:
    """N385323.0 is a latitude, but N1 is a name."""
    letters = attached_hemispheres(group)
    if not letters:
        return 0.0
    if not letters <= set(allowed_letters):
        return _WRONG_LETTERS
    first = group[0]
    if len(group) == 1 and first.form is ValueForm.WHOLE and first.magnitude <= MIN_PROJECTED_MAGNITUDE:
        return _LETTERS_OF_NAMES
    return _RIGHT_LETTERS


def angles_score(option: Interpretation) -> float:
    """Scores how much the values look like latitudes and longitudes."""
    return _angle_score(option.north, _LATITUDE) + _angle_score(option.east, _LONGITUDE)


def _angle_score(group: ColumnGroup, axis: _AngleAxis) -> float:
    degrees = group[0]
    score = _letters_score(group, axis.letters)
    if not degrees.is_numeric:
        score += _NOT_NUMERIC
    elif not degrees.is_mostly_below(axis.max_degrees + _RANGE_TOLERANCE_DEGREES):
        score += _OUT_OF_RANGE
    if len(group) > 1:
        return score + _separate_parts_score(group)
    return score + _single_angle_score(degrees)


def _separate_parts_score(group: ColumnGroup) -> float:
    degrees, minutes = group[:2]
    parts_are_stated = all(column.heading.angle_part for column in group[1:]) or bool(minutes.symbol)
    if parts_are_stated or len(group) == len(ANGLE_PARTS):
        score = _CERTAIN_PARTS
    elif minutes.decimals >= _FINE_MINUTES_DECIMALS:
        score = _FINE_MINUTES
    else:
        score = _COARSE_MINUTES
    if degrees.is_counter and not parts_are_stated:
        score += _WHOLE_COUNTER
    if degrees.index == 0 and group[-1].form is ValueForm.WHOLE:
        score += _WHOLE_PARTS_IN_FIRST_COLUMN
    return score


def _single_angle_score(column: ColumnSample) -> float:
    if column.form in _ANGLE_BY_FORM:
        score = _ANGLE_BY_FORM[column.form]
    else:
        score = _ANGLE_BY_DECIMALS[min(column.decimals, FINE_DECIMALS)]
    if column.symbol == "°":
        score += _DEGREE_SYMBOL
    elif column.symbol:
        score += _WRONG_SYMBOL
    is_coarse = column.decimals < FINE_DECIMALS
    if is_coarse and column.heading.angle_part in ("min", "sec"):
        score += _HEADING_OF_MINUTES_OR_SECONDS
    if is_coarse and column.magnitude > 180:
        score += _COARSE_AND_OVER_180
    return score + _variation_score(column)


def packed_angles_score(option: Interpretation, packing: str) -> float:
    """Scores how much the values look like degrees run together with minutes (DDMM), and with seconds (DDMMSS)."""
    north = _packed_angle_score(option.north_column, _LATITUDE, packing)
    east = _packed_angle_score(option.east_column, _LONGITUDE, packing)
    return north + east


def _packed_angle_score(column: ColumnSample, axis: _AngleAxis, packing: str) -> float:
    if column.form not in SINGLE_NUMBER_FORMS:
        return _IMPOSSIBLE_PACKING
    one_degree = 10 ** _DIGITS_AFTER_DEGREES[packing]
    sixty_minutes = 60 * one_degree // 100
    values = np.abs(column.values)
    is_in_range = values < (axis.max_degrees + 1) * one_degree
    has_valid_parts = (values % 100 < 60) & (values % one_degree < sixty_minutes)
    if np.mean(is_in_range & has_valid_parts) < 0.5:
        return _IMPOSSIBLE_PACKING
    degree_digits = column.whole_digits - _DIGITS_AFTER_DEGREES[packing]
    if degree_digits in axis.degree_digits:
        score = _USUAL_DEGREE_DIGITS
    elif degree_digits == 1:
        score = _ONE_DEGREE_DIGIT
    else:
        score = _ODD_DEGREE_DIGITS
    return score + _letters_score((column,), axis.letters) + _variation_score(column)


def lengths_score(option: Interpretation) -> float:
    """Scores how much the values look like eastings and northings."""
    north, east = option.main_columns
    score = _length_score(north, "N") + _length_score(east, "E")
    if (north.magnitude > MIN_PROJECTED_MAGNITUDE) != (east.magnitude > MIN_PROJECTED_MAGNITUDE):
        score += _UNLIKE_SIZES
    return score


def _length_score(column: ColumnSample, letter: str) -> float:
    magnitude = column.magnitude
    if column.heading.unit == KILOMETRE:
        magnitude *= 1000
    if not column.is_numeric or magnitude > _MAX_PROJECTED_MAGNITUDE:
        score = _NOT_NUMERIC
    elif magnitude >= MIN_PROJECTED_MAGNITUDE:
        score = _NATIONAL_SIZE
    elif magnitude > 360:
        score = _LOCAL_SIZE
    else:
        score = _SIZE_OF_DEGREES
    if magnitude <= 360 and column.decimals >= FINE_DECIMALS:
        score += _PRECISION_OF_DEGREES
    if column.symbol in ("°", "'", '"'):
        score += _WRONG_SYMBOL
    if column.form is ValueForm.WHOLE:
        score += _WHOLE_LENGTHS
    return score + _letters_score((column,), letter) + _variation_score(column)


def pairing_score(option: Interpretation, columns: Sequence[ColumnSample], hints: OrderHints) -> float:
    """Scores the two coordinates as a pair: they stand side by side, look alike, and come early in the row."""
    first_index = min(option.coordinate_indexes)
    score = _adjacency_score(option, columns) + _likeness_score(option.north, option.east)
    if not option.has_axis_headings:
        skipped = sum(column.form in MEASURED_FORMS and not column.heading.role for column in columns[:first_index])
        score += _order_score(option, hints) - min(skipped, _MAX_SKIPPED_MEASUREMENTS_COUNTED)
    elif option.north_column.heading.qualifiers == option.east_column.heading.qualifiers:
        score += _SAME_QUALIFIERS
    else:
        score += _DIFFERENT_QUALIFIERS
    return score + _PER_COLUMN_BEFORE * first_index


def _adjacency_score(option: Interpretation, columns: Sequence[ColumnSample]) -> float:
    indexes = option.coordinate_indexes
    for column in columns[min(indexes) : max(indexes)]:
        if column.index not in indexes and column.filled_cells and not column.hemisphere_axis:
            return _APART
    return _SIDE_BY_SIDE


def _likeness_score(north: ColumnGroup, east: ColumnGroup) -> float:
    if not _have_same_notation(north, east):
        return _UNLIKE_NOTATION
    difference = abs(north[-1].decimals - east[-1].decimals)
    if difference <= 1:
        return _LIKE_DECIMALS
    if difference >= _UNLIKE_DECIMALS_FROM:
        return _UNLIKE_DECIMALS
    return 0.0


def _have_same_notation(north: ColumnGroup, east: ColumnGroup) -> bool:
    return (
        len(north) == len(east)
        and (north[0].form in SEXAGESIMAL_FORMS) == (east[0].form in SEXAGESIMAL_FORMS)
        and bool(attached_hemispheres(north)) == bool(attached_hemispheres(east))
    )


def _order_score(option: Interpretation, hints: OrderHints) -> float:
    """The order that is hinted at gains points, and the other loses none."""
    points_for_east_first = hints.lon_first
    if option.is_planar:
        points_for_east_first = hints.easting_first
    if option.east_column.index < option.north_column.index:
        return max(points_for_east_first, 0)
    return max(-points_for_east_first, 0)
