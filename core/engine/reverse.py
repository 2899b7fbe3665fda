"""Reverses a shift grid: finds each point's origin, which is the position that the grid moves onto the point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.status import Status
from .arrays import Index, Selection
from .interpolate import Interpolator
from .locate import NO_BOX, Locator

CONVERGED = 1e-10
"""Degrees. A round gains three or four digits on real grids, so the answer is far closer than the last correction."""

MAX_ROUNDS = 60

ROUNDS_IN_CELL = 3
"""Enough on real grids, starting from the shift at a nearby node. The points that need more get a second pass."""

CELL_EDGE = 1e-6
"""Cells. An origin this close to the edge of its cell may belong to the next cell, and gets a second pass."""

JUST_OUTSIDE = 3e-7
"""Degrees (3 cm). A point that came from the grid's edge and was rounded, as GIGS's are, counts as in a seam."""

INSET = 1e-10
"""Degrees by which the answer for a point in a seam is kept off the limit, on the side that it was computed for."""

# The ways out of a box through its west, east, south and north sides.
_EXIT_X = np.array([-1, 1, 0, 0])
_EXIT_Y = np.array([0, 0, -1, 1])


class Origins(NamedTuple):
    """The origins of some points, each given as the shift in degrees that leads from it to its point."""

    dlon: np.ndarray
    dlat: np.ndarray
    box: np.ndarray
    """The locator's box that the shift was taken from."""
    status: np.ndarray


class _Shifts(NamedTuple):
    """Shifts in degrees as an iteration leaves them."""

    dlon: np.ndarray
    dlat: np.ndarray
    converged: np.ndarray


def find_origins(interpolator: Interpolator, lon: np.ndarray, lat: np.ndarray) -> Origins:
    """Finds the origins of points in three passes. Each is slower than the last, and takes the points that are left."""
    search = _OriginSearch(interpolator, lon, lat)
    interpolator.for_chunks(search.solve_in_cells, lon, lat)
    for solve in (search.solve_across_cells, search.solve_near_limits):
        unsolved = np.flatnonzero(search.origins.box < 0)
        for chunk in interpolator.chunks(lon[unsolved], lat[unsolved]):
            solve(unsolved[chunk])
    return search.origins


