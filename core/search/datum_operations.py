"""The transformations of the EPSG database that can be a step of a chain, each between two datums."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache

from ..base.bounds import Bounds
from ..base.datums import Datum
from ..crs.epsg import EpsgDatabase, epsg
from ..crs.records import GridAlternative, RegisteredOperation
from . import national

_UNUSABLE_METHODS = re.compile(
    r"Time-|Point motion|deformation|defmodel|velocity"  # These need an epoch.
    r"|Geog3D to Geog2D|Height Offsets"  # These repeat others, for a compound CRS.
    r"|(?<!Coordinate Frame )rotation$|Affine|Axis"  # These change the coordinate system.
)
_FILE_IN_METHOD = re.compile(r"\+(?:grids|file)=(\S+)")
"""PROJ's own entries have a PROJ string as their method."""


class OperationKind(Enum):
    """What a transformation changes."""

    SHIFT = auto()
    """Positions, from one geodetic datum to another."""
    GEOID = auto()
    """Heights, from the ellipsoid of a geodetic datum to a vertical datum."""
    VERTICAL_OFFSET = auto()
    """Heights, from one vertical datum to another."""


@dataclass(frozen=True)
class DatumOperation:
    """A transformation as the search sees it: between two datums, whichever of their CRSs it is listed for."""

    code: str
    name: str
    kind: OperationKind
    source: str
    """The code of a datum. For a geoid, that is the geodetic datum of its positions."""
    target: str
    accuracy: float | None
    """In metres."""
    area_name: str
    area_of_use: Bounds
    grid: GridAlternative | None = None
    run_by_proj: bool = False
    """Whether PROJ runs it, and so must find any grid itself."""

    @property
    def datums(self) -> frozenset[str]:
        """The codes of its two datums, in no order."""
        return frozenset((self.source, self.target))

    @property
    def country(self) -> str:
        """The first part of an area's name such as "Canada - Ontario". It need not be a country."""
        return self.area_name.partition(" - ")[0]

    def other_datum(self, code: str) -> str:
        """Given one of its datums, returns the other."""
        if code == self.source:
            return self.target
        return self.source


def datum_with_code(code: str) -> Datum:
    """The geodetic or vertical datum that the search knows by that code."""
    return epsg().datum_of_crs(code) or epsg().vertical_datum_of_crs(code) or Datum(code)


def has_ellipsoidal_heights(datum_code: str) -> bool:
    """Whether a geodetic datum has a three-dimensional CRS. Classical datums have none."""
    return bool(epsg().geographic_3d_code(datum_code))


def listed_operations() -> list[DatumOperation]:
    """All that the search can use. The first call takes a moment."""
    return _listed_in(epsg())


def operations_using(file_name: str) -> list[DatumOperation]:
    """Those whose grid has exactly that name, in either case."""
    return _by_file_name(epsg()).get(file_name.casefold(), [])


@lru_cache(maxsize=1)
def _by_file_name(database: EpsgDatabase) -> dict[str, list[DatumOperation]]:
    by_name = defaultdict(list)
    for operation in _listed_in(database):
        if operation.grid is not None:
            for name in operation.grid.names:
                by_name[name.casefold()].append(operation)
    return dict(by_name)


@lru_cache(maxsize=1)
def _listed_in(database: EpsgDatabase) -> list[DatumOperation]:
    by_code = {}
    for record in (*database.grid_operations, *database.helmert_operations, *database.other_operations):
        operation = _between_datums(record, database)
        if operation is not None:
            by_code[operation.code] = operation
    return [*by_code.values(), *_unlisted_national_grids(by_code)]


def _between_datums(record: RegisteredOperation, database: EpsgDatabase) -> DatumOperation | None:
    """None if it cannot be a step."""
    if record.superseded or _UNUSABLE_METHODS.search(record.method):
        return None
    source = _datum_code(record.source_crs, database)
    target = _datum_code(record.target_crs, database)
    if not source or not target or source == target:
        return None

    kind = OperationKind.SHIFT
    if source in database.vertical_crss:
        kind = OperationKind.VERTICAL_OFFSET
    elif target in database.vertical_crss:
        kind = OperationKind.GEOID
    if kind == OperationKind.GEOID and not record.grid_name:
        return None
    return DatumOperation(
        code=record.code,
        name=record.name,
        kind=kind,
        source=source,
        target=target,
        accuracy=national.CORRECTED_ACCURACIES.get(record.code, record.accuracy),
        area_name=record.area_name,
        area_of_use=record.area_of_use,
        grid=_grid_of(record, database),
        run_by_proj=not record.grid_name,
    )


def _datum_code(crs_code: str, database: EpsgDatabase) -> str:
    """Nothing for a CRS that is deprecated, or whose longitudes do not count from Greenwich as a chain's do."""
    record = database.geodetic_crss.get(crs_code) or database.vertical_crss.get(crs_code)
    if not crs_code.startswith("EPSG:") or (record is not None and record.deprecated):
        return ""
    if database.counts_from_greenwich(crs_code):
        return database.datum_of_crs(crs_code).code
    return database.vertical_datum_of_crs(crs_code).code


def _grid_of(record: RegisteredOperation, database: EpsgDatabase) -> GridAlternative | None:
    name = record.grid_name
    if not name:
        in_method = _FILE_IN_METHOD.search(record.method)
        if in_method is None:
            return None
        name = in_method[1]
    return database.grid_alternatives.get(name) or GridAlternative(name, national.unlisted_proj_name(name))


def _unlisted_national_grids(by_code: dict[str, DatumOperation]) -> list[DatumOperation]:
    listed_names = set()
    for operation in by_code.values():
        if operation.grid is not None:
            listed_names.update(operation.grid.names)

    added = []
    for unlisted in national.UNLISTED_GRIDS:
        if unlisted.like in by_code and unlisted.grid.proj_name not in listed_names:
            operation = replace(
                by_code[unlisted.like],
                code=unlisted.code,
                name=unlisted.name,
                accuracy=unlisted.accuracy,
                grid=unlisted.grid,
                run_by_proj=False,
            )
            added.append(operation)
    return added
