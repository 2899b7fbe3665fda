"""The formats that agencies publish in.

Real files are checked against the same grids in other formats. Where no real file is available, one is laid out from
the format's description. Lists of nodes have their own tests, in test_node_lists.py.
"""

import pickle

import numpy as np
import pytest

from datumgrids.core import (
    Bounds,
    Chain,
    ChoiceError,
    CorruptError,
    FormatError,
    GridError,
    convert_grid,
    open_chain,
    open_grid,
    save_chain,
    save_grid,
)
from datumgrids.core.formats import archive
from support import agencies, data, grids, peers
from support.agencies import HILLS, assert_hills, rows_of, text
from support.peers import gdal, needs_gdal

GTX_NODATA = -88.8888
FLOAT32_TOLERANCE_M = 2e-6
GDAL_COPY_TOLERANCE_M = 3e-6
PGM_TOLERANCE_M = 0.00151  # Half of the sample's scale.
CHECK_ROUNDING_MM = 0.051  # The values to check are rounded to a tenth of a millimetre.


def warning_codes(grid):
    return [notice.code for notice in grid.warnings()]


@pytest.mark.parametrize(
    ("name", "format", "difference_mm", "checks"),
    [
        ("formats/OSGM15_Malin.gri", None, 0.7, [(-6.26, 53.35, 56.1266), (-8.47, 51.9, 57.1865)]),
        ("formats/SLOVRP2016-Koper.gri", None, 0, [(14.51, 46.05, 46.4734), (15.65, 46.56, 46.5452)]),
        ("formats/HREF2018B_NN2000_EUREF89.bin", None, 0.01, [(10.75, 59.91, 39.1041), (18.96, 69.65, 31.1315)]),
        ("formats/EGM08_REDNAP_Canarias.txt", None, 0.03, [(-16.25, 28.46, 44.0660), (-15.43, 28.12, 43.6118)]),
        ("formats/GEOID_GRS80_Oesterreich.csv", None, 0, [(16.37, 48.21, 44.6456), (11.39, 47.27, 49.3205)]),
        ("formats/CR-2005_v1005.csv", "xyz-lat-lon", 0.05, [(14.42, 50.09, 44.8850), (16.61, 49.19, 44.6278)]),
        ("formats/GeodPT08.dat", "xyz-lon-lat", 0, [(-9.14, 38.72, 53.2992), (-8.61, 41.15, 55.0204)]),
        ("formats/ausgeoid09_gda94_v1.01_clip_1x1.dat", None, 0, [(142, -34, 5.880)]),
        ("formats/egm96-15.pgm", None, 1.5, [(-77, 40, -34.5048), (151.25, -33.75, 22.8865)]),
        ("mnt/corrON_v1-0_IGN78.tac", None, 0, [(9, 42, -0.0370)]),
        ("mnt/ggg00v2.tac", None, 0, [(-61.53, 16.24, -40.1306)]),
        ("geo/VERTCONW.94", None, 0, [(-109.65, 32.65, 0.6943), (-117.35, 41.35, 1.0387)]),
    ],
)
def test_real_geoids_give_the_values_of_their_copies_in_other_formats(more, name, format, difference_mm, checks):
    """Each check is a longitude, a latitude and the copy's value. The two files differ by up to `difference_mm`."""
    grid = open_grid(more(name), format=format)
    lon, lat, expected = np.transpose(checks)
    tolerance_m = (difference_mm + CHECK_ROUNDING_MM) / 1000

    assert grid.sample(lon, lat, "bilinear").value == pytest.approx(expected, abs=tolerance_m)
    if name.endswith(".94"):
        assert warning_codes(grid) == ["grid-unit-assumed"]
    else:
        assert not grid.warnings()


@needs_gdal
def test_the_czech_list_equals_its_geotiff_at_every_node(more):
    listed = open_grid(more("formats/CR-2005_v1005.csv"), format="xyz-lat-lon")
    geotiff = open_grid(more("projected/cz_cuzk_CR-2005.tif"))
    np.testing.assert_allclose(data.nodes(listed), data.nodes(geotiff), rtol=0, atol=6e-5)


@pytest.mark.parametrize(
    ("name", "lon_lat", "shifts_in_seconds"),
    [("prvi", (-67.5, 17.5), (1.34639, -7.07141)), ("ntv1_can.dat", (-69, 50), (1.83010, 0.12763))],
)
def test_real_shift_grids_agree_with_their_copies_and_with_proj(more, name, lon_lat, shifts_in_seconds):
    grid = open_grid(more(f"formats/{name}"))
    details = grid.describe(*lon_lat)
    assert (details.lon_seconds, details.lat_seconds) == pytest.approx(shifts_in_seconds, abs=6e-6)

    lon, lat = data.scattered(grid.bounds, 200, inset=0.01)
    moved = grid.transform(lon, lat)
    np.testing.assert_allclose([moved.lon, moved.lat], peers.hgridshift(grid.path, lon, lat), rtol=0, atol=1e-9)


