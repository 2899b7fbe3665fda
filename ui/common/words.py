"""Translation, and the wording that the dock and the algorithms share: lists of options and file filters."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication

from ...core.base.datums import arrow
from ...core.base.files import WORKBOOK_SUFFIXES
from ...core.base.units import AS_STATED
from ...core.chain.chain import Chain
from ...core.formats import FORMATS, WRITABLE
from ...core.formats.table import Format

ROOT = Path(__file__).parents[2]
"""The plugin's folder."""
ICON = str(ROOT / "ui" / "icons" / "datumgrids.svg")

POINT_SUFFIXES = (".csv", ".txt", ".tsv", ".dat", ".xyz", ".pts", ".pos", ".nmea", ".llh", *WORKBOOK_SUFFIXES)
CLOUD_SUFFIXES = (".las", ".laz")

# The values behind the lists of options. A saved model stores an option by its index, so add only at the end.
HEIGHT_UNITS = ("metre", "foot", "US survey foot", AS_STATED)
GRID_UNITS = (None, "metre", "millimetre", "centimetre", "foot", "US survey foot")
ACCURACY_UNITS = (None, "arc-second", "metre")
READ_KEYS = (None, *(grid_format.key for grid_format in FORMATS))
FORMAT_KEYS = (None, *(grid_format.key for grid_format in WRITABLE))

_MAX_NAMES_LISTED = 8
_MAX_DATUM_PATH_LENGTH = 20
"""In characters. A longer path does not fit the dock."""

_HORIZONTAL_KINDS = ("shift", "geocentric", "projected", "velocity")
"""The kinds of grid that are accepted where a shift grid is asked for."""
_EXTRA_SHIFT_SUFFIXES = (".mnt", ".tac")
"""Shift grids have these too, though the table of formats lists them for height grids only."""
_CHAIN_SUFFIXES = (".chain", ".json")


def tr(text: str) -> str:
    """Translates text for the user."""
    return QCoreApplication.translate("@default", text)


def subgrid_count(count: int) -> str:
    """Returns text such as "4 sub-grids"."""
    if count == 1:
        return tr("1 sub-grid")
    return tr("{} sub-grids").format(count)


def listed(names: list[str]) -> str:
    """Joins names with commas. Of a long list it gives the first few, and the number of the rest."""
    first_names = ", ".join(names[:_MAX_NAMES_LISTED])
    if len(names) <= _MAX_NAMES_LISTED:
        return first_names
    return first_names + tr(" and {} more").format(len(names) - _MAX_NAMES_LISTED)


def join_present(separator: str, parts: Iterable[str]) -> str:
    """Joins the parts that are not empty."""
    return separator.join(part for part in parts if part)


# Lists of options


def mode_names() -> list[str]:
    """Returns the labels of the ways to give an extract's limits, in the order of `MODES`."""
    return [
        tr("North, south, west, east"),
        tr("Location and radius"),
        tr("Sub-grid"),
        tr("Extent"),
        tr("Polygon or layer"),
    ]


def notation_names() -> list[str]:
    """Returns the labels of `NOTATIONS`."""
    return [tr("Decimal degrees"), tr("HP notation (dd.mmss)")]


def coordinate_names() -> list[str]:
    """Returns the labels of the types of coordinates that need no CRS."""
    return [*notation_names(), tr("Degrees, minutes, seconds"), tr("UTM")]


def all_coordinate_names() -> list[str]:
    """Returns the labels of `INPUT_KINDS`."""
    return [*coordinate_names(), tr("Easting and northing in the CRS"), tr("Automatic")]


def format_names() -> list[str]:
    """Returns the labels of `FORMAT_KEYS`, the formats that can be written."""
    names = [f"{grid_format.name} ({grid_format.extensions[0]})" for grid_format in WRITABLE]
    return [tr("From the extension"), *names]


def read_names() -> list[str]:
    """Returns the labels of `READ_KEYS`, the formats that can be read."""
    return [tr("Detect from the content"), *(grid_format.name for grid_format in FORMATS)]


def grid_unit_names() -> list[str]:
    """Returns the labels of `GRID_UNITS`."""
    return [
        tr("From the file"),
        tr("Metres"),
        tr("Millimetres"),
        tr("Centimetres"),
        tr("Feet"),
        tr("US survey feet"),
    ]


def height_unit_names() -> list[str]:
    """Returns the labels of `HEIGHT_UNITS`."""
    return [tr("Metres"), tr("Feet"), tr("US survey feet"), tr("As the data states, else metres")]


def method_names() -> list[str]:
    """Returns the labels of the methods of interpolation."""
    return [tr("Automatic"), tr("Bilinear"), tr("Biquadratic")]


