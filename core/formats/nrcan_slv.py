"""The .slv format, in which Natural Resources Canada published geoids before .byn.

A grid is two files with one stem. The .slv is text that gives the limits, the spacing and a scale factor. The .bin
holds scaled 16-bit integers, row by row from the north-west.

Neither the layout of the text nor the byte order is published, and no real file was available, so both are inferred.
Numbers in the text are accepted as the limits and the spacing only if they explain the size of the .bin exactly.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from ..base.angles import SECONDS_PER_DEGREE
from ..base.errors import GridError
from ..base.notices import Notice
from ..engine.lattice import Lattice, LatticeError
from ..grids.grid import Grid
from .binary_nodes import RawNodes
from .limits_header import LimitsHeader
from .probe import Probe
from .single_lattice import height_grid

NODATA = 32767
VALUE_BYTES = 2

MAX_LINES = 200
MAX_NUMBERS = 64
"""How much of the text is searched."""

USUAL_SCALES = (10, 100, 1000, 10000)
MAX_SCALE = 1e6

ROUGHNESS_ROWS = 16
"""How many rows from the middle of the grid are used to find the byte order."""

_LIMITS_AND_STEPS = len(LimitsHeader._fields)
_BYTE_ORDER_BY_DTYPE = {"<i2": "little-endian", ">i2": "big-endian"}
_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d{1,12}\.?\d*|\.\d+)(?:[eEdD][-+]?\d{1,2})?(?![\w.])", re.ASCII)


def detect(probe: Probe) -> bool:
    """Tells whether the file is text with the extension .slv, or a .bin beside such a file."""
    if probe.suffix == ".slv":
        return probe.text is not None
    if probe.suffix != ".bin":
        return False
    try:
        return _slv_beside(probe).text is not None
    except GridError:
        return False


def _slv_beside(probe: Probe) -> Probe:
    return probe.companion(probe.file.path.stem + ".slv", "its limits")


def read(probe: Probe) -> Grid:
    """Opens a height grid from either of its files, with a warning that says what was inferred."""
    if probe.suffix == ".slv":
        slv_probe = probe
        bin_probe = probe.companion(probe.file.path.stem + ".bin", "its values")
        files = (slv_probe.file, bin_probe.file)
    else:
        slv_probe = _slv_beside(probe)
        bin_probe = probe
        files = (bin_probe.file, slv_probe.file)

    lattice, other_numbers = _infer_lattice(slv_probe, bin_probe)
    scale = _infer_scale(slv_probe, other_numbers)
    in_each_byte_order = [
        RawNodes(bin_probe.file, lattice, offset=0, dtype=dtype, north_first=True, divisors=(scale,), nulls=(NODATA,))
        for dtype in _BYTE_ORDER_BY_DTYPE
    ]
    nodes = min(in_each_byte_order, key=_roughness)
    notice = Notice(
        "layout-inferred",
        f"The layout of '{slv_probe.name}' is unpublished and was inferred: {lattice.bounds}, {lattice.rows} rows of "
        f"{lattice.columns}, scale {scale:g}, {_BYTE_ORDER_BY_DTYPE[nodes.dtype]}. Check a point that you know.",
    )
    return height_grid(probe, lattice, nodes, files=files, notices=(notice,))


def _numbers_in(slv_probe: Probe) -> list[float]:
    if slv_probe.text is None:
        return []
    words = []
    for line in islice(slv_probe.text.lines(), MAX_LINES):
        words.extend(_NUMBER.findall(line.content))
    # Fortran writes the exponent of a double with a D.
    return [float(word.lower().replace("d", "e")) for word in words[:MAX_NUMBERS]]


def _infer_lattice(slv_probe: Probe, bin_probe: Probe) -> tuple[Lattice, list[float]]:
    """Finds six numbers in a row that explain the size of the .bin.

    Returns their lattice and the other numbers, starting with those that follow the six.
    """
    numbers = _numbers_in(slv_probe)
    starts = range(len(numbers) - _LIMITS_AND_STEPS + 1)
    # Latitudes first is the likelier order, as NRCan's other formats have it.
    for lat_first, start in product((True, False), starts):
        stop = start + _LIMITS_AND_STEPS
        for limits in _possible_limits(numbers[start:stop], lat_first=lat_first):
            try:
                lattice = limits.lattice()
            except LatticeError:
                continue
            if VALUE_BYTES * lattice.size == bin_probe.size:
                return lattice, numbers[stop:] + numbers[:start]
    raise slv_probe.refuse(
        f"no reading of its numbers as limits and spacing explains the {bin_probe.size:,} bytes of '{bin_probe.name}'"
    )


def _possible_limits(six_numbers: list[float], *, lat_first: bool) -> Iterator[LimitsHeader]:
    """Reads the numbers as degrees or arc-seconds, with the steps last or with each step after its limits."""
    for units_per_degree in (1, SECONDS_PER_DEGREE):
        angles = [number / units_per_degree for number in six_numbers]
        steps_last = ([angles[0], angles[1], angles[4]], [angles[2], angles[3], angles[5]])
        axis_by_axis = (angles[:3], angles[3:])
        for first_axis, second_axis in (steps_last, axis_by_axis):
            if lat_first:
                yield _limits(lat_axis=first_axis, lon_axis=second_axis)
            else:
                yield _limits(lat_axis=second_axis, lon_axis=first_axis)


def _limits(*, lat_axis: list[float], lon_axis: list[float]) -> LimitsHeader:
    """Each axis is two limits and a step."""
    *latitudes, lat_step = lat_axis
    *longitudes, lon_step = lon_axis
    is_positive_west = longitudes[0] >= longitudes[1] >= 0
    if is_positive_west:
        longitudes = [-longitude for longitude in longitudes]
    return LimitsHeader(
        south=min(latitudes),
        north=max(latitudes),
        west=min(longitudes),
        east=max(longitudes),
        lat_step=lat_step,
        lon_step=lon_step,
    )


def _infer_scale(slv_probe: Probe, numbers: list[float]) -> float:
    for number in numbers:
        if number in USUAL_SCALES:
            return number
    if numbers and 1 <= numbers[0] <= MAX_SCALE:
        return numbers[0]
    raise slv_probe.refuse("no scale factor was found among its numbers")


def _roughness(nodes: RawNodes) -> float:
    """Sums the differences between neighbours. In the wrong byte order a smooth surface reads as noise."""
    rows, columns = nodes.lattice.whole
    first_row = max(len(rows) // 2 - ROUGHNESS_ROWS // 2, 0)
    heights = nodes.read(rows[first_row : first_row + ROUGHNESS_ROWS], columns)[..., 0]
    return float(np.nansum(np.abs(np.diff(heights))))
