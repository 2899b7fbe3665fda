"""Attributes in a form that every writer keeps."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, Callable

from qgis.core import QgsFeature, QgsFields
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

from ..common import compat
from .contents import Contents


def as_text(value: Any) -> str:
    if isinstance(value, (QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODateWithMs)
    if isinstance(value, QDate):
        return value.toString(Qt.DateFormat.ISODate)
    if isinstance(value, QByteArray):
        return bytes(value).hex()
    if isinstance(value, (dict, list)):
        return json.dumps(
            value, ensure_ascii=False, default=lambda part: None if compat.is_null(part) else as_text(part)
        )
    return str(value)


class Values:
    """The fields that an output gets, and the changes to each feature that go with them."""

    def __init__(self, contents: Contents, postgres: bool, suffix: str) -> None:
        """`suffix` is that of the output's file, and empty for a scratch layer."""
        has_json = compat.writes_json() and not postgres and suffix in ("", ".gpkg", ".geojson")
        self.fields = QgsFields()
        self._changes: list[tuple[int, Callable[[Any], Any]]] = []
        self.sent_as_text: dict[int, str] = {}
        """By place: the type that PostgreSQL is to give the field afterwards."""
        edited = contents.input is not None and contents.input.layer is not None and contents.input.layer.isModified()
        for place, field in enumerate(contents.fields):
            nested = compat.has_type(field, "QVariantMap") and not has_json
            blob = postgres and compat.has_type(field, "QByteArray")  # QGIS would stop at its first zero byte.
            if nested or blob or (compat.has_type(field, "QTime") and suffix == ".fgb"):
                field = compat.field(field.name(), str)
                self._changes.append((place, as_text))
                self.sent_as_text[place] = "bytea" if blob else "jsonb"
            elif edited and compat.is_integer(field):
                # An unsaved feature has "Autogenerate" or "nextval(…)" for its key.
                self._changes.append((place, lambda value: None if isinstance(value, str) else value))
            self.fields.append(field)

    def apply(self, features: Sequence[QgsFeature]) -> None:
        for feature in features if self._changes else ():
            values = feature.attributes()
            for place, change in self._changes:
                values[place] = None if compat.is_null(values[place]) else change(values[place])
            feature.setAttributes(values)
