"""Finding the point that a shift grid moves onto a given one."""

from __future__ import annotations

import numpy as np

from ..base.status import Status
from .interpolate import Box, Interpolator

SETTLED = 1e-10
"""Degrees. A round gains three or four digits on real grids, so the answer is far closer than the last step."""

MAX_ROUNDS = 60
BRINK = 3e-7
"""Degrees (3 cm). A point that came from the grid's edge and was rounded, as GIGS's are, counts as in a seam."""

INSIDE = 1e-10
"""Degrees by which the answer for a point in a seam is kept off the limit, on the side that it was computed for."""


class Origins:
    """Origins for points at (x, y), as the shift that leads from each origin to its point."""

    def __init__(self, engine: Interpolator, x: np.ndarray, y: np.ndarray) -> None:
        self._engine, self._locator = engine, engine.locator
        self._x, self._y = x, y
        self.dlon, self.dlat = np.empty(len(x)), np.empty(len(x))
        self.box = np.zeros(len(x), np.intp)
        self.status = np.zeros(len(x), np.uint8)
        engine.for_chunks(self._solve_in_cells, x, y)
        doubtful = np.flatnonzero(self.box < 0)
        for chunk in engine.chunks(x[doubtful], y[doubtful]):
            self._solve_freely(doubtful[chunk])
        doubtful = np.flatnonzero(self.box < 0)
        for chunk in engine.chunks(x[doubtful], y[doubtful]):
            self._solve_near_limits(doubtful[chunk])

    def _solve_in_cells(self, chunk: np.ndarray | slice) -> None:
        """Settles nearly every point from one cell: that of its origin by the shift at a node beside the point."""
        engine, at = self._engine, self._locator
        x, y = engine.frame(self._x[chunk]), self._y[chunk]
        box: Box = 0 if at.single else at.nearby(at.bucket(x, y))
        with np.errstate(over="ignore", invalid="ignore"):  # Absurd nodes make it diverge, and then nothing settles.
            dlon, dlat, step = engine.solve_in_cell(box, x, y, engine.rough(box, x, y))
            owner = box if at.single else at.sole_owner(at.bucket(x - dlon, y - dlat))
        self.dlon[chunk], self.dlat[chunk] = dlon, dlat
        self.box[chunk] = np.where((step <= SETTLED) & (owner == box), box, -1)

    def _solve_freely(self, chunk: np.ndarray | slice) -> None:
        """Chooses the sub-grid afresh each round. Settles every point whose origin is well inside one sub-grid."""
        x, y = self._x[chunk], self._y[chunk]
        dlon, dlat, settled = self._iterate(0 if self._locator.single else None, x, y)
        self.dlon[chunk], self.dlat[chunk] = dlon, dlat
        x, y = self._engine.frame(x - dlon), y - dlat
        at = self._locator
        self.box[chunk] = np.where(settled, at.locate(x, y) if at.single else at.sole_owner(at.bucket(x, y)), -1)

    def _iterate(self, box: Box | None, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shifts, and whether they settled. Without a box, each guess uses a sub-grid at or near it."""
        dlon, dlat = self._shift(box, x, y)
        dlon, dlat = self._shift(box, x - dlon, y - dlat)
        settled = np.zeros(len(x), bool)
        moving: np.ndarray | slice = slice(None)
        for _ in range(MAX_ROUNDS):
            old_lon, old_lat = dlon[moving], dlat[moving]
            boxes = box[moving] if isinstance(box, np.ndarray) else box
            new_lon, new_lat = self._shift(boxes, x[moving] - old_lon, y[moving] - old_lat)
            step = np.abs(new_lon - old_lon)
            step += np.abs(new_lat - old_lat)
            dlon[moving], dlat[moving], settled[moving] = new_lon, new_lat, step <= SETTLED
            again = np.flatnonzero(step > SETTLED)
            if not again.size:
                break
            moving = again if isinstance(moving, slice) else moving[again]
        return dlon, dlat, settled

    def _shift(self, box: Box | None, x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
        x = self._engine.frame(x)
        if box is None:
            box = self._locator.nearby(self._locator.bucket(x, y))
        return self._engine.bilinear(box, x, y)

    def _solve_near_limits(self, points: np.ndarray) -> None:
        """Solves in each nearby sub-grid in turn, and keeps an origin that belongs to the sub-grid it came from.

        Where shifts jump, a point may have two origins (the denser sub-grid's is taken) or none (a seam).
        """
        locator, frame = self._locator, self._engine.frame
        x, y = self._x[points], self._y[points]
        dlon, dlat = np.nan_to_num(self.dlon[points]), np.nan_to_num(self.dlat[points])
        status = np.full(len(x), Status.OUTSIDE, np.uint8)
        chosen = np.full(len(x), -1)
        miss = np.full(len(x), np.inf)
        for which, box in locator.boxes_near(frame(x - dlon), y - dlat):
            unsolved = status[which] != Status.OK
            which, box = which[unsolved], box[unsolved]
            if not which.size:
                continue
            new_lon, new_lat, settled = self._iterate(box, x[which], y[which])
            ox, oy = frame(x[which] - new_lon), y[which] - new_lat
            owner = locator.locate(ox, oy)
            exact = settled & (owner == box)
            nx, ny = self._nearest_own_point(box, owner, ox, oy)
            nx, ny = np.where(exact, ox, nx), np.where(exact, oy, ny)
            distance = np.hypot(nx - ox, ny - oy)
            better = exact | (settled & (distance < miss[which]))
            verdict = np.where(
                exact, Status.OK, np.where((owner < 0) & (distance > BRINK), Status.OUTSIDE, Status.SEAM)
            )
            taken = which[better]
            status[taken], chosen[taken], miss[taken] = verdict[better], box[better], distance[better]
            dlon[taken], dlat[taken] = (new_lon + (ox - nx))[better], (new_lat + (oy - ny))[better]
            # A null, or shifts too wild to settle, in the point's own sub-grid: no coarser one may stand in.
            void = which[~settled & (locator.locate(frame(x[which] - dlon[which]), y[which] - dlat[which]) == box)]
            status[void], miss[void] = Status.NO_DATA, -1
        status[(miss < 0)] = Status.NO_DATA
        self.dlon[points], self.dlat[points], self.box[points], self.status[points] = dlon, dlat, chosen, status

    def _nearest_own_point(
        self, box: np.ndarray, owner: np.ndarray, x: np.ndarray, y: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Moves points into their box, or if they are in it, out of the box that overrules it there."""
        at = self._locator
        gaps = np.stack([x - at.west[owner], at.east[owner] - x, y - at.south[owner], at.north[owner] - y])
        beyond = np.stack([at.west[box] - at.west[owner], at.east[owner] - at.east[box]])
        beyond = np.concatenate([beyond, [at.south[box] - at.south[owner], at.north[owner] - at.north[box]]])
        side = np.where(beyond < -INSIDE, gaps, np.inf).argmin(axis=0)
        step = np.take_along_axis(gaps, side[None], axis=0)[0] + INSIDE
        step = np.where((owner >= 0) & at.touches(box, x, y), step, 0.0)
        x, y = x + step * np.array([-1, 1, 0, 0])[side], y + step * np.array([0, 0, -1, 1])[side]
        x = np.clip(x, at.west[box] + INSIDE, at.east[box] - INSIDE)
        return x, np.clip(y, at.south[box] + INSIDE, at.north[box] - INSIDE)
