"""NOAA's .b files: one component each, in Fortran records. Only the name says which component and unit."""

from __future__ import annotations

import re

from ..base.errors import FormatError
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import Grid
from . import vdatum
from .pairs import EAST_POSITIVE, partner_name, read_pair
from .probe import Probe
from .raw import RawNodes, corner_lattice
from .single import height_grid

HEADER_BYTES = 52
_STORAGE = {0: "i4", 1: "f4", 2: "i2"}


def detect(probe: Probe) -> bool:
    return probe.order_of(0, 44) is not None and probe.order_of(0, 44) == probe.order_of(48, 44)


def _component(probe: Probe, divisor: float, nulls: tuple[float, ...] = ()) -> tuple[Lattice, Nodes]:
    if not detect(probe):
        raise probe.file.corrupt("it does not begin with the header of a .b file")
    order = probe.order_of(0, 44) or ">"
    *corner, kind = probe.unpack(order + "4d3i", 4)
    if kind not in _STORAGE:
        raise probe.refuse(f"its values are stored as kind {kind}, and only 0, 1 and 2 are known")
    lattice = corner_lattice(*corner)
    row = 8 + int(_STORAGE[kind][1]) * lattice.columns
    probe.expect_size(HEADER_BYTES + lattice.rows * row, f"{lattice.rows} rows of {lattice.columns} nodes")
    dtype = order + _STORAGE[kind]
    return lattice, RawNodes(probe.file, lattice, HEADER_BYTES + 4, dtype, gap=8, divisors=(divisor,), nulls=nulls)


def _with_offsets(probe: Probe, pair: Grid) -> Grid:
    """The newer models have a third file, of offsets to ellipsoidal heights."""
    name = re.sub(r"\.(lat|lon)\.trn\.", ".eht.trn.", probe.name, flags=re.IGNORECASE)
    try:
        third = probe.companion(name, "its heights") if name != probe.name else None
    except FormatError:
        third = None
    return pair if third is None else pair.with_info(offsets=read(third), files=(*pair.info.files, third.file))


def read(probe: Probe) -> Grid:
    name = probe.name.lower()
    if re.search(r"\.(lat|lon|eht|oht)\.err\.", name):
        raise probe.refuse("by its name it holds error estimates, not shifts. Open the .trn file of the same name")
    named = re.match(r"nadcon5\.([^.]+)\.([^.]+)\.", name)
    datums = {"source_datum": named[1].upper(), "target_datum": named[2].upper()} if named else {}
    partner = partner_name(probe, r"(?<![a-z])(lat|lon)(?![a-z])(?!.*\.(lat|lon|eht)\.)", "lat", "lon")
    if partner:
        return _with_offsets(probe, read_pair(probe, partner, _component, EAST_POSITIVE, **datums, **vdatum.NADCON5))
    if ".eht." in name:
        return height_grid(probe, *_component(probe, 1.0), **datums, **{**vdatum.NADCON5, "surface": "ellipsoidal"})
    if ".oht." in name or "vertcon" in name:
        return height_grid(probe, *_component(probe, 1.0, (-999.0,)), unit_stated=True)
    notice = (
        f"A .b file tells its content and unit by its name alone, and '{probe.name}' is not named as NOAA names them. "
        "It is read as heights in metres, which it may not be."
    )
    return height_grid(probe, *_component(probe, 1.0), notices=(notice,))
