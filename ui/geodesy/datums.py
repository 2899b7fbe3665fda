"""Which two datums a grid joins: as the user has said, as its file states, or as proj.db lists it."""

from __future__ import annotations

import hashlib
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from qgis.core import QgsSettings

from ...core.base.datums import ELLIPSOID, Datum, StepDatums
from ...core.base.errors import InputError
from ...core.grids.grid import Grid
from ..common.words import tr
from .catalogue import query
from .crs import if_given
from .registry import datum_coded, datum_named, datum_of, ellipsoid_coded, surface_coded, surface_of

G = TypeVar("G", bound=Grid)

_LISTED = """
    SELECT 'EPSG:' || t.source_crs_code, 'EPSG:' || t.target_crs_code, t.accuracy, t.grid_name, t.grid2_name,
        a.proj_grid_name, a.old_proj_grid_name, a.inverse_direction
    FROM grid_transformation t LEFT JOIN grid_alternatives a ON a.original_grid_name = t.grid_name
    WHERE t.source_crs_auth_name = 'EPSG' AND t.target_crs_auth_name = 'EPSG' AND NOT t.deprecated
        AND t.method_name NOT LIKE 'Geog3D to Geog2D%' AND t.method_name NOT LIKE 'Point motion%'
"""
_IN_HEADERS = {
    "DHDN90": "DHDN",
    "RGF93": "RGF93 v1",
    "D73": "Datum 73",
    "OHD": "Old Hawaiian",
    "PR40": "Puerto Rico",
    "GU63": "Guam 1963",
    "AS62": "American Samoa 1962",
    "NAD83_1986": "NAD83",
    "NAD83_1997": "NAD83(HARN Corrected)",
    "NAD83_2002": "NAD83(FBN)",
    "NAD83_2007": "NAD83(NSRS2007)",
    **dict.fromkeys(("HARN", "NAD83_1992", "NAD83_1993"), "NAD83(HARN)"),
    "WGS84": "",  # Many headers mean the ellipsoid by it.
}
_BY_VERSION = {"A66_0901": ("EPSG:4202", "EPSG:4283"), "N84_0301": ("EPSG:4203", "EPSG:4283")}
"""Australia's headers name ellipsoids, so a renamed copy or an older extract is known by its release."""
_WGS84 = "EPSG:4326"


class Listing(NamedTuple):
    source: str
    target: str
    accuracy: float | None
    file: str
    """The agency's name for the grid."""


def identify(grid: G) -> G:
    """The grid with its `ends`, and with the codes that a copy of it is to carry."""
    declared = str(QgsSettings().value(_setting(grid), "")).split() if grid.info.files else []
    listed = [] if len(declared) == 2 else [row for row in _listings(grid) if _fits(grid, row)]
    source, target, basis = (*declared, tr("as you declared")) if len(declared) == 2 else _evidence(grid, listed)
    if not basis:
        return grid
    ends = _ends(grid, source, target)
    accuracies = [row.accuracy for row in listed if _ends(grid, *row[:2]) == ends and row.accuracy is not None]
    kin = listed or _kin(source, target)
    others = [(datum_coded(row.source), datum_coded(row.target if grid.moves_positions else row.source)) for row in kin]
    codes = tuple((start.code, end.code) for start, end in others)
    surfaces = tuple(surface_coded(row.target).code for row in listed if ends.source_vertical == ELLIPSOID)
    ends = replace(
        ends, other_pairs=codes, vertical_codes=surfaces, basis=basis, accuracy=max(accuracies, default=None)
    )
    if not grid.moves_positions and surface_coded(source):
        return grid.with_info(ends=ends, surface="vertical")
    if grid.moves_positions and grid.plane:  # Its own two CRSs say more than their datums do.
        return grid.with_info(ends=ends, source_crs=grid.info.source_crs or source)
    if grid.kind == "geocentric":
        shapes = [own or ellipsoid_coded(code) for own, code in zip(grid.ellipsoids(), (source, target))]
        grid = grid.with_info(source_ellipsoid=shapes[0], target_ellipsoid=shapes[1])
    return grid.with_info(ends=ends, source_crs=source, target_crs=target)


def _evidence(grid: Grid, listed: list[Listing]) -> tuple[str, str, str]:
    """The codes of its two ends, and how they are known."""
    stated, named = _stated(grid), _by_header(grid)
    if all(stated) or (any(stated) and not listed):
        return stated[0] or named[0], stated[1] or named[1], tr("as the file states")
    if listed:
        best = min(listed, key=lambda row: (row[:2] != named, _WGS84 in row[:2], _numbers(row)))
        return best.source, best.target, tr("as the registry lists the file")
    return named[0], named[1], tr("by its header") if any(named) else ""


def _kin(source: str, target: str) -> list[Listing]:
    """An extract goes by its datums alone, and may serve whatever the registry's grids between them do."""
    rows = _listings(None)
    files = {row.file for row in rows if row[:2] == (source, target)}
    return [row for row in rows if row.file in files]


