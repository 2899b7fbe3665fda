"""Carrying a layer's style over to its result, and saving it where QGIS looks for it.

That is the table `layer_styles` for a database file, and a .qml beside any other file.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal, ogr
from qgis.core import (
    QgsContrastEnhancement,
    QgsMapLayer,
    QgsRasterLayer,
    QgsRasterMinMaxOrigin,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from ...core.backends.gdal import gdal_failures, not_none
from ...core.base.errors import GridError, OutputError
from ...core.base.notices import Notice
from ...core.base.staging import staged
from ..common.words import tr
from ..vectors.ogr_source import UriParts, ogr_layer, source_parts
from . import style_edits
from .locations import STYLE_TABLE

_DATABASE_SUFFIXES = (".gpkg", ".sqlite", ".db")
_STYLE_COLUMNS = {
    "f_table_catalog": ogr.OFTString,
    "f_table_schema": ogr.OFTString,
    "f_table_name": ogr.OFTString,
    "f_geometry_column": ogr.OFTString,
    "styleName": ogr.OFTString,
    "styleQML": ogr.OFTString,
    "styleSLD": ogr.OFTString,
    "useAsDefault": ogr.OFTInteger,
    "description": ogr.OFTString,
    "owner": ogr.OFTString,
    "ui": ogr.OFTString,
    "update_time": ogr.OFTDateTime,
}
"""The columns of the style table as QGIS makes it. It fills in all of them when it adds a style of its own."""

NEAR_LAYER = 0.01
"""How far outside a layer's extent a number still looks like one of its coordinates, as a share of their size."""

_OUR_PROPERTIES = "datumgrids/"
"""The prefix of our custom properties. They describe one layer's data, such as its vertical datum, so a copy of its
style must not have them."""


def style_of(layer: QgsMapLayer) -> str:
    """Returns the layer's present style as QML."""
    document = QDomDocument()
    layer.exportNamedStyle(document)
    return document.toString()


@dataclass(frozen=True)
class SourceStyle:
    """A source layer's style, with what is needed to fit them to its result."""

    qml: str
    field_names: list[str]
    heights_only: bool
    """Whether the run converts heights and leaves positions alone."""
    coordinate_fields: tuple[str, ...] = ()
    """The fields that its geometry generators use, and whose values look like coordinates of the layer."""

    @classmethod
    def of(cls, source: QgsMapLayer, qml: str, heights_only: bool) -> SourceStyle:
        """Examines the source layer's fields for the style `qml`."""
        if not isinstance(source, QgsVectorLayer):
            return cls(qml, [], heights_only=heights_only)
        used_fields = style_edits.fields_in_generators(style_edits.parse(qml))
        coordinate_fields = tuple(name for name in used_fields if _holds_coordinates(source, name))
        return cls(qml, source.fields().names(), heights_only=heights_only, coordinate_fields=coordinate_fields)

    def warnings(self) -> list[Notice]:
        """Returns a warning for each part of the style that relies on coordinates which the run does not move."""
        if self.heights_only:
            return []
        warnings = []
        document = style_edits.parse(self.qml)
        if style_edits.has_pinned_labels(document):
            message = tr(
                "Labels or diagrams are pinned to coordinates in fields, which keep their old numbers. In the result "
                "they are placed automatically."
            )
            warnings.append(Notice("labels-unpinned", message))
            style_edits.unpin_labels(document)
        for expression in style_edits.generators_with_stored_coordinates(document, self.coordinate_fields):
            message = tr("The style draws {}. Any coordinates that it takes from fields or holds itself are not moved.")
            one_line = " ".join(expression.split())
            warnings.append(Notice("style-coordinates-not-moved", message.format(one_line)))
        return warnings


def _holds_coordinates(layer: QgsVectorLayer, field_name: str) -> bool:
    """Returns whether the field's least or greatest value could be an x or a y near the layer."""
    index = layer.fields().lookupField(field_name)
    if index < 0:
        return False
    extent = layer.extent()
    axis_ranges = [(extent.xMinimum(), extent.xMaximum()), (extent.yMinimum(), extent.yMaximum())]
    for value in (layer.minimumValue(index), layer.maximumValue(index)):
        if not isinstance(value, (int, float)):
            continue
        for low, high in axis_ranges:
            margin = NEAR_LAYER * max(abs(low), abs(high))
            if low - margin <= value <= high + margin:
                return True
    return False


