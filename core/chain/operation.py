"""A step that PROJ runs, such as a Helmert transformation. The caller hands PROJ in, as it does for UTM."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..base.bounds import Bounds
from ..base.datums import StepDatums
from ..base.errors import InputError
from ..base.status import Status
from ..engine.plane import Pair
from ..grids.arguments import Points
from ..grids.grid import Grid
from ..grids.step_operation import Epochs, EpochUse, HeightEffect, StepResult
from .epochs import Timing, settle

Run = Callable[..., tuple[np.ndarray, np.ndarray, np.ndarray]]
"""(longitude, latitude, height, reverse) to the three, in degrees and metres, with NaN where it fails."""


@dataclass(frozen=True)
class Operation:
    definition: str
    """A code such as EPSG:8048, or a PROJ string."""
    run: Run | None = None
    title: str = ""
    ends: StepDatums = StepDatums()
    moves: bool = True
    heights: str = HeightEffect.NONE
    steps: tuple[str, ...] = ()
    """As PROJ steps from radians to radians."""
    area: Bounds | None = None
    """Where the registry says that it holds."""
    timed: str = ""
    """If it is, `run` takes the epoch as a fifth argument."""

    # The fields above have their released names. These are the names that every `StepOperation` has.

    @property
    def datums(self) -> StepDatums:
        return self.ends

    @property
    def moves_positions(self) -> bool:
        return self.moves

    @property
    def height_effect(self) -> HeightEffect:
        return HeightEffect(self.heights)

    @property
    def epoch_use(self) -> EpochUse:
        return EpochUse(self.timed)

    @property
    def name(self) -> str:
        return self.definition if len(self.definition) < 40 else f"{self.definition[:36]} …"

    @property
    def grids(self) -> list[Grid]:
        return []

    @property
    def paths(self) -> list[Path]:
        return []

    @property
    def labels(self) -> list[str]:
        return [self.name]

    @property
    def rings(self) -> tuple[Pair, ...]:
        """Its edge in degrees, if it has one."""
        return ()

    def apply(
        self,
        lon: np.ndarray,
        lat: np.ndarray,
        height: np.ndarray | None,
        reverse: bool,
        method: str,
        epochs: Epochs = (None, None),
    ) -> StepResult:
        when = settle([Timing(self.name, self.epoch_use, reverse, epochs)], None, None)[0][:1] if self.epoch_use else ()
        if self.run is None:
            raise InputError(
                f"The step {self.name} is run by PROJ, which comes with QGIS. Use the chain in an algorithm, or give "
                "`open_chain` its `operation`."
            )
        points, before = Points(lon, lat), np.zeros(len(lon)) if height is None else np.nan_to_num(height)
        given = points.lon if points.invalid is None else np.where(points.invalid, np.nan, points.lon)
        new_lon, new_lat, after = self.run(given, points.lat, before, reverse, *when)
        status = (np.isnan(new_lon + new_lat + after) * int(Status.OUTSIDE)).astype(np.uint8)
        points.mark_invalid(status)
        if (
            self.moves_positions
        ):  # PROJ brings longitudes into -180..180, where a grid leaves them as they were counted.
            lon, lat = np.where(np.abs(lon) > 180, new_lon + 360 * np.round((lon - new_lon) / 360), new_lon), new_lat
        return StepResult(
            lon, lat, after - before if self.height_effect else None, status, -(status > 0).astype(np.int32)
        )

    def accuracy(self, lon: Any, lat: Any, unit: str | None = None) -> tuple[Any, Any]:
        stated = np.full(np.shape(lon), np.nan if self.datums.accuracy is None else self.datums.accuracy)
        return stated, stated

    def method_notice(self, method: str) -> str:
        return f"PROJ runs {self.title or self.definition}."

    def warnings(self) -> list[str]:
        return []
