"""Grids and chains that the user supplies, as candidates beside those of the EPSG database."""

from __future__ import annotations

from contextlib import suppress

from ..base.datums import ELLIPSOID, Datum
from ..base.errors import GridError
from ..chain.chain import Chain
from ..crs.crs import Crs
from ..crs.extent import LonLat
from ..datums.direction import heights_run_in_reverse, runs_in_reverse
from ..datums.matching import ReferenceSystemInfo
from ..datums.opening import open_transformation
from .building import candidate_from_chain
from .candidate import Candidate
from .find import SearchResult
from .same_zone import default_target
from .suggest import TargetOption


def supplied_candidates(result: SearchResult, chosen_chain: Chain | None) -> list[Candidate]:
    """The chain that the user chose, whatever its datums, and then the recent files that fit the search.

    A file that a candidate of the search uses already is not repeated.
    """
    used_paths = set()
    for candidate in result.candidates:
        if candidate.chain is not None:
            used_paths.update(candidate.chain.paths)

    candidates = []
    if chosen_chain is not None:
        used_paths.update(chosen_chain.paths[:1])
        with suppress(GridError):
            candidates.append(candidate_from_chain(_towards_target(chosen_chain, result), result.points))

    settings = result.index.settings
    for path in settings.recent_grids:
        with suppress(GridError):  # A recent file may have gone.
            chain = _towards_target(open_transformation(path, settings=settings), result)
            if chain.paths[0] in used_paths or not _connects(chain, result.source, result.target):
                continue
            used_paths.add(chain.paths[0])
            candidate = candidate_from_chain(chain, result.points)
            if candidate.coverage > 0:
                candidates.append(candidate)
    return candidates


def target_of_chain(
    chain: Chain, source: Crs, *, heights: Datum, position: LonLat, present: TargetOption | None
) -> TargetOption | None:
    """The target that a chain leads data to. `present` stays if it is on that datum, or if the chain names none."""
    if not chain.moves_positions:
        return _target_of_heights(chain, heights, present)

    reverse = runs_in_reverse(chain, ReferenceSystemInfo.of(source), ReferenceSystemInfo())
    if present is not None and present.datums.datum == chain.datums(reverse).target and present.has_positions:
        return present
    crs = default_target(chain, reverse, source, position)
    if crs is None:
        return present
    return TargetOption(crs)


def _target_of_heights(chain: Chain, heights: Datum, present: TargetOption | None) -> TargetOption:
    is_above_it_already = bool(heights.code) and heights.code == chain.datums().target_vertical.code
    vertical_datum = chain.datums(reverse=is_above_it_already).target_vertical
    # A CRS with heights also gives their unit and direction, so it stays unless the chain contradicts it.
    if present is not None and present.crs is not None and present.vertical_datum:
        chain_agrees = not vertical_datum or vertical_datum == present.vertical_datum
        if chain_agrees:
            return present
    return TargetOption(vertical_datum=vertical_datum or Datum("", chain.name))


def _towards_target(chain: Chain, result: SearchResult) -> Chain:
    if chain.moves_positions:
        return chain.in_direction(runs_in_reverse(chain, result.source, result.target))
    if result.target.vertical_datum == ELLIPSOID:  # A geoid need not name its datums for that to be clear.
        return chain.in_direction(chain.datums().target_vertical != ELLIPSOID)
    return chain.in_direction(heights_run_in_reverse(chain, result.source, result.target))


def _connects(chain: Chain, source: ReferenceSystemInfo, target: ReferenceSystemInfo) -> bool:
    datums = chain.datums()
    if datums.target_vertical.code != target.vertical_datum.code:
        return False
    if chain.moves_positions:
        return datums.source == source.datum and datums.target == target.datum
    return target.ellipsoid is None  # The target is one of heights alone.
