"""The CRS on another datum that is most like a given one: the same zone, or else the usual projection there."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..base.bounds import Bounds
from ..base.datums import Datum
from ..chain.chain import Chain
from ..crs.crs import Crs
from ..crs.epsg import epsg, split_code
from ..crs.extent import LonLat, is_near
from ..crs.records import ProjectedCrsRecord

_AXIS_ORDER_VARIANT = re.compile(r"\((z?[NE][-,]z?[NE])\)")
"""As in "ETRS89 / UTM zone 32N (N-E)"."""


@dataclass(frozen=True, order=True)
class Likeness:
    """How well a projected CRS stands in for the source's. Earlier fields count more, and greater is better."""

    same_projection: bool
    same_unit: bool
    same_zone_name: bool
    usual_axis_order: bool
    used_in_compound_crs: bool
    """A sign that it is the national CRS."""
    area_overlap: float
    seniority: int


def default_target(chain: Chain, reverse: bool, source: Crs, position: LonLat | None = None) -> Crs | None:
    """The horizontal CRS that data ends in if the user chooses none. None if the chain's target datum is unknown."""
    if chain.keeps_datum:
        return source.horizontal
    target_datum = chain.datums(reverse).target
    if not target_datum.code:
        return None
    return same_zone_on(target_datum, source, position)


def same_zone_on(datum: Datum, source: Crs, position: LonLat | None = None) -> Crs | None:
    """Degrees stay degrees. None means that this PROJ does not know the datum."""
    source = source.horizontal.at_epoch(None)
    if position is None and source.area_of_use is not None:
        position = source.area_of_use.centre
    if source.is_geographic or position is None:
        return Crs.find(datum.code)

    candidates = []
    for record in epsg().projected_crss_on(datum.code):
        if is_near(record.area_of_use, position, 0) or _zone_name(record.name) == _zone_name(source.name):
            candidates.append(record)
    if not candidates:
        return Crs.find(datum.code)
    return Crs.parse(max(candidates, key=lambda record: _likeness(record, source)).code)


def _likeness(record: ProjectedCrsRecord, source: Crs) -> Likeness:
    zone_name = _zone_name(record.name)
    source_zone_name = _zone_name(source.name)
    zone_name_without_unit = re.sub(r" \(\w+\)$", "", zone_name)
    same_conversion = record.conversion_code == epsg().conversion_code(source.code)
    return Likeness(
        same_projection=same_conversion or zone_name_without_unit == source_zone_name,
        same_unit=("(ft" in record.name) == ("foot" in source.horizontal_unit),
        same_zone_name=zone_name == source_zone_name,
        usual_axis_order=_AXIS_ORDER_VARIANT.search(record.name) is None,
        used_in_compound_crs=record.compound_count > 0,
        area_overlap=round(_overlap_share(record.area_of_use, source.area_of_use), 1),
        seniority=-int(split_code(record.code)[1]),
    )


def _zone_name(crs_name: str) -> str:
    """As in "UTM zone 55". Australia renamed its UTM zones with each datum."""
    return re.sub(r"\b(AMG|MGA)\b", "UTM", crs_name.partition(" / ")[2])


def _overlap_share(first: Bounds, second: Bounds | None) -> float:
    """The part of the larger area that both have in common."""
    if second is None:
        return 0.0
    shared = first.overlap(second)
    if shared is None:
        return 0.0
    return shared.width * shared.height / max(first.width * first.height, second.width * second.height)
