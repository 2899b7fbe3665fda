"""What `ui.geodesy.catalogue` offered to scripts."""

from __future__ import annotations

from typing import NamedTuple

from ...core.backends.current import find_grid, proj_folders
from ...core.datums.identify import identify
from ...core.grids.grid import Grid
from ..geodesy.backend import download_folder
from ..geodesy.settings import current_settings

__all__ = ["Ends", "download_folder", "ends_of", "find_grid", "proj_folders"]


class Ends(NamedTuple):
    """The codes of the CRSs that a grid leads from and to; empty where unknown."""

    source: str
    target: str


def ends_of(grid: Grid) -> Ends:
    datums = identify(grid, current_settings()).datums
    if grid.moves_positions:
        return Ends(datums.source.code, datums.target.code)
    return Ends(datums.source.code, datums.target_vertical.code)
