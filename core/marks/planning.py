"""What follows from the CRSs of control marks: their degrees, a chain's direction, and the datums of a new grid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..base.datums import ELLIPSOID, Datum
from ..base.errors import InputError
from ..base.notices import Notice, as_notice
from ..base.units import METRE
from ..chain.chain import Chain
from ..crs.crs import Crs
from ..crs.epsg import WGS84
from ..crs.extent import LonLat
from ..crs.height_axis import HeightAxis
from ..crs.heights import HeightInfo, UnitClaim
from ..crs.projection import Pair, Projection
from ..datums.direction import runs_in_reverse
from ..datums.matching import ReferenceSystemInfo
from ..grids.grid import GridInfo
from ..search.same_zone import default_target
from ..transform.plan import plan_transformation
from ..transform.request import DataInfo, TransformRequest
from .check import check_kind
from .marks import Marks
from .plausibility import Comparison, check_area_of_use, compare_with_default_transformation, compare_with_egm96

_WARNINGS_ABOUT_OUTPUTS = ("height-steps-skipped", "target-is-source")
"""The planner's warnings about what a run writes. A check writes no coordinates."""


@dataclass(frozen=True)
class ReferencedMarks:
    """Marks, with what is known of the systems that their old and their new values are in."""

    marks: Marks
    source_crs: Crs | None = None
    """None stands for degrees on an unknown datum."""
    target_crs: Crs | None = None
    """If None, new positions are in the projection of the old. For heights it may be a vertical CRS alone."""
    old_vertical_datum: Datum = Datum()
    new_vertical_datum: Datum = Datum()


class OldPositions(NamedTuple):
    """The result of `old_positions`."""

    lon: np.ndarray
    lat: np.ndarray
    warnings: list[Notice]


class CheckPlan(NamedTuple):
    """How to run a chain on some marks, as arguments for `check_grid`."""

    chain: Chain
    reverse: bool
    notes: list[str]
    warnings: list[Notice]


class BuildPlan(NamedTuple):
    """What the CRSs contribute to a `BuildRequest`."""

    base: Chain | None
    """It runs forward from the old values to the new."""
    info: GridInfo
    facts: dict[str, str]
    """For the log and the report, by label."""
    warnings: list[Notice]


# Positions


def crs_or_degrees(crs: Crs | None) -> Crs:
    """Returns the CRS, or WGS 84 as a stand-in for degrees on an unknown datum."""
    return crs or Crs.parse(WGS84)


def old_positions(x: np.ndarray, y: np.ndarray, crs: Crs | None) -> OldPositions:
    """Unprojects the marks' old coordinates. Without a CRS they must be degrees already."""
    if crs is not None:
        lon, lat = Projection.of(crs).to_degrees(x, y)
        return OldPositions(lon, lat, check_area_of_use(crs, x, y))
    out_of_range_count = np.count_nonzero(np.abs(x) > 360) + np.count_nonzero(np.abs(y) > 90)
    if out_of_range_count > len(x) / 2:
        raise InputError("The old positions are not degrees, and have no CRS. Give theirs (SOURCE_CRS).", code="no-crs")
    return OldPositions(x, y, [])


def default_target_crs(chain: Chain, reverse: bool | None, source_crs: Crs | None, positions: Pair) -> Crs | None:
    """Returns the marks' own zone on the datum that a chain leads to, if that is known. `positions` are degrees."""
    if source_crs is None:
        return None
    if reverse is None:
        reverse = runs_in_reverse(chain, ReferenceSystemInfo.of(source_crs), ReferenceSystemInfo())
    return default_target(chain, reverse, source_crs, _middle_position(*positions))


