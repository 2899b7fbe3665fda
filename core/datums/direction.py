"""In which direction a chain suits two CRSs."""

from __future__ import annotations

from dataclasses import replace

from ..base.datums import ELLIPSOID, Datum
from ..base.ellipsoid import Ellipsoid
from ..chain.chain import Chain
from ..crs.epsg import WGS84
from .matching import (
    DatumMatch,
    ReferenceSystemInfo,
    chain_ends,
    compare_datums,
    compare_vertical_datums,
    end_ellipsoids,
    step_ends,
)

_SCORES = {DatumMatch.SAME: 1, DatumMatch.UNKNOWN: 0, DatumMatch.RELATED: -1, DatumMatch.DIFFERENT: -1}
WRONG_ELLIPSOID_SCORE = -1


def direction_score(chain: Chain, reverse: bool, source: ReferenceSystemInfo, target: ReferenceSystemInfo) -> int:
    """How well the two ends of a chain fit the source and the target. Positive is good, and negative bad."""
    ends = chain_ends(chain, reverse)
    score = _SCORES[compare_datums(source, ends.source)] + _SCORES[compare_datums(ends.target, target)]
    for of_data, of_chain in zip((source.ellipsoid, target.ellipsoid), end_ellipsoids(chain, reverse)):
        if of_data and of_chain and not of_data.matches(of_chain):
            score += WRONG_ELLIPSOID_SCORE
    return score


def runs_in_reverse(chain: Chain, source: ReferenceSystemInfo, target: ReferenceSystemInfo) -> bool:
    """A chain runs forward, unless the datums fit it better the other way."""
    if not chain.moves_positions:
        return False
    return direction_score(chain, True, source, target) > direction_score(chain, False, source, target)


def heights_run_in_reverse(chain: Chain, source: ReferenceSystemInfo, target: ReferenceSystemInfo) -> bool:
    """The same for a chain of height steps alone. It is reversed only if the target is where it starts.

    The source cannot decide. Heights that are above the geoid already are as likely to be given it a second time.
    """
    start = step_ends(chain.steps[0]).source
    end = step_ends(chain.steps[-1]).target
    leads_to_target = compare_vertical_datums(start, target) == DatumMatch.SAME
    return leads_to_target and compare_vertical_datums(source, end) != DatumMatch.DIFFERENT


def with_height_type(chain: Chain, source: ReferenceSystemInfo, target: ReferenceSystemInfo) -> Chain:
    """Tells a chain whether the heights are ellipsoidal, as far as the source and the target say."""
    stated = [info.vertical_datum for info in (source, target) if info.vertical_datum]
    if not stated:
        return replace(chain, ellipsoidal=None)
    return replace(chain, ellipsoidal=all(datum == ELLIPSOID for datum in stated))


def map_is_on_other_datum(map_info: ReferenceSystemInfo, chain: Chain, reverse: bool) -> bool:
    """Whether a click on a map is clearly not on the datum that a chain starts from."""
    start = chain_ends(chain, reverse).source
    if WGS84 in (map_info.datum.code, start.datum.code):
        # At the scale of a click, WGS 84 is any datum on its ellipsoid.
        map_info = replace(map_info, datum=Datum())
    return compare_datums(map_info, start).is_mismatch


def map_is_on_target_datum(map_info: ReferenceSystemInfo, chain: Chain, reverse: bool) -> bool:
    """Whether a map is on the datum that a chain leads to, rather than on the one that it starts from."""
    if not chain.moves_positions or map_info.ellipsoid is None:
        return False
    source, target = chain_ends(chain, reverse)
    if map_info.datum and source.datum != target.datum and map_info.datum in (source.datum, target.datum):
        return map_info.datum == target.datum
    return _is_on(target, map_info.ellipsoid) and not _is_on(source, map_info.ellipsoid)


def _is_on(info: ReferenceSystemInfo, ellipsoid: Ellipsoid) -> bool:
    return info.ellipsoid is not None and info.ellipsoid.matches(ellipsoid)
