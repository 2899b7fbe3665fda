"""Which two datums a grid connects: as the user has declared, as its file states, or as the EPSG database lists it."""

from __future__ import annotations

import hashlib
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..base.datums import ELLIPSOID, Datum, StepDatums
from ..base.errors import InputError
from ..base.settings import NO_SETTINGS, Settings
from ..crs.crs import Crs
from ..crs.epsg import WGS84, EpsgDatabase, epsg, split_code
from ..crs.lookup import datum_coded, ellipsoid_coded, vertical_datum_coded
from ..crs.records import GridAlternative
from ..grids.grid import Grid

G = TypeVar("G", bound=Grid)

FINGERPRINT_BYTES = 1 << 16
"""So much of each end of a file tells it from others, without reading a large grid whole."""

_METHODS_THAT_REPEAT_OTHERS = ("Geog3D to Geog2D", "Point motion")

_EPSG_NAMES_OF_HEADER_NAMES = {
    "DHDN90": "DHDN",
    "RGF93": "RGF93 v1",
    "D73": "Datum 73",
    "OHD": "Old Hawaiian",
    "PR40": "Puerto Rico",
    "GU63": "Guam 1963",
    "AS62": "American Samoa 1962",
    "NAD83_1986": "NAD83",
    "NAD83_1992": "NAD83(HARN)",
    "NAD83_1993": "NAD83(HARN)",
    "HARN": "NAD83(HARN)",
    "NAD83_1997": "NAD83(HARN Corrected)",
    "NAD83_2002": "NAD83(FBN)",
    "NAD83_2007": "NAD83(NSRS2007)",
    "WGS84": "",  # Many headers mean the ellipsoid by it.
}


class CodePair(NamedTuple):
    """The codes of the CRSs that a grid leads from and to. An unknown one is empty."""

    source: str = ""
    target: str = ""


_CODES_BY_VERSION = {
    "A66_0901": CodePair("EPSG:4202", "EPSG:4283"),
    "N84_0301": CodePair("EPSG:4203", "EPSG:4283"),
}
"""Australia's headers name ellipsoids, so a renamed copy or an older extract is known by its release."""


@dataclass(frozen=True)
class _GridUse:
    """One transformation for which the EPSG database lists a grid file."""

    codes: CodePair
    """In the direction of the file."""
    accuracy: float | None
    agency_name: str


def identify(grid: G, settings: Settings = NO_SETTINGS) -> G:
    """Returns the grid with its datums, and with the codes that a copy of it is to carry."""
    declared = _declared(grid, settings)
    if declared is not None:
        return _with_datums(grid, declared, "as you declared", [])

    uses = [use for use in _uses_by_file_name(grid) if _could_be(grid, use)]
    stated = _stated_in_file(grid)
    if grid.epoch_use and stated.source:
        uses = []  # Newer databases also list velocities as a step from older versions of their datum.
    named = _named_in_header(grid)
    if all(stated) or (any(stated) and not uses):
        codes = CodePair(stated.source or named.source, stated.target or named.target)
        return _with_datums(grid, codes, "as the file states", uses)
    if uses:
        return _with_datums(grid, _likeliest(uses, named), "identified by file name in the EPSG database", uses)
    if any(named):
        return _with_datums(grid, named, "by its header", uses)
    return grid


def fingerprint(grid: Grid) -> str:
    """Identifies a grid's file by its content, so that what was declared holds under any name and in any folder."""
    file = min(grid.info.files, key=lambda file: file.path.name.casefold())
    head = file.read(0, FINGERPRINT_BYTES)
    tail = file.read(max(file.size - FINGERPRINT_BYTES, 0), FINGERPRINT_BYTES)
    return hashlib.sha256(head + tail + b"%d" % file.size).hexdigest()[:32]


