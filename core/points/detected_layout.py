"""The outcome of detection: how a point file is read, and the transformer that suits it."""

from __future__ import annotations

from dataclasses import dataclass

from .detection.interpretations import Interpretation
from .reading.layout import FileLayout
from .transformer import PointTransformer


@dataclass(frozen=True)
class DetectedLayout:
    """All that a run or a preview needs in order to transform a file's rows."""

    layout: FileLayout
    """With the roles of its columns."""
    transformer: PointTransformer
    """With its types of coordinates and its unit of height resolved."""
    interpretation: Interpretation
    warnings: list[str]
    alternative_warnings: list[str]
    """About other interpretations that fit. They matter only if this one gives results."""
    row_height_unit: str = ""
    """The unit that a column of units gives for the first row, and that every other row must have."""

    reading = property(lambda self: self.interpretation)  # TRANSITION
    rivals = property(lambda self: self.alternative_warnings)  # TRANSITION


Verdict = DetectedLayout  # TRANSITION
