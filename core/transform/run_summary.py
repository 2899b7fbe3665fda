"""How far a run moved its points, and how accurately. It is worked out afterwards, from a sample of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .point_sample import PointSample
from .transformer import Transformer, TransformResult

SMALLEST_ACCURACY = 0.0005
"""Metres. A grid holds zero where no accuracy was recorded."""


@dataclass(frozen=True)
class Measure:
    """One quantity in metres for each point of the sample; NaN where it is not known."""

    name: str
    values: np.ndarray

    @property
    def known_values(self) -> np.ndarray:
        return self.values[np.isfinite(self.values)]


@dataclass(frozen=True)
class RunSummary:
    """The sample of a run, moved once more with all details."""

    heights: np.ndarray
    """As they were given; NaN where there was none."""
    result: TransformResult
    points_seen: int
    shift: Measure | None
    grid_accuracy: Measure | None
    height_change: Measure | None
    epsg_accuracy: float | None

    @classmethod
    def of(cls, transformer: Transformer, *, moved: bool = True) -> RunSummary:
        """`moved` is false where shifts served only to look up heights."""
        chain = transformer.chain
        lon, lat, heights = transformer.sample.points
        z = None
        if np.isfinite(heights).any():
            z = heights
        result = replace(transformer, sample=PointSample()).run_from_degrees(lon, lat, z, detailed=True)

        shift = grid_accuracy = height_change = None
        if moved and chain.moves_positions:
            shift = Measure("Shift", np.hypot(*chain.shift_in_metres(result.lon, result.lat, result.applied)))
            accuracies = np.fmax(result.applied.lon_accuracy, result.applied.lat_accuracy)
            grid_accuracy = Measure("Accuracy", np.where(accuracies > SMALLEST_ACCURACY, accuracies, np.nan))
        if result.separation is not None and chain.changes_heights:
            change = -result.separation
            if transformer.reverse:
                change = result.separation
            height_change = Measure("Change of height", change)
        return cls(
            heights=heights,
            result=result,
            points_seen=transformer.sample.seen,
            shift=shift,
            grid_accuracy=grid_accuracy,
            height_change=height_change,
            epsg_accuracy=transformer.accuracy,
        )

    @property
    def measures(self) -> list[Measure]:
        """Those that apply to this run."""
        return [measure for measure in (self.shift, self.grid_accuracy, self.height_change) if measure is not None]

    @property
    def facts(self) -> dict[str, str]:
        """The range of each measure and the accuracy, in words, by label."""
        facts = {}
        for measure in self.measures:
            if measure.known_values.size:
                facts[measure.name] = self._range_of(measure)
        has_grid_accuracy = self.grid_accuracy is not None and self.grid_accuracy.known_values.size > 0
        if self.epsg_accuracy is not None:
            facts["EPSG accuracy"] = f"{self.epsg_accuracy:.3g} m"
        elif not has_grid_accuracy:
            facts["Accuracy"] = "not stated"
        return facts

    @property
    def lines(self) -> list[str]:
        """The same as sentences."""
        return [f"{label}: {value}." for label, value in self.facts.items()]

    def _range_of(self, measure: Measure) -> str:
        values = measure.known_values
        text = f"{values.min():.3f} to {values.max():.3f} m"
        sample_size = len(self.heights)
        if sample_size < self.points_seen:
            text += f" (in an even sample of {sample_size:,} of {self.points_seen:,} points)"
        result_count = int(self.result.applied.ok.sum())
        if measure is self.grid_accuracy and values.size < result_count:
            text += f", and unknown at {1 - values.size / result_count:.0%} of them"
        return text
