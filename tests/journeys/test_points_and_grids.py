"""The dock's other two sections."""

import numpy as np
import pytest

from support import data, expected, layer_files, peers
from support.layer_files import CORNER


def test_a_point_file(start, tmp_path):
    eastings = CORNER[0] + np.array([0.125, 250.5])
    northings = CORNER[1] + np.array([0.75, 120.25])
    rows = [f"P{number},{x},{y}" for number, (x, y) in enumerate(zip(eastings, northings))]
    (tmp_path / "survey.csv").write_text("\n".join(["name,easting,northing", *rows]))
    desktop = start()
    desktop.click("Points")
    desktop.choose("GRID", "BETA2007.gsb")
    desktop.click("A file")
    desktop.fill("file_INPUT", str(tmp_path / "survey.csv"))
    desktop.choose_crs("file_SOURCE_CRS", "EPSG:31467")
    desktop.choose_crs("file_TARGET_CRS", "EPSG:25832")
    desktop.click("run")
    desktop.wait_until(desktop.legend, "the points")
    desktop.let_time_pass()

    (result,) = tmp_path.glob("survey_*.csv")
    written = np.loadtxt(result, delimiter=",", skiprows=1, usecols=(3, 4), encoding="utf-8-sig").T
    wanted = expected.in_utm_32(eastings, northings)
    assert written == pytest.approx(wanted, abs=1e-3)

    (added,) = desktop.legend()
    assert "UTM zone 32N" in added["wkt"]
    desktop.click("Datum Grids")  # The dock draws the points too.
    desktop.look_closely(added["name"], "EPSG:25832", *wanted[:, 0], 4)
    drawn_x, drawn_y = desktop.where_drawn(added["colour"])
    assert (drawn_x.mean(), drawn_y.mean()) == pytest.approx(wanted[:, 0], abs=0.02)


def test_an_extract_drawn_on_the_map(start, tmp_path):
    desktop = start(layer_files.parcels(tmp_path / "parcels.shp"))
    desktop.look_closely("parcels", "EPSG:31467", *CORNER, 200_000)
    desktop.click("Grids")
    desktop.choose("GRID", "BETA2007.gsb")
    desktop.click("page_Extract")
    desktop.click("draw")
    x = CORNER[0] + np.array([-30_000, 30_000])
    y = CORNER[1] + np.array([-20_000, 20_000])
    desktop.drag_on_map((float(x[0]), float(y[0])), (float(x[1]), float(y[1])))
    desktop.fill("OUTPUT", str(tmp_path / "part.gsb"))
    desktop.click("extract")
    desktop.wait_for_text("preview", "written and verified")
    desktop.let_time_pass()

    lon, lat, _ = peers.cct(expected.GAUSS_KRUGER_3, x, y, inverse=True)
    wanted = peers.hgridshift(data.BETA, lon, lat)
    assert peers.hgridshift(tmp_path / "part.gsb", lon, lat) == pytest.approx(wanted, abs=1e-11)
    assert np.isnan(peers.hgridshift(tmp_path / "part.gsb", [lon[1] + 0.5], [lat[1]])).all()
    assert "Gauss-Kruger zone 3" in desktop.legend()[0]["wkt"]


def test_looking_around_changes_nothing(start, tmp_path):
    desktop = start(layer_files.parcels(tmp_path / "parcels.shp"))
    desktop.click("Grids")
    desktop.choose("GRID", "BETA2007.gsb")
    desktop.click("page_Use in project")
    desktop.let_time_pass()
    before = desktop.text("project_to")
    desktop.turn_wheel("project_to", "QComboBox")
    assert desktop.text("project_to") == before

    desktop.click("Points")
    assert desktop.ask("clipped_buttons") == []
    desktop.click("A file")
    desktop.click("file_SOURCE_CRS", "QToolButton")
    desktop.wait_until(lambda: desktop.ask("locate", "leSearch"), "a picker that is ready for a search", patience=10)
