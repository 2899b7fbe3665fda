"""Reading the steps of a new chain from what a user types: a file, several files, a pattern, or an operation."""

from __future__ import annotations

import glob
import math
import os
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from ..backends.current import find_grid
from ..base.errors import InputError, ReadError
from ..base.notices import Notice
from ..base.settings import Settings
from ..chain.chain import Chain, Step, as_chain
from ..datums.opening import open_transformation
from ..datums.operations import is_operation, make_operation
from ..grids.grid import Grid

FILE_SEPARATOR = "|"
WILDCARDS = "*?"
MAX_OVERLAP_DIFFERENCE = 0.01
"""Metres. Tiles of one model agree more closely than this where they overlap, and two releases seldom do."""


class ChainPart(NamedTuple):
    """What one entry adds to a chain. That is several steps if it names another chain."""

    chain: Chain
    warnings: Sequence[Notice] = ()


def open_part(entry: str, settings: Settings) -> ChainPart:
    """Opens a code, a PROJ string, a grid, a .chain file, or the files of a mosaic as `open_tiles` takes them."""
    if is_operation(entry):
        return ChainPart(Chain([Step(make_operation(entry))]))
    if os.path.isfile(find_grid(entry)):
        return ChainPart(open_transformation(entry, settings=settings))

    grids = open_tiles(entry, settings)
    if len(grids) == 1:
        return ChainPart(as_chain(grids[0]))
    mosaic = Chain([Step(grids)])
    if _has_wildcard(entry):
        return ChainPart(mosaic, _overlap_warnings(grids))
    return ChainPart(mosaic)


def open_tiles(entry: str, settings: Settings) -> list[Grid]:
    """Opens one grid, several whose names are separated by |, or all that match a pattern."""
    grids: list[Grid] = []
    for path in _paths_in(entry):
        chain = open_transformation(path, settings=settings)
        if chain.files:
            raise InputError(f"'{chain.name}' is a chain, which cannot be part of a mosaic.", code="nested-chain")
        is_open_already = any(chain.paths[0] in grid.paths for grid in grids)  # A pattern finds both files of a pair.
        if not is_open_already:
            grids += chain.grids
    return grids


def _paths_in(entry: str) -> list[str]:
    if os.path.exists(entry):
        return [entry]
    paths = []
    for part in entry.split(FILE_SEPARATOR):
        name = part.strip()
        if _has_wildcard(name) and not os.path.exists(name):
            paths += _paths_matching(name)
        elif name:
            paths.append(name)
    if not paths:
        raise ReadError(f"'{entry}' names no file.", code="no-matching-file")
    return paths


def _has_wildcard(name: str) -> bool:
    return any(wildcard in name for wildcard in WILDCARDS)


def _paths_matching(pattern: str) -> list[str]:
    """Square brackets are common in the names of folders, so they stand for themselves."""
    paths = sorted(glob.glob(pattern.replace("[", "[[]")))
    if not paths:
        raise ReadError(f"No file matches '{pattern}'.", code="no-matching-file")
    return paths


def _overlap_warnings(grids: Sequence[Grid]) -> list[Notice]:
    """Warns of the first two grids that disagree. A pattern may find two releases of a model, and sorts by name."""
    for first, second in combinations(grids, 2):
        metres = _difference_in_overlap(first, second)
        if metres > MAX_OVERLAP_DIFFERENCE:
            message = (
                f"'{first.name}' and '{second.name}' overlap and differ by {metres:.2f} m. The first is used: list "
                "them with | to choose."
            )
            return [Notice("tiles-disagree", message)]
    return []


def _difference_in_overlap(first: Grid, second: Grid) -> float:
    """Returns the metres between their results at the centre of their overlap, or NaN if there are no two results."""
    overlap = first.bounds.overlap(second.bounds)
    if overlap is None or first.kind != second.kind:
        return math.nan
    first_chain = as_chain(first)
    first_result = first_chain.apply(*overlap.centre, height=0.0)
    second_result = as_chain(second).apply(*overlap.centre, height=0.0)
    if not first.moves_positions:
        return float(abs(first_result.height - second_result.height))
    east, north = first_chain.shift_in_metres(first_result.lon, first_result.lat, second_result)
    return math.hypot(east, north)
