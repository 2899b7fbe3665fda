"""Against a real qgis_mapserver on loopback."""

import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest

from datumgrids.ui.web.form import Form
from support import CHECKOUT, data, grids, peers

TEMPLATE = "<h1>Géomètres</h1><!--insert the content here open-->old<!--insert the content here close--><p>foot</p>"


@contextmanager
def server(folder, **settings):
    (folder / "datumgrids").symlink_to(CHECKOUT)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = {
        **os.environ,
        "PATH": "/usr/bin",
        "QGIS_PLUGINPATH": str(folder),
        "QGIS_OPTIONS_PATH": str(folder),
        **settings,
    }
    process = subprocess.Popen(
        ["qgis_mapserver", f"127.0.0.1:{port}"], env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )

    def get(path="/datumgrids", **query):
        connection = HTTPConnection("127.0.0.1", port, timeout=30)
        connection.request("GET", f"{path}?{urlencode(query)}")
        response = connection.getresponse()
        return response.status, response.read().decode()

    try:
        for _ in range(300):
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", port)):
                    break
            time.sleep(0.1)
        yield get
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return grids.nested(tmp_path_factory.mktemp("grid") / "gridfile.gsb")


@pytest.fixture(scope="module")
def get(tmp_path_factory, grid):
    folder = tmp_path_factory.mktemp("server")
    (folder / "t.htm").write_bytes(TEMPLATE.encode("cp1252"))
    with server(folder, DATUMGRIDS_GRID=str(grid), DATUMGRIDS_TEMPLATE=str(folder / "t.htm")) as request:
        yield request


def test_the_form_sits_between_the_templates_markers(get):
    status, page = get()
    assert status == 200
    assert page.startswith("<h1>Géomètres</h1><!--insert the content here open-->\n")
    assert page.endswith("\n<!--insert the content here close--><p>foot</p>")
    assert 'name="value1"' in page
    assert "old" not in page


@pytest.mark.parametrize(
    ("direction", "inverse"),
    [("forward", False), ("AGD66 to GDA94", False), ("reverse", True), ("GDA94 to AGD66", True)],
)
def test_gdaits_variables_give_projs_answer(get, grid, direction, inverse):
    status, body = get(
        "/datumgrids/", coordtype=2, value1=-36.5, value2=143.5, value3=55, direction=direction, f="json"
    )
    answer = json.loads(body)
    assert (answer["lon"], answer["lat"]) == pytest.approx(
        tuple(peers.hgridshift(grid, [143.5], [-36.5], inverse)[:, 0]), abs=1e-10
    )
    assert (status, answer["subgrid"], round(answer["acc_lat_m"], 3)) == (200, "GRAND", 0.031)


def test_map_grid_in_and_out(get, grid):
    utm = "+proj=utm +zone=55 +south"
    steps = f"+inv {utm} +ellps=aust_SA +step +proj=hgridshift +grids={grid} +step {utm} +ellps=GRS80"
    east, north, _ = peers.cct(f"+proj=pipeline +step {steps}", [320000], [5816000])[:, 0]
    query = {"coordtype": 3, "value1": 320000, "value2": 5816000, "value3": 55}
    answer = json.loads(get(f="json", **query)[1])
    assert (answer["easting"], answer["northing"], answer["zone"]) == pytest.approx((east, north, 55), abs=1e-4)
    assert f"{answer['easting']:.5f}" in get(**query)[1]


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ({"value1": "10"}, "outside the grid"),
        ({"value1": "nan"}, "not a latitude"),
        ({"value2": ""}, "no longitude"),
        ({"coordtype": "7"}, "coordtype"),
        ({"coordtype": "3", "value3": "77"}, "not a UTM zone"),
        ({"direction": "NAD27 to NAD83"}, "does not fit this grid"),
    ],
)
def test_bad_input_gets_400_and_the_reason(get, query, reason):
    for form in ("json", "html"):
        status, body = get(**{"value1": -36.5, "value2": 143.5, "f": form, **query})
        assert status == 400
        assert reason in body


def test_what_was_typed_stays_text(get):
    status, page = get(value1='"><script>x</script>', value2="<b>", direction="<i>")
    assert status == 400
    assert not any(markup in page for markup in ("<script>", "<b>", "<i>"))
    assert "&lt;script&gt;" in page


def test_a_request_cannot_name_a_file(get, tmp_path):
    other = shutil.copy(data.BETA, tmp_path / "other.gsb")
    plain = get(value1=-36.5, value2=143.5, f="json")
    assert (
        get(
            value1=-36.5,
            value2=143.5,
            f="json",
            grid=other,
            template=other,
            DATUMGRIDS_GRID=other,
            MAP=tmp_path / "no.qgs",
        )
        == plain
    )


def test_a_bad_setup_hides_its_paths_and_a_replaced_grid_is_reopened(beta):
    form, query = Form({"DATUMGRIDS_GRID": str(beta)}), {"value1": "-36.5", "value2": "143.5", "f": "json"}
    assert form.answer(query).status == 400
    grids.nested(beta)
    assert form.answer(query).status == 200
    beta.unlink()
    assert form.answer(query).status == 500
    assert beta.name not in form.answer(query).body


def test_a_height_grid_gives_the_separation():
    answer = Form({"DATUMGRIDS_GRID": "egm96_15.gtx"}).answer(
        {"value1": "40", "value2": "-77", "height": "0", "f": "json"}
    )
    assert json.loads(answer.body)["out_height"] == pytest.approx(34.5048, abs=5e-5)


def test_thousands_and_any_crs(nested):
    def ask(grid, **query):
        return json.loads(Form({"DATUMGRIDS_GRID": str(grid)}).answer({**query, "f": "json"}).body)

    plain = ask(nested, coordtype="3", value1="319477", value2="5816230", value3="55")
    assert plain["status"] == "ok"
    assert ask(nested, value1="319,477", value2="5,816,230", value3="55") == plain
    assert ask(nested, coordtype="3", value1="319.477", value2="5816230", value3="55") == plain
    surveyed = {"value1": "3518635,12", "value2": "5374910,45", "crs": "31467"}
    found = ask(data.BETA, **surveyed, to_crs="EPSG:25832", coordtype="4")
    assert [found["easting"], found["northing"]] == pytest.approx([518552.3112, 5373199.9534], abs=2e-3)
    assert "warnings" not in found
    assert ask(data.BETA, **surveyed, direction="reverse")["warning_codes"] == ["wrong-direction"]
    assert "must be an EPSG code" in ask(data.BETA, **surveyed, to_crs="+proj=merc")["error"]
