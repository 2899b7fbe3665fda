"""A step that PROJ runs, such as a Helmert transformation. The caller supplies the function that calls PROJ."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..base.bounds import Bounds
from ..base.datums import StepDatums
from ..base.errors import InputError
from ..base.notices import Notice
from ..base.status import Status
from ..engine.grid_projection import Pair
from ..grids.grid import Grid
from ..grids.input_points import Points
from ..grids.step_types import Epochs, EpochUse, HeightEffect, StepResult
from .epochs import NO_EPOCHS, StepTiming, resolve_epochs

OperationFunction = Callable[..., tuple[np.ndarray, np.ndarray, np.ndarray]]
"""Takes longitudes, latitudes, heights and `reverse`. Returns the three in degrees and metres, NaN where it fails."""

_LONG_NAME = 40
_SHORTENED_NAME = 36


@dataclass(frozen=True)
class Operation:
    """A coordinate operation that is not a grid of ours, in a form that can be a step of a chain."""

    definition: str
    """A code such as EPSG:8048, or a PROJ string."""
    run: OperationFunction | None = None
    """Without it the operation can be saved in a chain, but not applied."""
    title: str = ""
    ends: StepDatums = StepDatums()
    moves: bool = True
    heights: str = HeightEffect.NONE
    steps: tuple[str, ...] = ()
    """The operation as steps of a PROJ pipeline, from radians to radians."""
    area: Bounds | None = None
    """The area of use."""
    timed: str = ""
    """The value of an `EpochUse`. If there is one, `run` takes the epoch as a fifth argument."""

    # The fields above have their released names. These are the names that every `StepOperation` has.

    @property
    def datums(self) -> StepDatums:
        """The source and target datums of the forward direction."""
        return self.ends

    @property
    def moves_positions(self) -> bool:
        """Whether the operation changes longitude and latitude."""
        return self.moves

    @property
    def height_effect(self) -> HeightEffect:
        """What the operation does to heights."""
        return HeightEffect(self.heights)

    @property
    def epoch_use(self) -> EpochUse:
        """How the operation depends on time."""
        return EpochUse(self.timed)

    @property
    def name(self) -> str:
        """The definition, shortened to fit into a message."""
        if len(self.definition) < _LONG_NAME:
            return self.definition
        return f"{self.definition[:_SHORTENED_NAME]} …"

    @property
    def grids(self) -> list[Grid]:
        """No grids: PROJ opens any that the operation uses."""
        return []

    @property
    def paths(self) -> list[Path]:
        """The files that the operation is known to read."""
        return []

    @property
    def labels(self) -> list[str]:
        """The operation's name, which stands where a grid has the names of its sub-grids."""
        return [self.name]

    @property
    def rings(self) -> tuple[Pair, ...]:
        """The outline of the area that has results, in degrees. It is empty if there is no such limit."""
        return ()

    def apply(
        self,
        lon: np.ndarray,
        lat: np.ndarray,
        height: np.ndarray | None,
        reverse: bool,
        method: str,
        epochs: Epochs = NO_EPOCHS,
    ) -> StepResult:
        """Transforms flat arrays of degrees and metres. A missing height counts as 0, and `method` is ignored."""
        epoch_arguments = self._epoch_arguments(epochs, reverse=reverse)
        if self.run is None:
            raise InputError(
                f"The step {self.name} is run by PROJ, which comes with QGIS. Use the chain in an algorithm, or give "
                "`open_chain` its `operation`.",
                code="proj-missing",
            )
        points = Points(lon, lat)
        valid_lon = points.lon
        if points.invalid is not None:
            valid_lon = np.where(points.invalid, np.nan, points.lon)
        old_height = _heights_or_zero(height, len(lon))

        new_lon, new_lat, new_height = self.run(valid_lon, points.lat, old_height, reverse, *epoch_arguments)

        status = np.zeros(len(lon), np.uint8)
        status[np.isnan(new_lon + new_lat + new_height)] = Status.OUTSIDE
        points.mark_invalid(status)
        label_indices = np.zeros(len(lon), np.int32)
        label_indices[status > 0] = -1
        if self.moves_positions:
            lon = _in_same_longitude_range(new_lon, lon)
            lat = new_lat
        height_offset = None
        if self.height_effect:
            height_offset = new_height - old_height
        return StepResult(lon=lon, lat=lat, height_offset=height_offset, status=status, subgrid=label_indices)

    def _epoch_arguments(self, epochs: Epochs, *, reverse: bool) -> list[float | None]:
        """Returns the further arguments of `run`: the epoch, if the operation is time-dependent."""
        if not self.epoch_use:
            return []
        timing = StepTiming(name=self.name, epoch_use=self.epoch_use, reverse=reverse, fixed_epochs=epochs)
        epoch, _ = resolve_epochs([timing], source=None, target=None)[0]
        return [epoch]

    def accuracy(self, lon: ArrayLike, lat: ArrayLike, unit: str | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Returns the EPSG accuracy in metres at each position, for longitude and for latitude. NaN is unknown."""
        metres = self.datums.accuracy
        if metres is None:
            metres = np.nan
        accuracies = np.full(np.shape(lon), metres)
        return accuracies, accuracies

    def method_notice(self, method: str) -> str:
        """Returns a sentence for the log on how the step is computed."""
        return f"PROJ runs {self.title or self.definition}."

    def warnings(self) -> list[Notice]:
        """Returns no warnings, since only PROJ knows the operation's contents."""
        return []


def _heights_or_zero(height: np.ndarray | None, count: int) -> np.ndarray:
    if height is None:
        return np.zeros(count)
    return np.nan_to_num(height)


def _in_same_longitude_range(new_lon: np.ndarray, old_lon: np.ndarray) -> np.ndarray:
    """Undoes PROJ's wrapping into -180..180, since a grid leaves a longitude such as 185 as it was counted."""
    turns = np.round((old_lon - new_lon) / 360)
    return np.where(np.abs(old_lon) > 180, new_lon + 360 * turns, new_lon)
