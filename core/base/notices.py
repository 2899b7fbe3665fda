"""Warnings. Each has a code that stays the same from release to release, while its wording may change."""

from __future__ import annotations

import re

_TRAILING_CODE = re.compile(r"(.*) \[([a-z0-9-]+)\]", re.DOTALL)


class Notice(str):
    """The text of a warning, with its `code`, such as "datum-mismatch". It serves wherever text does."""

    code: str

    def __new__(cls, code: str, text: str) -> Notice:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __reduce__(self) -> tuple[type[Notice], tuple[str, str]]:
        return Notice, (self.code, str(self))

    @property
    def with_code(self) -> str:
        """As a log shows it."""
        return f"{self} [{self.code}]"


def as_notice(text: str) -> Notice:
    """Plain text, as from a script or an older .chain file, gets the code "note"."""
    if isinstance(text, Notice):
        return text
    return Notice("note", text)


def parse_notice(logged: str) -> Notice:
    """Undoes `Notice.with_code`, for a message that has passed through QGIS as plain text."""
    match = _TRAILING_CODE.fullmatch(logged)
    if match is None:
        return as_notice(logged)
    return Notice(match[2], match[1])
