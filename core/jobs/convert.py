"""The job behind Convert Grid."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.paths import PathLike
from ..base.progress import Progress, portion, silent
from ..formats import choose_format, open_grid, saving
from ..formats.writing import parents_first
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import ShiftGrid
from .verify import largest_node_change


@dataclass(frozen=True)
class Converted:
    format_name: str
    rounding: float
    """The largest change to any node, in metres."""
    notices: tuple[str, ...]


def convert_grid(grid: Grid, output: PathLike, format: str | None = None, progress: Progress = silent) -> Converted:
    """Writes the grid in another format, reads it back, and reports whatever did not survive."""
    row, notices = choose_format(grid, output, format)
    with saving(grid, output, row, portion(progress, 0, 0.6)) as written:
        copy = open_grid(written, format=row.key).require(type(grid))
        rounding = largest_node_change(grid, copy, parents_first(grid), portion(progress, 0.6, 1))
        notices += losses(grid, copy)
    if rounding > 1e-9:
        notices.append(f"{row.name} rounded the values, by at most {rounding * 1000:.2g} mm.")
    return Converted(row.name, rounding, tuple(notices))


def losses(grid: Grid, copy: Grid) -> list[str]:
    """What a copy, as it opens, no longer says about itself."""
    notices, name = [], copy.info.format_name
    if copy.info.method != grid.info.method:
        remedy = "Choose the method when you use it, or write" if isinstance(grid, HeightGrid) else "To keep it, write"
        notices.append(
            f"{name} cannot record that this grid is {grid.info.method}: '{copy.name}' will be interpolated as "
            f"{copy.info.method}, and results between nodes will differ. {remedy} a .tif."
        )
    if isinstance(grid, ShiftGrid) and isinstance(copy, ShiftGrid):
        if grid.info.offsets and not copy.info.offsets:
            notices.append(f"{name} has no place for the offsets to ellipsoidal heights. To keep them, write a .tif.")
        if grid.has_accuracy and not copy.has_accuracy:
            notices.append(f"{name} has no place for the accuracies, so they are left out.")
        elif grid.has_accuracy and copy.accuracy_unit != grid.accuracy_unit:
            notices.append(
                f"{name} cannot record that the accuracies are in {grid.accuracy_unit}s. Say so when you use it."
            )
    elif not grid.moves_positions and copy.subgrids[0].nodes.bands < grid.subgrids[0].nodes.bands:
        notices.append(f"{name} has no place for the quality codes, so they are left out.")
    if len(grid.subgrids) > 1 and grid.subgrids[0].rank and not copy.subgrids[0].rank:
        notices.append(f"{name} cannot record which of two overlapping sub-grids wins. To keep that, write a .tif.")
    pairs = zip((grid.subgrids[index].name for index in parents_first(grid)), (sub.name for sub in copy.subgrids))
    renamed = [new for old, new in pairs if old and new and old != new]
    if renamed:
        notices.append(
            f"Sub-grid names must be short and unique, so {len(renamed)} changed: {', '.join(renamed[:10])}."
        )
    return notices
