"""Names of files: when two mean the same one, and how to spell one for a message or for SQLite."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path, PurePath
from typing import Union
from urllib.parse import quote

from .errors import OutputError

PathLike = Union[str, "os.PathLike[str]"]


def reason(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error)
    return text[:1].lower() + text[1:].rstrip(".")


def _spelling(path: PathLike) -> str:
    try:
        return os.path.normcase(os.path.realpath(path))
    except (OSError, ValueError):
        return os.path.normcase(os.path.abspath(path))


def same_file(one: PathLike, other: PathLike) -> bool:
    """Whether two paths name one file, under any spelling or through any link.

    Inode numbers are only a part of the evidence: WebDAV and sshfs give every file the same, and VirtualBox's shared
    folders give one file several.
    """
    if _spelling(one) == _spelling(other):
        return True
    try:
        marks = [(found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns) for found in map(os.stat, (one, other))]
    except (OSError, ValueError):
        return False
    return marks[0] == marks[1] and marks[0][1] != 0


def refuse_overwriting(output: PathLike, sources: Iterable[PathLike]) -> None:
    for source in sources:
        if same_file(output, source):
            raise OutputError(f"The output '{output}' is the same file as the source '{source}'. Choose another name.")


def log_path(output: PathLike) -> Path:
    return Path(f"{os.fspath(output)}.log")


def read_only_uri(database: PurePath) -> str:
    """For an absolute path. SQLite refuses a host in the URI, so that of a network share goes into its path."""
    path = database.as_posix()
    return f"file://{'' if path.startswith('/') else '/'}{quote(os.fsencode(path), safe='/:')}?mode=ro"


def proj_folders() -> list[Path]:
    """Where PROJ keeps its grids, as far as can be told without asking it."""
    listed = [part for name in ("PROJ_DATA", "PROJ_LIB") for part in os.environ.get(name, "").split(os.pathsep) if part]
    homes = ("~/.local/share/proj", "~/AppData/Local/proj", "~/Library/Application Support/proj")
    usual = (*map(os.path.expanduser, homes), f"{sys.prefix}/share/proj", "/usr/local/share/proj", "/usr/share/proj")
    return [Path(folder) for folder in (*listed, *usual)]


@lru_cache(maxsize=1)
def scratch_folder() -> Path:
    """For files that this process needs until it ends."""
    folder = tempfile.mkdtemp(prefix="datumgrids-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
