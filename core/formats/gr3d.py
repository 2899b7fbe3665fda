"""The GR3D text file, in which France's mapping agency, IGN, publishes geocentric translations.

The header lines begin with GR3D. The first holds codes for the two datums. The second, GR3D1, gives the west, east,
south and north limits and the two steps, in degrees. Then each node has a line: a code, the longitude, the latitude,
the translations along X, Y and Z in metres, a precision code and a map sheet.

IGN also publishes such translations as .tac files, which `ign` reads with the help of `geocentric_grid`.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..base.ellipsoid import GRS80, Ellipsoid
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.geocentric_grid import GeocentricGrid
from ..grids.grid import Grid, SubGrid
from .listed_grid import geographic_grid
from .node_table import NodeTable, end_of_heading, read_columns
from .probe import Probe
from .text import TextFile, TextLine
from .text_nodes import text_file_of

SIGNATURE = "GR3D"
MAX_HEADER_LINES = 11

_COLUMNS_READ = 5
"""The longitude, the latitude and the three translations."""

_CLARKE_1880_IGN = Ellipsoid(6378249.2, 6356515.0)
_INTERNATIONAL_1924 = Ellipsoid(6378388.0, 6356911.946127946)


@dataclass(frozen=True)
class _KnownDatums:
    """The datums of one of IGN's grids, whose files state no ellipsoids. Every target datum is on GRS80."""

    title_pattern: str
    source_crs: str
    source_datum: str
    source_ellipsoid: Ellipsoid
    target_crs: str
    target_datum: str

    def facts(self) -> dict[str, object]:
        """Returns the fields for `GridInfo`."""
        return {
            "source_crs": self.source_crs,
            "source_datum": self.source_datum,
            "source_ellipsoid": self.source_ellipsoid,
            "target_crs": self.target_crs,
            "target_datum": self.target_datum,
            "target_ellipsoid": GRS80,
        }


_KNOWN_DATUMS = (
    _KnownDatums(
        title_pattern=r"NTF.*RGF ?93|GR3D +002024",  # 002024 is IGN's code for NTF to RGF93.
        source_crs="EPSG:4275",
        source_datum="NTF",
        source_ellipsoid=_CLARKE_1880_IGN,
        target_crs="EPSG:4171",
        target_datum="RGF93 v1",
    ),
    _KnownDatums(
        title_pattern=r"NEA ?74.*RGNC",
        source_crs="EPSG:4644",
        source_datum="NEA74 Noumea",
        source_ellipsoid=_INTERNATIONAL_1924,
        target_crs="EPSG:4749",
        target_datum="RGNC91-93",
    ),
    _KnownDatums(
        title_pattern=r"IGN ?72.*RGNC",
        source_crs="EPSG:4662",
        source_datum="IGN72 Grande Terre",
        source_ellipsoid=_INTERNATIONAL_1924,
        target_crs="EPSG:4749",
        target_datum="RGNC91-93",
    ),
)


def geocentric_grid(
    probe: Probe, lattice: Lattice, nodes: Nodes, *, title: str, header: tuple[tuple[str, str], ...]
) -> Grid:
    """Returns a grid of IGN's geocentric translations, with its datums if the title identifies them."""
    datum_facts = {}
    for datums in _KNOWN_DATUMS:
        if re.search(datums.title_pattern, title, re.IGNORECASE):
            datum_facts = datums.facts()
    info = probe.info(version=title, method_reason="as IGN defines it", header=header, **datum_facts)
    return GeocentricGrid((SubGrid("", lattice, nodes),), info)


def detect(probe: Probe) -> bool:
    """Tells whether the file begins with two GR3D lines, and goes on after them."""
    lines = [line for line, _ in probe.first_lines]
    return len(lines) > 2 and lines[0].startswith(SIGNATURE) and lines[1].startswith(SIGNATURE)


def read(probe: Probe) -> Grid:
    """Reads the whole file as a grid of geocentric translations."""
    text_file = text_file_of(probe)
    header_lines, first_node = _split_header(text_file)
    cells = first_node.content.split()
    lon_column = 0
    if cells[0].isdecimal():  # The line begins with a code.
        lon_column = 1
    table = NodeTable(text_file, end_of_heading(header_lines), column_count=len(cells))
    lon, lat, *translations = read_columns(table, tuple(range(lon_column, lon_column + _COLUMNS_READ)))
    listed = geographic_grid(probe, lon=lon, lat=lat, bands=translations)

    stated_count = _stated_lattice(text_file, header_lines[1]).size
    if stated_count != len(lon):
        raise probe.file.corrupt(f"its header calls for {stated_count:,} nodes, but {len(lon):,} follow")

    header = []
    for line in header_lines:
        key, _, value = line.content.partition(" ")
        header.append((key, value))
    title = " ".join(header_lines[0].content.split())
    return geocentric_grid(probe, listed.lattice, listed.nodes, title=title, header=tuple(header))


def _split_header(text_file: TextFile) -> tuple[list[TextLine], TextLine]:
    """Returns the lines of the header, and the line of the first node."""
    lines = text_file.leading_lines(MAX_HEADER_LINES + 1)
    for index, line in enumerate(lines):
        if not line.content.startswith(SIGNATURE):
            return lines[:index], line
    raise text_file.file.corrupt("no nodes follow its header")


def _stated_lattice(text_file: TextFile, limits_line: TextLine) -> Lattice:
    words = limits_line.content.split()
    try:
        west, east, south, north, lon_step, lat_step = map(float, words[1:7])
    except ValueError as error:
        raise text_file.fault(limits_line.end, "does not give four limits and two steps") from error
    return Lattice.between(west=west, south=south, east=east, north=north, lon_step=lon_step, lat_step=lat_step)
