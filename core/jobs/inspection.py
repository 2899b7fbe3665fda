"""Everything that can be learnt of a grid by reading it through once."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..base.progress import Progress, portion, silent
from ..grids.grid import Grid, SubGrid
from ..grids.shift_grid import ShiftGrid, accuracy_in_metres, known_accuracy
from .validate import BROKEN, Finding, validate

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


LAT_SHIFT, LON_SHIFT, SHIFT = 'Latitude shift (", north positive)', 'Longitude shift (", east positive)', "Shift (m)"
LAT_ACCURACY, LON_ACCURACY = "Latitude accuracy (m)", "Longitude accuracy (m)"
SEPARATION, QUALITY = "Separation (m)", "Quality code"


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
    if not isinstance(grid, ShiftGrid):
        for name, band in zip((SEPARATION, QUALITY), np.moveaxis(values, 2, 0)):
            found.include(name, band)
        return
    lat = subgrid.lattice.south + np.array(rows)[:, None] * subgrid.lattice.lat_step
    found.include(LAT_SHIFT, last * 3600)
    found.include(LON_SHIFT, first * 3600)
    found.include(SHIFT, grid.ellipsoid.length(first, last, lat))
    if values.shape[2] == 4:
        known = known_accuracy(values)
        found.unknown_accuracies += int(np.count_nonzero(~known))
        metres = accuracy_in_metres(values[..., 2], values[..., 3], lat, unit or grid.accuracy_unit, grid.ellipsoid)
        found.include(LAT_ACCURACY, metres[1][known])
        found.include(LON_ACCURACY, metres[0][known])
