from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
)

from ...core.base.angles import DECIMAL
from ...core.chain.route import Scale
from ...core.engine.interpolate import METHODS
from ...core.points import PointTransformer, transform_point_file
from ...core.points.coordinates import ALL_KINDS, PROJECTED
from ..common import words
from ..common.words import tr
from ..geodesy.chains import end_ellipsoids
from ..geodesy.crs import Degrees, if_given, project_utm, without_heights
from ..geodesy.doubts import doubts, heard, side_of
from ..geodesy.stated import counts_otherwise, stated_by_crs, unit_across
from .base import Algorithm, Run
from .height_options import add_height_unit, add_method
from .plans import Report, add_report, choose_direction, guessed_heights


class TransformPointFile(Algorithm):
    identifier = "transformpointfile"
    works_on = "vectors"

    def displayName(self) -> str:
        return tr("Transform Point File")

    def summary(self) -> str:
        return tr(
            "Transforms a text file of points with a shift grid or a chain, or converts its heights.\n"
            "Delimiter, decimal mark, header and encoding are recognised. The result is a CSV with every row and "
            "column of the input; a row without a result has its reason in the status column. With a height grid, "
            "forward is H = h - N."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add(
            QgsProcessingParameterFile(
                "INPUT", tr("Point file"), fileFilter=tr("Text files (*.csv *.txt *.dat *.xyz *.pts);;All files (*)")
            ),
            tr("Without a header the order is name, latitude, longitude, or name, easting, northing, zone."),
        )
        self.add_grid(chains=True)
        self.add_direction()
        names = [*words.coordinate_names(), tr("Easting and northing in the CRS")]
        self.add_choice("COORDINATES", tr("Input coordinates"), names, tr("How the file gives positions."))
        self.add(
            QgsProcessingParameterEnum("OUTPUT_COORDINATES", tr("Output coordinates"), names, optional=True),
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
        crs_help = tr("Needed for eastings and northings. Otherwise it gives the datum, which is then checked.")
        self.add(QgsProcessingParameterCrs("SOURCE_CRS", tr("CRS of the input"), optional=True), crs_help)
        self.add(QgsProcessingParameterCrs("TARGET_CRS", tr("CRS of the output"), optional=True), crs_help)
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
        add_report(self)
        self.addOutput(QgsProcessingOutputFile("LOG", tr("Log")))
        self.add_counts(TRANSFORMED_COUNT=tr("Transformed rows"), REJECTED_COUNT=tr("Rejected rows"))

    def execute(self, run: Run) -> dict[str, Any]:
        chain, crss = run.chain(), [run.get("Crs", name) for name in ("SOURCE_CRS", "TARGET_CRS")]
        if not chain.moves and not crss[1].isValid():
            crss[1] = without_heights(crss[0]) if crss[0].isValid() else crss[1]
        frames = [Degrees(crs) if crs.isValid() else None for crs in crss]
        stated = [stated_by_crs(crs) for crs in crss]
        sides = [
            side_of(name, if_given(crs), own.vertical)
            for name, crs, own in zip((tr("the input"), tr("the target CRS")), crss, stated)
        ]
        chain = heard(chain, *sides)
        rescaled = chain.changes_heights or counts_otherwise(*stated)
        reverse = choose_direction(run, chain, *sides)
        start, end = (side.ellipsoid or own for side, own in zip(sides, end_ellipsoids(chain, reverse)))
        kind = run.choice("COORDINATES", ALL_KINDS)
        usual = DECIMAL if kind == PROJECTED and frames[1] and frames[1].geographic else kind
        transformer = PointTransformer(
            chain,
            reverse,
            kind,
            run.choice("OUTPUT_COORDINATES", ALL_KINDS) if run.given("OUTPUT_COORDINATES") else usual,
            run.text("ZONE"),
            project_utm,
            start if chain.moves else sides[0].ellipsoid or end,
            end,
            run.accuracy_unit,
            run.choice("METHOD", METHODS),
            run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS),
            (frames[0], frames[1]),
            stated[0].depths,
            next((Scale(unit, stated[1].depths) for unit in stated[1].units.values() if unit and rescaled), None),
        )
        source, path = run.get("File", "INPUT") or "", run.get("FileOutput", "OUTPUT") or ""
        report = Report(run, [source, *map(str, chain.paths)], [path])
        names = (tr("Input CRS"), tr("Output CRS"))
        facts = {name: crs.userFriendlyIdentifier() for name, crs in zip(names, crss) if crs.isValid()}
        tally = transform_point_file(
            source,
            path,
            transformer,
            run.text("COLUMNS"),
            run.text("ENCODING"),
            run.progress,
            crs_unit=next(iter(stated[0].units.values()), ""),
            across=unit_across(crss[0]) if kind == PROJECTED else "",
            facts=facts,
            doubts=partial(doubts, chain, reverse, sides[0], sides[1]),
        )
        run.say([*(f"{name}: {value}." for name, value in facts.items()), *tally.explanation])
        run.say([tr("{} row(s) transformed, {} rejected.").format(tally.transformed, tally.rejected)])
        run.warn([*tally.warnings, *guessed_heights(chain) * tally.had_heights])
        return {
            **(report.write(tally.evidence) if tally.evidence else {}),
            "OUTPUT": path,
            "LOG": str(tally.log),
            "TRANSFORMED_COUNT": tally.transformed,
            "REJECTED_COUNT": tally.rejected,
        }
