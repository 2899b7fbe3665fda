"""Several grids of one kind that act as one: the next is used where the first has no value."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..base.datums import Datum, StepDatums, arrow
from ..base.errors import InputError, KindError
from ..base.status import Status, has_result
from ..engine.interpolate import AUTOMATIC
from .arguments import Points
from .grid import Grid
from .height_grid import Sampled
from .moving import Moved
from .outline import Outline
from .step_operation import EpochUse, HeightEffect, StepResult


@dataclass(frozen=True)
class Tile:
    """A grid, which with an outline applies only inside it. An outline alone has a value of 0, or a refusal."""

    grid: Grid | None
    outline: Outline | None = None
    label: str = ""
    refusal: str = ""

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        if self.grid is not None:
            return self.grid.apply(lon, lat, height, reverse, method)
        status = np.full(len(lon), Status.REFUSED if self.refusal else Status.OK, np.uint8)
        return StepResult(lon, lat, np.where(status, np.nan, 0.0), status, np.zeros(len(lon), np.int32))

    @property
    def labels(self) -> list[str]:
        if self.grid is None:
            return [self.refusal or self.label]
        own = self.label or Path(self.grid.name).stem
        return [own] if len(self.grid.labels) == 1 else [f"{own}: {label}" for label in self.grid.labels]


@dataclass(frozen=True)
class Mosaic:
    tiles: tuple[Tile, ...]

    epoch_use: ClassVar[EpochUse] = EpochUse.NONE

    def __post_init__(self) -> None:
        if not self.tiles or any(tile.grid is None and tile.outline is None for tile in self.tiles):
            raise InputError("A mosaic needs at least one grid.")
        for grid in self.grids:
            if grid.epoch_use:
                raise KindError(
                    f"'{grid.name}' holds velocities, so it cannot be in a mosaic. Give it a step of its own."
                )
            if grid.kind != self.grids[0].kind:
                raise KindError(
                    f"'{self.grids[0].name}' is a {self.grids[0].kind} grid and '{grid.name}' a {grid.kind} grid. "
                    "A mosaic is of one kind: give each a step of its own."
                )

    @cached_property
    def grids(self) -> list[Grid]:
        return [tile.grid for tile in self.tiles if tile.grid is not None]

    @property
    def name(self) -> str:
        first = self.grids[0].name if self.grids else self.tiles[0].label
        return first if len(self.tiles) == 1 else f"{first} and {len(self.tiles) - 1} more"

    @property
    def moves_positions(self) -> bool:
        return any(grid.moves_positions for grid in self.grids)

    @property
    def height_effect(self) -> HeightEffect:
        kinds = [grid.height_effect for grid in self.grids] or [HeightEffect.VERTICAL_OFFSET]
        return HeightEffect.ELLIPSOIDAL_OFFSET if HeightEffect.ELLIPSOIDAL_OFFSET in kinds else kinds[0]

    @property
    def datums(self) -> StepDatums:
        """What its grids agree on. The surface is known only if every one of them is known to lead to it."""
        listed = sorted((grid.datums for grid in self.grids), key=lambda ends: not ends.basis) or [StepDatums()]
        ends, accuracies = listed[0], [ends.accuracy for ends in listed]
        if len({(ends.source.code, ends.target.code) for ends in listed if ends.source.code and ends.target.code}) > 1:
            same_end = self.moves_positions and len({ends.target.code for ends in listed} - {""}) == 1
            ends = replace(ends, source=Datum(), target=ends.target if same_end else Datum(), other_pairs=())
        if len({ends.target_vertical for ends in listed}) > 1:
            ends = replace(ends, target_vertical=Datum(), vertical_codes=())
        return replace(ends, accuracy=None if None in accuracies else max(filter(None, accuracies), default=None))

    @property
    def paths(self) -> list[Path]:
        outlines = [tile.outline.file.path for tile in self.tiles if tile.outline and tile.outline.file]
        return [*(path for grid in self.grids for path in grid.paths), *outlines]

    @cached_property
    def labels(self) -> list[str]:
        return [label for tile in self.tiles for label in tile.labels]

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        points, count = Points(lon, lat), len(lon)
        new_lon, new_lat = (np.full(count, np.nan), np.full(count, np.nan)) if self.moves_positions else (lon, lat)
        lift = (
            np.full(count, np.nan) if self.height_effect and (height is not None or not self.moves_positions) else None
        )
        status, subgrid = np.full(count, Status.OUTSIDE, np.uint8), np.full(count, -1, np.int32)
        waiting, first = np.arange(count), 0
        for tile in self.tiles:
            at = waiting[self._may_serve(tile, points.lon[waiting], points.lat[waiting])]
            if at.size:
                found = tile.apply(lon[at], lat[at], None if height is None else height[at], reverse, method)
                done = has_result(found.status) | (found.status == int(Status.REFUSED))
                # That a grid covers a point but has no value there says more than that another does not cover it.
                status[at] = np.where(done, found.status, np.maximum(found.status, status[at]))
                subgrid[at[done]] = found.subgrid[done] + first
                if self.moves_positions:
                    new_lon[at], new_lat[at] = found.lon, found.lat
                if lift is not None and found.height_offset is not None:
                    lift[at] = found.height_offset
                waiting = waiting[subgrid[waiting] < 0]
            first += len(tile.labels)
        points.mark_invalid(status)
        return StepResult(new_lon, new_lat, lift, status, subgrid)

    def _may_serve(self, tile: Tile, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        if tile.outline is not None:
            return tile.outline.holds(lon, lat)
        # Going back, a point's origin may be in a grid that the point is not.
        return np.ones(len(lon), bool) if self.moves_positions or tile.grid is None else tile.grid.locate(lon, lat) >= 0

    def accuracy(self, lon: Any, lat: Any, unit: str | None = None) -> tuple[Any, Any]:
        chosen, first = self.apply(lon, lat, None, False, AUTOMATIC).subgrid, 0
        result = np.full((2, len(lon)), np.nan)
        for tile in self.tiles:
            at = np.flatnonzero((chosen >= first) & (chosen < first + len(tile.labels)))
            if at.size and tile.grid is not None:
                result[:, at] = tile.grid.accuracy(lon[at], lat[at], unit)
            first += len(tile.labels)
        return result[0], result[1]

    def method_notice(self, method: str = AUTOMATIC) -> str:
        kinds = {(grid.info.method, grid.info.method_reason): grid for grid in reversed(self.grids)}
        return " ".join(grid.method_notice(method) for grid in reversed(kinds.values()))

    def warnings(self) -> list[str]:
        warnings = [warning for grid in self.grids for warning in grid.warnings()]
        known = [tile.grid for tile in self.tiles if tile.grid and tile.outline is None and all(_joins(tile.grid))]
        for one, other in combinations(known, 2) if len(set(map(_joins, known))) > 1 else ():
            if _joins(one) != _joins(other) and one.bounds.overlap(other.bounds):
                ways = [
                    arrow(g.datums.source, g.datums.target) if g.moves_positions else g.datums.target_vertical
                    for g in (one, other)
                ]
                return [
                    *warnings,
                    f"In one mosaic, '{one.name}' is for {ways[0]} but '{other.name}' for {ways[1]}. The results "
                    "are on different datums, depending on which of them serves a point.",
                ]
        return warnings

    def sample(self, lon: Any, lat: Any, method: str = AUTOMATIC) -> Sampled:
        """As `HeightGrid.sample`."""
        points, found = self._for_caller(lon, lat, True, method, moving=False)
        return Sampled(
            *map(points.shaped, (found.height_offset, has_result(found.status), found.status, found.subgrid))
        )

    def transform(self, lon: Any, lat: Any, reverse: bool = False) -> Moved:
        """As `ShiftGrid.transform`."""
        points, found = self._for_caller(lon, lat, reverse, AUTOMATIC, moving=True)
        return Moved(*map(points.shaped, (found.lon, found.lat, has_result(found.status), found.status, found.subgrid)))

    def _for_caller(self, lon: Any, lat: Any, reverse: bool, method: str, moving: bool) -> tuple[Points, Any]:
        if moving != self.moves_positions:
            raise KindError(f"'{self.name}' is a mosaic of {'shift' if self.moves_positions else 'height'} grids.")
        points = Points(lon, lat)
        return points, self.apply(points.lon, points.lat, None, reverse, method)


def _joins(grid: Grid) -> tuple[str, ...]:
    return (
        (grid.datums.source.code, grid.datums.target.code)
        if grid.moves_positions
        else (grid.datums.target_vertical.code,)
    )


def mosaic(*grids: Grid | Iterable[Grid]) -> Mosaic:
    """From a list of grids, or from several, in order of preference."""
    listed = [grid for item in grids for grid in ([item] if isinstance(item, Grid) else item)]
    return Mosaic(tuple(map(Tile, listed)))
