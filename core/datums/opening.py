"""Opening whatever a user gives to apply: a grid or a .chain file, with its datums and with PROJ to run its steps."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial

from ..backends.current import find_grid, find_installed_grid
from ..base.errors import InputError
from ..base.paths import PathLike
from ..base.settings import NO_SETTINGS, Settings
from ..chain.chain import Chain, as_chain
from ..chain.file import is_chain, open_chain
from ..chain.operation import Operation
from ..formats import open_grid
from ..grids.grid import Grid
from .identify import identify
from .operations import make_operation


def open_transformation(
    path: PathLike,
    unit: str | None = None,
    null: float | None = None,
    *,
    format: str | None = None,
    part: str | None = None,
    settings: Settings = NO_SETTINGS,
) -> Chain:
    """Opens a grid or a .chain file as a chain that knows its datums. The other arguments are those of `open_grid`.

    `path` may be the bare name of a grid that PROJ has.
    """
    path = find_grid(os.fspath(path))
    if not is_chain(path):
        grid = open_grid(path, unit=unit, null=null, format=format, part=part)
        return as_chain(identify(grid, settings))
    if unit is not None or null is not None:
        message = 'A chain declares the unit or the NoData value of a grid in its own step, as "unit" and "null".'
        raise InputError(message, code="declaration-for-chain")
    return open_chain(path, make_operation, find_installed_grid, partial(identify, settings=settings))


def with_datums(chain: Chain, settings: Settings = NO_SETTINGS) -> Chain:
    """Does the same for a chain that a script has put together from grids and codes."""
    steps = []
    for step in chain.steps:
        operation = step.operation
        if isinstance(operation, Grid) and operation.info.ends is None:
            step = replace(step, grid=identify(operation, settings))
        elif type(operation) is Operation and operation.run is None:
            step = replace(step, grid=make_operation(operation.definition))
        steps.append(step)
    return replace(chain, steps=steps)
