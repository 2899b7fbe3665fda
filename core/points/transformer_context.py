"""Gives detection what it needs to know of a `TextTransformer`, and resolves the transformer by what is detected."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.bounds import Bounds
from ..base.notices import Notice
from ..grids.step_operation import HeightEffect
from .coordinates import DMS, UTM, Cells, CoordinateStyle
from .detected_layout import DetectedLayout
from .detection.context import DetectionContext, HeightNeeds, LocatedCells
from .detection.detect import detect_columns
from .detection.file_structure import FileSample
from .reading.vocabulary import ELLIPSOIDAL, HEIGHT, ORTHOMETRIC
from .transformer import TextTransformer

_ANY_NORTHERN_ZONE = 1


def detect_layout(sample: FileSample, transformer: TextTransformer, setting: str = "") -> DetectedLayout:
    """Finds what a file's columns mean. `setting` is the user's choice of columns, if any."""
    if sample.preamble.zone and not transformer.zone.strip() and not transformer.source.facts.zone:
        transformer = replace(transformer, zone=sample.preamble.zone)
    detected = detect_columns(sample, detection_context(transformer), setting)
    best = detected.interpretation
    warnings = list(detected.warnings)
    transformer = transformer.settled(best.kind, best.style)
    if HEIGHT not in best.columns and transformer.chain.converts_heights:
        warnings.append(_no_heights_warning(transformer))
    layout = detected.layout(sample)
    return DetectedLayout(
        layout=layout,
        transformer=transformer,
        interpretation=best,
        warnings=warnings,
        alternative_warnings=detected.alternative_warnings(layout),
        row_height_unit=detected.row_height_unit,
        height_units=detected.height_units,
        has_depths=detected.has_depths,
    )


def _no_heights_warning(transformer: TextTransformer) -> Notice:
    results = "the separation is"
    if transformer.chain.moves_positions:
        results = "the positions are"
    return Notice(
        "no-height-column",
        f"No column of heights was found, so only {results} given. Choose the columns if there is one.",
    )


def detection_context(transformer: TextTransformer) -> DetectionContext:
    """Returns the settings and the facts of a transformer that bear on detection."""
    context = DetectionContext(
        locator=_TransformerLocator(transformer),
        kind=transformer.input,
        zone=transformer.zone.strip(),
        zone_may_be_for_output=transformer.output == UTM,
        crs=transformer.source.facts,
        has_crs=transformer.source.projection is not None,
        crs_is_projected=transformer.source.is_projected,
        heights=_height_needs(transformer),
    )
    if not transformer.chain.moves_positions:
        return context
    datums = transformer.chain.datums(transformer.reverse)
    return replace(context, source_datum=datums.source.name, target_datum=datums.target.name)


def _height_needs(transformer: TextTransformer) -> HeightNeeds | None:
    if not transformer.takes_heights:
        return None
    return HeightNeeds(
        height_type=_source_height_type(transformer),
        changes_type=transformer.chain.converts_heights,
        unit_is_chosen=transformer.height_unit_is_chosen,
    )


def _source_height_type(transformer: TextTransformer) -> str:
    """Returns the type of height that the first vertical step takes, or "" if there is none."""
    for directed in transformer.chain.directed_steps(transformer.reverse):
        if directed.height_effect == HeightEffect.ELLIPSOID_TO_VERTICAL:
            if directed.step.reverse:
                return ORTHOMETRIC
            return ELLIPSOIDAL
        if directed.height_effect == HeightEffect.ELLIPSOIDAL_OFFSET:
            return ELLIPSOIDAL
        if directed.height_effect == HeightEffect.VERTICAL_OFFSET:
            return ORTHOMETRIC
    return ""


@dataclass(frozen=True)
class _TransformerLocator:
    """A `PointLocator` that reads cells just as the run will."""

    transformer: TextTransformer

    @property
    def bounds(self) -> Bounds:
        return self.transformer.chain.bounds

    def covers(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self.transformer.covers(lon, lat)

    def locate(self, cells: Cells, *, kind: str, style: CoordinateStyle, decimal_mark: str) -> LocatedCells:
        # An output in DMS needs no CRS and no ellipsoid, so only the input's settings can be found wanting.
        reader = replace(self.transformer, input=kind, output=DMS, style=style)
        lon, lat, zones = reader.read(cells, {}, decimal_mark)
        if zones is None:
            return LocatedCells(lon, lat)
        if not zones.any():
            # Both hemispheres fit, as each row will report. The columns can be judged in either.
            northern = replace(reader.source, facts=reader.source.facts._replace(zone=_ANY_NORTHERN_ZONE))
            lon, lat, _ = replace(reader, source=northern).read(cells, {}, decimal_mark)
        eastings, _ = reader.length_reader(decimal_mark).read(cells, {})
        return LocatedCells(lon, lat, eastings)
