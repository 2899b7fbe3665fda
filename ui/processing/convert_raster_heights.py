"""The algorithm Convert Raster Heights."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingParameterBand,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ...core.rasters.heights import convert_raster_heights
from ...core.rasters.raster_output import RasterOutput
from ..common.words import tr
from ..outputs.saved_styles import copy_saved_style
from ..rasters.layers import describe_heights, open_raster
from .base import Algorithm
from .height_options import add_height_options
from .planning import ReportFile, add_report, height_request, logged_plan
from .run import Results, Run


class ConvertRasterHeights(Algorithm):
    """Converts the heights or depths of a raster to another vertical datum."""

    identifier = "convertrasterheights"
    works_on = "rasters"

    def displayName(self) -> str:
        return tr("Convert Raster Heights")

    def summary(self) -> str:
        return tr(
            "Converts a DEM or bathymetry with a geoid or a tidal datum grid.\n"
            "H = h - N, with N taken at the centre of each pixel. Nothing is resampled. The result is floating "
            "point; pixels where the grid has no value become NoData."
        )

    def initAlgorithm(self, config: object = None) -> None:
        self.add(
            QgsProcessingParameterRasterLayer("INPUT", tr("Input raster")),
            tr("Its NoData, masks, scale, offset and unit are honoured."),
        )
        self.add(
            QgsProcessingParameterBand(
                "BAND", tr("Band"), defaultValue=1, parentLayerParameterName="INPUT", optional=True
            ),
            tr("The band that holds the heights. Others, such as an uncertainty, are copied."),
            advanced=True,
        )
        add_height_options(self)
        self.add_creation_options()
        self.add(
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Converted")), tr("The same pixels as the input.")
        )
        add_report(self)

    def execute(self, run: Run) -> Results:
        layer = run.raster_layer("INPUT")
        band = run.integer("BAND") or 1
        raster = open_raster(layer)
        plan = logged_plan(run, height_request(run, describe_heights(layer, raster, band)))
        sources = [*raster.files, *map(str, plan.chain.paths)]
        output = RasterOutput(run.output_layer_path("OUTPUT"), sources, run.text("CREATION_OPTIONS"))
        report = ReportFile(run, sources, [output.path])

        result = convert_raster_heights(raster, output, plan, band=band, progress=run.progress)

        run.report(result)
        run.warn(copy_saved_style(layer, output.path, heights_only=True))
        run.say([tr("{} pixel(s) converted.").format(result.pixel_count)])
        run.name_layer(output.path, "OUTPUT", plan.title)
        counts = {tr("Pixels converted"): result.pixel_count, tr("Pixels without a result"): result.missed_count}
        results = report.conclude(plan, result.transformer, output=output.path, counts=counts)
        results["OUTPUT"] = output.path
        return results
