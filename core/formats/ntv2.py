"""The meaning of NTv2's records, which its binary and text forms share.

A file has an overview header, and then a header and the nodes for each sub-grid. A header is a list of records, each
a keyword and a value. Longitudes are positive west. Nodes run from the south-east corner, westward along each row.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.angles import SECONDS_PER_DEGREE
from ..base.ellipsoid import Ellipsoid
from ..base.notices import Notice
from ..engine.lattice import Lattice, LatticeError
from ..engine.nodes import Nodes
from ..grids.grid import MAX_SUBGRIDS, Grid, SubGrid
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import UNKNOWN_ACCURACY, ShiftGrid
from .nesting import link_parents
from .probe import Probe
from .writing import check_no_gaps, parents_first, unique_names

Records = dict[str, Any]
"""A header's values by their keywords. The keyword decides whether a value is an integer, a float or text."""

INTEGER_KEYS = ("NUM_OREC", "NUM_SREC", "NUM_FILE", "GS_COUNT")
AXIS_KEYS = ("MAJOR_F", "MINOR_F", "MAJOR_T", "MINOR_T")
EXTENT_KEYS = ("S_LAT", "N_LAT", "E_LONG", "W_LONG", "LAT_INC", "LONG_INC")
FLOAT_KEYS = (*AXIS_KEYS, *EXTENT_KEYS)
OVERVIEW_KEYS = ("NUM_OREC", "NUM_SREC", "NUM_FILE", "GS_TYPE", "VERSION", "SYSTEM_F", "SYSTEM_T", *AXIS_KEYS)
SUBGRID_KEYS = ("SUB_NAME", "PARENT", "CREATED", "UPDATED", *EXTENT_KEYS, "GS_COUNT")
KEY_SYNONYMS = {"DATUM_F": "SYSTEM_F", "DATUM_T": "SYSTEM_T"}

FIELD_WIDTH = 8
"""The characters in a keyword, and the most in a text value."""

# The numbers stored for each node. Some files leave out the two accuracies.
FULL_NODE = 4
SHORT_NODE = 2

# The order of a node's numbers in a file, and that of the bands of a `ShiftGrid`.
_STORED_LAT, _STORED_LON, _STORED_LAT_ACCURACY, _STORED_LON_ACCURACY = range(4)
_LON_BAND, _LAT_BAND, _LON_ACCURACY_BAND, _LAT_ACCURACY_BAND = range(4)

_NO_PARENT = "NONE"
_UNITS_PER_DEGREE = {"SECONDS": 3600.0, "MINUTES": 60.0, "DEGREES": 1.0}
_VERTICAL_NAME = re.compile(r"GEOID|(?<![A-Z])(AHD|AVWS|AGQG|NAVD|NGVD|CGVD|NZVD|EVRF|DHHN|EGM|MSL)(?![A-Z])")

_MAX_DRIFT_CELLS = 0.01
"""How far the stated spacing may put the last node from the stated limit, before the user is told."""

# The most that a trip through degrees changes a number of arc-seconds.
_RELATIVE_NOISE = 2e-15
_ABSOLUTE_NOISE = 1e-9


class StoredSubGrid(NamedTuple):
    """One sub-grid as a reader found it, before it is linked to its parent."""

    records: Records
    lattice: Lattice
    nodes: Nodes


class BandSelection(NamedTuple):
    """Which of a node's stored numbers become bands, and what each is divided by."""

    keep: tuple[int, ...]
    divisors: tuple[float, ...]


def subgrid_count(probe: Probe, overview: Records) -> int:
    """Returns the number of sub-grids that the overview states."""
    count = overview.get("NUM_FILE")
    if count is None or not 1 <= count <= MAX_SUBGRIDS:
        raise probe.file.corrupt(f"NUM_FILE is {count}, but a file has from 1 to {MAX_SUBGRIDS:,} sub-grids")
    return count


def _units_per_degree(probe: Probe, overview: Records) -> float:
    unit = overview.get("GS_TYPE", "").upper()
    if unit not in _UNITS_PER_DEGREE:
        raise probe.file.corrupt(f"GS_TYPE is '{unit}', not one of {', '.join(_UNITS_PER_DEGREE)}")
    return _UNITS_PER_DEGREE[unit]


def is_geoid(overview: Records, first_subgrid: Records) -> bool:
    """Tells whether a file has heights in place of its latitude shifts, as AUSGeoid does. Only its names show it."""
    names = (overview.get("SYSTEM_F"), overview.get("SYSTEM_T"), overview.get("VERSION"), first_subgrid.get("SUB_NAME"))
    return any(_VERTICAL_NAME.search(name.upper()) for name in names if name)


