"""GeographicLib's geoids: a 16-bit PGM of the whole Earth, whose comments give an offset and a scale."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import Grid
from .probe import Probe
from .raw import RawNodes
from .single import height_grid
from .text import decode

_HEADER = re.compile(rb"P5\s+((?:#[^\n]*\n\s*)*)(\d{1,7})\s+(\d{1,7})\s+(\d{1,5})\s")


@dataclass(frozen=True)
class _Scaled(Nodes):
    source: Nodes
    offset: float
    scale: float

    @property
    def bands(self) -> int:
        return 1

    def read(self, rows: range, columns: range) -> np.ndarray:
        return self.offset + self.scale * self.source.read(rows, columns)


def detect(probe: Probe) -> bool:
    return re.match(rb"P5\s", probe.head) is not None


def read(probe: Probe) -> Grid:
    header = _HEADER.match(probe.head)
    if header is None:
        raise probe.file.corrupt("its header gives no width, height and depth")
    comments = {decode(key): decode(value) for key, value in re.findall(rb"#\s*(\S+)[ \t]+([^\n]*)", header[1])}
    if not {"Offset", "Scale"} <= comments.keys() or header[4] != b"65535":
        raise probe.refuse("it is a picture: a geoid in PGM has 16 bits, and states its Offset and Scale")
    if not all(re.fullmatch(r"-?\d{0,4}\.?\d{1,20}(e-\d)?", comments[key]) for key in ("Offset", "Scale")):
        raise probe.file.corrupt("its Offset or its Scale is not a number")
    columns, rows = int(header[2]), int(header[3])
    if comments.get("Origin", "90N 0E") != "90N 0E":
        raise probe.refuse(f"its origin is {comments['Origin']}, and only GeographicLib's whole Earth is supported")
    lattice = Lattice(0, -90, 360 / max(columns, 1), 180 / max(rows - 1, 1), columns, rows)
    probe.expect_size(header.end() + 2 * lattice.size, f"{rows} rows of {columns} nodes")
    stored = RawNodes(probe.file, lattice, header.end(), ">u2", north_first=True)
    nodes = _Scaled(stored, float(comments["Offset"]), float(comments["Scale"]))
    facts = {"version": comments.get("Description", ""), "header": tuple(comments.items())}
    return height_grid(probe, lattice, nodes, surface="geoid", unit_stated=True, **facts)
