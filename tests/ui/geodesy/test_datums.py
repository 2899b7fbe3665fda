"""Setting a grid's datums, and the warnings when the data is on others."""

import shutil

import pytest

from datumgrids.core.datums.opening import open_transformation
from datumgrids.ui.common import words
from datumgrids.ui.geodesy.settings import current_settings
from support import data, grids
from support.processing import chain_of, error_code, points, run, solid
from support.site_grid import site_wkt

FORWARD = 0
IN_THE_SOURCE_CRS = 4
"""The option of COORDINATES."""


def transform_point(grid, source, target, position, **parameters):
    x, y = position
    layer = points(f"EPSG:{source}", [x], [y])
    return run("transformlayer", INPUT=layer, GRID=grid, TARGET_CRS=f"EPSG:{target}", OUTPUT="memory:", **parameters)


def datum_path(path):
    return open_transformation(path, settings=current_settings()).datum_path()


def test_the_missing_step_to_gda2020_is_named_with_its_size(national66, tmp_path):
    outcome = transform_point(national66, 20255, 7855, (320_000, 5_810_000))
    said = outcome.warnings
    assert outcome.codes == ["datum-mismatch"]
    assert "about 1.5" in said
    assert "EPSG:8048" in said
    (tmp_path / "p.csv").write_text("easting,northing\n320000,5810000\n")
    crss = {"SOURCE_CRS": "EPSG:20255", "TARGET_CRS": "EPSG:7855", "COORDINATES": IN_THE_SOURCE_CRS}
    of_file = run("transformpointfile", INPUT=tmp_path / "p.csv", GRID=national66, OUTPUT=tmp_path / "o.csv", **crss)
    assert of_file.warnings == said


def test_agd66_through_the_agd84_grid_is_told_the_size_and_the_right_grid(national84):
    outcome = transform_point(national84, 4202, 4283, (153, -27.5))
    assert outcome.codes == ["datum-mismatch"]
    for fragment in ("has AGD66", "expects AGD84", "1.5", "A66 National"):
        assert fragment in outcome.warnings


@pytest.mark.parametrize(
    ("grid", "source", "target", "position"),
    [
        (data.BETA, 31467, 25832, (3_513_000, 5_403_000)),
        (data.BETA, 25832, 31467, (513_000, 5_403_000)),
        (data.BETA, 4314, 4326, (9, 50)),
        (data.BETA, 32632, 4314, (513_000, 5_403_000)),
        (data.NTF, 27572, 2154, (600_000, 2_400_000)),
        (data.NTF, 4275, 4258, (2, 47)),
        (data.NZ, 27200, 2193, (2_660_000, 5_990_000)),
        (data.CHENYX, 21781, 2056, (600_000, 200_000)),
        (data.CHENYX, 2056, 21781, (2_600_000, 1_200_000)),
    ],
)
def test_right_use_gets_no_warning_in_either_direction(grid, source, target, position):
    assert transform_point(grid, source, target, position).codes == []


def test_a_version_of_a_datum_matches_the_datum(shared):
    assert transform_point(shared("ntv2/NA83SCRS.GSB"), 4269, 4617, (-72, 47)).codes == []


def test_a_wrong_direction_that_is_set_is_kept_with_a_warning():
    outcome = transform_point(data.CHENYX, 2056, 21781, (2_620_000, 1_100_000), DIRECTION=FORWARD)
    assert outcome.codes == ["wrong-direction"]
    assert "be reverse" in outcome.warnings


def test_a_mismatch_between_two_steps_names_the_step(tmp_path):
    outcome = chain_of(tmp_path / "a.chain", data.BETA, data.BETA)
    assert outcome.codes == ["datum-mismatch"]
    assert "step 2" in outcome.warnings


def test_a_geoid_after_a_shift_to_a_classical_datum_is_a_warning(tmp_path):
    assert chain_of(tmp_path / "a.chain", [data.BETA], data.EGM96).codes == ["height-grid-datum-mismatch"]


def test_a_geoid_twice_in_a_chain_is_a_warning(tmp_path):
    assert chain_of(tmp_path / "a.chain", data.EGM96, data.EGM96).codes == ["vertical-datum-mismatch"]