def codes_to_declare(grid: Grid, source: Crs | None, target: Crs | None) -> CodePair:
    """The datums of two CRSs, for `Settings.declared_datums`. Raises if they cannot be those of this grid."""
    if grid.epoch_use:
        source_datum = _geodetic_datum(source or target)
        target_datum = _geodetic_datum(target or source)
        remedy = "Velocities hold on one datum. Choose it."
    elif grid.moves_positions:
        source_datum = _geodetic_datum(source)
        target_datum = _geodetic_datum(target)
        remedy = "Choose two CRSs from the EPSG database, on two datums."
    else:
        source_datum = _geodetic_datum(source)
        if grid.info.surface == "vertical":
            source_datum = _vertical_datum(source)
        target_datum = _vertical_datum(target)
        remedy = "Choose the CRS of its positions, and a vertical or compound CRS on its vertical datum."

    keeps_datum = source_datum == target_datum
    if not source_datum.code or not target_datum.code or keeps_datum != bool(grid.epoch_use):
        message = f"Those cannot be the datums of '{Path(grid.name).name}'. {remedy}"
        raise InputError(message, code="impossible-datums")
    return CodePair(source_datum.code, target_datum.code)


@lru_cache(maxsize=4096)
def comparable_file_name(name: str) -> str:
    """Drops case, and the "(1)" that a browser adds to a second download.

    A name with a number in it is distinctive enough to hold for any format, so it loses its extension too.
    """
    stem, dot, extension = name.casefold().rpartition(".")
    if not dot:
        stem, extension = extension, ""
    stem = re.sub(r" ?\(\d\)$", "", stem)
    if re.search(r"\d", stem):
        return stem
    return f"{stem}.{extension}"


def _geodetic_datum(crs: Crs | None) -> Datum:
    if crs is None:
        return Datum()
    return crs.datum


def _vertical_datum(crs: Crs | None) -> Datum:
    if crs is None:
        return Datum()
    return crs.vertical_datum


# The evidence


def _declared(grid: Grid, settings: Settings) -> CodePair | None:
    if not grid.info.files or not settings.declared_datums:
        return None
    codes = settings.declared_datums.get(fingerprint(grid))
    if codes is None:
        return None
    return CodePair(*codes)


def _stated_in_file(grid: Grid) -> CodePair:
    info = grid.info
    if info.surface == "vertical":
        # A GeoTIFF between two vertical datums has the CRS of its nodes, and names the first vertical CRS apart.
        number = dict(info.header).get("source_crs_epsg_code", "")
        if not number.isdecimal():
            return CodePair()
        return CodePair(f"EPSG:{number}", info.target_crs)
    if info.source_crs == WGS84 and not info.target_crs:
        return CodePair()  # A plain raster is labelled WGS 84 for want of anything better.
    return CodePair(info.source_crs, info.target_crs)


def _named_in_header(grid: Grid) -> CodePair:
    info = grid.info
    if info.version in _CODES_BY_VERSION:
        return _CODES_BY_VERSION[info.version]
    if info.source_datum == info.target_datum:
        return CodePair()
    source = _code_of_header_name(info.source_datum)
    if not grid.moves_positions:
        return CodePair(source)
    return CodePair(source, _code_of_header_name(info.target_datum))


def _code_of_header_name(name: str) -> str:
    return epsg().datum_named(_EPSG_NAMES_OF_HEADER_NAMES.get(name.upper(), name)).code


@lru_cache(maxsize=1)
def _grid_uses(database: EpsgDatabase) -> dict[str, list[_GridUse]]:
    """Every use of a grid, under the comparable form of each name that its file may have."""
    uses = defaultdict(list)
    for operation in database.grid_operations:
        if operation.method.startswith(_METHODS_THAT_REPEAT_OTHERS) or not operation.target_crs.startswith("EPSG:"):
            continue
        codes = CodePair(operation.source_crs, operation.target_crs)
        agency_names = {comparable_file_name(name) for name in operation.grid_names}
        for name in agency_names:
            uses[name].append(_GridUse(codes, operation.accuracy, operation.grid_name))

        alternative = database.grid_alternatives.get(operation.grid_name, GridAlternative(operation.grid_name))
        if alternative.inverse:
            codes = CodePair(codes.target, codes.source)
        for name in {comparable_file_name(name) for name in alternative.names} - agency_names:
            uses[name].append(_GridUse(codes, operation.accuracy, operation.grid_name))
    return dict(uses)


def _uses_by_file_name(grid: Grid) -> list[_GridUse]:
    uses = []
    for path in grid.paths:
        uses += _grid_uses(epsg()).get(comparable_file_name(path.name), [])
    return list(dict.fromkeys(uses))


