"""The records that state the CRS and the heights of a transformed cloud."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..base.datums import Datum
from ..base.notices import Notice
from ..base.units import AS_STATED
from ..crs.crs import Crs
from ..crs.height_axis import HeightAxis
from ..crs.heights import HeightInfo
from ..transform.plan import Plan
from . import geokeys, vertical_keys
from .geokeys import GeoKeys
from .las import Cloud, Record
from .wkt_record import as_wkt1, read_wkt, wkt_record

FIRST_MINOR_VERSION_WITH_WKT = 4


@dataclass
class OutputRecords:
    """The records, and what the user must know of what they lack."""

    records: list[Record]
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class _Heights:
    """What is to be stated of the output's heights."""

    datum: Datum
    axis: HeightAxis
    unchanged: HeightInfo | None
    """What was stated of the input's heights, if that is all still true."""


def records_for(cloud: Cloud, plan: Plan) -> OutputRecords:
    """Returns the records for the result of a plan: GeoTIFF keys if the input uses those and they will do, else WKT.

    If the heights are unchanged, the input's own words on them are kept, since they often name a geoid model.
    """
    crs = plan.output_crs.at_epoch(None)
    heights = _output_heights(plan)
    keys = None
    if not cloud.uses_wkt:
        keys = geokeys.keys_for(crs.horizontal)
    if keys is None:
        output = _in_wkt(cloud, crs, heights)
    else:
        output = _in_keys(cloud, keys, heights)

    epoch = plan.output_crs.epoch
    if epoch is not None:
        message = f"LAS cannot store the epoch of the coordinates, which is {epoch:g}. Keep a note of it with the file."
        output.warnings.append(Notice("crs-not-stored", message))
    return output


def _output_heights(plan: Plan) -> _Heights:
    datum = plan.output_crs.vertical_datum
    axis = plan.output_crs.height_axis or plan.heights.target_axis
    stated = plan.request.source.heights
    is_untouched = not plan.heights.converted and plan.request.height_unit == AS_STATED
    if is_untouched and datum == stated.datum and _implies_axis(stated, axis, plan.output_crs):
        return _Heights(datum, axis, unchanged=stated)
    return _Heights(datum, axis, unchanged=None)


def _implies_axis(stated: HeightInfo, axis: HeightAxis, output_crs: Crs) -> bool:
    """Heights of no stated unit are taken in that of the positions, which must then still be the right one."""
    implied_unit = stated.unit or output_crs.horizontal_unit or stated.axis.unit
    return axis == HeightAxis(implied_unit, stated.positive_down)


def _in_keys(cloud: Cloud, horizontal_keys: GeoKeys, heights: _Heights) -> OutputRecords:
    input_keys = GeoKeys.of(cloud)
    if heights.unchanged == vertical_keys.heights_in(input_keys):
        return OutputRecords(vertical_keys.with_heights_of(horizontal_keys, input_keys).records())

    output = OutputRecords(vertical_keys.with_heights(horizontal_keys, heights.datum, heights.axis).records())
    if not vertical_keys.can_state(heights.datum, heights.axis):
        values = "heights"
        if heights.axis.depths:
            values = "depths"
        message = (
            f"The GeoTIFF keys of LAS 1.{cloud.minor} have no code for {values} in the unit '{heights.axis.unit}' from "
            f"{heights.datum or 'an unknown vertical datum'}, so other programs may misread Z. Tell them what it is."
        )
        output.warnings.append(Notice("crs-not-stored", message))
    return output


def _in_wkt(cloud: Cloud, crs: Crs, heights: _Heights) -> OutputRecords:
    crs = _with_heights(cloud, crs, heights)
    wkt1 = as_wkt1(crs)
    output = OutputRecords([wkt_record(wkt1 or crs.wkt)])
    if cloud.minor < FIRST_MINOR_VERSION_WITH_WKT:
        message = (
            f"The GeoTIFF keys of LAS 1.{cloud.minor} cannot express {crs.horizontal}. It is stored as WKT, which many "
            "programs read only in LAS 1.4. If one finds no CRS, assign it there."
        )
        output.warnings.append(Notice("crs-not-stored", message))
    elif not wkt1:
        output.notes.append(
            "The CRS is stored as WKT 2, since WKT 1 cannot express it. Older programs may not read it."
        )
    return output


def _with_heights(cloud: Cloud, crs: Crs, heights: _Heights) -> Crs:
    """Returns the CRS with all that is known of the heights, which may be only their unit."""
    if heights.unchanged == HeightInfo():
        return crs.horizontal
    input_wkt = read_wkt(cloud)
    if heights.unchanged == input_wkt.heights and input_wkt.crs is not None and input_wkt.crs.vertical is not None:
        return crs.with_vertical(input_wkt.crs.vertical)
    if crs.height_axis is not None:
        return crs
    return crs.with_heights(heights.datum, heights.axis)
