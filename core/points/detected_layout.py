"""The outcome of detection: how a point file is read, and the transformer that suits it."""

from __future__ import annotations

from dataclasses import dataclass, field

from .detection.interpretations import Interpretation
from .reading.layout import FileLayout
from .transformer import TextTransformer


@dataclass(frozen=True)
class DetectedLayout:
    """All that a run or a preview needs in order to transform a file's rows."""

    layout: FileLayout
    """With the roles of its columns."""
    transformer: TextTransformer
    """With its types of coordinates resolved."""
    interpretation: Interpretation
    warnings: list[str]
    alternative_warnings: list[str]
    """About other interpretations that fit. They matter only if this one gives results."""
    row_height_unit: str = ""
    """The unit that a column of units gives for the first row, and that every other row must have."""
    height_units: dict[str, str] = field(default_factory=dict)
    """The units that the file states for its heights, under words for what states each."""
    has_depths: bool = False
    """Whether the heading of the heights says that they count downward."""
