"""Point files as people save them, and what the output and the log then hold."""

import numpy as np
import pytest

from datumgrids.core import GridError, open_grid
from datumgrids.core.points import ROLES, PointTransformer, transform_point, transform_point_file
from datumgrids.core.points.reading import text_lines
from datumgrids.core.points.single import append_point
from datumgrids.core.points.typed import split_pasted
from support import data, peers

PLAIN = "name,lat,lon\nA,48.5,9.25\nB,50.125,8.75\n"
POLISH = "Łódź,48.5,9.25\n".encode("cp1250")

SHIFTED_LON, SHIFTED_LAT = peers.hgridshift(data.BETA, [9.25, 8.75], [48.5, 50.125])
SHIFTED = np.column_stack([SHIFTED_LAT, SHIFTED_LON]).ravel().tolist()
"""What cct makes of the two points of `PLAIN`."""
LAST_DECIMAL_OF_DEGREES = 1e-10


@pytest.fixture
def transform(transform_file):
    """Transforms a file, by default in decimal degrees and with BETA2007."""

    def transform(content, grid=data.BETA, **options):
        return transform_file(content, grid, **options)

    return transform


def assert_positions(rows, expected=SHIFTED):
    """`expected` is the latitude and the longitude of each row in turn."""
    actual = []
    for row in rows:
        actual += [float(row["out_lat"]), float(row["out_lon"])]
    assert actual == pytest.approx(expected, abs=LAST_DECIMAL_OF_DEGREES)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", ", "),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", " ").replace(".", ","),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",,\n") + ",,,,\n",
        PLAIN.rstrip(),
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Survey of 12 May 2020, sheet 3\n\n# checked\n" + PLAIN.replace("\nB", "\n\n// moved\nB"),
        "Job 12 of May 2020 by GPS\nA 48.5 9.25\nB 50.125 8.75\n",
        '"name","lat","lon"\n"A","48,5","9,25"\n"B","50,125","8,75"\n',
        "LONGITUDE (°E);Höhe;Latitude [deg]\n9.25;1;48.5\n8.75;2;50.125\n".encode("cp1252"),
        "X,Y\n9.25,48.5\n8.75,50.125\n",
        "# id lon lat\nA 9.25 48.5\nB 8.75 50.125\n",
        "lat_sd,lon_sd,GpsLat,GpsLon\n1,1,48.5,9.25\n1,1,50.125,8.75\n",
        "Point name  Lat (deg)  Lon (deg)\nTrig Hill  48.5  9.25\nB  50.125  8.75\n",
        "Pkt,Nordwert?,Ostwert?\nA,48.5,9.25\nB,50.125,8.75\n",
        "48.5,9.25\n50.125,8.75",
        "48.5 9.25 310.2\n50.125 8.75 99.1",
        "007,48.5,9.25\n8,50.125,8.75",
        "A 48.5 9.25 iron pin\nB 50.125 8.75\n",
        "A,48°30'00\"N,9°15'00\"E\nB,50°07'30\"N,8°45'00\"E\n",
        "A, 48 30 00 N, 9 15 00 E\nB, 50 07 30 N, 8 45 00 E\n",
        "A,48.5,N,9.25,E\nB,50.125,N,8.75,E\n",
        'name,lat,lon,note\nA,48.5,9.25,"two\nlines"\nB,50.125,8.75,6" pipe\n',
    ],
)
def test_files_as_people_save_them(transform, content):
    assert_positions(transform(content).rows)


def test_every_row_and_column_is_kept_with_its_reason_and_line(transform):
    outcome = transform(
        "id,lat,lon,note\n007,48.5,9.25,é\n\n"
        "bad,abc,9,x\nfar,10,10,y\nturned,9.25,48.5,z\nshort,48\nlong,48,5,9,25,w\nn,nan,inf,\n"
    )
    good_row, *bad_rows = outcome.rows
    assert ",".join(good_row) == "id,lat,lon,note,out_lat,out_lon,acc_lat_m,acc_lon_m,subgrid,status"
    assert [good_row[name] for name in ("id", "note", "subgrid", "status")] == ["007", "é", "DHDN90", "ok"]
    causes = ["'abc' is not a latitude", "outside the grid", "swapped", "no longitude", "6 cells", "'nan' is not"]
    for line_number, (row, cause) in enumerate(zip(bad_rows, causes), 4):
        assert cause in row["status"]
        assert row["out_lat"] == ""
        assert row["subgrid"] == ""
        assert f"Line {line_number}: {row['status']}" in outcome.log
    assert outcome.tally.transformed == 1
    assert outcome.tally.rejected == 6
    assert bad_rows[4]["note"] == "9,25,w"


