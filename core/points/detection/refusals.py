"""Refuses a file whose best interpretation is still not believable."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...base.angles import DECIMAL, HP
from ...base.errors import FormatError
from ...base.numbers import is_number
from ..coordinates import DETECTED, DMS, PROJECTED, UTM
from ..reading.cell_values import SEXAGESIMAL_FORMS, ValueForm
from ..reading.column_sample import DEGREES_LIMIT, FINE_DECIMALS, MIN_PROJECTED_MAGNITUDE, ColumnSample
from ..reading.vocabulary import LAT, LON
from .file_structure import FileSample
from .interpretations import DECISIVE_MARGIN, Interpretation
from .location import LocatedInterpretation

KIND_NAMES = {
    DECIMAL: "decimal degrees",
    HP: "HP notation",
    DMS: "degrees and minutes in columns of their own",
    UTM: "eastings and northings",
    PROJECTED: "eastings and northings",
}

_MAX_EXAMPLE_LENGTH = 60
_CELLS_OF_SPLIT_POSITION = 4
"""Two numbers that are each cut at a decimal comma."""
_MIN_EARTH_RADIUS_M = 6.35e6
_MAX_EARTH_RADIUS_M = 6.39e6


def check_chosen_kind(best: Interpretation, options: Sequence[Interpretation], *, kind: str, file_name: str) -> None:
    """Refuses a file that clearly has angles when lengths were chosen, or the reverse.

    `options` are the interpretations of every type, scored by the file alone.
    """
    other_type = [option for option in options if option.is_planar != best.is_planar]
    if kind == DETECTED or not other_type or _looks_like_its_kind(best):
        return
    best_of_other_type = max(other_type, key=lambda option: option.score)
    best_score = max(option.score for option in options if option.is_planar == best.is_planar)
    if best_of_other_type.score <= best_score + DECISIVE_MARGIN:
        return
    contents = "latitudes and longitudes"
    if best_of_other_type.is_planar:
        contents = "eastings and northings"
    raise FormatError(
        f"The type of coordinates is set to {KIND_NAMES[kind]}, but '{file_name}' has {contents} in columns "
        f"{best_of_other_type.describe_columns()}. Set the type (COORDINATES) to automatic, or choose the columns.",
        code="coordinate-type-mismatch",
    )


def _looks_like_its_kind(option: Interpretation) -> bool:
    """Judges the interpretation's own columns, whatever else the file holds."""
    columns = option.main_columns
    if option.is_planar:
        return all(column.magnitude > MIN_PROJECTED_MAGNITUDE for column in columns)
    if option.kind == DMS or {column.heading.role for column in columns} == {LAT, LON}:
        return True
    if option.has_axis_headings and all(column.is_mostly_below(DEGREES_LIMIT) for column in columns):
        return True
    return all(map(_holds_precise_angles, columns))


def _holds_precise_angles(column: ColumnSample) -> bool:
    if column.form is ValueForm.ANGLE:
        return True
    return column.decimals >= FINE_DECIMALS and column.is_mostly_below(DEGREES_LIMIT)


def check_plausible(located: LocatedInterpretation, sample: FileSample, chosen_kind: str) -> None:
    """Refuses columns that were detected only for want of better ones."""
    best = located.interpretation
    if _may_be_split_at_decimal_commas(best, sample):
        raise FormatError(
            f"In '{sample.name}' the coordinates would be whole numbers followed by more numbers, as in "
            f"'{_example_row(sample)}'. If those are decimal commas, use semicolons as the delimiter. Otherwise "
            "choose the columns.",
            code="split-decimal-commas",
        )
    has_parts = best.kind == DMS or bool(best.style.packing) or best.north_column.form in SEXAGESIMAL_FORMS
    if chosen_kind == DMS and not has_parts:
        raise FormatError(
            f"The type of coordinates is set to degrees, minutes and seconds, but '{sample.name}' has one number for "
            f"each, as in '{_example_row(sample)}'. Choose decimal degrees, or HP notation if they are dd.mmss.",
            code="coordinate-type-mismatch",
        )
    if _is_baseless_guess(located):
        raise FormatError(
            f"No two columns of '{sample.name}' look like coordinates, as in '{_example_row(sample)}'. If they are "
            "eastings and northings, choose their CRS (SOURCE_CRS). Otherwise choose the columns (COLUMNS).",
            code="no-coordinates",
        )
    if best.is_planar and _is_geocentric(best, sample):
        raise FormatError(
            f"'{sample.name}' has geocentric X, Y and Z. Export latitude, longitude and height instead.",
            code="geocentric-coordinates",
        )


def _example_row(sample: FileSample) -> str:
    cells = [column.cells[0] for column in sample.columns[: len(sample.layout.names)]]
    return sample.layout.delimiter.join(cells)[:_MAX_EXAMPLE_LENGTH]


def _may_be_split_at_decimal_commas(best: Interpretation, sample: FileSample) -> bool:
    """As in A,48,5,9,25."""
    if best.kind == DMS or (best.is_planar and sample.layout.delimiter != ","):
        return False
    if any(column.form is not ValueForm.WHOLE or column.has_decimal_marks for column in best.main_columns):
        return False
    columns = sample.columns
    if not best.has_axis_headings:
        columns = columns[min(best.coordinate_indexes) :]
    numbers = [column for column in columns if column.filled_cells and all(map(is_number, column.filled_cells))]
    if best.has_axis_headings and sample.headings_are_certain and all(column.name for column in numbers):
        return False
    return len(numbers) >= _CELLS_OF_SPLIT_POSITION


def _is_baseless_guess(located: LocatedInterpretation) -> bool:
    """Tells whether angles without headings have more against them than for them."""
    best = located.interpretation
    if best.missing_setting or best.has_axis_headings or best.is_planar:
        return False
    if best.score < 0:
        return True
    if not located.has_positions and best.kind != HP:  # Each row of bad HP notation gets its own reason.
        return True
    headings = [column.heading for column in best.main_columns if not column.heading.is_axis]
    return any(heading.role or heading.is_auxiliary for heading in headings)


def _is_geocentric(best: Interpretation, sample: FileSample) -> bool:
    """Tells whether the two columns and a neighbour make a vector as long as the Earth's radius."""
    first = max(min(best.coordinate_indexes) - 1, 0)
    last = max(best.coordinate_indexes) + 1
    magnitudes = [
        column.magnitude
        for column in sample.columns[first : last + 1]
        if column.magnitude > MIN_PROJECTED_MAGNITUDE and column.form is ValueForm.FRACTION
    ]
    return len(magnitudes) == 3 and bool(_MIN_EARTH_RADIUS_M < np.linalg.norm(magnitudes) < _MAX_EARTH_RADIUS_M)
