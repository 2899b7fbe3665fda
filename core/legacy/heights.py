"""What `core.chain.heights` held. A `TransformRequest` with `heights_only` does this work."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.ellipsoid import GRS80, Ellipsoid
from ..base.missing_heights import lacks_height, marks_no_height
from ..base.notices import Notice
from ..base.units import METRE, METRES_PER_UNIT, length_unit
from ..chain.chain import Chain, as_chain
from ..crs.height_axis import HeightAxis
from ..crs.projection import ProjectionLike
from ..engine.interpolate import AUTOMATIC, check_method
from ..grids.grid import Grid
from ..transform.plan import between_vertical_datums, height_formula, unsigned_offset_warnings
from ..transform.request import DataInfo, TransformRequest
from ..transform.transformer import Transformer

__all__ = ["Correction", "HeightConversion", "lacks_height", "marks_no_height"]


class Correction(NamedTuple):
    """NaN where `status` has no result."""

    change: np.ndarray | None
    """To be added to the values, in their unit."""
    separation: np.ndarray | None
    """Metres: the grid's N, less the target's if there is one."""
    status: np.ndarray
    subgrid: np.ndarray


@dataclass(frozen=True)
class HeightConversion:
    """The settings of the height algorithms, for data without a CRS."""

    grid: Grid | Chain
    add: bool = False
    """False gives H = h - N, and true h = H + N. With a target it plays no part."""
    method: str = AUTOMATIC
    target: Grid | Chain | None = None
    """Makes it a change from the vertical datum of `grid` to that of this one."""
    unit: str = METRE
    offset: float = 0.0
    """Added to every resulting height, in `unit`."""
    depths: bool = False

    def __post_init__(self) -> None:
        check_method(self.method)
        if self.unit not in METRES_PER_UNIT:
            object.__setattr__(self, "unit", length_unit(self.unit))
        self.route()

    @property
    def _request(self) -> TransformRequest:
        second_chain = None
        if self.target is not None:
            second_chain = as_chain(self.target).require(moves=False)
        chain = as_chain(self.grid).require(moves=False)
        return TransformRequest(chain, DataInfo(), height_offset=self.offset, second_chain=second_chain)

    @property
    def _reverse(self) -> bool:
        return self.add or self.target is not None

    @property
    def grids(self) -> list[Grid]:
        return self.route().chain.grids

    @property
    def formula(self) -> str:
        return f"{height_formula(self._request, self._reverse)}, in {HeightAxis(self.unit, self.depths)}"

    def route(self, start: ProjectionLike | None = None) -> Transformer:
        request = self._request
        chain = request.chain
        if request.second_chain is not None:
            chain = between_vertical_datums(chain, request.second_chain)
        axis = HeightAxis(self.unit, self.depths)
        return Transformer(
            chain=chain.with_method(self.method),
            reverse=self._reverse,
            source_projection=start,
            source_axis=axis,
            target_axis=axis,
            offset=self.offset,
        )

    def correction(self, lon: ArrayLike, lat: ArrayLike) -> Correction:
        result = self.route().run(np.asarray(lon), np.asarray(lat), 0.0)
        return Correction(result.z, result.separation, result.status, result.applied.subgrid)

    def explanation(self) -> list[str]:
        return [f"Applying {self.formula}.", *(grid.method_notice(self.method) for grid in self.grids)]

    def warnings(self, positions_on: Ellipsoid | None = None) -> list[Notice]:
        """`positions_on` is for a caller who knows no more of the datum than its ellipsoid."""
        chain = self.route().chain
        warnings = [*chain.warnings(), *unsigned_offset_warnings(self._request.chain, self._reverse)]
        if positions_on is not None and not positions_on.matches(chain.ellipsoids(self.add)[0] or GRS80):
            text = f"The CRS seems to be on another datum than '{chain.name}'. It is looked up without a datum shift."
            warnings.append(Notice("height-grid-datum-mismatch", text))
        return warnings
