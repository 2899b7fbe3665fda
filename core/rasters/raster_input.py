"""An input raster: what it says of itself, its pixels, and which of them are NoData."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..backends.datasets import files_of
from ..backends.gdal import gdal_failures, import_gdal, not_none
from ..base.errors import InputError, ReadError
from ..base.missing_heights import marks_no_height
from ..base.notices import Notice
from ..base.paths import PathLike
from ..base.units import unit_in
from ..crs.crs import Crs
from ..crs.extent import Rectangle
from ..crs.gdal_crs import from_gdal
from ..crs.heights import HeightInfo
from ..transform.request import DataInfo
from .nodata import NodataRange, NodataRules, equals_nodata
from .pixels import DTYPES, PixelLayout, PixelWindow, bands_of, dtype_of, read_window

if TYPE_CHECKING:
    from osgeo import gdal

LOWEST_ORDINARY_VALUE = -9999
HIGHEST_ORDINARY_VALUE = 99999
"""No customary NoData value lies between the two, so a window with no other values need not be searched."""
MAX_ASSUMED_VALUES = 3
"""Once so many undeclared NoData values are known, no more are gathered for the warnings."""


@dataclass(frozen=True)
class InputBand:
    """One band of an input, with all the ways in which it marks NoData."""

    gdal_band: gdal.Band
    nodata: float | None
    """The file's NoData value, unless the rules turn it off."""
    nodata_ranges: Sequence[NodataRange]
    is_alpha: bool
    has_mask: bool
    """Whether it has a mask that says more than its NoData value or an alpha band does."""
    may_hide_nodata: bool
    """Whether nothing is declared, so that customary values such as -9999 are taken as NoData."""


