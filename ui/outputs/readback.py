"""Opening a written file again, to learn what its format really kept. No table of formats could know it as well."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsField, QgsFields, QgsGeometry, QgsWkbTypes

from ...core.backends.datasets import gdal_option
from ...core.backends.gdal import gdal_failures
from ...core.base.errors import GridError, OutputError
from ...core.base.notices import Notice
from ...core.crs.crs import Crs
from ..common import compat
from ..common.words import listed, tr
from ..vectors.geometry import Vertices
from ..vectors.ogr_source import crs_of_ogr_layer, iso_wkb
from .contents import POSITIONS, Z
from .drivers import Driver
from .sheets import first_row_as_headings
from .sink import Sink
from .wgs84 import GPX_HEIGHT_FIELD

if TYPE_CHECKING:
    from numpy.typing import NDArray

# The first features are compared, up to either limit. The rest are only counted.
SAMPLE_FEATURES = 2000
SAMPLE_BYTES = 4 * 1024 * 1024
_DRAWING_SAMPLE_BYTES = 4 * SAMPLE_BYTES
"""A drawing has an entity for each part of a geometry, so more of it is read to be sure of covering the sample."""

REPORTED_ROUNDING_M = 0.0003
"""Coordinates that are rounded by more than this get a warning."""
MAX_ROUNDING_M = 0.02
"""A result that is rounded by more than this fails the run."""

_NUMBER_RELATIVE_TOLERANCE = 1e-12
_NUMBER_ABSOLUTE_TOLERANCE = 1e-6

_USUAL_TEXT_WIDTH = 255
"""A field of up to this width may be narrowed without loss. A wider one was widened by us for a long text."""

_WKB_HEADER_BYTES = 5
"""The byte order and the geometry type."""

_DRAWING_INTERNAL_FIELDS = ("paperspace", "subclasses", "entityhandle", "type", "entitynum", "mslink", "ulink")
"""The fields that OGR makes up when it reads a drawing. They are not the user's data."""


class _Trait(Enum):
    """Something that a geometry may have and a format may drop."""

    CURVES = "curves"
    M = "m"
    Z = "z"


