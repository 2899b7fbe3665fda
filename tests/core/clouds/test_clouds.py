"""LAS files through a route, with laspy as the other writer and reader."""

import struct

import numpy as np
import pytest

from datumgrids.core import Cancelled, Chain, CorruptError, FormatError, GridError, InputError, open_grid
from datumgrids.core.clouds import Labels, laz, points, transform_cloud
from datumgrids.core.clouds.fitted import FittedFrame
from datumgrids.core.transform.transformer import Transformer
from support import clouds, data, grids, peers, samples
from support.clouds import needs_laspy

LON, LAT, Z = np.random.default_rng(1).uniform((9, 50, 100), (9.5, 50.5, 900), (500, 3)).T
DEGREES = (1e-8, 1e-8, 0.001)


def geoid(**more):
    return Transformer(Chain([open_grid(data.EGM96)]).with_method("bilinear"), **more)


@needs_laspy
@pytest.mark.parametrize("suffix", [".las", ".laz"])
@pytest.mark.parametrize(
    ("version", "point_format"),
    [("1.1", 0), ("1.1", 1), ("1.2", 2), ("1.2", 3), ("1.3", 4), ("1.3", 5), *(("1.4", n) for n in range(11))],
)
def test_every_version_and_format_keeps_all_but_z(tmp_path, monkeypatch, version, point_format, suffix):
    monkeypatch.setattr(points, "BATCH_BYTES", 4000)
    source = clouds.write(tmp_path / f"in{suffix}", LON, LAT, Z, None, version, point_format, DEGREES, extra=True)
    assert transform_cloud(source, tmp_path / f"out{suffix}", geoid()).transformed == 500
    clouds.assert_all_else_is_kept(source, tmp_path / f"out{suffix}")
    before, after = clouds.xyz(source), clouds.xyz(tmp_path / f"out{suffix}")
    assert np.array_equal(before[:2], after[:2])
    assert after[2] == pytest.approx(before[2] - peers.vgridshift(data.EGM96, LON, LAT), abs=0.00051)


@needs_laspy
def test_waveforms_of_several_channels_are_compressed_whole_or_not_at_all(tmp_path):
    source = clouds.write(tmp_path / "in.las", LON, LAT, Z, None, "1.4", 9, DEGREES)
    try:
        transform_cloud(source, tmp_path / "out.laz", geoid())
    except GridError as error:
        assert "Write a .las" in str(error) and not (tmp_path / "out.laz").exists()
    else:
        clouds.assert_all_else_is_kept(source, tmp_path / "out.laz")


def test_version_1_0_keeps_the_mark_before_its_points(tmp_path):
    sound = bytearray(clouds.plain(tmp_path / "in.las", LON, LAT, Z).read_bytes())
    sound[25], sound[96:100], sound[285:285] = 0, struct.pack("<I", 287), b"\xdd\xcc"
    (tmp_path / "in.las").write_bytes(sound)
    transform_cloud(tmp_path / "in.las", tmp_path / "out.las", geoid())
    assert (tmp_path / "out.las").read_bytes()[227:295] == sound[227:295]


@needs_laspy
def test_points_without_a_result_are_collected_unchanged_or_fail_the_run(tmp_path):
    lon = np.where(np.arange(500) % 7 == 3, 3.0, LON)
    source, route = (
        clouds.write(tmp_path / "in.las", lon, LAT, Z, scales=DEGREES),
        Transformer(Chain([open_grid(data.BETA)])),
    )
    with pytest.raises(InputError, match="point 4: outside the grid.*REJECTED"):
        transform_cloud(source, tmp_path / "out.las", route)
    assert [path.name for path in tmp_path.iterdir()] == ["in.las"]
    result = transform_cloud(source, tmp_path / "out.las", route, Labels(lifts=False), tmp_path / "rest.laz")
    assert (result.transformed, result.rejected) == (429, 71)
    for name, kept in (("out.las", lon > 3), ("rest.laz", lon == 3)):
        clouds.assert_all_else_is_kept(source, tmp_path / name, kept)
    assert np.array_equal(clouds.xyz(tmp_path / "rest.laz"), clouds.xyz(source)[:, lon == 3])
    wanted = peers.hgridshift(data.BETA, *clouds.xyz(source)[:2, lon > 3])
    assert clouds.xyz(tmp_path / "out.las")[:2] == pytest.approx(wanted, abs=5.1e-9)


