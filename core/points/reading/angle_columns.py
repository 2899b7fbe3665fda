"""Reads latitudes or longitudes from one, two or three columns of text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...base.angles import DDMM, DDMMSS, HP, WORD_AFTER, WORD_BEFORE, Axis, hemisphere_of, parse_angle, take_apart
from ...base.numbers import parse_number, tidy
from ..coordinates import DMS
from .number_columns import Problems, add_problem, read_column

_DEGREE_IN_PACKING = {HP: 1, DDMM: 100, DDMMSS: 1e4}
"""What one degree is written as, in each way of running degrees and minutes together."""

# Counting in whole units of the twelfth decimal of dd.mmss keeps 27.30 from being read as 29 minutes 99.99 seconds.
_TICKS_IN_DEGREES_DIGIT = 1e12
_TICKS_IN_MINUTES_DIGIT = 1e10
_TICKS_IN_SECONDS_DIGIT = 1e8
_MAX_PACKED_DEGREES = 1e6
_SECONDS_PER_HUNDREDTH_MINUTE = 0.6

_ANY_LETTER = re.compile(r"[^\W\d_]")


def read_angles(
    columns: Sequence[Sequence[str]], *, notation: str, axis: Axis, problems: Problems, decimal_mark: str
) -> tuple[np.ndarray, bool]:
    """Returns degrees, and whether any cell may carry a hemisphere's letter.

    `notation` is a type of coordinates or a packing. O counts as east, and the range is not checked.
    """
    if notation == DMS:
        return _read_separate_parts(columns, axis=axis, problems=problems, decimal_mark=decimal_mark)

    def parse(cell: str) -> float:
        return parse_angle(cell, axis, notation, "E").degrees

    values, is_plain = read_column(columns[0], parse, problems, decimal_mark=decimal_mark)
    if notation in _DEGREE_IN_PACKING:
        parts = _unpack(np.where(is_plain, values, 0), notation)
        values = np.where(is_plain, _combine_parts(parts, axis, problems), values)
    return values, not is_plain.all()


def _read_separate_parts(
    columns: Sequence[Sequence[str]], *, axis: Axis, problems: Problems, decimal_mark: str
) -> tuple[np.ndarray, bool]:
    parts = []
    for cells, part_name in zip(columns, ("degrees", "minutes", "seconds")):
        parse = partial(_parse_part, name=f"{axis.name}'s {part_name}")
        values, _ = read_column(cells, parse, problems, decimal_mark=decimal_mark)
        parts.append(values)
    if len(parts) == 2:
        parts.append(parts[1] * 0)  # No seconds, but NaN where the minutes are.
    degrees = _combine_parts(parts, axis, problems)
    letters = attached_letters(columns)
    if letters is None:
        return degrees, False
    return _apply_letters(degrees, letters, axis=axis, problems=problems, sign_is_required=False), True


def _parse_part(cell: str, name: str) -> float:
    cell = tidy(cell)
    number = WORD_AFTER.sub("", WORD_BEFORE.sub("", cell)).rstrip("°'\" ")
    return parse_number(number or cell, name)


def _unpack(values: np.ndarray, packing: str) -> list[np.ndarray]:
    """Returns signed degrees, minutes and seconds."""
    as_hp = np.minimum(np.abs(values) / _DEGREE_IN_PACKING[packing], _MAX_PACKED_DEGREES)
    ticks = np.rint(as_hp * _TICKS_IN_DEGREES_DIGIT)
    degrees = np.copysign(ticks // _TICKS_IN_DEGREES_DIGIT, values)
    minutes = ticks // _TICKS_IN_MINUTES_DIGIT % 100
    seconds = ticks % _TICKS_IN_MINUTES_DIGIT / _TICKS_IN_SECONDS_DIGIT
    if packing == DDMM:
        seconds = seconds * _SECONDS_PER_HUNDREDTH_MINUTE
    return [degrees, minutes, seconds]


def _combine_parts(parts: Sequence[np.ndarray], axis: Axis, problems: Problems) -> np.ndarray:
    """Adds up degrees, minutes and seconds. The sign may sit on the first part that is not zero, or on -0."""
    degrees, minutes, seconds = parts
    is_negative = np.signbit(degrees) | (minutes < 0) | (seconds < 0)
    total_seconds = np.abs(degrees) * 3600 + np.abs(minutes) * 60 + np.abs(seconds)
    values = total_seconds / np.where(is_negative, -3600, 3600)
    faults = {
        "has 60 or more minutes or seconds": (np.abs(minutes) >= 60) | (np.abs(seconds) >= 60),
        "has a minus sign in the middle": is_negative & ((degrees > 0) | ((minutes > 0) & (seconds < 0))),
        "has decimals before its last part": (degrees % 1 > 0) | ((minutes % 1 > 0) & (seconds != 0)),
    }
    for fault, is_affected in faults.items():
        values[is_affected] = np.nan
        add_problem(problems, is_affected, f"the {axis.name} {fault}")
    return values


def attached_letters(columns: Sequence[Sequence[str]]) -> np.ndarray | None:
    """Returns the hemisphere that each row's cells carry, or None if no cell has a letter."""
    letter_of = _letter_of_part
    if len(columns) == 1:
        letter_of = _letter_of_angle
    letters_by_column = [map(letter_of, cells) for cells in columns if _ANY_LETTER.search("".join(cells))]
    if not letters_by_column:
        return None
    return np.array(["".join(letters) for letters in zip(*letters_by_column)])


def _letter_of_angle(cell: str) -> str:
    angle = take_apart(cell)
    if angle is None:
        return ""
    return angle.letter


def _letter_of_part(cell: str) -> str:
    return hemisphere_of(word_beside_number(tidy(cell)))


def word_beside_number(cell: str) -> str:
    """Returns the word that stands before or after the number in a cell, if there is one."""
    match = WORD_BEFORE.search(cell) or WORD_AFTER.search(cell)
    if match is None:
        return ""
    return match[1]


def hemisphere_letters(words: Sequence[str]) -> np.ndarray:
    """Returns a column of hemispheres as letters. A word that is no hemisphere becomes "?"."""
    distinct_words, word_indexes = np.unique(np.array(words, dtype=str), return_inverse=True)
    letters = [_letter_of_word(word) for word in distinct_words.tolist()]
    return np.array(letters, dtype=str)[word_indexes]


def _letter_of_word(word: str) -> str:
    if not word.strip():
        return ""
    return hemisphere_of(word) or "?"


def apply_hemisphere(values: np.ndarray, letters: Sequence[str], axis: Axis, problems: Problems) -> np.ndarray:
    """Signs the values by a column of N, S, E or W. O counts as east."""
    return _apply_letters(values, hemisphere_letters(letters), axis=axis, problems=problems, sign_is_required=True)


def _apply_letters(
    values: np.ndarray, letters: np.ndarray, *, axis: Axis, problems: Problems, sign_is_required: bool
) -> np.ndarray:
    """A minus sign may repeat S or W, but not contradict N or E."""
    has_minus = values < 0
    says_negative = letters == axis.negative
    says_positive = letters == axis.positive
    if axis.positive == "E":
        says_positive |= letters == "O"
    needs_no_letter = letters == ""
    if sign_is_required:
        needs_no_letter &= has_minus
    is_valid = says_negative | (says_positive & ~has_minus) | needs_no_letter
    add_problem(problems, ~is_valid, f"the {axis.name} needs {axis.positive} or {axis.negative}, and no other sign")
    signed = np.where(says_negative, -np.abs(values), values)
    return np.where(is_valid, signed, np.nan)
