"""Reading and writing pixels in windows, with GDAL's cache kept small."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..backends.datasets import gdal_option
from ..backends.gdal import gdal_failures, import_gdal, not_none
from ..base.errors import ReadError
from ..base.progress import Progress
from ..crs.projection import Pair

if TYPE_CHECKING:
    from osgeo import gdal

DEFAULT_NODATA = -9999.0
WINDOW_ROWS = 256
"""The height of a GeoTIFF's tile, so that each tile is written once."""
WINDOW_COLUMNS = 2048
VALID_IN_MASK = 255

DTYPES = {
    "Byte": "u1",
    "Int8": "i1",
    "UInt16": "u2",
    "Int16": "i2",
    "UInt32": "u4",
    "Int32": "i4",
    "UInt64": "u8",
    "Int64": "i8",
    "Float16": "f2",
    "Float32": "f4",
    "Float64": "f8",
}
"""numpy's type for each of GDAL's, but for the complex ones."""


class Geotransform(NamedTuple):
    """Where pixels lie in a CRS, in GDAL's order. Columns and rows count from the outer corner of the first pixel."""

    x_origin: float
    x_per_column: float
    x_per_row: float
    y_origin: float
    y_per_column: float
    y_per_row: float

    @classmethod
    def of(cls, dataset: gdal.Dataset) -> Geotransform:
        """Reads that of a dataset."""
        return cls(*dataset.GetGeoTransform())

    @classmethod
    def north_up(cls, *, left: float, top: float, pixel_width: float, pixel_height: float) -> Geotransform:
        """Makes one whose rows run from west to east, with the northernmost first."""
        return cls(left, pixel_width, 0.0, top, 0.0, -pixel_height)

    @property
    def pixel_width(self) -> float:
        """In the CRS's unit, along a row."""
        return math.hypot(self.x_per_column, self.y_per_column)

    @property
    def pixel_height(self) -> float:
        """In the CRS's unit, along a column."""
        return math.hypot(self.x_per_row, self.y_per_row)

    def to_map(self, column: np.ndarray, row: np.ndarray) -> Pair:
        """Returns x and y for columns and rows, which are broadcast against each other."""
        x = self.x_origin + column * self.x_per_column + row * self.x_per_row
        y = self.y_origin + column * self.y_per_column + row * self.y_per_row
        return x, y

    def mesh_to_map(self, columns: np.ndarray, rows: np.ndarray) -> Pair:
        """Returns x and y, by row and column, wherever one of the rows crosses one of the columns."""
        return self.to_map(columns[np.newaxis, :], rows[:, np.newaxis])


class PixelLayout(NamedTuple):
    """How many pixels a raster has, and where they lie."""

    width: int
    height: int
    geotransform: Geotransform

    @classmethod
    def of(cls, dataset: gdal.Dataset) -> PixelLayout:
        """Reads that of a dataset."""
        return cls(dataset.RasterXSize, dataset.RasterYSize, Geotransform.of(dataset))

    def mesh(self, cells: int) -> Pair:
        """Returns x and y at the corners of `cells` by `cells` equal parts of the raster."""
        columns = np.linspace(0, self.width, cells + 1)
        rows = np.linspace(0, self.height, cells + 1)
        return self.geotransform.mesh_to_map(columns, rows)


class PixelWindow(NamedTuple):
    """A rectangle of pixels, in the order of GDAL's arguments."""

    left: int
    top: int
    width: int
    height: int

    def centres(self) -> Pair:
        """Returns the columns and the rows of the pixels' centres."""
        columns = self.left + np.arange(self.width) + 0.5
        rows = self.top + np.arange(self.height) + 0.5
        return columns, rows


def bands_of(dataset: gdal.Dataset) -> list[gdal.Band]:
    """Returns a dataset's bands. They are usable only while the dataset is open."""
    return [dataset.GetRasterBand(number) for number in range(1, dataset.RasterCount + 1)]


def dtype_of(band: gdal.Band) -> np.dtype:
    """Returns the type in which GDAL hands over a band's values."""
    return np.dtype(DTYPES[import_gdal().GetDataTypeName(band.DataType)])


def is_floating_point(band: gdal.Band) -> bool:
    """Returns whether a band can hold fractions and NaN."""
    return dtype_of(band).kind == "f"


def stored_bits(band: gdal.Band) -> int | None:
    """Returns the bits of each value in the file, if they are fewer than those of the band's type."""
    bits = band.GetMetadataItem("NBITS", "IMAGE_STRUCTURE")
    if not bits:
        return None
    return int(bits)


def is_half_precision(band: gdal.Band) -> bool:
    """Returns whether a band is stored as Float16. Before 3.11, GDAL hands that over as Float32."""
    return is_floating_point(band) and (dtype_of(band) == np.float16 or stored_bits(band) == 16)


def scale_and_offset(band: gdal.Band) -> tuple[float, float]:
    """Returns what a band's stored values are multiplied by, and what is then added."""
    return band.GetScale() or 1.0, band.GetOffset() or 0.0


def read_window(band: gdal.Band, window: PixelWindow) -> np.ndarray:
    """Returns a band's values as they are stored, by row and column."""
    with gdal_failures(_read_error):
        data = not_none(band.ReadRaster(*window))
    return np.frombuffer(data, dtype_of(band)).reshape(window.height, window.width).copy()


def _read_error(message: str) -> ReadError:
    return ReadError(f"The raster cannot be read: {message}")


def write_window(band: gdal.Band, window: PixelWindow, values: np.ndarray) -> None:
    """Writes values in the band's type. Call it within `gdal_failures`."""
    failed = band.WriteRaster(*window, values.astype(dtype_of(band), copy=False).tobytes())
    if failed:
        raise RuntimeError("a block could not be written")


def add_mask(tiff: gdal.Dataset) -> None:
    """Gives a GeoTIFF one mask for all its bands, inside its file."""
    with gdal_option("GDAL_TIFF_INTERNAL_MASK", "YES"):
        tiff.CreateMaskBand(import_gdal().GMF_PER_DATASET)


def write_mask(dataset: gdal.Dataset, window: PixelWindow, is_nodata: np.ndarray) -> None:
    """Writes a window of the mask that `add_mask` has made."""
    write_window(dataset.GetRasterBand(1).GetMaskBand(), window, np.where(is_nodata, 0, VALID_IN_MASK))


def windows(dataset: gdal.Dataset, also_read: Sequence[gdal.Dataset], progress: Progress) -> Iterator[PixelWindow]:
    """Yields windows that cover a dataset. After each row of them, it and those in `also_read` are flushed.

    Left to itself, GDAL would keep a twentieth of the computer's memory full of blocks that are done with.
    """
    width = dataset.RasterXSize
    height = dataset.RasterYSize
    for top in range(0, height, WINDOW_ROWS):
        rows = min(WINDOW_ROWS, height - top)
        for left in range(0, width, WINDOW_COLUMNS):
            progress((top + rows * left / width) / height, "")
            yield PixelWindow(left=left, top=top, width=min(WINDOW_COLUMNS, width - left), height=rows)
        for cached in (dataset, *also_read):
            _flush(cached)
    progress(1.0, "")


def _flush(dataset: gdal.Dataset) -> None:
    dataset.FlushCache()  # If it were flushed band by band, a compressed tile would be written once for each.
    for band in bands_of(dataset):
        band.GetMaskBand().FlushCache()
