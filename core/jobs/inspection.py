"""Everything that can be learnt of a grid by reading it through once."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..base.progress import Progress, portion, silent
from ..grids.grid import Grid, SubGrid
from ..grids.height_grid import QUALITY, SEPARATION
from ..grids.moving import SHIFT
from ..grids.shift_grid import LAT_ACCURACY, LAT_SHIFT, LON_ACCURACY, LON_SHIFT
from .validate import BROKEN, Finding, validate

__all__ = ["LAT_ACCURACY", "LAT_SHIFT", "LON_ACCURACY", "LON_SHIFT", "QUALITY", "SEPARATION", "SHIFT", "inspect"]

Range = tuple[float, float]


@dataclass
class Statistics:
    ranges: dict[str, Range] = field(default_factory=dict)
    """Lowest and highest by quantity. A quantity with no value anywhere is left out."""
    nulls: int = 0
    zeros: int = 0
    unknown_accuracies: int = 0

    def include(self, name: str, values: np.ndarray) -> None:
        low, high = self.ranges.get(name, (np.inf, -np.inf))
        low, high = np.fmin.reduce(values, None, initial=low), np.fmax.reduce(values, None, initial=high)
        if low <= high:
            self.ranges[name] = (float(low), float(high))


@dataclass(frozen=True)
class Inspection:
    grid: Grid
    checksums: list[str]
    """SHA-256, for each of the grid's files."""
    statistics: list[Statistics]
    """For each sub-grid."""
    total: Statistics
    findings: list[Finding]
    accuracy_unit: str | None

    @property
    def valid(self) -> bool:
        return all(finding.level != BROKEN for finding in self.findings)


def inspect(grid: Grid, accuracy_unit: str | None = None, progress: Progress = silent) -> Inspection:
    checksums = [file.checksum(portion(progress, 0, 0.2)) for file in grid.info.files]
    statistics, total, done, nodes = [], Statistics(), 0, grid.node_count
    for label, subgrid in zip(grid.labels, grid.subgrids):
        found = Statistics()
        for rows, values in subgrid.strips():
            progress(0.2 + 0.75 * done / nodes, f"Reading {label}")
            _tally(found, grid, subgrid, rows, values, accuracy_unit)
            done += values[..., 0].size
        statistics.append(found)
        for name, extremes in found.ranges.items():
            total.include(name, np.array(extremes))
        total.nulls += found.nulls
        total.zeros += found.zeros
        total.unknown_accuracies += found.unknown_accuracies
    return Inspection(grid, checksums, statistics, total, validate(grid), accuracy_unit)


def _tally(found: Statistics, grid: Grid, subgrid: SubGrid, rows: range, values: np.ndarray, unit: str | None) -> None:
    first, last = values[..., 0], values[..., grid.used_bands - 1]
    found.nulls += int(np.count_nonzero(np.isnan(first + last)))
    found.zeros += int(np.count_nonzero((first == 0) & (last == 0)))
    at = subgrid.lattice
    lon, lat = at.west + np.arange(at.columns) * at.lon_step, at.south + np.array(rows)[:, None] * at.lat_step
    facts = grid.node_facts(values, lon, lat, unit)
    for name, band in facts.items():
        found.include(name, band)
    found.unknown_accuracies += int(np.count_nonzero(np.isnan(facts.get(LAT_ACCURACY, 0))))
