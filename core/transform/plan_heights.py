"""The planner's decisions about heights: whether they are converted, how they are counted, and what they end up as."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.datums import ELLIPSOID, Datum
from ..base.errors import InputError
from ..base.units import AS_STATED, METRE, plural, resolve_height_unit
from ..chain.chain import Chain, DirectedStep
from ..crs.crs import Crs
from ..crs.epsg import epsg
from ..crs.height_axis import HeightAxis
from ..crs.heights import BY_THE_CRS, HeightInfo
from ..datums.checks import stands_in_for
from ..datums.matching import DatumMatch, compare_datums, step_ends
from ..datums.vertical import CHANGES_VERTICAL_DATUM, height_step_ends, resulting_vertical_datum
from ..grids.step_operation import HeightEffect
from .messages import Messages
from .request import DataInfo, TransformRequest


@dataclass(frozen=True)
class HeightPlan:
    """What happens to the heights in a run."""

    converted: bool = False
    """Whether they go through the transformer. If not, they are copied."""
    required: bool = False
    """Whether converting them is the point of the run, so that a point without one is rejected."""
    source_axis: HeightAxis = HeightAxis()
    target_axis: HeightAxis = HeightAxis()
    datum: Datum = Datum()
    """What they are above in the end: ELLIPSOID, a vertical datum, or nothing if that is not known."""


def plan_heights(request: TransformRequest, chain: Chain, reverse: bool, messages: Messages) -> HeightPlan:
    """`chain` and `reverse` are as the planner has settled them."""
    source = request.source
    wanted = HeightInfo.of(request.target_crs)
    converted = _go_through_chain(chain, reverse, request, messages)
    known_unit = _known_unit(request)
    known_axis = HeightAxis(known_unit or METRE, source.heights.positive_down)
    if source.has_heights and known_unit and wanted.unit and known_axis != wanted.axis:
        converted = True  # Their unit or direction changes, if nothing else.
    datum = _resulting_datum(chain, reverse, source, converted=converted)
    if request.heights_only and datum == ELLIPSOID and any(map(_changes_geodetic_datum, chain.directed_steps())):
        # The positions stay behind on the old datum, so their CRS's own ellipsoid would be the wrong one.
        datum = Datum("", f"{str(chain.datums(reverse).target) or chain.name} ellipsoid")

    if not converted:
        return HeightPlan(source_axis=known_axis, target_axis=known_axis, datum=datum)

    unit = _source_unit(request, messages)
    first_datum = _first_vertical_datum(chain, reverse, source)
    _refuse_derived_heights(source.crs, first_datum)
    _refuse_derived_heights(request.target_crs, datum)
    source_axis = HeightAxis(unit, _source_counts_down(request, first_datum, datum, messages))
    if request.target_crs is not None and request.target_crs.height_axis is not None:
        target_axis = HeightAxis(wanted.unit or unit, wanted.positive_down)
    else:
        target_axis = HeightAxis(unit, _result_counts_down(request, first_datum, datum))

    if source.heights.datum and stands_in_for(first_datum, source.heights.datum):
        messages.note(
            f"The input's heights are above {source.heights.datum}, and the global geoid {first_datum} stands in for "
            "that. The two can be a metre or more apart."
        )
    return HeightPlan(
        converted=True,
        required=chain.converts_heights or request.heights_only,
        source_axis=source_axis,
        target_axis=target_axis,
        datum=datum,
    )


# Whether heights are converted


def _go_through_chain(chain: Chain, reverse: bool, request: TransformRequest, messages: Messages) -> bool:
    if not request.source.has_heights:
        _check_without_heights(chain, messages)
        return False

    steps_without_offsets = _steps_with(HeightEffect.UNAVAILABLE, chain, reverse)
    if steps_without_offsets:
        name = steps_without_offsets[0].step.operation.name
        if chain.converts_heights or request.heights_only:
            message = f"Heights cannot pass '{name}', which has no offsets for ellipsoidal ones."
            raise InputError(message, code="no-height-offsets")
        if chain.changes_heights:
            messages.warn(
                "no-height-offsets",
                f"Z is left as it is, which is right only above a geoid: '{name}' has no offsets for ellipsoidal "
                "heights.",
            )
        return False

    if not request.heights_only:
        _warn_if_guessed_ellipsoidal(chain, reverse, messages)
    return chain.changes_heights


def _check_without_heights(chain: Chain, messages: Messages) -> None:
    if not chain.converts_heights:
        return
    if not chain.moves_positions:
        raise InputError(f"'{chain.name}' changes only heights, and the input has no Z values.", code="no-heights")
    if len(chain.steps) > 1:
        messages.warn(
            "height-steps-skipped",
            "The chain's height steps were not applied: only Z values and height algorithms take them.",
        )


def _warn_if_guessed_ellipsoidal(chain: Chain, reverse: bool, messages: Messages) -> None:
    """A Helmert transformation to a classical datum can change a height by a hundred metres, which is seldom meant."""
    if chain.ellipsoidal is not None or chain.converts_heights:
        return
    for directed in _steps_with(HeightEffect.ELLIPSOIDAL_OFFSET, chain, reverse):
        operation = directed.step.operation
        if not operation.grids:
            messages.warn(
                "heights-assumed-ellipsoidal",
                f"The heights are taken as above the ellipsoid, so {operation.name} changes them. If they are above "
                "sea level, give a CRS that says so, or put the step between +proj=push +v_3 and +proj=pop +v_3.",
            )
            return


def _steps_with(effect: HeightEffect, chain: Chain, reverse: bool) -> list[DirectedStep]:
    return [directed for directed in chain.directed_steps(reverse) if directed.height_effect == effect]


# What they are above


def _first_vertical_datum(chain: Chain, reverse: bool, source: DataInfo) -> Datum:
    """What the chain's first height step expects the heights to be above."""
    for directed in chain.directed_steps(reverse):
        if directed.height_effect in CHANGES_VERTICAL_DATUM:
            return height_step_ends(directed, source.position).source.vertical_datum
    return Datum()


