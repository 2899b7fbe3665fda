"""The formats that agencies publish in: real files at their twins' values, and files laid out from descriptions."""

import pickle
import random
import zipfile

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
from support.agencies import HILLS, nodes, rows_of, text
from support.peers import gdal, needs_gdal


def assert_hills(path, tolerance=2e-6, corner=(10, 50), **options):
    grid = open_grid(path, **options)
    assert grid.bounds.as_typed()[:2] == pytest.approx(corner)
    np.testing.assert_allclose(data.nodes(grid)[..., 0], HILLS, rtol=0, atol=tolerance)
    return grid


@pytest.mark.parametrize(
    ("name", "format", "within", "checks"),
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
def test_real_geoids_give_their_twins_values(more, name, format, within, checks):
    """`within` is the millimetres by which file and twin differ; the checks are rounded to a tenth."""
    grid, (lon, lat, wanted) = open_grid(more(name), format=format), np.transpose(checks)
    assert grid.sample(lon, lat, "bilinear").value == pytest.approx(wanted, abs=(within + 0.051) / 1000)
    assert not grid.warnings() or name.endswith(".94")


@needs_gdal
def test_the_czech_list_is_its_twin_at_every_node(more):
    one, other = (
        open_grid(more("formats/CR-2005_v1005.csv"), format="xyz-lat-lon"),
        open_grid(more("projected/cz_cuzk_CR-2005.tif")),
    )
    np.testing.assert_allclose(data.nodes(one), data.nodes(other), rtol=0, atol=6e-5)


@pytest.mark.parametrize(
    ("name", "place", "seconds"),
    [("prvi", (-67.5, 17.5), (1.34639, -7.07141)), ("ntv1_can.dat", (-69, 50), (1.83010, 0.12763))],
)
def test_real_shift_grids_give_their_twins_values_and_projs(more, name, place, seconds):
    grid = open_grid(more(f"formats/{name}"))
    details = grid.describe(*place)
    assert (details.lon_seconds, details.lat_seconds) == pytest.approx(seconds, abs=6e-6)
    lon, lat = data.scattered(grid.bounds, 200, inset=0.01)
    moved = grid.transform(lon, lat)
    np.testing.assert_allclose([moved.lon, moved.lat], peers.hgridshift(grid.path, lon, lat), rtol=0, atol=1e-9)


def test_gravity_is_refused_as_not_being_heights(more):
    with pytest.raises(FormatError, match="mgal, which are not heights"):
        open_grid(more("formats/icgem-sample.gdf"))


@needs_gdal
def test_ggxf_gives_the_standards_values_to_their_last_digit(more):
    shifts = open_grid(more("ggxf/GGXFspec-E1.ggxf")).describe(7.7, 39.9666666667)
    assert (shifts.lat_seconds, shifts.lon_seconds) == pytest.approx((1.450, -2.410), abs=5e-4)
    for row in data.rows(more("ggxf/expected.csv"))[2:]:
        found = open_grid(more(f"ggxf/{row['file']}")).sample(float(row["lon"]), float(row["lat"]))
        assert found.value == pytest.approx(float(row["value"]), abs=5e-5)


@pytest.mark.parametrize(
    ("make", "key", "tolerance", "corner"),
    [
        (agencies.gravsoft_binary, "gravsoft-bin", 2e-6, (10, 50)),
        (agencies.ngs_ascii, "ngs-ascii", 0, (10, 50)),
        (agencies.ausgeoid, "ausgeoid", 0, (140, -10)),
        (agencies.pgm, "pgm", 0.00151, (-180, -90)),
        (agencies.gdf, "gdf", 0, (10, 50)),
        pytest.param(agencies.ggxf, "ggxf", 0, (10, 50), marks=needs_gdal),
        pytest.param(agencies.esri, "raster", 2e-6, (10, 50), marks=needs_gdal),
    ],
)
def test_the_content_decides_under_any_name(tmp_path, make, key, tolerance, corner):
    grid = assert_hills(make(tmp_path / "no name.tmp"), tolerance, corner)
    assert grid.info.format == key and bool(grid.warnings()) == (key == "raster")
    assert pickle.loads(pickle.dumps(grid)).sample(*grid.bounds.centre) == grid.sample(*grid.bounds.centre)


def test_ngas_grd_repeats_its_first_column_and_japans_steps_are_rounded(tmp_path):
    world = np.add.outer(np.arange(7.0), np.arange(13) % 12 / 16)
    grid = open_grid(text(tmp_path / "WW15MGH.GRD", "-90.0 90.0 .0 360.0 30 30\n\n", rows_of(world)))
    assert grid.sample([-15, 30], [90, -60]).value == pytest.approx([11 / 32, 5 + 1 / 16])
    japan = text(tmp_path / "gsigeo.asc", "20.00000 120.00000 0.016667 0.025000 61 2 1 ver2.2\n", "999.0000 30\n" * 61)
    assert (
        open_grid(japan).bounds == Bounds(120, 20, 120.025, 21) and np.isnan(data.nodes(open_grid(japan))[:, 0]).all()
    )


@pytest.mark.parametrize("counts", [(29, 8), (30, 9)])
def test_gsf_by_intervals_or_nodes_with_western_longitudes_and_nulls(tmp_path, counts):
    values = [f"{value}\r\n" for value in HILLS.ravel()[:-1]]
    path = text(
        tmp_path / "g.gsf",
        "40.0\r\n260.0\r\n42.0\r\n267.25\r\n{}.0\r\n{}.0\r\n".format(*counts),
        *values,
        "N\r\nTO_ASHTECH\r\n",
    )
    grid = open_grid(path)
    assert grid.bounds == Bounds(-100, 40, -92.75, 42) and grid.sample(-99.75, 40).value == HILLS[0, 1]
    assert np.isnan(data.nodes(grid)[-1, -1, 0])
    save_grid(grid, tmp_path / "copy.gsf")
    lines = (tmp_path / "copy.gsf").read_text().split()
    assert [*map(float, lines[:7]), lines[-1]] == [40, 260, 42, 267.25, 29, 8, HILLS[0, 0], "N"]


@pytest.mark.parametrize(
    ("heading", "line"),
    [
        ("BREITE;LAENGE;UNDULATION;EPSG\n", "{lat};{lon};{n};4937\n"),
        ("\ufeffY_WGS84;X_WGS84;N\n", "{lat};{lon};{n}\n"),
        ("Geoid of somewhere, 2020\n\nid,Longitude,Latitude,sigma,N\n", "7,{lon},{lat},0.02,{n}\n"),
        ("ETRS89_lat_(deg)\tETRS89_lon_(deg)\tquasi-geoid_height_(m)\n", "{lat}\t{lon}\t{n}\r\n"),
        ("# Units: Zentimeter\nPoint ID  Latitude  Longitude  Geoid height\n", "7 {lat} {lon} {cm}\n"),
        ("lat (gon),lon (gon),h,H,N\n", "{lat_gon},{lon_gon},1,2,{n}\n"),
        ("# lon [deg] lat [deg] N [mm]\n", "  {lon}   {lat}  {mm}\n"),
        ('"Länge";"Breite";"Höhe"\n', "{lon};{lat};{comma}\n"),
    ],
)
def test_a_list_in_any_order_with_any_heading(tmp_path, heading, line):
    listed = nodes()
    random.Random(1).shuffle(listed)
    lines = (
        line.format(
            lat=y,
            lon=x,
            n=n,
            mm=round(n * 1000),
            cm=n * 100,
            lat_gon=y / 0.9,
            lon_gon=x / 0.9,
            comma=str(n).replace(".", ","),
        )
        for y, x, n in listed
    )
    assert not assert_hills(text(tmp_path / "list.csv", heading, *lines), 1e-12).warnings()


def test_a_sparse_list_has_gaps_and_one_across_180_is_whole(tmp_path):
    listed = [node for node in nodes(west=176) if node[1] != 177 and node[0] + node[1] < 233]
    grid = open_grid(text(tmp_path / "g.xyz", *(f"{(x + 180) % 360 - 180} {y} {n}\n" for y, x, n in listed)))
    assert grid.bounds.as_typed() == (176, 50, -177.25, 52)
    assert grid.sample(-179, 50.25).value == HILLS[1, 20] and not grid.sample(-177.4, 51.9).ok


def test_latitude_and_longitude_that_cannot_be_told_apart_are_asked_for(tmp_path):
    path = text(tmp_path / "g.xyz", *(f"{y} {x} {n}\n" for y, x, n in nodes()))
    with pytest.raises(ChoiceError, match="latitude first.*longitude first") as caught:
        open_grid(path)
    assert (caught.value.keyword, list(caught.value.choices)) == ("format", ["xyz-lat-lon", "xyz-lon-lat"])
    save_chain(Chain([assert_hills(path, format="xyz-lat-lon")]), tmp_path / "g.chain")
    assert open_chain(tmp_path / "g.chain").apply(10, 50, 0).height == -HILLS[0, 0]


def test_a_list_of_shifts_needs_its_unit(tmp_path):
    lines = [f"{y}\t{x}\t{n / 1e5}\t{-n / 2e5}\n" for y, x, n in nodes()]
    heading = "RD_latitude_(deg)\tRD_longitude_(deg)\tlatitude_correction_(deg)\tlongitude_correction_(deg)\n"
    moved = open_grid(text(tmp_path / "rdcorr.txt", heading, *lines)).transform(10, 50)
    assert (moved.lon, moved.lat) == pytest.approx((10 - HILLS[0, 0] / 2e5, 50 + HILLS[0, 0] / 1e5), abs=1e-13)
    with pytest.raises(FormatError, match="degrees or seconds"):
        open_grid(text(tmp_path / "bare.txt", "lat lon dlat dlon\n", *lines))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["lat,lon,N\n", *(f"{50 + n % 0.37:.5f},{10 + n % 0.91:.5f},{n}\n" for *_, n in nodes())], "file of points"),
        (["lat,lon,N\n", *(f"{y},{x},{n}\n" for y, x, n in nodes()), "50,10,1\n"], "twice"),
        (["lat,lon,anomaly (mGal)\n", *(f"{y},{x},{n}\n" for y, x, n in nodes())], "gravity"),
        (["lat,lon,dg\n", *(f"{y},{x},{n}\n" for y, x, n in nodes())], "gravity"),
        (["lat,lon,dN (m),dE (m)\n", *(f"{y},{x},{n},1\n" for y, x, n in nodes())], "shifts in metres"),
        (["lat,lon,vE,vN,vU\n", *(f"{y},{x},{n},1,2\n" for y, x, n in nodes())], "velocities"),
        (["north,east,N\n", *(f"{y * 1e5},{x * 4e4},{n}\n" for y, x, n in nodes())], "names their CRS"),
        (["5000000 5002000 400000 402000 1000 1000\n", "1 2 3\n" * 3], "eastings and northings"),
        (["1 2 3 4 5 6\n", "7\n" * 9], "another format|not a supported"),
    ],
)
def test_what_is_no_grid_is_not_called_damaged(tmp_path, lines, cause):
    with pytest.raises(FormatError, match=cause):
        data.nodes(open_grid(text(tmp_path / "g.txt", *lines)))


