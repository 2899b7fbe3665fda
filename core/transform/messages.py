"""What a planner has to tell the user."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from ..base.notices import Notice, as_notice


@dataclass
class Messages:
    """Collects notes and warnings while a plan is made."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Says how something was decided, where nothing is wrong."""
        self.notes.append(text)

    def warn(self, code: str, text: str) -> None:
        self.add_warnings([Notice(code, text)])

    def add_warnings(self, warnings: Iterable[str]) -> None:
        """Keeps each once, since a saved chain may remember a warning that the planner finds again."""
        for warning in warnings:
            if warning not in self.warnings:
                self.warnings.append(as_notice(warning))

    def has_warning(self, code: str) -> bool:
        return any(warning.code == code for warning in self.warnings)
