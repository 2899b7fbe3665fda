"""Where data on one datum is likely to be wanted: in the same zone on a newer datum, or with other heights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..base.datums import ELLIPSOID, Datum
from ..crs.crs import Crs
from ..crs.epsg import WGS84, epsg, split_code
from ..crs.lookup import is_geocentric_datum
from ..datums.matching import ReferenceSystemInfo
from . import national
from .countries import CountryMap
from .datum_operations import (
    DatumOperation,
    OperationKind,
    datum_with_code,
    has_ellipsoidal_heights,
    listed_operations,
)
from .grid_files import GridFileIndex
from .same_zone import same_zone_on
from .sample_points import SamplePoints

MAX_NEWER_DATUMS = 6
MAX_OLDER_DATUMS = 4
MAX_VERTICAL_DATUMS = 5

LEAST_COVERAGE = 0.5
"""A transformation must reach this share of the data to suggest a target, unless no grid of its datum does."""
UNRATED_SHIFT_ERROR = 99.0
UNRATED_HEIGHT_ERROR = 9.0
"""Metres, for ordering transformations that state no accuracy."""
UNDATED_DATUM_YEAR = "1989"
"""Ensembles have no date in the database. This is that of ETRS89."""
LOCAL_AREA_RATIO = 5
"""A national geoid yields to one whose area is so many times smaller. Great Britain's area takes in Belfast."""


@dataclass(frozen=True)
class TargetOption:
    """A target that a user can choose: a CRS, or other heights at the same positions."""

    crs: Crs | None = None
    """None if positions are to stay."""
    vertical_datum: Datum = Datum()
    """What the heights are to be above; nothing if they are to stay."""

    @classmethod
    def of(cls, crs: Crs) -> TargetOption:
        """For a CRS that the user has given whole."""
        return cls(crs, crs.vertical_datum)

    @property
    def has_positions(self) -> bool:
        """False for heights alone, be they given by a vertical datum or by a vertical CRS."""
        return self.crs is not None and self.crs.has_positions

    @property
    def datums(self) -> ReferenceSystemInfo:
        """What to search for."""
        return ReferenceSystemInfo.of(self.crs, "the target CRS").with_vertical_datum(self.vertical_datum)


def suggest_targets(
    source: Crs,
    points: SamplePoints,
    index: GridFileIndex,
    *,
    heights: Datum | None = None,
    preferred: Crs | None = None,
) -> list[TargetOption]:
    """The likeliest targets first.

    `heights` is what the data's heights are above: an empty datum if that is unknown, and None if it has none.
    `preferred` is a CRS that the user works in, such as the project's. It is offered if its datum is.
    """
    datum_code = source.datum.code
    operations = _local_operations(points, datum_code, CountryMap(index.settings.countries_file))
    newer = _newer_datums(datum_code, operations, index)
    older = _older_datums(datum_code, operations)

    likely_crss = [same_zone_on(datum_with_code(code), source, points.centre) for code in newer]
    if preferred is not None and preferred.datum.code in newer:
        likely_crss.insert(0, preferred.horizontal)
    elif preferred is not None and preferred.datum.code in older:
        likely_crss.append(preferred.horizontal)
    if newer:
        likely_crss.append(Crs.find(newer[0]))
    unlikely_crss = [same_zone_on(datum_with_code(code), source, points.centre) for code in older]
    if datum_code != WGS84:
        unlikely_crss.append(Crs.find(WGS84))

    other_heights = []
    if heights is not None:
        vertical_datums = _vertical_datums(datum_code, heights, operations, index)
        other_heights = [TargetOption(vertical_datum=datum) for datum in vertical_datums]
    if newer:
        options = [*_as_options(likely_crss), *other_heights]
    else:
        options = [*other_heights, *_as_options(likely_crss)]
    return list(dict.fromkeys([*options, *_as_options(unlikely_crss)]))


def _as_options(crss: Sequence[Crs | None]) -> list[TargetOption]:
    return [TargetOption(crs) for crs in crss if crs is not None]


def _local_operations(points: SamplePoints, datum_code: str, countries: CountryMap) -> list[DatumOperation]:
    """Those that reach enough of the points, and are not another country's."""
    bounds = points.bounds
    shares = {}
    for operation in listed_operations():
        if operation.area_of_use.overlap(bounds):
            shares[operation] = points.within(operation.area_of_use).mean()
    grid_shares = [share for operation, share in shares.items() if operation.grid and datum_code in operation.datums]
    enough = min(LEAST_COVERAGE, max(grid_shares, default=1))
    operations = [operation for operation, share in shares.items() if share > 0 and share >= enough]

    country = countries.country_at(*points.centre)
    if not any(country in operation.area_name for operation in operations):
        return operations
    return [
        operation
        for operation in operations
        if country in operation.area_name or operation.country not in countries.names()
    ]


# Geodetic datums


class _Age(NamedTuple):
    """Greater is newer. Any geocentric datum is newer than any classical one."""

    is_geocentric: bool
    published: str


class _Neighbour(NamedTuple):
    """A datum that one transformation leads to."""

    code: str
    operation: DatumOperation

    @property
    def error(self) -> float:
        return self.operation.accuracy or UNRATED_SHIFT_ERROR


