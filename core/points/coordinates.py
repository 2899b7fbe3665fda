"""The types of coordinates, and the ways of writing latitude and longitude in columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base import angles
from ..base.angles import (
    DDMM,
    DDMMSS,
    DECIMAL,
    HP,
    WORD_AFTER,
    WORD_BEFORE,
    Axis,
    hemisphere_of,
    parse_angle,
    split_dms,
)
from ..base.numbers import parse_number, tidy
from .writing.printing import Problems, blanked, print_fixed, print_ticks, print_whole, read_column

DMS, UTM = "dms", "utm"
PROJECTED = "projected"
KINDS = (DECIMAL, HP, DMS, UTM)
"""Those that need no CRS."""
ALL_KINDS = (*KINDS, PROJECTED)
DETECTED = "automatic"
"""For input, whichever type the data shows. For output, the one that suits the input and the output's CRS."""
INPUT_KINDS = (*ALL_KINDS, DETECTED)
PLANAR = (UTM, PROJECTED)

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


class Style(NamedTuple):
    """What is known of how a file writes its coordinates, beyond their type."""

    packing: str = ""
    """One of `PACKINGS`, for bare numbers."""
    x_scale: float = 1.0
    """Multiplies the longitudes or eastings that carry no letter: -1 counts west, and 0.9 is for gons."""
    y_scale: float = 1.0
    letter_o: str = ""
    """E or W, if it is known what O stands for."""
    likely_o: str = ""
    """The same, for where the grid does not decide."""


def read_angles(kind: str, columns: Sequence[Sequence[str]], axis: Axis, problems: Problems, mark: str) -> np.ndarray:
    """Degrees from one column, two or three. `kind` may be a packing. O counts as east; the range is not checked."""
    return angles_in(kind, columns, axis, problems, mark)[0]


def angles_in(
    kind: str, columns: Sequence[Sequence[str]], axis: Axis, problems: Problems, mark: str
) -> tuple[np.ndarray, bool]:
    """Those, and whether any cell may carry a letter."""
    if kind == DMS:
        names = (f"{axis.name}'s {part}" for part in ("degrees", "minutes", "seconds"))
        parts = [
            read_column(cells, partial(_part, name=name), problems, mark)[0] for cells, name in zip(columns, names)
        ]
        values = _combine(parts[0], parts[1], parts[2] if len(parts) > 2 else parts[1] * 0, axis, problems)
        letters = letters_in(columns)
        return (values, False) if letters is None else (_signed(values, letters, axis, problems, False), True)
    values, plain = read_column(columns[0], lambda cell: parse_angle(cell, axis, kind, "E").degrees, problems, mark)
    if kind in (HP, DDMM, DDMMSS):
        # Counting in whole units of the twelfth decimal keeps 27.30 from being read as 29 minutes 99.99 seconds.
        size = np.abs(np.where(plain, values, 0)) / {HP: 1, DDMM: 100, DDMMSS: 1e4}[kind]
        ticks = np.rint(np.minimum(size, 1e6) * 1e12)
        degrees, minutes, seconds = ticks // 1e12, ticks // 1e10 % 100, ticks % 1e10 / 1e8
        seconds = seconds * 0.6 if kind == DDMM else seconds
        values = np.where(plain, _combine(np.copysign(degrees, values), minutes, seconds, axis, problems), values)
    return values, not plain.all()


def _part(cell: str, name: str) -> float:
    text = tidy(cell)
    return parse_number(WORD_AFTER.sub("", WORD_BEFORE.sub("", text)).rstrip("°'\" ") or text, name)


def letters_in(columns: Sequence[Sequence[str]]) -> np.ndarray | None:
    """The hemisphere that each row's cells carry, or None if there is no letter among them all."""
    lettered = [cells for cells in columns if re.search(r"[^\W\d_]", "".join(cells))]
    found = [[_letter_in(cell, len(columns) == 1) for cell in cells] for cells in lettered]
    return np.array(list(map("".join, zip(*found)))) if found else None


def _letter_in(cell: str, whole: bool) -> str:
    if whole:
        written = angles.take_apart(cell)
        return written.letter if written else ""
    found = WORD_BEFORE.search(tidy(cell)) or WORD_AFTER.search(tidy(cell))
    return hemisphere_of(found[1]) if found else ""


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


def sides_in(words: Sequence[str]) -> np.ndarray:
    """A column of hemispheres as letters. A word that is none becomes "?"."""
    distinct, which = np.unique(np.array(words, dtype=str), return_inverse=True)
    return np.array([hemisphere_of(word) or "?" * bool(word.strip()) for word in distinct.tolist()], dtype=str)[which]


def apply_hemisphere(values: np.ndarray, letters: Sequence[str], axis: Axis, problems: Problems) -> np.ndarray:
    """For files that give N, S, E or W in a column of its own. O counts as east."""
    return _signed(values, sides_in(letters), axis, problems, True)


def _signed(values: np.ndarray, letters: np.ndarray, axis: Axis, problems: Problems, needed: bool) -> np.ndarray:
    """A minus sign may repeat S or W, but not contradict N or E."""
    negative, minus = letters == axis.negative, values < 0
    positive = np.isin(letters, (axis.positive, "O" if axis.positive == "E" else axis.positive))
    wrong = ~(negative | (positive & ~minus) | ((letters == "") & (minus | (not needed))))
    for row in np.flatnonzero(wrong).tolist():
        problems.setdefault(row, f"the {axis.name} needs {axis.positive} or {axis.negative}, and no other sign")
    return np.where(wrong, np.nan, np.where(negative, -np.abs(values), values))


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
