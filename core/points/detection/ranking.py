"""Ranks interpretations by all the evidence: the file's, the settings', the CRS's and the grid's."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..coordinates import DETECTED, DMS
from ..reading.vocabulary import LAT, LON, ZONE
from .angle_variants import angle_variants
from .column_setting import ColumnChoice
from .context import DetectionContext
from .file_structure import FileSample
from .interpretations import Interpretation
from .location import LocatedInterpretation, locate_sample, location_score
from .pairing import scored_variants
from .planar_variants import planar_variants
from .scoring import OrderHints

# Only the leaders have their points worked out. The rest are too far behind to catch up.
_MAX_LOCATED = 24
_MAX_SCORE_BEHIND = 20

_DATUM_IN_HEADING_SCORE = 4.0
_EXPECTED_PLANAR_SCORE = 5.0
_CHOSEN_DMS_SCORE = 3.0
_CHOSEN_ZONES_FIT_SCORE = 1.0
_CHOSEN_ZONES_MISFIT_SCORE = -9.0


def rank_interpretations(
    options: Sequence[Interpretation], sample: FileSample, context: DetectionContext
) -> list[LocatedInterpretation]:
    """Returns the variants of the leading options with their final scores, the best first."""
    leaders = sorted(options, key=lambda option: -_score_with_settings(option, context))[:_MAX_LOCATED]
    variants: list[Interpretation] = []
    for option in leaders:
        if option.score > leaders[0].score - _MAX_SCORE_BEHIND:
            variants.extend(_variants(option, sample, context, chosen_signs={}))
    return _rank_by_location(variants, sample, context)


def rank_choices(
    choices: Sequence[ColumnChoice], sample: FileSample, context: DetectionContext, *, hints: OrderHints
) -> list[LocatedInterpretation]:
    """Does the same for what the Columns setting can mean."""
    options = []
    for choice in choices:
        for option in _interpretations_of(choice, sample, hints):
            options.append((option, choice))
    options.sort(key=lambda pair: -_score_with_settings(pair[0], context))
    variants = []
    for option, choice in options[:_MAX_LOCATED]:
        for variant in _variants(option, sample, context, chosen_signs=choice.signs):
            if _has_allowed_zone_column(variant, choice):
                variants.append(variant)
    return _rank_by_location(variants, sample, context)


def _interpretations_of(choice: ColumnChoice, sample: FileSample, hints: OrderHints) -> Iterator[Interpretation]:
    north = tuple(sample.columns[index] for index in choice.north_indexes)
    east = tuple(sample.columns[index] for index in choice.east_indexes)
    for option in scored_variants(Interpretation(choice.kind, north, east), sample.columns, hints):
        extra_columns = {}
        for axis in (LAT, LON):
            role = f"{axis}_hemisphere"
            if role in option.extra_columns and not choice.is_complete and axis not in choice.signs:
                extra_columns[role] = option.extra_columns[role]
        yield replace(
            option,
            score=option.score + _chosen_zones_score(choice, sample),
            style=option.style._replace(packing=choice.packing or option.style.packing),
            extra_columns=extra_columns | choice.extra_columns,
            warnings=(),
        )


def _chosen_zones_score(choice: ColumnChoice, sample: FileSample) -> float:
    """The third of three listed columns may be a zone or a height."""
    if ZONE not in choice.columns:
        return 0.0
    if sample.columns[choice.columns[ZONE]].zones:
        return _CHOSEN_ZONES_FIT_SCORE
    return _CHOSEN_ZONES_MISFIT_SCORE


def _has_allowed_zone_column(variant: Interpretation, choice: ColumnChoice) -> bool:
    zone_index = variant.columns.get(ZONE)
    if zone_index == choice.columns.get(ZONE):
        return True
    return not choice.is_complete and zone_index not in choice.columns.values()


def _variants(
    option: Interpretation, sample: FileSample, context: DetectionContext, *, chosen_signs: dict[str, str]
) -> Iterator[Interpretation]:
    if option.is_planar:
        return planar_variants(option, sample.columns, context)
    return angle_variants(option, sample, context, chosen_signs=chosen_signs)


def _rank_by_location(
    variants: Sequence[Interpretation], sample: FileSample, context: DetectionContext
) -> list[LocatedInterpretation]:
    options = [locate_sample(variant, sample, context) for variant in variants]
    ranked = []
    for option in options:
        points = location_score(option, options) + _settings_score(option.interpretation, context)
        ranked.append(replace(option, interpretation=option.interpretation.add_score(points)))
    return sorted(ranked, key=lambda option: -option.interpretation.score)


def _score_with_settings(option: Interpretation, context: DetectionContext) -> float:
    return option.score + _settings_score(option, context)


def _settings_score(option: Interpretation, context: DetectionContext) -> float:
    """A file may give each point twice. The datum in its headings, the CRS or the zone then says which is meant."""
    return _datum_score(option, context) + _kind_score(option, context)


def _datum_score(option: Interpretation, context: DetectionContext) -> float:
    if not option.has_axis_headings:
        return 0.0
    heading = "".join(option.north_column.heading.words)
    score = 0.0
    if _names_datum(heading, context.source_datum):
        score += _DATUM_IN_HEADING_SCORE
    if _names_datum(heading, context.target_datum):
        score -= _DATUM_IN_HEADING_SCORE
    return score


def _names_datum(heading: str, datum_name: str) -> bool:
    compact_name = re.sub(r"\W", "", datum_name.lower())
    return bool(compact_name) and compact_name in heading


def _kind_score(option: Interpretation, context: DetectionContext) -> float:
    if context.kind == DMS and option.kind == DMS:
        return _CHOSEN_DMS_SCORE
    if context.kind != DETECTED or not option.is_planar or option.east_column.magnitude <= 360:
        return 0.0
    if context.crs_is_projected or (context.zone and not context.zone_may_be_for_output):
        return _EXPECTED_PLANAR_SCORE
    return 0.0
