"""TRANSITION: use core.search.same_zone.default_target. Delete this folder with its last user."""

from __future__ import annotations

from typing import Any

from ...core.chain.chain import Chain
from ...core.crs.crs import Crs
from ...core.datums.direction import runs_in_reverse
from ...core.datums.matching import ReferenceSystemInfo
from ...core.search.same_zone import default_target
from ..geodesy.qgis_crs import from_qgis, to_qgis


def suggest_target(chain: Chain, crs: Any, reverse: bool | None = None, place: Any = None) -> tuple[bool, Any]:
    source = from_qgis(crs)
    if reverse is None:
        reverse = runs_in_reverse(chain, ReferenceSystemInfo.of(source), ReferenceSystemInfo())
    if source is None and chain.moves_positions:
        return reverse, to_qgis(Crs.find(chain.datums(reverse).target.code))
    if source is None or (chain.keeps_datum and chain.moves_positions):
        return reverse, crs
    return reverse, to_qgis(default_target(chain, reverse, source, place))
