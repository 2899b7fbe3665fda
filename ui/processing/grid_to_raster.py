from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingParameterEnum, QgsProcessingParameterRasterDestination

from ...core.chain.chain import as_chain
from ...core.reports.quantities import ACCURACY, QUANTITIES, natural_quantity
from ...core.transform.run_report import accuracy_lines
from ..common import words
from ..common.styles import style_on_load, style_quantity
from ..common.words import tr
from ...core.rasters.preview import write_picture
from ...core.rasters.raster_output import Target
from .base import Algorithm, Run


class GridToRaster(Algorithm):
    identifier = "gridtoraster"
    works_on = "rasters"

    def displayName(self) -> str:
        return tr("Grid to Raster")

    def summary(self) -> str:
        return tr(
            "Shows what a grid holds as a coloured raster.\n"
            "The densest sub-grid is on top. Coverage tells real values from padding with nulls or zeros. The raster "
            "is for looking at: to hand a grid on, use Convert Grid."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_grid()
        self.add(
            QgsProcessingParameterEnum("QUANTITY", tr("Quantity"), words.quantity_names(), optional=True),
            tr("If not set: the size of the shift, the separation, or the speed."),
        )
        self.add_accuracy_unit()
        self.add_declarations()
        self.add(
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Picture of the grid")),
            tr("In degrees, with a pixel on each node of the densest sub-grid, up to 4096 a side."),
        )

    def execute(self, run: Run) -> dict[str, Any]:
        grid, path = run.grid(), run.get("OutputLayer", "OUTPUT")
        quantity = run.choice("QUANTITY", QUANTITIES) if run.given("QUANTITY") else natural_quantity(grid)
        run.warn(grid.warnings())
        if quantity == ACCURACY:
            run.say(accuracy_lines(as_chain(grid), run.accuracy_unit))
        target = Target(path, grid.paths)
        low, high = write_picture(grid, quantity, run.accuracy_unit, target, run.progress)
        run.report(target)
        name = words.quantity_names()[QUANTITIES.index(quantity)]
        run.say([tr("{}: from {:.3f} to {:.3f}.").format(name, low, high)])
        style_on_load(
            run.context, path, f"{name}: {grid.name}", partial(style_quantity, quantity=quantity, low=low, high=high)
        )
        return {"OUTPUT": path}
