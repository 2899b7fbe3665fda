"""Natural Resources Canada's .slv: a text file that describes the 16-bit integers in a .bin beside it.

The layout of the text is unpublished, so it is inferred, and accepted only if it explains the .bin's size exactly.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from ..base.errors import GridError
from ..engine.lattice import Lattice, LatticeError
from ..grids.grid import Grid
from .probe import Probe
from .raw import RawNodes
from .single import height_grid, printed_lattice

NULL = 32767
MAX_NUMBERS = 64
_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d{1,12}\.?\d*|\.\d+)(?:[eEdD][-+]?\d{1,2})?(?![\w.])", re.ASCII)


def detect(probe: Probe) -> bool:
    if probe.suffix == ".bin":
        with suppress(GridError):
            return probe.companion(probe.file.path.stem + ".slv", "its limits").text is not None
    return probe.suffix == ".slv" and probe.text is not None


def read(probe: Probe) -> Grid:
    stem = probe.file.path.stem
    described = probe if probe.suffix == ".slv" else probe.companion(stem + ".slv", "its limits")
    data = probe.companion(stem + ".bin", "its values") if probe is described else probe
    lines = islice(described.text.lines(), 200) if described.text else ()
    words = (word for line, _ in lines for word in _NUMBER.findall(line))
    numbers = [float(word.lower().replace("d", "e")) for word in islice(words, MAX_NUMBERS)]
    fitting = [(lattice, rest) for lattice, rest in _readings(numbers) if 2 * lattice.size == data.size]
    if not fitting:
        raise described.refuse(
            f"no reading of its numbers as limits and spacing explains the {data.size:,} bytes of '{data.name}'"
        )
    lattice, rest = fitting[0]
    scales = [number for number in rest if number in (10, 100, 1000, 10000)] or [n for n in rest[:1] if 1 <= n <= 1e6]
    if not scales:
        raise described.refuse("no scale factor was found among its numbers")
    readings = [
        RawNodes(data.file, lattice, 0, dtype, north_first=True, divisors=(scales[0],), nulls=(NULL,))
        for dtype in ("<i2", ">i2")
    ]
    nodes = min(readings, key=_roughness)
    notice = (
        f"The layout of '{described.name}' is unpublished and was inferred: {lattice.bounds}, {lattice.rows} rows of "
        f"{lattice.columns}, scale {scales[0]:g}, {'little' if nodes is readings[0] else 'big'}-endian. "
        "Check a point that you know."
    )
    files = (described.file, data.file) if probe is described else (data.file, described.file)
    return height_grid(probe, lattice, nodes, files=files, notices=(notice,))


def _readings(numbers: list[float]) -> Iterator[tuple[Lattice, list[float]]]:
    """Every run of six numbers that can be limits and steps, latitudes first as in NRCan's other formats."""
    for lat_first in (True, False):
        for start in range(len(numbers) - 5):
            six, rest = numbers[start : start + 6], numbers[start + 6 :] + numbers[:start]
            for per_degree in (1, 3600):
                a, b, c, d, e, f = (number / per_degree for number in six)
                for first, second in (((a, b, e), (c, d, f)), ((a, b, c), (d, e, f))):
                    lat, lon = (first, second) if lat_first else (second, first)
                    # A west limit greater than the east one means that longitudes count westward.
                    west, east = (lon[0], lon[1]) if lon[0] < lon[1] or lon[1] < 0 else (-lon[0], -lon[1])
                    with suppress(LatticeError):
                        yield (
                            printed_lattice(
                                min(west, east), min(lat[:2]), max(west, east), max(lat[:2]), lon[2], lat[2]
                            ),
                            rest,
                        )


def _roughness(nodes: RawNodes) -> float:
    """Read in the wrong byte order, a smooth surface turns to noise."""
    rows, columns = nodes.lattice.whole
    middle = rows[max(len(rows) // 2 - 8, 0) :][:16]
    return float(np.nansum(np.abs(np.diff(nodes.read(middle, columns)[..., 0]))))
