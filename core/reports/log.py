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


@contextmanager
def job_log(job: str, output: PathLike, protected: Sequence[PathLike]) -> Iterator[Log]:
    """A log that is saved as `<output>.log` when the job ends, with the reason if it fails."""
    if not str(output):
        raise OutputError("No output file is given. Choose one.")
    # A point file can have a million bad rows, so a long log waits on disk.
    with tempfile.SpooledTemporaryFile(1 << 20) as spool:
        log = Log(log_path(output), protected, spool)
        log.lines([f"Datum Grids {VERSION}: {job}", f"Created {datetime.now().astimezone():%Y-%m-%d %H:%M:%S %z}"])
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
    def __init__(self, path: Path, protected: Sequence[PathLike], spool: IO[bytes]) -> None:
        self.path, self._protected, self._spool = path, protected, spool

    def lines(self, lines: Iterable[str]) -> None:
        self._spool.write("".join(f"{line}\n" for line in lines).encode(errors="replace"))

    def section(self, heading: str, facts: Mapping[str, object] | None = None) -> None:
        self.lines(["", heading])
        self.facts(facts or {})

    def facts(self, facts: Mapping[str, object]) -> None:
        self.lines(f"  {key:<19} {value}" for key, value in facts.items())

    def check(self) -> None:
        """Fails now, before any output is replaced, if the log's own name is not to be had."""
        if self.path.is_dir():
            raise OutputError(f"Cannot write the log '{self.path}': a folder has that name.")
        if self.path.exists():
            check_output(self.path, self._protected, read_only=True)

    def save(self) -> None:
        self.check()
        with staged(self.path, read_only=True) as temporary, open(temporary, "wb") as stream:
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, stream)
