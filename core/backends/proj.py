"""All that the core asks of PROJ. GDAL's osr, pyproj and QGIS can each provide it."""

from __future__ import annotations

import os
import sys
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from ..base.errors import InputError

_USER_FOLDERS = ("~/.local/share/proj", "~/AppData/Local/proj", "~/Library/Application Support/proj")
_SYSTEM_FOLDERS = (f"{sys.prefix}/share/proj", "/usr/local/share/proj", "/usr/share/proj")


class ProjError(InputError):
    """PROJ refuses a pipeline, or cannot do what is asked of it here."""

    code = "proj-refused"


class CrsDefinition(NamedTuple):
    """One CRS in the three forms that PROJ writes."""

    projjson: str
    wkt: str
    """WKT 2."""
    proj_string: str
    """Empty for a CRS that has no PROJ string."""


class OperationDefinition(NamedTuple):
    """A coordinate operation of PROJ's database."""

    name: str
    proj_string: str
    """It takes easting or longitude first, in the units of its two CRSs. Empty if PROJ lacks the method."""
    missing_grids: tuple[str, ...]


class Pipeline(Protocol):
    """A PROJ pipeline that is ready to run. It belongs to the thread that asked for it."""

    def __call__(self, axes: Sequence[np.ndarray], inverse: bool = False) -> list[np.ndarray]:
        """Runs two to four arrays of one shape: x, y, z and time. A point that fails is NaN in all of them."""


class ProjBackend(Hashable, Protocol):
    """A way to reach PROJ."""

    @property
    def version(self) -> tuple[int, int]:
        """PROJ's major and minor version."""

    def read_crs(self, text: str) -> CrsDefinition | None:
        """Reads a code, WKT, PROJJSON or a PROJ string. None means that PROJ does not know it."""

    def pipeline(self, text: str, file_version: Hashable = None) -> Pipeline:
        """Prepares a pipeline, or raises `ProjError`.

        A pipeline that reads files of ours gives a `file_version` that changes when they do. It is then kept, since a
        large triangulation takes a while to load.
        """

    def operation(self, authority: str, number: str) -> OperationDefinition:
        """Describes a coordinate operation that PROJ's database holds."""

    def default_transformation(self, source: str, target: str, axes: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Moves three flat arrays between two CRSs as PROJ would by itself, with easting or longitude first.

        Points are NaN where PROJ has only a ballpark transformation. This serves to estimate errors and to measure a
        derived CRS. No datum shift in a result ever comes from it.
        """

    def data_folders(self) -> list[Path]:
        """The folders that PROJ searches for its database and its grids, in order."""


def with_failures_as_nan(points: np.ndarray) -> np.ndarray:
    """Blanks the whole row of each point for which PROJ gave an infinite or NaN coordinate."""
    finite = np.isfinite(points)
    if finite.all():
        return points
    return np.where(finite.all(axis=1, keepdims=True), points, np.nan)


def usual_folders() -> list[Path]:
    """Where an installed PROJ keeps its grids, as far as can be told without asking it."""
    folders = []
    for variable in ("PROJ_DATA", "PROJ_LIB"):
        folders += [folder for folder in os.environ.get(variable, "").split(os.pathsep) if folder]
    folders += [os.path.expanduser(folder) for folder in _USER_FOLDERS]
    return [Path(folder).absolute() for folder in (*folders, *_SYSTEM_FOLDERS)]  # On Windows that adds the drive.
