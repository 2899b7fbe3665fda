"""What the columns are taken to mean, and that every line is accounted for."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

from datumgrids.core import Bounds, GridError, open_grid
from datumgrids.core.base.units import AS_STATED
from datumgrids.core.points import PointTransformer
from datumgrids.core.points.detection.context import DetectionContext, LocatedCells
from datumgrids.core.points.detection.detect import detect_columns
from datumgrids.core.points.detection.file_structure import take_sample
from datumgrids.core.points.detection.nmea import nmea_layout
from datumgrids.core.points.typed import split_pasted
from support import data

SEPARATION = 48.4866
"""Of EGM96 at 48.5 N, 9.25 E."""
METRES_PER_FOOT = 0.3048

MILLIMETRE = 1e-3
LAST_DECIMAL_OF_HEIGHTS = 1e-4
LAST_DECIMAL_OF_COPIED_DEGREES = 1e-9


@pytest.fixture
def detect(transform_file):
    """Transforms a file with its type of coordinates left to detection, by default with EGM96."""

    def detect(content, grid=data.EGM96, **options):
        return transform_file(content, grid, input="automatic", output="decimal", **options)

    return detect


def assert_result(row, **expected):
    """The keywords are output columns without their "out_"."""
    actual = {name: float(row[f"out_{name}"]) for name in expected}
    assert actual == pytest.approx(expected, abs=LAST_DECIMAL_OF_HEIGHTS)


def assert_is_usual_point(row):
    """Nearly every file here holds the point 48.5 N, 9.25 E, 100 m above the ellipsoid."""
    assert_result(row, lat=48.5, lon=9.25, height=100 - SEPARATION)


@pytest.mark.parametrize(
    "content",
    [
        "Punt;Lengtegraad;Breedtegraad;NAP hoogte;Ellipsoïdische hoogte\nA;9,25;48,5;7;100\n",
        "Punto,Longitud,Latitud,Cota ortométrica,Altura elipsoidal\nA,9.25,48.5,7,100\n",
        "Punto\tLatitudine\tLongitudine\tQuota slm\tAltezza ellissoidica\nA\t48.5\t9.25\t7\t100\n",
        "GPSLONGITUDE,GPSLATITUDE,HDOP,HAE\n9.25,48.5,0.9,100\n",
        "Base latitude,Base longitude,Latitude,Longitude,Rod height,Height\n40.1,3.1,48.5,9.25,2,100\n",
        "Base lat,Base lon\n40.1,3.1\n\nname,lon,lat,h\nA,9.25,48.5,100\n",
        "Name,Latitude,,,Longitude,,,h\n,D,M,S,D,M,S,m\nA,48,30,0,9,15,0,100\n",
        "A 48° 30' 00.0\" N 9° 15' 00.0\" E 100.0\n",
        "A,9.25E,48.5N,100.0\n",
        "1\t354121.123456\t[2250]\t-12,N\t23,E\t193,V\t48.5,Lat\t9.25,Lon\t100.000,Ellh\t0.012, 0.011, 0.025\t50,Q\n",
        "wkt_geom\tid\nPointZ (9.25 48.5 100)\t1\n",
        "$PTNL,GGK,102939.00,051910,4830.0,N,00915.0,E,3,12,1.4,EHT100.0,M*73\n",
        "NMEA,$GNGNS,102939.00,4830.0,N,00915.0,E,RR,12,0.9,53.1,46.9,,*73\n",
        "Angle format: DDD.MMSSsss\nlat,lon,h\n48.3000,9.1500,100\n",
        "Ponto;Latitude;Longitude;Altitude Ortométrica;Altitude Geométrica\nA;48,5;9,25;7,5;100\n",
        "WKT;name\nPOINT Z (9.25 48.5 100);A\n",
        'name,"lon, lat",h\nA,"9.25, 48.5",100\n',
        "lon,lat,h\n1,9.25,48.5,100.0\n",
        "id Ortho Height Latitude Longitude Ellipsoid Height\nBM1 7.5 48.500000 9.250000 100.000\n",
        "lat,lon,h\n4830.000,915.000,100\n",
        "lat,lon,h\n483000.0,91500.0,100\n",
        "lat (gon),lon (gon),h\n53.88888889,10.27777778,100\n",
        "lat (dd.mmss),lon (dd.mmss),h\n48.3000,9.1500,100\n",
        "lat\u2003lon\u00a0h\n\u200e48.5\u2009 9.25\u202f100\n",
        "%  GPST latitude(d'\") longitude(d'\") height(m) Q\n2312 381600.000 48 30 00.00000 9 15 00.00000 100.0000 1\n",
        "$GPGGA,123519,4830.000,N,00915.000,E,1,08,0.9,53.1,M,46.9,M,,*47\n$GPGSA,A,3,04,05,,,2.5,1.3,2.1*39\n",
    ],
)
def test_files_that_say_enough_are_read_without_a_warning(detect, content):
    outcome = detect(content)
    (row,) = outcome.rows
    assert_is_usual_point(row)
    assert outcome.codes == []


def test_the_direction_chooses_the_height(detect):
    content = "lat,lon,Orthometric height,Ellipsoidal height\n48.5,9.25,7,100\n"
    outcome = detect(content, reverse=True)
    assert_result(outcome.rows[0], height=7 + SEPARATION)
    assert outcome.codes == []

    warning = detect(content, columns="lat,lon,3").warning("height-type-mismatch")
    assert "above a geoid or sea level, but they are taken as above the ellipsoid" in warning


@pytest.mark.parametrize(
    "content",
    [
        "lat,lon,h\n,,ft\n48.5,9.25,100\n",
        "lat,lon,h\n48.5,9.25,100 ft\n",
        "Units: feet\nlat,lon,h\n48.5,9.25,100\n",
        "# Heights in feet\nlat,lon,h\n48.5,9.25,100\n",
        "Horizontal units: meters  Vertical units: feet\nlat,lon,h\n48.5,9.25,100\n",
        "lat,lon,Höhe (Fuß)\n48.5,9.25,100\n",
        "lat,lon,h\n48.5,9.25,100.0'\n",
        "lat,lon,h,CS name\n48.5,9.25,100,ETRS89 + NAVD88 height (ft)\n",
        "lat,lon,h,Units\n48.5,9.25,100,ft\n",
    ],
)
def test_a_unit_is_used_wherever_it_is_stated(detect, content):
    (row,) = detect(content, height_unit=AS_STATED).rows
    assert float(row["out_height"]) == pytest.approx(100 - SEPARATION / METRES_PER_FOOT, abs=MILLIMETRE)


def test_a_column_of_units_that_the_user_chose_gives_the_unit(detect):
    outcome = detect("A,48.5,9.25,100,ft\n", columns="lat=2,lon=3,h=4,height_unit=5", height_unit=AS_STATED)
    assert outcome.statuses == ["ok"]
    assert float(outcome.rows[0]["out_height"]) == pytest.approx(100 - SEPARATION / METRES_PER_FOOT, abs=MILLIMETRE)


@pytest.mark.parametrize(
    "content",
    [
        "A,9.250000,48.500000,100.0\n",
        "lat,lon,Z,Height\n48.5,9.25,7.5,100.0\n",
        "lat_old,lon_old,lat_new,lon_new,h\n48.41,9.21,48.50,9.25,100\n",
        "Latitude,Longitude (W),h\n48.5,-9.25,100\n",
    ],
)
def test_an_alternative_is_named_with_the_columns_that_choose_it(detect, content):
    warning = detect(content).warning("ambiguous-columns")
    (setting,) = re.findall(r"\(COLUMNS\) to '(.*?)'", warning)
    outcome = detect(content, columns=setting)
    assert_is_usual_point(outcome.rows[0])
    assert outcome.codes == []


@pytest.mark.parametrize(
    ("content", "code", "detail"),
    [
        ("1,1000.123,2000.456,41.235,12\n2,1010.123,2020.456,41.735,13\n", "no-crs", "columns 2 and 3"),
        ("X,Y,Z\n4178000.123,680500.123,4754900.123\n", "geocentric-coordinates", "in.txt"),
        ("name,lat,lon,h\n" + "A,48.5,9.25,1\n" * 5 + "name,lon,lat,h\nB,9.25,48.5,1\n", "second-table", "Line 7"),
        ("code,time\n12,10:15:01\n", "no-coordinates", "12,10:15:01"),
    ],
)
def test_a_file_that_no_interpretation_fits_is_refused(detect, content, code, detail):
    with pytest.raises(GridError, match=detail) as refusal:
        detect(content)
    assert refusal.value.code == code


def test_a_sites_own_metres_do_not_pass_for_degrees(detect):
    assert "maybe-site-coordinates" in detect("P,Northing,Easting,Elev\n1,45.123,67.456,10.2\n").codes


def test_the_letter_o_goes_by_the_language_or_the_grid_and_else_is_refused(detect):
    assert_result(detect("Nom;lat;lon\nA;48°30'N;9°15'O\n").rows[0], lon=-9.25)
    assert_result(detect("Breite;Länge\n48°30'N;9°15'O\n").rows[0], lon=9.25)
    assert "Ost (east) or Ouest" in detect("lat;lon\n48°30'N;9°15'O\n").statuses[0]
    assert_result(detect("lat;lon\n48°30'N;9°15'O\n", columns="1,-2").rows[0], lon=-9.25)


def test_swapped_columns_are_named_with_the_setting_that_mends_them(detect):
    assert "(COLUMNS) to '2,1'" in detect("lat,lon\n9.25,48.5\n", data.BETA).warning("axes-swapped")


def test_points_outside_the_grid_are_told_where_they_lie(detect):
    warning = detect("lat,lon\n-33.5,151.2\n", data.BETA).warning("outside-grid")
    assert "near 33°30'00\"S 151°12'00\"E, and 'BETA2007.gsb' covers" in warning


def test_unsigned_latitudes_are_taken_as_south_on_a_southern_grid(detect):
    outcome = detect("lat,lon\n41.3,174.7\n", data.NZ)
    assert float(outcome.rows[0]["out_lat"]) < -41
    assert "south" in outcome.warning("hemisphere-assumed")


def test_every_line_is_counted_once(detect):
    outcome = detect(
        'Job 7\n\nname,lat,lon,note\n# checked\nA,48.5,9.25,"\nB,48.5,9.25,"\nname,lat,lon,note\n-----\n'
        'C,48.5,9.25,"two\nlines"\nD,48.5,9.25,"open\nE,48.5,9.25,shut"\n'
        "F,48.5,9.25,oak,0.45,12\nG, H,48.5,9.25,x\nEnd\n",
        data.BETA,
    )
    assert [row["name"] for row in outcome.rows if row["status"] == "ok"] == [*"ABCDEF", "G, H"]
    assert outcome.tally.account == (
        "15 line(s): 7 transformed, 1 rejected, 2 blank, 1 comment, 1 continuing a quoted cell, 2 header, 1 title."
    )


def test_the_log_names_the_delimiter_and_the_decimal_mark(detect):
    assert "Delimiter: semicolon. Decimal mark: comma." in detect("lat;lon;h\n48,5;9,25;100\n").log


def test_names_and_remarks_with_spaces_do_not_shift_a_row(detect):
    regular = "id lat lon note h\n" + "A 48.5 9.25 pin 100.0\n" * 3
    irregular = "BM 12 48.5 9.25 100.0\n48.5 9.25 iron pin 100.0\nOld Hill 48.5 9.25 a big tree 100.0\n"
    rows = detect(regular + irregular).rows
    assert len(rows) == 6
    for row in rows:
        assert_is_usual_point(row)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", ","), ("|", "."), ("  ", ".")])
@pytest.mark.parametrize("title", ["", "Aufmaß 12.05.2024, Blatt 3\n\n"])
def test_a_file_reads_alike_however_it_is_saved(detect, encoding, ending, delimiter, mark, title):
    table = "Punkt,Länge,Breite,Antennenhöhe,Ellipsoidhöhe\nÄ1,9.25,48.5,1.8,100.000\n"
    content = (title + table.replace(",", delimiter).replace(".", mark)).replace("\n", ending)
    old_height = f"100{mark}000"
    new_height = f"51{mark}513"
    if delimiter == "  ":  # Columns of fixed width keep their ends.
        new_height = new_height.rjust(len(old_height))

    outcome = detect(content.encode(encoding), with_copy=True)

    (row,) = outcome.rows
    assert_is_usual_point(row)
    assert row["Punkt"] == "Ä1"
    assert outcome.copy == content.replace(old_height, new_height).encode(encoding)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ('A, "48.5", 9.25 ,x\n', 'A, "48.499022247", 9.248944693 ,x\n'),
        ("A;48°30'00,0\"N;9°15'00,0\"O\n", "A;48°29'56,48009\"N;9°14'56,20089\"O\n"),
        ('A,"N48°30\'00""","E9°15\'00"""\n', 'A,"N48°29\'56.48009""","E9°14\'56.20089"""\n'),
        ("A,4830.0000,N,00915.0000,E\n", "A,4829.9413348,N,00914.9366816,E\n"),
        ("A,N483000.0,E0091500.0\n", "A,N482956.48009,E0091456.20089\n"),
        ("A 48 30 00.0 9 15 00.0 pin\n", "A 48 29 56.48009 9 14 56.20089 pin\n"),
        ("A,POINT (9.25 48.5)\n# end\nB,POINT (1 1)\n", "A,POINT (9.248944693 48.499022247)\n# end\n"),
    ],
)
def test_the_copy_keeps_the_inputs_form(detect, before, after):
    """cct gives 9.248944693, 48.499022247."""
    outcome = detect(before, data.BETA, with_copy=True)
    assert outcome.copy.decode() == after
    has_point_outside_grid = "POINT (1 1)" in before
    assert ("rows-left-out-of-copy" in outcome.codes) == has_point_outside_grid


