"""Reading and writing rasters in windows, with GDAL's cache kept small."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterFileWriter

from ...core.errors import OutputError, ReadError
from ...core.formats.geotiff import gdal_failures, needed
from ...core.paths import PathLike
from ...core.progress import Progress
from ..sinks import staged_dataset
from ..words import tr

NODATA = -9999.0
WINDOW_ROWS, WINDOW_COLUMNS = 256, 2048

DTYPES = {"Byte": "u1", "Int8": "i1", "UInt16": "u2", "Int16": "i2", "UInt32": "u4", "Int32": "i4", "UInt64": "u8"}
DTYPES |= {"Int64": "i8", "Float32": "f4", "Float64": "f8"}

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


def open_raster(layer: Any) -> Any:
    if layer is None or layer.providerType() != "gdal":
        raise ReadError(tr("The input is not a raster file that GDAL can open. Export it as a GeoTIFF first."))
    with gdal_failures(lambda message: ReadError(tr("Cannot read '{}': {}").format(layer.source(), message))):
        source = needed(gdal.Open(layer.source()))
    if source.GetGeoTransform(can_return_null=True) is None:
        raise ReadError(
            tr("'{}' is not placed on the map by a pixel size and an origin. Warp it first.").format(layer.name())
        )
    if gdal.GetDataTypeName(source.GetRasterBand(1).DataType) not in DTYPES:
        raise ReadError(tr("'{}' holds complex numbers, which are not supported.").format(layer.name()))
    return source


def bands_of(dataset: Any) -> list[Any]:
    return [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]


def dtype_of(band: Any) -> np.dtype:
    return np.dtype(DTYPES[gdal.GetDataTypeName(band.DataType)])


def read(band: Any, window: Window) -> np.ndarray:
    with gdal_failures(lambda message: ReadError(tr("The raster cannot be read: {}").format(message))):
        data = needed(band.ReadRaster(*window))
    return np.frombuffer(data, dtype_of(band)).reshape(window.height, window.width).copy()


def write(band: Any, window: Window, values: np.ndarray) -> None:
    if band.WriteRaster(*window, values.astype(dtype_of(band), copy=False).tobytes()):
        raise RuntimeError("a block could not be written")


def windows(output: Any, sources: Sequence[Any], progress: Progress) -> Iterator[Window]:
    """Left to itself GDAL would keep a twentieth of the computer's memory full of blocks that are done with."""
    width, height = output.RasterXSize, output.RasterYSize
    for top in range(0, height, WINDOW_ROWS):
        for left in range(0, width, WINDOW_COLUMNS):
            progress((top + min(WINDOW_ROWS, height - top) * left / width) / height, "")
            yield Window(left, top, min(WINDOW_COLUMNS, width - left), min(WINDOW_ROWS, height - top))
        for dataset in (output, *sources):
            for band in bands_of(dataset):
                band.FlushCache()
                band.GetMaskBand().FlushCache()
    progress(1.0, "")


class Output:
    """Holds the dataset, so that dropping it here closes the file whoever else has seen it."""

    def __init__(self, dataset: Any) -> None:
        self.dataset = dataset


@contextmanager
def create(
    path: str, size: tuple[int, int, int], data_type: int, place: GeoTransform, wkt: str, sources: Sequence[PathLike]
) -> Iterator[Output]:
    """A raster of (width, height, bands) that appears at `path` only if the block ends well."""
    driver = QgsRasterFileWriter.driverForExtension(Path(path).suffix) or "GTiff"
    if driver == "VRT":
        raise OutputError(tr("A VRT holds no pixels of its own. Choose another format, such as .tif."))

    def failure(message: str) -> OutputError:
        return OutputError(tr("Cannot write '{}': {}").format(path, message))

    with staged_dataset(path, sources) as temporary, gdal_failures(failure):
        tiff = temporary if driver in ("GTiff", "COG") else temporary.with_name("unconverted.tif")
        output = Output(needed(gdal.GetDriverByName("GTiff").Create(str(tiff), *size, data_type, ["TILED=YES"])))
        try:
            output.dataset.SetGeoTransform(place)
            output.dataset.SetProjection(wkt)
            yield output
            output.dataset.FlushCache()
            if tiff != temporary:
                needed(
                    gdal.GetDriverByName(driver).CreateCopy(str(temporary), output.dataset, strict=True)
                ).FlushCache()
        finally:
            output.dataset = None
        if tiff != temporary:
            gdal.GetDriverByName("GTiff").Delete(str(tiff))
