"""Telling whether a dropped file is a transformation, a point cloud or something else."""

from __future__ import annotations

from pathlib import Path

from ...core.base.errors import GridError
from ...core.base.files import SourceFile
from ...core.chain.proj_model import is_model
from ...core.clouds import is_cloud
from ...core.formats import FORMATS, archive, extensions, open_grid
from ...core.formats.probe import Probe
from ...core.formats.table import PLAIN_SUFFIXES

_SHARED_SUFFIXES = (".tif", ".tiff", ".asc", ".grd", ".bin", ".las", ".geo", ".b", ".pgm", *PLAIN_SUFFIXES)
"""Rasters, point clouds and tables have these too, so such a file is taken only if its content shows a grid."""


def is_transformation_file(path: str) -> bool:
    """Returns whether a file is surely a grid, one of PROJ's models or a chain."""
    suffix = Path(path).suffix.lower()
    try:
        if suffix == ".json":
            return is_model(SourceFile.at(path))
        if suffix in _SHARED_SUFFIXES:
            return _has_grid_content(path)
    except GridError:
        return False
    return suffix == ".chain" or suffix in extensions()


is_applied = is_transformation_file
"""The name under which earlier releases had it."""


def is_cloud_file(path: str) -> bool:
    """Returns whether a file can be read and is a point cloud."""
    try:
        return is_cloud(path)
    except GridError:
        return False


def _has_grid_content(path: str) -> bool:
    """Returns whether a file's content marks it as a grid.

    A list of nodes may be a table of points, and a plain raster may be a DEM. Those are left to QGIS, unread.
    """
    probe = Probe(SourceFile.at(path))
    if probe.suffix == ".zip":
        grid_only_suffixes = set(extensions()) - set(_SHARED_SUFFIXES)
        return archive.names_any(probe.file, grid_only_suffixes)
    distinctive_formats = [grid_format for grid_format in FORMATS if not grid_format.resort]
    if not any(grid_format.detect(probe) for grid_format in distinctive_formats):
        return False
    info = open_grid(path).info
    if info.format == "geotiff":
        return "TYPE" in dict(info.header)  # PROJ's grids have this item of metadata, and other rasters do not.
    return True