def apply_style(layer: QgsMapLayer, style: SourceStyle) -> None:
    """Gives a result the style of its source."""
    document = style_edits.parse(style.qml)
    style_edits.drop_virtual_fields(document)
    if not style.heights_only:
        style_edits.unpin_labels(document)
    if isinstance(layer, QgsVectorLayer):
        style_edits.rename_fields(document, style_edits.shortened_names(style.field_names, layer.fields().names()))
    own_properties = _take_our_properties(layer)
    layer.importNamedStyle(document)
    _take_our_properties(layer)
    _set_properties(layer, own_properties)
    if style.heights_only and isinstance(layer, QgsRasterLayer):
        _stretch_again(layer)


def restore_style(layer: QgsMapLayer, qml: str, unpin_labels: bool = False) -> None:
    """Gives a layer its own style back, virtual fields included, after its data has been replaced."""
    document = style_edits.parse(qml)
    if unpin_labels:
        style_edits.unpin_labels(document)
    layer.importNamedStyle(document)
    _take_our_properties(layer)
    if isinstance(layer, QgsRasterLayer):
        _stretch_again(layer)


def _take_our_properties(layer: QgsMapLayer) -> dict[str, object]:
    """Removes our custom properties from the layer, and returns them."""
    properties = {}
    for key in layer.customPropertyKeys():
        if key.startswith(_OUR_PROPERTIES):
            properties[key] = layer.customProperty(key)
            layer.removeCustomProperty(key)
    return properties


def _set_properties(layer: QgsMapLayer, properties: Mapping[str, object]) -> None:
    for key, value in properties.items():
        layer.setCustomProperty(key, value)


def _stretch_again(layer: QgsMapLayer) -> None:
    """Stretches a raster's colours over its new values, unless the user has set the limits by hand.

    Limits that QGIS took from the old values would leave the new ones all one colour.
    """
    renderer = layer.renderer()
    limits = renderer.minMaxOrigin().limits()
    if QgsRasterMinMaxOrigin.limitsString(limits) == "None":
        return
    algorithm = QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum
    if renderer.type() == "singlebandgray" and renderer.contrastEnhancement() is not None:
        algorithm = renderer.contrastEnhancement().contrastEnhancementAlgorithm()
    layer.setContrastEnhancement(algorithm, limits)


def style_file(path: str) -> Path:
    """Returns the path of the .qml that QGIS looks for beside a file."""
    return Path(path).with_suffix(".qml")


def holds_styles(path: str, is_vector: bool) -> bool:
    """Returns whether a layer's style is saved inside its file."""
    return is_vector and Path(path).suffix.lower() in _DATABASE_SUFFIXES


def saved_style(layer: QgsMapLayer) -> str:
    """Returns the QML that the layer would be opened with, or "" if no style is saved with it."""
    uri_parts = source_parts(layer)
    path = uri_parts.get("path", "")
    if not Path(path).name:
        return ""
    if holds_styles(path, is_vector=isinstance(layer, QgsVectorLayer)):
        with suppress(GridError), gdal_failures(GridError):
            dataset = not_none(gdal.OpenEx(path, gdal.OF_VECTOR))
            table = not_none(ogr_layer(dataset, uri_parts))
            for row in _style_rows(dataset, table.GetName()):
                if row.GetField("useAsDefault"):
                    return row.GetField("styleQML") or ""
    with suppress(OSError):
        return style_file(path).read_text(encoding="utf-8", errors="replace")
    return ""


