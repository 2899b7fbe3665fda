"""Grids of shifts in longitude and latitude between two geodetic datums, such as NTv2 and NADCON."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..base.angles import SECONDS_PER_DEGREE, wrap_longitude
from ..base.bounds import Bounds
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from ..base.notices import Notice
from ..base.status import Status, has_result
from ..base.units import ARC_SECOND, METRE
from ..engine.arrays import Selection, largest_magnitude
from ..engine.interpolate import BIQUADRATIC, Interpolator
from ..engine.nodes import Nodes
from ..engine.reverse import find_origins
from .height_grid import HeightGrid
from .input_points import Points, ScalarOrArray
from .moving_grid import SHIFT, MovingGrid, interpolation_status
from .results import Moved, as_moved
from .step_types import NO_SUBGRID, HeightEffect, StepResult

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

ACCURACY_UNITS = (ARC_SECOND, METRE)

UNKNOWN_ACCURACY = -1.0
"""What NTv2 stores at a node whose accuracy is not known."""

PLAUSIBLE_DEGREES = 0.5
"""The largest shift between datums that gives no warning."""

LAT_SHIFT = 'Latitude shift (", north positive)'
LON_SHIFT = 'Longitude shift (", east positive)'
LAT_ACCURACY = "Latitude accuracy (m)"
LON_ACCURACY = "Longitude accuracy (m)"

_BANDS_WITH_ACCURACY = 4

# Canadian and Dutch grids hold their accuracies in metres.
_CANADA = Bounds(west=-142, south=40, east=-44, north=84)
_CANADIAN_OR_DUTCH_NAME = re.compile(r"\b(RD(\d|NAP|CORR|TRANS|\b)|AMERSF|ATS77)|CSRS|SCRS")


@dataclass(frozen=True)
class Details:
    """Transformed points with their shifts (as applied, east and north positive) and accuracies (NaN if unknown)."""

    moved: Moved
    lon_seconds: ScalarOrArray
    lat_seconds: ScalarOrArray
    east_metres: ScalarOrArray
    north_metres: ScalarOrArray
    lon_accuracy: ScalarOrArray
    """In metres, as `lat_accuracy` is."""
    lat_accuracy: ScalarOrArray


class ShiftGrid(MovingGrid):
    """A grid of horizontal shifts.

    Its first two bands are the shifts of longitude and latitude in degrees. If it has four, the others are their
    accuracies, in the unit of the file.
    """

    kind = "shift"
    used_bands = 2
    scale = (float(SECONDS_PER_DEGREE), float(SECONDS_PER_DEGREE))

    def transform(self, lon: ArrayLike, lat: ArrayLike, reverse: bool = False) -> Moved:
        """Moves points, in degrees, from the grid's source datum to its target datum, or back."""
        points = Points(lon, lat)
        if not reverse:
            result = self._shift_directly(points, np.add)
        elif self.info.method == BIQUADRATIC:
            # NOAA reverses its biquadratic grids with the shift at the given point: iteration may not converge on them.
            result = self._shift_directly(points, np.subtract)
        else:
            result = self._reverse_by_iteration(points)

        if largest_magnitude(result.lat) > 90:
            result.status[(np.abs(result.lat) > 90) & has_result(result.status)] = Status.INVALID
        points.mark_invalid(result.status)
        failed = ~has_result(result.status)
        if failed.any():
            result.lon[failed] = np.nan
            result.lat[failed] = np.nan
            result.subgrid[failed] = NO_SUBGRID
        if largest_magnitude(result.lon) > 180:
            # A longitude that was given beyond ±180° stays in the same turn.
            result = result._replace(lon=np.where(np.abs(points.lon) <= 180, wrap_longitude(result.lon), result.lon))
        return as_moved(points, result)

    def _shift_directly(self, points: Points, add_or_subtract: np.ufunc) -> StepResult:
        """Moves each point by the shift at the point itself."""
        interpolator = self._interpolator()
        locator = interpolator.locator
        count = len(points.lon)
        new_lon = np.empty(count)
        new_lat = np.empty(count)
        status = np.zeros(count, np.uint8)
        subgrid = np.zeros(count, np.int32)

        def shift_chunk(chunk: Selection) -> None:
            lon = points.lon[chunk]
            lat = points.lat[chunk]
            x = locator.wrap(lon)
            box = locator.locate(x, lat)
            dlon, dlat = interpolator.evaluate(interpolator.usable_boxes(box), x, lat, method=self.info.method)
            if box.min() < 0 or np.isnan(dlon.sum() + dlat.sum()):
                status[chunk] = interpolation_status(box, dlon + dlat)
            new_lon[chunk] = add_or_subtract(lon, dlon, out=dlon)
            new_lat[chunk] = add_or_subtract(lat, dlat, out=dlat)
            if not locator.has_one_box:
                subgrid[chunk] = locator.subgrid.take(box)

        interpolator.for_chunks(shift_chunk, points.lon, points.lat)
        return StepResult(lon=new_lon, lat=new_lat, height_offset=None, status=status, subgrid=subgrid)

    def _reverse_by_iteration(self, points: Points) -> StepResult:
        interpolator = self._interpolator()
        origins = find_origins(interpolator, points.lon, points.lat)
        return StepResult(
            lon=np.subtract(points.lon, origins.dlon, out=origins.dlon),
            lat=np.subtract(points.lat, origins.dlat, out=origins.dlat),
            height_offset=None,
            status=origins.status,
            subgrid=interpolator.locator.subgrid[origins.box],
        )

    def describe(
        self, lon: ArrayLike, lat: ArrayLike, reverse: bool = False, accuracy_unit: str | None = None
    ) -> Details:
        """Transforms points as `transform` does, and gives the shift and the accuracy of each as well."""
        points = Points(lon, lat)
        moved = self.transform(lon, lat, reverse=reverse)
        new_lon = np.ravel(moved.lon)
        new_lat = np.ravel(moved.lat)
        east_metres, north_metres = self.shift_in_metres(lon, lat, moved)
        if reverse:
            lon_accuracy, lat_accuracy = self.accuracy(new_lon, new_lat, accuracy_unit)
        else:
            lon_accuracy, lat_accuracy = self.accuracy(points.lon, points.lat, accuracy_unit)
        return Details(
            moved=moved,
            lon_seconds=points.shaped(wrap_longitude(new_lon - points.lon) * SECONDS_PER_DEGREE),
            lat_seconds=points.shaped((new_lat - points.lat) * SECONDS_PER_DEGREE),
            east_metres=points.shaped(np.ravel(east_metres)),
            north_metres=points.shaped(np.ravel(north_metres)),
            lon_accuracy=points.shaped(lon_accuracy),
            lat_accuracy=points.shaped(lat_accuracy),
        )

    def accuracy(self, lon: ArrayLike, lat: ArrayLike, unit: str | None = None) -> tuple[ScalarOrArray, ScalarOrArray]:
        """Returns the accuracy of longitude and of latitude in metres, at source positions. It is NaN if unknown.

        `unit` is what the file's accuracies are in, if `accuracy_unit` has it wrong.
        """
        unit = unit or self.accuracy_unit
        if unit not in ACCURACY_UNITS:
            raise InputError(
                f"'{unit}' is not a unit of accuracy. Use one of: {', '.join(ACCURACY_UNITS)}.", code="unknown-unit"
            )
        points = Points(lon, lat)
        stored_lon, stored_lat = self._stored_accuracy(points)
        lon_metres, lat_metres = accuracy_in_metres(
            stored_lon, stored_lat, at_lat=points.lat, unit=unit, ellipsoid=self.ellipsoid
        )
        return points.shaped(lon_metres), points.shaped(lat_metres)

    def _stored_accuracy(self, points: Points) -> np.ndarray:
        """Interpolates the accuracies in the unit of the file. Returns two rows, for longitude and latitude."""
        self._check_files()
        accuracies = np.full((2, len(points.lon)), np.nan)
        if not self.has_accuracy:
            return accuracies
        interpolator = self._accuracy_interpolator
        for chunk in interpolator.chunks(points.lon, points.lat):
            x = interpolator.locator.wrap(points.lon[chunk])
            y = points.lat[chunk]
            box = interpolator.locator.locate(x, y)
            bands = interpolator.bilinear(interpolator.usable_boxes(box), x, y, westward=True)
            accuracies[:, chunk] = np.where(box < 0, np.nan, bands)
        return accuracies

    @cached_property
    def _accuracy_interpolator(self) -> Interpolator:
        return self._new_interpolator([_AccuracyNodes(subgrid.nodes) for subgrid in self.subgrids], scale=(1.0, 1.0))

    @property
    def quantities(self) -> tuple[str, ...]:  # type: ignore[override]
        """The names of what can be shown as a raster."""
        if self.has_accuracy:
            return (*MovingGrid.quantities, "accuracy")
        return MovingGrid.quantities

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        """Evaluates one of `quantities` in metres."""
        if name == "accuracy":
            return np.hypot(*self.accuracy(lon, lat, accuracy_unit))
        return super().quantity(name, lon, lat)

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        """Returns the shifts at some nodes, and their accuracies if they have any."""
        facts = {
            LAT_SHIFT: values[..., 1] * SECONDS_PER_DEGREE,
            LON_SHIFT: values[..., 0] * SECONDS_PER_DEGREE,
            SHIFT: self.metres(values, lat),
        }
        if values.shape[2] == _BANDS_WITH_ACCURACY:
            lon_metres, lat_metres = accuracy_in_metres(
                values[..., 2], values[..., 3], at_lat=lat, unit=unit or self.accuracy_unit, ellipsoid=self.ellipsoid
            )
            is_known = known_accuracy(values)
            facts[LAT_ACCURACY] = np.where(is_known, lat_metres, np.nan)
            facts[LON_ACCURACY] = np.where(is_known, lon_metres, np.nan)
        return facts

    def metres(self, change: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Returns the length in metres of a change in degrees, whose last axis is longitude and latitude."""
        return self.ellipsoid.length(change[..., 0], change[..., 1], lat)

    @property
    def has_accuracy(self) -> bool:
        """Whether every sub-grid has bands of accuracies."""
        return all(subgrid.nodes.bands == _BANDS_WITH_ACCURACY for subgrid in self.subgrids)

    @property
    def accuracy_unit(self) -> str:
        """The unit that the file states; or else metres for Canadian and Dutch grids, and arc-seconds for others."""
        if self.info.accuracy_unit:
            return self.info.accuracy_unit
        names = f"{self.info.source_datum} {self.info.target_datum} {self.name}".upper()
        if _CANADIAN_OR_DUTCH_NAME.search(names) or _CANADA.holds(self.bounds):
            return METRE
        return ARC_SECOND

    def accuracy_notice(self, unit: str | None = None) -> str:
        """Says which unit accuracies are taken to be in, and why."""
        if not self.has_accuracy:
            return f"'{self.name}' holds no accuracies."
        if unit:
            reason = "as you chose"
        elif self.info.accuracy_unit:
            reason = "as it states"
        else:
            reason = "inferred: the file does not say"
        return f"Accuracies in '{self.name}' are taken to be in {unit or self.accuracy_unit}s ({reason})."

    @property
    def height_effect(self) -> HeightEffect:
        """What it does to heights. NADCON 5 changes ellipsoidal heights, but a copy may lack the offsets for that."""
        if self.info.offsets is not None:
            return HeightEffect.ELLIPSOIDAL_OFFSET
        if "nadcon5" in f"{self.info.format} {self.name} {self.info.header}".lower():
            return HeightEffect.UNAVAILABLE
        return HeightEffect.NONE

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """Moves the positions, and gives offsets for ellipsoidal heights if the grid has them."""
        moved = self.transform(lon, lat, reverse=reverse)
        offset = None
        if height is not None and self.info.offsets is not None:
            offset = self.info.offsets.require(HeightGrid).sample(lon, lat, self.info.method).value
            if reverse:
                offset = -offset
        return StepResult(
            lon=moved.lon, lat=moved.lat, height_offset=offset, status=moved.status, subgrid=moved.subgrid
        )

    def ellipsoid_warnings(self, start: Ellipsoid | None, end: Ellipsoid | None, reverse: bool) -> list[Notice]:
        """Warns if the grid, in this direction, does not lead from the ellipsoid `start` to the ellipsoid `end`."""
        grid_start, grid_end = self.ellipsoids(reverse)
        direction, opposite = "forward", "reverse"
        if reverse:
            direction, opposite = opposite, direction

        def check(
            actual: Ellipsoid | None, *, expected: Ellipsoid | None, far_end: Ellipsoid | None, role: str, verb: str
        ) -> list[Notice]:
            if actual is None or expected is None or actual.matches(expected):
                return []
            problem = (
                f"The {role} CRS is on an ellipsoid of {_axes_text(actual)}, but the {direction} direction of "
                f"'{self.name}' {verb} on one of {_axes_text(expected)}."
            )
            if far_end is not None and actual.matches(far_end):
                return [Notice("wrong-direction", f"{problem} Should the direction be {opposite}?")]
            return [Notice("ellipsoid-mismatch", f"{problem} This may be the wrong grid.")]

        return [
            *check(start, expected=grid_start, far_end=grid_end, role="input", verb="starts"),
            *check(end, expected=grid_end, far_end=grid_start, role="target", verb="ends"),
        ]

    def warnings(self) -> list[Notice]:
        """Returns the reader's warnings, and any about shifts that do not look like those between two datums."""
        warnings = super().warnings()
        shifts = np.abs(self._sample_nodes())
        if shifts.max() > PLAUSIBLE_DEGREES:
            message = f"'{self.name}' holds a shift of {shifts.max():g}°, which is implausible between datums."
            warnings.append(Notice("implausible-shift", message))
        lon_shifts, lat_shifts = shifts.T
        latitudes_vary = len(np.unique(lat_shifts)) > 2  # NoData and one constant shift would make two.
        if latitudes_vary and not lon_shifts.any():
            message = f"'{self.name}' shifts latitudes but no longitudes. It may be a geoid stored as NTv2."
            warnings.append(Notice("may-be-geoid", message))
        return warnings


@dataclass(frozen=True)
class _AccuracyNodes(Nodes):
    """The two bands of accuracies, with NaN where a node states none."""

    source: Nodes

    @property
    def bands(self) -> int:
        return 2

    def read(self, rows: range, columns: range) -> np.ndarray:
        values = self.source.read(rows, columns)
        return np.where(known_accuracy(values)[..., None], values[..., 2:], np.nan)


def known_accuracy(nodes: np.ndarray) -> np.ndarray:
    """Tells which four-band nodes state an accuracy. Denmark's gsb_2022 repeats its shifts in those columns instead."""
    lon_shift, lat_shift, lon_accuracy, lat_accuracy = np.moveaxis(nodes, -1, 0)
    repeats_shifts = (
        (lat_accuracy != 0)
        & (lat_accuracy / SECONDS_PER_DEGREE == lat_shift)
        & (lon_accuracy / SECONDS_PER_DEGREE == -lon_shift)  # NTv2 counts longitudes westward.
    )
    return (lon_accuracy >= 0) & (lat_accuracy >= 0) & ~repeats_shifts


def accuracy_in_metres(
    lon: np.ndarray, lat: np.ndarray, at_lat: np.ndarray, unit: str, ellipsoid: Ellipsoid
) -> tuple[np.ndarray, np.ndarray]:
    """Converts accuracies of longitude and latitude from `unit` to metres, at the latitudes `at_lat`.

    Arc-seconds count on a sphere of the semi-major axis, as in GDAit, so that the figures match that program's.
    """
    if unit == METRE:
        return lon, lat
    metres_per_second = np.radians(ellipsoid.major) / SECONDS_PER_DEGREE
    return lon * metres_per_second * np.cos(np.radians(at_lat)), lat * metres_per_second


def _axes_text(ellipsoid: Ellipsoid) -> str:
    return f"{ellipsoid.major:.0f} m by {ellipsoid.minor:.0f} m"
