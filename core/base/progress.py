"""Progress callbacks for long jobs. The caller stops a job by raising `Cancelled` from its callback."""

from typing import Callable

Progress = Callable[[float, str], None]
"""Called with the fraction that is done (0 to 1) and a label for what is being worked on."""


def silent(fraction: float, label: str) -> None:
    """Ignores progress. It is the default callback."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """Returns a callback for one stage of a job, whose 0 to 1 is reported as `start` to `end`."""

    def report_stage(fraction: float, label: str) -> None:
        progress(start + (end - start) * fraction, label)

    return report_stage
