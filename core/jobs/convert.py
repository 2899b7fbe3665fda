"""The job behind Convert Grid: writes a grid in another format, and reports what that format cannot keep."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.notices import Notice
from ..base.paths import PathLike
from ..base.progress import Progress, portion, silent
from ..formats import choose_format, open_grid, saving
from ..formats.writing import parents_first
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import ShiftGrid
from .verify import largest_node_change

_WRITING_SHARE = 0.6
"""The share of the progress bar for writing. The rest is for reading the copy back."""
_REPORTED_ROUNDING_M = 1e-9
_MAX_LISTED_NAMES = 10


@dataclass(frozen=True)
class Converted:
    """The outcome of converting a grid."""

    format_name: str
    rounding: float
    """The largest change to any node, in metres."""
    notices: tuple[Notice, ...]


def convert_grid(grid: Grid, output: PathLike, format: str | None = None, progress: Progress = silent) -> Converted:
    """Writes a grid in the format with the key `format`, or else in that of the extension, and checks every node."""
    output_format, format_notices = choose_format(grid, output, format)
    notices: list[Notice] = list(format_notices)
    with saving(grid, output, output_format, portion(progress, 0, _WRITING_SHARE)) as written_path:
        copy = open_grid(written_path, format=output_format.key).require(type(grid))
        rounding = largest_node_change(
            grid, copy, order=parents_first(grid), progress=portion(progress, _WRITING_SHARE, 1)
        )
        notices += loss_notices(grid, copy)
    if rounding > _REPORTED_ROUNDING_M:
        message = f"{output_format.name} rounded the values, by at most {rounding * 1000:.2g} mm."
        notices.append(Notice("values-rounded", message))
    return Converted(output_format.name, rounding, tuple(notices))


def loss_notices(grid: Grid, copy: Grid) -> list[Notice]:
    """Returns a warning for each thing that a grid states and its written and reopened copy does not."""
    checks = (_lost_method, _lost_height_offsets, _lost_accuracies, _lost_quality_codes, _lost_ranks, _lost_names)
    notices = [check(grid, copy) for check in checks]
    return [notice for notice in notices if notice is not None]


def _lost_method(grid: Grid, copy: Grid) -> Notice | None:
    if copy.info.method == grid.info.method:
        return None
    remedy = "To keep it, write a .tif."
    if isinstance(grid, HeightGrid):
        remedy = "Choose the method when you use it, or write a .tif."
    return Notice(
        "method-not-stored",
        f"{copy.info.format_name} cannot record that this grid is {grid.info.method}: '{copy.name}' will be "
        f"interpolated as {copy.info.method}, and results between nodes will differ. {remedy}",
    )


def _lost_height_offsets(grid: Grid, copy: Grid) -> Notice | None:
    if not isinstance(grid, ShiftGrid) or not grid.info.offsets or copy.info.offsets:
        return None
    return Notice(
        "height-offsets-not-stored",
        f"{copy.info.format_name} cannot store the offsets to ellipsoidal heights. To keep them, write a .tif.",
    )


def _lost_accuracies(grid: Grid, copy: Grid) -> Notice | None:
    if not isinstance(grid, ShiftGrid) or not isinstance(copy, ShiftGrid) or not grid.has_accuracy:
        return None
    format_name = copy.info.format_name
    if not copy.has_accuracy:
        return Notice("accuracies-not-stored", f"{format_name} cannot store the accuracies, so they are left out.")
    if copy.accuracy_unit != grid.accuracy_unit:
        return Notice(
            "accuracy-unit-not-stored",
            f"{format_name} cannot record that the accuracies are in {grid.accuracy_unit}s. Set that unit when you "
            "use it.",
        )
    return None


def _lost_quality_codes(grid: Grid, copy: Grid) -> Notice | None:
    if grid.moves_positions or copy.subgrids[0].nodes.bands >= grid.subgrids[0].nodes.bands:
        return None
    return Notice(
        "quality-codes-not-stored", f"{copy.info.format_name} cannot store the quality codes, so they are left out."
    )


def _lost_ranks(grid: Grid, copy: Grid) -> Notice | None:
    if len(grid.subgrids) == 1 or not grid.subgrids[0].rank or copy.subgrids[0].rank:
        return None
    return Notice(
        "priority-not-stored",
        f"{copy.info.format_name} cannot record which of two overlapping sub-grids has priority. To keep that, "
        "write a .tif.",
    )


def _lost_names(grid: Grid, copy: Grid) -> Notice | None:
    new_names = []
    for index, written in zip(parents_first(grid), copy.subgrids):
        old_name = grid.subgrids[index].name
        if old_name and written.name and written.name != old_name:
            new_names.append(written.name)
    if not new_names:
        return None
    listed_names = ", ".join(new_names[:_MAX_LISTED_NAMES])
    return Notice(
        "subgrids-renamed", f"Sub-grid names must be short and unique, so {len(new_names)} changed: {listed_names}."
    )