@pytest.mark.parametrize(
    ("text", "count", "cells"),
    [
        ("48 30 44.4 9 15 04.4", 2, ["48 30 44.4", "9 15 04.4"]),
        ("48 30 44.4 9 15 04.4 412.3", 2, ["48 30 44.4", "9 15 04.4", "412.3"]),
        ("48 30.74 -9 15.07", 2, ["48 30.74", "-9 15.07"]),
        ("9°15'E 48°30'N", 2, ["48°30'N", "9°15'E"]),
        ("POINT(9.25 48.5)", 2, ["48.5", "9.25"]),
        ("7, 48.5, 9.25, 412.3", 2, ["48.5", "9.25", "412.3"]),
        ("PM7\t48,5\t9,25", 2, ["48,5", "9,25"]),
        ("55H 319477 5816230", 2, ["319477", "5816230", "55H"]),
        ("319,477 5,816,230", 2, ["319,477", "5,816,230"]),
        ("48°30'44.4\"S 9°15.5'W", 6, ["S48", "30", "44.4", "W9", "15.5", "0"]),
        ("48 30 44.4 9 15 04.4", 6, ["48", "30", "44.4", "9", "15", "04.4"]),
        ("5 816 230", 2, None),
    ],
)
def test_a_pasted_point(text, count, cells):
    assert split_pasted(text, count) == cells


