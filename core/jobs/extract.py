"""Cutting a grid down to an area. Nodes are copied, never resampled, and none is read until the result is used."""

from __future__ import annotations

from dataclasses import replace

from ..base.bounds import ON_LINE, Bounds
from ..base.errors import LimitsError
from ..engine.lattice import Window
from ..engine.nodes import WindowNodes
from ..grids.grid import G, Grid


def extract(grid: G, limits: Bounds) -> G:
    """The part of `grid` that gives the same results inside `limits`."""
    box = on_lattice(grid, limits)
    windows = _windows(grid, box) if box else {}
    if not windows:
        raise LimitsError(
            f"No sub-grid of '{grid.name}' lies within the limits ({limits}). The grid covers {grid.bounds}. "
            "Check the signs, and whether the angles are decimal degrees or HP notation."
        )
    part, offsets = cut_out(grid, windows), grid.info.offsets
    return part.with_info(offsets=extract(offsets, limits)) if offsets and offsets.reaches(limits) else part


def on_lattice(grid: Grid, limits: Bounds) -> Bounds | None:
    """The limits in the units of the grid's lattices."""
    if grid.plane is None:
        return limits
    shared = grid.bounds.overlap(limits)
    return grid.plane.box(shared) if shared else None


def cut_out(grid: G, windows: dict[int, Window]) -> G:
    """The sub-grids that have a window, each cut to it."""
    places = {index: place for place, index in enumerate(sorted(windows))}
    subgrids = []
    for index in places:
        subgrid, window = grid.subgrids[index], windows[index]
        lattice = subgrid.lattice
        nodes = subgrid.nodes if window == lattice.whole else WindowNodes(subgrid.nodes, window, lattice.period)
        parent = None if subgrid.parent is None else places.get(subgrid.parent)
        subgrids.append(replace(subgrid, lattice=lattice.cut(window), nodes=nodes, parent=parent))
    return replace(grid, subgrids=tuple(subgrids))


def _windows(grid: Grid, limits: Bounds) -> dict[int, Window]:
    wanted = [index for index in reversed(grid.precedence) if grid.subgrids[index].lattice.bounds.overlap(limits)]
    wanted.sort(key=grid.depths.__getitem__)
    windows: dict[int, Window] = {}
    kept: dict[int, Bounds] = {}
    overhanging: list[Bounds] = []
    for index in wanted:
        subgrid = grid.subgrids[index]
        if subgrid.parent is not None and subgrid.parent in kept:
            area, extra = kept[subgrid.parent].union(limits), 0
        else:
            area, extra = _clear_of(overhanging, subgrid.lattice.bounds, limits), grid.ring
        window = subgrid.lattice.window(area, extra)
        if window:
            windows[index], kept[index] = window, subgrid.lattice.cut(window).bounds
            if subgrid.parent is None and not limits.holds(kept[index]):
                overhanging.append(kept[index])
    # A child that is off its parent's lines (NVI93_05 has one) may now stick out of the parent, which then grows.
    for index in reversed(wanted):
        parent = grid.subgrids[index].parent
        if parent is not None and parent in kept and not kept[parent].holds(kept[index]):
            lattice = grid.subgrids[parent].lattice
            windows[parent] = lattice.window(kept[parent].union(kept[index])) or windows[parent]
            kept[parent] = lattice.cut(windows[parent]).bounds
    return windows


def _clear_of(sparser: list[Bounds], root: Bounds, limits: Bounds) -> Bounds:
    """Limits for a root. It must not end on the north or west limit while a sparser root under it goes on."""
    west, north = limits.west, limits.north
    for other in sparser:
        if other.overlap(root):
            if other.north > limits.north + ON_LINE:
                north = min(limits.north + 3 * ON_LINE, 90)
            if other.near(limits.centre[0]).west < limits.west - ON_LINE:
                west = limits.west - 3 * ON_LINE
    return Bounds(west, limits.south, limits.east, north)
