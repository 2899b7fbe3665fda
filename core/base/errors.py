"""What can go wrong. Every message is written for the user: the file, the place, the bad value and the remedy."""

from __future__ import annotations

import copy
from typing import TypeVar

E = TypeVar("E", bound="GridError")


class GridError(Exception):
    """The base of every error that the core raises.

    Its `code` stays the same from release to release, while its wording may change. Each class has a general code,
    which a particular error may replace.
    """

    code = "error"

    def __init__(self, *args: object, code: str = "") -> None:
        super().__init__(*args)
        if code:
            self.code = code

    def with_context(self: E, context: str) -> E:
        """The same error, with words before its message that say where it arose."""
        error = copy.copy(self)
        error.args = (f"{context}{self}",)
        return error


class ReadError(GridError):
    """A file is missing or cannot be read."""

    code = "unreadable-file"


class ChangedError(ReadError):
    """A file was replaced or altered after it was opened."""

    code = "file-changed"


class FormatError(GridError):
    """A file is of a type that we do not read, or a format cannot hold a grid."""

    code = "unsupported-format"


class ChoiceError(FormatError):
    """A file can be read in several ways, and only the user knows which is right."""

    code = "ambiguous-file"

    def __init__(self, message: str, keyword: str = "", choices: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.keyword = keyword
        """The argument of `open_grid` that settles it."""
        self.choices = choices or {}
        """The values of that argument, each with a label."""
        self.centres: dict[str, tuple[float, float]] = {}
        """Where each reading would put the grid, if they differ in that."""


class CorruptError(GridError):
    """A file is of a known type but breaks that type's rules."""

    code = "damaged-file"

    def __init__(self, *args: object, code: str = "", reason: str = "") -> None:
        super().__init__(*args, code=code)
        self.reason = reason
        """The damage alone, as a clause such as "its header has no end_of_head". It may be empty."""


class KindError(GridError):
    """A height grid was given for a shift grid, or the other way round."""

    code = "wrong-kind"


class InputError(GridError):
    """A value given by the user makes no sense."""

    code = "invalid-input"


class LimitsError(InputError):
    """Limits describe no area, or one that the grid does not reach."""

    code = "invalid-limits"


class OutputError(GridError):
    """A result cannot be written."""

    code = "unwritable-output"


class Cancelled(GridError):
    """The user stopped the job."""

    code = "cancelled"

    def __init__(self, message: str = "Cancelled. Nothing was written.") -> None:
        super().__init__(message)
