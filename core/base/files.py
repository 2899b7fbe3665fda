"""Reads source files without holding them open, and notices when one has changed."""

from __future__ import annotations

import hashlib
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from .errors import ChangedError, CorruptError, ReadError
from .paths import PathLike, log_path, reason, refuse_overwriting, same_file
from .progress import Progress, silent
from .staging import staged

__all__ = ["PathLike", "SourceFile", "log_path", "reason", "refuse_overwriting", "same_file", "staged"]

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods")

_CHECKSUM_BLOCK_BYTES = 4 * 2**20
_DEFAULT_BUFFERING = -1
_NO_BUFFERING = 0


@dataclass(frozen=True)
class SourceFile:
    """A file as it was when first seen. It is opened anew for each read, so it is never locked or mapped."""

    path: Path
    size: int
    modified: int
    """The time of the last change to its content, in nanoseconds."""
    inode: int = field(compare=False, repr=False)
    touched: int = field(default=0, compare=False, repr=False)
    """When the file was made (on Windows) or its directory entry last changed, in nanoseconds."""

    @classmethod
    def at(cls, path: PathLike) -> SourceFile:
        """Records the present state of a file. Raises `ReadError` if there is no regular file at `path`."""
        if not os.fspath(path):
            raise ReadError("No file is given. Choose one.")
        try:
            file_stat = os.stat(path)
        except (OSError, ValueError) as error:
            raise ReadError(f"Cannot open '{path}': {reason(error)}. Check the path.") from error
        if not stat.S_ISREG(file_stat.st_mode):
            raise ReadError(f"Cannot open '{path}': it is a folder or a device, not a file.")
        return cls(
            path=Path(path).absolute(),
            size=file_stat.st_size,
            modified=file_stat.st_mtime_ns,
            inode=file_stat.st_ino,
            touched=file_stat.st_ctime_ns,
        )

    @property
    def unchanged(self) -> bool:
        """Whether the file on disk is still the one that was first seen."""
        try:
            current = SourceFile.at(self.path)
        except ReadError:
            return False
        if current != self:
            return False
        # A replacement may keep the size and the date, but it gets a new inode. So does an untouched file on some
        # shares, so a new inode counts only if the directory entry has changed as well.
        return current.inode == self.inode or current.touched == self.touched

    def check(self) -> None:
        """Raises `ChangedError` if the file was changed, replaced or removed."""
        if not self.unchanged:
            raise ChangedError(
                f"'{self.path.name}' was changed, replaced or removed after it was opened. Open it again."
            )

    @contextmanager
    def open(self, buffered: bool = True) -> Iterator[BinaryIO]:
        """Opens the file for reading. It is checked before and after, so bytes of two versions are never mixed."""
        self.check()
        buffering = _DEFAULT_BUFFERING
        if not buffered:
            buffering = _NO_BUFFERING
        try:
            with open(self.path, "rb", buffering=buffering) as stream:
                yield stream
        except OSError as error:
            raise ReadError(f"Cannot read '{self.path}': {reason(error)}.") from error
        self.check()

    def read(self, offset: int, count: int) -> bytes:
        """Reads up to `count` bytes from `offset`."""
        with self.open() as stream:
            stream.seek(offset)
            return stream.read(count)

    def checksum(self, progress: Progress = silent) -> str:
        """Returns the SHA-256 of the file in hexadecimal."""
        digest = hashlib.sha256()
        with self.open() as stream:
            while block := stream.read(_CHECKSUM_BLOCK_BYTES):
                progress(stream.tell() / self.size, "Checksum")
                digest.update(block)
        return digest.hexdigest()

    def corrupt(self, what: str) -> CorruptError:
        """Returns the error that says that this file is damaged. `what` describes the damage."""
        message = f"'{self.path.name}' is damaged: {what}. Get a fresh copy from its publisher."
        return CorruptError(message, reason=what)
