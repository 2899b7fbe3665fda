"""How far apart two datums are at a place. It gives a warning its size, and never moves anyone's data."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..backends.current import proj
from ..base.angles import wrap_longitude
from ..base.datums import ELLIPSOID, Datum
from ..base.ellipsoid import GRS80
from ..base.errors import GridError
from ..chain.chain import Chain, Step
from ..crs.crs import Crs
from ..crs.epsg import epsg
from ..crs.extent import LonLat, is_near
from ..crs.height_axis import HeightAxis
from ..crs.records import RegisteredOperation
from .operations import make_operation

NO_SHIFT = 1e-4
"""Metres. A transformation that moves a point less than this only declares two datums equal."""
SAME_WITHIN = 0.1
"""Metres. Two datums that EPSG declares equal with this accuracy or better are one to us."""


@dataclass(frozen=True)
class DatumOffset:
    """The distance between two datums at one place."""

    metres: float | None = None
    """None if PROJ cannot tell."""
    operation: RegisteredOperation | None = None
    """The most accurate direct transformation between them there, if there is one."""

    @property
    def is_null_shift(self) -> bool:
        return self.metres is not None and self.metres < NO_SHIFT

    @property
    def is_negligible(self) -> bool:
        """Whether the EPSG database says that the two coincide, and says so with good accuracy."""
        if not self.is_null_shift or self.operation is None or self.operation.accuracy is None:
            return False
        return self.operation.accuracy <= SAME_WITHIN


def operations_between(first: Datum, second: Datum, position: LonLat) -> list[RegisteredOperation]:
    """EPSG's grid and static Helmert transformations for a place, in either direction, the most accurate first."""
    database = epsg()
    wanted = {first.code, second.code}
    operations = []
    for operation in (*database.helmert_operations, *database.grid_operations):
        connects = operation.code.startswith("EPSG:") and {operation.source_crs, operation.target_crs} == wanted
        if connects and not operation.is_time_dependent_helmert and is_near(operation.area_of_use, position, 0):
            operations.append(operation)
    return sorted(operations, key=_preference)


def _preference(operation: RegisteredOperation) -> tuple[float, bool, int]:
    """Of two that are equally accurate, one that needs no grid comes first, and then the older."""
    accuracy = operation.accuracy
    if accuracy is None:
        accuracy = math.inf
    return accuracy, bool(operation.grid_names), int(operation.code.removeprefix("EPSG:"))


def datum_offset(source: Datum, target: Datum, position: LonLat) -> DatumOffset:
    """Measures with the best direct transformation that can be run, or else with PROJ's own choice."""
    operations = operations_between(source, target, position)
    best_operation = next(iter(operations), None)
    moved = _moved_by_first_usable(operations, source, position)
    if moved is None:
        lon, lat, _ = moved_by_default(source, target, *(np.array([value]) for value in position))
        moved = float(lon[0]), float(lat[0])
    if not np.isfinite(moved).all():
        return DatumOffset(None, best_operation)
    lon_shift = wrap_longitude(np.array(moved[0] - position[0]))
    metres = GRS80.length(lon_shift, np.array(moved[1] - position[1]), np.array(position[1]))
    return DatumOffset(float(metres), best_operation)


def ellipsoidal_height_offset(source: Datum, target: Datum, position: LonLat) -> float:
    """By how many metres an ellipsoidal height changes between two datums; NaN if PROJ cannot tell."""
    _, _, height = moved_by_default(source, target, *(np.array([value]) for value in position))
    return float(height[0])


def moved_by_default(source: Datum, target: Datum, lon: np.ndarray, lat: np.ndarray) -> list[np.ndarray]:
    """Where PROJ's own choice takes points on the first ellipsoid: longitude, latitude and height, or NaN."""
    source_crs = Crs.find(source.code)
    target_crs = Crs.find(target.code)
    if source_crs is None or target_crs is None:
        return [np.full(len(lon), np.nan) for _ in range(3)]
    source_crs = source_crs.with_heights(ELLIPSOID, HeightAxis())
    target_crs = target_crs.with_heights(ELLIPSOID, HeightAxis())
    return proj().default_transformation(source_crs.text, target_crs.text, (lon, lat, np.zeros(len(lon))))


def _moved_by_first_usable(operations: list[RegisteredOperation], source: Datum, position: LonLat) -> LonLat | None:
    for operation in operations:
        with suppress(GridError):  # Its grid may be missing.
            chain = Chain([Step(make_operation(operation.code))])
            moved = chain.apply(*position, reverse=operation.source_crs != source.code)
            if moved.ok:
                return moved.lon, moved.lat
    return None
