"""Point files in any CRS, from workbooks, and to layers."""

import numpy as np
import pytest
from osgeo import ogr
from pyproj import CRS, Transformer

from support import data, peers
from support.processing import Failed, run, xyz

ANGLE_TOLERANCE_DEGREES = 1e-8
LENGTH_TOLERANCE = 1e-4
FORWARD = 0
REVERSE = 1
DECIMAL_DEGREES = 0
UTM = 3


@pytest.fixture
def transform(tmp_path):
    def transform(text, grid=data.BETA, **parameters):
        """Takes a path, or the contents of a file."""
        path = text
        if isinstance(text, str):
            path = tmp_path / "in.txt"
            path.write_text(text)
        transform.outcome = run("transformpointfile", INPUT=path, GRID=grid, OUTPUT=tmp_path / "out.csv", **parameters)
        return data.rows(tmp_path / "out.csv")

    return transform


def projected(code, lon, lat):
    return Transformer.from_crs(CRS(code).geodetic_crs, code, always_xy=True).transform(lon, lat)


def values(row, *names):
    tolerance = LENGTH_TOLERANCE
    if "lat" in names:
        tolerance = ANGLE_TOLERANCE_DEGREES
    return pytest.approx([float(row[f"out_{name}"]) for name in names], abs=tolerance)


@pytest.mark.parametrize(
    ("code", "lon", "lat"),
    [("EPSG:27700", -1.5, 52.5), ("EPSG:31468", 11.5, 48.1), ("EPSG:32188", -73.6, 45.5), ("EPSG:2263", -73.9, 40.7)],
    ids=["British National Grid", "Gauss-Krüger", "MTM", "State Plane in feet"],
)
def test_a_projected_crs_is_unprojected(transform, code, lon, lat):
    east, north = projected(code, lon, lat)
    (row,) = transform(f"P,N,E\n1,{north},{east}\n", data.EGM96, SOURCE_CRS=code, OUTPUT_COORDINATES=DECIMAL_DEGREES)
    assert values(row, "lon", "lat") == [lon, lat]


def test_the_output_follows_its_crs(transform):
    moved = peers.hgridshift(data.BETA, [9.25], [48.5])[:, 0]
    east, north = projected("EPSG:31467", 9.25, 48.5)
    surveyed = f"Nr;Y;X\n1;{east};{north}\n"
    assert values(transform(surveyed, SOURCE_CRS="EPSG:31467")[0], "lon", "lat") == list(moved)
    for text, source in (
        (surveyed, "EPSG:31467"),
        ("lat,lon\n48.5,9.25\n", None),
        (f"EPSG:31467\n{east} {north} 4\n", None),
    ):
        (row,) = transform(text, SOURCE_CRS=source, TARGET_CRS="EPSG:25833")
        assert values(row, "easting", "northing") == list(projected("EPSG:25833", *moved))
        assert not transform.outcome.warnings
    (row,) = transform("E,N\n518556.1,5372655.4\n", ZONE="32", TARGET_CRS="EPSG:25833", COORDINATES=UTM)
    assert row["out_zone"] == "33"


def test_a_crs_in_gons_from_paris(transform):
    (row,) = transform("lat,lon\n54.2,0.1\n", data.NTF, SOURCE_CRS="EPSG:4807")
    assert values(row, "lon", "lat") == list(peers.hgridshift(data.NTF, [2.337229167 + 0.09], [48.78])[:, 0])


@pytest.mark.parametrize(
    ("text", "parameters", "warning"),
    [
        ("E,N\n3518635.1,5374910.4\n", {"SOURCE_CRS": "EPSG:31467", "COORDINATES": UTM}, "It is used instead"),
        ("E,N\n518556.1,5372655.4\n", {"SOURCE_CRS": "EPSG:25833", "ZONE": "32"}, "Zone 32 is used, as given"),
        ("EPSG:31467\n3518635.1 5374910.4\n", {"SOURCE_CRS": "EPSG:5677"}, ""),
        ("EPSG:31468\n3518635.1 5374910.4\n", {"SOURCE_CRS": "EPSG:31467"}, "but the file states EPSG:31468"),
        ("E (ft),N (ft)\n3518635.1,5374910.4\n", {"SOURCE_CRS": "EPSG:31467"}, "states feet, but the CRS is in metres"),
    ],
)
def test_a_setting_that_contradicts_the_data_is_warned_of(transform, text, parameters, warning):
    assert transform(text, **parameters)[0]["status"] == "ok"
    assert warning in transform.outcome.warnings
    assert bool(warning) == bool(transform.outcome.warnings)


def test_points_far_from_their_crs_are_flagged_on_a_grid_that_takes_anything(transform):
    (row,) = transform("E,N,h\n2850400.1,580300.4,1\n", data.EGM96, ZONE="17N", SOURCE_CRS="EPSG:4326")
    assert row["status"] == "the easting is far outside the UTM zone"
    assert "points-flagged" in transform.outcome.codes
    (row,) = transform("E,N,h\n650000.1,4860000.4,1\n", data.EGM96, SOURCE_CRS="EPSG:2154")
    assert row["status"] == "far outside the area of EPSG:2154"


