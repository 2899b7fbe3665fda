"""Opening a grid of any format."""

from __future__ import annotations

import re
from pathlib import Path

from ..base.errors import ChoiceError, CorruptError, FormatError, GridError, KindError
from ..base.files import SourceFile
from ..base.paths import PathLike
from ..engine.lattice import LatticeError
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from . import archive
from .probe import Probe
from .table import FORMATS, Format, by_key, extensions

_STRANGERS = (
    (b'{"DATUMGRIDS"', "a chain of grids, which can be applied but is no grid itself"),
    (b'{"', "JSON. A triangulation or a deformation model can be applied, but is no grid to inspect, cut or convert"),
    (b"LASF", "a LAS point cloud, for Transform Point Cloud to take as its input"),
    (b"\x1f\x8b", "a gzip archive: unpack it first"),
    (b"<VRTDATASET", "a VRT, which only points to other files: translate it to GeoTIFF"),
    (b"NCOLS", "an Esri ASCII raster, and GDAL is absent or cannot read its header"),
    (b"DSAA", "a Golden Software (Surfer) raster, and GDAL is absent or cannot read its header"),
    (b"SQLITE", "a database, such as a GeoPackage"),
    (b"<!DOCTYPE", "a web page, perhaps from a failed download"),
    (b"<HTML", "a web page, perhaps from a failed download"),
    (b"VERSION HTTPS://GIT-LFS", "a Git LFS pointer to a grid, not the grid itself"),
)
_SHARED = (".grd", ".bin", ".asc", ".geo", ".b")
"""Many formats have these, so a stranger is more likely than damage."""
_SIDECARS = (".hdr", ".prj", ".xml")
_IN_ARCHIVES = (".bil", ".flt", ".img", ".ers", *_SIDECARS)


def open_grid(
    path: PathLike,
    *,
    unit: str | None = None,
    null: float | None = None,
    format: str | None = None,
    part: str | None = None,
) -> Grid:
    """A grid of whichever kind the file holds. Content decides the format, and only headers are read if it has any.

    For a height grid, `unit` declares what its values are in, and `null` one that stands for no value. `format` is a
    key of the table, for a file that fits two. `part` names one file in a zip, a group or variable of a netCDF, or
    the "shifts" or the "geoid" of a file that holds both.
    """
    probe = Probe(SourceFile.at(path), part or "")
    if not probe.size:
        raise probe.file.corrupt("it is empty")
    grid = _from_archive(probe, format) if archive.detect(probe) else _read_any(probe, format)
    if format or part:
        grid = grid.part(part or "").with_info(
            chosen=tuple((key, own) for key, own in (("format", format), ("part", part)) if own)
        )
    declared = unit is not None or null is not None
    if not isinstance(grid, HeightGrid):
        if declared:
            raise KindError(
                f"'{probe.name}' is a {grid.kind} grid; a unit or a null can be declared for height grids only."
            )
        return grid
    if unit is None and _is_vertcon_in_millimetres(grid):
        notice = f"By its name and the size of its values, '{probe.name}' is a VERTCON grid in millimetres."
        heights = grid.screened("millimetre").declared("millimetre", null)
        return heights.with_info(unit_declared=False, notices=(*grid.info.notices, notice))
    heights = grid.screened(unit or grid.info.unit)
    return heights.declared(unit, null) if declared else heights


def _is_vertcon_in_millimetres(grid: HeightGrid) -> bool:
    """Copies come in both units, and neither says so. The two datums are never 3 m apart."""
    named = "vertcon" in grid.name.lower() and not grid.info.unit_stated
    return named and abs(grid.screened(grid.info.unit).largest_sampled) > 3


def _from_archive(probe: Probe, format: str | None) -> Grid:
    wanted = "" if probe.part in ("shifts", "geoid") else probe.part.replace("\\", "/")
    files = archive.unpack(probe.file, (*extensions(), *_IN_ARCHIVES))
    chosen = [name for name in files if wanted in (name, name.rpartition("/")[2])]
    found: dict[str, Grid | GridError] = {}
    taken: set[Path] = set()
    for name in chosen or files:
        inner = Probe(SourceFile.at(files[name]))
        if files[name] not in taken and inner.suffix not in _SIDECARS and (chosen or _candidates(inner)):
            try:
                found[name] = grid = _read_any(inner, format)
                taken.update(grid.paths)
            except GridError as error:
                found[name] = error
    # Agencies add test points and notes, which can look like lists of nodes.
    likely = [name for name, own in found.items() if isinstance(own, (Grid, ChoiceError))] or list(found)[:1]
    if not likely:
        raise probe.refuse("it is a zip archive with no grid in it")
    if len(likely) > 1 or (wanted and not chosen):
        listed = ", ".join(likely[:20]) + f" and {len(likely) - 20} more" * (len(likely) > 20)
        raise ChoiceError(f"'{probe.name}' holds {listed}. Choose one as the part.", "part", dict(zip(likely, likely)))
    result = found[likely[0]]
    if isinstance(result, GridError):
        result.args = (f"In '{probe.name}': {result}",)
        raise result
    return result.with_info(files=(probe.file, *result.info.files), packed=True)


