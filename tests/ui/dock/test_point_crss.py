"""A CRS is taken whole, with its heights and its epoch, wherever points are given as text.

Each claim is tried through Transform Point File, the dock's two pages for points, and the web form.
"""

import json
from dataclasses import dataclass

import pytest
from pyproj import CRS, Transformer

from datumgrids.core.crs.crs import Crs
from datumgrids.core.points.settings import crs_warnings
from datumgrids.ui.geodesy.layer_crs import crs_of_layer
from datumgrids.ui.web.form import Form
from support import data, peers
from support.processing import chain_of, error_code, run, solid, xyz
from support.site_grid import on_site, site_wkt

MILLIMETRE = 0.001
ANGLE_TOLERANCE_DEGREES = 1e-9
REVERSE = 1
DUBLIN = {"lon": -6.26, "lat": 53.35, "height": 70}
DUBLIN_ABOVE_MALIN_HEAD = 13.873
NORTH_SEA = {"lon": 4, "lat": 53, "height": 20}
NORTH_SEA_DEPTH = 21.181


@pytest.fixture
def malin(shared):
    path = shared("../world-data/uk_os_OSGM15_Malin.tif")
    if not path.exists():
        pytest.skip("the Irish geoid is not at hand")
    return path.resolve()


@pytest.fixture
def chart_datum(more):
    return more("chains/nl_nsgi_nllat2018.tif")


@pytest.fixture
def ostn15(shared):
    return shared("geotiff/uk_os_OSTN15_NTv2_OSGBtoETRS.tif")


@dataclass
class Result:
    """The output's values by role, and the codes of the warnings."""

    values: dict[str, float]
    codes: list[str]


class FrontEnds:
    """Each public method takes one point through one front end. CRSs are text, and the grid runs forward."""

    def __init__(self, request, folder):
        self._request = request
        self._folder = folder

    def _point_file(self, lon, lat, height):
        path = self._folder / "in.csv"
        path.write_text(f"lat,lon,z\n{lat},{lon},{height}\n")
        return path

    def _output_values(self, path):
        (row,) = data.rows(path)
        return {name.removeprefix("out_"): float(cell) for name, cell in row.items() if name.startswith("out_")}

    def algorithm(self, grid, source, target, **point):
        files = {"INPUT": self._point_file(**point), "OUTPUT": self._folder / "out.csv"}
        outcome = run("transformpointfile", GRID=grid, SOURCE_CRS=source, TARGET_CRS=target, **files)
        return Result(self._output_values(outcome["OUTPUT"]), outcome.codes)

    def file_page(self, grid, source, target, **point):
        window = self._request.getfixturevalue("window")
        window.dock.open_grid(str(grid))
        page = window.dock.file_tab
        page.open(str(self._point_file(**point)))
        page.source_crs.set_value(Crs.parse(source))
        page.target_crs.set_value(Crs.parse(target))
        page.bar.start.click()
        window.wait_for(page.runner)
        codes = [warning.code for warning in page.preview.warnings]
        return Result(self._output_values(page.parameters()["OUTPUT"]), codes)

    def point_page(self, grid, source, target, **point):
        window = self._request.getfixturevalue("window")
        window.dock.open_grid(str(grid))
        page = window.dock.point_tab
        page.from_crs.set_value(Crs.parse(source))
        page.to_crs.set_value(Crs.parse(target))
        page.form.fill({role: str(value) for role, value in point.items()})
        values = {role: float(cell) for role, cell in page.point.printed.items()}
        values["height"] = page.point.values.get("out_height")
        warnings = crs_warnings(page.planned.plan)
        assert page.note.text() == "\n".join(warnings)
        return Result(values, [warning.code for warning in warnings])

    def web(self, grid, source, target, **point):
        form = Form({"DATUMGRIDS_GRID": str(grid), "DATUMGRIDS_SOURCE_CRS": source, "DATUMGRIDS_TARGET_CRS": target})
        query = {"value1": str(point["lat"]), "value2": str(point["lon"]), "height": str(point["height"]), "f": "json"}
        answer = json.loads(form.answer(query).body)
        return Result({**answer, "height": answer.get("out_height")}, answer.get("warning_codes", []))


