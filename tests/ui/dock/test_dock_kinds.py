"""What the dock asks and shows for files that need more than their name."""

import pytest
from qgis.core import QgsProject

from datumgrids.ui.dock.drops import is_applied
from support import agencies, data


def test_a_list_without_a_heading_is_asked_about(window, tmp_path):
    source = window.dock.source
    window.dock.open_grid(str(agencies.text(tmp_path / "n.txt", *(f"{y} {x} {n}\n" for y, x, n in agencies.nodes()))))
    assert source.chain is None and source.reading.isVisible() and "two ways" in source.note.text()
    window.choose(source.reading, "Germany: List of nodes, latitude first")
    assert source.grid.bounds.south == 50 and not source.note.text() and source.parameters()["GRID_FORMAT"]
    window.dock.open_grid(str(data.BETA))
    assert not source.reading.isVisible() and not source.parameters()["GRID_FORMAT"]


def test_a_typed_point_waits_for_the_epochs(window, tmp_path):
    source, tab = window.dock.source, window.dock.point_tab
    window.dock.open_grid(str(agencies.velocities(tmp_path / "v.tif")))
    window.dock.tabs.setCurrentWidget(tab)
    tab.form.fill({"lat": "51", "lon": "12"})
    assert "SOURCE_EPOCH" in tab.note.text()
    for field, year in zip(source.epochs, ("2000", "2030")):
        window.type(field, year)
        field.editingFinished.emit()
    assert not tab.note.text() and source.parameters()["TARGET_EPOCH"] == 2030
    assert source.chain.apply(12, 51).lon == pytest.approx(12.0000038785, abs=1e-10)


@pytest.mark.parametrize("make", [agencies.gr3d, agencies.ostn, agencies.velocities, agencies.triangulation])
def test_every_kind_is_outlined_and_a_grid_has_arrows(window, tmp_path, make):
    window.look_at("EPSG:3035", 2e6, 1e6, 6e6, 5e6)
    window.dock.open_grid(str(make(tmp_path / "file")))
    assert not window.dock.overlay.shapes[0].area.isEmpty() and not window.dock.source.note.text()
    for action in window.dock.grid_tab.pictures.menu().actions()[-1:]:
        action.trigger()
        assert QgsProject.instance().layerTreeRoot().layerOrder()[0].featureCount() > 20


def test_only_what_is_surely_a_grid_is_taken_when_dropped(tmp_path):
    listed = agencies.text(tmp_path / "n.csv", "lat,lon,h\n", *(f"{y},{x},{n}\n" for y, x, n in agencies.nodes()))
    others = (
        listed,
        agencies.esri(tmp_path / "dem.asc"),
        agencies.zipped(tmp_path / "a.zip", {"a.shp": "x", "a.txt": "y"}),
    )
    assert not any(
        is_applied(str(path)) for path in (*others, agencies.text(tmp_path / "a.json", '{"type": "Feature"}'))
    )
    ours = (agencies.ostn(tmp_path / "os.txt"), agencies.triangulation(tmp_path / "t.json"))
    assert all(is_applied(str(path)) for path in (*ours, agencies.zipped(tmp_path / "g.zip", {"b.gsb": data.BETA})))