def save_style(layer: QgsMapLayer) -> None:
    """Makes the layer's present style the one that its file opens with."""
    uri_parts = source_parts(layer)
    path = uri_parts["path"]
    own_properties = _take_our_properties(layer)  # The style may outlast the data that they describe.
    qml = style_of(layer)
    _set_properties(layer, own_properties)
    if holds_styles(path, is_vector=isinstance(layer, QgsVectorLayer)):
        _save_in_database(path, uri_parts, qml)
        return
    with staged(style_file(path)) as temporary:
        temporary.write_text(qml, encoding="utf-8")


def _style_rows(dataset: gdal.Dataset, table: str) -> list[ogr.Feature]:
    styles = dataset.GetLayerByName(STYLE_TABLE)
    if styles is None:
        return []
    if any(styles.GetLayerDefn().GetFieldIndex(column) < 0 for column in _STYLE_COLUMNS):
        message = tr("The table '{}' is not one of QGIS's styles.")
        raise OutputError(message.format(STYLE_TABLE), code="foreign-style-table")
    return [row for row in styles if row.GetField("f_table_name") == table]


def _save_in_database(path: str, uri_parts: UriParts, qml: str) -> None:
    """Saves a table's default style and keeps its others. QGIS is not used, since it may stop to ask a question."""

    def failure(message: str) -> OutputError:
        return OutputError(tr("Cannot write to '{}'. ({})").format(path, message))

    with gdal_failures(failure):
        dataset = not_none(gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_UPDATE))
        table = not_none(ogr_layer(dataset, uri_parts))
        styles = dataset.GetLayerByName(STYLE_TABLE)
        if styles is None:
            styles = _create_style_table(dataset)
        dataset.StartTransaction()
        for older in _style_rows(dataset, table.GetName()):
            if older.GetField("styleName") == table.GetName():
                styles.DeleteFeature(older.GetFID())
            else:
                older.SetField("useAsDefault", 0)
                styles.SetFeature(older)
        row = ogr.Feature(styles.GetLayerDefn())
        row.SetField("f_table_catalog", "")
        row.SetField("f_table_schema", "")
        row.SetField("f_table_name", table.GetName())
        row.SetField("f_geometry_column", table.GetGeometryColumn())
        row.SetField("styleName", table.GetName())
        row.SetField("styleQML", qml)
        row.SetField("useAsDefault", 1)
        styles.CreateFeature(row)
        dataset.CommitTransaction()


def _create_style_table(dataset: gdal.Dataset) -> ogr.Layer:
    styles = not_none(dataset.CreateLayer(STYLE_TABLE, None, ogr.wkbNone, ["FID=id"]))
    for name, field_type in _STYLE_COLUMNS.items():
        column = ogr.FieldDefn(name, field_type)
        if name == "useAsDefault":
            column.SetSubType(ogr.OFSTBoolean)
        if name == "update_time":
            column.SetDefault("CURRENT_TIMESTAMP")
        styles.CreateField(column)
    return styles


def copy_saved_style(source: QgsMapLayer, destination: str, heights_only: bool = False) -> list[str]:
    """Gives an output file the style that is saved with its source, unless it has one already. Returns warnings."""
    qml = saved_style(source)
    if not qml or not Path(destination.partition("|")[0]).is_file():
        return []
    result = _open_result(source, destination)
    if not (result.isValid() and result.isSpatial()) or saved_style(result):
        return []
    style = SourceStyle.of(source, qml, heights_only=heights_only)
    apply_style(result, style)
    return [*style.warnings(), *save_style_or_warn(result)]


def _open_result(source: QgsMapLayer, destination: str) -> QgsMapLayer:
    """Opens the output as the same kind of layer as its source, without a style and without asking for a CRS."""
    if isinstance(source, QgsRasterLayer):
        return QgsRasterLayer(destination, "", "gdal", QgsRasterLayer.LayerOptions(loadDefaultStyle=False))
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    return QgsVectorLayer(destination, "", "ogr", options)


def save_style_or_warn(layer: QgsMapLayer) -> list[str]:
    """Saves the layer's style, and returns a warning if that fails. The data is in place, so the run stands."""
    try:
        save_style(layer)
    except OutputError as error:
        return [Notice("style-not-saved", tr("The result is saved without its style. {}").format(error))]
    return []
