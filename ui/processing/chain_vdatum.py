from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFile

from ...core.chain.vdatum import VERTICAL_DATUMS, vdatum_chain
from ..common import words
from ..common.words import tr
from .base import Algorithm, Run
from .chain_grids import add_chain_output, grids_named, write_chain


class ChainVDatum(Algorithm):
    identifier = "chainvdatum"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Chain VDatum Grids")

    def summary(self) -> str:
        return tr(
            "Makes the chain between two of NOAA's surfaces from a VDatum folder, such as ellipsoid to MLLW.\n"
            "Each point gets the region whose outline holds it. Positions are on NAD83(2011). Between NAVD88 and the "
            "tidal surfaces, a region in an IGS frame is refused by name."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add(
            QgsProcessingParameterFile("FOLDER", tr("VDatum folder"), QgsProcessingParameterFile.Behavior.Folder),
            tr("The folder that holds the regions, or that of one region."),
        )
        names = [tr("Ellipsoid, NAD83(2011)"), *VERTICAL_DATUMS[1:]]
        self.add_choice("FROM", tr("From"), names, tr("What the heights are above now."))
        self.add_choice("TO", tr("To"), names, tr("What they are to be above."), default=VERTICAL_DATUMS.index("MLLW"))
        self.add(
            QgsProcessingParameterFile("GEOID", tr("Geoid"), optional=True, fileFilter=words.open_filter("height")),
            tr("From the ellipsoid to NAVD88. If not set, the hybrid geoids in the folder, the newest first."),
            advanced=True,
        )
        add_chain_output(self)

    def execute(self, run: Run) -> dict[str, Any]:
        geoids = grids_named(run.get("File", "GEOID")) if run.given("GEOID") else []
        chain = vdatum_chain(
            run.get("File", "FOLDER"), run.choice("FROM", VERTICAL_DATUMS), run.choice("TO", VERTICAL_DATUMS), geoids
        )
        refusals = [tile.refusal for step in chain.steps for tile in step.grid.tiles if tile.refusal]
        run.warn(tr("Points will be rejected where {}.").format(text) for text in refusals)
        return write_chain(run, chain)
