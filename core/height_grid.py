"""Grids that give the separation between two vertical surfaces: geoids, tidal datums and the like."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from .errors import KindError
from .grid import Grid, Points
from .interpolate import AUTOMATIC, check_method
from .nodes import RescaledNodes
from .status import Status, has_result
from .units import METRES_PER_UNIT, length_unit

PLAUSIBLE_METRES = 120.0
"""The geoid stays within 107 m of a global ellipsoid, and other surfaces are closer to each other than that."""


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
        for chunk in engine.chunks(points.lon, points.lat):
            x, y = engine.frame(points.lon[chunk]), points.lat[chunk]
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
        points.mark_invalid(status)
        ok = has_result(status)
        if not ok.all():
            value[~ok], subgrid[~ok] = np.nan, -1
        return Sampled(*(points.shaped(values) for values in (value, ok, status, subgrid)))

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
        return HeightGrid(subgrids, replace(self.info, unit=name, unit_stated=bool(unit) or self.info.unit_stated))

    def warnings(self) -> list[str]:
        warnings = super().warnings()
        values = self._some_nodes()[:, 0]
        extreme = values[np.abs(values).argmax()]
        if abs(extreme) > PLAUSIBLE_METRES:
            cause = (
                f"If {extreme / METRES_PER_UNIT[self.info.unit]:g} marks nodes without a value, declare it as the null"
                if np.count_nonzero(values == extreme) > 1 and abs(extreme) >= 999
                else "If the grid is in another unit (VERTCON is in millimetres), declare that unit"
            )
            warnings.append(f"'{self.name}' holds {extreme:g} m, which is implausible as a separation. {cause}.")
        if "vertcon" in self.name.lower() and not self.info.unit_stated:
            warnings.append(f"'{self.name}' is read as metres, but VERTCON grids are often in millimetres: declare it.")
        return warnings

    def transform(self, *arguments: Any, **options: Any) -> NoReturn:
        raise KindError(f"'{self.name}' is a height grid, so it cannot move positions. {self.other_use}")
