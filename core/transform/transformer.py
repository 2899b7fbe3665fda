"""The one way from coordinates to coordinates: unproject, apply a chain, project. Every front end takes it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from ..base.errors import InputError
from ..base.notices import Notice
from ..base.paths import PathLike
from ..base.settings import NO_SETTINGS, Settings
from ..base.status import Status, has_result
from ..chain.applying import broadcast_coordinates
from ..chain.chain import Applied, Chain
from ..crs.crs import Crs
from ..crs.height_axis import HeightAxis
from ..crs.projection import Pair, ProjectionLike
from .plan import Plan
from .plan_between import GridLike, plan_between
from .point_sample import PointSample

NEAR_ANTIMERIDIAN = 179.0
"""Degrees. No shift takes a point over 180° from further away."""


@dataclass(frozen=True)
class Transformed:
    """What `Transformer.transform` gives: numbers for one point, and else arrays of the shape that was given."""

    x: np.ndarray | float
    y: np.ndarray | float
    z: np.ndarray | float | None
    """None if no heights were given."""
    ok: np.ndarray | bool
    """Where it is false, the coordinates are NaN."""
    status: np.ndarray | Status
    """Why a point failed, or why its result is approximate."""

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, z: np.ndarray | None, status: np.ndarray) -> Transformed:
        """Gives the coordinates the shape of `status`, and blanks those of the points that failed."""
        ok = has_result(status)

        def finished(values: np.ndarray) -> np.ndarray | float:
            blanked = np.where(ok, values.reshape(status.shape), np.nan)
            if status.shape:
                return blanked
            return blanked.item()

        new_z = None
        if z is not None:
            new_z = finished(z)
        if status.shape:
            return cls(x=finished(x), y=finished(y), z=new_z, ok=ok, status=status)
        return cls(x=finished(x), y=finished(y), z=new_z, ok=bool(ok), status=Status(int(status)))


@dataclass(frozen=True)
class TransformResult:
    """What a job gets for one batch, with the details for its report, in arrays of the shape that was given."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray | None
    status: np.ndarray
    """A `Status` for each point."""
    lon: np.ndarray
    """Degrees, before the chain."""
    lat: np.ndarray
    applied: Applied
    """What the chain gave, in degrees and metres."""
    separation: np.ndarray | None
    """Metres that the chain takes from a height when it runs forward."""