def _age(code: str) -> _Age:
    return _Age(is_geocentric_datum(code), epsg().geodetic_crss[code].published or UNDATED_DATUM_YEAR)


def _neighbours(code: str, operations: Sequence[DatumOperation]) -> list[_Neighbour]:
    neighbours = []
    for operation in operations:
        if operation.kind == OperationKind.SHIFT and code in operation.datums:
            other_code = operation.other_datum(code)
            if national.is_national_datum(datum_with_code(other_code).name):
                neighbours.append(_Neighbour(other_code, operation))
    return neighbours


def _newer_neighbours(code: str, operations: Sequence[DatumOperation]) -> list[_Neighbour]:
    return [neighbour for neighbour in _neighbours(code, operations) if _age(neighbour.code) > _age(code)]


def _successors(code: str, operations: Sequence[DatumOperation], *, is_source: bool = False) -> list[str]:
    """The newer datums that a grid leads to, the most accurate first. A classical source may do without a grid."""
    newer = _newer_neighbours(code, operations)
    successors = [neighbour for neighbour in newer if neighbour.operation.grid is not None]
    if not successors and is_source and not is_geocentric_datum(code):
        successors = newer
    successors.sort(key=lambda neighbour: (neighbour.error, int(split_code(neighbour.code)[1])))
    return [neighbour.code for neighbour in successors]


def _newer_datums(code: str, operations: Sequence[DatumOperation], index: GridFileIndex) -> list[str]:
    """The line of datums that followed one, newest first, but led by the newest that installed grids reach."""
    first_successors = _successors(code, operations, is_source=True)
    if not first_successors:
        return []
    line = []
    successors = first_successors
    while successors:
        line.append(successors[0])
        successors = _successors(line[-1], operations)

    likeliest = line[-1]
    for earlier, later in zip([code, *line], line):
        if not _can_be_run(earlier, later, operations, index):
            break
        likeliest = later
    return list(dict.fromkeys([likeliest, *reversed(line), *first_successors]))[:MAX_NEWER_DATUMS]


def _can_be_run(earlier: str, later: str, operations: Sequence[DatumOperation], index: GridFileIndex) -> bool:
    """Whether a grid between two datums is here, or the most accurate transformation between them needs none."""
    options = [neighbour for neighbour in _neighbours(earlier, operations) if neighbour.code == later]
    least_error = min(option.error for option in options)
    for option in options:
        if index.has_grid_of(option.operation):
            return True
        if option.operation.grid is None and option.error == least_error:
            return True
    return False


def _older_datums(code: str, operations: Sequence[DatumOperation]) -> list[str]:
    """Those that a grid leads back to, the most accurate first."""
    older = []
    for neighbour in _neighbours(code, operations):
        if neighbour.operation.grid is not None and _age(neighbour.code) < _age(code):
            older.append(neighbour)
    older.sort(key=lambda neighbour: (neighbour.error, neighbour.code))
    return list(dict.fromkeys(neighbour.code for neighbour in older))[:MAX_OLDER_DATUMS]


# Vertical datums


def _vertical_datums(
    geodetic_code: str, heights: Datum, operations: Sequence[DatumOperation], index: GridFileIndex
) -> list[Datum]:
    """The ellipsoid comes first if the heights are not above it. Then local ones, installed ones, and accurate ones."""
    neighbours = [_Neighbour(geoid.target, geoid) for geoid in _geoids_for(geodetic_code, operations)]
    for operation in operations:
        if operation.kind == OperationKind.VERTICAL_OFFSET and heights.code in operation.datums:
            neighbours.append(_Neighbour(operation.other_datum(heights.code), operation))
    smallest_area = min((_area_size(neighbour.operation) for neighbour in neighbours), default=0.0)

    def unlikeliness(neighbour: _Neighbour) -> tuple[bool, bool, float]:
        operation = neighbour.operation
        is_global = operation.area_of_use.width >= 360
        yields_to_local_one = not is_global and smallest_area < _area_size(operation) / LOCAL_AREA_RATIO
        return yields_to_local_one, not index.has_grid_of(operation), operation.accuracy or UNRATED_HEIGHT_ERROR

    datums = []
    if heights.code:
        datums.append(ELLIPSOID)
    for code in dict.fromkeys(neighbour.code for neighbour in sorted(neighbours, key=unlikeliness)):
        if code != heights.code and code not in national.VAGUE_VERTICAL_DATUMS:
            datums.append(datum_with_code(code))
    return datums[:MAX_VERTICAL_DATUMS]


def _geoids_for(geodetic_code: str, operations: Sequence[DatumOperation]) -> list[DatumOperation]:
    if not has_ellipsoidal_heights(geodetic_code):
        return []
    geoids = [operation for operation in operations if operation.kind == OperationKind.GEOID]
    fitting = [geoid for geoid in geoids if geoid.source in (geodetic_code, WGS84)]
    if geodetic_code == WGS84:  # A receiver that is corrected from a national network still says WGS 84.
        return [*fitting, *geoids]
    return fitting


def _area_size(operation: DatumOperation) -> float:
    return operation.area_of_use.width * operation.area_of_use.height
