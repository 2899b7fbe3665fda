"""Opening a grid of any format."""

from __future__ import annotations

import re

from ..base.errors import CorruptError, FormatError, GridError, KindError
from ..base.files import SourceFile
from ..base.paths import PathLike
from ..engine.lattice import LatticeError
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from .probe import Probe
from .table import FORMATS, Format, extensions

_STRANGERS = (
    (b'{"DATUMGRIDS"', "a chain of grids, which can be applied but is no grid itself"),
    (b"LASF", "a LAS point cloud"),
    (b"PK\x03\x04", "a zip archive: unpack it first"),
    (b"\x1f\x8b", "a gzip archive: unpack it first"),
    (b"DSAA", "a Surfer grid"),
    (b"DSBB", "a Surfer grid"),
    (b"DSRB", "a Surfer grid"),
    (b"CDF", "a netCDF file"),
    (b"\x89HDF", "an HDF5 or netCDF file"),
    (b"NCOLS", "an Esri ASCII raster"),
    (b"SQLITE", "a database, such as a GeoPackage"),
    (b"<!DOCTYPE", "a web page, perhaps from a failed download"),
    (b"<HTML", "a web page, perhaps from a failed download"),
    (b"VERSION HTTPS://GIT-LFS", "a Git LFS pointer to a grid, not the grid itself"),
)


def open_grid(path: PathLike, *, unit: str | None = None, null: float | None = None) -> Grid:
    """A `ShiftGrid` or a `HeightGrid`. Content decides the format, and only headers are read.

    For a height grid, `unit` declares what its values are in, and `null` one that stands for no value.
    """
    probe = Probe(SourceFile.at(path))
    if not probe.size:
        raise probe.file.corrupt("it is empty")
    grid = _read_any(probe)
    declared = unit is not None or null is not None
    if not isinstance(grid, HeightGrid):
        if declared:
            raise KindError(f"'{probe.name}' is a shift grid; a unit or a null can be declared for height grids only.")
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


def _read_any(probe: Probe) -> Grid:
    candidates = [row for row in FORMATS if row.detect(probe)]
    candidates.sort(key=lambda row: probe.suffix not in row.extensions)
    errors = []
    for row in candidates:
        try:
            grid = _read(row, probe)
            if probe.text and len(candidates) > 1:
                # Six numbers can head a GTX and a GRD alike; only the count of what follows tells them apart.
                grid.subgrids[0].nodes.read(range(1), range(1))
        except GridError as error:
            errors.append(error)
        else:
            return grid
    raise errors[0] if errors else _unrecognised(probe)


def _read(row: Format, probe: Probe) -> Grid:
    try:
        return row.read(probe).with_info(format=row.key, format_name=row.name)
    except LatticeError as error:
        raise probe.file.corrupt(f"read as {row.name}, {error}") from error


def _unrecognised(probe: Probe) -> GridError:
    start = re.sub(rb"^\{\s+", b"{", probe.head.lstrip().upper())
    for magic, what in _STRANGERS:
        if start.startswith(magic.upper()):
            return FormatError(f"'{probe.name}' is not a supported datum grid: it is {what}.")
    if len(probe.numbers_in_line(0)) == 6 and probe.suffix == ".grd":
        return probe.refuse(
            "its header does not run north, south, west, east as NRCan's does. NGA's .grd is not supported"
        )
    expected = [row.name for row in FORMATS if probe.suffix in row.extensions]
    if expected:
        return CorruptError(
            f"'{probe.name}' does not begin as a {probe.suffix} grid should ({expected[0]}). It is damaged, or in "
            "an unsupported format that shares the extension."
        )
    return FormatError(f"'{probe.name}' is not a supported type of grid. These are: {' '.join(extensions())}.")
