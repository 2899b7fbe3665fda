"""One member of a mosaic: a grid, an outline, or a grid within an outline."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..base.status import Status, has_result
from .grid import Grid
from .outline import Outline
from .step_types import StepResult


@dataclass(frozen=True)
class Tile:
    """A region of a mosaic, and what happens to the points in it.

    The region is the outline if there is one, and else wherever the grid has values. Its points are treated so:

    - With a `refusal`, they are rejected, whether or not there is a grid.
    - Otherwise the grid is applied to them.
    - Without a grid they pass unchanged. That is for VDatum regions such as Puerto Rico, whose land datum is mean
      sea level, so that the separation between the two is 0.
    """

    grid: Grid | None
    outline: Outline | None = None
    label: str = ""
    refusal: str = ""
    """The reason to give for rejecting its points. It is empty for a tile that accepts them."""

    @property
    def labels(self) -> list[str]:
        """What the `subgrid` of its results indexes: a label for each sub-grid, or else its one refusal or label."""
        if self.refusal:
            return [self.refusal]
        if self.grid is None:
            return [self.label]
        tile_label = self.label or Path(self.grid.name).stem
        if len(self.grid.labels) == 1:
            return [tile_label]
        return [f"{tile_label}: {subgrid_label}" for subgrid_label in self.grid.labels]

    def may_hold(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Tells which points to pass to `apply`: those in the outline, or else those that the grid may cover."""
        if self.outline is not None:
            return self.outline.holds(lon, lat)
        if self.grid is None or self.grid.moves_positions:
            # In reverse, a point's origin may be in a shift grid that the point is not in.
            return np.ones(len(lon), bool)
        return self.grid.locate(lon, lat) >= 0

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """Applies the tile to points that `may_hold` has chosen. It does not test the outline again."""
        if self.refusal:
            return self._refuse(lon, lat, reverse=reverse, method=method)
        if self.grid is None:
            return _unchanged(lon, lat)
        return self.grid.apply(lon, lat, height, reverse=reverse, method=method)

    def _refuse(self, lon: np.ndarray, lat: np.ndarray, *, reverse: bool, method: str) -> StepResult:
        count = len(lon)
        status = np.full(count, Status.REFUSED, np.uint8)
        if self.outline is None and self.grid is not None:
            # The grid stands in for the outline: where it has no value, later tiles are still tried.
            grid_status = self.grid.apply(lon, lat, None, reverse=reverse, method=method).status
            status = np.where(has_result(grid_status), status, grid_status)
        no_values = np.full(count, np.nan)
        return StepResult(
            lon=no_values, lat=no_values, height_offset=no_values, status=status, subgrid=np.zeros(count, np.int32)
        )


def _unchanged(lon: np.ndarray, lat: np.ndarray) -> StepResult:
    count = len(lon)
    return StepResult(
        lon=lon,
        lat=lat,
        height_offset=np.zeros(count),
        status=np.full(count, Status.OK, np.uint8),
        subgrid=np.zeros(count, np.int32),
    )
