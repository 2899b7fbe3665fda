"""The fields of one typed point, in whichever type of coordinates is chosen."""

from __future__ import annotations

from collections.abc import Mapping
from os.path import commonprefix

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QLineEdit

from ....core.base.angles import DECIMAL, HP
from ....core.points import ROLES
from ....core.points.coordinates import DETECTED, DMS, PLANAR, UTM
from ....core.points.detection.column_setting import values_in
from ....core.points.typed import split_pasted
from ...common.words import tr
from ..widgets.controls import Form, line, row


class PointFields(Form):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.kind, self._heights = DECIMAL, False
        self._before: dict[str, str] = {}
        tip = tr("Type a value, or paste a whole point into the first field")
        hints = {"deg": "°", "min": "'", "sec": '"', "zone": tr("55, or 55S")}
        roles = dict.fromkeys((*ROLES[DECIMAL], *ROLES[DMS], *ROLES[UTM], "height"))
        self.fields = {role: line(role, tip, hints.get(role.rpartition("_")[2], "")) for role in roles}
        parts = [row(*(self.fields[role] for role in ROLES[DMS][at : at + 3]), stretch=(2, 2, 4)) for at in (0, 3)]
        self._shown_for = (
            (tr("Latitude"), self.fields["lat"], (DECIMAL, HP, DETECTED)),
            (tr("Longitude"), self.fields["lon"], (DECIMAL, HP, DETECTED)),
            (tr("Latitude"), parts[0], (DMS,)),
            (tr("Longitude"), parts[1], (DMS,)),
            (tr("Easting"), self.fields["easting"], PLANAR),
            (tr("Northing"), self.fields["northing"], PLANAR),
            (tr("Zone"), self.fields["zone"], (UTM,)),
            (tr("Height (m)"), self.fields["height"], ()),
        )
        for field in self.fields.values():
            field.textEdited.connect(lambda _, field=field: self._edited(field))

    def add_fields(self) -> None:
        for label, field, _ in self._shown_for:
            self.add(label, field)

    def show_kind(self, kind: str, heights: bool) -> None:
        self.kind, self._heights = kind, heights
        for _, field, kinds in self._shown_for:
            self.show_row(field, kind in kinds if kinds else heights)

    def show_found(self, planar: bool) -> None:
        """Under the automatic type the same two fields take an easting and a northing."""
        names = (tr("Easting"), tr("Northing")) if planar else (tr("Latitude"), tr("Longitude"))
        for role, name, hint in zip(ROLES[DECIMAL], names, (tr("or easting"), tr("or northing"))):
            self.rename(self.fields[role], name)
            self.fields[role].setPlaceholderText(hint * (self.kind == DETECTED))

    @property
    def _own_roles(self) -> tuple[str, ...]:
        return ROLES[DECIMAL if self.kind == DETECTED else self.kind]

    @property
    def roles(self) -> tuple[str, ...]:
        return (*self._own_roles, *(("height",) if self._heights else ()))

    @property
    def complete(self) -> bool:
        return all(self.fields[role].text().strip() for role in self._own_roles)

    def typed(self) -> dict[str, str]:
        return {role: self.fields[role].text() for role in self.roles}

    def fill(self, values: Mapping[str, str]) -> None:
        for role in self.fields.keys() & values.keys():
            self.fields[role].setText(values[role])
        self._before = {role: field.text() for role, field in self.fields.items()}
        self.changed.emit()

    def _edited(self, field: QLineEdit) -> None:
        # Only a paste is spread over the fields: a point that is being typed is not whole yet.
        first = self.roles[0]
        pasted = field is self.fields[first] and _inserted(self._before.get(first, ""), field.text()) > 1
        cells = split_pasted(field.text(), values_in(self.kind)) if pasted else None
        self.fill(dict(zip(self.roles, cells or ())))


def _inserted(old: str, new: str) -> int:
    """How many characters one edit put in, whatever it replaced."""
    start = len(commonprefix([old, new]))
    return len(new) - start - len(commonprefix([old[start:][::-1], new[start:][::-1]]))
