"""The edges of the search's graph: the transformations that apply at some of the sample points."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from ..crs.epsg import WGS84
from .countries import CountryMap
from .datum_operations import DatumOperation, OperationKind
from .sample_points import SamplePoints


@dataclass(frozen=True, eq=False)
class Edge:
    """One transformation, in one direction."""

    operations: tuple[DatumOperation, ...]
    """Several are the tiles of one model."""
    applies: np.ndarray
    """For each sample point, whether it is in the area of use and not in another country."""
    in_other_country: np.ndarray
    """For each sample point, whether it is in a neighbouring country that has a transformation of its own."""
    reverse: bool = False

    @property
    def operation(self) -> DatumOperation:
        """The first, which has the datums and the accuracy of them all."""
        return self.operations[0]

    def inverse(self) -> Edge:
        """The same transformation in the other direction."""
        return replace(self, reverse=not self.reverse)


def edges_at(points: SamplePoints, operations: Sequence[DatumOperation], countries: CountryMap) -> list[Edge]:
    """Each operation that applies at any of the points, and then each model whose tiles together reach more."""
    bounds = points.bounds
    nearby = [operation for operation in operations if operation.area_of_use.overlap(bounds)]
    points_by_country = countries.points_by_country(points)
    edges = []
    for operation in nearby:
        in_other_country = np.zeros(len(points), bool)
        if operation.country in countries.names():
            in_other_country |= _in_other_country(operation, nearby, points_by_country, len(points))
        applies = points.within(operation.area_of_use) & ~in_other_country
        if applies.any():
            edges.append(Edge((operation,), applies, in_other_country))
    return [*edges, *_joined_tiles(edges)]


def _in_other_country(
    operation: DatumOperation,
    nearby: Sequence[DatumOperation],
    points_by_country: dict[str, np.ndarray],
    point_count: int,
) -> np.ndarray:
    """An area of use is a rectangle. Canada's reaches Illinois, and its grid is padded that far."""
    neighbours = {other.country for other in nearby if _serve_same_purpose(operation, other)}
    in_neighbour = np.zeros(point_count, bool)
    for name in neighbours.intersection(points_by_country):
        if name not in operation.area_name:
            in_neighbour |= points_by_country[name]
    if operation.country in points_by_country:
        return in_neighbour & ~points_by_country[operation.country]
    return in_neighbour


def _serve_same_purpose(first: DatumOperation, second: DatumOperation) -> bool:
    """Whether both connect the same two datums, or both are shifts that have a datum besides WGS 84 in common."""
    if first.datums == second.datums:
        return True
    shared_datums = (first.datums & second.datums) - {WGS84}
    return first.kind == second.kind == OperationKind.SHIFT and bool(shared_datums)


def _joined_tiles(edges: Sequence[Edge]) -> list[Edge]:
    models = defaultdict(list)
    for edge in edges:
        operation = edge.operation
        if operation.grid is not None and not operation.run_by_proj:
            # The names of tiles differ in their last letter, as vertconw and vertconc do.
            model_name = PurePath(operation.grid.agency_name).stem[:-1]
            models[operation.source, operation.target, operation.accuracy, model_name].append(edge)

    joined = []
    for tiles in models.values():
        applies = np.any([tile.applies for tile in tiles], axis=0)
        if applies.sum() > max(tile.applies.sum() for tile in tiles):
            joined.append(replace(tiles[0], operations=tuple(tile.operation for tile in tiles), applies=applies))
    return joined
