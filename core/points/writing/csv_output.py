"""Writes the main output: each row of the input as CSV, followed by its results."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Callable

from ...base.paths import PathLike
from ...base.staging import staged
from ..csv_cells import safe_cell, safe_column
from ..detected_layout import DetectedLayout
from ..reading.layout import RowBatch
from ..reading.packed_columns import PackedColumn
from ..transformer import Results, TextTransformer
from .printing import as_csv

BatchWriter = Callable[[RowBatch, Results], None]
"""Takes each batch of rows, with its results."""


def output_names(names: Sequence[str], added: Sequence[str]) -> list[str]:
    """Returns the input's column names and the added ones. An input name that is taken gains a number."""
    taken = {name.casefold() for name in added}
    unique_names = []
    for name in names:
        unique_name = name
        number = 0
        while unique_name.casefold() in taken:
            number += 1
            unique_name = f"{name}_{number}"
        taken.add(unique_name.casefold())
        unique_names.append(unique_name)
    return [*unique_names, *added]


def output_header(names: Sequence[str], added: Sequence[str]) -> str:
    """Returns `output_names` as a line of CSV."""
    return ",".join(map(safe_cell, output_names(names, added))) + "\n"


@contextmanager
def open_csv_output(path: PathLike, detected: DetectedLayout) -> Iterator[BatchWriter]:
    """Writes the header, in UTF-8, and yields a function that writes a batch of rows.

    All goes to a temporary file, which is renamed to `path` only if the block ends without an error.
    """
    with staged(path) as temporary, open(temporary, "wb") as stream:

        def write(batch: RowBatch, results: Results) -> None:
            stream.write(_encode_rows(batch, results, detected.transformer))

        stream.write(output_header(detected.layout.names, detected.transformer.names).encode())
        yield write


def _encode_rows(batch: RowBatch, results: Results, transformer: TextTransformer) -> bytes:
    """Returns a batch's lines of CSV: the input's cells, and then the results."""
    # The fast path joins whole arrays of bytes, with no Python string for each row. It prints "ok" as every row's
    # status, so a batch in which any row has a remark to print there cannot take it.
    if isinstance(batch.csv_lines, PackedColumn) and not results.remarks:
        return as_csv([batch.csv_lines.matrix(), *transformer.printed(results)])
    rows = zip(*_input_as_csv(batch), transformer.rows(results))
    return ("\n".join(map(",".join, rows)) + "\n").encode()


def _input_as_csv(batch: RowBatch) -> list[Sequence[str]]:
    """Returns the input's columns ready to be joined by commas. Whole lines count as one column."""
    if batch.csv_lines:
        return [batch.csv_lines]
    return [safe_column(column) for column in batch.output_columns]
