"""How much of a layer a run reads, and which of its fields are not stored with it."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsFields, QgsProcessingFeatureSourceDefinition, QgsVectorLayer

from ...core.base.notices import Notice
from ..common.words import listed, tr

LONGEST_FILTER = 200
"""Characters of a filter that a message quotes."""

_RECOUNTED_PROVIDERS = ("ogr", "spatialite", "delimitedtext", "postgres", "mssql", "oracle")
"""Those whose layers can be opened again without their filter. A scratch layer cannot, and a service would download."""


@dataclass(frozen=True)
class Scope:
    """The part of a layer that a run reads. A count is None where the layer cannot tell it."""

    layer_filter: str = ""
    stored_count: int | None = None
    """The features that the layer has without its filter."""
    filtered_count: int | None = None
    """The features that pass the layer's filter."""
    selected_count: int | None = None
    """None unless the run reads the selection alone."""
    run_filter: str = ""
    """An expression in the options of a Processing input."""
    limit: int | None = None
    """The most features to read, from the same options."""
    joined_fields: tuple[str, ...] = ()
    virtual_fields: tuple[str, ...] = ()
    has_unsaved_edits: bool = False

    def omissions(self) -> list[Notice]:
        """Returns a warning for each reason why features are left out."""
        warnings = []
        if self.layer_filter:
            warnings += self._layer_filter_warnings()
        if self.selected_count is not None and self.selected_count != self.filtered_count:
            message = tr("Only the selection is used: {:,} feature(s). The rest of the layer is left out.")
            warnings.append(Notice("selection-only", message.format(self.selected_count)))
        if self.run_filter:
            message = tr("The input has a feature filter ({}). Features that do not pass it are left out.")
            warnings.append(Notice("layer-filtered", message.format(_shortened(self.run_filter))))
        if self.limit is not None and (self.filtered_count is None or self.limit < self.filtered_count):
            message = tr("The input is limited to {:,} feature(s). The rest are left out.")
            warnings.append(Notice("input-limited", message.format(self.limit)))
        return warnings

    def _layer_filter_warnings(self) -> list[Notice]:
        expression = _shortened(self.layer_filter)
        if self.stored_count is None or self.filtered_count is None:
            message = tr("The layer has a filter ({}). Features that do not pass it are left out.")
            return [Notice("layer-filtered", message.format(expression))]
        if self.filtered_count >= self.stored_count:
            return []
        message = tr("The layer has a filter ({}), which passes {:,} of its {:,} features. The rest are left out.")
        return [Notice("layer-filtered", message.format(expression, self.filtered_count, self.stored_count))]

    def notes(self) -> list[str]:
        """Returns lines for the log on what becomes of unsaved edits, joined fields and virtual fields."""
        notes = []
        if self.has_unsaved_edits:
            notes.append(tr("The layer's unsaved edits are included."))
        if self.joined_fields:
            message = tr("Joined fields become ordinary columns, and no longer follow their table: {}.")
            notes.append(message.format(listed(list(self.joined_fields))))
        if self.virtual_fields:
            message = tr("Virtual fields become ordinary columns, with their values from before this run: {}.")
            notes.append(message.format(listed(list(self.virtual_fields))))
        return notes

    def facts(self) -> dict[str, str]:
        """Returns the labels and values of rows for a report."""
        facts = {}
        if self.layer_filter:
            facts[tr("Filter")] = self.layer_filter
        if self.selected_count is not None:
            facts[tr("Selection")] = tr("{:,} feature(s)").format(self.selected_count)
        if self.has_unsaved_edits:
            facts[tr("Unsaved edits")] = tr("Included")
        if self.joined_fields:
            facts[tr("Joined fields, now columns")] = ", ".join(self.joined_fields)
        if self.virtual_fields:
            facts[tr("Virtual fields, now columns")] = ", ".join(self.virtual_fields)
        return facts


def scope_of(layer: QgsVectorLayer | None, parameter_value: object = None) -> Scope:
    """Returns the part of the layer that a run reads.

    `parameter_value` is what an algorithm is given for the layer, which may ask for only some of its features.
    """
    if layer is None:
        return Scope()
    selected_count = None
    run_filter = ""
    limit = None
    if isinstance(parameter_value, QgsProcessingFeatureSourceDefinition):
        if parameter_value.selectedFeaturesOnly:
            selected_count = layer.selectedFeatureCount()
        run_filter = getattr(parameter_value, "filterExpression", "")  # From QGIS 3.32.
        limit = _count_or_none(parameter_value.featureLimit)
    return Scope(
        layer_filter=layer.subsetString(),
        stored_count=_count_without_filter(layer),
        filtered_count=_count_or_none(layer.featureCount()),
        selected_count=selected_count,
        run_filter=run_filter,
        limit=limit,
        joined_fields=_fields_from(layer, QgsFields.FieldOrigin.OriginJoin),
        virtual_fields=_fields_from(layer, QgsFields.FieldOrigin.OriginExpression),
        has_unsaved_edits=layer.isModified(),
    )


def _count_or_none(count: int) -> int | None:
    """QGIS writes a negative number for "unknown" and for "no limit"."""
    if count < 0:
        return None
    return count


def _count_without_filter(layer: QgsVectorLayer) -> int | None:
    # Unsaved features would count on one side only.
    if not layer.subsetString() or layer.isModified() or layer.providerType() not in _RECOUNTED_PROVIDERS:
        return None
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    unfiltered = QgsVectorLayer(layer.source(), "", layer.providerType(), options)
    if not (unfiltered.isValid() and unfiltered.setSubsetString("")):
        return None
    if unfiltered.dataProvider().uri().useEstimatedMetadata():
        return None
    return _count_or_none(unfiltered.featureCount())


def _fields_from(layer: QgsVectorLayer, origin: QgsFields.FieldOrigin) -> tuple[str, ...]:
    fields = layer.fields()
    return tuple(field.name() for index, field in enumerate(fields) if fields.fieldOrigin(index) == origin)


def _shortened(expression: str) -> str:
    one_line = " ".join(expression.split())
    if len(one_line) <= LONGEST_FILTER:
        return one_line
    return one_line[:LONGEST_FILTER] + "…"
