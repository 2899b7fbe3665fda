import pytest

from datumgrids.core import GridError, open_grid
from datumgrids.core.points import PointTransformer, source, transform_point, transform_point_file
from datumgrids.core.points.single import append_point, split_pasted
from support import data, peers

PLAIN = "name,lat,lon\nA,48.5,9.25\nB,50.125,8.75\n"
WANTED = peers.hgridshift(data.BETA, [9.25, 8.75], [48.5, 50.125]).T[:, ::-1].ravel().tolist()


@pytest.fixture
def run(tmp_path):
    def run(content, grid=data.BETA, columns="", encoding="", **options):
        (tmp_path / "in.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        run.tally = transform_point_file(
            tmp_path / "in.txt", tmp_path / "out.csv", PointTransformer(open_grid(grid), **options), columns, encoding
        )
        run.log = run.tally.log.read_text(encoding="utf-8")
        return data.rows(tmp_path / "out.csv")

    return run


def results(rows):
    return pytest.approx([float(row[name]) for row in rows for name in ("out_lat", "out_lon")], abs=1e-10)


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
def test_files_as_people_save_them(run, content):
    assert results(run(content)) == WANTED


def test_every_row_and_column_is_kept_with_its_reason_and_line(run):
    rows = run(
        "id,lat,lon,note\n007,48.5,9.25,é\n\nbad,abc,9,x\nfar,10,10,y\nturned,9.25,48.5,z\nshort,48\nlong,48,5,9,25,w\nn,nan,inf,\n"
    )
    assert list(rows[0]) == [
        "id",
        "lat",
        "lon",
        "note",
        "out_lat",
        "out_lon",
        "acc_lat_m",
        "acc_lon_m",
        "subgrid",
        "status",
    ]
    assert [rows[0][name] for name in ("id", "note", "subgrid", "status")] == ["007", "é", "DHDN90", "ok"]
    causes = ["'abc' is not a latitude", "outside the grid", "swapped", "no longitude", "6 cells", "'nan' is not"]
    for line, (row, cause) in enumerate(zip(rows[1:], causes), 4):
        assert cause in row["status"] and row["out_lat"] == row["subgrid"] == ""
        assert f"Line {line}: {row['status']}" in run.log
    assert (run.tally.transformed, run.tally.rejected, rows[5]["note"]) == (1, 6, "9,25,w")


def test_a_damaged_first_row_is_not_taken_for_a_title(run):
    assert [row["status"] == "ok" for row in run("A,4B.5,9.25\nB,50.125,8.75\n")] == [False, True]


@pytest.mark.parametrize("content", ["9.25,48.5,12.5\n", "A,37.5-,48.5,9.25\n"])
def test_a_later_column_never_stands_in_for_a_coordinate_in_silence(run, content):
    run(content)
    assert "can be read in two ways" in run.tally.warnings[0]


def test_a_comment_that_looks_like_a_point_is_mentioned(run):
    assert len(run("#11,48.5,9.25\nA,48.5,9.25\n#12,48.5,9.25\n# a note\n")) == 1
    assert "2 line(s) that look like points" in run.tally.warnings[0] and "Line 3: skipped" in run.log


def test_no_cell_becomes_a_formula(run):
    rows = run("=n,lat,lon\n=1+1,48.5,9.25\n@x,48.5,9.25\n-2+3,48.5,9.25\n+cmd,48.5,9.25\n-12,48.5,9.25\n")
    assert [row["'=n"] for row in rows] == ["'=1+1", "'@x", "'-2+3", "'+cmd", "-12"]


@pytest.mark.parametrize("header", ["", "name,lat,lon\n"])
def test_split_numbers_are_never_read_as_whole_degrees(run, header):
    with pytest.raises(GridError, match="whole numbers followed by more"):
        run(header + "A,48,5,9,25\nB,50,125,8,75\n")