@pytest.fixture(params=["algorithm", "file_page", "point_page", "web"])
def transform(request, tmp_path):
    return getattr(FrontEnds(request, tmp_path), request.param)


@pytest.fixture
def transform_file(tmp_path):
    def transform_file(content, grid, **parameters):
        (tmp_path / "in.csv").write_text(content)
        outcome = run(
            "transformpointfile", INPUT=tmp_path / "in.csv", GRID=grid, OUTPUT=tmp_path / "o.csv", **parameters
        )
        outcome.rows = data.rows(tmp_path / "o.csv")
        return outcome

    return transform_file


def ask_web(grid, **query):
    return Form({"DATUMGRIDS_GRID": str(grid)}).answer(query)


# Through every front end


@pytest.mark.parametrize("target", ["EPSG:2157+5731", CRS("EPSG:2157+5731").to_wkt()], ids=["code", "wkt"])
def test_a_compound_target_gives_its_heights(transform, malin, target):
    result = transform(malin, "EPSG:4937", target, **DUBLIN)
    easting, northing = Transformer.from_crs(4258, 2157, always_xy=True).transform(DUBLIN["lon"], DUBLIN["lat"])
    assert result.values["height"] == pytest.approx(DUBLIN_ABOVE_MALIN_HEAD, abs=MILLIMETRE)
    assert result.values["easting"] == pytest.approx(easting, abs=MILLIMETRE)
    assert result.values["northing"] == pytest.approx(northing, abs=MILLIMETRE)
    assert result.codes == []


def test_a_chart_datum_gives_a_depth(transform, chart_datum):
    result = transform(chart_datum, "EPSG:4937", "EPSG:9289", **NORTH_SEA)
    assert result.values["height"] == pytest.approx(NORTH_SEA_DEPTH, abs=MILLIMETRE)
    assert result.codes == []


def test_a_vertical_datum_that_the_grid_does_not_reach_is_a_warning(transform, ostn15):
    result = transform(ostn15, "EPSG:4277", "EPSG:4258+5701", lon=-1.5, lat=52.5, height=100)
    assert result.codes == ["vertical-datum-not-reached"]


def test_the_epoch_of_a_crs_is_used(transform, tmp_path):
    itrf2014_to_gda2020 = chain_of(tmp_path / "a.chain", "EPSG:8049")["OUTPUT"]
    result = transform(itrf2014_to_gda2020, "EPSG:7912@2026.5", "EPSG:7843", lon=145, lat=-37, height=0)
    lat, lon, _, _ = Transformer.from_crs(7912, 7843).transform(-37, 145, 0, 2026.5)
    assert result.values["lon"] == pytest.approx(lon, abs=ANGLE_TOLERANCE_DEGREES)
    assert result.values["lat"] == pytest.approx(lat, abs=ANGLE_TOLERANCE_DEGREES)
    assert result.codes == []


def test_a_site_grid_is_a_target(transform):
    result = transform(data.BETA, "EPSG:4314", site_wkt("EPSG:25832"), lon=9.25, lat=48.5, height=0)
    moved = peers.hgridshift(data.BETA, [9.25], [48.5])[:, 0]
    east, north = on_site(*Transformer.from_crs(4258, 25832, always_xy=True).transform(*moved))
    assert result.values["easting"] == pytest.approx(east, abs=MILLIMETRE)
    assert result.values["northing"] == pytest.approx(north, abs=MILLIMETRE)
    assert result.codes == []


@pytest.mark.parametrize("front_end", ["algorithm", "web"])
def test_a_crs_is_read_from_a_prj_file(request, tmp_path, malin, front_end):
    (tmp_path / "site.prj").write_text(CRS("EPSG:2157+5731").to_wkt("WKT1_GDAL"))
    transform = getattr(FrontEnds(request, tmp_path), front_end)
    result = transform(malin, "EPSG:4937", str(tmp_path / "site.prj"), **DUBLIN)
    assert result.values["height"] == pytest.approx(DUBLIN_ABOVE_MALIN_HEAD, abs=MILLIMETRE)
    assert result.codes == []


# Transform Point File


