"""Reads a grid through once, and gathers its checksums, the ranges of its values, and what is wrong with it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..base.progress import Progress, portion, silent
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from ..grids.height_grid import QUALITY, SEPARATION
from ..grids.moving_grid import SHIFT
from ..grids.shift_grid import LAT_ACCURACY, LAT_SHIFT, LON_ACCURACY, LON_SHIFT
from .validate import BROKEN, Finding, validate

__all__ = ["LAT_ACCURACY", "LAT_SHIFT", "LON_ACCURACY", "LON_SHIFT", "QUALITY", "SEPARATION", "SHIFT", "inspect"]

Range = tuple[float, float]
"""The lowest and the highest value."""

# Shares of the progress bar. What they leave is for validating.
_CHECKSUM_SHARE = 0.2
_READING_SHARE = 0.75


@dataclass
class Statistics:
    """The ranges of values, and the counts of special nodes, of a sub-grid or of a whole grid."""

    ranges: dict[str, Range] = field(default_factory=dict)
    """By quantity. A quantity that has no value anywhere is left out."""
    nulls: int = 0
    """The number of NoData nodes."""
    zeros: int = 0
    unknown_accuracies: int = 0

    def include(self, name: str, values: np.ndarray) -> None:
        """Widens the range of a quantity to hold more values. NaN is ignored."""
        low, high = self.ranges.get(name, (np.inf, -np.inf))
        low = np.fmin.reduce(values, axis=None, initial=low)
        high = np.fmax.reduce(values, axis=None, initial=high)
        if low <= high:
            self.ranges[name] = (float(low), float(high))

    def merge(self, part: Statistics) -> None:
        """Adds the statistics of further nodes to these."""
        for name, extremes in part.ranges.items():
            self.include(name, np.array(extremes))
        self.nulls += part.nulls
        self.zeros += part.zeros
        self.unknown_accuracies += part.unknown_accuracies


@dataclass(frozen=True)
class Inspection:
    """What `inspect` learnt of a grid."""

    grid: Grid
    checksums: list[str]
    """The SHA-256 of each of the grid's files."""
    statistics: list[Statistics]
    """One for each sub-grid."""
    total: Statistics
    findings: list[Finding]
    accuracy_unit: str | None
    """The unit of the grid's accuracies, if the user chose one."""

    @property
    def valid(self) -> bool:
        """Whether the grid breaks no rule. It may still have warnings."""
        return all(finding.level != BROKEN for finding in self.findings)


def inspect(grid: Grid, accuracy_unit: str | None = None, progress: Progress = silent) -> Inspection:
    """Reads every node of a grid, and validates its structure."""
    checksums = [file.checksum(portion(progress, 0, _CHECKSUM_SHARE)) for file in grid.info.files]
    node_count = grid.node_count
    nodes_done = 0
    by_subgrid = []
    total = Statistics()
    for label, subgrid in zip(grid.labels, grid.subgrids):
        statistics = Statistics()
        for rows, values in subgrid.strips():
            progress(_CHECKSUM_SHARE + _READING_SHARE * nodes_done / node_count, f"Reading {label}")
            strip = _strip_statistics(grid, subgrid.lattice, rows=rows, values=values, accuracy_unit=accuracy_unit)
            statistics.merge(strip)
            nodes_done += len(rows) * subgrid.lattice.columns
        by_subgrid.append(statistics)
        total.merge(statistics)
    return Inspection(
        grid=grid,
        checksums=checksums,
        statistics=by_subgrid,
        total=total,
        findings=validate(grid),
        accuracy_unit=accuracy_unit,
    )


def _strip_statistics(
    grid: Grid, lattice: Lattice, *, rows: range, values: np.ndarray, accuracy_unit: str | None
) -> Statistics:
    """Returns the statistics of some whole rows of a sub-grid, whose `values` are by row, column and band."""
    first_band = values[..., 0]
    last_band = values[..., grid.used_bands - 1]
    statistics = Statistics(
        nulls=int(np.count_nonzero(np.isnan(first_band + last_band))),
        zeros=int(np.count_nonzero((first_band == 0) & (last_band == 0))),
    )
    lon = lattice.west + np.arange(lattice.columns) * lattice.lon_step
    lat = lattice.south + np.array(rows)[:, np.newaxis] * lattice.lat_step
    quantities = grid.node_facts(values, lon, lat, accuracy_unit)
    for name, quantity_values in quantities.items():
        statistics.include(name, quantity_values)
    if LAT_ACCURACY in quantities:
        statistics.unknown_accuracies = int(np.count_nonzero(np.isnan(quantities[LAT_ACCURACY])))
    return statistics
