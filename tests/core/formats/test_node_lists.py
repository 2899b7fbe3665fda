"""Grids that are lists of nodes, one on each line."""

import random

import numpy as np
import pytest

from datumgrids.core import Chain, ChoiceError, CorruptError, FormatError, open_chain, open_grid, save_chain, save_grid
from support import data, grids
from support.agencies import HILLS, assert_hills, nodes, text
from support.peers import gdal, needs_gdal

DEGREES_PER_GON = 0.9


def lines_like(template, listed_nodes):
    """Returns a line for each node. The template may ask for the position and the height in several forms."""
    return [
        template.format(
            lat=lat,
            lon=lon,
            lat_gon=lat / DEGREES_PER_GON,
            lon_gon=lon / DEGREES_PER_GON,
            m=height,
            m_with_comma=str(height).replace(".", ","),
            cm=height * 100,
            mm=round(height * 1000),
        )
        for lat, lon, height in listed_nodes
    ]


LAT_LON_HEIGHT = lines_like("{lat},{lon},{m}\n", nodes())


def assert_refused(path, code):
    with pytest.raises(FormatError) as caught:
        open_grid(path)
    assert caught.value.code == code


@pytest.mark.parametrize(
    ("heading", "template"),
    [
        ("BREITE;LAENGE;UNDULATION;EPSG\n", "{lat};{lon};{m};4937\n"),
        ("\ufeffY_WGS84;X_WGS84;N\n", "{lat};{lon};{m}\n"),
        ("Geoid of somewhere, 2020\n\nid,Longitude,Latitude,sigma,N\n", "7,{lon},{lat},0.02,{m}\n"),
        ("ETRS89_lat_(deg)\tETRS89_lon_(deg)\tquasi-geoid_height_(m)\n", "{lat}\t{lon}\t{m}\r\n"),
        ("# Units: Zentimeter\nPoint ID  Latitude  Longitude  Geoid height\n", "7 {lat} {lon} {cm}\n"),
        ("lat (gon),lon (gon),h,H,N\n", "{lat_gon},{lon_gon},1,2,{m}\n"),
        ("# lon [deg] lat [deg] N [mm]\n", "  {lon}   {lat}  {mm}\n"),
        ('"Länge";"Breite";"Höhe"\n', "{lon};{lat};{m_with_comma}\n"),
    ],
)
def test_a_list_in_any_order_with_any_heading(tmp_path, heading, template):
    shuffled = nodes()
    random.Random(1).shuffle(shuffled)

    grid = open_grid(text(tmp_path / "list.csv", heading, *lines_like(template, shuffled)))

    assert_hills(grid, tolerance=1e-12)
    assert not grid.warnings()


def test_a_sparse_list_has_gaps_and_one_across_180_is_whole(tmp_path):
    lines = []
    for lat, lon, height in nodes(west=176):
        in_missing_column = lon == 177
        in_north_east_corner = lat + lon >= 233
        if not in_missing_column and not in_north_east_corner:
            lines.append(f"{(lon + 180) % 360 - 180} {lat} {height}\n")

    grid = open_grid(text(tmp_path / "g.xyz", *lines))

    assert grid.bounds.as_typed() == (176, 50, -177.25, 52)
    assert grid.sample(-179, 50.25).value == HILLS[1, 20]
    assert not grid.sample(-177.4, 51.9).ok


def test_latitude_and_longitude_that_cannot_be_told_apart_are_asked_for(tmp_path):
    path = text(tmp_path / "g.xyz", *lines_like("{lat} {lon} {m}\n", nodes()))
    with pytest.raises(ChoiceError, match="latitude first.*longitude first") as caught:
        open_grid(path)
    assert caught.value.keyword == "format"
    assert list(caught.value.choices) == ["xyz-lat-lon", "xyz-lon-lat"]

    grid = open_grid(path, format="xyz-lat-lon")
    assert_hills(grid)

    save_chain(Chain([grid]), tmp_path / "g.chain")
    assert open_chain(tmp_path / "g.chain").apply(10, 50, 0).height == -HILLS[0, 0]


@pytest.mark.parametrize(("key", "heading"), [("xyz-lat-lon", "lat lon N\n"), ("xyz-lon-lat", "lon lat N\n")])
def test_a_list_that_we_wrote_can_be_given_a_heading(tmp_path, key, heading):
    path = tmp_path / "g.txt"
    save_grid(open_grid(grids.gtx(tmp_path / "g.gtx", HILLS, dtype=">f8")), path, key)
    text(path, heading, path.read_text())

    grid = open_grid(path)

    assert grid.info.format == "xyz"
    assert_hills(grid)


