"""Completes an interpretation as easting and northing with its projection, its UTM zone and its unit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...base.notices import Notice
from ...base.units import METRE, METRES_PER_UNIT, plural
from ..coordinates import PROJECTED, UTM
from ..reading.cell_values import ValueForm
from ..reading.column_sample import ColumnSample
from ..reading.vocabulary import BAND, HEMISPHERE, KILOMETRE, LAT, ZONE
from ..utm import zone_prefix
from .context import DetectionContext
from .interpretations import Interpretation

NEEDS_CRS = Notice("no-crs", "Choose the input's CRS (SOURCE_CRS), or give their UTM zone (ZONE).")
NEEDS_ZONE = Notice(
    "missing-zone", "The file has no column for the UTM zone. Give the zone (ZONE) or the CRS, or choose the columns."
)

_CERTAIN_ZONES_SCORE = 3.0
_LIKELY_ZONES_SCORE = 1.0
_POSSIBLE_ZONES_SCORE = 0.0
_UNLIKELY_ZONES_SCORE = -1.0
_ZONE_PREFIX_SCORE = -1.0
_CONVERTED_UNIT_SCORE = -3.0

_NEIGHBOURING_ZONES = 2
_MAX_DISTINCT_ZONES = 6
_SAME_ZONE_DISTANCE_M = 5e4
"""Across the edge of a zone the easting jumps by far more than this."""
_SAME_UNIT_TOLERANCE = 1e-4
"""The two feet count as one unit, since a heading seldom says which it means."""


def planar_variants(
    option: Interpretation, columns: Sequence[ColumnSample], context: DetectionContext
) -> Iterator[Interpretation]:
    """Yields the interpretation with each source of its projection, and each unit, that is possible."""
    for projected in _projections(option, columns, context):
        yield from _units(projected, context)


def _projections(
    option: Interpretation, columns: Sequence[ColumnSample], context: DetectionContext
) -> Iterator[Interpretation]:
    crs = context.crs
    crs_is_other_projection = context.crs_is_projected and not crs.zone
    if context.kind == PROJECTED or (crs_is_other_projection and context.kind != UTM):
        yield replace(option, kind=PROJECTED)
        return
    if crs_is_other_projection:
        has_zone_column = ZONE in option.columns or any(column.heading.role == ZONE for column in columns)
        if not context.zone and not has_zone_column:
            message = f"UTM was chosen without a zone, but {crs.name} is another projection. It is used instead."
            yield replace(option, kind=PROJECTED).with_warning(Notice("crs-is-not-utm", message))
            return
        message = f"The input is read as UTM, as chosen, but {crs.name} is another projection."
        option = option.with_warning(Notice("crs-is-not-utm", message))
    if crs.zone and context.zone_number != abs(crs.zone):
        message = f"Zone {context.zone_number} is used, as given, but {crs.name} is zone {abs(crs.zone)}."
        option = option.with_warning(Notice("zone-contradicted", message))
    yield from _zone_sources(replace(option, kind=UTM), columns, context)


def _zone_sources(
    option: Interpretation, columns: Sequence[ColumnSample], context: DetectionContext
) -> Iterator[Interpretation]:
    """Yields the interpretation with each column that could hold its zones, and then with none."""
    if ZONE in option.columns:
        yield _with_zone_letters(option, columns, columns[option.columns[ZONE]])
        return
    for column in columns:
        if column.zones and column.index not in option.columns.values() and column.heading.role in ("", ZONE):
            score = _zone_column_score(column, option, columns=columns, expected_zone=context.zone_number)
            if score is not None:
                yield _with_zone_letters(option.with_column(ZONE, column).add_score(score), columns, column)
    prefixes = zone_prefix(option.east_column.values)
    if context.zone_number:
        yield _with_zone_letters(option, columns, None)
    elif len(prefixes) and prefixes.all():
        message = f"The eastings start with {prefixes[0]}, which is taken as their UTM zone. Give the CRS to be sure."
        yield option.add_score(_ZONE_PREFIX_SCORE).with_warning(Notice("zone-assumed", message))
    elif context.kind == UTM:
        yield replace(option, missing_setting=NEEDS_ZONE)
    else:
        yield replace(option, missing_setting=NEEDS_CRS)


def _zone_column_score(
    column: ColumnSample, option: Interpretation, *, columns: Sequence[ColumnSample], expected_zone: int
) -> float | None:
    """Returns None if the column cannot hold zones. Point numbers, codes and whole heights also run from 1 to 60."""
    zones = {number for number, _ in column.zones if number}
    is_named = column.heading.role == ZONE
    has_letters = all(letter for number, letter in column.zones if number)
    if (is_named or has_letters) and (not expected_zone or expected_zone in zones):
        return _CERTAIN_ZONES_SCORE
    if _changes_between_neighbours(column, option):
        return None
    is_near_expected = any(abs(zone - expected_zone) <= _NEIGHBOURING_ZONES for zone in zones)
    if is_named:  # A site has zones too.
        if is_near_expected:
            return _LIKELY_ZONES_SCORE
        return _UNLIKELY_ZONES_SCORE

    if column.index != max(option.coordinate_indexes) + 1:
        precedes_coordinates = column.index == min(option.coordinate_indexes) - 1
        # The first column is more likely to hold names.
        if precedes_coordinates and column.index > 0 and not column.name and not expected_zone:
            return _UNLIKELY_ZONES_SCORE
        return None
    if not expected_zone:
        return _POSSIBLE_ZONES_SCORE
    if zones == {expected_zone}:
        return _CERTAIN_ZONES_SCORE
    if not is_near_expected:
        return None
    heights_follow = column.index + 1 < len(columns) and columns[column.index + 1].form is ValueForm.FRACTION
    if expected_zone in zones or heights_follow:
        return _LIKELY_ZONES_SCORE
    return _UNLIKELY_ZONES_SCORE


def _changes_between_neighbours(column: ColumnSample, option: Interpretation) -> bool:
    """Tells whether the number mostly changes between points that are close together, as no zone does."""
    zones = np.array([number for number, _ in column.zones])
    eastings = option.east_column.values
    northings = option.north_column.values
    if not len(eastings) == len(northings) == len(zones):
        return len(set(zones.tolist())) > _MAX_DISTINCT_ZONES
    changes = (np.diff(zones) != 0) & (zones[1:] > 0) & (zones[:-1] > 0)
    if not changes.any():
        return False
    distances = np.hypot(np.diff(eastings), np.diff(northings))[changes]
    return bool(np.mean(distances < _SAME_ZONE_DISTANCE_M) > 0.5)


def _with_zone_letters(
    option: Interpretation, columns: Sequence[ColumnSample], zone_column: ColumnSample | None
) -> Interpretation:
    """Adds the column of the zones' hemispheres or latitude bands, if there is one."""
    if "zone_hemisphere" in option.columns or "zone_band" in option.columns:
        return option
    for column in columns:
        heading = column.heading
        holds_north_south = column.hemisphere_axis == LAT
        if holds_north_south and (heading.has_meaning(HEMISPHERE) or heading.words == ("n", "s")):
            return option.with_column("zone_hemisphere", column)
        follows_zones = zone_column is not None and column.index == zone_column.index + 1 and not column.name
        is_placed_as_band = follows_zones or heading.has_meaning(BAND) or heading.role == ZONE
        if is_placed_as_band and (holds_north_south or _holds_single_letters(column)):
            return option.with_column("zone_band", column)
    return option


