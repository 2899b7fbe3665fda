"""Two text formats that list shifts in metres at nodes on a map projection, one node on each line.

Ordnance Survey publishes OSTN15 and OSTN02 for Great Britain as CSV, with nodes 1 km apart. A line has a record
number, the ETRS89 easting and northing, their shifts to OSGB36, the geoid separation and a flag for the vertical datum.

The Czech mapping agency, ČÚZK, publishes a table from S-JTSK to S-JTSK/05, with nodes 2 km apart. A line has Y, X and
their shifts. Y counts west and X counts south, and S-JTSK/05 adds 5,000 km to each.

Neither file names its CRSs, so each is recognised by its numbers.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..base.notices import Notice
from ..crs.crs import Crs
from ..engine.interpolate import BIQUADRATIC
from ..grids.grid import Grid, SubGrid
from ..grids.projected_grid import ProjectedGrid
from .grid_crs import crs_facts, grid_projection_of
from .listed_grid import arrange_nodes, fit_lines, truncation_notices
from .node_table import NUMBER, parse_decimal, preview_table, read_columns, require_table
from .probe import Probe

if TYPE_CHECKING:
    from numpy.typing import NDArray

SAME_LINE_M = 0.01
"""Coordinates this close are on one row or column."""

NATIONAL_GRID_NODES = 1_000_000
"""A grid of up to this many nodes is accepted however few are listed. All of OSTN15 has 876,951."""

MAX_SAMPLED_NUMBER = 1e9
"""Detection clips numbers to this, so that its arithmetic cannot overflow."""

OSTN_COLUMN_COUNTS = (6, 7)
OSTN_NODES_PER_ROW = 701
OSTN_SPACING_M = 1000
_OSTN_COLUMNS_READ = (1, 2, 3, 4, 5)
_ETRS89_ON_THE_NATIONAL_GRID = (
    'PROJCS["ETRS89 / National Grid",GEOGCS["ETRS89",DATUM["European_Terrestrial_Reference_System_1989",'
    'SPHEROID["GRS 1980",6378137,298.257222101]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],'
    'AUTHORITY["EPSG","4258"]],PROJECTION["Transverse_Mercator"],PARAMETER["latitude_of_origin",49],'
    'PARAMETER["central_meridian",-2],PARAMETER["scale_factor",0.9996012717],PARAMETER["false_easting",400000],'
    'PARAMETER["false_northing",-100000],UNIT["metre",1]]'
)

CZECH_COLUMN_COUNT = 4
CZECH_SPACING_M = 2000
CZECH_MAX_SHIFT_M = 3
CZECH_FALSE_ORIGIN_M = 5e6
_CZECH_MIN_YX = (418_000, 921_000)
_CZECH_MAX_YX = (918_000, 1_241_000)
_CZECH_FILE_NAME = re.compile(r"table.?yx", re.IGNORECASE)


@dataclass(frozen=True)
class _ProjectedList:
    """The listed nodes in metres, with the definitions of the CRS that they are in and the CRS that they lead to."""

    easting: NDArray[np.float64]
    northing: NDArray[np.float64]
    bands: Sequence[NDArray[np.float64]]
    source_crs: str
    target_crs: str


def _sample_rows(probe: Probe, column_counts: Sequence[int]) -> NDArray[np.float64] | None:
    """Returns the first few lines of nodes, if they are all numbers and have one of those counts of columns."""
    preview = preview_table(probe)
    if preview is None or preview.table.column_count not in column_counts:
        return None
    rows = []
    for cells in preview.rows:
        if not all(NUMBER.fullmatch(cell) for cell in cells):
            return None
        rows.append([parse_decimal(cell) for cell in cells])
    return np.clip(rows, -MAX_SAMPLED_NUMBER, MAX_SAMPLED_NUMBER)


def detect_ostn(probe: Probe) -> bool:
    """Tells whether the record numbers follow from the positions as they do in OSTN. OSTN02 has no heading."""
    rows = _sample_rows(probe, OSTN_COLUMN_COUNTS)
    if rows is None:
        return False
    record_number, easting, northing = rows.T[:3]
    expected_number = 1 + (easting + OSTN_NODES_PER_ROW * northing) / OSTN_SPACING_M
    return bool((record_number == expected_number).all())


def read_ostn(probe: Probe) -> Grid:
    """Reads the whole file as a projected grid of shifts and geoid separations."""
    table = require_table(probe).table
    easting, northing, east_shift, north_shift, separation = read_columns(table, _OSTN_COLUMNS_READ)
    is_offshore = (east_shift == 0) & (north_shift == 0)  # OSTN02 has zeros from 10 km off the coast.
    nodes = _ProjectedList(
        easting=easting,
        northing=northing,
        bands=[np.where(is_offshore, np.nan, band) for band in (east_shift, north_shift, separation)],
        source_crs=_ETRS89_ON_THE_NATIONAL_GRID,
        target_crs="EPSG:27700",
    )
    return _projected_grid(probe, nodes).with_info(
        source_crs="EPSG:4258", surface_name="Ordnance Datum", method_reason="as Ordnance Survey defines it"
    )


def could_be_czech(probe: Probe) -> bool:
    """Tells whether the file lists four numbers on each line."""
    return _sample_rows(probe, [CZECH_COLUMN_COUNT]) is not None


def detect_czech(probe: Probe) -> bool:
    """Tells whether the first nodes lie in Czechia on multiples of 2 km, and have small shifts."""
    rows = _sample_rows(probe, [CZECH_COLUMN_COUNT])
    if rows is None:
        return False
    positions = rows[:, :2]
    shifts = rows[:, 2:]
    is_in_czechia = (positions >= _CZECH_MIN_YX).all() and (positions <= _CZECH_MAX_YX).all()
    is_on_spacing = (positions % CZECH_SPACING_M == 0).all()
    return bool(is_in_czechia and is_on_spacing and np.abs(shifts).max() < CZECH_MAX_SHIFT_M)


def read_czech(probe: Probe) -> Grid:
    """Reads the whole file as a projected grid of shifts, with every number negated to count east and north."""
    table = require_table(probe).table
    easting, northing, *shifts = -read_columns(table, tuple(range(CZECH_COLUMN_COUNT)))
    nodes = _ProjectedList(
        easting=easting, northing=northing, bands=shifts, source_crs="EPSG:5514", target_crs="EPSG:5516"
    )
    grid = _projected_grid(probe, nodes)
    notices = grid.info.notices
    if not _CZECH_FILE_NAME.search(probe.name):
        message = f"From its coordinates, '{probe.name}' is taken to be ČÚZK's table from S-JTSK to S-JTSK/05."
        notices = (Notice("content-assumed", message), *notices)
    return grid.with_info(
        constant=(-CZECH_FALSE_ORIGIN_M, -CZECH_FALSE_ORIGIN_M),
        method=BIQUADRATIC,
        method_reason="as ČÚZK defines it",
        notices=notices,
    )


def _projected_grid(probe: Probe, listed: _ProjectedList) -> Grid:
    source_crs = Crs.find(listed.source_crs)
    target_crs = Crs.find(listed.target_crs)
    projection = grid_projection_of(source_crs)
    if projection is None:
        raise probe.refuse("PROJ's database, which has its projection, cannot be read")
    if np.isnan(listed.easting).any() or np.isnan(listed.northing).any():
        raise probe.file.corrupt("one of its nodes has no position")

    columns = fit_lines(probe, listed.easting, SAME_LINE_M)
    rows = fit_lines(probe, listed.northing, SAME_LINE_M)
    nodes = arrange_nodes(probe, columns=columns, rows=rows, bands=listed.bands, small_grid_nodes=NATIONAL_GRID_NODES)
    lattice = projection.lattice(
        west=columns.first,
        south=rows.first,
        east_step=columns.step,
        north_step=rows.step,
        columns=columns.count,
        rows=rows.count,
    )
    info = probe.info(
        target_plane=grid_projection_of(target_crs),
        notices=truncation_notices(probe, columns=columns, rows=rows),
        **crs_facts(source_crs, "source"),
        **crs_facts(target_crs, "target"),
    )
    return ProjectedGrid((SubGrid("", lattice, nodes, plane=projection),), info)
