"""Picking some positions of a layer, by which the search tells whether a transformation covers it."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsRectangle, QgsVectorLayer

from ....core.crs.projection import Pair
from ....core.search.sample_points import POINTS_PER_SIDE
from ...geodesy.qgis_crs import rectangle_of
from ...vectors.inputs import VectorInput

MAX_FEATURES_READ = 5000
"""A layer with more is judged by its extent."""
MAX_VERTICES_PER_FEATURE = 50
MAX_POINTS_KEPT = 300


def points_filling(extent: QgsRectangle) -> Pair:
    """Returns x and y of points that are spread evenly over an extent. An empty layer's extent has none."""
    rectangle = rectangle_of(extent)
    if rectangle is None:
        return np.zeros(0), np.zeros(0)
    columns = np.linspace(rectangle.left, rectangle.right, POINTS_PER_SIDE)
    rows = np.linspace(rectangle.bottom, rectangle.top, POINTS_PER_SIDE)
    x, y = np.meshgrid(columns, rows)
    return x.ravel(), y.ravel()


def is_small(vector_input: VectorInput) -> bool:
    """Returns whether its features can be read without keeping the user waiting."""
    feature_count = vector_input.source.featureCount()
    if feature_count < 0:
        # A layer that knows neither its count nor its extent can only be judged by its first features.
        return vector_input.source.sourceExtent().isEmpty()
    return feature_count <= MAX_FEATURES_READ


def some_vertices(vector_input: VectorInput, layer: QgsVectorLayer, *, selected_only: bool) -> Pair:
    """Returns x and y of some vertices, with the outermost. The corners of the extent may well lie abroad."""
    vertices = []
    for feature in _features(vector_input, layer, selected_only=selected_only):
        if feature.hasGeometry():
            hull = feature.geometry().convexHull()
            vertices += [(vertex.x(), vertex.y()) for vertex in islice(hull.vertices(), MAX_VERTICES_PER_FEATURE)]
    if not vertices:
        return np.zeros(0), np.zeros(0)
    x, y = np.array(vertices).T
    stride = len(vertices) // MAX_POINTS_KEPT + 1
    kept = sorted({*range(0, len(vertices), stride), x.argmin(), x.argmax(), y.argmin(), y.argmax()})
    return x[kept], y[kept]


def _features(vector_input: VectorInput, layer: QgsVectorLayer, *, selected_only: bool) -> Iterable[QgsFeature]:
    if not layer.isSpatial():  # It holds geometry collections, which QGIS alone would misread.
        return islice(vector_input.features(), MAX_FEATURES_READ)
    request = QgsFeatureRequest().setNoAttributes().setLimit(MAX_FEATURES_READ)
    if selected_only:
        request.setFilterFids(layer.selectedFeatureIds())
    return layer.getFeatures(request)
