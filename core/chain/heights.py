"""Converting heights and depths with height grids. Layers, rasters and point files all come here."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.ellipsoid import GRS80, Ellipsoid
from ..base.errors import InputError
from ..base.units import METRE, METRES_PER_UNIT, length_unit, plural
from ..engine.interpolate import AUTOMATIC, check_method
from ..grids.height_grid import HeightGrid

NO_HEIGHT = (-9999.0, -32767.0, -32768.0, -99999.0, -999999.0, 99999.0, 999999.0, 1e6)
"""What programs customarily store for a missing height or depth."""


def marks_no_height(values: np.ndarray) -> np.ndarray:
    """Those, and the extremes of floating point that serve the same end."""
    large = np.abs(values) >= 9999
    return large & (np.isin(values, NO_HEIGHT) | (np.abs(values) > 1e30)) if large.any() else large


class Correction(NamedTuple):
    """NaN where `status` has no result."""

    change: np.ndarray
    """To be added to the values, in their unit."""
    separation: np.ndarray
    """Metres: the grid's N, less the target's if there is one."""
    status: np.ndarray
    subgrid: np.ndarray


@dataclass(frozen=True)
class HeightConversion:
    grid: HeightGrid
    add: bool = False
    """False gives H = h - N, true h = H + N. With a target it plays no part."""
    method: str = AUTOMATIC
    target: HeightGrid | None = None
    """Makes it a change from the surface of `grid` to this one: H + N - N of the target."""
    unit: str = METRE
    offset: float = 0.0
    """Added to every resulting height, in `unit`."""
    depths: bool = False
    """The values count downward."""

    def __post_init__(self) -> None:
        check_method(self.method)
        object.__setattr__(self, "unit", length_unit(self.unit))
        if not math.isfinite(self.offset):
            raise InputError(f"The offset is {self.offset}, but it must be a number.")

    @property
    def grids(self) -> list[HeightGrid]:
        return [self.grid, self.target] if self.target else [self.grid]

    def correction(self, lon: np.ndarray, lat: np.ndarray) -> Correction:
        sampled = self.grid.sample(lon, lat, self.method)
        separation, status = sampled.value, sampled.status
        if self.target:
            other = self.target.sample(lon, lat, self.method)
            separation, status = separation - other.value, np.maximum(status, other.status)
        sign = 1 if self.add or self.target else -1
        upward = separation * (sign / METRES_PER_UNIT[self.unit]) + self.offset
        return Correction(-upward if self.depths else upward, separation, status, sampled.subgrid)

    @property
    def formula(self) -> str:
        text = "H2 = H1 + N1 - N2" if self.target else "h = H + N" if self.add else "H = h - N"
        text += f" {'+' if self.offset > 0 else '-'} {abs(self.offset):g}" if self.offset else ""
        return f"{text}, in {plural(self.unit)}" + (", with depths taken as negative heights" if self.depths else "")

    def explanation(self) -> list[str]:
        return [f"Applying {self.formula}.", *(grid.method_notice(self.method) for grid in self.grids)]

    def warnings(self, positions_on: Ellipsoid | None = None) -> list[str]:
        warnings = [warning for grid in self.grids for warning in grid.warnings()]
        if self.grid.info.surface in ("vertical", "ellipsoidal") and not self.target:
            warnings.append(
                f"'{self.grid.name}' holds offsets that are added to go from its first datum to its second."
            )
        if positions_on and not positions_on.matches(self.grid.info.source_ellipsoid or GRS80):
            warnings.append(
                f"The CRS seems to be on another datum than '{self.grid.name}'. Positions are looked up without a "
                "datum shift; where the surface is steep, transform the data to the grid's datum first."
            )
        return warnings
