"""A small, sound file of every format, and ways to damage and use such files: for mutation tests and fuzzing.

The product is imported inside the functions, since the checkout is not yet importable when this module is loaded.
"""

import os
import random
import struct

import numpy as np

from . import agencies, data, grids
from .peers import HAS_GDAL

BY_GDAL = ("geotiff", "ostn", "cuzk", "ggxf", "raster")
"""The keys of the formats that need GDAL."""

THOROUGH = os.environ.get("DATUMGRIDS_THOROUGH") == "1"
QUICK_MUTATION_COUNT = 30

POINTS = 'Name,Lat,Lon,h\n"P,1",48.5,9.25,310.2\n# note\nP2,49°30\'N,8 15 00 E,\n=3,1e1,-0.5,7\n'
"""A point file with quotes, a comment, several notations and an empty cell."""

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
"""Bytes that are likely to upset a reader."""

_HEADER_LENGTHS = (120, 700)
"""Two mutations in three fall within these first bytes, where a header is."""
_OVERWRITTEN_SHARES = (0, 1, 1, 1, 2)
"""A patch is inserted, or replaces as many bytes as it has, or twice as many."""


def records_file(path, values, title=b"NADCON EXTRACTED REGION", west=-100.0, south=40.0, step=0.25):
    """Writes a file in the binary layout of NADCON and GEOID96."""
    rows, columns = values.shape
    header = title.ljust(56) + b"NADGRD  " + struct.pack("<3i5f", columns, rows, 1, west, step, south, step, 0)
    records = np.pad(values, ((0, 0), (1, 0))).astype("<f4")
    record_bytes = 4 * (columns + 1)
    path.write_bytes(header.ljust(record_bytes, b"\0") + records.tobytes())
    return path


def b_file(path, values, order=">"):
    """Writes a NADCON5 .b file, in which each Fortran record has its length before and after it."""
    rows, columns = values.shape
    row_length = struct.pack(order + "i", 4 * columns)
    header = struct.pack(order + "i4d4i", 44, 40.0, 260.0, 0.25, 0.25, rows, columns, 1, 44)
    records = [row_length + row.astype(order + "f4").tobytes() + row_length for row in values]
    path.write_bytes(header + b"".join(records))
    return path


def slv(path, values, text="52.0 50.0 10.0 17.25 0.25 0.25 100\n", dtype="<i2"):
    """Writes NRCan's .slv header, with the centimetres in a .bin beside it."""
    centimetres = np.rint(values[::-1] * 100)
    path.with_suffix(".bin").write_bytes(centimetres.astype(dtype).tobytes())
    path.write_text(text)
    return path


def write_samples(folder):
    """Writes a file of each format, and returns their paths by the formats' keys.

    Each has a folder to itself, with any file that it needs beside it.
    """

    def path_for(key, name):
        (folder / key).mkdir(parents=True, exist_ok=True)
        return folder / key / name

    heights = grids.hills(rows=3, columns=24)
    shifts = heights / 20
    samples = _write_with_our_writers(path_for, heights)
    samples["slv"] = slv(path_for("slv", "sample.slv"), grids.hills())
    samples["ngs-geo"] = records_file(path_for("ngs-geo", "sample.geo"), heights, b"GEOID EXTRACTED REGION")
    records_file(path_for("nadcon", "sample.los"), shifts)
    samples["nadcon"] = records_file(path_for("nadcon", "sample.las"), shifts)
    b_file(path_for("nadcon5", "nadcon5.a.b.c.lon.trn.1.b"), shifts)
    samples["nadcon5"] = b_file(path_for("nadcon5", "nadcon5.a.b.c.lat.trn.1.b"), shifts)
    grids.gtx(path_for("gtx-pair", "nclo.gtx"), shifts)
    samples["gtx-pair"] = grids.gtx(path_for("gtx-pair", "ncla.gtx"), shifts)
    for key, name, write in agencies.SAMPLES:
        if HAS_GDAL or key not in BY_GDAL:
            samples[key] = write(path_for(key, name))
    return samples


