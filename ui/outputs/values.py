"""Converting attributes to a form that the output's writer keeps."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Callable

from qgis.core import QgsFeature, QgsField, QgsFields
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

from ..common import compat
from .contents import Contents

_EXTENSIONS_WITH_JSON = ("", ".gpkg", ".geojson")
"""The outputs that can have a JSON field. A scratch layer has no extension."""


def as_text(value: object) -> str:
    """Returns an attribute as text: a date or a time in ISO 8601, bytes in hexadecimal, a map or a list as JSON."""
    if isinstance(value, (QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODateWithMs)
    if isinstance(value, QDate):
        return value.toString(Qt.DateFormat.ISODate)
    if isinstance(value, QByteArray):
        return bytes(value).hex()
    if isinstance(value, (dict, list)):
        return json.dumps(value, ensure_ascii=False, default=_as_json_value)
    return str(value)


def _as_json_value(value: object) -> str | None:
    if compat.is_null(value):
        return None
    return as_text(value)


def _without_key_placeholder(value: object) -> object:
    """An unsaved feature has "Autogenerate" or "nextval(…)" for its integer key, which becomes NULL."""
    if isinstance(value, str):
        return None
    return value


class AttributeConverter:
    """The fields that an output gets, and the changes to each feature's attributes that go with them."""

    def __init__(self, contents: Contents, *, extension: str, is_new_postgres_table: bool) -> None:
        """`extension` is that of the output's file in lower case, or "" if it is not a file."""
        self._extension = extension
        self._is_new_postgres_table = is_new_postgres_table
        self._conversions: dict[int, Callable[[object], object]] = {}
        self.fields = QgsFields()
        self.postgres_types: dict[int, str] = {}
        """By field index: the type that PostgreSQL is to give afterwards to a field that was sent as text."""

        has_unsaved_edits = contents.input is not None and contents.input.has_unsaved_edits
        for index, field in enumerate(contents.fields):
            if self._must_be_text(field):
                self.fields.append(compat.make_field(field.name(), str))
                self._conversions[index] = as_text
                if is_new_postgres_table:
                    self.postgres_types[index] = _postgres_type(field)
                continue
            self.fields.append(field)
            if has_unsaved_edits and compat.is_integer(field):
                self._conversions[index] = _without_key_placeholder

    def _must_be_text(self, field: QgsField) -> bool:
        if compat.has_type(field, "QVariantMap"):
            format_has_json = self._extension in _EXTENSIONS_WITH_JSON and not self._is_new_postgres_table
            return not (format_has_json and compat.can_write_json_fields())
        if compat.has_type(field, "QByteArray"):
            return self._is_new_postgres_table  # QGIS would stop at the first zero byte.
        if compat.has_type(field, "QTime"):
            return self._extension == ".fgb"  # FlatGeobuf has no type for a time of day.
        return False

    def apply(self, features: Sequence[QgsFeature]) -> None:
        """Converts the attributes of the features in place."""
        if not self._conversions:
            return
        for feature in features:
            values = feature.attributes()
            for index, convert in self._conversions.items():
                if compat.is_null(values[index]):
                    values[index] = None
                else:
                    values[index] = convert(values[index])
            feature.setAttributes(values)


def _postgres_type(field: QgsField) -> str:
    if compat.has_type(field, "QByteArray"):
        return "bytea"
    return "jsonb"
