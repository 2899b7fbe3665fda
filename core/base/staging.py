"""Writing beside an output and renaming, so that it appears whole or not at all."""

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
"""Added to a raster's name. Left over from an older file, they would overrule the new one's nodata, place or pixels."""

_SHARING_VIOLATIONS = (32, 33)


def check_output(
    path: PathLike, sources: Sequence[PathLike] = (), companions: Sequence[str] = (), read_only: bool = False
) -> None:
    """Fails at once if writing `path` would harm a source, or could not be finished. See `staged`."""
    if not os.fspath(path):
        raise OutputError("No output file is given. Choose one.")
    refuse_overwriting(path, sources)
    with _explained(path):
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            raise OutputError(f"Cannot write '{path}': it is a folder or a device. Give the name of a file.")
        if not target.parent.is_dir():
            raise OutputError(f"Cannot write '{path}': there is no folder '{target.parent}'. Make it first.")
        for file in (target, *map(target.with_name, companions)):
            if file.is_file():
                _refuse_sharing(file, path, sources)
                if not read_only and not os.access(file, os.W_OK):
                    raise OutputError(f"Cannot write '{file}': the file is read-only. Choose another name.")
                _move(file, file)  # It changes nothing, but Windows refuses it for a file that is open.


@contextmanager
def staged(
    path: PathLike, read_only: bool = False, *, sources: Sequence[PathLike] = (), companions: Sequence[str] = ()
) -> Iterator[Path]:
    """A path to write in place of `path`. It takes that name, with any files written beside it, only on success.

    The staged file has its final name inside a folder of its own, so that drivers treat it as they will later.
    `companions` name the other files that an older output may have; those that are not written again are removed.
    """
    check_output(path, sources, companions, read_only)
    with workspace(path) as folder:
        target = Path(os.path.realpath(path))
        yield folder / target.name
        written = sorted(folder.iterdir())
        for file in written:
            _refuse_sharing(target.with_name(file.name), path, sources)
        if read_only and os.name == "nt":
            with suppress(FileNotFoundError):  # Windows will not replace a read-only file.
                target.chmod(stat.S_IWRITE)
        _put_in_place(written, [file for file in map(target.with_name, companions) if file.is_file()], folder)
        if read_only:
            with suppress(OSError):  # Some shares have no permissions to set.
                target.chmod(target.stat().st_mode & 0o444)


@contextmanager
def workspace(path: PathLike) -> Iterator[Path]:
    """A new folder beside `path`, which is gone afterwards and is never named in an error."""
    with _explained(path):
        parent = Path(os.path.realpath(path)).parent
        # Not `tempfile`: on Windows it retries an unwritable folder for ever, and makes files private to their owner.
        folder = parent / f".datumgrids-{secrets.token_hex(4)}"
        os.mkdir(folder)
        try:
            yield folder
        except BaseException as error:
            let_go(error)
            if isinstance(error, GridError):
                error.args = (without_workspace(str(error), folder),)
            raise
        finally:
            _remove(folder)


def without_workspace(message: str, folder: Path) -> str:
    """A message about a staged file, as if it were in its final place."""
    for separator in "/\\":
        message = message.replace(separator + folder.name, "")
    return message.replace(folder.name, "")


def let_go(error: BaseException | None) -> None:
    """Drops what the finished calls behind an error still hold. A file that is open there cannot be deleted."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        traceback.clear_frames(error.__traceback__)
        error = error.__cause__ or error.__context__


def in_use(path: PathLike) -> OutputError:
    return OutputError(
        f"Cannot write '{path}': it is open in another program, or as a layer in QGIS. Close it there, or choose "
        "another name."
    )


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"Cannot write '{path}': {reason(error)}. Check that the folder is writable and has room."
        ) from error


def _refuse_sharing(file: Path, output: PathLike, sources: Sequence[PathLike]) -> None:
    if any(same_file(file, source) for source in sources):
        raise OutputError(
            f"Writing '{output}' would replace '{file.name}', which is part of the source. Choose another name."
        )


def _move(old: Path, new: Path, blamed: Path | None = None) -> None:
    try:
        os.replace(old, new) if old != new else os.rename(old, new)
    except PermissionError as error:
        # Replacing an open file is reported as a plain denial, which a folder that we have written in rules out.
        code = getattr(error, "winerror", None)
        if code in _SHARING_VIOLATIONS or (code and old != new):
            raise in_use(blamed or old) from error
        raise


def _put_in_place(written: list[Path], obsolete: list[Path], folder: Path) -> None:
    """All of the files or none: older ones step aside first, and come back if any move fails."""
    for file in written:
        for part in file.rglob("*") if file.is_dir() else (file,):
            if part.is_file():
                with open(part, "rb+") as stream:
                    os.fsync(stream.fileno())
    places = [folder.with_name(file.name) for file in written]
    for place in places:
        if place.is_dir():
            raise OutputError(f"Cannot write '{place}': a folder has that name. Choose another.")
    if len(written) == 1 and not obsolete:
        _move(written[0], places[0], places[0])
        return
    aside = folder / f"older-{secrets.token_hex(4)}"
    aside.mkdir()
    done: list[tuple[Path, Path]] = []
    try:
        for place in (*places, *obsolete):
            if place.is_file():
                _move(place, aside / place.name)
                done.append((aside / place.name, place))
        for file, place in zip(written, places):
            _move(file, place, place)
            done.append((place, file))
    except BaseException:
        for now, before in reversed(done):
            os.replace(now, before)
        raise


def _remove(folder: Path) -> None:
    """Never raises: what ended the job, or its success, is the thing to report."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        gc.collect()
        for file in folder.rglob("*"):
            with suppress(OSError):
                file.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)
