"""Telling a separation from a marker for no value, or from a number in another unit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .nodes import Nodes

PLAUSIBLE_METRES = 120.0
"""The geoid stays within 107 m of a global ellipsoid, and other surfaces are closer to each other than that."""

POSSIBLE_METRES = 200.0
"""Leaves room for the chart datum of Lake Superior, at 183 m."""

DECLARED_METRES = 990.0
"""For a user who vouches for the unit, as for a river's surface. Markers begin at 999."""

LONG_MARKER, SHORT_MARKER = 9999, 999
_MARKERS = np.array([999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 9999.999, 32767, 32768, 99999, 999999], "f4")


def is_marker(values: np.ndarray, least: float = SHORT_MARKER) -> np.ndarray:
    """Which are one of the numbers that programs customarily store for no value, with either sign."""
    with np.errstate(over="ignore"):
        return np.isin(np.abs(values).astype(np.float32), _MARKERS[least <= _MARKERS])


def _largest(values: np.ndarray) -> float:
    return max(np.fmax.reduce(values, None, initial=0), -np.fmin.reduce(values, None, initial=0))


@dataclass(frozen=True)
class ScreenedNodes(Nodes):
    """Heights without the customary markers, and without any value beyond `limit`."""

    source: Nodes
    limit: float = np.inf
    least: float = SHORT_MARKER
    """The smallest marker. Among millimetres 999 is a value like any other."""

    @property
    def bands(self) -> int:
        return self.source.bands

    def read(self, rows: range, columns: range) -> np.ndarray:
        values = self.source.read(rows, columns)
        if _largest(values[..., 0]) < min(self.limit, self.least):
            return values
        values = values.copy()
        first = values[..., 0]
        first[is_marker(first, self.least) | (np.abs(first) >= self.limit)] = np.nan
        return values


def in_another_unit(values: np.ndarray, limit: float) -> bool:
    """Whether so many different values pass the limit that they cannot be markers or slips."""
    beyond = values[(np.abs(values) >= limit) & ~is_marker(values)]
    return len(np.unique(beyond)) > max(3, len(np.unique(values)) // 100)
