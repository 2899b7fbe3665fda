"""The whole CRS of a layer, and what it says of its heights. QGIS itself often holds only a part of that."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass, replace

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsProject, QgsVectorLayer, QgsWkbTypes

from ...core.base.datums import ELLIPSOID, Datum
from ...core.crs.crs import Crs
from ...core.crs.height_axis import HeightAxis
from ...core.crs.heights import HeightInfo, UnitClaim
from ...core.crs.lookup import vertical_datum_coded
from ...core.crs.stored import completed
from ...core.transform.plan import Plan
from ..common import compat
from ..common.words import tr
from ..vectors.inputs import holds_collections
from ..vectors.ogr_source import file_crs, file_metadata, show_same_data
from .qgis_crs import from_qgis, to_qgis

# Notes on a result, for what its CRS or its format has no room for. They are custom properties of its layer, which
# projects store. A GeoPackage has them as metadata too.
WHOLE_CRS = "datumgrids/crs"
VERTICAL_DATUM = "datumgrids/heights_above"
HEIGHT_FIELD = "datumgrids/heights_field"
HEIGHT_UNIT = "datumgrids/heights_unit"
HEIGHT_DIRECTION = "datumgrids/heights_direction"
OTHER_FIELDS = "datumgrids/heights_others"
"""JSON: a list with the four notes above for each further field."""
_NOTE_KEYS = (WHOLE_CRS, VERTICAL_DATUM, HEIGHT_FIELD, HEIGHT_UNIT, HEIGHT_DIRECTION, OTHER_FIELDS)

UNCONVERTED_FIELDS = "*"
"""In place of a field's name: all that no run has converted. They are as the CRS stated before the first run."""

_UP = "up"
_DOWN = "down"

Notes = dict[str, str]


@dataclass(frozen=True)
class ConvertedHeights:
    """Which heights of a result were converted, and what they now are."""

    datum: Datum
    field: str = ""
    """Empty for Z, and for a raster's values."""
    axis: HeightAxis = HeightAxis(unit="")
    """Its unit is empty if it was not noted."""
    other_fields: tuple[ConvertedHeights, ...] = ()
    """The same for the fields that earlier runs converted."""

    @classmethod
    def from_notes(cls, notes: Notes) -> ConvertedHeights:
        code_or_name = notes.get(VERTICAL_DATUM, "")
        datum = vertical_datum_coded(code_or_name) or Datum(name=code_or_name)
        axis = HeightAxis(notes.get(HEIGHT_UNIT, ""), depths=notes.get(HEIGHT_DIRECTION) == _DOWN)
        other_fields: tuple[ConvertedHeights, ...] = ()
        with suppress(ValueError, TypeError, AttributeError):  # There is no such note, or someone has edited it.
            other_fields = tuple(cls.from_notes(entry) for entry in json.loads(notes.get(OTHER_FIELDS, "")))
        return cls(datum, notes.get(HEIGHT_FIELD, ""), axis, other_fields)

    @property
    def notes(self) -> Notes:
        direction = _UP
        if self.axis.depths:
            direction = _DOWN
        other_fields = ""
        if self.other_fields:
            other_fields = json.dumps([other.notes for other in self.other_fields])
        return {
            VERTICAL_DATUM: self.datum.code or self.datum.name,
            HEIGHT_FIELD: self.field,
            HEIGHT_UNIT: self.axis.unit,
            HEIGHT_DIRECTION: direction,
            OTHER_FIELDS: other_fields,
        }

    def note_on(self, layer: QgsMapLayer) -> None:
        """Replaces whatever a layer has noted of its heights."""
        _set_notes(layer, self.notes)

    @property
    def by_field(self) -> dict[str, ConvertedHeights]:
        """Every field that is noted, the latest first."""
        noted = (replace(self, other_fields=()), *self.other_fields)
        return {heights.field: heights for heights in noted if heights.field}


