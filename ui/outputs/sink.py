"""What every kind of output does."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsFeature

from ...core.base.errors import OutputError
from ..common.datasets import write_failure
from ..common.words import listed, tr
from .values import Values


class Sink:
    """Takes features, then `finish`es. Nothing that a user can see changes until the block that opened it ends well."""

    def __init__(self, label: str) -> None:
        self.label = self.destination = label
        self.count = 0
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.values: Values | None = None
        self._finished = False

    def add(self, features: Sequence[QgsFeature]) -> None:
        if features:
            if self.values is not None:
                self.values.apply(features)
            self._write(features)
            self.count += len(features)

    def finish(self) -> None:
        """Makes sure that every feature arrived, and notes what the format could not hold."""
        if not self._finished:
            self._finished = True
            self._check()

    def failure(self, message: str) -> OutputError:
        return write_failure(self.label, message, tr("The format cannot hold this layer. A GeoPackage (.gpkg) can."))

    def note_names(self, changes: Sequence[tuple[str, str]]) -> None:
        if changes:
            self.notes.append(tr("Renamed to keep them apart: {}.").format(listed(list(map(" → ".join, changes)))))

    def expect(self, found: int) -> None:
        if found != self.count:
            raise OutputError(
                tr(
                    "'{}' did not read back whole, so it was not kept: it has {} of {} feature(s). The disk may be "
                    "full, or the format may leave out features, such as those without geometry."
                ).format(self.label, found, self.count)
            )

    def _write(self, features: Sequence[QgsFeature]) -> None:
        raise NotImplementedError

    def _check(self) -> None:
        raise NotImplementedError