def test_six_numbers_that_fit_two_formats_are_refused_by_name(tmp_path):
    path = agencies.rednap(tmp_path / "clip.txt")
    assert open_grid(path).sample(-4, 40).value == pytest.approx(HILLS[-1, 0])  # As a GTX it passes the pole.
    with pytest.raises(ChoiceError, match="GTX ASCII.*REDNAP"):
        open_grid(text(path, path.read_text().replace("63  30", "30 63")))
    assert open_grid(path, format="gtx-ascii").bounds.north == 69
    with pytest.raises(FormatError, match="does not begin as NTv1"):
        open_grid(path, format="ntv1")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(("word", "blame"), [("4O.1", "line 7 has '4O.1'"), ("", "line 7 is unlike")])
def test_the_right_line_is_blamed(tmp_path, ending, word, blame):
    lines = ["50 52 10 17.25 0.25 0.25", "", *rows_of(HILLS).splitlines()]
    lines[6] = f"{word} {lines[6].partition(' ')[2]}"
    (tmp_path / "g.gri").write_bytes(ending.join(lines).encode())
    with pytest.raises(CorruptError, match=blame):
        data.nodes(open_grid(tmp_path / "g.gri"))


def test_the_right_line_is_blamed_among_columns_that_touch_and_in_a_list(tmp_path):
    grid = open_grid(grids.ntv2(tmp_path / "a.gsb", [grids.Sub("A", 0, 0, 30, 30, 1)]))
    save_grid(grid, tmp_path / "a.asc")
    lines = (tmp_path / "a.asc").read_text().splitlines()
    lines[22:-1] = ["-10.000000-11.000000-12.000000-13.000000"] * (len(lines) - 23)
    lines[900] = "-10.000000-11.000000-12.000000-13.0000x0"
    with pytest.raises(CorruptError, match="line 901 "):
        data.nodes(open_grid(text(tmp_path / "a.asc", "\n".join(lines))))
    listed = [f"{y},{x},{n}\n" for y, x, n in nodes()]
    with pytest.raises(CorruptError, match="line 102 has 'x'"):
        open_grid(text(tmp_path / "g.csv", "lat,lon,N\n", *listed[:100], "50,11,x\n", *listed[101:]))