def test_a_damaged_first_row_is_not_taken_for_a_title(transform):
    damaged_status, good_status = transform("A,4B.5,9.25\nB,50.125,8.75\n").statuses
    assert damaged_status != "ok"
    assert good_status == "ok"


@pytest.mark.parametrize("content", ["9.25,48.5,12.5\n", "A,37.5-,48.5,9.25\n"])
def test_a_later_column_never_stands_in_for_a_coordinate_in_silence(transform, content):
    assert transform(content).codes[0] == "ambiguous-columns"


def test_a_comment_that_looks_like_a_point_is_mentioned(transform):
    outcome = transform("#11,48.5,9.25\nA,48.5,9.25\n#12,48.5,9.25\n# a note\n")
    assert len(outcome.rows) == 1
    assert outcome.codes == ["points-skipped-as-comments"]
    assert "2 line(s)" in outcome.warning("points-skipped-as-comments")
    assert "Line 3: skipped" in outcome.log


def test_no_cell_becomes_a_formula(transform):
    outcome = transform("=n,lat,lon\n=1+1,48.5,9.25\n@x,48.5,9.25\n-2+3,48.5,9.25\n+cmd,48.5,9.25\n-12,48.5,9.25\n")
    assert [row["'=n"] for row in outcome.rows] == ["'=1+1", "'@x", "'-2+3", "'+cmd", "-12"]


@pytest.mark.parametrize("header", ["", "name,lat,lon\n"])
def test_split_numbers_are_never_read_as_whole_degrees(transform, header):
    with pytest.raises(GridError) as refusal:
        transform(header + "A,48,5,9,25\nB,50,125,8,75\n")
    assert refusal.value.code == "split-decimal-commas"


def test_parts_of_angles_are_never_dropped_for_a_setting(transform):
    outcome = transform("A 48 30 00 9 15 00\nB 50 07 30 8 45 00\n")
    assert_positions(outcome.rows)
    assert outcome.codes[0] == "coordinate-type-mismatch"


@pytest.mark.parametrize(
    ("content", "code"), [(b"", "empty-file"), (b"PK\x03\x04\0\0", "not-text"), ("only words\n", "no-points")]
)
def test_a_file_without_points_is_refused_and_logged(transform, tmp_path, content, code):
    with pytest.raises(GridError) as refusal:
        transform(content)
    assert refusal.value.code == code
    assert str(refusal.value) in (tmp_path / "out.csv.log").read_text(encoding="utf-8")
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("columns", ["b,c", "3, 4"])
def test_chosen_columns_overrule_the_header(transform, columns):
    assert_positions(transform("lat,lon,B,C\n1,1,48.5,9.25\n1,1,50.125,8.75\n", columns=columns).rows)


def test_a_chosen_column_must_exist(transform):
    with pytest.raises(GridError, match="'z'") as refusal:
        transform(PLAIN, columns="lat,z")
    assert refusal.value.code == "column-not-found"


def test_a_guessed_code_page_is_announced_and_can_be_overruled(transform):
    assert "Windows-1252" in transform(POLISH).warning("encoding-assumed")
    assert transform(POLISH, encoding="cp1250").rows[0]["name"] == "Łódź"


@pytest.mark.parametrize("encoding", ["klingon", "utf-16", "hex"])
def test_an_encoding_that_does_not_fit_is_refused(transform, encoding):
    with pytest.raises(GridError, match=encoding) as refusal:
        transform(POLISH, encoding=encoding)
    assert refusal.value.code == "wrong-encoding"


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("hp", "A,48.3,9.15\nB,50.0730,8.45\n"),
        ("dms", "A 48 30 0 9 15 0\nB 50 7 30.0 8 45 0\n"),
        ("dms", "1,48,30,0,N,9,15,0,E\n2,50,7,30,N,8,45,0,E\n"),
        ("dms", "lon_deg,lon_min,lon_sec,lat_d,lat_m,lat_s\n9,15,0,48,30,0\n8,45,0,50,7,30\n"),
        ("dms", "Name,Latitude,,,Longitude,,\nA,48,30,0,9,15,0\nB,50,7,30,8,45,0\n"),
    ],
)
def test_other_types_of_coordinates(transform, kind, content):
    assert_positions(transform(content, input=kind).rows)


