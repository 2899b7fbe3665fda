"""The form of the algorithm Transform Point Cloud."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterFile, QgsProcessingParameterFileDestination

from ..common import words
from ..common.words import tr
from .base import Algorithm
from .height_options import add_height_unit, add_method
from .planning import add_report
from .run import Results, Run


class TransformPointCloud(Algorithm):
    """Applies a grid or a chain to a LAS or LAZ file."""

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

    def initAlgorithm(self, config: object = None) -> None:
        self.add(
            QgsProcessingParameterFile("INPUT", tr("Point cloud"), fileFilter=words.cloud_filter()),
            tr("LAS 1.0 to 1.4 in any point format. LAZ and COPC need laspy with lazrs, or PDAL."),
        )
        self.add_grid(chains=True)
        self.add_direction()
        self.add(
            QgsProcessingParameterCrs("SOURCE_CRS", tr("CRS of the cloud"), optional=True),
            tr("If not set, the one that the file states."),
        )
        self.add(
            QgsProcessingParameterCrs("TARGET_CRS", tr("Target CRS"), optional=True),
            tr("If not set, the cloud's own zone on the datum that the grid leads to."),
        )
        add_height_unit(self, advanced=True)
        add_method(self, advanced=True)
        self.add_unit_and_nodata()
        self._add_outputs()

    def _add_outputs(self) -> None:
        file_filter = tr("LAS (*.las);;LAZ (*.laz)")
        output = QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed"), file_filter)
        self.add(output, tr("A .laz is compressed."))
        rejected = QgsProcessingParameterFileDestination(
            "REJECTED", tr("Rejected points"), file_filter, optional=True, createByDefault=False
        )
        rejected_help = tr("Points without a result, unchanged. If there are any and this is not set, the run fails.")
        self.add(rejected, rejected_help)
        add_report(self)
        self.add_number_outputs(TRANSFORMED_COUNT=tr("Transformed points"), REJECTED_COUNT=tr("Rejected points"))

    def execute(self, run: Run) -> Results:
        from .point_cloud_run import execute

        return execute(run)
