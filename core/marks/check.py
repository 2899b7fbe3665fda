"""The job behind Check Grid."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base.angles import wrap_longitude
from ..base.ellipsoid import GRS80
from ..base.errors import InputError
from ..chain.chain import Chain, as_chain
from .marks import Marks, Residuals, root_mean_square

FOOT = 0.3048
BETTER = 3.0
"""Another reading is named if it fits this many times as well."""
LEAST = 0.02
"""Metres. Smaller residuals need no explaining."""
OUTLYING = 10.0
"""Times the median residual."""
CLOSE = 5.0
"""Metres. A reading that misses by more explains nothing."""


class Reading(NamedTuple):
    slip: str
    """`direction`, `unit` or `unmoved`."""
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Checked:
    chain: Chain
    reverse: bool
    residuals: Residuals
    reasons: list[str]
    """For each mark, why it has no residual; else nothing."""
    warnings: list[str]

    @property
    def rms(self) -> float:
        return self.residuals.rms


def check_grid(grid: Any, marks: Marks, reverse: bool = False) -> Checked:
    """Applies a grid or a chain to the marks' old coordinates, and compares."""
    chain = as_chain(grid)
    if marks.moves_positions and marks.lifts and not (chain.moves_positions and chain.changes_heights):
        raise InputError(
            f"'{chain.name}' changes only {'positions' if chain.moves_positions else 'heights'}, but the marks have "
            "new positions and new heights. Give one of the two, or a chain that changes both."
        )
    for needed in [True] * marks.moves_positions + [False] * marks.lifts:
        chain.require(moves=needed)
    residuals, found = Residuals.of(chain, marks, reverse), chain.apply(marks.lon, marks.lat, marks.height, reverse)
    reasons = [""] * len(marks)
    lost = np.flatnonzero(np.isnan(residuals.sizes)).tolist()
    for at, whole, astray in zip(lost, marks.whole[lost], marks.astray[lost]):
        why = "its new position is nowhere near the old" if astray else chain.reason(found.status[at], found.step[at])
        reasons[at] = why if whole else "a value is missing"
    if len(lost) == len(marks):
        swapped = len(marks) and chain.covers(marks.lat, marks.lon, reverse).any()
        hint = " They would lie in it with latitude and longitude swapped." * bool(swapped)
        why = f"the first is {reasons[0]}" if reasons else "there are none"
        raise InputError(f"No mark can be checked: {why}. '{chain.name}' covers {chain.bounds}.{hint}")
    warnings = [f"{len(lost)} mark(s) are left out. The first is {marks.names[at]}: {reasons[at]}." for at in lost[:1]]
    kinds = [replace(marks, height=None, new_height=None)] if marks.moves_positions else []
    kinds += [replace(marks, new_lon=None, new_lat=None)] if marks.lifts else []
    warnings += [text for own in kinds for text in list(_suspicions(chain, own, reverse))[:1]]
    return Checked(chain, reverse, residuals, reasons, [*warnings, *_outliers(residuals)])


def _outliers(residuals: Residuals) -> list[str]:
    """A warning if the RMS says more of a few marks than of the grid."""
    sizes = residuals.sizes
    far = sizes > max(OUTLYING * typical(residuals), LEAST)
    rest = root_mean_square(sizes[~far])
    if not far.any() or residuals.rms < BETTER * rest:
        return []
    worst = int(np.nanargmax(sizes))
    return [
        f"{far.sum()} mark(s) miss by far more than the rest, {residuals.marks.names[worst]} by {sizes[worst]:.3f} m. "
        f"Check their values: without them the RMS is {rest:.3f} m in place of {residuals.rms:.3f} m."
    ]


def typical(residuals: Residuals) -> float:
    """The median, so that a few blunders hide nothing."""
    sizes = residuals.sizes[np.isfinite(residuals.sizes)]
    return float(np.median(sizes)) if sizes.size else np.inf


def better_reading(chain: Chain, marks: Marks, reverse: bool | None = None) -> Reading | None:
    """A slip without which marks of one kind would fit far better. Without a direction to choose, it is forward."""
    way = "forward" if reverse else "reverse"
    turned = f"The direction looks wrong: {way}, or with the old and the new swapped,"
    turned, reverse = (
        "The old and the new look swapped: the other way round" if reverse is None else turned,
        bool(reverse),
    )
    size = typical(Residuals.of(chain, marks, reverse))
    others = {Reading("direction", turned): Residuals.of(chain, marks, not reverse)}
    if marks.moves_positions:
        apart = (wrap_longitude(marks.new_lon - marks.lon), marks.new_lat - marks.lat)
        unmoved = Residuals(marks, np.multiply(apart, GRS80.metres_per_degree(marks.lat)))
    else:
        unmoved = Residuals(marks, None, marks.new_height - marks.height)
        for text, old, new in (
            ("the heights in feet", FOOT, FOOT),
            ("the heights in metres, not feet,", 1 / FOOT, 1 / FOOT),
            ("the old heights alone in feet", FOOT, 1),
            ("the new heights alone in feet", 1, FOOT),
        ):
            scaled = replace(marks, height=marks.height * old, new_height=marks.new_height * new)
            others[Reading("unit", f"The unit looks wrong: with {text}")] = Residuals.of(chain, scaled, reverse)
    others[Reading("unmoved", "The marks look to be on one datum already: without the grid")] = unmoved
    best, (slip, text) = min((typical(residuals), reading) for reading, residuals in others.items())
    if best > min(size / BETTER, CLOSE):
        return None
    return Reading(slip, f"{text} they would miss by {best:.3f} m in place of {size:.3f} m, at the median.")


def _suspicions(chain: Chain, marks: Marks, reverse: bool) -> Iterator[str]:
    """The likeliest first."""
    residuals = Residuals.of(chain, marks, reverse)
    size = typical(residuals)
    if not LEAST < size < np.inf:
        return
    if reading := better_reading(chain, marks, reverse):
        yield reading.text
    parts = residuals.parts[:, np.isfinite(residuals.sizes)]
    middle = np.median(parts, axis=1, keepdims=True)
    scatter, bias = np.median(np.linalg.norm(parts - middle, axis=0)), np.linalg.norm(middle)
    if parts.shape[1] > 2 and bias > max(BETTER * 1.5 * scatter, 2.5 * LEAST):
        yield (
            f"The marks all miss alike, by {bias:.3f} m with a scatter of {scatter:.3f} m. That looks like another "
            "datum or epoch than the grid's, at one of its ends."
        )
    elif size > 5:
        yield f"The marks miss by {size:.1f} m at the median, far more than any grid should. Check both datums."
