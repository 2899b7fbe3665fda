"""Shifts on a projected lattice as text: Ordnance Survey's data file, and the Czech table of Y and X."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..engine.interpolate import BIQUADRATIC
from ..grids.grid import Grid, SubGrid
from ..grids.projected_grid import ProjectedGrid
from .geotiff import known_crs
from .listed import NUMBER, columns, fit_axis, lay_out, survey
from .probe import Probe
from .proj import end_facts, plane_of

_ETRS89_ON_THE_NATIONAL_GRID = (
    'PROJCS["ETRS89 / National Grid",GEOGCS["ETRS89",DATUM["European_Terrestrial_Reference_System_1989",'
    'SPHEROID["GRS 1980",6378137,298.257222101]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],'
    'AUTHORITY["EPSG","4258"]],PROJECTION["Transverse_Mercator"],PARAMETER["latitude_of_origin",49],'
    'PARAMETER["central_meridian",-2],PARAMETER["scale_factor",0.9996012717],PARAMETER["false_easting",400000],'
    'PARAMETER["false_northing",-100000],UNIT["metre",1]]'
)
_OSTN_COLUMNS = 701


def _first_numbers(probe: Probe, *widths: int) -> np.ndarray | None:
    found = survey(probe)
    if not found or found.table.width not in widths or not all(map(NUMBER.fullmatch, sum(found.rows, []))):
        return None
    return np.clip([[float(cell.replace(",", ".")) for cell in row] for row in found.rows], -1e9, 1e9)


def detect_ostn(probe: Probe) -> bool:
    """By its record numbers, since OSTN02's file has no heading."""
    rows = _first_numbers(probe, 6, 7)
    return rows is not None and bool((rows[:, 0] == 1 + (rows[:, 1] + _OSTN_COLUMNS * rows[:, 2]) / 1000).all())


def read_ostn(probe: Probe) -> Grid:
    table: Any = (survey(probe) or [None])[0]
    east, north, *bands = columns(table, (1, 2, 3, 4, 5))
    beyond = (bands[0] == 0) & (bands[1] == 0)  # OSTN02 has zeros from 10 km offshore.
    values = [np.where(beyond, np.nan, band) for band in bands]
    facts = {
        "source_crs": "EPSG:4258",
        "surface_name": "Ordnance Datum",
        "method_reason": "as Ordnance Survey defines it",
    }
    return _grid(probe, east, north, values, _ETRS89_ON_THE_NATIONAL_GRID, "EPSG:27700", facts)


def could_be_czech(probe: Probe) -> bool:
    return _first_numbers(probe, 4) is not None


def detect_czech(probe: Probe) -> bool:
    rows = _first_numbers(probe, 4)
    if rows is None:
        return False
    inside = (np.abs(rows[:, :2] - (668_000, 1_081_000)) <= (250_000, 160_000)).all() and not (rows[:, :2] % 2000).any()
    return bool(inside and np.abs(rows[:, 2:]).max() < 3)


def read_czech(probe: Probe) -> Grid:
    """Y counts west and X south, and the result has 5,000 km added to each."""
    table: Any = (survey(probe) or [None])[0]
    east, north, *bands = -columns(table, (0, 1, 2, 3))
    notice = f"By its coordinates '{probe.name}' is ČÚZK's table from S-JTSK to S-JTSK/05."
    facts = {"constant": (-5e6, -5e6), "method": BIQUADRATIC, "method_reason": "as ČÚZK defines it"}
    facts["notices"] = () if re.search(r"table.?yx", probe.name, re.IGNORECASE) else (notice,)
    return _grid(probe, east, north, bands, "EPSG:5514", "EPSG:5516", facts)


def _grid(
    probe: Probe, east: np.ndarray, north: np.ndarray, bands: Sequence[np.ndarray], source: str, target: str, facts: Any
) -> Grid:
    crss = known_crs(source), known_crs(target)
    plane = plane_of(crss[0])
    if plane is None:
        raise probe.refuse("PROJ's database, which has its projection, cannot be read")
    if np.isnan(east).any() or np.isnan(north).any():
        raise probe.file.corrupt("one of its nodes has no position")
    across, along = fit_axis(probe, east, 0.01), fit_axis(probe, north, 0.01)
    nodes, notices = lay_out(probe, across, along, bands, most=1_000_000)
    lattice = plane.lattice(across.first, along.first, across.step, along.step, across.lines, along.lines)
    facts = {**end_facts(crss[0], "source"), **end_facts(crss[1], "target"), **facts}
    facts["notices"] = (*facts.get("notices", ()), *notices)
    return ProjectedGrid(
        (SubGrid("", lattice, nodes, plane=plane),), probe.info(target_plane=plane_of(crss[1]), **facts)
    )
