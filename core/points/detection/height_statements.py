"""Collects what a point file states about its heights: their type, their unit and their sign."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...base.notices import Notice
from ...base.units import METRES_PER_UNIT, unit_in
from ..reading.cell_values import means_below_sea_level, unit_in_cell
from ..reading.column_sample import ColumnSample
from ..reading.vocabulary import AXES, DEPTH, ELLIPSOIDAL, EQUIPMENT, HEIGHT, ORTHOMETRIC, UNIT
from .context import HeightNeeds
from .file_structure import FileSample
from .preamble import Preamble

_REFERENCE_SURFACES = {ELLIPSOIDAL: "the ellipsoid", ORTHOMETRIC: "a geoid or sea level"}
_CELLS_SEARCHED_FOR_SEA_LEVEL = 5
_UNIT_IN_CRS_NAME = re.compile(r"(?:height|depth) (\(.*?\))")
"""As in "NAD83 + NAVD88 height (ftUS)"."""


def height_type_warnings(column: ColumnSample, needs: HeightNeeds, preamble: Preamble) -> list[Notice]:
    """Warns if the file states that the heights are of another type than the transformation starts from."""
    if column.heading.height_type == DEPTH:
        message = f"The column '{column.name}' is taken as depths that count downward."
        return [Notice("depths-assumed", message)]
    stated_type, stated_by = _stated_height_type(column, preamble)
    if not stated_type or not needs.height_type or stated_type == needs.height_type:
        return []
    remedy = "Choose another column."
    if needs.changes_type:
        remedy = "Check the direction, or choose another column."
    message = (
        f"{stated_by} gives heights above {_REFERENCE_SURFACES[stated_type]}, but they are taken as above "
        f"{_REFERENCE_SURFACES[needs.height_type]}. {remedy}"
    )
    return [Notice("height-type-mismatch", message)]


def _stated_height_type(column: ColumnSample, preamble: Preamble) -> tuple[str, str]:
    """Returns the type of height, and words for what states it."""
    if column.heading.states_height_type:
        return column.heading.height_type, f"The column '{column.name}'"
    if any("sea level" in cell.lower() for cell in column.filled_cells[:_CELLS_SEARCHED_FOR_SEA_LEVEL]):
        return ORTHOMETRIC, f"The text in column {column.number}"
    return preamble.height_type, "The file's opening"


def find_unit_column(columns: Sequence[ColumnSample]) -> ColumnSample | None:
    """Returns the column that gives the unit of each row's height."""
    for column in columns:
        heading = column.heading
        is_about_heights = not heading.has_meaning(EQUIPMENT) and heading.role not in AXES
        if heading.has_meaning(UNIT) and is_about_heights and any(map(unit_in_cell, column.filled_cells)):
            return column
    return None


def find_below_sea_level_column(columns: Sequence[ColumnSample]) -> ColumnSample | None:
    """Returns the column that says which heights are negative, as GPSAltitudeRef in a photo's EXIF does."""
    for column in columns:
        heading = column.heading
        if (
            heading.role == HEIGHT
            and heading.words[-1] == "ref"
            and any(map(means_below_sea_level, column.filled_cells))
        ):
            return column
    return None


def first_unit(unit_column: ColumnSample | None) -> str:
    """Returns the unit that a column of units begins with, if there is such a column."""
    if unit_column is None or not unit_column.filled_cells:
        return ""
    return unit_in_cell(unit_column.filled_cells[0])


def stated_height_units(heights: ColumnSample, unit_column: ColumnSample | None, sample: FileSample) -> dict[str, str]:
    """Returns each unit that the file states for the heights, under words for what states it, the most direct first."""
    units = {
        "the text of its cells": heights.symbol.replace("'", "foot"),
        f"the column '{heights.name}'": unit_in(heights.name),
    }
    for column in sample.columns:
        if not column.filled_cells:
            continue
        in_crs_name = _UNIT_IN_CRS_NAME.search(column.filled_cells[0])
        if in_crs_name:
            units[f"the column '{column.name}'"] = unit_in(in_crs_name[1])
        elif column is unit_column:
            units[f"the column '{column.name or column.number}'"] = first_unit(column)
    units["the file's opening"] = sample.preamble.height_unit
    return {stated_by: unit for stated_by, unit in units.items() if unit in METRES_PER_UNIT}


def feet_elsewhere_warnings(columns: Sequence[ColumnSample]) -> list[Notice]:
    """Warns, for heights that state no unit, if the file has other lengths in feet."""
    for column in columns:
        unit = column.heading.unit
        if column.heading.has_meaning(UNIT) and column.filled_cells:
            unit = first_unit(column)
        if "foot" in unit:
            message = (
                f"The column '{column.name}' is in feet, but nothing states the unit of the heights, so they are taken "
                "as metres. If they are not, choose their unit."
            )
            return [Notice("height-unit-assumed", message)]
    return []