def test_heights_that_are_above_the_geoid_already_are_a_warning():
    layer = solid("EPSG:9707", [9], [50], [100])
    assert run("convertheights", INPUT=layer, GRID=data.EGM96, OUTPUT="memory:").codes == ["vertical-datum-mismatch"]


@pytest.mark.parametrize(
    ("extension", "format_key"),
    [(".gsb", None), (".gsb", "ntv2-big-endian"), (".gsa", None), (".asc", None), (".tif", None)],
)
def test_an_extract_knows_its_datums_when_renamed_and_alone(tmp_path, extension, format_key):
    limits = {"NORTH": "47.1", "SOUTH": "46.9", "WEST": "7.3", "EAST": "7.5"}
    extract = tmp_path / f"a{extension}"
    run("extractgrid", GRID=data.CHENYX, FORMAT=words.FORMAT_KEYS.index(format_key), OUTPUT=extract, **limits)
    (tmp_path / "sent").mkdir()
    sent = shutil.move(extract, tmp_path / "sent" / f"site{extension}")
    assert datum_path(sent) == "CH1903 → CH1903+"


# Set Grid Datums


@pytest.fixture
def declared(nested):
    """A grid whose header names only ellipsoids, set to lead from AGD66 to GDA94."""
    assert run("setgriddatums", GRID=nested, SOURCE_CRS="EPSG:20255", TARGET_CRS="EPSG:28355").codes == []
    return nested


def test_without_datums_only_the_ellipsoids_are_compared(nested):
    assert transform_point(nested, 4203, 4283, (145, -35)).codes == []


def test_declared_datums_follow_the_content_of_the_file(declared, tmp_path):
    renamed = declared.rename(tmp_path / "other.gsb")
    outcome = transform_point(renamed, 4203, 4283, (145, -35))
    assert outcome.codes == ["datum-mismatch"]
    assert "expects AGD66" in outcome.warnings


def test_a_chain_and_an_extract_keep_datums_that_are_taken_back(declared, tmp_path):
    chain = chain_of(tmp_path / "a.chain", declared)["OUTPUT"]
    limits = {"NORTH": "-35", "SOUTH": "-36", "WEST": "144", "EAST": "145"}
    extract = run("extractgrid", GRID=declared, OUTPUT=tmp_path / "part.gsb", **limits)["OUTPUT"]
    run("setgriddatums", GRID=declared)
    assert datum_path(declared) == "ANS → GRS80"
    assert datum_path(chain) == "AGD66 → GDA94"
    assert datum_path(extract) == "AGD66 → GDA94"


@pytest.mark.parametrize(
    ("source", "target", "code"),
    [
        ("EPSG:202555", "EPSG:258322", "unknown-crs"),
        ("EPSG:4203", "EPSG:258322", "unknown-crs"),
        ("EPSG:258322", None, "unknown-crs"),
        ("EPSG:4202", "EPSG:20255", "impossible-datums"),
        ("EPSG:4203", None, "impossible-datums"),
    ],
)
def test_a_mistake_is_refused_and_the_earlier_datums_stay(declared, source, target, code):
    assert error_code("setgriddatums", GRID=declared, SOURCE_CRS=source, TARGET_CRS=target) == code
    assert datum_path(declared) == "AGD66 → GDA94"


def test_a_datum_on_another_ellipsoid_than_the_headers_is_a_warning(nested):
    outcome = run("setgriddatums", GRID=nested, SOURCE_CRS="EPSG:4314", TARGET_CRS="EPSG:4283")
    assert outcome.codes == ["ellipsoid-mismatch"]
    assert "DHDN" in outcome.warnings


def test_a_compound_crs_and_a_site_grid_stand_for_their_geodetic_datums(nested):
    run("setgriddatums", GRID=nested, SOURCE_CRS=site_wkt(20255), TARGET_CRS="EPSG:28355+5711")
    assert datum_path(nested) == "AGD66 → GDA94"


@pytest.mark.parametrize("target", ["EPSG:7837", "EPSG:25832+7837", "EPSG:9924"])
def test_a_geoid_takes_a_vertical_or_a_compound_crs_as_text(tmp_path, target):
    geoid = grids.gtx(tmp_path / "own.gtx", grids.hills())
    run("setgriddatums", GRID=geoid, SOURCE_CRS="EPSG:4258", TARGET_CRS=target)
    assert datum_path(geoid) == "ellipsoid → DHHN2016"
