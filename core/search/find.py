"""The search for the transformations between two CRSs, in one step or several. Start at `find_transformations`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, product

from ..base.bounds import Bounds
from ..base.datums import ELLIPSOID
from ..base.errors import InputError
from ..base.notices import Notice
from ..base.paths import PathLike
from ..base.settings import NO_SETTINGS, Settings
from ..crs.crs import Crs
from ..crs.extent import Limits
from ..datums.matching import ReferenceSystemInfo
from .advice import coverage_text, missing_grid_warning
from .building import build_candidate
from .candidate import Candidate
from .countries import CountryMap
from .datum_operations import OperationKind, listed_operations
from .edges import Edge, edges_at
from .graph import DatumGraph, Node, NodePath
from .grid_files import GridFileIndex
from .ranking import better_but_lacking_grid, is_needless_detour, merit_of_edges, merit_of_path, rank_of
from .sample_points import SamplePoints

MAX_CANDIDATES = 12

# Each combination of edges that is tried opens its grids, so these limits keep the search quick.
MAX_PATHS_TRIED = 60
MAX_COMBINATIONS_PER_PATH = 40
BEST_EDGES_BY_STEP_COUNT = {1: MAX_CANDIDATES, 2: 2}
"""How many of the best edges are tried for each step of a path. A longer path gets one."""
INSTALLED_GRID_EDGES = 3
USABLE_EDGES = 2
"""Besides those, so many of the best whose grids are here, and of the best that can be run with a grid or without."""


@dataclass(frozen=True)
class SearchResult:
    """What a search found. If `chosen` is None, `nothing_needed` tells whether that is good news."""

    source: ReferenceSystemInfo
    target: ReferenceSystemInfo
    points: SamplePoints
    index: GridFileIndex
    candidates: Sequence[Candidate]
    """The best first, whether or not they can be run."""

    @property
    def chosen(self) -> Candidate | None:
        """The best that can be run."""
        return _first_usable(self.candidates)

    @property
    def nothing_needed(self) -> bool:
        """Whether the source is on the target's datums already."""
        source_node, target_node = _end_nodes(self.source, self.target)
        return source_node == target_node

    @property
    def assumes_ellipsoidal_heights(self) -> bool:
        """Whether heights are converted although the source does not say what they are above."""
        return converts_heights(self.source, self.target) and not self.source.vertical_datum

    @property
    def notes(self) -> list[str]:
        """What the search has assumed."""
        if self.assumes_ellipsoidal_heights:
            return ["The source has no vertical part, so its heights are taken as above the ellipsoid."]
        return []

    @property
    def warnings(self) -> list[Notice]:
        """What falls short in the chosen candidate, or why there is none. It is empty if nothing is needed."""
        chosen = self.chosen
        warnings = []
        if chosen is not None and chosen.coverage < self.points.full_coverage:
            text = f"The best transformation that can be used {coverage_text(chosen.coverage, 'the area')}."
            warnings.append(Notice("partial-coverage", text))
        better = better_but_lacking_grid(chosen, self.candidates, self.points)
        if better is not None:
            warnings.append(missing_grid_warning(better, chosen, self.index.settings))
        elif chosen is None and not self.nothing_needed:
            warnings.append(self._none_known())
        return warnings

    def _none_known(self) -> Notice:
        names = []
        for end in (self.source, self.target):
            datums = [end.datum]
            if converts_heights(self.source, self.target):
                datums.append(end.vertical_datum)
            names.append(", ".join(str(datum) for datum in datums if datum))
        text = f"The EPSG database has no transformation from {names[0]} to {names[1]} that can be run in this area."
        return Notice("no-transformation", text)


def find_transformations(
    source: Crs,
    target: Crs,
    area: Bounds | Limits | None = None,
    settings: Settings = NO_SETTINGS,
    extra_folders: Sequence[PathLike] = (),
) -> SearchResult:
    """Finds and ranks the transformations between two CRSs, of which one may be a vertical CRS alone.

    `area` is where the data is, in degrees. Without it, the overlap of the two areas of use is searched. Grids are
    looked for in `extra_folders`, in those of `settings`, and in PROJ's.
    """
    source_info = searchable_datums(source, "the source")
    target_info = searchable_datums(target, "the target")
    if not source.has_positions and not target.has_positions:
        message = "Neither CRS has positions. Choose a compound one, with the datum of the positions."
        raise InputError(message, code="no-positions")
    if area is not None:
        points = SamplePoints.filling(area)
    else:
        # A vertical CRS alone takes the positions of the other, and so their area of use.
        with_positions = [crs for crs in (source, target) if crs.has_positions]
        points = SamplePoints.where_both_are_used(with_positions[0], with_positions[-1])
    return search_between(source_info, target_info, points, GridFileIndex(settings, extra_folders))


