"""Keeps the project's layers right when a run replaces their file or table. It is all for the main thread."""

from __future__ import annotations

from qgis.core import (
    QgsDataProvider,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)

from ...core.base.errors import OutputError
from ...core.base.notices import Notice
from ..common.words import tr
from ..geodesy.layer_crs import ResultLabel
from ..geodesy.qgis_crs import to_qgis
from ..outputs.locations import is_read_from, location_of_output
from ..outputs.saved_styles import SourceStyle, restore_style, style_of
from .open_layer_fields import changed_field_notices, fields_in_use, virtual_field_clash_notices, virtual_fields

_FILE_PROVIDERS = ("gdal", "ogr", "spatialite", "delimitedtext")


class ContextWithoutReopening(QgsProcessingContext):
    """A context in which a run does not reopen the layers that it replaces, because the caller will."""


def layers_showing(project: QgsProject, destination: str) -> list[QgsMapLayer]:
    """Returns the layers whose data is replaced by writing to `destination`, as Processing spells it."""
    try:
        location = location_of_output(destination)
    except OutputError:
        return []  # A scratch layer, or one that the run will refuse.
    if not location.path:
        return []
    layers = project.mapLayers().values()
    return [layer for layer in layers if layer.providerType() in _FILE_PROVIDERS and is_read_from(layer, location)]


def layers_beside(project: QgsProject, destination: str) -> list[QgsMapLayer]:
    """Returns the vector layers that show the other tables of the file in which `destination` is a table.

    They must be reloaded after the run. QGIS would open the result with their connection, which lacks the new table.
    """
    try:
        location = location_of_output(destination)
    except OutputError:
        return []
    if not (location.path and location.table):
        return []
    layers = layers_showing(project, location.path)
    return [layer for layer in layers if isinstance(layer, QgsVectorLayer) and not is_read_from(layer, location)]


def flush(layer: QgsMapLayer) -> None:
    """Makes a layer write out what it holds in memory, before its file is replaced.

    GDAL keeps an open raster's statistics in memory, and writes its whole .aux.xml when it closes. If the file has been
    replaced by then, the new one gets the old one's statistics, and any CRS or NoData value that the .aux.xml held.
    Reloading closes the file now, so that the .aux.xml is there to be removed with it.
    """
    if isinstance(layer, QgsRasterLayer):
        layer.reload()


def reopen(layer: QgsMapLayer, label: ResultLabel | None) -> list[str]:
    """Makes a layer show the data that has replaced its own, in the same style, and returns warnings.

    Processing presents such a layer as the result, and would leave the new coordinates under the old CRS.
    `label` has the result's whole CRS and its heights, which its format may not state.
    """
    if layer.isEditable():
        message = tr(
            "The data of '{}' was replaced while it was being edited. Remove that layer and add the file again."
        )
        return [Notice("layer-being-edited", message.format(layer.name()))]
    if layer.providerType() == "delimitedtext":
        message = tr(
            "The file of '{}' was replaced, but that layer keeps its old CRS and columns. Remove it and add the file "
            "again."
        )
        return [Notice("layer-not-reopened", message.format(layer.name()))]
    if isinstance(layer, QgsRasterLayer):
        return _reopen_raster(layer)
    return _reopen_vector(layer, label)


def set_source(layer: QgsMapLayer, source: str, name: str) -> None:
    """Opens a layer afresh on `source`, in the CRS that the data states."""
    provider = layer.providerType()
    options = QgsDataProvider.ProviderOptions()
    # While the layer holds the old file open, QGIS would hand it the same connection again.
    layer.setDataSource("", name, provider, options)
    layer.setDataSource(source, name, provider, options)
    if layer.isValid():
        layer.setCrs(layer.dataProvider().crs())
        layer.reload()
    layer.triggerRepaint()


