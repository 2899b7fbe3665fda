"""Numbers to text and back, a column at a time.

A printed column is a matrix of bytes, one row per point, padded with NULs that `join` removes.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Callable

import numpy as np

from ...base.errors import InputError
from ...base.numbers import is_number, parse_number  # noqa: F401 (released under this module's name)
from ..reading.packed_columns import Packed

LARGEST = 1e12

Problems = dict[int, str]
"""The reason, by row."""


def blame(problems: Problems, rows: np.ndarray, reason: str) -> None:
    """The first reason found for a row stands."""
    problems.update({row: reason for row in np.flatnonzero(rows).tolist() if row not in problems})


def read_column(
    cells: Sequence[str], parse: Callable[[str], float], problems: Problems, decimal_mark: str = "."
) -> tuple[np.ndarray, np.ndarray]:
    """The values, NaN with a problem where there is none, and which were plain numbers that `parse` never saw."""
    values, plain = np.full(len(cells), np.nan), np.ones(len(cells), bool)
    ready = cells.numbers if isinstance(cells, Packed) and decimal_mark != "," else None
    if ready is not None and np.abs(ready).max() < LARGEST:
        return ready.copy(), plain
    pending = [(0, len(cells))]
    while pending:
        start, stop = pending.pop()
        with suppress(ValueError):
            values[start:stop] = _plain_numbers(cells[start:stop], decimal_mark)
            continue
        if stop - start > 32:
            step = -(-(stop - start) // 16)
            pending += [(first, min(first + step, stop)) for first in range(start, stop, step)]
            continue
        plain[start:stop] = False
        for row in range(start, stop):
            try:
                values[row] = parse(cells[row])
            except InputError as error:
                problems.setdefault(row, str(error))
    return values, plain


def _plain_numbers(cells: Sequence[str], decimal_mark: str) -> np.ndarray:
    joined = "\n".join(cells)
    if "_" in joined or (decimal_mark == "," and "." in joined):
        raise ValueError("not plain")
    values = np.fromiter(map(float, joined.replace(",", ".").split("\n") if decimal_mark == "," else cells), float)
    if len(values) != len(cells) or not np.abs(values).max(initial=0) < LARGEST:
        raise ValueError("not plain")
    return values


def print_whole(numbers: np.ndarray, width: int = 1) -> np.ndarray:
    """Whole numbers from 0, with leading zeros up to `width`."""
    length = max(len(str(numbers.max(initial=0))), width)
    column = np.empty((length, len(numbers)), np.uint8)
    rest = numbers
    for place in range(length):
        rest = rest.astype(np.uint32) if place == max(length - 9, 0) else rest  # Which divides faster.
        quotient = rest // 10
        digit = (rest - quotient * 10).astype(np.uint8) + np.uint8(48)
        column[length - 1 - place] = digit if place < width else digit * (rest > 0)
        rest = quotient
    return column.T


def print_ticks(negative: np.ndarray, ticks: np.ndarray, places: int, width: int = 1) -> np.ndarray:
    """`ticks` counts units of the last decimal place."""
    digits = print_whole(ticks, places + width)
    sign = (negative * np.uint8(45))[:, None]
    if not places:
        return np.hstack([sign, digits])
    return np.hstack([sign, digits[:, :-places], np.full_like(sign, 46), digits[:, -places:]])


def print_fixed(values: np.ndarray, places: int) -> np.ndarray:
    """NaN is left blank."""
    known = np.abs(values) < 1e18 / 10**places
    ticks = np.rint(np.where(known, np.abs(values), 0) * 10**places).astype(np.int64)
    return blanked(print_ticks((values < 0) & (ticks > 0), ticks, places), known)


def print_choice(choices: Sequence[str], which: np.ndarray) -> np.ndarray:
    table = np.array([choice.encode(errors="replace") for choice in choices])
    return table.view(np.uint8).reshape(len(choices), -1).take(which, axis=0)


def blanked(column: np.ndarray, keep: np.ndarray) -> np.ndarray:
    if not keep.all():
        column[~keep] = 0
    return column


def join(columns: Sequence[np.ndarray]) -> list[str]:
    """Each row's cells with commas between them."""
    return as_csv(columns).decode().split("\n")[:-1]


def as_csv(columns: Sequence[np.ndarray]) -> bytes:
    comma = np.full((len(columns[0]), 1), 44, np.uint8)
    matrix = np.hstack([part for column in columns for part in (column, comma)])
    matrix[:, -1] = 10
    return matrix.tobytes().translate(None, b"\0")
