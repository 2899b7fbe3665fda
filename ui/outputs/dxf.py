"""What GDAL does not tell of a DXF file, or writes wrongly in one."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..common.words import tr

_KEPT = ("POINT", "LINE", "POLYLINE", "VERTEX", "SEQEND", "LWPOLYLINE", "TEXT", "MTEXT", "HATCH")
_CURVES = ("CIRCLE", "ARC", "ELLIPSE", "SPLINE", "HELIX")
_EXPLODED = ("INSERT", "ATTRIB", "ATTDEF", "DIMENSION", "LEADER", "MULTILEADER", "MLINE")
_FILLED = ("patterned HATCH", "SOLID", "3DFACE", "TRACE")


def _groups(path: Path) -> Iterator[tuple[bytes, bytes]]:
    with open(path, "rb") as stream:
        yield from ((code.strip(), value.rstrip(b"\r\n")) for code, value in zip(stream, stream))


class Drawing:
    """An input's entities by kind, and the state of its layers. Empty for a file that is not plain DXF."""

    def __init__(self, path: Path | None) -> None:
        self.entities: Counter[str] = Counter()
        self.layers: dict[str, dict[bytes, bytes]] = {}
        """By name: the flags, and the colour, which is negative for a layer that is off."""
        self.utf8 = False
        section = kind = variable = b""
        layer: dict[bytes, bytes] = {}
        for code, value in _groups(path) if path is not None and path.is_file() else ():
            if code == b"0":
                kind = value.strip()
                if section == b"ENTITIES" and kind != b"ENDSEC":
                    self.entities[kind.decode("latin-1")] += 1
                section = b"" if kind == b"ENDSEC" else section
            elif (kind, code) == (b"SECTION", b"2"):
                section = value.strip()
            elif code == b"9":
                variable = value.strip()
            elif (section, variable, code) == (b"HEADER", b"$ACADVER", b"1"):
                self.utf8 = value.strip() >= b"AC1021"
            elif (section, kind, code, value.strip()) == (b"ENTITIES", b"HATCH", b"70", b"0"):
                self.entities[_FILLED[0]] += 1
            elif (kind, code) == (b"LAYER", b"2"):
                layer = self.layers.setdefault(value.decode("utf-8" if self.utf8 else "cp1252", "replace"), {})
            elif kind == b"LAYER" and code in (b"70", b"62"):
                layer[code] = value

    def mended(self, text: str) -> str:
        """From 2007 a drawing is UTF-8 whatever code page it names, and GDAL believes the name."""
        with suppress(UnicodeError):
            raw = b"".join(c.encode("latin-1" if ord(c) < 256 else "cp1252") for c in text) if self.utf8 else None
            return text if raw is None else raw.decode("utf-8")
        return text

    def losses(self) -> list[str]:
        counts = self.entities
        fates = (
            (_CURVES, tr("became polylines")),
            (_EXPLODED, tr("were broken into lines and texts")),
            (_FILLED, tr("became plain fills or outlines")),
            (sorted(counts.keys() - {*_KEPT, *_CURVES, *_EXPLODED, *_FILLED}), tr("were left out")),
        )
        return [
            f"{', '.join(f'{counts[name]} {name}' for name in names if counts[name])} {fate}"
            for names, fate in fates
            if any(counts[name] for name in names)
        ]


def mend(path: Path, source: Drawing, unit: int) -> None:
    """GDAL states inches, leaves names in UTF-8 under another code page, and turns every layer on and white."""
    mended, kind, variable = path.with_name(f"{path.name}.mended"), b"", b""
    layer: dict[bytes, bytes] = {}
    with open(mended, "wb") as stream:
        for code, value in _groups(path):
            kind, variable = value if code == b"0" else kind, value if code == b"9" else variable
            if code in (b"2", b"6", b"8"):
                name = value.decode("utf-8", "replace")
                layer = source.layers.get(name, {})
                value = b"".join(c.encode("cp1252", "ignore") or b"\\U+%04X" % ord(c) for c in name)
            elif (kind, variable, code) == (b"SECTION", b"$INSUNITS", b"70"):
                value = b"%6d" % unit
            elif kind == b"LAYER":
                value = layer.get(code, value)
            stream.write(b"%3s\n%s\n" % (code, value))
    os.replace(mended, path)
