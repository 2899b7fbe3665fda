"""Converting heights and depths with height grids. Layers, rasters and point files all come here."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.ellipsoid import GRS80, Ellipsoid
from ..base.units import METRE, METRES_PER_UNIT, length_unit
from ..chain.chain import Chain, as_chain
from ..crs.height_axis import HeightAxis
from ..crs.projection import ProjectionLike
from ..engine.interpolate import AUTOMATIC, check_method
from ..grids.grid import Grid
from .transformer import Transformer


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
    """The settings of the height algorithms, as a chain and a route through it."""

    grid: Any
    """A height grid, a mosaic or a chain."""
    add: bool = False
    """False gives H = h - N, true h = H + N. With a target it plays no part."""
    method: str = AUTOMATIC
    target: Any = None
    """Makes it a change from the surface of `grid` to this one: H + N - N of the target."""
    unit: str = METRE
    offset: float = 0.0
    """Added to every resulting height, in `unit`."""
    depths: bool = False
    """The values count downward."""

    def __post_init__(self) -> None:
        check_method(self.method)
        object.__setattr__(self, "unit", self.unit if self.unit in METRES_PER_UNIT else length_unit(self.unit))
        self.route()

    @property
    def grids(self) -> list[Grid]:
        return self.route().chain.grids

    def route(self, start: ProjectionLike | None = None) -> Transformer:
        """With a target it runs in reverse: the first grid is added, and the target subtracted."""
        chain, scale = as_chain(self.grid).require(moves=False), HeightAxis(self.unit, self.depths)
        if self.target:
            other = as_chain(self.target).require(moves=False)
            steps = [*other.inverse().steps, *chain.steps]
            files, notices = (*chain.files, *other.files), (*chain.notices, *other.notices)
            chain = Chain(steps, "", files, notices, chain.ellipsoidal, chain.epochs)
        return Transformer(
            chain.with_method(self.method), self.add or bool(self.target), start, None, scale, scale, self.offset
        )

    def correction(self, lon: np.ndarray, lat: np.ndarray) -> Correction:
        routed: Any = self.route().run(np.asarray(lon), np.asarray(lat), 0.0)
        return Correction(routed.z, routed.separation, routed.status, routed.applied.subgrid)

    @property
    def formula(self) -> str:
        text = "H2 = H1 + N1 - N2" if self.target else "h = H + N" if self.add else "H = h - N"
        text = "the steps below" if len(as_chain(self.grid).steps) > 1 or as_chain(self.grid).files else text
        text += f" {'+' if self.offset > 0 else '-'} {abs(self.offset):g}" if self.offset else ""
        return f"{text}, in {HeightAxis(self.unit, self.depths)}"

    def explanation(self) -> list[str]:
        return [f"Applying {self.formula}.", *(grid.method_notice(self.method) for grid in self.grids)]

    def warnings(self, positions_on: Ellipsoid | None = None) -> list[str]:
        """`positions_on` is for a caller who knows no more of the datum than its ellipsoid."""
        chain = self.route().chain
        warnings: list[str] = list(chain.warnings())
        plain = isinstance(self.grid, Grid) and not self.target
        if plain and self.grid.info.surface in ("vertical", "ellipsoidal") and not (self.add or self.grid.datums.basis):
            warnings.append(
                f"'{self.grid.name}' holds offsets that are added to go from its first datum to its second."
            )
        if positions_on and not positions_on.matches(chain.ellipsoids(self.add)[0] or GRS80):
            warnings.append(
                f"The CRS seems to be on another datum than '{chain.name}'. Positions are looked up without a "
                "datum shift; where the surface is steep, transform the data to the grid's datum first."
            )
        return warnings
