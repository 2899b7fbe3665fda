"""PROJ's copy of the EPSG dataset, proj.db. All of our SQL for it is here.

A datum goes by one code everywhere: that of its first two-dimensional geographic CRS that counts from Greenwich, or
that of its first vertical CRS. So ETRS89 is EPSG:4258, whichever of its CRSs the data is in.
"""

from __future__ import annotations

import re
import sqlite3
import threading
from collections import defaultdict
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from ..backends.current import proj, proj_folders
from ..backends.proj import ProjBackend
from ..base.bounds import Bounds
from ..base.datums import Datum
from ..base.errors import ReadError
from ..base.paths import read_only_uri
from .records import (
    GeodeticCrsRecord,
    GridAlternative,
    OperationEnds,
    ProjectedCrsRecord,
    RegisteredOperation,
    VerticalCrsRecord,
)

WGS84 = "EPSG:4326"

KNOWN_LAYOUT = "1"
"""The major version of the layout of proj.db that our SQL is written for. It has held since PROJ 7.2."""

SMALLEST_HEIGHT = 1e-6
"""Degrees. A few areas of use are a single parallel, and `Bounds` must have a height."""

_LAYOUT = "SELECT value FROM metadata WHERE key = 'DATABASE.LAYOUT.VERSION.MAJOR'"

