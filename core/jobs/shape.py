"""Polygons, lines and points with a margin around them, as the area of an extract."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import ON_LINE, Bounds
from ..base.ellipsoid import GRS80
from ..base.errors import LimitsError
from ..engine.grid_projection import METRES_PER_LATTICE_UNIT, Pair
from ..engine.lattice import Lattice
from ..grids.grid import Grid, SubGrid
from ..grids.outline import Outline
from .spread import spread_over_unit_square

_MAX_LON_LAT = (720, 90)
_AROUND_THE_WORLD_DEGREES = 359

# For finding the cells that a shape touches
_SAMPLES_PER_CELL = 8
_GEOGRAPHIC_MARGIN_FACTOR = 1.01
"""Covers the change in the length of a degree across the margin."""
_PROJECTED_MARGIN_FACTOR = 1.02
"""Covers the scale error of a grid's projection."""
_MAX_CELL_LATITUDE = 89.9
"""Keeps the length of a degree of longitude above zero."""
_ROWS_PER_BATCH = 256

# For scattering test points
_CANDIDATES_PER_POINT = 4
"""Only some of the points in the bounding box fall inside the polygons."""
_MIN_SAMPLE_STEP_DEGREES = 1e-7
_MAX_MARGIN_SHARE = 0.999
"""Keeps test points just inside the margin."""
_MAX_SCATTER_LATITUDE = 89


