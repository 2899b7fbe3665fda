"""A cloud's points in batches. Each is a matrix of bytes, of which only the coordinates are ever looked at."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from . import laz
from .las import Cloud

BATCH_BYTES = 3 << 20


def batches(cloud: Cloud) -> Generator[np.ndarray, None, None]:
    size = max(BATCH_BYTES // cloud.length, 1)
    with cloud.file.open() as stream:
        stream.seek(cloud.start)
        fill = laz.reader(cloud, stream) if cloud.compressed and cloud.count else None
        for first in range(0, cloud.count, size):
            batch = np.empty((min(size, cloud.count - first), cloud.length), np.uint8)
            if fill:
                fill(batch.reshape(-1).data)
            elif stream.readinto(batch.data) < batch.size:  # type: ignore[attr-defined]
                raise cloud.file.corrupt("it ends before its last point")
            yield batch


def integers(batch: np.ndarray, axis: int) -> np.ndarray:
    """X, Y or Z as stored. Writing to it changes the batch."""
    return np.ndarray(len(batch), "<i4", batch, 4 * axis * bool(len(batch)), batch.strides[:1])


def coordinates(cloud: Cloud, batch: np.ndarray, axis: int) -> np.ndarray:
    values = integers(batch, axis) * cloud.scales[axis]
    values += cloud.offsets[axis]
    return values


def some_points(cloud: Cloud, most: int = 300) -> np.ndarray:
    """Rows of x, y and z: spread through a LAS, and from the start of a LAZ. Headers' bounds are often wrong."""
    if not cloud.count or (cloud.compressed and laz.codec() is None):
        corners = cloud.field("6d", 179)
        return np.array([corners[:2], corners[2:4], corners[4:]])[:, : 2 * bool(cloud.count)]
    if cloud.compressed:
        batch = next(batches(cloud))
        batch = batch[:: len(batch) // most + 1].copy()
    else:
        with cloud.file.open(buffered=False) as stream:
            places = np.linspace(0, cloud.count - 1, min(most, cloud.count)).astype(np.int64).tolist()
            data = b"".join(stream.read(12) for at in places if stream.seek(cloud.start + at * cloud.length))
        batch = np.frombuffer(data, np.uint8).reshape(-1, 12)
    return np.array([coordinates(cloud, batch, axis) for axis in range(3)])
