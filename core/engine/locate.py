"""Which sub-grid a point belongs to.

A coarse raster of buckets answers for most points at once. Only in buckets that a limit runs through are the few
candidates tested one after the other, so the cost does not grow with the number of sub-grids.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..base.bounds import ON_LINE, Bounds

ON_LIMIT = 1e-11
"""Degrees. Absorbs the rounding of limits that were stored in arc-seconds."""

NEAR_LIMIT = 1e-3
"""Degrees (about 100 m). Wider than any jump at a seam, so a bucket knows every sub-grid that an origin may be in."""

BUCKETS = 384


class Locator:
    """Boxes in order of precedence. A box is a sub-grid's limits; near 180° a sub-grid may have two."""

    def __init__(self, limits: Sequence[Bounds], precedence: Sequence[int]) -> None:
        whole = limits[precedence[0]]
        for bounds in limits:
            whole = whole.union(bounds)
        self.centre = whole.centre[0]
        boxes = []
        for index in precedence:
            box = limits[index].near(self.centre)
            for turn in (0, -360, 360) if len(limits) > 1 else (0,):
                if box.west + turn <= self.centre + 180 + ON_LINE and box.east + turn >= self.centre - 180 - ON_LINE:
                    boxes.append((box.west + turn, box.south, box.east + turn, box.north, index))
        self.west, self.south, self.east, self.north, subgrid = (np.array(column) for column in zip(*boxes))
        self.subgrid: np.ndarray = subgrid
        self.single = len(boxes) == 1
        if not self.single:
            self._fill_buckets(whole)

    def _fill_buckets(self, whole: Bounds) -> None:
        # The outermost ring of buckets stays empty and takes every point beyond it.
        self._x_scale = (BUCKETS - 4) / (whole.width + 2 * NEAR_LIMIT)
        self._y_scale = (BUCKETS - 4) / (whole.height + 2 * NEAR_LIMIT)
        self._x_origin = whole.west - NEAR_LIMIT - 2 / self._x_scale
        self._y_origin = whole.south - NEAR_LIMIT - 2 / self._y_scale
        numbers = np.arange(BUCKETS**2).reshape(BUCKETS, BUCKETS)
        covered = np.zeros(numbers.shape, bool)
        owner = np.full(numbers.shape, -1)
        count = np.zeros(numbers.shape, np.intp)
        x_low, x_high, x_inner, x_outer = (self._column(x) for x in _widened(self.west, self.east))
        y_low, y_high, y_inner, y_outer = (self._row(y) for y in _widened(self.south, self.north))
        reached = []
        for box in range(len(self.west)):
            near = np.s_[y_low[box] : y_high[box] + 1, x_low[box] : x_high[box] + 1]
            within = np.s_[y_inner[box] + 1 : y_outer[box], x_inner[box] + 1 : x_outer[box]]
            owner[within][count[within] == 0] = box
            still_open = ~covered[near]
            reached.append(numbers[near][still_open])
            count[near] += still_open
            covered[within] = True
        boxes = np.repeat(np.arange(len(reached)), [len(buckets) for buckets in reached])
        self._candidates = boxes[np.argsort(np.concatenate(reached), kind="stable")]
        self._count = count.ravel()
        self._first = np.cumsum(self._count) - self._count
        self._owner = owner.ravel().astype(np.int32)
        self._nearest = np.where(self._count > 0, self._candidates.take(self._first, mode="clip"), -1).astype(np.int32)

    def _column(self, x: np.ndarray) -> np.ndarray:
        return clamp((x - self._x_origin) * self._x_scale, BUCKETS - 1).astype(np.intp)

    def _row(self, y: np.ndarray) -> np.ndarray:
        return clamp((y - self._y_origin) * self._y_scale, BUCKETS - 1).astype(np.intp)

    def bucket(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        bucket = self._row(y)
        bucket *= BUCKETS
        bucket += self._column(x)
        return bucket

    def sole_owner(self, bucket: np.ndarray) -> np.ndarray:
        """The box that has a whole bucket and its surroundings to itself, else -1."""
        return pick(self._owner, bucket).astype(np.intp)

    def candidates(self, bucket: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Pairs of (which points, a box for each), in order of precedence, until every bucket has run out."""
        first, count = self._first.take(bucket), self._count.take(bucket)
        for rank in range(count.max(initial=0)):
            which = np.flatnonzero(count > rank)
            yield which, self._candidates.take(first.take(which) + rank)

    def boxes_near(self, x: np.ndarray, y: np.ndarray) -> Iterable[tuple[np.ndarray, np.ndarray]]:
        """`candidates` for points."""
        if not self.single:
            return self.candidates(self.bucket(x, y))
        which = np.flatnonzero(self.touches(0, x, y, NEAR_LIMIT))
        return [(which, np.zeros_like(which))]

    def locate(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The box of each point, or -1."""
        if self.single:
            if len(x) and self.touches(0, np.array([x.min(), x.max()]), np.array([y.min(), y.max()])).all():
                return np.zeros(len(x), np.intp)
            return self.touches(0, x, y).astype(np.intp) - 1
        bucket = self.bucket(x, y)
        box = self.sole_owner(bucket)
        open_ = np.flatnonzero(box < 0)
        if open_.size:
            box[open_] = self._decide(bucket.take(open_), x.take(open_), y.take(open_))
        return box

    def _decide(self, bucket: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        holder, toucher = np.full(len(x), -1), np.full(len(x), -1)
        for which, box in reversed(list(self.candidates(bucket))):
            px, py = x.take(which), y.take(which)
            west, east = px - self.west.take(box), self.east.take(box) - px
            south, north = py - self.south.take(box), self.north.take(box) - py
            excluded, included = np.minimum(west, north), np.minimum(east, south)
            touched = np.minimum(excluded, included) >= -ON_LINE
            held = (excluded > ON_LIMIT) & (included >= -ON_LIMIT)
            toucher[which[touched]] = box[touched]
            holder[which[held]] = box[held]
        return np.where(holder < 0, toucher, holder)

    def touches(self, box: np.ndarray | int, x: np.ndarray, y: np.ndarray, margin: float = ON_LINE) -> np.ndarray:
        """Whether points are in their boxes or on an edge."""
        inside = x >= self.west[box] - margin
        inside &= x <= self.east[box] + margin
        inside &= y >= self.south[box] - margin
        inside &= y <= self.north[box] + margin
        return inside

    def nearby(self, bucket: np.ndarray) -> np.ndarray:
        """Some box in or near each bucket: good enough for a first guess at the shift."""
        box = self._nearest.take(bucket)
        if box.min(initial=0) < 0:
            empty = np.unique(bucket[box < 0])
            for part in np.array_split(empty, 1 + len(empty) * len(self.west) // 250_000):
                x = self._x_origin + (part[:, None] % BUCKETS + 0.5) / self._x_scale
                y = self._y_origin + (part[:, None] // BUCKETS + 0.5) / self._y_scale
                gap = np.hypot(x - np.clip(x, self.west, self.east), y - np.clip(y, self.south, self.north))
                self._nearest[part] = gap.argmin(axis=1)
            box = self._nearest.take(bucket)
        return box.astype(np.intp)


def _widened(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, ...]:
    return low - NEAR_LIMIT, high + NEAR_LIMIT, low + NEAR_LIMIT, high - NEAR_LIMIT


def pick(table: np.ndarray, index: np.ndarray | int) -> np.ndarray:
    """`table[index]`, in half the time for want of a check of the bounds."""
    return table.take(index, mode="wrap")


def clamp(values: np.ndarray, most: np.ndarray | float) -> np.ndarray:
    """Brings values into 0..most in place. NaN becomes 0, so the result is always safe as an index."""
    if not values.min(initial=0) >= 0:
        np.fmax(values, 0.0, out=values)
    if np.ndim(most) == 0 and values.max(initial=0) <= most:
        return values
    return np.minimum(values, most, out=values)
