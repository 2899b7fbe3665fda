"""Grids that move positions from one horizontal datum to another."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from ..base.status import Status, has_result
from ..base.units import ARC_SECOND, METRE
from ..engine.interpolate import BIQUADRATIC, Interpolator, Selection
from ..engine.nodes import Nodes
from ..engine.reverse import Origins
from .arguments import Points
from .moving import SHIFT, Moved, MovingGrid
from .step_operation import HeightEffect, StepResult

ACCURACY_UNITS = (ARC_SECOND, METRE)
UNKNOWN_ACCURACY = -1.0
PLAUSIBLE_DEGREES = 0.5

LAT_SHIFT, LON_SHIFT = 'Latitude shift (", north positive)', 'Longitude shift (", east positive)'
LAT_ACCURACY, LON_ACCURACY = "Latitude accuracy (m)", "Longitude accuracy (m)"

_CANADA = Bounds(-142, 40, -44, 84)


@dataclass(frozen=True)
class Details:
    """A transformation with its shifts (as applied, east and north positive) and accuracies (NaN if unknown)."""

    moved: Moved
    lon_seconds: Any
    lat_seconds: Any
    east_metres: Any
    north_metres: Any
    lon_accuracy: Any
    """Metres."""
    lat_accuracy: Any


class ShiftGrid(MovingGrid):
    """Bands: longitude and latitude shift in degrees; then, if there are four, their accuracies as stored."""

    kind = "shift"
    used_bands = 2
    scale = (3600.0, 3600.0)

    def transform(self, lon: Any, lat: Any, reverse: bool = False) -> Moved:
        """Moves points, in degrees, from the grid's "from" datum to its "to" datum, or back."""
        points, engine = Points(lon, lat), self._engine()
        if reverse and self.info.method != BIQUADRATIC:
            origins = Origins(engine, points.lon, points.lat)
            new_lon = np.subtract(points.lon, origins.dlon, out=origins.dlon)
            new_lat = np.subtract(points.lat, origins.dlat, out=origins.dlat)
            status, subgrid = origins.status, engine.locator.subgrid[origins.box]
        else:
            # NOAA reverses its biquadratic grids with the shift at the given point: iteration may not settle on them.
            new_lon, new_lat, status, subgrid = self._apply(engine, points, np.subtract if reverse else np.add)
        if np.fmax.reduce(new_lat, initial=0) > 90 or np.fmin.reduce(new_lat, initial=0) < -90:
            status[(np.abs(new_lat) > 90) & has_result(status)] = Status.INVALID
        points.mark_invalid(status)
        ok = has_result(status)
        if not ok.all():
            failed = ~ok
            new_lon[failed], new_lat[failed], subgrid[failed] = np.nan, np.nan, -1
        if np.fmax.reduce(new_lon, initial=0) > 180 or np.fmin.reduce(new_lon, initial=0) < -180:
            new_lon = np.where(np.abs(points.lon) <= 180, wrap_longitude(new_lon), new_lon)
        return Moved(*(points.shaped(values) for values in (new_lon, new_lat, ok, status, subgrid)))

    def _apply(self, engine: Interpolator, points: Points, combine: np.ufunc) -> tuple[np.ndarray, ...]:
        count = len(points.lon)
        new_lon, new_lat = np.empty(count), np.empty(count)
        status, subgrid = np.zeros(count, np.uint8), np.zeros(count, np.int32)

        def move(chunk: Selection) -> None:
            lon, lat = points.lon[chunk], points.lat[chunk]
            x = engine.frame(lon)
            box = engine.locator.locate(x, lat)
            dlon, dlat = engine.evaluate(self.info.method, engine.boxes(box), x, lat)
            if box.min() < 0 or np.isnan(dlon.sum() + dlat.sum()):
                status[chunk] = np.where(box < 0, Status.OUTSIDE, np.isnan(dlon + dlat) * int(Status.NO_DATA))
            new_lon[chunk], new_lat[chunk] = combine(lon, dlon, out=dlon), combine(lat, dlat, out=dlat)
            if not engine.locator.single:
                subgrid[chunk] = engine.locator.subgrid.take(box)

        engine.for_chunks(move, points.lon, points.lat)
        return new_lon, new_lat, status, subgrid

    def describe(self, lon: Any, lat: Any, reverse: bool = False, accuracy_unit: str | None = None) -> Details:
        """`transform`, with the shift and the accuracy of each point."""
        points = Points(lon, lat)
        moved = self.transform(lon, lat, reverse)
        new_lon, new_lat = np.ravel(moved.lon), np.ravel(moved.lat)
        seconds = (wrap_longitude(new_lon - points.lon) * 3600, (new_lat - points.lat) * 3600)
        origin: tuple[Any, Any] = (new_lon, new_lat) if reverse else (points.lon, points.lat)
        values = (*seconds, *self.shift_in_metres(lon, lat, moved), *self.accuracy(*origin, unit=accuracy_unit))
        return Details(moved, *(points.shaped(np.ravel(value)) for value in values))

    def accuracy(self, lon: Any, lat: Any, unit: str | None = None) -> tuple[Any, Any]:
        """Accuracy of longitude and of latitude in metres, at positions on the "from" datum. NaN where unknown.

        `unit` is what the file's accuracies are in, if `accuracy_unit` has it wrong.
        """
        unit = unit or self.accuracy_unit
        if unit not in ACCURACY_UNITS:
            raise InputError(f"'{unit}' is not a unit of accuracy. Use one of: {', '.join(ACCURACY_UNITS)}.")
        points, engine = Points(lon, lat), self._accuracies if self.has_accuracy else self._engine()
        result = np.full((len(points.lon), 2), np.nan)
        for chunk in engine.chunks(points.lon, points.lat) if self.has_accuracy else ():
            x, y = engine.frame(points.lon[chunk]), points.lat[chunk]
            box = engine.locator.locate(x, y)
            result[chunk] = np.transpose(engine.bilinear(engine.boxes(box), x, y, westward=True))
            result[chunk] += np.where(box < 0, np.nan, 0)[:, None]
        lon_metres, lat_metres = accuracy_in_metres(result[:, 0], result[:, 1], points.lat, unit, self.ellipsoid)
        return points.shaped(lon_metres), points.shaped(lat_metres)

    @cached_property
    def _accuracy_grid(self) -> ShiftGrid:
        subgrids = (replace(subgrid, nodes=_Accuracies(subgrid.nodes)) for subgrid in self.subgrids)
        return ShiftGrid(tuple(subgrids), self.info)

    @property
    def _accuracies(self) -> Interpolator:
        return self._accuracy_grid._engine((1.0, 1.0))

    @property
    def quantities(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*MovingGrid.quantities, *["accuracy"] * self.has_accuracy)

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        if name == "accuracy":
            return np.hypot(*self.accuracy(lon, lat, accuracy_unit))
        return super().quantity(name, lon, lat)

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        facts = {LAT_SHIFT: values[..., 1] * 3600, LON_SHIFT: values[..., 0] * 3600, SHIFT: self.metres(values, lat)}
        if values.shape[2] == 4:
            metres = accuracy_in_metres(values[..., 2], values[..., 3], lat, unit or self.accuracy_unit, self.ellipsoid)
            east, north = np.where(known_accuracy(values), metres, np.nan)
            facts |= {LAT_ACCURACY: north, LON_ACCURACY: east}
        return facts

    def metres(self, change: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self.ellipsoid.length(change[..., 0], change[..., 1], lat)

    @property
    def has_accuracy(self) -> bool:
        return all(subgrid.nodes.bands == 4 for subgrid in self.subgrids)

    @property
    def accuracy_unit(self) -> str:
        """As the file states it; else metres for Canadian and Dutch grids and arc-seconds for all others."""
        if self.info.accuracy_unit:
            return self.info.accuracy_unit
        names = f"{self.info.source_datum} {self.info.target_datum} {self.name}".upper()
        national = re.search(r"\b(RD(\d|NAP|CORR|TRANS|\b)|AMERSF|ATS77)|CSRS|SCRS", names)
        return METRE if national or _CANADA.holds(self.bounds) else ARC_SECOND

    def accuracy_notice(self, unit: str | None = None) -> str:
        """Says which unit accuracies are taken to be in, and why."""
        if not self.has_accuracy:
            return f"'{self.name}' holds no accuracies."
        why = (
            "as you chose" if unit else "as it states" if self.info.accuracy_unit else "inferred: the file does not say"
        )
        return f"Accuracies in '{self.name}' are taken to be in {unit or self.accuracy_unit}s ({why})."

    @property
    def height_effect(self) -> HeightEffect:
        if self.info.offsets:
            return HeightEffect.ELLIPSOIDAL_OFFSET
        return (
            HeightEffect.UNAVAILABLE
            if "nadcon5" in f"{self.info.format} {self.name} {self.info.header}".lower()
            else HeightEffect.NONE
        )

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        moved, lift = self.transform(lon, lat, reverse), None
        if height is not None and self.info.offsets:
            lift = self.info.offsets.sample(lon, lat, self.info.method).value * (-1 if reverse else 1)
        return StepResult(moved.lon, moved.lat, lift, moved.status, moved.subgrid)

    def ellipsoid_warnings(self, start: Ellipsoid | None, end: Ellipsoid | None, reverse: bool) -> list[str]:
        """Doubts about applying the grid to data on `start` to get data on `end`."""
        grid_start, grid_end = self.ellipsoids(reverse)
        direction, opposite = ("reverse", "forward") if reverse else ("forward", "reverse")
        warnings = []
        for role, verb, given, wanted, other in (
            ("input", "starts", start, grid_start, grid_end),
            ("target", "ends", end, grid_end, grid_start),
        ):
            if given and wanted and not given.matches(wanted):
                turned = other and given.matches(other)
                warnings.append(
                    f"The {role} CRS is on an ellipsoid of {given.major:.0f} m by {given.minor:.0f} m, but the "
                    f"{direction} direction of '{self.name}' {verb} on one of {wanted.major:.0f} m by "
                    f"{wanted.minor:.0f} m. "
                    + (f"Should the direction be {opposite}?" if turned else "This may be the wrong grid.")
                )
        return warnings

    def warnings(self) -> list[str]:
        warnings, shifts = super().warnings(), np.abs(self._some_nodes())
        if shifts.max() > PLAUSIBLE_DEGREES:
            warnings.append(f"'{self.name}' holds a shift of {shifts.max():g}°, which is implausible between datums.")
        if not shifts[:, 0].any() and len(np.unique(shifts[:, 1])) > 2:
            warnings.append(f"'{self.name}' shifts latitudes but no longitudes. It may be a geoid stored as NTv2.")
        return warnings


@dataclass(frozen=True)
class _Accuracies(Nodes):
    """The last two bands, with no value where a node states none."""

    source: Nodes

    @property
    def bands(self) -> int:
        return 2

    def read(self, rows: range, columns: range) -> np.ndarray:
        values = self.source.read(rows, columns)
        return np.where(known_accuracy(values)[..., None], values[..., 2:], np.nan)


def known_accuracy(nodes: np.ndarray) -> np.ndarray:
    """Which four-band nodes state an accuracy. Denmark's gsb_2022 repeats its shifts in those columns instead."""
    lon, lat = nodes[..., 2], nodes[..., 3]
    echo = (lat != 0) & (lat / 3600 == nodes[..., 1]) & (lon / 3600 == -nodes[..., 0])
    return (lon >= 0) & (lat >= 0) & ~echo


def accuracy_in_metres(
    lon: np.ndarray, lat: np.ndarray, at_lat: np.ndarray, unit: str, ellipsoid: Ellipsoid
) -> tuple[np.ndarray, np.ndarray]:
    """Arc-seconds count on a sphere of the semi-major axis, as in GDAit, so that the figures match its."""
    if unit == METRE:
        return lon, lat
    second = np.radians(ellipsoid.major) / 3600
    return lon * second * np.cos(np.radians(at_lat)), lat * second
