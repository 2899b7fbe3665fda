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

    if chain.is_time_dependent and not _moves_between_epochs(chain) and source_epoch and target_epoch:
        # Such a chain works at one epoch. On a static datum, a CRS's epoch does not change what coordinates mean.
        if chosen_source is None and not _is_dynamic(request.source.crs):
            source_epoch = None
        elif chosen_target is None and not _is_dynamic(request.target_crs):
            target_epoch = None
    return chain.at(source_epoch, target_epoch)


def resulting_epoch(chain: Chain, reverse: bool) -> float | None:
    """The epoch of the coordinates after a chain that `with_epochs` has prepared."""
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


def _moves_between_epochs(chain: Chain) -> bool:
    return any(step.operation.epoch_use == EpochUse.POINT_MOTION for step in chain.steps)


def _is_dynamic(crs: Crs | None) -> bool:
    return crs is not None and crs.is_dynamic