@pytest.mark.parametrize(("driver", "name"), [("XLSX", "book.xlsx"), ("ODS", "book.ods")])
def test_workbooks(transform, tmp_path, driver, name):
    book = ogr.GetDriverByName(driver).CreateDataSource(str(tmp_path / name))
    for title, lat in (("notes", None), ("day 1", 48.512345678901), ("day 2", 50.5)):
        sheet = book.CreateLayer(title, geom_type=ogr.wkbNone)
        for field, kind in (("Punkt", ogr.OFTString), ("Länge", ogr.OFTReal), ("Breite", ogr.OFTReal)):
            sheet.CreateField(ogr.FieldDefn(field, kind))
        feature = ogr.Feature(sheet.GetLayerDefn())
        for place, value in enumerate(("007", 9.25, lat) if lat else ("none",)):
            feature.SetField(place, value)
        sheet.CreateFeature(feature)
    del feature, sheet, book
    (row,) = transform(tmp_path / name)
    assert values(row, "lon", "lat") == list(peers.hgridshift(data.BETA, [9.25], [48.512345678901])[:, 0])
    assert row["Punkt"] == "007"
    assert "To read 'day 2', set Sheet" in transform.outcome.warnings
    assert transform(tmp_path / name, SHEET="day 2")[0]["Breite"] == "50.5"
    assert not transform.outcome.warnings
    with pytest.raises(Failed, match="It has: notes, day 1, day 2"):
        transform(tmp_path / name, SHEET="day 3")


@pytest.mark.parametrize("name", ["TEMPORARY_OUTPUT", "points.gpkg"])
def test_the_results_as_a_layer(transform, tmp_path, name):
    layer = name
    if name != "TEMPORARY_OUTPUT":
        layer = tmp_path / name
    transform("id,lat,lon,h\n007,48.5,9.25,100\nbad,x,9,1\n", data.EGM96, LAYER=layer)
    (feature,) = transform.outcome.features("LAYER")
    wanted = [9.25, 48.5, 100 - peers.vgridshift(data.EGM96, [9.25], [48.5])[0]]
    assert np.ravel(xyz([feature])) == pytest.approx(wanted, abs=1e-6)
    assert feature["id"] == "007"
    assert transform.outcome.layer("LAYER").crs().authid() == "EPSG:9707"  # WGS 84 + EGM96 height.


@pytest.mark.parametrize("output", ["SAME_LAYOUT", "LAYER"])
@pytest.mark.parametrize("name", ["in.csv", "out.csv"])
def test_no_further_output_replaces_the_input_or_the_result(transform, tmp_path, output, name):
    (tmp_path / "in.csv").write_text("lat,lon\n48.5,9.25\n")
    with pytest.raises(Failed, match="same"):
        transform(tmp_path / "in.csv", **{output: tmp_path / name})
    assert (tmp_path / "in.csv").read_text() == "lat,lon\n48.5,9.25\n"
    assert not (tmp_path / "out.csv").exists()


def test_a_datum_in_the_headings_chooses_the_direction_and_the_columns(transform):
    back = list(peers.hgridshift(data.BETA, [9.25], [48.5], inverse=True)[:, 0])
    assert values(transform("ETRS89 Latitude,ETRS89 Longitude\n48.5,9.25\n")[0], "lon", "lat") == back
    assert not transform.outcome.warnings
    transform("ETRS89 Latitude,ETRS89 Longitude\n48.5,9.25\n", DIRECTION=FORWARD)
    assert transform.outcome.codes == ["wrong-direction"]
    (row,) = transform("lat_DHDN,lon_DHDN,lat_ETRS89,lon_ETRS89\n50.1,8.1,48.5,9.25\n", DIRECTION=REVERSE)
    assert values(row, "lon", "lat") == back
    assert not transform.outcome.warnings


@pytest.mark.parametrize(
    ("text", "crs", "warning"),
    [
        ("Nr,X,Y,h\n1,244025.374,564400.263,260.0\n", "EPSG:2180", "two ways"),
        ("UTM Zone 33\nE,N,h\n518556.1,5372655.4,2\n", "EPSG:25832", "the file states zone 33"),
        ("E,N,h,EPSG\n518556.1,5372655.4,2,25833\n", "EPSG:25832", "the file states EPSG:25833"),
        ("E,N,h,Zone\n518556.1,5372655.4,2,1\n518566.1,5372655.4,2,4\n", "EPSG:25832", ""),
        ("Name,Position,Altitude\nWP1,32U 518554 5373278,400 m\n", "EPSG:4326", ""),
    ],
)
def test_zones_and_axes_that_a_file_states(transform, text, crs, warning):
    assert transform(text, data.EGM96, SOURCE_CRS=crs)[0]["status"] == "ok"
    assert warning in transform.outcome.warnings
    assert bool(warning) == bool(transform.outcome.warnings)


@pytest.mark.parametrize("position", ["-9999,-9999", "0.00,0.00"])
def test_a_marker_for_no_position_gets_no_height(tmp_path, position):
    sound = "450832.63,5981140.44,21.0\n450833.63,5981141.44,21.1"
    (tmp_path / "in.csv").write_text(f"easting,northing,h\n{sound}\n{position},20.0\n")
    given = {"INPUT": tmp_path / "in.csv", "GRID": data.EGM96, "SOURCE_CRS": "EPSG:32632", "OUTPUT": tmp_path / "o.csv"}
    assert run("transformpointfile", **given)["REJECTED_COUNT"] == 1
    assert "marker" in data.rows(tmp_path / "o.csv")[2]["status"]
