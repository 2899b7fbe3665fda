"""Cuts a grid down to an area. Nodes are copied, never resampled, and none is read until the result is used."""

from __future__ import annotations

from dataclasses import replace

from ..base.bounds import ON_LINE, Bounds
from ..base.errors import LimitsError
from ..engine.lattice import Window
from ..engine.nodes import WindowNodes
from ..grids.grid import G, Grid

_PAST_LINE = 3 * ON_LINE
"""Degrees. A limit that is moved by this much no longer counts as on a grid line, and so snaps to the next one."""


def extract(grid: G, limits: Bounds) -> G:
    """Returns the part of `grid` that gives the same results as the whole inside `limits`, which are in degrees."""
    windows = _choose_windows(grid, limits)
    if not windows:
        raise LimitsError(
            f"No sub-grid of '{grid.name}' lies within the limits ({limits}). The grid covers {grid.bounds}. "
            "Check the signs, and whether the angles are decimal degrees or HP notation.",
            code="limits-outside-grid",
        )
    extracted = cut_out(grid, windows)
    height_offsets = grid.info.offsets
    if height_offsets and height_offsets.reaches(limits):
        return extracted.with_info(offsets=extract(height_offsets, limits))
    return extracted


def cut_out(grid: G, windows: dict[int, Window]) -> G:
    """Returns a grid of the sub-grids whose indices are in `windows`, each cut to its window."""
    kept_indices = sorted(windows)
    new_indices = {old_index: new_index for new_index, old_index in enumerate(kept_indices)}
    subgrids = []
    for index in kept_indices:
        subgrid = grid.subgrids[index]
        window = windows[index]
        nodes = subgrid.nodes
        if window != subgrid.lattice.whole:
            nodes = WindowNodes(nodes, window, subgrid.lattice.period)
        parent = None
        if subgrid.parent is not None:
            parent = new_indices.get(subgrid.parent)
        subgrids.append(replace(subgrid, lattice=subgrid.lattice.cut(window), nodes=nodes, parent=parent))
    return replace(grid, subgrids=tuple(subgrids))


def _choose_windows(grid: Grid, limits: Bounds) -> dict[int, Window]:
    """Returns the rows and columns to keep of each sub-grid that the limits reach, by the sub-grid's index."""
    box = _in_lattice_units(grid, limits)
    if box is None:
        return {}
    # Parents come before their children, and within a level the sparser come first.
    indices = [index for index in reversed(grid.precedence) if grid.subgrids[index].lattice.bounds.overlap(box)]
    indices.sort(key=lambda index: grid.depths[index])

    chooser = _WindowChooser(grid, box)
    for index in indices:
        chooser.add(index)
    for index in reversed(indices):
        chooser.grow_parent_around(index)
    return chooser.windows


def _in_lattice_units(grid: Grid, limits: Bounds) -> Bounds | None:
    """Converts limits to the coordinates of a projected grid's nodes. Returns None if they miss such a grid."""
    if grid.plane is None:
        return limits
    shared = grid.bounds.overlap(limits)
    if shared is None:
        return None
    return grid.plane.lattice_bounds(shared)


class _WindowChooser:
    """Chooses the windows of one extract, a sub-grid at a time."""

    def __init__(self, grid: Grid, limits: Bounds) -> None:
        self._grid = grid
        self._limits = limits
        self.windows: dict[int, Window] = {}
        self._cut_bounds: dict[int, Bounds] = {}
        self._overhanging: list[Bounds] = []
        """The bounds, as cut, of the top-level sub-grids that reach beyond the limits."""

    def add(self, index: int) -> None:
        """Chooses a sub-grid's window. A child is cut on the lines that its parent was cut on."""
        subgrid = self._grid.subgrids[index]
        lattice = subgrid.lattice
        if subgrid.parent is not None and subgrid.parent in self.windows:
            window = lattice.window(self._cut_bounds[subgrid.parent].union(self._limits))
        else:
            window = lattice.window(self._top_level_limits(lattice.bounds), self._grid.ring)
        if window is None:
            return
        self._set_window(index, window)
        if subgrid.parent is None and not self._limits.holds(self._cut_bounds[index]):
            self._overhanging.append(self._cut_bounds[index])

    def grow_parent_around(self, index: int) -> None:
        """Widens the parent if a child sticks out of it, as one that is off its lines can. NVI93_05 has one."""
        parent = self._grid.subgrids[index].parent
        if parent is None or parent not in self.windows:
            return
        parent_bounds = self._cut_bounds[parent]
        child_bounds = self._cut_bounds[index]
        if parent_bounds.holds(child_bounds):
            return
        window = self._grid.subgrids[parent].lattice.window(parent_bounds.union(child_bounds))
        if window is not None:
            self._set_window(parent, window)

    def _set_window(self, index: int, window: Window) -> None:
        self.windows[index] = window
        self._cut_bounds[index] = self._grid.subgrids[index].lattice.cut(window).bounds

    def _top_level_limits(self, subgrid_bounds: Bounds) -> Bounds:
        """Returns the limits for a top-level sub-grid.

        It must not end on the north or west limit while a sparser one under it goes on, since points on that limit
        would then belong to the sparser one.
        """
        limits = self._limits
        centre_lon, _ = limits.centre
        west = limits.west
        north = limits.north
        for sparser in self._overhanging:
            if not sparser.overlap(subgrid_bounds):
                continue
            if sparser.north > limits.north + ON_LINE:
                north = min(limits.north + _PAST_LINE, 90)
            if sparser.near(centre_lon).west < limits.west - ON_LINE:
                west = limits.west - _PAST_LINE
        return replace(limits, west=west, north=north)
