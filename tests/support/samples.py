"""One small, sound file for every reader: the seeds of mutation tests and of fuzzing."""

import random
import struct

import numpy as np

from . import agencies, grids
from .peers import HAS_GDAL

BY_GDAL = ("geotiff", "ostn", "cuzk", "ggxf", "raster")


def records_file(path, values, title=b"NADCON EXTRACTED REGION", west=-100.0, south=40.0, step=0.25):
    rows, columns = values.shape
    header = title.ljust(56) + b"NADGRD  " + struct.pack("<3i5f", columns, rows, 1, west, step, south, step, 0)
    path.write_bytes(header.ljust(4 * columns + 4, b"\0") + np.pad(values, ((0, 0), (1, 0))).astype("<f4").tobytes())
    return path


def b_file(path, values, order=">"):
    rows, columns = values.shape
    count = struct.pack(order + "i", 4 * columns)
    header = struct.pack(order + "i4d4i", 44, 40.0, 260.0, 0.25, 0.25, rows, columns, 1, 44)
    path.write_bytes(header + b"".join(count + row.astype(order + "f4").tobytes() + count for row in values))
    return path


def slv(path, values, text="52.0 50.0 10.0 17.25 0.25 0.25 100\n", dtype="<i2"):
    path.with_suffix(".bin").write_bytes(np.rint(values[::-1] * 100).astype(dtype).tobytes())
    path.write_text(text)
    return path


def write_samples(folder):
    """The files by format key. Each has a folder to itself, with any file that it needs beside it."""
    from datumgrids.core import FORMATS, open_grid, save_grid

    def place(key, name):
        (folder / key).mkdir(parents=True, exist_ok=True)
        return folder / key / name

    small = [grids.Sub("ROOT", 140, -40, 143, -38, 1), grids.Sub("CHILD", 141, -40, 142, -39, 0.5, "ROOT", 0.05)]
    values = grids.hills(3, 24)
    sources = {
        "shift": open_grid(grids.ntv2(place("source", "a.gsb"), small)),
        "height": open_grid(grids.gtx(place("source", "a.gtx"), values)),
        "eastern": open_grid(grids.gtx(place("source", "b.gtx"), values, west=140)),
    }
    samples = {}
    for row in FORMATS:
        if row.write and (HAS_GDAL or row.key != "geotiff"):
            samples[row.key] = place(row.key, f"sample{row.extensions[0]}")
            save_grid(sources["eastern" if row.resort else row.kinds[0]], samples[row.key], row.key)
    samples["slv"] = slv(place("slv", "sample.slv"), grids.hills())
    samples["ngs-geo"] = records_file(place("ngs-geo", "sample.geo"), values, b"GEOID EXTRACTED REGION")
    for suffix in ("los", "las"):
        samples["nadcon"] = records_file(place("nadcon", f"sample.{suffix}"), values / 20)
    for part in ("lon", "lat"):
        samples["nadcon5"] = b_file(place("nadcon5", f"nadcon5.a.b.c.{part}.trn.1.b"), values / 20)
    for part in ("lo", "la"):
        samples["gtx-pair"] = grids.gtx(place("gtx-pair", f"nc{part}.gtx"), values / 20)
    return samples | {
        key: make(place(key, name)) for key, name, make in agencies.SAMPLES if HAS_GDAL or key not in BY_GDAL
    }


def exercise(path, format=None):
    """Does to a grid file what a user might. Raises `GridError` if it is bad, and nothing else."""
    from datumgrids.core import Chain, ShiftGrid, extract, open_grid
    from datumgrids.core.jobs.validate import validate

    grid = open_grid(path, format=format)
    validate(grid)
    for subgrid in grid.subgrids[:3]:
        lon, lat = (
            np.linspace(a, b, 7)
            for a, b in ((subgrid.bounds.west, subgrid.bounds.east), (subgrid.bounds.south, subgrid.bounds.north))
        )
        if isinstance(grid, ShiftGrid):
            results = [(m.lon + m.lat, m.ok) for m in (grid.describe(lon, lat, back).moved for back in (False, True))]
        elif grid.moves_positions:
            moved = (Chain([grid]).at(2000, 2020).apply(lon, lat, None, back) for back in (False, True))
            results = [(m.lon + m.lat, m.ok) for m in moved]
        else:
            results = [(s.value, s.ok) for s in (grid.sample(lon, lat, how) for how in ("bilinear", "biquadratic"))]
        for values, ok in results:
            assert np.array_equal(np.isfinite(values), ok)
    extract(grid, grid.subgrids[-1].bounds)


POINTS = 'Name,Lat,Lon,h\n"P,1",48.5,9.25,310.2\n# note\nP2,49°30\'N,8 15 00 E,\n=3,1e1,-0.5,7\n'


def exercise_points(path, kind):
    from datumgrids.core import open_grid
    from datumgrids.core.base.ellipsoid import GRS80
    from datumgrids.core.points import PointTransformer, transform_point_file

    from .data import BETA, EGM96

    transformer = PointTransformer(
        open_grid(EGM96 if path.stat().st_size % 3 else BETA),
        False,
        kind,
        kind,
        "32",
        lambda _, zone, x, y, inverse: (x / 1e5, y / 1e5),
        GRS80,
        GRS80,
    )
    transform_point_file(path, path.with_name("out.csv"), transformer, same_layout=path.with_name("copy.txt"))


def exercise_cloud(path):
    from datumgrids.core import Chain, open_grid
    from datumgrids.core.clouds import transform_cloud
    from datumgrids.core.transform.transformer import Transformer

    from .data import EGM96

    outputs = path.with_name("out.las"), path.with_name("rejected.las")
    transform_cloud(path, outputs[0], Transformer(Chain([open_grid(EGM96)])), None, outputs[1])


AWKWARD = [
    b"\0" * 4,
    b"\xff" * 8,
    b"\xff\xff\xff\x7f",
    b"\x7f\xff\xff\xff",
    b"nan",
    b"1e99",
    b"-",
    b"\n",
    b" 0 ",
    b'"',
    b"9" * 12,
]


def mutations(sound, count):
    rng = random.Random(len(sound))
    for _ in range(count):
        damaged = bytearray(sound)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(min(len(damaged), rng.choice([120, 700, len(damaged)])))
            patch = rng.choice([*AWKWARD, rng.randbytes(1), rng.randbytes(2)])
            damaged[at : at + len(patch) * rng.choice([0, 1, 1, 1, 2])] = patch
        yield bytes(damaged)
