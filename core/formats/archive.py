"""Unpacking grids from a zip archive, once, into a temporary folder that lasts as long as the process."""

from __future__ import annotations

import hashlib
import lzma
import shutil
import zipfile
import zlib
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO

from ..base.errors import FormatError, ReadError
from ..base.files import SourceFile
from ..base.paths import reason, scratch_folder
from .probe import Probe

MAX_FILES = 2000
MAX_BYTES = 2 << 30
"""The most that the files which could be grids may take in all, once unpacked."""

_GIGABYTE = 1 << 30
_SIGNATURE = b"PK\x03\x04"
_ENCRYPTED_FLAG = 0x1
_FOLDER_NAME_LENGTH = 16

_DAMAGE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    ValueError,
    NotImplementedError,
    OverflowError,
)
"""What `zipfile` raises for a damaged archive."""


def detect(probe: Probe) -> bool:
    """Tells whether a file is a zip archive."""
    return probe.head.startswith(_SIGNATURE)


def names_any(file: SourceFile, suffixes: set[str]) -> bool:
    """Tells whether an archive has a member with one of the extensions. Nothing is unpacked."""
    try:
        with file.open() as stream, zipfile.ZipFile(stream) as archive:
            return any(_member_path(member).suffix.lower() in suffixes for member in archive.infolist())
    except _DAMAGE_ERRORS:
        return False


@lru_cache(maxsize=16)
def unpack(file: SourceFile, suffixes: tuple[str, ...]) -> dict[str, Path]:
    """Unpacks the members that have one of the extensions, or none. Returns their paths by their names."""
    request = repr((file, suffixes)).encode(errors="replace")
    folder_name = hashlib.sha256(request).hexdigest()[:_FOLDER_NAME_LENGTH]
    try:
        with file.open() as stream, zipfile.ZipFile(stream) as archive:
            members = [member for member in archive.infolist() if _is_wanted(member, suffixes)]
            _check_limits(file, members)
            paths = {}
            for member, path in zip(members, _destinations(members, scratch_folder() / folder_name)):
                with archive.open(member) as packed:
                    _copy(packed, path, size=member.file_size, archive_name=file.path.name)
                paths[_member_path(member).as_posix()] = path
            return paths
    except _DAMAGE_ERRORS as error:
        shutil.rmtree(scratch_folder() / folder_name, ignore_errors=True)
        raise file.corrupt(f"it cannot be unpacked ({error})") from error


def _destinations(members: list[zipfile.ZipInfo], folder: Path) -> list[Path]:
    """Returns a path for each member. The archive's folders get numbers for names, so none leads out of `folder`."""
    folder_numbers: dict[PurePosixPath, int] = {}
    paths = []
    for member in members:
        member_path = _member_path(member)
        number = folder_numbers.setdefault(member_path.parent, len(folder_numbers))
        paths.append(folder / str(number) / member_path.name.replace(":", "_"))
    return paths


def _copy(packed: IO[bytes], path: Path, *, size: int, archive_name: str) -> None:
    if path.is_file() and path.stat().st_size == size:
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
    except OSError as error:
        raise ReadError(f"Cannot unpack '{archive_name}' into the temporary folder: {reason(error)}.") from error


def _member_path(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def _is_wanted(member: zipfile.ZipInfo, suffixes: tuple[str, ...]) -> bool:
    path = _member_path(member)
    if not path.name or member.file_size <= 0:
        return False
    if path.name.startswith(".") or "__MACOSX" in path.parts:
        return False
    return not path.suffix or path.suffix.lower() in suffixes


def _check_limits(file: SourceFile, members: list[zipfile.ZipInfo]) -> None:
    name = file.path.name
    size = sum(member.file_size for member in members)
    if len(members) > MAX_FILES or size > MAX_BYTES:
        raise FormatError(
            f"'{name}' holds {len(members):,} files of {size / _GIGABYTE:.1f} GB that could be grids, and the limits "
            f"for a zip are {MAX_FILES:,} files and {MAX_BYTES // _GIGABYTE} GB. Unpack it first.",
            code="archive-too-large",
        )
    if any(member.flag_bits & _ENCRYPTED_FLAG for member in members):
        raise FormatError(f"'{name}' needs a password. Unpack it first.", code="archive-encrypted")
