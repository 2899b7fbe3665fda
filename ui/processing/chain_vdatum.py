"""The algorithm Chain VDatum Grids."""

from __future__ import annotations

from typing import cast

from qgis.core import QgsProcessingParameterFile

from ...core.base.notices import Notice
from ...core.chain.chain import Chain
from ...core.chain.vdatum import VERTICAL_DATUMS, vdatum_chain
from ...core.grids.mosaic import Mosaic
from ...core.jobs.chain_steps import open_tiles
from ..common import words
from ..common.words import tr
from .base import Algorithm
from .chain_grids import add_chain_output, write_chain
from .run import Results, Run


class ChainVDatum(Algorithm):
    """Saves the chain between two of the vertical datums of NOAA's VDatum."""

    identifier = "chainvdatum"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Chain VDatum Grids")

    def summary(self) -> str:
        return tr(
            "Makes the chain between two of NOAA's vertical datums from a VDatum folder, such as ellipsoid to MLLW.\n"
            "Each point gets the region whose outline holds it. Positions are on NAD83(2011). Between NAVD88 and the "
            "tidal datums, regions in an IGS frame are not supported, and their points are rejected."
        )

    def initAlgorithm(self, config: dict[str, object] | None = None) -> None:
        self.add(
            QgsProcessingParameterFile("FOLDER", tr("VDatum folder"), QgsProcessingParameterFile.Behavior.Folder),
            tr("The folder that holds the regions, or that of one region."),
        )
        labels = list(VERTICAL_DATUMS)
        labels[VERTICAL_DATUMS.index("ellipsoid")] = tr("Ellipsoid, NAD83(2011)")
        self.add_choice("FROM", tr("From"), options=labels, help_text=tr("The vertical datum of the input heights."))
        self.add_choice(
            "TO",
            tr("To"),
            options=labels,
            help_text=tr("The vertical datum of the results."),
            default=VERTICAL_DATUMS.index("MLLW"),
        )
        self.add(
            QgsProcessingParameterFile("GEOID", tr("Geoid"), optional=True, fileFilter=words.open_filter("height")),
            tr("From the ellipsoid to NAVD88. If not set, the hybrid geoids in the folder are used, the newest first."),
            advanced=True,
        )
        add_chain_output(self)

    def execute(self, run: Run) -> Results:
        geoids = []
        if run.given("GEOID"):
            geoids = open_tiles(run.file("GEOID"), run.settings)
        chain = vdatum_chain(
            run.file("FOLDER"),
            start=run.choice("FROM", VERTICAL_DATUMS),
            end=run.choice("TO", VERTICAL_DATUMS),
            geoids=geoids,
        )
        run.warn(_unsupported_region_notices(chain))
        return write_chain(run, chain)


def _unsupported_region_notices(chain: Chain) -> list[Notice]:
    """Returns a warning for each region whose points a VDatum chain rejects. Every step of it is a mosaic."""
    notices = []
    for step in chain.steps:
        for tile in cast(Mosaic, step.operation).tiles:
            if tile.refusal:
                message = tr("Points will be rejected where {}.").format(tile.refusal)
                notices.append(Notice("vdatum-unsupported-region", message))
    return notices
