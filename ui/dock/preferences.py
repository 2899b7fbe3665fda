"""The dock's own settings, which last from one run of QGIS to the next."""

from __future__ import annotations

from typing import TypeVar

from qgis.core import QgsSettings

Value = TypeVar("Value")


def read_preference(name: str, default: Value) -> Value:
    """Returns a stored value, converted to the type of `default`."""
    return QgsSettings().value(_key(name), default, type(default))


def store_preference(name: str, value: object) -> None:
    """Stores a value in the user's QGIS profile."""
    QgsSettings().setValue(_key(name), value)


def _key(name: str) -> str:
    return f"datumgrids/{name}"