@dataclass(frozen=True)
class Transformer:
    """Moves points from one CRS to another. It is safe to share between threads."""

    chain: Chain
    reverse: bool = False
    source_projection: ProjectionLike | None = None
    """None for degrees."""
    target_projection: ProjectionLike | None = None
    """None for degrees, and for a run that keeps its positions."""
    source_axis: HeightAxis = HeightAxis()
    target_axis: HeightAxis = HeightAxis()
    offset: float = 0.0
    """Added to every resulting height, in the output's unit."""
    accuracy_unit: str | None = None
    sample: PointSample = field(default_factory=PointSample, compare=False)
    """Some of the points that it has moved, for the report."""
    plan: Plan | None = None
    """The plan that it carries out, unless it was put together by hand."""

    def __post_init__(self) -> None:
        if not math.isfinite(self.offset):
            raise InputError(f"The offset is {self.offset}, but it must be a number.")
        object.__setattr__(self, "chain", self.chain.with_fixed_epochs(self.reverse))

    @classmethod
    def from_plan(cls, plan: Plan) -> Transformer:
        """Makes the transformer for one run of a plan."""
        return cls(
            chain=plan.chain,
            reverse=plan.reverse,
            source_projection=plan.source_projection,
            target_projection=plan.target_projection,
            source_axis=plan.heights.source_axis,
            target_axis=plan.heights.target_axis,
            offset=plan.request.height_offset,
            accuracy_unit=plan.request.accuracy_unit,
            plan=plan,
        )

    @classmethod
    def from_crs(
        cls,
        source: Crs | str | int,
        target: Crs | str | int,
        area: Bounds | None = None,
        *,
        grid: GridLike | None = None,
        folders: Sequence[PathLike] = (),
        required_accuracy: float | None = None,
        source_epoch: float | None = None,
        target_epoch: float | None = None,
        settings: Settings = NO_SETTINGS,
    ) -> Transformer:
        """Makes a transformer between two CRSs, in any form that `Crs.parse` reads.

        The best transformation for `area` is searched for, with the grids in `folders` and in PROJ's. A `grid`, which
        is a path, a grid or a chain, is used instead, in the direction that the CRSs show. A transformation that is
        not known to reach `required_accuracy`, in metres, is refused. Epochs are decimal years.

        Look at `warnings` before you rely on the result.
        """
        plan = plan_between(
            Crs.parse(source),
            Crs.parse(target),
            area=area,
            grid=grid,
            folders=folders,
            required_accuracy=required_accuracy,
            source_epoch=source_epoch,
            target_epoch=target_epoch,
            settings=settings,
        )
        return cls.from_plan(plan)

    @property
    def accuracy(self) -> float | None:
        """Metres, as the EPSG database states it; None if that is not known for every step."""
        return self.chain.accuracy

    @property
    def warnings(self) -> list[Notice]:
        """What may make the results wrong, or less accurate than they could be."""
        if self.plan is None:
            return self.chain.warnings()
        return list(self.plan.warnings)

    def transform(self, x: ArrayLike, y: ArrayLike, z: ArrayLike | None = None) -> Transformed:
        """Moves one point or arrays of them, with easting or longitude first, in the units of the two CRSs."""
        if z is None:
            x, y = broadcast_coordinates(x, y)
        else:
            x, y, z = broadcast_coordinates(x, y, z)
        converts_heights = self.plan is None or self.plan.heights.converted
        heights = None
        if z is not None and converts_heights:
            heights = z.ravel()
        result = self.run(x.ravel(), y.ravel(), heights)

        status = result.status
        new_x, new_y, new_z = result.x, result.y, result.z
        if self.plan is not None and self.plan.keeps_positions:
            new_x, new_y = x, y
        if z is not None and new_z is None:
            new_z = z
        elif heights is not None and new_z is not None:
            lost_height = np.isnan(new_z) & ~np.isnan(heights) & has_result(status)
            status = np.where(lost_height, int(Status.NO_DATA), status)
        return Transformed.of(new_x, new_y, new_z, status.reshape(x.shape))

    def run(
        self,
        x: np.ndarray,
        y: np.ndarray,
        z: np.ndarray | float | None = None,
        detailed: bool = False,
        joined: Callable[[], np.ndarray] | None = None,
    ) -> TransformResult:
        """Moves one batch of a job.

        `detailed` adds accuracies. `joined` is called, if need be, to mark the points that are vertices of a line.
        """
        lon, lat = x, y
        if self.source_projection is not None:
            lon, lat = self.source_projection.to_degrees(x, y)
        return self.run_from_degrees(lon, lat, z, detailed=detailed, joined=joined)

    def run_from_degrees(
        self,
        lon: np.ndarray,
        lat: np.ndarray,
        z: np.ndarray | float | None = None,
        detailed: bool = False,
        joined: Callable[[], np.ndarray] | None = None,
    ) -> TransformResult:
        """Like `run`, for a caller with a faster way to unproject."""
        self.sample.see(lon, lat, z)
        height = z
        if z is not None and self.source_axis.metres != 1:
            height = z * self.source_axis.metres
        if detailed:
            applied = self.chain.describe(lon, lat, height, self.reverse, self.accuracy_unit)
        else:
            applied = self.chain.apply(lon, lat, height, self.reverse)

        x, y = self._projected(lon, applied, joined)
        status = applied.status
        if self.target_projection is not None and np.isnan(np.sum(x)):
            status = np.where(np.isnan(x) & applied.ok, int(Status.UNPROJECTED), status)

        new_z = separation = None
        if height is not None:
            new_z = self._along_target_axis(applied.height)
            separation = height - applied.height
            if self.reverse:
                separation = applied.height - height
        return TransformResult(
            x=x, y=y, z=new_z, status=status, lon=lon, lat=lat, applied=applied, separation=separation
        )

    def _projected(self, old_lon: np.ndarray, applied: Applied, joined: Callable[[], np.ndarray] | None) -> Pair:
        lon = applied.lon
        if self.target_projection is None:
            return lon, applied.lat
        if joined is not None and self.target_projection.geographic:
            furthest_lon = np.fmax.reduce(np.abs(lon), None, initial=0)
            if furthest_lon > NEAR_ANTIMERIDIAN:
                # A vertex that slips over 180° stays beside its neighbours. Wrapped, its line would circle the globe.
                lon = np.where(joined(), old_lon + wrap_longitude(lon - old_lon), lon)
        return self.target_projection.from_degrees(lon, applied.lat)

    def _along_target_axis(self, height: np.ndarray) -> np.ndarray:
        if self.target_axis.metres == 1 and self.offset == 0:
            return height
        values = height / self.target_axis.metres
        if self.target_axis.depths:
            return values - self.offset
        return values + self.offset

    def reason(self, result: TransformResult, index: int) -> str:
        """Says what became of one point. `index` counts as if the arrays were flat."""
        status = int(result.status.flat[index])
        step = int(result.applied.step.flat[index])
        subgrid = int(result.applied.subgrid.flat[index])
        return self.chain.reason(status, step, subgrid)

    def reasons(self, result: TransformResult) -> np.ndarray:
        """Says that for every point, in an array of objects. Each distinct reason is worded once."""
        status = result.status.astype(np.int64)
        step = result.applied.step.astype(np.int64) + 1
        refusing_subgrid = np.where(status == int(Status.REFUSED), result.applied.subgrid.astype(np.int64), 0)
        outcomes = status + (step << 8) + (refusing_subgrid << 24)  # One number for the three, to sort by.
        _, first_indexes, outcome_of_point = np.unique(outcomes, return_index=True, return_inverse=True)
        reasons = [self.reason(result, index) for index in first_indexes.tolist()]
        return np.array(reasons, dtype=object)[outcome_of_point]

    def labels(self, result: TransformResult) -> np.ndarray:
        """The name of each point's sub-grid, in an array of objects; None where it has no result."""
        labels = np.array([*self.chain.labels, None], dtype=object)
        return labels[np.where(result.applied.ok, result.applied.subgrid, -1)]
