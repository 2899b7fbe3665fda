"""The base class of all grids that move positions, whatever their nodes hold."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, NamedTuple, NoReturn, Protocol

import numpy as np

from ..base.angles import wrap_longitude
from ..base.datums import Datum, StepDatums
from ..base.errors import KindError
from ..base.status import Status, has_result
from ..engine.grid_projection import OFF_LATTICE
from ..engine.interpolate import AUTOMATIC
from .grid import Grid
from .input_points import Points, ScalarOrArray
from .results import Moved, as_moved
from .step_types import NO_SUBGRID, HeightEffect, StepResult

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

SHIFT = "Shift (m)"

GUESS_ROUNDS = 3
"""The guesses before the final look-up, where a grid is read at the position that is sought.

Geocentric and projected grids change so slowly from place to place that each round gains four digits.
"""


class HasPositions(Protocol):
    """Any result with longitudes and latitudes in degrees."""

    @property
    def lon(self) -> ScalarOrArray: ...

    @property
    def lat(self) -> ScalarOrArray: ...


class BandValues(NamedTuple):
    """The used bands of a grid, interpolated at some points."""

    values: np.ndarray
    """Shaped (bands, points), with NaN where there is no result."""
    status: np.ndarray
    subgrid: np.ndarray


class MovingGrid(Grid):
    """A grid that changes horizontal positions."""

    kind = "moving"
    moves_positions = True
    other_use = "It moves positions and holds no heights: use it with Transform Layer or Transform Raster."
    quantities: ClassVar[tuple[str, ...]] = ("size", "east", "north")
    headline = SHIFT
    headline_title = "Size of the shift"

    def transform(self, lon: ArrayLike, lat: ArrayLike, reverse: bool = False) -> Moved:
        """Moves points, in degrees, from the grid's source datum to its target datum, or back."""
        points = Points(lon, lat)
        result = self.apply(points.lon, points.lat, height=None, reverse=reverse, method=AUTOMATIC)
        points.mark_invalid(result.status)
        return as_moved(points, result)

    def shift_in_metres(
        self, lon: ArrayLike, lat: ArrayLike, moved: HasPositions
    ) -> tuple[ScalarOrArray, ScalarOrArray]:
        """Returns how many metres east and north the points have moved."""
        metres_per_lon, metres_per_lat = self.ellipsoid.metres_per_degree(moved.lat)
        east = wrap_longitude(np.subtract(moved.lon, lon)) * metres_per_lon
        north = np.subtract(moved.lat, lat) * metres_per_lat
        return east, north

    def vectors(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the movement east and north at some positions, in `headline_unit`."""
        return self.shift_in_metres(lon, lat, self.transform(lon, lat))

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        """Returns the size, or the east or north part, of `vectors`. The first three `quantities` name these."""
        east, north = self.vectors(lon, lat)
        in_order_of_quantities = (np.hypot(east, north), east, north)
        return in_order_of_quantities[self.quantities.index(name)]

    @property
    def height_effect(self) -> HeightEffect:
        """What it does to heights: nothing, unless a subclass says otherwise."""
        return HeightEffect.NONE

    @property
    def datums(self) -> StepDatums:
        """The datums that were looked up for it, or else those that its file states."""
        info = self.info
        if info.ends is not None:
            return info.ends
        return StepDatums(Datum(info.source_crs, info.source_datum), Datum(info.target_crs, info.target_datum))

    def sample(self, *arguments: object, **options: object) -> NoReturn:
        """Raises `KindError`, to explain the mistake to a caller who expected a height grid."""
        raise KindError(f"'{self.name}' is a {self.kind} grid, so it has no heights to sample. {self.other_use}")

    def _look_up(self, x: np.ndarray, y: np.ndarray, *, guess: bool = False) -> BandValues:
        """Interpolates the used bands at positions in the lattice's units.

        A `guess` always has values: outside the grid those at a nearby edge, and 0 for NoData.
        """
        interpolator = self._interpolator()
        locator = interpolator.locator
        x = np.nan_to_num(x)
        y = np.nan_to_num(y, nan=OFF_LATTICE)
        values = np.empty((self.used_bands, len(x)))
        status = np.zeros(len(x), np.uint8)
        subgrid = np.zeros(len(x), np.int32)
        for chunk in interpolator.chunks(x, y):
            chunk_x = locator.wrap(x[chunk])
            chunk_y = y[chunk]
            box = locator.locate(chunk_x, chunk_y)
            used_box = interpolator.usable_boxes(box)
            if guess and not locator.has_one_box:
                used_box = np.where(box < 0, locator.nearby_box(chunk_x, chunk_y), box)
            bands = np.array(interpolator.evaluate(used_box, chunk_x, chunk_y, method=self.info.method))

            status[chunk] = interpolation_status(box, bands.sum(axis=0))
            ok = has_result(status[chunk])
            subgrid[chunk] = np.where(ok, locator.subgrid[box], NO_SUBGRID)
            if guess:
                values[:, chunk] = np.nan_to_num(bands)
            else:
                values[:, chunk] = np.where(ok, bands, np.nan)
        return BandValues(values, status, subgrid)


def interpolation_status(box: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Returns OUTSIDE for points without a box, NO_DATA for the others whose value is NaN, and OK for the rest."""
    status = np.zeros(len(box), np.uint8)
    status[np.isnan(values)] = Status.NO_DATA
    return np.where(box < 0, np.uint8(Status.OUTSIDE), status)


def finish_step(
    points: Points, bands: BandValues, *, lon: np.ndarray, lat: np.ndarray, height_offset: np.ndarray | None = None
) -> StepResult:
    """Builds the result of moving `points` to `lon` and `lat` by `bands`, with NaN wherever there is no result.

    A longitude that was given beyond ±180° stays in the same turn. All others come back within ±180°.
    """
    status = bands.status
    status[np.isnan(lon + lat) & has_result(status)] = Status.OUTSIDE
    points.mark_invalid(status)
    ok = has_result(status)
    lon_in_same_turn = wrap_longitude(lon - points.lon) + points.lon
    lon = np.where(np.abs(points.lon) > 180, lon_in_same_turn, wrap_longitude(lon))
    if height_offset is not None:
        height_offset = np.where(ok, height_offset, np.nan)
    return StepResult(
        lon=np.where(ok, lon, np.nan),
        lat=np.where(ok, lat, np.nan),
        height_offset=height_offset,
        status=status,
        subgrid=np.where(ok, bands.subgrid, NO_SUBGRID),
    )
