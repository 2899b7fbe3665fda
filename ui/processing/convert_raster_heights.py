from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingParameterBand,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ...core.base.errors import InputError
from ..common.words import tr
from ..geodesy.crs import wkt
from ..geodesy.stated import stated_by_raster
from ..outputs.saved_styles import copy_saved_style
from ...core.rasters.pixels import dtype_of
from ...core.rasters.heights import convert_heights
from ...core.rasters.raster_input import Source
from ...core.rasters.raster_output import Target
from .base import Algorithm, Run
from .height_options import add_height_options
from .plans import Data, Report, add_report, plan_heights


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
            tr("Its nodata, masks, scale, offset and unit are honoured."),
        )
        band_help = tr("The band that holds the heights. Others, such as an uncertainty, are copied.")
        self.add(QgsProcessingParameterBand("BAND", tr("Band"), 1, "INPUT", optional=True), band_help, advanced=True)
        add_height_options(self)
        self.add_creation_options()
        self.add(
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Converted")), tr("The same pixels as the input.")
        )
        add_report(self)

    def execute(self, run: Run) -> dict[str, Any]:
        layer, band = run.required("RasterLayer", "INPUT"), run.get("Int", "BAND") or 1
        source = Source(layer)
        if not 1 <= band <= len(source.bands):
            raise InputError(tr("There is no band {}: the raster has {}.").format(band, len(source.bands)))
        stated = stated_by_raster(layer, source.dataset, band)
        plan = plan_heights(run, Data(layer.name(), layer.crs(), layer.extent(), stated))
        protected = [*source.files, *map(str, plan.route.chain.paths)]
        target = Target(run.get("OutputLayer", "OUTPUT"), protected, run.text("CREATION_OPTIONS"))
        report = Report(run, protected, [target.path])
        if dtype_of(source.bands[band - 1]).kind != "f":
            run.say([tr("The input holds whole numbers. The output is floating point, so that nothing is rounded.")])
        pixels = convert_heights(source, band, plan.route, target, wkt(plan.crs), run.progress)
        run.report(source, target)
        run.warn(copy_saved_style(layer, target.path, heights_only=True))
        for count, text in (
            (pixels.missed, tr("{} pixel(s) lie outside the grid or where it has no value, and became nodata.")),
            (pixels.flagged, tr("{} pixel(s) lie beside nodes without a value, and were estimated from the others.")),
        ):
            run.warn([text.format(count)] * bool(count))
        if pixels.missed and len(plan.route.chain.labels) > 1:
            run.warn([tr("The first of them: {}.").format(pixels.reason)])
        run.say([tr("{} pixel(s) converted.").format(pixels.converted)])
        run.name_layer(target.path, "OUTPUT", plan.title)
        counts = {tr("Pixels converted"): pixels.converted, tr("Pixels without a result"): pixels.missed}
        return {"OUTPUT": target.path, **report.conclude(plan, target.path, counts)}
