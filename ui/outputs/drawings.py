"""DXF and DGN. QGIS's writer drops their texts and styles, so OGR is used directly."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsUnitTypes, QgsWkbTypes

from ...core.backends.gdal import not_none
from ..common import compat
from ..common.datasets import gdal_option
from ..common.words import tr
from ..geodesy.crs import Degrees
from ..vectors.inputs import ogr_layer, ogr_name
from .contents import Contents
from .dxf import Drawing, mend

_KEPT_FIELDS = ("Layer", "Linetype", "Text", "Level", "GraphicGroup", "ColorIndex", "Weight", "Style")


class DrawingWriter:
    """Has the two methods of QGIS's writer that a sink uses. Its caller catches GDAL's errors."""

    def __init__(self, path: Path, driver: str, contents: Contents) -> None:
        self._contents, self._path, self._driver = contents, path, driver
        solid = driver == "DGN" and any(map(QgsWkbTypes.hasZ, contents.kinds))
        self._dataset = not_none(ogr.GetDriverByName(driver).CreateDataSource(str(path), ["3D=YES"] * solid))
        self._layer = not_none(self._dataset.CreateLayer("entities"))
        self._copied = {name: contents.fields.lookupField(name) for name in _KEPT_FIELDS}
        own = self._layer.GetLayerDefn()
        self._copied = {name: at for name, at in self._copied.items() if at >= 0 and own.GetFieldIndex(name) >= 0}
        self._styles: dict[int, str] = {}
        self._ends, self._drawing = None, Drawing(None)
        if contents.input is not None and contents.input.driver in ("DXF", "DGN", "CAD"):
            name = ogr_name(contents.input.parts)
            self._drawing = Drawing(Path(name) if contents.input.driver == "DXF" else None)
            source = not_none(gdal.OpenEx(name, gdal.OF_VECTOR))
            entities = ogr_layer(source, contents.input.parts)
            self._styles = {entity.GetFID(): entity.GetStyleString() for entity in entities}
            self._ends = Degrees(contents.input.source.sourceCrs()), Degrees(contents.crs)

    def addFeatures(self, features: Sequence[QgsFeature], flags: Any) -> bool:
        for feature in (feature for feature in features if not feature.geometry().isEmpty()):
            values = {name: feature[place] for name, place in self._copied.items()}
            texts = {name: self._drawing.mended(str(v)) for name, v in values.items() if not compat.is_null(v)}
            style = self._style(feature, texts.get("Text", ""))
            whole = ogr.CreateGeometryFromWkb(feature.geometry().asWkb().data()).GetLinearGeometry()
            for part in _parts(whole):
                entity = ogr.Feature(self._layer.GetLayerDefn())
                for name, text in texts.items():
                    entity.SetField(name, text)
                entity.SetGeometry(part)
                if style:
                    entity.SetStyleString(style)
                # A hatch has one elevation and cannot be snapped to, so only what was filled becomes one.
                with gdal_option("DXF_WRITE_HATCH", "YES" if "BRUSH(" in style else "NO"):
                    if self._layer.CreateFeature(entity):
                        return False
        return True

    def lastError(self) -> str:
        return ""

    def _style(self, feature: QgsFeature, text: str) -> str:
        style = self._drawing.mended(self._styles.get(feature.id()) or "")
        if style:
            return self._turned(style, feature) if style.startswith("LABEL(") else style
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
        self._layer = self._dataset = None
        units, unit = QgsUnitTypes.DistanceUnit, self._contents.crs.mapUnits()
        if self._driver == "DXF" and self._path.exists():
            mend(self._path, self._drawing, {units.DistanceMeters: 6, units.DistanceFeet: 2}.get(unit, 0))

    def losses(self, written: int) -> list[str]:
        """What of the input's drawing is no longer what it was."""
        lost = self._drawing.losses()
        if written < len(self._styles) and self._contents.results:
            lost.append(tr("it has {} of the drawing's {} features").format(written, len(self._styles)))
        return [tr("The drawing is not kept whole: {}.").format("; ".join(lost))] if lost else []


def _parts(geometry: Any) -> Iterator[Any]:
    if ogr.GT_IsSubClassOf(ogr.GT_Flatten(geometry.GetGeometryType()), ogr.wkbGeometryCollection):
        for place in range(geometry.GetGeometryCount()):
            yield from _parts(geometry.GetGeometryRef(place))
    else:
        yield geometry
