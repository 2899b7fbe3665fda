"""A chain as PROJ steps, with each grid in a form that PROJ reads as we do: the file itself, or else a copy."""

from __future__ import annotations

import hashlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication

from ...core.base.errors import InputError, OutputError
from ...core.base.paths import reason
from ...core.chain.chain import Chain, Step
from ...core.engine.interpolate import BILINEAR, BIQUADRATIC
from ...core.engine.lattice import Lattice
from ...core.engine.nodes import ArrayNodes
from ...core.formats import open_grid, save_grid
from ...core.formats.writing import parents_first
from ...core.grids.grid import SubGrid
from ...core.grids.shift_grid import ShiftGrid
from ...core.jobs.validate import keeps_structure
from ...core.jobs.verify import compare
from ...core.reports.quantities import shifts_on
from ..common import compat
from ..common.words import tr
from .crs import inverted

DENSE_NODES = 4_000_000
_UNSPEAKABLE = re.compile(r'[,;"]|\s[\s+=]|=\s')
"""What PROJ takes for the end of a name, or tidies away, even between quotes."""


def proj_steps(chain: Chain) -> list[str]:
    """Those that move positions, from radians to radians."""
    return [text for step in chain.steps if step.operation.moves_positions for text in _steps(step)]


def _steps(step: Step) -> list[str]:
    if any(tile.outline for tile in getattr(step.grid, "tiles", ())):
        raise InputError(tr("PROJ cannot choose between grids by their outlines. Use Transform Layer instead."))
    grids = step.grid.grids
    if step.operation.epoch_use:
        text = tr("'{}' changes with time, and a project has no epochs to give it. Use Transform Layer instead.")
        raise InputError(text.format(step.operation.name))
    if grids and grids[0].kind not in _BY_KIND:
        raise InputError(tr("A project cannot use a {} grid. Use Transform Layer instead.").format(grids[0].kind))
    steps = _BY_KIND[grids[0].kind](*grids) if grids else list(step.grid.steps)
    return inverted(steps) if step.reverse else steps


def _geocentric_steps(*grids: Any) -> list[str]:
    grids[0].transform(*grids[0].bounds.centre)  # It says so if it lacks its ellipsoids.
    start, end = (f"+a={shape.major!r} +b={shape.minor!r}" for shape in grids[0].ellipsoids())
    files = ",".join(_copy(grid, ".tif").as_posix() for grid in grids)
    nodes = f"input_crs {start}" if grids[0].info.nodes_on_source else f"output_crs {end}"
    shift = f'+proj=xyzgridshift +grids="{files}" +grid_ref={nodes}'
    level = "+proj=set +v_3=0"
    return ["+proj=push +v_3", level, f"+proj=cart {start}", shift, f"+inv +proj=cart {end}", level, "+proj=pop +v_3"]


_BY_KIND: dict[str, Callable[..., list[str]]] = {
    "shift": lambda *grids: [proj_step(*grids)],
    "geocentric": _geocentric_steps,
}


def proj_step(grid: ShiftGrid, *more: ShiftGrid) -> str:
    """The PROJ step that applies a grid forward, and `more` where it has no value."""
    curved = {part.info.method == BIQUADRATIC and compat.proj_has_gridshift() for part in (grid, *more)}
    if len(curved) > 1:
        raise InputError(tr("PROJ cannot mix bilinear and biquadratic grids in one step. Use Transform Layer instead."))
    operation = "gridshift +interpolation=biquadratic" if curved.pop() else "hgridshift"
    return f'+proj={operation} +grids="{",".join(_file(part).as_posix() for part in (grid, *more))}"'


def proj_notices(grid: ShiftGrid) -> list[str]:
    """Where PROJ's results will differ from ours."""
    notices = []
    if grid.info.method == BIQUADRATIC and not (grid.plane or compat.proj_has_gridshift()):
        notices.append(
            tr(
                "This PROJ cannot interpolate biquadratically, so it is given a denser copy of the grid, which "
                "differs by up to {:.1f} mm in a sample of points. Transform Layer is exact."
            ).format(1000 * compare(grid, open_grid(_file(grid)), grid.bounds).difference)
        )
    if len(grid.subgrids) > 1:
        notices.append(
            tr("In reverse, PROJ can be off by the jump at a sub-grid's edge, close beside it. Transform Layer is not.")
        )
    return notices


def _file(grid: ShiftGrid) -> Path:
    if grid.info.method != BIQUADRATIC:
        return grid.path if grid.path and _readable(grid) else _copy(grid, ".gsb")
    return _copy(grid, ".tif") if compat.proj_has_gridshift() else _copy(grid, ".gsb", dense=True)


def _readable(grid: ShiftGrid) -> bool:
    header = dict(grid.info.header)
    usual = (header.get("NUM_OREC"), header.get("NUM_SREC"), header.get("GS_TYPE")) == ("11", "11", "SECONDS")
    plain = grid.info.format in ("ntv2", "ntv2-big-endian") and usual and grid.has_accuracy and not grid.info.packed
    ordered = parents_first(grid) == list(range(len(grid.subgrids)))
    return plain and ordered and keeps_structure(grid) and not _UNSPEAKABLE.search(str(grid.path))


def _flattened(grid: ShiftGrid) -> ShiftGrid:
    """PROJ takes the first root that holds a point, so roots in order of precedence give our choice exactly."""
    return replace(grid, subgrids=tuple(replace(grid.subgrids[index], parent=None) for index in grid.precedence))


def _densified(grid: ShiftGrid) -> ShiftGrid:
    times = max(1, min(int((DENSE_NODES / grid.node_count) ** 0.5), 64))
    subgrids = []
    for subgrid in grid.subgrids:
        at = subgrid.lattice
        dense = Lattice(
            at.west,
            at.south,
            at.lon_step / times,
            at.lat_step / times,
            (at.columns - 1) * times + 1,
            (at.rows - 1) * times + 1,
        )
        shifts = shifts_on(ShiftGrid((replace(subgrid, parent=None),), grid.info), dense)
        subgrids.append(SubGrid(subgrid.name, dense, ArrayNodes(shifts), subgrid.parent))
    return ShiftGrid(tuple(subgrids), replace(grid.info, method=BILINEAR))


def _copy(grid: ShiftGrid, suffix: str, dense: bool = False) -> Path:
    """Kept in the QGIS profile. The name changes with the source, because PROJ remembers a grid by its name."""
    stamp = hashlib.sha256(repr(grid.info.files).encode(errors="replace")).hexdigest()[:12]
    folder = Path(QgsApplication.qgisSettingsDirPath(), "datumgrids", "grids")
    path = folder / f"{re.sub(r'[^A-Za-z0-9]+', '_', Path(grid.name).stem)[:60]}-{stamp}{suffix}"
    if not path.is_file():
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(
                tr("Cannot keep a copy of the grid for PROJ in '{}': {}.").format(folder, reason(error))
            ) from error
        save_grid(_flattened(_densified(grid) if dense else grid).with_info(offsets=None), path)
    return path