def select_bands(probe: Probe, overview: Records, *, first_subgrid: Records, per_node: int) -> BandSelection:
    """Returns how to turn a node's numbers into a height in metres, or into shifts in degrees east and north."""
    if is_geoid(overview, first_subgrid):
        return BandSelection(keep=(_STORED_LAT,), divisors=(1.0,))
    per_degree = _units_per_degree(probe, overview)
    if per_node == SHORT_NODE:
        return BandSelection(keep=(_STORED_LON, _STORED_LAT), divisors=(-per_degree, per_degree))
    return BandSelection(
        keep=(_STORED_LON, _STORED_LAT, _STORED_LON_ACCURACY, _STORED_LAT_ACCURACY),
        divisors=(-per_degree, per_degree, 1.0, 1.0),
    )


def lattice_of(probe: Probe, overview: Records, records: Records, *, number: int) -> Lattice:
    """Returns the lattice that a sub-grid's header describes. `number` counts from 1, and is for messages."""
    label = f"sub-grid {number} ('{records.get('SUB_NAME', '')}')"
    for key in (*EXTENT_KEYS, "GS_COUNT"):
        if key not in records:
            raise probe.file.corrupt(f"the header of {label} has no {key} record")
    per_degree = _units_per_degree(probe, overview)
    degrees = {key: records[key] / per_degree for key in EXTENT_KEYS}
    try:
        lattice = Lattice.between(
            west=0.0 - degrees["W_LONG"],  # Negation would turn 0 into -0.0.
            south=degrees["S_LAT"],
            east=0.0 - degrees["E_LONG"],
            north=degrees["N_LAT"],
            lon_step=degrees["LONG_INC"],
            lat_step=degrees["LAT_INC"],
        )
    except LatticeError as error:
        raise probe.file.corrupt(f"in {label} {error}") from error
    if lattice.size != records["GS_COUNT"]:
        raise probe.file.corrupt(
            f"{label} has a GS_COUNT of {records['GS_COUNT']}, but its limits and spacing give "
            f"{lattice.rows} rows of {lattice.columns}, which is {lattice.size} nodes"
        )
    return lattice


def build_grid(
    probe: Probe, overview: Records, stored_subgrids: Sequence[StoredSubGrid], *, notices: Sequence[Notice] = ()
) -> Grid:
    """Builds the shift grid, or the geoid, from what a reader found."""
    subgrids = _linked_subgrids(stored_subgrids)
    info = probe.info(
        version=overview.get("VERSION", ""),
        source_datum=overview.get("SYSTEM_F", ""),
        target_datum=overview.get("SYSTEM_T", ""),
        source_ellipsoid=_ellipsoid(overview, "MAJOR_F", "MINOR_F"),
        target_ellipsoid=_ellipsoid(overview, "MAJOR_T", "MINOR_T"),
        method_reason="the method of NTv2",
        header=tuple((key, _for_display(key, value)) for key, value in overview.items()),
        notices=(*notices, *_spacing_notices(stored_subgrids, _units_per_degree(probe, overview))),
    )
    if not is_geoid(overview, stored_subgrids[0].records):
        return ShiftGrid(subgrids, info)
    notice = Notice(
        "geoid-in-ntv2", f"'{probe.name}' is a geoid stored as NTv2: its latitude column is read as heights in metres."
    )
    return HeightGrid(subgrids, info).with_info(surface="geoid", notices=(*info.notices, notice))


def _linked_subgrids(stored_subgrids: Sequence[StoredSubGrid]) -> tuple[SubGrid, ...]:
    subgrids = []
    parent_names = []
    for records, lattice, nodes in stored_subgrids:
        name = records.get("SUB_NAME", "")
        subgrids.append(
            SubGrid(name, lattice, nodes, created=records.get("CREATED", ""), updated=records.get("UPDATED", ""))
        )
        parent_name = records.get("PARENT", "")
        if parent_name.upper() == _NO_PARENT:
            parent_name = ""
        parent_names.append(parent_name)
    return link_parents(subgrids, parent_names)


def _spacing_notices(stored_subgrids: Sequence[StoredSubGrid], per_degree: float) -> list[Notice]:
    notices = []
    for records, lattice, _ in stored_subgrids:
        lon_drift = abs(records["LONG_INC"] / per_degree / lattice.lon_step - 1) * lattice.columns
        lat_drift = abs(records["LAT_INC"] / per_degree / lattice.lat_step - 1) * lattice.rows
        if max(lon_drift, lat_drift) > _MAX_DRIFT_CELLS:
            name = records.get("SUB_NAME", "")
            message = f"The spacing of sub-grid '{name}' does not fit its limits, which are used."
            notices.append(Notice("spacing-mismatch", message))
    return notices


