"""The files that lie beside a CSV file and describe it."""

from __future__ import annotations

import os
from pathlib import Path

_CSV_SIDECARS = (".prj", ".csvt", ".qml", ".qmd")


def own_prj(path: str) -> list[str]:
    """Returns the name of an existing CSV file's .prj, unless another file of the same stem may be its owner."""
    file = Path(os.path.realpath(path))
    if file.suffix.lower() != ".csv" or not file.is_file():
        return []
    namesakes = [neighbour for neighbour in file.parent.iterdir() if neighbour.stem == file.stem and neighbour != file]
    if any(namesake.suffix.lower() not in _CSV_SIDECARS for namesake in namesakes):
        return []
    return [namesake.name for namesake in namesakes if namesake.suffix.lower() == ".prj"]


def has_column_types(csv_path: str) -> bool:
    """Returns whether a .csvt file, which states the types of the columns, lies beside a CSV file."""
    file = Path(os.path.realpath(csv_path))
    return any(file.with_suffix(suffix).is_file() for suffix in (".csvt", ".CSVT"))
