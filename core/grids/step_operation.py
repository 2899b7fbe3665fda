"""The interface of anything that can be a step of a chain: a grid of any kind, a mosaic, or a PROJ operation."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from ..base.datums import StepDatums
from ..base.notices import Notice
from .grid import Grid
from .step_types import EpochUse, HeightEffect, StepResult


class StepOperation(Protocol):
    """What a step of a chain applies."""

    @property
    def name(self) -> str:
        """What messages call it."""

    @property
    def moves_positions(self) -> bool:
        """Whether it changes horizontal positions."""

    @property
    def height_effect(self) -> HeightEffect:
        """What it does to heights."""

    @property
    def epoch_use(self) -> EpochUse:
        """How it depends on time. If it does, `apply` takes `epochs` as well."""

    @property
    def datums(self) -> StepDatums:
        """Its source and target datums, as far as they are known."""

    @property
    def grids(self) -> Sequence[Grid]:
        """The grids that it interpolates itself."""

    @property
    def paths(self) -> list[Path]:
        """The files that it reads."""

    @property
    def labels(self) -> list[str]:
        """The names of its parts, which `StepResult.subgrid` indexes."""

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """Applies it to flat arrays of degrees and metres. Without heights it need not give a height offset."""

    def accuracy(self, lon: np.ndarray, lat: np.ndarray, unit: str | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Returns the accuracy of longitude and of latitude in metres, at source positions. It is NaN if unknown."""

    def method_notice(self, method: str) -> str:
        """Says how values are interpolated, and why."""

    def warnings(self) -> list[Notice]:
        """Returns what the user should be told before it is applied."""
