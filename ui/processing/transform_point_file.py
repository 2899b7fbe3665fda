"""The form of the algorithm Transform Point File."""

from __future__ import annotations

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
from .base import Algorithm
from .height_options import add_height_unit, add_method
from .planning import add_report
from .run import Results, Run

AUTOMATIC_COORDINATES = 5
"""The number of the choice Automatic in COORDINATES."""


class TransformPointFile(Algorithm):
    """Transforms the rows of a text file or a spreadsheet."""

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

    def initAlgorithm(self, config: object = None) -> None:
        self.add(
            QgsProcessingParameterFile("INPUT", tr("Point file"), fileFilter=words.point_file_filter()),
            tr("Text, XLSX or ODS. Drop it on the dock to see how it will be read."),
        )
        self.add_grid(chains=True)
        self.add_direction()
        self._add_crss()
        self._add_coordinates()
        self._add_reading_options()
        self.add_accuracy_unit()
        add_method(self, advanced=True)
        add_height_unit(self, advanced=True)
        self.add_unit_and_nodata()
        self._add_outputs()

    def _add_crss(self) -> None:
        crs_help = tr(
            "Needed for eastings and northings. Otherwise it gives the datum, which is then checked. A compound CRS, "
            "such as EPSG:25832+7837, also gives the vertical datum, the unit and the direction of the heights."
        )
        self.add(QgsProcessingParameterCrs("SOURCE_CRS", tr("CRS of the input"), optional=True), crs_help)
        self.add(QgsProcessingParameterCrs("TARGET_CRS", tr("CRS of the output"), optional=True), crs_help)

    def _add_coordinates(self) -> None:
        names = words.all_coordinate_names()
        kind_help = tr("How the file gives positions. Automatic never guesses HP notation.")
        self.add_choice("COORDINATES", tr("Input coordinates"), names, kind_help, default=AUTOMATIC_COORDINATES)
        output_names = names[:AUTOMATIC_COORDINATES]
        self.add(
            QgsProcessingParameterEnum("OUTPUT_COORDINATES", tr("Output coordinates"), output_names, optional=True),
            tr("If not set, they follow the input's and the CRS of the output."),
        )
        self.add(
            QgsProcessingParameterString("ZONE", tr("UTM zone"), optional=True),
            tr("Such as 55 or 55S: for rows without a zone, and for UTM output from latitude and longitude."),
        )

    def _add_reading_options(self) -> None:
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

    def _add_outputs(self) -> None:
        self.add(
            QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed points"), tr("CSV files (*.csv)")),
            tr("UTF-8, with commas and decimal points. A log is written beside it."),
        )
        self.add(
            QgsProcessingParameterFeatureSink(
                "LAYER",
                tr("Points as a layer"),
                QgsProcessing.SourceType.TypeVectorPoint,
                optional=True,
                createByDefault=False,
            ),
            tr("The rows that have a result."),
        )
        self.add(
            QgsProcessingParameterFileDestination(
                "SAME_LAYOUT",
                tr("Also save in the input's format"),
                words.point_file_filter(workbooks=False),
                optional=True,
                createByDefault=False,
            ),
            tr("The input with only its coordinates replaced, to go back into the instrument."),
        )
        add_report(self)
        self.addOutput(QgsProcessingOutputFile("LOG", tr("Log")))
        self.add_number_outputs(TRANSFORMED_COUNT=tr("Transformed rows"), REJECTED_COUNT=tr("Rejected rows"))

    def execute(self, run: Run) -> Results:
        from .point_file_run import PointFileRun  # QGIS starts faster without the readers.

        return PointFileRun(run).execute()
