"""The plausibility checks of Build Grid: which marks can be used, and what to warn of before and after the fit."""

from __future__ import annotations

import numpy as np

from ..base.errors import InputError
from ..base.notices import Notice
from ..chain.chain import Chain
from . import geometry
from .blunders import MIN_MARKS
from .check import MAX_PLAUSIBLE_RESIDUAL_M
from .fitting import Fit, lie_in_a_line
from .marks import Marks, Residuals
from .mistakes import MistakeKind, find_likely_mistake
from .trend import observed_values

MAX_SEPARATION_M = 200.0
"""The most by which a mark's two heights may differ. No geoid is as far from the ellipsoid."""

MAX_STRAYS = 2
STRAY_DISTANCE_FACTOR = 10.0
MIN_STRAY_DISTANCE_KM = 20.0
"""A mark is a stray if it is this factor further from the middle than the next mark, and at least this far."""

UNCHANGED_M = 1e-4
"""If the median mark changes by less, the old and the new values are the same."""
MAX_HARMLESS_BASE_RESIDUAL_M = 1
"""Up to this median residual from the base grid, a likely mistake is no reason to refuse the marks."""

SAME_POSITION_KM = 1e-4
REPEAT_TOLERANCE_IN_RMS = 4
MIN_REPEAT_TOLERANCE_M = 0.005
"""Marks at the same position disagree if they differ by more than this, and than that multiple of the RMS."""

MAX_HORIZONTAL_RMS_M = 3.0
MAX_VERTICAL_RMS_M = 1.0
"""No real survey has a larger leave-one-out RMS."""
MAX_BLUNDERS_NAMED = 10

MAX_GRIDDING_ERROR_SHARE = 0.7
NEGLIGIBLE_GRIDDING_ERROR_M = 0.002
"""The spacing is too coarse if it adds more than this, and more than that share of the leave-one-out RMS."""


def usable_marks(marks: Marks, base: Chain | None) -> tuple[np.ndarray, list[Notice]]:
    """Returns the indexes of the marks to fit, and warnings about the others."""
    usable = marks.whole & ~marks.astray
    if not usable.any():
        raise InputError(
            "There are too few marks: none has every value. Check the columns and the CRS.", code="too-few-marks"
        )
    warnings = _left_out(marks.names[~marks.whole], "lack a value", code="mark-value-missing")
    warnings += _left_out(
        marks.names[marks.astray], "have a new position that is nowhere near the old", code="new-position-too-far"
    )

    if base is not None:
        outside = usable & np.isnan(Residuals.of(base, marks).sizes)
        usable &= ~outside
        if not usable.any():
            raise InputError(
                f"There are too few marks: none lies within '{base.name}'. Check the columns and the CRS.",
                code="too-few-marks",
            )
        warnings += _left_out(marks.names[outside], "lie outside the base grid", code="marks-outside-base")

    if marks.lifts:
        implausible = usable & (np.abs(observed_values(marks)[:, 0]) > MAX_SEPARATION_M)
        if implausible.sum() > usable.sum() / 2:
            raise InputError(
                "The two heights of the marks differ by more than any geoid separation. Check their columns and units, "
                "and subtract any constant that the site adds.",
                code="mark-heights-too-far",
            )
        usable &= ~implausible
        warnings += _left_out(
            marks.names[implausible],
            "have heights that differ by more than any geoid separation",
            code="mark-heights-too-far",
        )

    strays = _find_strays(marks, among=usable)
    warnings += _left_out(marks.names[strays], "lie far from all the others", code="stray-marks")
    return np.flatnonzero(usable & ~strays), warnings


def _left_out(names: np.ndarray, reason: str, *, code: str) -> list[Notice]:
    if not len(names):
        return []
    return [Notice(code, f"{len(names)} mark(s) {reason}, and are left out. The first is {names[0]}.")]


def _find_strays(marks: Marks, among: np.ndarray) -> np.ndarray:
    """Returns a mask of the marks that lie far from all the others.

    Nothing can check such a mark, and it would tilt the whole grid. Usually its position was mistyped.
    """
    indexes = np.flatnonzero(among)
    lon = marks.lon[indexes]
    lat = marks.lat[indexes]
    xy = geometry.TangentPlane.centred_on(lon, lat).project(lon, lat)
    offsets = xy - np.median(xy, axis=0)
    from_middle = np.hypot(offsets[:, 0], offsets[:, 1])
    nearest_first = np.argsort(from_middle, kind="stable")
    distances = from_middle[nearest_first]

    strays = np.zeros(len(marks), bool)
    for rank in range(max(MIN_MARKS, len(indexes) - MAX_STRAYS), len(indexes)):
        if distances[rank] > max(STRAY_DISTANCE_FACTOR * distances[rank - 1], MIN_STRAY_DISTANCE_KM):
            strays[indexes[nearest_first[rank:]]] = True
            break
    return strays


