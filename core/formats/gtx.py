"""GTX, the format of NOAA's VDatum. PROJ and many agencies use it for geoids too.

A big-endian header of 40 bytes gives the latitude and the longitude of the south-west node, the latitude and longitude
steps, and the counts of rows and columns. Single-precision values follow, row by row from the south-west. An older
form has doubles, which only the length of the file reveals. The ASCII form has the same numbers as text.

VDatum also keeps horizontal shifts in pairs of GTX files, in arc-seconds and with longitude positive west. Only the
file names, such as ncla.gtx and nclo.gtx, tell these from height grids.
"""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from ..base.notices import Notice
from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import Grid
from . import noaa_names
from .binary_nodes import FLOAT32_BYTES, RawNodes, describe_size
from .corner_header import CornerHeader
from .pairs import WEST_POSITIVE, Partner, partner_name, read_pair
from .probe import Probe
from .single_lattice import height_grid
from .text_nodes import NumberStream, end_of_header, text_nodes
from .text_output import decimals_for, write_one_per_line
from .writing import height_strips

HEADER = struct.Struct(">4d2i")
FLOAT64_BYTES = 8

NODATA = -88.8888
_BINARY_NODATA_VALUES = (
    NODATA,
    float(np.float32(NODATA)),  # A file of doubles may have been converted from single precision.
    -2147479936.0,  # PROJ reports this one in some files.
)

_SHORT_PAIR_NAME = r"(?:nc|hpgn)(la|lo)(?![a-z])"
_LAT_LON_PAIR_NAME = r"(?<![a-z])(lat|lon)(?:\.trn\.\d+)?\.gtx$"
_NADCON_PAIR_NAME = r"nadcon.*\.(lat|lon)\."


def _partner(probe: Probe) -> Partner | None:
    """Returns the other half of the pair, if the file is named as half of one."""
    partner = partner_name(probe, _SHORT_PAIR_NAME, latitude="la", longitude="lo")
    if partner is not None:
        return partner
    partner = partner_name(probe, _LAT_LON_PAIR_NAME, latitude="lat", longitude="lon")
    if partner is not None:
        # LAT is also Lowest Astronomical Tide, so lat.gtx is half of a pair only if lon.gtx is beside it.
        lacks_lon_file = partner.is_longitude_file and not probe.file.path.with_name(partner.name).exists()
        if not lacks_lon_file:
            return partner
    return partner_name(probe, _NADCON_PAIR_NAME, latitude="lat", longitude="lon")


def _is_binary(probe: Probe) -> bool:
    if probe.size < HEADER.size or probe.text is not None:
        return False
    return CornerHeader(*probe.unpack(HEADER.format)).is_plausible()


def _is_ascii(probe: Probe) -> bool:
    numbers = probe.numbers_in_line(0)
    return len(numbers) == len(CornerHeader._fields) and CornerHeader(*numbers).is_plausible()


def detect(probe: Probe) -> bool:
    """Tells whether the file can be a binary GTX of heights. The format has no signature."""
    return _is_binary(probe) and _partner(probe) is None


def detect_ascii(probe: Probe) -> bool:
    """Tells whether the file can be an ASCII GTX of heights."""
    return _is_ascii(probe) and _partner(probe) is None


def detect_pair(probe: Probe) -> bool:
    """Tells whether the file can be a GTX of either form, and is named as half of a pair."""
    return (_is_binary(probe) or _is_ascii(probe)) and _partner(probe) is not None


def read(probe: Probe) -> Grid:
    """Opens a single file as a height grid, or either file of a pair as a shift grid."""
    partner = _partner(probe)
    if partner is None:
        lattice, nodes = _read_nodes(probe, divisor=1.0)
        return height_grid(probe, lattice, nodes)
    notice = Notice(
        "content-assumed",
        f"From its name, '{probe.name}' is taken to be half of a VDatum shift pair: arc-seconds, with longitude "
        "positive west.",
    )
    return read_pair(probe, partner, _read_nodes, WEST_POSITIVE, notices=(notice,), **noaa_names.NADCON5)


def _read_nodes(probe: Probe, divisor: float) -> tuple[Lattice, Nodes]:
    if _is_ascii(probe):
        lattice = CornerHeader(*probe.numbers_in_line(0)).lattice()
        stream = NumberStream(end_of_header(probe), nodata=NODATA, divisor=divisor)
        return lattice, text_nodes(probe, lattice, stream)

    lattice = CornerHeader(*probe.unpack(HEADER.format)).lattice()
    if probe.size == HEADER.size + FLOAT64_BYTES * lattice.size:
        dtype = ">f8"
    else:
        dtype = ">f4"
        probe.expect_size(HEADER.size + FLOAT32_BYTES * lattice.size, describe_size(lattice))
    nodes = RawNodes(
        probe.file, lattice, offset=HEADER.size, dtype=dtype, divisors=(divisor,), nulls=_BINARY_NODATA_VALUES
    )
    return lattice, nodes


def write(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid in the binary form, in single precision."""
    with open(path, "wb") as stream:
        stream.write(HEADER.pack(*CornerHeader.of(grid.subgrids[0].lattice)))
        for heights in height_strips(grid, progress, NODATA):
            stream.write(heights.astype(">f4").tobytes())


def write_ascii(grid: Grid, path: Path, progress: Progress) -> None:
    """Writes a height grid in the ASCII form."""
    with open(path, "wb") as stream:
        stream.write(b"%.14f %.14f %.16f %.16f %d %d\n" % CornerHeader.of(grid.subgrids[0].lattice))
        for heights in height_strips(grid, progress, NODATA):
            write_one_per_line(stream, heights, decimals_for(heights[heights != NODATA]))
