"""Grids of translations along the Earth's X, Y and Z axes, as France and New Caledonia publish them."""

from __future__ import annotations

import numpy as np

from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from .arguments import Points
from .moving import ROUNDS, SHIFT, MovingGrid
from .step_operation import StepResult


class GeocentricGrid(MovingGrid):
    """Bands: metres to add to X, Y and Z on the old datum. As IGN defines it, heights count as 0 and stay."""

    kind = "geocentric"
    used_bands = 3
    scale = (1.0, 1.0, 1.0)
    least_ring = 1  # Its nodes are on one datum, and limits may be meant on the other.

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        (start, end), sign, points = self._shapes(reverse), -1 if reverse else 1, Points(lon, lat)
        before, lon, lat = start.cartesian(points.lon, points.lat, 0.0), points.lon, points.lat
        for rounds_left in range(0 if reverse != self.info.nodes_on_source else ROUNDS - 1, -1, -1):
            translation, status, subgrid = self._look_up(lon, lat, guess=rounds_left > 0)
            lon, lat, _ = end.geodetic(before + sign * translation)
        return self._carried(points, lon, lat, None, status, subgrid)

    def _shapes(self, reverse: bool) -> tuple[Ellipsoid, Ellipsoid]:
        start, end = self.ellipsoids(reverse)
        if start is None or end is None:
            raise InputError(self._unknown)
        return start, end

    @property
    def _unknown(self) -> str:
        return (
            f"'{self.name}' holds geocentric translations, which need the ellipsoids of both datums, and it does not "
            "name them. Give them with Set Grid Datums."
        )

    def vectors(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At positions on the datum of its nodes, so that they reach to its edges."""
        if not all(self.ellipsoids()):
            return lon * np.nan, lat * np.nan
        back = not self.info.nodes_on_source
        east, north = self.shift_in_metres(lon, lat, self.transform(lon, lat, back))
        return (-east, -north) if back else (east, north)

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        facts = {f"{axis} translation (m)": values[..., band] for band, axis in enumerate("XYZ")}
        return {**facts, SHIFT: np.hypot(*self.vectors(*np.broadcast_arrays(lon, lat)))}

    def warnings(self) -> list[str]:
        warnings, largest = super().warnings(), np.abs(self._some_nodes()).max()
        if largest > 5000:
            warnings.append(f"'{self.name}' holds a translation of {largest:g} m, which is implausible between datums.")
        return warnings + [self._unknown] * (not all(self.ellipsoids()))
