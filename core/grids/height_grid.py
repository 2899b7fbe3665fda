"""Grids of the separation between two vertical datums: geoid models, tidal datums and the like."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from ..base.datums import ELLIPSOID, Datum, StepDatums
from ..base.errors import KindError
from ..base.notices import Notice
from ..base.status import Status, has_result
from ..base.units import METRES_PER_UNIT, length_unit
from ..engine.arrays import Selection
from ..engine.interpolate import AUTOMATIC, BILINEAR, Interpolator, check_method
from ..engine.nodes import Nodes, RescaledNodes
from ..engine.plausibility import (
    DECLARED_METRES,
    PLAUSIBLE_METRES,
    POSSIBLE_METRES,
    SMALLEST_NODATA,
    SMALLEST_NODATA_IN_SMALL_UNITS,
    ScreenedNodes,
    in_another_unit,
    is_customary_nodata,
)
from .grid import Grid
from .input_points import Points
from .results import Sampled, as_sampled
from .step_types import NO_SUBGRID, HeightEffect, StepResult

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

SEPARATION = "Separation (m)"
QUALITY = "Quality code"

_LARGEST_SMALL_UNIT_METRES = 0.1


class HeightGrid(Grid):
    """A grid of separations. Its first band is the separation in metres, and a second is IGN's quality code."""

    kind = "height"
    used_bands = 1
    scale = (1.0,)
    quantities = ("separation",)
    headline = SEPARATION
    headline_title = "Separation"
    least_ring = 1  # Any height grid may be sampled biquadratically.
    other_use = (
        "It holds heights, such as a geoid's, and as a horizontal shift it would move points by hundreds of metres: "
        "use it with Convert Heights or Convert Raster Heights."
    )

    def sample(self, lon: ArrayLike, lat: ArrayLike, method: str = AUTOMATIC) -> Sampled:
        """Interpolates the separation, in metres, at points given in degrees."""
        method = self.method(method)
        points = Points(lon, lat)
        interpolator = self._interpolator()
        locator = interpolator.locator
        all_x, all_y = self._in_lattice_units(points)
        value = np.empty(len(all_x))
        status = np.zeros(len(all_x), np.uint8)
        subgrid = np.zeros(len(all_x), np.int32)

        def sample_chunk(chunk: Selection) -> None:
            x = locator.wrap(all_x[chunk])
            y = all_y[chunk]
            box = locator.locate(x, y)
            (separation,) = interpolator.evaluate(interpolator.usable_boxes(box), x, y, method=method)
            if box.min() < 0 or np.isnan(separation.sum()):
                status[chunk] = _fill_beside_nodata(interpolator, separation, box=box, x=x, y=y)
            value[chunk] = separation
            if not locator.has_one_box:
                subgrid[chunk] = locator.subgrid[box]

        interpolator.for_chunks(sample_chunk, all_x, all_y)
        if self._in_another_unit:
            status[status != int(Status.OUTSIDE)] = Status.IMPOSSIBLE
        points.mark_invalid(status)
        failed = ~has_result(status)
        if failed.any():
            value[failed] = np.nan
            subgrid[failed] = NO_SUBGRID
        return as_sampled(points, value=value, status=status, subgrid=subgrid)

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        """Returns the bilinear separation, with NaN wherever it would only be an estimate."""
        sampled = self.sample(lon, lat, BILINEAR)
        return np.where(sampled.status == int(Status.OK), sampled.value, np.nan)

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        """Returns the separation at some nodes, and the quality code if there is one."""
        facts = {SEPARATION: values[..., 0]}
        if values.shape[2] > 1:
            facts[QUALITY] = values[..., 1]
        return facts

    @property
    def height_effect(self) -> HeightEffect:
        """What it does to heights. A grid that does not say is taken for a geoid model."""
        surface = self.info.surface
        if surface == "ellipsoidal":
            return HeightEffect.ELLIPSOIDAL_OFFSET
        if surface == "vertical":
            return HeightEffect.VERTICAL_OFFSET
        # VDatum's tidal grids count from sea level. One that leads to a vertical CRS counts from the ellipsoid.
        if surface == "tidal" and not self.info.target_crs:
            return HeightEffect.VERTICAL_OFFSET
        return HeightEffect.ELLIPSOID_TO_VERTICAL

    @property
    def datums(self) -> StepDatums:
        """The datums that were looked up for it, or else those that the file of a geoid model states."""
        info = self.info
        if info.ends is not None:
            return info.ends
        if self.height_effect != HeightEffect.ELLIPSOID_TO_VERTICAL:
            return StepDatums()
        geodetic = Datum(info.source_crs, info.source_datum)
        target_vertical = Datum(info.target_crs, info.target_datum)
        if not target_vertical and not info.surface:
            return StepDatums(source=geodetic, target=geodetic)
        return StepDatums(source=geodetic, target=geodetic, source_vertical=ELLIPSOID, target_vertical=target_vertical)

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """Gives the offset that subtracts the separation from heights, or in reverse adds it."""
        sampled = self.sample(lon, lat, method)
        offset = sampled.value
        if not reverse:
            np.negative(offset, out=offset)
        return StepResult(lon=lon, lat=lat, height_offset=offset, status=sampled.status, subgrid=sampled.subgrid)

    def method(self, method: str = AUTOMATIC) -> str:
        """Returns the method of interpolation that a choice stands for on this grid."""
        check_method(method)
        if method == AUTOMATIC:
            return self.info.method
        return method

    def method_notice(self, method: str = AUTOMATIC) -> str:
        """Says how the grid is interpolated with this choice of method, and why."""
        if method == AUTOMATIC:
            return super().method_notice()
        return f"Interpolation in '{self.name}' is {self.method(method)} (as you chose)."

    def declared(self, unit: str | None = None, null: float | None = None) -> HeightGrid:
        """Returns this grid with its stored values taken to be in `unit`, and the value `null` taken as NoData."""
        info = self.info
        # The nodes are already metres, converted by the unit that was assumed when the file was read.
        assumed_metres = METRES_PER_UNIT[info.unit]
        if unit:
            info = replace(info, unit=length_unit(unit), unit_stated=True, unit_declared=True)
        nodata = None
        if null is not None:
            nodata = null * assumed_metres
            info = replace(info, declared_null=null)
        factor = METRES_PER_UNIT[info.unit] / assumed_metres
        subgrids = [replace(subgrid, nodes=RescaledNodes(subgrid.nodes, factor, nodata)) for subgrid in self.subgrids]
        return HeightGrid(tuple(subgrids), info)

    def screened(self, unit: str) -> HeightGrid:
        """Returns this grid with the customary NoData values, such as 9999, taken as such among values in `unit`."""
        smallest = _smallest_nodata(unit)
        subgrids = [
            replace(subgrid, nodes=ScreenedNodes(subgrid.nodes, smallest_nodata=smallest)) for subgrid in self.subgrids
        ]
        return replace(self, subgrids=tuple(subgrids))

    @property
    def limit(self) -> float:
        """The size of separation, in metres, from which a node gives no result."""
        if self.info.unit_declared:
            return DECLARED_METRES
        return POSSIBLE_METRES

    @cached_property
    def largest_sampled(self) -> float:
        """The separation furthest from zero, in metres, in a sample of the nodes."""
        return float(self._sampled_separations[np.abs(self._sampled_separations).argmax()])

    @cached_property
    def _sampled_separations(self) -> np.ndarray:
        return self._sample_nodes()[:, 0]

    @cached_property
    def _in_another_unit(self) -> bool:
        """Whether the values cannot be in the assumed unit. Then even the small ones are wrong."""
        return in_another_unit(self._sampled_separations, self.limit)

    def _usable_nodes(self, nodes: Nodes) -> Nodes:
        return ScreenedNodes(nodes, self.limit)

    def _undeclared_nodata(self) -> float | None:
        """Returns a customary NoData value that the file holds, but that neither it nor the user declared."""
        if self._sampled_separations.all():  # NoData is sampled as 0, so there is none.
            return None
        values = self._sample_nodes(_as_stored)[:, 0]
        undeclared = values[values.astype(np.float32) != np.float32(self.info.declared_null or 0)]
        nodata_values = undeclared[is_customary_nodata(undeclared, _smallest_nodata(self.info.unit))]
        if not nodata_values.size:
            return None
        return float(nodata_values[0])

    def warnings(self) -> list[Notice]:
        """Returns the reader's warnings, and any about undeclared NoData values and implausible separations."""
        return [*self._nodata_warnings(), *super().warnings(), *self._plausibility_warnings()]

    def _nodata_warnings(self) -> list[Notice]:
        nodata = self._undeclared_nodata()
        if nodata is None:
            return []
        message = (
            f"'{self.name}' holds {nodata:g}, which is taken to mark nodes without a value. To confirm that, "
            "declare it as the NoData value."
        )
        return [Notice("nodata-assumed", message)]

    def _plausibility_warnings(self) -> list[Notice]:
        largest = self.largest_sampled
        problem = f"'{self.name}' holds {largest:g} m, which is implausible as a separation"
        if self._in_another_unit:
            message = f"{problem}, so it gives no results. Declare its unit, such as millimetres or feet."
            return [Notice("grid-wrong-unit", message)]
        if abs(largest) >= self.limit:
            message = (
                f"{problem}, so such nodes are taken to have no value. To confirm that, declare it as the NoData "
                "value. If the value is true, declare the unit."
            )
            return [Notice("nodata-assumed", message)]
        if abs(largest) > PLAUSIBLE_METRES and not self.info.unit_declared:
            return [Notice("implausible-separation", f"{problem}. Declare the grid's unit, even if it is metres.")]
        return []

    def transform(self, *arguments: object, **options: object) -> NoReturn:
        """Raises `KindError`, to explain the mistake to a caller who expected a shift grid."""
        raise KindError(f"'{self.name}' is a height grid, so it cannot move positions. {self.other_use}")


def _fill_beside_nodata(
    interpolator: Interpolator, separation: np.ndarray, *, box: np.ndarray, x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """Estimates, in place, the separations inside the grid that came out as NaN. Returns the status of every point."""
    status = np.where(box < 0, Status.OUTSIDE, Status.OK)
    missing = np.flatnonzero(np.isnan(separation) & (box >= 0))
    estimates, on_node = interpolator.beside_nodata(interpolator.usable_boxes(box[missing]), x[missing], y[missing])
    separation[missing] = estimates
    status[missing[~on_node]] = Status.NEAR_NULL
    status[missing[np.isnan(estimates)]] = Status.NO_DATA
    return status


def _as_stored(nodes: Nodes) -> Nodes:
    """Returns the nodes as the file has them, before any unit was declared or any NoData value screened out."""
    while isinstance(nodes, (RescaledNodes, ScreenedNodes)):
        nodes = nodes.source
    return nodes


def _smallest_nodata(unit: str) -> int:
    if METRES_PER_UNIT[length_unit(unit)] <= _LARGEST_SMALL_UNIT_METRES:
        return SMALLEST_NODATA_IN_SMALL_UNITS
    return SMALLEST_NODATA
