"""Writing DXF and DGN drawings. QGIS's writer drops their texts and styles, so OGR is used directly."""

from __future__ import annotations

import cmath
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsPoint, QgsWkbTypes

from ...core.backends.datasets import gdal_option
from ...core.backends.gdal import not_none
from ...core.base.notices import Notice
from ...core.crs.projection import Projection
from ..common import compat
from ..common.words import tr
from ..geodesy.qgis_crs import required_crs
from ..vectors.inputs import VectorInput
from ..vectors.ogr_source import ogr_layer, ogr_name
from .contents import Contents
from .dxf import DxfSummary, repair_dxf
from .writers import check_ogr_status, ogr_geometry_of

_DRAWING_DRIVERS = ("DXF", "DGN", "CAD")
_KEPT_FIELDS = ("Layer", "Linetype", "Text", "Level", "GraphicGroup", "ColorIndex", "Weight", "Style")
"""The fields in which OGR has the properties of a DXF or a DGN entity."""

# The height of a label that has no style of its own: about 2 m on the ground.
_LABEL_HEIGHT = 2
_LABEL_HEIGHT_DEGREES = 2e-5

_NORTHWARD_STEP_DEGREES = 1e-5
"""About a metre. A step of this length shows how a projection turns and scales its surroundings."""
_NEGLIGIBLE_SCALE_CHANGE = 0.01

# The parts of an OGR style string such as LABEL(f:"Arial",t:"LOT 12",a:30,s:2.5g), where "g" means ground units.
_LABEL_TEXT = re.compile(r't:"(?:[^"\\]|\\.)*"')
_LABEL_ANGLE_KEY = re.compile(r"[(,]a:")
_LABEL_ANGLE = re.compile(r"(?<=[(,]a:)[-+\d.e]+")
_LABEL_GROUND_SIZE = re.compile(r"(?<=[(,]s:)[-+\d.e]+(?=g)")
_TEXT_PLACEHOLDER = "\0"


class DrawingWriter:
    """A FeatureWriter for DXF and DGN. If the input is a drawing too, its entities keep their styles."""

    def __init__(self, path: Path, driver_name: str, contents: Contents) -> None:
        self._path = path
        self._driver_name = driver_name
        self._contents = contents
        options = []
        if driver_name == "DGN" and contents.has_z:
            options.append("3D=YES")
        self._dataset = not_none(ogr.GetDriverByName(driver_name).CreateDataSource(str(path), options))
        self._layer = not_none(self._dataset.CreateLayer("entities"))

        self._field_indices: dict[str, int] = {}
        """By name: the fields that both the features and the format have."""
        for name in _KEPT_FIELDS:
            index = contents.fields.lookupField(name)
            if index >= 0 and self._layer.GetLayerDefn().GetFieldIndex(name) >= 0:
                self._field_indices[name] = index

        self._source_summary = DxfSummary()
        self._source_styles: dict[int, str | None] = {}
        """By feature id: the OGR style string of every entity of an input drawing."""
        self._label_fitter: _LabelFitter | None = None
        if contents.input is not None and contents.input.driver in _DRAWING_DRIVERS:
            self._read_source_drawing(contents.input)

    def _read_source_drawing(self, vector_input: VectorInput) -> None:
        name = ogr_name(vector_input.uri_parts)
        if vector_input.driver == "DXF":
            self._source_summary = DxfSummary(Path(name))
        dataset = not_none(gdal.OpenEx(name, gdal.OF_VECTOR))
        entities = not_none(ogr_layer(dataset, vector_input.uri_parts))
        self._source_styles = {entity.GetFID(): entity.GetStyleString() for entity in entities}
        source_crs = required_crs(vector_input.source.sourceCrs(), tr("input"))
        self._label_fitter = _LabelFitter(Projection.of(source_crs), Projection.of(self._contents.crs))

    def write(self, features: Sequence[QgsFeature]) -> None:
        """Adds an entity for each part of each feature's geometry."""
        for feature in features:
            if feature.geometry().isEmpty():
                continue
            properties = self._properties(feature)
            style = self._style(feature, properties.get("Text", ""))
            for part in _single_parts(ogr_geometry_of(feature).GetLinearGeometry()):
                self._write_entity(part, properties, style)

    def _write_entity(self, geometry: ogr.Geometry, properties: dict[str, str], style: str) -> None:
        entity = ogr.Feature(self._layer.GetLayerDefn())
        for name, value in properties.items():
            entity.SetField(name, value)
        entity.SetGeometry(geometry)
        if style:
            entity.SetStyleString(style)
        # A hatch has one elevation and cannot be snapped to, so only a polygon that was filled becomes one.
        write_hatch = "NO"
        if "BRUSH(" in style:
            write_hatch = "YES"
        with gdal_option("DXF_WRITE_HATCH", write_hatch):
            check_ogr_status(self._layer.CreateFeature(entity))

    def _properties(self, feature: QgsFeature) -> dict[str, str]:
        properties = {}
        for name, index in self._field_indices.items():
            value = feature[index]
            if not compat.is_null(value):
                properties[name] = self._source_summary.repair_encoding(str(value))
        return properties

    def _style(self, feature: QgsFeature, label_text: str) -> str:
        """Returns the feature's style in the input drawing, else a plain label for a point that has a text."""
        style = self._source_summary.repair_encoding(self._source_styles.get(feature.id()) or "")
        if style.startswith("LABEL(") and self._label_fitter is not None:
            return self._label_fitter.fit(style, feature.geometry().vertexAt(0))
        if style:
            return style
        if label_text and feature.geometry().type() == QgsWkbTypes.GeometryType.PointGeometry:
            return self._plain_label(label_text)
        return ""

    def _plain_label(self, label_text: str) -> str:
        height: float = _LABEL_HEIGHT
        if self._contents.crs.is_geographic:
            height = _LABEL_HEIGHT_DEGREES
        escaped = label_text.replace("\\", "\\\\").replace('"', '\\"')
        return f'LABEL(f:"Arial",t:"{escaped}",s:{height}g)'

    def close(self) -> None:
        """Completes the file, and corrects what GDAL writes wrongly in a DXF."""
        self._layer = None
        self._dataset = None
        if self._driver_name == "DXF" and self._path.exists():
            repair_dxf(self._path, self._source_summary, self._contents.crs.horizontal_unit)

    def warnings(self, written_count: int) -> list[Notice]:
        """Returns a warning that lists what an input drawing has lost, if anything."""
        losses = self._source_summary.losses()
        source_count = len(self._source_styles)
        # An output without results holds the rejected features, and is not expected to have them all.
        if written_count < source_count and self._contents.results:
            losses.append(tr("it has {} of the drawing's {} features").format(written_count, source_count))
        if not losses:
            return []
        return [Notice("drawing-simplified", tr("The drawing is not kept whole: {}.").format("; ".join(losses)))]


