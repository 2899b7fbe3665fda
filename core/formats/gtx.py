"""VDatum's GTX: big-endian floats, the older doubles, ASCII, and its pairs of latitude and longitude shifts."""

from __future__ import annotations

import struct
from pathlib import Path

from ..base.progress import Progress
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import Grid
from . import vdatum
from .pairs import WEST_POSITIVE, partner_name, read_pair
from .probe import Probe
from .raw import RawNodes, corner_lattice, looks_like_corner
from .single import height_grid
from .text import Arrangement, decimals_for, text_nodes, write_rows
from .writing import height_strips

HEADER = struct.Struct(">4d2i")
NULL = -88.8888
OTHER_NULL = -2147479936.0


def _partner(probe: Probe) -> tuple[bool, str] | None:
    return partner_name(probe, r"(?:nc|hpgn)(la|lo)(?![a-z])", "la", "lo") or partner_name(
        probe,
        r"(?<![a-z])(lat|lon)(?:\.trn\.\d+)?\.gtx$" if _has_lon_file(probe) else r"nadcon.*\.(lat|lon)\.",
        "lat",
        "lon",
    )


def _has_lon_file(probe: Probe) -> bool:
    """LAT is also Lowest Astronomical Tide, so "lat.gtx" is half of a pair only beside a "lon.gtx"."""
    partner = partner_name(probe, r"(?<![a-z])(lat|lon)(?:\.trn\.\d+)?\.gtx$", "lat", "lon")
    return partner is not None and (not partner[0] or probe.file.path.with_name(partner[1]).exists())


def _is_binary(probe: Probe) -> bool:
    return probe.size >= HEADER.size and not probe.text and looks_like_corner(*probe.unpack(HEADER.format))


def _is_ascii(probe: Probe) -> bool:
    numbers = probe.numbers_in_line(0)
    return len(numbers) == 6 and looks_like_corner(*numbers)


def detect(probe: Probe) -> bool:
    return _is_binary(probe) and not _partner(probe)


def detect_ascii(probe: Probe) -> bool:
    return _is_ascii(probe) and not _partner(probe)


def detect_pair(probe: Probe) -> bool:
    return (_is_binary(probe) or _is_ascii(probe)) and _partner(probe) is not None


def _component(probe: Probe, divisor: float) -> tuple[Lattice, Nodes]:
    if probe.text and _is_ascii(probe):
        south, west, lat_step, lon_step, rows, columns = probe.numbers_in_line(0)
        lattice = corner_lattice(south, west, lat_step, lon_step, int(rows), int(columns))
        return lattice, text_nodes(
            probe.text, probe.first_lines[0][1], lattice, Arrangement(null=NULL, divisor=divisor)
        )
    lattice = corner_lattice(*probe.unpack(HEADER.format))
    double = probe.size == HEADER.size + 8 * lattice.size
    if not double:
        probe.expect_size(HEADER.size + 4 * lattice.size, f"{lattice.rows} rows of {lattice.columns} nodes")
    # A double may hold the marker exactly or widened from single precision.
    nulls = (NULL, struct.unpack("f", struct.pack("f", NULL))[0], OTHER_NULL)
    return lattice, RawNodes(
        probe.file, lattice, HEADER.size, ">f8" if double else ">f4", divisors=(divisor,), nulls=nulls
    )


def read(probe: Probe) -> Grid:
    partner = _partner(probe)
    if partner is None:
        return height_grid(probe, *_component(probe, 1.0))
    notice = f"By its name '{probe.name}' is half of a VDatum shift pair: arc-seconds, with longitude positive west."
    return read_pair(probe, partner, _component, WEST_POSITIVE, notices=(notice,), **vdatum.NADCON5)


def _corner(lattice: Lattice) -> tuple[float, float, float, float, int, int]:
    return lattice.south, lattice.west, lattice.lat_step, lattice.lon_step, lattice.rows, lattice.columns


def write(grid: Grid, path: Path, progress: Progress) -> None:
    with open(path, "wb") as stream:
        stream.write(HEADER.pack(*_corner(grid.subgrids[0].lattice)))
        for values in height_strips(grid, progress, NULL):
            stream.write(values.astype(">f4").tobytes())


def write_ascii(grid: Grid, path: Path, progress: Progress) -> None:
    with open(path, "wb") as stream:
        stream.write(b"%.14f %.14f %.16f %.16f %d %d\n" % _corner(grid.subgrids[0].lattice))
        for values in height_strips(grid, progress, NULL):
            write_rows(stream, f"%.{decimals_for(values[values != NULL])}f\n", values.reshape(-1, 1))
