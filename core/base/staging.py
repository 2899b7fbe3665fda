"""Writes an output in a temporary folder beside it and then renames it, so that it appears whole or not at all."""

from __future__ import annotations

import gc
import os
import secrets
import shutil
import stat
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import GridError, OutputError
from .paths import PathLike, reason, refuse_overwriting, same_file

GDAL_SIDECARS = (".aux.xml", ".ovr", ".msk")
"""Suffixes that GDAL adds to a raster's name. Left from an older file, they would overrule the new one's content."""

_WINDOWS_SHARING_VIOLATION = 32
_WINDOWS_LOCK_VIOLATION = 33
_READ_PERMISSIONS = stat.S_IRUSR | stat.S_IRGRP | stat.S_IROTH


def check_output(
    path: PathLike, sources: Sequence[PathLike] = (), companions: Sequence[str] = (), read_only: bool = False
) -> None:
    """Raises `OutputError` if writing `path` would harm a source or could not be finished. See `staged`."""
    if not os.fspath(path):
        raise OutputError("No output file is given. Choose one.")
    refuse_overwriting(path, sources)
    with _as_output_error(path):
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            raise OutputError(f"Cannot write '{path}': it is a folder or a device. Give the name of a file.")
        if not target.parent.is_dir():
            raise OutputError(f"Cannot write '{path}': there is no folder '{target.parent}'. Make it first.")
        for file in _existing_files(target, [target.name, *companions]):
            _check_not_a_source(file, path, sources)
            if not read_only and not os.access(file, os.W_OK):
                raise OutputError(f"Cannot write '{file}': the file is read-only. Choose another name.")
            _check_not_open(file)


@contextmanager
def staged(
    path: PathLike, read_only: bool = False, *, sources: Sequence[PathLike] = (), companions: Sequence[str] = ()
) -> Iterator[Path]:
    """Yields a temporary path to write to. On success that file, and any written beside it, move to `path`'s folder.

    The staged file has its final name inside a folder of its own, so that drivers treat it as they will later.
    `read_only` makes the output read-only, and lets it replace a read-only file. No file of `sources` is replaced.
    `companions` name the other files that an older output may have; those that are not written again are removed.
    """
    check_output(path, sources=sources, companions=companions, read_only=read_only)
    with workspace(path) as folder:
        target = Path(os.path.realpath(path))
        yield folder / target.name

        written = sorted(folder.iterdir())
        for file in written:
            _check_not_a_source(target.with_name(file.name), path, sources)
        if read_only and os.name == "nt":
            with suppress(FileNotFoundError):  # Windows will not replace a read-only file.
                target.chmod(stat.S_IWRITE)
        _put_in_place(written, _existing_files(target, companions), folder)
        if read_only:
            with suppress(OSError):  # Some shares have no permissions to set.
                target.chmod(target.stat().st_mode & _READ_PERMISSIONS)


@contextmanager
def workspace(path: PathLike) -> Iterator[Path]:
    """Yields a new folder beside `path`, which is removed afterwards and is never named in an error."""
    with _as_output_error(path):
        parent = Path(os.path.realpath(path)).parent
        # Not `tempfile`: on Windows it retries an unwritable folder for ever, and makes files private to their owner.
        folder = parent / f".datumgrids-{secrets.token_hex(4)}"
        os.mkdir(folder)
        try:
            yield folder
        except BaseException as error:
            release_frames(error)
            if isinstance(error, GridError):
                error.args = (without_workspace(str(error), folder),)
            raise
        finally:
            _remove_folder(folder)


def without_workspace(message: str, folder: Path) -> str:
    """Takes the temporary folder out of the paths in a message, so that they name the final files."""
    for separator in ("/", "\\"):
        message = message.replace(separator + folder.name, "")
    return message.replace(folder.name, "")


def release_frames(error: BaseException | None) -> None:
    """Drops the local variables that the tracebacks of an error and of its causes hold.

    One of them may keep a file open, which Windows then cannot delete.
    """
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        traceback.clear_frames(error.__traceback__)
        error = error.__cause__ or error.__context__


