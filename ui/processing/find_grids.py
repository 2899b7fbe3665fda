"""The algorithm Find Grids."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingOutputBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ...core.base.errors import InputError, ReadError
from ...core.base.notices import Notice
from ...core.base.paths import refuse_overwriting
from ...core.base.staging import check_output
from ...core.crs.crs import Crs
from ...core.crs.extent import Limits, Rectangle, limits_of
from ...core.crs.projection import Projection
from ...core.reports.html import save_page
from ...core.search.advice import describe_candidate
from ...core.search.find import SearchResult, find_transformations
from ...core.search.report import search_report
from ..common.words import tr
from ..geodesy.default_transformation import compare_with_qgis
from ..geodesy.qgis_crs import from_qgis
from .base import Algorithm
from .chain_grids import add_chain_output, write_chain
from .run import Results, Run


class FindGrids(Algorithm):
    """Searches for the transformations between two CRSs, and writes the best as a chain."""

    identifier = "findgrids"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Find Grids")

    def summary(self) -> str:
        return tr(
            "Finds the transformations between two CRSs, and writes the best one that can be used as a chain.\n"
            "They are ranked by how much of the area they cover, and then by accuracy. If a better one lacks its grid, "
            "a warning names the file and where it comes from. For heights, choose CRSs that have a vertical part."
        )

    def initAlgorithm(self, config: object = None) -> None:
        self.add(QgsProcessingParameterCrs("SOURCE_CRS", tr("From CRS")), tr("The CRS that the data is in."))
        self.add(QgsProcessingParameterCrs("TARGET_CRS", tr("To CRS")), tr("The CRS that it is wanted in."))
        self.add(
            QgsProcessingParameterExtent("EXTENT", tr("Area"), optional=True),
            tr("Where the data is. If not set, the overlap of the two CRSs' areas of use."),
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
            tr("Every transformation, with the grids that are missing."),
        )
        self.addOutput(QgsProcessingOutputBoolean("FOUND", tr("A transformation can be used")))

    def execute(self, run: Run) -> Results:
        source = _required_crs(run, "SOURCE_CRS", tr("source"))
        target = _required_crs(run, "TARGET_CRS", tr("target"))
        area = _area(run, source, target)
        result = find_transformations(source, target, area, run.settings, _extra_folders(run))
        report_path = _checked_report_path(run, result)
        _log_candidates(run, result)

        notes = list(result.notes)
        results: Results = {"FOUND": False, "OUTPUT": None}
        chosen = result.chosen
        if chosen is not None and chosen.chain is not None:
            comparison = compare_with_qgis(
                chosen.chain,
                source=_with_positions(source, target),
                target=_with_positions(target, source),
                points=result.points,
                context=run.context.transformContext(),
            )
            notes += [tr("Chosen: {}.").format(describe_candidate(chosen)), comparison]
            results["FOUND"] = True
            results.update(write_chain(run, chosen.chain))
        run.say(notes)
        if report_path:
            facts = {tr("From"): str(source), tr("To"): str(target)}
            save_page(search_report(result, facts, notes, run.warned), report_path)
            results["REPORT"] = report_path
        return results


def _required_crs(run: Run, name: str, owner: str) -> Crs:
    crs = run.crs(name)
    if crs is None:
        raise InputError(tr("No {} CRS is given. Choose one.").format(owner), code="no-crs")
    return crs


def _with_positions(crs: Crs, other: Crs) -> Crs:
    """Gives a vertical CRS alone the positions of the other."""
    if crs.has_positions or not other.has_positions:
        return crs
    return other.with_vertical(crs)


def _extra_folders(run: Run) -> list[str]:
    folder = run.file("FOLDER")
    if not folder:
        return []
    if not Path(folder).is_dir():
        raise ReadError(tr("There is no folder '{}'.").format(folder), code="no-such-folder")
    return [folder]


def _area(run: Run, source: Crs, target: Crs) -> Limits | None:
    """An extent that names no CRS is in that of the source."""
    if not run.given("EXTENT"):
        return None
    extent = run.algorithm.parameterAsExtent(run.parameters, "EXTENT", run.context)
    extent_crs = from_qgis(run.algorithm.parameterAsExtentCrs(run.parameters, "EXTENT", run.context))
    if extent_crs is None:
        extent_crs = _with_positions(source, target)
    rectangle = Rectangle(extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum())
    return limits_of(Projection.of(extent_crs), rectangle)


def _checked_report_path(run: Run, result: SearchResult) -> str:
    path = run.output_file("REPORT")
    if path:
        grid_paths = []
        for candidate in result.candidates:
            if candidate.chain is not None:
                grid_paths += candidate.chain.paths
        check_output(path, grid_paths)
        refuse_overwriting(path, [run.output_file("OUTPUT")])
    return path


def _log_candidates(run: Run, result: SearchResult) -> None:
    for number, candidate in enumerate(result.candidates, 1):
        line = f"{number}. {describe_candidate(candidate)}: {candidate.step_names}"
        if candidate.chain is None:
            line += tr(" (lacks a grid)")
        run.say([line])
    run.warn(result.warnings)
    if result.nothing_needed:
        text = tr("Both CRSs are on {}, so no grid is needed. QGIS's Reproject Layer is exact.")
        run.warn([Notice("same-datum", text.format(result.source.datum or result.target.datum))])
