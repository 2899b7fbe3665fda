"""What a user has told us once and expects us to remember. QGIS keeps it; a script may pass its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Settings:
    """The defaults are those of someone who has set nothing."""

    declared_datums: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """The codes of a grid's source and target datums, by the fingerprint of its file."""
    grid_folders: Sequence[Path] = ()
    """Searched for grids, with their subfolders."""
    recent_grids: Sequence[Path] = ()
    """Their folders are searched too."""
    located_grids: Mapping[str, Path] = field(default_factory=dict)
    """Files that the user has pointed out, by the name that the EPSG database has for the grid."""
    download_folder: Path | None = None
    """Where the user is told to put a missing grid. It is one of the folders that PROJ searches."""
    cache_folder: Path | None = None
    """Holds the copies of grids that are made for PROJ."""
    countries_file: Path | None = None
    """A map of countries, such as QGIS's world_map.gpkg. It keeps a transformation out of a neighbouring country."""


NO_SETTINGS = Settings()