def _resulting_datum(chain: Chain, reverse: bool, source: DataInfo, *, converted: bool) -> Datum:
    datum = source.heights.datum
    for directed in chain.directed_steps(reverse):
        if converted and directed.height_effect in CHANGES_VERTICAL_DATUM:
            datum = resulting_vertical_datum(directed, source.position)
        elif datum == ELLIPSOID and _changes_geodetic_datum(directed):
            is_carried = converted and directed.height_effect == HeightEffect.ELLIPSOIDAL_OFFSET
            if not is_carried:
                datum = Datum()  # They are still above the ellipsoid of the old datum, which no CRS can say.
    return datum


def _refuse_derived_heights(crs: Crs | None, datum_of_chain: Datum) -> None:
    """A grid for a registered vertical datum knows nothing of a site's offset from that datum."""
    if crs is not None and crs.has_derived_heights and datum_of_chain.code:
        raise InputError(
            f"'{crs.vertical_datum}' is offset or tilted from its vertical datum, and that is not applied. Use a CRS "
            f"with heights above {datum_of_chain}, and give a constant offset in Convert Heights.",
            code="derived-vertical-crs",
        )


def _changes_geodetic_datum(directed: DirectedStep) -> bool:
    if not directed.step.operation.moves_positions:
        return False
    return compare_datums(*step_ends(directed.step)) != DatumMatch.SAME


# How they are counted


def _known_unit(request: TransformRequest) -> str:
    """The unit of the input's heights as chosen, stated or usual for its kind of data; nothing if none of those."""
    if request.height_unit != AS_STATED:
        return request.height_unit
    return request.source.heights.unit or _default_unit(request.source)


def _default_unit(source: DataInfo) -> str:
    if source.crs is None or not source.heights_default_to_horizontal_unit:
        return ""
    return source.crs.horizontal_unit


def _source_unit(request: TransformRequest, messages: Messages) -> str:
    source = request.source
    default_unit = _default_unit(source)
    if request.height_unit == AS_STATED and not source.heights.unit and default_unit not in ("", METRE):
        messages.warn(
            "height-unit-assumed",
            f"The input does not state the unit of Z, so it is taken to be {plural(default_unit)}, like X and Y. If it "
            "is not, choose it.",
        )
        return default_unit
    horizontal_unit = ""
    if source.crs is not None:
        horizontal_unit = source.crs.horizontal_unit
    _warn_if_unit_is_that_of_z(request, horizontal_unit, messages)
    unit, warnings = resolve_height_unit(request.height_unit, source.heights.units, horizontal_unit)
    messages.add_warnings(warnings)
    return unit


def _warn_if_unit_is_that_of_z(request: TransformRequest, horizontal_unit: str, messages: Messages) -> None:
    """Where Z and the positions differ in their unit, either may be that of a field."""
    heights = request.source.heights
    if not request.source.heights_beside_z or request.height_unit != AS_STATED or heights.unit in ("", METRE):
        return
    if heights.claims[0].stated_by == BY_THE_CRS and heights.unit != horizontal_unit:
        text = f"The field is taken to be in {plural(heights.unit)}, like Z. If it is not, choose its unit."
        messages.warn("height-unit-assumed", text)


def _works_in_depths(request: TransformRequest) -> bool:
    if request.depths is None:
        return request.source.heights.positive_down
    return request.depths


def _source_counts_down(request: TransformRequest, first_datum: Datum, last_datum: Datum, messages: Messages) -> bool:
    stated = request.source.heights
    if not _works_in_depths(request):
        if stated.positive_down:
            messages.warn(
                "depths-contradicted",
                "The input states that the values are depths, but they are taken as heights. If they count downward, "
                "the result is wrong by twice the separation: tick the box for depths.",
            )
        return False
    if stated.positive_down:
        return True

    # Depths were asked for. An ellipsoidal height counts upward, by the input's CRS or by that of a chart datum's grid.
    leads_to_chart_datum = first_datum == ELLIPSOID and not stated.datum and _has_depth_crs(last_datum)
    if stated.datum == ELLIPSOID or leads_to_chart_datum:
        messages.note("The input is taken as ellipsoidal heights, which count upward. The results are depths.")
        return False
    if stated.datum.code:
        messages.warn(
            "depths-contradicted",
            f"The CRS states heights above {stated.datum}, but the values are taken as depths, as you chose. If they "
            "count upward, the result is wrong by twice their value.",
        )
    return True


def _result_counts_down(request: TransformRequest, first_datum: Datum, last_datum: Datum) -> bool:
    """For a target CRS that does not say. A chart datum's grid leads from depths back to ellipsoidal heights."""
    if last_datum == ELLIPSOID and _has_depth_crs(first_datum):
        return False
    return _works_in_depths(request)


def _has_depth_crs(datum: Datum) -> bool:
    """Whether EPSG defines a vertical datum for depths first of all, as it does a chart datum."""
    crss = epsg().vertical_crss_like(datum.code)
    return bool(crss) and crss[0].positive_down
