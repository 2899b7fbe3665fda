"""What PROJ has on this computer: its grids, and what its database says of a grid."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsProjUtils

from ...core.base.paths import read_only_uri
from ...core.formats import extensions
from ...core.grids.grid import Grid

_BY_GRID = """
    SELECT t.source_crs_auth_name || ':' || t.source_crs_code, t.target_crs_auth_name || ':' || t.target_crs_code
    FROM grid_transformation t LEFT JOIN grid_alternatives a ON a.original_grid_name = t.grid_name
    WHERE t.source_crs_auth_name = 'EPSG' AND NOT t.deprecated
        AND ? COLLATE NOCASE IN (t.grid_name, t.grid2_name, a.proj_grid_name, a.old_proj_grid_name)
    ORDER BY t.auth_name != 'EPSG', t.target_crs_code = 4326, t.accuracy IS NULL, t.accuracy, t.code
"""
_BY_NAME = """
    SELECT 'EPSG:' || code FROM geodetic_crs
    WHERE auth_name = 'EPSG' AND type = 'geographic 2D' AND NOT deprecated
        AND replace(name, ' ', '') = replace(?, ' ', '') COLLATE NOCASE
"""


class Ends(NamedTuple):
    """Authority codes of the CRSs that a grid leads from and to; empty where unknown."""

    source: str
    target: str


def _folders() -> list[Path]:
    return [Path(folder) for folder in QgsProjUtils.searchPaths() if Path(folder).is_dir()]


def installed_grids() -> list[Path]:
    known = extensions()
    found = {
        file.name: file
        for folder in reversed(_folders())
        for file in folder.glob("*.*")
        if file.suffix.lower() in known
    }
    return sorted(found.values(), key=lambda file: file.name.lower())


def find_grid(name: str) -> str:
    """A path as it is; a bare name that is not in the current folder is looked for where PROJ looks."""
    if not name or Path(name).name != name or Path(name).exists():
        return name
    return next((str(folder / name) for folder in _folders() if (folder / name).is_file()), name)


def _query(statement: str, value: str) -> tuple[str, ...]:
    database = next((folder / "proj.db" for folder in _folders() if (folder / "proj.db").is_file()), None)
    if database is None or not value.isprintable():
        return ()
    try:
        with closing(sqlite3.connect(read_only_uri(database.absolute()), uri=True)) as connection:
            return connection.execute(statement, (value,)).fetchone() or ()
    except sqlite3.Error:
        return ()  # These are only suggestions, and another PROJ may lay its tables out differently.


def crs_named(name: str) -> str:
    """The code of the geographic CRS with a name such as AGD66, or nothing."""
    return "".join(_query(_BY_NAME, name))


def ends_of(grid: Grid) -> Ends:
    """From the file itself, else from the database by the file's name, else by the names in its header."""
    info, listed = grid.info, _query(_BY_GRID, grid.name) or ("", "")
    named = (
        ("", "")
        if info.source_datum == info.target_datum
        else (crs_named(info.source_datum), crs_named(info.target_datum))
    )
    return Ends(info.source_crs or listed[0] or named[0], info.target_crs or listed[1] or named[1])