@needs_gdal
@pytest.mark.parametrize("name", ["g.xyz", "g.gri", "g.csv"])
def test_what_we_write_keeps_gaps_and_gdal_reads_the_lists(tmp_path, name):
    values = np.where(HILLS > 44, -88.8888, HILLS)
    source = open_grid(grids.gtx(tmp_path / "g.gtx", values))
    assert convert_grid(source, tmp_path / name).rounding < 3e-6
    if name == "g.xyz":
        save_grid(open_grid(grids.gtx(tmp_path / "g.gtx", HILLS)), tmp_path / name)
        theirs = gdal.Open(str(tmp_path / name))
        np.testing.assert_allclose(
            theirs.ReadAsArray()[:: 1 if theirs.GetGeoTransform()[5] > 0 else -1], HILLS, atol=3e-6
        )


@needs_gdal
@pytest.mark.parametrize(
    ("driver", "name"),
    [("GSBG", "g.grd"), ("GSAG", "g.grd"), ("GS7BG", "g.grd"), ("netCDF", "g.nc"), ("EHdr", "g.bil")],
)
def test_other_rasters_are_heights_with_a_notice(tmp_path, driver, name):
    if driver == "GS7BG" and gdal.__version__.startswith("3.13."):
        pytest.skip("this GDAL writes as many rows of a Surfer 7 grid as it has columns")
    gdal.Translate(str(tmp_path / name), str(grids.gtx(tmp_path / "g.gtx", HILLS)), format=driver)
    (notice,) = assert_hills(tmp_path / name, 3e-6).warnings()
    assert "assumed that band 1 holds separations in metres" in notice


