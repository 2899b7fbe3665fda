"""What the binary and the text forms of NTv2 share: the meaning of their records."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.ellipsoid import Ellipsoid
from ..engine.lattice import Lattice, LatticeError
from ..engine.nodes import Nodes
from ..grids.grid import MAX_SUBGRIDS, Grid, SubGrid
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import UNKNOWN_ACCURACY, ShiftGrid
from .nesting import link
from .probe import Probe
from .writing import parents_first, unique_names, with_marker

Records = dict[str, Any]

INTEGERS = ("NUM_OREC", "NUM_SREC", "NUM_FILE", "GS_COUNT")
AXES = ("MAJOR_F", "MINOR_F", "MAJOR_T", "MINOR_T")
LIMITS = ("S_LAT", "N_LAT", "E_LONG", "W_LONG", "LAT_INC", "LONG_INC")
OVERVIEW = (*INTEGERS[:3], "GS_TYPE", "VERSION", "SYSTEM_F", "SYSTEM_T", *AXES)
SUBGRID = ("SUB_NAME", "PARENT", "CREATED", "UPDATED", *LIMITS, "GS_COUNT")
SYNONYMS = {"DATUM_F": "SYSTEM_F", "DATUM_T": "SYSTEM_T"}

_PER_DEGREE = {"SECONDS": 3600.0, "MINUTES": 60.0, "DEGREES": 1.0}
_VERTICAL = re.compile(r"GEOID|(?<![A-Z])(AHD|AVWS|AGQG|NAVD|NGVD|CGVD|NZVD|EVRF|DHHN|EGM|MSL)(?![A-Z])")


class Part(NamedTuple):
    """One sub-grid as a reader found it."""

    records: Records
    lattice: Lattice
    nodes: Nodes


class Bands(NamedTuple):
    """Which of a node's stored values we keep, and what to divide each by."""

    keep: tuple[int, ...]
    divisors: tuple[float, ...]


def subgrid_count(probe: Probe, overview: Records) -> int:
    count = overview.get("NUM_FILE")
    if count is None or not 1 <= count <= MAX_SUBGRIDS:
        raise probe.file.corrupt(f"NUM_FILE is {count}, but a file has from 1 to {MAX_SUBGRIDS:,} sub-grids")
    return count


def per_degree(probe: Probe, overview: Records) -> float:
    unit = overview.get("GS_TYPE", "").upper()
    if unit not in _PER_DEGREE:
        raise probe.file.corrupt(f"GS_TYPE is '{unit}', not one of {', '.join(_PER_DEGREE)}")
    return _PER_DEGREE[unit]


def is_geoid(overview: Records, first: Records) -> bool:
    """AUSGeoid and its kin keep a height where the latitude shift belongs. Only their names give them away."""
    names = (overview.get("SYSTEM_F"), overview.get("SYSTEM_T"), overview.get("VERSION"), first.get("SUB_NAME"))
    return any(_VERTICAL.search(name.upper()) for name in names if name)


def bands(probe: Probe, overview: Records, first: Records, per_node: int) -> Bands:
    if is_geoid(overview, first):
        return Bands((0,), (1.0,))
    unit = per_degree(probe, overview)
    return Bands((1, 0, 3, 2)[:per_node], (-unit, unit, 1.0, 1.0)[:per_node])


def lattice_of(probe: Probe, overview: Records, records: Records, place: int) -> Lattice:
    where = f"sub-grid {place} ('{records.get('SUB_NAME', '')}')"
    for key in (*LIMITS, "GS_COUNT"):
        if key not in records:
            raise probe.file.corrupt(f"the header of {where} has no {key} record")
    south, north, east, west, lat_step, lon_step = (records[key] / per_degree(probe, overview) for key in LIMITS)
    try:
        lattice = Lattice.between(0.0 - west, south, 0.0 - east, north, lon_step, lat_step)
    except LatticeError as error:
        raise probe.file.corrupt(f"in {where} {error}") from error
    if lattice.size != records["GS_COUNT"]:
        raise probe.file.corrupt(
            f"{where} has a GS_COUNT of {records['GS_COUNT']}, but its limits and spacing give "
            f"{lattice.rows} rows of {lattice.columns}, which is {lattice.size} nodes"
        )
    return lattice


