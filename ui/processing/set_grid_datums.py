"""The algorithm Set Grid Datums."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterCrs

from ...core.chain.chain import as_chain
from ...core.datums.checks import check_header_ellipsoids
from ...core.datums.identify import identify
from ...core.formats import open_grid
from ..common.words import tr
from ..geodesy.settings import current_settings, declare_datums
from .base import Algorithm
from .run import Results, Run


class SetGridDatums(Algorithm):
    """Remembers a grid's source and target datums in the user's profile, or forgets them."""

    identifier = "setgriddatums"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Set Grid Datums")

    def summary(self) -> str:
        return tr(
            "Sets the source and target datums of a grid, where neither its file nor the EPSG database states them.\n"
            "The file is not changed. This QGIS profile remembers the datums by the grid's content, and extracts and "
            "chains carry them along. Leave both CRSs empty to have them forgotten."
        )

    def initAlgorithm(self, config: dict[str, object] | None = None) -> None:
        self.add_grid()
        self.add(
            QgsProcessingParameterCrs("SOURCE_CRS", tr("From"), optional=True),
            tr("Any CRS on the datum that the grid starts from. For a geoid, that of its positions."),
        )
        self.add(
            QgsProcessingParameterCrs("TARGET_CRS", tr("To"), optional=True),
            tr("Any CRS on the datum that it leads to. For a geoid, a compound or vertical CRS on its vertical datum."),
        )

    def execute(self, run: Run) -> Results:
        source_crs = run.crs("SOURCE_CRS")
        target_crs = run.crs("TARGET_CRS")
        # `run.grid` would apply the earlier declaration, and `run.settings` would not hold the new one.
        grid = open_grid(run.grid_path(), **run.grid_reading())
        declare_datums(identify(grid), source_crs, target_crs)
        grid = identify(grid, current_settings())

        datums = as_chain(grid).datum_path() or tr("datums not known")
        run.say([f"{grid.name}: {datums}."])
        run.warn(check_header_ellipsoids(grid))
        return {}
