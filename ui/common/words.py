"""Translation, and the wording that the dock and the algorithms share."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication

from ...core.base.datums import arrow
from ...core.base.files import WORKBOOK_SUFFIXES
from ...core.base.units import AS_STATED
from ...core.chain.chain import Chain
from ...core.formats import FORMATS, WRITABLE

ROOT = Path(__file__).parents[2]
ICON = str(ROOT / "ui" / "icons" / "datumgrids.svg")

POINT_SUFFIXES = (".csv", ".txt", ".tsv", ".dat", ".xyz", ".pts", ".pos", ".nmea", ".llh", *WORKBOOK_SUFFIXES)

# Saved models store a choice by its place, so these only ever grow at the end.
HEIGHT_UNITS = ("metre", "foot", "US survey foot", AS_STATED)
GRID_UNITS = (None, "metre", "millimetre", "centimetre", "foot", "US survey foot")
ACCURACY_UNITS = (None, "arc-second", "metre")
READ_KEYS = (None, *(row.key for row in FORMATS))
FORMAT_KEYS = (None, *(row.key for row in WRITABLE))


def tr(text: str) -> str:
    return QCoreApplication.translate("@default", text)


def subgrid_count(count: int) -> str:
    return tr("1 sub-grid") if count == 1 else tr("{} sub-grids").format(count)


def mode_names() -> list[str]:
    return [
        tr("North, south, west, east"),
        tr("Location and radius"),
        tr("Sub-grid"),
        tr("Extent"),
        tr("Polygon or layer"),
    ]


def notation_names() -> list[str]:
    return [tr("Decimal degrees"), tr("HP notation (dd.mmss)")]


def coordinate_names() -> list[str]:
    return [*notation_names(), tr("Degrees, minutes, seconds"), tr("UTM")]


def all_coordinate_names() -> list[str]:
    """In the order of `INPUT_KINDS`."""
    return [*coordinate_names(), tr("Easting and northing in the CRS"), tr("Automatic")]


def point_file_filter(workbooks: bool = True) -> str:
    suffixes = [suffix for suffix in POINT_SUFFIXES if workbooks or suffix not in WORKBOOK_SUFFIXES]
    return f"{tr('Point files')} ({' '.join(f'*{suffix}' for suffix in suffixes)});;{tr('All files')} (*)"


def cloud_filter() -> str:
    return f"{tr('Point clouds')} ({_patterns(['.las', '.laz'])});;{tr('All files')} (*)"


def direction_names(chain: Chain | None) -> list[str]:
    if chain and chain.moves_positions and chain.keeps_datum and not chain.files:
        return [tr("Between the two epochs")] * 2
    if chain and not (chain.moves_positions or chain.files):
        return [tr("Subtract: H = h - N"), tr("Add: h = H + N")]
    ways = [chain.datum_path(reverse) if chain else "" for reverse in (False, True)]
    if chain and len(ways[0]) > 20:  # Too long for the dock, so the two ends alone.
        ends = chain.datums()
        pair = (ends.source, ends.target) if chain.moves_positions else (ends.source_vertical, ends.target_vertical)
        if all(pair) and pair[0] != pair[1]:
            return [arrow(*pair), arrow(*pair[::-1])]
    return [": ".join(filter(None, parts)) for parts in zip((tr("Forward"), tr("Reverse")), ways)]


def format_names() -> list[str]:
    return [tr("From the extension"), *(f"{row.name} ({row.extensions[0]})" for row in WRITABLE)]


def read_names() -> list[str]:
    return [tr("Found from the content"), *(row.name for row in FORMATS)]


def grid_unit_names() -> list[str]:
    return [
        tr("As the file has it"),
        tr("Metres"),
        tr("Millimetres"),
        tr("Centimetres"),
        tr("Feet"),
        tr("US survey feet"),
    ]


def height_unit_names() -> list[str]:
    return [tr("Metres"), tr("Feet"), tr("US survey feet"), tr("As the data states, else metres")]


def method_names() -> list[str]:
    return [tr("Automatic"), tr("Bilinear"), tr("Biquadratic")]


def accuracy_unit_names() -> list[str]:
    return [tr("Automatic"), tr("Arc-seconds"), tr("Metres")]


def quantity_names() -> list[str]:
    """In the order of `QUANTITIES`."""
    return [
        tr("Size of the shift (m)"),
        tr("East shift (m)"),
        tr("North shift (m)"),
        tr("Accuracy (m)"),
        tr("Height separation (m)"),
        tr("Coverage"),
        tr("Horizontal speed (mm a year)"),
        tr("East velocity (mm a year)"),
        tr("North velocity (mm a year)"),
        tr("Up velocity (mm a year)"),
    ]


def _patterns(suffixes: list[str] | tuple[str, ...]) -> str:
    return " ".join([*(f"*{suffix}" for suffix in suffixes), *(f"*{s.upper()}" for s in suffixes if s != s.upper())])


def open_filter(kind: str | None = None, chains: bool = False) -> str:
    kinds = {kind, *["geocentric", "projected", "velocity"] * (kind == "shift")}
    fitting = [row for row in FORMATS if kind is None or kinds & {*row.kinds}]
    rows = [f"{row.name} ({_patterns(row.extensions)})" for row in fitting]
    suffixes = [*dict.fromkeys(suffix for row in fitting for suffix in row.extensions), ".zip"]
    suffixes += [".mnt", ".tac"] * (kind == "shift") + [".chain", ".json"] * chains
    first = tr("Datum grids and chains") if chains else tr("Datum grids")
    # With *.* QGIS would refuse a value that has no dot.
    return ";;".join([f"{first} ({_patterns(suffixes)})", *rows, f"{tr('All files')} (*)"])


def save_filter(kind: str | None = None) -> str:
    """One entry per extension, since a filter can choose no more than that."""
    rows = {row.extensions[0]: row for row in reversed(WRITABLE) if kind is None or kind in row.kinds}
    rows.pop(".txt", None)  # That extension chooses no format.
    return ";;".join(f"{row.name} (*{row.extensions[0]})" for row in WRITABLE if rows.get(row.extensions[0]) is row)


def listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + (tr(" and {} more").format(len(names) - 8) if len(names) > 8 else "")
