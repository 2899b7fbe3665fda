from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterRasterDestination, QgsProcessingParameterRasterLayer

from ..common.words import tr
from ..geodesy.crs import with_heights, wkt
from ..geodesy.stated import Stated
from ..outputs.saved_styles import copy_saved_style
from ...core.rasters.raster_input import Source
from ...core.rasters.raster_output import Target
from ...core.rasters.warp import RESAMPLINGS, Warp
from .base import Algorithm, Run
from .plans import Data, Report, add_report, add_shift_parameters, plan_shift


class TransformRaster(Algorithm):
    identifier = "transformraster"
    works_on = "rasters"

    def displayName(self) -> str:
        return tr("Transform Raster")

    def summary(self) -> str:
        return tr(
            "Warps imagery or a DEM from one datum to another with a shift grid.\n"
            "Pixels land where Transform Layer puts the same points. Bands, data type, nodata and colour table are "
            "kept; pixels outside the grid become nodata."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add(QgsProcessingParameterRasterLayer("INPUT", tr("Input raster")), tr("Any raster file with a CRS."))
        add_shift_parameters(self)
        names = [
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
            names,
            tr("Nearest keeps the values; bilinear or cubic suits photos and DEMs."),
        )
        self.add_creation_options()
        self.add(
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Transformed")),
            tr("North up, with the input's pixel size where the two CRSs have the same scale."),
        )
        add_report(self)

    def execute(self, run: Run) -> dict[str, Any]:
        layer, chain = run.required("RasterLayer", "INPUT"), run.chain().require(moves=True)
        source, resampling = Source(layer), run.choice("RESAMPLING", RESAMPLINGS)
        plan = plan_shift(run, chain, Data(layer.name(), layer.crs(), layer.extent(), Stated({}), False))
        if source.bands[0].GetColorTable() is not None and resampling not in ("near", "mode"):
            run.warn([tr("The numbers of a colour table cannot be blended, so nearest neighbour is used.")])
            resampling = "near"
        if len(source.bands) == 1 and with_heights(plan.crs).GetAxesCount() == 3 and chain.changes_heights:
            run.warn(
                [tr("The pixels are moved, but their values stay. For a DEM, run Convert Raster Heights as well.")]
            )
        protected = [*source.files, *map(str, chain.paths)]
        target = Target(run.get("OutputLayer", "OUTPUT"), protected, run.text("CREATION_OPTIONS"))
        report = Report(run, protected, [target.path])
        outside = Warp(source, plan.route, resampling).run(target, wkt(plan.crs), run.progress)
        run.report(source, target)
        run.warn(copy_saved_style(layer, target.path))
        if outside:
            run.warn([tr("{} pixel(s) lie outside the grid and became nodata.").format(outside)])
        run.name_layer(target.path, "OUTPUT", plan.title)
        pixels = source.dataset.RasterXSize * source.dataset.RasterYSize
        run.say([tr("{} pixel(s) warped.").format(pixels)])
        counts = {tr("Pixels of the input"): pixels, tr("Pixels outside the grid"): outside}
        return {"OUTPUT": target.path, **report.conclude(plan, target.path, counts)}
