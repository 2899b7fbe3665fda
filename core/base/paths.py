"""File paths: whether two name the same file, how to spell one for SQLite, and where to put scratch files."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path, PurePath
from typing import Union
from urllib.parse import quote

from .errors import OutputError

PathLike = Union[str, "os.PathLike[str]"]


def reason(error: Exception) -> str:
    """Returns the message of a system error as a clause: with a small first letter and no full stop."""
    message = getattr(error, "strerror", None) or str(error)
    return message[:1].lower() + message[1:].rstrip(".")


def _canonical(path: PathLike) -> str:
    try:
        return os.path.normcase(os.path.realpath(path))
    except (OSError, ValueError):
        return os.path.normcase(os.path.abspath(path))


def same_file(one: PathLike, other: PathLike) -> bool:
    """Tells whether two paths name one file, under any spelling or through any link.

    Inode numbers are only a part of the evidence: WebDAV and sshfs give every file the same, and VirtualBox's shared
    folders give one file several.
    """
    if _canonical(one) == _canonical(other):
        return True
    try:
        first = os.stat(one)
        second = os.stat(other)
    except (OSError, ValueError):
        return False
    return (
        first.st_ino != 0
        and first.st_ino == second.st_ino
        and first.st_dev == second.st_dev
        and first.st_size == second.st_size
        and first.st_mtime_ns == second.st_mtime_ns
    )


def refuse_overwriting(output: PathLike, sources: Iterable[PathLike]) -> None:
    """Raises `OutputError` if the output is one of the source files."""
    for source in sources:
        if same_file(output, source):
            raise OutputError(
                f"The output '{output}' is the same file as the source '{source}'. Choose another name.",
                code="output-is-source",
            )


def log_path(output: PathLike) -> Path:
    """Returns the path of the log that is written beside an output."""
    return Path(f"{os.fspath(output)}.log")


def read_only_uri(database: PurePath) -> str:
    """Returns the URI with which SQLite opens an absolute path read-only.

    SQLite refuses a host in the URI, so the host of a network share stays in the path.
    """
    path = database.as_posix()
    if not path.startswith("/"):  # It starts with a drive letter.
        path = f"/{path}"
    return f"file://{quote(os.fsencode(path), safe='/:')}?mode=ro"


@lru_cache(maxsize=1)
def scratch_folder() -> Path:
    """Returns a temporary folder that lasts until this process ends."""
    folder = tempfile.mkdtemp(prefix="datumgrids-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
