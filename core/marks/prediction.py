"""The values and the accuracies that a fit predicts at geographic positions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.progress import Progress, silent
from .fitting import Fit
from .geometry import TangentPlane
from .trend import Trend

MAX_ACCURACY_NODES = 120
"""Variances are slow to compute, so that is done at no more than this many nodes a side. The rest are interpolated."""


@dataclass(frozen=True, eq=False)
class Predictor:
    """A fitted surface, with the trend that was removed before the fit and the plane on which it was made."""

    trend: Trend
    plane: TangentPlane
    fit: Fit

    def values(self, lon: np.ndarray, lat: np.ndarray, progress: Progress = silent) -> np.ndarray:
        """Returns the trend plus the surface, in metres, with a row for each point and a column for each component."""
        return self.trend.values(lon, lat) + self.fit.surface(self.plane.project(lon, lat), progress)

    def node_values(self, lon: np.ndarray, lat: np.ndarray, progress: Progress) -> np.ndarray:
        """Returns the values at a grid's nodes, by row, column and component. `lon` and `lat` are by row and column."""
        return self.values(lon.ravel(), lat.ravel(), progress).reshape(*lon.shape, -1)

    def node_accuracies(self, lon: np.ndarray, lat: np.ndarray, progress: Progress) -> np.ndarray:
        """Returns the standard deviation of the error at a new mark, in metres, in the shape of `node_values`."""
        row_count, column_count = lon.shape
        sampled_rows = _evenly_spread(row_count)
        sampled_columns = _evenly_spread(column_count)
        sampled = np.ix_(sampled_rows, sampled_columns)
        xy = self.plane.project(lon[sampled].ravel(), lat[sampled].ravel())
        variances = self.fit.surface.variance(xy, progress).reshape(len(sampled_rows), len(sampled_columns))

        at_sampled_rows = _interpolate_rows(np.sqrt(variances), sampled_columns, column_count)
        at_all_nodes = _interpolate_rows(at_sampled_rows.T, sampled_rows, row_count).T
        return at_all_nodes[..., np.newaxis] * self.fit.scales


def _evenly_spread(count: int) -> np.ndarray:
    """Returns indexes below `count`, the first and the last among them."""
    return np.unique(np.linspace(0, count - 1, MAX_ACCURACY_NODES).round().astype(int))


def _interpolate_rows(table: np.ndarray, sampled_indexes: np.ndarray, count: int) -> np.ndarray:
    """Fills each row of a table out to `count` values, linearly. Its columns are those at `sampled_indexes`."""
    indexes = np.arange(count)
    return np.array([np.interp(indexes, sampled_indexes, row) for row in table])
