"""Puts an interpretation's points on Earth, and scores how well they fit the grid and the CRS's area of use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.bounds import near
from ...base.errors import InputError
from ...base.notices import Notice
from ..crs_facts import FAR_OUTSIDE_DEGREES
from ..utm import FALSE_EASTING, without_zone_prefix
from .context import DetectionContext, LocatedCells
from .file_structure import FileSample
from .interpretations import Interpretation

_FULL_CREDIT_SHARE = 0.5  # Half of the points in the right area is as good as all.
_FIT_WEIGHT = 3.0  # Low: a world geoid accepts any two numbers, and must not lift a height into a longitude's place.
_SAME_COLUMNS_WEIGHT = 15.0  # High: between two orders of the same columns the grid decides.
_MISSING_SETTING_SCORE = -1.5

_GRID_MARGIN_DEGREES = 1
_AREA_MARGIN_DEGREES = 0.5
_IN_ZONE_OFFSET_M = 4.5e5  # From the central meridian.
_NEAR_ZONE_OFFSET_M = 8e5
_NEAR_AREA_CREDIT = 0.25


@dataclass(frozen=True)
class LocatedInterpretation:
    """An interpretation, and where it puts the sampled points: in degrees, with NaN where it cannot."""

    interpretation: Interpretation
    lon: np.ndarray
    lat: np.ndarray
    share_on_grid: float = 0.0
    share_in_area: float = 0.0
    """In the area of use of the CRS or the zone. A point that is only near it counts in part."""

    @property
    def has_positions(self) -> bool:
        """Whether any of the points is on Earth."""
        return not np.isnan(self.lon).all()

    def has_same_columns(self, other: LocatedInterpretation) -> bool:
        """Tells whether both read the same columns, in any order, and both as angles or both as lengths."""
        return (
            self.interpretation.coordinate_indexes == other.interpretation.coordinate_indexes
            and self.interpretation.is_planar == other.interpretation.is_planar
        )


def locate_sample(option: Interpretation, sample: FileSample, context: DetectionContext) -> LocatedInterpretation:
    """Works out where the sampled rows lie under an interpretation."""
    nowhere = np.full(len(sample.columns[0].cells), np.nan)
    if option.missing_setting:
        return LocatedInterpretation(option, nowhere, nowhere)
    cells = {role: sample.columns[index].cells for role, index in option.columns.items()}
    # A doubtful O must not keep the columns from being recognised. Each row reports it later.
    style = option.style._replace(likely_o=option.style.likely_o or "E")
    locator = context.locator
    try:
        lon, lat, eastings = locator.locate(
            cells, kind=option.kind, style=style, decimal_mark=sample.layout.decimal_mark
        )
    except InputError as error:
        return LocatedInterpretation(replace(option, missing_setting=Notice(error.code, str(error))), nowhere, nowhere)

    readable_count = _count_readable(option, lon, lat)
    lon = np.where(np.isfinite(lon) & (np.abs(lat) <= 90), lon, np.nan)
    is_on_grid = locator.covers(lon, lat) & near(locator.bounds, lon, lat, _GRID_MARGIN_DEGREES)
    area_credits = _area_credits(LocatedCells(lon, lat, eastings), context)
    return LocatedInterpretation(
        interpretation=option,
        lon=lon,
        lat=lat,
        share_on_grid=_share(is_on_grid, readable_count),
        share_in_area=_share(area_credits, readable_count),
    )


def _count_readable(option: Interpretation, lon: np.ndarray, lat: np.ndarray) -> int:
    """A row that cannot be read does not count against an interpretation, but one that cannot be unprojected does."""
    if option.is_planar:
        return len(option.east_column.values)
    return int(np.sum(~np.isnan(lon + lat)))


def _share(point_credits: np.ndarray, count: int) -> float:
    return min(float(point_credits.sum()) / max(count, 1), 1.0)


def _area_credits(points: LocatedCells, context: DetectionContext) -> np.ndarray:
    """Returns, from 0 to 1, how well each point suits its UTM zone, or else the CRS's area of use."""
    lon, lat, eastings = points
    if eastings is not None:
        return _zone_credits(lon, eastings)
    area = context.crs.area
    if area is None:
        return ~np.isnan(lon)
    is_inside = near(area, lon, lat, _AREA_MARGIN_DEGREES)
    is_near = near(area, lon, lat, FAR_OUTSIDE_DEGREES)
    return np.select([is_inside, is_near], [1.0, _NEAR_AREA_CREDIT])


def _zone_credits(lon: np.ndarray, eastings: np.ndarray) -> np.ndarray:
    offsets = np.abs(without_zone_prefix(eastings) - FALSE_EASTING)
    conditions = [np.isnan(lon), offsets < _IN_ZONE_OFFSET_M, offsets < _NEAR_ZONE_OFFSET_M]
    return np.select(conditions, [0.0, 1.0, _NEAR_AREA_CREDIT])


def location_score(option: LocatedInterpretation, options: Sequence[LocatedInterpretation]) -> float:
    """Scores where one of the options puts the points, in the light of the others."""
    if option.interpretation.missing_setting:
        return _MISSING_SETTING_SCORE
    fit = _location_fit(option)
    best_fit = max(_location_fit(other) for other in options if other.has_same_columns(option))
    score = _FIT_WEIGHT * fit - _SAME_COLUMNS_WEIGHT * (best_fit - fit)
    # Where both have full credit, the one that loses fewer points wins.
    return score + option.share_on_grid * option.share_in_area - 1


def _location_fit(option: LocatedInterpretation) -> float:
    on_grid = min(option.share_on_grid / _FULL_CREDIT_SHARE, 1)
    in_area = min(option.share_in_area / _FULL_CREDIT_SHARE, 1)
    return (on_grid + in_area) / 2
