"""What can be seen to be wrong with marks before and after a surface is fitted to them."""

from __future__ import annotations

import numpy as np

from ..base.errors import InputError
from ..chain.chain import Chain
from . import places
from .check import better_reading, typical
from .fitting import FEWEST, Fit
from .marks import Marks, Residuals
from .trend import observed

HIGHEST = 200.0
"""Metres between a mark's two heights. No geoid is as far from the ellipsoid."""
STRAY, STRAY_KILOMETRES = 10.0, 20.0
"""A mark strays if it is that many times as far from the middle as the next, and at least that far."""
SAME_PLACE = 1e-4
"""Kilometres."""
WILD = {False: 1.0, True: 3.0}
"""Metres of leave-one-out RMS that no survey has, in height and in position."""


def usable(marks: Marks, base: Chain | None) -> tuple[np.ndarray, list[str]]:
    """The indexes of the marks to fit, and warnings about the others."""
    left, warnings = marks.whole & ~marks.astray, []
    if not left.any():
        raise InputError("There are too few marks: none has every value. Check the columns and the CRS.")
    lost = {"lack a value": ~marks.whole, "have a new position that is nowhere near the old": marks.astray}
    if base is not None:
        lost["lie outside the base grid"] = left & np.isnan(Residuals.of(base, marks).sizes)
        if not (left := left & ~lost["lie outside the base grid"]).any():
            raise InputError(f"There are too few marks: none lies within '{base.name}'. Check the columns and the CRS.")
    if marks.lifts:
        apart = lost["have heights that differ by more than any geoid"] = left & (abs(observed(marks)[:, 0]) > HIGHEST)
        if 2 * apart.sum() > left.sum():
            raise InputError(
                "The two heights of the marks differ by more than any geoid. Check their columns and units, and take "
                "off any constant that the site adds."
            )
        left = left & ~apart
    lost["lie far from all the others"] = _strays(marks, left)
    for why, at in lost.items():
        warnings += [
            f"{at.sum()} mark(s) {why}, and are left out. The first is {name}." for name in marks.names[at][:1]
        ]
    return np.flatnonzero(left & ~lost["lie far from all the others"]), warnings


def _strays(marks: Marks, among: np.ndarray) -> np.ndarray:
    """Nothing can check such a mark, and it would tilt the whole grid. Mostly its position has a slip."""
    at, strays = np.flatnonzero(among), np.zeros(len(marks), bool)
    xy = places.Tangent.at(marks.lon[at], marks.lat[at])(marks.lon[at], marks.lat[at])
    away = np.hypot(*(xy - np.median(xy, axis=0)).T)
    order, first = np.argsort(away, kind="stable"), max(FEWEST, len(at) - 2, 1)
    gaps = np.flatnonzero(away[order][first:] > np.maximum(STRAY * away[order][first - 1 : -1], STRAY_KILOMETRES))
    strays[at[order[first + gaps[0] :]] if gaps.size else []] = True
    return strays


def against_base(marks: Marks, base: Chain) -> list[str]:
    """Raises if the marks would lie close to it in another order or unit."""
    miss, reading = typical(Residuals.of(base, marks)), better_reading(base, marks)
    if miss > 1 and reading is not None and reading.slip != "unmoved":
        raise InputError(f"The marks do not fit '{base.name}'. {reading}")
    text = f"The marks miss '{base.name}' by {miss:.1f} m at the median. Check that it is for the same two datums."
    return [text] * (miss > 5)


def about_values(marks: Marks) -> list[str]:
    same = np.median(np.linalg.norm(observed(marks), axis=1)) < 1e-4
    return ["The marks' old and new values are the same, so the grid changes nothing. Check the columns."] * bool(same)


def about_fit(marks: Marks, xy: np.ndarray, values: np.ndarray, fitted: Fit) -> list[str]:
    wild = (
        f"The marks do not agree with each other: one that is left out is missed by {fitted.rms:.1f} m. Look at the "
        "residuals for marks of another datum or unit, and for zeros that stand for no value."
    )
    return [
        *_twins(marks, xy, values, fitted),
        *_blunders(marks, fitted),
        *[wild] * (fitted.rms > WILD[marks.moves_positions]),
    ]


def _twins(marks: Marks, xy: np.ndarray, values: np.ndarray, fitted: Fit) -> list[str]:
    leaders = np.unique(together := places.groups(xy, SAME_PLACE), return_index=True)[1][together]
    apart = np.linalg.norm(values - values[leaders], axis=1)
    twins = np.flatnonzero(apart > max(4 * fitted.rms, 0.005))
    if not twins.size:
        return []
    at = twins[apart[twins].argmax()]
    gone = " and ".join(marks.names[own] for own in (leaders[at], at) if not fitted.kept[own])
    return [
        f"{len(twins)} repeated mark(s) disagree. {marks.names[leaders[at]]} and {marks.names[at]} are at one place, "
        f"but differ by {apart[at]:.3f} m. " + (f"Left out: {gone}." if gone else "Their mean is used: remove one.")
    ]


def _blunders(marks: Marks, fitted: Fit) -> list[str]:
    sizes, out = np.linalg.norm(fitted.errors, axis=1), np.flatnonzero(~fitted.kept)
    listed = ", ".join(
        f"{marks.names[at]} ({sizes[at]:.3f} m)" for at in out[np.argsort(-sizes[out], kind="stable")][:10]
    )
    more = f", and {len(out) - 10} more in the report" * (len(out) > 10)
    return [f"{len(out)} mark(s) are left out as blunders: {listed}{more}."] * bool(len(out))
