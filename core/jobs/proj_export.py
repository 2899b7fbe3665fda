"""Writing a chain as PROJ steps. PROJ is given each grid's own file if it reads that as we do, and else a copy."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

from ..backends.current import proj
from ..backends.pipelines import inverted
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError, OutputError
from ..base.notices import Notice
from ..base.paths import reason
from ..base.settings import Settings
from ..chain.chain import Chain, Step
from ..chain.operation import Operation
from ..crs.projection import ellipsoid_terms
from ..engine.interpolate import BILINEAR, BIQUADRATIC
from ..engine.nodes import ArrayNodes
from ..formats import open_grid, save_grid
from ..formats.writing import parents_first
from ..grids.geocentric_grid import GeocentricGrid
from ..grids.grid import Grid, SubGrid
from ..grids.mosaic import Mosaic
from ..grids.shift_grid import ShiftGrid
from ..reports.quantities import shifts_on
from .validate import is_strictly_nested
from .verify import compare

BIQUADRATIC_SINCE_PROJ = (9, 2)
"""The first version with the `gridshift` method. An older PROJ is given a denser, bilinear copy."""
MAX_DENSE_NODES = 4_000_000
MAX_CELL_DIVISIONS = 64

# Saved projects name the copies, so their folder and the making of their names must not change.
COPIES_FOLDER = "grids"
COPY_STEM_LENGTH = 60
COPY_DIGEST_LENGTH = 12

_EXPORTABLE_KINDS = ("shift", "geocentric")
_NTV2_FORMATS = ("ntv2", "ntv2-big-endian")
_NTV2_HEADER_THAT_PROJ_READS = {"NUM_OREC": "11", "NUM_SREC": "11", "GS_TYPE": "SECONDS"}
_UNSAFE_IN_PATH = re.compile(r'[,;"]|\s[\s+=]|=\s')
"""What PROJ takes for the end of a name, or tidies away, even between quotes."""


def horizontal_part(chain: Chain) -> Chain:
    """Returns the chain without its height steps. Raises a `GridError` if PROJ cannot be given what is left."""
    steps = [step for step in chain.require(moves=True).steps if step.operation.moves_positions]
    for step in steps:
        _check_exportable(step)
    return replace(chain, steps=steps)


def proj_steps(chain: Chain, settings: Settings) -> list[str]:
    """Returns the steps that move positions, from radians to radians. It writes whichever copies they need."""
    steps = []
    for step in horizontal_part(chain).steps:
        forward_steps = _forward_steps(step, settings)
        if step.reverse:
            steps += inverted(forward_steps)
        else:
            steps += forward_steps
    return steps


def proj_warnings(chain: Chain, settings: Settings) -> list[Notice]:
    """Says where the results of `proj_steps` will differ from ours."""
    warnings = []
    for grid in horizontal_part(chain).grids:
        if isinstance(grid, ShiftGrid) and _needs_dense_copy(grid):
            dense_copy = open_grid(_file_for_proj(grid, settings))
            millimetres = 1000 * compare(grid, dense_copy, grid.bounds).difference
            message = (
                "This PROJ cannot interpolate biquadratically, so it is given a denser copy of the grid, which differs "
                f"by up to {millimetres:.1f} mm in a sample of points. Transform Layer is exact."
            )
            warnings.append(Notice("proj-lacks-biquadratic", message))
        if len(grid.subgrids) > 1:
            message = (
                "In reverse, close to a sub-grid boundary, PROJ can be off by the jump at that boundary. Transform "
                "Layer is not."
            )
            warnings.append(Notice("proj-reverse-at-boundary", message))
    return warnings


def _check_exportable(step: Step) -> None:
    operation = step.operation
    if isinstance(operation, Mosaic) and any(tile.outline for tile in operation.tiles):
        raise _not_exportable("PROJ cannot choose between grids by their outlines.")
    if isinstance(operation, Mosaic) and any(tile.refusal for tile in operation.tiles):
        raise _not_exportable("PROJ cannot reject the points of one tile of a mosaic.")
    if operation.epoch_use:
        raise _not_exportable(f"'{operation.name}' changes with time, and a project has no epochs to give it.")
    if operation.grids and operation.grids[0].kind not in _EXPORTABLE_KINDS:
        raise _not_exportable(f"A project cannot use a {operation.grids[0].kind} grid.")


def _not_exportable(cause: str) -> InputError:
    return InputError(f"{cause} Use Transform Layer instead.", code="not-for-proj")


# Steps. Where a step has several grids, PROJ takes the first that has a value, as a mosaic does.


def _forward_steps(step: Step, settings: Settings) -> list[str]:
    operation = step.operation
    if isinstance(operation, Operation):  # That includes a triangulation. It is made of PROJ steps already.
        return list(operation.steps)
    grids = operation.grids
    if grids[0].kind == "geocentric":
        return _geocentric_steps(cast("Sequence[GeocentricGrid]", grids), settings)
    return [_shift_step(cast("Sequence[ShiftGrid]", grids), settings)]


def _shift_step(grids: Sequence[ShiftGrid], settings: Settings) -> str:
    methods = {_proj_method(grid) for grid in grids}
    if len(methods) > 1:
        raise _not_exportable("PROJ cannot mix bilinear and biquadratic grids in one step.")
    files = [_file_for_proj(grid, settings) for grid in grids]
    return f"{methods.pop()} {_grids_term(files)}"


def _proj_method(grid: ShiftGrid) -> str:
    if grid.info.method == BIQUADRATIC and not _needs_dense_copy(grid):
        return "+proj=gridshift +interpolation=biquadratic"
    return "+proj=hgridshift"


def _geocentric_steps(grids: Sequence[GeocentricGrid], settings: Settings) -> list[str]:
    """Positions are shifted at a height of zero, and the heights are put back as they were."""
    first_grid = grids[0]
    first_grid.transform(*first_grid.bounds.centre)  # Raises the right error if the grid lacks its ellipsoids.
    ellipsoids = cast(tuple[Ellipsoid, Ellipsoid], first_grid.ellipsoids())
    source_ellipsoid, target_ellipsoid = (ellipsoid_terms(ellipsoid) for ellipsoid in ellipsoids)
    grid_reference = f"output_crs {target_ellipsoid}"
    if first_grid.info.nodes_on_source:
        grid_reference = f"input_crs {source_ellipsoid}"
    files = [_cached_copy(grid, ".tif", settings) for grid in grids]
    zero_height = "+proj=set +v_3=0"
    return [
        "+proj=push +v_3",
        zero_height,
        f"+proj=cart {source_ellipsoid}",
        f"+proj=xyzgridshift {_grids_term(files)} +grid_ref={grid_reference}",
        f"+inv +proj=cart {target_ellipsoid}",
        zero_height,  # For a run in reverse, which starts at this end.
        "+proj=pop +v_3",
    ]


def _grids_term(files: Sequence[Path]) -> str:
    names = ",".join(file.as_posix() for file in files)
    return f'+grids="{names}"'


# Files


def _needs_dense_copy(grid: ShiftGrid) -> bool:
    return grid.info.method == BIQUADRATIC and proj().version < BIQUADRATIC_SINCE_PROJ


def _file_for_proj(grid: ShiftGrid, settings: Settings) -> Path:
    if _needs_dense_copy(grid):
        return _cached_copy(grid, ".gsb", settings, densify=True)
    if grid.info.method == BIQUADRATIC:
        return _cached_copy(grid, ".tif", settings)
    if grid.path is not None and _proj_reads_as_we_do(grid):
        return grid.path
    return _cached_copy(grid, ".gsb", settings)


def _proj_reads_as_we_do(grid: ShiftGrid) -> bool:
    """Returns whether a grid's file is plain NTv2, in the usual order, under a name that PROJ can be given."""
    if grid.info.format not in _NTV2_FORMATS or grid.info.packed or not grid.has_accuracy:
        return False
    header = dict(grid.info.header)
    if any(header.get(key) != value for key, value in _NTV2_HEADER_THAT_PROJ_READS.items()):
        return False
    parents_come_first = parents_first(grid) == list(range(len(grid.subgrids)))
    return parents_come_first and is_strictly_nested(grid) and not _UNSAFE_IN_PATH.search(str(grid.path))


