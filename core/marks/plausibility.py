"""Whether control marks lie where their CRS is used, and agree with what is known of the place without them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..base.datums import Datum
from ..base.errors import GridError, InputError
from ..base.notices import Notice
from ..chain.chain import Chain
from ..crs.crs import Crs
from ..crs.extent import is_near, lon_lat_of
from ..crs.projection import Projection
from ..datums.offsets import moved_by_default
from ..datums.opening import open_transformation
from .marks import LonLat, Marks, Residuals, offsets_in_metres
from .mistakes import MistakeKind, find_likely_mistake

FAR_FROM_AREA_DEGREES = 10.0
"""Marks that are further than this from a CRS's area of use are reported."""
INSIDE_AREA_DEGREES = 0.5
"""A correction explains that only if it brings them this close."""

EGM96_FILES = ("us_nga_egm96_15.tif", "egm96_15.gtx")
MAX_OFFSET_FROM_EGM96_M = 4.0
"""The errors of EGM96 and the offsets of national vertical datums explain less than this."""

MARKS_TO_COMPARE = 9
MIN_MISS_IF_SWAPPED_M = 1.0
MIN_IMPROVEMENT_IF_SWAPPED = 5.0
"""Positions are called swapped only if they fit this many times better the other way round."""


@dataclass(frozen=True)
class Comparison:
    """What came of comparing the marks with something else."""

    warnings: list[Notice] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    """For the log and the report, by label."""


def check_area_of_use(crs: Crs, x: np.ndarray, y: np.ndarray) -> list[Notice]:
    """Returns a warning if the marks are far from the CRS's area of use, or raises if a likely mistake explains it."""
    area = crs.area_of_use
    complete = np.flatnonzero(np.isfinite(x + y))
    if area is None or not complete.size:
        return []
    middle = complete[np.argsort(y[complete])[complete.size // 2]]
    middle_x = float(x[middle])
    middle_y = float(y[middle])
    projection = Projection.of(crs)

    def is_in_area(point: tuple[float, float], margin: float) -> bool:
        position = lon_lat_of(projection, *point)
        return position is not None and is_near(area, position, margin)

    if is_in_area((middle_x, middle_y), FAR_FROM_AREA_DEGREES):
        return []

    message = f"The marks lie far outside the area of use of {crs.code or crs}, which is {area}."
    corrections = {"their two coordinates swapped": (middle_y, middle_x)}
    if projection.geographic:
        corrections["a minus sign on their longitudes"] = (-middle_x, middle_y)
        corrections["a minus sign on their latitudes"] = (middle_x, -middle_y)
    for correction, corrected_point in corrections.items():
        if is_in_area(corrected_point, INSIDE_AREA_DEGREES):
            raise InputError(f"{message} They would lie in it with {correction}.", code="outside-area-of-use")
    return [Notice("outside-area-of-use", message)]


def compare_with_egm96(marks: Marks) -> Comparison:
    """Compares marks of heights with that geoid, if PROJ has it."""
    for name in EGM96_FILES:
        with suppress(GridError):
            return _compare_with_geoid(marks, open_transformation(name))
    return Comparison()


def _compare_with_geoid(marks: Marks, egm96: Chain) -> Comparison:
    """A mere offset is no mistake, since a site may have its own zero. Nor is a grid between two vertical datums."""
    offset = float(np.nanmedian(Residuals.of(egm96, marks).up))
    comparison = Comparison(facts={"New heights less EGM96's": f"{offset:.2f} m"})
    if abs(offset) > MAX_OFFSET_FROM_EGM96_M:
        mistake = find_likely_mistake(egm96, marks)
        if mistake is not None and mistake.kind is not MistakeKind.SAME_DATUM:
            comparison.warnings.append(Notice(mistake.notice.code, f"The marks do not fit the geoid EGM96. {mistake}"))
    return comparison


def compare_with_default_transformation(marks: Marks, source: Datum, target: Datum) -> Comparison:
    """Compares marks of positions with PROJ's own choice. That is good to some metres, which tells old from new."""
    complete = np.flatnonzero(marks.whole)
    sample = marks.only(complete[:: len(complete) // MARKS_TO_COMPARE + 1])
    old = (sample.lon, sample.lat)
    new = (sample.new_lon, sample.new_lat)
    miss = _median_miss(source, target, start=old, end=new)
    if not np.isfinite(miss):
        return Comparison()

    comparison = Comparison(facts={"PROJ's default transformation misses the marks by": f"{miss:.2f} m"})
    miss_if_swapped = _median_miss(source, target, start=new, end=old)
    if miss > MIN_IMPROVEMENT_IF_SWAPPED * miss_if_swapped and miss > MIN_MISS_IF_SWAPPED_M:
        message = (
            "The old and the new positions look swapped. PROJ's default transformation between the two datums misses "
            f"the marks by {miss:.1f} m, and by {miss_if_swapped:.1f} m the other way round."
        )
        comparison.warnings.append(Notice("marks-reversed", message))
    return comparison


def _median_miss(source: Datum, target: Datum, *, start: LonLat, end: LonLat) -> float:
    """Returns by how many metres PROJ's default transformation of `start` misses `end`, or NaN if it has none."""
    lon, lat, _ = moved_by_default(source, target, *start)
    misses = np.hypot(*offsets_in_metres((lon, lat), end, at_lat=lat))
    return float(np.median(misses))
