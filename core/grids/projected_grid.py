"""Grids of shifts in easting and northing, such as OSTN15 as Ordnance Survey defines it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from ..base.datums import ELLIPSOID, Datum, StepDatums
from ..base.errors import InputError
from ..base.notices import Notice
from ..base.status import has_result
from ..engine.grid_projection import GridProjection
from ..engine.nodes import BandNodes
from .grid import Grid
from .height_grid import SEPARATION, HeightGrid
from .input_points import Points, ScalarOrArray, in_shape
from .moving_grid import GUESS_ROUNDS, SHIFT, BandValues, MovingGrid, finish_step
from .step_types import HeightEffect, StepResult
from .subgrid import SubGrid

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_SHIFT_BANDS = slice(0, 2)
_GEOID_BAND = 2
_BANDS_WITH_GEOID = 3

_MAX_EASTING = 170
"""Lattice units. The engine would wrap a larger easting round like a longitude, perhaps onto the lattice."""


class Shifted(NamedTuple):
    """Shifted eastings and northings. Where `ok` is false the coordinates are NaN and `status` says why."""

    east: ScalarOrArray
    north: ScalarOrArray
    ok: ScalarOrArray
    status: ScalarOrArray


class ProjectedGrid(MovingGrid):
    """A grid whose bands are the metres to add to easting and northing. A third band is a geoid's separation."""

    kind = "projected"

    @property
    def used_bands(self) -> int:  # type: ignore[override]
        """The number of its bands, all of which are used."""
        return self.subgrids[0].nodes.bands

    @property
    def scale(self) -> tuple[float, ...]:  # type: ignore[override]
        """Files store every band in metres, so none is scaled."""
        return tuple(1.0 for _ in range(self.used_bands))

    @property
    def _has_geoid(self) -> bool:
        return self.used_bands == _BANDS_WITH_GEOID

    @property
    def quantities(self) -> tuple[str, ...]:  # type: ignore[override]
        """The names of what can be shown as a raster."""
        if self._has_geoid:
            return (*MovingGrid.quantities, "separation")
        return MovingGrid.quantities

    @property
    def height_effect(self) -> HeightEffect:
        """What it does to heights: it converts them if it has a geoid."""
        if self._has_geoid:
            return HeightEffect.ELLIPSOID_TO_VERTICAL
        return HeightEffect.NONE

    @property
    def datums(self) -> StepDatums:
        """Its source and target datums, with the vertical ones if it has a geoid."""
        datums = super().datums
        if not self._has_geoid:
            return datums
        vertical_datum = Datum(name=self.info.surface_name or "the geoid")
        return replace(datums, source_vertical=ELLIPSOID, target_vertical=vertical_datum)

    def part(self, name: str) -> Grid:
        """Returns its "shifts" or its "geoid" as a grid of their own, if it holds both."""
        if self._has_geoid and name == "shifts":
            return replace(self, subgrids=self._subgrids_with_bands(range(_GEOID_BAND)))
        if self._has_geoid and name == "geoid":
            info = replace(
                self.info,
                surface="geoid",
                unit_stated=True,
                target_crs="",
                target_datum=self.info.surface_name,
                target_ellipsoid=None,
                target_plane=None,
            )
            return HeightGrid(self._subgrids_with_bands(range(_GEOID_BAND, _BANDS_WITH_GEOID)), info)
        return self

    def _subgrids_with_bands(self, bands: range) -> tuple[SubGrid, ...]:
        return tuple(replace(subgrid, nodes=BandNodes(subgrid.nodes, bands)) for subgrid in self.subgrids)

    def shift(self, east: ArrayLike, north: ArrayLike, reverse: bool = False) -> Shifted:
        """Moves eastings and northings from the CRS of the lattice to the grid's target CRS, or back."""
        east, north = np.broadcast_arrays(np.asarray(east, float), np.asarray(north, float))
        (new_east, new_north), bands = self._shift_coordinates(east.ravel(), north.ravel(), reverse=reverse)
        return Shifted(
            east=in_shape(new_east, east.shape),
            north=in_shape(new_north, east.shape),
            ok=in_shape(has_result(bands.status), east.shape),
            status=in_shape(bands.status, east.shape),
        )

    def _shift_coordinates(
        self, east: np.ndarray, north: np.ndarray, *, reverse: bool
    ) -> tuple[np.ndarray, BandValues]:
        """Returns the shifted eastings and northings as two rows, and the values that they were shifted by."""
        input_projection, output_projection = self._projections(reverse=reverse)
        input_metres = np.stack([east, north]) * input_projection.metres
        input_metres[~np.isfinite(input_metres)] = np.nan
        constant = np.array(self.info.constant)[:, None]
        if reverse:
            without_constant = input_metres - constant
            output_metres = without_constant
            for _ in range(GUESS_ROUNDS):
                guess = self._look_up_metres(output_metres, guess=True)
                output_metres = without_constant - guess.values[_SHIFT_BANDS]
            bands = self._look_up_metres(output_metres)
            output_metres = without_constant - bands.values[_SHIFT_BANDS]
        else:
            bands = self._look_up_metres(input_metres)
            output_metres = input_metres + constant + bands.values[_SHIFT_BANDS]
        return output_metres / output_projection.metres, bands

    def _look_up_metres(self, east_and_north: np.ndarray, *, guess: bool = False) -> BandValues:
        projection = self._source_projection
        x, y = east_and_north / (projection.metres * projection.scale)
        y = np.where(np.abs(x) < _MAX_EASTING, y, np.nan)
        return self._look_up(x, y, guess=guess)

    @property
    def _source_projection(self) -> GridProjection:
        return cast(GridProjection, self.plane)  # Every sub-grid of a projected grid has one.

    def _projections(self, *, reverse: bool) -> tuple[GridProjection, GridProjection]:
        """Returns the projections of the input and of the output. An unknown target counts as the source."""
        source = self._source_projection
        target = self.info.target_plane or source
        if reverse:
            return target, source
        return source, target

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """Projects, shifts and unprojects the positions. Raises `InputError` unless the target CRS is known."""
        if self.info.target_plane is None:
            notice = self._unknown_target_notice()
            raise InputError(str(notice), code=notice.code)
        points = Points(lon, lat)
        input_projection, output_projection = self._projections(reverse=reverse)
        east, north = input_projection.from_degrees(self._lon_if_nearby(points), points.lat)
        (east, north), bands = self._shift_coordinates(east, north, reverse=reverse)
        lon, lat = output_projection.to_degrees(east, north)

        offset = None
        if self._has_geoid:
            offset = bands.values[_GEOID_BAND]
            if not reverse:
                offset = -offset
        return finish_step(points, bands, lon=lon, lat=lat, height_offset=offset)

    def _unknown_target_notice(self) -> Notice:
        target = "a CRS that it omits"
        if self.info.target_crs:
            target = f"{self.info.target_crs}, which this PROJ cannot run"
        return Notice(
            "unknown-target-crs",
            f"'{self.name}' shifts coordinates into {target}. Set its target_crs_epsg_code with gdal_edit.",
        )

    def _bands_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Interpolates all bands at positions in degrees. The bands are the first axis of the result."""
        x, y = self._in_lattice_units(Points(lon, lat))
        return self._look_up(x, y).values.reshape(-1, *np.shape(lon))

    def vectors(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the shifts of easting and northing in metres, without the grid's constant."""
        east, north = self._bands_at(lon, lat)[_SHIFT_BANDS]
        return east, north

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        """Evaluates one of `quantities` in metres."""
        if name == "separation":
            return self._bands_at(lon, lat)[_GEOID_BAND]
        return super().quantity(name, lon, lat)

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        """Returns the shifts at some nodes, and the separation if they have one."""
        east = values[..., 0]
        north = values[..., 1]
        facts = {"Easting shift (m)": east, "Northing shift (m)": north, SHIFT: np.hypot(east, north)}
        if values.shape[2] >= _BANDS_WITH_GEOID:
            facts[SEPARATION] = values[..., _GEOID_BAND]
        return facts

    def warnings(self) -> list[Notice]:
        """Returns the reader's warnings, and one if the target CRS is not known."""
        warnings = super().warnings()
        if self.info.target_plane is None:
            warnings.append(self._unknown_target_notice())
        return warnings
