"""What all grids that move positions share, whatever their nodes hold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn

import numpy as np

from ..base.angles import wrap_longitude
from ..base.datums import Datum, StepDatums
from ..base.errors import KindError
from ..base.status import Status, has_result
from .arguments import Points
from .grid import Grid
from .step_operation import HeightEffect, StepResult

SHIFT = "Shift (m)"

ROUNDS = 4
"""Of a search for an origin. These grids change so slowly from place to place that each gains four digits."""


@dataclass(frozen=True)
class Moved:
    """Scalars or arrays, as given. Where `ok` is false the coordinates are NaN and `status` says why."""

    lon: Any
    lat: Any
    ok: Any
    status: Any
    subgrid: Any
    """An index into the grid's sub-grids, or -1."""


class MovingGrid(Grid):
    kind = "moving"
    moves_positions = True
    other_use = "It moves positions and holds no heights: use it with Transform Layer or Transform Raster."
    quantities: ClassVar[tuple[str, ...]] = ("size", "east", "north")
    headline = SHIFT

    def transform(self, lon: Any, lat: Any, reverse: bool = False) -> Moved:
        """Moves points, in degrees, from the grid's "from" datum to its "to" datum, or back."""
        points = Points(lon, lat)
        found = self.apply(points.lon, points.lat, None, reverse, "")
        points.mark_invalid(found.status)
        return Moved(*map(points.shaped, (found.lon, found.lat, has_result(found.status), found.status, found.subgrid)))

    def shift_in_metres(self, lon: Any, lat: Any, moved: Any) -> tuple[Any, Any]:
        """How far east and north the points went."""
        east, north = self.ellipsoid.metres_per_degree(moved.lat)
        return wrap_longitude(np.subtract(moved.lon, lon)) * east, np.subtract(moved.lat, lat) * north

    def vectors(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """East and north, in the unit of its `headline`."""
        return self.shift_in_metres(lon, lat, self.transform(lon, lat))

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        east, north = self.vectors(lon, lat)
        return (np.hypot(east, north), east, north)[self.quantities.index(name)]

    @property
    def height_effect(self) -> HeightEffect:
        return HeightEffect.NONE

    @property
    def datums(self) -> StepDatums:
        info = self.info
        return info.ends or StepDatums(
            Datum(info.source_crs, info.source_datum), Datum(info.target_crs, info.target_datum)
        )

    def sample(self, *arguments: Any, **options: Any) -> NoReturn:
        raise KindError(f"'{self.name}' is a {self.kind} grid, so it has no heights to sample. {self.other_use}")

    def _look_up(self, u: np.ndarray, v: np.ndarray, guess: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The bands as rows, the status and the sub-grid, at places of the lattice. A guess may lie outside."""
        engine, count = self._engine(), len(u)
        values = np.empty((self.used_bands, count))
        status, subgrid = np.zeros(count, np.uint8), np.zeros(count, np.int32)
        u, v = np.nan_to_num(u), np.nan_to_num(v, nan=1000.0)
        for chunk in engine.chunks(u, v):
            x, y, at = engine.frame(u[chunk]), v[chunk], engine.locator
            box = at.locate(x, y)
            used = np.where(box < 0, at.nearby(at.bucket(x, y)), box) if guess and not at.single else box
            found = np.array(engine.evaluate(self.info.method, engine.boxes(used), x, y))
            verdict = np.where(box < 0, Status.OUTSIDE, np.isnan(found.sum(axis=0)) * int(Status.NO_DATA))
            values[:, chunk] = np.nan_to_num(found) if guess else np.where(verdict, np.nan, found)
            status[chunk], subgrid[chunk] = verdict, np.where(verdict, -1, at.subgrid[box])
        return values, status, subgrid

    def _carried(self, given: Points, lon: Any, lat: Any, lift: Any, status: np.ndarray, subgrid: Any) -> StepResult:
        """With longitudes counted as they were given."""
        status[np.isnan(lon + lat) & has_result(status)] = Status.OUTSIDE
        given.mark_invalid(status)
        ok = has_result(status)
        lon = np.where(np.abs(given.lon) > 180, wrap_longitude(lon - given.lon) + given.lon, wrap_longitude(lon))
        lon, lat, lift = (None if values is None else np.where(ok, values, np.nan) for values in (lon, lat, lift))
        return StepResult(lon, lat, lift, status, np.where(ok, subgrid, -1))
