"""The grid files that are installed with PROJ."""

from __future__ import annotations

from pathlib import Path

from ..backends.current import proj_folders
from ..formats import extensions


def installed_grids() -> list[Path]:
    """Returns the grids in PROJ's folders, sorted by name. Of two with one name it gives the one that PROJ uses."""
    grid_extensions = extensions()
    by_name: dict[str, Path] = {}
    for folder in proj_folders():
        for path in folder.glob("*.*"):
            if path.suffix.lower() in grid_extensions:
                by_name.setdefault(path.name, path)
    return sorted(by_name.values(), key=lambda path: path.name.lower())
