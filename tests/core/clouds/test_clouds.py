"""LAS and LAZ files through a transformer, with laspy as the other writer and reader."""

import struct

import numpy as np
import pytest

from datumgrids.core import Cancelled, Chain, CorruptError, FormatError, GridError, InputError, open_grid
from datumgrids.core.clouds import Labels, laz, open_cloud, points, transform_cloud
from datumgrids.core.clouds.fitted_projection import FittedProjection
from datumgrids.core.transform.transformer import Transformer
from support import clouds, data, grids, peers, samples
from support.clouds import needs_laspy

POINT_COUNT = 500
LON, LAT, Z = np.random.default_rng(1).uniform((9, 50, 100), (9.5, 50.5, 900), (POINT_COUNT, 3)).T
DEGREE_SCALE = 1e-8
Z_SCALE = 0.001
ROUNDING = 0.51
"""Storing a coordinate may change it by half its scale. The rest allows for the arithmetic."""

VERSIONS_AND_FORMATS = [("1.1", 0), ("1.1", 1), ("1.2", 2), ("1.2", 3), ("1.3", 4), ("1.3", 5)]
VERSIONS_AND_FORMATS += [("1.4", point_format) for point_format in range(11)]


def geoid_transformer(reverse=False):
    return Transformer(Chain([open_grid(data.EGM96)]).with_method("bilinear"), reverse=reverse)


def write_in_degrees(path, lon=LON, **layout):
    """Writes as many of the usual points as `lon` has."""
    count = len(lon)
    return clouds.write(path, lon, LAT[:count], Z[:count], scales=(DEGREE_SCALE, DEGREE_SCALE, Z_SCALE), **layout)


def file_names(folder):
    return sorted(path.name for path in folder.iterdir())


@needs_laspy
@pytest.mark.parametrize("suffix", [".las", ".laz"])
@pytest.mark.parametrize(("version", "point_format"), VERSIONS_AND_FORMATS)
def test_every_version_and_format_keeps_all_but_z(tmp_path, monkeypatch, version, point_format, suffix):
    monkeypatch.setattr(points, "BATCH_BYTES", 4000)  # So that there are several batches.
    source = write_in_degrees(tmp_path / f"in{suffix}", version=version, point_format=point_format, extra=True)
    output = tmp_path / f"out{suffix}"

    assert transform_cloud(source, output, geoid_transformer()).transformed == POINT_COUNT
    clouds.assert_all_else_is_kept(source, output)
    before = clouds.xyz(source)
    after = clouds.xyz(output)
    assert np.array_equal(before[:2], after[:2])
    assert after[2] == pytest.approx(before[2] - peers.vgridshift(data.EGM96, LON, LAT), abs=ROUNDING * Z_SCALE)


@needs_laspy
def test_waveforms_of_several_channels_are_compressed_whole_or_not_at_all(tmp_path):
    source = write_in_degrees(tmp_path / "in.las", version="1.4", point_format=9)
    output = tmp_path / "out.laz"
    try:
        transform_cloud(source, output, geoid_transformer())
    except GridError as error:  # It depends on the version of lazrs.
        assert error.code == "laz-compression-failed"
        assert not output.exists()
    else:
        clouds.assert_all_else_is_kept(source, output)


def test_version_1_0_keeps_the_signature_before_its_points(tmp_path):
    signature = b"\xdd\xcc"
    source = clouds.plain(tmp_path / "in.las", LON, LAT, Z)
    content = bytearray(source.read_bytes())
    content[clouds.PLAIN_POINTS_START : clouds.PLAIN_POINTS_START] = signature
    points_start = clouds.PLAIN_POINTS_START + len(signature)
    struct.pack_into("<BB", content, clouds.VERSION_AT, 1, 0)
    struct.pack_into("<I", content, clouds.POINTS_START_AT, points_start)
    source.write_bytes(content)

    transform_cloud(source, tmp_path / "out.las", geoid_transformer())

    up_to_first_z = slice(clouds.HEADER_BYTES, points_start + 8)
    assert (tmp_path / "out.las").read_bytes()[up_to_first_z] == content[up_to_first_z]


def test_a_cloud_without_points_is_copied(tmp_path):
    source = clouds.plain(tmp_path / "in.las", [], [], [])

    assert transform_cloud(source, tmp_path / "out.las", geoid_transformer()).transformed == 0
    assert open_cloud(tmp_path / "out.las").count == 0


OUTSIDE_BETA = np.arange(POINT_COUNT) % 7 == 3


@pytest.fixture
def partly_outside(tmp_path):
    """A cloud of which every seventh point, from the fourth, lies west of BETA2007."""
    return write_in_degrees(tmp_path / "in.las", np.where(OUTSIDE_BETA, 3.0, LON))


@needs_laspy
def test_points_without_a_result_fail_the_run(partly_outside, tmp_path):
    with pytest.raises(InputError, match="point 4: outside the grid.*REJECTED") as raised:
        transform_cloud(partly_outside, tmp_path / "out.las", Transformer(Chain([open_grid(data.BETA)])))

    assert raised.value.code == "points-rejected"
    assert file_names(tmp_path) == ["in.las"]


