"""The algorithm Grid to Raster."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsProcessingParameterEnum, QgsProcessingParameterRasterDestination

from ...core.chain.chain import as_chain
from ...core.rasters.preview import write_preview
from ...core.rasters.raster_output import RasterOutput
from ...core.reports.quantities import ACCURACY, QUANTITIES, natural_quantity
from ...core.transform.step_text import accuracy_lines
from ..common import words
from ..common.styles import style_on_load, style_quantity
from ..common.words import tr
from .base import Algorithm
from .run import Results, Run


class GridToRaster(Algorithm):
    """Draws one quantity of a grid as a raster."""

    identifier = "gridtoraster"
    works_on = "rasters"

    def displayName(self) -> str:
        return tr("Grid to Raster")

    def summary(self) -> str:
        return tr(
            "Shows what a grid holds as a coloured raster.\n"
            "The densest sub-grid is on top. Coverage tells real values from padding with NoData or zeros. The raster "
            "is for looking at: to hand a grid on, use Convert Grid."
        )

    def initAlgorithm(self, config: object = None) -> None:
        self.add_grid()
        self.add(
            QgsProcessingParameterEnum("QUANTITY", tr("Quantity"), words.quantity_names(), optional=True),
            tr("If not set: the size of the shift, the separation, or the speed."),
        )
        self.add_accuracy_unit()
        self.add_unit_and_nodata()
        self.add(
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Preview of the grid")),
            tr("In degrees, with a pixel on each node of the densest sub-grid, up to 4096 a side."),
        )

    def execute(self, run: Run) -> Results:
        grid = run.grid()
        run.warn(grid.warnings())
        quantity = natural_quantity(grid)
        if run.given("QUANTITY"):
            quantity = run.choice("QUANTITY", QUANTITIES)
        if quantity == ACCURACY:
            run.say(accuracy_lines(as_chain(grid), run.accuracy_unit))
        output = RasterOutput(run.output_layer_path("OUTPUT"), grid.paths)

        low, high = write_preview(grid, quantity, output, accuracy_unit=run.accuracy_unit, progress=run.progress)

        run.report(output)
        quantity_name = words.quantity_names()[QUANTITIES.index(quantity)]
        run.say([tr("{}: from {:.3f} to {:.3f}.").format(quantity_name, low, high)])
        style = partial(style_quantity, quantity=quantity, low=low, high=high)
        style_on_load(run.context, output.path, name=f"{quantity_name}: {grid.name}", style=style)
        return {"OUTPUT": output.path}
