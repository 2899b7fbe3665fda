"""What GDAL does not tell of a DXF file, or writes wrongly in one.

A DXF file is a series of groups, each a line with a numeric code and a line with a value.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...core.base.units import FOOT, METRE, US_SURVEY_FOOT
from ..common.words import tr

# Group codes.
_RECORD_TYPE = b"0"
_TEXT_VALUE = b"1"
_NAME = b"2"
_LINETYPE_NAME = b"6"
_LAYER_NAME = b"8"
_HEADER_VARIABLE = b"9"
_COLOUR = b"62"
_FLAGS = b"70"
"""Also the code of an integer in the header, and of a hatch's "solid fill" switch."""

_FIRST_UTF8_VERSION = b"AC1021"
"""AutoCAD 2007."""

# Values of $INSUNITS.
_UNITLESS = 0
_FEET = 2
_METRES = 6

_PATTERNED_HATCH = "patterned HATCH"
"""Not a type of DXF's own. These are counted separately, since a solid hatch is kept."""

# The types of entity, by what becomes of them when GDAL reads and writes them. Any other type is left out.
_KEPT = ("POINT", "LINE", "POLYLINE", "VERTEX", "SEQEND", "LWPOLYLINE", "TEXT", "MTEXT", "HATCH")
_CURVES = ("CIRCLE", "ARC", "ELLIPSE", "SPLINE", "HELIX")
_EXPLODED = ("INSERT", "ATTRIB", "ATTDEF", "DIMENSION", "LEADER", "MULTILEADER", "MLINE")
_FILLED = (_PATTERNED_HATCH, "SOLID", "3DFACE", "TRACE")


def _read_groups(path: Path) -> Iterator[tuple[bytes, bytes]]:
    """Yields the code and the value of each group."""
    with open(path, "rb") as stream:
        for code_line, value_line in zip(stream, stream):  # Each turn takes two lines.
            yield code_line.strip(), value_line.rstrip(b"\r\n")


class DxfSummary:
    """The entities of an input drawing, and the state of its layers. It is empty for anything but a plain DXF file."""

    def __init__(self, path: Path | None = None) -> None:
        self.entity_counts: Counter[str] = Counter()
        self.layer_states: dict[str, dict[bytes, bytes]] = {}
        """By layer name and group code: the flags, and the colour, which is negative for a layer that is off."""
        self.is_utf8 = False
        if path is not None and path.is_file():
            self._read(path)

    def _read(self, path: Path) -> None:
        section = b""
        record_type = b""
        header_variable = b""
        layer_state: dict[bytes, bytes] = {}
        for code, value in _read_groups(path):
            if code == _RECORD_TYPE:
                record_type = value.strip()
                if record_type == b"ENDSEC":
                    section = b""
                elif section == b"ENTITIES":
                    self.entity_counts[record_type.decode("latin-1")] += 1
            elif record_type == b"SECTION" and code == _NAME:
                section = value.strip()
            elif code == _HEADER_VARIABLE:
                header_variable = value.strip()
            elif section == b"HEADER" and header_variable == b"$ACADVER" and code == _TEXT_VALUE:
                self.is_utf8 = value.strip() >= _FIRST_UTF8_VERSION
            elif section == b"ENTITIES" and record_type == b"HATCH" and code == _FLAGS:
                if value.strip() == b"0":
                    self.entity_counts[_PATTERNED_HATCH] += 1
            elif record_type == b"LAYER" and code == _NAME:
                layer_state = self.layer_states.setdefault(self._decode(value), {})
            elif record_type == b"LAYER" and code in (_FLAGS, _COLOUR):
                layer_state[code] = value

    def _decode(self, value: bytes) -> str:
        if self.is_utf8:
            return value.decode("utf-8", "replace")
        return value.decode("cp1252", "replace")

    def repair_encoding(self, gdal_text: str) -> str:
        """Returns a text that GDAL read from the drawing as it was meant.

        From AutoCAD 2007 a drawing is UTF-8 whatever code page it names, but GDAL believes the name.
        """
        if not self.is_utf8:
            return gdal_text
        try:
            return b"".join(map(_byte_read_as, gdal_text)).decode("utf-8")
        except UnicodeError:
            return gdal_text

    def losses(self) -> list[str]:
        """Returns a phrase for each way in which entities are changed, such as "2 ARC became polylines"."""
        unsupported = sorted(self.entity_counts.keys() - {*_KEPT, *_CURVES, *_EXPLODED, *_FILLED})
        fates: list[tuple[Sequence[str], str]] = [
            (_CURVES, tr("became polylines")),
            (_EXPLODED, tr("were broken into lines and texts")),
            (_FILLED, tr("became plain fills or outlines")),
            (unsupported, tr("were left out")),
        ]
        phrases = []
        for entity_types, fate in fates:
            affected = [f"{self.entity_counts[name]} {name}" for name in entity_types if self.entity_counts[name]]
            if affected:
                phrases.append(f"{', '.join(affected)} {fate}")
        return phrases


def _byte_read_as(character: str) -> bytes:
    """Returns the byte that GDAL turned into this character. It reads as Latin-1 or as Windows-1252, by version."""
    try:
        return character.encode("latin-1")
    except UnicodeEncodeError:
        return character.encode("cp1252")


def repair_dxf(path: Path, source: DxfSummary, unit: str) -> None:
    """Corrects a file that GDAL has written. `unit` is that of its coordinates, and is empty for degrees.

    GDAL states inches as the unit, leaves names in UTF-8 under another code page, and turns every layer on and white.
    """
    repaired_path = path.with_name(f"{path.name}.mended")
    record_type = b""
    header_variable = b""
    layer_state: dict[bytes, bytes] = {}
    with open(repaired_path, "wb") as stream:
        for code, value in _read_groups(path):
            if code == _RECORD_TYPE:
                record_type = value
            elif code == _HEADER_VARIABLE:
                header_variable = value
            elif code in (_NAME, _LINETYPE_NAME, _LAYER_NAME):
                name = value.decode("utf-8", "replace")
                layer_state = source.layer_states.get(name, {})
                value = b"".join(map(_encode_for_dxf, name))
            elif record_type == b"SECTION" and header_variable == b"$INSUNITS" and code == _FLAGS:
                value = b"%6d" % _unit_number(unit)
            elif record_type == b"LAYER":
                value = layer_state.get(code, value)
            stream.write(b"%3s\n%s\n" % (code, value))
    os.replace(repaired_path, path)


def _encode_for_dxf(character: str) -> bytes:
    """Returns the character in the code page that GDAL's files name, or as DXF's escape if it is not in that."""
    try:
        return character.encode("cp1252")
    except UnicodeEncodeError:
        return b"\\U+%04X" % ord(character)


def _unit_number(unit: str) -> int:
    if unit == METRE:
        return _METRES
    if unit in (FOOT, US_SURVEY_FOOT):
        return _FEET
    return _UNITLESS
