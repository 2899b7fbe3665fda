"""The form as HTML. Everything that came from a request or from a grid file is escaped."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from ...core.base.datums import ELLIPSOID
from ...core.points.single import PlannedPoint
from ...core.transform.plan_heights import HeightPlan
from ..common.height_labels import height_field_label, unit_label
from ..common.words import direction_names, tr
from .query import AUTOMATIC_COORDTYPE, KIND_BY_COORDTYPE, Query
from .service import Service

_PROJECTED_COORDTYPE = "4"


@dataclass(frozen=True)
class Outcome:
    """What became of a request. The empty form has neither a point nor a problem."""

    warnings: Sequence[str]
    planned: PlannedPoint | None = None
    problem: str = ""


def page_content(service: Service, query: Query, outcome: Outcome) -> str:
    """Returns the form, filled in as it was sent, and the result or the problem below it."""
    forward_label, reverse_label = _button_labels(service)
    parts = [f"<p>{escape(_introduction(service))}</p>"]
    parts += [f'<p class="problem">{escape(warning)}</p>' for warning in outcome.warnings]
    parts += [
        '<form method="get">',
        *_coordinate_types(query),
        *_coordinate_fields(service, query, outcome),
        *_crs_fields(query),
        f'<button name="direction" value="forward">{escape(forward_label)}</button>',
        f'<button name="direction" value="reverse">{escape(reverse_label)}</button>',
        "</form>",
    ]
    if outcome.problem:
        parts.append(f'<p class="problem" role="alert">{escape(outcome.problem)}</p>')
    if outcome.planned is not None:
        heading = forward_label
        if outcome.planned.plan.reverse:
            heading = reverse_label
        parts.append(f"<h2>{escape(heading)}</h2>{_result_table(outcome.planned)}")
    # Character references survive whatever encoding a template declares.
    return "\n".join(parts).encode("ascii", "xmlcharrefreplace").decode()


def _introduction(service: Service) -> str:
    chain = service.chain
    name = chain.name
    if chain.datum_path():
        name += f" ({chain.datum_path()})"
    if chain.files:
        return tr("With the chain {}, which covers {}.").format(name, chain.bounds)
    return tr("With the grid {}, which covers {}.").format(name, chain.bounds)


def _button_labels(service: Service) -> Sequence[str]:
    if not service.chain.moves_positions:
        return direction_names(service.chain)
    if service.has_distinct_names:
        return f"{service.source_name} to {service.target_name}", f"{service.target_name} to {service.source_name}"
    return tr("Forward"), tr("Reverse")


def _coordinate_types(query: Query) -> list[str]:
    labels = {
        AUTOMATIC_COORDTYPE: tr("Automatic"),
        "2": tr("Decimal degrees"),
        "3": tr("Map grid (UTM)"),
        _PROJECTED_COORDTYPE: tr("Easting and northing in a CRS"),
    }
    chosen = query.coordtype
    if chosen not in KIND_BY_COORDTYPE:
        chosen = AUTOMATIC_COORDTYPE
    parts = [f'<fieldset aria-label="{tr("Type of coordinates")}">']
    for value, label in labels.items():
        attributes = f'type="radio" name="coordtype" value="{value}"'
        if value == chosen:
            attributes += " checked"
        parts.append(f"<label><input {attributes}> {label}</label>")
    return [*parts, "</fieldset>"]


def _coordinate_fields(service: Service, query: Query, outcome: Outcome) -> list[str]:
    parts = [
        _field("value1", tr("Latitude or easting"), query.value1),
        _field("value2", tr("Longitude or northing"), query.value2),
        _field("value3", tr("Zone (map grid only)"), query.value3),
    ]
    height_axes = service.height_axes()
    if outcome.planned is not None and outcome.planned.plan.heights.converted and (query.crs or not height_axes):
        height_axes = [outcome.planned.plan.heights.source_axis]
    if height_axes:
        labels = dict.fromkeys(map(height_field_label, height_axes))
        parts.append(_field("height", tr(", in reverse ").join(labels), query.height))
    return parts


def _crs_fields(query: Query) -> list[str]:
    opening_tag = "<details>"
    if query.coordtype == _PROJECTED_COORDTYPE or query.crs or query.to_crs:
        opening_tag = "<details open>"
    return [
        f"{opening_tag}<summary>{tr('Other CRSs')}</summary>",
        _field("crs", tr("EPSG code of the input"), query.crs),
        _field("to_crs", tr("EPSG code of the result"), query.to_crs),
        "</details>",
    ]


def _field(name: str, label: str, value: str) -> str:
    return f'<label class="field"><span>{escape(label)}</span> <input name="{name}" value="{escape(value)}"></label>'


def _result_table(planned: PlannedPoint) -> str:
    rows = [f"<tr><th>{label}</th><td>{escape(value)}</td></tr>" for label, value in _result_facts(planned).items()]
    return f"<table>{''.join(rows)}</table>"


def _result_facts(planned: PlannedPoint) -> dict[str, str]:
    point = planned.point
    is_shifted = planned.plan.chain.moves_positions
    coordinate_labels = {
        "lat": tr("Latitude"),
        "lon": tr("Longitude"),
        "easting": tr("Easting"),
        "northing": tr("Northing"),
        "zone": tr("Zone"),
    }
    facts = {coordinate_labels[role]: printed for role, printed in point.printed.items()}
    if is_shifted:
        facts[tr("Latitude accuracy")] = _accuracy(point.values["acc_lat_m"])
        facts[tr("Longitude accuracy")] = _accuracy(point.values["acc_lon_m"])
    separation = point.values.get("separation")
    if separation is not None:
        facts[tr("Separation N")] = f"{separation:.4f} m"
    height = point.values.get("out_height")
    if height is not None:
        facts.update(_height_facts(height, planned.plan.heights))
    if is_shifted:
        facts[tr("Sub-grid")] = point.subgrid
    if point.remark:
        facts[tr("Note")] = point.remark
    return facts


def _accuracy(metres: float | None) -> str:
    if metres is None:
        return tr("unknown")
    return f"{metres:.3f} m"


def _height_facts(height: float, heights: HeightPlan) -> dict[str, str]:
    label = tr("Converted height")
    if heights.target_axis.depths:
        label = tr("Converted depth")
    facts = {label: f"{height:.4f} {unit_label(heights.target_axis)}"}
    if heights.datum == ELLIPSOID:
        facts[tr("Vertical datum")] = tr("the ellipsoid")
    elif heights.datum:
        facts[tr("Vertical datum")] = str(heights.datum)
    return facts
