"""An output raster: its format, its compression, its CRS, and a check that the format held what was written."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..backends.datasets import check_prj_not_shared, companions, gdal_option, write_failure
from ..backends.gdal import gdal_failures, import_gdal, not_none
from ..base.errors import GridError, OutputError
from ..base.notices import Notice
from ..base.paths import PathLike
from ..base.staging import check_output, release_frames, staged, workspace
from ..crs.crs import Crs
from . import crs_storage, readback
from .creation_options import GEOTIFF, inherited_options, invalid_options, lossy_codec, option_list, parse_options
from .pixels import PixelLayout, dtype_of

if TYPE_CHECKING:
    from osgeo import gdal

LARGEST_UNASKED_CHANGE = 0.01
"""A format that changes values by more is refused, unless the user has asked for that or the raster is a picture."""

_PREFERRED_DRIVERS = {".tif": GEOTIFF, ".tiff": GEOTIFF, ".xml": "PDS4", ".jpg": "JPEG", ".jpeg": "JPEG"}
"""For extensions that several drivers claim, of which the first may be unable to write."""


@dataclass(frozen=True)
class RasterContents:
    """What an output is going to hold."""

    layout: PixelLayout
    band_count: int
    data_type: int
    """One of GDAL's, such as GDT_Float32."""
    crs: Crs
    source: gdal.Dataset | None = None
    """The raster that it is made from, whose compression it takes."""
    keeps_values: bool = False
    """Whether its values fit into as few bits as the source's do."""


class OpenRaster:
    """The one holder of a dataset that is being written. GDAL closes a file only when nothing refers to it."""

    def __init__(self, dataset: gdal.Dataset) -> None:
        self.dataset = dataset

    def close(self) -> None:
        """Drops the dataset, and so closes its file."""
        self.dataset = None


