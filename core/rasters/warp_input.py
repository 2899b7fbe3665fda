"""A raster in a form in which GDAL's warper sees all its NoData.

The warper heeds one way of marking NoData at a time, and knows nothing of `NodataRules` or of undeclared values.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..backends.datasets import write_failure
from ..backends.gdal import gdal_failures, import_gdal, not_none
from ..base.errors import OutputError
from ..base.progress import Progress, portion
from ..base.staging import release_frames, workspace
from .creation_options import GEOTIFF
from .pixels import (
    DEFAULT_NODATA,
    add_mask,
    bands_of,
    dtype_of,
    is_floating_point,
    is_half_precision,
    stored_bits,
    windows,
    write_mask,
    write_window,
)
from .raster_input import RasterInput

if TYPE_CHECKING:
    from osgeo import gdal

SURVEY_SHARE = 0.4
"""Of the time, for the progress bar. The rest is for copying."""
LARGEST_HALF_PRECISION = 65504
MAX_NODATA_BITS = 32
"""GDAL passes a NoData value around in double precision, which cannot hold the ends of 64-bit integers."""

_COPY_OPTIONS = [
    "TILED=YES",
    "COMPRESS=DEFLATE",
    "ZLEVEL=1",
    "INTERLEAVE=BAND",
    "PHOTOMETRIC=MINISBLACK",  # So that an alpha band is a band like any other.
    "BIGTIFF=IF_SAFER",
]


@dataclass
class WarpInput:
    """What is handed to the warper."""

    dataset: gdal.Dataset
    unused_value: float | None
    """A value that can stand for NoData because no valid pixel has it, if one was sought and there is one."""


class _Survey(NamedTuple):
    unused_value: float | None
    has_undeclared_nodata: bool


@contextmanager
def warp_input(raster: RasterInput, output_path: str, progress: Progress) -> Iterator[WarpInput]:
    """Yields the raster itself if that will do, and else a temporary copy, which is made beside the output."""
    first_band = raster.bands[0]
    file_says_all = _warper_sees_declared_nodata(raster)
    if file_says_all and first_band.nodata is not None and not is_floating_point(first_band.gdal_band):
        yield WarpInput(raster.dataset, unused_value=None)
        return
    survey = _survey(raster, portion(progress, 0, SURVEY_SHARE))
    if file_says_all and not survey.has_undeclared_nodata:
        yield WarpInput(raster.dataset, survey.unused_value)
        return

    with workspace(output_path) as folder:
        copy = WarpInput(None, survey.unused_value)
        try:
            with gdal_failures(_copy_failure):
                copy.dataset = _new_copy(raster, folder / "input.tif", survey.unused_value)
                _fill_copy(raster, copy, portion(progress, SURVEY_SHARE, 1))
            yield copy
        except BaseException as error:
            release_frames(error)
            raise
        finally:
            copy.dataset = None  # That closes its file.


def _copy_failure(message: str) -> OutputError:
    return write_failure("a temporary copy of the raster", message, "Check that the output's folder has room.")


def _warper_sees_declared_nodata(raster: RasterInput) -> bool:
    """Returns whether the file marks NoData in one way, alike in all bands, and the rules change nothing."""
    bands = raster.bands
    if any(band.nodata_ranges for band in bands):
        return False
    # As text, since NaN does not equal itself.
    nodata_values = {repr(band.nodata) for band in bands} | {repr(band.gdal_band.GetNoDataValue()) for band in bands}
    if len(nodata_values) > 1:
        return False
    ways_of_marking = [bands[0].nodata is not None, raster.has_alpha, any(band.has_mask for band in bands)]
    if ways_of_marking.count(True) > 1:
        return False
    if not raster.has_alpha:
        return True
    # The warper takes the last band for alpha if the file calls it so, and no other.
    *colour_bands, last_band = bands
    is_alpha_in_file = last_band.gdal_band.GetColorInterpretation() == import_gdal().GCI_AlphaBand
    return is_alpha_in_file and not any(band.is_alpha for band in colour_bands)


def _survey(raster: RasterInput, progress: Progress) -> _Survey:
    """Reads the raster, to find a value that no valid pixel has, and any NoData that is not declared."""
    candidates = list(dict.fromkeys(_nodata_candidates(raster)))
    dtype = dtype_of(raster.bands[0].gdal_band)
    value_bands = [band for band in raster.bands if not band.is_alpha]
    has_undeclared_nan = False
    for window in windows(raster.dataset, [], progress):
        for band in value_bands:
            values, is_nodata = raster.read(band, window)
            declares_nan = band.nodata is not None and math.isnan(band.nodata)
            if dtype.kind == "f" and not declares_nan and not has_undeclared_nan:
                has_undeclared_nan = not np.isfinite(values).all()
            is_valid = ~is_nodata
            candidates = [candidate for candidate in candidates if not (is_valid & (values == candidate)).any()]
        if not candidates and dtype.kind == "u":
            break  # Unsigned bands have no undeclared NoData, so there is nothing more to learn.

    unused_value = None
    if candidates:
        unused_value = candidates[0]
    return _Survey(unused_value, has_undeclared_nodata=has_undeclared_nan or bool(raster.warnings))


def _nodata_candidates(raster: RasterInput) -> list[float]:
    """Returns NoData values that the raster's type can hold, the best first: those that were declared."""
    declared = [band.nodata for band in raster.bands if band.nodata is not None]
    for band in raster.bands:
        declared += [span.minimum for span in band.nodata_ranges if math.isfinite(span.minimum)]

    first_band = raster.bands[0].gdal_band
    dtype = dtype_of(first_band)
    if is_half_precision(first_band):
        in_range = [value for value in declared if abs(value) < LARGEST_HALF_PRECISION]
        exact = [value for value in in_range if float(np.float16(value)) == value]
        return [*exact, math.nan]
    if dtype.kind == "f":
        in_range = [value for value in declared if abs(value) <= float(np.finfo(dtype).max)]
        exact = [value for value in in_range if float(dtype.type(value)) == value]
        return [*exact, DEFAULT_NODATA, float(np.finfo(np.float32).min)]

    bits = stored_bits(first_band) or MAX_NODATA_BITS
    lowest = max(np.iinfo(dtype).min, np.iinfo(np.int32).min)
    highest = min(np.iinfo(dtype).max, 2**bits - 1)
    candidates = [*declared, DEFAULT_NODATA, lowest, highest]
    return [value for value in candidates if lowest <= value <= highest and value % 1 == 0]