def test_gravity_is_refused_as_not_being_heights(more):
    with pytest.raises(FormatError, match="mgal") as caught:
        open_grid(more("formats/icgem-sample.gdf"))
    assert caught.value.code == "not-heights"


@needs_gdal
def test_ggxf_gives_the_standards_values_to_their_last_digit(more):
    shifts = open_grid(more("ggxf/GGXFspec-E1.ggxf")).describe(7.7, 39.9666666667)
    assert (shifts.lat_seconds, shifts.lon_seconds) == pytest.approx((1.450, -2.410), abs=5e-4)

    geoid_rows = data.rows(more("ggxf/expected.csv"))[2:]
    for row in geoid_rows:
        sampled = open_grid(more("ggxf", row["file"])).sample(float(row["lon"]), float(row["lat"]))
        assert sampled.value == pytest.approx(float(row["value"]), abs=5e-5)


@pytest.mark.parametrize(
    ("write_sample", "key", "tolerance", "south_west"),
    [
        (agencies.gravsoft_binary, "gravsoft-bin", FLOAT32_TOLERANCE_M, (10, 50)),
        (agencies.ngs_ascii, "ngs-ascii", 0, (10, 50)),
        (agencies.ausgeoid, "ausgeoid", 0, (140, -10)),
        (agencies.pgm, "pgm", PGM_TOLERANCE_M, (-180, -90)),
        (agencies.gdf, "gdf", 0, (10, 50)),
        pytest.param(agencies.ggxf, "ggxf", 0, (10, 50), marks=needs_gdal),
        pytest.param(agencies.esri, "raster", FLOAT32_TOLERANCE_M, (10, 50), marks=needs_gdal),
    ],
)
def test_the_content_decides_under_any_name(tmp_path, write_sample, key, tolerance, south_west):
    grid = open_grid(write_sample(tmp_path / "no name.tmp"))

    assert_hills(grid, tolerance, south_west)
    assert grid.info.format == key
    assert bool(grid.warnings()) == (key == "raster")
    unpickled = pickle.loads(pickle.dumps(grid))
    assert unpickled.sample(*grid.bounds.centre) == grid.sample(*grid.bounds.centre)


def test_ngas_grd_repeats_its_first_column(tmp_path):
    row_values = np.arange(7.0)
    column_values = np.arange(13) % 12 / 16
    world = np.add.outer(row_values, column_values)
    grid = open_grid(text(tmp_path / "WW15MGH.GRD", "-90.0 90.0 .0 360.0 30 30\n\n", rows_of(world)))
    assert grid.sample([-15, 30], [90, -60]).value == pytest.approx([11 / 32, 5 + 1 / 16])


def test_japans_steps_are_rounded_and_999_is_nodata(tmp_path):
    header = "20.00000 120.00000 0.016667 0.025000 61 2 1 ver2.2\n"
    grid = open_grid(text(tmp_path / "gsigeo.asc", header, "999.0000 30\n" * 61))
    assert grid.bounds == Bounds(120, 20, 120.025, 21)
    assert np.isnan(data.nodes(grid)[:, 0]).all()


@pytest.mark.parametrize("counts", [("29.0", "8.0"), ("30.0", "9.0")], ids=["intervals", "nodes"])
def test_gsf_by_intervals_or_nodes_with_western_longitudes_and_nodata(tmp_path, counts):
    items = ["40.0", "260.0", "42.0", "267.25", *counts, *HILLS.ravel()[:-1], "N", "TO_ASHTECH"]
    grid = open_grid(text(tmp_path / "g.gsf", *(f"{item}\r\n" for item in items)))

    assert grid.bounds == Bounds(-100, 40, -92.75, 42)
    assert grid.sample(-99.75, 40).value == HILLS[0, 1]
    assert np.isnan(data.nodes(grid)[-1, -1, 0])

    save_grid(grid, tmp_path / "copy.gsf")
    lines = (tmp_path / "copy.gsf").read_text().split()
    assert [float(line) for line in lines[:7]] == [40, 260, 42, 267.25, 29, 8, HILLS[0, 0]]
    assert lines[-1] == "N"


