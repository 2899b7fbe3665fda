"""Writing point clouds for tests and reading ours back, with laspy as the independent implementation."""

import importlib.util
import struct

import numpy as np
import pytest

HAS_LASPY = importlib.util.find_spec("laspy") is not None
needs_laspy = pytest.mark.skipif(not HAS_LASPY, reason="this Python has no laspy")
if HAS_LASPY:
    import laspy

# From the LAS specification, and on purpose not from the code under test.
HEADER_BYTES = 227
VERSION_AT = 24
HEADER_SIZE_AT = 94
POINTS_START_AT = 96
SCALES_AT = 131
XYZ_BYTES = 12
FORMAT_0_BYTES = 20
WAVEFORM_FORMATS_WITH_CHANNELS = (9, 10)

PLAIN_RECORD = struct.pack("<H16sHH32s", 0, b"someone", 7, 4, b"") + b"kept"
PLAIN_POINTS_START = HEADER_BYTES + len(PLAIN_RECORD)
USERS_OF_REWRITTEN_RECORDS = ("LASF_Projection", "liblas", "copc", "laszip encoded")


def write(path, x, y, z, crs=None, version="1.2", point_format=1, scales=(0.001, 0.001, 0.001), extra=False):
    """Writes a cloud whose points are random bytes but for their coordinates, with records of a third party.

    `crs` is anything that pyproj takes. `extra` adds extra bytes to each point.
    """
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales = scales
    header.offsets = [np.floor(np.min(axis)) for axis in (x, y, z)]
    header.vlrs.append(laspy.VLR("someone", 7, "theirs", b"kept"))
    if extra:
        header.add_extra_dim(laspy.ExtraBytesParams("range", "f4"))
    if crs:
        from pyproj import CRS

        header.add_crs(CRS(crs))

    cloud = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(len(x), header=header))
    point_bytes = cloud.points.array.view(np.uint8)
    point_bytes[:] = np.random.default_rng(1).integers(0, 256, point_bytes.shape, np.uint8)
    if point_format in WAVEFORM_FORMATS_WITH_CHANNELS and str(path).endswith(".laz"):
        cloud.scanner_channel[:] = 0  # lazrs can garble the waveforms of several channels.
    cloud.x = x
    cloud.y = y
    cloud.z = z
    if version == "1.4":
        cloud.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.VLR("someone", 8, "theirs too", b"kept as well")])
    cloud.write(path)
    return path


def plain(path, x, y, z):
    """Writes LAS 1.2 without laspy, in units of 1e-7 degree and a millimetre."""
    header = bytearray(b"LASF".ljust(HEADER_BYTES, b"\0"))
    struct.pack_into("<BB", header, VERSION_AT, 1, 2)
    record_count = 1
    point_format = 0
    layout = (HEADER_BYTES, PLAIN_POINTS_START, record_count, point_format, FORMAT_0_BYTES, len(x))
    struct.pack_into("<HIIBHI", header, HEADER_SIZE_AT, *layout)
    struct.pack_into("<3d", header, SCALES_AT, 1e-7, 1e-7, 1e-3)
    points = np.zeros((len(x), FORMAT_0_BYTES // 4), "<i4")
    points[:, :3] = np.rint(np.transpose([x, y, z]) * (1e7, 1e7, 1e3))
    path.write_bytes(header + PLAIN_RECORD + points.tobytes())
    return path


def xyz(path):
    """Returns a cloud's coordinates as three rows."""
    cloud = laspy.read(path)
    return np.array([cloud.x, cloud.y, cloud.z])


def assert_all_else_is_kept(source, result, kept=slice(None)):
    """Checks that only coordinates and the CRS changed in the points `kept`, and that the new header is true."""
    before = laspy.read(source)
    after = laspy.read(result)
    assert np.array_equal(_bytes_after_xyz(before)[kept], _bytes_after_xyz(after))
    assert before.header.version == after.header.version
    assert _third_party_records(before) == _third_party_records(after)

    coordinates = np.array([after.x, after.y, after.z])
    assert np.allclose(after.header.mins, coordinates.min(axis=1), rtol=1e-14)
    assert np.allclose(after.header.maxs, coordinates.max(axis=1), rtol=1e-14)

    counted_returns = 5
    if after.header.version == "1.4":
        counted_returns = 15
    by_return = np.bincount(after.return_number, minlength=16)[1:]
    assert after.header.number_of_points_by_return[:counted_returns].tolist() == by_return[:counted_returns].tolist()


def _bytes_after_xyz(cloud):
    return cloud.points.array.view(np.uint8).reshape(len(cloud.points), -1)[:, XYZ_BYTES:]


def _third_party_records(cloud):
    records = [*cloud.vlrs, *(cloud.evlrs or ())]
    return [
        (record.user_id, record.record_id, record.record_data_bytes())
        for record in records
        if record.user_id not in USERS_OF_REWRITTEN_RECORDS
    ]
