"""Every transformation in proj.db that can be a step of a chain, between the codes that we know datums by."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...core.base.bounds import Bounds, near
from ...core.base.datums import Datum
from ..geodesy.catalogue import query

SHIFT, GEOID, VERTICAL = "shift", "geoid", "vertical"
WGS84 = "EPSG:4326"

_GEODETIC = """
    SELECT c.code, c.datum_code, c.name, c.type, d.publication_date FROM geodetic_crs c
    JOIN geodetic_datum d ON d.auth_name = c.datum_auth_name AND d.code = c.datum_code
    WHERE c.auth_name = 'EPSG' AND NOT c.deprecated AND d.prime_meridian_code = 8901 ORDER BY CAST(c.code AS INTEGER)
"""
_PROJECTED = "SELECT code, geodetic_crs_code FROM projected_crs WHERE auth_name = 'EPSG' AND NOT deprecated"
_VERTICAL = """
    SELECT code, datum_code, name FROM vertical_crs WHERE auth_name = 'EPSG' AND NOT deprecated
    ORDER BY CAST(code AS INTEGER)
"""
_OPERATIONS = """
    SELECT o.auth_name || ':' || o.code, o.name, o.method_name, o.source_crs_code, o.target_crs_code, o.accuracy,
        o.file, e.name, e.west_lon, e.south_lat, e.east_lon, e.north_lat FROM (
        SELECT 'grid_transformation' AS kind, auth_name, code, name, method_name, source_crs_auth_name, source_crs_code,
            target_crs_code, accuracy, grid_name AS file, deprecated FROM grid_transformation
        UNION ALL SELECT 'helmert_transformation', auth_name, code, name, method_name, source_crs_auth_name,
            source_crs_code, target_crs_code, accuracy, NULL, deprecated FROM helmert_transformation
        UNION ALL SELECT 'other_transformation', auth_name, code, name, method_name, source_crs_auth_name,
            source_crs_code, target_crs_code, accuracy, NULL, deprecated FROM other_transformation) o
    JOIN usage u ON u.object_table_name = o.kind AND u.object_auth_name = o.auth_name AND u.object_code = o.code
    JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code
    WHERE o.auth_name IN ('EPSG', 'PROJ') AND o.source_crs_auth_name = 'EPSG' AND NOT o.deprecated
        AND e.west_lon IS NOT NULL
"""
# Other rows say that a newer geoid has replaced an older one, whose heights people still need.
_SUPERSEDED = "SELECT superseded_auth_name || ':' || superseded_code FROM supersession WHERE same_source_target_crs"
_ALTERNATIVES = """
    SELECT original_grid_name, proj_grid_name, old_proj_grid_name, inverse_direction, url,
        coalesce(open_license AND direct_download, 0) FROM grid_alternatives