@pytest.mark.parametrize("parameter", ["SOURCE_CRS", "TARGET_CRS"])
def test_a_mistyped_crs_is_refused(tmp_path, parameter):
    (tmp_path / "in.csv").write_text("lat,lon\n48.5,9.25\n")
    files = {"INPUT": tmp_path / "in.csv", "OUTPUT": tmp_path / "o.csv"}
    assert error_code("transformpointfile", GRID=data.BETA, **files, **{parameter: "EPSG:258322"}) == "unknown-crs"


@pytest.mark.parametrize("chosen", [None, "EPSG:2157"])
def test_a_compound_crs_that_the_file_states_is_used(transform_file, malin, tmp_path, chosen):
    easting, northing = Transformer.from_crs(4258, 2157, always_xy=True).transform(DUBLIN["lon"], DUBLIN["lat"])
    content = f"EPSG:2157+5731\n{easting} {northing} {DUBLIN_ABOVE_MALIN_HEAD}\n"
    outcome = transform_file(content, malin, SOURCE_CRS=chosen, TARGET_CRS="EPSG:4937", SAME_LAYOUT=tmp_path / "c.txt")
    assert float(outcome.rows[0]["out_height"]) == pytest.approx(DUBLIN["height"], abs=MILLIMETRE)
    assert outcome.codes == []
    assert (tmp_path / "c.txt").read_text().startswith("EPSG:4937\n")


def test_a_file_that_states_other_heights_than_were_chosen_is_a_warning(transform_file):
    content = "EPSG:25832+7837\n518556.1 5372655.4 100.0\n"
    assert "crs-contradicted" in transform_file(content, data.EGM96, SOURCE_CRS="EPSG:25832+5773").codes


def test_a_site_grid_is_a_source(transform_file):
    east, north = on_site(*Transformer.from_crs(4258, 25832, always_xy=True).transform(9.25, 48.5))
    outcome = transform_file(f"easting,northing\n{east},{north}\n", data.BETA, SOURCE_CRS=site_wkt("EPSG:25832"))
    lon, lat = peers.hgridshift(data.BETA, [9.25], [48.5], inverse=True)[:, 0]
    assert float(outcome.rows[0]["out_lon"]) == pytest.approx(lon, abs=ANGLE_TOLERANCE_DEGREES)
    assert float(outcome.rows[0]["out_lat"]) == pytest.approx(lat, abs=ANGLE_TOLERANCE_DEGREES)


def test_a_chosen_epoch_against_that_of_the_crs_is_a_warning(transform_file, tmp_path):
    chain = chain_of(tmp_path / "a.chain", "EPSG:8049")["OUTPUT"]
    outcome = transform_file("lat,lon,h\n-37,145,0\n", chain, SOURCE_CRS="EPSG:7912@2026.5", SOURCE_EPOCH=2010)
    lat, _, _, _ = Transformer.from_crs(7912, 7843).transform(-37, 145, 0, 2010)
    assert float(outcome.rows[0]["out_lat"]) == pytest.approx(lat, abs=ANGLE_TOLERANCE_DEGREES)
    assert outcome.codes == ["epoch-contradicted"]


@pytest.mark.parametrize("layer_name", ["", "depths.gpkg"])
def test_every_output_states_what_the_heights_now_are(transform_file, chart_datum, tmp_path, layer_name):
    layer = "TEMPORARY_OUTPUT"
    if layer_name:
        layer = tmp_path / layer_name
    crss = {"SOURCE_CRS": "EPSG:4937", "TARGET_CRS": "EPSG:9289"}
    outcome = transform_file("lat,lon,h\n53,4,20\n", chart_datum, LAYER=layer, REPORT=tmp_path / "r.html", **crss)
    assert crs_of_layer(outcome.layer("LAYER")).code == "EPSG:9289"
    assert xyz(outcome.features("LAYER"))[2, 0] == pytest.approx(NORTH_SEA_DEPTH, abs=MILLIMETRE)
    for record in (outcome.said, (tmp_path / "o.csv.log").read_text(), (tmp_path / "r.html").read_text()):
        assert "LAT NL depth" in record
        assert "to metres, with depths" in record