def _holds_single_letters(column: ColumnSample) -> bool:
    return bool(column.filled_cells) and all(len(cell) == 1 and cell.isalpha() for cell in column.filled_cells)


def _units(option: Interpretation, context: DetectionContext) -> Iterator[Interpretation]:
    """Yields the interpretation in the CRS's unit, and in that of its heading if the two differ."""
    crs_unit = METRE
    if option.kind == PROJECTED and context.crs.unit:
        crs_unit = context.crs.unit
    stated_unit = option.east_column.heading.unit
    if stated_unit == KILOMETRE:
        yield _scaled(option, METRES_PER_UNIT["kilometre"] / METRES_PER_UNIT[crs_unit])
        return
    factor = METRES_PER_UNIT.get(stated_unit, METRES_PER_UNIT[crs_unit]) / METRES_PER_UNIT[crs_unit]
    if abs(factor - 1) < _SAME_UNIT_TOLERANCE:
        yield option
        return
    conflict = (
        f"The heading '{option.east_column.name}' states {plural(stated_unit)}, but the CRS is in {plural(crs_unit)}."
    )
    as_they_are = f"{conflict} The numbers are taken as {plural(crs_unit)}: check the CRS."
    yield option.with_warning(Notice("position-unit-mismatch", as_they_are))
    converted = f"{conflict} They are converted, since only then do they fit: check the CRS."
    yield (
        _scaled(option, factor)
        .add_score(_CONVERTED_UNIT_SCORE)
        .with_warning(Notice("position-unit-mismatch", converted))
    )


def _scaled(option: Interpretation, factor: float) -> Interpretation:
    return replace(option, style=option.style._replace(x_scale=factor, y_scale=factor))