"""
_NO_STEP = re.compile(
    r"Time-|Point motion|Geog3D to Geog2D|Height Offsets|rotation$|Affine|Axis|deformation|defmodel|velocity"
)
_NADCON5 = re.compile(r"nadcon5\.(\w+)\.(\w+)\.(\w+)\.lat\.trn\.\d+\.b")
_ROUGHER = {"EPSG:5241": 0.5}
"""S-JTSK to S-JTSK/05 is listed as exact, but leaves out a table whose corrections reach 0.47 m."""


@dataclass(frozen=True)
class GridName:
    agency: str
    proj: str = ""
    old: str = ""
    inverse: bool = False
    """Whether PROJ's file runs the other way than the agency's."""
    url: str = ""
    is_open: bool = False

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(filter(None, (self.agency, self.proj, self.old))))


@dataclass(frozen=True)
class Listing:
    code: str
    name: str
    kind: str
    start: str
    """For a geoid, the datum of its positions."""
    end: str
    accuracy: float | None
    area_name: str
    area: Bounds
    grid: GridName | None
    by_proj: bool
    """Whether PROJ runs it, and so must find any grid itself."""

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return near(self.area, lon, lat, 0.005)  # The registry rounds its limits to a hundredth.


@dataclass(frozen=True)
class Registry:
    listings: list[Listing]
    names: dict[str, str]
    """Of datums and surfaces, by our code."""
    solid: set[str]
    """The datums that have ellipsoidal heights."""
    dates: dict[str, str]

    def datum(self, code: str) -> Datum:
        return Datum(code, self.names.get(code, ""))


def box(west: float, south: float, east: float, north: float) -> Bounds:
    return Bounds(west, south, east + 360 * (east <= west), max(north, south + 1e-6))


@lru_cache(maxsize=1)
def registry() -> Registry:
    geodetic = query(_GEODETIC)
    firsts = {row[1]: row for row in reversed(geodetic) if row[3] == "geographic 2D"}
    datums = {str(row[0]): f"EPSG:{firsts[row[1]][0]}" for row in geodetic if row[1] in firsts}
    datums |= {str(code): datums[str(base)] for code, base in query(_PROJECTED) if str(base) in datums}
    levels = {row[1]: row for row in reversed(query(_VERTICAL))}
    surfaces = {str(row[0]): f"EPSG:{levels[row[1]][0]}" for row in query(_VERTICAL)}
    names = {f"EPSG:{row[0]}": row[2] for row in firsts.values()}
    names |= {f"EPSG:{row[0]}": re.sub(r" (height|depth)\b.*", "", row[2]) for row in levels.values()}
    solid = {datums[str(row[0])] for row in geodetic if row[3] == "geographic 3D" and str(row[0]) in datums}
    dates = {f"EPSG:{row[0]}": row[4] or "" for row in firsts.values()}
    return Registry(_listings(datums, surfaces), names, solid, dates)


def _listings(datums: dict[str, str], surfaces: dict[str, str]) -> list[Listing]:
    rows: list[Any] = query(_ALTERNATIVES)
    grids = {row[0]: GridName(row[0], row[1], row[2] or "", bool(row[3]), row[4] or "", bool(row[5])) for row in rows}
    superseded, found = {code for (code,) in query(_SUPERSEDED)}, {}
    for code, name, method, source, target, accuracy, file, area_name, *limits in query(_OPERATIONS):
        start, end = (datums.get(str(crs)) or surfaces.get(str(crs)) for crs in (source, target))
        kind = VERTICAL if str(source) in surfaces else GEOID if str(target) in surfaces else SHIFT
        hidden = re.search(r"\+(?:grids|file)=(\S+)", method)
        skipped = code in superseded or _NO_STEP.search(method.replace("Coordinate Frame rotation", ""))
        if start and end and start != end and not skipped and (file or kind != GEOID):
            own = file or (hidden[1] if hidden else "")
            # PROJ has had its own copies of NADCON5 since 9.2, and they may be here without being listed.
            twin = _NADCON5.sub(r"us_noaa_nadcon5_\1_\2_\3.tif", own) if _NADCON5.fullmatch(own) else ""
            grid, accuracy = grids.get(own, GridName(own, twin)) if own else None, _ROUGHER.get(code, accuracy)
            found[code] = Listing(code, name, kind, start, end, accuracy, area_name, box(*limits), grid, not file)
    return [*found.values(), *_czech_table(found)]


def _czech_table(found: dict[str, Listing]) -> list[Listing]:
    """Registries before PROJ 9.4 lack it. Its accuracy is the one that later ones give."""
    name, rough = GridName("table_yx_3_v1710.dat", "cz_cuzk_table_-y-x_3_v1710.tif"), found.get("EPSG:5241")
    if rough is None or any(own.grid and name.proj in own.grid.names for own in found.values()):
        return []
    return [replace(rough, code="ČÚZK", name="S-JTSK to S-JTSK/05", accuracy=0.035, grid=name, by_proj=False)]


@lru_cache(maxsize=1)
def by_file_name() -> dict[str, list[Listing]]:
    found = defaultdict(list)
    for listing in registry().listings:
        for name in listing.grid.names if listing.grid else ():
            found[name.casefold()].append(listing)
    return dict(found)
