"""The styles of the layers that the plugin makes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSimpleMarkerSymbolLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ...core.reports.quantities import COVERAGE, EAST, NORTH, SEPARATION, VELOCITIES, unit_of
from ...core.reports.thumbnail import RAMP
from .layer_loading import on_load
from .words import tr

_LABEL_POINT_SIZE = 9
_DEPTH_COLOURS = ("#1f6fb5", "#9b3fc0", "#0f8f6a", "#b0356b")
_SUBGRID_FILL_ALPHA = 35

_BAND = 1
_COVERED_COLOUR = QColor(35, 160, 95, 150)
_PADDING_COLOUR = QColor(200, 60, 50, 150)
_SIGNED_QUANTITIES = (EAST, NORTH, SEPARATION, *VELOCITIES)
_DIVERGING_RAMP = ((33, 102, 172), (146, 197, 222), (247, 247, 247), (244, 165, 130), (178, 24, 43))
"""From blue through white to red."""
_MIN_RAMP_SPAN = 1e-6
"""A ramp needs two different ends, even for a grid of one value."""
_RASTER_OPACITY = 0.75

# A light arrow with a dark rim shows on every colour of a raster, and on paper.
_ARROW_RIM = "#15181b"
_ARROW_FILL = "#ffffff"
_BLUNDER_FILL = "#e0301e"
_NO_RESULT_COLOUR = "#707070"
# The indexes of an arrow's symbol layers. The first is the rim of its shaft.
_ARROW_HEAD_LAYER = 1
_ARROW_SHAFT_LAYER = 2
_HEAD_TURN_DEGREES = -90
"""QGIS draws an arrowhead pointing right, and the line of the shaft upright."""
_HEAD_OFFSET = "2.8,0"
"""Millimetres along and across the turned head. It moves the head from the middle of the shaft to its tip."""
# An arrow's size, in millimetres, grows with its value up to a multiple of the reference value.
_ARROW_MIN_SIZE = 2
_ARROW_SIZE_PER_REFERENCE = 3.5
_ARROW_MAX_MULTIPLE = 3
_MIN_REFERENCE = 1e-9
"""The reference value is a divisor."""
_STEP_NORTH_DEGREES = 0.001
"""About 100 m. Only the direction of the step is used, so any short one will do."""

_ALL_OTHER_VALUES = None
"""As the value of a category, QGIS takes it to match whatever no other category does."""


def style_on_load(
    context: QgsProcessingContext, destination: str, name: str, style: Callable[[QgsMapLayer], None]
) -> None:
    """Gives an output's layer a name and a style, if Processing is going to load it."""
    if not context.willLoadLayerOnCompletion(destination):
        return
    details = context.layerToLoadOnCompletionDetails(destination)
    details.name = name
    details.forceName = True
    on_load(context, destination, style)


def label_with(layer: QgsVectorLayer, field: str) -> None:
    """Labels the features with the values of a field, in small text with a halo."""
    settings = QgsPalLayerSettings()
    settings.fieldName = field
    text_format = settings.format()
    halo = text_format.buffer()
    halo.setEnabled(True)
    text_format.setBuffer(halo)
    text_format.setSize(_LABEL_POINT_SIZE)
    settings.setFormat(text_format)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def depth_colour(depth: int) -> QColor:
    """Returns the colour of sub-grids at a level of nesting. The top level is 0."""
    return QColor(_DEPTH_COLOURS[depth % len(_DEPTH_COLOURS)])


def style_subgrids(layer: QgsVectorLayer) -> None:
    """Colours the outlines of sub-grids by their level of nesting, and labels them."""
    depths = sorted(_values_in(layer, "depth"))
    categories = [_subgrid_category(depth) for depth in depths]
    layer.setRenderer(QgsCategorizedSymbolRenderer("depth", categories))
    label_with(layer, "name")


def _subgrid_category(depth: int) -> QgsRendererCategory:
    colour = depth_colour(depth)
    fill = f"{colour.red()},{colour.green()},{colour.blue()},{_SUBGRID_FILL_ALPHA}"
    symbol = QgsFillSymbol.createSimple({"color": fill, "outline_color": colour.name(), "outline_width": "0.4"})
    if depth == 0:
        return QgsRendererCategory(depth, symbol, tr("Top level"))
    return QgsRendererCategory(depth, symbol, tr("Nested, level {}").format(depth))


def style_quantity(layer: QgsRasterLayer, quantity: str, low: float, high: float) -> None:
    """Colours a raster of one of `QUANTITIES`, whose values run from `low` to `high`.

    A quantity that has both signs gets a ramp that is white at zero.
    """
    if quantity == COVERAGE:
        _style_coverage(layer)
        return
    ramp_colours: Sequence[Sequence[int]] = RAMP
    if quantity in _SIGNED_QUANTITIES and low < 0 < high:
        ramp_colours = _DIVERGING_RAMP
        high = max(-low, high)
        low = -high
    high = max(high, low + _MIN_RAMP_SPAN)

    colours = [QColor(*rgb) for rgb in ramp_colours]
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(_ramp_shader(colours, low=low, high=high, unit=unit_of(quantity)))
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), _BAND, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    renderer.setOpacity(_RASTER_OPACITY)
    layer.setRenderer(renderer)


