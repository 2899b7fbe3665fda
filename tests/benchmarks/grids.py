"""A million scattered points, beside pyproj."""

import numpy as np
from pyproj import Transformer

from datumgrids.core import Chain, Step, open_grid
from support import data

from .measure import race

NATIONAL = data.SHARED / "ntv2/National 84 (02.07.01).gsb"


def million(grid):
    lon, lat = data.scattered(grid.bounds, 3_000_000, inset=0.01)
    inside = np.flatnonzero(grid.locate(lon, lat) >= 0)[:1_000_000]
    return lon[inside], lat[inside]


def shifts(name, path, forward_target, reverse_target):
    grid, peer = open_grid(path), Transformer.from_pipeline(f'+proj=hgridshift +grids="{path}"')
    lon, lat = million(grid)
    race(f"{name}, forward", lambda: grid.transform(lon, lat), lambda: peer.transform(lon, lat), forward_target)
    moved = grid.transform(lon, lat)
    np.testing.assert_allclose(np.median(np.abs(moved.lon - peer.transform(lon, lat)[0])), 0, atol=1e-10)
    lon, lat = moved.lon, moved.lat
    race(
        f"{name}, reverse",
        lambda: grid.transform(lon, lat, True),
        lambda: peer.transform(lon, lat, direction="INVERSE"),
        reverse_target,
    )


def chained():
    """Beside its steps called one by one. The target leaves room for the noise of timing equal work."""
    geoid, grid = open_grid(data.EGM96), open_grid(data.CHENYX)
    chain, (lon, lat) = Chain([Step(geoid), Step(grid, reverse=True)]), million(grid)
    height = np.zeros(len(lon))

    def steps():
        return height - geoid.sample(lon, lat).value, grid.transform(lon, lat, reverse=True)

    race("A chain of EGM96 and CHENYX06a", lambda: chain.apply(lon, lat, height), steps, 0.95, rounds=15)


def main(folder):
    shifts("CHENYX06a", data.CHENYX, 5, 3)
    if NATIONAL.exists():
        shifts("National 84", NATIONAL, 6, 4)
    else:
        print("National 84 is skipped: ../shared/data is absent")
    geoid, peer = open_grid(data.EGM96), Transformer.from_pipeline(f"+proj=vgridshift +grids={data.EGM96}")
    lon, lat = million(geoid)
    height = np.zeros(len(lon))
    race("EGM96, bilinear", lambda: geoid.sample(lon, lat, "bilinear"), lambda: peer.transform(lon, lat, height), 3)
    chained()
