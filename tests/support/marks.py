"""Simulated control marks on a known surface."""

import numpy as np

NOISE = 0.01
"""The standard deviation of the marks' errors on each axis, in metres."""
METRES_PER_LON = 71_000
METRES_PER_LAT = 111_200
"""Per degree, where the marks are."""
MEAN_SEPARATION = 45
MEAN_SHIFT_EAST = -90
MEAN_SHIFT_NORTH = -120


def wave(lon, lat):
    """Returns the smooth signal that the marks sample, in metres."""
    return 0.4 * np.sin(lon * 4) * np.cos(lat * 5) + 0.3 * lon


def surveyed(count, heights=False, seed=1, side=1.0):
    """Returns marks with new positions, or with two heights, in a square of `side` degrees north-east of 50°N 10°E."""
    from datumgrids.core.marks import Marks

    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(0, side, (2, count)) + [[10], [50]]
    noise = rng.normal(0, NOISE, (2, count))
    if heights:
        orthometric = rng.uniform(100, 900, count)
        ellipsoidal = orthometric + MEAN_SEPARATION + wave(lon, lat) + noise[0]
        return Marks(lon, lat, height=ellipsoidal, new_height=orthometric)
    east = wave(lon, lat) + MEAN_SHIFT_EAST + noise[0]
    north = wave(lat, lon) + MEAN_SHIFT_NORTH + noise[1]
    return Marks(lon, lat, new_lon=lon + east / METRES_PER_LON, new_lat=lat + north / METRES_PER_LAT)