def test_scripts_can_still_ask_about_a_table():
    from datumgrids.core.points.columns import by_position, named_columns, with_hemispheres

    assert named_columns(["id", "Lon", "Lat", "h"], "decimal") == {"lat": 2, "lon": 1, "height": 3}
    rows = [["A", "48.5", "N", "9.25", "E"]]
    expected = {"lat": 1, "lon": 3, "lat_hemisphere": 2, "lon_hemisphere": 4}
    assert by_position(rows, PointTransformer(open_grid(data.BETA))) == expected
    assert with_hemispheres({"lat": 1, "lon": 3}, rows) == expected


@dataclass
class BoxLocator:
    """A `PointLocator` for plain decimal degrees, whose grid is a box."""

    bounds: Bounds

    def covers(self, lon, lat):
        box = self.bounds
        return (box.west < lon) & (lon < box.east) & (box.south < lat) & (lat < box.north)

    def locate(self, cells, *, kind, style, decimal_mark):
        return LocatedCells(np.array(cells["lon"], float), np.array(cells["lat"], float))


@pytest.mark.parametrize(
    ("bounds", "columns"),
    [
        (Bounds(west=5, south=45, east=15, north=55), {"lat": 2, "lon": 1}),
        (Bounds(west=45, south=5, east=55, north=15), {"lat": 1, "lon": 2}),
    ],
)
def test_without_headings_the_grids_area_decides_the_order_of_the_axes(bounds, columns):
    sample = take_sample("in.txt", ["A,9.251234,48.512345"])
    detected = detect_columns(sample, DetectionContext(BoxLocator(bounds), kind="decimal"))
    assert detected.interpretation.columns == columns
    assert detected.alternatives == []


