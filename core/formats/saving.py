"""Saving a grid in any format that can hold it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base.errors import FormatError, KindError
from ..base.notices import Notice
from ..base.paths import PathLike
from ..base.progress import Progress, silent
from ..base.staging import GDAL_SIDECARS, staged
from ..grids.grid import Grid
from .table import FORMATS, Format, by_key, default_format, extensions
from .writing import CannotHold

_NODE_LIST_SUFFIXES = (".csv", ".xyz")
"""Any file may have these extensions, but on an output they ask for a list of nodes."""


def save_grid(grid: Grid, path: PathLike, format: str | None = None, *, progress: Progress = silent) -> list[Notice]:
    """Writes a grid in the format whose key is given, or else in that of the extension. Returns any warnings."""
    file_format, notices = choose_format(grid, path, format)
    with saving(grid, path, file_format, progress=progress):
        return notices


def choose_format(grid: Grid, path: PathLike, format: str | None = None) -> tuple[Format, list[Notice]]:
    """Returns the format to write, with a warning if neither `format` nor the extension names one.

    Raises an error if that format cannot hold the grid.
    """
    file_format = _requested_format(path, format)
    notices: list[Notice] = []
    if file_format is None:
        file_format = default_format(grid)
        message = f"'{Path(path).name}' has no known grid extension, so it is written as {file_format.name}."
        notices.append(Notice("format-assumed", message))
    _check_can_hold(file_format, grid)
    return file_format, notices


def _requested_format(path: PathLike, format_key: str | None) -> Format | None:
    if format_key:
        return by_key(format_key)
    suffix = Path(path).suffix.lower()
    for file_format in FORMATS:
        if file_format.telling(suffix):
            return file_format
        if suffix in _NODE_LIST_SUFFIXES and suffix == file_format.extensions[0]:
            return file_format
    return None


def _check_can_hold(file_format: Format, grid: Grid) -> None:
    name = file_format.name
    remedy = f"Choose one of: {' '.join(extensions(grid.kind, writable=True))}."
    if not file_format.write:
        raise FormatError(f"{name} files can be read but not written. {remedy}", code="read-only-format")
    if grid.kind not in file_format.kinds:
        raise KindError(f"This is a {grid.kind} grid, but {name} holds {file_format.kinds[0]} grids. {remedy}")
    if grid.plane and file_format.key != "geotiff":
        raise FormatError(
            f"{name} holds nodes on meridians and parallels, but '{grid.name}' is projected. Use .tif.",
            code="format-not-projected",
        )
    if len(grid.subgrids) > 1 and not file_format.nested:
        raise FormatError(
            f"{name} cannot hold sub-grids, and this grid has {len(grid.subgrids)} sub-grids. Use .tif.",
            code="format-not-nested",
        )


@contextmanager
def saving(grid: Grid, path: PathLike, row: Format, progress: Progress = silent) -> Iterator[Path]:
    """Writes a grid in the format `row` to a temporary file, and yields that file so that it can be checked.

    The file is moved to `path` only if the block raises nothing.
    """
    file_name = Path(path).name
    stale_sidecars = [file_name + suffix for suffix in GDAL_SIDECARS]
    with staged(path, sources=grid.paths, companions=stale_sidecars) as temporary:
        for file in grid.info.files:
            file.check()
        try:
            if row.write:
                row.write(grid, temporary, progress)
        except CannotHold as error:
            raise FormatError(f"Cannot write '{file_name}' as {row.name}: {error}.", code=error.code) from error
        yield temporary
