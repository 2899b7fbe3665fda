"""The CRS that an output is labelled with. It states what the heights now are, and nothing that is no longer true."""

from __future__ import annotations

from ..base.datums import ELLIPSOID, Datum
from ..chain.chain import Chain
from ..crs.crs import Crs
from ..crs.height_axis import HeightAxis
from ..datums.matching import DatumMatch, ReferenceSystemInfo, compare_datums, compare_vertical_datums
from .messages import Messages
from .plan_heights import HeightPlan
from .request import DataInfo


def output_crs(target: Crs, source: DataInfo, chain: Chain, heights: HeightPlan, messages: Messages) -> Crs:
    """`target` is the CRS that was asked for. Call this after the datums are checked, so that nothing is said twice."""
    if source.heights_beside_z and source.crs is not None:
        return source.crs
    if target.height_axis is None:
        return _with_actual_heights(target, source, heights, messages)

    actual = ReferenceSystemInfo(vertical_datum=heights.datum)
    wanted = ReferenceSystemInfo.of(target)
    match = compare_vertical_datums(actual, wanted)
    if match == DatumMatch.DIFFERENT:
        _warn_not_reached(target, f"They are still above {_name_of(heights.datum)}, and are labelled so.", messages)
        return _with_actual_heights(target, source, heights, messages)

    if not heights.converted and source.heights.unit and heights.target_axis != target.height_axis:
        messages.warn(
            "heights-not-rescaled",
            f"The target CRS has heights in {target.height_axis}, but this run does not convert heights. They are "
            f"still in {heights.target_axis}, and are labelled so.",
        )
        return _with_actual_heights(target, source, heights, messages)

    is_reached = match == DatumMatch.SAME or (heights.converted and chain.converts_heights)
    if is_reached or not target.vertical_datum:
        return target
    if target.vertical_datum == ELLIPSOID:
        return _with_unconverted_ellipsoidal_heights(target, source, heights, messages)
    if source.heights.datum == ELLIPSOID or chain.converts_heights:
        _warn_not_reached(target, "The output's CRS has no vertical part.", messages)
        return target.horizontal
    consequence = (
        f"The input's heights stay as they are, so the label is right only if they are in {target.height_axis} above "
        "it already."
    )
    if heights.converted:
        consequence = "Only their unit changes, so the label is right only if they are above it already."
    _warn_not_reached(target, consequence, messages)
    return target


def _with_actual_heights(target: Crs, source: DataInfo, heights: HeightPlan, messages: Messages) -> Crs:
    """The target's positions, with all that is known of the heights."""
    if source.heights.datum == ELLIPSOID and not heights.datum and not heights.required:
        messages.note("The heights are still above the ellipsoid of the old datum. The output's CRS cannot say so.")
    if source.crs is not None and source.crs.vertical is not None and heights.datum:
        are_unchanged = heights.datum == source.crs.vertical_datum and heights.target_axis == source.crs.height_axis
        if are_unchanged:  # Its own definition may say more than the datum does, such as a site's offset.
            return target.with_vertical(source.crs.vertical)
    is_unusual_axis = heights.target_axis != HeightAxis()
    had_height_axis = source.crs is not None and source.crs.height_axis is not None
    if heights.datum or (is_unusual_axis and (heights.converted or had_height_axis)):
        return target.with_heights(heights.datum, heights.target_axis)
    return target.horizontal


def _with_unconverted_ellipsoidal_heights(
    target: Crs, source: DataInfo, heights: HeightPlan, messages: Messages
) -> Crs:
    """For a three-dimensional target, when nothing shows that the heights are above its ellipsoid."""
    match = compare_datums(ReferenceSystemInfo.of(source.crs), ReferenceSystemInfo.of(target))
    if source.has_heights and not heights.converted and match.is_mismatch:
        messages.warn(
            "ellipsoidal-heights-not-converted",
            "Z is left as it is, since no step converts heights, but the target CRS labels it as above the ellipsoid "
            f"of {target.datum or 'its datum'}. Choose a CRS without heights, or add a geoid.",
        )
    return target


def _warn_not_reached(target: Crs, consequence: str, messages: Messages) -> None:
    if not messages.has_warning("vertical-datum-mismatch"):
        messages.warn(
            "vertical-datum-not-reached",
            f"The target CRS has heights above {_name_of(target.vertical_datum)}, but this run converts no heights to "
            f"that vertical datum. {consequence}",
        )


def _name_of(datum: Datum) -> str:
    if datum == ELLIPSOID:
        return "the ellipsoid"
    return str(datum)
