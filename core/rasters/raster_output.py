"""An output raster: its format, its compression, and a check that the format held what was written."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterFileWriter

from ..backends.gdal import gdal_failures, not_none
from ..base.errors import GridError, InputError, OutputError
from ..base.paths import PathLike
from ..base.progress import silent
from ..base.staging import check_output, let_go, staged, workspace
from ..backends.datasets import companions, gdal_option, refuse_taking_prj, write_failure
from ...ui.common.words import tr
from ...ui.geodesy.crs import same_positions
from . import pixels as dataset
from .pixels import GeoTransform

_LOSSLESS = ("LZW", "DEFLATE", "ZSTD", "PACKBITS", "LZMA")
_LOSSY = re.compile(r"JPEG|JP2|WEBP|JXL|ECW|MRSID|LERC", re.IGNORECASE)
_BY_EXTENSION = {".xml": "PDS4", ".jpg": "JPEG", ".jpeg": "JPEG"}
"""Where QGIS would take a driver that cannot write."""


class Output:
    """Holds the dataset, so that dropping it here closes the file whoever else has seen it."""

    def __init__(self, dataset: Any) -> None:
        self.dataset = dataset


class Target:
    """Checks its name and its options when it is made, before any work."""

    def __init__(self, path: str, sources: Sequence[PathLike], options: str = "") -> None:
        self.path, self._sources = path, sources
        self.notes: list[str] = []
        self.warnings: list[str] = []
        suffix = Path(path).suffix.lower()
        name = _BY_EXTENSION.get(suffix) or QgsRasterFileWriter.driverForExtension(suffix) or "GTiff"
        self._driver = "GTiff" if name == "COG" else name
        if name == "VRT":
            raise OutputError(tr("A VRT holds no pixels of its own. Choose another format, such as .tif."))
        self._options = self._parsed(options)
        self.lossy = bool(re.search("JPEG|WEBP", f"{name} {self._options.get('COMPRESS', '')}".upper()))
        check_output(path, sources, companions(path))

    def _parsed(self, text: str) -> dict[str, str]:
        words = [word for word in re.split(r"[|;\s]+|,(?=\w+=)", text) if word not in ("", "-co")]
        complaints = [tr("'{}' is not NAME=VALUE").format(word) for word in words if not re.match(r"\w+=.", word)]
        if words and not complaints:
            known = gdal.GetDriverByName(self._driver).GetMetadataItem("DMD_CREATIONOPTIONLIST") or ""
            names = re.findall(r"""(?:name|alias)=['"](\w+)""", known)
            unknown = [word for word in words if word.partition("=")[0].upper() not in names]
            complaints = [tr("{} has no option {}").format(self._driver, word) for word in unknown]
        if complaints:
            raise InputError(tr("The creation options are not valid: {}.").format(complaints[0]))
        return {name.upper(): value for name, _, value in (word.partition("=") for word in words)}

    def _failure(self, message: str) -> OutputError:
        advice = tr("Check the creation options.") if self._options else tr("A GeoTIFF (.tif) can.")
        return write_failure(self.path, message, f"{tr('The format cannot hold this raster.')} {advice}")

    def _inherited(self, like: Any, data_type: int, same_values: bool) -> dict[str, str]:
        """The input's compression. Doing a lossy one again would lose more."""
        if like is None:
            return {}
        structure, name = like.GetMetadata("IMAGE_STRUCTURE"), like.GetDriver().ShortName
        stated, first = structure.get("COMPRESSION", ""), like.GetRasterBand(1)
        bits = first.GetMetadataItem("NBITS", "IMAGE_STRUCTURE")
        options = {"NBITS": bits} if bits and same_values else {}
        if name == "GTiff" and not stated:
            return options
        if _LOSSY.search(f"{name} {stated}") and "COMPRESS" not in self._options and self._driver == "GTiff":
            text = tr("The input's {} compression can lose detail, so the output's is lossless and larger.")
            self.notes += [text.format(stated or name), tr("The creation option COMPRESS=JPEG overrules that.")]
        kept = name == "GTiff" and (stated in _LOSSLESS or (stated.startswith("CCITT") and "NBITS" in options))
        options["COMPRESS"] = stated if kept else "DEFLATE"
        if options["COMPRESS"] in ("LZW", "DEFLATE", "ZSTD") and "NBITS" not in options and not first.GetColorTable():
            options["PREDICTOR"] = "3" if "Float" in gdal.GetDataTypeName(data_type) else "2"
        return options

    @contextmanager
    def create(
        self,
        size: tuple[int, int, int],
        data_type: int,
        place: GeoTransform,
        wkt: str,
        like: Any = None,
        same_values: bool = False,
    ) -> Iterator[Output]:
        """A raster of (width, height, bands) that appears only if the block ends well.

        `like` is the input, and `same_values` says that the output's fit into as few bits as its do.
        """
        options = {"TILED": "YES", "BIGTIFF": "IF_SAFER", **self._inherited(like, data_type, same_values)}
        # Other formats, and the user's own blocks and codecs, may not take writing in our windows.
        direct = self._driver == "GTiff" and not self._options
        aside = staged(self.path, sources=self._sources, companions=companions(self.path))
        with aside as temporary, workspace(self.path) as scratch, gdal_failures(self._failure):
            tiff = temporary if direct else scratch / "unconverted.tif"
            output = Output(not_none(gdal.GetDriverByName("GTiff").Create(str(tiff), *size, data_type, _list(options))))
            try:
                output.dataset.SetGeoTransform(place)
                output.dataset.SetProjection(wkt)
                yield output
                output.dataset.FlushCache()
                if not direct:
                    self._convert(output.dataset, temporary, options)
                    self._check(output.dataset, temporary, wkt)
                    refuse_taking_prj(temporary, self.path)
            except BaseException as error:
                let_go(error)
                raise
            finally:
                output.dataset = None

    def _convert(self, written: Any, path: Path, inherited: dict[str, str]) -> None:
        overruled = ("PREDICTOR", "COMPRESS") if "COMPRESS" in self._options else ()
        options = {name: value for name, value in inherited.items() if name not in overruled}
        options = {**(options if self._driver == "GTiff" else {}), **self._options}
        remarks: list[str] = []
        with gdal_failures(self._failure, remarks), gdal_option("GDAL_TIFF_INTERNAL_MASK", "YES"):
            not_none(gdal.GetDriverByName(self._driver).CreateCopy(str(path), written, 1, _list(options))).FlushCache()
        for remark in remarks:
            if re.search("creation option|not recogni[sz]ed", remark) and self._options:
                raise InputError(tr("The creation options are not valid: {}").format(remark))

    def _check(self, written: Any, path: Path, wkt: str) -> None:
        copy: Any = None
        with suppress(GridError), gdal_failures(GridError):
            copy = gdal.Open(str(path))
        shapes = [(one.RasterXSize, one.RasterYSize) for one in (written, copy) if one is not None]
        if len(shapes) < 2 or shapes[0] != shapes[1] or copy.RasterCount < written.RasterCount:
            raise self._failure(tr("it does not read back with its pixels"))
        corners = np.array([0, shapes[0][0]]), np.array([0, shapes[0][1]])
        there, here = (dataset.on_map(one.GetGeoTransform(), *corners) for one in (written, copy))
        if np.abs(np.subtract(there, here)).max() > 0.01 * abs(written.GetGeoTransform()[1]):
            raise self._failure(tr("it does not keep its place on the map"))
        change, filled, largest = _differences(written, copy)
        cannot = tr("'{}' cannot hold").format(self.path)
        if change > 0.01 and not (self._options or self.lossy or dataset.dtype_of(written.GetRasterBand(1)) == "u1"):
            raise self._failure(tr("its values change by up to {:.3g}").format(change))
        if change > 2e-7 * largest:
            text = tr("{} exact values: they change by up to {:.3g}.").format(cannot, change)
            (self.notes if self.lossy else self.warnings).append(text)
        if filled:
            self.warnings.append(tr("{} nodata: {} empty pixel(s) look like values.").format(cannot, filled))
        wanted, found = map(QgsCoordinateReferenceSystem.fromWkt, (wkt, copy.GetProjection()))
        if not (found.isValid() and same_positions(found, wanted)):
            text = tr("{} its CRS. Assign {} to it when you open it.")
            self.warnings.append(text.format(cannot, wanted.userFriendlyIdentifier()))


def _list(options: dict[str, str]) -> list[str]:
    return [f"{name}={value}" for name, value in options.items()]


def _differences(written: Any, copy: Any) -> tuple[float, int, float]:
    """The largest change to a value, the number of gaps that are gaps no longer, and the largest value."""
    change, filled, largest = 0.0, 0, 0.0
    for window in dataset.windows(written, [copy], silent):
        for pair in zip(dataset.bands_of(written), dataset.bands_of(copy)):
            before, after = (
                np.where(
                    dataset.read(band.GetMaskBand(), window) > 0,
                    dataset.read(band, window) * np.float64(band.GetScale() or 1) + (band.GetOffset() or 0),
                    np.nan,
                ).astype(float)
                for band in pair
            )
            filled += int(np.count_nonzero(np.isnan(before) & ~np.isnan(after)))
            change = np.fmax.reduce(np.abs(after - before), None, initial=change)
            largest = np.fmax.reduce(np.abs(before), None, initial=largest)
    return float(change), filled // written.RasterCount or int(filled > 0), float(largest)
