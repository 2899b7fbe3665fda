import json

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsProject

from datumgrids.ui.project import project_grids
from datumgrids.ui.web.form import Form
from support import data, peers
from support.processing import chain_of, run, solid, xyz

LON, LAT, HEIGHT = 9.25, 48.5, 400


def test_every_front_end_gives_the_same_numbers(window, tmp_path):
    chain = chain_of(tmp_path / "a.chain", data.BETA, "+proj=geogoffset +dlon=1", data.EGM96)["OUTPUT"]
    lon, lat = peers.hgridshift(data.BETA, [LON], [LAT])[:, 0] + (1 / 3600, 0)
    wanted, found = (lon, lat, HEIGHT - peers.vgridshift(data.EGM96, [lon], [lat])[0]), {}
    given, crss = (
        solid("EPSG:4314", [LON], [LAT], [HEIGHT]),
        map(QgsCoordinateReferenceSystem, ("EPSG:4314", "EPSG:4258")),
    )
    outcome = run("transformlayer", INPUT=given, GRID=chain, TARGET_CRS="EPSG:4258", OUTPUT="memory:")
    found["layer"] = xyz(outcome.features())[:, 0]
    found["heights"] = (
        lon,
        lat,
        xyz(run("convertheights", INPUT=given, GRID=chain, OUTPUT="memory:").features())[2, 0],
    )
    (tmp_path / "p.csv").write_text(f"lon,lat,h\n{LON},{LAT},{HEIGHT}\n")
    rows = data.rows(
        run("transformpointfile", INPUT=tmp_path / "p.csv", GRID=chain, OUTPUT=tmp_path / "o.csv")["OUTPUT"]
    )
    found["file"] = np.ravel(data.columns(rows, "out_lon", "out_lat", "out_height"))
    dem = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "d.tif"), 1, 1, 1, gdal.GDT_Float64)
    dem.SetGeoTransform((LON - 5e-4, 1e-3, 0, LAT + 5e-4, 0, -1e-3))
    dem.SetProjection(osr.GetUserInputAsWKT("EPSG:4314"))
    dem.GetRasterBand(1).Fill(HEIGHT)
    del dem
    outcome = run("convertrasterheights", INPUT=tmp_path / "d.tif", GRID=chain, OUTPUT=tmp_path / "o.tif")
    found["dem"] = (lon, lat, gdal.Open(outcome["OUTPUT"]).ReadAsArray()[0, 0])
    query = {"value1": str(LAT), "value2": str(LON), "height": str(HEIGHT), "f": "json"}
    answer = json.loads(Form({"DATUMGRIDS_GRID": chain}).answer(query).body)
    found["web"] = (answer["lon"], answer["lat"], answer["out_height"])
    window.dock.open_grid(chain)
    window.dock.point_tab.form.fill({"lat": str(LAT), "lon": str(LON), "height": str(HEIGHT)})
    point = window.dock.point_tab.point
    found["dock"] = (point.lon, point.lat, point.values["out_height"])
    crss = list(crss)
    assert (
        "height steps are left out"
        in project_grids.use_grid(QgsProject.instance(), window.dock.source.chain, *crss)[-1]
    )
    found["project"] = (
        *QgsCoordinateTransform(*crss, QgsProject.instance()).transform(QgsPointXY(LON, LAT)),
        wanted[2],
    )
    for name, numbers in found.items():
        assert (np.abs(np.subtract(numbers, wanted)) < (2e-10, 2e-10, 1e-4)).all(), name


def test_the_dock_lists_a_chains_steps_and_offers_what_fits(window, tmp_path):
    dock = window.dock
    dock.open_grid(chain_of(tmp_path / "a.chain", data.EGM96, [data.BETA])["OUTPUT"])
    steps = [dock.grid_tab.tree.topLevelItem(place) for place in (0, 1)]
    assert [step.text(0) for step in steps] == ["1. ellipsoid → EGM96", "2. ETRS89 → DHDN"]
    assert steps[1].child(0).text(0) == "BETA2007" and len(dock.overlay.shapes) == 2
    assert len(dock.grid_tab.tools.menu().actions()) == 6 and not dock.extract_tab.form.isEnabled()
    assert dock.point_tab.direction.itemText(1) == "DHDN → ETRS89" and dock.source.note.text() == ""
    assert (dock.project_tab.start.crs().authid(), dock.project_tab.end.crs().authid()) == ("EPSG:4258", "EPSG:4314")


def test_a_project_keeps_a_reversed_mosaic_and_swapped_crss_are_put_right(window, tmp_path):
    project, crss = QgsProject.instance(), [QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in (4314, 4258)]
    part = run(
        "extractgrid", GRID=data.BETA, MODE=1, LATITUDE="53", LONGITUDE="9", RADIUS=9000, OUTPUT=tmp_path / "n.gsb"
    )
    window.dock.open_grid(chain_of(tmp_path / "a.chain", [f"{part['OUTPUT']}|{data.BETA}"])["OUTPUT"])
    assert project_grids.use_grid(project, window.dock.source.chain, *crss) == []
    assert project.write(str(tmp_path / "p.qgs")) and project.read() and project_grids.restore(project) == []
    for lat in (48.5, 53):
        found = QgsCoordinateTransform(*crss, project).transform(QgsPointXY(9, lat))
        assert tuple(found) == pytest.approx(tuple(peers.hgridshift(data.BETA, [9], [lat])[:, 0]), abs=1e-9)
