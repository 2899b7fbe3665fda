"""How a long job reports to its caller, who stops it by raising `Cancelled` from the callback."""

from typing import Callable

Progress = Callable[[float, str], None]
"""Called with the share that is done (0 to 1) and what is being worked on."""


def silent(fraction: float, label: str) -> None:
    """Reports to nobody."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """A callback for the stage of a job that runs from `start` to `end`."""
    return lambda fraction, label: progress(start + (end - start) * fraction, label)
