"""Runs our code on an output's layer when Processing loads it, to give it a style or its CRS and height labels."""

from __future__ import annotations

from collections import deque
from typing import Callable, ClassVar

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
)

_MAX_POST_PROCESSORS_KEPT = 256


def on_load(context: QgsProcessingContext, destination: str, prepare: Callable[[QgsMapLayer], object]) -> None:
    """Has Processing call `prepare` on an output's layer when it loads it, in place of any earlier function.

    The output must already be among the context's layers to load: asking QGIS for the details of any other adds it.
    """
    details = context.layerToLoadOnCompletionDetails(destination)
    details.setPostProcessor(_PostProcessor(prepare))


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    """Calls a function on a layer that Processing has loaded."""

    # QGIS holds only the C++ half. Without a reference here the Python half would be collected before it is called.
    _kept_alive: ClassVar[deque[_PostProcessor]] = deque(maxlen=_MAX_POST_PROCESSORS_KEPT)

    def __init__(self, prepare: Callable[[QgsMapLayer], object]) -> None:
        super().__init__()
        self._prepare = prepare
        self._kept_alive.append(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._prepare(layer)
        layer.triggerRepaint()
