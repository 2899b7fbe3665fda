"""What vector and raster outputs share: the files of a GDAL dataset, GDAL's options, and its errors in plain words."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..base.errors import GridError, OutputError
from ..base.staging import GDAL_SIDECARS
from .gdal import gdal_failures, import_gdal, not_none

MAX_VRT_DEPTH = 8
"""A virtual dataset may refer to itself."""
MAX_DETAIL_LENGTH = 400

_FORMATS_WITH_PRJ = (".shp", ".asc", ".bil", ".flt", ".sdat", ".bt")
_PARTS_BY_FORMAT = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".csv": (".csvt",),
    ".tif": (".tfw",),
}
"""These take the place of the dataset's extension."""
_SQLITE_JOURNALS = ("-wal", "-shm")
_ARCHIVE_PREFIX = re.compile(r"^(/vsi(zip|gzip|tar|7z|rar)/)+")

_ADVICE_BY_COMPLAINT = {
    r"no space|too large|disk|i/o error|fail\w* (to |when |while )?writ|fwrite": "The disk may be full.",
    r"locked": "It is being edited, here or in another program. Save those edits and try again.",
    r"permission|read-?only|must be owner": "You may not write there. Choose another place.",
    r"unique|duplicate key": "A field that must be unique has a value twice. Choose another key or name.",
    r"depend": "Views or other tables depend on the older table. Choose another name.",
    r"too long|field overflow": "A value does not fit its field. Widen the field.",
    r"not.null|null value": "A field that needs a value is empty. Fill it in, or choose another key.",
    r"geometry": "It cannot hold these geometries, or not several kinds together. A GeoPackage can.",
}
"""Drivers and databases give no codes, so their messages are searched. The first pattern that matches counts."""


def companions(path: str) -> list[str]:
    """Returns the names of the other files that a dataset may have: its parts, indexes, overviews and journals."""
    file = Path(os.path.realpath(path))
    names = []
    for extension in _PARTS_BY_FORMAT.get(file.suffix.lower(), ()):
        names.append(file.stem + extension)
        names.append(file.stem + extension.upper())
    for suffix in (*_SQLITE_JOURNALS, *GDAL_SIDECARS):
        names.append(file.name + suffix)
    return names


def file_on_disk(name: str) -> str:
    """Returns the file that GDAL reads for a name. For a name inside an archive, that is the archive."""
    if not _ARCHIVE_PREFIX.match(name):
        return name
    member = Path(_ARCHIVE_PREFIX.sub("", name).replace("{", "").replace("}", ""))
    for path in (member, *member.parents):
        if os.path.isfile(path):
            return str(path)
    return name


def files_of(name: str, open_flags: int, depth: int = 0) -> list[str]:
    """Returns every file that a dataset is read from, through virtual datasets too.

    `open_flags` is GDAL's OF_RASTER or OF_VECTOR.
    """
    listed_files: list[str] = []
    with suppress(GridError), gdal_failures(GridError) as gdal:
        listed_files = not_none(gdal.OpenEx(name, open_flags)).GetFileList() or []
    files = [file_on_disk(file) for file in (name, *listed_files)]
    if depth >= MAX_VRT_DEPTH:
        return files
    for file in listed_files:
        if file != name and file.lower().endswith(".vrt"):
            files += files_of(file, open_flags, depth + 1)
    return files


@contextmanager
def gdal_option(name: str, value: str) -> Iterator[None]:
    """Sets one of GDAL's configuration options within a block, for this thread alone."""
    gdal = import_gdal()
    old_value = gdal.GetThreadLocalConfigOption(name, None)
    gdal.SetThreadLocalConfigOption(name, value)
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(name, old_value)


def write_failure(label: str, message: str, default_advice: str) -> OutputError:
    """Returns the error for a driver's or a database's complaint, led by what that means if we can tell."""
    detail = " ".join(message.split())[:MAX_DETAIL_LENGTH].rstrip(".")
    text = f"Cannot write '{label}'. {_advice_on(detail) or default_advice}"
    if detail:
        text += f" ({detail})"
    return OutputError(text)


def _advice_on(complaint: str) -> str:
    for pattern, advice in _ADVICE_BY_COMPLAINT.items():
        if re.search(pattern, complaint, re.IGNORECASE):
            return advice
    return ""


def check_prj_not_shared(staged_file: Path, path: str) -> None:
    """Raises `OutputError` if moving a staged dataset to `path` would change the CRS of another dataset.

    A shapefile and a raster of one name share a .prj file.
    """
    new_prj = staged_file.with_suffix(".prj")
    old_prj = Path(path).with_suffix(".prj")
    if not new_prj.is_file():
        return
    if old_prj.is_file() and old_prj.read_bytes().split() == new_prj.read_bytes().split():
        return
    for extension in _FORMATS_WITH_PRJ:
        namesake = old_prj.with_suffix(extension)
        if extension != staged_file.suffix.lower() and namesake.exists():
            raise OutputError(
                f"Writing '{path}' would give '{namesake.name}' another CRS, since they share '{old_prj.name}'. Choose "
                "another name.",
                code="shared-prj",
            )
