"""Limits, sub-grids and lines as QGIS geometries: curved where a map curves them, and split where it tears."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsRectangle

from ...core.base.angles import wrap_longitude
from ...core.base.bounds import Bounds
from ...core.crs.projection import Pair
from ...core.grids.grid import SubGrid
from .map_projection import MapProjection

EDGE_INSET = 1e-9
"""Degrees. A limit that lay exactly on the edge of a map could be projected to the opposite edge."""
MERCATOR_LIMIT = 85.06
"""The latitude at which a Mercator map of the world is square. The poles are infinitely far away."""

# The number of segments in each side of a box.
SEGMENTS_IN_DEGREES = 4
SEGMENTS_FOR_REPROJECTING = 32
SEGMENTS_PER_DEGREE = 16
MIN_SEGMENTS = 8
MAX_SEGMENTS = 256

MAX_SAG_RATIO = 0.4
"""How far the middle of a segment may land from the middle of its chord, as a share of that. At a tear it is 0.5."""
SAG_TOLERANCE = 1e-6
"""In map units, for segments that have no length, as at a pole."""
MIN_RING_VERTICES = 4

_WKB_LITTLE_ENDIAN = 1
_WKB_LINE_STRING = 2
_WKB_POLYGON = 3
_WKB_MULTI_LINE_STRING = 5
_WKB_MULTI_POLYGON = 6


class MapShape(NamedTuple):
    """Something to draw, in the coordinates of a map."""

    lines: QgsGeometry
    area: QgsGeometry
    """Empty where the map cannot show the lines as a closed ring."""

    @property
    def extent(self) -> QgsRectangle:
        """The bounding box of its area, or of its lines if it has no area."""
        if self.area.isEmpty():
            return self.lines.boundingBox()
        return self.area.boundingBox()


def subgrid_polygon(subgrid: SubGrid) -> QgsGeometry:
    """Returns a sub-grid's area in degrees, cut at 180°, and with enough vertices to curve when it is reprojected."""
    if subgrid.rings:
        return _multi_polygon(subgrid.rings)
    bounds = subgrid.bounds
    rings = []
    for west, east in _spans_on_map(bounds, central_meridian=0):
        rings.append(_box_ring((west, east), (bounds.south, bounds.north), SEGMENTS_FOR_REPROJECTING))
    return _multi_polygon(rings)


def subgrid_shape(projection: MapProjection, subgrid: SubGrid) -> MapShape:
    """Returns a sub-grid's outline on a map. That of a projected grid is no box in degrees."""
    if subgrid.rings:
        return rings_shape(projection, subgrid.rings)
    return box_shape(projection, subgrid.bounds)


def box_shape(projection: MapProjection, bounds: Bounds) -> MapShape:
    """Returns the area between two meridians and two parallels on a map."""
    latitudes = _latitudes_on_map(projection, bounds)
    segments = _segments_per_side(projection, bounds)
    circles_the_earth = bounds.width >= 360 - EDGE_INSET
    if circles_the_earth:
        spans = [(projection.central_meridian - 180, projection.central_meridian + 180)]
    else:
        spans = _spans_on_map(bounds, projection.central_meridian)

    lines = []
    rings = []
    for west, east in spans:
        lon, lat = _box_ring((west + EDGE_INSET, east - EDGE_INSET), latitudes, segments)
        pieces = _projected_pieces(projection, lon, lat)
        if _is_unbroken(pieces, len(lon)):
            rings += pieces
        if circles_the_earth:  # It has no west or east limit to draw.
            south_side = slice(0, segments + 1)
            north_side = slice(2 * segments, 3 * segments + 1)
            lines += _projected_pieces(projection, lon[south_side], lat[south_side])
            lines += _projected_pieces(projection, lon[north_side], lat[north_side])
        else:
            lines += pieces
    return MapShape(_multi_line(lines), _multi_polygon(rings))


def rings_shape(projection: MapProjection, rings: Sequence[Pair]) -> MapShape:
    """Returns lines in degrees on a map. Those that are closed, and that the map does not tear, are filled."""
    lines = []
    filled_rings = []
    for lon, lat in rings:
        pieces = _projected_pieces(projection, wrap_longitude(lon, projection.central_meridian), lat)
        lines += pieces
        if _is_closed(lon, lat) and _is_unbroken(pieces, len(lon)):
            filled_rings += pieces
    return MapShape(_multi_line(lines), _multi_polygon(filled_rings))


def line_shape(projection: MapProjection, lon: np.ndarray, lat: np.ndarray) -> MapShape:
    """Returns one line in degrees on a map. It is never filled."""
    pieces = _projected_pieces(projection, wrap_longitude(lon, projection.central_meridian), lat)
    return MapShape(_multi_line(pieces), QgsGeometry())


