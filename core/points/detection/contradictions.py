"""Warns where an interpretation goes against a setting or a heading, or leaves part of a coordinate unread."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...base.angles import DECIMAL, HP
from ...base.notices import Notice
from ..coordinates import DETECTED, DMS
from ..reading.cell_values import ValueForm
from ..reading.column_sample import FINE_DECIMALS, ColumnSample
from ..reading.vocabulary import EASTING, HEIGHT, LAT, LON, X
from .context import DetectionContext
from .file_structure import FileSample
from .interpretations import Interpretation
from .refusals import KIND_NAMES

_MILLIMETRE_DECIMALS = 3

# So many different values, all with valid minutes and seconds, do not come about by chance in decimal degrees.
_MIN_DISTINCT_HP_VALUES = 30
_MIN_DISTINCT_HP_MINUTES = 12
_MIN_DISTINCT_HP_SECONDS = 15
_TRUNCATION_GUARD = 1e-6
"""Keeps 48.3 * 10000 from being cut down to 482999."""


def find_contradictions(
    best: Interpretation, sample: FileSample, context: DetectionContext, *, is_chosen: bool
) -> Iterator[Notice]:
    """Yields the warnings. `is_chosen` says that the user chose the columns."""
    if not sample.headings_are_certain and not is_chosen:
        names = " | ".join(sample.layout.names)
        yield Notice(
            "headings-misaligned",
            f"The headings do not line up with the cells, and are taken as {names}. Check the columns.",
        )
    if context.kind in (DECIMAL, HP) and best.kind == DMS and not is_chosen:
        yield Notice(
            "coordinate-type-mismatch",
            f"The type is set to {KIND_NAMES[context.kind]}, but the file has {KIND_NAMES[DMS]}, and is read so.",
        )
    if _goes_against_headings(best, is_chosen=is_chosen):
        yield Notice(
            "axes-against-headings",
            f"Against their headings, '{best.north_column.name}' is read as north "
            f"and '{best.east_column.name}' as east.",
        )
    if not is_chosen and _may_be_site_coordinates(best, context):
        yield Notice(
            "maybe-site-coordinates",
            f"Columns {best.describe_columns()} are read as degrees. If they are a site's own metres, no grid applies "
            "to them.",
        )
    preamble = sample.preamble
    if best.is_planar and context.zone_number and preamble.zone and context.zone_number != preamble.zone_number:
        yield Notice(
            "zone-contradicted",
            f"Zone {context.zone_number} is used, as chosen, but the file states zone {preamble.zone}.",
        )
    for column in sample.columns:
        if _holds_detached_signs(column, sample.columns) or (_holds_quadrants(column) and not best.is_planar):
            yield Notice(
                "signs-not-applied",
                f"Column {column.number} may hold signs, which are not applied. If so, put them on the numbers.",
            )
    for column in _unused_angle_parts(best, sample.columns):
        yield Notice(
            "angle-parts-left-out",
            f"Column {column.number} has minutes or seconds, which are left out. Choose the columns.",
        )
    if context.kind == DETECTED and _looks_like_hp(best):
        yield Notice(
            "maybe-hp-notation",
            "The angles are read as decimal degrees. If they are dd.mmss, as they look, set the type to HP notation.",
        )


def _goes_against_headings(best: Interpretation, *, is_chosen: bool) -> bool:
    east_roles = [LON, EASTING]
    if not best.is_planar and not is_chosen:  # Among lengths, X is often north.
        east_roles.append(X)
    east_heading = best.east_column.heading
    return best.north_column.heading.role in east_roles and east_heading.is_axis and east_heading.role not in east_roles


def _may_be_site_coordinates(best: Interpretation, context: DetectionContext) -> bool:
    """A grid of the whole Earth accepts the small numbers of a building site as degrees."""
    if context.kind != DETECTED or context.has_crs or not context.grid_is_global or best.kind != DECIMAL:
        return False
    north = best.north_column
    if north.form is not ValueForm.FRACTION or north.heading.role == LAT or north.attached_hemispheres:
        return False
    return all(map(_has_precision_of_metres, best.main_columns))


def _has_precision_of_metres(column: ColumnSample) -> bool:
    return column.decimals == _MILLIMETRE_DECIMALS or (column.decimals < FINE_DECIMALS and column.heading.is_explicit)


def _holds_detached_signs(column: ColumnSample, columns: Sequence[ColumnSample]) -> bool:
    precedes_numbers = column.index + 1 < len(columns) and columns[column.index + 1].is_numeric
    if column.name or not precedes_numbers or not any(column.cells):
        return False
    return all(cell.strip() in ("", "-", "+") for cell in column.cells)


def _holds_quadrants(column: ColumnSample) -> bool:
    """NE is left out, since it would change no sign."""
    return column.heading.words[:1] == ("quadrant",) and not {"SW", "SE", "NW"}.isdisjoint(column.filled_cells)


def _unused_angle_parts(best: Interpretation, columns: Sequence[ColumnSample]) -> Iterator[ColumnSample]:
    """Looks among the coordinates, and in the two columns after them where their minutes and seconds would be."""
    if best.is_planar:
        return
    north = best.north_column
    last = max(best.coordinate_indexes) + 2
    for column in columns[min(best.coordinate_indexes) : last + 1]:
        heading = column.heading
        if column.index in best.columns.values() or heading.role == HEIGHT or not column.is_numeric:
            continue
        is_named_part = (
            heading.is_axis and heading.angle_part in ("min", "sec") and heading.qualifiers == north.heading.qualifiers
        )
        if column.symbol in ("'", '"') or (is_named_part and north.form is ValueForm.WHOLE):
            yield column


def _looks_like_hp(best: Interpretation) -> bool:
    """Tells whether decimal degrees could all be dd.mmss, and either a heading or their number suggests it."""
    if best.kind != DECIMAL or best.style.packing:
        return False
    if any(column.form is not ValueForm.FRACTION for column in best.main_columns):
        return False
    values = np.abs(np.concatenate([column.values for column in best.main_columns]))
    ddmmss = np.floor(values * 1e4 + _TRUNCATION_GUARD).astype(np.int64)
    ddmm, seconds = np.divmod(ddmmss, 100)
    if (ddmm % 100 >= 60).any() or (seconds >= 60).any():
        return False
    if "dms" in best.north_column.heading.words:
        return True
    return (
        len(np.unique(ddmmss)) >= _MIN_DISTINCT_HP_VALUES
        and len(np.unique(ddmm)) >= _MIN_DISTINCT_HP_MINUTES
        and len(np.unique(seconds)) >= _MIN_DISTINCT_HP_SECONDS
    )