class Corners(NamedTuple):
    """The limits of a box in degrees. Unlike `Bounds`, they may describe a line or a point."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def of(cls, bounds: Bounds) -> Corners:
        """Returns the limits of `bounds`."""
        return cls(west=bounds.west, south=bounds.south, east=bounds.east, north=bounds.north)


class _Boxes(NamedTuple):
    """Small boxes along a shape's lines, in the coordinates of a sub-grid's nodes. Together they hold the margin."""

    x: np.ndarray
    y: np.ndarray
    half_width: np.ndarray
    half_height: np.ndarray


@dataclass(frozen=True, eq=False)
class Shape:
    """Polygons and paths with a margin.

    Each ring or path is an array with rows of longitude and latitude in degrees, and is straight in those
    coordinates between its vertices. Longitudes are stored without a jump at 180°.
    """

    polygons: Sequence[Sequence[np.ndarray]] = ()
    """For each polygon its outer ring, followed by its holes."""
    paths: Sequence[np.ndarray] = ()
    """Lines. A point is a path of one row."""
    margin: float = 0.0
    """Metres."""

    def __post_init__(self) -> None:
        lines = [_as_vertices(line) for line in self.lines]
        if not lines or not all(_is_on_earth(line) for line in lines):
            raise LimitsError("The shape is empty, or not on Earth in its CRS. Check the CRS.", code="invalid-shape")
        centre_lon = _central_longitude(lines)
        polygons = []
        for rings in self.polygons:
            closed_rings = [_closed(_as_vertices(ring)) for ring in rings]
            polygons.append([_near_longitude(ring, centre_lon) for ring in closed_rings])
        paths = [_without_jumps(_as_vertices(path)) for path in self.paths]
        object.__setattr__(self, "polygons", polygons)
        object.__setattr__(self, "paths", [_near_longitude(path, centre_lon) for path in paths])

    @property
    def lines(self) -> list[np.ndarray]:
        """All rings, followed by all paths."""
        rings = [ring for polygon in self.polygons for ring in polygon]
        return [*rings, *self.paths]

    @cached_property
    def box(self) -> Corners:
        """The bounding box without the margin."""
        vertices = np.concatenate(self.lines)
        west, south = vertices.min(axis=0).tolist()
        east, north = vertices.max(axis=0).tolist()
        if east - west > _AROUND_THE_WORLD_DEGREES:
            return Corners(west=-180.0, south=south, east=180.0, north=north)
        return Corners(west=west, south=south, east=east, north=north)

    @property
    def limits(self) -> Bounds:
        """The bounding box with the margin."""
        return GRS80.widen(*self.box, self.margin)

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Tells whether points lie in a polygon. The margin plays no part."""
        rings_without_holes = []
        outlines = []
        for outer_ring, *holes in filter(len, self.polygons):
            if holes:  # A hole must not cut into other polygons, so this one gets an outline to itself.
                outlines.append(Outline((outer_ring,), tuple(holes)))
            else:
                rings_without_holes.append(outer_ring)
        outlines.append(Outline(tuple(rings_without_holes)))
        return np.any([outline.holds(lon, lat) for outline in outlines], axis=0)

    def along(self, step: float) -> Pair:
        """Returns the longitudes and latitudes of all vertices, and of points between them at most `step`° apart."""
        # Every vertex starts a segment. That of a line's last vertex has no length.
        starts = np.concatenate(self.lines)
        vectors = np.concatenate([np.diff(line, axis=0, append=line[-1:]) for line in self.lines])
        lengths = np.hypot(vectors[:, 0], vectors[:, 1])
        point_counts = np.maximum(np.ceil(lengths / step), 1).astype(np.intp)
        first_points = np.cumsum(point_counts) - point_counts

        segments = np.repeat(np.arange(len(starts)), point_counts)
        fractions = (np.arange(len(segments)) - first_points[segments]) / point_counts[segments]
        points = starts[segments] + vectors[segments] * fractions[:, np.newaxis]
        return points[:, 0], points[:, 1]

    def scatter(self, grid: Grid, count: int) -> Pair:
        """Returns `count` positions at which to test a grid: up to half in the polygons, the rest along all lines."""
        x_shares, y_shares = spread_over_unit_square(_CANDIDATES_PER_POINT * count)
        box = self.limits.overlap(grid.bounds) or self.limits
        lon = box.west + x_shares * box.width
        lat = box.south + y_shares * box.height
        inside = np.flatnonzero(self.holds(lon, lat))[: count // 2]

        total_length = sum(_length_in_degrees(line) for line in self.lines)
        line_lon, line_lat = self.along(max(2 * total_length / count, _MIN_SAMPLE_STEP_DEGREES))
        picked = np.linspace(0, len(line_lon) - 1, count - len(inside)).astype(np.intp)
        margin_lon, margin_lat = self._moved_into_margin(line_lon[picked], line_lat[picked])
        return np.concatenate([lon[inside], margin_lon]), np.concatenate([lat[inside], margin_lat])

    def _moved_into_margin(self, lon: np.ndarray, lat: np.ndarray) -> Pair:
        """Moves points in all directions: half of them to the edge of the margin, and the others less far."""
        distance_shares, azimuth_shares = spread_over_unit_square(len(lon))
        distances = self.margin * np.minimum(2 * distance_shares, _MAX_MARGIN_SHARE)
        azimuths = 2 * np.pi * azimuth_shares
        lat_off_poles = np.clip(lat, -_MAX_SCATTER_LATITUDE, _MAX_SCATTER_LATITUDE)
        east_per_degree, north_per_degree = GRS80.metres_per_degree(lat_off_poles)
        moved_lon = lon + distances * np.sin(azimuths) / east_per_degree
        moved_lat = lat + distances * np.cos(azimuths) / north_per_degree
        return moved_lon, np.clip(moved_lat, -90, 90)

    def cells(self, subgrid: SubGrid, ring: int = 0) -> np.ndarray:
        """Tells by row and column which cells the shape touches with its margin, or comes within `ring` cells of."""
        touched = _cells_under_boxes(subgrid.lattice, self._boxes_along_lines(subgrid), ring)
        if self.polygons:
            self._mark_interior(subgrid, touched)
        return touched

    def _boxes_along_lines(self, subgrid: SubGrid) -> _Boxes:
        lattice = subgrid.lattice
        sample_step = min(lattice.lon_step, lattice.lat_step) / _SAMPLES_PER_CELL
        lon, lat = self.along(sample_step)
        if subgrid.plane:
            x, y = subgrid.plane.degrees_to_lattice(lon, lat)
            projected = ~np.isnan(x)
            x, y = x[projected], y[projected]
            x_margin = y_margin = np.full(len(x), _PROJECTED_MARGIN_FACTOR * self.margin / METRES_PER_LATTICE_UNIT)
        else:
            x = wrap_longitude(lon, (lattice.west + lattice.east) / 2)
            y = lat
            x_margin, y_margin = _in_degrees(_GEOGRAPHIC_MARGIN_FACTOR * self.margin, lat)
        # Half a step more makes the boxes of neighbouring samples meet.
        return _Boxes(x=x, y=y, half_width=x_margin + sample_step / 2, half_height=y_margin + sample_step / 2)

    def _mark_interior(self, subgrid: SubGrid, touched: np.ndarray) -> None:
        """Marks the cells whose centres lie in a polygon."""
        lattice = subgrid.lattice
        row_count, column_count = touched.shape
        centre_x = lattice.west + (np.arange(column_count) + 0.5) * lattice.lon_step
        for first_row in range(0, row_count, _ROWS_PER_BATCH):
            rows = np.arange(first_row, min(first_row + _ROWS_PER_BATCH, row_count))
            centre_y = lattice.south + (rows + 0.5) * lattice.lat_step
            lon, lat = subgrid.degrees(*np.meshgrid(centre_x, centre_y))
            touched[rows] |= self.holds(lon.ravel(), lat.ravel()).reshape(lon.shape)


def _as_vertices(line: np.ndarray) -> np.ndarray:
    return np.asarray(line, float).reshape(-1, 2)


def _is_on_earth(line: np.ndarray) -> bool:
    return len(line) > 0 and bool((np.abs(line) <= _MAX_LON_LAT).all())


def _length_in_degrees(line: np.ndarray) -> float:
    vectors = np.diff(line, axis=0)
    return np.hypot(vectors[:, 0], vectors[:, 1]).sum()


def _central_longitude(lines: Sequence[np.ndarray]) -> float:
    """Returns the longitude opposite the widest gap between the vertices."""
    longitudes = np.sort(wrap_longitude(np.concatenate([line[:, 0] for line in lines])))
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    middle_of_gap = longitudes[gaps.argmax()] + gaps.max() / 2
    return float(wrap_longitude(middle_of_gap + 180))


def _without_jumps(line: np.ndarray) -> np.ndarray:
    """Rewrites longitudes so that each segment goes the short way round, unless it spans exactly 360°."""
    lon_steps = np.diff(line[:, 0], prepend=line[0, 0])
    turns = np.where(np.abs(lon_steps) == 360, 0, np.round(lon_steps / 360))
    continuous = line.copy()
    continuous[:, 0] -= 360 * np.cumsum(turns)
    return continuous


def _closed(ring: np.ndarray) -> np.ndarray:
    """Returns a ring that ends where it starts. One that circles the Earth is closed by way of the nearer pole."""
    if (ring[0] != ring[-1]).any():
        ring = np.concatenate([ring, ring[:1]])
    ring = _without_jumps(ring)
    first_lon = ring[0, 0]
    last_lon = ring[-1, 0]
    if abs(last_lon - first_lon) <= 180:
        return ring
    pole = np.copysign(90, ring[:, 1].mean())
    by_the_pole = [(last_lon, pole), ((first_lon + last_lon) / 2, pole), (first_lon, pole), ring[0]]
    return np.concatenate([ring, by_the_pole])


def _near_longitude(line: np.ndarray, lon: float) -> np.ndarray:
    """Shifts a line by whole turns, so that its middle is as close to `lon` as it can be."""
    middle = (line[:, 0].min() + line[:, 0].max()) / 2
    turns = round((lon - middle) / 360)
    return line + (360 * turns, 0)


def _in_degrees(metres: float, lat: np.ndarray) -> Pair:
    """Returns the degrees of longitude and of latitude that a circle of this radius reaches at each latitude."""
    _, north_per_degree = GRS80.metres_per_degree(lat)
    lat_degrees = metres / north_per_degree
    poleward_lat = np.minimum(np.abs(lat) + lat_degrees, _MAX_CELL_LATITUDE)
    east_per_degree, _ = GRS80.metres_per_degree(poleward_lat)
    return np.minimum(metres / east_per_degree, 360), lat_degrees


def _cells_under_boxes(lattice: Lattice, boxes: _Boxes, ring: int) -> np.ndarray:
    """Tells by row and column which cells lie under any box, or within `ring` cells of one.

    Each box adds +1 and -1 at its corners. Cumulative sums along both axes then count the boxes over each cell.
    """
    turns = [0]
    if lattice.east - lattice.west > 180:  # A box may leave such a sub-grid at one side and enter it at the other.
        turns += [-360, 360]
    corner_marks = np.zeros((lattice.rows, lattice.columns), np.int32)
    first_rows, stop_rows = _cell_ranges(
        boxes.y - lattice.south, boxes.half_height, cell_size=lattice.lat_step, ring=ring, cell_count=lattice.rows - 1
    )
    for turn in turns:
        first_columns, stop_columns = _cell_ranges(
            boxes.x + turn - lattice.west,
            boxes.half_width,
            cell_size=lattice.lon_step,
            ring=ring,
            cell_count=lattice.columns - 1,
        )
        np.add.at(corner_marks, (first_rows, first_columns), 1)
        np.add.at(corner_marks, (first_rows, stop_columns), -1)
        np.add.at(corner_marks, (stop_rows, first_columns), -1)
        np.add.at(corner_marks, (stop_rows, stop_columns), 1)
    box_counts = corner_marks.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)
    return box_counts[:-1, :-1] > 0


def _cell_ranges(centres: np.ndarray, reaches: np.ndarray, *, cell_size: float, ring: int, cell_count: int) -> Pair:
    """Returns, along one axis, the first cell within reach of each centre and the cell after the last."""
    reaches = reaches + ON_LINE
    first = np.floor((centres - reaches) / cell_size) - ring
    last = np.floor((centres + reaches) / cell_size) + ring
    return np.clip(first, 0, cell_count).astype(np.intp), np.clip(last + 1, 0, cell_count).astype(np.intp)
