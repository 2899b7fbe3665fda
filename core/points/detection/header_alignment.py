"""Decides which heading belongs over which column, when there are more or fewer headings than a row has cells.

Each way of lining them up gets a score in points: a heading gains by standing over a column that suits it, and joining
words, or leaving a word or a column alone, costs something. A coordinate's heading over its column is worth 3 or 4.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..coordinates import ANGLE_PARTS
from ..reading.cell_values import MEASURED_FORMS, ValueForm, could_be_coordinate
from ..reading.column_sample import FINE_DECIMALS, MIN_PROJECTED_MAGNITUDE, ColumnSample, is_sexagesimal
from ..reading.headings import Heading, parse_heading
from ..reading.vocabulary import AXES, HEIGHT, HEMISPHERE, LAT, LON, OTHER, TIME
from .heading_words import Bond, bond_between, cost_of_joining

_MAX_WIDTH = 100
"""In headings or columns. A wider table is taken as it stands."""
_MAX_WORDS_IN_HEADING = 4
_MAX_COLUMNS_UNDER_HEADING = 4
"""Degrees, minutes, seconds and a hemisphere."""
_ALIGNMENTS_KEPT = 6
_SCORE_DECIMALS = 6
"""Scores are rounded for sorting, so that rounding errors settle no tie."""
_CERTAINTY_MARGIN = 0.5

_LEFTOVER_AXIS_COST = 4.0
_LEFTOVER_WORD_COST = 0.6
_TRAILING_COLUMN_COST = 0.2
_SKIPPED_COLUMN_COST = 1.0
_SKIPPED_MEASUREMENTS_COST = 2.0
_BROKEN_BOND_COST = 2.0
_UNEQUAL_PARTS_COST = 3.0

_AXIS_SCORE = 3.0
_AXIS_PRECISION_BONUS = 1.0
_AXIS_PARTS_BONUS = 1.5
_AXIS_HEMISPHERE_BONUS = 0.5
_AXIS_OVER_HEMISPHERES_SCORE = 2.0
_AXIS_OVER_LARGE_WHOLE_NUMBERS_SCORE = 2.0
_AXIS_OVER_WHOLE_NUMBERS_SCORE = 1.0
_AXIS_OVER_COUNTER_SCORE = -1.0
_AXIS_OVER_WORDS_SCORE = -4.0

_HEIGHT_SCORE = 2.0
_HEIGHT_OVER_OTHER_NUMBERS_SCORE = 0.7
_HEIGHT_OVER_WORDS_SCORE = -3.0
_MAX_HEIGHT_DECIMALS = 6

_NAME_OVER_COORDINATES_SCORE = -2.0
_OTHER_OVER_NON_MEASUREMENTS_SCORE = 0.5
_ACCURACY_OVER_TINY_VALUES_SCORE = 1.0
_TIME_OVER_TWO_COLUMNS_SCORE = 0.3
_MAX_MAGNITUDE_OF_NAME = 1e6
_MAX_MAGNITUDE_OF_ANGLE = 400
"""Larger numbers after a GPS week are the seconds of that week."""


class ColumnNames(NamedTuple):
    """A name for each column, followed by any headings that are left over."""

    names: list[str]
    are_certain: bool
    """Whether it is clear which columns the headings of the coordinates and the heights stand over."""


class _Alignment(NamedTuple):
    """Names for some neighbouring columns."""

    score: float
    names: tuple[str, ...]


def align_headings(words: Sequence[str], columns: Sequence[ColumnSample], *, may_join: bool) -> ColumnNames:
    """Puts the words over the columns that suit them. With `may_join`, several words may make one heading."""
    if max(len(words), len(columns)) > _MAX_WIDTH:
        return ColumnNames([word.strip() for word in words], are_certain=True)
    alignments = _AlignmentSearch(words, columns, may_join=may_join).best_from(0, 0)
    best, *runners_up = sorted(map(_penalise_unequal_parts, alignments), key=lambda alignment: -alignment.score)
    close = [alignment for alignment in runners_up if best.score - alignment.score < _CERTAINTY_MARGIN]
    are_certain = all(_coordinate_columns(alignment) == _coordinate_columns(best) for alignment in close)
    return ColumnNames(list(best.names), are_certain)


class _AlignmentSearch:
    """Dynamic programming over the next word and the next column."""

    def __init__(self, words: Sequence[str], columns: Sequence[ColumnSample], *, may_join: bool) -> None:
        self._words = words
        self._columns = columns
        self._may_join = may_join
        self._solved: dict[tuple[int, int], list[_Alignment]] = {}

    def best_from(self, word: int, column: int) -> list[_Alignment]:
        """Returns the few best alignments of the words and the columns from these indexes on."""
        if (word, column) not in self._solved:
            self._solved[word, column] = self._solve(word, column)
        return self._solved[word, column]

    def _solve(self, word: int, column: int) -> list[_Alignment]:
        if column == len(self._columns):
            leftovers = tuple(name.strip() for name in self._words[word:])
            return [_Alignment(-sum(map(_leftover_cost, leftovers)), leftovers)]
        if word == len(self._words):
            count = len(self._columns) - column
            return [_Alignment(-_TRAILING_COLUMN_COST * count, ("",) * count)]
        alignments = []
        for next_word, first in self._first_steps(word, column):
            for rest in self.best_from(next_word, column + len(first.names)):
                alignments.append(_Alignment(first.score + rest.score, first.names + rest.names))
        alignments.sort(key=lambda alignment: -round(alignment.score, _SCORE_DECIMALS))
        return alignments[:_ALIGNMENTS_KEPT]

    def _first_steps(self, word: int, column: int) -> Iterator[tuple[int, _Alignment]]:
        """Yields each way to name the next column or columns, with the index of the word that comes next."""
        last_end = word + 1
        if self._may_join:
            last_end = min(word + _MAX_WORDS_IN_HEADING, len(self._words))
        next_columns = self._columns[column : column + _MAX_COLUMNS_UNDER_HEADING]
        for end in range(word + 1, last_end + 1):
            name = " ".join(part.strip() for part in self._words[word:end])
            cost = self._cost_of_heading(word, end)
            minutes_have_heading = any(map(_names_minutes, self._words[end : end + 2]))
            for span in _spans(name, next_columns):
                if len(span.names) == 1 or not minutes_have_heading:
                    yield end, _Alignment(span.score - cost, span.names)
        skip_cost = _SKIPPED_COLUMN_COST
        if column > 0 and self._columns[column].form in MEASURED_FORMS:
            skip_cost = _SKIPPED_MEASUREMENTS_COST
        yield word, _Alignment(-skip_cost, ("",))

    def _cost_of_heading(self, start: int, end: int) -> float:
        words = self._words
        cost = cost_of_joining(words[start:end])
        if self._may_join and end < len(words) and bond_between(words[end - 1], words[end]) is Bond.CERTAIN:
            cost += _BROKEN_BOND_COST
        return cost


def _leftover_cost(name: str) -> float:
    if parse_heading(name).is_axis:
        return _LEFTOVER_AXIS_COST
    return _LEFTOVER_WORD_COST


def _names_minutes(name: str) -> bool:
    return parse_heading(name).angle_part == "min"


def _penalise_unequal_parts(alignment: _Alignment) -> _Alignment:
    """If one coordinate has a column of minutes, so should the other."""
    if sum(map(_names_minutes, alignment.names)) % 2 == 0:
        return alignment
    return alignment._replace(score=alignment.score - _UNEQUAL_PARTS_COST)


def _coordinate_columns(alignment: _Alignment) -> dict[int, tuple[str, str]]:
    """Returns the role and the type of height of each column that is named as a coordinate or a height."""
    meanings = {}
    for index, heading in enumerate(map(parse_heading, alignment.names)):
        if heading.role in (*AXES, HEIGHT) and not heading.is_auxiliary:
            meanings[index] = (heading.role, heading.height_type)
    return meanings


def _spans(name: str, columns: Sequence[ColumnSample]) -> Iterator[_Alignment]:
    """Yields the ways to put a heading over the first of the columns, or over several."""
    heading = parse_heading(name)
    yield _Alignment(_suitability(heading, columns[0]), (name,))
    if heading.has_meaning(TIME) and len(columns) > 1:
        yield _Alignment(_suitability_as_time_of_day(columns[1]), (name, f"{name}_2"))
    if heading.is_axis and heading.angle_part in ("", "deg"):
        for count in range(2, len(columns) + 1):
            span = _span_of_angle(name, columns[:count])
            if span is not None:
                yield span


def _span_of_angle(name: str, columns: Sequence[ColumnSample]) -> _Alignment | None:
    """Names the columns as the parts of one angle and its hemisphere, if they can be that."""
    stem = re.sub(r" ?[(\[].*", "", name)
    hemisphere = parse_heading(name).hemisphere
    if hemisphere in ("S", "W"):
        stem += f" ({hemisphere})"
    numbers = list(columns)
    names_before = []
    names_after = []
    if columns[0].hemisphere_axis:
        names_before.append(f"{stem} hemisphere")
        del numbers[0]
    if columns[-1].hemisphere_axis:
        names_after.append(f"{stem} hemisphere")
        del numbers[-1]
    score = _AXIS_SCORE
    if is_sexagesimal(numbers):
        names = [f"{stem} {part}" for part in ANGLE_PARTS[: len(numbers)]]
        score += _AXIS_PARTS_BONUS
    elif len(numbers) == 1 and numbers[0].is_numeric:
        names = [name]
    else:
        return None
    if names_before or names_after:
        score += _AXIS_HEMISPHERE_BONUS
    return _Alignment(score, (*names_before, *names, *names_after))


def _suitability(heading: Heading, column: ColumnSample) -> float:
    if heading.is_axis:
        return _suitability_as_axis(heading, column)
    if heading.role == HEIGHT:
        return _suitability_as_height(heading, column)
    if column.form not in MEASURED_FORMS:
        return _OTHER_OVER_NON_MEASUREMENTS_SCORE
    if heading.role == OTHER and (column.decimals >= FINE_DECIMALS or column.magnitude > _MAX_MAGNITUDE_OF_NAME):
        return _NAME_OVER_COORDINATES_SCORE
    if column.is_tiny and (heading.is_auxiliary or any("dop" in word for word in heading.words)):
        return _ACCURACY_OVER_TINY_VALUES_SCORE
    return 0.0


def _suitability_as_axis(heading: Heading, column: ColumnSample) -> float:
    if column.hemisphere_axis and (heading.has_meaning(HEMISPHERE) or not heading.is_explicit):
        return _AXIS_OVER_HEMISPHERES_SCORE
    if column.hemisphere_axis or not column.filled_cells:
        return 0.0
    if not column.is_numeric:
        return _AXIS_OVER_WORDS_SCORE
    is_large = column.magnitude > MIN_PROJECTED_MAGNITUDE
    if column.form in MEASURED_FORMS or heading.angle_part:
        if column.decimals >= FINE_DECIMALS or (is_large and heading.role not in (LAT, LON)):
            return _AXIS_SCORE + _AXIS_PRECISION_BONUS
        return _AXIS_SCORE
    if column.is_counter:
        return _AXIS_OVER_COUNTER_SCORE
    if is_large:
        return _AXIS_OVER_LARGE_WHOLE_NUMBERS_SCORE
    return _AXIS_OVER_WHOLE_NUMBERS_SCORE


def _suitability_as_height(heading: Heading, column: ColumnSample) -> float:
    if not column.filled_cells:
        return _HEIGHT_OVER_OTHER_NUMBERS_SCORE
    if not column.is_numeric:
        return _HEIGHT_OVER_WORDS_SCORE
    has_likely_size = column.magnitude < MIN_PROJECTED_MAGNITUDE and (heading.is_auxiliary or not column.is_tiny)
    if has_likely_size and column.has_decimal_marks and column.decimals <= _MAX_HEIGHT_DECIMALS:
        return _HEIGHT_SCORE
    return _HEIGHT_OVER_OTHER_NUMBERS_SCORE


def _suitability_as_time_of_day(column: ColumnSample) -> float:
    """For the second of two columns under one heading such as RTKLIB's "GPST"."""
    if column.form in (ValueForm.NONE, ValueForm.CLOCK) or column.magnitude > _MAX_MAGNITUDE_OF_ANGLE:
        return _TIME_OVER_TWO_COLUMNS_SCORE
    return 0.0


def is_second_header_row(cells: Sequence[str]) -> bool:
    """Tells whether a line under the header gives units, or D, M and S."""
    if any(map(could_be_coordinate, cells)):
        return False
    headings = [parse_heading(cell) for cell in cells if cell.strip(" -()[]°'\"")]
    understood = [heading for heading in headings if heading.words and not heading.qualifiers and heading.role != OTHER]
    if 2 * len(understood) < len(headings):
        return False
    symbol_count = sum(bool(re.search("[°'\"]", cell)) for cell in cells)
    if len(understood) + symbol_count >= 2:
        return True
    return len(cells) > 1 and any(heading.unit for heading in understood)
