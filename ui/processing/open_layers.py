"""Replacing a file or a table that the project has open. All of this is for the main thread."""

from __future__ import annotations

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
)

from ...core.base.errors import OutputError
from ..common.words import tr
from ..vectors.places import place_of_output, shows
from ..vectors.saved_styles import restore_style, style_of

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


def reopen(layer: QgsMapLayer) -> list[str]:
    """After its data is replaced. Returns warnings.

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
    qml = style_of(layer)
    user_no_data = _user_no_data(layer)
    set_source(layer, layer.source(), layer.name())
    layer.triggerRepaint()
    if not layer.isValid():
        return [tr("The layer '{}' showed a table that the new file does not have.").format(layer.name())]
    restore_style(layer, qml)
    for band, ranges in user_no_data.items():
        if band <= layer.bandCount():
            layer.dataProvider().setUserNoDataValue(band, ranges)
    if not _settings_fit_data(layer):
        text = tr("The style or the filter of '{}' needs a band or a field that the result lacks. Change it.")
        return [text.format(layer.name())]
    return []


def _user_no_data(layer: QgsMapLayer) -> dict[int, list[QgsRasterRange]]:
    """By band. QGIS keeps them with the open file, not in the style."""
    if not (isinstance(layer, QgsRasterLayer) and layer.isValid()):
        return {}
    bands = range(1, layer.bandCount() + 1)
    return {band: layer.dataProvider().userNoDataValues(band) for band in bands}


def _settings_fit_data(layer: QgsMapLayer) -> bool:
    if isinstance(layer, QgsRasterLayer):
        return all(band <= layer.bandCount() for band in layer.renderer().usesBands())
    # QGIS cannot count the features that pass a filter which does not run.
    return not layer.subsetString() or layer.featureCount() >= 0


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
