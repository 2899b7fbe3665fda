"""What PROJ has on this computer: its grids, and what its database says of a grid."""

from __future__ import annotations

import sqlite3
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsApplication, QgsProjUtils

from ...core.base.paths import read_only_uri
from ...core.formats import extensions
from ...core.grids.grid import Grid

_BY_NAME = """
    SELECT 'EPSG:' || code FROM geodetic_crs
    WHERE auth_name = 'EPSG' AND type = 'geographic 2D' AND NOT deprecated
        AND replace(name, ' ', '') = replace(?, ' ', '') COLLATE NOCASE
"""


class Ends(NamedTuple):
    """Authority codes of the CRSs that a grid leads from and to; empty where unknown."""

    source: str
    target: str


def download_folder() -> Path:
    """In the user's profile, where QGIS has PROJ look too."""
    return Path(QgsApplication.qgisSettingsDirPath(), "proj")


def proj_folders() -> list[Path]:
    return [
        folder
        for folder in dict.fromkeys([*map(Path, QgsProjUtils.searchPaths()), download_folder()])
        if folder.is_dir()
    ]


def installed_grids() -> list[Path]:
    known = extensions()
    found = {
        file.name: file
        for folder in reversed(proj_folders())
        for file in folder.glob("*.*")
        if file.suffix.lower() in known
    }
    return sorted(found.values(), key=lambda file: file.name.lower())


def find_grid(name: str) -> str:
    """A path as it is; a bare name that is not in the current folder is looked for where PROJ looks."""
    if not name or Path(name).name != name or Path(name).exists():
        return name
    return next((str(folder / name) for folder in proj_folders() if (folder / name).is_file()), name)


_connection_lock = threading.Lock()


@lru_cache(maxsize=1)
def _connection(database: Path) -> sqlite3.Connection:
    """Kept, since SQLite takes longer to read the layout of proj.db than to answer most questions."""
    return sqlite3.connect(read_only_uri(database), uri=True, check_same_thread=False)


@lru_cache(maxsize=512)
def _rows(database: Path, statement: str, values: tuple[Any, ...]) -> list[Any]:
    try:
        with _connection_lock:
            return _connection(database).execute(statement, values).fetchall()
    except (sqlite3.Error, UnicodeError):
        return []  # Another PROJ may lay its tables out differently, and then knows nothing that we ask.


def query(statement: str, *values: Any) -> list[Any]:
    database = next((folder / "proj.db" for folder in proj_folders() if (folder / "proj.db").is_file()), None)
    return [] if database is None else _rows(database.absolute(), statement, values)


def crs_named(name: str) -> str:
    """The code of the geographic CRS with a name such as AGD66, or nothing."""
    return next((code for (code,) in query(_BY_NAME, name)), "")


def ends_of(grid: Grid) -> Ends:
    """For scripts."""
    from .datums import identify  # It rests on this module.

    ends = identify(grid).datums
    return Ends(ends.source.code, ends.target.code if grid.moves_positions else ends.target_vertical.code)
