"""Opening a grid file of any format, or a zip archive that holds one."""

from __future__ import annotations

from pathlib import Path

from ..base.errors import ChoiceError, GridError, KindError
from ..base.files import SourceFile
from ..base.notices import Notice
from ..base.paths import PathLike
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from . import archive
from .detection import detect_formats, read_grid
from .probe import Probe, part_choice_error
from .table import extensions

_SIDECAR_SUFFIXES = (".hdr", ".prj", ".xml")
_RASTER_SUFFIXES = (".bil", ".flt", ".img", ".ers")
"""Rasters that GDAL reads. They are unpacked from an archive although the table of formats does not list them."""

_PARTS_OF_ONE_GRID = ("shifts", "geoid")
"""Values of `part` that select within a grid, and so name no file of an archive."""

_MAX_NAMES_IN_MESSAGE = 20

_MAX_VERTCON_METRES = 3
"""NGVD 29 and NAVD 88 are never this far apart."""


def open_grid(
    path: PathLike,
    *,
    unit: str | None = None,
    null: float | None = None,
    format: str | None = None,
    part: str | None = None,
) -> Grid:
    """Opens a grid of whichever kind the file holds.

    The content decides the format. If the format has headers, only those are read now.

    For a height grid, `unit` declares the unit of its values, and `null` its NoData value. `format` is a key of
    `FORMATS`, for a file that fits two formats. `part` names one file in a zip, a group or variable of a netCDF file,
    or the "shifts" or the "geoid" of a file that holds both.
    """
    probe = Probe(SourceFile.at(path), part or "")
    if not probe.size:
        raise probe.file.corrupt("it is empty")
    grid = _read_file(probe, format)
    if format or part:
        grid = grid.part(part or "")
        grid = grid.with_info(chosen=_chosen_options(format, part))
    if isinstance(grid, HeightGrid):
        return _with_unit_and_nodata(grid, file_name=probe.name, unit=unit, nodata=null)
    if unit is not None or null is not None:
        raise KindError(
            f"'{probe.name}' is a {grid.kind} grid; a unit or a NoData value can be declared for height grids only."
        )
    return grid


def _read_file(probe: Probe, format_key: str | None) -> Grid:
    if archive.detect(probe):
        return _read_from_archive(probe, format_key)
    return read_grid(probe, format_key)


def _chosen_options(format_key: str | None, part: str | None) -> tuple[tuple[str, str], ...]:
    """Returns the arguments with which `open_grid` can open the same grid again."""
    options = []
    if format_key:
        options.append(("format", format_key))
    if part:
        options.append(("part", part))
    return tuple(options)


def _with_unit_and_nodata(grid: HeightGrid, *, file_name: str, unit: str | None, nodata: float | None) -> HeightGrid:
    if unit is None and _is_vertcon_in_millimetres(grid):
        notice = Notice(
            "grid-unit-assumed",
            f"By its name and the size of its values, '{file_name}' is a VERTCON grid in millimetres.",
        )
        in_millimetres = grid.screened("millimetre").declared("millimetre", nodata)
        return in_millimetres.with_info(unit_declared=False, notices=(*grid.info.notices, notice))
    screened = grid.screened(unit or grid.info.unit)
    if unit is None and nodata is None:
        return screened
    return screened.declared(unit, nodata)


def _is_vertcon_in_millimetres(grid: HeightGrid) -> bool:
    """Copies of VERTCON come in metres and in millimetres, and neither states its unit."""
    if "vertcon" not in grid.name.lower() or grid.info.unit_stated:
        return False
    return abs(grid.screened(grid.info.unit).largest_sampled) > _MAX_VERTCON_METRES


def _read_from_archive(probe: Probe, format_key: str | None) -> Grid:
    """Reads the only grid in a zip archive, or the one that `probe.part` names."""
    members = archive.unpack(probe.file, (*extensions(), *_RASTER_SUFFIXES, *_SIDECAR_SUFFIXES))
    wanted_name = ""
    if probe.part not in _PARTS_OF_ONE_GRID:
        wanted_name = probe.part.replace("\\", "/")
    named_members = {name: path for name, path in members.items() if _has_name(name, wanted_name)}
    outcomes = _read_members(named_members or members, format_key, named_by_user=bool(named_members))
    if not outcomes:
        raise probe.refuse("it is a zip archive with no grid in it", code="no-grid-in-archive")

    # Agencies add test points and notes, which can look like lists of nodes. Their errors count only if all fail.
    grid_names = [name for name, outcome in outcomes.items() if isinstance(outcome, (Grid, ChoiceError))]
    if not grid_names:
        grid_names = list(outcomes)[:1]
    if len(grid_names) > 1 or (wanted_name and not named_members):
        raise part_choice_error(f"'{probe.name}' holds {_abridged(grid_names)}", grid_names)

    outcome = outcomes[grid_names[0]]
    if isinstance(outcome, GridError):
        outcome.args = (f"In '{probe.name}': {outcome}",)
        raise outcome
    return outcome.with_info(files=(probe.file, *outcome.info.files), packed=True)


def _has_name(member_name: str, wanted_name: str) -> bool:
    """A member may be named with its folders or without them."""
    base_name = member_name.rpartition("/")[2]
    return wanted_name in (member_name, base_name)


def _read_members(
    members: dict[str, Path], format_key: str | None, *, named_by_user: bool
) -> dict[str, Grid | GridError]:
    """Returns the grid, or the error, for each unpacked file that could be a grid."""
    outcomes: dict[str, Grid | GridError] = {}
    used_paths: set[Path] = set()  # So that the second file of a pair does not count as another grid.
    for name, path in members.items():
        member = Probe(SourceFile.at(path))
        if path in used_paths or member.suffix in _SIDECAR_SUFFIXES:
            continue
        if not named_by_user and not detect_formats(member):
            continue
        try:
            grid = read_grid(member, format_key)
        except GridError as error:
            outcomes[name] = error
        else:
            outcomes[name] = grid
            used_paths.update(grid.paths)
    return outcomes


def _abridged(names: list[str]) -> str:
    listed = ", ".join(names[:_MAX_NAMES_IN_MESSAGE])
    if len(names) > _MAX_NAMES_IN_MESSAGE:
        listed += f" and {len(names) - _MAX_NAMES_IN_MESSAGE} more"
    return listed
