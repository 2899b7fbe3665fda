"""Several grids of one kind that act as one. Each serves the points for which those before it have no value."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..base.datums import StepDatums
from ..base.errors import InputError, KindError
from ..base.notices import Notice
from ..base.status import Status, has_result, more_specific_failure
from ..engine.interpolate import AUTOMATIC
from .grid import Grid
from .input_points import Points
from .mosaic_datums import overlap_warning, shared_datums
from .results import Moved, Sampled, as_moved, as_sampled
from .step_types import NO_SUBGRID, EpochUse, HeightEffect, StepResult
from .tile import Tile

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Mosaic:
    """Tiles of one kind, in order of preference. It is a `StepOperation`, so it can be a step of a chain.

    It may have no grid at all: for Puerto Rico alone, VDatum's step to mean sea level is only an outline.
    """

    tiles: tuple[Tile, ...]

    epoch_use: ClassVar[EpochUse] = EpochUse.NONE

    def __post_init__(self) -> None:
        self._check_tiles()
        self._check_kinds()

    def _check_tiles(self) -> None:
        if not self.tiles:
            raise InputError("The mosaic is empty. Give it at least one grid.", code="invalid-step")
        for number, tile in enumerate(self.tiles, start=1):
            if tile.grid is None and tile.outline is None:
                raise InputError(
                    f"Tile {number} of the mosaic has neither a grid nor an outline. Give it one, or remove it.",
                    code="invalid-step",
                )

    def _check_kinds(self) -> None:
        for grid in self.grids:
            if grid.epoch_use != EpochUse.NONE:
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
        return shared_datums(self.grids)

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
        """Yields each tile with the indexes that its labels have in `labels`."""
        start = 0
        for tile in self.tiles:
            stop = start + len(tile.labels)
            yield tile, range(start, stop)
            start = stop

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """Tries the tiles in order. The first that gives a point a result, or that refuses it, settles that point.

        A point that no tile settles is outside, unless a tile covers it and fails for another reason, such as NoData.
        """
        points = Points(lon, lat)
        result = self._all_outside(lon, lat, has_heights=height is not None)
        unsettled = np.arange(len(lon))
        for tile, label_indexes in self._tiles_with_label_indexes():
            tried = unsettled[tile.may_hold(points.lon[unsettled], points.lat[unsettled])]
            if not tried.size:
                continue
            tried_heights = None
            if height is not None:
                tried_heights = height[tried]
            tile_result = tile.apply(lon[tried], lat[tried], tried_heights, reverse=reverse, method=method)
            self._merge_into(result, tile_result, tried=tried, first_label=label_indexes.start)
            unsettled = unsettled[result.subgrid[unsettled] == NO_SUBGRID]
        points.mark_invalid(result.status)
        return result

    def _all_outside(self, lon: np.ndarray, lat: np.ndarray, *, has_heights: bool) -> StepResult:
        """Returns the result before any tile is tried. All that the mosaic would change is NaN."""
        count = len(lon)
        if self.moves_positions:
            lon = np.full(count, np.nan)
            lat = np.full(count, np.nan)
        offset = None
        if self._gives_height_offsets(has_heights=has_heights):
            offset = np.full(count, np.nan)
        return StepResult(
            lon=lon,
            lat=lat,
            height_offset=offset,
            status=np.full(count, Status.OUTSIDE, np.uint8),
            subgrid=np.full(count, NO_SUBGRID, np.int32),
        )

    def _gives_height_offsets(self, *, has_heights: bool) -> bool:
        """Height grids always give offsets. Shift grids that change heights give them only if there are heights."""
        if self.height_effect == HeightEffect.NONE:
            return False
        return has_heights or not self.moves_positions

    def _merge_into(self, result: StepResult, tile_result: StepResult, *, tried: np.ndarray, first_label: int) -> None:
        """Copies one tile's result into that of all points. `tried` holds the indexes of the tile's points.

        Only the points that the tile settles get a sub-grid, which keeps them from later tiles.
        """
        is_refused = tile_result.status == int(Status.REFUSED)
        is_settled = has_result(tile_result.status) | is_refused
        failure = more_specific_failure(tile_result.status, result.status[tried])
        result.status[tried] = np.where(is_settled, tile_result.status, failure)
        result.subgrid[tried[is_settled]] = tile_result.subgrid[is_settled] + first_label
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
            if tile.grid is None or tile.refusal:
                continue
            served = np.flatnonzero((subgrid >= label_indexes.start) & (subgrid < label_indexes.stop))
            if served.size:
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
        # Grids with outlines may overlap freely, since the outlines keep them apart.
        grids_without_outline = [tile.grid for tile in self.tiles if tile.grid is not None and tile.outline is None]
        mismatch = overlap_warning(grids_without_outline)
        if mismatch is not None:
            warnings.append(mismatch)
        return warnings

    def sample(self, lon: ArrayLike, lat: ArrayLike, method: str = AUTOMATIC) -> Sampled:
        """Interpolates the separation in a mosaic of height grids, as `HeightGrid.sample` does."""
        if self.moves_positions:
            raise KindError(f"'{self.name}' is a mosaic of shift grids.")
        points = Points(lon, lat)
        # In reverse a height grid is added, so the offset is the separation itself.
        result = self.apply(points.lon, points.lat, height=None, reverse=True, method=method)
        return as_sampled(points, value=np.asarray(result.height_offset), status=result.status, subgrid=result.subgrid)

    def transform(self, lon: ArrayLike, lat: ArrayLike, reverse: bool = False) -> Moved:
        """Moves points by a mosaic of shift grids, as `ShiftGrid.transform` does."""
        if not self.moves_positions:
            raise KindError(f"'{self.name}' is a mosaic of height grids.")
        points = Points(lon, lat)
        return as_moved(points, self.apply(points.lon, points.lat, height=None, reverse=reverse, method=AUTOMATIC))


def mosaic(*grids: Grid | Iterable[Grid]) -> Mosaic:
    """Makes a mosaic of grids in order of preference. They may be given one by one or in a list."""
    tiles = []
    for grid_or_list in grids:
        if isinstance(grid_or_list, Grid):
            tiles.append(Tile(grid_or_list))
        else:
            tiles.extend(Tile(grid) for grid in grid_or_list)
    return Mosaic(tuple(tiles))
