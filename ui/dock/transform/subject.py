"""What a layer says of itself, for the Transform tab: its datum, its heights, and where its data is."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ....core.base.datums import ELLIPSOID, Datum
from ....core.base.errors import InputError
from ....core.base.paths import same_file
from ....core.clouds.points import some_points
from ....core.points.reading.headings import HEIGHT, read_label
from ...common import compat
from ...common.words import tr
from ...finding.places import End, Places, end_of, places_of
from ...geodesy.crs import Degrees, if_given
from ...geodesy.doubts import Side, side_of
from ...geodesy.registry import surface_coded
from ...geodesy.stated import stated_by_layer, stated_by_raster
from ...outputs.locations import path_of, places_of_source, source_parts
from ...rasters.source import Source
from ...vectors.inputs import Input
from ...vectors.scope import Scope, scope_of
from .cloud_layer import CloudLayer

MOST_READ, MOST_PLACES = 5000, 300
"""Features that are looked at, and places that are kept of them."""

_SURFACE, _FIELD = "datumgrids/heights_above", "datumgrids/heights_field"


@dataclass(frozen=True)
class Subject:
    layer: Any
    end: End
    side: Side
    places: Places
    heights: list[str]
    """The fields that may hold them, the likeliest first. An empty name stands for Z, or for a raster's values."""
    problem: str = ""
    """Why no way can be looked up for it."""
    depths: bool = False
    by_extent: bool = False
    """Whether `places` only fill its box."""
    selected_only: bool = False

    @property
    def is_vector(self) -> bool:
        return isinstance(self.layer, QgsVectorLayer)

    @property
    def is_raster(self) -> bool:
        return isinstance(self.layer, QgsRasterLayer)

    @property
    def is_cloud(self) -> bool:
        return isinstance(self.layer, CloudLayer)

    @property
    def key(self) -> str:
        """Tells one layer from another."""
        if self.is_cloud:
            return str(self.layer.path)
        return self.layer.id()

    @property
    def stem(self) -> str:
        """The start of a name for its result."""
        if self.is_cloud:
            return self.layer.path.stem.removesuffix(".copc")
        return self.layer.name()

    @property
    def parameter_value(self) -> Any:
        """As the input of an algorithm."""
        if self.is_cloud:
            return str(self.layer.path)
        if self.selected_only:
            return QgsProcessingFeatureSourceDefinition(self.layer.id(), True)
        return self.layer

    @cached_property
    def scope(self) -> Scope:
        if not self.is_vector:
            return Scope()
        return scope_of(self.layer, self.parameter_value)

    @property
    def summary(self) -> str:
        crs, height = self.layer.crs(), self.end.height
        above = (tr(", depths below {}") if self.depths else tr(", heights above {}")).format(
            tr("the ellipsoid") if height == ELLIPSOID else height
        ) * bool(height)
        code = crs.authid() or crs.description() or tr("a CRS of its own")
        return tr("On {} ({}){}").format(self.end.datum or tr("an unknown datum"), code, above)


def subject_of(layer: Any, selected_only: bool = False) -> Subject:
    Degrees(layer.crs(), tr("layer"))
    if isinstance(layer, CloudLayer):
        stated, (x, y, _), heights = layer.stated, some_points(layer.cloud), [""]
    elif isinstance(layer, QgsRasterLayer):
        source = Source(layer)
        stated, (x, y) = stated_by_raster(layer, source.dataset, 1), _lattice(layer.extent())
        heights = [""] * (layer.bandCount() <= 2 and source.bands[0].DataType > 1)  # Bytes are pictures.
    else:
        stated, (x, y) = stated_by_layer(Input(layer, layer)), _vertices(layer, selected_only)
        labels = {
            field.name(): read_label(field.name()) for field in layer.fields() if not compat.has_type(field, "Bool")
        }
        named = [name for name, label in labels.items() if label.role == HEIGHT and not label.aside]
        heights = [""] * QgsWkbTypes.hasZ(layer.wkbType()) + sorted(
            named, key=lambda name: labels[name].surface != "ellipsoidal"
        )
    places = places_of(layer.crs(), x, y)
    if places is None:
        raise InputError(tr("The layer is empty, or its coordinates are not on Earth in its CRS. Check the CRS."))
    side, full = side_of(tr("the input"), if_given(layer.crs()), stated.vertical), stated.vertical
    known, field = _marked_heights(layer)
    if known and full is None and field in (*heights, *(own.name() for own in getattr(layer, "fields", list)())):
        side, heights = side._replace(height=known), [field]
    try:
        end = end_of(layer.crs(), tr("layer"), full)
    except InputError as error:
        return Subject(layer, End(Datum()), side, places, heights, problem=str(error), selected_only=selected_only)
    return Subject(
        layer,
        end._replace(height=end.height or side.height),
        side,
        places,
        heights,
        depths=stated.depths,
        by_extent=isinstance(layer, QgsVectorLayer) and not _is_small(layer, selected_only),
        selected_only=selected_only,
    )


