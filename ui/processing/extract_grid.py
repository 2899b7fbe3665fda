from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingOutputFile,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterString,
    QgsReferencedRectangle,
)

from ...core.base.angles import NOTATIONS
from ...core.base.errors import GridError, LimitsError
from ...core.jobs.extract_job import ExtractRequest, run_extract
from ...core.jobs.limits import EXTENT, MODES, POLYGON, Area
from ...core.jobs.shape import Shape
from ...core.reports.log import job_log
from ..common import words
from ..common.words import tr
from ..geodesy.crs import extent_in_degrees
from ..geodesy.datums import identify
from ..geodesy.shapes import shape_of
from .base import Algorithm, Run

ANGLES = ("NORTH", "SOUTH", "WEST", "EAST", "LATITUDE", "LONGITUDE")


class ExtractGrid(Algorithm):
    identifier = "extractgrid"
    works_on = "grids"

    def displayName(self) -> str:
        return tr("Extract Grid")

    def summary(self) -> str:
        return tr(
            "Cuts out the part of a grid that covers an area, with all of its sub-grids.\n"
            "Nodes are copied, never resampled, and the limits are snapped outward to whole cells. The new file is "
            "then reopened and compared with the source, and a log is written beside it."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_grid()
        self.add_choice("MODE", tr("Limits from"), words.mode_names(), tr("Only the parameters of this mode are read."))
        latitude = tr("Such as -27.607, 27°36'25\"S or 27 36 25 S.")
        longitude = tr("Such as 144.5 or 144°30'E. Across 180°, west is positive and east negative.")
        labels = (
            tr("North"),
            tr("South"),
            tr("West"),
            tr("East"),
            tr("Latitude of the location"),
            tr("Longitude of the location"),
        )
        for name, label, help_text in zip(
            ANGLES, labels, (latitude, latitude, longitude, longitude, latitude, longitude)
        ):
            self.add(QgsProcessingParameterString(name, label, optional=True), help_text)
        self.add_number("RADIUS", tr("Radius (m)"), None, tr("The limits hold the whole circle around the location."))
        self.add(
            QgsProcessingParameterString("SUBGRID", tr("Sub-grid"), optional=True),
            tr("The name of the sub-grid whose limits to take, or its place in the file, such as #3."),
        )
        self.add(
            QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True),
            tr("In any CRS. It is unprojected without a datum shift, so add a margin if it is on the other datum."),
        )
        self.add(
            QgsProcessingParameterFeatureSource(
                "FEATURES", tr("Layer"), [QgsProcessing.SourceType.TypeVectorAnyGeometry], optional=True
            ),
            tr("The extract follows its features, as small sub-grids or with nulls outside. Lines need a margin."),
        )
        self.add(
            QgsProcessingParameterString("POLYGON", tr("Polygon"), optional=True),
            tr("In place of a layer: WKT, in degrees or followed by its CRS, as in POLYGON((…)) [EPSG:25832]."),
            advanced=True,
        )
        notation_help = tr("What a bare number means. In HP notation 27.362516 is 27°36'25.16\".")
        self.add_choice("ANGLE_FORMAT", tr("Angles are in"), words.notation_names(), notation_help)
        self.add_number("MARGIN", tr("Margin (m)"), 0.0, tr("Widens the limits on every side."))
        self.add_declarations()
        self.add_grid_output(tr("Extract"))
        self.addOutput(QgsProcessingOutputFile("LOG", tr("Log")))
        self.add_counts(
            SUBGRID_COUNT=tr("Sub-grids"),
            NODE_COUNT=tr("Nodes"),
            MAX_DIFFERENCE=tr("Largest difference from the source (m)"),
        )

    def execute(self, run: Run) -> dict[str, Any]:
        path, key = run.grid_output()
        try:
            area = _area(run)
        except GridError:
            with job_log("Extract Grid", path, [run.grid_path()]):
                raise
        declared = run.declared()
        request = ExtractRequest(run.grid_path(), path, area, key, source_format=declared.pop("format"), **declared)
        result = run_extract(request, run.progress, identify)
        run.warn(result.notices)
        run.say([tr("Limits: {}.").format(result.limits), result.summary])
        return {
            "OUTPUT": path,
            "LOG": str(result.log),
            "SUBGRID_COUNT": result.subgrid_count,
            "NODE_COUNT": result.node_count,
            "MAX_DIFFERENCE": result.comparison.difference,
        }


def _area(run: Run) -> Area:
    mode, extent = run.choice("MODE", MODES), None
    if mode == EXTENT and run.given("EXTENT"):
        extent = extent_in_degrees(QgsReferencedRectangle(run.get("Extent", "EXTENT"), run.get("ExtentCrs", "EXTENT")))
    return Area(
        mode,
        **{name.lower(): run.text(name) for name in (*ANGLES, "SUBGRID")},
        radius=run.get("Double", "RADIUS"),
        extent=extent,
        notation=run.choice("ANGLE_FORMAT", NOTATIONS),
        margin=run.get("Double", "MARGIN"),
        shape=_shape(run) if mode == POLYGON else None,
    )


def _shape(run: Run) -> Shape | None:
    if run.given("FEATURES"):
        source = run.required("Source", "FEATURES")
        if not source.sourceCrs().isValid():
            raise LimitsError(tr("The layer has no CRS. Assign the one that its coordinates are in."))
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        features = source.getFeatures(QgsFeatureRequest().setNoAttributes(), unchecked)
        return shape_of((feature.geometry() for feature in features), source.sourceCrs())
    text, bracket, code = run.text("POLYGON").strip().partition("[")
    geometry = QgsGeometry.fromWkt(text.strip())
    crs = QgsCoordinateReferenceSystem(code.removesuffix("]") if bracket else "EPSG:4326")
    if text and (geometry.isNull() or not crs.isValid()):
        raise LimitsError(tr("The polygon must be WKT, such as POLYGON((9 48, 10 48, 10 49, 9 48)) [EPSG:4258]."))
    return shape_of([geometry], crs)
