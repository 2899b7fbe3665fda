"""Turning the parent names that a file states into a tree of sub-grids."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.bounds import ON_LINE
from ..grids.grid import SubGrid


def link_parents(subgrids: Sequence[SubGrid], parent_names: Sequence[str | None]) -> tuple[SubGrid, ...]:
    """Returns the sub-grids with the index of each one's parent filled in.

    A parent name of "", or one that no sub-grid has, makes a top-level sub-grid. None means that the file does not
    say, so the parent is found by extent. Of several sub-grids with the parent's name, the smallest that contains
    the child is taken. If none contains it, the first in the file is, other than the child itself.

    A sub-grid that names itself, and has no namesake, is left as its own parent. `Grid` reports that as a cycle.
    """
    finder = _ParentFinder(subgrids)
    linked = []
    for index, (subgrid, parent_name) in enumerate(zip(subgrids, parent_names)):
        missing_parent = ""
        if parent_name and not finder.has_name(parent_name):
            missing_parent = parent_name
        linked.append(replace(subgrid, parent=finder.parent_of(index, parent_name), missing_parent=missing_parent))
    return tuple(linked)


class _ParentFinder:
    """Looks sub-grids up by name and by extent. It uses arrays, since a file may have thousands of sub-grids."""

    def __init__(self, subgrids: Sequence[SubGrid]) -> None:
        extents = [subgrid.lattice.bounds for subgrid in subgrids]
        # With west and south negated, one extent contains another if all four of its numbers are at least as large.
        self._reaches = np.array([(-extent.west, -extent.south, extent.east, extent.north) for extent in extents])
        self._areas = np.array([(extent.east - extent.west) * (extent.north - extent.south) for extent in extents])
        self._indexes_by_name: dict[str, list[int]] = defaultdict(list)
        for index, subgrid in enumerate(subgrids):
            self._indexes_by_name[subgrid.name].append(index)

    def has_name(self, name: str) -> bool:
        return name in self._indexes_by_name

    def parent_of(self, child: int, parent_name: str | None) -> int | None:
        """Returns the index of a sub-grid's parent by the rules of `link_parents`, or None at the top level."""
        if parent_name is None:
            return self._smallest_container(child, np.arange(len(self._areas)))
        if not parent_name or not self.has_name(parent_name):
            return None
        namesakes = self._indexes_by_name[parent_name]
        if len(namesakes) == 1:
            return namesakes[0]
        container = self._smallest_container(child, np.array(namesakes))
        if container is not None:
            return container
        # The child may have the same name as its parent.
        other_namesakes = [index for index in namesakes if index != child]
        return other_namesakes[0]

    def _smallest_container(self, child: int, candidates: np.ndarray) -> int | None:
        """Returns the smallest candidate whose extent contains the child's, or None. It is never the child itself."""
        areas = self._areas[candidates]
        is_larger = areas > self._areas[child]
        # Equal extents contain each other. Only the earlier in the file may be the parent, or they would form a cycle.
        is_equal_and_earlier = (areas == self._areas[child]) & (candidates < child)
        contains = (self._reaches[candidates] >= self._reaches[child] - ON_LINE).all(axis=1)
        containers = candidates[(is_larger | is_equal_and_earlier) & contains]
        if not containers.size:
            return None
        return int(containers[self._areas[containers].argmin()])
