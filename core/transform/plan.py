"""The one planner. From a request it works out the direction, the CRSs, the units and the warnings of a run.

It moves no data and logs nothing, so that a dialog can show a plan before anything is run.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..base.datums import ELLIPSOID, Datum
from ..base.ellipsoid import GRS80
from ..base.errors import InputError
from ..base.notices import Notice
from ..chain.chain import Chain
from ..crs.crs import Crs
from ..crs.epsg import WGS84
from ..crs.projection import Projection, same_positions
from ..datums.checks import check_datums, check_steps
from ..datums.direction import heights_run_in_reverse, runs_in_reverse, with_height_type
from ..datums.matching import ReferenceSystemInfo, chain_ends, end_ellipsoids
from ..search.same_zone import default_target
from .messages import Messages
from .output_crs import output_crs
from .plan_epochs import output_epoch, with_epochs
from .plan_heights import HeightPlan, plan_heights
from .request import TransformRequest


@dataclass(frozen=True)
class Plan:
    """All that is decided about a run. `Transformer.from_plan` carries it out."""

    request: TransformRequest
    chain: Chain
    reverse: bool
    source_projection: Projection | None
    """None for degrees."""
    target_projection: Projection | None
    """None for degrees, and where positions are kept."""
    keeps_positions: bool
    """Whether the input's positions are copied, untouched to the last bit."""
    heights: HeightPlan
    output_crs: Crs
    """What the result is in, with its heights and its epoch."""
    notes: tuple[str, ...]
    """How things were decided, for the log."""
    warnings: tuple[Notice, ...]

    @property
    def title(self) -> str:
        """A name for the result, as in "roads (ETRS89, DHHN2016)"."""
        datums = []
        if not self.request.heights_only:
            datums.append(self.output_crs.datum.name or self.output_crs.geodetic_name)
        if self.heights.required:
            datums.append(str(self.heights.datum) or self.chain.name)
        names = ", ".join(name for name in datums if name)
        if not names:
            return self.request.source.name
        return f"{self.request.source.name} ({names})"

    @property
    def facts(self) -> dict[str, str]:
        """The two CRSs and the heights in words, by label, for a log or a report."""
        source_crs = self.request.source.crs
        facts = {"Input CRS": str(source_crs), "Output CRS": str(self.output_crs)}
        if source_crs is None:
            datum_name = str(self.chain.datums(self.reverse).source) or "the grid's datum"
            facts["Input CRS"] = f"not given, so taken to be on {datum_name}"
        if self.heights.converted:
            facts["Heights"] = self._heights_in_words()
        return facts

    def _heights_in_words(self) -> str:
        heights = self.heights
        words = f"in {heights.source_axis}"
        if heights.target_axis != heights.source_axis:
            words = f"from {heights.source_axis} to {heights.target_axis}"
        if self.request.heights_only:
            words = f"{height_formula(self.request, self.reverse)}, {words}"
        if heights.datum == ELLIPSOID:
            return f"{words}, above the ellipsoid"
        if heights.datum:
            return f"{words}, above {heights.datum}"
        return words


def plan_transformation(request: TransformRequest) -> Plan:
    """Plans a run, or raises a `GridError` that says why it cannot be made."""
    messages = Messages()
    source = request.source
    source_projection = None
    if source.crs is not None:
        source_projection = Projection.of(source.crs)

    source_info = _source_info(request)
    target_info = _target_info(request, request.target_crs)
    chain = with_height_type(_chain_to_run(request, source_info), source_info, target_info)
    reverse = _direction(request, chain, source_info, target_info, messages)
    chain = with_epochs(chain, request, messages)
    target = _target_crs(request, chain, reverse, messages)
    keeps_positions = _keeps_positions(request, chain, target)
    target_projection = None
    if not keeps_positions:
        target_projection = Projection.of(target)

    heights = plan_heights(request, _part_that_counts(request, chain, reverse), reverse, messages)
    messages.add_warnings(chain.warnings())
    _check_datums(request, chain, reverse, target, messages)

    labelled = output_crs(target, source, chain, heights, messages)
    epoch = output_epoch(request, chain, reverse, messages)
    return Plan(
        request=request,
        chain=chain,
        reverse=reverse,
        source_projection=source_projection,
        target_projection=target_projection,
        keeps_positions=keeps_positions,
        heights=heights,
        output_crs=labelled.at_epoch(epoch),
        notes=tuple(messages.notes),
        warnings=tuple(messages.warnings),
    )


