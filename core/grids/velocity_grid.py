"""Grids of the speed at which the ground moves, which carry coordinates from one epoch to another."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..base.datums import StepDatums
from ..base.status import has_result
from .arguments import Points
from .moving import MovingGrid
from .step_operation import Epochs, EpochUse, HeightEffect, StepResult, missing_epoch

SPEED = "Horizontal speed (mm a year)"
PLAUSIBLE = 0.5
"""Metres a year. The fastest plate makes half of that."""


class Velocity(NamedTuple):
    """Metres a year, as scalars or arrays. Where `ok` is false they are NaN and `status` says why."""

    east: Any
    north: Any
    up: Any
    ok: Any
    status: Any


class VelocityGrid(MovingGrid):
    """Bands: east, north and up in metres a year; then, if there are six, their accuracies."""

    kind = "velocity"
    used_bands = 3
    scale = (1000.0, 1000.0, 1000.0)
    epoch_use = EpochUse.POINT_MOTION
    quantities = ("speed", "east velocity", "north velocity", "up velocity")
    headline = SPEED
    other_use = "It moves positions between two epochs: use it with Transform Layer or Transform Point File."

    def velocity(self, lon: Any, lat: Any) -> Velocity:
        points = Points(lon, lat)
        values, status, _ = self._look_up(points.lon, points.lat)
        points.mark_invalid(status)
        return Velocity(*map(points.shaped, (*values, has_result(status), status)))

    def apply(
        self,
        lon: np.ndarray,
        lat: np.ndarray,
        height: np.ndarray | None,
        reverse: bool,
        method: str,
        epochs: Epochs = (None, None),
    ) -> StepResult:
        """`epochs` are those that it leads from and to going forward."""
        start, end = epochs[::-1] if reverse else epochs
        if start is None or end is None:
            raise missing_epoch(self.name, start, end)
        points, above = Points(lon, lat), 0.0 if height is None else np.nan_to_num(height)
        (east, north, up), status, subgrid = self._look_up(points.lon, points.lat)
        lam, phi = np.radians(points.lon), np.radians(points.lat)
        outward = np.cos(phi) * up - np.sin(phi) * north
        rates = [
            np.cos(lam) * outward - np.sin(lam) * east,
            np.sin(lam) * outward + np.cos(lam) * east,
            np.cos(phi) * north + np.sin(phi) * up,
        ]
        shape = self.ellipsoid
        lon, lat, after = shape.geodetic(
            shape.cartesian(points.lon, points.lat, above) + (end - start) * np.array(rates)
        )
        return self._carried(points, lon, lat, after - above, status, subgrid)

    @property
    def height_effect(self) -> HeightEffect:
        return HeightEffect.ELLIPSOIDAL_OFFSET

    @property
    def datums(self) -> StepDatums:
        ends = super().datums
        return replace(ends, target=ends.source)

    def vectors(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = self.velocity(lon, lat)
        return 1000 * found.east, 1000 * found.north

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        return 1000 * self.velocity(lon, lat).up if name == self.quantities[3] else super().quantity(name, lon, lat)

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        bands = 1000 * np.moveaxis(values, 2, 0)
        names = [f"{axis} {what} (mm a year)" for what in ("velocity", "accuracy") for axis in ("East", "North", "Up")]
        return {SPEED: np.hypot(bands[0], bands[1]), **dict(zip(names, bands))}

    def warnings(self) -> list[str]:
        fastest = np.abs(self._some_nodes()).max()
        doubt = f"'{self.name}' holds a velocity of {fastest:g} m a year, which is implausible. Check its unit."
        return super().warnings() + [doubt] * bool(fastest > PLAUSIBLE)
