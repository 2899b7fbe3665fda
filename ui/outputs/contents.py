"""What an output is to hold, and what has to be known of the input to make room for it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsField,
    QgsFields,
    QgsWkbTypes,
)

from ..common import compat
from ..vectors.inputs import Input

UNKNOWN = QgsWkbTypes.Type.Unknown
POSITIONS, Z = "<positions>", "<z>"


@dataclass(frozen=True)
class Contents:
    fields: QgsFields
    kinds: Collection[Any]
    """The types of geometry."""
    crs: Any
    input: Input | None = None
    results: Collection[str] = ()
    """What the job changed, which the output must not lose: POSITIONS, Z or the name of a field."""
    full_crs: Any = None
    """As GDAL holds it, if it has a vertical part. QGIS 3.22 cannot write one."""

    @property
    def widest_kind(self) -> Any:
        """One type that takes all the others, if they are all points, all lines or all polygons."""
        if len(self.kinds) == 1:
            return next(iter(self.kinds))
        if len({QgsWkbTypes.geometryType(kind) for kind in self.kinds}) > 1:
            return UNKNOWN
        widest = QgsWkbTypes.flatType(next(iter(self.kinds)))
        for has, add in (
            (QgsWkbTypes.isCurvedType, QgsWkbTypes.curveType),
            (QgsWkbTypes.isMultiType, QgsWkbTypes.multiType),
            (QgsWkbTypes.hasZ, QgsWkbTypes.addZ),
            (QgsWkbTypes.hasM, QgsWkbTypes.addM),
        ):
            widest = add(widest) if any(map(has, self.kinds)) else widest
        return widest

    @property
    def exact_kind(self) -> Any:
        """For formats that can mix types. In a layer with Z, QGIS would give a feature without one a height of 0."""
        return self.widest_kind if len(set(map(QgsWkbTypes.hasZ, self.kinds))) == 1 else UNKNOWN

    def widened(self, unbounded_too: bool = False) -> QgsFields:
        """The fields, with room for every text. Many formats do not hold their own values to the stated width."""
        if self.input is None:
            return self.fields
        own = self.input.source.fields()
        names = [f.name() for f in self.fields if compat.is_text(f) and (f.length() > 0 or unbounded_too)]
        longest = self.input.longest([name for name in names if own.indexOf(name) >= 0])
        fields = QgsFields()
        for field in map(QgsField, self.fields):
            if longest.get(field.name(), 0) > (field.length() if field.length() > 0 else 254):
                field.setLength(longest[field.name()])
            fields.append(field)
        return fields


def free_name(name: str, taken: Iterable[str]) -> str:
    """`name`, with a number if it is taken in any letter case."""
    known = {other.casefold() for other in taken}
    names = (name, *(f"{name}_{number}" for number in range(1, len(known) + 2)))
    return next(candidate for candidate in names if candidate.casefold() not in known)


def renamed(fields: QgsFields, reserved: Sequence[str] = ()) -> tuple[QgsFields, list[tuple[str, str]]]:
    """Fields whose names differ in more than letter case, and from the reserved ones; and the names that changed."""
    result, changes = QgsFields(), []
    for field in map(QgsField, fields):
        if field.name().casefold() in {name.casefold() for name in (*reserved, *result.names())}:
            changes.append((field.name(), free_name(field.name(), (*reserved, *fields.names(), *result.names()))))
            field.setName(changes[-1][1])
        result.append(field)
    return result, changes
