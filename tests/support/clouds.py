"""Clouds that laspy writes, and what it reads of ours."""

import importlib.util
import struct

import numpy as np
import pytest

HAS_LASPY = importlib.util.find_spec("laspy") is not None
needs_laspy = pytest.mark.skipif(not HAS_LASPY, reason="this Python has no laspy")
if HAS_LASPY:
    import laspy


def write(path, x, y, z, crs=None, version="1.2", point_format=1, scales=(0.001, 0.001, 0.001), extra=False):
    """Every other byte of each point is random. `crs` is anything that pyproj takes."""
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales, header.offsets = scales, [np.floor(np.min(axis)) for axis in (x, y, z)]
    header.vlrs.append(laspy.VLR("someone", 7, "theirs", b"kept"))
    if extra:
        header.add_extra_dim(laspy.ExtraBytesParams("range", "f4"))
    if crs:
        from pyproj import CRS

        header.add_crs(CRS(crs))
    cloud = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(len(x), header=header))
    raw = cloud.points.array.view(np.uint8)
    raw[:] = np.random.default_rng(1).integers(0, 256, raw.shape, np.uint8)
    if point_format > 8 and str(path).endswith(".laz"):
        cloud.scanner_channel[:] = 0
    cloud.x, cloud.y, cloud.z = x, y, z
    if version == "1.4":
        cloud.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.VLR("someone", 8, "theirs too", b"kept as well")])
    cloud.write(path)
    return path


def plain(path, x, y, z):
    """LAS 1.2 by hand, in units of 1e-7 degree and a millimetre, for where there is no laspy."""
    header = bytearray(b"LASF".ljust(227, b"\0"))
    header[24:26] = 1, 2
    struct.pack_into("<HIIBHI", header, 94, 227, 227 + 58, 1, 0, 20, len(x))
    struct.pack_into("<3d", header, 131, 1e-7, 1e-7, 1e-3)
    points = np.zeros((len(x), 5), "<i4")
    points[:, :3] = np.rint(np.transpose([x, y, z]) * (1e7, 1e7, 1e3))
    path.write_bytes(header + struct.pack("<H16sHH32s", 0, b"someone", 7, 4, b"") + b"kept" + points.tobytes())
    return path


def xyz(path):
    cloud = laspy.read(path)
    return np.array([cloud.x, cloud.y, cloud.z])


def assert_all_else_is_kept(source, result, kept=slice(None)):
    before, after = laspy.read(source), laspy.read(result)
    rest = [cloud.points.array.view(np.uint8).reshape(len(cloud.points), -1)[:, 12:] for cloud in (before, after)]
    assert np.array_equal(rest[0][kept], rest[1]) and before.header.version == after.header.version
    ours = ("LASF_Projection", "liblas", "copc", "laszip encoded")
    records = [
        [(r.user_id, r.record_id, r.record_data_bytes()) for r in (*c.vlrs, *(c.evlrs or ())) if r.user_id not in ours]
        for c in (before, after)
    ]
    assert records[0] == records[1]
    values = np.array([after.x, after.y, after.z])
    assert np.allclose([after.header.mins, after.header.maxs], [values.min(axis=1), values.max(axis=1)], rtol=1e-14)
    returns = np.bincount(after.return_number, minlength=16)[1 : 16 if after.header.version == "1.4" else 6]
    assert after.header.number_of_points_by_return[: len(returns)].tolist() == returns.tolist()
