"""The Transform tab's field for the result's file. No layer inherits the name that was given for another."""

from __future__ import annotations

from contextlib import suppress

from qgis.core import QgsVectorFileWriter
from qgis.PyQt.QtWidgets import QWidget

from ....core.base.errors import GridError
from ...common import words
from ...common.words import tr
from ..widgets.controls import file_field
from ..widgets.run_bar import output_path
from .destination import Destination, destination_of, fresh_destination, plain_name
from .replacing import confirm_destination
from .subject import Subject


class SaveAs:
    def __init__(self) -> None:
        tip = tr("A file, or a table such as site.gpkg|layername=roads. Without a name the result is temporary.")
        self.field = file_field("transform_output", tip, True)
        self._layer_key = ""
        """Of the layer that the field's text is meant for."""
        self._name = ""
        """For that layer's result."""
        self._proposal = ""
        self._vector_text = ""
        """The field's last text for a vector layer, so that a raster in between does not lose its GeoPackage."""
        self._was_vector = False
        self.clear()

    def clear(self) -> None:
        self._layer_key = ""
        self._vector_text = ""
        self.field.setFilePath("")
        self.field.lineEdit().setPlaceholderText(tr("A temporary layer"))

    def follow(self, subject: Subject, target_name: str) -> None:
        """Proposes a fresh name for another layer, or for another target if the name was ours. Blank stays blank."""
        name = plain_name(subject.stem, target_name)
        other_layer = self._layer_key not in ("", subject.key)
        outdated_proposal = name != self._name and output_path(self.field) == self._proposal
        self._layer_key, self._name = subject.key, name
        if self._was_vector:
            self._vector_text = output_path(self.field)
        self._was_vector = subject.is_vector
        self._show_hints(subject)
        if output_path(self.field) and (other_layer or outdated_proposal):
            self._propose(subject)

    def _show_hints(self, subject: Subject) -> None:
        placeholder = tr("A temporary layer")
        if subject.is_cloud:
            placeholder = self._beside_cloud(subject).path.name
            self.field.setFilter(words.cloud_filter())
        elif subject.is_raster:
            self.field.setFilter(f"{tr('GeoTIFF')} (*.tif *.tiff);;{tr('All files')} (*)")
        else:
            self.field.setFilter(QgsVectorFileWriter.fileFilterString())
        self.field.lineEdit().setPlaceholderText(placeholder)

    def _beside_cloud(self, subject: Subject) -> Destination:
        """A cloud is too large to be temporary."""
        source = subject.layer.path
        return Destination(source.with_name(self._name + source.suffix))

    def _propose(self, subject: Subject) -> None:
        self._proposal = ""
        previous = output_path(self.field)
        if subject.is_vector and self._vector_text:
            previous = self._vector_text
        with suppress(GridError, ValueError):  # The text may be no path at all.
            self._proposal = fresh_destination(previous, subject, self._name).text
        self.field.setFilePath(self._proposal)

    def wanted(self, subject: Subject) -> Destination | None:
        """None for a temporary layer."""
        if output_path(self.field):
            return destination_of(output_path(self.field), subject)
        if subject.is_cloud:
            return self._beside_cloud(subject)
        return None

    def confirm(self, parent: QWidget, wanted: Destination, subject: Subject) -> Destination | None:
        """None if the user declines. A table that they choose stays in the field, so the next layer can follow it."""
        had_tables = bool(wanted.existing_tables())
        chosen = confirm_destination(parent, wanted, subject, self._name)
        if chosen is not None and chosen.table and had_tables:
            self.field.setFilePath(chosen.text)
        return chosen
