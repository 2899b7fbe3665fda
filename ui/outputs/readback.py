"""Opening a written file again, to learn what its format really held. No table of formats could know it as well."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFields, QgsGeometry, QgsWkbTypes

from ...core.backends.gdal import gdal_failures
from ...core.base.errors import GridError, OutputError
from ..common import compat
from ..common.datasets import gdal_option
from ..common.words import listed, tr
from ..geodesy.crs import metres_per_unit, same_positions
from ..vectors.geometry import Vertices
from .contents import POSITIONS, Contents, Z
from .drivers import Driver
from .sink import Sink

SAMPLE_FEATURES, SAMPLE_BYTES = 2000, 1 << 22
NOTABLE, RUINOUS = 0.0003, 0.02
"""Metres of rounding that are reported, and that fail the run."""

_OPTIONS = {"GPX_ELE_AS_25D": "YES", "OGR_XLSX_HEADERS": "FORCE", "OGR_ODS_HEADERS": "FORCE"}
_OF_THE_DRAWING = ("paperspace", "subclasses", "entityhandle", "type", "entitynum", "mslink", "ulink")


class ReadBack:
    """Keeps the first features as they were handed to the writer. Those beyond are counted."""

    def __init__(self, sink: Sink, driver: Driver, contents: Contents, fields: QgsFields, crs: Any) -> None:
        self._sink, self._driver, self._contents, self._fields, self._crs = sink, driver, contents, fields, crs
        self._rows: list[list[Any]] = []
        self._wkbs: list[bytes] = []

    def keep(self, features: Sequence[QgsFeature]) -> None:
        room = 0 if self._driver.exact or len(self._rows) == SAMPLE_FEATURES else SAMPLE_BYTES
        room -= sum(map(len, self._wkbs)) if room else 0
        for feature in features[: SAMPLE_FEATURES - len(self._rows)]:
            if room > 0:
                self._rows.append(feature.attributes())
                self._wkbs.append(feature.geometry().asWkb().data())
                room -= len(self._wkbs[-1])

    def check(self, path: Path) -> None:
        """Raises if the result is not there, and adds to the sink's warnings what else is not."""
        if self._driver.name == "PGDUMP":  # GDAL cannot read it.
            with open(path, "rb") as stream:
                self._sink.expect(min(sum(line.startswith(b"INSERT INTO") for line in stream), self._sink.count))
            return
        with ExitStack() as stack:
            for option in _OPTIONS.items():
                stack.enter_context(gdal_option(*option))
            layer, count = None, 0
            with suppress(GridError), gdal_failures(GridError):
                dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
                layers = [dataset.GetLayer(place) for place in range(dataset.GetLayerCount())] if dataset else []
                layer, count = next(((one, n) for one in layers if (n := one.GetFeatureCount()) > 0), (None, 0))
            # A drawing has an entity for each part of a geometry.
            self._sink.expect(min(count, self._sink.count) if self._driver.drawing else count)
            if layer is not None:
                with gdal_failures(self._sink.failure):
                    self._compare(layer)

    def _compare(self, layer: Any) -> None:
        sent, found, vertices = Vertices(self._wkbs), [], 0
        for feature in layer if self._rows else ():
            geometry = feature.GetGeometryRef()
            found.append((feature, b"" if geometry is None else bytes(geometry.ExportToIsoWkb(ogr.wkbNDR))))
            vertices += len(found[-1][1])
            if len(found) >= len(self._rows) and not (self._driver.drawing and vertices < 4 * SAMPLE_BYTES):
                break
        self._compare_fields(layer.GetLayerDefn(), [feature for feature, _ in found])
        if not self._driver.sheet:
            if len(sent.x):
                self._compare_geometries(sent, [wkb for _, wkb in found])
            self._compare_crs(layer.GetSpatialRef())

    def _lose(self, what: str, essential: bool = False) -> None:
        text = tr("'{}' cannot hold {}.").format(self._sink.label, what)
        if essential:
            raise OutputError(f"{text} {tr('The result would be lost, so nothing was kept. Choose .gpkg instead.')}")
        self._sink.warnings.append(text)

    def _compare_fields(self, definition: Any, features: list[Any]) -> None:
        names = [definition.GetFieldDefn(place).GetName() for place in range(definition.GetFieldCount())]
        lost, changed, shortened = [], [], []
        for place, field in enumerate(self._fields if self._rows else ()):
            name, values = field.name(), [row[place] for row in self._rows]
            if all(map(compat.is_null, values)) or (self._driver.drawing and name.lower() in _OF_THE_DRAWING):
                continue
            at = self._column(place, names)
            if at < 0:
                lost.append(name)
                continue
            if _plain(names[at]) != _plain(name):
                shortened.append(f"{name} → {names[at]}")
            width = definition.GetFieldDefn(at).GetWidth()
            cut = self._driver.widths and compat.is_text(field) and 0 < width < field.length() and field.length() > 255
            if cut or not (self._driver.drawing or all(_alike(value, one, at) for value, one in zip(values, features))):
                changed.append(name)
        for found, what in ((lost, tr("the field(s) {}")), (changed, tr("all values of {} as they are"))):
            if found:
                self._lose(what.format(listed(found)), any(name in self._contents.results for name in found))
        if shortened:
            self._lose(tr("every field's name: {}").format(listed(shortened)))

    def _column(self, place: int, names: list[str]) -> int:
        """By name, else by place: formats shorten names, and put columns of their own first."""
        wanted = _plain(self._fields.at(place).name())
        known = [_plain(name) for name in names]
        if wanted in known and [_plain(name) for name in self._fields.names()].count(wanted) == 1:
            return known.index(wanted)
        if f"ogr{wanted}" in known:
            return known.index(f"ogr{wanted}")
        fixed = self._driver.drawing or self._driver.wgs84
        return -1 if fixed or len(names) < len(self._fields) else len(names) - len(self._fields) + place

    def _compare_geometries(self, sent: Vertices, wkbs: list[bytes]) -> None:
        found, results = Vertices(wkbs), self._contents.results
        if not len(found.x):
            self._lose(tr("these geometries"), True)
        before, after = _traits(self._wkbs), _traits(wkbs)
        flat = not np.nan_to_num(sent.z[sent.with_z]).any() and Z not in results
        names = {"z": tr("Z values"), "m": tr("M values"), "curves": tr("curves, which became straight segments")}
        for trait in sorted(before - after - ({"z"} if flat else set())):
            self._lose(names[trait], trait == "z" and Z in results)
        if "z" in before and not sent.with_z.all() and found.with_z.all() and not self._driver.drawing:
            self._lose(tr("features without a height among those with one, so they were given a Z of 0"))
        if "curves" in before - after:
            return
        across = max(_farthest(sent.x, found.x), _farthest(sent.y, found.y)) * metres_per_unit(self._crs)
        up = _farthest(sent.z[sent.with_z], found.z[found.with_z]) if "z" in after and "ele" not in results else 0
        for error, what, essential in ((across, tr("positions"), POSITIONS), (up, tr("heights"), Z)):
            if error > NOTABLE:
                text = tr("exact {}: they are rounded, by up to {:.3g} m").format(what, error)
                self._lose(text, error > RUINOUS and essential in results)

    def _compare_crs(self, stated: Any) -> None:
        name = self._crs.userFriendlyIdentifier()
        found = QgsCoordinateReferenceSystem.fromWkt(stated.ExportToWkt(["FORMAT=WKT2_2018"]) if stated else "")
        if self._driver.drawing:
            self._sink.notes.append(tr("'{}' cannot hold a CRS. It is in {}.").format(self._sink.label, name))
        elif not (found.isValid() and same_positions(found, self._crs)):
            self._lose(tr("its CRS. Assign {} to it when you open it").format(name))