def _numbers(row: Listing) -> tuple[int, int]:
    return int(row.source[5:]), int(row.target[5:])


def _stated(grid: Grid) -> tuple[str, str]:
    """A GeoTIFF between two height systems has the CRS of its lattice, and names the first system apart."""
    info = grid.info
    if info.surface == "vertical":
        code = dict(info.header).get("source_crs_epsg_code", "")
        return (f"EPSG:{code}", info.target_crs) if code.isdecimal() else ("", "")
    # A plain raster is labelled WGS 84 for want of better.
    return "" if info.source_crs == _WGS84 and not info.target_crs else info.source_crs, info.target_crs


def _by_header(grid: Grid) -> tuple[str, str]:
    info = grid.info
    if info.version in _BY_VERSION:
        return _BY_VERSION[info.version]
    if info.source_datum == info.target_datum:
        return "", ""
    source, target = (
        datum_named(_IN_HEADERS.get(name.upper(), name)).code for name in (info.source_datum, info.target_datum)
    )
    return source, target * grid.moves_positions


def _ends(grid: Grid, source: str, target: str) -> StepDatums:
    if grid.moves_positions:
        start = datum_coded(source) or Datum("", grid.info.source_datum or source)
        if grid.epoch_use:
            return StepDatums(start, start)
        return StepDatums(start, datum_coded(target) or Datum("", grid.info.target_datum or target))
    if grid.info.surface == "ellipsoidal":
        return StepDatums(datum_coded(source), datum_coded(source))
    if surface_coded(source):  # Its offsets are added, so subtracting them leads back.
        return StepDatums(source_vertical=surface_coded(target), target_vertical=surface_coded(source))
    frame = datum_coded(source)
    return StepDatums(frame, frame, ELLIPSOID, surface_coded(target) or Datum("", grid.info.target_datum))


def _listings(grid: Grid | None) -> list[Listing]:
    """Under any of the grid's names, in the direction of its file; all of them for None."""
    names = {spelling(path.name) for path in grid.paths} if grid else set()
    found = []
    for source, target, accuracy, first, second, *projs, inverse in query(_LISTED):
        as_agency, as_proj = (bool(names & {spelling(n) for n in some if n}) for some in ((first, second), projs))
        if as_agency or as_proj or grid is None:
            turned = inverse and not as_agency
            found.append(Listing(*((target, source) if turned else (source, target)), accuracy, first))
    return found


@lru_cache(maxsize=4096)
def spelling(name: str) -> str:
    """Without what a browser adds to a second download. A name with a number in it holds for any format."""
    stem, _, suffix = name.casefold().rpartition(".") if "." in name else (name.casefold(), "", "")
    stem = re.sub(r" ?\(\d\)$", "", stem)
    return stem if re.search(r"\d", stem) else f"{stem}.{suffix}"


def _fits(grid: Grid, row: Listing) -> bool:
    """A file of the same name may be someone's own, of another kind or between other ellipsoids."""
    if not grid.moves_positions:
        return bool(surface_coded(row.target))
    listed = [ellipsoid_coded(code) for code in row[:2]]
    return all(other and (own is None or own.matches(other)) for own, other in zip(grid.ellipsoids(), listed))


def _setting(grid: Grid) -> str:
    """By content, so that what was declared holds under any name and in any folder."""
    file = min(grid.info.files, key=lambda file: file.path.name.casefold())
    marks = file.read(0, 1 << 16) + file.read(max(file.size - (1 << 16), 0), 1 << 16) + b"%d" % file.size
    return f"datumgrids/datums/{hashlib.sha256(marks).hexdigest()[:32]}"


def declare(grid: Grid, source: Any, target: Any) -> None:
    """Remembers two QGIS CRSs' datums for this grid, or forgets them if neither is valid."""
    if not (source.isValid() or target.isValid()):
        QgsSettings().remove(_setting(grid))
        return
    start, end = (if_given(crs) for crs in (source, target))
    if grid.epoch_use:
        datums, wanted = (
            (datum_of(start or end), datum_of(end or start)),
            tr("Velocities hold on one datum. Choose it."),
        )
    elif grid.moves_positions:
        datums, wanted = (datum_of(start), datum_of(end)), tr("Choose two CRSs from the EPSG registry, on two datums.")
    else:
        datums = (surface_of(start) if grid.info.surface == "vertical" else datum_of(start), surface_of(end))
        wanted = tr("Choose the CRS of its positions, and a vertical or compound CRS on its surface.")
    if not all(datum.code for datum in datums) or (datums[0] == datums[1]) != bool(grid.epoch_use):
        raise InputError(tr("Those cannot be the datums of '{}'. {}").format(Path(grid.name).name, wanted))
    QgsSettings().setValue(_setting(grid), " ".join(datum.code for datum in datums))