def _new_copy(raster: RasterInput, path: Path, nodata: float | None) -> gdal.Dataset:
    """Makes an empty GeoTIFF like the raster, with that NoData value, or with a mask if there is none."""
    driver = import_gdal().GetDriverByName(GEOTIFF)
    tiff = driver.Create(
        str(path),
        xsize=raster.layout.width,
        ysize=raster.layout.height,
        bands=len(raster.bands),
        eType=raster.bands[0].gdal_band.DataType,
        options=_COPY_OPTIONS,
    )
    not_none(tiff).SetGeoTransform(raster.layout.geotransform)
    if nodata is None:
        add_mask(tiff)
    else:
        for band in bands_of(tiff):
            band.SetNoDataValue(nodata)
    return tiff


def _fill_copy(raster: RasterInput, copy: WarpInput, progress: Progress) -> None:
    fill_value = copy.unused_value or 0
    for window in windows(copy.dataset, [raster.dataset], progress):
        readings = [raster.read(band, window) for band in raster.bands]
        nodata_in_any_band = np.any([is_nodata for _, is_nodata in readings], axis=0)
        for band, copied_band, (values, is_nodata) in zip(raster.bands, bands_of(copy.dataset), readings):
            if band.is_alpha:
                values[nodata_in_any_band] = fill_value
            else:
                values[is_nodata] = fill_value
            write_window(copied_band, window, values)
        if copy.unused_value is None:
            write_mask(copy.dataset, window, nodata_in_any_band)
