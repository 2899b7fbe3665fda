"""Converting the heights of a DEM, at the centres of its pixels."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..backends.gdal import import_gdal
from ..base.errors import InputError
from ..base.notices import Notice
from ..base.progress import Progress, silent
from ..base.status import Status
from ..base.units import unit_in
from ..crs.projection import Pair, Projection
from ..transform.plan import Plan
from ..transform.transformer import Transformer
from .pixels import (
    DEFAULT_NODATA,
    Geotransform,
    PixelWindow,
    bands_of,
    dtype_of,
    is_floating_point,
    scale_and_offset,
    windows,
    write_window,
)
from .raster_input import InputBand, RasterInput
from .raster_output import RasterContents, RasterOutput
from .result import RasterResult

if TYPE_CHECKING:
    from osgeo import gdal

POSITION_TOLERANCE = 1e-7
"""Degrees (1 cm). No geoid is steep enough for that to show in a height."""
UNPROJECTION_SPACINGS = (32, 8)
"""Pixels between those that are unprojected exactly. The first spacing that keeps within the tolerance is used."""


def convert_raster_heights(
    raster: RasterInput, output: RasterOutput, plan: Plan, *, band: int = 1, progress: Progress = silent
) -> RasterResult:
    """Converts the heights in one band by a plan that keeps positions, and copies the other bands.

    The output is floating point, with scale and offset applied, and is labelled with the plan's output CRS.
    """
    if not plan.keeps_positions:
        message = "This plan moves positions. Plan with heights_only to convert a raster's heights, and warp it apart."
        raise InputError(message, code="plan-moves-positions")
    height_band = raster.band(band)
    conversion = _BandConversion(raster, height_band, plan)
    contents = RasterContents(
        layout=raster.layout,
        band_count=len(raster.bands),
        data_type=_output_type(height_band),
        crs=plan.output_crs,
        source=raster.dataset,
    )
    with output.create(contents) as written:
        conversion.write(written.dataset, progress)

    notes = []
    if not is_floating_point(height_band.gdal_band):
        notes.append("The input holds whole numbers. The output is floating point, so that nothing is rounded.")
    return RasterResult(
        transformer=conversion.transformer,
        pixel_count=conversion.converted_count,
        missed_count=conversion.missed_count,
        notes=(*notes, *output.notes),
        warnings=(*raster.warnings, *output.warnings, *conversion.warnings()),
    )


def _output_type(band: InputBand) -> int:
    """Returns single precision if that holds every value of the band's type, and else double."""
    gdal = import_gdal()
    if np.can_cast(dtype_of(band.gdal_band), np.float32):
        return gdal.GDT_Float32
    return gdal.GDT_Float64


def _output_nodata(band: InputBand) -> float:
    """Keeps the input's NoData value, unless it is one such as 0 or 255, which could be a height once converted."""
    if band.nodata is None or abs(band.nodata) < abs(DEFAULT_NODATA):
        return DEFAULT_NODATA
    return band.nodata


