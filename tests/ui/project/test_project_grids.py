"""Use in project: QGIS's own transformations give what the core gives."""

import hashlib
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPoint,
    QgsPointXY,
    QgsProject,
)

from datumgrids.core import Bounds, Chain, GridError, Mosaic, open_chain, open_grid, save_chain, save_grid
from datumgrids.core.backends.current import proj
from datumgrids.core.crs.crs import Crs
from datumgrids.core.grids.tile import Tile
from datumgrids.core.jobs.proj_export import BIQUADRATIC_SINCE_PROJ
from datumgrids.ui.geodesy.map_projection import map_projection
from datumgrids.ui.geodesy.qgis_crs import to_qgis
from datumgrids.ui.project import project_grids
from datumgrids.ui.project.stored import CrsPair, read_transformations
from support import agencies, data, grids, peers
from support.processing import points, run, vertices
from support.site_grid import on_site, site_wkt

TENTH_OF_A_MILLIMETRE = 1e-4
SAME_DEGREES = 1e-10
FRANCE = Bounds(-1, 44, 6, 50)
GAUSS_KRUGER_POINT = (3_540_000, 5_390_000)


@pytest.fixture
def project():
    return QgsProject.instance()


def pair(source, target):
    """From EPSG numbers, or from any text of a CRS."""
    return CrsPair(to_qgis(Crs.parse(source)), to_qgis(Crs.parse(target)))


def codes(warnings):
    return [warning.code for warning in warnings]


def by_qgis(project, crss, lon, lat):
    """Takes degrees on the source's datum through QGIS's transformation, to degrees on the target's."""
    transform = QgsCoordinateTransform(*crss, project)
    source_points = zip(*map_projection(crss.source).from_degrees(lon, lat))
    target_points = np.array([tuple(transform.transform(QgsPointXY(x, y))) for x, y in source_points])
    return map_projection(crss.target).to_degrees(*target_points.T)


def largest_error(project, grid, crss, area):
    """Metres between QGIS's own transformation and the core's, in both directions."""
    lon, lat = data.scattered(area, 200, inset=0.01)
    forward = grid.transform(lon, lat)
    back = grid.transform(forward.lon, forward.lat, reverse=True)
    qgis_forward = by_qgis(project, crss, lon, lat)
    qgis_back = by_qgis(project, crss.swapped(), forward.lon, forward.lat)
    errors = []
    for (qgis_lon, qgis_lat), expected in ((qgis_forward, forward), (qgis_back, back)):
        errors.append(grid.ellipsoid.length(qgis_lon - expected.lon, qgis_lat - expected.lat, lat))
    return np.max(errors)


def utm_by_cct():
    """GAUSS_KRUGER_POINT through BETA2007, in ETRS89 / UTM zone 32N."""
    lon, lat, _ = peers.cct("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel", *GAUSS_KRUGER_POINT, inverse=True)
    easting, northing, _ = peers.cct("+proj=utm +zone=32 +ellps=GRS80", *peers.hgridshift(data.BETA, lon, lat))
    return easting[0], northing[0]


def save_and_reopen(project, path):
    assert project.write(str(path))
    project.clear()
    assert project.read(str(path))
    assert project_grids.restore(project) == []


@pytest.mark.parametrize(
    ("name", "format_key"),
    [
        ("my grid (1) é.gsb", "ntv2"),
        ("a,b.gsb", "ntv2"),
        ("a;b.gsb", "ntv2"),
        ("a#b.gsb", "ntv2"),
        ("a  b.gsb", "ntv2"),
        ("a +b = c.gsb", "ntv2"),
        ("g.gsa", None),
        ("g.gsb", "ntv2-australian"),
        ("g.tif", None),
    ],
)
@pytest.mark.parametrize("numbers", [(27572, 2154), (4807, 4171)])
def test_qgis_agrees_with_the_core_and_again_after_reopening(project, tmp_path, name, format_key, numbers):
    save_grid(open_grid(data.NTF), tmp_path / name, format_key)
    grid = open_grid(tmp_path / name)
    crss = pair(*numbers)
    assert project_grids.use_grid(project, grid, *crss) == []
    assert largest_error(project, grid, crss, FRANCE) < TENTH_OF_A_MILLIMETRE
    save_and_reopen(project, tmp_path / "p.qgz")
    assert largest_error(project, grid, crss, FRANCE) < TENTH_OF_A_MILLIMETRE