def test_a_line_of_totals_is_no_point(detect):
    assert "totals" in detect("name,lat,lon,h\nA,8.5,9.25,1\nB,8.5,9.25,1\nTotal,17.0,18.5,2\n").statuses[2]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Pt  Lat  Lon  h\n1  48.5  - 9.25  - 2.5\n", [-9.25, -2.5]),
        ("Longitudes are positive west\nlat,lon,h\n48.5,9.25,2.5\n", [-9.25, 2.5]),
        ("GPSLatitude,GPSLongitude,GPSAltitude,GPSAltitudeRef\n48.5,9.25,2.5,Below Sea Level\n", [9.25, -2.5]),
    ],
)
def test_a_sign_is_used_wherever_it_is_stated(detect, content, expected):
    (row,) = detect(content).rows
    input_height = float(row["out_height"]) + float(row["separation"])
    assert [float(row["out_lon"]), input_height] == pytest.approx(expected, abs=MILLIMETRE)


@pytest.mark.parametrize(
    ("content", "code", "detail"),
    [
        ("A 48.512345 - 9.251234 2.5\n", "signs-not-applied", "Column 3"),
        ("lat,lon,Quadrant,h\n48.5,9.25,SW,2.5\n", "signs-not-applied", "Column 3"),
        (
            "lat,lon,Northing (ft),Easting (ft),h\n48.512345,9.251234,1684817.4,3154384.9,2.5\n",
            "height-unit-assumed",
            "Northing (ft)",
        ),
        ("lat,lon,h,Unit\n48.5,9.25,2.5,m\n48.5,9.25,2.5,ft\n", "points-rejected", "1 row(s)"),
        ("lat,lon,Z (positive down)\n48.5,9.25,2.5\n", "depths-assumed", "Z (positive down)"),
        ("lat,lon,Quota s.l.m.\n48.5,9.25,2.5\n", "height-type-mismatch", "above a geoid or sea level"),
    ],
)
def test_what_cannot_be_applied_is_told(detect, content, code, detail):
    assert detail in detect(content, height_unit=AS_STATED).warning(code)


