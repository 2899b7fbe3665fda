"""The algorithm Convert Heights."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsProcessingParameterField

from ...core.base.errors import InputError
from ...core.base.notices import Notice
from ...core.base.units import plural, same_unit, unit_in
from ...core.transform.plan import Plan
from ...core.transform.request import TransformRequest
from ..common.words import tr
from ..outputs.contents import UNKNOWN
from ..vectors.inputs import VectorInput
from .height_options import add_height_options
from .layer_base import LayerAlgorithm, LayerRun, describe_input
from .planning import height_request, logged_plan
from .run import Results, Run


class ConvertHeights(LayerAlgorithm):
    """Converts the Z values or a field of a vector layer to another vertical datum."""

    identifier = "convertheights"

    def displayName(self) -> str:
        return tr("Convert Heights")

    def summary(self) -> str:
        return tr(
            "Converts the heights or depths of a vector layer with a geoid or a tidal datum grid.\n"
            "H = h - N: subtracting the grid's value N from an ellipsoidal height h gives the orthometric height H "
            "above the grid's vertical datum. Positions do not change. A feature where the grid has no value is "
            "rejected whole."
        )

    def initAlgorithm(self, config: object = None) -> None:
        self.add_input()
        height_field = QgsProcessingParameterField(
            "HEIGHT_FIELD", tr("Height field (instead of Z)"), parentLayerParameterName="INPUT", optional=True
        )
        self.add(
            height_field,
            tr("The field is converted and Z is left alone. A line or a polygon is converted at one point on it."),
        )
        add_height_options(self)
        self.add_outputs(
            tr("Converted"), tr("Gives points their separation in metres, and a status that flags estimates.")
        )

    def execute(self, run: Run) -> Results:
        vector_input = self.read_input(run)
        field = _height_field(vector_input, run.text("HEIGHT_FIELD"))
        source = describe_input(vector_input, field)
        request = height_request(run, replace(source, has_heights=True))
        plan = logged_plan(run, with_depth_field(request, field))
        if not source.has_heights and UNKNOWN not in vector_input.geometry_types:
            message = tr("The layer has no Z values. Choose the field that holds its heights (HEIGHT_FIELD).")
            raise InputError(message, code="no-heights")
        run.warn(_outdated_name_warnings(field, plan))
        return LayerRun(run, vector_input, plan, height_field=field).execute()


def _height_field(vector_input: VectorInput, name: str) -> str:
    """The field's name as the layer spells it; nothing if Z is to be converted."""
    if not name:
        return ""
    fields = vector_input.source.fields()
    index = fields.lookupField(name)
    if index < 0:
        message = tr("The layer has no field '{}'. It has: {}.").format(name, ", ".join(fields.names()))
        raise InputError(message, code="column-not-found")
    return fields.at(index).name()


def with_depth_field(request: TransformRequest, field: str) -> TransformRequest:
    """A field that is named as a depth states that it holds depths. Unless DEPTHS agrees, the planner warns."""
    heights = request.source.heights
    if not _is_named_depth(field) or heights.positive_down:
        return request
    if heights.datum and not request.depths:  # The CRS or an earlier run states heights, and so does the user.
        return request
    source = replace(request.source, heights=replace(heights, positive_down=True))
    return replace(request, source=source, depths=bool(request.depths))


def _is_named_depth(field: str) -> bool:
    if not field:
        return False
    from ...core.points.reading.headings import DEPTH, parse_heading  # QGIS starts faster without the readers.

    return parse_heading(field).height_type == DEPTH


def _outdated_name_warnings(field: str, plan: Plan) -> list[Notice]:
    """A field keeps its name, which other programs and people will go by."""
    before = plan.heights.source_axis
    after = plan.heights.target_axis
    names_old_unit = bool(unit_in(field)) and not same_unit(unit_in(field), after.unit)
    names_old_direction = _is_named_depth(field) and before.depths and not after.depths
    if not (names_old_unit or names_old_direction):
        return []
    kind = tr("heights")
    if after.depths:
        kind = tr("depths")
    text = tr("The field '{}' now holds {} in {}, whatever its name says. Rename it.")
    return [Notice("field-name-outdated", text.format(field, kind, plural(after.unit)))]