def _plain(name: str) -> str:
    return "".join(character for character in name.casefold() if character.isalnum())


def _alike(value: Any, feature: Any, at: int) -> bool:
    if compat.is_null(value) or value == "" or value != value:
        return True
    if not feature.IsFieldSetAndNotNull(at):
        return isinstance(value, str) and not value.strip()
    if isinstance(value, str):
        return (
            "".join(feature.GetFieldAsString(at).split()) == "".join(value.split())
            or feature.GetFieldType(at) != ogr.OFTString
        )
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        return math.isclose(feature.GetFieldAsDouble(at), value, rel_tol=1e-12, abs_tol=1e-6)
    return True


def _traits(wkbs: Sequence[bytes]) -> set[str]:
    traits = set()
    for wkb in {wkb[:5]: wkb for wkb in wkbs if wkb}.values():
        geometry = QgsGeometry()
        geometry.fromWkb(wkb)
        tests = {"z": QgsWkbTypes.hasZ, "m": QgsWkbTypes.hasM, "curves": QgsWkbTypes.isCurvedType}
        traits |= {trait for trait, test in tests.items() if test(geometry.wkbType())}
    return traits


def _farthest(sent: np.ndarray, found: np.ndarray) -> float:
    """From any value to the nearest that was found. Formats reorder rings and parts, so no pairing would hold."""
    sent, found = sent[np.isfinite(sent)], np.sort(found[np.isfinite(found)])
    if not (sent.size and found.size):
        return 0.0
    at = np.searchsorted(found, sent)
    return float(np.minimum(*(np.abs(sent - found.take(at - step, mode="clip")) for step in (0, 1))).max())
