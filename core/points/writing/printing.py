"""Prints numbers and angles a column at a time.

A printed column is a matrix of bytes with one row for each point, padded with NULs that `as_csv` removes.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...base.angles import DECIMAL, HP, split_dms

DEGREE_DECIMALS = 10
SECOND_DECIMALS = 6

_MAX_TICKS = 1e18
"""Fits a 64-bit integer."""
_DIGITS_IN_UINT32 = 9

_ZERO = np.uint8(ord("0"))
_MINUS = np.uint8(ord("-"))
_POINT = ord(".")
_COMMA = ord(",")
_LINE_END = ord("\n")


def print_whole(numbers: np.ndarray, width: int = 1) -> np.ndarray:
    """Prints whole numbers that are not negative, with leading zeros up to `width` digits."""
    length = max(len(str(numbers.max(initial=0))), width)
    digits = np.empty((length, len(numbers)), np.uint8)
    remaining = numbers
    for power in range(length):
        if power == max(length - _DIGITS_IN_UINT32, 0):
            remaining = remaining.astype(np.uint32)  # It divides faster.
        quotient = remaining // 10
        codes = (remaining - quotient * 10).astype(np.uint8) + _ZERO
        if power >= width:
            codes *= remaining > 0  # A leading zero becomes padding.
        digits[length - 1 - power] = codes
        remaining = quotient
    return digits.T


def _print_ticks(is_negative: np.ndarray, ticks: np.ndarray, decimals: int) -> np.ndarray:
    """`ticks` counts units of the last decimal."""
    digits = print_whole(ticks, decimals + 1)
    signs = (is_negative * _MINUS)[:, None]
    if not decimals:
        return np.hstack([signs, digits])
    points = np.full_like(signs, _POINT)
    return np.hstack([signs, digits[:, :-decimals], points, digits[:, -decimals:]])


def print_fixed(values: np.ndarray, decimals: int) -> np.ndarray:
    """Prints values with a fixed number of decimals. NaN is left blank."""
    sizes = np.abs(values)
    is_printable = sizes < _MAX_TICKS / 10**decimals
    ticks = np.rint(np.where(is_printable, sizes, 0) * 10**decimals).astype(np.int64)
    is_negative = (values < 0) & (ticks > 0)
    return keep_only(_print_ticks(is_negative, ticks, decimals), is_printable)


def print_angles(kind: str, degrees: np.ndarray) -> list[np.ndarray]:
    """Prints one column of decimal degrees or HP notation, or three of degrees, minutes and seconds."""
    if kind == DECIMAL:
        return [print_fixed(degrees, DEGREE_DECIMALS)]
    has_value = ~np.isnan(degrees)
    is_negative, whole_degrees, minutes, second_ticks = split_dms(np.nan_to_num(degrees), SECOND_DECIMALS)
    if kind == HP:
        ticks = (whole_degrees * 100 + minutes) * 100 * 10**SECOND_DECIMALS + second_ticks
        columns = [_print_ticks(is_negative, ticks, len("mmss") + SECOND_DECIMALS)]
    else:
        columns = [
            _print_ticks(is_negative, whole_degrees, 0),
            print_whole(minutes),
            _print_ticks(np.zeros_like(is_negative), second_ticks, SECOND_DECIMALS),
        ]
    return [keep_only(column, has_value) for column in columns]


def print_choice(choices: Sequence[str], indexes: np.ndarray) -> np.ndarray:
    """Prints for each point the choice at its index."""
    encoded = np.array([choice.encode(errors="replace") for choice in choices])
    return encoded.view(np.uint8).reshape(len(choices), -1).take(indexes, axis=0)


def keep_only(column: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """Blanks the other rows of a printed column, in place, and returns the column."""
    if not is_kept.all():
        column[~is_kept] = 0
    return column


def as_csv(columns: Sequence[np.ndarray]) -> bytes:
    """Returns printed columns as CSV, with a line end after each row."""
    commas = np.full((len(columns[0]), 1), _COMMA, np.uint8)
    pieces = []
    for column in columns:
        pieces += [column, commas]
    matrix = np.hstack(pieces)
    matrix[:, -1] = _LINE_END
    return matrix.tobytes().translate(None, b"\0")


def as_csv_lines(columns: Sequence[np.ndarray]) -> list[str]:
    """Returns each row of some printed columns, with commas between its cells."""
    return as_csv(columns).decode().split("\n")[:-1]
