"""The ways between two datums, in one step or several, ranked by coverage and then by accuracy."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ...core.base.datums import ELLIPSOID, arrow
from ...core.base.ellipsoid import GRS80
from ...core.base.errors import GridError
from ...core.chain.chain import Chain, Step
from ..geodesy.registry import ellipsoid_coded
from ..geodesy.world import countries_near, country_names
from .library import Library
from .listings import GEOID, SHIFT, VERTICAL, WGS84, Listing, registry
from .places import End, Places

MOST_STEPS = 7
"""NAD27 is five steps from NAD83(2011), and heights can add two."""
MOST_WAYS = 12
UNKNOWN_ACCURACY = 50.0
"""Metres, for ranking."""
UNRATED_GRID = 1.5
"""The same for a grid that the registry does not list: behind a national one, ahead of most Helmerts."""
WGS84_AT_BEST = 1.0
"""For ranking. WGS 84 is a family of datums, so a link that claims better holds for only one of them."""

State = tuple[str, str]
"""The codes of a datum and of a surface, which is empty for the ellipsoid."""


class Hop(NamedTuple):
    listings: tuple[Listing, ...]
    """Several are the tiles of one model."""
    reverse: bool
    inside: np.ndarray
    abroad: np.ndarray
    """The places that its box takes in, though they are in a country with its own way between those datums."""

    @property
    def accuracy(self) -> float | None:
        return self.listings[0].accuracy

    @property
    def weight(self) -> float:
        unknown = UNRATED_GRID if self.listings[0].grid else UNKNOWN_ACCURACY
        least = WGS84_AT_BEST * (
            self.listings[0].kind == SHIFT and WGS84 in (self.listings[0].start, self.listings[0].end)
        )
        return unknown if self.accuracy is None else max(self.accuracy, least)


@dataclass(frozen=True)
class Way:
    datums: str
    """As in "AGD66 → GDA94 → GDA2020"."""
    accuracy: float | None
    coverage: float
    chain: Chain | None
    """None while it cannot be run."""
    hops: tuple[Hop, ...] = ()
    missing: tuple[Listing, ...] = ()
    problems: dict[str, str] = field(default_factory=dict)
    """By a listing's code, where there is more to say than that its grid is missing."""

    @property
    def listings(self) -> list[Listing]:
        return [listing for hop in self.hops for listing in hop.listings]

    @property
    def weight(self) -> float:
        """Its accuracy, for ranking."""
        return math.hypot(*(hop.weight for hop in self.hops)) if self.hops else self.accuracy or UNRATED_GRID

    @property
    def length(self) -> int:
        """Its steps, and one more for passing through WGS 84."""
        return len(self.hops) + ("→ WGS 84 →" in self.datums)


def find_ways(source: End, target: End, places: Places, library: Library) -> list[Way]:
    """The best first. Heights that no CRS names are taken to be above the ellipsoid."""
    lifts = bool(target.height) and (source.height or ELLIPSOID) != target.height
    start = (source.datum.code or target.datum.code, source.height.code * lifts)
    goal = (target.datum.code or source.datum.code, target.height.code * lifts)
    graph = _Graph([*registry().listings, *library.unlisted()], places, lifts)
    paths = sorted(graph.paths(start, goal), key=lambda path: _rank(_best_hops(graph, path), places))
    ways: list[Way] = []
    for path in paths[:60]:
        own = [_way(path, hops, places, library) for hops in _choices(graph, path, places, library)]
        # A detour is worth listing only if it does something that no shorter way does.
        ways += [way for way in own if way.coverage and not any(_outdoes(other, way) for other in ways)]
    ways = [way for way in ways if not any(_outdoes(other, way) for other in ways)]
    ways = list({frozenset(way.listings): way for way in reversed(ways)}.values())[::-1]  # The same in another order.
    ways.sort(key=lambda way: way_rank(way, places))
    usable = next((way for way in ways if way.chain), None)
    return ways[:MOST_WAYS] + [way for way in ways[MOST_WAYS:] if way is usable]


def way_rank(way: Way, places: Places) -> tuple[float, ...]:
    """Of equals, one that can be run comes first, then the shorter, one with a grid, and the newer."""
    grids = sum(listing.grid is not None for listing in way.listings)
    newest = sum(int(code) for listing in way.listings if (code := listing.code[5:]).isdecimal() and int(code) < 15000)
    return (-min(way.coverage / places.enough, 1), round(way.weight, 3), not way.chain, len(way.hops), -grids, -newest)


def _outdoes(one: Way, other: Way) -> bool:
    as_good = one.coverage >= other.coverage and one.weight <= other.weight * 1.01
    return one.length < other.length and as_good and bool(one.chain or not other.chain or _has_all(other, one))


