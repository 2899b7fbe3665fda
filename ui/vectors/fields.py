"""Adding fields to a layer's own, and keeping their names distinct."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qgis.core import QgsField, QgsFields

from ..common import compat

_NUMBERED_STEM_LENGTH = 8
"""With a suffix such as "_2", this fills the ten characters that a shapefile allows for a name."""


class FieldRenaming(NamedTuple):
    """The name that a field had, and the one that it was given."""

    old_name: str
    new_name: str


def with_fields(fields: QgsFields, added: Sequence[tuple[str, type]]) -> QgsFields:
    """Returns a copy with more fields, each given as a lower-case name and a type. A taken name gets a number."""
    result = QgsFields(fields)
    for wanted_name, value_type in added:
        taken = {name.lower() for name in result.names()}
        name = wanted_name
        number = 2
        while name in taken:
            name = f"{wanted_name[:_NUMBERED_STEM_LENGTH]}_{number}"
            number += 1
        result.append(compat.make_field(name, value_type))
    return result


def free_name(name: str, taken: Iterable[str]) -> str:
    """Returns `name`, with a number appended if it is taken in any letter case."""
    taken_in_any_case = {taken_name.casefold() for taken_name in taken}
    candidate = name
    number = 1
    while candidate.casefold() in taken_in_any_case:
        candidate = f"{name}_{number}"
        number += 1
    return candidate


def with_distinct_names(fields: QgsFields, reserved: Sequence[str] = ()) -> tuple[QgsFields, list[FieldRenaming]]:
    """Returns a copy whose names differ from each other and from `reserved` in more than letter case.

    The second result lists the fields that had to be renamed.
    """
    result = QgsFields()
    renamings = []
    for original in fields:
        field = QgsField(original)
        used_names = [*reserved, *result.names()]
        if field.name().casefold() in {name.casefold() for name in used_names}:
            field.setName(free_name(original.name(), [*used_names, *fields.names()]))
            renamings.append(FieldRenaming(original.name(), field.name()))
        result.append(field)
    return result, renamings
