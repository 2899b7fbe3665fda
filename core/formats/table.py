"""Every format. Detection, file filters, the FORMAT parameter and the manual's list all come from here."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Callable

from ..base.errors import FormatError
from ..base.progress import Progress
from ..grids.grid import Grid
from . import (
    byn,
    geo,
    geotiff,
    geotiff_writer,
    ggf,
    gtx,
    ign,
    isg,
    nadcon,
    nadcon5,
    ngs_bin,
    nrcan_grd,
    nrcan_slv,
    ntv2_text,
)
from .ntv2_binary import AUSTRALIAN, BIG_ENDIAN, LITTLE_ENDIAN
from .probe import Probe

SHIFT, HEIGHT, BOTH = ("shift",), ("height",), ("shift", "height")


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

    def bytes_for(self, grid: Grid) -> int:
        return self.size[0] + self.size[1] * len(grid.subgrids) + self.size[2] * grid.node_count


# Saved models number the writable rows in this order, so a new format goes at the end.
# Where two share an extension, the first is the one that the extension writes.
# fmt: off
FORMATS = (
    Format("ntv2", "NTv2 binary", (".gsb",), SHIFT,
           LITTLE_ENDIAN.detect, LITTLE_ENDIAN.read, LITTLE_ENDIAN.write, (192, 176, 16), True, nested=True),
    Format("ntv2-big-endian", "NTv2 binary, big-endian", (".gsb",), SHIFT,
           BIG_ENDIAN.detect, BIG_ENDIAN.read, BIG_ENDIAN.write, (192, 176, 16), True, nested=True),
    Format("ntv2-australian", "NTv2 Australian binary", (".gsb",), SHIFT,
           AUSTRALIAN.detect, AUSTRALIAN.read, AUSTRALIAN.write, (180, 172, 16), True, nested=True),
    Format("ntv2-ascii", "NTv2 ASCII, fixed columns", (".asc",), SHIFT,
           ntv2_text.detect_fixed, ntv2_text.read, ntv2_text.write_fixed, (206, 227, 41), nested=True),
    Format("ntv2-free", "NTv2 ASCII, free format", (".gsa",), SHIFT,
           ntv2_text.detect_free, ntv2_text.read, ntv2_text.write_free, (190, 190, 42), nested=True),
    Format("geotiff", "Geodetic GeoTIFF", (".tif", ".tiff"), BOTH,
           geotiff.detect, geotiff.read, geotiff_writer.write, (0, 1500, 5), nested=True),
    Format("gtx", "GTX", (".gtx",), HEIGHT, gtx.detect, gtx.read, gtx.write, (40, 0, 4), True),
    Format("gtx-ascii", "GTX ASCII", (".gtx",), HEIGHT, gtx.detect_ascii, gtx.read, gtx.write_ascii, (90, 0, 10)),
    Format("ngs-bin", "NGS geoid", (".bin",), HEIGHT, ngs_bin.detect, ngs_bin.read, ngs_bin.write, (44, 0, 4), True),
    Format("byn", "NRCan BYN", (".byn",), HEIGHT, byn.detect, byn.read, byn.write, (80, 0, 4), True),
    Format("ggf", "Trimble GGF", (".ggf",), HEIGHT, ggf.detect, ggf.read, ggf.write, (162, 0, 4), True),
    Format("grd", "NRCan ASCII", (".grd",), HEIGHT, nrcan_grd.detect, nrcan_grd.read, nrcan_grd.write, (100, 0, 10)),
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
)
# fmt: on

WRITABLE = tuple(row for row in FORMATS if row.write)
DEFAULTS = {"shift": "ntv2", "height": "gtx"}


def by_key(key: str) -> Format:
    for row in FORMATS:
        if row.key == key:
            return row
    raise FormatError(f"'{key}' is not a format. Use one of: {', '.join(row.key for row in WRITABLE)}.")


def extensions(kind: str | None = None, writable: bool = False) -> list[str]:
    rows = (row for row in (WRITABLE if writable else FORMATS) if kind is None or kind in row.kinds)
    return list(dict.fromkeys(extension for row in rows for extension in row.extensions))
