"""Warping a raster from one datum to another. GDAL resamples the pixels, but the shifts are our own."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..backends.gdal import gdal_failures, import_gdal, not_none
from ..base.datums import ELLIPSOID
from ..base.errors import InputError, ReadError
from ..base.notices import Notice
from ..base.paths import scratch_folder
from ..base.progress import Progress, portion, silent
from ..base.staging import release_frames
from ..formats import save_grid
from ..grids.shift_grid import ShiftGrid
from ..transform.plan import Plan
from ..transform.transformer import Transformer
from .pixels import PixelLayout, add_mask, bands_of, read_window, scale_and_offset, windows, write_mask, write_window
from .raster_input import RasterInput
from .raster_output import OpenRaster, RasterContents, RasterOutput
from .result import RasterResult
from .warp_geometry import WarpGeometry
from .warp_input import WarpInput, warp_input

if TYPE_CHECKING:
    from osgeo import gdal

NEAREST = "near"
RESAMPLINGS = (NEAREST, "bilinear", "cubic", "cubicspline", "lanczos", "average", "mode")
"""GDAL's names, in the order of Transform Raster's choices."""
_RESAMPLINGS_WITHOUT_BLENDING = (NEAREST, "mode")

PREPARATION_SHARE = 0.1
"""Of the time, for the progress bar."""


def warp_raster(
    raster: RasterInput, output: RasterOutput, plan: Plan, *, resampling: str = NEAREST, progress: Progress = silent
) -> RasterResult:
    """Moves the pixels of a raster by a plan, and labels the output with the plan's output CRS.

    Values are resampled, but not converted. Make the plan with `RasterInput.info_for_warp`, which tells it so.
    """
    if resampling not in RESAMPLINGS:
        message = f"'{resampling}' is not a resampling method. Use one of: {', '.join(RESAMPLINGS)}."
        raise InputError(message, code="unknown-resampling")
    if plan.source_projection is None or plan.target_projection is None:
        raise InputError(
            "A warp needs a plan that moves positions from one CRS to another.", code="plan-keeps-positions"
        )
    if plan.heights.converted:
        message = (
            "A warp converts no heights. Plan it for data without heights, and convert them in a run of their own."
        )
        raise InputError(message, code="plan-converts-heights")

    warnings = _height_warnings(raster, plan)
    has_colour_table = raster.bands[0].gdal_band.GetColorTable() is not None
    if has_colour_table and resampling not in _RESAMPLINGS_WITHOUT_BLENDING:
        message = "The numbers of a colour table cannot be blended, so nearest neighbour is used."
        warnings.append(Notice("resampling-changed", message))
        resampling = NEAREST

    transformer = Transformer.from_plan(plan)
    geometry = WarpGeometry(raster, transformer, source=plan.source_projection, target=plan.target_projection)
    preparing = warp_input(raster, output.path, portion(progress, 0, PREPARATION_SHARE))
    with preparing as prepared, _virtual_warp(prepared, geometry, resampling) as warped:
        writer = _WarpWriter(raster, geometry, prepared=prepared, warped=warped, is_lossy=output.is_lossy)
        contents = RasterContents(
            layout=PixelLayout.of(warped.dataset),
            band_count=len(raster.bands),
            data_type=raster.bands[0].gdal_band.DataType,
            crs=plan.output_crs,
            source=raster.dataset,
            keeps_values=True,
        )
        with output.create(contents) as written:
            writer.write(written.dataset, portion(progress, PREPARATION_SHARE, 1))

    warnings += [*raster.warnings, *output.warnings]
    if writer.outside_count:
        message = f"{writer.outside_count} pixel(s) lie outside the grid and became NoData."
        warnings.append(Notice("pixels-outside-grid", message))
    return RasterResult(
        transformer=transformer,
        pixel_count=raster.layout.width * raster.layout.height,
        missed_count=writer.outside_count,
        notes=tuple(output.notes),
        warnings=tuple(warnings),
    )


def _height_warnings(raster: RasterInput, plan: Plan) -> list[Notice]:
    """Warns if what may be a DEM is sent to a CRS with heights that its values would have to change for."""
    target = plan.request.target_crs
    if len(raster.bands) > 1 or target is None or target.height_axis is None:
        return []
    changes_ellipsoid = plan.output_crs.vertical_datum == ELLIPSOID and not plan.chain.keeps_datum
    if not (plan.chain.changes_heights or changes_ellipsoid):
        return []
    message = "The pixels are moved, but their values stay. For a DEM, run Convert Raster Heights as well."
    return [Notice("pixel-values-not-converted", message)]


@contextmanager
def _virtual_warp(prepared: WarpInput, geometry: WarpGeometry, resampling: str) -> Iterator[OpenRaster]:
    """Yields a virtual raster that GDAL warps as it is read. It has an alpha band as its last."""
    with _as_file(geometry.lookup.grid) as lookup_file:
        options = _warp_options(geometry, lookup_file, resampling)
        nodata = prepared.dataset.GetRasterBand(1).GetNoDataValue()
        if nodata is not None:
            options += ["-dstnodata", repr(nodata)]
        with gdal_failures(_warp_failure) as gdal:
            warped = OpenRaster(not_none(gdal.Warp("", prepared.dataset, options=options)))
        try:
            yield warped
        except BaseException as error:
            release_frames(error)
            raise
        finally:
            warped.close()  # It reads from the prepared input, so it must close before that does.


@contextmanager
def _as_file(lookup_grid: ShiftGrid) -> Iterator[Path]:
    path = scratch_folder() / f"lookup-{secrets.token_hex(8)}.gsb"  # PROJ remembers a grid by its name.
    save_grid(lookup_grid, path)
    try:
        yield path
    finally:
        with suppress(OSError):  # On Windows, PROJ may still hold it. The folder is removed when the process ends.
            path.unlink()


def _warp_options(geometry: WarpGeometry, lookup_file: Path, resampling: str) -> list[str]:
    """Returns the arguments for gdalwarp."""
    width, height, geotransform = geometry.output_layout
    left = geotransform.x_origin
    top = geotransform.y_origin
    right = left + width * geotransform.pixel_width
    bottom = top - height * geotransform.pixel_height

    # The pipeline does all the work. These two CRSs are mere labels, which keep GDAL from swapping axes.
    options = ["-s_srs", "EPSG:3395", "-t_srs", "EPSG:3857"]
    options += ["-ct", geometry.proj_pipeline(lookup_file), "-novshiftgrid"]
    options += ["-te", repr(left), repr(bottom), repr(right), repr(top)]
    options += ["-ts", str(width), str(height)]
    options += ["-r", resampling, "-et", f"{geometry.tolerance:.9f}"]
    options += ["-of", "VRT", "-ovr", "NONE", "-dstalpha"]
    return options


def _warp_failure(message: str) -> ReadError:
    return ReadError(f"GDAL cannot warp this raster: {message}", code="warp-failed")


class _WarpWriter:
    """Copies a virtual warp to the output, and blanks what lies outside the real grid."""

    def __init__(
        self, raster: RasterInput, geometry: WarpGeometry, *, prepared: WarpInput, warped: OpenRaster, is_lossy: bool
    ) -> None:
        self.outside_count = 0
        self._raster = raster
        self._geometry = geometry
        self._prepared = prepared
        self._warped = warped
        # Lossy compression would blur a NoData value into the values around it, so a mask is used then.
        self._nodata = prepared.dataset.GetRasterBand(1).GetNoDataValue()
        self._input_has_nodata = self._nodata is not None
        if not (self._input_has_nodata or raster.has_alpha or is_lossy):
            self._nodata = prepared.unused_value
        self._needs_mask = (self._nodata is None or is_lossy) and not raster.has_alpha

    def write(self, output: gdal.Dataset, progress: Progress) -> None:
        _copy_description(self._raster, output)
        if self._needs_mask:
            add_mask(output)

        warped_bands = bands_of(self._warped.dataset)
        warped_alpha = warped_bands[-1]
        has_empty_pixels = False
        for window in windows(output, [self._warped.dataset, self._prepared.dataset], progress):
            is_empty = read_window(warped_alpha, window) == 0
            if not self._geometry.lookup.is_complete:
                is_outside = self._geometry.outside_grid(window) & ~is_empty
                self.outside_count += int(np.count_nonzero(is_outside))
                is_empty |= is_outside
            has_empty_pixels |= bool(is_empty.any())

            for band, warped_band, output_band in zip(self._raster.bands, warped_bands, bands_of(output)):
                values = read_window(warped_band, window)
                if self._nodata is None or band.is_alpha:
                    values[is_empty] = 0
                else:
                    values[is_empty] = self._nodata
                write_window(output_band, window, values)
            if self._needs_mask:
                write_mask(output, window, is_empty)

        if self._nodata is not None and (has_empty_pixels or self._input_has_nodata):
            for output_band in bands_of(output):
                output_band.SetNoDataValue(self._nodata)


def _copy_description(raster: RasterInput, output: gdal.Dataset) -> None:
    """Gives the output the input's metadata, and what each band says about its values."""
    metadata = raster.dataset.GetMetadata()
    metadata.pop("AREA_OR_POINT", None)
    output.SetMetadata(metadata)
    for band, new in zip(raster.bands, bands_of(output)):
        old = band.gdal_band
        if old.GetColorTable() is not None:
            new.SetColorTable(old.GetColorTable())
        if band.is_alpha:
            new.SetColorInterpretation(import_gdal().GCI_AlphaBand)
        else:
            new.SetColorInterpretation(old.GetColorInterpretation())
        new.SetDescription(old.GetDescription())
        new.SetUnitType(old.GetUnitType())
        scale, offset = scale_and_offset(old)
        if scale != 1 or offset != 0:
            new.SetScale(scale)
            new.SetOffset(offset)
        if old.GetCategoryNames():
            new.SetCategoryNames(old.GetCategoryNames())
