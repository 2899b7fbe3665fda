from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ..common import words
from ..common.words import tr
from .base import Algorithm, Run
from .height_options import add_height_unit, add_method
from .plans import add_report


class TransformPointCloud(Algorithm):
    identifier = "transformpointcloud"
    works_on = "vectors"

    def displayName(self) -> str:
        return tr("Transform Point Cloud")

    def summary(self) -> str:
        return tr(
            "Applies a geoid, a shift grid or a chain to a LAS or LAZ file of any size.\n"
            "Only X, Y and Z change. The CRS and the unit of Z are read from the file, and the output's records state "
            "its new ones. Forward subtracts a geoid, and Reverse adds it."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add(
            QgsProcessingParameterFile("INPUT", tr("Point cloud"), fileFilter=words.cloud_filter()),
            tr("LAS 1.0 to 1.4 in any point format. LAZ and COPC need laspy with lazrs, or PDAL."),
        )
        self.add_grid(chains=True)
        self.add_direction()
        for name, label, help_text in (
            ("SOURCE_CRS", tr("CRS of the cloud"), tr("If not set, the one that the file states.")),
            (
                "TARGET_CRS",
                tr("Target CRS"),
                tr("If not set, the cloud's own zone on the datum that the grid leads to."),
            ),
        ):
            self.add(QgsProcessingParameterCrs(name, label, optional=True), help_text)
        add_height_unit(self, advanced=True)
        add_method(self, advanced=True)
        self.add_declarations()
        files = tr("LAS (*.las);;LAZ (*.laz)")
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed"), files), tr("A .laz is compressed."))
        self.add(
            QgsProcessingParameterFileDestination("REJECTED", tr("Rejected points"), files, None, True, False),
            tr("Points without a result, unchanged. If there are any and this is not set, the run fails."),
        )
        add_report(self)
        self.add_counts(TRANSFORMED_COUNT=tr("Transformed points"), REJECTED_COUNT=tr("Rejected points"))

    def execute(self, run: Run) -> dict[str, Any]:
        from .point_cloud_run import execute

        return execute(run)
