"""Saving a grid in any format that can hold it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base.errors import FormatError, KindError
from ..base.paths import PathLike
from ..base.progress import Progress, silent
from ..base.staging import GDAL_SIDECARS, staged
from ..grids.grid import Grid
from .table import FORMATS, Format, by_key, default_format, extensions
from .writing import CannotHold

_LISTS = (".csv", ".xyz")
"""Of the extensions that any file may have, those that ask for a list of nodes."""


def choose_format(grid: Grid, path: PathLike, format: str | None = None) -> tuple[Format, list[str]]:
    """The format to write, and a notice if the extension did not say."""
    suffix, notices = Path(path).suffix.lower(), []
    fitting = [row for row in FORMATS if row.telling(suffix) or (suffix == row.extensions[0] and suffix in _LISTS)]
    named = [by_key(format)] if format else fitting
    if not named:
        named = [default_format(grid)]
        notices.append(f"'{Path(path).name}' has no known grid extension, so it is written as {named[0].name}.")
    row = named[0]
    choices = f"Choose one of: {' '.join(extensions(grid.kind, writable=True))}."
    if not row.write:
        raise FormatError(f"{row.name} files can be read but not written. {choices}")
    if grid.kind not in row.kinds:
        raise KindError(f"This is a {grid.kind} grid, but {row.name} holds {row.kinds[0]} grids. {choices}")
    if grid.plane and row.key != "geotiff":
        raise FormatError(
            f"{row.name} holds nodes on meridians and parallels, but '{grid.name}' is projected. Use .tif."
        )
    if len(grid.subgrids) > 1 and not row.nested:
        raise FormatError(f"{row.name} holds one lattice, but this grid has {len(grid.subgrids)} sub-grids. Use .tif.")
    return row, notices


@contextmanager
def saving(grid: Grid, path: PathLike, row: Format, progress: Progress = silent) -> Iterator[Path]:
    """Writes the grid and yields the finished file for checking. It gets its real place only if nothing is raised."""
    stale = [Path(path).name + suffix for suffix in GDAL_SIDECARS]
    with staged(path, sources=grid.paths, companions=stale) as temporary:
        for file in grid.info.files:
            file.check()
        try:
            if row.write:
                row.write(grid, temporary, progress)
        except CannotHold as error:
            raise FormatError(f"Cannot write '{Path(path).name}' as {row.name}: {error}.") from error
        yield temporary


def save_grid(grid: Grid, path: PathLike, format: str | None = None, *, progress: Progress = silent) -> list[str]:
    """Writes a grid in the format of the extension, or the one whose key is given. Returns notices for the user."""
    row, notices = choose_format(grid, path, format)
    with saving(grid, path, row, progress):
        return notices
