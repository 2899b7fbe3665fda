from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingParameterBand,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ...core.errors import InputError
from ..crs import wkt
from ..rasters.dataset import dtype_of, open_raster
from ..rasters.heights import convert_heights
from ..words import tr
from .base import Algorithm, Run
from .height_options import add_height_options, read_height_options


class ConvertRasterHeights(Algorithm):
    identifier = "convertrasterheights"
    works_on = "rasters"

    def displayName(self) -> str:
        return tr("Convert Raster Heights")

    def summary(self) -> str:
        return tr(
            "Converts a DEM or bathymetry with a geoid or a tidal surface.\n"
            "H = h - N, with N taken at the centre of each pixel. Nothing is resampled. The result is floating "
            "point; pixels where the grid has no value become nodata."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add(
            QgsProcessingParameterRasterLayer("INPUT", tr("Input raster")),
            tr("Its nodata, scale and offset are honoured."),
        )
        band_help = tr("The band that holds the heights. Others, such as an uncertainty, are copied.")
        self.add(QgsProcessingParameterBand("BAND", tr("Band"), 1, "INPUT", optional=True), band_help, advanced=True)
        add_height_options(self)
        self.add(
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Converted")), tr("The same pixels as the input.")
        )

    def execute(self, run: Run) -> dict[str, Any]:
        layer, band = run.required("RasterLayer", "INPUT"), run.get("Int", "BAND") or 1
        conversion, degrees, crs = read_height_options(run, layer.crs())
        source, path = open_raster(layer), run.get("OutputLayer", "OUTPUT")
        if not 1 <= band <= source.RasterCount:
            raise InputError(tr("There is no band {}: the raster has {}.").format(band, source.RasterCount))
        if dtype_of(source.GetRasterBand(band)).kind != "f":
            run.say([tr("The input holds whole numbers. The output is floating point, so that nothing is rounded.")])
        pixels = convert_heights(source, band, degrees, conversion, path, wkt(crs), run.progress)
        if pixels.missed:
            run.warn(
                [
                    tr("{} pixel(s) lie outside the grid or where it has no value, and became nodata.").format(
                        pixels.missed
                    )
                ]
            )
        if pixels.flagged:
            run.warn(
                [
                    tr("{} pixel(s) lie beside nodes without a value, and were estimated from the others.").format(
                        pixels.flagged
                    )
                ]
            )
        run.say([tr("{} pixel(s) converted.").format(pixels.converted)])
        return {"OUTPUT": path}
