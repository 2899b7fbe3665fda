from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterRasterDestination, QgsProcessingParameterRasterLayer

from ..common.words import tr
from ..geodesy.crs import wkt
from ..rasters.source import Source
from ..rasters.target import Target
from ..rasters.warp import RESAMPLINGS, Warp
from .base import Algorithm, Run
from .transform_layer import add_shift_parameters, read_shift_parameters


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

    def execute(self, run: Run) -> dict[str, Any]:
        layer = run.required("RasterLayer", "INPUT")
        grid, start, end = read_shift_parameters(run, layer.crs())
        source, resampling = Source(layer), run.choice("RESAMPLING", RESAMPLINGS)
        if source.bands[0].GetColorTable() is not None and resampling not in ("near", "mode"):
            run.warn([tr("The numbers of a colour table cannot be blended, so nearest neighbour is used.")])
            resampling = "near"
        target = Target(run.get("OutputLayer", "OUTPUT"), [*source.files, *grid.paths], run.text("CREATION_OPTIONS"))
        warp = Warp(source, start, end, grid, run.reverse, resampling)
        outside = warp.run(target, wkt(run.get("Crs", "TARGET_CRS")), run.progress)
        run.report(source, target)
        if outside:
            run.warn([tr("{} pixel(s) lie outside the grid and became nodata.").format(outside)])
        return {"OUTPUT": target.path}
