"""Replacing a file or a table that the project has open. All of this is for the main thread."""

from __future__ import annotations

import re

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRenderContext,
    QgsRuleBasedLabeling,
    QgsVectorLayer,
)

from ...core.base.errors import OutputError
from ..common.words import tr
from ..outputs.locations import place_of_output, shows
from ..outputs.saved_styles import SourceStyle, restore_style, style_of
from ..outputs.style_edits import fields_in_expression

_FILE_PROVIDERS = ("gdal", "ogr", "spatialite", "delimitedtext")


class ContextWithoutReopening(QgsProcessingContext):
    """For a caller that sees to the replaced layers itself after the run."""


def layers_showing(project: QgsProject, destination: str) -> list[QgsMapLayer]:
    """Those whose data is replaced by writing to `destination`, as Processing spells it."""
    try:
        place = place_of_output(destination)
    except OutputError:
        return []  # A scratch layer, or one that the run will refuse.
    if not place.path:
        return []
    layers = project.mapLayers().values()
    return [layer for layer in layers if layer.providerType() in _FILE_PROVIDERS and shows(layer, place)]


def flush(layer: QgsMapLayer) -> None:
    """Before its file is replaced.

    GDAL keeps an open raster's statistics in memory, and writes its whole .aux.xml when it closes. If the file has been
    replaced by then, the new one gets the old one's statistics, and any CRS or NoData value that the .aux.xml held.
    Reloading closes the file now, so that the .aux.xml is there to be removed with it.
    """
    if isinstance(layer, QgsRasterLayer):
        layer.reload()


def reopen(layer: QgsMapLayer, unstored_crs: QgsCoordinateReferenceSystem | None) -> list[str]:
    """After its data is replaced. `unstored_crs` is the result's, if its format cannot hold one. Returns warnings.

    Processing presents such a layer as the result, and would leave the new coordinates under the old CRS.
    """
    if layer.isEditable():
        text = tr("The data of '{}' was replaced while it was being edited. Remove that layer and add the file again.")
        return [text.format(layer.name())]
    if layer.providerType() == "delimitedtext":
        text = tr(
            "The file of '{}' was replaced, but that layer keeps its old CRS and columns. Remove it and add the file "
            "again."
        )
        return [text.format(layer.name())]
    if isinstance(layer, QgsRasterLayer):
        return _reopen_raster(layer)
    return _reopen_vector(layer, unstored_crs)


def _reopen_raster(layer: QgsRasterLayer) -> list[str]:
    qml = style_of(layer)
    user_no_data = _user_no_data(layer)
    set_source(layer, layer.source(), layer.name())
    if not layer.isValid():
        return [_table_is_gone(layer)]
    restore_style(layer, qml)
    for band, ranges in user_no_data.items():
        if band <= layer.bandCount():
            layer.dataProvider().setUserNoDataValue(band, ranges)
    if any(band > layer.bandCount() for band in layer.renderer().usesBands()):
        return [tr("The style of '{}' needs a band that the result lacks. Change it.").format(layer.name())]
    return []


def _user_no_data(layer: QgsRasterLayer) -> dict[int, list[QgsRasterRange]]:
    """By band. QGIS keeps them with the open file, not in the style."""
    if not layer.isValid():
        return {}
    bands = range(1, layer.bandCount() + 1)
    return {band: layer.dataProvider().userNoDataValues(band) for band in bands}


def _reopen_vector(layer: QgsVectorLayer, unstored_crs: QgsCoordinateReferenceSystem | None) -> list[str]:
    old_crs = layer.crs()
    had_geometry = layer.isSpatial()
    style = SourceStyle.of(layer, style_of(layer), heights_only=False)
    filter_text = layer.subsetString()
    used_fields = _fields_in_use(layer)
    virtual_fields = _virtual_fields(layer)
    if filter_text:
        layer.setSubsetString("")  # A shapefile does not open with a filter that cannot run.
    set_source(layer, layer.source(), layer.name())
    if not layer.isValid():
        return [_table_is_gone(layer)]

    if unstored_crs is not None and layer.isSpatial():
        layer.setCrs(unstored_crs)
    crs_changed = layer.crs() != old_crs
    restore_style(layer, style.qml, unpin_labels=crs_changed)

    warnings = []
    if had_geometry and not layer.isSpatial():
        warnings.append(tr("The layer '{}' is now a table without geometry.").format(layer.name()))
    elif layer.isSpatial() and not had_geometry:
        warnings.append(tr("'{}' was a table without geometry, so it now has a default style.").format(layer.name()))
    elif crs_changed:
        warnings += style.warnings()
    filter_runs = _set_filter(layer, filter_text)
    warnings += _field_warnings(layer, used_fields)
    if layer.subsetString() != filter_text:
        warnings.append(tr("'{}' no longer has the filter {}.").format(layer.name(), filter_text))
    elif not filter_runs:
        warnings.append(tr("The filter of '{}' does not run on the result. Change it.").format(layer.name()))
    elif _shows_nothing(layer):
        text = tr("'{}' shows none of the result's features. Check its filter, or add the file again.")
        warnings.append(text.format(layer.name()))
    stored_names = {name.casefold() for name in layer.dataProvider().fields().names()}
    for name, expression in virtual_fields.items():
        if name.casefold() in stored_names:
            text = tr("The result has a field '{}' of its own, which clashes with the virtual field of '{}' ({}).")
            warnings.append(text.format(name, layer.name(), expression))
    return warnings


