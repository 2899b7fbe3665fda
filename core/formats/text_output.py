"""Writing the values of a grid as text."""

from __future__ import annotations

from typing import TYPE_CHECKING, BinaryIO

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

MIN_DECIMALS = 4
MAX_DECIMALS = 12


def decimals_for(values: NDArray[np.float64]) -> int:
    """Returns the fewest decimals that preserve the values at the precision, single or double, that they came in."""
    as_stored: NDArray[np.floating] = values.astype(np.float32)
    if not np.array_equal(as_stored, values):
        as_stored = values
    for decimals in range(MIN_DECIMALS, MAX_DECIMALS):
        rounded = np.round(values, decimals).astype(as_stored.dtype)
        if np.array_equal(rounded, as_stored):
            return decimals
    return MAX_DECIMALS


def format_rows(line: str, values: NDArray[np.float64]) -> str:
    """Returns `line % row` for every row of a 2-D array, joined. One formatting call is much faster than a loop."""
    template = line * len(values)
    return template % tuple(values.ravel().tolist())


def write_rows(stream: BinaryIO, line: str, values: NDArray[np.float64]) -> None:
    """Writes `line % row` for every row of a 2-D array."""
    stream.write(format_rows(line, values).encode("ascii"))


def write_one_per_line(stream: BinaryIO, values: NDArray[np.float64], decimals: int) -> None:
    """Writes the values row by row, each on a line of its own."""
    write_rows(stream, f"%.{decimals}f\n", values.reshape(-1, 1))