def test_a_negative_in_brackets_keeps_one_sign_in_the_copy(detect):
    assert detect("lat,lon,h\n48.5,9.25,(2.5)\n", with_copy=True).copy == b"lat,lon,h\n48.5,9.25,-50.987\n"


@pytest.mark.parametrize(
    ("old", "lowered", "raised"),
    [
        ("+5.250", "-43.237", "+53.737"),
        (".500", "-47.987", "48.987"),
        ("-.500", "-48.987", "47.987"),
        ("5.", "-43.487", "53.487"),
        ("\u22121.250", "-49.737", "47.237"),
        ("\uff0d1.250", "-49.737", "47.237"),
        ("1.250-", "-49.737", "47.237"),
        ("- 1.250 m", "-49.737 m", "47.237 m"),
        ("-1.25E+00", "-49.737", "47.237"),
        ("'-1.250", "'-49.737", "'47.237"),
        ("\u200e-1.250", "\u200e-49.737", "\u200e47.237"),
    ],
)
def test_the_copy_has_one_sign_and_one_point_however_the_height_was_written(detect, old, lowered, raised):
    for reverse, new in ((False, lowered), (True, raised)):
        outcome = detect(f"lat,lon,z\n48.5,9.25,100.0\n48.5,9.25,{old}\n", with_copy=True, reverse=reverse)
        assert outcome.copy.decode().splitlines()[2] == f"48.5,9.25,{new}"


