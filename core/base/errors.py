"""What can go wrong. Every message is written for the user: the file, the place, the bad value and the remedy."""

from __future__ import annotations


class GridError(Exception):
    """The base of every error that the core raises."""


class ReadError(GridError):
    """A file is missing or cannot be read."""


class ChangedError(ReadError):
    """A file was replaced or altered after it was opened."""


class FormatError(GridError):
    """A file is of a type that we do not read, or a format cannot hold a grid."""


class ChoiceError(FormatError):
    """A file can be read in several ways, and only the user knows which is right."""

    def __init__(self, message: str, keyword: str = "", choices: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.keyword, self.choices = keyword, choices or {}
        """The argument of `open_grid` that settles it, and its values with a label for each."""
        self.centres: dict[str, tuple[float, float]] = {}
        """Where each reading would put the grid, if they differ in that."""


class CorruptError(GridError):
    """A file is of a known type but breaks that type's rules."""


class KindError(GridError):
    """A height grid was given for a shift grid, or the other way round."""


class InputError(GridError):
    """A value given by the user makes no sense."""


class LimitsError(InputError):
    """Limits describe no area, or one that the grid does not reach."""


class OutputError(GridError):
    """A result cannot be written."""


class Cancelled(GridError):
    """The user stopped the job."""

    def __init__(self, message: str = "Cancelled. Nothing was written.") -> None:
        super().__init__(message)
