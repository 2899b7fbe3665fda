from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterCrs

from ...core.chain.chain import as_chain
from ..common.words import tr
from ..geodesy.datums import declare
from ..geodesy.registry import ellipsoid_coded
from .base import Algorithm, Run


class SetGridDatums(Algorithm):
    identifier = "setgriddatums"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Set Grid Datums")

    def summary(self) -> str:
        return tr(
            "Says once which two datums a grid joins, where neither its file nor PROJ's database does.\n"
            "The file is not changed. This QGIS profile remembers the answer by the grid's content, and extracts and "
            "chains carry it along. Leave both CRSs empty to take it back."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_grid()
        self.add(
            QgsProcessingParameterCrs("SOURCE_CRS", tr("From"), optional=True),
            tr("Any CRS on the datum that the grid starts from. For a geoid, that of its positions."),
        )
        self.add(
            QgsProcessingParameterCrs("TARGET_CRS", tr("To"), optional=True),
            tr("Any CRS on the datum that it leads to. For a geoid, a compound or vertical CRS on its surface."),
        )

    def execute(self, run: Run) -> dict[str, Any]:
        declare(run.grid(), run.get("Crs", "SOURCE_CRS"), run.get("Crs", "TARGET_CRS"))
        grid = run.grid()
        run.say([f"{grid.name}: {as_chain(grid).datum_path() or tr('datums not known')}."])
        for own, datum in zip(grid.ellipsoids(), (grid.datums.source, grid.datums.target)):
            if own and not own.matches(ellipsoid_coded(datum.code) or own):
                run.warn([tr("The header of '{}' has another ellipsoid than {}. Check it.").format(grid.name, datum)])
        return {}
