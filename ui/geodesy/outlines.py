"""Limits as shapes in any CRS: curved where the projection curves them, and parted where it tears."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsRectangle

from ...core.base.angles import wrap_longitude
from ...core.base.bounds import Bounds
from ...core.grids.grid import SubGrid
from .crs import Degrees

_HAIR = 1e-9
_MERCATOR_LIMIT = 85.06


class Shape(NamedTuple):
    lines: QgsGeometry
    area: QgsGeometry
    """Empty where the projection cannot show the limits as a closed ring."""

    @property
    def extent(self) -> QgsRectangle:
        return (self.lines if self.area.isEmpty() else self.area).boundingBox()


def _run(x: np.ndarray, y: np.ndarray) -> bytes:
    return struct.pack("<I", len(x)) + np.stack([x, y], axis=1).astype("<f8").tobytes()


def _multi(kind: int, prefix: bytes, runs: list[bytes]) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(
        struct.pack("<BII", 1, kind + 3, len(runs))
        + b"".join(struct.pack("<BI", 1, kind) + prefix + run for run in runs)
    )
    return geometry


def _ring(west: float, south: float, east: float, north: float, steps: int) -> tuple[np.ndarray, np.ndarray]:
    along = np.linspace(0, 4, 4 * steps + 1)
    return np.interp(along, range(5), [west, east, east, west, west]), np.interp(
        along, range(5), [south, south, north, north, south]
    )


def _halves(bounds: Bounds, centre: float) -> list[tuple[float, float]]:
    """West and east of the one or two pieces that lie within 180° of `centre`."""
    near = bounds.near(centre)
    pieces = ((max(near.west + turn, centre - 180), min(near.east + turn, centre + 180)) for turn in (0, -360, 360))
    return [(west, east) for west, east in pieces if east - west > _HAIR]


def polygon(bounds: Bounds) -> QgsGeometry:
    """In degrees, cut at 180°, and with enough vertices to curve when reprojected."""
    rings = [_ring(west, bounds.south, east, bounds.north, 32) for west, east in _halves(bounds, 0)]
    return _multi(3, struct.pack("<I", 1), [_run(*ring) for ring in rings])


def subgrid_polygon(subgrid: SubGrid) -> QgsGeometry:
    rings = [_run(*ring) for ring in subgrid.rings]
    return _multi(3, struct.pack("<I", 1), rings) if rings else polygon(subgrid.bounds)


def _unbroken(degrees: Degrees, lon: np.ndarray, lat: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """A line in map coordinates, in pieces. It is torn where a segment's middle does not land between its ends."""
    x, y = degrees.from_degrees(lon, lat)
    mid_x, mid_y = degrees.from_degrees((lon[:-1] + lon[1:]) / 2, (lat[:-1] + lat[1:]) / 2)
    sag = np.hypot(mid_x - (x[:-1] + x[1:]) / 2, mid_y - (y[:-1] + y[1:]) / 2)
    torn = ~(sag <= 0.4 * np.hypot(np.diff(x), np.diff(y)) + 1e-6) | (np.abs(np.diff(lon)) > 180)
    cuts = np.flatnonzero(torn) + 1
    return [(a, b) for a, b in zip(np.split(x, cuts), np.split(y, cuts)) if len(a) > 1]


def box_shape(degrees: Degrees, bounds: Bounds) -> Shape:
    most = _MERCATOR_LIMIT if "+proj=merc" in degrees.definition else 90
    south, north = np.clip([bounds.south, bounds.north], -most, most).tolist()
    steps = 4 if degrees.geographic else int(np.clip(16 * max(bounds.width, bounds.height), 8, 256))
    centre, all_round = degrees.central_meridian, bounds.width >= 360 - _HAIR
    lines, rings = [], []
    for west, east in [(centre - 180, centre + 180)] if all_round else _halves(bounds, centre):
        lon, lat = _ring(west + _HAIR, south, east - _HAIR, north, steps)
        pieces = _unbroken(degrees, lon, lat)
        if len(pieces) == 1 and len(pieces[0][0]) == len(lon):
            rings.append(_run(*pieces[0]))
        if all_round:  # A band round the Earth has no west or east limit to draw.
            sides = (np.s_[: steps + 1], np.s_[2 * steps : 3 * steps + 1])
            pieces = [piece for side in sides for piece in _unbroken(degrees, lon[side], lat[side])]
        lines += [_run(*piece) for piece in pieces]
    return Shape(_multi(2, b"", lines), _multi(3, struct.pack("<I", 1), rings))


def subgrid_shape(degrees: Degrees, subgrid: SubGrid) -> Shape:
    return rings_shape(degrees, subgrid.rings) if subgrid.rings else box_shape(degrees, subgrid.bounds)


def rings_shape(degrees: Degrees, rings: Sequence[tuple[np.ndarray, np.ndarray]]) -> Shape:
    """Those that are closed and that the map does not tear are filled."""
    lines, closed = [], []
    for lon, lat in rings:
        pieces = _unbroken(degrees, wrap_longitude(lon, degrees.central_meridian), lat)
        lines += [_run(*piece) for piece in pieces]
        whole = len(pieces) == 1 and len(pieces[0][0]) == len(lon) > 3 and (lon[0], lat[0]) == (lon[-1], lat[-1])
        closed += lines[-1:] * whole
    return Shape(_multi(2, b"", lines), _multi(3, struct.pack("<I", 1), closed))


def line_shape(degrees: Degrees, lon: np.ndarray, lat: np.ndarray) -> Shape:
    pieces = _unbroken(degrees, wrap_longitude(lon, degrees.central_meridian), lat)
    return Shape(_multi(2, b"", [_run(*piece) for piece in pieces]), QgsGeometry())
