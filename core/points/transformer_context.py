"""Gives detection what it needs to know of a `PointTransformer`, and resolves the transformer by what is detected."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.bounds import Bounds
from ..base.notices import Notice
from ..base.units import AS_STATED, METRES_PER_UNIT, resolve_height_unit
from ..grids.step_operation import HeightEffect
from .coordinates import DMS, UTM, Cells, CoordinateStyle
from .detected_layout import DetectedLayout
from .detection.context import DetectionContext, HeightNeeds, LocatedCells
from .detection.detect import detect_columns
from .detection.file_structure import FileSample
from .reading.vocabulary import ELLIPSOIDAL, HEIGHT, ORTHOMETRIC
from .transformer import PointTransformer

_ANY_NORTHERN_ZONE = 1


def detect_layout(
    sample: FileSample,
    transformer: PointTransformer,
    *,
    setting: str = "",
    crs_height_unit: str = "",
    position_unit: str = "",
) -> DetectedLayout:
    """Finds what a file's columns mean. `setting` is the user's choice of columns, if any.

    The two units are those that the input's CRS states, for its heights and for its eastings and northings.
    """
    if sample.preamble.zone and not transformer.zone.strip() and not transformer.crss[0].zone:
        transformer = replace(transformer, zone=sample.preamble.zone)
    detected = detect_columns(sample, detection_context(transformer), setting)
    best = detected.interpretation
    warnings = list(detected.warnings)
    transformer = transformer.settled(best.kind, best.style)
    if detected.has_depths:
        transformer = replace(transformer, depths=True)
    if HEIGHT in best.columns:
        position_unit = position_unit or transformer.planar_unit(best.east_column.heading.unit)
        if position_unit not in METRES_PER_UNIT:
            position_unit = ""
        stated_units = {**detected.height_units, "the CRS": crs_height_unit}
        height_unit, unit_warnings = resolve_height_unit(transformer.height_unit, stated_units, position_unit)
        transformer = replace(transformer, height_unit=height_unit)
        warnings += unit_warnings
    elif transformer.chain.converts_heights:
        warnings.append(_no_heights_warning(transformer))
    layout = detected.layout(sample)
    return DetectedLayout(
        layout=layout,
        transformer=transformer,
        interpretation=best,
        warnings=warnings,
        alternative_warnings=detected.alternative_warnings(layout),
        row_height_unit=detected.row_height_unit,
    )


def _no_heights_warning(transformer: PointTransformer) -> Notice:
    results = "the separation is"
    if transformer.chain.moves_positions:
        results = "the positions are"
    return Notice(
        "no-height-column",
        f"No column of heights was found, so only {results} given. Choose the columns if there is one.",
    )


def detection_context(transformer: PointTransformer) -> DetectionContext:
    """Returns the settings and the facts of a transformer that bear on detection."""
    projection = transformer.frames[0]
    context = DetectionContext(
        locator=_TransformerLocator(transformer),
        kind=transformer.input,
        zone=transformer.zone.strip(),
        zone_may_be_for_output=transformer.output == UTM,
        crs=transformer.crss[0],
        has_crs=projection is not None,
        crs_is_projected=projection is not None and not projection.geographic,
        heights=_height_needs(transformer),
    )
    if not transformer.chain.moves_positions:
        return context
    datums = transformer.chain.datums(transformer.reverse)
    return replace(context, source_datum=datums.source.name, target_datum=datums.target.name)


def _height_needs(transformer: PointTransformer) -> HeightNeeds | None:
    if not transformer.takes_heights:
        return None
    return HeightNeeds(
        height_type=_source_height_type(transformer),
        changes_type=transformer.chain.converts_heights,
        unit_is_chosen=transformer.height_unit != AS_STATED,
    )


def _source_height_type(transformer: PointTransformer) -> str:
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

    transformer: PointTransformer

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
            northern = reader.crss[0]._replace(zone=_ANY_NORTHERN_ZONE)
            lon, lat, _ = replace(reader, crss=(northern, northern)).read(cells, {}, decimal_mark)
        eastings, _ = reader.length_reader(decimal_mark).read(cells, {})
        return LocatedCells(lon, lat, eastings)
