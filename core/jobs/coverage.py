"""The outlines of a chain's grids, in the form of a grid, for whatever draws or lists sub-grids."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..chain.chain import Chain
from ..grids.grid import Grid


def coverage(chain: Chain) -> Grid | None:
    """The roots of every grid, in the order of `Chain.grids`. None if there are only operations."""
    roots = [
        replace(grid.subgrids[root], name=grid.labels[root] if len(grid.children[None]) > 1 else Path(grid.name).stem)
        for grid in chain.grids
        for root in grid.children[None]
    ]
    return Grid(tuple(roots)) if roots else None
