"""Decides what the columns of a point file mean. A clear winner is taken, and a close second is named.

`pairing` lists the possible interpretations, and `scoring` scores them by what the file shows. `ranking` adds the
evidence of the settings and of where the points would lie. `refusals`, `contradictions` and `alternatives` then check
the winner, and the heights are looked for in the columns that it leaves free.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ...base.errors import FormatError, InputError
from ..coordinates import DETECTED, PLANAR, PROJECTED
from ..reading.column_sample import DEGREES_LIMIT
from ..reading.layout import FileLayout
from ..reading.vocabulary import DEPTH, HEIGHT
from .alternatives import alternative_warning, close_alternatives
from .column_setting import parse_setting
from .context import DetectionContext, HeightNeeds
from .contradictions import find_contradictions
from .file_structure import FileSample
from .height_column import find_heights
from .height_statements import (
    feet_elsewhere_warnings,
    find_below_sea_level_column,
    find_unit_column,
    first_unit,
    height_type_warnings,
    stated_height_units,
)
from .interpretations import Interpretation
from .location import LocatedInterpretation
from .pairing import all_interpretations
from .planar_variants import NEEDS_CRS
from .ranking import rank_choices, rank_interpretations
from .refusals import check_chosen_kind, check_plausible
from .scoring import OrderHints

_STATED_ORDER_POINTS = 4
_ORDER_IN_FILE_NAME_POINTS = 1
"""Too few to silence the warning about the other order."""
_NORTHING_FIRST_FILE_NAME = re.compile(r"pnez|pyxz|\.nez$")
_HEIGHT_ROLES = (HEIGHT, "geoid_height", "height_unit", "height_below")


class UnknownCrsError(InputError):
    """The coordinates were found, but not the CRS or the zone that they are in. `columns` has their roles."""

    code = "no-crs"

    def __init__(self, message: str, columns: dict[str, int] | None = None, *, code: str = "") -> None:
        super().__init__(message, code=code)
        self.columns = columns or {}


@dataclass
class DetectedColumns:
    """What the columns of a file are taken to mean."""

    interpretation: Interpretation
    warnings: list[str]
    alternatives: list[Interpretation]
    """Others that fit nearly as well."""
    height_units: dict[str, str] = field(default_factory=dict)
    """The units that the file states for its heights, under words for what states each."""
    row_height_unit: str = ""
    """The unit that a column of units gives for the first row."""
    has_depths: bool = False

    def layout(self, sample: FileSample) -> FileLayout:
        """Returns the sample's layout with these roles. Without a header, the columns are named for their roles."""
        layout = replace(sample.layout, columns=self.interpretation.columns)
        if layout.has_column_names:
            return layout
        name_by_index = {0: "name"}
        for role, index in layout.columns.items():
            name_by_index[index] = role
        if layout.combined:
            name_by_index[layout.combined.column_index] = "coordinates"
        return replace(layout, names=tuple(name_by_index.get(index, name) for index, name in enumerate(layout.names)))

    def alternative_warnings(self, layout: FileLayout) -> list[str]:
        """Returns a warning for each alternative."""
        return [alternative_warning(self.interpretation, alternative, layout) for alternative in self.alternatives]


def detect_columns(sample: FileSample, context: DetectionContext, setting: str = "") -> DetectedColumns:
    """Finds the type of coordinates and the role of each column. `setting` is the user's choice of columns, if any."""
    is_chosen = bool(setting.strip())
    ranked = _ranked_options(sample, context, setting)
    if not ranked:
        raise FormatError(
            f"The rows of '{sample.name}' have no two columns of coordinates. Choose the columns.",
            code="no-coordinates",
        )
    best = ranked[0].interpretation
    _check_can_be_located(best, sample.name)
    detected = DetectedColumns(
        interpretation=best,
        warnings=[*best.warnings, *find_contradictions(best, sample, context, is_chosen=is_chosen)],
        alternatives=close_alternatives(ranked),
    )
    if context.heights is None:
        extra_columns = {role: index for role, index in best.extra_columns.items() if role not in _HEIGHT_ROLES}
        detected.interpretation = replace(best, extra_columns=extra_columns)
        return detected
    if not is_chosen:
        _add_height_columns(detected, sample, context.heights.height_type)
    if HEIGHT in detected.interpretation.columns:
        _add_height_statements(detected, sample, context.heights)
        if not (detected.height_units or context.heights.unit_is_chosen or _positions_have_unit(best, context)):
            detected.warnings += feet_elsewhere_warnings(sample.columns)
    return detected


def _ranked_options(sample: FileSample, context: DetectionContext, setting: str) -> list[LocatedInterpretation]:
    if setting.strip():
        return _best_meaning_of_setting(setting, sample, context)
    return _best_interpretations(sample, context)


