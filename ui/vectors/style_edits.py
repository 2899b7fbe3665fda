"""Fitting a style, as QML, to the result of a run."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from qgis.PyQt.QtXml import QDomDocument, QDomElement

_COORDINATE_PROPERTIES = {
    *("PositionX", "PositionY", "PositionPoint"),  # Labels.
    *("positionX", "positionY"),  # Diagrams.
    *("OriginX", "OriginY", "DestinationX", "DestinationY"),  # Callouts.
}
"""Data-defined properties whose values are coordinates in the layer's CRS."""

_NOT_FIELD_NAMES = {("category", "value"), ("category", "label"), ("rule", "label"), ("Option", "name"), ("prop", "k")}
"""Elements and their attributes that hold the user's values or QGIS's keys, which may equal a field's name."""


def parse(qml: str) -> QDomDocument:
    document = QDomDocument()
    document.setContent(qml)
    return document


def _elements(parent: QDomElement) -> Iterator[QDomElement]:
    child = parent.firstChildElement()
    while not child.isNull():
        yield child
        yield from _elements(child)
        child = child.nextSiblingElement()


def drop_virtual_fields(style: QDomDocument) -> None:
    """The result has them as real columns, and would get each a second time."""
    root = style.documentElement()
    root.removeChild(root.firstChildElement("expressionfields"))


def _active_coordinate_switches(style: QDomDocument) -> list[QDomElement]:
    switches = []
    for element in _elements(style.documentElement()):
        is_on = element.attribute("name") == "active" and element.attribute("value") == "true"
        if is_on and element.parentNode().toElement().attribute("name") in _COORDINATE_PROPERTIES:
            switches.append(element)
    return switches


def has_pinned_labels(style: QDomDocument) -> bool:
    return bool(_active_coordinate_switches(style))


def unpin_labels(style: QDomDocument) -> None:
    """Pinned to coordinates of the old CRS, they would be drawn in the wrong place or not at all."""
    for switch in _active_coordinate_switches(style):
        switch.setAttribute("value", "false")


def shortened_names(source_names: Sequence[str], result_names: Sequence[str]) -> dict[str, str]:
    """The new name of each field that the format has cut short. A shapefile numbers those that would then clash."""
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
    """Wherever the style names them, in expressions too. Quoted texts are left alone."""
    if not renamed:
        return
    names = "|".join(re.escape(name) for name in sorted(renamed, key=len, reverse=True))
    text_or_name = re.compile(rf"'[^']*'|(?<![\w@$])({names})(?!\w)")

    def with_new_names(text: str) -> str:
        return text_or_name.sub(lambda match: renamed.get(match[1], match[0]), text)

    for element in _elements(style.documentElement()):
        attributes = element.attributes()
        for index in range(attributes.count()):
            attribute = attributes.item(index)
            if (element.tagName(), attribute.nodeName()) not in _NOT_FIELD_NAMES:
                attribute.setNodeValue(with_new_names(attribute.nodeValue()))
        content = element.firstChild()
        if content.isText():
            content.setNodeValue(with_new_names(content.nodeValue()))
