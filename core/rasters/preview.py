"""A raster of one quantity of a grid, for looking at."""

from __future__ import annotations

import numpy as np

from ..backends.gdal import import_gdal
from ..base.errors import InputError
from ..base.progress import Progress, silent
from ..crs.crs import Crs
from ..crs.lookup import datum_coded
from ..engine.lattice import Lattice
from ..formats.writing import signed_west
from ..grids.grid import Grid
from ..reports.quantities import evaluate, node_coordinates, preview_lattice
from .pixels import DEFAULT_NODATA, Geotransform, PixelLayout, PixelWindow, write_window
from .raster_output import RasterContents, RasterOutput

MAX_SIDE = 4096
"""Pixels."""
ROWS_AT_A_TIME = 128


def preview_crs(grid: Grid) -> Crs:
    """Returns the geographic CRS of a grid's nodes if its file names one, and else WGS 84, which is near enough."""
    code = grid.info.source_crs
    if grid.kind == "geocentric" and not grid.info.nodes_on_source:
        code = grid.info.target_crs
    if grid.plane:
        code = datum_coded(code).code
    crs = Crs.find(code)
    if crs is None or not crs.is_geographic:
        return Crs.parse("EPSG:4326")
    return crs.horizontal


def write_preview(
    grid: Grid, quantity: str, output: RasterOutput, *, accuracy_unit: str | None = None, progress: Progress = silent
) -> tuple[float, float]:
    """Writes a pixel centred on each node of the grid's densest spacing. Returns the lowest and the highest value."""
    lattice = preview_lattice(grid, MAX_SIDE)
    contents = RasterContents(
        layout=_layout_on(lattice), band_count=1, data_type=import_gdal().GDT_Float32, crs=preview_crs(grid)
    )
    rows_from_north = range(lattice.rows - 1, -1, -1)
    lowest = np.inf
    highest = -np.inf
    with output.create(contents) as written:
        written.dataset.GetRasterBand(1).SetNoDataValue(DEFAULT_NODATA)
        written.dataset.GetRasterBand(1).SetDescription(quantity)
        for top in range(0, lattice.rows, ROWS_AT_A_TIME):
            progress(top / lattice.rows, "")
            rows = rows_from_north[top : top + ROWS_AT_A_TIME]
            lon, lat = node_coordinates(lattice, rows)
            values = evaluate(grid, quantity, lon=lon, lat=lat, accuracy_unit=accuracy_unit)
            lowest = np.fmin.reduce(values, None, initial=lowest)
            highest = np.fmax.reduce(values, None, initial=highest)
            window = PixelWindow(left=0, top=top, width=lattice.columns, height=len(rows))
            write_window(written.dataset.GetRasterBand(1), window, np.nan_to_num(values, nan=DEFAULT_NODATA))
        if lowest > highest:
            message = f"'{grid.name}' states no {quantity} anywhere, so there is nothing to show."
            raise InputError(message, code="nothing-to-show")
    return float(lowest), float(highest)


def _layout_on(lattice: Lattice) -> PixelLayout:
    geotransform = Geotransform.north_up(
        left=signed_west(lattice) - lattice.lon_step / 2,
        top=lattice.north + lattice.lat_step / 2,
        pixel_width=lattice.lon_step,
        pixel_height=lattice.lat_step,
    )
    return PixelLayout(lattice.columns, lattice.rows, geotransform)
