"""Checks a grid against the rules of NTv2, which nested GeoTIFFs follow too."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Callable

import numpy as np

from ..base.bounds import ON_LINE
from ..base.notices import Notice, as_notice
from ..grids.grid import Grid
from .seams import largest_jumps

BROKEN = "broken"
WARNING = "warning"
PASSED = "passed"

NOTABLE_JUMP_M = 0.001
MAX_FINDINGS_PER_RULE = 50

_CELL_AREA_TOLERANCE = 1e-6
"""The share by which a child's cells may be larger than its parent's, and still count as the same size."""
_ALIGNMENT_TOLERANCE_CELLS = 1e-6


@dataclass(frozen=True)
class Finding:
    """One violation of a rule, or the statement that a rule has none."""

    rule: str
    level: str
    """BROKEN, WARNING or PASSED."""
    text: str
    """A `Notice` with a code, unless the rule is passed."""


@dataclass(frozen=True)
class _Rule:
    name: str
    level: str
    """The level of a violation."""
    violations: Callable[[Grid], Iterator[Notice]]
    when_passed: str

    def check(self, grid: Grid) -> list[Finding]:
        violations = list(islice(self.violations(grid), MAX_FINDINGS_PER_RULE + 1))
        if not violations:
            return [Finding(self.name, PASSED, self.when_passed)]
        if len(violations) > MAX_FINDINGS_PER_RULE:
            violations[-1] = Notice(violations[-1].code, "There are more of these.")
        return [Finding(self.name, self.level, violation) for violation in violations]


def validate(grid: Grid) -> list[Finding]:
    """Returns at least one finding for each rule. A grid is valid if none is BROKEN."""
    # A file that breaks this rule does not open at all.
    counts = Finding(
        "Counts", PASSED, "Each node count agrees with the limits, the spacing and the length of the file."
    )
    findings = [counts]
    for rule in _RULES:
        findings += rule.check(grid)
    return findings


def is_strictly_nested(grid: Grid) -> bool:
    """Tells whether walking down the tree by name, as PROJ does, always ends at the densest sub-grid.

    It reads no nodes.
    """
    if _states_priorities(grid):
        return False
    checks = (_repeated_names, _nesting_faults, _overlaps)
    return not any(any(violations(grid)) for violations in checks)


def _states_priorities(grid: Grid) -> bool:
    """Tells whether the file says which sub-grid wins where, in which case they may overlap."""
    return all(subgrid.rank for subgrid in grid.subgrids)


def _is_ntv2(grid: Grid) -> bool:
    return grid.info.format.startswith("ntv2")


def _children_with_parents(grid: Grid) -> Iterator[tuple[int, int]]:
    for index, subgrid in enumerate(grid.subgrids):
        if subgrid.parent is not None:
            yield index, subgrid.parent


def _repeated_names(grid: Grid) -> Iterator[Notice]:
    if not _is_ntv2(grid):
        return
    for name, count in Counter(subgrid.name for subgrid in grid.subgrids).items():
        if count > 1:
            yield Notice(
                "subgrid-name-repeated",
                f"{count} sub-grids share the name '{name}'. PROJ can crash on this; extracts get unique names.",
            )


def _nesting_faults(grid: Grid) -> Iterator[Notice]:
    labels = grid.labels
    for label, subgrid in zip(labels, grid.subgrids):
        if subgrid.missing_parent:
            yield Notice(
                "subgrid-parent-missing",
                f"{label} names a parent, '{subgrid.missing_parent}', that is not in the file.",
            )
    for child, parent in _children_with_parents(grid):
        child_lattice = grid.subgrids[child].lattice
        parent_lattice = grid.subgrids[parent].lattice
        if not parent_lattice.bounds.holds(child_lattice.bounds):
            yield Notice("subgrid-outside-parent", f"{labels[child]} reaches outside its parent {labels[parent]}.")
        child_cell_area = child_lattice.lon_step * child_lattice.lat_step
        parent_cell_area = parent_lattice.lon_step * parent_lattice.lat_step
        if child_cell_area > parent_cell_area * (1 + _CELL_AREA_TOLERANCE):
            yield Notice(
                "subgrid-sparser-than-parent",
                f"{labels[child]} is sparser than its parent {labels[parent]}, so the parent is used there.",
            )


def _misalignments(grid: Grid) -> Iterator[Notice]:
    for child, parent in _children_with_parents(grid):
        parent_lattice = grid.subgrids[parent].lattice
        parent_lon, _ = parent_lattice.bounds.centre
        limits = grid.subgrids[child].lattice.bounds.near(parent_lon)
        columns = [(lon - parent_lattice.west) / parent_lattice.lon_step for lon in (limits.west, limits.east)]
        rows = [(lat - parent_lattice.south) / parent_lattice.lat_step for lat in (limits.south, limits.north)]
        if any(abs(cells - round(cells)) > _ALIGNMENT_TOLERANCE_CELLS for cells in columns + rows):
            yield Notice(
                "subgrid-misaligned",
                f"The limits of {grid.labels[child]} do not lie on the lines of its parent {grid.labels[parent]}.",
            )


def _overlaps(grid: Grid) -> Iterator[Notice]:
    if _states_priorities(grid):
        return
    ranks = {index: rank for rank, index in enumerate(grid.precedence)}
    for siblings in grid.children.values():
        winners_first = sorted(siblings, key=lambda index: ranks[index])
        for winner, loser in _overlapping_pairs(grid, winners_first):
            winner_label = grid.labels[winner]
            yield Notice(
                "subgrids-overlap",
                f"{winner_label} and {grid.labels[loser]} overlap. The denser wins there, so {winner_label} is used; "
                "PROJ uses whichever comes first in the file.",
            )


def _overlapping_pairs(grid: Grid, indices: list[int]) -> Iterator[tuple[int, int]]:
    """Yields each pair of these sub-grids that share an area, with the one that is listed earlier first."""
    centre_lon = 0.0
    if not grid.plane:
        centre_lon, _ = grid.bounds.centre
    boxes = [grid.subgrids[index].lattice.bounds.near(centre_lon) for index in indices]
    south_west = np.array([(box.west, box.south) for box in boxes])
    north_east = np.array([(box.east, box.north) for box in boxes])
    for position, index in enumerate(indices):
        later = slice(position + 1, None)
        shared_south_west = np.maximum(south_west[position], south_west[later])
        shared_north_east = np.minimum(north_east[position], north_east[later])
        shares_area = (shared_north_east - shared_south_west > ON_LINE).all(axis=1)
        for offset in np.flatnonzero(shares_area):
            yield index, indices[later.start + offset]


def _seam_jumps(grid: Grid) -> Iterator[Notice]:
    for jump in largest_jumps(grid, NOTABLE_JUMP_M):
        yield Notice(
            "subgrid-boundary-jump",
            f"Results jump by up to {jump.metres:.3f} m between {grid.labels[jump.inner_subgrid]} and "
            f"{grid.labels[jump.outer_subgrid]}, at latitude {jump.lat:.4f}, longitude {jump.lon:.4f}.",
        )


def _header_warnings(grid: Grid) -> Iterator[Notice]:
    for warning in grid.warnings():
        yield as_notice(warning)
    if not _is_ntv2(grid):
        return
    for side, ellipsoid in (("from", grid.info.source_ellipsoid), ("to", grid.info.target_ellipsoid)):
        if ellipsoid and ellipsoid.plausible:
            continue
        axes = "missing"
        if ellipsoid:
            axes = f"{ellipsoid.major:.3f} m by {ellipsoid.minor:.3f} m"
        yield Notice("implausible-ellipsoid", f'The "{side}" ellipsoid ({axes}) is not plausible, so it is not used.')


_RULES = (
    _Rule("Names", BROKEN, _repeated_names, when_passed="No name is repeated."),
    _Rule("Nesting", BROKEN, _nesting_faults, when_passed="Each child lies inside its parent and is denser."),
    _Rule("Alignment", BROKEN, _misalignments, when_passed="Each child's limits lie on its parent's lines."),
    _Rule("Overlap", BROKEN, _overlaps, when_passed="No sub-grids of one level overlap."),
    _Rule(
        "Seams",
        WARNING,
        _seam_jumps,
        when_passed=f"No jump of {NOTABLE_JUMP_M * 1000:g} mm or more where sub-grids meet.",
    ),
    _Rule("Header", WARNING, _header_warnings, when_passed="Nothing in the header had to be guessed."),
)
