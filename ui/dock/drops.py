"""Telling a dropped grid from other files."""

from __future__ import annotations

from pathlib import Path

from ...core.base.errors import GridError
from ...core.base.files import SourceFile
from ...core.chain.proj_model import is_model
from ...core.clouds import is_cloud
from ...core.formats import FORMATS, archive, extensions, open_grid
from ...core.formats.probe import Probe
from ...core.formats.table import PLAIN_SUFFIXES

_SHARED_EXTENSIONS = (".tif", ".tiff", ".asc", ".grd", ".bin", ".las", ".geo", ".b", ".pgm", *PLAIN_SUFFIXES)
"""Rasters, point clouds, tables and others have these too, so such a file is ours only if it proves to be a grid."""


def is_applied(file: str) -> bool:
    """Whether it is a grid, a model or a chain."""
    suffix = Path(file).suffix.lower()
    try:
        if suffix == ".json":
            return is_model(SourceFile.at(file))
        return _is_grid(file) if suffix in _SHARED_EXTENSIONS else suffix in (*extensions(), ".chain")
    except GridError:
        return False


def holds_cloud(file: str) -> bool:
    try:
        return is_cloud(file)
    except GridError:
        return False


def _is_grid(file: str) -> bool:
    """A list of nodes may be a table of points, and a plain raster a DEM. They are left to QGIS, and unread."""
    probe = Probe(SourceFile.at(file))
    if probe.suffix == ".zip":
        return archive.names_any(probe.file, {*extensions()} - {*_SHARED_EXTENSIONS})
    if not any(row.detect(probe) for row in FORMATS if not row.resort):
        return False
    info = open_grid(file).info
    return info.format != "geotiff" or "TYPE" in dict(info.header)
