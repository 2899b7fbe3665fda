"""What a layer says of itself, for the Transform tab. It is read by the same functions as in the algorithms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Union

from qgis.core import (
    Qgis,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ....core.base.datums import Datum
from ....core.base.errors import InputError
from ....core.clouds.planning import describe_cloud
from ....core.clouds.points import sample_points
from ....core.crs.crs import Crs
from ....core.crs.heights import HeightInfo
from ....core.crs.projection import Pair, Projection
from ....core.points.reading.headings import ELLIPSOIDAL, HEIGHT, parse_heading
from ....core.search.sample_points import SamplePoints
from ....core.transform.request import DataInfo
from ...common import compat
from ...common.words import tr
from ...geodesy.layer_crs import converted_heights, crs_of_layer
from ...processing.layer_base import describe_input
from ...rasters.layers import describe_heights, open_raster
from ...vectors.inputs import VectorInput
from ...vectors.scope import Scope, scope_of
from .cloud_layer import CloudLayer
from .layer_sampling import is_small, points_filling, some_vertices

TabLayer = Union[QgsVectorLayer, QgsRasterLayer, CloudLayer]

Z_VALUES = ""
"""Stands in the place of a field's name for the Z values, or for a raster's pixels."""
MAX_BANDS_OF_DEM = 2
"""The second may be an uncertainty. More bands make a picture."""


@dataclass(frozen=True)
class LayerInfo:
    """A layer as it was when it was looked at."""

    layer: TabLayer
    crs: Crs
    points: SamplePoints
    data_by_field: Mapping[str, DataInfo]
    """What the planner is to be told if the heights are in that field. It always has an entry for Z_VALUES."""
    height_fields: list[str]
    """Where it may have heights, the likeliest first."""
    data_for_warp: DataInfo | None = None
    """What the planner is to be told of a raster whose pixels are moved and not converted."""
    scope: Scope = field(default_factory=Scope)
    by_extent: bool = False
    """Whether `points` only fill the extent of a vector layer."""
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
        if isinstance(self.layer, CloudLayer):
            return str(self.layer.path)
        return self.layer.id()

    @property
    def stem(self) -> str:
        """The start of a name for its result."""
        if isinstance(self.layer, CloudLayer):
            return self.layer.path.stem.removesuffix(".copc")
        return self.layer.name()

    @property
    def parameter_value(self) -> object:
        """The layer as the input of an algorithm."""
        if isinstance(self.layer, CloudLayer):
            return str(self.layer.path)
        return _parameter_value(self.layer, selected_only=self.selected_only)

    @property
    def heights(self) -> HeightInfo:
        """What is stated of its likeliest heights."""
        if not self.height_fields:
            return self.data_by_field[Z_VALUES].heights
        return self.data_by_field[self.height_fields[0]].heights

    @property
    def vertical_datum(self) -> Datum | None:
        """What its likeliest heights are above, as far as that is known. None if it has no heights."""
        if not self.height_fields:
            return None
        return self.heights.datum


def describe_layer(layer: TabLayer, *, selected_only: bool = False) -> LayerInfo:
    """Raises a `GridError` for a layer that cannot be transformed at all."""
    if isinstance(layer, CloudLayer):
        return _describe_cloud(layer)
    if isinstance(layer, QgsRasterLayer):
        return _describe_raster(layer)
    return _describe_vector(layer, selected_only=selected_only)


def _describe_cloud(layer: CloudLayer) -> LayerInfo:
    data = describe_cloud(layer.cloud, layer.assigned_crs).info
    x, y, _ = sample_points(layer.cloud)
    crs, points = _located(data, (x, y))
    return LayerInfo(layer=layer, crs=crs, points=points, data_by_field={Z_VALUES: data}, height_fields=[Z_VALUES])


def _describe_raster(layer: QgsRasterLayer) -> LayerInfo:
    raster = open_raster(layer)
    data = describe_heights(layer, raster)
    crs, points = _located(data, points_filling(layer.extent()))
    is_picture = layer.bandCount() > MAX_BANDS_OF_DEM or layer.dataProvider().sourceDataType(1) == Qgis.DataType.Byte
    height_fields = []
    if not is_picture:
        height_fields.append(Z_VALUES)
    return LayerInfo(
        layer=layer,
        crs=crs,
        points=points,
        data_by_field={Z_VALUES: data},
        height_fields=height_fields,
        data_for_warp=raster.info_for_warp(crs_of_layer(layer)),
    )


def _describe_vector(layer: QgsVectorLayer, *, selected_only: bool) -> LayerInfo:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    value = _parameter_value(layer, selected_only=selected_only)
    vector_input = VectorInput(QgsProcessingUtils.variantToSource(value, context), layer, scope_of(layer, value))

    data_by_field = {Z_VALUES: describe_input(vector_input)}
    height_fields = _height_fields(layer, has_z=data_by_field[Z_VALUES].has_heights)
    for name in height_fields:
        if name != Z_VALUES:
            data_by_field[name] = describe_input(vector_input, name)

    by_extent = not is_small(vector_input)
    if by_extent:
        positions = points_filling(vector_input.source.sourceExtent())
    else:
        positions = some_vertices(vector_input, layer, selected_only=selected_only)
    crs, points = _located(data_by_field[Z_VALUES], positions)
    return LayerInfo(
        layer=layer,
        crs=crs,
        points=points,
        data_by_field=data_by_field,
        height_fields=height_fields,
        scope=vector_input.scope,
        by_extent=by_extent,
        selected_only=selected_only,
    )


def _parameter_value(layer: QgsVectorLayer | QgsRasterLayer, *, selected_only: bool) -> object:
    if selected_only:
        return QgsProcessingFeatureSourceDefinition(layer.id(), True)
    return layer


def _height_fields(layer: QgsVectorLayer, *, has_z: bool) -> list[str]:
    """Heights that we have converted come first, then Z, then ellipsoidal heights, and then other heights."""
    headings = {}
    for layer_field in layer.fields():
        heading = parse_heading(layer_field.name())
        if heading.role == HEIGHT and not heading.is_auxiliary and not compat.has_type(layer_field, "Bool"):
            headings[layer_field.name()] = heading
    names = sorted(headings, key=lambda name: headings[name].height_type != ELLIPSOIDAL)
    if has_z:
        names.insert(0, Z_VALUES)
    converted = converted_heights(layer)
    if converted.datum and converted.field in layer.fields().names():
        names.insert(0, converted.field)
    return list(dict.fromkeys(names))


def _located(data: DataInfo, positions: Pair) -> tuple[Crs, SamplePoints]:
    """Returns the CRS, which a layer must have here, and the positions in degrees."""
    if data.crs is None:
        raise InputError(tr("The layer has no CRS. Assign the one that its coordinates are in."), code="no-crs")
    points = SamplePoints.unprojected(Projection.of(data.crs), *positions)
    if points is None:
        message = tr("The layer is empty, or its coordinates are not on Earth in its CRS. Check the CRS.")
        raise InputError(message, code="not-on-earth")
    return data.crs, points