def _order_hints(sample: FileSample, context: DetectionContext) -> OrderHints:
    hints = OrderHints(x_north=context.crs.x_north)
    if sample.preamble.east_first:
        return hints._replace(lon_first=_STATED_ORDER_POINTS, easting_first=_STATED_ORDER_POINTS)
    file_name = sample.name.lower()
    if file_name.endswith(".xyz"):
        hints = hints._replace(lon_first=_ORDER_IN_FILE_NAME_POINTS)
    if _NORTHING_FIRST_FILE_NAME.search(file_name):
        hints = hints._replace(easting_first=-_ORDER_IN_FILE_NAME_POINTS)
    return hints


def _best_meaning_of_setting(
    setting: str, sample: FileSample, context: DetectionContext
) -> list[LocatedInterpretation]:
    """Returns at most one: what the user chose has no alternatives."""
    choices = parse_setting(setting, sample.layout, context.kind)
    ranked = rank_choices(choices, sample, context, hints=_order_hints(sample, context))
    if context.kind != DETECTED:
        for option in ranked:
            if not option.interpretation.missing_setting:
                return [option]
    return ranked[:1]


def _best_interpretations(sample: FileSample, context: DetectionContext) -> list[LocatedInterpretation]:
    options = list(all_interpretations(sample.columns, _order_hints(sample, context)))
    allowed = options
    if context.kind != DETECTED:
        allowed = [option for option in options if option.is_planar == (context.kind in PLANAR)]
    ranked = rank_interpretations(allowed, sample, context)
    if not ranked:
        return []
    ranked = _degrees_under_planar_headings(ranked, context) or ranked
    check_chosen_kind(ranked[0].interpretation, options, kind=context.kind, file_name=sample.name)
    check_plausible(ranked[0], sample, context.kind)
    return ranked


def _degrees_under_planar_headings(
    ranked: Sequence[LocatedInterpretation], context: DetectionContext
) -> list[LocatedInterpretation]:
    """If the best has small numbers and no CRS, returns the interpretations of its columns that lie on the grid.

    Some programs write degrees under "Easting" and "Northing". On a global grid they could be a site's own metres.
    """
    best = ranked[0].interpretation
    if not best.missing_setting or context.grid_is_global or not best.east_column.is_mostly_below(DEGREES_LIMIT):
        return []
    return [
        option
        for option in ranked
        if option.interpretation.coordinate_indexes == best.coordinate_indexes and option.share_on_grid > 0.5
    ]


def _check_can_be_located(best: Interpretation, file_name: str) -> None:
    missing = best.missing_setting
    if missing is None:
        return
    message = str(missing)
    if missing.code == NEEDS_CRS.code:
        message = f"'{file_name}' has eastings and northings in columns {best.describe_columns()}. {missing}"
    raise UnknownCrsError(message, best.columns, code=missing.code)


def _add_height_columns(detected: DetectedColumns, sample: FileSample, wanted_type: str) -> None:
    best = detected.interpretation
    heights = find_heights(best, sample, wanted_type)
    detected.alternatives = [
        option.with_column(HEIGHT, find_heights(option, sample, wanted_type).height) for option in detected.alternatives
    ]
    if heights.alternative is not None:
        detected.alternatives.append(best.with_column(HEIGHT, heights.alternative))
    if heights.warning is not None:
        detected.warnings.append(heights.warning)
    best = best.with_column("geoid_height", heights.geoid_separation)
    detected.interpretation = best.with_column(HEIGHT, heights.height)


def _add_height_statements(detected: DetectedColumns, sample: FileSample, needs: HeightNeeds) -> None:
    best = detected.interpretation
    heights = sample.columns[best.columns[HEIGHT]]
    if "geoid_height" not in best.columns:
        detected.warnings += height_type_warnings(heights, needs, sample.preamble)
    best = best.with_column("height_below", find_below_sea_level_column(sample.columns))
    unit_column = find_unit_column(sample.columns)
    if "height_unit" in best.columns:
        unit_column = sample.columns[best.columns["height_unit"]]
    detected.interpretation = best.with_column("height_unit", unit_column)
    detected.height_units = stated_height_units(heights, unit_column, sample)
    detected.row_height_unit = first_unit(unit_column)
    detected.has_depths = heights.heading.height_type == DEPTH


def _positions_have_unit(best: Interpretation, context: DetectionContext) -> bool:
    """If so, the warning about the unit of the heights is given when that unit is settled."""
    if best.is_planar or (context.kind == PROJECTED and context.crs.unit):
        return True
    return context.kind in PLANAR and bool(best.east_column.heading.unit)
