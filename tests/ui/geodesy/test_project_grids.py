import re
import shutil

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject

from datumgrids.core import Bounds, open_grid, save_grid
from datumgrids.ui.common import compat
from datumgrids.ui.project import project_grids
from datumgrids.ui.geodesy.catalogue import ends_of
from datumgrids.ui.geodesy.crs import Degrees
from support import data, grids, peers
from support.processing import points, run, vertices


def pair(*codes):
    return [QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in codes]


def largest_miss(project, grid, source, target, area):
    """Metres between QGIS's own transform and the core, both ways."""
    lon, lat = data.scattered(area, 200, inset=0.01)
    moved, misses = grid.transform(lon, lat), []
    back = grid.transform(moved.lon, moved.lat, reverse=True)
    for start, end, given, wanted in (
        (source, target, (lon, lat), moved),
        (target, source, (moved.lon, moved.lat), back),
    ):
        transform = QgsCoordinateTransform(start, end, project)
        found = np.array(
            [tuple(transform.transform(QgsPointXY(x, y))) for x, y in zip(*Degrees(start).from_degrees(*given))]
        )
        x, y = Degrees(end).to_degrees(*found.T)
        misses.append(grid.ellipsoid.length(x - wanted.lon, y - wanted.lat, lat).max())
    return max(misses)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("my grid (1) é.gsb", "ntv2"),
        *((name, "ntv2") for name in ("a,b.gsb", "a;b.gsb", "a#b.gsb", "a  b.gsb", "a +b = c.gsb")),
        ("g.gsa", None),
        ("g.gsb", "ntv2-australian"),
        ("g.tif", None),
    ],
)
@pytest.mark.parametrize("codes", [(27572, 2154), (4807, 4171)])
def test_qgis_agrees_with_the_core_and_again_after_reopening(tmp_path, name, key, codes):
    save_grid(open_grid(data.NTF), tmp_path / name, key)
    project, grid, crs = QgsProject.instance(), open_grid(tmp_path / name), pair(*codes)
    assert project_grids.use_grid(project, grid, *crs) == []
    assert largest_miss(project, grid, *crs, Bounds(-1, 44, 6, 50)) < 1e-4
    assert project.write(str(tmp_path / "p.qgz"))
    project.clear()
    assert project.read(str(tmp_path / "p.qgz")) and project_grids.restore(project) == []
    assert largest_miss(project, grid, *crs, Bounds(-1, 44, 6, 50)) < 1e-4


def test_qgiss_own_reproject_uses_the_grid_and_never_falls_back(nested):
    project, crs = QgsProject.instance(), pair(4202, 4283)
    project_grids.use_grid(project, open_grid(nested), *crs)
    outcome = run(
        "native:reprojectlayer", INPUT=points("EPSG:4202", [143.5], [-36.5]), TARGET_CRS="EPSG:4283", OUTPUT="memory:"
    )
    assert vertices(outcome.features())[0] == pytest.approx(
        tuple(peers.hgridshift(nested, [143.5], [-36.5])[:, 0]), abs=1e-10
    )
    with pytest.raises(QgsCsException):
        QgsCoordinateTransform(*crs, project).transform(QgsPointXY(120, -25))
    project_grids.stop_using(project, project_grids.uses(project)[0])
    assert project_grids.uses(project) == [] and not project.transformContext().hasTransform(*crs)


def test_files_that_proj_would_misread_go_through_a_copy(tmp_path):
    subs = [grids.Sub("A", 140, -40, 150, -30, 1), grids.Sub("A", 142, -38, 146, -34, 0.5, bias=0.1)]
    grid, crs = open_grid(grids.ntv2(tmp_path / "g.gsb", subs)), pair(4202, 4283)
    project_grids.use_grid(QgsProject.instance(), grid, *crs)
    assert largest_miss(QgsProject.instance(), grid, *crs, Bounds(142, -38, 146, -34)) < 1e-4


def test_a_biquadratic_grid_is_exact_or_says_how_far_off_it_is(shared):
    grid, crs = open_grid(shared("geotiff/us_noaa_nadcon5_nad27_nad83_1986_conus.tif")), pair(4267, 4269)
    stated = re.findall(r"up to ([\d.]+) mm", " ".join(project_grids.use_grid(QgsProject.instance(), grid, *crs)))
    assert bool(stated) != compat.proj_has_gridshift()
    miss = largest_miss(QgsProject.instance(), grid, *crs, Bounds(-105, 35, -90, 45))
    assert miss < (float(stated[0]) / 1000 if stated else 1e-4)


def test_a_moved_project_finds_its_grid_and_a_lost_grid_is_reported(tmp_path):
    (tmp_path / "job" / "grids").mkdir(parents=True)
    project, crs = QgsProject.instance(), pair(31467, 25832)
    project.setFileName(str(tmp_path / "job" / "p.qgs"))
    project_grids.use_grid(project, open_grid(shutil.copy(data.BETA, tmp_path / "job" / "grids" / "mine.gsb")), *crs)
    project.write()
    (tmp_path / "job").rename(tmp_path / "moved")
    assert project.read(str(tmp_path / "moved" / "p.qgs")) and project_grids.restore(project) == []
    assert "/moved/" in project.transformContext().calculateCoordinateOperation(*crs)
    (tmp_path / "moved" / "grids" / "mine.gsb").unlink()
    project.read()
    assert "mine.gsb" in project_grids.restore(project)[0]


def test_the_entry_that_releases_have_stored_is_still_read():
    stored = '[{"source": "EPSG:4314", "target": "EPSG:4258", "grid": "/data/g.gsb", "relative": "./g.gsb"}]'
    QgsProject.instance().writeEntry("datumgrids", "grids", stored)
    assert project_grids.uses(QgsProject.instance()) == [(*pair(4314, 4258), "/data/g.gsb")]


def test_crss_are_suggested_by_the_database_or_the_header(tmp_path):
    assert ends_of(open_grid(data.BETA)) == ("EPSG:4314", "EPSG:4258")
    assert ends_of(open_grid(shutil.copy(data.NZ, tmp_path / "mine.gsb"))) == ("EPSG:4272", "EPSG:4167")