@dataclass(frozen=True)
class ResultLabel:
    """What a layer that shows a result is told of it, since its format may not state it all."""

    crs: Crs
    heights: ConvertedHeights | None = None

    def apply_to(self, layer: QgsMapLayer) -> None:
        """Assigns the CRS, and notes what QGIS cannot hold."""
        if layer.isSpatial():
            layer.setCrs(to_qgis(self.crs))
        remember_crs(layer, self.crs)
        if self.heights is not None:
            self.heights.note_on(layer)

    def metadata(self, stored_crs: Crs) -> dict[str, str]:
        """The items of metadata for a file whose own CRS is `stored_crs`."""
        notes = {}
        if stored_crs != self.crs:
            notes[WHOLE_CRS] = self.crs.text
        if self.heights is not None and self.heights.by_field:
            notes.update(self.heights.notes)
        return {_metadata_name(key): value for key, value in notes.items() if value}


def crs_of_layer(layer: QgsMapLayer, assigned: QgsCoordinateReferenceSystem | None = None) -> Crs | None:
    """With the heights and the epoch that its file states, or that `remember_crs` noted. None if it has no CRS.

    `assigned` is for a caller who knows better than `layer.crs()`, as for a layer of geometry collections.
    """
    crs = from_qgis(compat.crs_with_heights(layer))
    if crs is None and assigned is not None:
        crs = from_qgis(assigned)
    stored_crs = file_crs(layer)
    if crs is None and isinstance(layer, QgsVectorLayer) and holds_collections(layer):
        crs = stored_crs  # QGIS takes such a layer for a table, and gives it no CRS.
    crs = completed(crs, stored_crs)
    return completed(crs, Crs.find(_notes_with(layer, WHOLE_CRS).get(WHOLE_CRS, "")))


def heights_of_layer(layer: QgsMapLayer | None, crs: Crs, field: str = "") -> HeightInfo:
    """What is stated of a layer's Z values or pixels, or of the heights in one of its fields."""
    noted = ConvertedHeights(Datum())
    if layer is not None:
        noted = converted_heights(layer)
    if field:
        return _heights_of_field(field, crs, noted.by_field, has_z=layer is not None and _has_z(layer))
    heights = HeightInfo.of(crs)
    if not heights.datum and not noted.field:
        return replace(heights, datum=noted.datum)
    return heights


def _heights_of_field(field: str, crs: Crs, noted: dict[str, ConvertedHeights], *, has_z: bool) -> HeightInfo:
    name = {tr("the field '{}'").format(field): field}
    if field in noted and noted[field].axis.unit:
        axis = noted[field].axis
        return HeightInfo((UnitClaim(axis.unit, tr("the run that converted it")),), axis.depths, noted[field].datum)
    if field in noted:
        return replace(HeightInfo.of(crs, name).with_first_claim_only(), datum=noted[field].datum)
    if UNCONVERTED_FIELDS in noted:
        before = noted[UNCONVERTED_FIELDS]
        claims = HeightInfo.of(None, name).claims
        if before.axis.unit and not claims:
            claims = (UnitClaim(before.axis.unit, tr("the CRS that the layer first had")),)
        return HeightInfo(claims, before.axis.depths, before.datum)
    if has_z:  # The CRS describes Z. It only suggests a unit, for a field that names none.
        return HeightInfo(HeightInfo.of(crs, name).with_first_claim_only().claims)
    if noted:  # The CRS describes the field that was converted last.
        return HeightInfo.of(None, name)
    return HeightInfo.of(crs, name)


def heights_after(plan: Plan, layer: QgsMapLayer | None, field: str) -> ConvertedHeights | None:
    """What to note on the result of a plan that converts a field of a layer, or else its Z values or pixels.

    A converted field comes before Z, since the CRS describes Z anyway. None means that there is nothing to note.
    """
    fields = {}
    if plan.heights.required and field:
        fields[field] = ConvertedHeights(plan.heights.datum, field, plan.heights.target_axis)
    if isinstance(layer, QgsVectorLayer):
        for earlier in _earlier_fields(plan, layer):
            fields.setdefault(earlier.field, earlier)
        if _changes_what_crs_says_of_fields(plan, field) and UNCONVERTED_FIELDS not in fields:
            fields[UNCONVERTED_FIELDS] = _unconverted_fields(plan, layer)

    if fields.keys() - {UNCONVERTED_FIELDS}:
        latest, *others = sorted(fields.values(), key=lambda heights: heights.field == UNCONVERTED_FIELDS)
        return replace(latest, other_fields=tuple(others))
    if plan.heights.required or fields:
        return ConvertedHeights(plan.heights.datum, axis=plan.heights.target_axis, other_fields=tuple(fields.values()))
    return None