_GEODETIC_CRSS = """
    SELECT crs.auth_name || ':' || crs.code, crs.name, crs.type, datum.auth_name || ':' || datum.code, datum.name,
        coalesce(datum.publication_date, ''), datum.prime_meridian_code = 8901, crs.deprecated
    FROM geodetic_crs crs
    JOIN geodetic_datum datum ON datum.auth_name = crs.datum_auth_name AND datum.code = crs.datum_code
    WHERE crs.auth_name NOT LIKE 'IAU%'
    ORDER BY CAST(crs.code AS INTEGER)
"""
_ESRI_DATUM_NAMES = """
    SELECT alias.alt_name, datum.name FROM alias_name alias
    JOIN geodetic_datum datum ON datum.auth_name = alias.auth_name AND datum.code = alias.code
    WHERE alias.table_name = 'geodetic_datum' AND alias.auth_name = 'EPSG' AND alias.source = 'ESRI'
"""
_VERTICAL_CRSS = """
    SELECT 'EPSG:' || crs.code, crs.name, datum.auth_name || ':' || datum.code, datum.name, unit.conv_factor,
        axis.orientation = 'down', crs.deprecated
    FROM vertical_crs crs
    JOIN vertical_datum datum ON datum.auth_name = crs.datum_auth_name AND datum.code = crs.datum_code
    JOIN axis ON axis.coordinate_system_auth_name = crs.coordinate_system_auth_name
        AND axis.coordinate_system_code = crs.coordinate_system_code
    JOIN unit_of_measure unit ON unit.auth_name = axis.uom_auth_name AND unit.code = axis.uom_code
    WHERE crs.auth_name = 'EPSG'
    ORDER BY CAST(crs.code AS INTEGER)
"""
_PROJECTED_BASES = """
    SELECT 'EPSG:' || code, geodetic_crs_auth_name || ':' || geodetic_crs_code FROM projected_crs
    WHERE auth_name = 'EPSG' AND NOT deprecated AND geodetic_crs_code IS NOT NULL
"""
_PROJECTED_ON_BASE = """
    SELECT 'EPSG:' || crs.code, crs.name, crs.conversion_auth_name || ':' || crs.conversion_code,
        (SELECT count(*) FROM compound_crs WHERE auth_name = 'EPSG' AND horiz_crs_code = crs.code),
        extent.west_lon, extent.south_lat, extent.east_lon, extent.north_lat
    FROM projected_crs crs
    JOIN usage ON usage.object_table_name = 'projected_crs' AND usage.object_auth_name = 'EPSG'
        AND usage.object_code = crs.code
    JOIN extent ON extent.auth_name = usage.extent_auth_name AND extent.code = usage.extent_code
    WHERE crs.auth_name = 'EPSG' AND NOT crs.deprecated AND extent.west_lon IS NOT NULL
        AND crs.geodetic_crs_auth_name = ? AND crs.geodetic_crs_code = ?
"""
_CONVERSION = """
    SELECT conversion_auth_name || ':' || conversion_code FROM projected_crs WHERE auth_name = ? AND code = ?
"""
_HORIZONTAL_NAMED = """
    SELECT 'EPSG:' || code FROM projected_crs WHERE auth_name = 'EPSG' AND NOT deprecated AND name = ?1
    UNION ALL SELECT 'EPSG:' || code FROM geodetic_crs
    WHERE auth_name = 'EPSG' AND NOT deprecated AND name = ?1 AND type = 'geographic 2D'
"""
_COMPOUND_PARTS = """
    SELECT horiz_crs_auth_name || ':' || horiz_crs_code, vertical_crs_auth_name || ':' || vertical_crs_code
    FROM compound_crs WHERE auth_name = ? AND code = ?
"""
_COMPOUND_OF = """
    SELECT 'EPSG:' || code FROM compound_crs
    WHERE auth_name = 'EPSG' AND NOT deprecated AND horiz_crs_auth_name || ':' || horiz_crs_code = ?
        AND vertical_crs_auth_name || ':' || vertical_crs_code = ?
"""
_ENSEMBLE_MEMBERS = """
    SELECT ensemble_auth_name || ':' || ensemble_code, member_auth_name || ':' || member_code
    FROM geodetic_datum_ensemble_member
"""
_AREA_OF_USE = """
    SELECT extent.west_lon, extent.south_lat, extent.east_lon, extent.north_lat FROM usage
    JOIN extent ON extent.auth_name = usage.extent_auth_name AND extent.code = usage.extent_code
    WHERE usage.object_table_name IN ({tables}) AND usage.object_auth_name = ? AND usage.object_code = ?
        AND extent.west_lon IS NOT NULL
"""
_CRS_TABLES = "'geodetic_crs', 'projected_crs', 'vertical_crs', 'compound_crs'"
_OPERATION_TABLES = "'helmert_transformation', 'grid_transformation', 'other_transformation', 'concatenated_operation'"
_OPERATIONS = """
    SELECT operation.auth_name || ':' || operation.code, operation.name, operation.method_name,
        'EPSG:' || operation.source_crs_code, operation.target_crs_auth_name || ':' || operation.target_crs_code,
        operation.accuracy, {grid_columns}, {has_epoch}, extent.name,
        extent.west_lon, extent.south_lat, extent.east_lon, extent.north_lat
    FROM {table} operation
    JOIN usage ON usage.object_table_name = '{table}' AND usage.object_auth_name = operation.auth_name
        AND usage.object_code = operation.code
    JOIN extent ON extent.auth_name = usage.extent_auth_name AND extent.code = usage.extent_code
    WHERE operation.auth_name IN ('EPSG', 'PROJ') AND operation.source_crs_auth_name = 'EPSG'
        AND NOT operation.deprecated AND extent.west_lon IS NOT NULL
"""
_GRID_OPERATIONS = _OPERATIONS.format(table="grid_transformation", grid_columns="grid_name, grid2_name", has_epoch=0)
_HELMERT_OPERATIONS = _OPERATIONS.format(
    table="helmert_transformation", grid_columns="NULL, NULL", has_epoch="epoch IS NOT NULL"
)
_OTHER_OPERATIONS = _OPERATIONS.format(table="other_transformation", grid_columns="NULL, NULL", has_epoch=0)
# Other rows of this table say that a newer geoid has replaced an older one, whose heights people still need.
_SUPERSEDED = "SELECT superseded_auth_name || ':' || superseded_code FROM supersession WHERE same_source_target_crs"
_OPERATION_ENDS = """
    SELECT source_crs_auth_name || ':' || source_crs_code, target_crs_auth_name || ':' || target_crs_code, accuracy
    FROM coordinate_operation_view WHERE auth_name = ? AND code = ?
"""
_GRID_ALTERNATIVES = """
    SELECT original_grid_name, proj_grid_name, coalesce(old_proj_grid_name, ''), inverse_direction, coalesce(url, ''),
        coalesce(open_license AND direct_download, 0)
    FROM grid_alternatives
"""
_LENGTH_UNIT = "SELECT conv_factor FROM unit_of_measure WHERE auth_name = 'EPSG' AND type = 'length' AND code = ?"


def split_code(code: str) -> tuple[str, str]:
    """Splits "EPSG:4326" or "epsg::4326" into the authority and the number."""
    authority, _, number = code.upper().replace("::", ":").partition(":")
    return authority, number