def test_rounding_never_prints_sixty_and_minus_zero_keeps_its_sign(transform):
    (row,) = transform("A,-0,30,0,29,59,59.9999999\n", data.EGM96, input="dms", output="dms").rows
    assert [row[f"out_{role}"] for role in ROLES["dms"]] == ["-0", "30", "0.000000", "30", "0", "0.000000"]

    (row,) = transform("A,-0.5,29.99999999999\n", data.EGM96, output="hp").rows
    assert row["out_lat"] == "-0.3000000000"
    assert row["out_lon"] == "30.0000000000"


def test_hp_notation_with_over_sixty_minutes_is_rejected(transform):
    assert "60 or more" in transform("A,48.75,9.15\n", input="hp").statuses[0]


@pytest.mark.parametrize(
    "content",
    ["A,40,-77,100.0\nB,40.0,-77,\n", "1 40.0 -77.0 100\n2 40.0 -77.0\n", "Z;lon;lat\n100,0;-77,0;40\n?;-77,0;40\n"],
)
def test_a_height_grid_adds_separation_and_height(transform, content):
    with_height, without_height = transform(content, data.EGM96).rows
    assert with_height["separation"] == "-34.5048"
    assert with_height["out_height"] == "134.5048"
    assert "height" in without_height["status"]


def test_its_own_output_can_be_transformed_again(transform, tmp_path):
    transform(PLAIN)
    rows = transform((tmp_path / "out.csv").read_bytes(), columns="out_lat,out_lon", reverse=True).rows
    assert_positions(rows, [48.5, 9.25, 50.125, 8.75])
    assert "out_lat_1" in rows[0]


def test_line_numbers_hold_across_batches(transform, monkeypatch):
    monkeypatch.setattr(text_lines, "BATCH_CHARACTERS", 300)
    outcome = transform(PLAIN + 'C,48.5,9.25\n"D\nE",48.5,9.25\n' * 500 + "F,x,9\n")
    assert len(outcome.rows) == 1003
    assert outcome.tally.rejected == 1
    assert "Line 1504:" in outcome.log


def test_the_input_is_never_the_output(tmp_path):
    path = tmp_path / "in.csv"
    path.write_text(PLAIN)
    with pytest.raises(GridError) as refusal:
        transform_point_file(path, path, PointTransformer(open_grid(data.BETA)))
    assert refusal.value.code == "output-is-source"
    assert path.read_text(encoding="utf-8") == PLAIN


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("48.5, 9.25", ["48.5", "9.25"]),
        ("48.5,9.25", ["48.5", "9.25"]),
        ("48,5 9,25", ["48,5", "9,25"]),
        ("48°30'N 9°15'E", ["48°30'N", "9°15'E"]),
        ("48 30 00 N 9 15 00 E", ["48 30 00 N", "9 15 00 E"]),
        ("48 30 15.5", None),
        ("48,5", None),
        ("48° 30.5'", None),
    ],
)
def test_a_pasted_point_is_told_from_one_value(text, cells):
    assert split_pasted(text, 2) == cells


def test_points_are_appended_only_under_their_own_header(tmp_path):
    transformer = PointTransformer(open_grid(data.BETA))
    for name, lat, lon in (("A", "48,5", "9.25"), ("B", "50°07'30\"", "8.75")):
        point = transform_point(transformer, {"lat": lat, "lon": lon})
        append_point(tmp_path / "kept.csv", name, point, protected=[])
    assert_positions(data.rows(tmp_path / "kept.csv"))

    (tmp_path / "other.csv").write_text(PLAIN)
    with pytest.raises(GridError) as refusal:
        append_point(tmp_path / "other.csv", "A", point, protected=[])
    assert refusal.value.code == "append-columns-mismatch"
