"""What vector and raster outputs share: the files of a dataset, GDAL's options, and its errors in plain words."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from osgeo import gdal

from ..backends.gdal import gdal_failures
from ..base.errors import GridError, OutputError
from ..base.staging import GDAL_SIDECARS
from ...ui.common.words import tr

_WITH_PRJ = (".shp", ".asc", ".bil", ".flt", ".sdat", ".bt")
_BESIDE_CSV = (".prj", ".csvt", ".qml", ".qmd")
_BY_STEM = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".csv": (".csvt",),
    ".tif": (".tfw",),
}


def companions(path: str) -> list[str]:
    """The names of the other files that a dataset at `path` may have: its parts, indexes, overviews and journals."""
    file = Path(os.path.realpath(path))
    parts = [file.stem + case(suffix) for suffix in _BY_STEM.get(file.suffix.lower(), ()) for case in (str, str.upper)]
    return [*parts, *(file.name + suffix for suffix in ("-wal", "-shm", *GDAL_SIDECARS))]


def own_prj(path: str) -> list[str]:
    """The name of the .prj of an existing CSV file, unless another file of the same stem may be its owner."""
    file = Path(os.path.realpath(path))
    if file.suffix.lower() != ".csv" or not file.is_file():
        return []
    namesakes = [other for other in file.parent.iterdir() if other.stem == file.stem and other != file]
    if any(other.suffix.lower() not in _BESIDE_CSV for other in namesakes):
        return []
    return [other.name for other in namesakes if other.suffix.lower() == ".prj"]


def has_column_types(csv_path: str) -> bool:
    """Whether a .csvt lies beside it."""
    file = Path(os.path.realpath(csv_path))
    return any(file.with_suffix(suffix).is_file() for suffix in (".csvt", ".CSVT"))


def on_disk(name: str) -> str:
    """The file that GDAL reads for a name: for one inside an archive, the archive."""
    inner = re.sub(r"^(/vsi(zip|gzip|tar|7z|rar)/)+", "", name)
    if inner == name:
        return name
    inner = inner.replace("{", "").replace("}", "")
    return next((str(path) for path in (Path(inner), *Path(inner).parents) if os.path.isfile(path)), name)


def files_of(name: str, kind: int, depth: int = 0) -> list[str]:
    """Every file that a dataset is read from, through virtual ones too."""
    listed: list[str] = []
    with suppress(GridError), gdal_failures(GridError):
        dataset = gdal.OpenEx(name, kind)
        listed = (dataset.GetFileList() or []) if dataset else []
    nested = [file for file in listed if file != name and file.lower().endswith(".vrt") and depth < 8]
    return [*map(on_disk, (name, *listed)), *(file for vrt in nested for file in files_of(vrt, kind, depth + 1))]


@contextmanager
def gdal_option(name: str, value: str) -> Iterator[None]:
    """For this thread alone."""
    before = gdal.GetThreadLocalConfigOption(name, None)
    gdal.SetThreadLocalConfigOption(name, value)
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(name, before)


def write_failure(label: str, message: str, otherwise: str) -> OutputError:
    """A driver's or a database's complaint, led by what it means. `otherwise` is the advice if that is not known."""
    causes = (
        (r"no space|too large|disk|i/o error|fail\w* (to |when |while )?writ|fwrite", tr("The disk may be full.")),
        (r"locked", tr("It is being edited, here or in another program. Save those edits and try again.")),
        (r"permission|read-?only|must be owner", tr("You may not write there. Choose another place.")),
        (r"unique|duplicate key", tr("A field that must be unique has a value twice. Choose another key or name.")),
        (r"depend", tr("Views or other tables depend on the older table. Choose another name.")),
        (r"too long|field overflow", tr("A value does not fit its field. Widen the field.")),
        (r"not.null|null value", tr("A field that needs a value is empty. Fill it in, or choose another key.")),
        (r"geometry", tr("It cannot hold these geometries, or not several kinds together. A GeoPackage can.")),
    )
    detail = " ".join(message.split())[:400].rstrip(".")
    cause = next((text for pattern, text in causes if re.search(pattern, detail, re.IGNORECASE)), otherwise)
    return OutputError(tr("Cannot write '{}'. {}").format(label, cause) + (f" ({detail})" if detail else ""))


def refuse_taking_prj(written: Path, path: str) -> None:
    """A shapefile and a raster of one name share a .prj, so writing one could relabel the other."""
    new, old = written.with_suffix(".prj"), Path(path).with_suffix(".prj")
    owners = [old.with_suffix(suffix) for suffix in _WITH_PRJ if suffix != written.suffix.lower()]
    owner = next((file for file in owners if file.exists()), None)
    if owner and new.is_file() and not (old.is_file() and old.read_bytes().split() == new.read_bytes().split()):
        text = tr("Writing '{}' would give '{}' another CRS, since they share '{}'. Choose another name.")
        raise OutputError(text.format(path, owner.name, old.name))
