"""Telling a dropped grid from other files."""

from __future__ import annotations

from pathlib import Path

from ...core.base.errors import GridError
from ...core.formats import extensions, open_grid

_SHARED_EXTENSIONS = (".tif", ".tiff", ".asc", ".grd", ".bin", ".las", ".geo", ".b")
"""Rasters, point clouds and others have these too, so such a file is ours only if it proves to be a grid."""


def is_applied(file: str) -> bool:
    """Whether it is a grid or a chain."""
    suffix = Path(file).suffix.lower()
    return suffix in (*extensions(), ".chain") and (suffix not in _SHARED_EXTENSIONS or _is_grid(file))


def _is_grid(file: str) -> bool:
    try:
        info = open_grid(file).info
    except GridError:
        return False
    return info.format != "geotiff" or "TYPE" in dict(info.header)
