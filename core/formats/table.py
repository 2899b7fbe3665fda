"""Every format. Detection, file filters, the FORMAT parameter and the manual's list all come from here."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Callable

from ..base.errors import FormatError
from ..base.progress import Progress
from ..grids.grid import Grid
from . import (
    ausgeoid,
    byn,
    ctable2,
    geo,
    geotiff,
    geotiff_reader,
    geotiff_writer,
    ggf,
    ggxf,
    gr3d,
    gravsoft,
    gsf,
    gtx,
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
    plane_lists,
    raster,
    rednap,
)
from .node_list import HEADED, LAT_FIRST, LON_FIRST, is_list
from .ntv2_binary import AUSTRALIAN, BIG_ENDIAN, LITTLE_ENDIAN
from .probe import Probe

SHIFT, HEIGHT, BOTH = ("shift",), ("height",), ("shift", "height")
ALL = (*BOTH, "geocentric", "projected", "velocity")
PLAIN_SUFFIXES = (".txt", ".csv", ".dat", ".xyz", ".nc", ".zip")
"""Files of every sort have these."""


@dataclass(frozen=True)
class Format:
    key: str
    name: str
    extensions: tuple[str, ...]
    kinds: tuple[str, ...]
    """What it is meant to hold, and so what we write to it."""
    detect: Callable[[Probe], bool]
    """Whether the content looks like this format, even if it is damaged."""
    read: Callable[[Probe], Grid]
    write: Callable[[Grid, Path, Progress], None] | None = None
    size: tuple[int, int, int] = (0, 0, 0)
    """Bytes for the file, for each sub-grid and for each node."""
    exact_size: bool = False
    nested: bool = False
    nulls: bool = True
    """Whether it has a way to write a node without a value."""
    resort: int = 0
    """Formats that nearly anything could be are tried only where none with a lower number is detected."""
    could_be: Callable[[Probe], bool] | None = None
    """A looser `detect`, for a user who names the format."""

    def telling(self, suffix: str) -> bool:
        """Whether that extension speaks for this format."""
        return suffix in self.extensions and suffix not in PLAIN_SUFFIXES

    def bytes_for(self, grid: Grid) -> int:
        return self.size[0] + self.size[1] * len(grid.subgrids) + self.size[2] * grid.node_count


# Saved models number the writable rows in this order, so a new format goes at the end.
# Where two share an extension, the first is the one that the extension writes.
# fmt: off
FORMATS = (
    Format("ntv2", "NTv2 binary", (".gsb",), SHIFT,
           LITTLE_ENDIAN.detect, LITTLE_ENDIAN.read, LITTLE_ENDIAN.write,
           (192, 176, 16), True, nested=True, nulls=False),
    Format("ntv2-big-endian", "NTv2 binary, big-endian", (".gsb",), SHIFT,
           BIG_ENDIAN.detect, BIG_ENDIAN.read, BIG_ENDIAN.write, (192, 176, 16), True, nested=True, nulls=False),
    Format("ntv2-australian", "NTv2 Australian binary", (".gsb",), SHIFT,
           AUSTRALIAN.detect, AUSTRALIAN.read, AUSTRALIAN.write, (180, 172, 16), True, nested=True, nulls=False),
    Format("ntv2-ascii", "NTv2 ASCII, fixed columns", (".asc",), SHIFT,
           ntv2_text.detect_fixed, ntv2_text.read, ntv2_text.write_fixed, (206, 227, 41), nested=True, nulls=False),
    Format("ntv2-free", "NTv2 ASCII, free format", (".gsa",), SHIFT,
           ntv2_text.detect_free, ntv2_text.read, ntv2_text.write_free, (190, 190, 42), nested=True, nulls=False),
    Format("geotiff", "Geodetic GeoTIFF", (".tif", ".tiff"), ALL,
           geotiff.detect, geotiff_reader.read, geotiff_writer.write, (0, 1500, 5), nested=True),
    Format("gtx", "GTX", (".gtx",), HEIGHT, gtx.detect, gtx.read, gtx.write, (40, 0, 4), True),
    Format("gtx-ascii", "GTX ASCII", (".gtx",), HEIGHT, gtx.detect_ascii, gtx.read, gtx.write_ascii, (90, 0, 10)),
    Format("ngs-bin", "NGS geoid", (".bin",), HEIGHT,
           ngs_bin.detect, ngs_bin.read, ngs_bin.write, (44, 0, 4), True, nulls=False),
    Format("byn", "NRCan BYN", (".byn",), HEIGHT, byn.detect, byn.read, byn.write, (80, 0, 4), True),
    Format("ggf", "Trimble GGF", (".ggf",), HEIGHT, ggf.detect, ggf.read, ggf.write, (162, 0, 4), True),
    Format("grd", "NRCan ASCII", (".grd",), HEIGHT,
           nrcan_grd.detect, nrcan_grd.read, nrcan_grd.write, (100, 0, 10), nulls=False),
    Format("mnt", "IGN MNT", (".mnt", ".tac"), HEIGHT, ign.detect, ign.read, ign.write, (140, 0, 11)),
    Format("gra", "IGN three-line header", (".gra",), HEIGHT,
           ign.detect_old, ign.read_old, ign.write_old, (100, 0, 10)),
    Format("hypack-geo", "HYPACK GEO", (".geo",), HEIGHT,
           geo.detect_hypack, geo.read_hypack, geo.write_hypack, (400, 0, 4)),
    Format("isg", "ISG", (".isg",), HEIGHT, isg.detect, isg.read, isg.write, (900, 0, 11)),
    Format("slv", "NRCan SLV", (".slv",), HEIGHT, nrcan_slv.detect, nrcan_slv.read),
    Format("ngs-geo", "NGS GEOID96 and VERTCON", (".geo", ".94"), HEIGHT, geo.detect_ngs, geo.read_ngs),
    Format("nadcon", "NADCON pair", (".las", ".los", ".laa", ".loa"), SHIFT, nadcon.detect, nadcon.read),
    Format("nadcon5", "NADCON5", (".b",), BOTH, nadcon5.detect, nadcon5.read),
    Format("gtx-pair", "VDatum GTX pair", (".gtx",), SHIFT, gtx.detect_pair, gtx.read),
    Format("gravsoft", "GRAVSOFT text", (".gri", ".grd"), HEIGHT,
           gravsoft.detect, gravsoft.read, gravsoft.write, (100, 0, 10)),
    Format("gsf", "Carlson GSF", (".gsf",), HEIGHT, gsf.detect, gsf.read, gsf.write, (80, 0, 10)),
    Format("xyz", "List of nodes, with a heading", (".csv", ".txt", ".dat", ".xyz"), BOTH,
           HEADED.detect, HEADED.read, HEADED.write, (30, 0, 38), resort=1),
    Format("xyz-lat-lon", "List of nodes, latitude first", (".txt", ".csv", ".dat", ".xyz"), HEIGHT,
           LAT_FIRST.detect, LAT_FIRST.read, LAT_FIRST.write, (0, 0, 38), resort=1, could_be=is_list),
    Format("xyz-lon-lat", "List of nodes, longitude first", (".xyz", ".csv", ".txt", ".dat"), HEIGHT,
           LON_FIRST.detect, LON_FIRST.read, LON_FIRST.write, (0, 0, 38), resort=1, could_be=is_list),
    Format("gravsoft-bin", "GRAVSOFT binary", (".bin",), HEIGHT, gravsoft.detect_binary, gravsoft.read_binary),
    Format("rednap", "IGN Spain REDNAP", (".txt",), HEIGHT, rednap.detect, rednap.read, could_be=rednap.could_be),
    Format("ngs-ascii", "NGS and GSI ASCII", (".asc",), HEIGHT, ngs_ascii.detect, ngs_ascii.read),
    Format("ausgeoid", "AUSGeoid text", (".dat", ".txt"), HEIGHT, ausgeoid.detect, ausgeoid.read),
    Format("pgm", "GeographicLib PGM", (".pgm",), HEIGHT, pgm.detect, pgm.read),
    Format("gdf", "ICGEM", (".gdf",), HEIGHT, icgem.detect, icgem.read),
    Format("ctable2", "CTable2", (".ct2",), SHIFT, ctable2.detect, ctable2.read),
    Format("ntv1", "NTv1", (".dat", ".dac"), SHIFT, ntv1.detect, ntv1.read),
    Format("gr3d", "IGN GR3D", (".txt",), ("geocentric",), gr3d.detect, gr3d.read),
    Format("ostn", "Ordnance Survey OSTN", (".txt", ".csv"), ("projected",),
           plane_lists.detect_ostn, plane_lists.read_ostn),
    Format("cuzk", "Czech table of Y and X", (".dat", ".csv"), ("projected",),
           plane_lists.detect_czech, plane_lists.read_czech, could_be=plane_lists.could_be_czech),
    Format("ggxf", "GGXF", (".ggxf",), ALL, ggxf.detect, ggxf.read),
    Format("raster", "Other raster, through GDAL", (".nc",), HEIGHT, raster.detect, raster.read, resort=2),
)
# fmt: on

WRITABLE = tuple(row for row in FORMATS if row.write)
DEFAULTS = {"shift": "ntv2", "height": "gtx"}


def default_format(grid: Grid) -> Format:
    return by_key("geotiff" if grid.plane else DEFAULTS.get(grid.kind, "geotiff"))


def by_key(key: str) -> Format:
    for row in FORMATS:
        if row.key == key:
            return row
    raise FormatError(f"'{key}' is not a format. Use one of: {', '.join(row.key for row in FORMATS)}.")


def extensions(kind: str | None = None, writable: bool = False) -> list[str]:
    rows = (row for row in (WRITABLE if writable else FORMATS) if kind is None or kind in row.kinds)
    return list(dict.fromkeys(extension for row in rows for extension in row.extensions))
