"""The algorithm Transform Raster."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterRasterDestination, QgsProcessingParameterRasterLayer

from ...core.rasters.raster_output import RasterOutput
from ...core.rasters.warp import RESAMPLINGS, warp_raster
from ..common.words import tr
from ..geodesy.layer_crs import crs_of_layer
from ..outputs.saved_styles import copy_saved_style
from ..rasters.layers import open_raster
from .base import Algorithm
from .planning import ReportFile, add_report, add_shift_parameters, logged_plan, shift_request
from .run import Results, Run


class TransformRaster(Algorithm):
    """Warps a raster to another datum."""

    identifier = "transformraster"
    works_on = "rasters"

    def displayName(self) -> str:
        return tr("Transform Raster")

    def summary(self) -> str:
        return tr(
            "Warps imagery or a DEM from one datum to another with a shift grid.\n"
            "Pixels land where Transform Layer puts the same points. Bands, data type, NoData and colour table are "
            "kept; pixels outside the grid become NoData."
        )

    def initAlgorithm(self, config: object = None) -> None:
        self.add(QgsProcessingParameterRasterLayer("INPUT", tr("Input raster")), tr("Any raster file with a CRS."))
        add_shift_parameters(self)
        resampling_names = [
            tr("Nearest neighbour"),
            tr("Bilinear"),
            tr("Cubic"),
            tr("Cubic spline"),
            tr("Lanczos"),
            tr("Average"),
            tr("Mode"),
        ]
        self.add_choice(
            "RESAMPLING",
            tr("Resampling"),
            resampling_names,
            tr("Nearest keeps the values; bilinear or cubic suits photos and DEMs."),
        )
        self.add_creation_options()
        self.add(
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Transformed")),
            tr("North up, with the input's pixel size where the two CRSs have the same scale."),
        )
        add_report(self)

    def execute(self, run: Run) -> Results:
        layer = run.raster_layer("INPUT")
        chain = run.chain().require(moves=True)
        raster = open_raster(layer)
        plan = logged_plan(run, shift_request(run, chain, raster.info_for_warp(crs_of_layer(layer))))
        sources = [*raster.files, *map(str, plan.chain.paths)]
        output = RasterOutput(run.output_layer_path("OUTPUT"), sources, run.text("CREATION_OPTIONS"))
        report = ReportFile(run, sources, [output.path])

        resampling = run.choice("RESAMPLING", RESAMPLINGS)
        result = warp_raster(raster, output, plan, resampling=resampling, progress=run.progress)

        run.report(result)
        run.warn(copy_saved_style(layer, output.path))
        run.say([tr("{} pixel(s) warped.").format(result.pixel_count)])
        run.name_layer(output.path, "OUTPUT", plan.title)
        counts = {tr("Pixels of the input"): result.pixel_count, tr("Pixels outside the grid"): result.missed_count}
        results = report.conclude(plan, result.transformer, output=output.path, counts=counts)
        results["OUTPUT"] = output.path
        return results
