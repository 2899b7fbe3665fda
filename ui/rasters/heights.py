"""Converting the heights of a DEM, at pixel centres."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.errors import InputError
from ...core.heights import HeightConversion
from ...core.progress import Progress
from ...core.status import Status
from ..crs import Degrees, Pair
from ..words import tr
from . import dataset
from .dataset import NODATA, GeoTransform, Window

POSITION_TOLERANCE = 1e-7
"""Degrees (1 cm). No surface is steep enough for that to show in a height."""


@dataclass
class Pixels:
    converted: int = 0
    missed: int = 0
    """Those that had a height, where the grid has no value."""
    flagged: int = 0


def convert_heights(
    source: Any, band: int, degrees: Degrees, conversion: HeightConversion, path: str, wkt: str, progress: Progress
) -> Pixels:
    """Writes floating point with scale and offset applied. Bands other than `band` are copied."""
    bands, place = dataset.bands_of(source), source.GetGeoTransform()
    wide = dataset.dtype_of(bands[0]).itemsize >= 4 and dataset.dtype_of(bands[0]) != np.float32
    stated = bands[band - 1].GetNoDataValue()
    # A marker such as 0 or 255 could be a true height once converted.
    nodata = NODATA if stated is None or abs(stated) < abs(NODATA) else stated
    size, kind = (source.RasterXSize, source.RasterYSize, len(bands)), gdal.GDT_Float64 if wide else gdal.GDT_Float32
    pixels, empty = Pixels(), stated is not None
    protected = [*(source.GetFileList() or ()), *(file for grid in conversion.grids for file in grid.paths)]
    with dataset.create(path, size, kind, place, wkt, protected) as output:
        for window in dataset.windows(output.dataset, [source], progress):
            for number, read_from in enumerate(bands, 1):
                values = _values(read_from, window)
                if number == band:
                    _convert(values, conversion, _positions(degrees, place, window), pixels)
                missing = np.isnan(values)
                empty = empty or bool(missing.any())
                values[missing] = nodata
                dataset.write(output.dataset.GetRasterBand(number), window, values)
        if pixels.missed and not pixels.converted:
            raise InputError(tr("No pixel of the raster lies where '{}' has values.").format(conversion.grid.name))
        for number, read_from in enumerate(bands, 1):
            output.dataset.GetRasterBand(number).SetDescription(read_from.GetDescription())
            output.dataset.GetRasterBand(number).SetUnitType(read_from.GetUnitType())
            if empty:
                output.dataset.GetRasterBand(number).SetNoDataValue(nodata)
    return pixels


def _values(band: Any, window: Window) -> np.ndarray:
    values = dataset.read(band, window).astype(float)
    values[np.isinf(values)] = np.nan
    if band.GetMaskFlags() != gdal.GMF_ALL_VALID:
        values[dataset.read(band.GetMaskBand(), window) == 0] = np.nan
    values *= band.GetScale() or 1.0
    values += band.GetOffset() or 0.0
    return values


def _convert(values: np.ndarray, conversion: HeightConversion, positions: Pair, pixels: Pixels) -> None:
    had = ~np.isnan(values)
    change, _, status, _ = conversion.correction(*positions)
    values += change
    converted = int(np.count_nonzero(~np.isnan(values)))
    pixels.converted += converted
    pixels.missed += int(np.count_nonzero(had)) - converted
    pixels.flagged += int(np.count_nonzero(had & (status == int(Status.NEAR_NULL))))


def _positions(degrees: Degrees, place: GeoTransform, window: Window) -> Pair:
    """Longitude and latitude of every pixel centre: unprojected at every so many, where that is shown to be enough."""
    columns, rows = window.centres()

    def exact(some_columns: np.ndarray, some_rows: np.ndarray) -> Pair:
        return degrees.to_degrees(*dataset.on_map(place, some_columns[None, :], some_rows[:, None]))

    for step in () if degrees.geographic else (32, 8):
        # Twice as many are unprojected as are used, and the ones between show the error.
        across, down = (axis[0] + np.arange(2 * (len(axis) // step + 1) + 1) * step / 2 for axis in (columns, rows))
        known = exact(across, down)
        if all(np.abs(_spread(k[::2, ::2], 2) - k[:-1, :-1]).max() < POSITION_TOLERANCE for k in known):
            lon, lat = (_spread(k[::2, ::2], step)[: window.height, : window.width] for k in known)
            return lon, lat
    return exact(columns, rows)


def _spread(values: np.ndarray, step: int) -> np.ndarray:
    """Bilinear values at `step` places in each cell, from its first corner up to but not on the next."""
    share = np.arange(step) / step
    wide = (values[:, :-1, None] + np.diff(values, axis=1)[..., None] * share).reshape(len(values), -1)
    return (wide[:-1, None] + np.diff(wide, axis=0)[:, None] * share[:, None]).reshape(-1, wide.shape[1])
