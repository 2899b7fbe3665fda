"""Between a CRS and degrees from Greenwich on that CRS's own datum.

QGIS is never asked to find a way between two CRSs: it would guess a base CRS, or slip in a datum shift. It is handed a
pipeline that holds the map projection and nothing else.
"""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Sequence
from functools import cache

import numpy as np
from osgeo import osr
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
    QgsRectangle,
    QgsReferencedRectangle,
)

from ...core.backends.pipelines import _TERMS_BESIDE_PROJECTION as DATUM_TERMS
from ...core.backends.pipelines import inverted, pipeline
from ...core.base.angles import wrap_longitude
from ...core.base.ellipsoid import Ellipsoid
from ...core.base.errors import InputError, LimitsError
from ...core.crs import krovak
from ...core.formats.geotiff import known_crs
from ..common.threads import crs_outliving_thread
from ..common.words import tr
from .registry import datum_of

__all__ = ["Degrees", "Pipeline", "inverted", "pipeline"]

Pair = tuple[np.ndarray, np.ndarray]

_TURNED_AXES = {(osr.OAO_South, osr.OAO_West): "swu", (osr.OAO_West, osr.OAO_South): "wsu"}
"""The PROJ string leaves these out for the Austrian Cassini grids, which would mirror them about their origin."""
_PARIS = 2 + 20 / 60 + 14.025 / 3600
"""As PROJ's projections have it. The registry's figure in grads is rounded, by 0.3 mm."""
_LINE_HEADER = struct.Struct("<BII")


@cache
def _labels() -> tuple[QgsCoordinateReferenceSystem, QgsCoordinateReferenceSystem]:
    """Made once, since pipelines are also built in threads that last no longer than a batch of features."""
    with crs_outliving_thread():
        return QgsCoordinateReferenceSystem("EPSG:3395"), QgsCoordinateReferenceSystem("EPSG:3857")


def labelled_transform(operation: str) -> QgsCoordinateTransform:
    """The two CRSs are mere labels to hang the operation on."""
    labels = _labels()
    context = QgsCoordinateTransformContext()
    context.addCoordinateOperation(*labels, operation, False)
    return QgsCoordinateTransform(*labels, context)


class Pipeline:
    """One PROJ pipeline, run on two or three arrays through QGIS. Points that it cannot take come back as NaN."""

    def __init__(self, text: str | QgsCoordinateTransform) -> None:
        """In place of a pipeline's text it takes a transformation that QGIS has chosen."""
        self._transform = labelled_transform(text) if isinstance(text, str) else text

    @property
    def valid(self) -> bool:
        """For a pipeline that PROJ refuses, QGIS takes its own way between the two labels."""
        details = self._transform.instantiatedCoordinateOperationDetails()
        return bool(details.proj) and "Pseudo-Mercator" not in details.name and details.isAvailable

    def __call__(self, axes: Sequence[np.ndarray], inverse: bool = False) -> list[np.ndarray]:
        points = np.stack(axes, axis=-1).astype("<f8", copy=False).reshape(-1, len(axes))
        known = np.isfinite(points[:, 0] + points[:, 1])
        if known.all():
            result = self._run(points, inverse)
        else:
            result = np.full(points.shape, np.nan)
            result[known] = self._run(points[known], inverse)
        if not np.isfinite(result).all():
            result = np.where(np.isfinite(result).all(axis=1, keepdims=True), result, np.nan)
        return [axis.reshape(np.shape(axes[0])).copy() for axis in result.T]

    def _run(self, points: np.ndarray, inverse: bool) -> np.ndarray:
        """A line string is the one way to hand QGIS an array."""
        if not len(points):
            return points
        line, solid = QgsGeometry(), points.shape[1] == 3
        line.fromWkb(_LINE_HEADER.pack(1, 1002 if solid else 2, len(points)) + points.tobytes())
        direction = Qgis.TransformDirection.Reverse if inverse else Qgis.TransformDirection.Forward
        try:
            line.transform(self._transform, direction, solid)
        except QgsCsException:
            if len(points) == 1:
                return np.full(points.shape, np.nan)
            return np.concatenate([self._run(half, inverse) for half in np.array_split(points, 2)])
        return np.frombuffer(line.asWkb().data(), "<f8", offset=_LINE_HEADER.size).reshape(points.shape)


class Projection:
    """A map projection, from degrees."""

    def __init__(self, definition: str) -> None:
        self._pipeline = Pipeline(pipeline(["+proj=unitconvert +xy_in=deg +xy_out=rad", definition]))

    def __call__(self, x: np.ndarray, y: np.ndarray, inverse: bool = False) -> Pair:
        new_x, new_y = self._pipeline((x, y), inverse)
        return new_x, new_y