def _uses_between(codes: CodePair) -> list[_GridUse]:
    """For an extract, which goes by its datums alone. It may serve whatever EPSG's grids between those datums do."""
    uses = []
    for agency_name in dict.fromkeys(_agency_names_between(codes)):
        uses += _grid_uses(epsg()).get(comparable_file_name(agency_name), [])
    return uses


def _agency_names_between(codes: CodePair) -> list[str]:
    operations = epsg().grid_operations
    return [operation.grid_name for operation in operations if (operation.source_crs, operation.target_crs) == codes]


def _could_be(grid: Grid, use: _GridUse) -> bool:
    """A file of the same name may be someone's own, of another kind or between other ellipsoids."""
    if not grid.moves_positions:
        return bool(vertical_datum_coded(use.codes.target))
    for in_header, code in zip(grid.ellipsoids(), use.codes):
        listed = ellipsoid_coded(code)
        if listed is None or (in_header is not None and not in_header.matches(listed)):
            return False
    return True


def _likeliest(uses: list[_GridUse], named: CodePair) -> CodePair:
    """Prefers the pair that the header names, then one without WGS 84, then the oldest codes."""

    def unlikeliness(codes: CodePair) -> tuple[bool, bool, list[int]]:
        return codes != named, WGS84 in codes, [int(split_code(code)[1]) for code in codes]

    return min((use.codes for use in uses), key=unlikeliness)


# The conclusion


def _with_datums(grid: G, codes: CodePair, basis: str, uses: list[_GridUse]) -> G:
    datums = _described(grid, codes, basis, uses)
    if not grid.moves_positions and vertical_datum_coded(codes.source):
        return grid.with_info(ends=datums, surface="vertical")
    if grid.moves_positions and grid.plane:  # Its own two CRSs say more than their datums do.
        return grid.with_info(ends=datums, source_crs=grid.info.source_crs or codes.source)
    if grid.kind == "geocentric":
        source_ellipsoid, target_ellipsoid = grid.ellipsoids()
        grid = grid.with_info(
            source_ellipsoid=source_ellipsoid or ellipsoid_coded(codes.source),
            target_ellipsoid=target_ellipsoid or ellipsoid_coded(codes.target),
        )
    return grid.with_info(ends=datums, source_crs=codes.source, target_crs=codes.target)


def _described(grid: Grid, codes: CodePair, basis: str, uses: list[_GridUse]) -> StepDatums:
    """The datums, with all that the EPSG database says of the grid besides."""
    datums = _step_datums(grid, codes)
    accuracies = [use.accuracy for use in uses if use.accuracy is not None and _step_datums(grid, use.codes) == datums]

    other_pairs = []
    for use in uses or _uses_between(codes):
        source_code = datum_coded(use.codes.source).code
        target_code = source_code
        if grid.moves_positions:
            target_code = datum_coded(use.codes.target).code
        other_pairs.append((source_code, target_code))

    vertical_codes = []
    if datums.source_vertical == ELLIPSOID:
        vertical_codes = [vertical_datum_coded(use.codes.target).code for use in uses]

    return replace(
        datums,
        other_pairs=tuple(other_pairs),
        vertical_codes=tuple(vertical_codes),
        basis=basis,
        accuracy=max(accuracies, default=None),
    )


def _step_datums(grid: Grid, codes: CodePair) -> StepDatums:
    if grid.moves_positions:
        source = datum_coded(codes.source) or Datum("", grid.info.source_datum or codes.source)
        if grid.epoch_use:
            return StepDatums(source, source)
        return StepDatums(source, datum_coded(codes.target) or Datum("", grid.info.target_datum or codes.target))

    geodetic = datum_coded(codes.source)
    if grid.info.surface == "ellipsoidal":
        return StepDatums(geodetic, geodetic)
    first_vertical = vertical_datum_coded(codes.source)
    second_vertical = vertical_datum_coded(codes.target)
    if first_vertical:  # Its offsets are to be added. A step subtracts its grid, and so leads back.
        return StepDatums(source_vertical=second_vertical, target_vertical=first_vertical)
    return StepDatums(
        source=geodetic,
        target=geodetic,
        source_vertical=ELLIPSOID,
        target_vertical=second_vertical or Datum("", grid.info.target_datum),
    )
