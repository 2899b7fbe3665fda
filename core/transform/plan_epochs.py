"""The planner's decisions about epochs."""

from __future__ import annotations

from ..chain.chain import Chain
from ..crs.crs import Crs
from ..grids.step_operation import EpochUse
from .messages import Messages
from .request import TransformRequest

SAME_EPOCH = 0.003
"""Years, which is about a day."""


def with_epochs(chain: Chain, request: TransformRequest, messages: Messages) -> Chain:
    """Gives a chain the epochs of the input and of the result: those that were chosen, else those of the CRSs."""
    chain_source_epoch, chain_target_epoch = chain.epochs
    chosen_source = request.source_epoch or chain_source_epoch
    chosen_target = request.target_epoch or chain_target_epoch
    source_epoch = _resolved(chosen_source, request.source.crs, "input", messages)
    target_epoch = _resolved(chosen_target, request.target_crs, "result", messages)

    if _works_at_one_epoch(chain) and source_epoch and target_epoch and source_epoch != target_epoch:
        # Two chosen epochs are refused later. The epoch of a CRS that moves with its plate can give way, nearly.
        span = f"from epoch {source_epoch:g} to {target_epoch:g}"
        if chosen_source is None and not _is_global_frame(request.source.crs):
            source_epoch = None
        elif chosen_target is None and not _is_global_frame(request.target_crs):
            target_epoch = None
        if None in (source_epoch, target_epoch):
            messages.warn(
                "epoch-ignored",
                f"No step of '{chain.name}' moves points {span}, so motion within the plate, such as land uplift, "
                "is left out. Add a velocity grid if it matters.",
            )
    if target_epoch and not source_epoch and not chain.is_time_dependent and chosen_target is None:
        messages.warn(
            "epoch-ignored",
            f"The target CRS is for epoch {target_epoch:g}, but the input states none, and no step of '{chain.name}' "
            "is time-dependent. The output states no epoch.",
        )
    return chain.at(source_epoch, target_epoch)


def output_epoch(request: TransformRequest, chain: Chain, reverse: bool, messages: Messages) -> float | None:
    """The epoch that the output states, after a chain that `with_epochs` has prepared."""
    moves_between_epochs = _moves_between_epochs(chain, reverse)
    if moves_between_epochs and request.heights_only:
        _warn_of_two_epochs("heights", "positions", messages)
        return None
    if moves_between_epochs and request.source.has_unconverted_heights and chain.changes_heights:
        _warn_of_two_epochs("positions", "heights", messages)
        return None
    if request.heights_only:
        _warn_if_at_target_epoch(request, chain, messages)
        return chain.epochs[0]
    return _resulting_epoch(chain, reverse)


def _warn_if_at_target_epoch(request: TransformRequest, chain: Chain, messages: Messages) -> None:
    """After a warp, a DEM's CRS has the new epoch though its heights have the old one."""
    has_velocities = any(step.operation.epoch_use == EpochUse.POINT_MOTION for step in chain.steps)
    if has_velocities and request.source.crs is not None and request.source.crs.epoch is not None:
        messages.warn(
            "epochs-differ",
            "The input's CRS states the epoch that is wanted, so the velocities change nothing. If only its positions "
            "have been moved so far, give the epoch of its heights as SOURCE_EPOCH.",
        )


def _warn_of_two_epochs(moved: str, kept: str, messages: Messages) -> None:
    messages.warn(
        "epochs-differ",
        f"This run moves only the {moved} to the new epoch, and leaves the {kept} as they are. The output "
        "therefore states no epoch: give both epochs to the next run.",
    )


def _resulting_epoch(chain: Chain, reverse: bool) -> float | None:
    epoch = chain.epochs[0]
    for directed in chain.with_fixed_epochs(reverse).directed_steps(reverse):
        step = directed.step
        if not step.operation.epoch_use:
            continue
        forward_source_epoch, forward_target_epoch = step.epochs
        if not step.reverse:
            epoch = forward_target_epoch
        elif step.operation.epoch_use == EpochUse.AT_TARGET_EPOCH:
            epoch = None  # A deformation model leads back to a datum that stands still.
        else:
            epoch = forward_source_epoch
    return epoch


def _resolved(chosen: float | None, crs: Crs | None, side: str, messages: Messages) -> float | None:
    if crs is None or crs.epoch is None:
        return chosen
    if chosen is None:
        return crs.epoch
    if abs(chosen - crs.epoch) > SAME_EPOCH:
        messages.warn(
            "epoch-contradicted",
            f"The epoch of the {side} is taken as {chosen:g}, as you chose, but its CRS states {crs.epoch:g}. Tectonic "
            "plates move by up to 0.1 m a year.",
        )
    return chosen


def _works_at_one_epoch(chain: Chain) -> bool:
    uses = {step.operation.epoch_use for step in chain.steps}
    return EpochUse.AT_COORDINATE_EPOCH in uses and EpochUse.POINT_MOTION not in uses


def _moves_between_epochs(chain: Chain, reverse: bool) -> bool:
    fixed = chain.with_fixed_epochs(reverse)
    return any(step.operation.epoch_use and step.epochs[0] != step.epochs[1] for step in fixed.steps)


def _is_global_frame(crs: Crs | None) -> bool:
    """Newer databases call the ETRFs dynamic too, though they move with their plate."""
    return crs is not None and crs.is_dynamic and not crs.geodetic_name.startswith("ETRF")
