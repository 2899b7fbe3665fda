"""What a user may say about a raster's NoData beyond what its file declares, and finding NoData values among pixels."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .pixels import is_half_precision

if TYPE_CHECKING:
    from osgeo import gdal

FLOAT32_EXTREME_LOW = 3.402e38
FLOAT32_EXTREME_HIGH = 3.403e38
"""The largest number of single precision lies between the two. Files often state it with too few digits."""


@dataclass(frozen=True)
class NodataRange:
    """Values that count as NoData. NaN leaves an end open."""

    minimum: float
    maximum: float
    includes_minimum: bool = True
    includes_maximum: bool = True

    def matches(self, values: np.ndarray, band: gdal.Band) -> np.ndarray:
        """Marks those of a band's values that are in the range."""
        at_minimum = equals_nodata(values, self.minimum, band)
        at_maximum = equals_nodata(values, self.maximum, band)
        # Nothing compares true with NaN, so nothing is beyond an open end.
        beyond = (values <= np.float64(self.minimum)) | (values >= np.float64(self.maximum))
        in_range = ~(beyond | at_minimum | at_maximum)
        if self.includes_minimum:
            in_range |= at_minimum
        if self.includes_maximum:
            in_range |= at_maximum
        return in_range


@dataclass(frozen=True)
class NodataRules:
    """What a layer's properties add to its file, or take from it. Bands count from 1. The default changes nothing."""

    ranges: Mapping[int, Sequence[NodataRange]] = field(default_factory=dict)
    """Further NoData values, by band."""
    ignored_in_bands: Collection[int] = ()
    """The bands in which the file's NoData value is an ordinary value."""
    alpha_band: int | None = None
    """A band that holds transparency, though the file may not say so."""


def equals_nodata(values: np.ndarray, nodata: float, band: gdal.Band) -> np.ndarray:
    """Marks those of a band's values that equal a NoData value, in the band's own precision."""
    if values.dtype.kind != "f":
        return values == nodata
    if values.dtype == np.float32 and FLOAT32_EXTREME_LOW < abs(nodata) < FLOAT32_EXTREME_HIGH:
        return values * np.sign(nodata) > FLOAT32_EXTREME_LOW
    precision = values.dtype
    if is_half_precision(band):
        precision = np.dtype(np.float16)
    with np.errstate(over="ignore"):
        return values == np.array(nodata).astype(precision)
