"""The CRSs that Transform Point Cloud takes, and those that it writes as laspy and pyproj read them."""

import laspy
import numpy as np
import pytest
from pyproj import CRS

from support import clouds, data, grids, peers
from support.processing import error_code, run
from support.site_grid import on_site, site_wkt

ADD = 1
VERTICAL_CRS_KEY = 4096
VERTICAL_UNIT_KEY = 4099
METRE_CODE = 9001
US_SURVEY_FOOT = 1200 / 3937
ROUNDING = 0.0006
"""Half the millimetre that the clouds store, and a little for the fitted projection."""

WITH_KEYS = {"version": "1.2", "point_format": 1}
WITH_WKT = {"version": "1.4", "point_format": 6}
BOTH_FORMS = pytest.mark.parametrize("form", [WITH_KEYS, WITH_WKT], ids=["keys", "wkt"])

GAUSS_KRUEGER_POINT = ([3_540_000.0], [5_400_000.0], [100.0])
UTM_POINT = ([540_000.0], [5_400_000.0], [100.0])


@pytest.fixture
def transform(tmp_path):
    """A function that writes a cloud of one point, and transforms it."""

    def write_and_transform(point, crs, form, grid, **parameters):
        source = clouds.write(tmp_path / "in.las", *point, crs=crs, **form)
        return run("transformpointcloud", INPUT=source, GRID=grid, OUTPUT=tmp_path / "out.las", **parameters)

    return write_and_transform


@pytest.fixture(params=["code", "wkt", "file"])
def spelt(request, tmp_path):
    """A function that gives a CRS in one of the ways that a user can."""

    def spell(code):
        if request.param == "code":
            return code
        wkt = CRS(code).to_wkt()
        if request.param == "wkt":
            return wkt
        path = tmp_path / f"{code.removeprefix('EPSG:')}.prj"
        path.write_text(wkt)
        return path

    return spell


def stored_keys(path):
    (directory,) = laspy.read(path).vlrs.get("GeoKeyDirectoryVlr")
    return {key.id: key.value_offset for key in directory.geo_keys}


def stored_wkt(path):
    (record,) = laspy.read(path).vlrs.get("WktCoordinateSystemVlr")
    return CRS(record.string)


def stored_codes(path, form):
    """Returns the EPSG codes of the horizontal and the vertical CRS."""
    if form is WITH_WKT:
        return [part.to_epsg() for part in stored_wkt(path).sub_crs_list]
    return [laspy.read(path).header.parse_crs().to_epsg(), stored_keys(path)[VERTICAL_CRS_KEY]]


@BOTH_FORMS
def test_compound_crss_are_taken_and_stored(transform, spelt, form):
    crss = {"SOURCE_CRS": spelt("EPSG:31467+7837"), "TARGET_CRS": spelt("EPSG:25832+7837")}

    outcome = transform(GAUSS_KRUEGER_POINT, None, form, data.BETA, **crss)

    assert outcome.codes == []
    assert stored_codes(outcome["OUTPUT"], form) == [25832, 7837]
    assert clouds.xyz(outcome["OUTPUT"])[2] == [100]


@BOTH_FORMS
def test_a_geoid_gives_its_vertical_crs(transform, form):
    outcome = transform(UTM_POINT, "EPSG:32632", form, data.EGM96)

    assert stored_codes(outcome["OUTPUT"], form) == [32632, 5773]


def test_wkt_states_depths_in_feet(transform):
    target = "EPSG:32632+6358"  # NAVD88 depth (ftUS).
    lon, lat = peers.cct("+proj=utm +zone=32 +ellps=WGS84", *np.array(UTM_POINT[:2]), inverse=True)[:2]
    depth = (peers.vgridshift(data.EGM96, lon, lat) - 100) / US_SURVEY_FOOT

    output = transform(UTM_POINT, "EPSG:32632", WITH_WKT, data.EGM96, TARGET_CRS=target)["OUTPUT"]

    axis = stored_wkt(output).axis_info[2]
    assert clouds.xyz(output)[2] == pytest.approx(depth, abs=0.006)  # The scale is at most 0.01 feet.
    assert axis.direction == "down"
    assert axis.unit_name == "US survey foot"
    assert stored_wkt(output).sub_crs_list[1].datum.name == "EGM96 geoid"