def _changes_what_crs_says_of_fields(plan: Plan, field: str) -> bool:
    """Without Z a CRS describes the fields. With Z it suggests their unit."""
    if field:
        return not plan.request.source.heights_beside_z
    return plan.heights.converted and HeightInfo.of(plan.request.source.crs).axis.unit != plan.heights.target_axis.unit


def _unconverted_fields(plan: Plan, layer: QgsVectorLayer) -> ConvertedHeights:
    """What the input's CRS says of its fields."""
    stated = HeightInfo.of(plan.request.source.crs)
    if _has_z(layer):
        return ConvertedHeights(Datum(), UNCONVERTED_FIELDS, HeightAxis(stated.unit))
    if converted_heights(layer).field:  # A project of an earlier release, whose CRS describes a converted field.
        return ConvertedHeights(Datum(), UNCONVERTED_FIELDS)
    return ConvertedHeights(stated.datum, UNCONVERTED_FIELDS, HeightAxis(stated.unit, stated.positive_down))


def _earlier_fields(plan: Plan, layer: QgsVectorLayer) -> list[ConvertedHeights]:
    names = [*layer.fields().names(), UNCONVERTED_FIELDS]
    earlier = []
    for heights in converted_heights(layer).by_field.values():
        if heights.datum == ELLIPSOID and not plan.keeps_positions and not plan.chain.keeps_datum:
            heights = replace(heights, datum=Datum())  # A field is not shifted, so it stays on the old ellipsoid.
        if heights.field in names:
            earlier.append(heights)
    return earlier


def remember_crs(layer: QgsMapLayer, crs: Crs) -> None:
    """Notes a result's whole CRS on its layer, if QGIS has dropped a part of it."""
    if crs.height_axis is not None or crs.epoch is not None:
        layer.setCustomProperty(WHOLE_CRS, crs.text)
    else:
        layer.removeCustomProperty(WHOLE_CRS)


def remember_heights(layer: QgsMapLayer, datum: Datum, field: str) -> None:
    """Notes which heights of a result were converted, and to what, so that they are not converted twice.

    An empty `field` stands for Z, or for a raster's values.
    """
    heights = ConvertedHeights(datum, field)
    noted = ConvertedHeights.from_notes(_own_notes(layer))
    if replace(noted, axis=heights.axis) != heights:  # Else the note is there already, perhaps with its unit.
        heights.note_on(layer)


def converted_heights(layer: QgsMapLayer) -> ConvertedHeights:
    """What is noted of a layer's converted heights. The datum is empty if nothing is."""
    return ConvertedHeights.from_notes(_notes_with(layer, VERTICAL_DATUM, HEIGHT_FIELD, OTHER_FIELDS))


def remembered_heights(layer: QgsMapLayer) -> tuple[Datum, str]:
    """The vertical datum and the field of `converted_heights`."""
    noted = converted_heights(layer)
    return noted.datum, noted.field


def _notes_with(layer: QgsMapLayer, *keys: str) -> Notes:
    """The first notes with one of the keys: the layer's, those of a project layer with the same data, or its file's."""
    for candidate in (layer, *QgsProject.instance().mapLayers().values()):
        if any(candidate.customProperty(key, "") for key in keys) and show_same_data(layer, candidate):
            return _own_notes(candidate)
    metadata = file_metadata(layer)
    return {note_key: metadata.get(_metadata_name(note_key), "") for note_key in _NOTE_KEYS}


def _own_notes(layer: QgsMapLayer) -> Notes:
    return {key: str(layer.customProperty(key, "")) for key in _NOTE_KEYS}


def _set_notes(layer: QgsMapLayer, notes: Notes) -> None:
    for key, value in notes.items():
        layer.setCustomProperty(key, value)


def _metadata_name(key: str) -> str:
    """As in DATUMGRIDS_CRS."""
    return key.replace("/", "_").upper()


def _has_z(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and QgsWkbTypes.hasZ(layer.wkbType())
