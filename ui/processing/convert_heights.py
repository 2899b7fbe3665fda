from __future__ import annotations

from typing import Any

from qgis.core import QgsFields, QgsProcessingParameterField, QgsWkbTypes

from ...core.base.errors import InputError
from ..common import compat
from ..common.words import tr
from ..outputs.contents import UNKNOWN
from .base import Run
from .height_options import add_height_options
from .layer_base import LayerAlgorithm
from .plans import plan_heights


class ConvertHeights(LayerAlgorithm):
    identifier = "convertheights"

    def displayName(self) -> str:
        return tr("Convert Heights")

    def summary(self) -> str:
        return tr(
            "Converts the heights or depths of a vector layer with a geoid or a tidal surface.\n"
            "H = h - N: subtracting the grid's value N from a height h above the ellipsoid gives the height H above "
            "the grid's surface. Positions do not change. A feature where the grid has no value is rejected whole."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_input()
        self.add(
            QgsProcessingParameterField(
                "HEIGHT_FIELD", tr("Height field (instead of Z)"), None, "INPUT", optional=True
            ),
            tr("The field is converted and Z is left alone. A line or a polygon is converted at one point on it."),
        )
        add_height_options(self)
        self.add_outputs(
            tr("Converted"), tr("Gives points their separation in metres, and a status that flags estimates.")
        )

    def execute(self, run: Run) -> dict[str, Any]:
        given, name = self.read_input(run), run.text("HEIGHT_FIELD")
        source = given.source
        index = source.fields().lookupField(name) if name else -1
        if name and index < 0:
            raise InputError(
                tr("The layer has no field '{}'. It has: {}.").format(name, ", ".join(source.fields().names()))
            )
        plan = plan_heights(run, self.data(given, name))
        if not name and UNKNOWN not in given.kinds and not any(map(QgsWkbTypes.hasZ, given.kinds)):
            raise InputError(tr("The layer has no Z values. Choose the field that holds its heights (HEIGHT_FIELD)."))
        # The field may be whole numbers, text, or too narrow for the result.
        fields = QgsFields()
        for place, field in enumerate(source.fields()):
            fields.append(compat.field(field.name(), float) if place == index else field)
        return self.stream(run, given, plan, fields, index)
