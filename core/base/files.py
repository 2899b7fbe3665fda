"""Reading a file without holding it open, and noticing when it has changed."""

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


@dataclass(frozen=True)
class SourceFile:
    """A file as it was when first seen. It is opened anew for each read, so it is never locked or mapped."""

    path: Path
    size: int
    modified: int
    inode: int = field(compare=False, repr=False)
    touched: int = field(default=0, compare=False, repr=False)
    """When the file was made (on Windows), or its entry last changed."""

    @classmethod
    def at(cls, path: PathLike) -> SourceFile:
        if not os.fspath(path):
            raise ReadError("No file is given. Choose one.")
        try:
            found = os.stat(path)
        except (OSError, ValueError) as error:
            raise ReadError(f"Cannot open '{path}': {reason(error)}. Check the path.") from error
        if not stat.S_ISREG(found.st_mode):
            raise ReadError(f"Cannot open '{path}': it is a folder or a device, not a file.")
        return cls(Path(path).absolute(), found.st_size, found.st_mtime_ns, found.st_ino, found.st_ctime_ns)

    @property
    def unchanged(self) -> bool:
        try:
            now = SourceFile.at(self.path)
        except ReadError:
            return False
        # A replacement may keep the size and the date. Some shares change inode numbers for no reason.
        return now == self and (now.inode == self.inode or now.touched == self.touched)

    def check(self) -> None:
        if not self.unchanged:
            raise ChangedError(
                f"'{self.path.name}' was changed, replaced or removed after it was opened. Open it again."
            )

    @contextmanager
    def open(self, buffered: bool = True) -> Iterator[BinaryIO]:
        """The file, checked before and after, so that bytes from two versions are never mixed."""
        self.check()
        try:
            with open(self.path, "rb", buffering=-1 if buffered else 0) as stream:
                yield stream
        except OSError as error:
            raise ReadError(f"Cannot read '{self.path}': {reason(error)}.") from error
        self.check()

    def read(self, offset: int, count: int) -> bytes:
        with self.open() as stream:
            stream.seek(offset)
            return stream.read(count)

    def checksum(self, progress: Progress = silent) -> str:
        """SHA-256."""
        digest = hashlib.sha256()
        with self.open() as stream:
            while block := stream.read(1 << 22):
                progress(stream.tell() / self.size, "Checksum")
                digest.update(block)
        return digest.hexdigest()

    def corrupt(self, what: str) -> CorruptError:
        return CorruptError(f"'{self.path.name}' is damaged: {what}. Get a fresh copy from its publisher.")