def assemble(probe: Probe, overview: Records, parts: Sequence[Part], notices: list[str]) -> Grid:
    loose = [
        SubGrid(r.get("SUB_NAME", ""), lattice, nodes, None, r.get("CREATED", ""), r.get("UPDATED", ""))
        for r, lattice, nodes in parts
    ]
    parents = [part.records.get("PARENT", "") for part in parts]
    subgrids = link(loose, ["" if parent.upper() == "NONE" else parent for parent in parents])
    for records, lattice, _ in parts:
        stated = np.array([records["LONG_INC"], records["LAT_INC"]]) / per_degree(probe, overview)
        drift = np.abs(stated / (lattice.lon_step, lattice.lat_step) - 1) * (lattice.columns, lattice.rows)
        if drift.max() > 0.01:
            notices.append(
                f"The spacing of sub-grid '{records.get('SUB_NAME', '')}' does not fit its limits, which are used."
            )
    axes = [overview.get(key, 0.0) for key in AXES]
    geoid = is_geoid(overview, parts[0].records)
    if geoid:
        notices.append(f"'{probe.name}' is a geoid stored as NTv2: its latitude column is read as heights in metres.")
    info = probe.info(
        version=overview.get("VERSION", ""),
        source_datum=overview.get("SYSTEM_F", ""),
        target_datum=overview.get("SYSTEM_T", ""),
        source_ellipsoid=Ellipsoid(*axes[:2]) if any(axes[:2]) else None,
        target_ellipsoid=Ellipsoid(*axes[2:]) if any(axes[2:]) else None,
        method_reason="the method of NTv2",
        surface="geoid" if geoid else "",
        header=tuple((key, f"{value:.3f}" if key in AXES else str(value)) for key, value in overview.items()),
        notices=tuple(notices),
    )
    return HeightGrid(subgrids, info) if geoid else ShiftGrid(subgrids, info)


def overview_records(grid: Grid) -> Records:
    info = grid.info
    axes = [
        axis for e in (info.source_ellipsoid, info.target_ellipsoid) for axis in ((e.major, e.minor) if e else (0, 0))
    ]
    datums = (
        info.source_datum or info.source_crs.replace(":", ""),
        info.target_datum or info.target_crs.replace(":", ""),
    )
    version = info.version if len(info.version) <= 8 else "NTv2.0"
    return dict(zip(OVERVIEW, (11, 11, len(grid.subgrids), "SECONDS", version, *datums, *axes)))


def subgrid_records(grid: Grid) -> list[tuple[int, Records]]:
    """Each sub-grid's index and header, in the order to write them."""
    names = unique_names(grid, 8)
    # PROJ looks for a point one turn away at most, and other readers not at all: keep longitudes near -180..180.
    turn = 360 * round(grid.bounds.centre[0] / 360) if abs(grid.bounds.west) > 180 else 0
    headers = []
    for index in parents_first(grid):
        subgrid = grid.subgrids[index]
        at = subgrid.lattice
        degrees = (at.south, at.north, turn - at.east, turn - at.west, at.lat_step, at.lon_step)
        parent = "NONE" if subgrid.parent is None else names[subgrid.parent]
        values = (names[index], parent, subgrid.created, subgrid.updated, *map(_seconds, degrees), at.size)
        headers.append((index, dict(zip(SUBGRID, values))))
    return headers


def _seconds(degrees: float) -> float:
    """Undoes the last-bit error of having been in degrees."""
    seconds = degrees * 3600
    return round(seconds, 6) + 0.0 if abs(seconds - round(seconds, 6)) <= 2e-15 * abs(seconds) + 1e-9 else seconds


def node_records(values: np.ndarray) -> np.ndarray:
    """A strip as NTv2 stores it: east to west, four single-precision values a node."""
    values = values[:, ::-1]
    records = np.empty((*values.shape[:2], 4), np.float32)
    np.multiply(values[..., 1], 3600, out=records[..., 0], casting="unsafe")
    np.multiply(values[..., 0], -3600, out=records[..., 1], casting="unsafe")
    for place, band in ((2, 3), (3, 2)):
        records[..., place] = values[..., band] if values.shape[2] == 4 else UNKNOWN_ACCURACY
    if np.isnan(records).any():
        with_marker(records[..., :2], None)
        records[np.isnan(records)] = UNKNOWN_ACCURACY
    return records.reshape(-1, 4)
