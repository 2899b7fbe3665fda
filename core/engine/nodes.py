"""Sources of the values at a lattice's nodes, and views of them. Nothing is read until it is asked for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .lattice import Window

_SINGLE_PRECISION = 6e-8
"""The relative difference within which two numbers are equal in single precision.

It must be no wider: VERTCON has a true -88.8893 beside its NoData value of -88.8888.
"""


class Nodes(ABC):
    """The values at a lattice's nodes."""

    @property
    @abstractmethod
    def bands(self) -> int:
        """The number of values at each node."""

    @abstractmethod
    def read(self, rows: range, columns: range) -> np.ndarray:
        """Returns doubles shaped (rows, columns, bands), counted from the south-west, with NaN for NoData.

        The caller must not alter the array.
        """


@dataclass(frozen=True, eq=False)
class ArrayNodes(Nodes):
    """Nodes in an array shaped (rows, columns, bands), with the southern row first."""

    values: np.ndarray

    @property
    def bands(self) -> int:
        return self.values.shape[2]

    def read(self, rows: range, columns: range) -> np.ndarray:
        return self.values[rows.start : rows.stop, columns.start : columns.stop]


@dataclass(frozen=True)
class WindowNodes(Nodes):
    """A window of other nodes. With a `period`, the columns wrap round the globe after so many."""

    source: Nodes
    window: Window
    period: int = 0

    @property
    def bands(self) -> int:
        return self.source.bands

    def read(self, rows: range, columns: range) -> np.ndarray:
        rows = self.window.rows[rows.start : rows.stop]
        columns = self.window.columns[columns.start : columns.stop]
        if not self.period:
            return self.source.read(rows, columns)
        pieces = []
        while columns:
            first = columns.start % self.period
            run = range(first, min(first + len(columns), self.period))
            pieces.append(self.source.read(rows, run))
            columns = columns[len(run) :]
        return np.concatenate(pieces, axis=1)


@dataclass(frozen=True)
class StackedNodes(Nodes):
    """The bands of several sources side by side, such as the two files of a shift pair."""

    parts: tuple[Nodes, ...]

    @property
    def bands(self) -> int:
        return sum(part.bands for part in self.parts)

    def read(self, rows: range, columns: range) -> np.ndarray:
        return np.concatenate([part.read(rows, columns) for part in self.parts], axis=2)


@dataclass(frozen=True)
class RescaledNodes(Nodes):
    """Other nodes whose first band is multiplied by `factor`, and has `nodata` as a further NoData value."""

    source: Nodes
    factor: float
    nodata: float | None = None

    @property
    def bands(self) -> int:
        return self.source.bands

    def read(self, rows: range, columns: range) -> np.ndarray:
        values = self.source.read(rows, columns).copy()
        first_band = values[..., 0]
        if self.nodata is not None:
            is_nodata = np.abs(first_band - self.nodata) <= _SINGLE_PRECISION * abs(self.nodata)
            first_band[is_nodata] = np.nan
        first_band *= self.factor
        return values


@dataclass(frozen=True)
class BandNodes(Nodes):
    """A run of consecutive bands of other nodes."""

    source: Nodes
    kept: range

    @property
    def bands(self) -> int:
        return len(self.kept)

    def read(self, rows: range, columns: range) -> np.ndarray:
        return self.source.read(rows, columns)[..., self.kept.start : self.kept.stop]