def test_gravsoft_with_a_rough_step_on_its_own_line_and_fortrans_exponents(tmp_path):
    header = "50 55 10 10.5\n0.0167 0.5\n"
    dos_end_of_file = "\x1a"
    grid = open_grid(text(tmp_path / "g.gri", header, "0.40D+02 0.42D+02\n" * 301, dos_end_of_file))
    assert grid.sample(10.25, 54.99).value == 41


def test_gravsoft_in_eastings_and_northings_is_not_called_damaged(tmp_path):
    path = text(tmp_path / "g.txt", "5000000 5002000 400000 402000 1000 1000\n", "1 2 3\n" * 3)
    with pytest.raises(FormatError) as caught:
        open_grid(path)
    assert caught.value.code == "no-crs"


@pytest.mark.parametrize("name", ["bouguer.bin", "geoid_err.bin"])
def test_a_gravsoft_file_named_for_gravity_or_errors_gets_a_warning(tmp_path, name):
    assert warning_codes(open_grid(agencies.gravsoft_binary(tmp_path / name))) == ["may-not-be-heights"]


def test_six_numbers_that_fit_no_format_are_not_called_damaged(tmp_path):
    path = text(tmp_path / "g.txt", "1 2 3 4 5 6\n", "7\n" * 9)
    with pytest.raises(FormatError, match="another format|not a supported"):
        data.nodes(open_grid(path))


def test_six_numbers_that_fit_two_formats_need_the_format_named(tmp_path):
    path = agencies.rednap(tmp_path / "clip.txt")
    # Read as a GTX its 63 rows would pass the pole, so it can only be REDNAP.
    assert open_grid(path).sample(-4, 40).value == pytest.approx(HILLS[-1, 0])

    text(path, path.read_text().replace("63  30", "30 63"))
    with pytest.raises(ChoiceError) as caught:
        open_grid(path)
    assert list(caught.value.choices) == ["gtx-ascii", "rednap"]
    assert open_grid(path, format="gtx-ascii").bounds.north == 69


def test_a_file_is_refused_if_the_wrong_format_is_named(tmp_path):
    with pytest.raises(FormatError, match="NTv1") as caught:
        open_grid(agencies.rednap(tmp_path / "clip.txt"), format="ntv1")
    assert caught.value.code == "wrong-format"


def test_a_customary_nodata_value_among_similar_heights_is_a_height(tmp_path):
    path = text(tmp_path / "g.asc", "0 70 1 1 2 2 1\n-88.8888 -88.1 -89.3 -90\n")
    assert open_grid(path).sample(70, 0).value == -88.8888