def _source_info(request: TransformRequest) -> ReferenceSystemInfo:
    info = ReferenceSystemInfo.of(request.source.crs, "the input")
    if not request.source.has_heights:
        return info.with_vertical_datum(Datum())
    return info.with_vertical_datum(request.source.heights.datum)


def _target_info(request: TransformRequest, target: Crs | None) -> ReferenceSystemInfo:
    info = ReferenceSystemInfo.of(target, "the target CRS")
    if not request.source.has_heights:
        return info.with_vertical_datum(Datum())
    return info


# The chain and its direction


def _chain_to_run(request: TransformRequest, source_info: ReferenceSystemInfo) -> Chain:
    chain = request.chain
    if request.heights_only:
        if chain.changes_heights and not with_height_type(chain, source_info, source_info).changes_heights:
            raise InputError(
                f"The heights are above {source_info.vertical_datum}, and '{chain.name}' changes only those above the "
                "ellipsoid.",
                code="heights-not-ellipsoidal",
            )
        with_height_type(chain, source_info, source_info).require(moves=False)
    if request.second_chain is not None:
        chain = between_vertical_datums(chain, request.second_chain.require(moves=False))
    return chain.with_method(request.method)


def between_vertical_datums(first: Chain, second: Chain) -> Chain:
    """A chain that is to run in reverse: it then adds the first grid, and subtracts the second."""
    return replace(
        first,
        steps=[*second.inverse().steps, *first.steps],
        title="",
        files=(*first.files, *second.files),
        notices=(*first.notices, *second.notices),
    )


def _direction(
    request: TransformRequest,
    chain: Chain,
    source_info: ReferenceSystemInfo,
    target_info: ReferenceSystemInfo,
    messages: Messages,
) -> bool:
    """Whether the chain runs in reverse."""
    if request.second_chain is not None:
        return True
    if request.reverse is not None:
        return request.reverse
    if chain.moves_positions:
        reverse = runs_in_reverse(chain, source_info, target_info)
    else:
        reverse = heights_run_in_reverse(chain, source_info, target_info)
    if reverse:
        messages.note("The direction is reverse, as the CRSs show.")
    elif chain.moves_positions:
        messages.note("The direction is forward.")
    return reverse


def _part_that_counts(request: TransformRequest, chain: Chain, reverse: bool) -> Chain:
    """Where positions are kept, the shifts after the last height step change nothing."""
    if not request.heights_only:
        return chain
    directed_steps = list(chain.directed_steps(reverse))
    while directed_steps[-1].step.operation.moves_positions and not directed_steps[-1].height_effect:
        directed_steps.pop()
    indexes = [directed.index for directed in directed_steps]
    return replace(chain, steps=chain.steps[min(indexes) : max(indexes) + 1])


# The target


def _target_crs(request: TransformRequest, chain: Chain, reverse: bool, messages: Messages) -> Crs:
    """The CRS that was asked for, with positions supplied if it has none or if they are to stay."""
    wanted = request.target_crs
    if wanted is not None and wanted.has_positions and not request.heights_only:
        return wanted
    horizontal = _default_horizontal_crs(request, chain, reverse)
    if wanted is None:
        return horizontal
    if wanted.has_positions and not same_positions(wanted, horizontal):
        messages.warn("positions-not-moved", "This run converts the heights only. Reproject the result afterwards.")
    if wanted.vertical is not None:
        return horizontal.with_vertical(wanted.vertical)
    if wanted.height_axis is not None:
        return horizontal.with_heights(ELLIPSOID, wanted.height_axis)
    return horizontal


def _default_horizontal_crs(request: TransformRequest, chain: Chain, reverse: bool) -> Crs:
    source = request.source
    if source.crs is not None and (request.heights_only or not chain.moves_positions):
        return source.crs.horizontal
    if source.crs is None or request.degrees_by_default:
        return _degrees_after(chain, reverse)
    target = default_target(chain, reverse, source.crs, source.position)
    if target is None:
        raise InputError(
            f"'{chain.name}' does not say which datum it leads to. Choose the target CRS.", code="no-target"
        )
    return target


