"""Pixels in windows, with GDAL's cache kept small."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal

from ..backends.gdal import gdal_failures, not_none
from ..base.errors import ReadError
from ..base.progress import Progress
from ...ui.common.words import tr

NODATA = -9999.0
WINDOW_ROWS, WINDOW_COLUMNS = 256, 2048

DTYPES = {"Byte": "u1", "Int8": "i1", "UInt16": "u2", "Int16": "i2", "UInt32": "u4", "Int32": "i4", "UInt64": "u8"}
DTYPES |= {"Int64": "i8", "Float16": "f2", "Float32": "f4", "Float64": "f8"}

GeoTransform = Sequence[float]


class Window(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """Columns and rows of the pixel centres."""
        return self.left + np.arange(self.width) + 0.5, self.top + np.arange(self.height) + 0.5


def on_map(place: GeoTransform, column: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return place[0] + column * place[1] + row * place[2], place[3] + column * place[4] + row * place[5]


def bands_of(dataset: Any) -> list[Any]:
    return [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]


def dtype_of(band: Any) -> np.dtype:
    return np.dtype(DTYPES[gdal.GetDataTypeName(band.DataType)])


def is_half(band: Any) -> bool:
    """Before 3.11 GDAL hands Float16 over as Float32."""
    dtype = dtype_of(band)
    return dtype.kind == "f" and (dtype.itemsize == 2 or band.GetMetadataItem("NBITS", "IMAGE_STRUCTURE") == "16")


def read(band: Any, window: Window) -> np.ndarray:
    with gdal_failures(lambda message: ReadError(tr("The raster cannot be read: {}").format(message))):
        data = not_none(band.ReadRaster(*window))
    return np.frombuffer(data, dtype_of(band)).reshape(window.height, window.width).copy()


def write(band: Any, window: Window, values: np.ndarray) -> None:
    if band.WriteRaster(*window, values.astype(dtype_of(band), copy=False).tobytes()):
        raise RuntimeError(tr("a block could not be written"))


def windows(output: Any, sources: Sequence[Any], progress: Progress) -> Iterator[Window]:
    """Left to itself GDAL would keep a twentieth of the computer's memory full of blocks that are done with."""
    width, height = output.RasterXSize, output.RasterYSize
    for top in range(0, height, WINDOW_ROWS):
        for left in range(0, width, WINDOW_COLUMNS):
            progress((top + min(WINDOW_ROWS, height - top) * left / width) / height, "")
            yield Window(left, top, min(WINDOW_COLUMNS, width - left), min(WINDOW_ROWS, height - top))
        for dataset in (output, *sources):
            dataset.FlushCache()  # Band by band, a compressed tile would be written once for each.
            for band in bands_of(dataset):
                band.GetMaskBand().FlushCache()
    progress(1.0, "")
