"""The table of every grid format.

Detection, file filters, the FORMAT parameter and the manual's list of formats all come from this table.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Callable, NamedTuple

from ..base.errors import FormatError
from ..base.progress import Progress
from ..grids.grid import Grid
from . import (
    ausgeoid,
    byn,
    ctable2,
    gdal_raster,
    geotiff,
    geotiff_reader,
    geotiff_writer,
    ggf,
    ggxf,
    gr3d,
    gravsoft,
    gsf,
    gtx,
    hypack_geo,
    icgem,
    ign,
    isg,
    nadcon,
    nadcon5,
    ngs_ascii,
    ngs_bin,
    nrcan_grd,
    nrcan_slv,
    ntv1,
    ntv2_text,
    pgm,
    projected_lists,
    rednap,
)
from .node_list import HEADED, LAT_FIRST, LON_FIRST, is_list
from .ntv2_binary import AUSTRALIAN, BIG_ENDIAN, LITTLE_ENDIAN
from .probe import Probe

SHIFT = ("shift",)
HEIGHT = ("height",)
SHIFT_OR_HEIGHT = ("shift", "height")
EVERY_KIND = ("shift", "height", "geocentric", "projected", "velocity")

PLAIN_SUFFIXES = (".txt", ".csv", ".dat", ".xyz", ".nc", ".zip")
"""Extensions that files of every sort have, so that they say nothing of the format."""

# The values of `Format.resort`. Nearly anything could be a list of nodes or a raster, so those are tried last.
FIRST_RESORT = 0
NODE_LIST_RESORT = 1
RASTER_RESORT = 2


class FileSize(NamedTuple):
    """The bytes that each part of a file takes."""

    header: int = 0
    per_subgrid: int = 0
    per_node: int = 0


@dataclass(frozen=True)
class Format:
    """A file format: its names, what it can hold, and the functions that detect, read and write it."""

    key: str
    name: str
    extensions: tuple[str, ...]
    kinds: tuple[str, ...]
    """The kinds of grid that it is meant to hold, and so the kinds that we write to it."""
    detect: Callable[[Probe], bool]
    """Tells whether a file's content looks like this format, even if it is damaged."""
    read: Callable[[Probe], Grid]
    write: Callable[[Grid, Path, Progress], None] | None = None
    size: FileSize = FileSize()
    exact_size: bool = False
    """Whether `size` is exact, and not an estimate."""
    nested: bool = False
    """Whether it can hold several sub-grids."""
    nulls: bool = True
    """Whether it has a NoData value."""
    resort: int = FIRST_RESORT
    """When it is tried: only if no format with a lower number is detected."""
    could_be: Callable[[Probe], bool] | None = None
    """A looser `detect`, for when the user names the format."""

    def telling(self, suffix: str) -> bool:
        """Tells whether a file's extension, such as ".gsb", is evidence of this format."""
        return suffix in self.extensions and suffix not in PLAIN_SUFFIXES

    def bytes_for(self, grid: Grid) -> int:
        """Returns the size of a grid in this format, in bytes. It is an estimate unless `exact_size` is set."""
        header, per_subgrid, per_node = self.size
        return header + per_subgrid * len(grid.subgrids) + per_node * grid.node_count


