"""Grids of the velocity of the ground, which move coordinates from one epoch to another."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.datums import StepDatums
from ..base.notices import Notice
from ..base.status import has_result
from .input_points import Points, ScalarOrArray
from .moving_grid import MovingGrid, finish_step
from .step_types import Epochs, EpochUse, HeightEffect, StepResult, missing_epoch

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

SPEED = "Horizontal speed (mm a year)"

PLAUSIBLE_METRES_A_YEAR = 0.5
"""The largest velocity that gives no warning. The fastest plate makes half of that."""

_MILLIMETRES_PER_METRE = 1000.0

_BAND_HEADINGS = (
    "East velocity (mm a year)",
    "North velocity (mm a year)",
    "Up velocity (mm a year)",
    "East accuracy (mm a year)",
    "North accuracy (mm a year)",
    "Up accuracy (mm a year)",
)


class Velocity(NamedTuple):
    """Velocities in metres a year. Where `ok` is false they are NaN and `status` says why."""

    east: ScalarOrArray
    north: ScalarOrArray
    up: ScalarOrArray
    ok: ScalarOrArray
    status: ScalarOrArray


class VelocityGrid(MovingGrid):
    """A grid of velocities east, north and up, in metres a year. If it has six bands, the rest are their accuracies."""

    kind = "velocity"
    used_bands = 3
    scale = (_MILLIMETRES_PER_METRE, _MILLIMETRES_PER_METRE, _MILLIMETRES_PER_METRE)
    epoch_use = EpochUse.POINT_MOTION
    quantities = ("speed", "east velocity", "north velocity", "up velocity")
    headline = SPEED
    headline_title = "Horizontal speed"
    headline_unit = "mm a year"
    other_use = "It moves positions between two epochs: use it with Transform Layer or Transform Point File."

    def velocity(self, lon: ArrayLike, lat: ArrayLike) -> Velocity:
        """Interpolates the velocity at points given in degrees."""
        points = Points(lon, lat)
        bands = self._look_up(points.lon, points.lat)
        points.mark_invalid(bands.status)
        east, north, up = bands.values
        return Velocity(
            east=points.shaped(east),
            north=points.shaped(north),
            up=points.shaped(up),
            ok=points.shaped(has_result(bands.status)),
            status=points.shaped(bands.status),
        )

    def apply(
        self,
        lon: np.ndarray,
        lat: np.ndarray,
        height: np.ndarray | None,
        reverse: bool,
        method: str,
        epochs: Epochs = (None, None),
    ) -> StepResult:
        """Moves the points from one epoch to the other. `epochs` are the source and target of the forward direction."""
        from_epoch, to_epoch = epochs
        if reverse:
            from_epoch, to_epoch = to_epoch, from_epoch
        if from_epoch is None or to_epoch is None:
            raise missing_epoch(self.name, from_epoch, to_epoch)

        points = Points(lon, lat)
        old_height: np.ndarray | float = 0.0
        if height is not None:
            old_height = np.nan_to_num(height)
        bands = self._look_up(points.lon, points.lat)
        xyz = self.ellipsoid.cartesian(points.lon, points.lat, old_height)
        xyz += (to_epoch - from_epoch) * _to_geocentric(bands.values, points)
        lon, lat, new_height = self.ellipsoid.geodetic(xyz)
        return finish_step(points, bands, lon=lon, lat=lat, height_offset=new_height - old_height)

    @property
    def height_effect(self) -> HeightEffect:
        """What it does to heights: it changes ellipsoidal ones."""
        return HeightEffect.ELLIPSOIDAL_OFFSET

    @property
    def datums(self) -> StepDatums:
        """Its datum, which is both source and target: only the epoch changes."""
        datums = super().datums
        return replace(datums, target=datums.source)

    def vectors(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the velocity east and north in millimetres a year."""
        velocity = self.velocity(lon, lat)
        return _MILLIMETRES_PER_METRE * velocity.east, _MILLIMETRES_PER_METRE * velocity.north

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        """Evaluates one of `quantities` in millimetres a year."""
        if name == "up velocity":
            return _MILLIMETRES_PER_METRE * self.velocity(lon, lat).up
        return super().quantity(name, lon, lat)

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        """Returns the speed, the velocities and any accuracies at some nodes, in millimetres a year."""
        bands = _MILLIMETRES_PER_METRE * np.moveaxis(values, 2, 0)
        facts = {SPEED: np.hypot(bands[0], bands[1])}
        facts.update(zip(_BAND_HEADINGS, bands))
        return facts

    def warnings(self) -> list[Notice]:
        """Returns the reader's warnings, and one if a velocity is implausible."""
        warnings = super().warnings()
        fastest = np.abs(self._sample_nodes()).max()
        if fastest > PLAUSIBLE_METRES_A_YEAR:
            message = f"'{self.name}' holds a velocity of {fastest:g} m a year, which is implausible. Check its unit."
            warnings.append(Notice("implausible-velocity", message))
        return warnings


def _to_geocentric(east_north_up: np.ndarray, points: Points) -> np.ndarray:
    """Rotates vectors from the local east, north and up at each point to geocentric X, Y and Z."""
    east, north, up = east_north_up
    lam = np.radians(points.lon)
    phi = np.radians(points.lat)
    away_from_axis = np.cos(phi) * up - np.sin(phi) * north
    x = np.cos(lam) * away_from_axis - np.sin(lam) * east
    y = np.sin(lam) * away_from_axis + np.cos(lam) * east
    z = np.cos(phi) * north + np.sin(phi) * up
    return np.stack([x, y, z])
