"""Grids of translations along the Earth's X, Y and Z axes, as France and New Caledonia publish them."""

from __future__ import annotations

import numpy as np

from ..base.errors import InputError
from ..base.notices import Notice
from .input_points import Points
from .moving_grid import GUESS_ROUNDS, SHIFT, BandValues, MovingGrid, finish_step
from .step_types import StepResult

PLAUSIBLE_TRANSLATION = 5000
"""The largest translation between datums, in metres, that gives no warning."""


class GeocentricGrid(MovingGrid):
    """A grid whose bands are the metres to add to geocentric X, Y and Z on the source datum.

    As IGN defines the method, heights count as 0 and are left unchanged.
    """

    kind = "geocentric"
    used_bands = 3
    scale = (1.0, 1.0, 1.0)
    least_ring = 1  # Its nodes are on one datum, and limits may be meant on the other.

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """Moves the positions. Raises `InputError` unless the ellipsoids of both datums are known."""
        input_ellipsoid, output_ellipsoid = self.ellipsoids(reverse)
        if input_ellipsoid is None or output_ellipsoid is None:
            notice = self._missing_ellipsoids_notice()
            raise InputError(str(notice), code=notice.code)
        points = Points(lon, lat)
        input_xyz = input_ellipsoid.cartesian(points.lon, points.lat, 0.0)
        sign = 1
        if reverse:
            sign = -1

        def translated(translations: BandValues) -> tuple[np.ndarray, np.ndarray]:
            new_lon, new_lat, _height = output_ellipsoid.geodetic(input_xyz + sign * translations.values)
            return new_lon, new_lat

        lattice_lon, lattice_lat = points.lon, points.lat
        lattice_on_output_datum = reverse == self.info.nodes_on_source
        if lattice_on_output_datum:
            for _ in range(GUESS_ROUNDS):
                lattice_lon, lattice_lat = translated(self._look_up(lattice_lon, lattice_lat, guess=True))
        translations = self._look_up(lattice_lon, lattice_lat)
        lon, lat = translated(translations)
        return finish_step(points, translations, lon=lon, lat=lat)

    @property
    def _has_ellipsoids(self) -> bool:
        return None not in self.ellipsoids()

    def _missing_ellipsoids_notice(self) -> Notice:
        return Notice(
            "missing-ellipsoid",
            f"'{self.name}' holds geocentric translations, which need the ellipsoids of both datums, and it does not "
            "name them. Give them with Set Grid Datums.",
        )

    def vectors(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the forward shift east and north in metres.

        The positions are taken on the datum of the lattice, so that there are vectors right up to its edges.
        """
        if not self._has_ellipsoids:
            return lon * np.nan, lat * np.nan
        if self.info.nodes_on_source:
            return super().vectors(lon, lat)
        east, north = self.shift_in_metres(lon, lat, self.transform(lon, lat, reverse=True))
        return -east, -north

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        """Returns the translations at some nodes, and the horizontal shift that they cause."""
        facts = {f"{axis} translation (m)": values[..., band] for band, axis in enumerate("XYZ")}
        east, north = self.vectors(*np.broadcast_arrays(lon, lat))
        facts[SHIFT] = np.hypot(east, north)
        return facts

    def warnings(self) -> list[Notice]:
        """Returns the reader's warnings, and any about implausible translations and missing ellipsoids."""
        warnings = super().warnings()
        largest = np.abs(self._sample_nodes()).max()
        if largest > PLAUSIBLE_TRANSLATION:
            message = f"'{self.name}' holds a translation of {largest:g} m, which is implausible between datums."
            warnings.append(Notice("implausible-shift", message))
        if not self._has_ellipsoids:
            warnings.append(self._missing_ellipsoids_notice())
        return warnings