class RasterOutput:
    """A raster file that is to be written. Its name and its options are checked when it is made, before any work."""

    def __init__(self, path: PathLike, sources: Sequence[PathLike] = (), options: str = "") -> None:
        """The extension gives the format. No file of `sources` is replaced. `options` are GDAL's creation options."""
        self.path = os.fspath(path)
        self.notes: list[str] = []
        self.warnings: list[Notice] = []
        self._sources = sources
        self._driver = driver_for_extension(Path(path).suffix)
        if self._driver == "VRT":
            message = "A VRT holds no pixels of its own. Choose another format, such as .tif."
            raise OutputError(message, code="unsupported-extension")
        self._user_options = parse_options(options, self._driver)
        check_output(path, sources, companions(self.path))

    @property
    def is_lossy(self) -> bool:
        """Whether its compression blurs each pixel into its neighbours."""
        codec = self._user_options.get("COMPRESS", "")
        return re.search("JPEG|WEBP", f"{self._driver} {codec}", re.IGNORECASE) is not None

    @contextmanager
    def create(self, contents: RasterContents) -> Iterator[OpenRaster]:
        """Yields a GeoTIFF to fill. The output appears, in its own format, only if the block ends without an error."""
        tiff_options = self._tiff_options(contents)
        # Other formats, and the user's own blocks and codecs, may not bear being written in our windows.
        needs_conversion = self._driver != GEOTIFF or bool(self._user_options)
        staging = staged(self.path, sources=self._sources, companions=companions(self.path))
        with staging as staged_file, workspace(self.path) as scratch:
            tiff_path = staged_file
            if needs_conversion:
                tiff_path = scratch / "unconverted.tif"
            with gdal_failures(self._failure):
                raster = OpenRaster(self._new_tiff(tiff_path, contents, tiff_options))
                try:
                    yield raster
                    raster.dataset.FlushCache()
                    if needs_conversion:
                        self._convert(raster.dataset, staged_file, tiff_options)
                        self._check_copy(raster.dataset, staged_file)
                        check_prj_not_shared(staged_file, self.path)
                except BaseException as error:
                    release_frames(error)
                    raise
                finally:
                    raster.close()
            self._complete_crs(staged_file, contents.crs)

    def _failure(self, message: str) -> OutputError:
        advice = "A GeoTIFF (.tif) can."
        if self._user_options:
            advice = "Check the creation options."
        return write_failure(self.path, message, f"The format cannot hold this raster. {advice}")

    # Writing

    def _tiff_options(self, contents: RasterContents) -> dict[str, str]:
        options = {"TILED": "YES", "BIGTIFF": "IF_SAFER"}
        if contents.source is None:
            return options
        codec = lossy_codec(contents.source)
        if codec and self._driver == GEOTIFF and "COMPRESS" not in self._user_options:
            self.notes.append(
                f"The input's {codec} compression can lose detail, so the output's is lossless and larger. The "
                "creation option COMPRESS=JPEG overrules that."
            )
        return options | inherited_options(contents.source, contents.data_type, keeps_values=contents.keeps_values)

    def _new_tiff(self, path: Path, contents: RasterContents, options: dict[str, str]) -> gdal.Dataset:
        crs = self._storable_form(contents.crs)
        driver = import_gdal().GetDriverByName(GEOTIFF)
        tiff = driver.Create(
            str(path),
            xsize=contents.layout.width,
            ysize=contents.layout.height,
            bands=contents.band_count,
            eType=contents.data_type,
            options=option_list(options),
        )
        not_none(tiff).SetGeoTransform(contents.layout.geotransform)
        crs_storage.set_crs(tiff, crs)
        return tiff

    def _storable_form(self, crs: Crs) -> Crs:
        if self._driver != GEOTIFF:
            return crs_storage.as_compound(crs)
        # Keys that cannot hold the heights are told nothing of them: they would state depths as heights.
        return crs_storage.form_for_geotiff_keys(crs) or crs.horizontal

    def _convert(self, tiff: gdal.Dataset, path: Path, tiff_options: dict[str, str]) -> None:
        options = {}
        if self._driver == GEOTIFF:
            options.update(tiff_options)
        if "COMPRESS" in self._user_options:
            options.pop("PREDICTOR", None)
        options.update(self._user_options)

        remarks: list[str] = []
        with gdal_failures(self._failure, remarks) as gdal, gdal_option("GDAL_TIFF_INTERNAL_MASK", "YES"):
            driver = gdal.GetDriverByName(self._driver)
            not_none(driver.CreateCopy(str(path), tiff, strict=1, options=option_list(options))).FlushCache()
        for remark in remarks:
            if self._user_options and re.search("creation option|not recogni[sz]ed", remark):
                raise invalid_options(remark)

    # Reading back

    def _check_copy(self, tiff: gdal.Dataset, path: Path) -> None:
        copy = None
        with suppress(GridError), gdal_failures(GridError) as gdal:
            copy = gdal.Open(str(path))
        if copy is None or not readback.has_all_pixels(tiff, copy):
            raise self._failure("it does not read back with its pixels")
        if readback.has_moved(tiff, copy):
            raise self._failure("it does not keep its place on the map")

        changes = readback.compare_pixels(tiff, copy)
        is_picture = dtype_of(tiff.GetRasterBand(1)) == np.uint8
        may_change = bool(self._user_options) or self.is_lossy or is_picture
        if changes.largest_change > LARGEST_UNASKED_CHANGE and not may_change:
            raise self._failure(f"its values change by up to {changes.largest_change:.3g}")
        if changes.exceed_rounding:
            message = f"'{self.path}' cannot hold exact values: they change by up to {changes.largest_change:.3g}."
            if self.is_lossy:
                self.notes.append(message)
            else:
                self.warnings.append(Notice("values-changed", message))
        if changes.lost_nodata_count:
            message = f"'{self.path}' cannot hold NoData: {changes.lost_nodata_count} empty pixel(s) look like values."
            self.warnings.append(Notice("format-lacks-nodata", message))

    def _complete_crs(self, path: Path, crs: Crs) -> None:
        """Puts beside a GeoTIFF what its keys could not hold, and warns of whatever is still missing from a file."""
        lost = crs_storage.lost_parts(crs, crs_storage.crs_in_file(path))
        if lost and self._driver == GEOTIFF:
            crs_storage.store_beside(path, crs)
            lost = crs_storage.lost_parts(crs, crs_storage.crs_in_file(path))
        if lost:
            message = f"'{self.path}' cannot hold {' or '.join(lost)}. Assign this CRS when you open it: {crs}."
            self.warnings.append(Notice("crs-not-stored", message))
        elif self._driver == GEOTIFF and crs_storage.form_for_geotiff_keys(crs) is None:
            self.notes.append(
                f"GeoTIFF's keys cannot hold all of this CRS, so it is in '{Path(self.path).name}.aux.xml'. Keep the "
                "two files together. Only programs that use GDAL read that file."
            )


def driver_for_extension(extension: str) -> str:
    """Returns the name of GDAL's driver for rasters with an extension such as ".img". An unknown one gives GeoTIFF."""
    extension = extension.lower()
    if extension in _PREFERRED_DRIVERS:
        return _PREFERRED_DRIVERS[extension]
    gdal = import_gdal()
    for index in range(gdal.GetDriverCount()):
        driver = gdal.GetDriver(index)
        extensions = (driver.GetMetadataItem(gdal.DMD_EXTENSIONS) or "").lower().split()
        if driver.GetMetadataItem(gdal.DCAP_RASTER) and extension.removeprefix(".") in extensions:
            return driver.ShortName
    return GEOTIFF
