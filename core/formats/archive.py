"""Grids inside a zip. What is needed is unpacked once, into a folder that lasts as long as the process."""

from __future__ import annotations

import hashlib
import lzma
import shutil
import zipfile
import zlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO

from ..base.errors import FormatError, ReadError
from ..base.files import SourceFile
from ..base.paths import reason, scratch_folder
from .probe import Probe

MAX_FILES, MAX_BYTES = 2000, 2 << 30
"""Bytes are counted unpacked, over all files that could be grids."""

_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, NotImplementedError, OverflowError)


def detect(probe: Probe) -> bool:
    return probe.head.startswith(b"PK\x03\x04")


def names_any(file: SourceFile, suffixes: set[str]) -> bool:
    """Without unpacking anything."""
    with suppress(*_FAULTS), file.open() as stream, zipfile.ZipFile(stream) as archive:
        return any(_path(member).suffix.lower() in suffixes for member in archive.infolist())
    return False


@lru_cache(maxsize=16)
def unpack(file: SourceFile, suffixes: tuple[str, ...]) -> dict[str, Path]:
    """The files that have one of those extensions or none, by their names in the archive."""
    name, key = file.path.name, hashlib.sha256(repr((file, suffixes)).encode(errors="replace")).hexdigest()[:16]
    try:
        with file.open() as stream, zipfile.ZipFile(stream) as archive:
            members = [member for member in archive.infolist() if _is_wanted(member, suffixes)]
            _check(name, members)
            folders = {folder: str(at) for at, folder in enumerate({_path(m).parent: None for m in members})}
            found = {}
            for member in members:
                # Only the last part of a name is kept, so none can lead out of the folder.
                path = scratch_folder() / key / folders[_path(member).parent] / _path(member).name.replace(":", "_")
                with archive.open(member) as source:
                    _copy(source, path, member.file_size, name)
                found[_path(member).as_posix()] = path
            return found
    except _FAULTS as error:
        shutil.rmtree(scratch_folder() / key, ignore_errors=True)
        raise file.corrupt(f"it cannot be unpacked ({error})") from error


def _copy(source: IO[bytes], path: Path, size: int, name: str) -> None:
    if path.is_file() and path.stat().st_size == size:
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "wb") as copy:
            shutil.copyfileobj(source, copy)
    except OSError as error:
        raise ReadError(f"Cannot unpack '{name}' into the temporary folder: {reason(error)}.") from error


def _path(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def _is_wanted(member: zipfile.ZipInfo, suffixes: tuple[str, ...]) -> bool:
    path = _path(member)
    hidden = not path.name or path.name.startswith(".") or "__MACOSX" in path.parts
    return not hidden and member.file_size > 0 and path.suffix.lower() in ("", *suffixes)


def _check(name: str, members: list[zipfile.ZipInfo]) -> None:
    size = sum(member.file_size for member in members)
    if len(members) > MAX_FILES or size > MAX_BYTES:
        raise FormatError(
            f"'{name}' holds {len(members):,} files of {size / (1 << 30):.1f} GB that could be grids, and the limits "
            f"for a zip are {MAX_FILES:,} files and {MAX_BYTES >> 30} GB. Unpack it first."
        )
    if any(member.flag_bits & 1 for member in members):
        raise FormatError(f"'{name}' needs a password. Unpack it first.")