def check_values(marks: Marks, base: Chain | None) -> list[Notice]:
    """Returns warnings about the marks' values as a whole, before the fit.

    It raises if the marks would fit the base grid with their old and new values swapped, or in another unit.
    """
    if np.median(np.linalg.norm(observed_values(marks), axis=1)) < UNCHANGED_M:
        message = "The marks' old and new values are the same, so the grid changes nothing. Check the columns."
        return [Notice("marks-unchanged", message)]
    if base is None:
        return []

    median = Residuals.of(base, marks).median
    if median <= MAX_HARMLESS_BASE_RESIDUAL_M:
        return []
    mistake = find_likely_mistake(base, marks)
    if mistake is not None and mistake.kind is not MistakeKind.SAME_DATUM:
        raise InputError(f"The marks do not fit '{base.name}'. {mistake}", code=mistake.notice.code)
    if median > MAX_PLAUSIBLE_RESIDUAL_M:
        message = f"The marks miss '{base.name}' by {median:.1f} m at the median. Check that it is for the same datums."
        return [Notice("large-residuals", message)]
    return []


def repeated_mark_warnings(marks: Marks, fit: Fit, *, xy: np.ndarray, values: np.ndarray) -> list[Notice]:
    """Returns a warning if marks at one position have different values. `xy` and `values` are what was fitted."""
    groups = geometry.group_nearby(xy, SAME_POSITION_KM)
    leader_of_mark = geometry.group_leaders(groups)[groups]
    differences = np.linalg.norm(values - values[leader_of_mark], axis=1)
    disagreeing = np.flatnonzero(differences > max(REPEAT_TOLERANCE_IN_RMS * fit.rms, MIN_REPEAT_TOLERANCE_M))
    if not disagreeing.size:
        return []

    worst = disagreeing[differences[disagreeing].argmax()]
    leader = leader_of_mark[worst]
    rejected_names = " and ".join(marks.names[index] for index in (leader, worst) if not fit.kept[index])
    outcome = "Their mean is used: remove one."
    if rejected_names:
        outcome = f"Left out: {rejected_names}."
    message = (
        f"{len(disagreeing)} repeated mark(s) disagree. {marks.names[leader]} and {marks.names[worst]} are at one "
        f"place, but differ by {differences[worst]:.3f} m. {outcome}"
    )
    return [Notice("repeated-marks-disagree", message)]


def blunder_warnings(marks: Marks, fit: Fit) -> list[Notice]:
    """Returns a warning that names the largest blunders, if there are any."""
    rejected = np.flatnonzero(~fit.kept)
    if not rejected.size:
        return []
    sizes = np.linalg.norm(fit.errors, axis=1)
    largest_first = rejected[np.argsort(-sizes[rejected], kind="stable")]
    listing = ", ".join(f"{marks.names[index]} ({sizes[index]:.3f} m)" for index in largest_first[:MAX_BLUNDERS_NAMED])
    if len(rejected) > MAX_BLUNDERS_NAMED:
        listing += f", and {len(rejected) - MAX_BLUNDERS_NAMED} more in the report"
    return [Notice("blunders", f"{len(rejected)} mark(s) are left out as blunders: {listing}.")]


def layout_warnings(xy: np.ndarray, fit: Fit) -> list[Notice]:
    """Returns a warning if only the blunders kept the marks from lying in a line."""
    if not lie_in_a_line(xy[fit.kept]):
        return []
    message = (
        "Without the blunders the marks lie in a line, so the slope across it is unknown, and the leave-one-out RMS "
        "holds only along it. Check the blunders, or add marks to either side."
    )
    return [Notice("marks-in-a-line", message)]


def inconsistency_warnings(marks: Marks, fit: Fit) -> list[Notice]:
    """Returns a warning if the marks predict each other worse than those of any real survey do."""
    max_rms = MAX_VERTICAL_RMS_M
    if marks.moves_positions:
        max_rms = MAX_HORIZONTAL_RMS_M
    if fit.rms > max_rms:
        message = (
            f"The marks do not agree with each other: the leave-one-out RMS is {fit.rms:.1f} m. Look at the residuals "
            "for marks on another datum or in another unit, and for zeros that stand for NoData."
        )
        return [Notice("inconsistent-marks", message)]
    return []


def spacing_warnings(gridding_error: float, fit: Fit) -> list[Notice]:
    """Returns a warning if the grid is too coarse for the surface. `gridding_error` is an RMS in metres."""
    if gridding_error > max(MAX_GRIDDING_ERROR_SHARE * fit.rms, NEGLIGIBLE_GRIDDING_ERROR_M):
        message = (
            f"The error added by grid spacing is {gridding_error:.3f} m, against a leave-one-out RMS of "
            f"{fit.rms:.3f} m. Choose a finer spacing."
        )
        return [Notice("coarse-spacing", message)]
    return []
