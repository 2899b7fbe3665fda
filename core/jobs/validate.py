"""How a grid measures up to the rules of NTv2, which nested GeoTIFFs follow too."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import ON_LINE, Bounds
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from ..grids.moving import MovingGrid

BROKEN, WARNING, PASSED = "broken", "warning", "passed"

NOTABLE_JUMP = 0.001
"""Metres."""
MAX_FINDINGS_PER_RULE = 50
MAX_SEAM_POINTS = 2001
_ASTRIDE = 1e-9


@dataclass(frozen=True)
class Finding:
    rule: str
    level: str
    text: str


def validate(grid: Grid) -> list[Finding]:
    """At least one finding per rule. A grid is valid if none is BROKEN; jumps at seams are warnings."""
    rules = (
        ("Counts", BROKEN, iter(()), "Each node count agrees with the limits, the spacing and the length of the file."),
        ("Names", BROKEN, _names(grid), "No name is repeated."),
        ("Nesting", BROKEN, _nesting(grid), "Each child lies inside its parent and is denser."),
        ("Alignment", BROKEN, _alignment(grid), "Each child's limits lie on its parent's lines."),
        ("Overlap", BROKEN, _overlaps(grid), "No sub-grids of one level overlap."),
        ("Seams", WARNING, _jumps(grid), f"No jump of {NOTABLE_JUMP * 1000:g} mm or more where sub-grids meet."),
        ("Header", WARNING, _header(grid), "Nothing in the header had to be guessed."),
    )
    findings = []
    for rule, level, faults, passed in rules:
        found = [Finding(rule, level, text) for text in islice(faults, MAX_FINDINGS_PER_RULE)]
        if next(faults, None):
            found.append(Finding(rule, level, "There are more of these."))
        findings += found or [Finding(rule, PASSED, passed)]
    return findings


def keeps_structure(grid: Grid) -> bool:
    """Whether walking down the tree by name always ends at the densest sub-grid. Reads no nodes."""
    return not _ranked(grid) and not any(chain(_names(grid), _nesting(grid), _overlaps(grid)))


def _ranked(grid: Grid) -> bool:
    """Its sub-grids may overlap, since it says which wins."""
    return all(subgrid.rank for subgrid in grid.subgrids)


def _names(grid: Grid) -> Iterator[str]:
    for name, count in Counter(subgrid.name for subgrid in grid.subgrids).items():
        if count > 1 and grid.info.format.startswith("ntv2"):
            yield f"{count} sub-grids share the name '{name}'. PROJ can crash on this; extracts get unique names."


def _families(grid: Grid) -> Iterator[tuple[int, int]]:
    return ((index, sub.parent) for index, sub in enumerate(grid.subgrids) if sub.parent is not None)


def _nesting(grid: Grid) -> Iterator[str]:
    for index, subgrid in enumerate(grid.subgrids):
        if subgrid.missing_parent:
            yield f"{grid.labels[index]} names a parent, '{subgrid.missing_parent}', that is not in the file."
    for index, parent in _families(grid):
        inner, outer = grid.subgrids[index].lattice, grid.subgrids[parent].lattice
        if not outer.bounds.holds(inner.bounds):
            yield f"{grid.labels[index]} reaches outside its parent {grid.labels[parent]}."
        if inner.lon_step * inner.lat_step > outer.lon_step * outer.lat_step * (1 + 1e-6):
            yield f"{grid.labels[index]} is sparser than its parent {grid.labels[parent]}, so the parent is used there."


def _alignment(grid: Grid) -> Iterator[str]:
    for index, parent in _families(grid):
        outer = grid.subgrids[parent].lattice
        inner = grid.subgrids[index].lattice.bounds.near(outer.bounds.centre[0])
        across = (np.array([inner.west, inner.east]) - outer.west) / outer.lon_step
        along = (np.array([inner.south, inner.north]) - outer.south) / outer.lat_step
        if max(np.abs(cells - np.round(cells)).max() for cells in (across, along)) > 1e-6:
            yield f"The limits of {grid.labels[index]} do not lie on the lines of its parent {grid.labels[parent]}."


def _overlaps(grid: Grid) -> Iterator[str]:
    rank = {index: place for place, index in enumerate(grid.precedence)}
    centre = 0 if grid.plane else grid.bounds.centre[0]
    for siblings in () if _ranked(grid) else grid.children.values():
        siblings = sorted(siblings, key=rank.__getitem__)
        limits = [grid.subgrids[index].lattice.bounds.near(centre) for index in siblings]
        low, high = np.array([(b.west, b.south) for b in limits]), np.array([(b.east, b.north) for b in limits])
        for place, index in enumerate(siblings):
            shared = np.minimum(high[place], high[place + 1 :]) - np.maximum(low[place], low[place + 1 :])
            for later in np.flatnonzero((shared > ON_LINE).all(axis=1)):
                winner, loser = grid.labels[index], grid.labels[siblings[place + 1 + later]]
                yield (
                    f"{winner} and {loser} overlap. The denser wins there, so {winner} is used; PROJ uses whichever "
                    "comes first in the file."
                )


def _jumps(grid: Grid) -> Iterator[str]:
    if len(grid.subgrids) == 1:
        return
    outlines = [_outline(sub.lattice.bounds, sub.lattice.columns, sub.lattice.rows) for sub in grid.subgrids]
    lon, lat, east, north = np.concatenate(outlines, axis=1)
    sides = [grid.subgrids[0].degrees(lon + side * east, lat + side * north) for side in (-1, 1)]
    (inner, one), (outer, other) = (_values(grid, *side) for side in sides)
    (lon, lat), metres = sides[0], np.linalg.norm(other - one, axis=0)
    seams = np.flatnonzero((inner != outer) & (metres >= NOTABLE_JUMP))
    seams = seams[np.argsort(-metres[seams], kind="stable")]
    pairs = np.minimum(inner, outer).astype(np.int64) * len(grid.subgrids) + np.maximum(inner, outer)
    for at in seams[np.sort(np.unique(pairs[seams], return_index=True)[1])]:
        yield (
            f"Results jump by up to {metres[at]:.3f} m between {grid.labels[inner[at]]} and {grid.labels[outer[at]]}, "
            f"at latitude {lat[at]:.4f}, longitude {wrap_longitude(lon[at]):.4f}."
        )


def _outline(bounds: Bounds, columns: int, rows: int) -> np.ndarray:
    """The nodes along the four limits, each with a tiny step outward: longitude, latitude, step east, step north."""
    lon = np.linspace(bounds.west + 2 * _ASTRIDE, bounds.east - 2 * _ASTRIDE, min(columns, MAX_SEAM_POINTS))
    lat = np.linspace(bounds.south + 2 * _ASTRIDE, bounds.north - 2 * _ASTRIDE, min(rows, MAX_SEAM_POINTS))
    sides = (
        (lon, bounds.south, 0, -_ASTRIDE),
        (lon, bounds.north, 0, _ASTRIDE),
        (bounds.west, lat, -_ASTRIDE, 0),
        (bounds.east, lat, _ASTRIDE, 0),
    )
    return np.concatenate([np.array(np.broadcast_arrays(*side)) for side in sides], axis=1)


def _values(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sub-grids, and metres as rows. A velocity counts for one year."""
    if isinstance(grid, HeightGrid):
        sampled = grid.sample(lon, lat)
        return sampled.subgrid, sampled.value[None]
    return grid.locate(lon, lat), np.array(grid.require(MovingGrid).vectors(lon, lat)) / (1000 if grid.epoch_use else 1)


def _header(grid: Grid) -> Iterator[str]:
    yield from grid.warnings()
    if grid.info.format.startswith("ntv2"):
        for end, ellipsoid in (("from", grid.info.source_ellipsoid), ("to", grid.info.target_ellipsoid)):
            if not (ellipsoid and ellipsoid.plausible):
                stated = f"{ellipsoid.major:.3f} m by {ellipsoid.minor:.3f} m" if ellipsoid else "missing"
                yield f'The "{end}" ellipsoid ({stated}) is not believable, so it is not used.'
