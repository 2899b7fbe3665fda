"""The fields of one typed point, in whichever type of coordinates is chosen."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from os.path import commonprefix
from typing import NamedTuple

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ....core.base.angles import DECIMAL, HP
from ....core.crs.height_axis import HeightAxis
from ....core.points.coordinates import ANGLE_PARTS, DETECTED, DMS, PLANAR, ROLES, UTM
from ....core.points.detection.column_setting import values_in
from ....core.points.reading.vocabulary import EASTING, HEIGHT, LAT, LON, NORTHING, ZONE
from ....core.points.typed import is_planar, split_pasted
from ...common.height_labels import height_field_label
from ...common.words import tr
from ..widgets.controls import line_edit
from ..widgets.layouts import Form, row

_WHOLE_ANGLES = (DECIMAL, HP, DETECTED)
_SYMBOLS_OF_PARTS = ("°", "'", '"')


class _CoordinateRow(NamedTuple):
    label: str
    widget: QWidget
    kinds: tuple[str, ...]
    """The types of coordinates that have this row."""


class PointFields(Form):
    """A form with a field for every role, of which it shows those that the type of coordinates has."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.kind = DECIMAL
        self._takes_height = False
        self._texts_before_edit: dict[str, str] = {}
        tip = tr("Type a value, or paste a whole point into the first field")
        self.fields = {role: line_edit(role, tip) for role in (*ROLES[DECIMAL], *ROLES[DMS], *ROLES[UTM], HEIGHT)}
        self.fields[ZONE].setPlaceholderText(tr("55, or 55S"))
        self._coordinate_rows = (
            _CoordinateRow(tr("Latitude"), self.fields[LAT], _WHOLE_ANGLES),
            _CoordinateRow(tr("Longitude"), self.fields[LON], _WHOLE_ANGLES),
            _CoordinateRow(tr("Latitude"), self._row_of_parts(LAT), (DMS,)),
            _CoordinateRow(tr("Longitude"), self._row_of_parts(LON), (DMS,)),
            _CoordinateRow(tr("Easting"), self.fields[EASTING], PLANAR),
            _CoordinateRow(tr("Northing"), self.fields[NORTHING], PLANAR),
            _CoordinateRow(tr("Zone"), self.fields[ZONE], (UTM,)),
        )
        for role, field in self.fields.items():
            field.textEdited.connect(partial(self._edited, role))

    def _row_of_parts(self, axis: str) -> QWidget:
        fields = [self.fields[f"{axis}_{part}"] for part in ANGLE_PARTS]
        for field, symbol in zip(fields, _SYMBOLS_OF_PARTS):
            field.setPlaceholderText(symbol)
        return row(*fields, stretch=(2, 2, 4))

    def add_fields(self) -> None:
        """Adds the point's rows below those that the form has so far."""
        for coordinate_row in self._coordinate_rows:
            self.add(coordinate_row.label, coordinate_row.widget)
        self.add(height_field_label(HeightAxis()), self.fields[HEIGHT])

    def show_kind(self, kind: str) -> None:
        """Shows the rows of one type of coordinates."""
        self.kind = kind
        for coordinate_row in self._coordinate_rows:
            self.show_row(coordinate_row.widget, kind in coordinate_row.kinds)

        # Under the automatic type, the same two fields also take an easting and a northing.
        labels = (tr("Latitude"), tr("Longitude"))
        if self.holds_lengths:
            labels = (tr("Easting"), tr("Northing"))
        hints = ("", "")
        if kind == DETECTED:
            hints = (tr("or easting"), tr("or northing"))
        for role, label, hint in zip((LAT, LON), labels, hints):
            self.rename(self.fields[role], label)
            self.fields[role].setPlaceholderText(hint)

    def show_height(self, axis: HeightAxis | None) -> None:
        """Shows the field for a height that is counted along `axis`. None hides it."""
        self._takes_height = axis is not None
        self.show_row(self.fields[HEIGHT], self._takes_height)
        if axis is not None:
            self.rename(self.fields[HEIGHT], height_field_label(axis))

    @property
    def holds_lengths(self) -> bool:
        """Whether the type is automatic, and what is typed is an easting and a northing."""
        return self.kind == DETECTED and is_planar(self.fields[LAT].text(), self.fields[LON].text())

    @property
    def _position_roles(self) -> tuple[str, ...]:
        if self.kind == DETECTED:
            return ROLES[DECIMAL]
        return ROLES[self.kind]

    @property
    def roles(self) -> tuple[str, ...]:
        """The roles of the fields that are shown."""
        if self._takes_height:
            return (*self._position_roles, HEIGHT)
        return self._position_roles

    @property
    def complete(self) -> bool:
        """Whether every field of the position is filled in."""
        return all(self.fields[role].text().strip() for role in self._position_roles)

    def typed(self) -> dict[str, str]:
        """Returns the text of each field that is shown, by role."""
        return {role: self.fields[role].text() for role in self.roles}

    def fill(self, values: Mapping[str, str]) -> None:
        """Sets the fields of these roles, and leaves the others."""
        for role in self.fields.keys() & values.keys():
            self.fields[role].setText(values[role])
        self._texts_before_edit = {role: field.text() for role, field in self.fields.items()}
        self.changed.emit()

    def _edited(self, role: str, text: str) -> None:
        """Only a paste is spread over the fields: a point that is being typed is not whole yet."""
        is_pasted = _inserted_length(self._texts_before_edit.get(role, ""), text) > 1
        cells: list[str] = []
        if is_pasted and role == self.roles[0]:
            cells = split_pasted(text, values_in(self.kind)) or []
        self.fill(dict(zip(self.roles, cells)))


def _inserted_length(old: str, new: str) -> int:
    """Returns how many characters one edit put in, whatever it replaced."""
    same_start = len(commonprefix([old, new]))
    old_rest_backwards = old[same_start:][::-1]
    new_rest_backwards = new[same_start:][::-1]
    same_end = len(commonprefix([old_rest_backwards, new_rest_backwards]))
    return len(new) - same_start - same_end