def mark_heights(layer: Any, surface: Datum, field: str) -> None:
    """A result's CRS often has no room to say what its heights are above, and they must not be converted twice."""
    layer.setCustomProperty(_SURFACE, surface.code)
    layer.setCustomProperty(_FIELD, field)


def _marked_heights(layer: QgsMapLayer | CloudLayer) -> tuple[Datum, str]:
    """What `mark_heights` noted on the layer, or on another of the project that shows the same data."""
    for candidate in (layer, *QgsProject.instance().mapLayers().values()):
        surface_code = str(candidate.customProperty(_SURFACE, ""))
        if surface_code and _show_same_data(layer, candidate):
            return surface_coded(surface_code), str(candidate.customProperty(_FIELD, ""))
    return Datum(), ""


def _show_same_data(layer: QgsMapLayer | CloudLayer, other: QgsMapLayer | CloudLayer) -> bool:
    if layer is other:
        return True
    if isinstance(layer, QgsRasterLayer) and isinstance(other, QgsRasterLayer):
        return _same_raster(layer, other)
    if isinstance(layer, QgsVectorLayer) and isinstance(other, QgsVectorLayer):
        return _same_table(layer, other)
    return False


def _same_raster(layer: QgsRasterLayer, other: QgsRasterLayer) -> bool:
    """The only raster of a GeoPackage may be opened with the name of its table or without."""
    path = path_of(layer)
    other_path = path_of(other)
    if not (path and other_path and same_file(path, other_path)):
        return False
    table = source_parts(layer).get("layerName")
    other_table = source_parts(other).get("layerName")
    return not table or not other_table or table == other_table


def _same_table(layer: QgsVectorLayer, other: QgsVectorLayer) -> bool:
    place = next(places_of_source(layer.providerType(), layer.source()), None)
    other_place = next(places_of_source(other.providerType(), other.source()), None)
    if place is None or other_place is None:
        return False
    if place.on_server or other_place.on_server:
        return place == other_place
    return same_file(place.path, other_place.path) and place.table == other_place.table


def _lattice(extent: Any, side: int = 15) -> tuple[np.ndarray, np.ndarray]:
    if extent.isNull() and not extent.xMinimum() > 0:
        return np.zeros(0), np.zeros(0)
    x, y = np.meshgrid(
        np.linspace(extent.xMinimum(), extent.xMaximum(), side), np.linspace(extent.yMinimum(), extent.yMaximum(), side)
    )
    return x.ravel(), y.ravel()


def _is_small(layer: Any, selected_only: bool) -> bool:
    feature_count = layer.selectedFeatureCount() if selected_only else layer.featureCount()
    if feature_count < 0:
        # A layer that knows neither its count nor its extent can only be judged by its first features.
        return layer.extent().isEmpty()
    return feature_count <= MOST_READ


def _vertices(layer: Any, selected_only: bool) -> tuple[np.ndarray, np.ndarray]:
    """Of a small layer some of each feature's, with the outermost; the corners of its box may well be abroad."""
    if not _is_small(layer, selected_only):
        return _lattice(layer.boundingBoxOfSelected() if selected_only else layer.extent())
    request = QgsFeatureRequest().setNoAttributes().setLimit(MOST_READ)
    if selected_only:
        request.setFilterFids(layer.selectedFeatureIds())
    points = []
    for feature in layer.getFeatures(request):
        hull = feature.geometry().convexHull() if feature.hasGeometry() else None
        points += [(vertex.x(), vertex.y()) for vertex in islice(hull.vertices(), 50)] if hull else []
    found = np.array(points).reshape(-1, 2)
    outermost = [pick(found[:, axis]) for axis in (0, 1) for pick in (np.argmin, np.argmax)] if points else []
    kept = found[sorted({*range(0, len(found), len(found) // MOST_PLACES + 1), *outermost})]
    return kept[:, 0], kept[:, 1]
