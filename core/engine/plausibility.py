"""Tells a true separation from an undeclared NoData value, or from a number in another unit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import largest_magnitude
from .nodes import Nodes

PLAUSIBLE_METRES = 120.0
"""The geoid stays within 107 m of a global ellipsoid, and other surfaces are closer to each other than that."""

POSSIBLE_METRES = 200.0
"""The limit for a separation. It leaves room for the chart datum of Lake Superior, at 183 m."""

DECLARED_METRES = 990.0
"""The limit when the user vouches for the unit, as for a river's surface. NoData values begin at 999."""

SMALLEST_NODATA = 999
SMALLEST_NODATA_IN_SMALL_UNITS = 9999
"""Among millimetres or centimetres, 999 is a value like any other."""

_CUSTOMARY_NODATA = np.array(
    [999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 9999.999, 32767, 32768, 99999, 999999], np.float32
)

# So many different values beyond the limit may be NoData values or mistakes: three, or one in a hundred.
_ALLOWED_OUTLIERS = 3
_VALUES_PER_ALLOWED_OUTLIER = 100


def is_customary_nodata(values: np.ndarray, smallest: float = SMALLEST_NODATA) -> np.ndarray:
    """Tells which values, of either sign, are numbers from `smallest` up that programs customarily store for NoData."""
    nodata_values = _CUSTOMARY_NODATA[smallest <= _CUSTOMARY_NODATA]
    with np.errstate(over="ignore"):
        return np.isin(np.abs(values).astype(np.float32), nodata_values)


@dataclass(frozen=True)
class ScreenedNodes(Nodes):
    """Separations in which the customary NoData values, and any value from `limit` up, have become NaN."""

    source: Nodes
    limit: float = np.inf
    smallest_nodata: float = SMALLEST_NODATA

    def __setstate__(self, state: dict[str, object]) -> None:
        """Restores a pickle. One from an earlier release has `smallest_nodata` under the name "least"."""
        vars(self).update(state)
        if "least" in state:
            vars(self)["smallest_nodata"] = state["least"]

    @property
    def bands(self) -> int:
        return self.source.bands

    def read(self, rows: range, columns: range) -> np.ndarray:
        values = self.source.read(rows, columns)
        if largest_magnitude(values[..., 0]) < min(self.limit, self.smallest_nodata):
            return values
        values = values.copy()
        separations = values[..., 0]
        unusable = is_customary_nodata(separations, self.smallest_nodata) | (np.abs(separations) >= self.limit)
        separations[unusable] = np.nan
        return values


def in_another_unit(values: np.ndarray, limit: float) -> bool:
    """Tells whether so many different values reach the limit that they cannot be NoData values or mistakes."""
    outliers = values[(np.abs(values) >= limit) & ~is_customary_nodata(values)]
    allowed = max(_ALLOWED_OUTLIERS, len(np.unique(values)) // _VALUES_PER_ALLOWED_OUTLIER)
    return len(np.unique(outliers)) > allowed
