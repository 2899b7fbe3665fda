"""Reads a CRS from a file that holds nothing else, such as a shapefile's .prj."""

from __future__ import annotations

from pathlib import Path

from .crs import Crs

_EXTENSIONS = (".prj", ".wkt", ".qpj")
_MAX_CHARACTERS = 100_000


def crs_in_file(path: str) -> Crs | None:
    """Returns None unless the path is that of a readable file with a CRS in it."""
    if Path(path).suffix.lower() not in _EXTENSIONS:
        return None
    try:
        with open(path, encoding="utf-8-sig", errors="replace") as file:
            return Crs.find(file.read(_MAX_CHARACTERS))
    except (OSError, ValueError):
        return None
