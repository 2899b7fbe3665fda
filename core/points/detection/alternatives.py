"""Finds the interpretations that are nearly as good as the best, and tells the user how to choose one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...base.angles import wrap_longitude
from ...base.notices import Notice
from ..reading.layout import FileLayout
from ..reading.vocabulary import ZONE
from .column_setting import setting_for
from .interpretations import DECISIVE_MARGIN, Interpretation
from .location import LocatedInterpretation

_MAX_ALTERNATIVES = 2
_SAME_POSITION_DEGREES = 2e-7
"""About 2 cm. A file that gives each point in two notations is not ambiguous."""


def close_alternatives(ranked: Sequence[LocatedInterpretation]) -> list[Interpretation]:
    """Returns the runners-up that are not ruled out, and that would put the points elsewhere."""
    best, *runners_up = ranked
    alternatives = [option.interpretation for option in runners_up if _is_alternative(option, best)]
    return alternatives[:_MAX_ALTERNATIVES]


def _is_alternative(located: LocatedInterpretation, located_best: LocatedInterpretation) -> bool:
    option = located.interpretation
    best = located_best.interpretation
    if best.score - option.score >= DECISIVE_MARGIN:
        return False
    if option.missing_setting:
        return not best.has_axis_headings and option.coordinate_indexes != best.coordinate_indexes
    if option.is_planar and option.columns == best.columns:
        return False  # It differs only in its unit, which has a warning of its own.
    return located.has_positions and _lie_apart(located, located_best)


def _lie_apart(first: LocatedInterpretation, second: LocatedInterpretation) -> bool:
    in_both = ~np.isnan(first.lon + second.lon)
    if not in_both.any():
        return True
    lon_differences = wrap_longitude(first.lon[in_both] - second.lon[in_both])
    lat_differences = first.lat[in_both] - second.lat[in_both]
    return bool(np.median(np.hypot(lon_differences, lat_differences)) > _SAME_POSITION_DEGREES)


def alternative_warning(best: Interpretation, alternative: Interpretation, layout: FileLayout) -> Notice:
    """Returns the warning that names an alternative, with the Columns setting that chooses it."""
    # Only a setting that names its roles keeps a column of zones from being detected again.
    drops_zone = ZONE in best.columns and ZONE not in alternative.columns
    remedy = f"set Columns (COLUMNS) to '{setting_for(alternative, layout, keyed=drops_zone)}'"
    if alternative.missing_setting:
        remedy += ", and choose the CRS"
    difference = _describe_difference(best.columns, alternative.columns, layout)
    return Notice(
        "ambiguous-columns",
        f"The file can be read in two ways. It is read with {difference} fits too. If that is right, {remedy}.",
    )


def _describe_difference(best: dict[str, int], alternative: dict[str, int], layout: FileLayout) -> str:
    only_in_best = {role: index for role, index in best.items() if alternative.get(role) != index}
    only_in_alternative = {role: index for role, index in alternative.items() if best.get(role) != index}
    if only_in_alternative:
        used = layout.describe_roles(only_in_best) or "no column of zones"
        return f"{used}, but {layout.describe_roles(only_in_alternative)}"
    if only_in_best:
        return f"{layout.describe_roles(only_in_best)}, but leaving that out"
    return "the numbers one way, but another sign or packing"
