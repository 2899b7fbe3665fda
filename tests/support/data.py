import csv
import hashlib
import os
from pathlib import Path

import numpy as np

SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"
PROJ = Path(os.environ.get("DATUMGRIDS_TEST_GRIDS", "/usr/share/proj")).absolute()
BETA, CHENYX, NTF, NZ, EGM96 = (
    PROJ / name for name in ("BETA2007.gsb", "CHENYX06a.gsb", "ntf_r93.gsb", "nzgd2kgrid0005.gsb", "egm96_15.gtx")
)


def rows(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def columns(table, *names):
    return [np.array([float(row[name]) for row in table]) for name in names]


def scattered(bounds, count=2000, inset=0.0):
    rng = np.random.default_rng(7)
    return (
        rng.uniform(bounds.west + inset, bounds.east - inset, count),
        rng.uniform(bounds.south + inset, bounds.north - inset, count),
    )


def nodes(grid, index=0):
    subgrid = grid.subgrids[index]
    return subgrid.nodes.read(*subgrid.lattice.whole)


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
