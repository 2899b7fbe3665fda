"""Output to formats that hold only WGS 84, such as KML and GPX. GDAL would silently shift the datum for them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsWkbTypes,
)

from ...core.base.angles import wrap_longitude
from ...core.base.ellipsoid import GRS80
from ...core.base.errors import OutputError
from ...core.base.notices import Notice
from ...core.crs.crs import Crs
from ...core.crs.projection import Projection
from ..common import compat
from ..common.words import tr
from ..geodesy.qgis_crs import to_qgis
from ..vectors.batches import wkbs_of
from ..vectors.geometry import Vertices
from .contents import POSITIONS, Contents
from .sink import Sink

WGS84 = "EPSG:4326"

WGS84_ACCURACY_M = 3.0
"""WGS 84 is defined no better than this, and every geocentric datum lies within this distance of it."""

GPX_HEIGHT_FIELD = "ele"
"""GDAL writes a waypoint's height from this field, and not from Z."""


class ToWgs84:
    """Converts features to longitude and latitude that can be labelled as WGS 84, and tells the user how."""

    def __init__(
        self,
        contents: Contents,
        fields: QgsFields,
        *,
        is_gpx: bool,
        sink: Sink,
        context: QgsCoordinateTransformContext,
    ) -> None:
        self.crs = Crs.parse(WGS84)
        self.fields = QgsFields(fields)
        self._contents = contents
        self._sink = sink
        self._projection = Projection.of(contents.crs)
        self._qgis_transform = QgsCoordinateTransform(to_qgis(contents.crs.horizontal), to_qgis(self.crs), context)
        self._keeps_datum: bool | None = None
        """Whether the degrees on the result's own datum can pass for WGS 84. The first vertex decides."""
        self._height_field_index: int | None = None
        if is_gpx and _has_waypoint_heights_in_z(contents):
            if self.fields.lookupField(GPX_HEIGHT_FIELD) < 0:
                self.fields.append(compat.make_field(GPX_HEIGHT_FIELD, float))
            self._height_field_index = self.fields.lookupField(GPX_HEIGHT_FIELD)

    def rows(self, features: Sequence[QgsFeature]) -> list[QgsFeature]:
        """Returns converted copies of the features."""
        vertices = Vertices(wkbs_of(features))
        rows = [QgsFeature(feature) for feature in features]
        if self._height_field_index is not None:
            self._copy_z_to_field(rows, vertices, self._height_field_index)
        try:
            self._convert_geometries(rows, vertices)
        except QgsCsException as error:
            raise self._sink.failure(tr("QGIS cannot transform a position to WGS 84")) from error
        return rows

    def _copy_z_to_field(self, rows: Sequence[QgsFeature], vertices: Vertices, field_index: int) -> None:
        heights = vertices.at_first(vertices.z).tolist()
        for row, height in zip(rows, heights):
            values = row.attributes()
            if len(values) < len(self.fields):  # The field is one that we added.
                values.append(None)
            if not math.isnan(height):
                values[field_index] = height
            row.setAttributes(values)

    def _convert_geometries(self, rows: Sequence[QgsFeature], vertices: Vertices) -> None:
        lon, lat = self._projection.to_degrees(vertices.x, vertices.y)
        if self._keeps_datum is None and len(lon) > 0:
            offset_m = self._datum_offset_m(QgsPointXY(vertices.x[0], vertices.y[0]), lon[0], lat[0])
            self._keeps_datum = offset_m < WGS84_ACCURACY_M and self._projection.ellipsoid.matches(GRS80)
            self._report_datum(offset_m)
        if not (np.abs(lat) <= 90).all():
            raise self._sink.failure(tr("a position is not on Earth"))
        if self._keeps_datum:
            vertices.set_xy(wrap_longitude(lon), lat)
        for row, wkb in zip(rows, vertices.wkbs()):
            if not wkb:
                continue
            geometry = QgsGeometry()
            geometry.fromWkb(wkb)
            if not self._keeps_datum:
                geometry.transform(self._qgis_transform)
            row.setGeometry(geometry)

    def _datum_offset_m(self, point: QgsPointXY, lon: float, lat: float) -> float:
        """Returns how far QGIS's WGS 84 position of a point lies from its degrees on its own datum."""
        on_wgs84 = self._qgis_transform.transform(point)
        lon_difference = wrap_longitude(np.array(on_wgs84.x() - lon))
        lat_difference = on_wgs84.y() - lat
        return float(GRS80.length(lon_difference, lat_difference, np.array(lat)))

    def _report_datum(self, offset_m: float) -> None:
        """Tells what becomes of the result's datum. Raises OutputError if that would undo the point of the run."""
        datum = self._contents.crs.geodetic_name or tr("an unknown datum")
        limitation = tr("'{}' can hold only longitude and latitude on WGS 84.").format(self._sink.label)
        if datum.startswith("WGS 84"):
            self._sink.notes.append(limitation)
        elif self._keeps_datum:
            effect = tr("It holds the {} coordinates under that label, without a further shift.").format(datum)
            self._sink.warnings.append(Notice("labelled-as-wgs84", f"{limitation} {effect}"))
        elif POSITIONS in self._contents.results:
            effect = tr("The result on {} would be shifted again, and lost. Choose another format, such as .gpkg.")
            raise OutputError(f"{limitation} {effect.format(datum)}", code="format-needs-wgs84")
        else:
            effect = tr("QGIS moved the positions from {} by about {:.0f} m, with a transformation of its own choice.")
            self._sink.warnings.append(Notice("reprojected-by-qgis", f"{limitation} {effect.format(datum, offset_m)}"))


def _has_waypoint_heights_in_z(contents: Contents) -> bool:
    """Returns whether the features are points with Z, and the job has not put its result in the height field."""
    flat_types = set(map(QgsWkbTypes.flatType, contents.geometry_types))
    return flat_types == {QgsWkbTypes.Type.Point} and contents.has_z and GPX_HEIGHT_FIELD not in contents.results
