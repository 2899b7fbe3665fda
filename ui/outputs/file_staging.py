"""Putting a file output in place. It is written aside and read back first, so a failed run changes nothing."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsCoordinateTransformContext, QgsProcessingUtils

from ...core.backends.datasets import check_prj_not_shared, companions, file_on_disk
from ...core.backends.gdal import gdal_failures, not_none
from ...core.base.errors import OutputError
from ...core.base.paths import refuse_overwriting
from ...core.base.staging import staged, workspace
from ..common.datasets import own_prj
from ..common.words import tr
from .contents import Contents
from .drivers import Driver
from .file_sink import FileSink
from .locations import DatasetLocation
from .sheets import first_row_as_headings
from .sink import Sink

_COPY_BLOCK_BYTES = 4 * 1024 * 1024


@contextmanager
def file_sink(
    location: DatasetLocation,
    *,
    driver: Driver,
    contents: Contents,
    source_paths: Sequence[str],
    transform_context: QgsCoordinateTransformContext,
    encoding: str,
) -> Iterator[Sink]:
    """Gives a sink for a file, or for one table in a file, which is put in place when the block ends well."""
    with _temporary_path(location, source_paths) as temporary_path:
        sink = FileSink(
            location,
            driver=driver,
            contents=contents,
            temporary_path=temporary_path,
            transform_context=transform_context,
            encoding=encoding,
        )
        try:
            yield sink
            sink.finish()
        except BaseException:
            with suppress(OutputError):
                sink.close()
            raise
        check_prj_not_shared(temporary_path, location.path)
        if location.table and gdal.VSIStatL(location.path) is not None:
            _copy_table(temporary_path, location, sink)
        elif _is_virtual(location.path):
            _copy_to_virtual_folder(temporary_path.parent, location.path.rpartition("/")[0], sink)
        elif location.table:
            os.replace(temporary_path, location.path)
        # Any other output is put in place by `staged`, as this block ends.
    if _is_folder_of_one_layer(location.path):
        sink.destination = location.path


def _is_virtual(path: str) -> bool:
    """Returns whether the path is in one of GDAL's virtual file systems, such as /vsimem or /vsizip."""
    return path.startswith("/vsi")


def _is_folder_of_one_layer(path: str) -> bool:
    return os.path.isdir(path) and gdal.OpenEx(path, gdal.OF_VECTOR).GetLayerCount() == 1


def _temporary_path(location: DatasetLocation, source_paths: Sequence[str]) -> AbstractContextManager[Path]:
    path = location.path
    if _is_virtual(path):
        archive = file_on_disk(path)
        if archive != path:
            refuse_overwriting(archive, source_paths)
        return _path_in_workspace(QgsProcessingUtils.generateTempFilename(Path(path).name))
    if location.table:
        return _path_in_workspace(path)
    return staged(path, sources=source_paths, companions=[*companions(path), *own_prj(path)])


@contextmanager
def _path_in_workspace(path: str) -> Iterator[Path]:
    """Gives a path with the same file name, in a temporary folder that is removed afterwards."""
    if os.path.exists(path) and not os.access(path, os.W_OK):
        message = tr("Cannot write '{}': the file is read-only. Choose another name.")
        raise OutputError(message.format(path), code="read-only-output")
    with workspace(path) as folder:
        yield folder / Path(path).name


def _copy_to_virtual_folder(folder: Path, virtual_folder: str, sink: Sink) -> None:
    """Copies every file of the folder. A file cannot be renamed into a virtual file system."""
    for file in folder.iterdir():
        with gdal_failures(sink.failure), open(file, "rb") as stream:
            copy = not_none(gdal.VSIFOpenL(f"{virtual_folder}/{file.name}", "wb"))
            try:
                while block := stream.read(_COPY_BLOCK_BYTES):
                    if not gdal.VSIFWriteL(block, 1, len(block), copy):
                        raise RuntimeError("GDAL wrote nothing")
            finally:
                gdal.VSIFCloseL(copy)


def _copy_table(written_path: Path, location: DatasetLocation, sink: FileSink) -> None:
    """Copies the written table into the existing file."""
    options = ["-overwrite", "-nln", location.table]
    # Only the database formats have layer options, which name their key and their geometry column.
    if sink.layer_options:
        # With one transaction, an older table of that name is either replaced or left whole.
        options += ["-preserve_fid", "-ds_transaction"]
    for name, value in sink.layer_options.items():
        options += ["-lco", f"{name}={value}"]
    with gdal_failures(sink.failure), first_row_as_headings():
        target = not_none(gdal.OpenEx(location.path, gdal.OF_VECTOR | gdal.OF_UPDATE))
        written = None
        try:
            written = not_none(gdal.OpenEx(str(written_path), gdal.OF_VECTOR))
            if not gdal.VectorTranslate(target, written, options=options):
                raise sink.failure("")
        finally:
            # GDAL closes a file when its last reference goes, and may fail in doing so.
            del target, written