def _reopen_raster(layer: QgsRasterLayer) -> list[str]:
    qml = style_of(layer)
    nodata_ranges = _user_nodata_ranges(layer)
    set_source(layer, layer.source(), layer.name())
    if not layer.isValid():
        return [_missing_table_notice(layer)]

    restore_style(layer, qml)
    for band, ranges in nodata_ranges.items():
        if band <= layer.bandCount():
            layer.dataProvider().setUserNoDataValue(band, ranges)
    if any(band > layer.bandCount() for band in layer.renderer().usesBands()):
        message = tr("The style of '{}' needs a band that the result lacks. Change it.")
        return [Notice("layer-band-missing", message.format(layer.name()))]
    return []


def _user_nodata_ranges(layer: QgsRasterLayer) -> dict[int, list[QgsRasterRange]]:
    """Returns the NoData ranges that the user set, by band. QGIS keeps them with the open file, not in the style."""
    if not layer.isValid():
        return {}
    bands = range(1, layer.bandCount() + 1)
    return {band: layer.dataProvider().userNoDataValues(band) for band in bands}


def _reopen_vector(layer: QgsVectorLayer, label: ResultLabel | None) -> list[str]:
    old_crs = layer.crs()
    had_geometry = layer.isSpatial()
    style = SourceStyle.of(layer, style_of(layer), heights_only=False)
    filter_text = layer.subsetString()
    used_fields = fields_in_use(layer)
    virtual_expressions = virtual_fields(layer)

    if filter_text:
        layer.setSubsetString("")  # A shapefile does not open with a filter that cannot run.
    set_source(layer, layer.source(), layer.name())
    if not layer.isValid():
        return [_missing_table_notice(layer)]

    if label is not None and layer.isSpatial():
        layer.setCrs(to_qgis(label.crs))
    crs_changed = layer.crs() != old_crs
    restore_style(layer, style.qml, unpin_labels=crs_changed)
    if label is not None:
        label.apply_to(layer)  # Restoring the style has removed all notes on the old data.
    filter_notices = _restore_filter(layer, filter_text)

    warnings: list[str] = []
    if layer.isSpatial() != had_geometry:
        warnings.append(_geometry_change_notice(layer))
    elif crs_changed:
        warnings += style.warnings()
    warnings += changed_field_notices(layer, used_fields)
    warnings += filter_notices
    warnings += virtual_field_clash_notices(layer, virtual_expressions)
    return warnings


def _restore_filter(layer: QgsVectorLayer, filter_text: str) -> list[Notice]:
    """Gives a layer its filter back, and returns a warning if that fails or the layer then shows nothing."""
    filter_runs = _set_filter(layer, filter_text)
    if layer.subsetString() != filter_text:
        message = tr("'{}' no longer has the filter {}.")
        return [Notice("layer-filter-lost", message.format(layer.name(), filter_text))]
    if not filter_runs:
        message = tr("The filter of '{}' does not run on the result. Change it.")
        return [Notice("layer-filter-fails", message.format(layer.name()))]
    if _shows_nothing(layer):
        message = tr("'{}' shows none of the result's features. Check its filter, or add the file again.")
        return [Notice("layer-shows-nothing", message.format(layer.name()))]
    return []


def _set_filter(layer: QgsVectorLayer, filter_text: str) -> bool:
    """Sets a filter, and tells whether it runs.

    Some formats refuse a filter that does not run. With the others, QGIS then cannot count the features.
    """
    if not filter_text:
        return True
    return layer.setSubsetString(filter_text) and layer.featureCount() >= 0


def _shows_nothing(layer: QgsVectorLayer) -> bool:
    """Tells whether a layer is empty, as when it shows the points of a drawing that has only polygons."""
    first_feature = QgsFeatureRequest().setLimit(1)
    return not list(layer.getFeatures(first_feature))


def _geometry_change_notice(layer: QgsVectorLayer) -> Notice:
    if layer.isSpatial():
        message = tr("'{}' was a table without geometry, so it now has a default style.")
        return Notice("layer-gained-geometry", message.format(layer.name()))
    return Notice("layer-lost-geometry", tr("The layer '{}' is now a table without geometry.").format(layer.name()))


def _missing_table_notice(layer: QgsMapLayer) -> Notice:
    message = tr("The layer '{}' showed a table that the new file does not have.")
    return Notice("layer-table-missing", message.format(layer.name()))