def _write_with_our_writers(path_for, heights):
    from datumgrids.core import open_grid, save_grid
    from datumgrids.core.formats import WRITABLE

    subgrids = [
        grids.Sub("ROOT", west=140, south=-40, east=143, north=-38, step=1),
        grids.Sub("CHILD", west=141, south=-40, east=142, north=-39, step=0.5, parent="ROOT", bias=0.05),
    ]
    sources_by_kind = {
        "shift": open_grid(grids.ntv2(path_for("source", "a.gsb"), subgrids)),
        "height": open_grid(grids.gtx(path_for("source", "a.gtx"), heights)),
    }
    # In a list of nodes, only a longitude beyond 90 shows which column is which.
    eastern_heights = open_grid(grids.gtx(path_for("source", "b.gtx"), heights, west=140))
    samples = {}
    for file_format in WRITABLE:
        if file_format.key in BY_GDAL and not HAS_GDAL:
            continue
        source = sources_by_kind[file_format.kinds[0]]
        if file_format.key.startswith("xyz"):
            source = eastern_heights
        path = path_for(file_format.key, f"sample{file_format.extensions[0]}")
        save_grid(source, path, file_format.key)
        samples[file_format.key] = path
    return samples


def exercise(path, format=None):
    """Does to a grid file what a user might. Raises `GridError` if the file is bad, and nothing else."""
    from datumgrids.core import extract, open_grid
    from datumgrids.core.jobs.validate import validate

    grid = open_grid(path, format=format)
    validate(grid)
    for subgrid in grid.subgrids[:3]:
        lon = np.linspace(subgrid.bounds.west, subgrid.bounds.east, 7)
        lat = np.linspace(subgrid.bounds.south, subgrid.bounds.north, 7)
        for values, ok in _apply_in_every_way(grid, lon, lat):
            assert np.array_equal(np.isfinite(values), ok)
    extract(grid, grid.subgrids[-1].bounds)


def _apply_in_every_way(grid, lon, lat):
    """Yields the results, and which of them are reported as good, for each direction or interpolation method."""
    from datumgrids.core import Chain, ShiftGrid

    if not grid.moves_positions:
        for method in ("bilinear", "biquadratic"):
            sampled = grid.sample(lon, lat, method)
            yield sampled.value, sampled.ok
        return
    for reverse in (False, True):
        if isinstance(grid, ShiftGrid):
            moved = grid.describe(lon, lat, reverse=reverse).moved
        else:
            moved = Chain([grid]).at(2000, 2020).apply(lon, lat, reverse=reverse)
        yield moved.lon + moved.lat, moved.ok


def exercise_points(path, kind):
    """Transforms a point file whose coordinates are of `kind`, into out.csv and copy.txt beside it."""
    from datumgrids.core import open_grid
    from datumgrids.core.base.ellipsoid import GRS80
    from datumgrids.core.points import PointTransformer, transform_point_file

    grid_path = data.EGM96
    if path.stat().st_size % 3 == 0:  # So that mutations of one file meet both kinds of grid.
        grid_path = data.BETA
    transformer = PointTransformer(
        open_grid(grid_path),
        input=kind,
        output=kind,
        zone="32",
        project=_pretend_utm,
        input_ellipsoid=GRS80,
        output_ellipsoid=GRS80,
    )
    transform_point_file(path, path.with_name("out.csv"), transformer, same_layout=path.with_name("copy.txt"))


def _pretend_utm(ellipsoid, zone, x, y, inverse):
    """Stands in for PROJ, with 100 km to a degree."""
    return x / 1e5, y / 1e5


def exercise_cloud(path):
    """Converts the heights of a point cloud, into out.las and rejected.las beside it."""
    from datumgrids.core import Chain, open_grid
    from datumgrids.core.clouds import transform_cloud
    from datumgrids.core.transform.transformer import Transformer

    transformer = Transformer(Chain([open_grid(data.EGM96)]))
    transform_cloud(path, path.with_name("out.las"), transformer, rejected=path.with_name("rejected.las"))


def mutation_count(thorough_count):
    """Returns how many mutations a test tries: `thorough_count` if DATUMGRIDS_THOROUGH is 1, and else a few."""
    if THOROUGH:
        return thorough_count
    return min(thorough_count, QUICK_MUTATION_COUNT)


def mutations(sound, count):
    """Yields `count` copies of a file's bytes, each damaged in one to three places. They are the same on every run."""
    rng = random.Random(len(sound))
    for _ in range(count):
        damaged = bytearray(sound)
        for _ in range(rng.randint(1, 3)):
            reach = rng.choice([*_HEADER_LENGTHS, len(damaged)])
            start = rng.randrange(min(len(damaged), reach))
            patch = rng.choice([*AWKWARD, rng.randbytes(1), rng.randbytes(2)])
            overwritten = len(patch) * rng.choice(_OVERWRITTEN_SHARES)
            damaged[start : start + overwritten] = patch
        yield bytes(damaged)