@needs_gdal
def test_ggxf_groups_are_chosen_and_one_that_changes_with_time_is_announced(tmp_path):
    timed = agencies.ggxf(tmp_path / "a.ggxf", {"static": {}, "rate": {"timeFunctions.count": 1}})
    assert "not rate" in assert_hills(timed).warnings()[0]
    both = agencies.ggxf(tmp_path / "b.ggxf", {"one": {}, "other": {}})
    with pytest.raises(ChoiceError, match="one, other"):
        open_grid(both)
    assert open_grid(both, part="other").sample(10, 50).value == HILLS[0, 0] + 1


def test_a_zip_gives_its_one_grid_or_asks_which(tmp_path):
    geoid = grids.gtx(tmp_path / "g.gtx", HILLS)
    others = {"read me.txt": "Geoid\n", "tests.csv": "lat,lon,h\n50.1,10.3,1\n50.72,11.1,2\n51.9,12.77,3\n50,14,4\n"}
    path = agencies.zipped(tmp_path / "one.zip", {"../up/g.gtx": geoid, "__MACOSX/._g.gtx": "x", **others})
    assert assert_hills(path).path == path and not (tmp_path.parent / "up").exists()
    two = agencies.zipped(tmp_path / "two.zip", {"a/g.gtx": geoid, "b/BETA2007.gsb": data.BETA})
    with pytest.raises(ChoiceError, match="a/g.gtx, b/BETA2007.gsb"):
        open_grid(two)
    save_chain(Chain([open_grid(two, part="BETA2007.gsb")]), tmp_path / "z.chain")
    chain = open_chain(tmp_path / "z.chain")
    assert chain.transform(9, 50).lon == open_grid(data.BETA).transform(9, 50).lon and not chain.warnings()


