"""Converting the heights of a DEM, at pixel centres."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal

from ..base.errors import InputError
from ..base.progress import Progress
from ..base.status import Status
from ..base.units import unit_in
from ..transform.transformer import Transformer
from ...ui.common.words import tr
from ...ui.geodesy.crs import Pair
from . import pixels as dataset
from .pixels import NODATA, GeoTransform, Window
from .raster_input import Source
from .raster_output import Target

POSITION_TOLERANCE = 1e-7
"""Degrees (1 cm). No surface is steep enough for that to show in a height."""


@dataclass
class Pixels:
    converted: int = 0
    missed: int = 0
    """Those that had a height, where the grid has no value."""
    reason: str = ""
    """For the first of those."""
    flagged: int = 0


def convert_heights(
    source: Source,
    band: int,
    route: Transformer,
    target: Target,
    wkt: str,
    progress: Progress,
) -> Pixels:
    """Writes floating point with scale and offset applied. Bands other than `band` are copied."""
    bands, place = source.bands, source.dataset.GetGeoTransform()
    dtype, stated = dataset.dtype_of(bands[band - 1]), source.nodata[band - 1]
    kind = gdal.GDT_Float64 if dtype.itemsize >= 4 and dtype != np.float32 else gdal.GDT_Float32
    # A marker such as 0 or 255 could be a true height once converted.
    nodata = NODATA if stated is None or abs(stated) < abs(NODATA) else stated
    pixels, empty = Pixels(), stated is not None
    size = (source.dataset.RasterXSize, source.dataset.RasterYSize, len(bands))
    with target.create(size, kind, place, wkt, source.dataset) as output:
        _describe(output.dataset, source, band, route.target_axis.unit)
        for window in dataset.windows(output.dataset, [source.dataset], progress):
            for number, read_from in enumerate(bands, 1):
                stored, gaps = source.read(number, window)
                values = stored.astype(float)
                values[gaps] = np.nan
                values *= read_from.GetScale() or 1.0
                values += read_from.GetOffset() or 0.0
                if number == band:
                    values = _convert(values, route, place, window, pixels)
                missing = np.isnan(values)
                empty = empty or bool(missing.any())
                values[missing] = 0 if number in source.alphas else nodata
                dataset.write(output.dataset.GetRasterBand(number), window, values)
        if pixels.missed and not pixels.converted:
            raise InputError(
                tr("No pixel of the raster lies where '{}' has values: {}.").format(route.chain.name, pixels.reason)
            )
        for number in range(len(bands)) if empty else ():
            output.dataset.GetRasterBand(number + 1).SetNoDataValue(nodata)
    return pixels


def _describe(output: Any, source: Source, band: int, unit: str) -> None:
    """The band states its unit, since the output has no vertical CRS to do so."""
    for number, (new, old) in enumerate(zip(dataset.bands_of(output), source.bands), 1):
        new.SetDescription(old.GetDescription())
        new.SetUnitType(unit if number == band and unit_in(old.GetUnitType()) != unit else old.GetUnitType())
        if number in source.alphas:
            new.SetColorInterpretation(gdal.GCI_AlphaBand)


def _convert(values: np.ndarray, route: Transformer, place: GeoTransform, window: Window, pixels: Pixels) -> np.ndarray:
    had = ~np.isnan(values)
    routed: Any = route.run_from_degrees(*_positions(route.source_projection, place, window), values)
    missed = had & np.isnan(routed.z)
    if not pixels.reason and missed.any():
        pixels.reason = route.reason(routed, int(missed.argmax()))
    pixels.missed += int(np.count_nonzero(missed))
    pixels.converted += int(np.count_nonzero(had)) - int(np.count_nonzero(missed))
    pixels.flagged += int(np.count_nonzero(had & (routed.status == int(Status.NEAR_NULL))))
    return routed.z


def _positions(degrees: Any, place: GeoTransform, window: Window) -> Pair:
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