def _ellipsoid(overview: Records, major_key: str, minor_key: str) -> Ellipsoid | None:
    major = overview.get(major_key, 0.0)
    minor = overview.get(minor_key, 0.0)
    if not major and not minor:
        return None
    return Ellipsoid(major, minor)


def _for_display(key: str, value: str | float) -> str:
    if key in AXIS_KEYS:
        return f"{value:.3f}"
    return str(value)


def overview_records(grid: Grid) -> Records:
    """Returns the overview header to write for a grid."""
    info = grid.info
    version = info.version
    if len(version) > FIELD_WIDTH:
        version = "NTv2.0"
    source_major, source_minor = _semi_axes(info.source_ellipsoid)
    target_major, target_minor = _semi_axes(info.target_ellipsoid)
    return {
        "NUM_OREC": len(OVERVIEW_KEYS),
        "NUM_SREC": len(SUBGRID_KEYS),
        "NUM_FILE": len(grid.subgrids),
        "GS_TYPE": "SECONDS",
        "VERSION": version,
        "SYSTEM_F": info.source_datum or info.source_crs.replace(":", ""),
        "SYSTEM_T": info.target_datum or info.target_crs.replace(":", ""),
        "MAJOR_F": source_major,
        "MINOR_F": source_minor,
        "MAJOR_T": target_major,
        "MINOR_T": target_minor,
    }


def _semi_axes(ellipsoid: Ellipsoid | None) -> tuple[float, float]:
    if ellipsoid is None:
        return 0, 0
    return ellipsoid.major, ellipsoid.minor


def subgrid_records(grid: Grid) -> list[tuple[int, Records]]:
    """Returns each sub-grid's index and header, in the order in which to write them."""
    names = unique_names(grid, FIELD_WIDTH)
    # PROJ looks for a point one turn away at most, and other readers not at all: keep longitudes near -180..180.
    lon_offset = 0
    if abs(grid.bounds.west) > 180:
        centre_lon, _ = grid.bounds.centre
        lon_offset = 360 * round(centre_lon / 360)
    headers = []
    for index in parents_first(grid):
        subgrid = grid.subgrids[index]
        lattice = subgrid.lattice
        parent_name = _NO_PARENT
        if subgrid.parent is not None:
            parent_name = names[subgrid.parent]
        records = {
            "SUB_NAME": names[index],
            "PARENT": parent_name,
            "CREATED": subgrid.created,
            "UPDATED": subgrid.updated,
            "S_LAT": _to_seconds(lattice.south),
            "N_LAT": _to_seconds(lattice.north),
            "E_LONG": _to_seconds(lon_offset - lattice.east),
            "W_LONG": _to_seconds(lon_offset - lattice.west),
            "LAT_INC": _to_seconds(lattice.lat_step),
            "LONG_INC": _to_seconds(lattice.lon_step),
            "GS_COUNT": lattice.size,
        }
        headers.append((index, records))
    return headers


def _to_seconds(degrees: float) -> float:
    """Converts to arc-seconds, without the error in the last bit that comes of having been in degrees."""
    seconds = degrees * SECONDS_PER_DEGREE
    rounded = round(seconds, 6) + 0.0  # Adding zero turns -0.0 into 0.0.
    if abs(seconds - rounded) <= _RELATIVE_NOISE * abs(seconds) + _ABSOLUTE_NOISE:
        return rounded
    return seconds


def node_records(strip: np.ndarray) -> np.ndarray:
    """Returns some rows of a shift grid as NTv2 stores them: from the east, in single precision, shaped (nodes, 4)."""
    from_east = strip[:, ::-1]
    rows, columns, band_count = from_east.shape
    stored = np.empty((rows, columns, FULL_NODE), np.float32)
    np.multiply(from_east[..., _LAT_BAND], SECONDS_PER_DEGREE, out=stored[..., _STORED_LAT], casting="unsafe")
    np.multiply(from_east[..., _LON_BAND], -SECONDS_PER_DEGREE, out=stored[..., _STORED_LON], casting="unsafe")
    if band_count == FULL_NODE:
        stored[..., _STORED_LAT_ACCURACY] = from_east[..., _LAT_ACCURACY_BAND]
        stored[..., _STORED_LON_ACCURACY] = from_east[..., _LON_ACCURACY_BAND]
    else:
        stored[..., _STORED_LAT_ACCURACY] = UNKNOWN_ACCURACY
        stored[..., _STORED_LON_ACCURACY] = UNKNOWN_ACCURACY
    missing = np.isnan(stored)
    if missing.any():
        check_no_gaps(stored[..., :SHORT_NODE])  # An accuracy may be unknown, but a shift may not.
        stored[missing] = UNKNOWN_ACCURACY
    return stored.reshape(-1, FULL_NODE)
