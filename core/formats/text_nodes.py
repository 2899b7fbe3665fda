"""The nodes of a text grid whose header is followed by a plain stream of numbers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from .nodata import clear_absurd_values, without_customary_nodata
from .probe import Probe
from .text import ParsedNodes, TextFile

if TYPE_CHECKING:
    from numpy.typing import NDArray

MAX_HEIGHT_BANDS = 2
"""A height grid has a height, and perhaps a quality code. Three bands are geocentric translations."""


@dataclass(frozen=True)
class NumberStream:
    """Where a stream of numbers starts, and how it maps onto the nodes. By default rows run from the south."""

    start: int
    """The offset at which the header ends."""
    north_first: bool = False
    by_columns: bool = False
    per_node: int = 1
    """How many numbers each node has."""
    keep: tuple[int, ...] = (0,)
    """Which of a node's numbers become bands."""
    nodata: float | None = None
    """The NoData value of the first band."""
    divisor: float = 1.0
    """The first band is divided by this to give metres or degrees."""


def text_file_of(probe: Probe) -> TextFile:
    """Returns the file as text, for a reader whose format has been detected."""
    if probe.text is None:
        return TextFile(probe.file)
    return probe.text


def end_of_header(probe: Probe, line_count: int = 1) -> int:
    """Returns the offset at which a header of one to three lines ends."""
    _, end = probe.first_lines[line_count - 1]
    return end


def words_after(line: str, word_count: int) -> str:
    """Returns what follows the first `word_count` words of a header line, such as a title."""
    parts = line.split(maxsplit=word_count)
    if len(parts) <= word_count:
        return ""
    return parts[word_count]


def text_nodes(probe: Probe, lattice: Lattice, stream: NumberStream) -> Nodes:
    """Returns nodes that are parsed on first use. A file that is plainly too short for them is refused at once."""
    text_file = text_file_of(probe)
    text_file.check_room(start=stream.start, stop=text_file.size, lattice=lattice, per_node=stream.per_node)
    return ParsedNodes(len(stream.keep), _parse_nodes, text_file, lattice, stream)


def _parse_nodes(text_file: TextFile, lattice: Lattice, stream: NumberStream) -> NDArray[np.float64]:
    values = text_file.read_nodes(stream.start, lattice.size, stream.per_node)[:, stream.keep]
    clear_absurd_values(values)

    first_band = values[:, 0]  # A view, so that the changes below reach `values`.
    if stream.nodata is not None:
        first_band[first_band == stream.nodata] = np.nan
    holds_heights_in_metres = stream.divisor == 1 and len(stream.keep) <= MAX_HEIGHT_BANDS
    if holds_heights_in_metres:
        first_band[:] = without_customary_nodata(first_band)
    first_band /= stream.divisor

    if stream.by_columns:
        values = values.reshape(lattice.columns, lattice.rows, -1).swapaxes(0, 1)
    else:
        values = values.reshape(lattice.rows, lattice.columns, -1)
    if stream.north_first:
        return values[::-1]
    return values