@pytest.mark.parametrize("line_ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(("first_word", "blame"), [("4O.1", "line 7 has '4O.1'"), ("", "line 7 is unlike")])
def test_the_right_line_is_blamed(tmp_path, line_ending, first_word, blame):
    lines = ["50 52 10 17.25 0.25 0.25", "", *rows_of(HILLS).splitlines()]
    _, _, other_words = lines[6].partition(" ")
    lines[6] = f"{first_word} {other_words}"
    (tmp_path / "g.gri").write_bytes(line_ending.join(lines).encode())
    with pytest.raises(CorruptError, match=blame):
        data.nodes(open_grid(tmp_path / "g.gri"))


def test_the_right_line_is_blamed_among_columns_that_touch(tmp_path):
    header_lines = 22
    path = tmp_path / "a.asc"
    save_grid(open_grid(grids.ntv2(tmp_path / "a.gsb", [grids.Sub("A", 0, 0, 30, 30, 1)])), path)
    lines = path.read_text().splitlines()
    for index in range(header_lines, len(lines) - 1):
        lines[index] = "-10.000000-11.000000-12.000000-13.000000"
    lines[900] = "-10.000000-11.000000-12.000000-13.0000x0"
    text(path, "\n".join(lines))
    with pytest.raises(CorruptError, match="line 901 "):
        data.nodes(open_grid(path))


@pytest.mark.parametrize("name", ["g.xyz", "g.gri", "g.csv"])
def test_the_text_that_we_write_keeps_nodata(tmp_path, name):
    with_gaps = np.where(HILLS > 44, GTX_NODATA, HILLS)
    source = open_grid(grids.gtx(tmp_path / "g.gtx", with_gaps))
    assert convert_grid(source, tmp_path / name).rounding < 3e-6


@needs_gdal
@pytest.mark.parametrize(
    ("driver", "name"),
    [("GSBG", "g.grd"), ("GSAG", "g.grd"), ("GS7BG", "g.grd"), ("netCDF", "g.nc"), ("EHdr", "g.bil")],
)
def test_other_rasters_are_heights_with_a_warning(tmp_path, driver, name):
    if driver == "GS7BG" and gdal.__version__.startswith("3.13."):
        pytest.skip("this GDAL writes as many rows of a Surfer 7 grid as it has columns")
    gdal.Translate(str(tmp_path / name), str(grids.gtx(tmp_path / "g.gtx", HILLS)), format=driver)

    grid = open_grid(tmp_path / name)

    assert_hills(grid, GDAL_COPY_TOLERANCE_M)
    (warning,) = grid.warnings()
    assert warning.code == "plain-raster"
    assert "band 1" in warning


@needs_gdal
def test_a_rasters_prime_meridian_counts(tmp_path):
    ferro_west_of_greenwich = 53 / 3
    source = grids.gtx(tmp_path / "g.gtx", HILLS, west=10 + ferro_west_of_greenwich)
    gdal.Translate(str(tmp_path / "ferro.tif"), str(source), outputSRS="EPSG:4805")

    grid = open_grid(tmp_path / "ferro.tif")
    convert_grid(grid, tmp_path / "copy.tif")

    assert_hills(grid)
    assert_hills(open_grid(tmp_path / "copy.tif"))


@needs_gdal
def test_a_ggxf_group_that_changes_with_time_is_left_out_with_a_warning(tmp_path):
    grid = open_grid(agencies.ggxf(tmp_path / "a.ggxf", {"static": {}, "rate": {"timeFunctions.count": 1}}))
    assert_hills(grid)
    assert warning_codes(grid) == ["groups-left-out"]
    assert "not rate" in grid.warnings()[0]


@needs_gdal
def test_one_of_several_ggxf_groups_must_be_chosen(tmp_path):
    path = agencies.ggxf(tmp_path / "b.ggxf", {"one": {}, "other": {}})
    with pytest.raises(ChoiceError, match="one, other"):
        open_grid(path)
    assert open_grid(path, part="other").sample(10, 50).value == HILLS[0, 0] + 1


def test_a_zip_gives_its_one_grid(tmp_path):
    members = {
        "../up/g.gtx": grids.gtx(tmp_path / "g.gtx", HILLS),
        "__MACOSX/._g.gtx": "x",
        "read me.txt": "Geoid\n",
        "tests.csv": "lat,lon,h\n50.1,10.3,1\n50.72,11.1,2\n51.9,12.77,3\n50,14,4\n",
    }
    path = agencies.zipped(tmp_path / "one.zip", members)

    grid = open_grid(path)

    assert_hills(grid)
    assert grid.path == path
    assert not (tmp_path.parent / "up").exists()


def test_a_zip_of_two_grids_asks_which_and_a_chain_remembers(tmp_path):
    members = {"a/g.gtx": grids.gtx(tmp_path / "g.gtx", HILLS), "b/BETA2007.gsb": data.BETA}
    path = agencies.zipped(tmp_path / "two.zip", members)
    with pytest.raises(ChoiceError, match="a/g.gtx, b/BETA2007.gsb"):
        open_grid(path)

    save_chain(Chain([open_grid(path, part="BETA2007.gsb")]), tmp_path / "z.chain")
    chain = open_chain(tmp_path / "z.chain")

    assert chain.transform(9, 50).lon == open_grid(data.BETA).transform(9, 50).lon
    assert not chain.warnings()


@pytest.fixture
def zipped_hills(tmp_path):
    return agencies.zipped(tmp_path / "g.zip", {"g.gtx": grids.gtx(tmp_path / "g.gtx", HILLS)})


def test_a_damaged_zip_gives_the_right_values_or_an_error_that_names_it(tmp_path, zipped_hills):
    sound = zipped_hills.read_bytes()
    for offset in range(4, len(sound), 7):
        path = tmp_path / f"{offset}.zip"
        path.write_bytes(sound[:offset] + b"\xff" + sound[offset + 1 :])
        try:
            assert_hills(open_grid(path))
        except GridError as error:
            assert path.name in str(error)


def test_a_zip_that_unpacks_to_too_much_is_refused(zipped_hills, monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 1000)
    with pytest.raises(FormatError) as caught:
        open_grid(zipped_hills)
    assert caught.value.code == "archive-too-large"


def test_a_zip_without_a_grid_is_refused(tmp_path):
    with pytest.raises(FormatError) as caught:
        open_grid(agencies.zipped(tmp_path / "empty.zip", {"a.pdf": "text"}))
    assert caught.value.code == "no-grid-in-archive"