def _has_all(longer: Way, shorter: Way) -> bool:
    return bool(longer.missing) and {*shorter.missing} <= {*longer.missing}


class _Graph:
    """The listings that reach the places, as hops between states."""

    def __init__(self, listings: Sequence[Listing], places: Places, lifts: bool) -> None:
        self._lifts = lifts
        self._hops: dict[tuple[str, str], dict[str, list[Hop]]] = defaultdict(lambda: defaultdict(list))
        self._cache: dict[State, dict[State, list[Hop]]] = {}
        area, tiles = places.bounds, defaultdict(list)
        here = [own for own in listings if (lifts or own.kind == SHIFT) and own.area.overlap(area)]
        countries = countries_near(places.lon, places.lat, area)
        for listing in here:
            abroad = _abroad(listing, here, countries, len(places.lon))
            hop = Hop((listing,), False, listing.holds(places.lon, places.lat) & ~abroad, abroad)
            if hop.inside.any():
                self._add(hop)
                stem = PurePath(listing.grid.agency).stem[:-1] if listing.grid and not listing.by_proj else listing.code
                tiles[listing.start, listing.end, listing.accuracy, stem].append(hop)
        for group in tiles.values():
            together = np.any([hop.inside for hop in group], axis=0)
            if together.sum() > max(hop.inside.sum() for hop in group):
                self._add(group[0]._replace(listings=tuple(hop.listings[0] for hop in group), inside=together))

    def _add(self, hop: Hop) -> None:
        first = hop.listings[0]
        self._hops[first.kind, first.start][first.end].append(hop)
        self._hops[first.kind, first.end][first.start].append(hop._replace(reverse=True))

    def next(self, state: State) -> dict[State, list[Hop]]:
        if state not in self._cache:
            self._cache[state] = {after: hops for after, hops in self._moves(*state) if hops}
        return self._cache[state]

    def _moves(self, datum: str, surface: str) -> Iterator[tuple[State, list[Hop]]]:
        for end, hops in self._hops[SHIFT, datum].items():
            yield (end, surface), [hop for hop in hops if surface or not self._lifts or _keeps_heights(hop)]
        for end, hops in self._hops[VERTICAL, surface].items():
            yield (datum, end), hops
        # A model of the whole Earth is no better than the differences between modern datums.
        frames = {datum, *[WGS84] * (is_modern(datum) and datum in registry().solid)}
        if surface:
            yield (datum, ""), [hop for frame in sorted(frames) for hop in self._hops[GEOID, surface].get(frame, ())]
        found: dict[str, list[Hop]] = defaultdict(list)
        for frame in () if surface else sorted(frames):
            for end, hops in self._hops[GEOID, frame].items():
                found[end] += hops
        yield from (((datum, end), hops) for end, hops in found.items())

    def paths(self, start: State, goal: State) -> list[tuple[State, ...]]:
        """Those with the fewest steps first, and none that strays far from the shortest."""
        distance, edge = {goal: 0}, [goal]
        for state in edge:
            fresh = [after for after in self.next(state) if after not in distance and distance[state] < MOST_STEPS]
            distance |= dict.fromkeys(fresh, distance[state] + 1)
            edge += fresh
        found: list[tuple[State, ...]] = []
        open_paths: list[tuple[State, ...]] = [(start,)] if start in distance and start != goal else []
        for path in islice(open_paths, 20_000):
            for after in self.next(path[-1]):
                if (
                    after not in path
                    and len(path) + distance.get(after, MOST_STEPS) <= MOST_STEPS
                    and _is_direct(path, after)
                ):
                    (found if after == goal else open_paths).append((*path, after))
        return found


def _abroad(listing: Listing, others: Sequence[Listing], countries: dict[str, np.ndarray], count: int) -> np.ndarray:
    """Canada's box reaches Illinois, and its grid is padded that far."""
    nowhere, own = np.zeros(count, bool), listing.area_name.partition(" - ")[0]
    alike = {
        other.area_name.partition(" - ")[0]
        for other in others
        if other.kind == listing.kind == SHIFT
        and {other.start, other.end} & {listing.start, listing.end} - {WGS84}
        or {other.start, other.end} == {listing.start, listing.end}
    }
    rivals = [countries[name] for name in alike & countries.keys() if name not in listing.area_name]
    return np.any(rivals, axis=0) & ~countries.get(own, nowhere) if rivals and own in country_names() else nowhere


