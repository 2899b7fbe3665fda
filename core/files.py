"""Files on disk: reading without holding them open, and writing without leaving half of one."""

from __future__ import annotations

import os
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Union

from .errors import ChangedError, CorruptError, OutputError, ReadError

PathLike = Union[str, "os.PathLike[str]"]


@dataclass(frozen=True)
class SourceFile:
    """A file as it was when first seen. It is opened anew for each read, so it is never locked or mapped."""

    path: Path
    size: int
    modified: int
    inode: int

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
        return cls(Path(path).absolute(), found.st_size, found.st_mtime_ns, found.st_ino)

    @property
    def unchanged(self) -> bool:
        try:
            return SourceFile.at(self.path) == self
        except ReadError:
            return False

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

    def corrupt(self, what: str) -> CorruptError:
        return CorruptError(f"'{self.path.name}' is damaged: {what}. Get a fresh copy from its publisher.")


def reason(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error)
    return text[:1].lower() + text[1:]


def same_file(one: PathLike, other: PathLike) -> bool:
    """Whether two paths name one file, under any spelling or through any link."""
    try:
        return os.path.samefile(one, other)
    except (OSError, ValueError):
        return os.path.normcase(os.path.abspath(one)) == os.path.normcase(os.path.abspath(other))


def refuse_overwriting(output: PathLike, sources: Iterable[PathLike]) -> None:
    for source in sources:
        if same_file(output, source):
            raise OutputError(f"The output '{output}' is the same file as the source '{source}'. Choose another name.")


@contextmanager
def staged(path: PathLike, read_only: bool = False) -> Iterator[Path]:
    """A path to write in place of `path`. It takes that name, with any files written beside it, only on success.

    The staged file has its final name inside a hidden folder, so that readers and drivers treat it as they will later.
    """
    if not os.fspath(path):
        raise OutputError("No output file is given. Choose one.")
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            raise OutputError(f"Cannot write '{path}': it is a folder or a device. Give the name of a file.")
        if target.exists() and not read_only and not os.access(target, os.W_OK):
            raise OutputError(f"Cannot write '{path}': the file is read-only. Choose another name.")
        with tempfile.TemporaryDirectory(prefix=".datumgrids-", dir=target.parent) as folder:
            yield Path(folder, target.name)
            written = sorted(Path(folder).iterdir())
            for file in written:
                with open(file, "rb+") as stream:
                    os.fsync(stream.fileno())
            for file in written:
                _replace(file, target.with_name(file.name), read_only)
    except OSError as error:
        raise OutputError(
            f"Cannot write '{path}': {reason(error)}. Check that the folder exists, is writable and has room."
        ) from error


def _replace(new: Path, old: Path, read_only: bool) -> None:
    if read_only and os.name == "nt":
        with suppress(FileNotFoundError):  # Windows will not replace a read-only file.
            old.chmod(stat.S_IWRITE)
    os.replace(new, old)
    if read_only:
        old.chmod(old.stat().st_mode & 0o444)


def log_path(output: PathLike) -> Path:
    return Path(f"{os.fspath(output)}.log")
