"""The result of one point, as labelled lines."""

from __future__ import annotations

from ....core.base.datums import ELLIPSOID
from ....core.points.coordinates import ANGLE_PARTS
from ....core.points.reading.vocabulary import EASTING, LAT, LON, NORTHING, ZONE
from ....core.points.single import PlannedPoint, Point
from ....core.transform.plan import Plan
from ...common.height_labels import unit_label
from ...common.words import tr


def result_facts(planned: PlannedPoint) -> dict[str, str]:
    """Returns the lines that must stay in view: the datum of the result, its coordinates and its height."""
    point = planned.point
    facts = {tr("Result"): _datums_in_words(planned)}
    for axis, label in ((LAT, tr("Latitude")), (LON, tr("Longitude"))):
        if axis in point.printed:
            facts[label] = point.printed[axis]
        elif f"{axis}_deg" in point.printed:
            degrees, minutes, seconds = (point.printed[f"{axis}_{part}"] for part in ANGLE_PARTS)
            facts[label] = f"{degrees}° {minutes}' {seconds}\""
    for role, label in ((EASTING, tr("Easting")), (NORTHING, tr("Northing")), (ZONE, tr("Zone"))):
        if role in point.printed:
            facts[label] = point.printed[role]

    height = point.values.get("out_height")
    if height is not None:
        height_axis = planned.plan.heights.target_axis
        label = tr("New height")
        if height_axis.depths:
            label = tr("New depth")
        facts[label] = f"{height:.4f} {unit_label(height_axis)}"
    return facts


def detail_facts(planned: PlannedPoint, method: str) -> dict[str, str]:
    """Returns the shift and its accuracy, or else the separation. `method` is a single grid's interpolation."""
    point = planned.point
    if point.shift_seconds is None or point.shift_metres is None:
        separation = _metres(point.values.get("separation"), decimals=4)
        if method:
            separation += f" ({method})"
        return {tr("Separation N"): separation}

    facts = {}
    if point.change is not None:  # Two projections on two ellipsoids differ by more than the datums do.
        east, north = point.change
        facts[tr("Coordinate difference")] = tr("{:+.3f} east,  {:+.3f} north").format(east, north)
    else:
        east_seconds, north_seconds = point.shift_seconds
        east_metres, north_metres = point.shift_metres
        facts[tr("Shift north")] = f'{north_seconds:+.5f}"   {north_metres:+.3f} m'
        facts[tr("Shift east")] = f'{east_seconds:+.5f}"   {east_metres:+.3f} m'
    facts[tr("Accuracy")] = _accuracy(point)
    facts[tr("Sub-grid")] = point.subgrid
    return facts


def _metres(value: float | None, *, decimals: int) -> str:
    if value is None:
        return tr("unknown")
    return f"{value:.{decimals}f} m"


def _accuracy(point: Point) -> str:
    if point.values["acc_lat_m"] is None:
        return tr("unknown")
    lat_accuracy = _metres(point.values["acc_lat_m"], decimals=3)
    lon_accuracy = _metres(point.values["acc_lon_m"], decimals=3)
    return tr("{} lat,  {} lon").format(lat_accuracy, lon_accuracy)


def _datums_in_words(planned: PlannedPoint) -> str:
    plan = planned.plan
    parts = []
    if not plan.keeps_positions:
        parts.append(tr("on {}").format(_horizontal_name(planned)))
    if plan.heights.required:
        parts.append(_vertical_reference(plan))
    return ", ".join(parts)


def _horizontal_name(planned: PlannedPoint) -> str:
    plan = planned.plan
    crs = plan.output_crs.horizontal
    if crs.is_projected and crs.name and EASTING in planned.point.printed:
        return crs.name
    datum_name = crs.datum.name
    if plan.chain.moves_positions:  # The chain's word counts, even against a CRS that was chosen wrongly.
        datum_name = str(plan.chain.datums(plan.reverse).target) or datum_name
    if datum_name:
        return datum_name
    if plan.reverse:
        return tr("the grid's source datum")
    return tr("the grid's target datum")


def _vertical_reference(plan: Plan) -> str:
    name = str(plan.heights.datum) or tr("the grid's vertical datum")
    if plan.heights.datum == ELLIPSOID:
        name = tr("the ellipsoid")
    if plan.heights.target_axis.depths:
        return tr("below {}").format(name)
    return tr("above {}").format(name)