def area_between(west: float, south: float, east: float, north: float) -> Bounds:
    """Makes `Bounds` of an area of use, whose east limit is the smaller one if it crosses 180°."""
    if east <= west:
        east += 360
    return Bounds(west, south, east, max(north, south + SMALLEST_HEIGHT))


def _comparable(name: str) -> str:
    """Drops case, spaces and punctuation from a datum's name. The plus stays, since CH1903+ is not CH1903."""
    return re.sub(r"[^a-z0-9+]|ensemble$", "", name.lower())


def _without_meridian(datum_name: str) -> str:
    """NTF (Paris) is the datum NTF once its longitudes count from Greenwich."""
    return datum_name.rpartition(" (")[0]


class EpsgDatabase:
    """One proj.db, opened for reading. It is safe to share between threads, and it keeps its answers."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.Lock()
        self._answers: dict[tuple[object, ...], list[Any]] = {}
        try:
            self._connection = sqlite3.connect(read_only_uri(path.absolute()), uri=True, check_same_thread=False)
        except sqlite3.Error as error:
            raise self._unknown_layout(str(error)) from error
        layouts = [str(version) for (version,) in self._rows(_LAYOUT)]
        if layouts != [KNOWN_LAYOUT]:
            raise self._unknown_layout(f"its layout has the version {', '.join(layouts) or 'none'}")

    def _unknown_layout(self, reason: str) -> ReadError:
        return ReadError(
            f"PROJ's database '{self.path}' cannot be read: {reason}. If PROJ is newer than Datum Grids, update "
            "Datum Grids. Otherwise check that PROJ_DATA and PROJ_LIB do not name another program's folder.",
            code="unknown-database-layout",
        )

    def _rows(self, statement: str, *values: object) -> list[Any]:
        key = (statement, *values)
        with self._lock:
            if key not in self._answers:
                try:
                    self._answers[key] = self._connection.execute(statement, values).fetchall()
                except UnicodeError:
                    return []  # A name from a damaged file is not text, and so is the name of nothing.
                except sqlite3.Error as error:
                    raise self._unknown_layout(str(error)) from error
            return self._answers[key]

    def _first_value(self, statement: str, *values: object) -> str:
        rows = self._rows(statement, *values)
        if not rows:
            return ""
        return rows[0][0]

    # Geodetic datums

    @cached_property
    def geodetic_crss(self) -> dict[str, GeodeticCrsRecord]:
        """Those of every authority by their codes, the lowest number first."""
        return {row[0]: GeodeticCrsRecord(*row) for row in self._rows(_GEODETIC_CRSS)}

    @cached_property
    def _current_geodetic_crss(self) -> list[GeodeticCrsRecord]:
        return [crs for crs in self.geodetic_crss.values() if crs.code.startswith("EPSG:") and not crs.deprecated]

    @cached_property
    def _datums_by_official_name(self) -> dict[str, Datum]:
        datums: dict[str, Datum] = {}
        for crs in self._current_geodetic_crss:
            if crs.kind == "geographic 2D" and crs.from_greenwich:
                datums.setdefault(crs.datum_name, Datum(crs.code, crs.name))
        return datums

    @cached_property
    def _official_names(self) -> dict[str, str]:
        """The name of each datum, by the comparable form of that name or of one of its CRSs' names."""
        names = {}
        for crs in self._current_geodetic_crss:
            for name in (crs.name, crs.datum_name):
                if crs.kind == "geographic 2D" and not name.startswith(("Unknown", "Not specified")):
                    names[_comparable(name)] = crs.datum_name
        return names

    def datum_named(self, name: str) -> Datum:
        """The geodetic datum with that name, or with a geographic CRS of that name. Spelling is forgiven."""
        official_name = self._official_names.get(_comparable(name), "")
        for candidate in (official_name, _without_meridian(name), _without_meridian(official_name)):
            if candidate in self._datums_by_official_name:
                return self._datums_by_official_name[candidate]
        return Datum()

    def datum_with_esri_name(self, name: str) -> Datum:
        """The geodetic datum that Esri's software calls so, as in "D_Jamaica_2001"."""
        for esri_name, official_name in self._rows(_ESRI_DATUM_NAMES):
            if esri_name in (name, f"D_{name.replace(' ', '_')}"):
                return self.datum_named(official_name)
        return Datum()

    def datum_of_crs(self, code: str) -> Datum:
        """The geodetic datum of a geographic, geocentric or current projected CRS; nothing for any other code."""
        crs = self.geodetic_crss.get(code)
        if crs is None and code:
            crs = self.geodetic_crss.get(self._projected_bases.get(code, ""))
        if crs is None:
            return Datum()
        return self.datum_named(crs.datum_name)

    def datum_with_id(self, datum_code: str) -> Datum:
        """The geodetic datum with its own code, such as EPSG:6277, as opposed to the code of one of its CRSs."""
        for crs in self._current_geodetic_crss:
            if crs.datum_code == datum_code:
                return self.datum_named(crs.datum_name)
        return Datum()

    def counts_from_greenwich(self, code: str) -> bool:
        """Whether a geographic, geocentric or current projected CRS has Greenwich as its prime meridian."""
        crs = self.geodetic_crss.get(self._projected_bases.get(code, code))
        return crs is not None and crs.from_greenwich

    @cached_property
    def _projected_bases(self) -> dict[str, str]:
        return dict(self._rows(_PROJECTED_BASES))

    @cached_property
    def _three_dimensional_codes(self) -> dict[str, str]:
        codes: dict[str, str] = {}
        for crs in self._current_geodetic_crss:
            if crs.kind == "geographic 3D" and crs.from_greenwich:
                codes.setdefault(self.datum_named(crs.datum_name).code, crs.code)
        return codes

    def geographic_3d_code(self, datum_code: str) -> str:
        """The code of the CRS with ellipsoidal heights on a datum. Classical datums have none."""
        return self._three_dimensional_codes.get(datum_code, "")

    def is_ensemble_member(self, member_code: str, ensemble_code: str) -> bool:
        """Whether one datum is a member of a datum ensemble, as ETRF2000 is of ETRS89."""
        member = self.geodetic_crss.get(member_code)
        ensemble = self.geodetic_crss.get(ensemble_code)
        if member is None or ensemble is None:
            return False
        return (ensemble.datum_code, member.datum_code) in self._rows(_ENSEMBLE_MEMBERS)

    # Vertical datums

    @cached_property
    def vertical_crss(self) -> dict[str, VerticalCrsRecord]:
        """EPSG's by their codes, the lowest number first."""
        return {row[0]: VerticalCrsRecord(*row) for row in self._rows(_VERTICAL_CRSS)}

    @cached_property
    def _vertical_crss_by_datum(self) -> dict[str, list[VerticalCrsRecord]]:
        by_datum = defaultdict(list)
        for crs in self.vertical_crss.values():
            if not crs.deprecated:
                by_datum[crs.datum_code].append(crs)
        return dict(by_datum)

    def vertical_crss_like(self, code: str) -> list[VerticalCrsRecord]:
        """The current vertical CRSs that share the datum of one. They differ in unit and direction."""
        if code not in self.vertical_crss:
            return []
        return self._vertical_crss_by_datum.get(self.vertical_crss[code].datum_code, [])

    def vertical_datum_of_crs(self, code: str) -> Datum:
        """The datum of a vertical CRS, under a short name such as NAP; nothing for any other code."""
        crss = self.vertical_crss_like(code)
        if not crss:
            return Datum()
        short_name = re.sub(r" (height|depth)\b.*", "", crss[0].name)
        return Datum(crss[0].code, short_name)

    def vertical_datum_named(self, name: str) -> Datum:
        """The vertical datum with that name, or with a vertical CRS of that name. Spelling is forgiven."""
        wanted = _comparable(name)
        for crs in self.vertical_crss.values():
            if wanted in (_comparable(crs.name), _comparable(crs.datum_name)):
                return self.vertical_datum_of_crs(crs.code)
        return Datum()

    # Projected and compound CRSs

    def projected_crss_on(self, geographic_code: str) -> list[ProjectedCrsRecord]:
        """The current projected CRSs that are based on a geographic one."""
        records = []
        for code, name, conversion, compounds, *limits in self._rows(_PROJECTED_ON_BASE, *split_code(geographic_code)):
            area = area_between(*limits)
            records.append(ProjectedCrsRecord(code, name, conversion, area_of_use=area, compound_count=compounds))
        return records

    def conversion_code(self, projected_code: str) -> str:
        """The code of a CRS's map projection, or nothing."""
        return self._first_value(_CONVERSION, *split_code(projected_code)) or ""

    def horizontal_code_named(self, name: str) -> str:
        """The code of the projected or two-dimensional geographic CRS with exactly that name, or nothing."""
        return self._first_value(_HORIZONTAL_NAMED, name)

    def compound_parts(self, code: str) -> tuple[str, str] | None:
        """The codes of the horizontal and the vertical part of a compound CRS."""
        rows = self._rows(_COMPOUND_PARTS, *split_code(code))
        if not rows:
            return None
        return rows[0]

    def compound_code(self, horizontal_code: str, vertical_code: str) -> str:
        """The code of the compound CRS with those two parts, or nothing."""
        return self._first_value(_COMPOUND_OF, horizontal_code, vertical_code)

    def crs_area(self, code: str) -> Bounds | None:
        """The area of use of a CRS."""
        return self._area_of_use(_CRS_TABLES, code)

    def _area_of_use(self, tables: str, code: str) -> Bounds | None:
        rows = self._rows(_AREA_OF_USE.format(tables=tables), *split_code(code))
        if not rows:
            return None
        return area_between(*rows[0])

    def metres_per_unit(self, unit_number: int) -> float | None:
        """The size of a unit of length, by its EPSG number."""
        rows = self._rows(_LENGTH_UNIT, unit_number)
        if not rows:
            return None
        return rows[0][0]

    # Coordinate operations

    @cached_property
    def grid_operations(self) -> list[RegisteredOperation]:
        """The current transformations that apply a grid."""
        return self._operations(_GRID_OPERATIONS)

    @cached_property
    def helmert_operations(self) -> list[RegisteredOperation]:
        """The current Helmert transformations."""
        return self._operations(_HELMERT_OPERATIONS)

    @cached_property
    def other_operations(self) -> list[RegisteredOperation]:
        """The remaining current transformations, such as offsets and triangulations."""
        return self._operations(_OTHER_OPERATIONS)

    def _operations(self, statement: str) -> list[RegisteredOperation]:
        superseded = {code for (code,) in self._rows(_SUPERSEDED)}
        operations = []
        for row in self._rows(statement):
            code, name, method, source, target, accuracy, first_grid, second_grid, has_epoch, area_name, *limits = row
            operation = RegisteredOperation(
                code=code,
                name=name,
                method=method,
                source_crs=source,
                target_crs=target,
                accuracy=accuracy,
                grid_names=tuple(grid for grid in (first_grid, second_grid) if grid),
                area_name=area_name,
                area_of_use=area_between(*limits),
                is_time_dependent_helmert=bool(has_epoch),
                superseded=code in superseded,
            )
            operations.append(operation)
        return operations

    def operation_ends(self, code: str) -> OperationEnds | None:
        """None if there is no coordinate operation with that code."""
        rows = self._rows(_OPERATION_ENDS, *split_code(code))
        if not rows:
            return None
        return OperationEnds(*rows[0])

    def operation_area(self, code: str) -> Bounds | None:
        """The area of use of a coordinate operation."""
        return self._area_of_use(_OPERATION_TABLES, code)

    @cached_property
    def grid_alternatives(self) -> dict[str, GridAlternative]:
        """PROJ's names for grids, by the agency's name."""
        alternatives = {}
        for agency_name, proj_name, old_proj_name, inverse, url, is_open in self._rows(_GRID_ALTERNATIVES):
            alternatives[agency_name] = GridAlternative(
                agency_name=agency_name,
                proj_name=proj_name,
                old_proj_name=old_proj_name,
                inverse=bool(inverse),
                url=url,
                is_open=bool(is_open),
            )
        return alternatives


def epsg() -> EpsgDatabase:
    """The database of the PROJ that is in use."""
    return _database_of(proj())


@lru_cache(maxsize=1)
def _database_of(backend: ProjBackend) -> EpsgDatabase:
    folders = proj_folders()
    for folder in folders:
        if (folder / "proj.db").is_file():
            return EpsgDatabase(folder / "proj.db")
    searched = ", ".join(str(folder) for folder in folders) or "no folder"
    message = f"PROJ's database, proj.db, is missing. It was looked for in {searched}. Check PROJ_DATA and PROJ_LIB."
    raise ReadError(message, code="database-missing")
