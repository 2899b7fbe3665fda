"""The "Save as" field of the Transform tab."""

from __future__ import annotations

from contextlib import suppress

from qgis.core import QgsVectorFileWriter
from qgis.PyQt.QtWidgets import QWidget

from ....core.base.errors import GridError
from ...common import words
from ...common.words import tr
from ..output_files import output_path
from ..widgets.controls import file_field
from .destination import Destination, destination_of, fresh_destination, plain_name
from .layer_info import LayerInfo
from .replacing import confirm_destination


class SaveAs:
    """Owns the field, and renames what is in it so that no layer inherits the name that was given for another."""

    def __init__(self) -> None:
        tip = tr("A file, or a table such as site.gpkg|layername=roads. Without a name the result is temporary.")
        self.field = file_field("transform_output", tip, saving=True)
        self._layer_key = ""
        """Identifies the layer that the field's text is meant for."""
        self._result_name = ""
        """The name for that layer's result."""
        self._proposal = ""
        """The text that was last proposed, which tells it from one that the user typed."""
        self._vector_text = ""
        """The field's last text for a vector layer, so that a raster in between does not lose its GeoPackage."""
        self._was_vector = False
        self.clear()

    def clear(self) -> None:
        """Empties the field, which stands for a temporary layer."""
        self._layer_key = ""
        self._vector_text = ""
        self.field.setFilePath("")
        self.field.lineEdit().setPlaceholderText(tr("A temporary layer"))

    def follow(self, layer_info: LayerInfo, target_name: str) -> None:
        """Proposes a new name when the layer changes, or when the target does and the name was a proposal.

        A blank field stays blank.
        """
        name = plain_name(layer_info.stem, target_name)
        is_other_layer = self._layer_key not in ("", layer_info.key)
        is_outdated_proposal = name != self._result_name and output_path(self.field) == self._proposal
        self._layer_key = layer_info.key
        self._result_name = name
        if self._was_vector:
            self._vector_text = output_path(self.field)
        self._was_vector = layer_info.is_vector
        self._show_hints(layer_info)
        if output_path(self.field) and (is_other_layer or is_outdated_proposal):
            self._propose(layer_info)

    def _show_hints(self, layer_info: LayerInfo) -> None:
        placeholder = tr("A temporary layer")
        if layer_info.is_cloud:
            placeholder = self._beside_cloud(layer_info).path.name
            self.field.setFilter(words.cloud_filter())
        elif layer_info.is_raster:
            self.field.setFilter(words.with_all_files([f"{tr('GeoTIFF')} (*.tif *.tiff)"]))
        else:
            self.field.setFilter(QgsVectorFileWriter.fileFilterString())
        self.field.lineEdit().setPlaceholderText(placeholder)

    def _beside_cloud(self, layer_info: LayerInfo) -> Destination:
        """Returns a file in the cloud's own folder, since a cloud is too large to be temporary."""
        source = layer_info.layer.path
        return Destination(source.with_name(self._result_name + source.suffix))

    def _propose(self, layer_info: LayerInfo) -> None:
        self._proposal = ""
        previous = output_path(self.field)
        if layer_info.is_vector and self._vector_text:
            previous = self._vector_text
        with suppress(GridError, ValueError):  # The text may be no path at all.
            self._proposal = fresh_destination(previous, layer_info, self._result_name).text
        self.field.setFilePath(self._proposal)

    def wanted(self, layer_info: LayerInfo) -> Destination | None:
        """Returns the destination that the field asks for, or None for a temporary layer."""
        if output_path(self.field):
            return destination_of(output_path(self.field), layer_info)
        if layer_info.is_cloud:
            return self._beside_cloud(layer_info)
        return None

    def confirm(self, parent: QWidget, wanted: Destination, layer_info: LayerInfo) -> Destination | None:
        """Asks before anything is replaced, and returns where to write, or None if the user declines.

        A table that they choose stays in the field, so that the next layer goes into the same file.
        """
        had_tables = bool(wanted.existing_tables())
        chosen = confirm_destination(parent, wanted, layer_info=layer_info, table_name=self._result_name)
        if chosen is not None and chosen.table and had_tables:
            self.field.setFilePath(chosen.text)
        return chosen