def test_a_zip_has_limits_and_may_be_damaged(tmp_path, monkeypatch):
    sound = agencies.zipped(tmp_path / "g.zip", {"g.gtx": grids.gtx(tmp_path / "g.gtx", HILLS)}).read_bytes()
    for at in range(4, len(sound), 7):
        path = tmp_path / f"{at}.zip"
        path.write_bytes(sound[:at] + b"\xff" + sound[at + 1 :])
        try:
            assert_hills(path)
        except GridError as error:
            assert path.name in str(error)
    monkeypatch.setattr(archive, "MAX_BYTES", 1000)
    with pytest.raises(FormatError, match="limits for a zip"):
        open_grid(tmp_path / "g.zip")
    with zipfile.ZipFile(tmp_path / "empty.zip", "w") as other:
        other.writestr("a.pdf", "text")
    with pytest.raises(FormatError, match="no grid in it"):
        open_grid(tmp_path / "empty.zip")


@pytest.mark.parametrize(
    "heading", ["lat (S),lon (W),dlat (sec),dlon_W (sec)\n", "# positive west\nlat S,lon W,dlat (sec),dlon (sec)\n"]
)
def test_a_heading_may_count_west_and_south(tmp_path, heading):
    grid = open_grid(text(tmp_path / "g.csv", heading, *(f"{y},{x},0,3.6\n" for y, x, _ in nodes())))
    assert grid.transform(-11, -51).lon == pytest.approx(-11.001, abs=1e-12)


@pytest.mark.parametrize("marker", ["-88.8888", "-99", "99.999", "#N/A", "*******"])
def test_a_marker_far_from_every_height_is_no_value(tmp_path, marker):
    lines = (f"{y},{x},{marker if (y, x) == (51, 12) else n}\n" for y, x, n in nodes())
    assert np.isnan(data.nodes(open_grid(text(tmp_path / "g.csv", "lat,lon,N\n", *lines)))).sum() == 1
    deep = text(tmp_path / "g.asc", "0 70 1 1 2 2 1\n-88.8888 -88.1 -89.3 -90\n")
    assert open_grid(deep).sample(70, 0).value == -88.8888


def test_gravsoft_with_a_rough_step_on_its_own_line_and_fortrans_exponents(tmp_path):
    grid = open_grid(text(tmp_path / "g.gri", "50 55 10 10.5\n0.0167 0.5\n", "0.40D+02 0.42D+02\n" * 301, "\x1a"))
    assert grid.sample(10.25, 54.99).value == 41


@needs_gdal
def test_a_rasters_prime_meridian_counts(tmp_path):
    gdal.Translate(
        str(tmp_path / "f.tif"), str(grids.gtx(tmp_path / "g.gtx", HILLS, west=10 + 53 / 3)), outputSRS="EPSG:4805"
    )
    convert_grid(assert_hills(tmp_path / "f.tif"), tmp_path / "copy.tif")
    assert_hills(tmp_path / "copy.tif")
