"""Marks on a known surface."""

import numpy as np

NOISE = 0.01


def wave(lon, lat):
    """Metres."""
    return 0.4 * np.sin(lon * 4) * np.cos(lat * 5) + 0.3 * lon


def surveyed(count, heights=False, seed=1, side=1.0):
    """At 50°N 10°E, with a centimetre of noise on each axis."""
    from datumgrids.core.marks import Marks

    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(0, side, (2, count)) + [[10], [50]]
    noise = rng.normal(0, NOISE, (2, count))
    if heights:
        levelled = rng.uniform(100, 900, count)
        return Marks(lon, lat, height=levelled + 45 + wave(lon, lat) + noise[0], new_height=levelled)
    return Marks(
        lon, lat, lon + (wave(lon, lat) - 90 + noise[0]) / 71_000, lat + (wave(lat, lon) - 120 + noise[1]) / 111_200
    )