def accuracy_unit_names() -> list[str]:
    """Returns the labels of `ACCURACY_UNITS`."""
    return [tr("Automatic"), tr("Arc-seconds"), tr("Metres")]


def quantity_names() -> list[str]:
    """Returns the labels of `QUANTITIES`."""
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


def direction_names(chain: Chain | None) -> list[str]:
    """Returns the labels for running a chain forward and in reverse."""
    if chain is None:
        return [tr("Forward"), tr("Reverse")]
    is_single_grid = not chain.files
    if is_single_grid and not chain.moves_positions:
        return [tr("Subtract: H = h - N"), tr("Add: h = H + N")]
    if is_single_grid and chain.keeps_datum:
        return [tr("Between the two epochs"), tr("Between the two epochs")]

    forward_path = chain.datum_path(reverse=False)
    reverse_path = chain.datum_path(reverse=True)
    if len(forward_path) > _MAX_DATUM_PATH_LENGTH:
        short_names = _directions_by_end_datums(chain)
        if short_names is not None:
            return short_names
    return [join_present(": ", [tr("Forward"), forward_path]), join_present(": ", [tr("Reverse"), reverse_path])]


def _directions_by_end_datums(chain: Chain) -> list[str] | None:
    """Returns "A → B" and "B → A", or None if the first and last datums do not tell the directions apart."""
    datums = chain.datums()
    if chain.moves_positions:
        source = datums.source
        target = datums.target
    else:
        source = datums.source_vertical
        target = datums.target_vertical
    if not source or not target or source == target:
        return None
    return [arrow(source, target), arrow(target, source)]


# Filters for file dialogs


def point_file_filter(workbooks: bool = True) -> str:
    """Returns the filter for text files of points and, unless `workbooks` is false, for spreadsheets."""
    suffixes = list(POINT_SUFFIXES)
    if not workbooks:
        suffixes = [suffix for suffix in suffixes if suffix not in WORKBOOK_SUFFIXES]
    patterns = " ".join(f"*{suffix}" for suffix in suffixes)
    return with_all_files([f"{tr('Point files')} ({patterns})"])


def cloud_filter() -> str:
    """Returns the filter for LAS and LAZ files."""
    return with_all_files([_filter_entry(tr("Point clouds"), CLOUD_SUFFIXES)])


def open_filter(kind: str | None = None, chains: bool = False) -> str:
    """Returns the filter for opening a grid of one kind, or of any. Its first entry matches all of their formats."""
    formats = _formats_for(kind)
    suffixes: list[str] = []
    for grid_format in formats:
        suffixes += grid_format.extensions
    suffixes = list(dict.fromkeys(suffixes))
    suffixes.append(".zip")
    if kind == "shift":
        suffixes += _EXTRA_SHIFT_SUFFIXES
    title = tr("Datum grids")
    if chains:
        suffixes += _CHAIN_SUFFIXES
        title = tr("Datum grids and chains")
    format_entries = [_filter_entry(grid_format.name, grid_format.extensions) for grid_format in formats]
    return with_all_files([_filter_entry(title, suffixes), *format_entries])


def save_filter(kind: str | None = None) -> str:
    """Returns the filter for saving a grid of one kind, or of any.

    A filter chooses only an extension, so of the formats that share one, only the first is listed.
    """
    entries: dict[str, str] = {}
    for grid_format in WRITABLE:
        suffix = grid_format.extensions[0]
        if suffix == ".txt":  # That extension chooses no format.
            continue
        if kind is None or kind in grid_format.kinds:
            entries.setdefault(suffix, f"{grid_format.name} (*{suffix})")
    return ";;".join(entries.values())


def with_all_files(entries: Sequence[str]) -> str:
    """Joins the entries of a filter, and adds one for all files."""
    # With *.* QGIS would refuse a value that has no dot.
    return ";;".join([*entries, f"{tr('All files')} (*)"])


def _formats_for(kind: str | None) -> list[Format]:
    if kind is None:
        return list(FORMATS)
    accepted_kinds = {kind}
    if kind == "shift":
        accepted_kinds = set(_HORIZONTAL_KINDS)
    return [grid_format for grid_format in FORMATS if accepted_kinds.intersection(grid_format.kinds)]


def _filter_entry(title: str, suffixes: Sequence[str]) -> str:
    """Returns an entry that matches the suffixes in capitals too, since some file dialogs mind the case."""
    patterns = [f"*{suffix}" for suffix in suffixes]
    patterns += [f"*{suffix.upper()}" for suffix in suffixes if suffix != suffix.upper()]
    return f"{title} ({' '.join(patterns)})"