def test_depths_that_keys_have_no_code_for_are_warned_of(transform):
    outcome = transform(UTM_POINT, None, WITH_KEYS, data.EGM96, SOURCE_CRS="EPSG:32632+5715", DIRECTION=ADD)

    assert "crs-not-stored" in outcome.codes


def test_z_in_the_feet_of_the_positions_is_converted_for_a_target_in_metres(transform, tmp_path):
    shift = grids.ntv2(tmp_path / "s.gsb", [grids.Sub("S", -125, 43, -122, 46, 1)])
    point = ([637_000.0], [851_000.0], [1000.0])

    outcome = transform(point, "EPSG:2992", WITH_KEYS, shift, TARGET_CRS="EPSG:3740+5703")

    assert "height-unit-assumed" in outcome.codes
    assert clouds.xyz(outcome["OUTPUT"])[2] == pytest.approx([304.8], abs=ROUNDING)
    assert stored_keys(outcome["OUTPUT"])[VERTICAL_UNIT_KEY] == METRE_CODE


def test_a_shift_does_not_state_a_unit_that_was_only_assumed(transform):
    outcome = transform(GAUSS_KRUEGER_POINT, "EPSG:31467", WITH_KEYS, data.BETA)

    assert VERTICAL_UNIT_KEY not in stored_keys(outcome["OUTPUT"])


@BOTH_FORMS
def test_an_epoch_cannot_be_stored(transform, form):
    outcome = transform(UTM_POINT, None, form, data.EGM96, SOURCE_CRS="EPSG:32632@2020.5")

    assert outcome.codes == ["crs-not-stored"]
    assert "2020.5" in outcome.warnings


@BOTH_FORMS
def test_a_geoid_without_a_known_datum_is_noticed_the_second_time(transform, tmp_path, form):
    geoid = grids.gtx(tmp_path / "site.gtx", np.full((5, 5), 48.0), 7, 47, 1)
    once = transform(UTM_POINT, "EPSG:25832", form, geoid)

    twice = run("transformpointcloud", INPUT=once["OUTPUT"], GRID=geoid, OUTPUT=tmp_path / "twice.las")

    assert once.codes == []
    assert twice.codes == ["vertical-datum-mismatch"]


def test_a_vertical_datum_that_is_not_reached_is_warned_of(transform):
    outcome = transform(GAUSS_KRUEGER_POINT, "EPSG:31467", WITH_WKT, data.BETA, TARGET_CRS="EPSG:25832+7837")

    assert outcome.codes == ["vertical-datum-not-reached"]


def test_a_chosen_crs_that_contradicts_the_stated_heights_is_warned_of(transform):
    outcome = transform(GAUSS_KRUEGER_POINT, "EPSG:31467+5783", WITH_WKT, data.BETA, SOURCE_CRS="EPSG:31467+7837")

    assert outcome.codes == ["heights-contradicted"]


@pytest.mark.parametrize("parameter", ["SOURCE_CRS", "TARGET_CRS"])
def test_a_mistyped_crs_is_refused(tmp_path, parameter):
    source = clouds.write(tmp_path / "in.las", *UTM_POINT, crs="EPSG:32632")
    parameters = {"INPUT": source, "GRID": data.EGM96, "OUTPUT": tmp_path / "out.las", parameter: "EPSG:258322"}

    assert error_code("transformpointcloud", **parameters) == "unknown-crs"


@pytest.mark.parametrize(("form", "codes"), [(WITH_KEYS, ["crs-not-stored"]), (WITH_WKT, [])], ids=["keys", "wkt"])
def test_a_site_grid_is_reached_and_can_be_left_again(transform, tmp_path, form, codes):
    there = transform(UTM_POINT, "EPSG:32632", form, data.EGM96, TARGET_CRS=site_wkt(32632))
    back = tmp_path / "back.las"
    run(
        "transformpointcloud",
        INPUT=there["OUTPUT"],
        GRID=data.EGM96,
        DIRECTION=ADD,
        TARGET_CRS="EPSG:32632",
        OUTPUT=back,
    )

    site, vertical = stored_wkt(there["OUTPUT"]).sub_crs_list
    assert there.codes == codes
    assert site.name == "Site grid"
    assert vertical.to_epsg() == 5773
    assert clouds.xyz(there["OUTPUT"])[:2, 0] == pytest.approx(on_site(540_000, 5_400_000), abs=ROUNDING)
    assert clouds.xyz(back) == pytest.approx(np.array(UTM_POINT), abs=2 * ROUNDING)
