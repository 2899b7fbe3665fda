"""Comparing a raster with its copy in another format, to see what that format has changed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..base.progress import silent
from .pixels import PixelLayout, PixelWindow, bands_of, read_window, scale_and_offset, windows

if TYPE_CHECKING:
    from osgeo import gdal

POSITION_TOLERANCE = 0.01
"""Pixels. Formats round the geotransform."""
SINGLE_PRECISION = 2e-7
"""The rounding of a value, as a share of it."""


@dataclass(frozen=True)
class PixelChanges:
    """How the pixels of a copy differ from the original's."""

    largest_change: float
    largest_value: float
    lost_nodata_count: int
    """How many pixels were NoData, and look like values in the copy."""

    @property
    def exceed_rounding(self) -> bool:
        """Whether values changed by more than single precision would explain."""
        return self.largest_change > SINGLE_PRECISION * self.largest_value


def has_all_pixels(original: gdal.Dataset, copy: gdal.Dataset) -> bool:
    """Returns whether a copy has the original's size, and at least its bands."""
    same_size = copy.RasterXSize == original.RasterXSize and copy.RasterYSize == original.RasterYSize
    return same_size and copy.RasterCount >= original.RasterCount


def has_moved(original: gdal.Dataset, copy: gdal.Dataset) -> bool:
    """Returns whether the corners of a copy lie elsewhere than the original's."""
    layout = PixelLayout.of(original)
    offsets = np.subtract(layout.mesh(cells=1), PixelLayout.of(copy).mesh(cells=1))
    return bool(np.abs(offsets).max() > POSITION_TOLERANCE * layout.geotransform.pixel_width)


def compare_pixels(original: gdal.Dataset, copy: gdal.Dataset) -> PixelChanges:
    """Reads two rasters of one size to the end, and returns how they differ."""
    largest_change = 0.0
    largest_value = 0.0
    lost_in_all_bands = 0
    for window in windows(original, [copy], silent):
        for original_band, copied_band in zip(bands_of(original), bands_of(copy)):
            before = _values_or_nan(original_band, window)
            after = _values_or_nan(copied_band, window)
            lost_in_all_bands += int(np.count_nonzero(np.isnan(before) & ~np.isnan(after)))
            largest_change = np.fmax.reduce(np.abs(after - before), None, initial=largest_change)
            largest_value = np.fmax.reduce(np.abs(before), None, initial=largest_value)
    lost_nodata_count = 0
    if lost_in_all_bands:
        lost_nodata_count = max(lost_in_all_bands // original.RasterCount, 1)
    return PixelChanges(float(largest_change), float(largest_value), lost_nodata_count)


def _values_or_nan(band: gdal.Band, window: PixelWindow) -> np.ndarray:
    scale, offset = scale_and_offset(band)
    values = read_window(band, window).astype(float) * scale + offset
    is_valid = read_window(band.GetMaskBand(), window) > 0
    return np.where(is_valid, values, np.nan)
