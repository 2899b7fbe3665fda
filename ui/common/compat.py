"""What differs between the supported versions of QGIS, Qt and PROJ. No other module asks for a version."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum

from qgis.core import (
    NULL,
    Qgis,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
)
from qgis.PyQt import QtCore

# The first version of QGIS that has each feature, in the form of Qgis.QGIS_VERSION_INT: 32400 is 3.24.
_HISTORY_REGISTRY_SINCE = 32400
_JSON_FIELDS_SINCE = 33400
_RECENT_CRS_REGISTRY_SINCE = 33600
_METATYPE_FIELDS_SINCE = 33800
_LAYER_VERTICAL_CRS_SINCE = 33800


_METATYPE_NAMES = {float: "Double", int: "Int", str: "QString"}
_VARIANT_NAMES = {float: "Double", int: "Int", str: "String"}

# For the formats whose fields have a width, such as the shapefile.
_FLOAT_FIELD_WIDTH = 24
_FLOAT_FIELD_DECIMALS = 9


def make_field(name: str, kind: type) -> QgsField:
    """Returns a field for values of the type `float`, `int` or `str`."""
    if Qgis.QGIS_VERSION_INT >= _METATYPE_FIELDS_SINCE:
        qt_type = getattr(QtCore.QMetaType.Type, _METATYPE_NAMES[kind])
    else:
        qt_type = getattr(QtCore.QVariant, _VARIANT_NAMES[kind])
    new_field = QgsField(name, qt_type)
    if kind is float:
        new_field.setLength(_FLOAT_FIELD_WIDTH)
        new_field.setPrecision(_FLOAT_FIELD_DECIMALS)
    return new_field


def enum_number(member: Enum | int) -> int:
    """Returns the number of a member of a Qt enum. In Qt 5 the member is an int, and in Qt 6 it is not."""
    return int(getattr(member, "value", member))  # type: ignore[arg-type]


def has_type(field: QgsField, *type_names: str) -> bool:
    """Returns whether the field has one of these types, named as in `QMetaType.Type`."""
    type_numbers = [enum_number(getattr(QtCore.QMetaType.Type, name)) for name in type_names]
    return enum_number(field.type()) in type_numbers


def is_text(field: QgsField) -> bool:
    """Returns whether the field holds strings."""
    return has_type(field, "QString")


def is_integer(field: QgsField) -> bool:
    """Returns whether the field holds integers of 32 or 64 bits."""
    return has_type(field, "Int", "LongLong")


def is_null(value: object) -> bool:
    """Returns whether an attribute has no value, which QGIS gives as None or as NULL."""
    return value is None or value == NULL


def can_write_json_fields() -> bool:
    """Returns whether QGIS's file writer accepts a field whose values are maps."""
    return Qgis.QGIS_VERSION_INT >= _JSON_FIELDS_SINCE


def add_to_history(
    algorithm: QgsProcessingAlgorithm, parameters: Mapping[str, object], context: QgsProcessingContext
) -> None:
    """Records a run in Processing's history, as Processing's own dialog does."""
    command = algorithm.asPythonCommand(parameters, context)
    if Qgis.QGIS_VERSION_INT >= _HISTORY_REGISTRY_SINCE:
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
    """Returns the CRSs that the user has chosen lately anywhere in QGIS."""
    if Qgis.QGIS_VERSION_INT >= _RECENT_CRS_REGISTRY_SINCE:
        return QgsApplication.coordinateReferenceSystemRegistry().recentCrs()
    return QgsCoordinateReferenceSystem.recentCoordinateReferenceSystems()


def crs_with_heights(layer: QgsMapLayer) -> QgsCoordinateReferenceSystem:
    """Returns the layer's CRS, combined with its separate vertical CRS where QGIS allows a layer to have one."""
    if Qgis.QGIS_VERSION_INT >= _LAYER_VERTICAL_CRS_SINCE:
        return layer.crs3D()
    return layer.crs()
