"""The core's `Settings`, as QGIS stores them in the user's profile."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings

from ...core.base.settings import Settings
from ...core.crs.crs import Crs
from ...core.datums.identify import codes_to_declare, fingerprint
from ...core.grids.grid import Grid
from .backend import download_folder

RECENT_GRIDS = "datumgrids/recent"
GRID_FOLDERS = "datumgrids/folders"
_LOCATED_GRIDS = "datumgrids/located"
_DECLARED_DATUMS = "datumgrids/datums"


def current_settings() -> Settings:
    """Reads the settings as they are at this moment."""
    return Settings(
        declared_datums=_declared_datums(),
        grid_folders=[Path(path) for path in stored_paths(GRID_FOLDERS)],
        recent_grids=[Path(path) for path in stored_paths(RECENT_GRIDS)],
        located_grids={name: Path(path) for name, path in _located_grids().items()},
        download_folder=download_folder(),
        cache_folder=Path(QgsApplication.qgisSettingsDirPath(), "datumgrids"),
        countries_file=Path(QgsApplication.pkgDataPath(), "resources", "data", "world_map.gpkg"),
    )


def stored_paths(key: str) -> list[str]:
    """The list under RECENT_GRIDS or GRID_FOLDERS."""
    paths = _stored_json(key)
    if not isinstance(paths, list):
        return []
    return [str(path) for path in paths]


def store_paths(key: str, paths: Iterable[str]) -> None:
    """Replaces the list under RECENT_GRIDS or GRID_FOLDERS."""
    QgsSettings().setValue(key, json.dumps(list(dict.fromkeys(paths))))


def store_located_grid(agency_name: str, path: str) -> None:
    """Remembers a file as the grid that the EPSG database knows by that name."""
    QgsSettings().setValue(_LOCATED_GRIDS, json.dumps({**_located_grids(), agency_name: path}))


def declare_datums(grid: Grid, source: Crs | None, target: Crs | None) -> None:
    """Remembers the datums of two CRSs as those of a grid. Without either CRS, it forgets them."""
    key = f"{_DECLARED_DATUMS}/{fingerprint(grid)}"
    if source is None and target is None:
        QgsSettings().remove(key)
    else:
        QgsSettings().setValue(key, " ".join(codes_to_declare(grid, source, target)))


def _declared_datums() -> dict[str, tuple[str, str]]:
    stored = QgsSettings()
    stored.beginGroup(_DECLARED_DATUMS)
    declared = {}
    for key in stored.childKeys():
        codes = str(stored.value(key, "")).split()
        if len(codes) == 2:
            declared[key] = (codes[0], codes[1])
    return declared


def _located_grids() -> dict[str, str]:
    located = _stored_json(_LOCATED_GRIDS)
    if not isinstance(located, dict):
        return {}
    return {str(name): str(path) for name, path in located.items()}


def _stored_json(key: str) -> object:
    try:
        return json.loads(QgsSettings().value(key, "null", str))
    except ValueError:
        return None
