"""Grids that give the separation between two vertical surfaces: geoids, tidal datums and the like."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ..base.datums import ELLIPSOID, Datum, StepDatums
from ..base.errors import KindError
from ..base.status import Status, has_result
from ..base.units import METRES_PER_UNIT, length_unit
from ..engine.interpolate import AUTOMATIC, BILINEAR, Selection, check_method
from ..engine.nodes import Nodes, RescaledNodes
from ..engine.plausibility import (
    DECLARED_METRES,
    LONG_MARKER,
    PLAUSIBLE_METRES,
    POSSIBLE_METRES,
    SHORT_MARKER,
    ScreenedNodes,
    in_another_unit,
    is_marker,
)
from .arguments import Points
from .grid import Grid
from .step_operation import HeightEffect, StepResult

SEPARATION, QUALITY = "Separation (m)", "Quality code"


@dataclass(frozen=True)
class Sampled:
    """Scalars or arrays, as given. Where `ok` is false the value is NaN and `status` says why."""

    value: Any
    """Metres."""
    ok: Any
    status: Any
    subgrid: Any
    """An index into the grid's sub-grids, or -1."""


class HeightGrid(Grid):
    """Bands: the separation in metres; then, if there are two, IGN's quality code."""

    kind = "height"
    used_bands = 1
    scale = (1.0,)
    quantities = ("separation",)
    headline = SEPARATION
    least_ring = 1  # Any height grid may be sampled biquadratically.
    other_use = (
        "It holds heights, such as a geoid's, and as a horizontal shift it would move points by hundreds of metres: "
        "use it with Convert Heights or Convert Raster Heights."
    )

    def sample(self, lon: Any, lat: Any, method: str = AUTOMATIC) -> Sampled:
        """The separation at points given in degrees."""
        method = self.method(method)
        points, engine = Points(lon, lat), self._engine()
        count = len(points.lon)
        value, status, subgrid = np.empty(count), np.zeros(count, np.uint8), np.zeros(count, np.int32)
        u, v = self._on_lattice(points)

        def look_up(chunk: Selection) -> None:
            x, y = engine.frame(u[chunk]), v[chunk]
            box = engine.locator.locate(x, y)
            (found,) = engine.evaluate(method, engine.boxes(box), x, y)
            if box.min() < 0 or np.isnan(found.sum()):
                verdict = (box < 0) * int(Status.OUTSIDE)
                gaps = np.flatnonzero(np.isnan(found) & (box >= 0))
                found[gaps], exact = engine.beside_nulls(engine.boxes(box[gaps]), x[gaps], y[gaps])
                verdict[gaps] = np.where(np.isnan(found[gaps]), Status.NO_DATA, ~exact * int(Status.NEAR_NULL))
                status[chunk] = verdict
            value[chunk] = found
            if not engine.locator.single:
                subgrid[chunk] = engine.locator.subgrid[box]

        engine.for_chunks(look_up, u, v)
        if self._in_another_unit:
            status[status != int(Status.OUTSIDE)] = Status.IMPOSSIBLE
        points.mark_invalid(status)
        ok = has_result(status)
        if not ok.all():
            value[~ok], subgrid[~ok] = np.nan, -1
        return Sampled(*(points.shaped(values) for values in (value, ok, status, subgrid)))

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        sampled = self.sample(lon, lat, BILINEAR)
        return np.where(sampled.status == 0, sampled.value, np.nan)

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        return dict(zip((SEPARATION, QUALITY), np.moveaxis(values, 2, 0)))

    @property
    def height_effect(self) -> HeightEffect:
        """VDatum's tidal surfaces count from sea level. One that leads to a vertical CRS counts from the ellipsoid."""
        surface = self.info.surface
        if surface == "ellipsoidal":
            return HeightEffect.ELLIPSOIDAL_OFFSET
        return (
            HeightEffect.VERTICAL_OFFSET
            if surface == "vertical" or (surface == "tidal" and not self.info.target_crs)
            else HeightEffect.ELLIPSOID_TO_VERTICAL
        )

    @property
    def datums(self) -> StepDatums:
        info = self.info
        if info.ends or self.height_effect != HeightEffect.ELLIPSOID_TO_VERTICAL:
            return info.ends or StepDatums()
        frame, surface = Datum(info.source_crs, info.source_datum), Datum(info.target_crs, info.target_datum)
        return StepDatums(frame, frame, ELLIPSOID if surface or info.surface else Datum(), surface)

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        sampled = self.sample(lon, lat, method)
        lift = sampled.value if reverse else np.negative(sampled.value, out=sampled.value)
        return StepResult(lon, lat, lift, sampled.status, sampled.subgrid)

    def method(self, method: str = AUTOMATIC) -> str:
        """The method that a choice stands for on this grid."""
        check_method(method)
        return self.info.method if method == AUTOMATIC else method

    def method_notice(self, method: str = AUTOMATIC) -> str:
        why = self.info.method_reason if method == AUTOMATIC else "as you chose"
        return f"Interpolation in '{self.name}' is {self.method(method)} ({why})."

    def declared(self, unit: str | None = None, null: float | None = None) -> HeightGrid:
        """This grid with its stored values taken to be in `unit`, and `null` among them taken as no value."""
        stored = METRES_PER_UNIT[self.info.unit]
        name = length_unit(unit) if unit else self.info.unit
        factor, marker = METRES_PER_UNIT[name] / stored, None if null is None else null * stored
        subgrids = tuple(replace(sub, nodes=RescaledNodes(sub.nodes, factor, marker)) for sub in self.subgrids)
        info = replace(
            self.info,
            unit=name,
            unit_stated=bool(unit) or self.info.unit_stated,
            unit_declared=bool(unit) or self.info.unit_declared,
            declared_null=self.info.declared_null if null is None else null,
        )
        return HeightGrid(subgrids, info)

    def screened(self, unit: str) -> HeightGrid:
        """This grid with the customary markers, such as 9999, taken as no value among values in `unit`."""
        subgrids = (replace(sub, nodes=ScreenedNodes(sub.nodes, least=_least_marker(unit))) for sub in self.subgrids)
        return replace(self, subgrids=tuple(subgrids))

    @property
    def limit(self) -> float:
        """Metres. A node at or beyond it gives no result."""
        return DECLARED_METRES if self.info.unit_declared else POSSIBLE_METRES

    @cached_property
    def largest_sampled(self) -> float:
        return float(self._sampled[np.abs(self._sampled).argmax()])

    @cached_property
    def _sampled(self) -> np.ndarray:
        return self._some_nodes()[:, 0]

    @cached_property
    def _in_another_unit(self) -> bool:
        """Then even its small values are wrong."""
        return in_another_unit(self._sampled, self.limit)

    def _usable(self, nodes: Nodes) -> Nodes:
        return ScreenedNodes(nodes, self.limit)

    def _undeclared_marker(self) -> float | None:
        def stored(nodes: Nodes) -> Nodes:
            return stored(nodes.source) if isinstance(nodes, (RescaledNodes, ScreenedNodes)) else nodes

        if self._sampled.all():
            return None
        values = self._some_nodes(stored)[:, 0]
        values = values[values.astype(np.float32) != np.float32(self.info.declared_null or 0)]
        markers = values[is_marker(values, _least_marker(self.info.unit))]
        return float(markers[0]) if markers.size else None

    def warnings(self) -> list[str]:
        warnings, extreme, marker = super().warnings(), self.largest_sampled, self._undeclared_marker()
        if marker is not None:
            warnings.insert(
                0,
                f"'{self.name}' holds {marker:g}, which is taken to mark nodes without a value. To confirm that, "
                "declare it as the null.",
            )
        holds = f"'{self.name}' holds {extreme:g} m, which is implausible as a separation"
        if self._in_another_unit:
            warnings.append(f"{holds}, so it gives no results. Declare its unit, such as millimetres or feet.")
        elif abs(extreme) >= self.limit:
            warnings.append(
                f"{holds}, so such nodes are taken to have no value. To confirm that, declare it as the null. If the "
                "value is true, declare the unit."
            )
        elif abs(extreme) > PLAUSIBLE_METRES and not self.info.unit_declared:
            warnings.append(f"{holds}. Declare the grid's unit, even if it is metres.")
        return warnings

    def transform(self, *arguments: Any, **options: Any) -> NoReturn:
        raise KindError(f"'{self.name}' is a height grid, so it cannot move positions. {self.other_use}")


def _least_marker(unit: str) -> int:
    return SHORT_MARKER if METRES_PER_UNIT[length_unit(unit)] > 0.1 else LONG_MARKER
