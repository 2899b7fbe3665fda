"""Transform Point File beside cct, on the same file."""

import subprocess
from functools import partial

import numpy as np

from support import data
from support.processing import run

from .measure import alone, race, start_qgis, verdict

SMALL_ROW_COUNT = 100_000
LARGE_ROW_COUNT = 1_000_000
ALLOWED_TIME_RATIO = 2
ALLOWED_MEMORY_GROWTH_MB = 15


def transform(path):
    outcome = run("transformpointfile", INPUT=path, GRID=data.CHENYX, OUTPUT=path.with_suffix(".csv"))
    assert outcome["REJECTED_COUNT"] == 0


def transform_with_cct(path):
    options = ["-c", "3,2", "-z", "0", "-t", "0", "-d", "10", "-o", path.with_name("cct.txt")]
    subprocess.run(["cct", *options, "+proj=hgridshift", f"+grids={data.CHENYX}", path], check=True)


def write_points(folder, count, rng):
    path = folder / f"{count}.txt"
    lat = rng.uniform(46, 47.5, count)
    lon = rng.uniform(6, 10, count)
    np.savetxt(path, np.column_stack([np.arange(count), lat, lon]), "P%d %.9f %.9f")
    return path


def main(folder):
    start_qgis()
    rng = np.random.default_rng(1)
    small_file = write_points(folder, SMALL_ROW_COUNT, rng)
    large_file = write_points(folder, LARGE_ROW_COUNT, rng)
    ours = partial(transform, large_file)
    peer = partial(transform_with_cct, large_file)
    race("1,000,000 rows", ours, peer, ALLOWED_TIME_RATIO, rounds=3)

    small_mb = alone(transform, small_file, prepare=start_qgis)[1]
    large_mb = alone(transform, large_file, prepare=start_qgis)[1]
    is_steady = large_mb < small_mb + ALLOWED_MEMORY_GROWTH_MB
    verdict("Memory, 100,000 and 1,000,000 rows", f"{small_mb:.0f} MB and {large_mb:.0f} MB", is_steady)
