"""The only place that asks which QGIS or PROJ this is."""

from __future__ import annotations

from typing import Any

from qgis.core import NULL, Qgis, QgsApplication, QgsCoordinateReferenceSystem, QgsField, QgsProjUtils
from qgis.PyQt import QtCore

_TYPES = {float: ("Double", "Double"), int: ("Int", "Int"), str: ("QString", "String")}


def field(name: str, kind: type) -> QgsField:
    """A field for floats, ints or strings, wide enough in the formats that have widths."""
    new, old = _TYPES[kind]
    made = QgsField(
        name, getattr(QtCore.QMetaType.Type, new) if Qgis.QGIS_VERSION_INT >= 33800 else getattr(QtCore.QVariant, old)
    )
    if kind is float:
        made.setLength(24)
        made.setPrecision(9)
    return made


def has_type(candidate: QgsField, *names: str) -> bool:
    return number(candidate.type()) in (number(getattr(QtCore.QMetaType.Type, n)) for n in names)


def number(kind: Any) -> int:
    """Qt 6's enums are no longer ints."""
    return int(getattr(kind, "value", kind))


def is_text(candidate: QgsField) -> bool:
    return has_type(candidate, "QString")


def is_integer(candidate: QgsField) -> bool:
    return has_type(candidate, "Int", "LongLong")


def is_null(value: Any) -> bool:
    return value is None or value == NULL


def writes_json() -> bool:
    """Earlier writers refuse a field of maps."""
    return Qgis.QGIS_VERSION_INT >= 33400


def proj_has_gridshift() -> bool:
    """PROJ interpolates biquadratically from 9.2."""
    return (QgsProjUtils.projVersionMajor(), QgsProjUtils.projVersionMinor()) >= (9, 2)


def add_to_history(algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
    command = algorithm.asPythonCommand(parameters, context)
    if Qgis.QGIS_VERSION_INT >= 32400:
        from qgis.gui import QgsGui

        entry = {
            "python_command": command,
            "algorithm_id": algorithm.id(),
            "parameters": algorithm.asMap(parameters, context),
        }
        QgsGui.historyProviderRegistry().addEntry("processing", entry)
    else:
        from processing.core.ProcessingLog import ProcessingLog

        ProcessingLog.addToLog(command)


def recent_crss() -> list[QgsCoordinateReferenceSystem]:
    if Qgis.QGIS_VERSION_INT >= 33600:
        return QgsApplication.coordinateReferenceSystemRegistry().recentCrs()
    return QgsCoordinateReferenceSystem.recentCoordinateReferenceSystems()


def crs_with_heights(layer: Any) -> Any:
    """From QGIS 3.38 a layer may have a vertical CRS of its own beside its CRS."""
    return layer.crs3D() if Qgis.QGIS_VERSION_INT >= 33800 else layer.crs()
