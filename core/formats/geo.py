"""HYPACK's .geo, and the NGS files that it descends from: GEOID96's .GEO and VERTCON's .94."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from ..base.ellipsoid import GRS80, Ellipsoid
from ..base.progress import Progress
from ..grids.grid import Grid
from . import nadcon, records, vdatum
from .probe import Probe
from .single import height_grid
from .text import decode
from .writing import CannotHold, fixed, height_strips, signed_east, signed_west, title, whole_seconds

NULL = -9999.0
MIN_COLUMNS = records.HEADER_BYTES // 4 - 1


def detect_hypack(probe: Probe) -> bool:
    return probe.head[:1] == {"<": b"L", ">": b"B"}.get(records.byte_order(probe) or "")


def detect_ngs(probe: Probe) -> bool:
    return records.byte_order(probe) is not None and not detect_hypack(probe) and not nadcon.detect(probe)


def read_hypack(probe: Probe) -> Grid:
    order = records.byte_order(probe) or "<"
    (major, flattening, datum), (null,) = probe.unpack(order + "2dB", 30), probe.unpack(order + "f", 92)
    # Zero is what a writer leaves in a field that it does not use, and a real separation too.
    lattice, nodes = records.read_nodes(probe, 1.0, (null,) if null else ())
    return height_grid(
        probe,
        lattice,
        nodes,
        version=decode(probe.head[1:30]),
        source_datum={1: "NAD83", 2: "ITRF"}.get(datum, ""),
        source_ellipsoid=Ellipsoid(major, major * (1 - 1 / flattening)) if flattening > 1 else None,
        header=(("Created by", decode(probe.head[56:64])), ("Null", f"{null:g}")),
    )


def read_ngs(probe: Probe) -> Grid:
    name = decode(probe.head[:56])
    if "VERTCON" in f"{name} {probe.name}".upper() or probe.suffix == ".94":
        lattice, nodes = records.read_nodes(probe, 1000.0, (9999.0,))
        notice = f"'{probe.name}' is taken to be a VERTCON grid: millimetres, with 9999 for no value."
        return height_grid(probe, lattice, nodes, version=name, unit="millimetre", unit_stated=True, notices=(notice,))
    return height_grid(probe, *records.read_nodes(probe, 1.0), version=name, **vdatum.GEOID)


def write_hypack(grid: Grid, path: Path, progress: Progress) -> None:
    at = grid.subgrids[0].lattice
    west = signed_west(at)
    if signed_east(at) > 180 + 1e-9:
        raise CannotHold("the grid crosses 180°, which the format forbids. Extract each side on its own")
    whole_seconds(at, west)
    if at.columns < MIN_COLUMNS:
        raise CannotHold(
            f"the grid has {at.columns} columns, and the header needs rows of at least {MIN_COLUMNS}. Take a wider area"
        )
    ellipsoid = grid.ellipsoid if grid.info.source_ellipsoid else GRS80
    shape = (ellipsoid.major, ellipsoid.major / (ellipsoid.major - ellipsoid.minor))
    datum = {"NAD8": 1, "ITRF": 2}.get(grid.info.source_datum[:4].upper(), 0)
    layout = (at.columns, at.rows, 1, west, at.lon_step, at.south, at.lat_step, NULL)
    header = struct.pack("<c29s2dB9x8s3i5f", b"L", fixed(title(grid), 28, b"\0"), *shape, datum, b"DATUMGRD", *layout)
    with open(path, "wb") as stream:
        stream.write(header.ljust(4 * (at.columns + 1), b"\0"))
        for values in height_strips(grid, progress, NULL):
            stream.write(np.pad(values, ((0, 0), (1, 0))).astype("<f4").tobytes())
