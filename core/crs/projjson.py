"""Reading and editing PROJJSON, the form in which every backend describes a CRS alike.

A node is one JSON object of it. Nothing here changes a node in place.
"""

from __future__ import annotations

import math
from typing import Any

from ..base.ellipsoid import Ellipsoid
from ..base.units import METRE
from .height_axis import HeightAxis

Node = dict[str, Any]

_SIZE_OF_NAMED_UNIT = {"metre": 1.0, "degree": math.radians(1), "unity": 1.0}
_OF_THE_WHOLE_ONLY = ("$schema", "id", "ids", "remarks")
"""Members that are no longer true of a CRS once an axis is added or taken away."""


def unbound(node: Node) -> Node:
    """The CRS itself, without the transformation that +towgs84, +nadgrids or +geoidgrids binds to it."""
    while node.get("type") == "BoundCRS":
        node = node["source_crs"]
    return node


def code_of(node: Node) -> str:
    """Its identifier, as in "EPSG:4326", or nothing."""
    identifiers = node.get("ids") or [node.get("id")]
    if not identifiers[0]:
        return ""
    return f"{identifiers[0]['authority']}:{identifiers[0]['code']}"


def components(node: Node) -> list[Node]:
    """The parts of a compound CRS. Any other CRS is its own only part."""
    return unbound(node).get("components", [node])


def axes(node: Node) -> list[Node]:
    """All axes in order, over the parts of a compound CRS."""
    return [axis for part in components(node) for axis in unbound(part).get("coordinate_system", {}).get("axis", [])]


def coordinate_system_type(node: Node) -> str:
    """One of "ellipsoidal", "Cartesian" and "vertical", for a CRS that is not compound."""
    return unbound(node).get("coordinate_system", {}).get("subtype", "")


def base_crs(node: Node) -> Node:
    """The CRS that has the datum: for a projected CRS, its geographic one."""
    node = unbound(node)
    while "base_crs" in node:
        node = node["base_crs"]
    return node


def datum(node: Node) -> Node:
    """The datum or the datum ensemble of a CRS that is not compound."""
    base = base_crs(node)
    return base.get("datum") or base.get("datum_ensemble") or {}


def unit_size(unit: Node | str) -> float:
    """Metres or radians."""
    if isinstance(unit, str):
        return _SIZE_OF_NAMED_UNIT[unit]
    return unit.get("conversion_factor", 1.0)


def measure(value: Node | float, usual_unit: str) -> float:
    """A length or an angle in its usual unit, "metre" or "degree". It is a plain number unless it has another."""
    if not isinstance(value, dict):
        return float(value)
    return value["value"] * unit_size(value["unit"]) / unit_size(usual_unit)


def ellipsoid(node: Node) -> Ellipsoid | None:
    """That of a CRS that is not compound. A vertical or an engineering CRS has none."""
    figure = datum(node).get("ellipsoid")
    if figure is None:
        return None
    if "radius" in figure:
        radius = measure(figure["radius"], "metre")
        return Ellipsoid(radius, radius)
    major = measure(figure["semi_major_axis"], "metre")
    if "semi_minor_axis" in figure:
        return Ellipsoid(major, measure(figure["semi_minor_axis"], "metre"))
    if not figure["inverse_flattening"]:
        return Ellipsoid(major, major)
    return Ellipsoid(major, major * (1 - 1 / figure["inverse_flattening"]))


def without_third_axis(node: Node) -> Node:
    """Makes a geographic or a projected CRS two-dimensional."""
    if node.get("type") == "BoundCRS":
        return {**node, "source_crs": without_third_axis(node["source_crs"])}
    if len(axes(node)) < 3:
        return node
    flat = _with_axes(node, axes(node)[:2])
    if "base_crs" in node:
        flat["base_crs"] = without_third_axis(node["base_crs"])
    return flat


def with_ellipsoidal_height(node: Node, height_axis: HeightAxis) -> Node:
    """Makes a geographic or a projected CRS three-dimensional."""
    if node.get("type") == "BoundCRS":
        return {**node, "source_crs": with_ellipsoidal_height(node["source_crs"], height_axis)}
    third_axis = _axis_node(height_axis, height_name="Ellipsoidal height", abbreviation="h")
    solid = _with_axes(node, [*axes(node)[:2], third_axis])
    if "base_crs" in node:
        solid["base_crs"] = with_ellipsoidal_height(node["base_crs"], HeightAxis())
    return solid


def vertical_crs(name: str, datum_node: Node, height_axis: HeightAxis) -> Node:
    """Makes a vertical CRS that the EPSG database does not have."""
    datum_key = "datum"
    if "members" in datum_node:
        datum_key = "datum_ensemble"
    axis = _axis_node(height_axis, height_name="Gravity-related height", abbreviation="H")
    coordinate_system = {"subtype": "vertical", "axis": [axis]}
    return {"type": "VerticalCRS", "name": name, datum_key: datum_node, "coordinate_system": coordinate_system}


def compound_crs(horizontal: Node, vertical: Node) -> Node:
    """Joins a horizontal and a vertical CRS."""
    name = f"{unbound(horizontal)['name']} + {unbound(vertical)['name']}"
    return {"type": "CompoundCRS", "name": name, "components": [horizontal, vertical]}


def _with_axes(node: Node, new_axes: list[Node]) -> Node:
    edited = {key: value for key, value in node.items() if key not in _OF_THE_WHOLE_ONLY}
    edited["coordinate_system"] = {"subtype": node["coordinate_system"]["subtype"], "axis": new_axes}
    return edited


def _axis_node(height_axis: HeightAxis, height_name: str, abbreviation: str) -> Node:
    unit: Node | str = "metre"
    if height_axis.unit != METRE:
        unit = {"type": "LinearUnit", "name": height_axis.unit, "conversion_factor": abs(height_axis.metres)}
    if height_axis.depths:
        return {"name": "Depth", "abbreviation": "D", "direction": "down", "unit": unit}
    return {"name": height_name, "abbreviation": abbreviation, "direction": "up", "unit": unit}
