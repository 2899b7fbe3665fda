"""Outputs for formats that hold WGS 84 alone, such as KML and GPX. Left to GDAL, they are shifted without a word."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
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
from ..common import compat
from ..common.words import tr
from ..geodesy.crs import Degrees, datum_name
from ..vectors.geometry import Vertices
from .contents import POSITIONS, Contents
from .sink import Sink

AS_GOOD_AS = 3.0
"""Metres. WGS 84 is defined no better, and every modern datum lies within this of it."""


class ToWgs84:
    def __init__(self, contents: Contents, fields: QgsFields, gpx: bool, sink: Sink, context: Any) -> None:
        self.crs = QgsCoordinateReferenceSystem("EPSG:4326")
        self._contents, self._sink, self._degrees = contents, sink, Degrees(contents.crs)
        self._transform = QgsCoordinateTransform(contents.crs, self.crs, context.transformContext())
        self._modern: bool | None = None
        self.fields, self._elevation = QgsFields(fields), -1
        points = {QgsWkbTypes.flatType(kind) for kind in contents.kinds} == {QgsWkbTypes.Type.Point}
        if gpx and points and any(map(QgsWkbTypes.hasZ, contents.kinds)) and "ele" not in contents.results:
            # A waypoint's height is written from this field, and not from Z.
            if self.fields.lookupField("ele") < 0:
                self.fields.append(compat.field("ele", float))
            self._elevation = self.fields.lookupField("ele")

    def rows(self, features: Sequence[QgsFeature]) -> list[QgsFeature]:
        vertices = Vertices([feature.geometry().asWkb().data() for feature in features])
        lon, lat = self._degrees.to_degrees(vertices.x, vertices.y)
        rows = [QgsFeature(feature) for feature in features]
        for row, z in zip(rows, vertices.at_first(vertices.z).tolist()) if self._elevation >= 0 else ():
            values = [*row.attributes(), None][: len(self.fields)]
            values[self._elevation] = z if z == z else values[self._elevation]
            row.setAttributes(values)
        try:
            if len(lon) and self._modern is None:
                self._modern = self._judge(QgsPointXY(vertices.x[0], vertices.y[0]), lon[0], lat[0])
            if not (np.abs(lat) <= 90).all():
                raise self._sink.failure(tr("a position is not on Earth"))
            if self._modern:
                vertices.set_xy(wrap_longitude(lon), lat)
            for row, wkb in zip(rows, vertices.wkbs()):
                if wkb:
                    geometry = QgsGeometry()
                    geometry.fromWkb(wkb)
                    if not self._modern:
                        geometry.transform(self._transform)
                    row.setGeometry(geometry)
        except QgsCsException as error:
            raise self._sink.failure(tr("QGIS cannot take a position to WGS 84")) from error
        return rows

    def _judge(self, point: QgsPointXY, lon: float, lat: float) -> bool:
        moved, datum = self._transform.transform(point), datum_name(self._contents.crs)
        metres = float(GRS80.length(wrap_longitude(np.array(moved.x() - lon)), moved.y() - lat, np.array(lat)))
        modern = metres < AS_GOOD_AS and self._degrees.ellipsoid.matches(GRS80)
        only = tr("'{}' can hold only longitude and latitude on WGS 84.").format(self._sink.label)
        if datum.startswith("WGS 84"):
            self._sink.notes.append(only)
        elif modern:
            text = tr("It has the degrees on {}, under that label and without a further shift.")
            self._sink.warnings.append(f"{only} {text.format(datum)}")
        elif POSITIONS in self._contents.results:
            text = tr("The result on {} would be shifted again, and lost. Choose another format, such as .gpkg.")
            raise OutputError(f"{only} {text.format(datum)}")
        else:
            text = tr("QGIS moved the positions there from {} in its own way, by about {:.0f} m.")
            self._sink.warnings.append(f"{only} {text.format(datum, metres)}")
        return modern
