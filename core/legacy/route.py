"""What `core.chain.route` held. A `Route` is what `transform_cloud` was released to take."""

from __future__ import annotations

from ..chain.chain import Chain
from ..crs.height_axis import HeightAxis
from ..crs.projection import ProjectionLike
from ..transform.point_sample import PointSample
from ..transform.transformer import Transformer, TransformResult

Frame = ProjectionLike
Routed = TransformResult
Scale = HeightAxis

_METRES_UP = HeightAxis()


def Route(
    chain: Chain,
    reverse: bool = False,
    start: ProjectionLike | None = None,
    end: ProjectionLike | None = None,
    heights_in: HeightAxis = _METRES_UP,
    heights_out: HeightAxis = _METRES_UP,
    offset: float = 0.0,
    accuracy_unit: str | None = None,
    witness: PointSample | None = None,
) -> Transformer:
    return Transformer(
        chain=chain,
        reverse=reverse,
        source_projection=start,
        target_projection=end,
        source_axis=heights_in,
        target_axis=heights_out,
        offset=offset,
        accuracy_unit=accuracy_unit,
        sample=witness or PointSample(),
    )