class _OriginSearch:
    """The passes of `find_origins`. Each fills in `origins` for some points, with `NO_BOX` for those that it leaves."""

    def __init__(self, interpolator: Interpolator, lon: np.ndarray, lat: np.ndarray) -> None:
        self._interpolator = interpolator
        self._locator = interpolator.locator
        self._lon = lon
        self._lat = lat
        count = len(lon)
        self.origins = Origins(
            dlon=np.empty(count), dlat=np.empty(count), box=np.zeros(count, np.intp), status=np.zeros(count, np.uint8)
        )

    def solve_in_cells(self, points: Selection) -> None:
        """Solves nearly every point from one cell: the one where the shift at a nearby node puts its origin."""
        locator = self._locator
        x = locator.wrap(self._lon[points])
        y = self._lat[points]
        box = locator.nearby_box(x, y)
        with np.errstate(over="ignore", invalid="ignore"):  # Absurd nodes make it diverge, and then nothing converges.
            dlon, dlat, solved = self._iterate_in_cell(box, x, y)
            if not locator.has_one_box:
                solved &= locator.undisputed_box(x - dlon, y - dlat) == box
        self.origins.dlon[points] = dlon
        self.origins.dlat[points] = dlat
        self.origins.box[points] = np.where(solved, box, NO_BOX)

    def _iterate_in_cell(self, box: Index, x: np.ndarray, y: np.ndarray) -> _Shifts:
        """Iterates on nodes that are fetched once. A point counts as converged only if its origin is in their cell."""
        interpolator = self._interpolator
        shifts = interpolator.at_nearby_node(box, x, y)
        cells = interpolator.origin_cells(box, x, y, shifts=shifts)
        columns_per_degree, rows_per_degree = interpolator.steps_per_degree(box)

        # In place, the corners become the terms of: shift = base + east_slope * u + north_slope * v + twist * u * v.
        base, east_slope, north_slope, twist = (interpolator.unscaled(corner) for corner in cells.corners)
        twist -= north_slope
        north_slope -= base
        east_slope -= base
        twist -= east_slope

        for _ in range(ROUNDS_IN_CELL):
            u = cells.east - shifts[0] * columns_per_degree
            v = cells.north - shifts[1] * rows_per_degree
            previous_shifts = shifts
            shifts = twist * v
            shifts += east_slope
            shifts *= u
            shifts += base
            shifts += north_slope * v

        converged = np.abs(shifts - previous_shifts).sum(axis=0) <= CONVERGED
        in_cell = np.maximum(np.abs(u - 0.5), np.abs(v - 0.5)) < 0.5 - CELL_EDGE
        return _Shifts(dlon=shifts[0], dlat=shifts[1], converged=converged & in_cell)

    def solve_across_cells(self, points: np.ndarray) -> None:
        """Chooses the sub-grid afresh each round. Solves every point whose origin is well inside one sub-grid."""
        lon = self._lon[points]
        lat = self._lat[points]
        dlon, dlat, converged = self._iterate(lon, lat)
        box = self._locator.undisputed_box(self._locator.wrap(lon - dlon), lat - dlat)
        self.origins.dlon[points] = dlon
        self.origins.dlat[points] = dlat
        self.origins.box[points] = np.where(converged, box, NO_BOX)

    def _iterate(self, lon: np.ndarray, lat: np.ndarray, boxes: np.ndarray | None = None) -> _Shifts:
        """Iterates until each point converges. Without `boxes`, each guess uses a sub-grid at or near it."""
        dlon, dlat = self._shifts_at(lon, lat, boxes)
        dlon, dlat = self._shifts_at(lon - dlon, lat - dlat, boxes)
        converged = np.zeros(len(lon), bool)
        active: Selection = slice(None)  # The first round takes all points, and a slice copies none.
        for _ in range(MAX_ROUNDS):
            old_dlon = dlon[active]
            old_dlat = dlat[active]
            new_dlon, new_dlat = self._shifts_at(lon[active] - old_dlon, lat[active] - old_dlat, boxes)
            correction = np.abs(new_dlon - old_dlon)
            correction += np.abs(new_dlat - old_dlat)
            dlon[active] = new_dlon
            dlat[active] = new_dlat
            converged[active] = correction <= CONVERGED

            # A correction of NaN, from a node without a value, ends the iteration for its point too.
            unfinished = np.flatnonzero(correction > CONVERGED)
            if not unfinished.size:
                break
            if boxes is not None:
                boxes = boxes[unfinished]
            active = _narrowed(active, unfinished)
        return _Shifts(dlon, dlat, converged)

    def _shifts_at(self, lon: np.ndarray, lat: np.ndarray, boxes: Index | None) -> list[np.ndarray]:
        x = self._locator.wrap(lon)
        if boxes is None:
            boxes = self._locator.nearby_box(x, lat)
        return self._interpolator.bilinear(boxes, x, lat)

    def solve_near_limits(self, points: np.ndarray) -> None:
        """Solves in each nearby sub-grid in turn, and keeps an origin that belongs to the sub-grid it came from.

        Where shifts jump, a point may have two origins (the denser sub-grid's is taken) or none (a seam).
        """
        lon = self._lon[points]
        lat = self._lat[points]
        dlon = np.nan_to_num(self.origins.dlon[points])
        dlat = np.nan_to_num(self.origins.dlat[points])
        best = _BestOrigins(self._locator, lon=lon, lat=lat, dlon=dlon, dlat=dlat)
        for candidates in self._locator.candidates(self._locator.wrap(lon - dlon), lat - dlat):
            unsolved = best.status[candidates.points] != Status.OK
            tried = candidates.points[unsolved]
            boxes = candidates.boxes[unsolved]
            if tried.size:
                best.consider(tried, boxes, self._iterate(lon[tried], lat[tried], boxes))

        self.origins.dlon[points] = best.dlon
        self.origins.dlat[points] = best.dlat
        self.origins.box[points] = best.box
        self.origins.status[points] = np.where(best.lacks_data, Status.NO_DATA, best.status)


