"""A description of what an output is to hold."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from qgis.core import QgsField, QgsFields, QgsWkbTypes

from ...core.crs.crs import Crs
from ..common import compat
from ..geodesy.layer_crs import ConvertedHeights
from ..vectors.inputs import VectorInput

UNKNOWN = QgsWkbTypes.Type.Unknown
"""The geometry type of a layer that may mix any types."""

# For `Contents.results`. The brackets keep them apart from the names of fields.
POSITIONS = "<positions>"
Z = "<z>"

_DEFAULT_TEXT_WIDTH = 254
"""The width, in bytes, that a format with fixed widths gives to a text field that states none."""


@dataclass(frozen=True)
class Contents:
    """The fields, the geometry types and the CRS of an output, and which of its values are the point of the run."""

    fields: QgsFields
    geometry_types: Collection[QgsWkbTypes.Type]
    crs: Crs
    """With its heights and its epoch. Each output states as much of it as its format can."""
    input: VectorInput | None = None
    """Where the features come from, if from a layer."""
    results: Collection[str] = ()
    """What the job changed, which the output must not lose: POSITIONS, Z or the name of a field."""
    converted_heights: ConvertedHeights | None = None
    """The heights that this run or an earlier one has converted."""

    @property
    def has_z(self) -> bool:
        """Whether any of the geometry types has Z."""
        return any(map(QgsWkbTypes.hasZ, self.geometry_types))

    @property
    def common_geometry_type(self) -> QgsWkbTypes.Type:
        """The one type that can hold all the features. It is UNKNOWN if points, lines and polygons are mixed."""
        first_type, *other_types = self.geometry_types
        if not other_types:
            return first_type
        if len(set(map(QgsWkbTypes.geometryType, self.geometry_types))) > 1:
            return UNKNOWN
        common_type = QgsWkbTypes.flatType(first_type)
        if any(map(QgsWkbTypes.isCurvedType, self.geometry_types)):
            common_type = QgsWkbTypes.curveType(common_type)
        if any(map(QgsWkbTypes.isMultiType, self.geometry_types)):
            common_type = QgsWkbTypes.multiType(common_type)
        if self.has_z:
            common_type = QgsWkbTypes.addZ(common_type)
        if any(map(QgsWkbTypes.hasM, self.geometry_types)):
            common_type = QgsWkbTypes.addM(common_type)
        return common_type

    @property
    def lossless_geometry_type(self) -> QgsWkbTypes.Type:
        """The type to declare in a format that can mix types.

        It is UNKNOWN if only some features have Z, since in a layer with Z QGIS would give the others a height of 0.
        """
        if len(set(map(QgsWkbTypes.hasZ, self.geometry_types))) == 1:
            return self.common_geometry_type
        return UNKNOWN

    def widened_fields(self, *, include_unbounded: bool = False) -> QgsFields:
        """Returns the fields, with each text field wide enough for its longest value.

        Many input formats do not hold their own values to the width that they state. A field that states no width is
        measured only with `include_unbounded`.
        """
        if self.input is None:
            return self.fields
        input_fields = self.input.source.fields()
        names_to_measure = []
        for field in self.fields:
            is_input_text = compat.is_text(field) and input_fields.indexOf(field.name()) >= 0
            if is_input_text and (field.length() > 0 or include_unbounded):
                names_to_measure.append(field.name())
        longest_texts = self.input.longest_texts(names_to_measure)

        widened = QgsFields()
        for original in self.fields:
            field = QgsField(original)
            needed_width = longest_texts.get(field.name(), 0)
            if needed_width > _text_width(field):
                field.setLength(needed_width)
            widened.append(field)
        return widened


def _text_width(field: QgsField) -> int:
    if field.length() > 0:
        return field.length()
    return _DEFAULT_TEXT_WIDTH
