"""An input raster, and which of its pixels are gaps."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterRange

from ..backends.gdal import gdal_failures, not_none
from ..base.errors import ReadError
from ..base.missing_heights import marks_no_height
from ..backends.datasets import files_of
from ...ui.common.words import tr
from . import pixels as dataset
from .pixels import DTYPES, Window

_OWN_MASKS = (0, gdal.GMF_PER_DATASET, gdal.GMF_PER_DATASET | gdal.GMF_NODATA)
"""Flags of a mask that says more than a band's nodata or an alpha band does."""


class Source:
    """A gap is whatever the file or the layer calls one: nodata, a mask, an alpha band, or the user's own values."""

    def __init__(self, layer: Any) -> None:
        if layer is None or layer.providerType() != "gdal":
            raise ReadError(tr("The input is not a raster file that GDAL can open. Export it as a GeoTIFF first."))
        name = layer.source().partition("|")[0]
        with gdal_failures(lambda message: ReadError(tr("Cannot read '{}': {}").format(name, message))):
            self.dataset = not_none(gdal.Open(name))
        self.bands, self.files = dataset.bands_of(self.dataset), files_of(name, gdal.OF_RASTER)
        if self.dataset.GetGeoTransform(can_return_null=True) is None or not self.bands:
            raise ReadError(
                tr("'{}' is not placed on the map by a pixel size and an origin. Warp it first.").format(layer.name())
            )
        if gdal.GetDataTypeName(self.bands[0].DataType) not in DTYPES:
            raise ReadError(tr("'{}' holds complex numbers, which are not supported.").format(layer.name()))
        provider, numbers = layer.dataProvider(), range(1, len(self.bands) + 1)
        unticked = [provider.sourceHasNoDataValue(n) and not provider.useSourceNoDataValue(n) for n in numbers]
        self.nodata = [None if off else band.GetNoDataValue() for band, off in zip(self.bands, unticked)]
        """Of each band: the file's, unless the layer's properties turn it off."""
        self.ranges = [provider.userNoDataValues(number) for number in numbers]
        chosen = -1 if layer.renderer() is None else layer.renderer().alphaBand()
        marked = [band.GetBand() for band in self.bands if band.GetColorInterpretation() == gdal.GCI_AlphaBand]
        self.alphas = [n for n in numbers if n in (*marked, chosen) and len(self.bands) > 1]
        self.masked = [band.GetMaskFlags() in _OWN_MASKS for band in self.bands]
        self._silent = [
            not (off or ranges) and nodata is None and dataset.dtype_of(band).kind != "u" and not band.GetColorTable()
            for band, nodata, off, ranges in zip(self.bands, self.nodata, unticked, self.ranges)
        ]
        self._markers: set[float] = set()
        self.notes: list[str] = []

    @property
    def warnings(self) -> list[str]:
        text = tr("The raster declares no nodata, but holds {:g}, which is taken as such. To confirm that, declare it.")
        return [text.format(marker) for marker in sorted(self._markers)]

    @property
    def only_in_the_file(self) -> bool:
        """Whether GDAL, left to itself, sees the same gaps as were declared."""
        in_file = [band.GetNoDataValue() for band in self.bands]
        last = self.bands[-1].GetColorInterpretation() == gdal.GCI_AlphaBand and len(self.bands) > 1
        ways = (self.nodata[0] is not None) + bool(self.alphas) + any(self.masked)
        alike = len(set(map(repr, in_file))) == 1 and repr(in_file) == repr(self.nodata)
        return alike and ways < 2 and not any(self.ranges) and self.alphas == [len(self.bands)] * last

    def read(self, number: int, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """A band's values as stored, and where they are gaps."""
        band, nodata = self.bands[number - 1], self.nodata[number - 1]
        values = dataset.read(band, window)
        gaps = ~np.isfinite(values) if values.dtype.kind == "f" else np.zeros(values.shape, bool)
        if nodata is not None and number not in self.alphas:
            gaps |= _equal(values, nodata, band)
        for span in self.ranges[number - 1] if number not in self.alphas else ():
            gaps |= _within(values, span, band)
        if self.masked[number - 1]:
            gaps |= dataset.read(band.GetMaskBand(), window) == 0
        for alpha in self.alphas:
            gaps |= ~(dataset.read(self.bands[alpha - 1], window) > 0)
        if self._silent[number - 1] and not -9999 < float(values.min()) <= float(values.max()) < 99999:
            marked = marks_no_height(values) & ~gaps
            self._markers.update(np.unique(values[marked])[:3].tolist() if len(self._markers) < 3 else ())
            gaps |= marked
        return values, gaps


def _equal(values: np.ndarray, marker: float, band: Any) -> np.ndarray:
    """In the band's own precision. The extremes of single precision are often written with too few digits."""
    if values.dtype.kind != "f":
        return values == marker
    if values.dtype.itemsize == 4 and 3.402e38 < abs(marker) < 3.403e38:
        return values * np.sign(marker) > 3.402e38
    with np.errstate(over="ignore"):
        return values == np.array(marker).astype("f2" if dataset.is_half(band) else values.dtype)


def _within(values: np.ndarray, span: QgsRasterRange, band: Any) -> np.ndarray:
    """QGIS leaves an end open with NaN."""
    ends = QgsRasterRange.BoundsType
    inside = ~(values <= np.float64(span.min())) & ~(values >= np.float64(span.max()))
    low, high = _equal(values, span.min(), band), _equal(values, span.max(), band)
    with_low = span.bounds() in (ends.IncludeMinAndMax, ends.IncludeMin)
    with_high = span.bounds() in (ends.IncludeMinAndMax, ends.IncludeMax)
    return (inside & ~low & ~high) | (low & with_low) | (high & with_high)
