"""What a run on a raster has done."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.notices import Notice
from ..transform.transformer import Transformer


@dataclass(frozen=True)
class RasterResult:
    """The counts and the messages of a run. Those of its plan are not repeated."""

    transformer: Transformer
    """It holds a sample of the pixels, from which a `RunSummary` or a `RunReport` is made."""
    pixel_count: int
    """For a warp, all the input's pixels. For heights, those that were converted."""
    missed_count: int
    """The pixels that became NoData because the grid has no value there."""
    notes: tuple[str, ...]
    warnings: tuple[Notice, ...]
