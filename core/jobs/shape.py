"""Polygons, lines and points with a margin around them, as the limits of an extract."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import ON_LINE, Bounds
from ..base.ellipsoid import GRS80
from ..base.errors import LimitsError
from ..engine.plane import METRES, Pair
from ..grids.grid import Grid, SubGrid
from ..grids.outline import Outline


@dataclass(frozen=True, eq=False)
class Shape:
    """Each ring or path has rows of longitude and latitude, and is straight in those between them."""

    polygons: Sequence[Sequence[np.ndarray]] = ()
    """The outer ring of each, then its holes."""
    paths: Sequence[np.ndarray] = ()
    """A point is a path of one row."""
    margin: float = 0.0
    """Metres."""

    def __post_init__(self) -> None:
        rings = [ring for polygon in self.polygons for ring in polygon]
        lines = [np.asarray(line, float).reshape(-1, 2) for line in (*rings, *self.paths)]
        if not lines or not all(len(line) and (np.abs(line) <= (720, 90)).all() for line in lines):
            raise LimitsError("The shape is empty, or not on Earth in its CRS. Check the CRS.")
        every = np.sort(wrap_longitude(np.concatenate([line[:, 0] for line in lines])))
        gaps = np.diff(every, append=every[0] + 360)
        centre = float(wrap_longitude(every[gaps.argmax()] + gaps.max() / 2 + 180))
        given = iter(lines)
        polygons = [[_near(_closed(next(given)), centre) for _ in polygon] for polygon in self.polygons]
        object.__setattr__(self, "polygons", polygons)
        object.__setattr__(self, "paths", [_near(_unwound(path), centre) for path in given])

    @property
    def lines(self) -> list[np.ndarray]:
        return [*(ring for polygon in self.polygons for ring in polygon), *self.paths]

    @cached_property
    def box(self) -> tuple[float, float, float, float]:
        """West, south, east and north, without the margin."""
        every = np.concatenate(self.lines)
        (west, south), (east, north) = every.min(axis=0).tolist(), every.max(axis=0).tolist()
        return (-180.0, south, 180.0, north) if east - west > 359 else (west, south, east, north)

    @property
    def limits(self) -> Bounds:
        return GRS80.widen(*self.box, self.margin)

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Whether points are in a polygon. The margin plays no part."""
        plain = tuple(polygon[0] for polygon in self.polygons if len(polygon) == 1)
        holed = (Outline((polygon[0],), tuple(polygon[1:])) for polygon in self.polygons if len(polygon) > 1)
        return np.any([outline.holds(lon, lat) for outline in (Outline(plain), *holed)], axis=0)

    def along(self, step: float) -> Pair:
        """Every vertex, and points between them at most `step` degrees apart."""
        starts = np.concatenate(self.lines)
        moves = np.concatenate([np.diff(line, axis=0, append=line[-1:]) for line in self.lines])
        counts = np.maximum(np.ceil(np.hypot(*moves.T) / step), 1).astype(np.intp)
        which = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(which)) - np.repeat(np.cumsum(counts) - counts, counts)) / counts[which]
        lon, lat = (starts[which] + moves[which] * share[:, None]).T
        return lon, lat

    def scatter(self, grid: Grid, count: int) -> Pair:
        """Points to test a grid at: all over the polygons, on every edge, and out to the margin."""
        steps = np.arange(4 * count) + 0.5
        u, v = steps * 0.7548776662466927 % 1, steps * 0.5698402909980532 % 1
        area = self.limits.overlap(grid.bounds) or self.limits
        lon, lat = area.west + u * area.width, area.south + v * area.height
        inside = np.flatnonzero(self.holds(lon, lat))[: count // 2]
        length = sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in self.lines)
        x, y = self.along(max(2 * length / count, 1e-7))
        picks = np.linspace(0, len(x) - 1, count - len(inside)).astype(np.intp)
        reach, turn = self.margin * np.minimum(2 * u[: len(picks)], 0.999), 2 * np.pi * v[: len(picks)]
        east, north = GRS80.metres_per_degree(np.clip(y[picks], -89, 89))
        x, y = x[picks] + reach * np.sin(turn) / east, np.clip(y[picks] + reach * np.cos(turn) / north, -90, 90)
        return np.concatenate([lon[inside], x]), np.concatenate([lat[inside], y])

    def cells(self, subgrid: SubGrid, ring: int = 0) -> np.ndarray:
        """By row and column, which cells it touches with its margin, and `ring` more all round."""
        at, plane = subgrid.lattice, subgrid.plane
        step = min(at.lon_step, at.lat_step) / 8
        lon, lat = self.along(step)
        if plane:
            u, v = plane.place(lon, lat)
            u, v = u[~np.isnan(u)], v[~np.isnan(u)]
            across = along = 1.02 * self.margin / METRES + 0 * u
        else:
            u, v = wrap_longitude(lon, (at.west + at.east) / 2), lat
            along = 1.01 * self.margin / GRS80.metres_per_degree(lat)[1]
            across = np.minimum(
                1.01 * self.margin / GRS80.metres_per_degree(np.minimum(abs(lat) + along, 89.9))[0], 360
            )
        corners = np.zeros((at.rows, at.columns), np.int32)
        top, bottom = _span(v - at.south, along + step / 2, at.lat_step, ring, at.rows)
        for turn in (0, -360, 360) if at.east - at.west > 180 else (0,):
            left, right = _span(u + turn - at.west, across + step / 2, at.lon_step, ring, at.columns)
            for rows, columns, sign in ((top, left, 1), (top, right, -1), (bottom, left, -1), (bottom, right, 1)):
                np.add.at(corners, (rows, columns), sign)
        cells = corners.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)[:-1, :-1] > 0
        middles = at.west + (np.arange(at.columns - 1) + 0.5) * at.lon_step
        for first in range(0, at.rows - 1, 256) if self.polygons else ():
            rows = np.arange(first, min(first + 256, at.rows - 1))
            x, y = subgrid.degrees(*np.meshgrid(middles, at.south + (rows + 0.5) * at.lat_step))
            cells[rows] |= self.holds(x.ravel(), y.ravel()).reshape(x.shape)
        return cells


def _unwound(line: np.ndarray) -> np.ndarray:
    """Each step goes the short way round, unless it is the whole way."""
    steps = np.diff(line[:, 0], prepend=line[0, 0])
    turns = np.where(np.abs(steps) == 360, 0, np.round(steps / 360))
    return line - np.outer(360 * np.cumsum(turns), (1, 0))


def _closed(ring: np.ndarray) -> np.ndarray:
    """One that goes round the Earth is closed by way of the nearer pole."""
    ring = _unwound(ring if (ring[0] == ring[-1]).all() else np.concatenate([ring, ring[:1]]))
    pole = np.copysign(90, ring[:, 1].mean())
    by_pole = [(ring[-1, 0], pole), ((ring[0, 0] + ring[-1, 0]) / 2, pole), (ring[0, 0], pole), ring[0]]
    return np.concatenate([ring, by_pole]) if abs(ring[-1, 0] - ring[0, 0]) > 180 else ring


def _near(line: np.ndarray, centre: float) -> np.ndarray:
    return line + (360 * round((centre - (line[:, 0].min() + line[:, 0].max()) / 2) / 360), 0)


def _span(middle: np.ndarray, reach: np.ndarray, step: float, ring: int, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """The first cell within reach, and the one after the last."""
    first, last = (np.floor((middle + side * (reach + ON_LINE)) / step) + side * ring for side in (-1, 1))
    return np.clip(first, 0, nodes - 1).astype(np.intp), np.clip(last + 1, 0, nodes - 1).astype(np.intp)
