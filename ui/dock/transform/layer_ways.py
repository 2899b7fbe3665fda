"""What the Transform tab lists for a layer and a target: the registry's ways, then the user's own grids and chains."""

from __future__ import annotations

from ....core.base.datums import ELLIPSOID, Datum
from ....core.base.errors import GridError
from ....core.chain.chain import Chain
from ...common.words import tr
from ...finding.advice import means_of
from ...finding.library import Library, stored_paths
from ...finding.places import End
from ...finding.targets import Target, suggest_target
from ...finding.ways import Way, find_ways, own_way
from ...geodesy.chains import open_applied
from ...geodesy.crs import with_heights
from ...geodesy.doubts import runs_in_reverse, side_of
from .subject import Subject


def ways_for(subject: Subject, target: Target, own: Chain | None, library: Library) -> tuple[list[Way], int]:
    """With the place of the one to start on. `own` is a grid or a chain that the user chose."""
    ways = []
    if not subject.problem and (target.end.datum.code or not target.end.datum):
        end = target.end if subject.heights else target.end._replace(height=Datum())
        ways = find_ways(subject.end, end, subject.places, library)
    usable, mine = [place for place, way in enumerate(ways) if way.chain], _own_ways(subject, target, own, ways)
    return [*ways, *mine], len(ways) if mine and (own or not usable) else next(iter(usable), 0)


def _own_ways(subject: Subject, target: Target, own: Chain | None, ways: list[Way]) -> list[Way]:
    """The one that was chosen whatever its datums, and the recent chains and geoids whose datums fit."""
    found, listed = [], {path for way in ways if way.chain for path in way.chain.paths}
    for source in (own, *stored_paths("recent")):
        try:
            chain = source if source is None or isinstance(source, Chain) else open_applied(source)
            if chain is None or (chain is not own and chain.paths[0] in listed):
                continue
            turned = _turned(chain, subject, target)
            ends = turned.datums()
            fits = (
                (ends.source, ends.target) == (subject.end.datum, target.end.datum)
                if chain.moves_positions
                else not target.end.datum
            )
            if chain is own or (fits and ends.target_vertical.code == target.end.height.code):
                listed.add(chain.paths[0])
                found += [way for way in [own_way(turned, subject.places)] if way.coverage or chain is own]
        except GridError:
            continue  # A recent file may have gone.
    return found


def _turned(chain: Chain, subject: Subject, target: Target) -> Chain:
    if chain.moves_positions:
        return chain.in_direction(runs_in_reverse(chain, subject.side, side_of("", with_heights(target.crs))))
    return chain.in_direction(target.end.height == ELLIPSOID)


def target_of(chain: Chain, subject: Subject, present: Target | None) -> Target | None:
    """Its datums choose the target, if they are known and the present one is of the other kind or unset."""
    if not chain.moves_positions:
        ends = chain.datums(
            bool(subject.end.height.code) and subject.end.height.code == chain.datums().target_vertical.code
        )
        return Target(subject.layer.crs(), End(Datum(), ends.target_vertical or Datum("", chain.name)))
    reverse, crs = suggest_target(chain, subject.layer.crs(), None, subject.places.centre)
    end = chain.datums(reverse).target
    return Target(crs, End(end)) if crs.isValid() and (present is None or present.end.datum != end) else present


def label_of(way: Way) -> str:
    size = tr("Not rated") if way.accuracy is None else f"{way.accuracy:.2g} m" if way.accuracy < 100 else "100+ m"
    kind = tr("missing: ") if way.chain is None else tr("no grid, ") * (not way.chain.grids)
    return f"{size}, {kind}{means_of(way)}" + tr(", covers {:.0%}").format(way.coverage) * (way.coverage < 0.995)