def test_qgiss_own_reproject_uses_the_grid_and_never_falls_back(project, nested):
    crss = pair(4202, 4283)
    project_grids.use_grid(project, open_grid(nested), *crss)
    layer = points("EPSG:4202", [143.5], [-36.5])
    outcome = run("native:reprojectlayer", INPUT=layer, TARGET_CRS="EPSG:4283", OUTPUT="memory:")
    expected = tuple(peers.hgridshift(nested, [143.5], [-36.5])[:, 0])
    assert vertices(outcome.features())[0] == pytest.approx(expected, abs=SAME_DEGREES)
    with pytest.raises(QgsCsException):
        QgsCoordinateTransform(*crss, project).transform(QgsPointXY(120, -25))


def test_removing_a_grid_leaves_nothing_behind(project, nested):
    project_grids.use_grid(project, open_grid(nested), *pair(4202, 28355))
    project_grids.stop_using(project, read_transformations(project)[0])
    assert read_transformations(project) == []
    assert not project.transformContext().coordinateOperations()


@pytest.mark.parametrize("target", ["EPSG:5555", "EPSG:25832+7837"])
def test_between_compound_crss_positions_move_and_z_stays(project, tmp_path, target):
    crss = pair("EPSG:31467+5783", target)
    project_grids.use_grid(project, open_grid(data.BETA), *crss)
    save_and_reopen(project, tmp_path / "p.qgs")
    point = QgsPoint(*GAUSS_KRUGER_POINT, 300)
    point.transform(QgsCoordinateTransform(*crss, project), transformZ=True)
    assert (point.x(), point.y(), point.z()) == pytest.approx((*utm_by_cct(), 300), abs=TENTH_OF_A_MILLIMETRE)


def test_a_vertical_datum_that_is_not_reached_is_a_warning(project):
    warnings = project_grids.use_grid(project, open_grid(data.BETA), *pair(31467, 5555))
    assert codes(warnings) == ["vertical-datum-not-reached"]


@pytest.mark.parametrize("is_chosen", [True, False])
def test_a_site_grid_is_reached_whether_it_is_chosen_or_only_in_the_project(project, tmp_path, is_chosen):
    crss = pair(31467, site_wkt(25832))
    project.setCrs(crss.target)
    chosen = pair(31467, 4258)
    if is_chosen:
        chosen = crss
    assert project_grids.use_grid(project, open_grid(data.BETA), *chosen) == []
    save_and_reopen(project, tmp_path / "p.qgs")
    assert read_transformations(project)[0].involves(project.crs())
    point = QgsCoordinateTransform(crss.source, project.crs(), project).transform(QgsPointXY(*GAUSS_KRUGER_POINT))
    assert tuple(point) == pytest.approx(on_site(*utm_by_cct()), abs=TENTH_OF_A_MILLIMETRE)


def test_crss_that_are_given_the_other_way_round_are_put_right(project):
    assert project_grids.use_grid(project, open_grid(data.BETA), *pair(25832, 31467)) == []
    assert read_transformations(project)[0].chosen_pair == pair(31467, 25832)


def test_a_crs_on_another_datum_is_a_warning(project):
    assert codes(project_grids.use_grid(project, open_grid(data.BETA), *pair(23032, 25832))) == ["datum-mismatch"]


