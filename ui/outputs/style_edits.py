"""Fitting a style, as QML, to the result of a run."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from qgis.core import QgsExpression
from qgis.PyQt.QtXml import QDomDocument, QDomElement

_COORDINATE_PROPERTIES = {
    *("PositionX", "PositionY", "PositionPoint"),  # Labels.
    *("positionX", "positionY"),  # Diagrams.
    *("OriginX", "OriginY", "DestinationX", "DestinationY"),  # Callouts.
}
"""Data-defined properties whose values are coordinates in the layer's CRS."""

_GEOMETRY_CONSTRUCTOR = re.compile(r"\b(make_point|make_point_m|geom_from_(wkt|wkb|gml))\s*\(", re.IGNORECASE)
"""The start of a call that turns numbers or a text into a geometry."""

_THIS_FEATURE = r"(?:\$currentfeature|@feature)"
_ATTRIBUTE_LOOKUPS = (
    rf"\battribute\s*\(\s*(?:{_THIS_FEATURE}\s*,\s*)?",  # attribute('name')
    rf"\battributes\s*\(\s*{_THIS_FEATURE}?\s*\)\s*\[\s*",  # attributes()['name']
    rf"\bmap_get\s*\(\s*attributes\s*\(\s*{_THIS_FEATURE}?\s*\)\s*,\s*",  # map_get(attributes(), 'name')
)
"""What comes before a quoted text that names a field of this layer."""

_NOT_FIELD_NAMES = {("category", "value"), ("category", "label"), ("rule", "label"), ("Option", "name"), ("prop", "k")}
"""Elements and their attributes that hold the user's values or QGIS's keys, which may equal a field's name."""


def parse(qml: str) -> QDomDocument:
    """Returns the QML as a document that the functions here can inspect and edit."""
    document = QDomDocument()
    document.setContent(qml)
    return document


def _elements(parent: QDomElement) -> Iterator[QDomElement]:
    """Yields every element below the parent, at any depth."""
    child = parent.firstChildElement()
    while not child.isNull():
        yield child
        yield from _elements(child)
        child = child.nextSiblingElement()


def drop_virtual_fields(style: QDomDocument) -> None:
    """Removes the style's virtual fields. The result has them as real columns, and would get each a second time."""
    root = style.documentElement()
    root.removeChild(root.firstChildElement("expressionfields"))


def _active_coordinate_switches(style: QDomDocument) -> list[QDomElement]:
    """Returns the elements that switch on a data-defined coordinate."""
    switches = []
    for element in _elements(style.documentElement()):
        is_on = element.attribute("name") == "active" and element.attribute("value") == "true"
        if is_on and element.parentNode().toElement().attribute("name") in _COORDINATE_PROPERTIES:
            switches.append(element)
    return switches


def _generated_placements(style: QDomDocument) -> list[QDomElement]:
    """Returns the placements of the labels that a geometry generator positions."""
    elements = _elements(style.documentElement())
    return [element for element in elements if element.attribute("geometryGeneratorEnabled") == "1"]


def _pinned_placements(style: QDomDocument) -> list[QDomElement]:
    """Returns the label placements whose generator ignores the feature's own geometry."""
    pinned = []
    for placement in _generated_placements(style):
        expression = placement.attribute("geometryGenerator")
        if _uses_stored_coordinates(expression) and not QgsExpression(expression).needsGeometry():
            pinned.append(placement)
    return pinned


def _uses_stored_coordinates(expression: str) -> bool:
    """Returns whether the expression makes a geometry from something other than the feature's own."""
    for start in _GEOMETRY_CONSTRUCTOR.finditer(expression):
        call = QgsExpression(_first_call(expression[start.start() :]))
        if not call.needsGeometry():
            return True
    return False


def _first_call(expression: str) -> str:
    """Returns the expression up to the bracket that closes the first one."""
    depth = 0
    for position, character in enumerate(expression):
        if character == "(":
            depth += 1
        elif character == ")":
            depth -= 1
            if depth == 0:
                return expression[: position + 1]
    return expression