def in_use(path: PathLike) -> OutputError:
    """Returns the error for an output that is open elsewhere."""
    return OutputError(
        f"Cannot write '{path}': it is open in another program, or as a layer in QGIS. Close it there, or choose "
        "another name.",
        code="file-in-use",
    )


@contextmanager
def _as_output_error(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"Cannot write '{path}': {reason(error)}. Check that the folder is writable and has room."
        ) from error


def _existing_files(target: Path, names: Sequence[str]) -> list[Path]:
    """Returns the files of these names that exist in the target's folder."""
    paths = [target.with_name(name) for name in names]
    return [path for path in paths if path.is_file()]


def _check_not_a_source(file: Path, output: PathLike, sources: Sequence[PathLike]) -> None:
    if any(same_file(file, source) for source in sources):
        raise OutputError(
            f"Writing '{output}' would replace '{file.name}', which is part of the source. Choose another name.",
            code="output-is-source",
        )


def _check_not_open(file: Path) -> None:
    """Renames a file to its own name. That changes nothing, but Windows refuses it for a file that is open."""
    try:
        os.rename(file, file)
    except PermissionError as error:
        if getattr(error, "winerror", None) in (_WINDOWS_SHARING_VIOLATION, _WINDOWS_LOCK_VIOLATION):
            raise in_use(file) from error
        raise


def _move(source: Path, destination: Path, *, name_in_error: Path) -> None:
    try:
        os.replace(source, destination)
    except PermissionError as error:
        # Windows reports an open file as a plain denial. We have written in this folder, so it can be nothing else.
        if getattr(error, "winerror", None):
            raise in_use(name_in_error) from error
        raise


def _flush_to_disk(path: Path) -> None:
    """Flushes a file, or every file below a folder."""
    files = [path]
    if path.is_dir():
        files = list(path.rglob("*"))
    for file in files:
        if file.is_file():
            with open(file, "rb+") as stream:
                os.fsync(stream.fileno())


def _put_in_place(written: list[Path], obsolete: list[Path], folder: Path) -> None:
    """Moves the written files out of the temporary folder into its parent, and removes the obsolete ones."""
    for file in written:
        _flush_to_disk(file)
    destinations = {file: folder.with_name(file.name) for file in written}
    for destination in destinations.values():
        if destination.is_dir():
            raise OutputError(f"Cannot write '{destination}': a folder has that name. Choose another.")
    if len(written) == 1 and not obsolete:
        destination = destinations[written[0]]
        _move(written[0], destination, name_in_error=destination)
    else:
        _replace_all_or_none(destinations, obsolete, folder)


def _replace_all_or_none(destinations: dict[Path, Path], obsolete: list[Path], folder: Path) -> None:
    """Moves the older files aside and the new ones in. If any move fails, all of them are undone."""
    backup_folder = folder / f"older-{secrets.token_hex(4)}"
    backup_folder.mkdir()
    completed_moves: list[tuple[Path, Path]] = []
    try:
        for older_file in (*destinations.values(), *obsolete):
            if older_file.is_file():
                backup = backup_folder / older_file.name
                _move(older_file, backup, name_in_error=older_file)
                completed_moves.append((older_file, backup))
        for new_file, destination in destinations.items():
            _move(new_file, destination, name_in_error=destination)
            completed_moves.append((new_file, destination))
    except BaseException:
        for source, destination in reversed(completed_moves):
            os.replace(destination, source)
        raise


def _remove_folder(folder: Path) -> None:
    """Removes a folder if it can. It never raises, since the outcome of the job is the thing to report."""
    shutil.rmtree(folder, ignore_errors=True)
    if not folder.exists():
        return
    # A file may be read-only, or held open by an object that is not yet collected.
    gc.collect()
    for file in folder.rglob("*"):
        with suppress(OSError):
            file.chmod(stat.S_IRWXU)
    shutil.rmtree(folder, ignore_errors=True)
