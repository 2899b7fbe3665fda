"""A run of Transform Point Cloud. It is apart from the form so that QGIS starts without loading the readers."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsRectangle,
)

from ...core.base.datums import ELLIPSOID, Datum
from ...core.base.errors import InputError
from ...core.base.units import AS_STATED, METRE, plural
from ...core.clouds import Cloud, Labels, open_cloud, transform_cloud
from ...core.clouds.points import some_points
from ...core.crs.height_axis import HeightAxis
from ...core.formats.geotiff import known_crs
from ..clouds import pdal
from ..clouds.crs import crs_of, flat_crs, records_for
from ..common import words
from ..common.words import tr
from ..geodesy.crs import if_given, metres_per_unit, same_positions, without_heights
from ..geodesy.registry import surface_of
from ..geodesy.stated import stated_by, unit_across
from ..geodesy.vertical import surface_at
from .base import Run
from .plans import Data, Plan, Report, plan_shift


def execute(run: Run) -> dict[str, Any]:
    cloud, chain = open_cloud(run.get("File", "INPUT") or ""), run.chain()
    data = _data(run, cloud, chain.changes_heights)
    run.qgis_crs("TARGET_CRS")
    plan = plan_shift(run, chain, data)
    output, rejected = run.get("FileOutput", "OUTPUT"), run.get("FileOutput", "REJECTED") * run.given("REJECTED")
    if output.lower().endswith(".copc.laz"):
        raise InputError(tr("The result is a plain LAZ, not COPC. Leave .copc out of its name."))
    report, flat = Report(run, [cloud.file.path, *chain.paths], [output, rejected]), without_heights(plan.crs)
    if not chain.moves_positions and flat == without_heights(data.crs):
        plan = replace(plan, route=replace(plan.route, target_projection=None))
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
    given = flat_crs(whole) if whole else run.qgis_crs("SOURCE_CRS")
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


def _heights(run: Run, data: Data, plan: Plan) -> tuple[Datum, HeightAxis]:
    """What the result's Z is above, and how it is counted."""
    route, own = plan.route, plan.full_crs
    if plan.lifts and route.chain.converts_heights and own is None:
        return surface_at(route.chain, route.reverse, plan.place), route.target_axis
    own = own or data.stated.vertical
    surface = Datum() if own is None else surface_of(own) or ELLIPSOID
    if plan.lifts:
        return surface, route.target_axis
    unit = run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS)
    unit = next(filter(None, data.stated.units.values()), METRE) if unit == AS_STATED else unit
    stale = surface == ELLIPSOID and plan.full_crs is None  # It was that of the old datum.
    return Datum() if stale else surface, HeightAxis(unit, data.stated.depths)
