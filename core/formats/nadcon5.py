"""The .b files of NADCON 5 and VERTCON 3, from the US National Geodetic Survey.

A file is a series of Fortran records in either byte order, each with its length in bytes before and after it. The
first holds the numbers of `CornerHeader` and a code for the type of the values. Each of the others holds a row, from
the south.

A file has one component, and only its name says which, as in nadcon5.FROM.TO.REGION.lat.trn.DATE.b. The lat and lon
files are a pair of shifts in arc-seconds, positive north and east. The eht and oht files are offsets to ellipsoidal
and orthometric heights, in metres. Files with err in place of trn hold error estimates.
"""

from __future__ import annotations

import re

import numpy as np

from ..base.errors import FormatError
from ..base.notices import Notice
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import Grid
from . import noaa_names
from .binary_nodes import RawNodes, describe_size
from .corner_header import CornerHeader
from .pairs import EAST_POSITIVE, partner_name, read_pair
from .probe import Probe
from .single_lattice import height_grid

RECORD_MARKER_BYTES = 4
HEADER_CONTENT_BYTES = 44
HEADER_BYTES = HEADER_CONTENT_BYTES + 2 * RECORD_MARKER_BYTES
VERTCON_NODATA = -999.0

_HEADER_LAYOUT = "4d3i"
_DTYPE_BY_KIND = {0: "i4", 1: "f4", 2: "i2"}

_ERRORS_NAME = re.compile(r"\.(lat|lon|eht|oht)\.err\.")
_DATUMS_NAME = re.compile(r"nadcon5\.(?P<source>[^.]+)\.(?P<target>[^.]+)\.")
_SHIFT_COMPONENT = re.compile(r"\.(lat|lon)\.trn\.", re.IGNORECASE)
_PAIR_NAME = r"(?<![a-z])(lat|lon)(?![a-z])(?!.*\.(lat|lon|eht)\.)"
"""The word lat or lon, unless a later part of the name gives the component."""


def _byte_order(probe: Probe) -> str | None:
    """Returns the byte order in which the markers at both ends of the header give its length."""
    opening = probe.order_of(0, HEADER_CONTENT_BYTES)
    closing = probe.order_of(HEADER_BYTES - RECORD_MARKER_BYTES, HEADER_CONTENT_BYTES)
    if opening != closing:
        return None
    return opening


def detect(probe: Probe) -> bool:
    """Tells whether the file begins with a Fortran record as long as the header."""
    return _byte_order(probe) is not None


def read(probe: Probe) -> Grid:
    """Opens either file of a pair as a shift grid, and any other file as a height grid."""
    name = probe.name.lower()
    if _ERRORS_NAME.search(name):
        raise probe.refuse(
            "its name says that it holds error estimates, not shifts. Open the .trn file of the same name",
            code="unsupported-content",
        )
    facts = {**_datum_facts(name), **noaa_names.NADCON5}
    partner = partner_name(probe, _PAIR_NAME, latitude="lat", longitude="lon")
    if partner is not None:
        shifts = read_pair(probe, partner, _read_nodes, EAST_POSITIVE, **facts)
        return _with_height_offsets(probe, shifts)

    if ".eht." in name:
        facts["surface"] = "ellipsoidal"
        lattice, nodes = _read_nodes(probe)
        return height_grid(probe, lattice, nodes, **facts)
    if ".oht." in name or "vertcon" in name:
        lattice, nodes = _read_nodes(probe, nodata_values=(VERTCON_NODATA,))
        return height_grid(probe, lattice, nodes, unit_stated=True)

    notice = Notice(
        "may-not-be-heights",
        f"Only the name of a .b file gives its content and unit, and '{probe.name}' is not named as NOAA names them. "
        "It is read as heights in metres, which it may not be.",
    )
    lattice, nodes = _read_nodes(probe)
    return height_grid(probe, lattice, nodes, notices=(notice,))


def _datum_facts(file_name: str) -> dict[str, str]:
    datums = _DATUMS_NAME.match(file_name)
    if datums is None:
        return {}
    return {"source_datum": datums["source"].upper(), "target_datum": datums["target"].upper()}


def _read_nodes(probe: Probe, divisor: float = 1.0, nodata_values: tuple[float, ...] = ()) -> tuple[Lattice, Nodes]:
    byte_order = _byte_order(probe)
    if byte_order is None:
        raise probe.file.corrupt("it does not begin with the header of a .b file")
    *corner, kind = probe.unpack(byte_order + _HEADER_LAYOUT, RECORD_MARKER_BYTES)
    if kind not in _DTYPE_BY_KIND:
        raise probe.refuse(f"its values are stored as kind {kind}, and only 0, 1 and 2 are known")
    lattice = CornerHeader(*corner).lattice()
    dtype = byte_order + _DTYPE_BY_KIND[kind]
    record_bytes = np.dtype(dtype).itemsize * lattice.columns + 2 * RECORD_MARKER_BYTES
    probe.expect_size(HEADER_BYTES + lattice.rows * record_bytes, describe_size(lattice))
    nodes = RawNodes(
        probe.file,
        lattice,
        offset=HEADER_BYTES + RECORD_MARKER_BYTES,
        dtype=dtype,
        gap=2 * RECORD_MARKER_BYTES,
        divisors=(divisor,),
        nulls=nodata_values,
    )
    return lattice, nodes


def _with_height_offsets(probe: Probe, shifts: Grid) -> Grid:
    """Adds the offsets to ellipsoidal heights, if their file is beside the pair. Only the newer models have one."""
    offsets_name = _SHIFT_COMPONENT.sub(".eht.trn.", probe.name)
    if offsets_name == probe.name:
        return shifts
    try:
        offsets_probe = probe.companion(offsets_name, "its heights")
    except FormatError:
        return shifts
    return shifts.with_info(offsets=read(offsets_probe), files=(*shifts.info.files, offsets_probe.file))
