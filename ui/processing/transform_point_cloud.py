from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsRectangle,
)

from ...core.base.datums import ELLIPSOID, Datum
from ...core.base.errors import InputError
from ...core.base.units import AS_STATED, METRE, plural
from ...core.chain.route import Scale
from ...core.clouds import Cloud, Labels, open_cloud, transform_cloud
from ...core.clouds.points import some_points
from ...core.formats.geotiff import known_crs
from ..clouds import pdal
from ..clouds.crs import crs_of, flat_crs, records_for
from ..common import words
from ..common.words import tr
from ..geodesy.crs import if_given, metres_per_unit, same_positions, without_heights
from ..geodesy.registry import surface_of
from ..geodesy.stated import stated_by, unit_across
from ..geodesy.vertical import surface_at
from .base import Algorithm, Run
from .height_options import add_height_unit, add_method
from .plans import Data, Plan, Report, add_report, plan_shift


class TransformPointCloud(Algorithm):
    identifier = "transformpointcloud"
    works_on = "vectors"

    def displayName(self) -> str:
        return tr("Transform Point Cloud")

    def summary(self) -> str:
        return tr(
            "Applies a geoid, a shift grid or a chain to a LAS or LAZ file of any size.\n"
            "Only X, Y and Z change. The CRS and the unit of Z are read from the file, and the output's records state "
            "its new ones. Forward subtracts a geoid, and Reverse adds it."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add(
            QgsProcessingParameterFile("INPUT", tr("Point cloud"), fileFilter=words.cloud_filter()),
            tr("LAS 1.0 to 1.4 in any point format. LAZ and COPC need laspy with lazrs, or PDAL."),
        )
        self.add_grid(chains=True)
        self.add_direction()
        for name, label, help_text in (
            ("SOURCE_CRS", tr("CRS of the cloud"), tr("If not set, the one that the file states.")),
            (
                "TARGET_CRS",
                tr("Target CRS"),
                tr("If not set, the cloud's own zone on the datum that the grid leads to."),
            ),
        ):
            self.add(QgsProcessingParameterCrs(name, label, optional=True), help_text)
        add_height_unit(self, advanced=True)
        add_method(self, advanced=True)
        self.add_declarations()
        files = tr("LAS (*.las);;LAZ (*.laz)")
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed"), files), tr("A .laz is compressed."))
        self.add(
            QgsProcessingParameterFileDestination("REJECTED", tr("Rejected points"), files, None, True, False),
            tr("Points without a result, unchanged. If there are any and this is not set, the run fails."),
        )
        add_report(self)
        self.add_counts(TRANSFORMED_COUNT=tr("Transformed points"), REJECTED_COUNT=tr("Rejected points"))

    def execute(self, run: Run) -> dict[str, Any]:
        cloud, chain = open_cloud(run.get("File", "INPUT") or ""), run.chain()
        data = _data(run, cloud, chain.changes_heights)
        run.crs("TARGET_CRS")
        plan = plan_shift(run, chain, data)
        output, rejected = run.get("FileOutput", "OUTPUT"), run.get("FileOutput", "REJECTED") * run.given("REJECTED")
        if output.lower().endswith(".copc.laz"):
            raise InputError(tr("The result is a plain LAZ, not COPC. Leave .copc out of its name."))
        report, flat = Report(run, [cloud.file.path, *chain.paths], [output, rejected]), without_heights(plan.crs)
        if not chain.moves and flat == without_heights(data.crs):
            plan = replace(plan, route=replace(plan.route, end=None))
        sizes = (metres_per_unit(without_heights(data.crs)), metres_per_unit(flat))
        surface, scale = _heights(run, data, plan)
        overruled = run.given("SOURCE_CRS") or run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS) != AS_STATED
        as_it_was = not (plan.lifts or plan.full_crs or overruled) and bool(surface or data.stated.vertical is None)
        labels = Labels(records_for(cloud, flat, surface, scale, as_it_was), sizes, plan.lifts)
        result = transform_cloud(cloud.file.path, output, plan.route, labels, rejected, run.progress, pdal.converter())
        run.report(result)
        if cloud.minor > 2 and cloud.header[6] & 4:
            run.warn([tr("The waveforms are in a .wdp file. Copy it beside the result, under the result's name.")])
        for count, text, first in (
            (result.rejected, tr("{:,} point(s) have no result. The first is point {}."), result.first_rejected),
            (result.flagged, tr("{:,} point(s) are flagged. The first is point {}."), result.first_flagged),
        ):
            run.warn([text.format(count, first)] * bool(count))
        run.say([tr("{:,} point(s) transformed, {:,} rejected.").format(result.transformed, result.rejected)])
        tally = {tr("Points transformed"): result.transformed, tr("Points rejected"): result.rejected}
        counts = {"TRANSFORMED_COUNT": result.transformed, "REJECTED_COUNT": result.rejected}
        return {**report.conclude(plan, output, tally), "OUTPUT": output, **counts} | (
            {"REJECTED": rejected} if rejected else {}
        )


def _data(run: Run, cloud: Cloud, lifts: bool) -> Data:
    (crs, stated, notices), text = crs_of(cloud), run.parameters.get("SOURCE_CRS")
    whole = known_crs(text) if isinstance(text, str) and re.fullmatch(r"EPSG:\d+\+\d+", text) else None
    given = flat_crs(whole) if whole else run.crs("SOURCE_CRS")
    if given.isValid():
        text = tr("'{}' states {}, but it is taken to be in {}, as you chose.")
        differs = crs.isValid() and not same_positions(crs, without_heights(given))
        notices = [text.format(cloud.name, crs.userFriendlyIdentifier(), given.userFriendlyIdentifier())] * differs
        own = stated_by({}, whole or if_given(given))
        crs, stated = given, own if own.vertical else stated
    elif not crs.isValid():
        raise InputError(
            tr("'{}' states no CRS that can be used. Give the one that it is in (SOURCE_CRS).").format(cloud.name)
        )
    across = unit_across(crs)
    if across not in ("", METRE) and not any(stated.units.values()):
        text = tr(
            "The cloud does not state the unit of Z, so it is taken to be {}, like X and Y. If it is not, choose it."
        )
        if run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS) == AS_STATED:
            notices += [text.format(plural(across))] * lifts
            stated = stated._replace(units={tr("the unit of X and Y"): across})
    run.warn(notices)
    x, y, _ = some_points(cloud)
    extent = QgsRectangle(x.min(), y.min(), x.max(), y.max()) if len(x) else QgsRectangle()
    return Data(cloud.name, crs, extent, stated)


def _heights(run: Run, data: Data, plan: Plan) -> tuple[Datum, Scale]:
    """What the result's Z is above, and how it is counted."""
    route, own = plan.route, plan.full_crs
    if plan.lifts and route.chain.converts_heights and own is None:
        return surface_at(route.chain, route.reverse, plan.place), route.heights_out
    own = own or data.stated.vertical
    surface = Datum() if own is None else surface_of(own) or ELLIPSOID
    if plan.lifts:
        return surface, route.heights_out
    unit = run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS)
    unit = next(filter(None, data.stated.units.values()), METRE) if unit == AS_STATED else unit
    stale = surface == ELLIPSOID and plan.full_crs is None  # It was that of the old datum.
    return Datum() if stale else surface, Scale(unit, data.stated.depths)
