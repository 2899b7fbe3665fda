"""Warping a raster through a shift grid."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsProcessingUtils, QgsRectangle

from ..backends.gdal import gdal_failures, not_none
from ..base.angles import wrap_longitude
from ..base.errors import InputError, ReadError
from ..base.progress import Progress, portion
from ..base.staging import let_go
from ..formats import save_grid
from ..transform.transformer import Transformer
from ..backends.datasets import gdal_option
from ...ui.common.words import tr
from ...ui.geodesy.crs import inverted, pipeline
from . import pixels as dataset
from .pixels import GeoTransform, Window
from .lookup import make_lookup
from .warp_input import Plain, plain_copy
from .raster_input import Source
from .raster_output import Target

RESAMPLINGS = ("near", "bilinear", "cubic", "cubicspline", "lanczos", "average", "mode")

APPROXIMATION = 0.01
"""GDAL may stray by this share of a pixel or of the shift, whichever is less."""


@dataclass
class Warp:
    source: Source
    route: Transformer
    resampling: str

    def __post_init__(self) -> None:
        self.start: Any = self.route.source_projection
        self.end: Any = self.route.target_projection

    def run(self, target: Target, wkt: str, progress: Progress) -> int:
        """Writes the result, and returns how many of its pixels are empty because they lie outside the grid."""
        width, height = self.source.dataset.RasterXSize, self.source.dataset.RasterYSize
        x, y = dataset.on_map(
            self.source.dataset.GetGeoTransform(), *np.meshgrid(np.linspace(0, width, 65), np.linspace(0, height, 65))
        )
        box = self.start.box(QgsRectangle(x.min(), y.min(), x.max(), y.max()))
        lookup = make_lookup(self.route.chain, self.route.reverse, box, max(width, height))
        lon, lat = self.start.to_degrees(x, y)
        self.route.sample.see(lon, lat, None)
        lon = wrap_longitude(lon, (box[0] + box[2]) / 2)
        moved = lookup.grid.transform(lon, lat, reverse=True)
        east = wrap_longitude(moved.lon - lon)
        new_x, new_y = self.end.from_degrees(lon + east, moved.lat)
        place, size = self._frame(new_x, new_y)
        pixel = math.hypot(box[2] - box[0], box[3] - box[1]) / math.hypot(width, height)
        shift = float(np.nanmedian(np.hypot(east, moved.lat - lat)))
        file = QgsProcessingUtils.generateTempFilename("lookup.gsb")
        save_grid(lookup.grid, file)
        back = [*inverted(self.end.steps()), f'+proj=hgridshift +grids="{Path(file).as_posix()}"']
        back += self.start.steps(around=(box[0] + box[2]) / 2 - self.start.meridian)
        try:
            with plain_copy(self.source, portion(progress, 0, 0.1)) as plain:
                tolerance = APPROXIMATION * min(1.0, shift / pixel)
                warped = self._warped(plain.dataset, pipeline(inverted(back)), place, size, tolerance)
                try:
                    return self._copy(warped, plain, lookup.complete, target, wkt, portion(progress, 0.1, 1))
                except BaseException as error:
                    let_go(error)
                    raise
                finally:
                    warped = None  # It reads from the plain copy, so it must close first.
        finally:
            with suppress(OSError):  # PROJ may still hold it on Windows; QGIS clears that folder when it quits.
                Path(file).unlink()

    def _frame(self, x: np.ndarray, y: np.ndarray) -> tuple[GeoTransform, tuple[int, int]]:
        """North up, around the moved raster. The pixel size is kept where the two CRSs have about the same scale."""
        if np.isnan(x[1:] + x[:-1]).all():
            raise InputError(tr("The raster lies outside the area that the target CRS can show."))
        source, cells = self.source.dataset.GetGeoTransform(), len(x) - 1
        across = (
            np.nanmedian(np.hypot(np.diff(x, axis=1), np.diff(y, axis=1))) * cells / self.source.dataset.RasterXSize
        )
        down = np.nanmedian(np.hypot(np.diff(x, axis=0), np.diff(y, axis=0))) * cells / self.source.dataset.RasterYSize
        before = math.hypot(source[1], source[4]), math.hypot(source[2], source[5])
        if max(abs(across / before[0] - 1), abs(down / before[1] - 1)) < 0.01:
            across, down = before
        elif not self.end.geographic:
            across = down = math.sqrt(across * down)
        left, top = float(np.nanmin(x)), float(np.nanmax(y))
        size = max(round((np.nanmax(x) - left) / across), 1), max(round((top - np.nanmin(y)) / down), 1)
        return (left, float(across), 0.0, top, 0.0, -float(down)), size

    def _warped(self, plain: Any, operation: str, place: GeoTransform, size: tuple[int, int], tolerance: float) -> Any:
        """A virtual raster whose last band is alpha. The two CRSs are labels that keep GDAL from swapping axes."""
        nodata = plain.GetRasterBand(1).GetNoDataValue()
        extent = (place[0], place[3] + size[1] * place[5], place[0] + size[0] * place[1], place[3])
        options = ["-of", "VRT", "-s_srs", "EPSG:3395", "-t_srs", "EPSG:3857", "-ct", operation, "-novshiftgrid"]
        options += ["-te", *map(repr, extent), "-ts", *map(str, size)]
        options += ["-r", self.resampling, "-et", f"{tolerance:.9f}", "-ovr", "NONE", "-dstalpha"]
        if nodata is not None:
            options += ["-dstnodata", repr(nodata)]
        with gdal_failures(lambda message: ReadError(tr("GDAL cannot warp this raster: {}").format(message))):
            return not_none(gdal.Warp("", plain, options=options))

    def _copy(self, warped: Any, plain: Plain, complete: bool, target: Target, wkt: str, progress: Progress) -> int:
        source, bands, place = self.source, dataset.bands_of(warped), warped.GetGeoTransform()
        stated = plain.dataset.GetRasterBand(1).GetNoDataValue()
        # Lossy compression would blur a marker into the values around it, so the gaps then go into a mask.
        nodata = stated if stated is not None or source.alphas or target.lossy else plain.unused
        masked = (nodata is None or target.lossy) and not source.alphas
        size = (warped.RasterXSize, warped.RasterYSize, len(source.bands))
        outside, gaps = 0, False
        with target.create(size, source.bands[0].DataType, place, wkt, source.dataset, same_values=True) as output:
            _describe(output.dataset, source, masked)
            for window in dataset.windows(output.dataset, [warped, plain.dataset], progress):
                empty = dataset.read(bands[-1], window) == 0
                if not complete:
                    beyond = self._outside(place, window) & ~empty
                    outside += int(np.count_nonzero(beyond))
                    empty |= beyond
                gaps = gaps or bool(empty.any())
                for number, band in enumerate(bands[: size[2]], 1):
                    values = dataset.read(band, window)
                    values[empty] = 0 if nodata is None or number in source.alphas else nodata
                    dataset.write(output.dataset.GetRasterBand(number), window, values)
                if masked:
                    dataset.write(output.dataset.GetRasterBand(1).GetMaskBand(), window, ~empty * 255)
            for number in range(size[2]) if nodata is not None and (gaps or stated is not None) else ():
                output.dataset.GetRasterBand(number + 1).SetNoDataValue(nodata)
        return outside

    def _outside(self, place: GeoTransform, window: Window) -> np.ndarray:
        def missed(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
            x, y = dataset.on_map(place, columns[None, :], rows[:, None])
            lon, lat = self.end.to_degrees(x, y)
            # Far beyond its area a transverse Mercator repeats the Earth; such a pixel does not project back.
            real = np.abs(self.end.from_degrees(lon, lat)[1] - y) < -place[5]
            return ~(real & self.route.chain.transform(lon, lat, not self.route.reverse).ok)

        columns, rows = window.centres()
        some = missed(*(np.append(axis[::8], axis[-1]) for axis in (columns, rows)))
        return missed(columns, rows) if some.any() != some.all() else np.full((window.height, window.width), some.all())


def _describe(output: Any, source: Source, masked: bool) -> None:
    output.SetMetadata({key: value for key, value in source.dataset.GetMetadata().items() if key != "AREA_OR_POINT"})
    for new, old in zip(dataset.bands_of(output), source.bands):
        if old.GetColorTable() is not None:
            new.SetColorTable(old.GetColorTable())
        alpha = old.GetBand() in source.alphas
        new.SetColorInterpretation(gdal.GCI_AlphaBand if alpha else old.GetColorInterpretation())
        new.SetDescription(old.GetDescription())
        new.SetUnitType(old.GetUnitType())
        if (old.GetScale() or 1, old.GetOffset() or 0) != (1, 0):
            new.SetScale(old.GetScale() or 1)
            new.SetOffset(old.GetOffset() or 0)
        if old.GetCategoryNames():
            new.SetCategoryNames(old.GetCategoryNames())
    if masked:
        with gdal_option("GDAL_TIFF_INTERNAL_MASK", "YES"):
            output.CreateMaskBand(gdal.GMF_PER_DATASET)