class _LabelFitter:
    """Keeps a label's direction and its size on the ground when the projection or the unit changes."""

    def __init__(self, source: Projection, target: Projection) -> None:
        self._source = source
        self._target = target

    def fit(self, style: str, point: QgsPoint) -> str:
        """Returns the style of a label at a point of the target CRS, with its angle and its size adjusted."""
        lon, lat = self._target.to_degrees(np.array([point.x()]), np.array([point.y()]))
        # As complex numbers, the quotient of the two steps holds both the rotation and the scale.
        change = _northward_step(self._target, lon[0], lat[0]) / _northward_step(self._source, lon[0], lat[0])
        scale, rotation = cmath.polar(change)
        if not math.isfinite(scale):
            return style
        label_text = _LABEL_TEXT.search(style)
        if label_text is None:
            return _rotate_and_scale(style, math.degrees(rotation), scale)
        # The text may hold anything, even what looks like an angle, so it is set aside.
        without_text = style.replace(label_text[0], _TEXT_PLACEHOLDER)
        fitted = _rotate_and_scale(without_text, math.degrees(rotation), scale)
        return fitted.replace(_TEXT_PLACEHOLDER, label_text[0])


def _northward_step(projection: Projection, lon: float, lat: float) -> complex:
    """Returns the change of x and y, as x + iy, for a short step to the north."""
    x, y = projection.from_degrees(np.array([lon, lon]), np.array([lat, lat + _NORTHWARD_STEP_DEGREES]))
    return complex(x[1] - x[0], y[1] - y[0])


def _rotate_and_scale(style: str, rotation_degrees: float, scale: float) -> str:
    def rotated(angle: re.Match[str]) -> str:
        return f"{float(angle[0]) + rotation_degrees:.3f}"

    def scaled(size: re.Match[str]) -> str:
        return f"{float(size[0]) * scale:.6g}"

    if not _LABEL_ANGLE_KEY.search(style):
        style = style.replace("LABEL(", "LABEL(a:0,")
    style = _LABEL_ANGLE.sub(rotated, style)
    if abs(scale - 1) > _NEGLIGIBLE_SCALE_CHANGE:
        style = _LABEL_GROUND_SIZE.sub(scaled, style)
    return style


def _single_parts(geometry: ogr.Geometry) -> Iterator[ogr.Geometry]:
    """Yields the points, lines and polygons of a geometry, however deeply they are nested."""
    flat_type = ogr.GT_Flatten(geometry.GetGeometryType())
    if not ogr.GT_IsSubClassOf(flat_type, ogr.wkbGeometryCollection):
        yield geometry
        return
    for index in range(geometry.GetGeometryCount()):
        yield from _single_parts(geometry.GetGeometryRef(index))
