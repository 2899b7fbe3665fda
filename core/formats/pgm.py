"""The geoids of GeographicLib, which are 16-bit grey images in the binary PGM format.

The text header has the signature P5, comment lines, the width, the height and the largest pixel value. Two comments,
Offset and Scale, turn a pixel into metres: offset + scale * pixel. The pixels are big-endian and cover the whole Earth.
Rows run from pole to pole, north first. Columns run east from Greenwich, and the first is not repeated at 360°.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import Grid
from .binary_nodes import RawNodes, describe_size
from .probe import Probe
from .single_lattice import height_grid
from .text import decode

if TYPE_CHECKING:
    from numpy.typing import NDArray

PIXEL_BYTES = 2
LARGEST_PIXEL = b"65535"
WHOLE_EARTH_ORIGIN = "90N 0E"

_SIGNATURE = re.compile(rb"P5\s")
_HEADER = re.compile(
    rb"P5\s+(?P<comments>(?:#[^\n]*\n\s*)*)(?P<width>\d{1,7})\s+(?P<height>\d{1,7})\s+(?P<largest_pixel>\d{1,5})\s"
)
_COMMENT = re.compile(rb"#\s*(\S+)[ \t]+([^\n]*)")
_MODEST_NUMBER = re.compile(r"-?\d{0,4}\.?\d{1,20}(e-\d)?")


@dataclass(frozen=True)
class _PixelHeights(Nodes):
    """Heights in metres that are computed from pixels."""

    pixels: Nodes
    offset: float
    scale: float

    @property
    def bands(self) -> int:
        return 1

    def read(self, rows: range, columns: range) -> NDArray[np.float64]:
        return self.offset + self.scale * self.pixels.read(rows, columns)


def detect(probe: Probe) -> bool:
    """Tells whether the file is a binary PGM, which may still be an ordinary image."""
    return _SIGNATURE.match(probe.head) is not None


def read(probe: Probe) -> Grid:
    """Opens the file as a global height grid."""
    header = _HEADER.match(probe.head)
    if header is None:
        raise probe.file.corrupt("its header gives no width, height and depth")
    comments = {decode(key): decode(value) for key, value in _COMMENT.findall(header["comments"])}
    if "Offset" not in comments or "Scale" not in comments or header["largest_pixel"] != LARGEST_PIXEL:
        raise probe.refuse(
            "it is an ordinary image: a geoid in PGM has 16 bits, and states its Offset and Scale", code="not-a-grid"
        )
    if not _MODEST_NUMBER.fullmatch(comments["Offset"]) or not _MODEST_NUMBER.fullmatch(comments["Scale"]):
        raise probe.file.corrupt("its Offset or its Scale is not a number")
    origin = comments.get("Origin", WHOLE_EARTH_ORIGIN)
    if origin != WHOLE_EARTH_ORIGIN:
        raise probe.refuse(f"its origin is {origin}, and only GeographicLib's whole Earth is supported")

    lattice = _whole_earth(columns=int(header["width"]), rows=int(header["height"]))
    probe.expect_size(header.end() + PIXEL_BYTES * lattice.size, describe_size(lattice))
    pixels = RawNodes(probe.file, lattice, offset=header.end(), dtype=">u2", north_first=True)
    nodes = _PixelHeights(pixels, offset=float(comments["Offset"]), scale=float(comments["Scale"]))
    return height_grid(
        probe,
        lattice,
        nodes,
        version=comments.get("Description", ""),
        header=tuple(comments.items()),
        surface="geoid",
        unit_stated=True,
    )


def _whole_earth(*, columns: int, rows: int) -> Lattice:
    return Lattice(
        west=0, south=-90, lon_step=360 / max(columns, 1), lat_step=180 / max(rows - 1, 1), columns=columns, rows=rows
    )
