"""The datums of a mosaic, which are those that its grids agree on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from ..base.datums import Datum, StepDatums, arrow
from ..base.notices import Notice
from .grid import Grid


def shared_datums(grids: Sequence[Grid]) -> StepDatums:
    """Returns the datums of grids of one kind that act as one. What they disagree on is left unknown."""
    if not grids:
        return StepDatums()
    per_grid = [grid.datums for grid in grids]
    shared = replace(_first_identified(per_grid), accuracy=_worst_accuracy(per_grid))
    if _are_for_different_datums(per_grid):
        # Together they are no single transformation, so no source is claimed, nor any further EPSG listing.
        shared = replace(shared, source=Datum(), other_pairs=())
        if not _shift_to_one_datum(grids):
            shared = replace(shared, target=Datum())
    vertical_datums = {datums.target_vertical for datums in per_grid}
    if len(vertical_datums) > 1:
        shared = replace(shared, target_vertical=Datum(), vertical_codes=())
    return shared


def _first_identified(per_grid: list[StepDatums]) -> StepDatums:
    """Returns the first datums that say how they are known, or else the first of all."""
    for datums in per_grid:
        if datums.basis:
            return datums
    return per_grid[0]


def _worst_accuracy(per_grid: list[StepDatums]) -> float | None:
    """Returns the largest EPSG accuracy in metres, or None if any is unknown."""
    accuracies = [datums.accuracy for datums in per_grid if datums.accuracy is not None]
    if len(accuracies) < len(per_grid):
        return None
    return max(accuracies)


def _are_for_different_datums(per_grid: list[StepDatums]) -> bool:
    """Tells whether two grids differ in source or target. A grid that lacks either code contradicts no other."""
    code_pairs = {(datums.source.code, datums.target.code) for datums in per_grid}
    complete_pairs = [pair for pair in code_pairs if all(pair)]
    return len(complete_pairs) > 1


def _shift_to_one_datum(grids: Sequence[Grid]) -> bool:
    """Tells whether all results are on one datum, as when NAD27 and Old Hawaiian are each shifted to NAD83.

    That is never so for height grids. They leave positions on the source datum, which their target only repeats.
    """
    if not any(grid.moves_positions for grid in grids):
        return False
    target_codes = {grid.datums.target.code for grid in grids if grid.datums.target.code}
    return len(target_codes) == 1


def overlap_warning(grids: Sequence[Grid]) -> Notice | None:
    """Returns a warning if two of the grids overlap and are known to be for different datums."""
    codes = {grid: _datum_codes(grid) for grid in grids}
    identified = [grid for grid in grids if all(codes[grid])]
    if len({codes[grid] for grid in identified}) <= 1:
        return None  # The usual case, which needs no look at every pair.
    for first, second in combinations(identified, 2):
        if codes[first] != codes[second] and first.bounds.overlap(second.bounds):
            message = (
                f"In one mosaic, '{first.name}' is for {_datums_text(first)} but '{second.name}' for "
                f"{_datums_text(second)}. The results are on different datums, depending on which of them serves a "
                "point."
            )
            return Notice("mosaic-datum-mismatch", message)
    return None


def _datum_codes(grid: Grid) -> tuple[str, ...]:
    """Returns the codes of the datums that the grids of a mosaic should share."""
    datums = grid.datums
    if grid.moves_positions:
        return datums.source.code, datums.target.code
    return (datums.target_vertical.code,)


def _datums_text(grid: Grid) -> str:
    datums = grid.datums
    if grid.moves_positions:
        return arrow(datums.source, datums.target)
    return str(datums.target_vertical)
