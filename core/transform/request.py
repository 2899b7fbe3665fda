"""What a front end asks the planner for. It holds what the data states and what the user chose, and decides nothing."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.units import AS_STATED
from ..chain.chain import Chain
from ..crs.crs import Crs
from ..crs.extent import LonLat, Rectangle, lon_lat_of
from ..crs.heights import HeightInfo
from ..crs.projection import Projection
from ..engine.interpolate import AUTOMATIC


@dataclass(frozen=True)
class DataInfo:
    """What the input says of itself."""

    name: str = ""
    crs: Crs | None = None
    """None stands for degrees on whichever datum the chain starts from."""
    heights: HeightInfo = HeightInfo()
    has_heights: bool = True
    """Whether the run is given heights. A raster that is only warped has none, though its CRS may describe some."""
    position: LonLat | None = None
    """A place in the midst of the data. Warnings give their sizes for it, and it tells which zone the data is in."""
    heights_beside_z: bool = False
    """Whether the heights are in a field beside the Z values. The CRS then goes on describing Z, which stays."""
    heights_default_to_horizontal_unit: bool = False
    """Whether heights of no stated unit are taken in that of the positions, as is usual in point clouds."""
    has_unconverted_heights: bool = False
    """Whether it holds heights that the run copies without being given them, as a DEM that is warped does."""

    @classmethod
    def of(
        cls,
        name: str,
        crs: Crs,
        extent: Rectangle | None = None,
        *,
        heights: HeightInfo | None = None,
        has_heights: bool = True,
    ) -> DataInfo:
        """For data with an extent in its CRS. Unless `heights` says more, they are as the CRS states."""
        position = None
        if extent is not None:
            position = lon_lat_of(Projection.of(crs), *extent.centre)
        if heights is None:
            heights = HeightInfo.of(crs)
        return cls(name=name, crs=crs, heights=heights, has_heights=has_heights, position=position)


@dataclass(frozen=True)
class TransformRequest:
    """Everything but the chain and the source is optional."""

    chain: Chain
    source: DataInfo
    target_crs: Crs | None = None
    """If None, the source's own zone on the datum that the chain leads to. It may be a vertical CRS alone."""
    degrees_by_default: bool = False
    """Whether a missing target stands for longitude and latitude instead, as it does for lists of points."""
    reverse: bool | None = None
    """None leaves the direction to the CRSs."""
    source_epoch: float | None = None
    """Decimal years. It outranks the epoch that the source's CRS states."""
    target_epoch: float | None = None
    accuracy_unit: str | None = None
    """That of the accuracies in an NTv2 file; None infers it."""

    heights_only: bool = False
    """Whether positions stay as they are. The chain's shifts then serve only to look up its height grids."""
    method: str = AUTOMATIC
    """How height grids are interpolated."""
    height_unit: str = AS_STATED
    depths: bool | None = None
    """Whether the user works in depths. None leaves it to the CRSs."""
    height_offset: float = 0.0
    """Added to every resulting height, in the unit of the result."""
    second_chain: Chain | None = None
    """Makes it a change from the vertical datum of `chain` to that of this one: H2 = H1 + N1 - N2."""
