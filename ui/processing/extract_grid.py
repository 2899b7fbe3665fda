"""The algorithm Extract Grid."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingOutputFile,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterString,
)

from ...core.base.angles import NOTATIONS
from ...core.base.errors import GridError, LimitsError
from ...core.crs.crs import Crs
from ...core.crs.epsg import WGS84
from ...core.datums.identify import identify
from ...core.jobs.extract_job import ExtractRequest, run_extract
from ...core.jobs.limits import EXTENT, MODES, POLYGON, Area
from ...core.jobs.shape import Shape
from ...core.reports.log import job_log
from ..common import words
from ..common.words import tr
from ..geodesy.map_projection import extent_limits
from ..geodesy.qgis_crs import required_crs
from ..geodesy.shapes import shape_of
from .base import Algorithm
from .run import Results, Run


class ExtractGrid(Algorithm):
    """Writes the part of a grid that covers an area."""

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

    def initAlgorithm(self, config: dict[str, object] | None = None) -> None:
        self.add_grid()
        self.add_choice(
            "MODE",
            tr("Limits from"),
            options=words.mode_names(),
            help_text=tr("Only the parameters of this mode are read."),
        )
        self._add_typed_area_parameters()
        self._add_picked_area_parameters()
        self.add_choice(
            "ANGLE_FORMAT",
            tr("Angles are in"),
            options=words.notation_names(),
            help_text=tr("What a bare number means. In HP notation 27.362516 is 27°36'25.16\"."),
        )
        self.add_number("MARGIN", tr("Margin (m)"), default=0.0, help_text=tr("Widens the limits on every side."))
        self.add_unit_and_nodata()
        self.add_grid_output(tr("Extract"))
        self.addOutput(QgsProcessingOutputFile("LOG", tr("Log")))
        self.add_number_outputs(
            SUBGRID_COUNT=tr("Sub-grids"),
            NODE_COUNT=tr("Nodes"),
            MAX_DIFFERENCE=tr("Largest difference from the source (m)"),
        )

    def _add_typed_area_parameters(self) -> None:
        """Adds the parameters for four limits, for a location with a radius, and for a sub-grid."""
        latitude_help = tr("Such as -27.607, 27°36'25\"S or 27 36 25 S.")
        longitude_help = tr("Such as 144.5 or 144°30'E. Across 180°, west is positive and east negative.")
        self._add_text("NORTH", tr("North"), latitude_help)
        self._add_text("SOUTH", tr("South"), latitude_help)
        self._add_text("WEST", tr("West"), longitude_help)
        self._add_text("EAST", tr("East"), longitude_help)
        self._add_text("LATITUDE", tr("Latitude of the location"), latitude_help)
        self._add_text("LONGITUDE", tr("Longitude of the location"), longitude_help)
        self.add_number(
            "RADIUS",
            tr("Radius (m)"),
            default=None,
            help_text=tr("The limits hold the whole circle around the location."),
        )
        self._add_text(
            "SUBGRID",
            tr("Sub-grid"),
            tr("The name of the sub-grid whose limits to take, or its number in the file, such as #3."),
        )

    def _add_picked_area_parameters(self) -> None:
        """Adds the parameters for an extent, for a layer and for a polygon."""
        self.add(
            QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True),
            tr("In any CRS. It is unprojected without a datum shift, so add a margin if it is on the other datum."),
        )
        any_geometry = [QgsProcessing.SourceType.TypeVectorAnyGeometry]
        self.add(
            QgsProcessingParameterFeatureSource("FEATURES", tr("Layer"), any_geometry, optional=True),
            tr("The extract follows its features, as small sub-grids or with NoData outside. Lines need a margin."),
        )
        self.add(
            QgsProcessingParameterString("POLYGON", tr("Polygon"), optional=True),
            tr("In place of a layer: WKT, in degrees or followed by its CRS, as in POLYGON((…)) [EPSG:25832]."),
            advanced=True,
        )

    def _add_text(self, name: str, label: str, help_text: str) -> None:
        self.add(QgsProcessingParameterString(name, label, optional=True), help_text)

    def execute(self, run: Run) -> Results:
        output_path, format_key = run.grid_output()
        try:
            area = _read_area(run)
        except GridError as error:
            _log_early_failure(error, output_path=output_path, grid_path=run.grid_path())
            raise
        reading_options = run.grid_reading()
        request = ExtractRequest(
            grid=run.grid_path(),
            output=output_path,
            area=area,
            format=format_key,
            unit=reading_options["unit"],
            null=reading_options["null"],
            source_format=reading_options["format"],
            part=reading_options["part"],
        )
        result = run_extract(request, progress=run.progress, identify=partial(identify, settings=run.settings))
        run.warn(result.notices)
        run.say([tr("Limits: {}.").format(result.limits), result.summary])
        return {
            "OUTPUT": output_path,
            "LOG": str(result.log),
            "SUBGRID_COUNT": result.subgrid_count,
            "NODE_COUNT": result.node_count,
            "MAX_DIFFERENCE": result.comparison.difference,
        }


def _log_early_failure(error: GridError, *, output_path: str, grid_path: str) -> None:
    """Writes the log of an extract that failed before `run_extract`, which logs all later failures, could begin."""
    # `job_log` saves an error that is raised in its block as the reason for the failure, and then passes it on.
    with suppress(GridError), job_log("Extract Grid", output_path, protected=[grid_path]):
        raise error


def _read_area(run: Run) -> Area:
    """Gathers the parameters that describe the area. Those that can fail are read only in their own mode."""
    mode = run.choice("MODE", MODES)
    extent = None
    if mode == EXTENT and run.given("EXTENT"):
        crs = run.extent_crs("EXTENT") or Crs.parse(WGS84)
        extent = extent_limits(run.extent("EXTENT"), crs)
    shape = None
    if mode == POLYGON:
        shape = _read_shape(run)
    return Area(
        mode=mode,
        north=run.text("NORTH"),
        south=run.text("SOUTH"),
        west=run.text("WEST"),
        east=run.text("EAST"),
        latitude=run.text("LATITUDE"),
        longitude=run.text("LONGITUDE"),
        radius=run.number("RADIUS") or 0.0,
        subgrid=run.text("SUBGRID"),
        extent=extent,
        notation=run.choice("ANGLE_FORMAT", NOTATIONS),
        margin=run.number("MARGIN") or 0.0,
        shape=shape,
    )


def _read_shape(run: Run) -> Shape | None:
    if run.given("FEATURES"):
        return _shape_of_features(run.feature_source("FEATURES"))
    return _read_polygon(run)


def _shape_of_features(source: QgsProcessingFeatureSource) -> Shape | None:
    crs = required_crs(source.sourceCrs(), tr("layer"))
    accept_invalid_geometries = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    features = source.getFeatures(QgsFeatureRequest().setNoAttributes(), accept_invalid_geometries)
    return shape_of((feature.geometry() for feature in features), crs)


def _read_polygon(run: Run) -> Shape | None:
    """Reads WKT that is in degrees, or is followed by its CRS in square brackets. Empty text gives None."""
    wkt, bracket, bracketed_crs = run.text("POLYGON").strip().partition("[")
    geometry = QgsGeometry.fromWkt(wkt.strip())
    if wkt and geometry.isNull():
        raise LimitsError(
            tr("The polygon must be WKT, such as POLYGON((9 48, 10 48, 10 49, 9 48)) [EPSG:4258]."),
            code="invalid-shape",
        )
    crs = Crs.parse(WGS84)
    if bracket:
        crs = run.crs_from_text("POLYGON", bracketed_crs.removesuffix("]").strip())
    return shape_of([geometry], crs)