def searchable_datums(crs: Crs, label: str) -> ReferenceSystemInfo:
    """The datums of a CRS. Raises if the EPSG database lacks its geodetic one. `label` is as in "the layer"."""
    if crs.has_positions and not crs.datum:
        raise InputError(
            f"The datum of {label} ({crs}) is not in the EPSG database. Choose a registered CRS, or a grid yourself.",
            code="unregistered-datum",
        )
    vertical_datum = crs.vertical_datum
    if crs.is_geocentric:
        vertical_datum = ELLIPSOID
    return ReferenceSystemInfo.of(crs, label).with_vertical_datum(vertical_datum)


def converts_heights(source: ReferenceSystemInfo, target: ReferenceSystemInfo) -> bool:
    """Whether the target asks for other heights. Those that no CRS describes are taken as above the ellipsoid."""
    if not target.vertical_datum:
        return False
    return (source.vertical_datum or ELLIPSOID) != target.vertical_datum


def search_between(
    source: ReferenceSystemInfo, target: ReferenceSystemInfo, points: SamplePoints, index: GridFileIndex
) -> SearchResult:
    """The same search for a caller who has points of the data itself, and keeps the index for further searches."""
    with_heights = converts_heights(source, target)
    if with_heights:
        _check_registered(source)
        _check_registered(target)
    operations = [*listed_operations(), *index.unlisted_operations()]
    if not with_heights:
        operations = [operation for operation in operations if operation.kind == OperationKind.SHIFT]
    edges = edges_at(points, operations, CountryMap(index.settings.countries_file))
    graph = DatumGraph(edges, converts_heights=with_heights)

    paths = graph.paths(*_end_nodes(source, target))
    paths.sort(key=lambda path: (merit_of_path(graph.edges_along(path), points), len(path)))
    candidates: list[Candidate] = []
    for path in paths[:MAX_PATHS_TRIED]:
        on_path = _candidates_on(path, graph, points, index)
        candidates += [candidate for candidate in on_path if not is_needless_detour(candidate, candidates)]
    return SearchResult(
        source=source, target=target, points=points, index=index, candidates=_shortlist(candidates, points)
    )


def _check_registered(end: ReferenceSystemInfo) -> None:
    vertical_datum = end.vertical_datum
    if vertical_datum and not vertical_datum.code and vertical_datum != ELLIPSOID:
        message = f"The vertical datum {vertical_datum} is not in the EPSG database. Choose a grid yourself."
        raise InputError(message, code="unregistered-vertical-datum")


def _end_nodes(source: ReferenceSystemInfo, target: ReferenceSystemInfo) -> tuple[Node, Node]:
    """An end without a geodetic datum takes that of the other."""
    source_datum = source.datum.code or target.datum.code
    target_datum = target.datum.code or source.datum.code
    if not converts_heights(source, target):
        return Node(source_datum), Node(target_datum)
    return Node(source_datum, source.vertical_datum.code), Node(target_datum, target.vertical_datum.code)


def _candidates_on(path: NodePath, graph: DatumGraph, points: SamplePoints, index: GridFileIndex) -> list[Candidate]:
    edges_by_step = graph.edges_along(path)
    best_count = BEST_EDGES_BY_STEP_COUNT.get(len(edges_by_step), 1)
    choices = [_edges_to_try(edges, best_count, points, index) for edges in edges_by_step]
    combinations = islice(product(*choices), MAX_COMBINATIONS_PER_PATH)
    candidates = [build_candidate(path, edges, points, index) for edges in combinations]
    return [candidate for candidate in candidates if candidate.coverage > 0]


def _edges_to_try(edges: Sequence[Edge], best_count: int, points: SamplePoints, index: GridFileIndex) -> list[Edge]:
    ranked = sorted(edges, key=lambda edge: merit_of_edges([edge], points))
    usable = [edge for edge in ranked if _lacks_no_grid(edge, index)]
    with_grid = [edge for edge in usable if edge.operation.grid is not None]
    return list(dict.fromkeys([*ranked[:best_count], *with_grid[:INSTALLED_GRID_EDGES], *usable[:USABLE_EDGES]]))


def _lacks_no_grid(edge: Edge, index: GridFileIndex) -> bool:
    return all(operation.grid is None or index.has_grid_of(operation) for operation in edge.operations)


def _shortlist(candidates: Sequence[Candidate], points: SamplePoints) -> list[Candidate]:
    """The best few in order, and the best that can be run even if it is not among them."""
    worthwhile = [candidate for candidate in candidates if not is_needless_detour(candidate, candidates)]
    ranked = sorted(_without_reorderings(worthwhile), key=lambda candidate: rank_of(candidate, points))
    shortlist = ranked[:MAX_CANDIDATES]
    usable = _first_usable(ranked)
    if usable is not None and usable not in shortlist:
        shortlist.append(usable)
    return shortlist


def _without_reorderings(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Keeps the first of those that have the same operations in another order."""
    by_operations: dict[frozenset[object], Candidate] = {}
    for candidate in candidates:
        by_operations.setdefault(frozenset(candidate.operations), candidate)
    return list(by_operations.values())


def _first_usable(candidates: Sequence[Candidate]) -> Candidate | None:
    for candidate in candidates:
        if candidate.chain is not None:
            return candidate
    return None
