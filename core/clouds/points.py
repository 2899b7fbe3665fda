"""Reading a cloud's points in batches.

A batch is a matrix of bytes with a row for each point. Only the coordinates in it are ever changed.
"""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from . import las_spec as spec
from . import laz
from .las import Cloud

BATCH_BYTES = 3 * 2**20
SAMPLE_SIZE = 300

X = 0
Y = 1
Z = 2
AXES = (X, Y, Z)


def read_batches(cloud: Cloud) -> Generator[np.ndarray, None, None]:
    """Yields all the points, in batches that the caller may change."""
    batch_size = max(BATCH_BYTES // cloud.length, 1)
    with cloud.file.open() as stream:
        stream.seek(cloud.start)
        decompressor = None
        if cloud.compressed and cloud.count:
            decompressor = laz.Decompressor(cloud, stream)
        for first in range(0, cloud.count, batch_size):
            point_count = min(batch_size, cloud.count - first)
            batch = np.empty((point_count, cloud.length), np.uint8)
            if decompressor is not None:
                decompressor.read_into(as_bytes(batch))
            elif stream.readinto(batch.data) < batch.size:  # type: ignore[attr-defined]
                raise cloud.file.corrupt("it ends before its last point")
            yield batch


def as_bytes(batch: np.ndarray) -> memoryview:
    """Returns a flat view of a batch's bytes."""
    return batch.reshape(-1).data


def stored_integers(batch: np.ndarray, axis: int) -> np.ndarray:
    """Returns a view of X, Y or Z as it is stored. Writing to it changes the batch."""
    if not len(batch):
        return np.empty(0, spec.COORDINATE_TYPE)  # numpy refuses an offset into an empty buffer.
    return np.ndarray(
        shape=len(batch),
        dtype=spec.COORDINATE_TYPE,
        buffer=batch,
        offset=axis * spec.COORDINATE_BYTES,
        strides=batch.strides[:1],
    )


def coordinates(cloud: Cloud, batch: np.ndarray, axis: int) -> np.ndarray:
    """Returns X, Y or Z in the unit of the cloud's CRS."""
    values = stored_integers(batch, axis) * cloud.scales[axis]
    values += cloud.offsets[axis]
    return values


def sample_points(cloud: Cloud, max_count: int = SAMPLE_SIZE) -> np.ndarray:
    """Returns the coordinates of some of the points, as three rows: x, y and z.

    The bounds in headers are often wrong, so they serve only for a LAZ file that there is no codec for.
    """
    if not cloud.count:
        return np.empty((len(AXES), 0))
    if not cloud.compressed:
        batch = _spread_through_file(cloud, max_count)
    elif laz.codec() is not None:
        first_batch = next(read_batches(cloud))
        stride = len(first_batch) // max_count + 1
        batch = first_batch[::stride].copy()
    else:
        return np.reshape(spec.BOUNDS.read_floats(cloud.header), (len(AXES), 2))
    return np.array([coordinates(cloud, batch, axis) for axis in AXES])


def _spread_through_file(cloud: Cloud, max_count: int) -> np.ndarray:
    """Returns a batch of evenly spaced points of a LAS file, with only the bytes of their coordinates."""
    xyz_bytes = len(AXES) * spec.COORDINATE_BYTES
    indexes = np.linspace(0, cloud.count - 1, min(max_count, cloud.count)).astype(np.int64)
    points = []
    with cloud.file.open(buffered=False) as stream:
        for index in indexes.tolist():
            stream.seek(cloud.start + index * cloud.length)
            points.append(stream.read(xyz_bytes))
    return np.frombuffer(b"".join(points), np.uint8).reshape(-1, xyz_bytes)
