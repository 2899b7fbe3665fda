"""DXF and DGN. QGIS's writer drops their texts and styles, so OGR is used directly."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsUnitTypes, QgsWkbTypes

from ...core.formats.geotiff import needed
from .. import compat
from ..crs import Degrees
from ..datasets import gdal_option
from ..words import tr
from .contents import Contents
from .places import ogr_layer, ogr_name

_KEPT_FIELDS = ("Layer", "Linetype", "Text", "Level", "GraphicGroup", "ColorIndex", "Weight", "Style")
_KEPT_ENTITIES = ("POINT", "LINE", "POLYLINE", "VERTEX", "SEQEND", "LWPOLYLINE", "TEXT", "MTEXT", "HATCH")
_CURVES = ("CIRCLE", "ARC", "ELLIPSE", "SPLINE", "HELIX")
_EXPLODED = ("INSERT", "ATTRIB", "ATTDEF", "DIMENSION", "LEADER", "MULTILEADER", "MLINE", "SOLID", "3DFACE", "TRACE")


class DrawingWriter:
    """Has the two methods of QGIS's writer that a sink uses. Its caller catches GDAL's errors."""

    def __init__(self, path: Path, driver: str, contents: Contents) -> None:
        self._contents, self._path, self._driver = contents, path, driver
        solid = driver == "DGN" and any(map(QgsWkbTypes.hasZ, contents.kinds))
        self._dataset = needed(ogr.GetDriverByName(driver).CreateDataSource(str(path), ["3D=YES"] * solid))
        self._layer = needed(self._dataset.CreateLayer("entities"))
        self._copied = {name: contents.fields.lookupField(name) for name in _KEPT_FIELDS}
        own = self._layer.GetLayerDefn()
        self._copied = {name: at for name, at in self._copied.items() if at >= 0 and own.GetFieldIndex(name) >= 0}
        self._source = self._styles = self._ends = None
        if contents.input is not None and contents.input.driver in ("DXF", "DGN", "CAD"):
            self._source = needed(gdal.OpenEx(ogr_name(contents.input.parts), gdal.OF_VECTOR))
            entities = ogr_layer(self._source, contents.input.parts)
            self._styles = {entity.GetFID(): entity.GetStyleString() for entity in entities}
            self._ends = Degrees(contents.input.source.sourceCrs()), Degrees(contents.crs)

    def addFeatures(self, features: Sequence[QgsFeature], flags: Any) -> bool:
        for feature in features:
            if feature.geometry().isEmpty():
                continue
            entity, geometry = ogr.Feature(self._layer.GetLayerDefn()), feature.geometry()
            for name, place in self._copied.items():
                if not compat.is_null(feature[place]):
                    entity.SetField(name, str(feature[place]))
            entity.SetGeometry(ogr.CreateGeometryFromWkb(geometry.asWkb().data()).GetLinearGeometry())
            style = self._style(feature, entity)
            if style:
                entity.SetStyleString(style)
            # A hatch has one elevation and cannot be snapped to, so only what was filled becomes one.
            with gdal_option("DXF_WRITE_HATCH", "YES" if "BRUSH(" in style else "NO"):
                if self._layer.CreateFeature(entity):
                    return False
        return True

    def lastError(self) -> str:
        return ""

    def _style(self, feature: QgsFeature, entity: Any) -> str:
        style = (self._styles or {}).get(feature.id()) or ""
        if style:
            return self._turned(style, feature) if style.startswith("LABEL(") else style
        text = entity.GetField("Text") if "Text" in self._copied else None
        if not text or feature.geometry().type() != QgsWkbTypes.GeometryType.PointGeometry:
            return ""
        escaped = text.replace("\\", "\\\\").replace('"', '\\"')
        return f'LABEL(f:"Arial",t:"{escaped}",s:{2e-5 if self._contents.crs.isGeographic() else 2}g)'

    def _turned(self, style: str, feature: QgsFeature) -> str:
        """A label keeps its direction and its size on the ground when the projection or the unit changes."""
        if self._ends is None:
            return style
        start, end = self._ends
        point = feature.geometry().vertexAt(0)
        lon, lat = end.to_degrees(np.array([point.x()]), np.array([point.y()]))
        steps = [np.diff(side.from_degrees(lon.repeat(2), lat + [0, 1e-5]))[:, 0] for side in (start, end)]
        change = complex(*steps[1]) / complex(*steps[0])
        if not math.isfinite(abs(change)):
            return style
        # The text may hold anything, so it is set aside.
        text = re.search(r't:"(?:[^"\\]|\\.)*"', style)
        rest = style.replace(text[0], "\0") if text else style
        rest = rest if re.search(r"[(,]a:", rest) else rest.replace("LABEL(", "LABEL(a:0,")
        turn = math.degrees(math.atan2(change.imag, change.real))
        rest = re.sub(r"(?<=[(,]a:)[-+\d.e]+", lambda angle: f"{float(angle[0]) + turn:.3f}", rest)
        if abs(abs(change) - 1) > 0.01:
            rest = re.sub(r"(?<=[(,]s:)[-+\d.e]+(?=g)", lambda size: f"{float(size[0]) * abs(change):.6g}", rest)
        return rest.replace("\0", text[0]) if text else rest

    def close(self) -> None:
        self._layer = self._dataset = self._source = None
        if self._driver == "DXF" and self._path.exists():
            _state_unit(self._path, self._contents.crs)


def _state_unit(path: Path, crs: Any) -> None:
    """GDAL's header says inches, by which CAD programs would scale the drawing when it is inserted."""
    units = QgsUnitTypes.DistanceUnit
    code = b"6" if crs.mapUnits() == units.DistanceMeters else b"2" if crs.mapUnits() == units.DistanceFeet else b"0"
    with open(path, "rb+") as stream:
        found = re.search(rb"\$INSUNITS\s+70\s+(\d)\s", stream.read(1 << 16))
        if found:
            stream.seek(found.start(1))
            stream.write(code)


def drawing_losses(contents: Contents, written: int) -> list[str]:
    """What of the input's DXF is no longer what it was."""
    if contents.input is None or contents.input.driver != "DXF":
        return []
    counts = _entities(Path(ogr_name(contents.input.parts)))
    fates = (
        (_CURVES, tr("became polylines")),
        (_EXPLODED, tr("were broken into lines and texts")),
        (sorted(counts.keys() - {*_KEPT_ENTITIES, *_CURVES, *_EXPLODED}), tr("were left out")),
    )
    lost = [
        f"{', '.join(f'{counts[name]} {name}' for name in names if counts[name])} {fate}"
        for names, fate in fates
        if any(counts[name] for name in names)
    ]
    dataset = gdal.OpenEx(ogr_name(contents.input.parts), gdal.OF_VECTOR)
    total = ogr_layer(dataset, contents.input.parts).GetFeatureCount()
    if written < total and contents.result:
        lost.append(tr("it has {} of the drawing's {} features").format(written, total))
    return [tr("The drawing is not kept whole: {}.").format("; ".join(lost))] if lost else []


def _entities(path: Path) -> Counter[str]:
    counts: Counter[str] = Counter()
    if not path.is_file():
        return counts
    with open(path, encoding="latin-1") as stream:
        inside = False
        for code, value in ((code.strip(), value.strip()) for code, value in zip(stream, stream)):
            if (code, value) in (("2", "ENTITIES"), ("0", "ENDSEC")):
                inside = code == "2"
            elif inside and code == "0":
                counts[value] += 1
    return counts
