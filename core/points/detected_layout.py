"""The outcome of detection."""

from __future__ import annotations

from dataclasses import dataclass

from .detection.interpretations import Reading
from .reading.layout import Layout
from .transformer import PointTransformer


@dataclass(frozen=True)
class Verdict:
    layout: Layout
    transformer: PointTransformer
    """With its types of coordinates settled."""
    reading: Reading
    warnings: list[str]
    rivals: list[str]
    """Warnings of other readings, which matter only if this one gives results."""
    units: dict[str, str]
    """Of the heights, by what states each."""
