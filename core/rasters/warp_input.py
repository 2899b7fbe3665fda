"""A raster whose gaps GDAL's warper will see. It knows one way of marking them at a time, and nothing of the layer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsProcessingUtils

from ..backends.gdal import gdal_failures, not_none
from ..base.errors import OutputError
from ..base.progress import Progress, portion
from ..base.staging import let_go
from ..backends.datasets import gdal_option, write_failure
from ...ui.common.words import tr
from . import pixels as dataset
from .pixels import NODATA
from .raster_input import Source


@dataclass
class Plain:
    dataset: Any
    unused: float | None
    """A value that can stand for no data because no valid pixel has it, if one was needed and there is one."""


@contextmanager
def plain_copy(source: Source, progress: Progress) -> Iterator[Plain]:
    """The source itself if it will do, and else a temporary copy."""
    if source.only_in_the_file and source.nodata[0] is not None and dataset.dtype_of(source.bands[0]).kind != "f":
        yield Plain(source.dataset, None)
        return
    unused, undeclared = _survey(source, portion(progress, 0, 0.4))
    if source.only_in_the_file and not undeclared:
        yield Plain(source.dataset, unused)
        return
    file = QgsProcessingUtils.generateTempFilename("plain.tif")
    plain = Plain(None, unused)
    try:
        with gdal_failures(_failure):
            plain.dataset = _copy(source, file, unused, portion(progress, 0.4, 1))
        yield plain
    except BaseException as error:
        let_go(error)
        raise
    finally:
        plain.dataset = None
        with suppress(OSError):
            Path(file).unlink()


def _failure(message: str) -> OutputError:
    return write_failure(tr("a temporary copy of the raster"), message, tr("Check QGIS's temporary folder."))


def _choices(source: Source) -> list[float]:
    """Markers in order of preference: those that were declared come first."""
    band, dtype = source.bands[0], dataset.dtype_of(source.bands[0])
    declared = [value for value in source.nodata if value is not None]
    declared += [span.min() for spans in source.ranges for span in spans if np.isfinite(span.min())]
    if dataset.is_half(band):
        return [value for value in declared if abs(value) < 65504 and float(np.float16(value)) == value] + [np.nan]
    if dtype.kind == "f":
        exact = [
            value for value in declared if not abs(value) > np.finfo(dtype).max and float(dtype.type(value)) == value
        ]
        return [*exact, NODATA, float(np.finfo(np.float32).min)]
    bits = int(band.GetMetadataItem("NBITS", "IMAGE_STRUCTURE") or 32)
    low, high = max(np.iinfo(dtype).min, -(2**31)), min(np.iinfo(dtype).max, 2**bits - 1)
    return [value for value in (*declared, NODATA, low, high) if low <= value <= high and value % 1 == 0]


def _survey(source: Source, progress: Progress) -> tuple[float | None, bool]:
    """A marker that no valid pixel has, and whether some gaps are marked by a value that was never declared."""
    choices, undeclared = list(dict.fromkeys(_choices(source))), False
    floating = dataset.dtype_of(source.bands[0]).kind == "f"
    for window in dataset.windows(source.dataset, [], progress):
        for number in (n for n in range(1, len(source.bands) + 1) if n not in source.alphas):
            values, gaps = source.read(number, window)
            nodata = source.nodata[number - 1]
            if floating and (nodata is None or nodata == nodata):
                undeclared = undeclared or not np.isfinite(values).all()
            choices = [choice for choice in choices if not ((values == choice) & ~gaps).any()]
        if not choices and values.dtype.kind == "u":
            break
    return next(iter(choices), None), undeclared or bool(source.warnings)


def _copy(source: Source, file: str, marker: float | None, progress: Progress) -> Any:
    """With every gap set to the marker, or in a mask if there is none. Alpha is a band like any other here."""
    size = (source.dataset.RasterXSize, source.dataset.RasterYSize, len(source.bands), source.bands[0].DataType)
    options = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "INTERLEAVE=BAND", "PHOTOMETRIC=MINISBLACK"]
    copy = not_none(gdal.GetDriverByName("GTiff").Create(file, *size, [*options, "BIGTIFF=IF_SAFER"]))
    copy.SetGeoTransform(source.dataset.GetGeoTransform())
    if marker is None:
        with gdal_option("GDAL_TIFF_INTERNAL_MASK", "YES"):
            copy.CreateMaskBand(gdal.GMF_PER_DATASET)
    for band in dataset.bands_of(copy) if marker is not None else ():
        band.SetNoDataValue(marker)
    for window in dataset.windows(copy, [source.dataset], progress):
        layers = [source.read(number + 1, window) for number in range(size[2])]
        anywhere = np.any([gaps for _, gaps in layers], axis=0)
        for number, (values, gaps) in enumerate(layers, 1):
            values[anywhere if number in source.alphas else gaps] = marker or 0
            dataset.write(copy.GetRasterBand(number), window, values)
        if marker is None:
            dataset.write(copy.GetRasterBand(1).GetMaskBand(), window, ~anywhere * 255)
    return copy
