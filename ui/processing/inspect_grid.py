"""The algorithm Inspect Grid."""

from __future__ import annotations

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsProcessing,
    QgsProcessingOutputBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsWkbTypes,
)

from ...core.base.staging import check_output
from ...core.chain.chain import as_chain
from ...core.grids.grid import Grid
from ...core.jobs.inspection import Inspection, inspect
from ...core.jobs.inspection_report import html_report
from ...core.jobs.validate import PASSED
from ...core.rasters.preview import preview_crs
from ...core.reports.html import save_page
from ...core.search.countries import CountryMap
from ..common.styles import style_on_load, style_subgrids
from ..common.words import tr
from ..geodesy.outlines import subgrid_polygon
from ..outputs.contents import Contents
from ..outputs.locations import DatasetLocation
from ..vectors.fields import with_fields
from .base import Algorithm
from .run import Results, Run

_COMMON_FIELDS = [
    ("name", str),
    ("parent", str),
    ("depth", int),
    ("rows", int),
    ("columns", int),
    ("north", float),
    ("south", float),
    ("west", float),
    ("east", float),
]
_SPACING_FIELDS_IN_ARC_SECONDS = [("lat_step_s", float), ("lon_step_s", float)]
_SPACING_FIELDS_IN_METRES = [("n_step_m", float), ("e_step_m", float)]

_ATTRIBUTE_DECIMALS = 9
"""Few enough to hide floating-point noise in the attribute table."""


class InspectGrid(Algorithm):
    """Describes and validates a grid, as an HTML report and as a layer of its sub-grids."""

    identifier = "inspectgrid"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Inspect Grid")

    def summary(self) -> str:
        return tr(
            "Reports what a grid covers and holds, and whether it follows the rules of NTv2.\n"
            "The report has a map, the header, the tree of sub-grids, the ranges of values, a checksum, and the "
            "jumps in metres where sub-grids meet."
        )

    def initAlgorithm(self, config: dict[str, object] | None = None) -> None:
        self.add_grid()
        self.add_accuracy_unit()
        self.add_unit_and_nodata()
        self.add(
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True),
            tr("A self-contained HTML report."),
        )
        polygons = QgsProcessing.SourceType.TypeVectorPolygon
        self.add(
            QgsProcessingParameterFeatureSink("OUTPUT", tr("Sub-grids"), polygons, optional=True),
            tr("A polygon for each sub-grid, with its parent, depth, limits and spacing."),
        )
        self.add_number_outputs(SUBGRID_COUNT=tr("Sub-grids"))
        self.addOutput(QgsProcessingOutputBoolean("VALID", tr("Valid")))

    def execute(self, run: Run) -> Results:
        grid = run.grid()
        report_path = run.output_file("REPORT")
        if report_path:
            check_output(report_path, grid.paths)
        inspection = inspect(grid, run.accuracy_unit, run.progress)
        _log_inspection(run, inspection)
        outputs = _write_outputs(run, inspection, report_path)
        return {"SUBGRID_COUNT": len(grid.subgrids), "VALID": inspection.valid, **outputs}


def _log_inspection(run: Run, inspection: Inspection) -> None:
    grid = inspection.grid
    overview = tr("{}: {} sub-grid(s), covering {}.").format(grid.info.format_name, len(grid.subgrids), grid.bounds)
    datums = as_chain(grid).datum_path() or tr("not known")
    run.say([overview, tr("Datums: {}.").format(datums)])
    run.warn(finding.text for finding in inspection.findings if finding.level != PASSED)


def _write_outputs(run: Run, inspection: Inspection, report_path: str) -> dict[str, str]:
    """Writes whichever of the layer and the report are asked for, and returns their destinations by output name."""
    grid = inspection.grid
    protected = [DatasetLocation(str(path)) for path in grid.paths]
    report_html = ""
    if report_path:
        protected.append(DatasetLocation(str(report_path)))
        countries = CountryMap(run.settings.countries_file)
        report_html = html_report(inspection, countries.outlines(grid.bounds))
    run.progress(1.0, "")  # The last chance to cancel before anything is written.

    destinations = {}
    fields = _subgrid_fields(grid)
    contents = Contents(fields, [QgsWkbTypes.Type.MultiPolygon], preview_crs(grid))
    with run.output("OUTPUT").open(contents, protected) as sink:
        if sink is not None:
            sink.add([_subgrid_feature(grid, index, fields) for index in grid.walk()])
            sink.finish()
        if report_path:  # Within this block, so that a report that fails leaves no layer either.
            save_page(report_html, report_path)
            destinations["REPORT"] = report_path
    if sink is not None:
        run.report(sink)
        destinations["OUTPUT"] = sink.destination
        style_on_load(run.context, sink.destination, tr("{}: sub-grids").format(grid.name), style_subgrids)
    return destinations


def _subgrid_fields(grid: Grid) -> QgsFields:
    if grid.plane:
        return with_fields(QgsFields(), [*_COMMON_FIELDS, *_SPACING_FIELDS_IN_METRES])
    return with_fields(QgsFields(), [*_COMMON_FIELDS, *_SPACING_FIELDS_IN_ARC_SECONDS])


def _subgrid_feature(grid: Grid, index: int, fields: QgsFields) -> QgsFeature:
    subgrid = grid.subgrids[index]
    parent_label = None
    if subgrid.parent is not None:
        parent_label = grid.labels[subgrid.parent]
    west, south, east, north = subgrid.bounds.as_typed()
    north_spacing, east_spacing, _ = subgrid.spacing
    counts = [grid.depths[index], subgrid.lattice.rows, subgrid.lattice.columns]
    measures = [round(value, _ATTRIBUTE_DECIMALS) for value in (north, south, west, east, north_spacing, east_spacing)]

    feature = QgsFeature(fields)
    feature.setGeometry(subgrid_polygon(subgrid))
    feature.setAttributes([grid.labels[index], parent_label, *counts, *measures])
    return feature