def _cached_copy(grid: Grid, extension: str, settings: Settings, *, densify: bool = False) -> Path:
    """Returns the path of a grid's copy, which is written unless it exists."""
    if settings.cache_folder is None:
        message = f"PROJ needs a copy of '{grid.name}'. Give a folder for it as `cache_folder` in the settings."
        raise OutputError(message, code="no-cache-folder")
    folder = settings.cache_folder / COPIES_FOLDER
    path = folder / f"{_copy_stem(grid)}{extension}"
    if path.is_file():
        return path
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"Cannot keep a copy of the grid for PROJ in '{folder}': {reason(error)}.") from error
    if densify:
        grid = _densified(grid)
    save_grid(_without_nesting(grid).with_info(offsets=None), path)
    return path


def _copy_stem(grid: Grid) -> str:
    """It changes with the path, the size and the date of the source, because PROJ remembers a grid by its name."""
    plain_stem = re.sub(r"[^A-Za-z0-9]+", "_", Path(grid.name).stem)
    digest = hashlib.sha256(repr(grid.info.files).encode(errors="replace")).hexdigest()
    return f"{plain_stem[:COPY_STEM_LENGTH]}-{digest[:COPY_DIGEST_LENGTH]}"


def _without_nesting(grid: Grid) -> Grid:
    """PROJ takes the first top-level sub-grid that holds a point, so our order of precedence gives our choice."""
    subgrids = tuple(replace(grid.subgrids[index], parent=None) for index in grid.precedence)
    return replace(grid, subgrids=subgrids)


def _densified(grid: Grid) -> ShiftGrid:
    """Returns a bilinear shift grid with each cell divided, as finely as `MAX_DENSE_NODES` allows."""
    divisions = int(math.sqrt(MAX_DENSE_NODES / grid.node_count))
    divisions = min(max(divisions, 1), MAX_CELL_DIVISIONS)
    subgrids = []
    for subgrid in grid.subgrids:
        lattice = subgrid.lattice
        dense_lattice = replace(
            lattice,
            lon_step=lattice.lon_step / divisions,
            lat_step=lattice.lat_step / divisions,
            columns=(lattice.columns - 1) * divisions + 1,
            rows=(lattice.rows - 1) * divisions + 1,
        )
        subgrid_alone = ShiftGrid((replace(subgrid, parent=None),), grid.info)
        nodes = ArrayNodes(shifts_on(subgrid_alone, dense_lattice))
        subgrids.append(SubGrid(subgrid.name, dense_lattice, nodes, subgrid.parent))
    return ShiftGrid(tuple(subgrids), replace(grid.info, method=BILINEAR))
