"""Transform Point File beside cct, on the same file."""

import subprocess

import numpy as np

from support import data
from support.processing import run

from .measure import alone, race, start_qgis, verdict


def ours(path):
    assert not run("transformpointfile", INPUT=path, GRID=data.CHENYX, OUTPUT=path.with_suffix(".csv"))[
        "REJECTED_COUNT"
    ]


def main(folder):
    start_qgis()
    rng, files = np.random.default_rng(1), {count: folder / f"{count}.txt" for count in (100_000, 1_000_000)}
    for count, path in files.items():
        np.savetxt(
            path, np.c_[np.arange(count), rng.uniform(46, 47.5, count), rng.uniform(6, 10, count)], "P%d %.9f %.9f"
        )
    path = files[1_000_000]
    peer = [
        "cct",
        "-c",
        "3,2",
        "-z",
        "0",
        "-t",
        "0",
        "-d",
        "10",
        "-o",
        folder / "cct.txt",
        "+proj=hgridshift",
        f"+grids={data.CHENYX}",
        path,
    ]
    race("1,000,000 rows", lambda: ours(path), lambda: subprocess.run(peer, check=True), 2, rounds=3)
    small, large = (alone(ours, path, prepare=start_qgis)[1] for path in files.values())
    verdict("Memory, 100,000 and 1,000,000 rows", f"{small:.0f} MB and {large:.0f} MB", large < small + 15)
