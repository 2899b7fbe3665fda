"""The graph of datums, and the paths through it that are worth a look."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from ..crs.epsg import WGS84
from ..crs.lookup import is_geocentric_datum
from . import national
from .datum_operations import DatumOperation, OperationKind, has_ellipsoidal_heights
from .edges import Edge

MAX_STEPS = 7
"""NAD27 is five steps from NAD83(2011), and heights can add two."""
MAX_STEPS_VIA_WGS84 = 2
MAX_PARTIAL_PATHS = 20_000
"""Where there are many datums, the search stops after so many. It has tried the shorter paths by then."""

ELLIPSOIDAL = ""
"""The vertical datum of a node whose heights are above the ellipsoid, or are not converted."""


class Node(NamedTuple):
    """The codes of the datums that coordinates are on between two steps."""

    geodetic: str
    vertical: str = ELLIPSOIDAL


NodePath = tuple[Node, ...]


class DatumGraph:
    """Nodes joined by edges. Every edge can be followed in both directions."""

    def __init__(self, edges: Iterable[Edge], *, converts_heights: bool = False) -> None:
        self._converts_heights = converts_heights
        # By their kind and the datum that they start from, and then by the datum that they lead to.
        self._edges: dict[tuple[OperationKind, str], dict[str, list[Edge]]] = defaultdict(lambda: defaultdict(list))
        self._neighbours: dict[Node, dict[Node, list[Edge]]] = {}
        for edge in edges:
            operation = edge.operation
            self._edges[operation.kind, operation.source][operation.target].append(edge)
            self._edges[operation.kind, operation.target][operation.source].append(edge.inverse())

    def neighbours(self, node: Node) -> dict[Node, list[Edge]]:
        """The nodes that are one step away, each with the edges that lead there."""
        if node not in self._neighbours:
            neighbours = defaultdict(list)
            for neighbour, edge in (*self._shifts(node), *self._vertical_offsets(node), *self._geoids(node)):
                neighbours[neighbour].append(edge)
            self._neighbours[node] = dict(neighbours)
        return self._neighbours[node]

    def edges_along(self, path: NodePath) -> list[list[Edge]]:
        """For each step of a path, the edges that can make it."""
        return [self.neighbours(before)[after] for before, after in zip(path, path[1:])]

    def paths(self, source: Node, target: Node) -> list[NodePath]:
        """The sound paths of at most MAX_STEPS, the shortest first. There is none from a node to itself."""
        steps_left = self._distances_from(target)
        if source == target or source not in steps_left:
            return []
        paths = []
        partial_paths: deque[NodePath] = deque([(source,)])
        for _ in range(MAX_PARTIAL_PATHS):
            if not partial_paths:
                break
            path = partial_paths.popleft()
            for node in self.neighbours(path[-1]):
                can_arrive = len(path) + steps_left.get(node, MAX_STEPS) <= MAX_STEPS
                longer_path = (*path, node)
                if node in path or not can_arrive or not is_sound(longer_path):
                    continue
                if node == target:
                    paths.append(longer_path)
                else:
                    partial_paths.append(longer_path)
        return paths

    def _distances_from(self, start: Node) -> dict[Node, int]:
        """The least number of steps to each node that is within MAX_STEPS."""
        distances = {start: 0}
        pending = deque([start])
        while pending and distances[pending[0]] < MAX_STEPS:
            node = pending.popleft()
            for neighbour in self.neighbours(node):
                if neighbour not in distances:
                    distances[neighbour] = distances[node] + 1
                    pending.append(neighbour)
        return distances

    def _leaving(self, kind: OperationKind, datum: str) -> Iterator[tuple[str, Edge]]:
        for next_datum, edges in self._edges[kind, datum].items():
            for edge in edges:
                yield next_datum, edge

    def _shifts(self, node: Node) -> Iterator[tuple[Node, Edge]]:
        carries_ellipsoidal_heights = self._converts_heights and node.vertical == ELLIPSOIDAL
        for geodetic, edge in self._leaving(OperationKind.SHIFT, node.geodetic):
            if not carries_ellipsoidal_heights or _keeps_heights_ellipsoidal(edge.operation):
                yield Node(geodetic, node.vertical), edge

    def _vertical_offsets(self, node: Node) -> Iterator[tuple[Node, Edge]]:
        for vertical, edge in self._leaving(OperationKind.VERTICAL_OFFSET, node.vertical):
            yield Node(node.geodetic, vertical), edge

    def _geoids(self, node: Node) -> Iterator[tuple[Node, Edge]]:
        for geodetic in datums_of_usable_geoids(node.geodetic):
            if node.vertical == ELLIPSOIDAL:
                for vertical, edge in self._leaving(OperationKind.GEOID, geodetic):
                    yield Node(node.geodetic, vertical), edge
            else:
                for edge in self._edges[OperationKind.GEOID, node.vertical].get(geodetic, []):
                    yield Node(node.geodetic, ELLIPSOIDAL), edge


def datums_of_usable_geoids(geodetic: str) -> list[str]:
    """A global geoid is listed for WGS 84, but it is no more accurate than the offsets between geocentric datums."""
    if is_geocentric_datum(geodetic) and has_ellipsoidal_heights(geodetic):
        return sorted({geodetic, WGS84})
    return [geodetic]


def _keeps_heights_ellipsoidal(shift: DatumOperation) -> bool:
    """Whether heights above the one datum's ellipsoid come out as heights above the other's."""
    if shift.grid is not None and not national.shifts_ellipsoidal_heights(shift.grid.agency_name):
        return False
    return has_ellipsoidal_heights(shift.source) and has_ellipsoidal_heights(shift.target)


# Which paths are sound


def is_sound(path: Sequence[Node]) -> bool:
    """Whether a path avoids the detours whose errors the EPSG accuracies hide."""
    return not (revisits_vertical_datum(path) or detours_via_wgs84(path) or passes_through_classical_datum(path))


def revisits_vertical_datum(path: Sequence[Node]) -> bool:
    """Whether heights return to a vertical datum, or to the ellipsoid, after they have left it."""
    visited = [code for code, _ in groupby(node.vertical for node in path)]
    return len(visited) != len(set(visited))


def geodetic_datums(path: Sequence[Node]) -> list[str]:
    """The codes of the geodetic datums along a path. A step that only changes heights adds none."""
    return [code for code, _ in groupby(node.geodetic for node in path)]


def detours_via_wgs84(path: Sequence[Node]) -> bool:
    """Transformations to WGS 84 are rough, so it may be the only stop but not one of several."""
    datums = geodetic_datums(path)
    if WGS84 not in datums or WGS84 in (datums[0], datums[-1]):
        return False
    return len(datums) - 1 > MAX_STEPS_VIA_WGS84


def passes_through_classical_datum(path: Sequence[Node]) -> bool:
    """Whether it does so between two geocentric datums. EPSG's accuracies leave out the distortion of such a datum."""
    geocentric = [index for index, node in enumerate(path) if is_geocentric_datum(node.geodetic)]
    return any(later - earlier > 1 for earlier, later in zip(geocentric, geocentric[1:]))