def _is_direct(path: tuple[State, ...], after: State) -> bool:
    """WGS 84 is a hub of rough links, and no place to pass on a long way. A surface that is left is not met again.

    Nor does a way lead from a modern datum to another through an old one, whose errors the registry leaves out.
    """
    states = (*path, after)
    surfaces = [state[1] for before, state in zip([("", "-"), *states], states) if state[1] != before[1]]
    shifts = sum(one[0] != other[0] for one, other in zip(states, states[1:]))
    passes = any(state[0] == WGS84 for state in states[1:-1]) and WGS84 not in (path[0][0], after[0])
    ages = "".join("om"[is_modern(datum)] for datum, _ in states)
    return len(surfaces) == len(set(surfaces)) and not (passes and shifts > 2) and not re.search("mo+m", ages)


def is_modern(datum: str) -> bool:
    shape = ellipsoid_coded(datum)
    return bool(shape and shape.matches(GRS80))


def _keeps_heights(hop: Hop) -> bool:
    """Whether heights above the ellipsoid are still that afterwards."""
    first = hop.listings[0]
    carries = first.grid is None or first.grid.agency.startswith("nadcon5")
    return carries and {first.start, first.end} <= registry().solid


def _rank(hops: Sequence[Hop], places: Places) -> tuple[float, float, int]:
    share = float(np.all([hop.inside for hop in hops], axis=0).mean())
    accuracy = math.hypot(*(hop.weight for hop in hops))
    return -min(share / places.enough, 1), round(accuracy, 3), len(hops)


def _best_hops(graph: _Graph, path: Sequence[State]) -> list[Hop]:
    options = (graph.next(before)[after] for before, after in zip(path, path[1:]))
    return [max(hops, key=lambda hop: (hop.inside.mean(), -hop.weight)) for hops in options]


def _choices(graph: _Graph, path: Sequence[State], places: Places, library: Library) -> list[tuple[Hop, ...]]:
    """The best few for each step, with the best of those whose grids are here."""
    options = []
    for before, after in zip(path, path[1:]):
        hops = sorted(graph.next(before)[after], key=lambda hop: _rank([hop], places))
        here = [hop for hop in hops if all(not own.grid or library.candidates(own.grid) for own in hop.listings)]
        count = {2: MOST_WAYS, 3: 2}.get(len(path), 1)
        gridded = [hop for hop in here if hop.listings[0].grid]
        options.append(list({id(hop): hop for hop in (*hops[:count], *gridded[:3], *here[:2])}.values()))
    return list(islice(product(*options), 40))


def _way(path: Sequence[State], hops: tuple[Hop, ...], places: Places, library: Library) -> Way:
    known, accuracies = registry(), [hop.accuracy for hop in hops]
    across = arrow(*(known.datum(datum) for datum, _ in path))
    up = arrow(*(known.datum(surface) if surface else ELLIPSOID for _, surface in path))
    words = ", ".join(text for text in (across, up) if "→" in text)
    accuracy = None if None in accuracies else math.hypot(*filter(None, accuracies))
    inside = np.all([hop.inside for hop in hops], axis=0)
    made = {listing: library.step(listing) for hop in hops for listing in hop.listings}
    lacking = {listing: why for listing, why in made.items() if isinstance(why, str)}
    way = Way(words, accuracy, float(inside.mean()), None, hops)
    if lacking:
        return replace(way, missing=tuple(lacking), problems={own.code: why for own, why in lacking.items() if why})
    chain = Chain(
        [_step(hop, [step for own in hop.listings if isinstance(step := made[own], Step)]) for hop in hops], words
    )
    try:
        # A grid's own outline outranks the registry's box, but a Helmert has only that.
        boxes = [hop.inside if hop.listings[0].by_proj else ~hop.abroad for hop in hops]
        return replace(way, chain=chain, coverage=float(np.all([covered(chain, places), *boxes], axis=0).mean()))
    except GridError as error:
        return replace(way, missing=hops[0].listings, problems={hops[0].listings[0].code: str(error)})


def _step(hop: Hop, steps: list[Step]) -> Step:
    step = steps[0] if len(steps) == 1 else replace(steps[0], grid=[own.operation.grids[0] for own in steps])
    return step.inverse() if hop.reverse else step


def covered(chain: Chain, places: Places) -> np.ndarray:
    return chain.apply(places.lon, places.lat, np.zeros(len(places.lon)) if chain.converts_heights else None).ok


def own_way(chain: Chain, places: Places) -> Way:
    """A grid or a chain of the user's, already turned to run forward."""
    stated = [leg.step.datums.accuracy for leg in chain.directed_steps()]
    accuracy = None if None in stated else math.hypot(*filter(None, stated))
    return Way(chain.datum_path() or chain.name, accuracy, float(covered(chain, places).mean()), chain)