def test_what_a_project_cannot_use_is_refused_and_leaves_it_alone(project, tmp_path):
    beta = open_grid(data.BETA)
    save_chain(Chain([Mosaic((Tile(beta, refusal="no"),))]), tmp_path / "refused.chain")
    cases = [
        (beta, pair(4314, 4314), "same-crs"),
        (beta, CrsPair(QgsCoordinateReferenceSystem(), pair(4314, 4258).target), "no-crs"),
        (Chain([beta]).inverse(), pair(4258, 4314), "unsaved-chain"),
        (open_grid(data.EGM96), pair(4314, 4258), "wrong-kind"),
        (open_grid(agencies.velocities(tmp_path / "v.tif")), pair(4258, 25832), "not-for-proj"),
        (open_chain(tmp_path / "refused.chain"), pair(4314, 4258), "not-for-proj"),
    ]
    for grid, crss, code in cases:
        with pytest.raises(GridError) as failure:
            project_grids.use_grid(project, grid, *crss)
        assert failure.value.code == code
    assert not project.transformContext().coordinateOperations()


def test_files_that_proj_would_misread_go_through_a_copy(project, tmp_path):
    same_names = [grids.Sub("A", 140, -40, 150, -30, 1), grids.Sub("A", 142, -38, 146, -34, 0.5, bias=0.1)]
    grid = open_grid(grids.ntv2(tmp_path / "g.gsb", same_names))
    crss = pair(4202, 4283)
    project_grids.use_grid(project, grid, *crss)
    assert largest_error(project, grid, crss, Bounds(142, -38, 146, -34)) < TENTH_OF_A_MILLIMETRE


def test_a_copy_keeps_the_name_that_saved_projects_have_for_it(project, tmp_path):
    path = Path(shutil.copy(data.BETA, tmp_path / "my, grid.gsb"))
    crss = pair(4314, 4258)
    project_grids.use_grid(project, open_grid(path), *crss)
    stamp = f"(SourceFile(path={path!r}, size={path.stat().st_size}, modified={path.stat().st_mtime_ns}),)"
    name = f"my_grid-{hashlib.sha256(stamp.encode()).hexdigest()[:12]}.gsb"
    copy = Path(QgsApplication.qgisSettingsDirPath(), "datumgrids", "grids", name)
    assert copy.as_posix() in project.transformContext().calculateCoordinateOperation(*crss)


def test_a_biquadratic_grid_is_exact_or_says_how_far_off_it_is(project, shared):
    grid = open_grid(shared("geotiff/us_noaa_nadcon5_nad27_nad83_1986_conus.tif"))
    crss = pair(4267, 4269)
    warnings = project_grids.use_grid(project, grid, *crss)
    if proj().version >= BIQUADRATIC_SINCE_PROJ:
        assert warnings == []
        tolerance = TENTH_OF_A_MILLIMETRE
    else:
        assert codes(warnings) == ["proj-lacks-biquadratic"]
        tolerance = float(re.search(r"([\d.]+) mm", warnings[0])[1]) / 1000
    assert largest_error(project, grid, crss, Bounds(-105, 35, -90, 45)) < tolerance


def test_a_moved_project_finds_its_grid_and_a_lost_grid_is_reported(project, tmp_path):
    (tmp_path / "job" / "grids").mkdir(parents=True)
    crss = pair(31467, 25832)
    project.setFileName(str(tmp_path / "job" / "p.qgs"))
    project_grids.use_grid(project, open_grid(shutil.copy(data.BETA, tmp_path / "job" / "grids" / "mine.gsb")), *crss)
    project.write()

    (tmp_path / "job").rename(tmp_path / "moved")
    assert project.read(str(tmp_path / "moved" / "p.qgs"))
    assert project_grids.restore(project) == []
    assert "/moved/" in project.transformContext().calculateCoordinateOperation(*crss)

    (tmp_path / "moved" / "grids" / "mine.gsb").unlink()
    project.read()
    (problem,) = project_grids.restore(project)
    assert problem.code == "project-grid-unusable"
    assert "mine.gsb" in problem


def test_the_entry_of_the_first_release_is_read_and_stays_as_it_is(project):
    entry = '[{"source": "EPSG:4314", "target": "EPSG:4258", "grid": "/data/g.gsb", "relative": "./g.gsb"}]'
    project.writeEntry("datumgrids", "grids", entry)
    project_grids.update_relative_paths(project)
    (transformation,) = read_transformations(project)
    assert transformation.path == "/data/g.gsb"
    assert transformation.pairs == [pair(4314, 4258)]
    assert not transformation.covers_datums