class _BestOrigins:
    """The best origin so far for each of some points near a limit, as one sub-grid after another is tried."""

    def __init__(
        self, locator: Locator, *, lon: np.ndarray, lat: np.ndarray, dlon: np.ndarray, dlat: np.ndarray
    ) -> None:
        self._locator = locator
        self._lon = lon
        self._lat = lat
        self.dlon = dlon
        self.dlat = dlat
        self.box = np.full(len(lon), NO_BOX)
        self.status = np.full(len(lon), Status.OUTSIDE, np.uint8)
        self.lacks_data = np.zeros(len(lon), bool)
        """Whether the point's own sub-grid has no value there, or has shifts too wild to converge."""
        self._error = np.full(len(lon), np.inf)
        """The degrees by which the origin had to be moved to belong to its box."""

    def consider(self, points: np.ndarray, boxes: np.ndarray, shifts: _Shifts) -> None:
        """Keeps each origin that was found in `boxes` if it is exact, or nearer to its box than the best so far."""
        locator = self._locator
        lon = self._lon[points]
        lat = self._lat[points]
        x = locator.wrap(lon - shifts.dlon)
        y = lat - shifts.dlat
        owner = locator.locate(x, y)
        exact = shifts.converged & (owner == boxes)

        moved_x, moved_y = _nearest_owned_position(locator, box=boxes, owner=owner, x=x, y=y)
        x_error = x - np.where(exact, x, moved_x)
        y_error = y - np.where(exact, y, moved_y)
        error = np.hypot(x_error, y_error)
        outside = (owner < 0) & (error > JUST_OUTSIDE)
        status = np.where(exact, Status.OK, np.where(outside, Status.OUTSIDE, Status.SEAM))

        # Where the point's own sub-grid fails, no approximate answer from a coarser one may stand in.
        nearer = shifts.converged & (error < self._error[points]) & ~self.lacks_data[points]
        better = exact | nearer
        improved = points[better]
        self.dlon[improved] = (shifts.dlon + x_error)[better]
        self.dlat[improved] = (shifts.dlat + y_error)[better]
        self.box[improved] = boxes[better]
        self.status[improved] = status[better]
        self.lacks_data[improved] = False
        self._error[improved] = error[better]

        best_owner = locator.locate(locator.wrap(lon - self.dlon[points]), lat - self.dlat[points])
        self.lacks_data[points[~shifts.converged & (best_owner == boxes)]] = True


def _narrowed(selection: Selection, kept: np.ndarray) -> np.ndarray:
    """Returns the indexes of the `kept` members of a selection. A slice stands for all points."""
    if isinstance(selection, slice):
        return kept
    return selection[kept]


def _nearest_owned_position(
    locator: Locator, *, box: np.ndarray, owner: np.ndarray, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Moves positions into their `box`, or if they are in it, out of the `owner` that overrules it there."""
    distance_to_side = np.stack(
        [x - locator.west[owner], locator.east[owner] - x, y - locator.south[owner], locator.north[owner] - y]
    )
    box_reach_beyond_side = np.stack(
        [
            locator.west[owner] - locator.west[box],
            locator.east[box] - locator.east[owner],
            locator.south[owner] - locator.south[box],
            locator.north[box] - locator.north[owner],
        ]
    )
    exit_side = np.where(box_reach_beyond_side > INSET, distance_to_side, np.inf).argmin(axis=0)
    exit_distance = np.take_along_axis(distance_to_side, exit_side[None], axis=0)[0] + INSET
    overruled = (owner >= 0) & locator.touches(box, x, y)
    exit_distance = np.where(overruled, exit_distance, 0.0)

    x = np.clip(x + exit_distance * _EXIT_X[exit_side], locator.west[box] + INSET, locator.east[box] - INSET)
    y = np.clip(y + exit_distance * _EXIT_Y[exit_side], locator.south[box] + INSET, locator.north[box] - INSET)
    return x, y
