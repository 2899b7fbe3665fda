"""Finds the sub-grid that each point belongs to.

A coarse raster of buckets answers for most points at once. Only in buckets that a limit runs through are the few
candidates tested one after the other, so the cost does not grow with the number of sub-grids.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import ON_LINE, Bounds
from .arrays import Index, clamp, pick, start_offsets

NO_BOX = -1

ON_LIMIT = 1e-11
"""Degrees. Absorbs the rounding of limits that were stored in arc-seconds."""

NEAR_LIMIT = 1e-3
"""Degrees (about 100 m). Wider than any jump at a seam, so a bucket knows every sub-grid that an origin may be in."""

BUCKETS_PER_SIDE = 384

_BORDER_BUCKETS = 2
"""Buckets on each side beyond the grid. The outermost stay empty and take every point that is further out."""

_MAX_DISTANCES_AT_ONCE = 250_000
"""Limits the memory that the search for the box nearest to each empty bucket takes."""


class BoxCandidates(NamedTuple):
    """Some points, as indexes, and one box to try for each."""

    points: np.ndarray
    boxes: np.ndarray


class Locator:
    """Finds the box that each point belongs to.

    A box is the limits of a sub-grid; near 180° a sub-grid may have two, a turn apart. Boxes are numbered in order of
    precedence. The arrays `west`, `south`, `east`, `north` and `subgrid` have one entry for each.
    """

    def __init__(self, limits: Sequence[Bounds], precedence: Sequence[int]) -> None:
        extent = reduce(Bounds.union, limits, limits[precedence[0]])
        self._centre_lon = extent.centre[0]
        turns = [0]
        if len(limits) > 1:
            turns += [-360, 360]

        edges = []
        subgrids = []
        for subgrid in precedence:
            bounds = limits[subgrid].near(self._centre_lon)
            for turn in turns:
                west = bounds.west + turn
                east = bounds.east + turn
                if west <= self._centre_lon + 180 + ON_LINE and east >= self._centre_lon - 180 - ON_LINE:
                    edges.append((west, bounds.south, east, bounds.north))
                    subgrids.append(subgrid)

        self.west, self.south, self.east, self.north = np.array(edges).T.copy()
        self.subgrid: np.ndarray = np.array(subgrids)
        self.has_one_box = len(subgrids) == 1
        if not self.has_one_box:
            self._buckets = _Buckets(extent, west=self.west, south=self.south, east=self.east, north=self.north)

    def wrap(self, lon: np.ndarray) -> np.ndarray:
        """Returns longitudes as the boxes count them. Every other method expects its `x` in this form."""
        centre = self._centre_lon
        if lon.min(initial=centre) >= centre - 180 and lon.max(initial=centre) <= centre + 180:
            return lon
        return wrap_longitude(lon, centre)

    def locate(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Returns the box of each point, or `NO_BOX`."""
        if self.has_one_box:
            return self._locate_in_only_box(x, y)
        bucket = self._buckets.at(x, y)
        box = self._buckets.sole_owner(bucket)
        undecided = np.flatnonzero(box < 0)
        if undecided.size:
            box[undecided] = self._test_candidates(bucket.take(undecided), x.take(undecided), y.take(undecided))
        return box

    def _locate_in_only_box(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        if len(x):
            # Usually all the points are inside, which two corners of their bounding box prove.
            x_range = np.array([x.min(), x.max()])
            y_range = np.array([y.min(), y.max()])
            if self.touches(0, x_range, y_range).all():
                return np.zeros(len(x), np.intp)
        # True becomes box 0 and false NO_BOX, several times faster than by `np.where`.
        return self.touches(0, x, y).astype(np.intp) - 1

    def _test_candidates(self, bucket: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Returns the first box that holds each point, or failing that the first whose edge it is on.

        A box holds the points on its south and east limits, but not those on its north and west limits.
        """
        holding_box = np.full(len(x), NO_BOX)
        touching_box = np.full(len(x), NO_BOX)
        # The best candidates come last, and overwrite the others.
        for points, boxes in reversed(list(self._buckets.candidates(bucket))):
            point_x = x.take(points)
            point_y = y.take(points)
            inside_north_west = np.minimum(point_x - self.west.take(boxes), self.north.take(boxes) - point_y)
            inside_south_east = np.minimum(self.east.take(boxes) - point_x, point_y - self.south.take(boxes))
            touched = np.minimum(inside_north_west, inside_south_east) >= -ON_LINE
            held = (inside_north_west > ON_LIMIT) & (inside_south_east >= -ON_LIMIT)
            touching_box[points[touched]] = boxes[touched]
            holding_box[points[held]] = boxes[held]
        return np.where(holding_box < 0, touching_box, holding_box)

    def touches(self, box: Index, x: np.ndarray, y: np.ndarray, *, margin: float = ON_LINE) -> np.ndarray:
        """Tells whether points are in their boxes, or within `margin` degrees of them."""
        inside = x >= self.west[box] - margin
        inside &= x <= self.east[box] + margin
        inside &= y >= self.south[box] - margin
        inside &= y <= self.north[box] + margin
        return inside

    def undisputed_box(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Returns the box of each point that no other box competes for, and `NO_BOX` for any near such a limit."""
        if self.has_one_box:
            return self._locate_in_only_box(x, y)
        return self._buckets.sole_owner(self._buckets.at(x, y))

    def nearby_box(self, x: np.ndarray, y: np.ndarray) -> Index:
        """Returns some box at or near each point, even one outside the grid. It serves for a guess at the shift."""
        if self.has_one_box:
            return 0
        return self._buckets.nearest_box(self._buckets.at(x, y))

    def candidates(self, x: np.ndarray, y: np.ndarray) -> Iterator[BoxCandidates]:
        """Yields the boxes at or near each point, one box a point at a time, in order of precedence."""
        if self.has_one_box:
            points = np.flatnonzero(self.touches(0, x, y, margin=NEAR_LIMIT))
            yield BoxCandidates(points, np.zeros_like(points))
        else:
            yield from self._buckets.candidates(self._buckets.at(x, y))


class _BucketAxis:
    """Divides a span of longitude or latitude into columns or rows of buckets."""

    def __init__(self, start: float, span: float) -> None:
        self._per_degree = (BUCKETS_PER_SIDE - 2 * _BORDER_BUCKETS) / (span + 2 * NEAR_LIMIT)
        self._origin = start - NEAR_LIMIT - _BORDER_BUCKETS / self._per_degree

    def index(self, degrees: np.ndarray) -> np.ndarray:
        return clamp((degrees - self._origin) * self._per_degree, BUCKETS_PER_SIDE - 1).astype(np.intp)

    def centre(self, index: np.ndarray) -> np.ndarray:
        return self._origin + (index + 0.5) / self._per_degree

    def near(self, low: np.ndarray, high: np.ndarray) -> list[slice]:
        """Returns, for each pair of limits, the buckets that come within `NEAR_LIMIT` of the span between them."""
        starts = self.index(low - NEAR_LIMIT)
        stops = self.index(high + NEAR_LIMIT) + 1
        return [slice(start, stop) for start, stop in zip(starts, stops)]

    def well_inside(self, low: np.ndarray, high: np.ndarray) -> list[slice]:
        """Returns, for each pair of limits, the buckets that lie wholly more than `NEAR_LIMIT` inside them."""
        starts = self.index(low + NEAR_LIMIT) + 1
        stops = self.index(high - NEAR_LIMIT)
        return [slice(start, stop) for start, stop in zip(starts, stops)]


class _Buckets:
    """A raster over the whole grid, in which each bucket lists the boxes that its points may belong to."""

    def __init__(
        self, extent: Bounds, *, west: np.ndarray, south: np.ndarray, east: np.ndarray, north: np.ndarray
    ) -> None:
        self._west, self._south, self._east, self._north = west, south, east, north
        self._columns = _BucketAxis(extent.west, extent.width)
        self._rows = _BucketAxis(extent.south, extent.height)

        shape = (BUCKETS_PER_SIDE, BUCKETS_PER_SIDE)
        bucket_numbers = np.arange(BUCKETS_PER_SIDE**2).reshape(shape)
        covered = np.zeros(shape, bool)  # Once a box covers a bucket, no later box is a candidate there.
        owner = np.full(shape, NO_BOX)
        candidate_count = np.zeros(shape, np.intp)
        buckets_by_box = []
        near_regions = zip(self._rows.near(south, north), self._columns.near(west, east))
        inner_regions = zip(self._rows.well_inside(south, north), self._columns.well_inside(west, east))
        for box, (near, inner) in enumerate(zip(near_regions, inner_regions)):
            owner[inner][candidate_count[inner] == 0] = box
            uncovered = ~covered[near]
            buckets_by_box.append(bucket_numbers[near][uncovered])
            candidate_count[near] += uncovered
            covered[inner] = True

        # The candidates of all buckets lie in one array: by bucket, and within a bucket by precedence.
        boxes = np.repeat(np.arange(len(west)), [len(buckets) for buckets in buckets_by_box])
        self._candidates = boxes[np.argsort(np.concatenate(buckets_by_box), kind="stable")]
        self._candidate_count = candidate_count.ravel()
        self._first_candidate = start_offsets(self._candidate_count)
        self._owner = owner.ravel().astype(np.int32)

        # An empty bucket gets its nearest box only when that is asked for.
        best_candidate = self._candidates.take(self._first_candidate, mode="clip")
        self._nearest = np.where(self._candidate_count > 0, best_candidate, NO_BOX).astype(np.int32)

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Returns the number of each point's bucket."""
        bucket = self._rows.index(y)
        bucket *= BUCKETS_PER_SIDE
        bucket += self._columns.index(x)
        return bucket

    def sole_owner(self, bucket: np.ndarray) -> np.ndarray:
        """Returns the box that has a whole bucket and its surroundings to itself, or `NO_BOX`."""
        return pick(self._owner, bucket).astype(np.intp)

    def candidates(self, bucket: np.ndarray) -> Iterator[BoxCandidates]:
        """Yields the first candidate of each point's bucket, then the second, until every bucket has run out."""
        first = self._first_candidate.take(bucket)
        count = self._candidate_count.take(bucket)
        for rank in range(count.max(initial=0)):
            points = np.flatnonzero(count > rank)
            yield BoxCandidates(points, self._candidates.take(first.take(points) + rank))

    def nearest_box(self, bucket: np.ndarray) -> np.ndarray:
        """Returns the first candidate of each bucket, or for an empty bucket the nearest box."""
        box = self._nearest.take(bucket)
        if box.min(initial=0) < 0:
            self._find_nearest(np.unique(bucket[box < 0]))
            box = self._nearest.take(bucket)
        return box.astype(np.intp)

    def _find_nearest(self, empty_buckets: np.ndarray) -> None:
        batch_count = 1 + len(empty_buckets) * len(self._west) // _MAX_DISTANCES_AT_ONCE
        for batch in np.array_split(empty_buckets, batch_count):
            row, column = np.divmod(batch[:, None], BUCKETS_PER_SIDE)
            x = self._columns.centre(column)
            y = self._rows.centre(row)
            distance = np.hypot(x - np.clip(x, self._west, self._east), y - np.clip(y, self._south, self._north))
            self._nearest[batch] = distance.argmin(axis=1)