# Saved models number the writable formats in this order, so a new format goes at the end.
# Where two share an extension, the first is the one that the extension writes.
FORMATS = (
    Format(
        key="ntv2",
        name="NTv2 binary",
        extensions=(".gsb",),
        kinds=SHIFT,
        detect=LITTLE_ENDIAN.detect,
        read=LITTLE_ENDIAN.read,
        write=LITTLE_ENDIAN.write,
        size=FileSize(header=192, per_subgrid=176, per_node=16),
        exact_size=True,
        nested=True,
        nulls=False,
    ),
    Format(
        key="ntv2-big-endian",
        name="NTv2 binary, big-endian",
        extensions=(".gsb",),
        kinds=SHIFT,
        detect=BIG_ENDIAN.detect,
        read=BIG_ENDIAN.read,
        write=BIG_ENDIAN.write,
        size=FileSize(header=192, per_subgrid=176, per_node=16),
        exact_size=True,
        nested=True,
        nulls=False,
    ),
    Format(
        key="ntv2-australian",
        name="NTv2 Australian binary",
        extensions=(".gsb",),
        kinds=SHIFT,
        detect=AUSTRALIAN.detect,
        read=AUSTRALIAN.read,
        write=AUSTRALIAN.write,
        size=FileSize(header=180, per_subgrid=172, per_node=16),
        exact_size=True,
        nested=True,
        nulls=False,
    ),
    Format(
        key="ntv2-ascii",
        name="NTv2 ASCII, fixed columns",
        extensions=(".asc",),
        kinds=SHIFT,
        detect=ntv2_text.detect_fixed,
        read=ntv2_text.read,
        write=ntv2_text.write_fixed,
        size=FileSize(header=206, per_subgrid=227, per_node=41),
        nested=True,
        nulls=False,
    ),
    Format(
        key="ntv2-free",
        name="NTv2 ASCII, free format",
        extensions=(".gsa",),
        kinds=SHIFT,
        detect=ntv2_text.detect_free,
        read=ntv2_text.read,
        write=ntv2_text.write_free,
        size=FileSize(header=190, per_subgrid=190, per_node=42),
        nested=True,
        nulls=False,
    ),
    Format(
        key="geotiff",
        name="Geodetic GeoTIFF",
        extensions=(".tif", ".tiff"),
        kinds=EVERY_KIND,
        detect=geotiff.detect,
        read=geotiff_reader.read,
        write=geotiff_writer.write,
        size=FileSize(per_subgrid=1500, per_node=5),
        nested=True,
    ),
    Format(
        key="gtx",
        name="GTX",
        extensions=(".gtx",),
        kinds=HEIGHT,
        detect=gtx.detect,
        read=gtx.read,
        write=gtx.write,
        size=FileSize(header=40, per_node=4),
        exact_size=True,
    ),
    Format(
        key="gtx-ascii",
        name="GTX ASCII",
        extensions=(".gtx",),
        kinds=HEIGHT,
        detect=gtx.detect_ascii,
        read=gtx.read,
        write=gtx.write_ascii,
        size=FileSize(header=90, per_node=10),
    ),
    Format(
        key="ngs-bin",
        name="NGS geoid",
        extensions=(".bin",),
        kinds=HEIGHT,
        detect=ngs_bin.detect,
        read=ngs_bin.read,
        write=ngs_bin.write,
        size=FileSize(header=44, per_node=4),
        exact_size=True,
        nulls=False,
    ),
    Format(
        key="byn",
        name="NRCan BYN",
        extensions=(".byn",),
        kinds=HEIGHT,
        detect=byn.detect,
        read=byn.read,
        write=byn.write,
        size=FileSize(header=80, per_node=4),
        exact_size=True,
    ),
    Format(
        key="ggf",
        name="Trimble GGF",
        extensions=(".ggf",),
        kinds=HEIGHT,
        detect=ggf.detect,
        read=ggf.read,
        write=ggf.write,
        size=FileSize(header=162, per_node=4),
        exact_size=True,
    ),
    Format(
        key="grd",
        name="NRCan ASCII",
        extensions=(".grd",),
        kinds=HEIGHT,
        detect=nrcan_grd.detect,
        read=nrcan_grd.read,
        write=nrcan_grd.write,
        size=FileSize(header=100, per_node=10),
        nulls=False,
    ),
    Format(
        key="mnt",
        name="IGN MNT",
        extensions=(".mnt", ".tac"),
        kinds=HEIGHT,
        detect=ign.detect,
        read=ign.read,
        write=ign.write,
        size=FileSize(header=140, per_node=11),
    ),
    Format(
        key="gra",
        name="IGN three-line header",
        extensions=(".gra",),
        kinds=HEIGHT,
        detect=ign.detect_gra,
        read=ign.read_gra,
        write=ign.write_gra,
        size=FileSize(header=100, per_node=10),
    ),
    Format(
        key="hypack-geo",
        name="HYPACK GEO",
        extensions=(".geo",),
        kinds=HEIGHT,
        detect=hypack_geo.detect_hypack,
        read=hypack_geo.read_hypack,
        write=hypack_geo.write_hypack,
        size=FileSize(header=400, per_node=4),
    ),
    Format(
        key="isg",
        name="ISG",
        extensions=(".isg",),
        kinds=HEIGHT,
        detect=isg.detect,
        read=isg.read,
        write=isg.write,
        size=FileSize(header=900, per_node=11),
    ),
    Format(
        key="slv",
        name="NRCan SLV",
        extensions=(".slv",),
        kinds=HEIGHT,
        detect=nrcan_slv.detect,
        read=nrcan_slv.read,
    ),
    Format(
        key="ngs-geo",
        name="NGS GEOID96 and VERTCON",
        extensions=(".geo", ".94"),
        kinds=HEIGHT,
        detect=hypack_geo.detect_ngs,
        read=hypack_geo.read_ngs,
    ),
    Format(
        key="nadcon",
        name="NADCON pair",
        extensions=(".las", ".los", ".laa", ".loa"),
        kinds=SHIFT,
        detect=nadcon.detect,
        read=nadcon.read,
    ),
    Format(
        key="nadcon5",
        name="NADCON5",
        extensions=(".b",),
        kinds=SHIFT_OR_HEIGHT,
        detect=nadcon5.detect,
        read=nadcon5.read,
    ),
    Format(
        key="gtx-pair",
        name="VDatum GTX pair",
        extensions=(".gtx",),
        kinds=SHIFT,
        detect=gtx.detect_pair,
        read=gtx.read,
    ),
    Format(
        key="gravsoft",
        name="GRAVSOFT text",
        extensions=(".gri", ".grd"),
        kinds=HEIGHT,
        detect=gravsoft.detect,
        read=gravsoft.read,
        write=gravsoft.write,
        size=FileSize(header=100, per_node=10),
    ),
    Format(
        key="gsf",
        name="Carlson GSF",
        extensions=(".gsf",),
        kinds=HEIGHT,
        detect=gsf.detect,
        read=gsf.read,
        write=gsf.write,
        size=FileSize(header=80, per_node=10),
    ),
    Format(
        key="xyz",
        name="List of nodes, with a heading",
        extensions=(".csv", ".txt", ".dat", ".xyz"),
        kinds=SHIFT_OR_HEIGHT,
        detect=HEADED.detect,
        read=HEADED.read,
        write=HEADED.write,
        size=FileSize(header=30, per_node=38),
        resort=NODE_LIST_RESORT,
    ),
    Format(
        key="xyz-lat-lon",
        name="List of nodes, latitude first",
        extensions=(".txt", ".csv", ".dat", ".xyz"),
        kinds=HEIGHT,
        detect=LAT_FIRST.detect,
        read=LAT_FIRST.read,
        write=LAT_FIRST.write,
        size=FileSize(per_node=38),
        resort=NODE_LIST_RESORT,
        could_be=is_list,
    ),
    Format(
        key="xyz-lon-lat",
        name="List of nodes, longitude first",
        extensions=(".xyz", ".csv", ".txt", ".dat"),
        kinds=HEIGHT,
        detect=LON_FIRST.detect,
        read=LON_FIRST.read,
        write=LON_FIRST.write,
        size=FileSize(per_node=38),
        resort=NODE_LIST_RESORT,
        could_be=is_list,
    ),
    Format(
        key="gravsoft-bin",
        name="GRAVSOFT binary",
        extensions=(".bin",),
        kinds=HEIGHT,
        detect=gravsoft.detect_binary,
        read=gravsoft.read_binary,
    ),
    Format(
        key="rednap",
        name="IGN Spain REDNAP",
        extensions=(".txt",),
        kinds=HEIGHT,
        detect=rednap.detect,
        read=rednap.read,
        could_be=rednap.could_be,
    ),
    Format(
        key="ngs-ascii",
        name="NGS and GSI ASCII",
        extensions=(".asc",),
        kinds=HEIGHT,
        detect=ngs_ascii.detect,
        read=ngs_ascii.read,
    ),
    Format(
        key="ausgeoid",
        name="AUSGeoid text",
        extensions=(".dat", ".txt"),
        kinds=HEIGHT,
        detect=ausgeoid.detect,
        read=ausgeoid.read,
    ),
    Format(
        key="pgm",
        name="GeographicLib PGM",
        extensions=(".pgm",),
        kinds=HEIGHT,
        detect=pgm.detect,
        read=pgm.read,
    ),
    Format(
        key="gdf",
        name="ICGEM",
        extensions=(".gdf",),
        kinds=HEIGHT,
        detect=icgem.detect,
        read=icgem.read,
    ),
    Format(
        key="ctable2",
        name="CTable2",
        extensions=(".ct2",),
        kinds=SHIFT,
        detect=ctable2.detect,
        read=ctable2.read,
    ),
    Format(
        key="ntv1",
        name="NTv1",
        extensions=(".dat", ".dac"),
        kinds=SHIFT,
        detect=ntv1.detect,
        read=ntv1.read,
    ),
    Format(
        key="gr3d",
        name="IGN GR3D",
        extensions=(".txt",),
        kinds=("geocentric",),
        detect=gr3d.detect,
        read=gr3d.read,
    ),
    Format(
        key="ostn",
        name="Ordnance Survey OSTN",
        extensions=(".txt", ".csv"),
        kinds=("projected",),
        detect=projected_lists.detect_ostn,
        read=projected_lists.read_ostn,
    ),
    Format(
        key="cuzk",
        name="Czech table of Y and X",
        extensions=(".dat", ".csv"),
        kinds=("projected",),
        detect=projected_lists.detect_czech,
        read=projected_lists.read_czech,
        could_be=projected_lists.could_be_czech,
    ),
    Format(
        key="ggxf",
        name="GGXF",
        extensions=(".ggxf",),
        kinds=EVERY_KIND,
        detect=ggxf.detect,
        read=ggxf.read,
    ),
    Format(
        key="raster",
        name="Other raster, through GDAL",
        extensions=(".nc",),
        kinds=HEIGHT,
        detect=gdal_raster.detect,
        read=gdal_raster.read,
        resort=RASTER_RESORT,
    ),
)

WRITABLE = tuple(file_format for file_format in FORMATS if file_format.write)


def default_format(grid: Grid) -> Format:
    """Returns the format in which a grid is written when neither the user nor the extension names one."""
    if grid.plane:
        return by_key("geotiff")
    if grid.kind == "shift":
        return by_key("ntv2")
    if grid.kind == "height":
        return by_key("gtx")
    return by_key("geotiff")


def by_key(key: str) -> Format:
    """Returns the format that has a key, such as "ntv2"."""
    for file_format in FORMATS:
        if file_format.key == key:
            return file_format
    keys = ", ".join(file_format.key for file_format in FORMATS)
    raise FormatError(f"'{key}' is not a format. Use one of: {keys}.", code="unknown-format")


def extensions(kind: str | None = None, writable: bool = False) -> list[str]:
    """Lists the extensions of all formats, or of those that hold one kind of grid, in the order of the table."""
    suffixes: list[str] = []
    for file_format in FORMATS:
        if writable and not file_format.write:
            continue
        if kind is None or kind in file_format.kinds:
            suffixes.extend(file_format.extensions)
    return list(dict.fromkeys(suffixes))
