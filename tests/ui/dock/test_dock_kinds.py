"""What the dock asks and shows for files that need more than their name."""

import pytest
from qgis.core import QgsProject

from datumgrids.ui.dock.drops import is_transformation_file
from support import agencies, data

LAST_DECIMAL = 1e-10


def test_a_list_without_a_heading_is_asked_about(window, tmp_path):
    source = window.dock.source
    rows = [f"{lat} {lon} {value}\n" for lat, lon, value in agencies.nodes()]
    window.dock.open_grid(str(agencies.text(tmp_path / "n.txt", *rows)))
    assert source.chain is None
    assert source.reading.isVisible()
    assert "two ways" in source.note.text()
    window.choose(source.reading, "Germany: List of nodes, latitude first")
    assert source.grid.bounds.south == 50
    assert not source.note.text()
    assert source.parameters()["GRID_FORMAT"]
    window.dock.open_grid(str(data.BETA))
    assert not source.reading.isVisible()
    assert not source.parameters()["GRID_FORMAT"]


def test_a_typed_point_waits_for_the_epochs(window, tmp_path):
    source = window.dock.source
    tab = window.dock.point_tab
    window.dock.open_grid(str(agencies.velocities(tmp_path / "v.tif")))
    window.dock.tabs.setCurrentWidget(tab)
    tab.form.fill({"lat": "51", "lon": "12"})
    assert "SOURCE_EPOCH" in tab.note.text()
    for field, year in zip(source.epochs, ("2000", "2030")):
        window.type(field, year)
        field.editingFinished.emit()
    assert not tab.note.text()
    assert source.parameters()["TARGET_EPOCH"] == 2030
    assert source.chain.apply(12, 51).lon == pytest.approx(12.0000038785, abs=LAST_DECIMAL)


@pytest.mark.parametrize("make", [agencies.gr3d, agencies.ostn, agencies.velocities, agencies.triangulation])
def test_every_kind_is_outlined_and_a_grid_has_arrows(window, tmp_path, make):
    window.look_at("EPSG:3035", 2e6, 1e6, 6e6, 5e6)
    window.dock.open_grid(str(make(tmp_path / "file")))
    assert not window.dock.overlay.shapes[0].area.isEmpty()
    assert not window.dock.source.note.text()
    for action in window.dock.grid_tab.pictures.menu().actions()[-1:]:
        action.trigger()
        assert QgsProject.instance().layerTreeRoot().layerOrder()[0].featureCount() > 20


def test_only_what_is_surely_a_grid_is_taken_when_dropped(tmp_path):
    rows = [f"{lat},{lon},{value}\n" for lat, lon, value in agencies.nodes()]
    other_files = [
        agencies.text(tmp_path / "n.csv", "lat,lon,h\n", *rows),
        agencies.esri(tmp_path / "dem.asc"),
        agencies.zipped(tmp_path / "a.zip", {"a.shp": "x", "a.txt": "y"}),
        agencies.text(tmp_path / "a.json", '{"type": "Feature"}'),
    ]
    for path in other_files:
        assert not is_transformation_file(str(path)), path
    grid_files = [
        agencies.ostn(tmp_path / "os.txt"),
        agencies.triangulation(tmp_path / "t.json"),
        agencies.zipped(tmp_path / "g.zip", {"b.gsb": data.BETA}),
    ]
    for path in grid_files:
        assert is_transformation_file(str(path)), path