class RasterInput:
    """A raster file that is open for reading.

    A pixel is NoData if the file or the rules call it so: by its value, by a mask, or by an alpha band.
    """

    def __init__(self, path: PathLike, rules: NodataRules | None = None, name: str = "") -> None:
        """`path` is anything that GDAL opens. `name` is for messages, and by default that of the file."""
        gdal = import_gdal()
        path = os.fspath(path)
        self.name = name or Path(path).stem
        self.dataset = _open(path, self.name)
        self.layout = PixelLayout.of(self.dataset)
        self.files = files_of(path, gdal.OF_RASTER)
        """All that it is read from, which no output may replace."""
        self.bands = [self._input_band(band, rules or NodataRules()) for band in bands_of(self.dataset)]
        self._assumed_nodata: set[float] = set()

    def _input_band(self, band: gdal.Band, rules: NodataRules) -> InputBand:
        gdal = import_gdal()
        number = band.GetBand()
        ranges = rules.ranges.get(number, ())
        nodata = band.GetNoDataValue()
        is_ignored = number in rules.ignored_in_bands
        is_declared = nodata is not None or is_ignored or bool(ranges)
        if is_ignored:
            nodata = None
        is_alpha = number == rules.alpha_band or band.GetColorInterpretation() == gdal.GCI_AlphaBand
        mask_flags = (0, gdal.GMF_PER_DATASET, gdal.GMF_PER_DATASET | gdal.GMF_NODATA)
        is_picture = dtype_of(band).kind == "u" or bool(band.GetColorTable())
        return InputBand(
            gdal_band=band,
            nodata=nodata,
            nodata_ranges=ranges,
            is_alpha=is_alpha and self.dataset.RasterCount > 1,
            has_mask=band.GetMaskFlags() in mask_flags,
            may_hide_nodata=not is_declared and not is_picture,
        )

    # What it says of itself

    @property
    def crs(self) -> Crs | None:
        """As its file states it, with heights and epoch."""
        return from_gdal(self.dataset.GetSpatialRef())

    @property
    def extent(self) -> Rectangle:
        """The box around its corners, in its CRS."""
        x, y = self.layout.mesh(cells=1)
        return Rectangle(float(x.min()), float(y.min()), float(x.max()), float(y.max()))

    def band(self, number: int) -> InputBand:
        """Returns a band by its number, which counts from 1."""
        if not 1 <= number <= len(self.bands):
            raise InputError(f"There is no band {number}: the raster has {len(self.bands)}.", code="no-such-band")
        return self.bands[number - 1]

    def info_for_heights(self, band: int = 1, crs: Crs | None = None) -> DataInfo:
        """Describes it to the planner, for converting the heights in one band. `crs` overrules the file's."""
        crs = self._required_crs(crs)
        heights = HeightInfo.of(crs)
        unit_label = self.band(band).gdal_band.GetUnitType()
        if unit_in(unit_label) != heights.unit:  # GDAL gives a band the unit of its CRS, which is no second statement.
            heights = HeightInfo.of(crs, {"the band": unit_label})
        return DataInfo.of(self.name, crs, self.extent, heights=heights)

    def info_for_warp(self, crs: Crs | None = None) -> DataInfo:
        """Describes it to the planner, for a warp. That leaves the values alone, whatever heights they may be."""
        crs = self._required_crs(crs)
        heights = HeightInfo.of(crs)
        if not heights.unit:
            heights = self.info_for_heights(crs=crs).heights
        info = DataInfo.of(self.name, crs, self.extent, heights=heights, has_heights=False)
        return replace(info, has_unconverted_heights=len(self.bands) == 1 and crs.height_axis is not None)

    def _required_crs(self, assigned: Crs | None) -> Crs:
        crs = assigned or self.crs
        if crs is None:
            raise InputError(f"'{self.name}' has no CRS. Assign the one that its coordinates are in.", code="no-crs")
        return crs

    # Pixels and NoData

    @property
    def has_alpha(self) -> bool:
        """Whether a band holds transparency."""
        return any(band.is_alpha for band in self.bands)

    @property
    def warnings(self) -> list[Notice]:
        """One for each value that was taken as NoData in the pixels read so far, without being declared."""
        return [
            Notice(
                "nodata-assumed",
                f"The raster declares no NoData value, but holds {value:g}, which is taken as one. To confirm that, "
                "declare it.",
            )
            for value in sorted(self._assumed_nodata)
        ]

    def read(self, band: InputBand, window: PixelWindow) -> tuple[np.ndarray, np.ndarray]:
        """Returns a band's values as they are stored, and marks those that are NoData."""
        values = read_window(band.gdal_band, window)
        if values.dtype.kind == "f":
            is_nodata = ~np.isfinite(values)
        else:
            is_nodata = np.zeros(values.shape, bool)

        if not band.is_alpha:
            if band.nodata is not None:
                is_nodata |= equals_nodata(values, band.nodata, band.gdal_band)
            for nodata_range in band.nodata_ranges:
                is_nodata |= nodata_range.matches(values, band.gdal_band)
        if band.has_mask:
            is_nodata |= read_window(band.gdal_band.GetMaskBand(), window) == 0
        for alpha in self.bands:
            if alpha.is_alpha:
                is_visible = read_window(alpha.gdal_band, window) > 0
                is_nodata |= ~is_visible
        if band.may_hide_nodata and not _are_ordinary(values):
            is_nodata |= self._undeclared_nodata(values, is_nodata)
        return values, is_nodata

    def _undeclared_nodata(self, values: np.ndarray, is_declared: np.ndarray) -> np.ndarray:
        is_undeclared = marks_no_height(values) & ~is_declared
        if len(self._assumed_nodata) < MAX_ASSUMED_VALUES:
            self._assumed_nodata.update(np.unique(values[is_undeclared])[:MAX_ASSUMED_VALUES].tolist())
        return is_undeclared


def _open(path: str, name: str) -> gdal.Dataset:
    def read_error(message: str) -> ReadError:
        return ReadError(f"Cannot read '{path}': {message}")

    with gdal_failures(read_error) as gdal:
        dataset = not_none(gdal.Open(path))
    if dataset.GetGeoTransform(can_return_null=True) is None or not dataset.RasterCount:
        message = f"'{name}' is not placed on the map by a pixel size and an origin. Warp it first."
        raise ReadError(message, code="no-geotransform")
    if gdal.GetDataTypeName(dataset.GetRasterBand(1).DataType) not in DTYPES:
        raise ReadError(f"'{name}' holds complex numbers, which are not supported.", code="complex-raster")
    return dataset


def _are_ordinary(values: np.ndarray) -> bool:
    return float(values.min()) > LOWEST_ORDINARY_VALUE and float(values.max()) < HIGHEST_ORDINARY_VALUE
