"""Which datums a grid joins, and what is said when the data is on others."""

import shutil

import pytest

from datumgrids.ui.geodesy.catalogue import query
from datumgrids.ui.geodesy.chains import open_applied
from datumgrids.ui.geodesy.registry import datum_coded
from support import data, grids
from support.processing import Failed, chain_of, points, run, solid


def warnings(grid, source, target, x, y, **more):
    given = points(f"EPSG:{source}", [x], [y])
    return run("transformlayer", INPUT=given, GRID=grid, TARGET_CRS=f"EPSG:{target}", OUTPUT="memory:", **more).warnings


@pytest.mark.parametrize(
    ("name", "way"),
    [
        ("ntv2/A66 National (13.09.01).gsb", "AGD66 → GDA94"),
        ("geotiff/au_icsm_A66_National_13_09_01.tif", "AGD66 → GDA94"),
        ("ntv2/National 84 (02.07.01).gsb", "AGD84 → GDA94"),
        ("ntv2/nzgd2kgrid0005.gsb", "NZGD49 → NZGD2000"),
        ("nadcon/conus.los", "NAD27 → NAD83"),
        ("nadcon5/nadcon5.ohd.nad83_1986.hawaii.lat.trn.20160901.b", "Old Hawaiian → NAD83"),
        ("geotiff/uk_os_OSGM15_GB.tif", "ellipsoid → ODN"),
    ],
)
def test_real_grids_are_known_by_name(shared, name, way):
    assert open_applied(str(shared(name))).datum_path() == way


def test_the_missing_step_to_gda2020_is_named_with_its_size(national66, tmp_path):
    said = warnings(national66, 20255, 7855, 320_000, 5_810_000)
    assert "wrong by about 1.5" in said and "missing step is EPSG:8048" in said
    (tmp_path / "p.csv").write_text("easting,northing\n320000,5810000\n")
    crss = {"SOURCE_CRS": "EPSG:20255", "TARGET_CRS": "EPSG:7855", "COORDINATES": 4}
    of_file = run("transformpointfile", INPUT=tmp_path / "p.csv", GRID=national66, OUTPUT=tmp_path / "o.csv", **crss)
    assert "EPSG:8048" in of_file.warnings  # TRANSITION: assert of_file.warnings == said


def test_agd66_through_the_agd84_grid(national84):
    said = warnings(national84, 4202, 4283, 153, -27.5)
    assert "has AGD66" in said and "expects AGD84" in said and "1.5" in said and "A66 National" in said


@pytest.mark.parametrize(
    ("grid", "source", "target", "x", "y"),
    [
        (data.BETA, 31467, 25832, 3_513_000, 5_403_000),
        (data.BETA, 25832, 31467, 513_000, 5_403_000),
        (data.BETA, 4314, 4326, 9, 50),
        (data.BETA, 32632, 4314, 513_000, 5_403_000),
        (data.NTF, 27572, 2154, 600_000, 2_400_000),
        (data.NTF, 4275, 4258, 2, 47),
        (data.NZ, 27200, 2193, 2_660_000, 5_990_000),
        (data.CHENYX, 21781, 2056, 600_000, 200_000),
        (data.CHENYX, 2056, 21781, 2_600_000, 1_200_000),
    ],
)
def test_right_use_gets_no_warning_either_way(grid, source, target, x, y):
    assert warnings(grid, source, target, x, y) == ""


def test_a_version_of_a_datum_meets_the_datum(shared):
    assert warnings(shared("ntv2/NA83SCRS.GSB"), 4269, 4617, -72, 47) == ""


def test_a_direction_that_is_set_is_kept_and_doubted():
    said = warnings(data.CHENYX, 2056, 21781, 2_620_000, 1_100_000, DIRECTION=0)
    assert "twice its shift" in said and "direction be reverse" in said


@pytest.mark.parametrize(("suffix", "form"), [(".gsb", 0), (".gsb", 2), (".gsa", 0), (".asc", 0), (".tif", 0)])
def test_an_extract_knows_its_datums_when_renamed_and_alone(tmp_path, suffix, form):
    limits = {"NORTH": "47.1", "SOUTH": "46.9", "WEST": "7.3", "EAST": "7.5"}
    made = run("extractgrid", GRID=data.CHENYX, FORMAT=form, OUTPUT=tmp_path / f"a{suffix}", **limits)["OUTPUT"]
    (tmp_path / "sent").mkdir()
    sent = shutil.move(made, tmp_path / f"sent/site{suffix}")
    assert open_applied(str(sent)).datum_path() == "CH1903 → CH1903+"


def test_the_user_says_it_once_and_it_follows_the_content(nested, tmp_path):
    assert warnings(nested, 4203, 4283, 145, -35) == ""
    run("setgriddatums", GRID=nested, SOURCE_CRS="EPSG:20255", TARGET_CRS="EPSG:28355")
    renamed = nested.rename(tmp_path / "other.gsb")
    assert "expects AGD66" in warnings(renamed, 4203, 4283, 145, -35)
    chain = chain_of(tmp_path / "a.chain", renamed)["OUTPUT"]
    run("setgriddatums", GRID=renamed)
    assert (open_applied(str(renamed)).datum_path(), open_applied(chain).datum_path()) == (
        "ANS → GRS80",
        "AGD66 → GDA94",
    )
    with pytest.raises(Failed, match="on two datums"):
        run("setgriddatums", GRID=renamed, SOURCE_CRS="EPSG:4202", TARGET_CRS="EPSG:20255")


def test_a_file_that_only_shares_a_known_name_is_not_taken_for_it(tmp_path):
    assert open_applied(str(grids.nested(tmp_path / "BETA2007.gsb"))).datum_path() == "ANS → GRS80"


def test_steps_that_do_not_meet(tmp_path):
    assert "step 2" in chain_of(tmp_path / "a.chain", data.BETA, data.BETA).warnings
    assert "from the right place" in chain_of(tmp_path / "a.chain", [data.BETA], data.EGM96).warnings
    assert "one too many" in chain_of(tmp_path / "a.chain", data.EGM96, data.EGM96).warnings


def test_heights_that_are_already_above_a_geoid_are_doubted():
    given = solid("EPSG:9707", [9], [50], [100])
    assert "one too many" in run("convertheights", INPUT=given, GRID=data.EGM96, OUTPUT="memory:").warnings


def test_no_two_datums_of_the_registry_are_taken_for_one():
    rows = query(
        "SELECT c.code, d.name FROM geodetic_crs c JOIN geodetic_datum d ON d.code = c.datum_code "
        "WHERE c.auth_name = 'EPSG' AND d.auth_name = 'EPSG' AND c.type = 'geographic 2D' AND NOT c.deprecated "
        "AND prime_meridian_code = 8901"
    )
    found = {(datum_coded(f"EPSG:{code}").code, name) for code, name in rows}
    assert len(found) == len(dict(found)) == len({name for _, name in rows}) > 400
