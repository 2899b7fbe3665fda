"""Which backend this process uses for PROJ."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

from ..base.errors import FormatError, GridError
from .osr_backend import OsrBackend
from .proj import ProjBackend, usual_folders

_backend: ProjBackend | None = None


def use_backend(backend: ProjBackend | None) -> None:
    """Sets the backend for the whole process. The plugin sets QGIS's; None goes back to the default."""
    global _backend
    _backend = backend


def proj() -> ProjBackend:
    """The backend in use. Unless one has been set, that is pyproj if it is installed, and else GDAL's osr."""
    global _backend
    if _backend is None:
        _backend = _default_backend()
    return _backend


def _default_backend() -> ProjBackend:
    if find_spec("pyproj") is not None:
        from .pyproj_backend import PyprojBackend

        return PyprojBackend()
    if find_spec("osgeo") is not None:
        return OsrBackend()
    message = "This needs PROJ. Run it in QGIS, or install pyproj or GDAL's Python bindings (osgeo)."
    raise FormatError(message, code="proj-missing")


def proj_folders() -> list[Path]:
    """The folders that hold PROJ's database and grids. Without a backend, those where PROJ usually keeps them."""
    try:
        folders = proj().data_folders()
    except GridError:
        folders = usual_folders()
    return [folder for folder in dict.fromkeys(folders) if folder.is_dir()]


def find_grid(name: str) -> str:
    """Looks for a bare file name in PROJ's folders, unless it is in the current one. A path comes back unchanged."""
    is_bare_name = bool(name) and Path(name).name == name
    if not is_bare_name or Path(name).exists():
        return name
    return find_installed_grid(name)


def find_installed_grid(name: str) -> str:
    """Looks for a bare file name in PROJ's folders alone. It comes back unchanged if it is in none."""
    for folder in proj_folders():
        if (folder / name).is_file():
            return str(folder / name)
    return name
