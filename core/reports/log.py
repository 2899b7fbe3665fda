"""The read-only text file that a job leaves beside its output."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import IO

from ..base.errors import GridError, OutputError
from ..base.paths import PathLike, log_path
from ..base.staging import check_output, staged
from ..version import VERSION

_MAX_BYTES_IN_MEMORY = 1 << 20
"""A longer log waits on disk, since a point file can have a million bad rows."""
_FACT_NAME_WIDTH = 19


@contextmanager
def job_log(job: str, output: PathLike, protected: Sequence[PathLike]) -> Iterator[Log]:
    """Provides a log that is saved as `<output>.log` when the job ends, with the reason if it fails.

    The log never replaces one of the `protected` files.
    """
    if not str(output):
        raise OutputError("No output file is given. Choose one.", code="no-output")
    with tempfile.SpooledTemporaryFile(_MAX_BYTES_IN_MEMORY) as spool:
        log = Log(log_path(output), protected, spool)
        now = datetime.now().astimezone()
        log.lines([f"Datum Grids {VERSION}: {job}", f"Created {now:%Y-%m-%d %H:%M:%S %z}"])
        try:
            yield log
        except GridError as error:
            # Whatever stopped the job often stops its log too, and is the better thing to report.
            with suppress(OutputError, OSError):
                log.section(f"Failed: {error}")
                log.save()
            raise
        log.save()


class Log:
    """Collects the text of a log in a temporary stream until it is saved to `path`."""

    def __init__(self, path: Path, protected: Sequence[PathLike], spool: IO[bytes]) -> None:
        self.path = path
        self._protected = protected
        self._spool = spool

    def lines(self, lines: Iterable[str]) -> None:
        """Adds lines of text."""
        block = "".join(f"{line}\n" for line in lines)
        self._spool.write(block.encode(errors="replace"))

    def section(self, heading: str, facts: Mapping[str, object] | None = None) -> None:
        """Adds a blank line, a heading, and any facts under it."""
        self.lines(["", heading])
        if facts:
            self.facts(facts)

    def facts(self, facts: Mapping[str, object]) -> None:
        """Adds an indented line for each name and its value."""
        self.lines(f"  {name:<{_FACT_NAME_WIDTH}} {value}" for name, value in facts.items())

    def check(self) -> None:
        """Raises OutputError if the log cannot take its name. A job calls this before it replaces any output."""
        if self.path.is_dir():
            raise OutputError(f"Cannot write the log '{self.path}': a folder has that name.")
        if self.path.exists():
            check_output(self.path, self._protected, read_only=True)

    def save(self) -> None:
        """Writes the log to its file, in place of any older one."""
        self.check()
        with staged(self.path, read_only=True) as temporary, open(temporary, "wb") as stream:
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, stream)
