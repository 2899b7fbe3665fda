"""Several grids of one kind that act as one. Each serves the points for which those before it have no value."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..base.datums import Datum, StepDatums, arrow
from ..base.errors import InputError, KindError
from ..base.notices import Notice
from ..base.status import Status, has_result
from ..engine.interpolate import AUTOMATIC
from .grid import Grid
from .input_points import Points
from .outline import Outline
from .results import Moved, Sampled, as_moved, as_sampled
from .step_types import NO_SUBGRID, EpochUse, HeightEffect, StepResult

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Tile:
    """One member of a mosaic: a grid, which applies only inside the outline if there is one.

    An outline without a grid has a separation of 0, or refuses its points.
    """

    grid: Grid | None
    outline: Outline | None = None
    label: str = ""
    refusal: str = ""
    """The reason to give for points in an outline that is not supported."""

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """Applies the tile to points, whether or not they are in its outline."""
        if self.grid is not None:
            return self.grid.apply(lon, lat, height, reverse=reverse, method=method)
        count = len(lon)
        if self.refusal:
            status = np.full(count, Status.REFUSED, np.uint8)
            offset = np.full(count, np.nan)
        else:
            status = np.full(count, Status.OK, np.uint8)
            offset = np.zeros(count)
        return StepResult(lon=lon, lat=lat, height_offset=offset, status=status, subgrid=np.zeros(count, np.int32))

    @property
    def labels(self) -> list[str]:
        """A label for each of its sub-grids, or one for an outline without a grid."""
        if self.grid is None:
            return [self.refusal or self.label]
        tile_label = self.label or Path(self.grid.name).stem
        if len(self.grid.labels) == 1:
            return [tile_label]
        return [f"{tile_label}: {subgrid_label}" for subgrid_label in self.grid.labels]


@dataclass(frozen=True)
class Mosaic:
    """Tiles of one kind, in order of preference. It is a `StepOperation`, so it can be a step of a chain."""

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
            first = self.grids[0]
            if grid.kind != first.kind:
                raise KindError(
                    f"'{first.name}' is a {first.kind} grid and '{grid.name}' a {grid.kind} grid. "
                    "A mosaic is of one kind: give each a step of its own."
                )

    @cached_property
    def grids(self) -> list[Grid]:
        """The grids of its tiles."""
        return [tile.grid for tile in self.tiles if tile.grid is not None]

    @property
    def name(self) -> str:
        """What messages call it: the name of the first grid, and how many more tiles there are."""
        name = self.tiles[0].label
        if self.grids:
            name = self.grids[0].name
        if len(self.tiles) > 1:
            name += f" and {len(self.tiles) - 1} more"
        return name

    @property
    def moves_positions(self) -> bool:
        """Whether it changes horizontal positions."""
        return any(grid.moves_positions for grid in self.grids)

    @property
    def height_effect(self) -> HeightEffect:
        """What it does to heights: it offsets ellipsoidal ones if any grid does, and else does as its first grid."""
        effects = [grid.height_effect for grid in self.grids]
        if not effects:
            return HeightEffect.VERTICAL_OFFSET
        if HeightEffect.ELLIPSOIDAL_OFFSET in effects:
            return HeightEffect.ELLIPSOIDAL_OFFSET
        return effects[0]

    @property
    def datums(self) -> StepDatums:
        """The datums that its grids agree on. The vertical datum is known only if every grid leads to the same."""
        per_grid = [grid.datums for grid in self.grids]
        if not per_grid:
            return StepDatums()
        shared = replace(_first_identified(per_grid), accuracy=_worst_accuracy(per_grid))

        code_pairs = {(datums.source.code, datums.target.code) for datums in per_grid}
        complete_pairs = [pair for pair in code_pairs if all(pair)]
        if len(complete_pairs) > 1:
            shared = replace(shared, source=Datum(), other_pairs=())
            target_codes = {target for _, target in code_pairs if target}
            if not self.moves_positions or len(target_codes) > 1:
                shared = replace(shared, target=Datum())
        if len({datums.target_vertical for datums in per_grid}) > 1:
            shared = replace(shared, target_vertical=Datum(), vertical_codes=())
        return shared

    @property
    def paths(self) -> list[Path]:
        """The files of its grids, and then those of its outlines."""
        paths = [path for grid in self.grids for path in grid.paths]
        for tile in self.tiles:
            if tile.outline is not None and tile.outline.file is not None:
                paths.append(tile.outline.file.path)
        return paths

    @cached_property
    def labels(self) -> list[str]:
        """The labels of all its tiles, which the `subgrid` of a result indexes."""
        return [label for tile in self.tiles for label in tile.labels]

    def _tiles_with_label_indexes(self) -> Iterator[tuple[Tile, range]]:
        start = 0
        for tile in self.tiles:
            stop = start + len(tile.labels)
            yield tile, range(start, stop)
            start = stop

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """Applies to each point the first tile that has a result for it, or refuses it."""
        points = Points(lon, lat)
        result = self._empty_result(lon, lat, has_heights=height is not None)
        unserved = np.arange(len(lon))
        for tile, label_indexes in self._tiles_with_label_indexes():
            tried = unserved[self._may_serve(tile, points.lon[unserved], points.lat[unserved])]
            if not tried.size:
                continue
            tried_heights = None
            if height is not None:
                tried_heights = height[tried]
            tile_result = tile.apply(lon[tried], lat[tried], tried_heights, reverse=reverse, method=method)
            self._merge_into(result, tile_result, tried=tried, first_label=label_indexes.start)
            unserved = unserved[result.subgrid[unserved] < 0]
        points.mark_invalid(result.status)
        return result

    def _empty_result(self, lon: np.ndarray, lat: np.ndarray, *, has_heights: bool) -> StepResult:
        """Returns a result in which every point is outside."""
        count = len(lon)
        if self.moves_positions:
            lon = np.full(count, np.nan)
            lat = np.full(count, np.nan)
        offset = None
        if self.height_effect and (has_heights or not self.moves_positions):
            offset = np.full(count, np.nan)
        return StepResult(
            lon=lon,
            lat=lat,
            height_offset=offset,
            status=np.full(count, Status.OUTSIDE, np.uint8),
            subgrid=np.full(count, NO_SUBGRID, np.int32),
        )

    def _may_serve(self, tile: Tile, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Tells which points are worth trying in a tile."""
        if tile.outline is not None:
            return tile.outline.holds(lon, lat)
        if self.moves_positions or tile.grid is None:
            # In reverse, a point's origin may be in a grid that the point is not in.
            return np.ones(len(lon), bool)
        return tile.grid.locate(lon, lat) >= 0

    def _merge_into(self, result: StepResult, tile_result: StepResult, *, tried: np.ndarray, first_label: int) -> None:
        """Copies one tile's result for the `tried` points into the result for all points."""
        served = has_result(tile_result.status) | (tile_result.status == int(Status.REFUSED))
        # That a grid covers a point but has no value there says more than that another does not cover it.
        most_telling_failure = np.maximum(tile_result.status, result.status[tried])
        result.status[tried] = np.where(served, tile_result.status, most_telling_failure)
        result.subgrid[tried[served]] = tile_result.subgrid[served] + first_label
        if self.moves_positions:
            result.lon[tried] = tile_result.lon
            result.lat[tried] = tile_result.lat
        if result.height_offset is not None and tile_result.height_offset is not None:
            result.height_offset[tried] = tile_result.height_offset

    def accuracy(self, lon: np.ndarray, lat: np.ndarray, unit: str | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Returns the accuracy of longitude and of latitude in metres, from the grid that serves each point."""
        subgrid = self.apply(lon, lat, height=None, reverse=False, method=AUTOMATIC).subgrid
        lon_accuracy = np.full(len(lon), np.nan)
        lat_accuracy = np.full(len(lon), np.nan)
        for tile, label_indexes in self._tiles_with_label_indexes():
            served = np.flatnonzero((subgrid >= label_indexes.start) & (subgrid < label_indexes.stop))
            if served.size and tile.grid is not None:
                lon_accuracy[served], lat_accuracy[served] = tile.grid.accuracy(lon[served], lat[served], unit)
        return lon_accuracy, lat_accuracy

    def method_notice(self, method: str = AUTOMATIC) -> str:
        """Says how its grids are interpolated. Of grids with the same method and reason, it names only the first."""
        examples: dict[tuple[str, str], Grid] = {}
        for grid in self.grids:
            examples.setdefault((grid.info.method, grid.info.method_reason), grid)
        return " ".join(grid.method_notice(method) for grid in examples.values())

    def warnings(self) -> list[Notice]:
        """Returns the warnings of its grids, and one if two grids that overlap are for different datums."""
        warnings = [warning for grid in self.grids for warning in grid.warnings()]
        conflict = self._conflicting_grids()
        if conflict is not None:
            first, second = conflict
            message = (
                f"In one mosaic, '{first.name}' is for {_datums_text(first)} but '{second.name}' for "
                f"{_datums_text(second)}. The results are on different datums, depending on which of them serves a "
                "point."
            )
            warnings.append(Notice("mosaic-datum-mismatch", message))
        return warnings

    def _conflicting_grids(self) -> tuple[Grid, Grid] | None:
        """Returns two grids without outlines that overlap and are known to be for different datums, if any do."""
        grids = [tile.grid for tile in self.tiles if tile.grid is not None and tile.outline is None]
        codes = {grid: _datum_codes(grid) for grid in grids}
        identified = [grid for grid in grids if all(codes[grid])]
        if len({codes[grid] for grid in identified}) <= 1:
            return None
        for first, second in combinations(identified, 2):
            if codes[first] != codes[second] and first.bounds.overlap(second.bounds):
                return first, second
        return None

    def sample(self, lon: ArrayLike, lat: ArrayLike, method: str = AUTOMATIC) -> Sampled:
        """Interpolates the separation in a mosaic of height grids, as `HeightGrid.sample` does."""
        if self.moves_positions:
            raise KindError(f"'{self.name}' is a mosaic of shift grids.")
        points = Points(lon, lat)
        # In reverse a height grid is added, so the offset is the separation itself.
        result = self.apply(points.lon, points.lat, height=None, reverse=True, method=method)
        assert result.height_offset is not None
        return as_sampled(points, value=result.height_offset, status=result.status, subgrid=result.subgrid)

    def transform(self, lon: ArrayLike, lat: ArrayLike, reverse: bool = False) -> Moved:
        """Moves points by a mosaic of shift grids, as `ShiftGrid.transform` does."""
        if not self.moves_positions:
            raise KindError(f"'{self.name}' is a mosaic of height grids.")
        points = Points(lon, lat)
        return as_moved(points, self.apply(points.lon, points.lat, height=None, reverse=reverse, method=AUTOMATIC))


def _first_identified(per_grid: list[StepDatums]) -> StepDatums:
    """Returns the first datums that say how they are known, or else the first of all."""
    for datums in per_grid:
        if datums.basis:
            return datums
    return per_grid[0]


def _worst_accuracy(per_grid: list[StepDatums]) -> float | None:
    """Returns the largest EPSG accuracy in metres, or None if any is unknown or all are 0."""
    if any(datums.accuracy is None for datums in per_grid):
        return None
    return max((datums.accuracy for datums in per_grid if datums.accuracy), default=None)


def _datum_codes(grid: Grid) -> tuple[str, ...]:
    """Returns the codes of the datums that the grids of a mosaic should share."""
    datums = grid.datums
    if grid.moves_positions:
        return datums.source.code, datums.target.code
    return (datums.target_vertical.code,)


def _datums_text(grid: Grid) -> str:
    datums = grid.datums
    if grid.moves_positions:
        return arrow(datums.source, datums.target)
    return str(datums.target_vertical)


def mosaic(*grids: Grid | Iterable[Grid]) -> Mosaic:
    """Makes a mosaic of grids in order of preference. They may be given one by one or in a list."""
    tiles = []
    for grid_or_list in grids:
        if isinstance(grid_or_list, Grid):
            tiles.append(Tile(grid_or_list))
        else:
            tiles.extend(Tile(grid) for grid in grid_or_list)
    return Mosaic(tuple(tiles))