def test_ostn15_alone_warns_and_its_layer_claims_no_heights(transform_file, ostn15):
    outcome = transform_file("lat,lon\n52.5,-1.5\n", ostn15, TARGET_CRS="EPSG:7405", LAYER="TEMPORARY_OUTPUT")
    assert outcome.codes == ["vertical-datum-not-reached"]
    assert crs_of_layer(outcome.layer("LAYER")).code == "EPSG:27700"


@pytest.mark.parametrize(
    ("grid", "source", "target"),
    [
        (data.BETA, "EPSG:4937", "EPSG:31467+5783"),
        (data.BETA, "EPSG:4314", "EPSG:5555"),
        (data.BETA, "EPSG:4326", "EPSG:25832"),
    ],
)
def test_a_layer_and_a_file_get_the_same_numbers_and_warnings(transform_file, grid, source, target):
    of_layer = run(
        "transformlayer", INPUT=solid(source, [9.25], [48.5], [9]), GRID=grid, TARGET_CRS=target, OUTPUT="memory:"
    )
    of_file = transform_file("lat,lon,z\n48.5,9.25,9\n", grid, SOURCE_CRS=source, TARGET_CRS=target)
    (row,) = of_file.rows
    position = [float(row["out_easting"]), float(row["out_northing"])]
    assert position == pytest.approx(xyz(of_layer.features())[:2, 0], abs=MILLIMETRE / 10)
    assert of_file.warnings == of_layer.warnings


# The page for one point, and the web form


def test_the_page_names_depths_and_leads_back(window, chart_datum):
    window.dock.open_grid(str(chart_datum))
    page = window.dock.point_tab
    page.to_crs.set_value(Crs.parse("EPSG:9289"))
    page.form.fill({role: str(value) for role, value in NORTH_SEA.items()})
    assert page.result.shown["New depth"].startswith(f"{NORTH_SEA_DEPTH:.2f}")
    assert page.result.shown["Result"] == "on ETRS89, below LAT NL"

    page.direction.setCurrentIndex(REVERSE)
    page.form.fill({"height": str(NORTH_SEA_DEPTH)})
    assert page.point.values["out_height"] == pytest.approx(NORTH_SEA["height"], abs=MILLIMETRE)


def test_the_page_warns_of_ostn15_alone_to_a_compound_crs(window, ostn15):
    window.dock.open_grid(str(ostn15))
    page = window.dock.point_tab
    page.direction.setCurrentIndex(REVERSE)
    page.from_crs.set_value(Crs.parse("EPSG:7405"))
    page.form.fill({"lat": "52.5", "lon": "-1.5"})
    (warning,) = page.planned.plan.warnings
    assert warning.code == "vertical-datum-not-reached"
    assert page.note.text() == warning


def test_the_form_warns_of_ostn15_alone_to_a_compound_crs(ostn15):
    answer = ask_web(ostn15, value1="52.5", value2="-1.5", to_crs="7405", direction="reverse", f="json")
    assert json.loads(answer.body)["warning_codes"] == ["vertical-datum-not-reached"]


@pytest.mark.parametrize("target", ["EPSG:2157+5731", "2157 5731"], ids=["encoded", "plus as a space"])
def test_a_request_names_a_compound_crs(malin, target):
    answer = json.loads(ask_web(malin, value1="53.35", value2="-6.26", height="70", to_crs=target, f="json").body)
    assert answer["out_height"] == pytest.approx(DUBLIN_ABOVE_MALIN_HEAD, abs=MILLIMETRE)
    assert answer["vertical_datum"] == "Malin Head"
    assert answer["height_unit"] == "metre"
    assert answer["positive_down"] is False


def test_the_form_names_depths(chart_datum):
    page = ask_web(chart_datum, value1="53", value2="4", height="20", to_crs="9289").body
    assert f"Converted depth</th><td>{NORTH_SEA_DEPTH:.2f}" in page


def test_the_form_refuses_a_mistyped_crs():
    assert ask_web(data.BETA, value1="48.5", value2="9.25", to_crs="EPSG:258322").status == 400
    form = Form({"DATUMGRIDS_GRID": str(data.BETA), "DATUMGRIDS_TARGET_CRS": "EPSG:258322"})
    assert form.answer({}).status == 500