def has_pinned_labels(style: QDomDocument) -> bool:
    """Returns whether labels, diagrams or callouts are placed at stored coordinates."""
    return bool(_active_coordinate_switches(style) or _pinned_placements(style))


def _generators(style: QDomDocument) -> list[str]:
    """Returns the distinct expressions that make the geometry of labels and symbols."""
    expressions = [placement.attribute("geometryGenerator") for placement in _generated_placements(style)]
    for element in _elements(style.documentElement()):
        if element.attribute("name") == "geometryModifier":
            expressions.append(element.attribute("value"))
    return list(dict.fromkeys(expressions))


def fields_in_generators(style: QDomDocument) -> set[str]:
    """Returns the names of the fields that the style's geometry generators read."""
    names: set[str] = set()
    for expression in _generators(style):
        names |= fields_in_expression(expression)
    return names


def fields_in_expression(expression: str) -> set[str]:
    """Returns the names of the fields that an expression reads, as columns or through a function."""
    lookups = "|".join(_ATTRIBUTE_LOOKUPS)
    looked_up = re.findall(rf"(?:{lookups})'([^']*)'", expression, re.IGNORECASE)
    return {*QgsExpression(expression).referencedColumns(), *looked_up}


def generators_with_stored_coordinates(style: QDomDocument, coordinate_fields: Sequence[str]) -> list[str]:
    """Returns the generators that may hold or read coordinates. Only their author can tell for certain."""
    suspects = []
    for expression in _generators(style):
        reads_coordinates = not set(coordinate_fields).isdisjoint(fields_in_expression(expression))
        if reads_coordinates or _uses_stored_coordinates(expression):
            suspects.append(expression)
    return suspects


def unpin_labels(style: QDomDocument) -> None:
    """Lets QGIS place the pinned labels. At coordinates of the old CRS they would be misplaced or not drawn."""
    for switch in _active_coordinate_switches(style):
        switch.setAttribute("value", "false")
    for placement in _pinned_placements(style):
        placement.setAttribute("geometryGeneratorEnabled", "0")


def shortened_names(source_names: Sequence[str], result_names: Sequence[str]) -> dict[str, str]:
    """Returns the new name of each field that the format has cut short. A shapefile numbers those that then clash."""
    unmatched = [name for name in result_names if name not in source_names]
    renamed = {}
    for name in source_names:
        if name in result_names:
            continue
        for short in unmatched:
            stem = re.sub(r"_?\d+$", "", short)
            if stem and name.startswith(stem):
                renamed[name] = short
                unmatched.remove(short)
                break
    return renamed


def rename_fields(style: QDomDocument, renamed: dict[str, str]) -> None:
    """Renames fields wherever the style names them, in any letter case. Quoted texts in expressions are left alone."""
    if not renamed:
        return
    names = "|".join(re.escape(name) for name in sorted(renamed, key=len, reverse=True))
    lookups = "|".join(_ATTRIBUTE_LOOKUPS)
    name_as_argument = rf"(?P<call>{lookups})'(?P<argument>{names})'"
    quoted_text = r"'[^']*'"
    name_as_column = rf"(?<![\w@$])(?P<column>{names})(?!\w)"
    mention = re.compile(f"{name_as_argument}|{quoted_text}|{name_as_column}", re.IGNORECASE)
    renamed_in_any_case = {old.casefold(): new for old, new in renamed.items()}

    def new_name(old: str) -> str:
        return renamed.get(old) or renamed_in_any_case.get(old.casefold(), old)

    def replacement(match: re.Match[str]) -> str:
        if match["argument"]:
            return f"{match['call']}'{new_name(match['argument'])}'"
        if match["column"]:
            return new_name(match["column"])
        return match[0]

    def with_new_names(value: str) -> str:
        return mention.sub(replacement, value)

    for element in _elements(style.documentElement()):
        attributes = element.attributes()
        for index in range(attributes.count()):
            attribute = attributes.item(index)
            if (element.tagName(), attribute.nodeName()) not in _NOT_FIELD_NAMES:
                attribute.setNodeValue(with_new_names(attribute.nodeValue()))
        content = element.firstChild()
        if content.isText():
            content.setNodeValue(with_new_names(content.nodeValue()))