@needs_laspy
def test_an_offset_moves_even_for_one_point_that_no_sample_meets(tmp_path):
    z = np.where(np.arange(5000) == 1, 2147.4, 0.0)
    source = clouds.write(tmp_path / "in.las", z * 0 + 9, z * 0 + 50, z, scales=(1e-7, 1e-7, 1e-6))
    result = transform_cloud(source, tmp_path / "out.las", geoid(reverse=True))
    assert "offset of Z moved" in result.notes[0] and not result.warnings
    assert clouds.xyz(tmp_path / "out.las")[2] == pytest.approx(z + peers.vgridshift(data.EGM96, 9, 50), abs=2e-6)


@needs_laspy
def test_the_shortcut_holds_to_a_tenth_of_a_millimetre_or_is_not_taken():
    from pyproj import Proj

    class Utm:
        geographic, calls = False, 0

        def from_degrees(self, lon, lat, inverse=False):
            self.calls += len(lon)
            return Proj("+proj=utm +zone=32 +ellps=GRS80")(lon, lat, inverse=inverse)

        def to_degrees(self, x, y):
            return self.from_degrees(x, y, True)

    for side, shortened in ((1e3, True), (1e5, True), (3e6, False)):
        exact, (x, y) = Utm(), np.random.default_rng(1).uniform(0, side, (2, 50_000)) + [[4e5], [5e6]]
        fitted = FittedFrame(exact)
        lon, lat = fitted.to_degrees(x, y)
        back = fitted.from_degrees(lon, lat)
        assert (exact.calls < 5000) == shortened
        assert np.abs(np.subtract(exact.from_degrees(lon, lat), [x, y])).max() < 5e-5
        assert np.abs(np.subtract(back, [x, y])).max() < 1e-4


def test_a_cancel_leaves_the_older_file(tmp_path):
    def cancel(fraction, label):
        raise Cancelled

    (tmp_path / "out.las").write_bytes(b"older")
    with pytest.raises(Cancelled):
        transform_cloud(clouds.plain(tmp_path / "in.las", LON, LAT, Z), tmp_path / "out.las", geoid(), progress=cancel)
    assert (tmp_path / "out.las").read_bytes() == b"older" and len(list(tmp_path.iterdir())) == 2


@needs_laspy
@pytest.mark.parametrize("name", ["in.las", "in.laz"])
def test_damage_gives_a_result_or_a_clear_error(tmp_path, name):
    path = clouds.write(tmp_path / name, LON[:40], LAT[:40], Z[:40], None, "1.4", 6, DEGREES)
    sound, refused = path.read_bytes(), 0
    for share in (0.02, 0.1, 0.5, 0.9, 0.999):
        path.write_bytes(sound[: int(len(sound) * share)])
        with pytest.raises(CorruptError, match=name):
            samples.exercise_cloud(path)
    for damaged in samples.mutations(sound, 400):
        path.write_bytes(damaged)
        try:
            samples.exercise_cloud(path)
        except GridError as error:
            assert "'in.la" in str(error)
            refused += 1
    assert 20 < refused < 400


def test_nadcons_las_is_told_apart(tmp_path):
    with pytest.raises(FormatError, match="NADCON grid"):
        samples.exercise_cloud(samples.records_file(tmp_path / "conus.las", grids.hills()))
    with pytest.raises(FormatError, match="LAS point cloud"):
        open_grid(clouds.plain(tmp_path / "cloud.las", LON, LAT, Z))


@needs_laspy
def test_without_the_codec_laz_says_how_to_get_one(tmp_path, monkeypatch):
    source = clouds.write(tmp_path / "in.laz", LON, LAT, Z, scales=DEGREES)
    monkeypatch.setattr(laz, "codec", lambda: None)
    with pytest.raises(FormatError, match=r"pip install laspy\[lazrs\].*PDAL"):
        transform_cloud(source, tmp_path / "out.las", geoid())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.laz"]