# Boxes


def _latitudes_on_map(projection: MapProjection, bounds: Bounds) -> tuple[float, float]:
    """Returns the south and north limits, as far as the map reaches."""
    limit = 90.0
    if any("+proj=merc" in step for step in projection.projection_steps):
        limit = MERCATOR_LIMIT
    south, north = np.clip([bounds.south, bounds.north], -limit, limit).tolist()
    return south, north


def _spans_on_map(bounds: Bounds, central_meridian: float) -> list[tuple[float, float]]:
    """Returns the west and east limits of the one or two parts that lie within 180° of the central meridian."""
    nearest = bounds.near(central_meridian)
    spans = []
    for turn in (0, -360, 360):
        west = max(nearest.west + turn, central_meridian - 180)
        east = min(nearest.east + turn, central_meridian + 180)
        if east - west > EDGE_INSET:
            spans.append((west, east))
    return spans


def _segments_per_side(projection: MapProjection, bounds: Bounds) -> int:
    if not projection.projection_steps:
        return SEGMENTS_IN_DEGREES
    longer_side = max(bounds.width, bounds.height)
    return int(np.clip(SEGMENTS_PER_DEGREE * longer_side, MIN_SEGMENTS, MAX_SEGMENTS))


def _box_ring(longitudes: tuple[float, float], latitudes: tuple[float, float], segments_per_side: int) -> Pair:
    """Returns a closed ring that runs anticlockwise from the south-west corner."""
    west, east = longitudes
    south, north = latitudes
    corners = range(5)
    vertices = np.linspace(0, 4, 4 * segments_per_side + 1)
    lon = np.interp(vertices, corners, [west, east, east, west, west])
    lat = np.interp(vertices, corners, [south, south, north, north, south])
    return lon, lat


# Lines


def _projected_pieces(projection: MapProjection, lon: np.ndarray, lat: np.ndarray) -> list[Pair]:
    """Projects a line, and leaves out each segment whose middle does not land between its ends."""
    x, y = projection.from_degrees(lon, lat)
    middle_x, middle_y = projection.from_degrees(_midpoints(lon), _midpoints(lat))
    sag = np.hypot(middle_x - _midpoints(x), middle_y - _midpoints(y))
    chord = np.hypot(np.diff(x), np.diff(y))
    is_smooth = sag <= MAX_SAG_RATIO * chord + SAG_TOLERANCE  # False where a point failed to project.
    wraps_around = np.abs(np.diff(lon)) > 180
    piece_starts = np.flatnonzero(~is_smooth | wraps_around) + 1
    pieces = zip(np.split(x, piece_starts), np.split(y, piece_starts))
    return [(piece_x, piece_y) for piece_x, piece_y in pieces if len(piece_x) > 1]


def _midpoints(values: np.ndarray) -> np.ndarray:
    return (values[:-1] + values[1:]) / 2


def _is_unbroken(pieces: list[Pair], vertex_count: int) -> bool:
    if len(pieces) != 1:
        return False
    x, _ = pieces[0]
    return len(x) == vertex_count


def _is_closed(lon: np.ndarray, lat: np.ndarray) -> bool:
    return len(lon) >= MIN_RING_VERTICES and lon[0] == lon[-1] and lat[0] == lat[-1]


# Geometries. They are made from WKB, which is the one way to hand QGIS an array.


def _multi_line(lines: Sequence[Pair]) -> QgsGeometry:
    parts = [_wkb_header(_WKB_LINE_STRING, len(x)) + _wkb_vertices(x, y) for x, y in lines]
    return _collection(_WKB_MULTI_LINE_STRING, parts)


def _multi_polygon(rings: Sequence[Pair]) -> QgsGeometry:
    """Each ring becomes a polygon without holes."""
    parts = [_wkb_header(_WKB_POLYGON, 1) + struct.pack("<I", len(x)) + _wkb_vertices(x, y) for x, y in rings]
    return _collection(_WKB_MULTI_POLYGON, parts)


def _collection(wkb_type: int, parts: list[bytes]) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(_wkb_header(wkb_type, len(parts)) + b"".join(parts))
    return geometry


def _wkb_header(wkb_type: int, count: int) -> bytes:
    """`count` is that of the geometry's vertices, rings or parts."""
    return struct.pack("<BII", _WKB_LITTLE_ENDIAN, wkb_type, count)


def _wkb_vertices(x: np.ndarray, y: np.ndarray) -> bytes:
    return np.stack([x, y], axis=1).astype("<f8").tobytes()