def test_parts_of_angles_are_never_dropped_for_a_setting(run):
    assert results(run("A 48 30 00 9 15 00\nB 50 07 30 8 45 00\n")) == WANTED
    assert "set to decimal degrees, but the file has degrees and minutes" in run.tally.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "empty"), (b"PK\x03\x04\0\0", "spreadsheet"), ("only words\n", "no line with 2")]
)
def test_a_file_without_points_is_refused_and_logged(run, tmp_path, content, cause):
    with pytest.raises(GridError, match=cause):
        run(content)
    assert cause in (tmp_path / "out.csv.log").read_text(encoding="utf-8") and not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("columns", ["b,c", "3, 4"])
def test_chosen_columns_overrule_the_header(run, columns):
    assert results(run("lat,lon,B,C\n1,1,48.5,9.25\n1,1,50.125,8.75\n", columns=columns)) == WANTED
    with pytest.raises(GridError, match="no column 'z'"):
        run(PLAIN, columns="lat,z")


def test_a_guessed_code_page_is_announced_and_can_be_overruled(run):
    content = "Łódź,48.5,9.25\n".encode("cp1250")
    run(content)
    assert "Windows-1252" in run.tally.warnings[0]
    assert run(content, encoding="cp1250")[0]["name"] == "Łódź"
    for name in ("klingon", "utf-16", "hex"):
        with pytest.raises(GridError, match="not an encoding that fits"):
            run(content, encoding=name)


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
def test_other_types_of_coordinates(run, kind, content):
    assert results(run(content, input=kind)) == WANTED


def test_rounding_never_prints_sixty_and_minus_zero_keeps_its_sign(run):
    (row,) = run("A,-0,30,0,29,59,59.9999999\n", data.EGM96, input="dms", output="dms")
    assert list(row.values())[7:13] == ["-0", "30", "0.000000", "30", "0", "0.000000"]
    (row,) = run("A,-0.5,29.99999999999\n", data.EGM96, output="hp")
    assert (row["out_lat"], row["out_lon"]) == ("-0.3000000000", "30.0000000000")
    assert "60 or more" in run("A,48.75,9.15\n", input="hp")[0]["status"]


@pytest.mark.parametrize(
    "content",
    ["A,40,-77,100.0\nB,40.0,-77,\n", "1 40.0 -77.0 100\n2 40.0 -77.0\n", "Z;lon;lat\n100,0;-77,0;40\n?;-77,0;40\n"],
)
def test_a_height_grid_adds_separation_and_height(run, content):
    good, bad = run(content, data.EGM96)
    assert (good["separation"], good["out_height"]) == ("-34.5048", "134.5048")
    assert "height" in bad["status"]


def test_its_own_output_can_be_transformed_again(run, tmp_path):
    run(PLAIN)
    rows = run((tmp_path / "out.csv").read_bytes(), columns="out_lat,out_lon", reverse=True)
    assert results(rows) == [48.5, 9.25, 50.125, 8.75] and "out_lat_1" in rows[0]


def test_line_numbers_hold_across_batches(run, monkeypatch):
    monkeypatch.setattr(source, "BATCH_CHARACTERS", 300)
    rows = run(PLAIN + 'C,48.5,9.25\n"D\nE",48.5,9.25\n' * 500 + "F,x,9\n")
    assert len(rows) == 1003 and run.tally.rejected == 1 and "Line 1504:" in run.log


def test_the_input_is_never_the_output(tmp_path):
    (tmp_path / "in.csv").write_text(PLAIN)
    with pytest.raises(GridError, match="same file"):
        transform_point_file(tmp_path / "in.csv", tmp_path / "in.csv", PointTransformer(open_grid(data.BETA)))
    assert (tmp_path / "in.csv").read_text(encoding="utf-8") == PLAIN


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
        append_point(tmp_path / "kept.csv", name, point, [])
    assert results(data.rows(tmp_path / "kept.csv")) == WANTED
    (tmp_path / "other.csv").write_text(PLAIN)
    with pytest.raises(GridError, match="other columns"):
        append_point(tmp_path / "other.csv", "A", point, [])
