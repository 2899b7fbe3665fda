from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputFile,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
)

from ..common import words
from ..common.words import tr
from .base import Algorithm, Run
from .height_options import add_height_unit, add_method
from .plans import add_report

AUTOMATIC_COORDINATES = 5
"""The number of that choice."""


class TransformPointFile(Algorithm):
    identifier = "transformpointfile"
    works_on = "vectors"

    def displayName(self) -> str:
        return tr("Transform Point File")

    def summary(self) -> str:
        return tr(
            "Transforms a text file or a spreadsheet of points with a shift grid or a chain, or converts its heights.\n"
            "The layout, the columns and the type of coordinates are recognised, and the log says what was found. The "
            "result is a CSV with every row and column of the input; a row without a result has its reason in the "
            "status column. With a height grid, forward is H = h - N."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add(
            QgsProcessingParameterFile("INPUT", tr("Point file"), fileFilter=words.point_file_filter()),
            tr("Text, XLSX or ODS. Drop it on the dock to see how it will be read."),
        )
        self.add_grid(chains=True)
        self.add_direction()
        crs_help = tr("Needed for eastings and northings. Otherwise it gives the datum, which is then checked.")
        self.add(QgsProcessingParameterCrs("SOURCE_CRS", tr("CRS of the input"), optional=True), crs_help)
        self.add(QgsProcessingParameterCrs("TARGET_CRS", tr("CRS of the output"), optional=True), crs_help)
        names = words.all_coordinate_names()
        kind_help = tr("How the file gives positions. Automatic never guesses HP notation.")
        self.add_choice("COORDINATES", tr("Input coordinates"), names, kind_help, default=AUTOMATIC_COORDINATES)
        self.add(
            QgsProcessingParameterEnum("OUTPUT_COORDINATES", tr("Output coordinates"), names[:-1], optional=True),
            tr("If not set, they follow the input's and the CRS of the output."),
        )
        self.add(
            QgsProcessingParameterString("ZONE", tr("UTM zone"), optional=True),
            tr("Such as 55 or 55S: for rows without a zone, and for UTM output from latitude and longitude."),
        )
        self.add(
            QgsProcessingParameterString("COLUMNS", tr("Columns"), optional=True),
            tr(
                "Overrules what is recognised. Names or numbers in order, such as 'Y, X' or '3, 2': latitude and "
                "longitude (or easting, northing and zone), then any height. Or by role: 'northing=2, easting=3'."
            ),
        )
        self.add(
            QgsProcessingParameterString("SHEET", tr("Sheet"), optional=True),
            tr("Of a spreadsheet. If not set, the first that has points."),
            advanced=True,
        )
        self.add(
            QgsProcessingParameterString("ENCODING", tr("Encoding"), optional=True),
            tr("Such as cp1250, for a file that is neither Unicode nor Windows-1252."),
            advanced=True,
        )
        self.add_accuracy_unit()
        add_method(self, advanced=True)
        add_height_unit(self, advanced=True)
        self.add_declarations()
        self.add(
            QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed points"), tr("CSV files (*.csv)")),
            tr("UTF-8, with commas and decimal points. A log is written beside it."),
        )
        self.add(
            QgsProcessingParameterFeatureSink(
                "LAYER", tr("Points as a layer"), QgsProcessing.SourceType.TypeVectorPoint, None, True, False
            ),
            tr("The rows that have a result."),
        )
        self.add(
            QgsProcessingParameterFileDestination(
                "SAME_LAYOUT", tr("Copy in the input's layout"), words.point_file_filter(False), None, True, False
            ),
            tr("The input with only its coordinates replaced, to go back into the instrument."),
        )
        add_report(self)
        self.addOutput(QgsProcessingOutputFile("LOG", tr("Log")))
        self.add_counts(TRANSFORMED_COUNT=tr("Transformed rows"), REJECTED_COUNT=tr("Rejected rows"))

    def execute(self, run: Run) -> dict[str, Any]:
        from .point_file_run import execute

        return execute(run)
