"""Finds the fields that an open layer's settings depend on, and checks them once its data has been replaced."""

from __future__ import annotations

import re

from qgis.core import (
    QgsField,
    QgsFields,
    QgsRenderContext,
    QgsRuleBasedLabeling,
    QgsVectorLayer,
)

from ...core.base.notices import Notice
from ..common.words import tr
from ..outputs.style_edits import fields_in_expression

_SQL_STRING = re.compile(r"'[^']*'")


def fields_in_use(layer: QgsVectorLayer) -> list[QgsField]:
    """Returns copies of the fields that a layer's filter, virtual fields, symbols and labels read."""
    names = _names_in_filter(layer)
    for expression in virtual_fields(layer).values():
        names.update(fields_in_expression(expression))
    if layer.renderer() is not None:
        names.update(layer.renderer().usedAttributes(QgsRenderContext()))
    if layer.labelsEnabled():
        names.update(_names_in_labels(layer))
    indices = {layer.fields().lookupField(name) for name in names}
    return [QgsField(field) for index, field in enumerate(layer.fields()) if index in indices]


def virtual_fields(layer: QgsVectorLayer) -> dict[str, str]:
    """Returns the expression of each of a layer's virtual fields, by the field's name."""
    expressions = {}
    for index, field in enumerate(layer.fields()):
        if layer.fields().fieldOrigin(index) == QgsFields.FieldOrigin.OriginExpression:
            expressions[field.name()] = layer.expressionField(index)
    return expressions


def changed_field_notices(layer: QgsVectorLayer, old_fields: list[QgsField]) -> list[Notice]:
    """Returns a warning for each field that was in use, and is gone or has changed between number and text."""
    notices = []
    for old_field in old_fields:
        index = layer.fields().lookupField(old_field.name())
        if index < 0:
            message = tr("The style, filter or virtual fields of '{}' need the field '{}', which the result lacks.")
            notices.append(Notice("layer-field-missing", message.format(layer.name(), old_field.name())))
        elif layer.fields().at(index).isNumeric() != old_field.isNumeric():
            message = tr("The style, filter or virtual fields of '{}' use the field '{}', which now has another type.")
            notices.append(Notice("layer-field-retyped", message.format(layer.name(), old_field.name())))
    return notices


def virtual_field_clash_notices(layer: QgsVectorLayer, expressions: dict[str, str]) -> list[Notice]:
    """Returns a warning for each of these virtual fields whose name the layer's data has as well."""
    stored_names = {name.casefold() for name in layer.dataProvider().fields().names()}
    message = tr("The result has a stored field '{}', which clashes with the virtual field of '{}' ({}).")
    notices = []
    for name, expression in expressions.items():
        if name.casefold() in stored_names:
            notices.append(Notice("layer-virtual-field-clash", message.format(name, layer.name(), expression)))
    return notices


def _names_in_labels(layer: QgsVectorLayer) -> set[str]:
    labeling = layer.labeling()
    context = QgsRenderContext()
    names = set()
    for provider_id in labeling.subProviders():
        settings = labeling.settings(provider_id)
        names.update(settings.referencedFields(context))
    if isinstance(labeling, QgsRuleBasedLabeling):
        for rule in labeling.rootRule().descendants():
            names.update(fields_in_expression(rule.filterExpression()))
    return names


def _names_in_filter(layer: QgsVectorLayer) -> set[str]:
    """Searches a filter for field names. It is in the SQL of the layer's format, which QGIS cannot always parse."""
    without_strings = _SQL_STRING.sub("", layer.subsetString())
    names = set()
    for name in layer.fields().names():
        if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", without_strings, re.IGNORECASE):
            names.add(name)
    return names
