"""Planning from two CRSs alone: the search chooses the transformation, unless the caller gives one."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Union

from ..base.bounds import Bounds
from ..base.errors import InputError, ReadError
from ..base.paths import PathLike
from ..base.settings import Settings
from ..chain.chain import Chain, Step, as_chain
from ..crs.crs import Crs
from ..crs.heights import HeightInfo
from ..datums.opening import open_transformation, with_datums
from ..datums.operations import no_operation
from ..grids.grid import Grid
from ..search.advice import accuracy_text, describe_unavailable
from ..search.find import SearchResult, find_transformations
from .plan import Plan, plan_transformation
from .request import DataInfo, TransformRequest

GridLike = Union[PathLike, Grid, Chain]


def plan_between(
    source: Crs,
    target: Crs,
    *,
    area: Bounds | None,
    grid: GridLike | None,
    folders: Sequence[PathLike],
    required_accuracy: float | None,
    source_epoch: float | None,
    target_epoch: float | None,
    settings: Settings,
) -> Plan:
    """The arguments are those of `Transformer.from_crs`."""
    position = None
    if area is not None:
        position = area.centre
    search = None
    reverse = None
    if grid is None:
        search = find_transformations(source, target, area, settings, _existing(folders))
        chain = _chosen_chain(search)
        position = search.points.centre
        reverse = False
    else:
        chain = _given_chain(grid, settings)
    if required_accuracy is not None:
        _check_accuracy(chain, required_accuracy, search)

    request = TransformRequest(
        chain=chain,
        source=DataInfo(crs=source, heights=HeightInfo.of(source), position=position),
        target_crs=target,
        reverse=reverse,
        source_epoch=source_epoch,
        target_epoch=target_epoch,
    )
    plan = plan_transformation(request)
    if search is None:
        return plan
    return replace(plan, notes=(*search.notes, *plan.notes), warnings=(*search.warnings, *plan.warnings))


def _existing(folders: Sequence[PathLike]) -> Sequence[PathLike]:
    """A mistyped folder would mean a rougher transformation, for want of its grids."""
    if isinstance(folders, (str, os.PathLike)):
        folders = [folders]
    for folder in folders:
        if not os.path.isdir(folder):
            raise ReadError(f"There is no folder '{os.fspath(folder)}'.", code="no-such-folder")
    return folders


def _chosen_chain(search: SearchResult) -> Chain:
    if search.nothing_needed:
        return Chain([Step(no_operation(search.source.datum))])
    if search.chosen is None or search.chosen.chain is None:
        reason = search.warnings[0]
        raise InputError(str(reason), code=reason.code)
    return search.chosen.chain


def _given_chain(grid: GridLike, settings: Settings) -> Chain:
    if isinstance(grid, (str, os.PathLike)):
        return open_transformation(grid, settings=settings)
    return with_datums(as_chain(grid), settings)


def _check_accuracy(chain: Chain, required: float, search: SearchResult | None) -> None:
    if not required >= 0:
        raise InputError(f"The required accuracy is {required}, but it must be 0 or more metres.")
    if chain.accuracy is not None and chain.accuracy <= required:
        return
    message = f"An accuracy of {required:g} m is required, but '{chain.name}' has: {accuracy_text(chain.accuracy)}."
    if search is not None:
        message = " ".join([message, *_grids_that_would_do(search, required)])
    raise InputError(message, code="accuracy-not-met")


def _grids_that_would_do(search: SearchResult, required: float) -> list[str]:
    """A sentence on each grid that the best candidate with that accuracy lacks."""
    for candidate in search.candidates:
        if candidate.lacking_grids and candidate.accuracy is not None and candidate.accuracy <= required:
            unavailable = candidate.unavailable.items()
            return [describe_unavailable(*entry, search.index.settings) for entry in unavailable]
    return []
