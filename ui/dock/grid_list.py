"""A grid as a line in a list: its datums and its area, by the registry if that knows the file, else by its header."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ...core.base.bounds import Bounds
from ...core.base.datums import ELLIPSOID, arrow
from ...core.base.errors import GridError
from ...core.base.files import SourceFile
from ..finding.listings import GEOID, WGS84, by_file_name, registry
from ..geodesy.chains import open_applied


class Entry(NamedTuple):
    path: str
    text: str
    area: Bounds | None


def entry_for(path: str) -> Entry:
    name, known = Path(path).name, registry()
    listed = sorted(
        by_file_name().get(name.casefold(), ()),
        key=lambda own: (WGS84 in (own.start, own.end), own.accuracy or 0, own.code),
    )
    for own in listed[:1]:
        ends = [ELLIPSOID if own.kind == GEOID else known.datum(own.start), known.datum(own.end)]
        back = own.grid is not None and own.grid.inverse and name.casefold() != own.grid.agency.casefold()
        return Entry(
            path, f"{name} · {arrow(*ends[:: -1 if back else 1])} · {own.area_name.partition(' - ')[0]}", own.area
        )
    try:
        return _by_header(path, SourceFile.at(path))
    except GridError:
        return Entry(path, name, None)


@lru_cache(maxsize=512)
def _by_header(path: str, file: SourceFile) -> Entry:
    chain = open_applied(path)
    west, south, east, north = chain.bounds.as_typed()
    across = [f"{abs(lon):.0f}°{'EW'[lon < 0]}" for lon in (west, east)]
    along = [f"{abs(lat):.0f}°{'NS'[lat < 0]}" for lat in (south, north)]
    return Entry(
        path,
        " · ".join(filter(None, (file.path.name, chain.datum_path(), f"{'–'.join(along)}, {'–'.join(across)}"))),
        chain.bounds,
    )


def in_view(entries: list[Entry], view: Bounds | None) -> list[Entry]:
    """Those that reach into it, the most local first."""
    here = [entry for entry in entries if view and entry.area and entry.area.overlap(view)]
    here.sort(key=lambda entry: entry.area.width * entry.area.height if entry.area else 0)
    return here
