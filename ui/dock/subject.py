"""What a layer says of itself, for the Transform tab: its datum, its heights, and where its data is."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsRasterLayer, QgsWkbTypes

from ...core.base.datums import ELLIPSOID, Datum
from ...core.base.errors import InputError
from ...core.points.labels import HEIGHT, read_label
from ..common import compat
from ..common.words import tr
from ..finding.places import End, Places, end_of, places_of
from ..geodesy.crs import Degrees, if_given
from ..geodesy.doubts import Side, side_of
from ..geodesy.stated import stated_by_layer, stated_by_raster
from ..rasters.source import Source
from ..vectors.contents import Input

MOST_READ, MOST_PLACES = 5000, 300
"""Features that are looked at, and places that are kept of them."""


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

    @property
    def is_raster(self) -> bool:
        return isinstance(self.layer, QgsRasterLayer)

    @property
    def summary(self) -> str:
        crs, height = self.layer.crs(), self.end.height
        above = tr(", heights above {}").format(tr("the ellipsoid") if height == ELLIPSOID else height) * bool(height)
        code = crs.authid() or crs.description() or tr("a CRS of its own")
        return tr("On {} ({}){}").format(self.end.datum or tr("an unknown datum"), code, above)


def subject_of(layer: Any) -> Subject:
    Degrees(layer.crs(), tr("layer"))
    if isinstance(layer, QgsRasterLayer):
        source = Source(layer)
        full, (x, y) = stated_by_raster(layer, source.dataset, 1).vertical, _lattice(layer.extent())
        heights = [""] * (layer.bandCount() <= 2 and source.bands[0].DataType > 1)  # Bytes are pictures.
    else:
        full, (x, y) = stated_by_layer(Input(layer, layer)).vertical, _vertices(layer)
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
    side = side_of(tr("the layer"), if_given(layer.crs()), full)
    try:
        return Subject(layer, end_of(layer.crs(), tr("layer"), full), side, places, heights)
    except InputError as error:
        return Subject(layer, End(Datum()), side, places, heights, str(error))


def _lattice(extent: Any, side: int = 15) -> tuple[np.ndarray, np.ndarray]:
    if extent.isNull() and not extent.xMinimum() > 0:
        return np.zeros(0), np.zeros(0)
    x, y = np.meshgrid(
        np.linspace(extent.xMinimum(), extent.xMaximum(), side), np.linspace(extent.yMinimum(), extent.yMaximum(), side)
    )
    return x.ravel(), y.ravel()


def _vertices(layer: Any) -> tuple[np.ndarray, np.ndarray]:
    """Of a small layer some of each feature's, with the outermost; the corners of its box may well be abroad."""
    if not 0 <= layer.featureCount() <= MOST_READ:
        return _lattice(layer.extent())
    points = []
    for feature in layer.getFeatures(QgsFeatureRequest().setNoAttributes()):
        hull = feature.geometry().convexHull() if feature.hasGeometry() else None
        points += [(vertex.x(), vertex.y()) for vertex in islice(hull.vertices(), 50)] if hull else []
    found = np.array(points).reshape(-1, 2)
    outermost = [pick(found[:, axis]) for axis in (0, 1) for pick in (np.argmin, np.argmax)] if points else []
    kept = found[sorted({*range(0, len(found), len(found) // MOST_PLACES + 1), *outermost})]
    return kept[:, 0], kept[:, 1]