@pytest.mark.parametrize("old", ["-.5", "\u20140.5", "\u200e-0.5", "0.5-", "+0.0001", "\uff0d0.5"])
def test_the_copy_has_one_sign_however_the_angle_was_written(detect, old):
    outcome = detect(f"lat,lon\n47.5,1.5\n47.5,{old}\n", data.BETA.with_name("ntf_r93.gsb"), with_copy=True)
    copied_lon = outcome.copy.decode().split(",")[-1].lstrip("\u200e")
    assert float(copied_lon) == pytest.approx(float(outcome.rows[1]["out_lon"]), abs=LAST_DECIMAL_OF_COPIED_DEGREES)


NINE_ROWS = "".join(f"{9.25 + step / 1000:.3f} {48.5 + step / 999:.6f} {20.13 + step:.2f}\n" for step in range(9))


@pytest.mark.parametrize("first", ["9.000 48.000 0.00\n", "9 48 20\n", "9.00 48.00 20.00\n9.00 49.00 0.00\n"])
def test_first_rows_of_whole_numbers_are_no_titles(detect, first):
    outcome = detect(first + NINE_ROWS, data.BETA)
    assert outcome.statuses == ["ok"] * (9 + first.count("\n"))
    assert outcome.codes == []


def test_a_count_of_rows_and_columns_is_still_a_title(detect):
    outcome = detect("3 3\n" + NINE_ROWS, data.BETA)
    assert len(outcome.rows) == 9
    assert outcome.codes == []


@pytest.mark.parametrize("delimiter", " ,;\t")
@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("77 9.251 48.501 21.877", "out of step"),
        ("9.251 48.501 21.877 77", "ok"),
        ("9.251 48.501 21.877 9.252 48.502 21.977", "a second point"),
        ("9.251 48.501 21.877 0.011 0.012 0.025", "ok"),
        ("9.251 48.501 -99999.99", "marker"),
        ("9.251 48.501 -9999.9", "marker"),
        ("9.251 48.501 -999.25", "marker"),
        ("9.251 48.501 9999.99", "marker"),
    ],
)
def test_a_row_unlike_the_others_says_so(detect, delimiter, line, status):
    outcome = detect(f"lon lat h\n{NINE_ROWS}{line}\n".replace(" ", delimiter))
    *other_statuses, last_status = outcome.statuses
    assert status in last_status
    assert set(other_statuses) == {"ok"}
    assert bool(outcome.codes) == (status != "ok")


def test_among_deep_soundings_minus_999_is_a_height(detect):
    outcome = detect("lat,lon,h\n48.5,9.25,-999.00\n48.5,9.26,-1040.25\n")
    assert_result(outcome.rows[0], height=-999 - SEPARATION)


def test_a_point_behind_a_comment_mark_is_named_in_the_log(detect):
    outcome = detect(f"lon lat h\n{NINE_ROWS}#9.251 48.501 21.877\n".replace(" ", ","))
    assert "Line 11: skipped as a comment" in outcome.log
    assert "points-skipped-as-comments" in outcome.codes


GGA_CELLS = "123519,4830.000,N,00915.000,E,1,08,0.9,53.1,M,46.9,M,,*47"


@pytest.mark.parametrize(
    "start",
    [
        "$BDGGA",
        "$INGGA",
        "12:35:19 $GPGGA",
        "1714566919.25\t$GPGGA",
        "2024-05-01 12:35:19.250 $GNGGA",
        "2024-05-01T12:35:19Z\t$GNGGA",
        "[2024-05-01 12:35:19,250] $GPGGA",
        "5/1/2024 12:35:19 PM $GPGGA",
        "NMEA, $GPGGA",
    ],
)
def test_nmea_is_read_from_any_talker_and_behind_a_timestamp(detect, start):
    outcome = detect(f"{start},{GGA_CELLS}\n")
    (row,) = outcome.rows
    assert_is_usual_point(row)
    assert outcome.codes == []


@pytest.mark.parametrize(
    "line", ["$PGRMC,A,218.8,100", f"# From $GPGGA,{GGA_CELLS}", f"1 48.5 9.25 $GPGGA,{GGA_CELLS}"]
)
def test_a_makers_own_sentence_or_a_quoted_one_makes_no_nmea_log(line):
    assert nmea_layout([line]) is None


def test_an_nmea_log_is_not_said_to_have_a_header():
    description = nmea_layout([f"$GPGGA,{GGA_CELLS}"]).describe()
    assert "Rows are the GGA sentences of an NMEA log." in description