class ReadBack:
    """Keeps the first features as they were handed to the writer, and compares the written file with them."""

    def __init__(
        self,
        sink: Sink,
        *,
        driver: Driver,
        fields: QgsFields,
        crs: Crs,
        results: Collection[str],
        compares_values: bool,
    ) -> None:
        """`results` is as in `Contents`. Without `compares_values`, the features are only counted."""
        self._sink = sink
        self._driver = driver
        self._fields = fields
        self._crs = crs
        self._results = results
        self._compares_values = compares_values
        self._sample_rows: list[list[object]] = []
        self._sample_wkbs: list[bytes] = []
        self._sample_bytes = 0
        self.stored_crs: Crs | None = None
        """After `check`: the CRS that the file states."""
        self.lost_z = False
        """After `check`: whether the format dropped the Z values."""

    def add_to_sample(self, features: Sequence[QgsFeature]) -> None:
        """Remembers the features, as far as the sample has room."""
        if not self._compares_values:
            return
        for feature in features:
            if len(self._sample_rows) >= SAMPLE_FEATURES or self._sample_bytes >= SAMPLE_BYTES:
                return
            wkb = feature.geometry().asWkb().data()
            self._sample_rows.append(feature.attributes())
            self._sample_wkbs.append(wkb)
            self._sample_bytes += len(wkb)

    def check(self, path: Path) -> None:
        """Raises OutputError if the file lacks the run's result. Any other loss is added to the sink's warnings."""
        if self._driver.name == "PGDUMP":  # GDAL cannot read it.
            self._sink.check_count(min(_count_insert_statements(path), self._sink.count))
            return
        with first_row_as_headings(), gdal_option("GPX_ELE_AS_25D", "YES"):
            layer = None
            count = 0
            with suppress(GridError), gdal_failures(GridError):
                dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
                layer, count = _first_filled_layer(dataset)
            if self._driver.is_drawing:  # It has an entity for each part of a geometry.
                count = min(count, self._sink.count)
            self._sink.check_count(count)
            if layer is not None:
                with gdal_failures(self._sink.failure):
                    self._compare(layer)
                    self.stored_crs = crs_of_ogr_layer(dataset, layer)

    def _compare(self, layer: ogr.Layer) -> None:
        if self._sample_rows:
            stored_features, stored_wkbs = self._read_sample(layer)
            self._compare_fields(layer.GetLayerDefn(), stored_features)
            if not self._driver.is_sheet:
                self._compare_geometries(stored_wkbs)

    def _read_sample(self, layer: ogr.Layer) -> tuple[list[ogr.Feature], list[bytes]]:
        """Returns the stored features that correspond to the sample, and their geometries."""
        features = []
        wkbs = []
        bytes_read = 0
        for feature in layer:
            wkb = iso_wkb(feature.GetGeometryRef())
            features.append(feature)
            wkbs.append(wkb)
            bytes_read += len(wkb)
            may_lack_parts = self._driver.is_drawing and bytes_read < _DRAWING_SAMPLE_BYTES
            if len(features) >= len(self._sample_rows) and not may_lack_parts:
                break
        return features, wkbs

    def _report_loss(self, code: str, what: str, *, is_result: bool = False) -> None:
        """Warns that the output cannot hold `what`, or raises OutputError if that is the result of the run."""
        message = tr("'{}' cannot hold {}.").format(self._sink.label, what)
        if is_result:
            remedy = tr("The result would be lost, so nothing was kept. Choose .gpkg instead.")
            raise OutputError(f"{message} {remedy}", code=code)
        self._sink.warnings.append(Notice(code, message))

    def _compare_fields(self, definition: ogr.FeatureDefn, stored_features: Sequence[ogr.Feature]) -> None:
        columns = [definition.GetFieldDefn(index) for index in range(definition.GetFieldCount())]
        column_names = [column.GetName() for column in columns]
        lost_fields = []
        changed_fields = []
        renamings = []
        for field_index, field in enumerate(self._fields):
            values = [row[field_index] for row in self._sample_rows]
            if all(map(compat.is_null, values)):
                continue
            if self._driver.is_drawing and field.name().lower() in _DRAWING_INTERNAL_FIELDS:
                continue
            column_index = self._find_column(field_index, column_names)
            if column_index is None:
                lost_fields.append(field.name())
                continue
            if _plain_name(column_names[column_index]) != _plain_name(field.name()):
                renamings.append(f"{field.name()} → {column_names[column_index]}")
            if self._driver.is_drawing:  # Its entities do not pair up with the features.
                continue
            is_narrowed = self._is_too_narrow(columns[column_index], field)
            if is_narrowed or not _are_stored(values, stored_features, column_index):
                changed_fields.append(field.name())

        if lost_fields:
            what = tr("the field(s) {}").format(listed(lost_fields))
            self._report_loss("fields-lost", what, is_result=self._includes_result(lost_fields))
        if changed_fields:
            what = tr("all values of {} as they are").format(listed(changed_fields))
            self._report_loss("values-changed", what, is_result=self._includes_result(changed_fields))
        if renamings:
            self._report_loss("field-names-changed", tr("every field's name: {}").format(listed(renamings)))

    def _includes_result(self, field_names: Sequence[str]) -> bool:
        return any(name in self._results for name in field_names)

    def _is_too_narrow(self, column: ogr.FieldDefn, field: QgsField) -> bool:
        """Returns whether the column cannot take the field's longest text, which may lie beyond the sample."""
        if not (self._driver.enforces_widths and compat.is_text(field)):
            return False
        return field.length() > _USUAL_TEXT_WIDTH and 0 < column.GetWidth() < field.length()

    def _find_column(self, field_index: int, column_names: Sequence[str]) -> int | None:
        """Returns the index of the column that holds a field: by its name, else by its position."""
        field_names = [_plain_name(name) for name in self._fields.names()]
        plain_column_names = [_plain_name(name) for name in column_names]
        name = field_names[field_index]
        if name in plain_column_names and field_names.count(name) == 1:
            return plain_column_names.index(name)
        extension_name = f"ogr{name}"  # GPX and GeoRSS store a field of the user's as "ogr:name".
        if extension_name in plain_column_names:
            return plain_column_names.index(extension_name)
        has_fixed_columns = self._driver.is_drawing or self._driver.is_wgs84_only
        # Other formats may shorten names, and they put any columns of their own first.
        leading_columns = len(column_names) - len(field_names)
        if has_fixed_columns or leading_columns < 0:
            return None
        return leading_columns + field_index

    def _compare_geometries(self, stored_wkbs: Sequence[bytes]) -> None:
        sent = Vertices(self._sample_wkbs)
        if len(sent.x) == 0:
            return
        stored = Vertices(stored_wkbs)
        if len(stored.x) == 0:
            self._report_loss("geometries-lost", tr("these geometries"), is_result=True)
        sent_traits = _traits_of(self._sample_wkbs)
        stored_traits = _traits_of(stored_wkbs)
        lost_traits = sent_traits - stored_traits
        self._report_lost_traits(lost_traits, sent)
        gained_z = _Trait.Z in sent_traits and not sent.has_z.all() and stored.has_z.all()
        if gained_z and not self._driver.is_drawing:
            what = tr("features without a height among those with one, so they were given a Z of 0")
            self._report_loss("zero-z-added", what)
        if _Trait.CURVES in lost_traits:  # The stored vertices are new ones.
            return

        horizontal_error = max(_largest_mismatch(sent.x, stored.x), _largest_mismatch(sent.y, stored.y))
        horizontal_error_m = horizontal_error * self._crs.metres_per_unit
        self._report_rounding(tr("positions"), horizontal_error_m, is_result=POSITIONS in self._results)
        # When the result is in GPX's height field, that field is read back as Z.
        if _Trait.Z in stored_traits and GPX_HEIGHT_FIELD not in self._results:
            vertical_error = _largest_mismatch(sent.z[sent.has_z], stored.z[stored.has_z])
            self._report_rounding(tr("heights"), vertical_error, is_result=Z in self._results)

    def _report_lost_traits(self, lost_traits: Collection[_Trait], sent: Vertices) -> None:
        if _Trait.CURVES in lost_traits:
            self._report_loss("curves-lost", tr("curves, which became straight segments"))
        if _Trait.M in lost_traits:
            self._report_loss("m-lost", tr("M values"))
        if _Trait.Z in lost_traits:
            self.lost_z = True
            z_is_result = Z in self._results
            has_nonzero_z = np.nan_to_num(sent.z[sent.has_z]).any()
            if z_is_result or has_nonzero_z:
                self._report_loss("z-lost", tr("Z values"), is_result=z_is_result)

    def _report_rounding(self, quantity: str, error_m: float, *, is_result: bool) -> None:
        if error_m > REPORTED_ROUNDING_M:
            what = tr("exact {}: they are rounded, by up to {:.3g} m").format(quantity, error_m)
            self._report_loss("coordinates-rounded", what, is_result=is_result and error_m > MAX_ROUNDING_M)


