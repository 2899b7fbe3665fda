from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsProcessing,
    QgsProcessingOutputBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsWkbTypes,
)

from ...core.base.staging import check_output, staged
from ...core.chain.chain import as_chain
from ...core.grids.grid import Grid
from ...core.jobs.inspection import inspect
from ...core.jobs.report import html_report
from ...core.jobs.validate import PASSED
from ..common.styles import style_on_load, style_subgrids
from ..common.words import tr
from ..geodesy.outlines import subgrid_polygon
from ..geodesy.world import outlines
from ..outputs.contents import Contents
from ..outputs.locations import Place
from ..rasters.picture import display_crs
from ..vectors.features import extended
from .base import Algorithm, Run

_FIELDS = (
    *((name, str) for name in ("name", "parent")),
    *((name, int) for name in ("depth", "rows", "columns")),
    *((name, float) for name in ("north", "south", "west", "east")),
)


class InspectGrid(Algorithm):
    identifier = "inspectgrid"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Inspect Grid")

    def summary(self) -> str:
        return tr(
            "Reports what a grid covers and holds, and whether it keeps the rules of NTv2.\n"
            "The report has a map, the header, the tree of sub-grids, the ranges of values, a checksum, and the "
            "jumps in metres where sub-grids meet."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_grid()
        self.add_accuracy_unit()
        self.add_declarations()
        self.add(
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True),
            tr("One self-contained page."),
        )
        polygons = QgsProcessing.SourceType.TypeVectorPolygon
        self.add(
            QgsProcessingParameterFeatureSink("OUTPUT", tr("Sub-grids"), polygons, optional=True),
            tr("A polygon for each sub-grid, with its parent, depth, limits and spacing."),
        )
        self.add_counts(SUBGRID_COUNT=tr("Sub-grids"))
        self.addOutput(QgsProcessingOutputBoolean("VALID", tr("Keeps the rules")))

    def execute(self, run: Run) -> dict[str, Any]:
        grid, report = run.grid(), run.get("FileOutput", "REPORT")
        if report:
            check_output(report, grid.paths)
        inspection = inspect(grid, run.accuracy_unit, run.progress)
        run.say([tr("{}: {} sub-grid(s), covering {}.").format(grid.info.format_name, len(grid.subgrids), grid.bounds)])
        run.say([tr("Datums: {}.").format(as_chain(grid).datum_path() or tr("not known"))])
        run.warn(finding.text for finding in inspection.findings if finding.level != PASSED)
        results: dict[str, Any] = {"SUBGRID_COUNT": len(grid.subgrids), "VALID": inspection.valid}
        page = html_report(inspection, outlines(grid.bounds)) if report else ""
        run.progress(1.0, "")
        steps = ("n_step_m", "e_step_m") if grid.plane else ("lat_step_s", "lon_step_s")
        fields = extended(QgsFields(), [*_FIELDS, *((name, float) for name in steps)])
        contents = Contents(fields, [QgsWkbTypes.Type.MultiPolygon], display_crs(grid))
        taken = [Place(str(path)) for path in (*grid.paths, *filter(None, [report]))]
        with run.output("OUTPUT").open(contents, taken) as sink:
            if sink is not None:
                sink.add([_feature(grid, index, fields) for index in grid.walk()])
                sink.finish()
            if report:
                with staged(report) as temporary:
                    temporary.write_text(page, encoding="utf-8", errors="replace")
                results["REPORT"] = report
        if sink is not None:
            run.report(sink)
            results["OUTPUT"] = sink.destination
            style_on_load(run.context, sink.destination, tr("{}: sub-grids").format(grid.name), style_subgrids)
        return results


def _feature(grid: Grid, index: int, fields: QgsFields) -> QgsFeature:
    subgrid, at = grid.subgrids[index], grid.subgrids[index].lattice
    west, south, east, north = subgrid.bounds.as_typed()
    parent = None if subgrid.parent is None else grid.labels[subgrid.parent]
    feature = QgsFeature(fields)
    feature.setGeometry(subgrid_polygon(subgrid))
    sizes = (grid.depths[index], at.rows, at.columns, north, south, west, east, *subgrid.spacing[:2])
    feature.setAttributes([grid.labels[index], parent, *(round(size, 9) for size in sizes)])
    return feature
