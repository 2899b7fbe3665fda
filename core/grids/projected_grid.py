"""Grids of shifts in easting and northing, such as OSTN15 as Ordnance Survey defines it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..base.datums import ELLIPSOID, Datum, StepDatums
from ..base.errors import InputError
from ..base.status import has_result
from ..engine.nodes import BandNodes
from .arguments import Points
from .grid import Grid
from .height_grid import SEPARATION, HeightGrid
from .moving import ROUNDS, SHIFT, MovingGrid
from .step_operation import HeightEffect, StepResult


class Shifted(NamedTuple):
    """Scalars or arrays, as given. Where `ok` is false the coordinates are NaN and `status` says why."""

    east: Any
    north: Any
    ok: Any
    status: Any


class ProjectedGrid(MovingGrid):
    """Bands: metres to add to the easting and the northing; then, if there are three, a geoid's separation."""

    kind = "projected"

    @property
    def used_bands(self) -> int:  # type: ignore[override]
        return self.subgrids[0].nodes.bands

    @property
    def scale(self) -> tuple[float, ...]:  # type: ignore[override]
        return (1.0,) * self.used_bands

    @property
    def quantities(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*MovingGrid.quantities, *["separation"] * (self.used_bands == 3))

    @property
    def height_effect(self) -> HeightEffect:
        return HeightEffect.ELLIPSOID_TO_VERTICAL if self.used_bands == 3 else HeightEffect.NONE

    @property
    def datums(self) -> StepDatums:
        ends = super().datums
        surface = Datum("", self.info.surface_name or "the geoid")
        return replace(ends, source_vertical=ELLIPSOID, target_vertical=surface) if self.height_effect else ends

    def part(self, name: str) -> Grid:
        if name not in ("shifts", "geoid") or not self.height_effect:
            return self
        kept = range(2) if name == "shifts" else range(2, 3)
        subgrids = tuple(replace(subgrid, nodes=BandNodes(subgrid.nodes, kept)) for subgrid in self.subgrids)
        if name == "shifts":
            return replace(self, subgrids=subgrids)
        surface = {"surface": "geoid", "target_crs": "", "target_datum": self.info.surface_name, "target_plane": None}
        return HeightGrid(subgrids, self.with_info(unit_stated=True, target_ellipsoid=None, **surface).info)

    def shift(self, east: Any, north: Any, reverse: bool = False) -> Shifted:
        """Moves eastings and northings from the CRS of the lattice to the one that the grid leads to, or back."""
        east, north = np.broadcast_arrays(np.asarray(east, float), np.asarray(north, float))
        x, y, _, status, _ = self._shifted(east.ravel(), north.ravel(), reverse)
        results = (x, y, has_result(status), status)
        return Shifted(*(values.reshape(east.shape) if east.shape else values.item() for values in results))

    def _shifted(self, x: np.ndarray, y: np.ndarray, reverse: bool) -> tuple[np.ndarray, ...]:
        plane, constant = self._plane(), np.array(self.info.constant)[:, None]
        given = np.stack([x, y]) * (self._plane(True) if reverse else plane).metres
        given[~np.isfinite(given)] = np.nan
        place = given - constant if reverse else given
        for rounds_left in range(ROUNDS - 1 if reverse else 0, -1, -1):
            u, v = place / (plane.metres * plane.scale)
            values, status, subgrid = self._look_up(u, np.where(np.abs(u) < 170, v, np.nan), rounds_left > 0)
            place = given - constant - values[:2] if reverse else given + constant + values[:2]
        x, y = place / (plane if reverse else self._plane(True)).metres
        return x, y, values[-1], status, subgrid

    def _plane(self, target: bool = False) -> Any:
        return (self.info.target_plane if target else None) or self.plane

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        if self.info.target_plane is None:
            raise InputError(self._unknown)
        points, (start, end) = Points(lon, lat), (self._plane(reverse), self._plane(not reverse))
        x, y = start.project(np.where(self._near(points), points.lon, np.nan), points.lat, False)
        x, y, separation, status, subgrid = self._shifted(x, y, reverse)
        lift = (separation if reverse else -separation) if self.height_effect else None
        lon, lat = end.project(x, y, True)
        return self._carried(points, lon, lat, lift, status, subgrid)

    @property
    def _unknown(self) -> str:
        stated = (
            f"{self.info.target_crs}, which this PROJ cannot run" if self.info.target_crs else "a CRS that it omits"
        )
        return f"'{self.name}' shifts coordinates into {stated}. Set its target_crs_epsg_code with gdal_edit."

    def _bands(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self._look_up(*self._on_lattice(Points(lon, lat)))[0].reshape(-1, *np.shape(lon))

    def vectors(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        east, north, *_ = self._bands(lon, lat)
        return east, north

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        return self._bands(lon, lat)[2] if name == "separation" else super().quantity(name, lon, lat)

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        bands = np.moveaxis(values, 2, 0)
        facts = {"Easting shift (m)": bands[0], "Northing shift (m)": bands[1], SHIFT: np.hypot(bands[0], bands[1])}
        return {**facts, **dict(zip([SEPARATION], bands[2:]))}

    def warnings(self) -> list[str]:
        return super().warnings() + [self._unknown] * (self.info.target_plane is None)
