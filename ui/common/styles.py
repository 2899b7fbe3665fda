"""How the layers that we make look."""

from __future__ import annotations

from typing import Any, Callable, ClassVar

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsPalLayerSettings,
    QgsProcessingLayerPostProcessorInterface,
    QgsProperty,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSimpleMarkerSymbolLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ...core.reports.quantities import COVERAGE, EAST, NORTH, SEPARATION, VELOCITIES, unit_of
from ...core.reports.thumbnail import RAMP
from .words import tr

_DEPTH_COLOURS = ("#1f6fb5", "#9b3fc0", "#0f8f6a", "#b0356b")
_DIVERGING = ((33, 102, 172), (146, 197, 222), (247, 247, 247), (244, 165, 130), (178, 24, 43))


def depth_colour(depth: int) -> QColor:
    return QColor(_DEPTH_COLOURS[depth % len(_DEPTH_COLOURS)])


class _Styler(QgsProcessingLayerPostProcessorInterface):
    # QGIS holds only the C++ half. Without a reference here the Python half would be collected before it is called.
    waiting: ClassVar[list[_Styler]] = []

    def __init__(self, style: Callable[[Any], None]) -> None:
        super().__init__()
        self._style = style
        self.waiting[:] = [*self.waiting[-255:], self]

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._style(layer)
        layer.triggerRepaint()


def on_load(context: Any, destination: str, prepare: Callable[[Any], Any]) -> None:
    context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_Styler(prepare))


def style_on_load(context: Any, destination: str, name: str, style: Callable[[Any], None]) -> None:
    if context.willLoadLayerOnCompletion(destination):
        details = context.layerToLoadOnCompletionDetails(destination)
        details.name, details.forceName = name, True
        on_load(context, destination, style)


def label_with(layer: Any, field: str) -> None:
    settings = QgsPalLayerSettings()
    settings.fieldName = field
    text = settings.format()
    halo = text.buffer()
    halo.setEnabled(True)
    text.setBuffer(halo)
    text.setSize(9)
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def style_subgrids(layer: Any) -> None:
    categories = []
    for depth in sorted(layer.uniqueValues(layer.fields().indexOf("depth"))):
        colour = depth_colour(depth)
        fill = f"{colour.red()},{colour.green()},{colour.blue()},35"
        symbol = QgsFillSymbol.createSimple({"color": fill, "outline_color": colour.name(), "outline_width": "0.4"})
        categories.append(
            QgsRendererCategory(depth, symbol, tr("Nested, level {}").format(depth) if depth else tr("Root"))
        )
    layer.setRenderer(QgsCategorizedSymbolRenderer("depth", categories))
    label_with(layer, "name")


def style_quantity(layer: Any, quantity: str, low: float, high: float) -> None:
    if quantity == COVERAGE:
        classes = [
            QgsPalettedRasterRenderer.Class(1, QColor(35, 160, 95, 150), tr("Real values")),
            QgsPalettedRasterRenderer.Class(0, QColor(200, 60, 50, 150), tr("Padding: null or zero")),
        ]
        layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
        return
    diverging = quantity in (EAST, NORTH, SEPARATION, *VELOCITIES) and low < 0 < high
    if diverging:
        low, high = -max(-low, high), max(-low, high)
    high, unit = max(high, low + 1e-6), unit_of(quantity)
    colours = [QColor(*colour) for colour in (_DIVERGING if diverging else RAMP)]
    stops = [QgsGradientStop(place / 4, colours[place]) for place in (1, 2, 3)]
    ramp = QgsColorRampShader(low, high, QgsGradientColorRamp(colours[0], colours[-1], False, stops))
    values = [low + (high - low) * place / 4 for place in range(5)]
    ramp.setColorRampItemList(
        [QgsColorRampShader.ColorRampItem(v, c, f"{v:.3f} {unit}") for v, c in zip(values, colours)]
    )
    legend = type(ramp.legendSettings())(ramp.legendSettings())
    legend.setMinimumLabel(f"{low:.3f} {unit}")
    legend.setMaximumLabel(f"{high:.3f} {unit}")
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    renderer.setOpacity(0.75)
    layer.setRenderer(renderer)


def style_arrows(layer: Any, longest: float, field: str = "shift_m") -> None:
    """Length follows the shift. The angle is turned by the map's own direction of north at each arrow."""
    dark, light = "#15181b", "#ffffff"  # White in a dark rim shows on every colour of a picture, and on paper.
    shaft = {"name": "line", "outline_color": dark, "outline_width": "0.85", "size": "4"}
    head = {"name": "filled_arrowhead", "color": light, "outline_color": dark, "outline_width": "0.2", "size": "3"}
    symbol = QgsMarkerSymbol.createSimple(shaft)
    symbol.appendSymbolLayer(QgsSimpleMarkerSymbolLayer.create({**head, "angle": "-90", "offset": "2.8,0"}))
    symbol.appendSymbolLayer(
        QgsSimpleMarkerSymbolLayer.create({**shaft, "outline_color": light, "outline_width": "0.42"})
    )
    symbol.setDataDefinedSize(QgsProperty.fromExpression(f'2 + 3.5 * min("{field}" / {max(longest, 1e-9):.9f}, 3)'))
    here, ahead = (
        f"transform({point}, @layer_crs, @map_crs)" for point in ("$geometry", "translate($geometry, 0, 0.001)")
    )
    symbol.setDataDefinedAngle(
        QgsProperty.fromExpression(f'"azimuth" + coalesce(degrees(azimuth({here}, {ahead})), 0)')
    )
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def style_residuals(layer: Any, usual: float) -> None:
    """Arrows that grow up to three times the `usual` size; red for a blunder, and up or down for heights."""
    style_arrows(layer, usual, "residual_m")
    plain, categories = layer.renderer().symbol(), []
    for status, label, colour in (("ok", tr("Residual"), "#ffffff"), ("blunder", tr("Blunder"), "#e0301e")):
        symbol = plain.clone()
        symbol.symbolLayer(1).setColor(QColor(colour))
        symbol.symbolLayer(2).setStrokeColor(QColor(colour))
        categories.append(QgsRendererCategory(status, symbol, label))
    dot = QgsMarkerSymbol.createSimple({"name": "cross2", "outline_color": "#707070", "size": "2.5"})
    others = QgsRendererCategory(None, dot, tr("No result"))
    present = layer.uniqueValues(layer.fields().indexOf("status"))
    shown = [category for category in categories if category.value() in present]
    layer.setRenderer(QgsCategorizedSymbolRenderer("status", shown + [others] * (len(present) > len(shown))))
