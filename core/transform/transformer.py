"""The one way from coordinates to coordinates: unproject, apply a chain, project. Every front end takes it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.angles import wrap_longitude
from ..base.errors import InputError
from ..base.status import Status
from ..chain.chain import Applied, Chain
from ..crs.height_axis import HeightAxis
from ..crs.projection import ProjectionLike
from .point_sample import PointSample


@dataclass(frozen=True)
class TransformResult:
    """Arrays in the shape that was given."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray | None
    status: np.ndarray
    lon: np.ndarray
    """Before."""
    lat: np.ndarray
    applied: Applied
    separation: np.ndarray | None
    """Metres that the chain takes from a height when it runs forward."""


@dataclass(frozen=True)
class Transformer:
    chain: Chain
    reverse: bool = False
    source_projection: ProjectionLike | None = None
    """None for degrees."""
    target_projection: ProjectionLike | None = None
    source_axis: HeightAxis = HeightAxis()
    target_axis: HeightAxis = HeightAxis()
    offset: float = 0.0
    """Added to every resulting height, in the output's unit."""
    accuracy_unit: str | None = None
    sample: PointSample = field(default_factory=PointSample, compare=False)

    def __post_init__(self) -> None:
        if not math.isfinite(self.offset):
            raise InputError(f"The offset is {self.offset}, but it must be a number.")
        object.__setattr__(self, "chain", self.chain.with_fixed_epochs(self.reverse))

    def run(
        self, x: np.ndarray, y: np.ndarray, z: Any = None, detailed: bool = False, joined: Any = None
    ) -> TransformResult:
        """`detailed` adds accuracies. `joined` is called, if need be, to mark the points that are part of a line."""
        lon, lat = self.source_projection.to_degrees(x, y) if self.source_projection else (x, y)
        return self.run_from_degrees(lon, lat, z, detailed, joined)

    def run_from_degrees(
        self, lon: np.ndarray, lat: np.ndarray, z: Any = None, detailed: bool = False, joined: Any = None
    ) -> TransformResult:
        """For a caller with a faster way to unproject."""
        height = None if z is None else z if self.source_axis.metres == 1 else z * self.source_axis.metres
        self.sample.see(lon, lat, z)
        if detailed:
            applied = self.chain.describe(lon, lat, height, self.reverse, self.accuracy_unit)
        else:
            applied = self.chain.apply(lon, lat, height, self.reverse)
        x, y, status = applied.lon, applied.lat, applied.status
        if self.target_projection is not None:
            if (
                joined is not None
                and self.target_projection.geographic
                and np.fmax.reduce(np.abs(x), None, initial=0) > 179
            ):
                # A vertex that slips over 180° stays beside its neighbours; wrapped, its line would circle the globe.
                x = np.where(joined(), lon + wrap_longitude(x - lon), x)
            x, y = self.target_projection.from_degrees(x, y)
            if np.isnan(np.sum(x)):
                status = np.where(np.isnan(x) & applied.ok, int(Status.UNPROJECTED), status)
        separation = None
        if height is not None:
            separation = applied.height - height if self.reverse else height - applied.height
            z, metres = applied.height, self.target_axis.metres
            z = z if (metres, self.offset) == (1, 0) else z / metres + self.offset * math.copysign(1, metres)
        return TransformResult(x, y, z, status, lon, lat, applied, separation)

    def reason(self, routed: TransformResult, at: int) -> str:
        """For one point, counted as if the arrays were flat."""
        arrays = (routed.status, routed.applied.step, routed.applied.subgrid)
        return self.chain.reason(*(int(array.flat[at]) for array in arrays))

    def reasons(self, routed: TransformResult) -> np.ndarray:
        """For every point, as objects."""
        status, applied = routed.status.astype(np.int64), routed.applied
        kinds = status + 256 * (
            applied.step + 1 + 256 * (status == int(Status.REFUSED)) * applied.subgrid.astype(np.int64)
        )
        _, firsts, which = np.unique(kinds, return_index=True, return_inverse=True)
        return np.array([self.reason(routed, at) for at in firsts.tolist()], dtype=object)[which]

    def labels(self, routed: TransformResult) -> np.ndarray:
        """Each point's sub-grid, as objects; None where it has no result."""
        return np.array([*self.chain.labels, None], dtype=object)[
            np.where(routed.applied.ok, routed.applied.subgrid, -1)
        ]
