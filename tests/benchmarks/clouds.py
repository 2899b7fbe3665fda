"""Transform Point Cloud beside numpy with a pyproj pipeline, on 20,000,000 points in UTM over 5 km."""

import struct

import numpy as np
from pyproj import Transformer

from support import clouds, data
from support.processing import run

from .measure import alone, race, start_qgis, verdict

POINT = np.dtype([("xyz", "<i4", 3), ("rest", "V16")])
OFFSETS = np.array([500_000, 5_400_000, 0])


def make(path, millions):
    clouds.write(path, *OFFSETS[:, None], "EPSG:32632")
    opening, rng = bytearray(path.read_bytes()[: -POINT.itemsize]), np.random.default_rng(1)
    struct.pack_into("<I", opening, 107, millions * 1_000_000)
    with open(path, "wb") as stream:
        stream.write(opening)
        for _ in range(millions):
            points = np.zeros(1_000_000, POINT)
            points["xyz"] = rng.integers((0, 0, 200_000), (5_000_000, 5_000_000, 900_000), (len(points), 3))
            stream.write(points.tobytes())
    return path, len(opening)


def ours(path):
    run("transformpointcloud", INPUT=path, GRID=data.EGM96, OUTPUT=path.with_name("ours.las"))


def peer(path, start):
    steps = f"+step +inv +proj=utm +zone=32 +ellps=WGS84 +step +proj=vgridshift +grids={data.EGM96}"
    pipeline = Transformer.from_pipeline(f"+proj=pipeline {steps}")
    with open(path, "rb") as source, open(path.with_name("peer.las"), "wb") as output:
        output.write(source.read(start))
        while len(points := np.fromfile(source, POINT, 1_000_000)):
            z = pipeline.transform(*(points["xyz"] * 0.001 + OFFSETS).T)[2]
            points["xyz"][:, 2] = np.rint(z * 1000)
            points.tofile(output)


def main(folder):
    start_qgis()
    path, start = make(folder / "large.las", 20)
    race("20,000,000 points through EGM96", lambda: ours(path), lambda: peer(path, start), 5, rounds=3)
    miss = np.abs(clouds.xyz(folder / "ours.las")[2] - clouds.xyz(folder / "peer.las")[2]).max()
    verdict("Agreement with pyproj", f"{miss * 1000:.1f} mm, the scale being 1 mm", miss < 0.0011)
    small, large = (alone(ours, own, prepare=start_qgis)[1] for own in (make(folder / "small.las", 2)[0], path))
    verdict("Memory, 2,000,000 and 20,000,000 points", f"{small:.0f} MB and {large:.0f} MB, target 200", large < 200)