def _degrees_after(chain: Chain, reverse: bool) -> Crs:
    """The geographic CRS of the datum that a chain ends on. If that is unknown, its ellipsoid alone claims no more."""
    crs = Crs.find(chain.datums(reverse).target.code)
    if crs is not None and crs.is_geographic and not crs.prime_meridian:
        return crs.horizontal
    return Crs.on_ellipsoid(end_ellipsoids(chain, reverse)[1] or GRS80)


def _keeps_positions(request: TransformRequest, chain: Chain, target: Crs) -> bool:
    if request.heights_only:
        return True
    if chain.moves_positions:
        return False
    if request.source.crs is None:
        return request.target_crs is None or not request.target_crs.has_positions
    return request.source.crs.horizontal.definition == target.horizontal.definition


# Warnings


def _check_datums(request: TransformRequest, chain: Chain, reverse: bool, target: Crs, messages: Messages) -> None:
    source = request.source
    source_info = _source_info(request)
    target_info = _target_info(request, target)
    if source.crs is None and not chain.moves_positions:
        source_info = _assumed_source(source_info, chain, reverse)
    if _is_stand_in(request, chain, reverse, target):
        target_info = ReferenceSystemInfo(target_info.label, vertical_datum=target_info.vertical_datum)

    if request.heights_only:
        heights_wanted = ReferenceSystemInfo(target_info.label, vertical_datum=target_info.vertical_datum)
        used = _part_that_counts(request, chain, reverse)
        messages.add_warnings(check_steps(used, reverse, source_info, heights_wanted, source.position))
        messages.add_warnings(unsigned_offset_warnings(request.chain, reverse))
        if chain.moves_positions:
            messages.note("Positions stay as they are: the chain's shifts serve only to look up its height grids.")
        return

    messages.add_warnings(check_datums(chain, reverse, source_info, target_info, source.position))
    is_own_crs = source.crs is not None and source.crs.horizontal.definition == target.horizontal.definition
    datums = chain.datums(reverse)
    stays_on_datum = chain.keeps_datum or (bool(datums.source) and datums.source == datums.target)
    if is_own_crs and not stays_on_datum and request.target_crs is not None:
        messages.warn(
            "target-is-source",
            "The target CRS is the input's own, so shifted coordinates will carry the old datum's name.",
        )


def _is_stand_in(request: TransformRequest, chain: Chain, reverse: bool, target: Crs) -> bool:
    """Whether the target's positions only repeat what the chain says. They are then no evidence for its direction."""
    if request.target_crs is not None and request.target_crs.has_positions:
        return False
    if not target.datum:
        return True
    return chain.moves_positions and target.datum == chain_ends(chain, reverse).target.datum


def _assumed_source(source_info: ReferenceSystemInfo, chain: Chain, reverse: bool) -> ReferenceSystemInfo:
    """Positions without a CRS are taken to be on a height grid's datum, which may not be that of the target."""
    of_grid = chain_ends(chain, reverse).source
    if of_grid.datum.code == WGS84:  # A global model serves any datum on its ellipsoid.
        return replace(source_info, ellipsoid=GRS80)
    return replace(source_info, datum=of_grid.datum, ellipsoid=of_grid.ellipsoid)


def unsigned_offset_warnings(chain: Chain, reverse: bool) -> list[Notice]:
    """A geoid is subtracted, but offsets between two datums are added. Without its datums, only a warning can help."""
    if reverse or chain.files or len(chain.grids) != 1:
        return []
    (grid,) = chain.grids
    if grid.info.surface not in ("vertical", "ellipsoidal") or grid.datums.basis:
        return []
    text = f"'{grid.name}' holds offsets that are added to go from its first datum to its second."
    return [Notice("offsets-are-added", text)]


def height_formula(request: TransformRequest, reverse: bool) -> str:
    """What a run that converts only heights works out, as in "H = h - N + 0.2"."""
    if len(request.chain.steps) > 1 or request.chain.files:
        formula = "the steps of the chain"
    elif request.second_chain is not None:
        formula = "H2 = H1 + N1 - N2"
    elif reverse:
        formula = "h = H + N"
    else:
        formula = "H = h - N"
    if request.height_offset > 0:
        return f"{formula} + {request.height_offset:g}"
    if request.height_offset < 0:
        return f"{formula} - {-request.height_offset:g}"
    return formula
