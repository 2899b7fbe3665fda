"""Where the values of a lattice come from. Nothing is read until it is asked for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .lattice import Window


class Nodes(ABC):
    """The values at a lattice's nodes."""

    @property
    @abstractmethod
    def bands(self) -> int: ...

    @abstractmethod
    def read(self, rows: range, columns: range) -> np.ndarray:
        """Doubles shaped (rows, columns, bands), from the south-west, with NaN for no value. Do not alter them."""


@dataclass(frozen=True, eq=False)
class ArrayNodes(Nodes):
    values: np.ndarray

    @property
    def bands(self) -> int:
        return self.values.shape[2]

    def read(self, rows: range, columns: range) -> np.ndarray:
        return self.values[rows.start : rows.stop, columns.start : columns.stop]


@dataclass(frozen=True)
class WindowNodes(Nodes):
    """Part of other nodes. With a period, columns are counted round the globe."""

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
    """The bands of several sources, such as the two files of a shift pair."""

    parts: tuple[Nodes, ...]

    @property
    def bands(self) -> int:
        return sum(part.bands for part in self.parts)

    def read(self, rows: range, columns: range) -> np.ndarray:
        return np.concatenate([part.read(rows, columns) for part in self.parts], axis=2)


@dataclass(frozen=True)
class RescaledNodes(Nodes):
    """Other nodes with one more null marker in the first band, and that band multiplied."""

    source: Nodes
    factor: float
    null: float | None = None

    @property
    def bands(self) -> int:
        return self.source.bands

    def read(self, rows: range, columns: range) -> np.ndarray:
        values = self.source.read(rows, columns).copy()
        first = values[..., 0]
        if self.null is not None:
            # Equal as single-precision numbers, and no more: VERTCON has a true -88.8893 beside its null of -88.8888.
            first[np.abs(first - self.null) <= 6e-8 * abs(self.null)] = np.nan
        first *= self.factor
        return values


@dataclass(frozen=True)
class BandNodes(Nodes):
    """Some neighbouring bands of other nodes."""

    source: Nodes
    kept: range

    @property
    def bands(self) -> int:
        return len(self.kept)

    def read(self, rows: range, columns: range) -> np.ndarray:
        return self.source.read(rows, columns)[..., self.kept.start : self.kept.stop]
