"""Making a step of a grid file, for the transformation that it is thought to be the grid of."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..base.datums import ELLIPSOID, StepDatums
from ..base.errors import InputError
from ..base.settings import NO_SETTINGS, Settings
from ..chain.chain import Step
from ..crs.lookup import ellipsoid_coded
from ..datums.identify import comparable_file_name, identify
from ..formats import open_grid
from ..grids.grid import Grid
from ..grids.step_operation import HeightEffect
from .datum_operations import DatumOperation, OperationKind, datum_with_code


def grid_step(operation: DatumOperation, path: Path, settings: Settings = NO_SETTINGS) -> Step:
    """The step runs from the operation's source to its target. Raises if the file cannot be that grid."""
    grid = _open_part_for(operation, path, settings)
    is_shift = operation.kind == OperationKind.SHIFT
    if grid.moves_positions != is_shift or not grid.reaches(operation.area_of_use):
        raise _wrong_grid(operation, path, "It is of another kind, or for another area.")

    source = datum_with_code(operation.source)
    target = datum_with_code(operation.target)
    if is_shift:
        datums = StepDatums(source, target)
        reverse = _runs_against(operation, grid, path)
    elif operation.kind == OperationKind.GEOID:
        datums = StepDatums(source=source, target=source, source_vertical=ELLIPSOID, target_vertical=target)
        reverse = False
    else:
        datums = StepDatums(source_vertical=source, target_vertical=target)
        reverse = True  # A step subtracts its grid, but offsets between two vertical datums are added.
    stated = replace(datums.in_direction(reverse), accuracy=operation.accuracy, basis=f"as {operation.code} lists it")
    return Step(grid, reverse, stated=stated)


def holds_shifts_and_geoid(grid: Grid) -> bool:
    """Whether one file moves positions and converts heights too."""
    return grid.moves_positions and grid.height_effect == HeightEffect.ELLIPSOID_TO_VERTICAL


def _open_part_for(operation: DatumOperation, path: Path, settings: Settings) -> Grid:
    grid = identify(open_grid(path), settings)
    if not holds_shifts_and_geoid(grid):
        return grid
    part = "geoid"
    if operation.kind == OperationKind.SHIFT:
        part = "shifts"
    return identify(open_grid(path, part=part), settings)


def _runs_against(operation: DatumOperation, grid: Grid, path: Path) -> bool:
    """Whether a shift grid leads from the operation's target to its source.

    The file's own datums decide, then the ellipsoids in its header, and last its name.
    """
    datums = grid.datums
    pairs = {(datums.source.code, datums.target.code), *datums.other_pairs}
    is_listed_forward = (operation.source, operation.target) in pairs
    is_listed_backward = (operation.target, operation.source) in pairs
    if is_listed_forward != is_listed_backward:
        return is_listed_backward

    fits_forward = _ellipsoids_fit(operation, grid, reverse=False)
    fits_backward = _ellipsoids_fit(operation, grid, reverse=True)
    knows_its_datums = bool(datums.source.code and datums.target.code)
    shares_a_datum = any(operation.datums.intersection(pair) for pair in pairs)
    if not (fits_forward or fits_backward) or (knows_its_datums and not shares_a_datum):
        raise _wrong_grid(operation, path, "It connects other datums.")
    if fits_forward != fits_backward:
        return fits_backward

    names = operation.grid
    if names is None or not names.inverse:
        return False
    return comparable_file_name(path.name) != comparable_file_name(names.agency_name)  # It is PROJ's copy.


def _ellipsoids_fit(operation: DatumOperation, grid: Grid, *, reverse: bool) -> bool:
    for in_header, code in zip(grid.ellipsoids(reverse), (operation.source, operation.target)):
        listed = ellipsoid_coded(code)
        if in_header is not None and listed is not None and not in_header.matches(listed):
            return False
    return True


def _wrong_grid(operation: DatumOperation, path: Path, reason: str) -> InputError:
    return InputError(f"'{path.name}' is not the grid of {operation.name}. {reason}", code="wrong-grid")
