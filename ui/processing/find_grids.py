from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingOutputBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ...core.base.datums import ELLIPSOID, Datum
from ...core.base.errors import InputError, ReadError
from ...core.base.paths import refuse_overwriting
from ...core.base.staging import check_output, staged
from ..common.words import tr
from ..finding.advice import in_words, means_of, qgis_default, shortfalls, ways_report
from ..finding.library import Library
from ..finding.places import End, Places, end_of, places_in, shared_places
from ..finding.ways import find_ways
from ..geodesy.crs import map_degrees
from ..geodesy.registry import surface_coded
from .base import Algorithm, Run
from .chain_grids import add_chain_output, write_chain


class FindGrids(Algorithm):
    identifier = "findgrids"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Find Grids")

    def summary(self) -> str:
        return tr(
            "Finds the ways between two CRSs, and writes the best one that can be used as a chain.\n"
            "Ways are ranked by how much of the area they cover, and then by accuracy. If a better one lacks its grid, "
            "a warning names the file and where it comes from. For heights, choose CRSs that have a vertical part."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add(QgsProcessingParameterCrs("SOURCE_CRS", tr("From CRS")), tr("The CRS that the data is in."))
        self.add(QgsProcessingParameterCrs("TARGET_CRS", tr("To CRS")), tr("The CRS that it is wanted in."))
        self.add(
            QgsProcessingParameterExtent("EXTENT", tr("Area"), optional=True),
            tr("Where the data is. If not set, where both CRSs are meant to be used."),
        )
        self.add(
            QgsProcessingParameterFile(
                "FOLDER", tr("Folder of grids"), QgsProcessingParameterFile.Behavior.Folder, optional=True
            ),
            tr("Searched with its subfolders, besides PROJ's folders, your own, and those of recent grids."),
        )
        add_chain_output(self)
        self.add(
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True),
            tr("Every way, with the grids that are missing."),
        )
        self.addOutput(QgsProcessingOutputBoolean("FOUND", tr("A way can be used")))

    def execute(self, run: Run) -> dict[str, Any]:
        source, target, folder = run.get("Crs", "SOURCE_CRS"), run.get("Crs", "TARGET_CRS"), run.get("File", "FOLDER")
        if folder and not Path(folder).is_dir():
            raise ReadError(tr("There is no folder '{}'.").format(folder))
        start, end = self._end(run, "SOURCE_CRS", tr("source")), self._end(run, "TARGET_CRS", tr("target"))
        source, target = source if start.datum else target, target if end.datum else source
        report = run.get("FileOutput", "REPORT")
        if not start.datum and not end.datum:
            raise InputError(tr("Neither CRS has positions. Choose a compound one, with the datum of the positions."))
        places, library = self._places(run, source, target), Library(folder or "")
        ways = find_ways(start, end, places, library)
        chosen = next((way for way in ways if way.chain), None)
        if report:
            check_output(report, [path for way in ways if way.chain for path in way.chain.paths])
            refuse_overwriting(report, [run.get("FileOutput", "OUTPUT")])
        notes = [tr("The source has no vertical part, so its heights are taken as above the ellipsoid.")]
        notes *= bool(end.height.code and not start.height)
        run.say(
            f"{place}. {in_words(way, tr('the area'))}: {means_of(way)}" + tr(" (lacks a grid)") * (not way.chain)
            for place, way in enumerate(ways, 1)
        )
        run.warn(shortfalls(chosen, ways, places) or [_why_none(start, end)] * (chosen is None))
        results: dict[str, Any] = {"FOUND": chosen is not None, "OUTPUT": None}
        if chosen and chosen.chain:
            notes.append(tr("Chosen: {}.").format(in_words(chosen, tr("the area"))))
            notes.append(qgis_default(chosen.chain, source, target, places, run.context.transformContext()))
            results |= write_chain(run, chosen.chain)
        run.say(notes)
        if report:
            facts = {tr("From"): source.userFriendlyIdentifier(), tr("To"): target.userFriendlyIdentifier()}
            facts |= {tr("Area"): str(places.bounds), tr("Searched"): ", ".join(map(str, library.folders))}
            with staged(report) as temporary:
                temporary.write_text(
                    ways_report(facts, ways, chosen, notes, run.warned), encoding="utf-8", errors="replace"
                )
            results["REPORT"] = report
        return results

    def _end(self, run: Run, name: str, role: str) -> End:
        """QGIS 3.22 takes no vertical CRS on its own, but a script may give the code of one."""
        given = run.parameters.get(name)
        surface = (
            surface_coded(given.upper()) if isinstance(given, str) and re.fullmatch(r"(?i)EPSG:\d+", given) else None
        )
        crs = run.get("Crs", name)
        return End(Datum(), surface) if surface and not crs.isValid() else end_of(crs, role)

    def _places(self, run: Run, source: Any, target: Any) -> Places:
        if not run.given("EXTENT"):
            return shared_places(source, target)
        own = self.parameterAsExtentCrs(run.parameters, "EXTENT", run.context)
        extent = self.parameterAsExtent(run.parameters, "EXTENT", run.context)
        return places_in(*map_degrees(own if own.isValid() else source).box(extent))


def _why_none(start: End, end: End) -> str:
    lifts = bool(end.height) and (start.height or ELLIPSOID) != end.height
    if start.datum == end.datum and not lifts:
        return tr("Both CRSs are on {}, so no grid is needed. QGIS's Reproject Layer is exact.").format(start.datum)
    names = (", ".join(filter(None, map(str, side if lifts else side[:1]))) for side in (start, end))
    return tr("PROJ's database knows no way from {} to {} that can be run in this area.").format(*names)