def test_a_list_of_shifts_needs_its_unit(tmp_path):
    lines = [f"{lat}\t{lon}\t{value / 1e5}\t{-value / 2e5}\n" for lat, lon, value in nodes()]
    heading = "RD_latitude_(deg)\tRD_longitude_(deg)\tlatitude_correction_(deg)\tlongitude_correction_(deg)\n"

    moved = open_grid(text(tmp_path / "rdcorr.txt", heading, *lines)).transform(10, 50)

    assert moved.lon == pytest.approx(10 - HILLS[0, 0] / 2e5, abs=1e-13)
    assert moved.lat == pytest.approx(50 + HILLS[0, 0] / 1e5, abs=1e-13)
    assert_refused(text(tmp_path / "bare.txt", "lat lon dlat dlon\n", *lines), "shift-unit-missing")


@pytest.mark.parametrize(
    "heading", ["lat (S),lon (W),dlat (sec),dlon_W (sec)\n", "# positive west\nlat S,lon W,dlat (sec),dlon (sec)\n"]
)
def test_a_heading_may_count_west_and_south(tmp_path, heading):
    grid = open_grid(text(tmp_path / "g.csv", heading, *lines_like("{lat},{lon},0,3.6\n", nodes())))
    assert grid.transform(-11, -51).lon == pytest.approx(-11.001, abs=1e-12)


@pytest.mark.parametrize("nodata", ["-88.8888", "-99", "99.999", "#N/A", "*******"])
def test_a_customary_nodata_value_far_from_every_height_is_nodata(tmp_path, nodata):
    lines = list(LAT_LON_HEIGHT)
    row, column = (4, 8)
    lines[row * HILLS.shape[1] + column] = f"51.0,12.0,{nodata}\n"
    grid = open_grid(text(tmp_path / "g.csv", "lat,lon,N\n", *lines))
    assert np.isnan(data.nodes(grid)).sum() == 1


@pytest.mark.parametrize(
    ("heading", "lines", "code"),
    [
        ("lat,lon,N\n", LAT_LON_HEIGHT[:-5], "list-cut-short"),
        ("lat,lon,first,second\n", lines_like("{lat},{lon},{m},1\n", nodes()), "height-column-assumed"),
    ],
)
def test_a_doubtful_list_gets_a_warning(tmp_path, heading, lines, code):
    (warning,) = open_grid(text(tmp_path / "g.csv", heading, *lines)).warnings()
    assert warning.code == code


def test_scattered_points_are_not_a_grid(tmp_path):
    lines = [f"{50 + height % 0.37:.5f},{10 + height % 0.91:.5f},{height}\n" for height in HILLS.ravel()]
    assert_refused(text(tmp_path / "g.txt", "lat,lon,N\n", *lines), "not-a-grid")


def test_a_node_with_two_values_is_refused(tmp_path):
    assert_refused(text(tmp_path / "g.txt", "lat,lon,N\n", *LAT_LON_HEIGHT, "50,10,1\n"), "duplicate-node")


@pytest.mark.parametrize("heading", ["lat,lon,anomaly (mGal)\n", "lat,lon,dg\n"])
def test_a_list_of_gravity_is_refused(tmp_path, heading):
    with pytest.raises(FormatError, match="gravity") as caught:
        open_grid(text(tmp_path / "g.txt", heading, *LAT_LON_HEIGHT))
    assert caught.value.code == "not-heights"


@pytest.mark.parametrize(
    ("heading", "template"),
    [("lat,lon,dN (m),dE (m)\n", "{lat},{lon},{m},1\n"), ("lat,lon,vE,vN,vU\n", "{lat},{lon},{m},1,2\n")],
)
def test_shifts_in_metres_and_velocities_need_a_crs(tmp_path, heading, template):
    assert_refused(text(tmp_path / "g.txt", heading, *lines_like(template, nodes())), "no-crs")


def test_eastings_and_northings_need_a_crs(tmp_path):
    lines = [f"{lat * 1e5},{lon * 4e4},{height}\n" for lat, lon, height in nodes()]
    assert_refused(text(tmp_path / "g.txt", "north,east,N\n", *lines), "no-crs")


def test_the_right_line_is_blamed(tmp_path):
    lines = list(LAT_LON_HEIGHT)
    lines[100] = "50,11,x\n"
    with pytest.raises(CorruptError, match="line 102 has 'x'"):
        open_grid(text(tmp_path / "g.csv", "lat,lon,N\n", *lines))


@needs_gdal
def test_gdal_reads_the_list_that_we_write(tmp_path):
    save_grid(open_grid(grids.gtx(tmp_path / "g.gtx", HILLS)), tmp_path / "g.xyz")

    dataset = gdal.Open(str(tmp_path / "g.xyz"))

    heights = dataset.ReadAsArray()
    *_, lat_step = dataset.GetGeoTransform()
    if lat_step < 0:
        heights = heights[::-1]
    np.testing.assert_allclose(heights, HILLS, atol=3e-6)