def _style_coverage(layer: QgsRasterLayer) -> None:
    classes = [
        QgsPalettedRasterRenderer.Class(1, _COVERED_COLOUR, tr("Real values")),
        QgsPalettedRasterRenderer.Class(0, _PADDING_COLOUR, tr("Padding: NoData or zero")),
    ]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), _BAND, classes))


def _ramp_shader(colours: list[QColor], *, low: float, high: float, unit: str) -> QgsColorRampShader:
    """Returns a shader that spreads the colours evenly from `low` to `high`."""

    def label(value: float) -> str:
        return f"{value:.3f} {unit}"

    intervals = len(colours) - 1
    inner_stops = [QgsGradientStop(index / intervals, colours[index]) for index in range(1, intervals)]
    gradient = QgsGradientColorRamp(colours[0], colours[-1])
    gradient.setStops(inner_stops)
    shader = QgsColorRampShader(low, high, gradient)

    items = []
    for index, colour in enumerate(colours):
        value = low + (high - low) * index / intervals
        items.append(QgsColorRampShader.ColorRampItem(value, colour, label(value)))
    shader.setColorRampItemList(items)

    legend = QgsColorRampLegendNodeSettings(shader.legendSettings())
    legend.setMinimumLabel(label(low))
    legend.setMaximumLabel(label(high))
    shader.setLegendSettings(legend)
    return shader


def style_arrows(layer: QgsVectorLayer, longest: float, field: str = "shift_m") -> None:
    """Draws points as arrows along their "azimuth", with a length that grows with `field` relative to `longest`."""
    layer.setRenderer(QgsSingleSymbolRenderer(_arrow_symbol(field, reference=longest)))


def style_residuals(layer: QgsVectorLayer, usual: float) -> None:
    """Draws the residuals at control marks as arrows, which for heights point up or down. Blunders are red.

    The arrows grow up to three times the `usual` residual, in metres.
    """
    arrow = _arrow_symbol("residual_m", reference=usual)
    statuses = _values_in(layer, "status")
    categories = []
    if "ok" in statuses:
        categories.append(QgsRendererCategory("ok", _recoloured(arrow, _ARROW_FILL), tr("Residual")))
    if "blunder" in statuses:
        categories.append(QgsRendererCategory("blunder", _recoloured(arrow, _BLUNDER_FILL), tr("Blunder")))
    has_other_statuses = len(statuses) > len(categories)
    if has_other_statuses:
        cross = QgsMarkerSymbol.createSimple({"name": "cross2", "outline_color": _NO_RESULT_COLOUR, "size": "2.5"})
        categories.append(QgsRendererCategory(_ALL_OTHER_VALUES, cross, tr("No result")))
    layer.setRenderer(QgsCategorizedSymbolRenderer("status", categories))


def _arrow_symbol(field: str, reference: float) -> QgsMarkerSymbol:
    shaft_rim = {"name": "line", "outline_color": _ARROW_RIM, "outline_width": "0.85", "size": "4"}
    shaft = {**shaft_rim, "outline_color": _ARROW_FILL, "outline_width": "0.42"}
    head = {
        "name": "filled_arrowhead",
        "color": _ARROW_FILL,
        "outline_color": _ARROW_RIM,
        "outline_width": "0.2",
        "size": "3",
        "angle": str(_HEAD_TURN_DEGREES),
        "offset": _HEAD_OFFSET,
    }
    symbol = QgsMarkerSymbol.createSimple(shaft_rim)
    symbol.appendSymbolLayer(QgsSimpleMarkerSymbolLayer.create(head))
    symbol.appendSymbolLayer(QgsSimpleMarkerSymbolLayer.create(shaft))
    symbol.setDataDefinedSize(QgsProperty.fromExpression(_arrow_size_expression(field, reference)))
    symbol.setDataDefinedAngle(QgsProperty.fromExpression(_arrow_angle_expression()))
    return symbol


def _arrow_size_expression(field: str, reference: float) -> str:
    multiple = f'min("{field}" / {max(reference, _MIN_REFERENCE):.9f}, {_ARROW_MAX_MULTIPLE})'
    return f"{_ARROW_MIN_SIZE} + {_ARROW_SIZE_PER_REFERENCE} * {multiple}"


def _arrow_angle_expression() -> str:
    """Returns an expression that adds to an arrow's azimuth the direction that north has on the map at that point.

    Azimuths count from true north, so the step north is made in degrees. A projected layer's own +y axis is off by
    the grid convergence, and in South Africa's Lo zones it points south.
    """
    in_degrees = "transform($geometry, @layer_crs, 'EPSG:4326')"
    stepped_north = f"transform(translate({in_degrees}, 0, {_STEP_NORTH_DEGREES}), 'EPSG:4326', @layer_crs)"
    point = "transform($geometry, @layer_crs, @map_crs)"
    point_to_north = f"transform({stepped_north}, @layer_crs, @map_crs)"
    return f'"azimuth" + coalesce(degrees(azimuth({point}, {point_to_north})), 0)'


def _recoloured(arrow: QgsMarkerSymbol, colour: str) -> QgsMarkerSymbol:
    symbol = arrow.clone()
    symbol.symbolLayer(_ARROW_HEAD_LAYER).setColor(QColor(colour))
    symbol.symbolLayer(_ARROW_SHAFT_LAYER).setStrokeColor(QColor(colour))
    return symbol


def _values_in(layer: QgsVectorLayer, field: str) -> set:
    return layer.uniqueValues(layer.fields().indexOf(field))