def _middle_position(lon: np.ndarray, lat: np.ndarray) -> LonLat | None:
    """Returns the position of the mark of median latitude, which is no stray one."""
    on_earth = np.flatnonzero(np.isfinite(lon) & (np.abs(lat) <= 90))
    if not on_earth.size:
        return None
    middle = on_earth[np.argsort(lat[on_earth])[on_earth.size // 2]]
    return float(lon[middle]), float(lat[middle])


# Check Grid


def plan_check(chain: Chain, referenced: ReferencedMarks, reverse: bool | None = None) -> CheckPlan:
    """Plans the run of a chain from the marks' old values to their new. `reverse=None` leaves it to the CRSs."""
    marks = referenced.marks
    check_kind(chain, marks)
    heights = HeightInfo()
    if marks.lifts:
        heights = HeightInfo((UnitClaim(METRE, "the marks"),), datum=referenced.old_vertical_datum)
    source = DataInfo(
        name="the marks",
        crs=referenced.source_crs,
        heights=heights,
        has_heights=marks.lifts,
        position=_middle_position(marks.lon, marks.lat),
    )
    request = TransformRequest(
        chain=chain,
        source=source,
        target_crs=_crs_of_new_values(referenced),
        degrees_by_default=True,
        reverse=reverse,
        heights_only=not marks.moves_positions,
    )
    plan = plan_transformation(request)
    return CheckPlan(
        chain=plan.chain.with_fixed_epochs(plan.reverse),
        reverse=plan.reverse,
        notes=list(plan.notes),
        warnings=[warning for warning in plan.warnings if warning.code not in _WARNINGS_ABOUT_OUTPUTS],
    )


def _crs_of_new_values(referenced: ReferencedMarks) -> Crs | None:
    """Returns the target CRS without the part that the marks have no new values in."""
    target = referenced.target_crs
    if target is None:
        return None
    if not referenced.marks.lifts:
        return target.horizontal
    if referenced.marks.moves_positions:
        return target
    if referenced.new_vertical_datum == ELLIPSOID and referenced.source_crs is not None:
        return referenced.source_crs.with_heights(ELLIPSOID, HeightAxis())
    return target.vertical


# Build Grid


def plan_build(referenced: ReferencedMarks, base: Chain | None = None) -> BuildPlan:
    """Turns a base grid to suit the CRSs, names the datums of the new grid, and looks for mistakes in the marks."""
    comparison = _comparison(referenced, base)
    if base is not None and referenced.marks.moves_positions:
        source = ReferenceSystemInfo.of(referenced.source_crs)
        target = ReferenceSystemInfo.of(referenced.target_crs)
        base = base.in_direction(runs_in_reverse(base, source, target))
    warnings = _warnings_about_crss(referenced) + comparison.warnings
    return BuildPlan(base=base, info=_grid_info(referenced), facts=comparison.facts, warnings=warnings)


def _comparison(referenced: ReferencedMarks, base: Chain | None) -> Comparison:
    """With a base grid, `build_grid` itself compares the marks with that."""
    if base is not None:
        return Comparison([as_notice(warning) for warning in base.warnings()], {"Base grid": base.name})
    marks = referenced.marks
    if not marks.whole.any():
        return Comparison()
    if not marks.moves_positions:
        return compare_with_egm96(marks)
    if referenced.source_crs is None or referenced.target_crs is None:
        return Comparison()
    return compare_with_default_transformation(marks, referenced.source_crs.datum, referenced.target_crs.datum)


def _warnings_about_crss(referenced: ReferencedMarks) -> list[Notice]:
    if referenced.marks.moves_positions:
        if referenced.target_crs is not None:
            return []
        message = "The new positions are taken to be in the old CRS. Give theirs, so that the grid names its datum."
        return [Notice("target-crs-assumed", message)]

    old_datum = referenced.old_vertical_datum
    if old_datum and old_datum != ELLIPSOID:
        message = (
            f"The CRS states that the old heights are above {old_datum}, but the grid will be labelled as a geoid, "
            "which starts from the ellipsoid. Check the CRS, and which heights are the old ones."
        )
        return [Notice("heights-not-ellipsoidal", message)]
    return []


def _grid_info(referenced: ReferencedMarks) -> GridInfo:
    source = ReferenceSystemInfo.of(referenced.source_crs)
    source_ellipsoid = crs_or_degrees(referenced.source_crs).ellipsoid
    info = GridInfo(source_datum=source.datum.name, source_crs=source.datum.code, source_ellipsoid=source_ellipsoid)
    if referenced.marks.moves_positions:
        target = ReferenceSystemInfo.of(referenced.target_crs)
        return replace(
            info,
            target_datum=target.datum.name,
            target_crs=target.datum.code,
            target_ellipsoid=target.ellipsoid or source_ellipsoid,
        )
    vertical_datum = referenced.new_vertical_datum
    if vertical_datum == ELLIPSOID:
        return info
    return replace(info, target_datum=vertical_datum.name, target_crs=vertical_datum.code)