def _candidates(probe: Probe) -> list[Format]:
    """Those that the extension speaks for come first."""
    for resort in sorted({row.resort for row in FORMATS}):
        rows = [row for row in FORMATS if row.resort == resort and row.detect(probe)]
        if rows:
            # An Esri ASCII raster has lines of numbers too.
            rasters = [row for row in FORMATS if resort == 1 and row.resort == 2 and row.detect(probe)]
            return rasters or sorted(rows, key=lambda row: not row.telling(probe.suffix))
    return []


def _read_any(probe: Probe, format: str | None = None) -> Grid:
    if format:
        row = by_key(format)
        if not (row.could_be or row.detect)(probe):
            raise probe.refuse(f"it does not begin as {row.name} does. Leave the format to be found, or name another")
        return _read(row, probe)
    candidates, grids, errors = _candidates(probe), [], []
    for row in candidates:
        try:
            grid = _read(row, probe)
            if probe.text and len(candidates) > 1:
                # Six numbers head several formats; only the count of what follows tells them apart.
                grid.subgrids[0].nodes.read(range(1), range(1))
        except GridError as error:
            errors.append((row, error))
        else:
            if not probe.text or row.telling(probe.suffix):
                return grid
            grids.append(grid)
    if len(grids) > 1:
        raise _undecided(probe, grids)
    if grids:
        return grids[0]
    raise _failure(probe, errors) if errors else _unrecognised(probe)


def _read(row: Format, probe: Probe) -> Grid:
    try:
        grid = row.read(probe).with_info(format=row.key, format_name=row.name)
        if grid.plane:
            grid.subgrids[0].bounds  # noqa: B018  It fails if the projection cannot show the lattice.
    except LatticeError as error:
        raise probe.file.corrupt(f"read as {row.name}, {error}") from error
    return grid


def _undecided(probe: Probe, grids: list[Grid]) -> ChoiceError:
    readings = [f"as {grid.info.format_name} ({grid.info.format}) it covers {grid.bounds}" for grid in grids]
    error = ChoiceError(
        f"'{probe.name}' can be read in two ways, and nothing in it says which is right: {'; '.join(readings)}. "
        "Name the format to read it as.",
        "format",
        {grid.info.format: grid.info.format_name for grid in grids},
    )
    error.centres = {grid.info.format: grid.bounds.near(0).centre for grid in grids}
    return error


def _failure(probe: Probe, errors: list[tuple[Format, GridError]]) -> GridError:
    """Six bare numbers are too little to call a file damaged by, unless its extension agrees."""
    row, error = next((pair for pair in errors if "read as" not in str(pair[1])), errors[0])
    row, error = errors[0] if errors[0][0].telling(probe.suffix) else (row, error)
    bare = len(probe.numbers_in_line(0)) == 6 and not row.resort and probe.suffix not in row.extensions
    if not (bare and isinstance(error, CorruptError)):
        return error
    why = re.sub(r"^.*? is damaged: (read as [^,]*, )?|\. Get a fresh copy.*", "", str(error))
    return probe.refuse(f"it begins as {row.name} does, but {why}. It is of another format, or incomplete")


def _unrecognised(probe: Probe) -> GridError:
    start = re.sub(rb"^\{\s+", b"{", probe.head.lstrip().upper())
    for magic, what in _STRANGERS:
        if start.startswith(magic.upper()):
            return FormatError(f"'{probe.name}' is not a supported datum grid: it is {what}.")
    expected = [row.name for row in FORMATS if row.telling(probe.suffix)]
    if probe.suffix in _SHARED:
        return probe.refuse(f"it does not begin as {' or '.join(expected)} does. Its format only shares the extension")
    if expected:
        return CorruptError(
            f"'{probe.name}' does not begin as a {probe.suffix} grid should ({expected[0]}). It is damaged, or in "
            "an unsupported format that shares the extension."
        )
    return FormatError(f"'{probe.name}' is not a supported type of grid. These are: {' '.join(extensions())}.")
