"""IGN's geocentric translations as text: the GR3D file, and what it shares with an MNT of three values a node."""

from __future__ import annotations

import re
from typing import Any

from ..base.ellipsoid import GRS80, Ellipsoid
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.geocentric_grid import GeocentricGrid
from ..grids.grid import Grid, SubGrid
from .listed import Table, columns, on_degrees
from .probe import Probe
from .text import TextFile

_CLARKE_IGN, _INTERNATIONAL = Ellipsoid(6378249.2, 6356515.0), Ellipsoid(6378388.0, 6356911.946127946)
_BY_TITLE = (
    (r"NTF.*RGF ?93|GR3D +002024", ("EPSG:4275", "NTF", _CLARKE_IGN), ("EPSG:4171", "RGF93 v1")),
    (r"NEA ?74.*RGNC", ("EPSG:4644", "NEA74 Noumea", _INTERNATIONAL), ("EPSG:4749", "RGNC91-93")),
    (r"IGN ?72.*RGNC", ("EPSG:4662", "IGN72 Grande Terre", _INTERNATIONAL), ("EPSG:4749", "RGNC91-93")),
)
"""The files give no ellipsoids. 002024 is IGN's code for the way from NTF to RGF93."""


def geocentric_grid(probe: Probe, lattice: Lattice, nodes: Nodes, title: str, **facts: Any) -> Grid:
    for pattern, source, target in _BY_TITLE:
        if re.search(pattern, title, re.IGNORECASE):
            facts.update(zip(("source_crs", "source_datum", "source_ellipsoid"), source))
            facts.update(zip(("target_crs", "target_datum"), target), target_ellipsoid=GRS80)
    info = probe.info(version=title, method_reason="as IGN defines it", **facts)
    return GeocentricGrid((SubGrid("", lattice, nodes),), info)


def detect(probe: Probe) -> bool:
    return len(probe.first_lines) == 3 and all(line.startswith("GR3D") for line, _ in probe.first_lines[:2])


def read(probe: Probe) -> Grid:
    text = probe.text or TextFile(probe.file)
    lines = text.first_lines(12)
    first = next((at for at, (line, _) in enumerate(lines) if not line.startswith("GR3D")), 0)
    if not first:
        raise probe.file.corrupt("no nodes follow its header")
    words = lines[first][0].split()
    coded = int(words[0].isdecimal())
    lon, lat, *bands = columns(Table(text, lines[first - 1][1], len(words)), tuple(range(coded, coded + 5)))
    lattice, nodes, _ = on_degrees(probe, lon, lat, bands)
    try:
        west, east, south, north, lon_step, lat_step = map(float, lines[1][0].split()[1:7])
    except ValueError as error:
        raise text.fault(lines[1][1], "does not give four limits and two steps") from error
    count = Lattice.between(west, south, east, north, lon_step, lat_step).size
    if count != len(lon):
        raise probe.file.corrupt(f"its header calls for {count:,} nodes, but {len(lon):,} follow")
    header = tuple(line.partition(" ")[::2] for line, _ in lines[:first])
    return geocentric_grid(probe, lattice, nodes, " ".join(lines[0][0].split()), header=header)
