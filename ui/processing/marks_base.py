"""The parameters that Check Grid and Build Grid share."""

from __future__ import annotations

import os

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
)

from ..common import words
from ..common.words import tr
from .base import Algorithm, Parameters
from .height_options import add_height_unit


def is_point_file(value: object) -> bool:
    """Returns whether the value of INPUT names a point file, which we read ourselves and not as a layer."""
    return isinstance(value, str) and value.lower().endswith(words.POINT_SUFFIXES) and os.path.isfile(value)


class MarksAlgorithm(Algorithm):
    """An algorithm on control marks."""

    works_on = "grids"

    def add_marks(self) -> None:
        """Adds INPUT with its columns, CRSs and unit, which `marks_input.read_marks` reads."""
        self.add(
            QgsProcessingParameterFeatureSource("INPUT", tr("Marks"), [QgsProcessing.SourceType.TypeVector]),
            tr("Points at their old positions, or a point file with a column for each value."),
        )
        self._add_column("TARGET_X", tr("New easting or longitude"), tr("For positions. Leave it empty for heights."))
        self._add_column("TARGET_Y", tr("New northing or latitude"), tr("For positions."))
        self.add(
            QgsProcessingParameterCrs("TARGET_CRS", tr("CRS of the new values"), optional=True),
            tr("For heights, a vertical or compound CRS gives their vertical datum, unit and direction."),
        )
        self._add_column(
            "HEIGHT_FIELD", tr("Old height"), tr("Such as the GNSS height above the ellipsoid. If not set, Z.")
        )
        self._add_column("TARGET_HEIGHT_FIELD", tr("New height"), tr("Such as the orthometric (levelled) height."))
        self.add(
            QgsProcessingParameterCrs("SOURCE_CRS", tr("CRS of the old positions"), optional=True),
            tr("For a point file. A layer has its own."),
        )
        column_help = tr("For a point file whose headings do not say. A name or a number.")
        self._add_column("SOURCE_X", tr("Old easting or longitude"), column_help, advanced=True)
        self._add_column("SOURCE_Y", tr("Old northing or latitude"), column_help, advanced=True)
        add_height_unit(self, advanced=True)

    def _add_column(self, name: str, label: str, help_text: str, *, advanced: bool = False) -> None:
        column = QgsProcessingParameterField(name, label, parentLayerParameterName="INPUT", optional=True)
        self.add(column, help_text, advanced=advanced)

    def add_results(self) -> None:
        """Adds RESIDUALS and REPORT, which `marks_results.MarksOutputs` writes."""
        points = QgsProcessing.SourceType.TypeVectorPoint
        self.add(
            QgsProcessingParameterFeatureSink("RESIDUALS", tr("Residuals"), points, optional=True),
            tr("An arrow at each mark: its known value less the grid's result, in metres."),
        )
        self.add(
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True),
            tr("HTML report of this run."),
        )

    def checkParameterValues(self, parameters: Parameters, context: QgsProcessingContext) -> tuple[bool, str]:
        """Does QGIS's own check, but lets a point file pass: we read many that QGIS cannot open as a layer."""
        for definition in self.parameterDefinitions():
            name = definition.name()
            value = parameters.get(name)
            if name == "INPUT" and is_point_file(value):
                continue
            if not definition.checkValueIsAcceptable(value, context):
                return False, tr("Incorrect parameter value for {}").format(name)
        return True, ""
