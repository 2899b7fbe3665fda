"""The three ways of writing latitude and longitude in columns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..base import angles
from ..base.angles import DECIMAL, HP, Axis, parse_angle, split_dms
from .digits import Problems, blanked, parse_number, print_fixed, print_ticks, print_whole, read_column

DMS, UTM = "dms", "utm"
PROJECTED = "projected"
KINDS = (DECIMAL, HP, DMS, UTM)
"""Those that need no CRS."""
ALL_KINDS = (*KINDS, PROJECTED)

_PARTS = ("deg", "min", "sec")
ROLES = {
    DECIMAL: ("lat", "lon"),
    HP: ("lat", "lon"),
    DMS: tuple(f"{axis}_{part}" for axis in ("lat", "lon") for part in _PARTS),
    UTM: ("easting", "northing", "zone"),
    PROJECTED: ("easting", "northing"),
}
"""The columns of each kind, in the order that a file without a header has them."""

DEGREE_PLACES, SECOND_PLACES = 10, 6


def read_angles(kind: str, columns: Sequence[Sequence[str]], axis: Axis, problems: Problems, mark: str) -> np.ndarray:
    """Degrees from one column, or from three. The range is not checked."""
    if kind == DMS:
        names = (f"{axis.name}'s {part}" for part in ("degrees", "minutes", "seconds"))
        parts = [
            read_column(cells, partial(_part, name=name), problems, mark)[0] for cells, name in zip(columns, names)
        ]
        return _combine(parts[0], parts[1], parts[2], axis, problems)
    values, plain = read_column(columns[0], lambda cell: parse_angle(cell, axis, kind).degrees, problems, mark)
    if kind == HP:
        # Counting in whole units of the twelfth decimal keeps 27.30 from being read as 29 minutes 99.99 seconds.
        ticks = np.rint(np.minimum(np.abs(np.where(plain, values, 0)), 1e6) * 1e12)
        degrees, minutes, seconds = ticks // 1e12, ticks // 1e10 % 100, ticks % 1e10 / 1e8
        values = np.where(plain, _combine(np.copysign(degrees, values), minutes, seconds, axis, problems), values)
    return values


def _part(cell: str, name: str) -> float:
    return parse_number(cell.strip().rstrip("°º'′’\"″”"), name)


def _combine(
    degrees: np.ndarray, minutes: np.ndarray, seconds: np.ndarray, axis: Axis, problems: Problems
) -> np.ndarray:
    """The sign may sit on the first part that is not zero, or on -0."""
    negative = np.signbit(degrees) | (minutes < 0) | (seconds < 0)
    values = (np.abs(degrees) * 3600 + np.abs(minutes) * 60 + np.abs(seconds)) / np.where(negative, -3600, 3600)
    faults = (
        ((np.abs(minutes) >= 60) | (np.abs(seconds) >= 60), "has 60 or more minutes or seconds"),
        (negative & ((degrees > 0) | ((minutes > 0) & (seconds < 0))), "has a minus sign in the middle"),
        ((degrees % 1 > 0) | ((minutes % 1 > 0) & (seconds != 0)), "has decimals before its last part"),
    )
    for rows, fault in faults:
        values[rows] = np.nan
        for row in np.flatnonzero(rows).tolist():
            problems.setdefault(row, f"the {axis.name} {fault}")
    return values


def apply_hemisphere(values: np.ndarray, letters: Sequence[str], axis: Axis, problems: Problems) -> np.ndarray:
    """For files that give N, S, E or W in a column of its own."""
    given = np.char.upper(np.char.strip(np.array(letters, dtype=str)))
    negative = given == axis.negative
    wrong = ~(negative | (given == axis.positive)) | (values < 0)
    for row in np.flatnonzero(wrong).tolist():
        problems.setdefault(row, f"the {axis.name} needs {axis.positive} or {axis.negative} after it, and no sign")
    return np.where(wrong, np.nan, np.where(negative, -values, values))


def print_angles(kind: str, values: np.ndarray) -> list[np.ndarray]:
    """One printed column, or three."""
    if kind == angles.DECIMAL:
        return [print_fixed(values, DEGREE_PLACES)]
    known = ~np.isnan(values)
    negative, degrees, minutes, ticks = split_dms(np.nan_to_num(values), SECOND_PLACES)
    if kind == HP:
        packed = (degrees * 100 + minutes) * 10 ** (SECOND_PLACES + 2) + ticks
        return [blanked(print_ticks(negative, packed, SECOND_PLACES + 4), known)]
    seconds = print_ticks(np.zeros_like(negative), ticks, SECOND_PLACES)
    return [blanked(column, known) for column in (print_ticks(negative, degrees, 0), print_whole(minutes), seconds)]