@needs_laspy
def test_points_without_a_result_can_be_collected_unchanged(partly_outside, tmp_path):
    output = tmp_path / "out.las"
    rejected = tmp_path / "rest.laz"
    transformer = Transformer(Chain([open_grid(data.BETA)]))

    result = transform_cloud(partly_outside, output, transformer, labels=Labels(lifts=False), rejected=rejected)

    assert result.transformed == 429
    assert result.rejected == 71
    clouds.assert_all_else_is_kept(partly_outside, output, ~OUTSIDE_BETA)
    clouds.assert_all_else_is_kept(partly_outside, rejected, OUTSIDE_BETA)
    before = clouds.xyz(partly_outside)
    assert np.array_equal(clouds.xyz(rejected), before[:, OUTSIDE_BETA])
    expected = peers.hgridshift(data.BETA, *before[:2, ~OUTSIDE_BETA])
    assert clouds.xyz(output)[:2] == pytest.approx(expected, abs=ROUNDING * DEGREE_SCALE)


@needs_laspy
def test_an_offset_moves_even_for_one_point_that_no_sample_meets(tmp_path):
    count = 5000
    z_scale = 1e-6
    z = np.zeros(count)
    z[1] = 2147.4  # Just below the largest integer, so that adding the geoid overflows.
    source = clouds.write(
        tmp_path / "in.las", np.full(count, 9.0), np.full(count, 50.0), z, scales=(1e-7, 1e-7, z_scale)
    )

    result = transform_cloud(source, tmp_path / "out.las", geoid_transformer(reverse=True))

    assert "offset of Z" in result.notes[0]
    assert not result.warnings
    expected = z + peers.vgridshift(data.EGM96, 9, 50)
    assert clouds.xyz(tmp_path / "out.las")[2] == pytest.approx(expected, abs=2 * z_scale)


class CountingUtm:
    """UTM zone 32 by pyproj. It counts the points that it is given."""

    geographic = False

    def __init__(self):
        from pyproj import Proj

        self.point_count = 0
        self._proj = Proj("+proj=utm +zone=32 +ellps=GRS80")

    def from_degrees(self, lon, lat):
        self.point_count += len(lon)
        return self._proj(lon, lat)

    def to_degrees(self, x, y):
        self.point_count += len(x)
        return self._proj(x, y, inverse=True)


@needs_laspy
@pytest.mark.parametrize(("side_m", "uses_polynomial"), [(1e3, True), (1e5, True), (3e6, False)])
def test_the_polynomial_holds_to_a_tenth_of_a_millimetre_or_is_not_used(side_m, uses_polynomial):
    one_way_tolerance_m = 5e-5
    count = 50_000
    x, y = np.random.default_rng(1).uniform(0, side_m, (2, count)) + [[4e5], [5e6]]
    exact = CountingUtm()
    fitted = FittedProjection(exact)

    lon, lat = fitted.to_degrees(x, y)
    round_trip = fitted.from_degrees(lon, lat)

    assert (exact.point_count < count / 10) == uses_polynomial
    assert np.abs(np.subtract(exact.from_degrees(lon, lat), [x, y])).max() < one_way_tolerance_m
    assert np.abs(np.subtract(round_trip, [x, y])).max() < 2 * one_way_tolerance_m


def test_a_cancel_leaves_the_older_file(tmp_path):
    def cancel(fraction, label):
        raise Cancelled

    source = clouds.plain(tmp_path / "in.las", LON, LAT, Z)
    output = tmp_path / "out.las"
    output.write_bytes(b"older")
    with pytest.raises(Cancelled):
        transform_cloud(source, output, geoid_transformer(), progress=cancel)

    assert output.read_bytes() == b"older"
    assert file_names(tmp_path) == ["in.las", "out.las"]


@needs_laspy
@pytest.mark.parametrize("name", ["in.las", "in.laz"])
@pytest.mark.parametrize("share", [0.02, 0.1, 0.5, 0.9, 0.999])
def test_a_truncated_cloud_is_refused_by_name(tmp_path, name, share):
    path = write_in_degrees(tmp_path / name, LON[:40], version="1.4", point_format=6)
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * share)])

    with pytest.raises(CorruptError, match=name):
        samples.exercise_cloud(path)


@needs_laspy
@pytest.mark.parametrize("name", ["in.las", "in.laz"])
def test_damage_gives_a_result_or_a_clear_error(tmp_path, name):
    mutation_count = samples.mutation_count(400)
    path = write_in_degrees(tmp_path / name, LON[:40], version="1.4", point_format=6)
    refused = 0
    for damaged in samples.mutations(path.read_bytes(), mutation_count):
        path.write_bytes(damaged)
        try:
            samples.exercise_cloud(path)
        except GridError as error:
            assert f"'{name}'" in str(error)
            refused += 1

    # Both outcomes must occur, or the mutations test nothing.
    assert mutation_count / 20 < refused < mutation_count


def test_a_nadcon_grid_is_not_taken_for_a_cloud(tmp_path):
    with pytest.raises(FormatError, match="NADCON grid") as raised:
        samples.exercise_cloud(samples.records_file(tmp_path / "conus.las", grids.hills()))

    assert raised.value.code == "not-a-cloud"


def test_a_cloud_is_not_taken_for_a_nadcon_grid(tmp_path):
    with pytest.raises(FormatError, match="LAS point cloud"):
        open_grid(clouds.plain(tmp_path / "cloud.las", LON, LAT, Z))


@needs_laspy
def test_without_the_codec_laz_says_how_to_get_one(tmp_path, monkeypatch):
    source = write_in_degrees(tmp_path / "in.laz")
    monkeypatch.setattr(laz, "codec", lambda: None)
    with pytest.raises(FormatError, match=r"pip install laspy\[lazrs\].*PDAL") as raised:
        transform_cloud(source, tmp_path / "out.las", geoid_transformer())

    assert raised.value.code == "laz-codec-missing"
    assert file_names(tmp_path) == ["in.laz"]
