"""Finding a file's format from its content, and explaining why a file has none that we read."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..base.errors import ChoiceError, CorruptError, FormatError, GridError
from ..engine.lattice import LatticeError
from ..grids.grid import Grid
from .probe import Probe
from .table import FIRST_RESORT, FORMATS, NODE_LIST_RESORT, RASTER_RESORT, Format, by_key, extensions

_OTHER_FILE_TYPES = {
    b'{"DATUMGRIDS"': "a chain of grids, which can be applied but is not a grid itself",
    b'{"': "JSON. A triangulation or a deformation model can be applied, but not inspected, extracted or converted",
    b"LASF": "a LAS point cloud. Use it as the input of Transform Point Cloud",
    b"\x1f\x8b": "a gzip archive: unpack it first",
    b"<VRTDATASET": "a VRT, which only points to other files: translate it to GeoTIFF",
    b"NCOLS": "an Esri ASCII raster, and GDAL is absent or cannot read its header",
    b"DSAA": "a Golden Software (Surfer) raster, and GDAL is absent or cannot read its header",
    b"SQLITE": "a database, such as a GeoPackage",
    b"<!DOCTYPE": "a web page, perhaps from a failed download",
    b"<HTML": "a web page, perhaps from a failed download",
    b"VERSION HTTPS://GIT-LFS": "a Git LFS pointer to a grid, not the grid itself",
}
"""Files that users mistake for grids, by their first bytes in upper case."""

_SHARED_SUFFIXES = (".grd", ".bin", ".asc", ".geo", ".b")
"""So many formats have these extensions that an unknown format is more likely than damage."""

_BARE_HEADER_NUMBERS = 6
"""Several text formats begin with nothing but the limits and the spacing, or the corner, spacing and counts."""


class _FailedRead(NamedTuple):
    """A format that a file looked like, and the error from reading the file as that."""

    format: Format
    error: GridError


def detect_formats(probe: Probe) -> list[Format]:
    """Lists the formats that a file's content looks like. Those that its extension suggests come first."""
    formats = _detect_among(probe, FIRST_RESORT)
    if not formats:
        # An Esri ASCII raster has lines of numbers too, so GDAL is asked before a file passes for a list of nodes.
        formats = _detect_among(probe, RASTER_RESORT) or _detect_among(probe, NODE_LIST_RESORT)
    return sorted(formats, key=lambda file_format: not file_format.telling(probe.suffix))


def _detect_among(probe: Probe, resort: int) -> list[Format]:
    return [file_format for file_format in FORMATS if file_format.resort == resort and file_format.detect(probe)]


def read_grid(probe: Probe, format_key: str | None = None) -> Grid:
    """Reads a file in the format that has the key, or else in the one that its content shows."""
    if format_key:
        return _read_as_named(probe, by_key(format_key))

    formats = detect_formats(probe)
    if not formats:
        raise _unrecognised_error(probe)
    grids = []
    failures = []
    for file_format in formats:
        try:
            grid = _read_as(probe, file_format)
            if probe.text and len(formats) > 1:
                # Several text formats have the same header. Only the count of numbers after it tells them apart,
                # and reading one node has them all parsed.
                grid.subgrids[0].nodes.read(range(1), range(1))
        except GridError as error:
            failures.append(_FailedRead(file_format, error))
            continue
        if not probe.text or file_format.telling(probe.suffix):
            return grid
        grids.append(grid)

    if not grids:
        raise _read_error(probe, failures)
    if len(grids) > 1:
        raise _ambiguity_error(probe, grids)
    return grids[0]


def _read_as_named(probe: Probe, file_format: Format) -> Grid:
    is_possible = file_format.could_be or file_format.detect
    if not is_possible(probe):
        raise probe.refuse(
            f"it does not begin as {file_format.name} does. Let the format be detected, or name another",
            code="wrong-format",
        )
    return _read_as(probe, file_format)


def _read_as(probe: Probe, file_format: Format) -> Grid:
    try:
        grid = file_format.read(probe).with_info(format=file_format.key, format_name=file_format.name)
        if grid.plane:
            grid.subgrids[0].bounds  # noqa: B018  It raises if the nodes lie beyond what the projection covers.
    except LatticeError as cause:
        error = probe.file.corrupt(f"read as {file_format.name}, {cause}")
        error.code = "impossible-extent"
        error.reason = str(cause)
        raise error from cause
    return grid


def _ambiguity_error(probe: Probe, grids: list[Grid]) -> ChoiceError:
    extents = [f"as {grid.info.format_name} ({grid.info.format}) it covers {grid.bounds}" for grid in grids]
    error = ChoiceError(
        f"'{probe.name}' can be read in two ways, and nothing in it says which is right: {'; '.join(extents)}. "
        "Name the format to read it as.",
        "format",
        {grid.info.format: grid.info.format_name for grid in grids},
    )
    error.centres = {grid.info.format: grid.bounds.near(0).centre for grid in grids}
    return error


def _read_error(probe: Probe, failures: list[_FailedRead]) -> GridError:
    """Returns the error for a file that could be read as none of the formats that it looked like."""
    file_format, error = _most_relevant(probe, failures)
    if not isinstance(error, CorruptError) or not _is_weak_match(probe, file_format):
        return error
    return probe.refuse(
        f"it begins as {file_format.name} does, but {error.reason}. It is of another format, or incomplete"
    )


def _most_relevant(probe: Probe, failures: list[_FailedRead]) -> _FailedRead:
    """Picks the format that the extension suggests, or else the first whose header made sense."""
    if failures[0].format.telling(probe.suffix):
        return failures[0]
    for failure in failures:
        if failure.error.code != "impossible-extent":
            return failure
    return failures[0]


def _is_weak_match(probe: Probe, file_format: Format) -> bool:
    """A header of bare numbers is too little to call a file damaged by, unless its extension agrees."""
    if file_format.resort != FIRST_RESORT or probe.suffix in file_format.extensions:
        return False
    return len(probe.numbers_in_line(0)) == _BARE_HEADER_NUMBERS


def _unrecognised_error(probe: Probe) -> GridError:
    """Returns the error for a file that looks like none of the formats."""
    start = probe.head.lstrip().upper()
    start = re.sub(rb"^\{\s+", b"{", start)  # JSON may be indented.
    for signature, description in _OTHER_FILE_TYPES.items():
        if start.startswith(signature):
            return FormatError(f"'{probe.name}' is not a supported datum grid: it is {description}.", code="not-a-grid")

    expected_names = [file_format.name for file_format in FORMATS if file_format.telling(probe.suffix)]
    if probe.suffix in _SHARED_SUFFIXES:
        return probe.refuse(
            f"it does not begin as {' or '.join(expected_names)} does. Its format only shares the extension",
            code="shared-extension",
        )
    if expected_names:
        return CorruptError(
            f"'{probe.name}' does not begin as a {probe.suffix} grid should ({expected_names[0]}). It is damaged, or "
            "in an unsupported format that shares the extension."
        )
    return FormatError(f"'{probe.name}' is not a supported type of grid. These are: {' '.join(extensions())}.")
