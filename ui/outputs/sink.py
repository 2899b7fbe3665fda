"""What every kind of vector output has in common, and the simplest kind: a scratch layer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from qgis.core import QgsFeature, QgsFeatureSink, QgsVectorLayer
from qgis.PyQt import sip

from ...core.backends.datasets import write_failure
from ...core.base.errors import OutputError
from ...core.base.notices import Notice
from ..common.words import listed, tr
from ..vectors.fields import FieldRenaming
from .values import AttributeConverter


class Sink(ABC):
    """An output that is being written: `add` the features, then `finish`.

    Nothing that a user can see changes until the `with` block that opened the sink ends without an error.
    """

    def __init__(self, label: str) -> None:
        self.label = label
        """The output's name in messages."""
        self.destination = label
        """What Processing returns for the output: a layer's source or its id."""
        self.count = 0
        """The number of features added so far."""
        self.notes: list[str] = []
        self.warnings: list[Notice] = []
        self.attribute_converter: AttributeConverter | None = None
        self._is_finished = False

    def add(self, features: Sequence[QgsFeature]) -> None:
        """Writes the features. It may change their attributes."""
        if not features:
            return
        if self.attribute_converter is not None:
            self.attribute_converter.apply(features)
        self._write(features)
        self.count += len(features)

    def finish(self) -> None:
        """Makes sure that every feature arrived, and warns of what the format could not hold. It acts only once."""
        if self._is_finished:
            return
        self._is_finished = True
        self._verify()

    def failure(self, message: str) -> OutputError:
        """Returns the error to raise for a writer's complaint."""
        return write_failure(self.label, message, tr("The format cannot hold this layer. A GeoPackage (.gpkg) can."))

    def note_renamed_fields(self, renamings: Sequence[FieldRenaming]) -> None:
        """Adds a note that lists the fields, if there are any."""
        if renamings:
            changes = [f"{old_name} → {new_name}" for old_name, new_name in renamings]
            self.notes.append(tr("Fields were renamed to keep their names distinct: {}.").format(listed(changes)))

    def check_count(self, stored_count: int) -> None:
        """Raises OutputError unless the output holds as many features as were added."""
        if stored_count != self.count:
            message = tr(
                "'{}' did not read back whole, so it was not kept: it has {} of {} feature(s). The disk may be "
                "full, or the format may leave out features, such as those without geometry."
            )
            raise OutputError(message.format(self.label, stored_count, self.count), code="incomplete-output")

    @abstractmethod
    def _write(self, features: Sequence[QgsFeature]) -> None:
        """Hands the features to the writer, and raises OutputError if it refuses them."""

    @abstractmethod
    def _verify(self) -> None:
        """Ends the writing, and raises OutputError if the result is not whole."""


class ScratchSink(Sink):
    """Writes to a temporary layer in memory."""

    def __init__(self, qgis_sink: QgsFeatureSink, layer: QgsVectorLayer) -> None:
        super().__init__(tr("scratch layer"))
        self._qgis_sink = qgis_sink
        self._layer = layer
        self.destination = layer.id()

    def _write(self, features: Sequence[QgsFeature]) -> None:
        if not self._qgis_sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            raise self.failure(self._qgis_sink.lastError())

    def _verify(self) -> None:
        self.check_count(self._layer.dataProvider().featureCount())

    def close(self) -> None:
        """Destroys QGIS's sink while its layer lives. Left to the garbage collector, it would flush into a dead one."""
        if not sip.isdeleted(self._qgis_sink):
            sip.delete(self._qgis_sink)