class _BandConversion:
    """Writes a raster with the heights of one band converted, and counts what became of its pixels."""

    def __init__(self, raster: RasterInput, height_band: InputBand, plan: Plan) -> None:
        self.transformer = Transformer.from_plan(plan)
        self.converted_count = 0
        self.missed_count = 0
        self._estimated_count = 0
        self._first_miss_reason = ""
        self._raster = raster
        self._height_band = height_band
        self._projection = plan.source_projection

    def write(self, output: gdal.Dataset, progress: Progress) -> None:
        band_pairs = list(zip(self._raster.bands, bands_of(output)))
        for band, output_band in band_pairs:
            self._describe(band, output_band)

        nodata = _output_nodata(self._height_band)
        needs_nodata = self._height_band.nodata is not None
        for window in windows(output, [self._raster.dataset], progress):
            for band, output_band in band_pairs:
                values = self._scaled_values(band, window)
                if band is self._height_band:
                    values = self._converted(values, window)
                is_nodata = np.isnan(values)
                needs_nodata |= bool(is_nodata.any())
                if band.is_alpha:
                    values[is_nodata] = 0
                else:
                    values[is_nodata] = nodata
                write_window(output_band, window, values)

        if self.missed_count and not self.converted_count:
            raise InputError(
                f"No pixel of the raster lies where '{self.transformer.chain.name}' has values: "
                f"{self._first_miss_reason}.",
                code="no-results",
            )
        if needs_nodata:
            for _, output_band in band_pairs:
                output_band.SetNoDataValue(nodata)

    def warnings(self) -> list[Notice]:
        warnings = []
        if self.missed_count:
            message = f"{self.missed_count} pixel(s) lie outside the grid or where it has no value, and became NoData."
            if len(self.transformer.chain.labels) > 1:
                message += f" The first of them: {self._first_miss_reason}."
            warnings.append(Notice("pixels-outside-grid", message))
        if self._estimated_count:
            message = (
                f"{self._estimated_count} pixel(s) lie beside nodes without a value, and were estimated from the "
                "others."
            )
            warnings.append(Notice("pixels-estimated", message))
        return warnings

    def _describe(self, band: InputBand, output_band: gdal.Band) -> None:
        """The converted band states its unit too, for programs and formats that know nothing of a vertical CRS."""
        output_band.SetDescription(band.gdal_band.GetDescription())
        unit_label = band.gdal_band.GetUnitType()
        new_unit = self.transformer.target_axis.unit
        if band is self._height_band and unit_in(unit_label) != new_unit:
            unit_label = new_unit
        output_band.SetUnitType(unit_label)
        if band.is_alpha:
            output_band.SetColorInterpretation(import_gdal().GCI_AlphaBand)

    def _scaled_values(self, band: InputBand, window: PixelWindow) -> np.ndarray:
        """Returns a band's values with scale and offset applied, and with NaN for NoData."""
        stored, is_nodata = self._raster.read(band, window)
        scale, offset = scale_and_offset(band.gdal_band)
        values = stored.astype(float)
        values[is_nodata] = np.nan
        values *= scale
        values += offset
        return values

    def _converted(self, heights: np.ndarray, window: PixelWindow) -> np.ndarray:
        lon, lat = _centres_in_degrees(self._projection, self._raster.layout.geotransform, window)
        result = self.transformer.run_from_degrees(lon, lat, heights)
        new_heights = np.asarray(result.z)

        had_height = ~np.isnan(heights)
        is_missed = had_height & np.isnan(new_heights)
        missed_count = int(np.count_nonzero(is_missed))
        if missed_count and not self._first_miss_reason:
            self._first_miss_reason = self.transformer.reason(result, int(is_missed.argmax()))
        self.missed_count += missed_count
        self.converted_count += int(np.count_nonzero(had_height)) - missed_count
        self._estimated_count += int(np.count_nonzero(had_height & (result.status == int(Status.NEAR_NULL))))
        return new_heights


def _centres_in_degrees(projection: Projection | None, geotransform: Geotransform, window: PixelWindow) -> Pair:
    """Returns the longitude and latitude of every pixel's centre.

    Unprojecting is slow, so only every so many pixels are unprojected wherever that is shown to be enough.
    """
    columns, rows = window.centres()
    if projection is None:
        return geotransform.mesh_to_map(columns, rows)
    if not projection.geographic:
        for spacing in UNPROJECTION_SPACINGS:
            mesh = geotransform.mesh_to_map(_half_steps(columns, spacing), _half_steps(rows, spacing))
            mesh_lon, mesh_lat = projection.to_degrees(*mesh)
            if _interpolates_well(mesh_lon) and _interpolates_well(mesh_lat):
                lon = _densified(mesh_lon[::2, ::2], spacing)
                lat = _densified(mesh_lat[::2, ::2], spacing)
                return lon[: window.height, : window.width], lat[: window.height, : window.width]
    return projection.to_degrees(*geotransform.mesh_to_map(columns, rows))


def _half_steps(centres: np.ndarray, spacing: int) -> np.ndarray:
    """Returns columns or rows half a spacing apart, from the first centre to a whole spacing beyond the last."""
    whole_steps = len(centres) // spacing + 1
    return centres[0] + np.arange(2 * whole_steps + 1) * spacing / 2


def _interpolates_well(degrees: np.ndarray) -> bool:
    """Returns whether every second row and column of a mesh is enough to give the values between."""
    errors = _densified(degrees[::2, ::2], 2) - degrees[:-1, :-1]
    return bool(np.abs(errors).max() < POSITION_TOLERANCE)


def _densified(mesh: np.ndarray, factor: int) -> np.ndarray:
    """Interpolates `factor` by `factor` values in each cell of a mesh. The mesh's last row and column are left out."""
    fractions = np.arange(factor) / factor
    column_steps = np.diff(mesh, axis=1)[..., np.newaxis]
    dense_rows = (mesh[:, :-1, np.newaxis] + column_steps * fractions).reshape(len(mesh), -1)
    row_steps = np.diff(dense_rows, axis=0)[:, np.newaxis]
    dense = dense_rows[:-1, np.newaxis] + row_steps * fractions[:, np.newaxis]
    return dense.reshape(-1, dense_rows.shape[1])