def project_utm(ellipsoid: Ellipsoid, zone: int, x: np.ndarray, y: np.ndarray, inverse: bool) -> Pair:
    shape = f"+a={ellipsoid.major!r} +b={ellipsoid.minor!r}"
    return Projection(f"+proj=utm +zone={abs(zone)} {'+south ' * (zone < 0)}{shape}")(x, y, inverse)


def wkt(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)


def as_osr(crs: QgsCoordinateReferenceSystem) -> osr.SpatialReference:
    parsed = osr.SpatialReference()
    parsed.ImportFromWkt(wkt(crs))
    return parsed


def with_heights(crs: QgsCoordinateReferenceSystem) -> osr.SpatialReference:
    """QGIS 3.22 keeps the code of a compound CRS, but only the horizontal part of its definition."""
    return (crs.authid().startswith("EPSG:") and known_crs(crs.authid())) or as_osr(crs)


def if_given(crs: QgsCoordinateReferenceSystem) -> osr.SpatialReference | None:
    """`with_heights`, for a CRS that may not be set."""
    return with_heights(crs) if crs.isValid() else None


def without_heights(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """The horizontal part. Once heights are converted, the vertical part of a CRS would be a false label."""
    parsed = with_heights(crs)
    if parsed.GetAxesCount() < 3:
        return crs
    parsed.DemoteTo2D(None)
    return QgsCoordinateReferenceSystem.fromWkt(parsed.ExportToWkt(["FORMAT=WKT2_2018"]))


class Degrees:
    """Takes coordinates in a CRS to longitude and latitude on the same datum, and back."""

    def __init__(self, crs: QgsCoordinateReferenceSystem, role: str = "") -> None:
        if not crs.isValid():
            raise InputError(
                tr("The {} has no CRS. Assign the one that its coordinates are in.").format(role or tr("data"))
            )
        parsed, definition = as_osr(crs), " ".join(DATUM_TERMS.sub("", crs.toProj()).split())
        self.geographic = bool(parsed.IsGeographic()) and "ob_tran" not in definition
        definition, *self._after = (not definition and krovak.steps(parsed.GetAttrValue("PROJECTION") or "")) or [
            definition
        ]
        if not self.geographic and not (parsed.IsProjected() and definition):
            name = crs.userFriendlyIdentifier()
            raise InputError(
                tr("{} is neither latitude and longitude nor a map projection that PROJ can run.").format(name)
            )
        self.ellipsoid = Ellipsoid(parsed.GetSemiMajor(), parsed.GetSemiMinor())
        shape = f"+a={self.ellipsoid.major!r} +b={self.ellipsoid.minor!r}"
        self.definition = re.sub(r"\+datum=\S+", shape, definition)
        axes = tuple(parsed.GetAxisOrientation(None, place) for place in (0, 1))
        if axes in _TURNED_AXES and not self._after and not re.search(r"\+axis|\+czech", definition):
            self.definition += f" +axis={_TURNED_AXES[axes]}"
        meridian = float(parsed.GetAttrValue("PRIMEM", 1) or 0)  # GDAL gives it in degrees, even for Paris.
        self.meridian = _PARIS if abs(meridian - _PARIS) < 1e-8 else meridian
        self._unit = round(math.degrees(parsed.GetAngularUnits()), 12)
        self._projection = None if self.geographic else Projection(" +step ".join([self.definition, *self._after]))

    def to_degrees(self, x: np.ndarray, y: np.ndarray) -> Pair:
        if self._projection:
            return self._projection(x, y, inverse=True)
        return (x, y) if (self._unit, self.meridian) == (1, 0) else (x * self._unit + self.meridian, y * self._unit)

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> Pair:
        if self._projection:
            return self._projection(lon, lat)
        return (
            (lon, lat)
            if (self._unit, self.meridian) == (1, 0)
            else ((lon - self.meridian) / self._unit, lat / self._unit)
        )

    def steps(self, around: float | None = None) -> list[str]:
        """PROJ steps from radians to this CRS. Geographic longitudes come out within 180° of `around`, if given."""
        if not self.geographic:
            return [self.definition, *self._after]
        terms = [f"+pm={self.meridian!r}"] * bool(self.meridian) + [f"+lon_wrap={around!r}"] * (around is not None)
        unit = {1.0: "deg", 0.9: "grad"}.get(self._unit, repr(math.radians(self._unit)))
        turn = [f"+proj=longlat +ellps=GRS80 {' '.join(terms)}"] if terms else []
        return [*turn, f"+proj=unitconvert +xy_in=rad +xy_out={unit}"]

    @property
    def central_meridian(self) -> float:
        stated = re.search(r"\+(lon_0|lonc|zone)=(\S+)", self.definition)
        if not stated:
            return self.meridian
        return self.meridian + (float(stated[2]) * 6 - 183 if stated[1] == "zone" else float(stated[2]))

    def box(self, extent: QgsRectangle) -> tuple[float, float, float, float]:
        """West, south, east and north of everything in a rectangle, which may hold a pole or cross 180°."""
        left, bottom, right, top = extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()
        edge, inner = np.linspace(0, 1, 513), np.linspace(0, 1, 33)
        u = np.concatenate([edge, edge, edge * 0, edge * 0 + 1, np.repeat(inner, 33)])
        v = np.concatenate([edge * 0, edge * 0 + 1, edge, edge, np.tile(inner, 33)])
        lon, lat = self.to_degrees(left * (1 - u) + right * u, bottom * (1 - v) + top * v)
        if self.geographic:
            sound = lat.min() <= 90 and lat.max() >= -90 and np.abs(lon).min() <= 360
        else:
            lon, lat = lon[~np.isnan(lon)], lat[~np.isnan(lon)]
            sound = lon.size > 0
        if not sound:
            raise LimitsError(tr("The extent is not on Earth in its CRS. Check the CRS."))
        south, north = max(float(lat.min()), -90.0), min(float(lat.max()), 90.0)
        if self.geographic:
            wide = np.ptp(lon) >= 360
            return (-180.0, south, 180.0, north) if wide else (float(lon.min()), south, float(lon.max()), north)
        x, y = self.from_degrees(np.zeros(2), np.array([-90.0, 90.0]))
        poles = (left < x) & (x < right) & (bottom < y) & (y < top)
        lon = np.sort(wrap_longitude(lon))
        gaps = np.diff(lon, append=lon[0] + 360)
        widest = int(gaps.argmax())
        if poles.any() or gaps[widest] < 5:
            return -180.0, -90.0 if poles[0] else south, 180.0, 90.0 if poles[1] else north
        west, east = float(lon[(widest + 1) % len(lon)]), float(lon[widest])
        return west, south, east if east >= west else east + 360, north


def map_degrees(crs: QgsCoordinateReferenceSystem) -> Degrees:
    """For a map or an extent, where no CRS means degrees."""
    return Degrees(crs if crs.isValid() else QgsCoordinateReferenceSystem("EPSG:4326"))


class AsDrawn(Degrees):
    """A map's CRS, for degrees on a layer's datum. They land where QGIS draws that layer, datum shift included.

    It is for outlines alone: results never go through a transformation of QGIS's choosing.
    """

    def __init__(
        self,
        map_crs: QgsCoordinateReferenceSystem,
        layer_crs: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
    ) -> None:
        super().__init__(map_crs)
        self._layer = Degrees(layer_crs)
        transform = QgsCoordinateTransform(layer_crs, map_crs, context)
        transform.setBallparkTransformsAreAppropriate(True)
        transform.disableFallbackOperationHandler(True)
        self._to_map = Pipeline(transform)

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> Pair:
        x, y = self._to_map(self._layer.from_degrees(lon, lat))
        return x, y


def extent_in_degrees(extent: QgsReferencedRectangle) -> tuple[float, float, float, float]:
    return map_degrees(extent.crs()).box(extent)


def ellipsoid_of(crs: QgsCoordinateReferenceSystem) -> Ellipsoid | None:
    return Degrees(crs).ellipsoid if crs.isValid() else None


def datum_name(crs: QgsCoordinateReferenceSystem) -> str:
    """The name of the geographic CRS that it rests on, such as ETRS89."""
    return as_osr(crs).GetAttrValue("GEOGCS") or ""


def metres_per_unit(crs: QgsCoordinateReferenceSystem) -> float:
    """Of its horizontal axes; for angles, along a meridian."""
    parsed = as_osr(crs)
    return parsed.GetAngularUnits() * parsed.GetSemiMajor() if parsed.IsGeographic() else parsed.GetLinearUnits()


def same_positions(one: QgsCoordinateReferenceSystem, other: QgsCoordinateReferenceSystem) -> bool:
    """Whether coordinates mean the same in both, though a format may have dropped their names or their heights."""
    if one == other:
        return True
    try:
        first, second = Degrees(one), Degrees(other)
    except InputError:
        return False
    codes = {datum_of(as_osr(crs)).code for crs in (one, other)} - {""}
    lon = np.array([first.central_meridian + 1] * 3)
    ends = np.array([side.from_degrees(lon, np.array([-40.0, 5, 50])) for side in (first, second)])
    alike = np.allclose(ends[0], ends[1], rtol=1e-8, atol=0.01 / metres_per_unit(one), equal_nan=True)
    return bool(alike) and len(codes) < 2 and first.ellipsoid.matches(second.ellipsoid)