def _field_warnings(layer: QgsVectorLayer, used_fields: list[QgsField]) -> list[str]:
    """`used_fields` are as they were before the data was replaced."""
    warnings = []
    for old in used_fields:
        index = layer.fields().lookupField(old.name())
        if index < 0:
            text = tr("The style, filter or virtual fields of '{}' need the field '{}', which the result lacks.")
            warnings.append(text.format(layer.name(), old.name()))
        elif layer.fields().at(index).isNumeric() != old.isNumeric():
            text = tr("The style, filter or virtual fields of '{}' use the field '{}', which now has another type.")
            warnings.append(text.format(layer.name(), old.name()))
    return warnings


def _virtual_fields(layer: QgsVectorLayer) -> dict[str, str]:
    """The expression of each, by its name."""
    expressions = {}
    for index, field in enumerate(layer.fields()):
        if layer.fields().fieldOrigin(index) == QgsFields.FieldOrigin.OriginExpression:
            expressions[field.name()] = layer.expressionField(index)
    return expressions


def _shows_nothing(layer: QgsVectorLayer) -> bool:
    """A layer may be one kind of geometry out of a file, as of a drawing, and the result another."""
    first_feature = QgsFeatureRequest().setLimit(1)
    return not list(layer.getFeatures(first_feature))


def _fields_in_use(layer: QgsVectorLayer) -> list[QgsField]:
    """Those of its fields that its filter, its virtual fields, its symbols and its labels read."""
    context = QgsRenderContext()
    names = _fields_in_filter(layer)
    for expression in _virtual_fields(layer).values():
        names.update(fields_in_expression(expression))
    if layer.renderer() is not None:
        names.update(layer.renderer().usedAttributes(context))
    if layer.labelsEnabled():
        for provider_id in layer.labeling().subProviders():
            settings = layer.labeling().settings(provider_id)
            names.update(settings.referencedFields(context))
        if isinstance(layer.labeling(), QgsRuleBasedLabeling):
            for rule in layer.labeling().rootRule().descendants():
                names.update(fields_in_expression(rule.filterExpression()))
    indexes = {layer.fields().lookupField(name) for name in names}
    return [QgsField(field) for index, field in enumerate(layer.fields()) if index in indexes]


def _fields_in_filter(layer: QgsVectorLayer) -> set[str]:
    """By their names alone: a filter is in the SQL of its format, which QGIS cannot always parse."""
    without_texts = re.sub(r"'[^']*'", "", layer.subsetString())
    names = set()
    for name in layer.fields().names():
        if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", without_texts, re.IGNORECASE):
            names.add(name)
    return names


def _set_filter(layer: QgsVectorLayer, filter_text: str) -> bool:
    """Whether it runs. Some formats refuse one that does not; with the others, QGIS cannot count the features."""
    if not filter_text:
        return True
    return layer.setSubsetString(filter_text) and layer.featureCount() >= 0


def _table_is_gone(layer: QgsMapLayer) -> str:
    return tr("The layer '{}' showed a table that the new file does not have.").format(layer.name())


def set_source(layer: QgsMapLayer, source: str, name: str) -> None:
    """Opens it afresh, in the CRS that the data states."""
    provider = layer.providerType()
    options = QgsDataProvider.ProviderOptions()
    # While the layer holds the old file open, QGIS would hand it the same connection again.
    layer.setDataSource("", name, provider, options)
    layer.setDataSource(source, name, provider, options)
    if layer.isValid():
        layer.setCrs(layer.dataProvider().crs())
        layer.reload()
    layer.triggerRepaint()
