from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
)

from ...core.engine.interpolate import METHODS
from ...core.points import KINDS, PointTransformer, transform_point_file
from ..common import words
from ..common.words import tr
from ..geodesy.crs import ellipsoid_of, project_utm
from ..geodesy.stated import stated_by_crs
from .base import Algorithm, Run
from .height_options import add_height_unit, add_method


class TransformPointFile(Algorithm):
    identifier = "transformpointfile"
    works_on = "vectors"

    def displayName(self) -> str:
        return tr("Transform Point File")

    def summary(self) -> str:
        return tr(
            "Transforms a text file of points with a shift grid, or converts its heights with a height grid.\n"
            "Delimiter, decimal mark, header and encoding are recognised. The result is a CSV with every row and "
            "column of the input; a row without a result has its reason in the status column. With a height grid, "
            "forward is H = h - N."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add(
            QgsProcessingParameterFile(
                "INPUT", tr("Point file"), fileFilter=tr("Text files (*.csv *.txt *.dat *.xyz *.pts);;All files (*.*)")
            ),
            tr("Without a header the order is name, latitude, longitude, or name, easting, northing, zone."),
        )
        self.add_grid()
        self.add_direction()
        self.add_choice(
            "COORDINATES", tr("Input coordinates"), words.coordinate_names(), tr("How the file gives positions.")
        )
        self.add(
            QgsProcessingParameterEnum(
                "OUTPUT_COORDINATES", tr("Output coordinates"), words.coordinate_names(), optional=True
            ),
            tr("If not set, the same as the input's."),
        )
        self.add(
            QgsProcessingParameterString("ZONE", tr("UTM zone"), optional=True),
            tr("Such as 55 or 55S: for rows without a zone, and for UTM output from latitude and longitude."),
        )
        self.add(
            QgsProcessingParameterString("COLUMNS", tr("Columns"), optional=True),
            tr(
                "Overrules the header. Names or numbers in order, such as 'Y, X' or '3, 2': latitude and longitude "
                "(or easting, northing and zone), then any height."
            ),
        )
        crs_help = tr("Gives the ellipsoid for UTM where the grid's header has none. Its projection is not used.")
        self.add(
            QgsProcessingParameterCrs("SOURCE_CRS", tr("A CRS on the input's datum"), optional=True), crs_help, True
        )
        self.add(
            QgsProcessingParameterCrs("TARGET_CRS", tr("A CRS on the output's datum"), optional=True), crs_help, True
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
        self.addOutput(QgsProcessingOutputFile("LOG", tr("Log")))
        self.add_counts(TRANSFORMED_COUNT=tr("Transformed rows"), REJECTED_COUNT=tr("Rejected rows"))

    def execute(self, run: Run) -> dict[str, Any]:
        transformer = PointTransformer(
            run.grid(),
            run.reverse,
            run.choice("COORDINATES", KINDS),
            run.choice("OUTPUT_COORDINATES" if run.given("OUTPUT_COORDINATES") else "COORDINATES", KINDS),
            run.text("ZONE"),
            project_utm,
            ellipsoid_of(run.get("Crs", "SOURCE_CRS")),
            ellipsoid_of(run.get("Crs", "TARGET_CRS")),
            run.accuracy_unit,
            run.choice("METHOD", METHODS),
            run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS),
        )
        source, path = run.get("File", "INPUT") or "", run.get("FileOutput", "OUTPUT") or ""
        crs_unit = next(iter(stated_by_crs(run.get("Crs", "SOURCE_CRS")).units.values()), "")
        tally = transform_point_file(
            source, path, transformer, run.text("COLUMNS"), run.text("ENCODING"), run.progress, crs_unit
        )
        run.say(
            [*tally.explanation, tr("{} row(s) transformed, {} rejected.").format(tally.transformed, tally.rejected)]
        )
        run.warn(tally.warnings)
        return {
            "OUTPUT": path,
            "LOG": str(tally.log),
            "TRANSFORMED_COUNT": tally.transformed,
            "REJECTED_COUNT": tally.rejected,
        }