def _count_insert_statements(path: Path) -> int:
    with open(path, "rb") as stream:
        return sum(line.startswith(b"INSERT INTO") for line in stream)


def _first_filled_layer(dataset: gdal.Dataset | None) -> tuple[ogr.Layer | None, int]:
    """Returns the first layer that has features, and their number. Some formats, such as GPX, have empty ones too."""
    if dataset is None:
        return None, 0
    layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
    for layer in layers:
        count = layer.GetFeatureCount()
        if count > 0:
            return layer, count
    return None, 0


def _plain_name(name: str) -> str:
    """Returns a field's name without its letter case and its punctuation, which formats change freely."""
    return "".join(character for character in name.casefold() if character.isalnum())


def _are_stored(values: Sequence[object], features: Sequence[ogr.Feature], column_index: int) -> bool:
    return all(_is_stored(value, feature, column_index) for value, feature in zip(values, features))


def _is_stored(value: object, feature: ogr.Feature, column_index: int) -> bool:
    """Returns whether the feature holds the value. Only texts and numbers are compared, and spaces do not count."""
    is_nan = isinstance(value, float) and math.isnan(value)
    if compat.is_null(value) or value == "" or is_nan:
        return True
    if not feature.IsFieldSetAndNotNull(column_index):
        return isinstance(value, str) and value.isspace()
    if isinstance(value, str):
        if feature.GetFieldType(column_index) != ogr.OFTString:  # The reader took the text for a number or a date.
            return True
        return _without_spaces(feature.GetFieldAsString(column_index)) == _without_spaces(value)
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        stored = feature.GetFieldAsDouble(column_index)
        return math.isclose(stored, value, rel_tol=_NUMBER_RELATIVE_TOLERANCE, abs_tol=_NUMBER_ABSOLUTE_TOLERANCE)
    return True


def _without_spaces(value: str) -> str:
    return "".join(value.split())


def _traits_of(wkbs: Sequence[bytes]) -> set[_Trait]:
    """Returns the traits that any of the geometries has."""
    one_of_each_type = {wkb[:_WKB_HEADER_BYTES]: wkb for wkb in wkbs if wkb}
    traits = set()
    for wkb in one_of_each_type.values():
        geometry = QgsGeometry()
        geometry.fromWkb(wkb)
        if QgsWkbTypes.hasZ(geometry.wkbType()):
            traits.add(_Trait.Z)
        if QgsWkbTypes.hasM(geometry.wkbType()):
            traits.add(_Trait.M)
        if QgsWkbTypes.isCurvedType(geometry.wkbType()):
            traits.add(_Trait.CURVES)
    return traits


def _largest_mismatch(sent: NDArray[np.float64], stored: NDArray[np.float64]) -> float:
    """Returns the greatest distance from a sent value to the nearest stored one.

    Formats reorder rings and parts, so the values cannot be compared in pairs.
    """
    sent = sent[np.isfinite(sent)]
    stored = np.sort(stored[np.isfinite(stored)])
    if sent.size == 0 or stored.size == 0:
        return 0.0
    index_above = np.searchsorted(stored, sent)
    distance_above = np.abs(sent - stored.take(index_above, mode="clip"))
    distance_below = np.abs(sent - stored.take(index_above - 1, mode="clip"))
    return float(np.minimum(distance_above, distance_below).max())
